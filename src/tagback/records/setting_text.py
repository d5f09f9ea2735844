"""Settings as a user must type them, on the command line and in a study file. Messages quote them as advice."""

import re

from tagback.tables.toml_text import toml_line


def event_setting(header: str, label: str, kind: str) -> str:
    """The setting that says which kind of event a label stands for."""
    return _setting("--event", "events", header, label, kind)


def recode_setting(header: str, label: str, new_label: str) -> str:
    """The setting that replaces a label."""
    return _setting("--recode", "recode", header, label, new_label)


def _setting(flag: str, key: str, header: str, label: str, value: str) -> str:
    in_study_file = toml_line(key, {header: {label: value}})
    # The flag splits labels at commas, and a shell changes quotation marks and dollar signs.
    if re.search(r'[,"$]', label) or re.search(r'[="$]', value):
        return f"{in_study_file} in [records]"
    column = re.sub(r'[:"$]', "", header)  # a header is found without its punctuation
    return f'{flag} "{column}:{label}={value}" (in [records], {in_study_file})'
