"""The syntax of Program MARK's input files (.inp): records that end in a semicolon, between comments.

A file holds recovery matrices or capture histories, either alone or within a file of commands. A history is in MARK's
LDLD format, with two digits for each occasion: whether the animal was seen Live, and whether it was recovered Dead.
"""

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

# The number of `fish` that were released at occasion `start` and recovered at `end`. Occasions count from 0.
COUNT_COLUMNS = ("start", "end", "fish")
NEVER = -1  # the `end` of fish that were not recovered; also what str.find gives for a history without a recovery
RECOVERY_DATA_TYPES = ("brownie", "dead", "recovery")

COMMENT = re.compile(r"/\*.*?(?P<close>\*/|\Z)", re.DOTALL)
MATRIX_HEADING = re.compile(r"recovery matrix(?: group ?= ?(\d{1,6}))?", re.IGNORECASE)
OPTION = re.compile(r"(\w+) ?= ?(\S+)")
GROUP_LABEL = re.compile(r"glabel ?\( ?(\d{1,6}) ?\) ?= ?(.*)", re.IGNORECASE)

CountRow = tuple[int, int, int, int, float]  # line, group, start, end, fish


class InpRecord(NamedTuple):
    """The words up to a semicolon, and the line on which they start."""

    file_name: str
    line: int
    words: list[str]

    @property
    def where(self) -> str:
        return f"{self.file_name}, line {self.line}"

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def keyword(self) -> str:
        """The first word, in lower case."""
        return self.words[0].lower()

    def as_counts(self, words: list[str]) -> list[float]:
        """Some of the record's words as numbers of 0 or more."""
        values = [to_number(word, ".") if re.fullmatch(r"[\d.]+", word) else np.nan for word in words]
        for word, value in zip(words, values, strict=True):
            if value > MOST_FISH:
                raise InputError(f"{self.where}: {shown(word)} is too large a count; the limit is {MOST_FISH:,}.")
            if np.isnan(value):
                raise InputError(f"{self.where}: {shown(word)} must be a count of 0 or more. Is a ';' missing?")
        return values


class InpData(NamedTuple):
    """The data of an input file, whichever form they had."""

    counts: pd.DataFrame  # the COUNT_COLUMNS and `group`, which counts from 1; indexed by line
    occasions: int
    notes: list[str]
    group_labels: list[str]  # empty unless it is a file of commands


def parse(text: str, origin: Origin, groups: int | None) -> InpData:
    """The data in a file's text. `groups` is the number of groups, if the settings give it."""
    records = list(_split_records(text, origin.name))
    labels: list[str] = []
    if records and records[0].keyword == "proc":
        records, labels = _data_among_commands(records)
        groups = len(labels)
    if not records:
        raise InputError(f"{origin.name}: has no records.")
    check_size(origin.name, len(records), max(len(record.words) for record in records))
    if records[0].keyword == "known":
        raise InputError(f"{records[0].where}: these are known fates, not dead recoveries alone.")
    if records[0].keyword == "recovery":
        counts, occasions = _read_matrices(records)
        return InpData(counts, occasions, [], labels)
    counts, occasions, notes = _read_histories(records, origin, groups)
    return InpData(counts, occasions, notes, labels)


def _split_records(text: str, name: str) -> Iterator[InpRecord]:
    text = re.sub(r"\r\n?", "\n", text).replace("\x1a", "")  # DOS ended its files with this character
    text = COMMENT.sub(_blank_comment, text)
    if "/*" in text:
        line = text.count("\n", 0, text.index("/*")) + 1
        raise InputError(f"{name}, line {line}: the comment is never closed.")
    parts = text.split(";")
    line = 1
    for number, part in enumerate(parts, 1):
        if words := part.split():
            leading_space = len(part) - len(part.lstrip())
            record = InpRecord(name, line + part.count("\n", 0, leading_space), words)
            if number == len(parts):
                raise InputError(f"{record.where}: the last record does not end in ';'. Is the file cut short?")
            yield record
        line += part.count("\n")


def _blank_comment(comment: re.Match[str]) -> str:
    """White space with as many lines as the comment. One that is never closed stays, so that it can be reported."""
    if not comment["close"]:
        return comment[0]
    return " " + "\n" * comment[0].count("\n")


def _data_among_commands(records: list[InpRecord]) -> tuple[list[InpRecord], list[str]]:
    """The records of data in a file of commands, as RMark writes it, and a label for each group."""
    start, end = _find_chmatrix(records)
    heading = records[start]
    options = {key.lower(): value for key, value in OPTION.findall(heading.text)}
    data_type = options.get("etype", "")
    if data_type.lower() not in RECOVERY_DATA_TYPES:
        raise InputError(f"{heading.where}: the data type is '{data_type}', not dead recoveries alone.")
    groups, histories = heading.as_counts([options.get("groups", "1"), options.get("hist", "0")])

    data = []
    labels = {}
    for record in records[start + 1 : end]:
        if match := GROUP_LABEL.fullmatch(record.text):
            labels[int(match[1])] = match[2]
        elif record.keyword == "time":  # time interval 1 1 1
            if any(interval != 1 for interval in record.as_counts(record.words[2:])):
                raise InputError(f"{record.where}: each time interval must be 1, since an occasion is taken as a year.")
        elif record.keyword != "icovariates":
            data.append(record)

    if not data or data[0].keyword == "recovery":
        groups = sum(record.keyword == "recovery" for record in data)
    elif len(data) < histories and end == len(records):
        raise InputError(f"{heading.where}: expects {histories:g} histories, but {len(data)} follow. Is it cut short?")
    elif not 1 <= groups < len(data[0].words):
        raise InputError(f"{data[0].where}: needs a frequency for each of the {groups:g} groups.")
    return data, [labels.get(group) or str(group) for group in range(1, int(groups) + 1)]


def _find_chmatrix(records: list[InpRecord]) -> tuple[int, int]:
    """The position of "proc chmatrix", which holds the data, and that of the next procedure or the file's end."""
    procedures = [position for position, record in enumerate(records) if record.keyword == "proc"]
    starts = [position for position in procedures if records[position].text.lower().startswith("proc chmatrix")]
    if len(starts) != 1:
        raise InputError(f"{records[0].where}: a file of MARK's commands must have one 'proc chmatrix' with the data.")
    end = min((position for position in procedures if position > starts[0]), default=len(records))
    return starts[0], end


def _read_matrices(records: list[InpRecord]) -> tuple[pd.DataFrame, int]:
    """The counts and the number of occasions, from one recovery matrix for each group."""
    starts = [position for position, record in enumerate(records) if record.keyword == "recovery"]
    ends = [*starts[1:], len(records)]
    occasions = len(records[1].words) if len(records) > 1 else 0
    rows_by_group: dict[int, list[CountRow]] = {}
    for start, end in zip(starts, ends, strict=True):
        heading, *body = records[start:end]
        match = MATRIX_HEADING.fullmatch(heading.text)
        group = int(match[1] or 1) if match else 0
        if not 1 <= group <= len(starts) or group in rows_by_group or len(body) < 2:
            raise InputError(
                f"{heading.where}: expected 'recovery matrix group=N;', with the groups numbered from 1, "
                "then a record of returns for each release, and a record of the numbers released."
            )
        rows_by_group[group] = list(_matrix_rows(body, group, occasions))
    rows = [row for group in sorted(rows_by_group) for row in rows_by_group[group]]
    frame = pd.DataFrame(rows, columns=["line", "group", *COUNT_COLUMNS])
    return frame.set_index("line").rename_axis(None), occasions


def _matrix_rows(records: list[InpRecord], group: int, occasions: int) -> Iterator[CountRow]:
    """The counts of one matrix, which is a record of returns for each release and then one of the numbers released."""
    *return_records, release_record = records
    released = release_record.as_counts(release_record.words)
    if occasions > MOST_OCCASIONS:
        raise InputError(f"{records[0].where}: has {occasions} occasions; the limit is {MOST_OCCASIONS}.")
    if len(released) != len(return_records):
        raise InputError(
            f"{release_record.where}: the last record must give the number released for each of the "
            f"{len(return_records)} records of returns above it, but has {len(released)} numbers. Is a ';' missing?"
        )
    for start, record in enumerate(return_records):
        returns = record.as_counts(record.words)
        if len(returns) != occasions - start:
            raise InputError(
                f"{record.where}: release {start + 1} needs the returns of {occasions - start} years, from its own to "
                f"the last, but has {len(returns)} numbers."
            )
        if sum(returns) > released[start]:
            raise InputError(
                f"{record.where}: {sum(returns):g} tags came back, but only {released[start]:g} were released "
                f"(line {release_record.line})."
            )
        yield record.line, group, start, NEVER, released[start] - sum(returns)
        for end, fish in enumerate(returns, start):
            yield record.line, group, start, end, fish


def _read_histories(
    records: list[InpRecord], origin: Origin, groups: int | None
) -> tuple[pd.DataFrame, int, list[str]]:
    """The counts, the number of occasions and notes. A record is a history, its frequencies, and any covariates."""
    histories = [record.words[0] for record in records]
    starts, ends = release_and_recovery_occasions(histories, lambda position: records[position].where)
    width = len(records[0].words) - 1  # how many numbers follow each history
    for record in records:
        if len(record.words) - 1 != width or not width:
            raise InputError(
                f"{record.where}: the history needs a frequency for each group, like every other record, but has "
                f"{len(record.words) - 1} numbers after it. Is a ';' missing?"
            )
    notes = []
    if groups is None and width > 1:
        numbers = np.array([[to_number(word, ".") for word in record.words[1:]] for record in records])
        notes = _check_all_are_frequencies(numbers, histories, starts, origin)
    groups = min(groups or width, width)
    if groups < width:
        notes.append(
            f"{origin.name}: the last {width - groups} of the numbers in each record are passed over as covariates."
        )
    fish = np.array([record.as_counts(record.words[1 : groups + 1]) for record in records])
    timing = pd.DataFrame({"start": starts, "end": ends}, index=[record.line for record in records])
    counts = pd.concat([timing.assign(group=group + 1, fish=fish[:, group]) for group in range(groups)])
    return counts, len(histories[0]) // 2, notes


def release_and_recovery_occasions(histories: list[str], where: Callable[[int], str]) -> tuple[Ints, Ints]:
    """Each history's occasion of release, and that of its recovery or NEVER. `where` names a position in messages."""
    occasions: dict[str, tuple[int, int]] = {}
    for position, history in enumerate(histories):
        if history not in occasions:
            if cause := _why_not_dead_recovery(history, len(histories[0])):
                raise InputError(f"{where(position)}: the history {shown(history)} {cause}")
            live, dead = history[::2], history[1::2]
            occasions[history] = live.find("1"), dead.find("1")
    pairs = np.array([occasions[history] for history in histories])
    return pairs[:, 0], pairs[:, 1]


def _why_not_dead_recovery(history: str, length: int) -> str | None:
    """What is wrong with a history, or None if it is one release and at most one recovery."""
    live, dead = history[::2], history[1::2]
    ending = "so these histories are not dead recoveries alone. tagback does not fit live encounters or known fates."
    if not re.search("[01]", history):
        return "is not made of 0 and 1. Other text must stand between /* and */."
    if len(history) != length:
        return f"has {len(history)} characters, but the first has {length}."
    if set(history) - {"0", "1"} or length % 2:
        return f"does not have two digits, 0 or 1, for each year (LDLD), {ending}"
    if live.count("1") > 1:
        return f"has the animal alive on more than one occasion, {ending}"
    dies_before_release = "1" in dead and dead.find("1") < live.find("1")
    if "1" not in live or dead.count("1") > 1 or dies_before_release:
        return f"is not one release followed by at most one death, {ending}"
    return None


def _check_all_are_frequencies(numbers: Floats, histories: list[str], starts: Ints, origin: Origin) -> list[str]:
    """Refuse the numbers after the histories if some may be covariates, and otherwise give any note.

    Only MARK's own dialog says where the frequencies end, and a length of 450 must not become 450 fish. Frequencies are
    whole, and either each record belongs to one group, or each history is listed once. The second leaves room for
    doubt, and so gets a note.
    """
    are_whole = (numbers == numbers.round()).all()
    one_group_each = ((numbers != 0).sum(axis=1) <= 1).all()
    if are_whole and one_group_each:
        return []
    # If the first few numbers add up to 1 in every record, each is one animal, and the rest are its covariates.
    one_animal_each = (numbers[:, :-1].cumsum(axis=1) == 1).all(axis=0).any()
    listed_once = len(set(histories)) == len(histories)
    subject = f"the {numbers.shape[1]} numbers after each history"
    advice = (
        f"If only the first is a frequency and the rest are covariates, {origin.hint('groups=all')}. "
        "For several groups, name each: #groups=male,female."
    )
    if not are_whole or not listed_once or one_animal_each or _is_constant_within_releases(numbers[:, -1], starts):
        raise InputError(f"{origin.name}: {subject} could be frequencies of groups or covariates. {advice}")
    totals = listing(f"{total:g}" for total in numbers.sum(axis=0))
    return [f"{origin.name}: {subject} are read as frequencies of groups, which have {totals} fish. {advice}"]


def _is_constant_within_releases(numbers: Floats, starts: Ints) -> bool:
    """Whether all the histories of each release share one number. Frequencies would differ, as few tags come back."""
    by_release = pd.Series(numbers).groupby(starts)
    is_constant = by_release.nunique() == 1
    is_evidence = (by_release.size() > 1) & (by_release.first() > 0)  # a lone history, or all zeros, shows nothing
    return bool(is_constant.all() and is_evidence.any())
