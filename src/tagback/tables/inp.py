"""The syntax of MARK's input files: records that end in a semicolon, between comments."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError, listing
from tagback.tables.limits import MOST_FISH, MOST_OCCASIONS, check_size
from tagback.tables.numbers import to_number
from tagback.tables.source import Origin
from tagback.tables.text import shown

COLUMNS = ("start", "end", "fish")
NEVER = -1
HEADING = re.compile(r"recovery matrix(?: group ?= ?(\d{1,6}))?", re.IGNORECASE)
OPTION = re.compile(r"(\w+) ?= ?(\S+)")
GROUP_LABEL = re.compile(r"glabel ?\( ?(\d{1,6}) ?\) ?= ?(.*)", re.IGNORECASE)
RECOVERIES = ("brownie", "dead", "recovery")


class Record(NamedTuple):
    name: str
    line: int
    words: list[str]

    @property
    def where(self) -> str:
        return f"{self.name}, line {self.line}"

    @property
    def text(self) -> str:
        return " ".join(self.words)

    def counts(self, words: list[str]) -> list[float]:
        values = [to_number(word, ".") if re.fullmatch(r"[\d.]+", word) else np.nan for word in words]
        for word, value in zip(words, values, strict=True):
            if value > MOST_FISH:
                raise InputError(f"{self.where}: {shown(word)} is too large a count; the limit is {MOST_FISH:,}.")
            if np.isnan(value):
                raise InputError(f"{self.where}: {shown(word)} must be a count of 0 or more. Is a ';' missing?")
        return values


class Contents(NamedTuple):
    counts: pd.DataFrame  # the COLUMNS and `group`, indexed by line; occasions count from 0
    occasions: int
    notes: list[str]
    labels: list[str]  # of the groups, if the file names them


def parse(text: str, origin: Origin, groups: int | None) -> Contents:
    records = list(_records(text, origin.name))
    labels: list[str] = []
    if records and records[0].words[0].lower() == "proc":
        records, labels = _within_commands(records)
        groups = len(labels)
    if not records:
        raise InputError(f"{origin.name}: has no records.")
    check_size(origin.name, len(records), max(len(record.words) for record in records))
    if records[0].words[0].lower() == "known":
        raise InputError(f"{records[0].where}: these are known fates, not dead recoveries alone.")
    if records[0].words[0].lower() == "recovery":
        return Contents(*_matrices(records), [], labels)
    return Contents(*_histories(records, origin, groups), labels)


def _within_commands(records: list[Record]) -> tuple[list[Record], list[str]]:
    """The data of a command file, as RMark writes it, and a label for each group."""
    procedures = [at for at, record in enumerate(records) if record.words[0].lower() == "proc"]
    starts = [at for at in procedures if records[at].text.lower().startswith("proc chmatrix")]
    if len(starts) != 1:
        raise InputError(f"{records[0].where}: a file of MARK's commands must have one 'proc chmatrix' with the data.")
    heading, end = records[starts[0]], min((at for at in procedures if at > starts[0]), default=len(records))
    options = {key.lower(): value for key, value in OPTION.findall(heading.text)}
    if options.get("etype", "").lower() not in RECOVERIES:
        raise InputError(f"{heading.where}: the data type is '{options.get('etype', '')}', not dead recoveries alone.")
    groups, histories = heading.counts([options.get("groups", "1"), options.get("hist", "0")])
    data, labels = [], {}
    for record in records[starts[0] + 1 : end]:
        if found := GROUP_LABEL.fullmatch(record.text):
            labels[int(found[1])] = found[2]
        elif record.words[0].lower() == "time":
            if set(record.counts(record.words[2:])) - {1}:
                raise InputError(f"{record.where}: each time interval must be 1, since an occasion is taken as a year.")
        elif record.words[0].lower() != "icovariates":
            data.append(record)
    if data and data[0].words[0].lower() != "recovery":
        if len(data) < histories and end == len(records):
            raise InputError(
                f"{heading.where}: expects {histories:g} histories, but {len(data)} follow. Is it cut short?"
            )
        if not 1 <= groups < len(data[0].words):
            raise InputError(f"{data[0].where}: needs a frequency for each of the {groups:g} groups.")
    else:
        groups = sum(record.words[0].lower() == "recovery" for record in data)
    return data, [labels.get(group) or str(group) for group in range(1, int(groups) + 1)]


def occasions_of(histories: list[str], where: Callable[[int], str]) -> Ints:
    """For each LDLD history, the occasions of release and of recovery."""
    found: dict[str, tuple[int, int]] = {}
    for position, history in enumerate(histories):
        if history not in found:
            if cause := _why_not_recovery(history, len(histories[0])):
                raise InputError(f"{where(position)}: the history {shown(history)} {cause}")
            found[history] = history[::2].find("1"), history[1::2].find("1")
    return np.array([found[history] for history in histories])


def _why_not_recovery(history: str, length: int) -> str | None:
    live, dead = history[::2], history[1::2]
    other = "so these histories are not dead recoveries alone. tagback does not fit live encounters or known fates."
    if not re.search("[01]", history):
        return "is not made of 0 and 1. Other text must stand between /* and */."
    if len(history) != length:
        return f"has {len(history)} characters, but the first has {length}."
    if set(history) - {"0", "1"} or length % 2:
        return f"does not have two digits, 0 or 1, for each year (LDLD), {other}"
    if live.count("1") > 1:
        return f"has the animal alive on more than one occasion, {other}"
    if "1" not in live or dead.count("1") > 1 or NEVER < dead.find("1") < live.find("1"):
        return f"is not one release followed by at most one death, {other}"
    return None


def _records(text: str, name: str) -> Iterator[Record]:
    text = re.sub(r"\r\n?", "\n", text).replace("\x1a", "")  # DOS ended its files with this character
    text = re.sub(r"(?s)/\*.*?(\*/|\Z)", lambda it: " " + "\n" * it[0].count("\n") if it[1] else it[0], text)
    if (start := text.find("/*")) >= 0:
        raise InputError(f"{Record(name, text.count(chr(10), 0, start) + 1, []).where}: the comment is never closed.")
    line, parts = 1, text.split(";")
    for number, part in enumerate(parts, 1):
        record = Record(name, line + part.count("\n", 0, len(part) - len(part.lstrip())), part.split())
        if record.words and number == len(parts):
            raise InputError(f"{record.where}: the last record does not end in ';'. Is the file cut short?")
        if record.words:
            yield record
        line += part.count("\n")


def _matrices(records: list[Record]) -> tuple[pd.DataFrame, int]:
    starts = [position for position, record in enumerate(records) if record.words[0].lower() == "recovery"]
    rows: dict[int, list[tuple[int, int, int, int, float]]] = {}
    occasions = len(records[1].words) if len(records) > 1 else 0
    for start, end in zip(starts, [*starts[1:], len(records)], strict=True):
        heading = HEADING.fullmatch(records[start].text)
        group = int(heading[1] or 1) if heading else 0
        if not 1 <= group <= len(starts) or group in rows or end - start < 3:
            raise InputError(
                f"{records[start].where}: expected 'recovery matrix group=N;', with the groups numbered from 1, "
                "then a record of returns for each release, and a record of the numbers released."
            )
        rows[group] = list(_matrix(records[start + 1 : end - 1], records[end - 1], group, occasions))
    frame = pd.DataFrame([row for group in sorted(rows) for row in rows[group]], columns=["line", "group", *COLUMNS])
    return frame.set_index("line").rename_axis(None), occasions


def _matrix(
    records: list[Record], last: Record, group: int, occasions: int
) -> Iterator[tuple[int, int, int, int, float]]:
    released = last.counts(last.words)
    if occasions > MOST_OCCASIONS:
        raise InputError(f"{records[0].where}: has {occasions} occasions; the limit is {MOST_OCCASIONS}.")
    if len(released) != len(records):
        raise InputError(
            f"{last.where}: the last record must give the number released for each of the {len(records)} records of "
            f"returns above it, but has {len(released)} numbers. Is a ';' missing?"
        )
    for start, record in enumerate(records):
        returns = record.counts(record.words)
        if len(returns) != occasions - start:
            raise InputError(
                f"{record.where}: release {start + 1} needs the returns of {occasions - start} years, from its own to "
                f"the last, but has {len(returns)} numbers."
            )
        if sum(returns) > released[start]:
            raise InputError(
                f"{record.where}: {sum(returns):g} tags came back, but only {released[start]:g} were released "
                f"(line {last.line})."
            )
        yield record.line, group, start, NEVER, released[start] - sum(returns)
        yield from ((record.line, group, start, end, fish) for end, fish in enumerate(returns, start))


def _histories(records: list[Record], origin: Origin, groups: int | None) -> tuple[pd.DataFrame, int, list[str]]:
    histories, width = [record.words[0] for record in records], len(records[0].words) - 1
    places = occasions_of(histories, lambda position: records[position].where)
    for record in records:
        if len(record.words) - 1 != width or not width:
            raise InputError(
                f"{record.where}: the history needs a frequency for each group, like every other record, but has "
                f"{len(record.words) - 1} numbers after it. Is a ';' missing?"
            )
    notes = []
    if groups is None and width > 1:
        numbers = np.array([[to_number(word, ".") for word in it.words[1:]] for it in records])
        notes = _about_covariates(numbers, histories, places[:, 0], origin)
    groups = min(groups or width, width)
    fish = np.array([record.counts(record.words[1 : groups + 1]) for record in records])
    common = pd.DataFrame({"start": places[:, 0], "end": places[:, 1]}, [record.line for record in records])
    frame = pd.concat([common.assign(group=group + 1, fish=fish[:, group]) for group in range(groups)])
    note = f"{origin.name}: the last {width - groups} of the numbers in each record are passed over as covariates."
    return frame, len(histories[0]) // 2, notes + [note] * (groups < width)


def _about_covariates(numbers: Floats, histories: list[str], starts: Ints, origin: Origin) -> list[str]:
    """Only MARK's own dialog says where the frequencies end, and a length of 450 must not become 450 fish.

    Frequencies are whole, and either each record belongs to one group, or each history is listed once. The second
    leaves room for doubt, and so gets a note.
    """
    whole = (numbers == numbers.round()).all()
    if whole and ((numbers != 0).sum(axis=1) <= 1).all():
        return []
    one_animal_each = (numbers[:, :-1].cumsum(axis=1) == 1).all(axis=0).any()
    summed = len(set(histories)) == len(histories) and not one_animal_each
    several = f"the {numbers.shape[1]} numbers after each history"
    advice = (
        f"If only the first is a frequency and the rest are covariates, {origin.hint('groups=all')}. "
        "For several groups, name each: #groups=male,female."
    )
    if not (whole and summed) or _describes_releases(numbers[:, -1], starts):
        raise InputError(f"{origin.name}: {several} could be frequencies of groups or covariates. {advice}")
    fish = listing(f"{total:g}" for total in numbers.sum(axis=0))
    return [f"{origin.name}: {several} are read as frequencies of groups, which have {fish} fish. {advice}"]


def _describes_releases(numbers: Floats, starts: Ints) -> bool:
    """Whether all the histories of a release have one number. Frequencies would differ, as few tags come back."""
    releases = pd.Series(numbers).groupby(starts)
    return bool((releases.nunique() == 1).all() and ((releases.size() > 1) & (releases.first() > 0)).any())
