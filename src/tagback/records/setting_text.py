"""Settings as a user must type them, on the command line and in a study file."""

import re

from tagback.tables.write import inline


def event_line(header: str, label: str, answer: str) -> str:
    return _line("--event", "events", header, label, answer)


def recode_line(header: str, label: str, answer: str) -> str:
    return _line("--recode", "recode", header, label, answer)


def _line(flag: str, key: str, header: str, label: str, value: str) -> str:
    in_a_file = f"{key} = {inline({header: {label: value}})}"
    if re.search(r'[,"$]', label) or re.search(r'[="$]', value):  # the flag parts labels at commas, and a shell meddles
        return f"{in_a_file} in [records]"
    column = re.sub(r'[:"$]', "", header)  # a header is found without its punctuation
    return f'{flag} "{column}:{label}={value}" (in [records], {in_a_file})'
