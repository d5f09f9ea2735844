"""Dead recoveries from Program MARK and RMark, as releases and returns. The syntax of MARK's files is in inp.py."""

import hashlib
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing, refuse_unknown
from tagback.tables import inp
from tagback.tables.encoding import marked_encoding
from tagback.tables.labels import label_key
from tagback.tables.limits import LAST_YEAR, MOST_MATRIX_CELLS, MOST_OCCASIONS, OLDEST_AGE
from tagback.tables.matrix_returns import long_form
from tagback.tables.read import to_table
from tagback.tables.schema import Column, Schema, Table
from tagback.tables.sheet import Sheet
from tagback.tables.source import TABLE_SETTINGS, Origin

MARK_SETTINGS = ("first_year", "groups", "ages")
HISTORY = Column("ch", "cell")
FREQUENCY = Column("freq", "count", required=False)
HISTORY_SCHEMA = Schema("histories", (HISTORY, FREQUENCY, Column("age", "age", required=False)), "keep")
# An input file starts with a comment, a command, the heading of a matrix, or a history and its frequencies.
INPUT_FILE_START = re.compile(
    r"\s*(/\*|proc\s+(title|chmatrix)\b|recovery\s+matrix\s+group\s*=|[01]{4,}(\s+-?[\d.]+)+\s*;\s)", re.IGNORECASE
)
RMARK_TABLE_START = re.compile(r'\s*"?ch\b')
HEAD_BYTES = 100_000  # the start of a file, by which it is recognised


def is_input_file(content: bytes, name: str) -> bool:
    """Whether this is a MARK input file. Its name cannot tell: RMark's tables are called .inp too, and MARK's .txt."""
    head = content[:HEAD_BYTES].decode(marked_encoding(content) or "latin-1", errors="replace")
    if name.lower().endswith(".inp") and ";" in head and not RMARK_TABLE_START.match(head):
        return True
    return bool(INPUT_FILE_START.match(head))


def read_input_file(content: bytes, origin: Origin) -> tuple[Table, Table]:
    """The releases and the returns in a MARK input file."""
    origin.refuse_unused(TABLE_SETTINGS, "this is a MARK input file")
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")  # only comments go beyond ASCII
    counts, occasions, notes, labels_in_file = inp.parse(text, origin, _groups_in_settings(origin))
    groups = int(counts.group.max())
    labels = _group_labels(groups, labels_in_file, origin)
    counts["group"] = counts.group.map(dict(enumerate(labels, 1)))
    ages = origin.settings.get("ages")
    if ages is not None:
        age_by_label = ages if isinstance(ages, dict) else dict(zip(labels, ages, strict=True))
        counts = _with_ages(counts, "group", age_by_label, origin)
    elif groups > 1 and not origin.settings.get("groups"):
        notes.append(
            f"{origin.name}: its {groups} groups keep rates of their own for life. If they are age classes, such as "
            f"adults and young, give their ages: {origin.hint('ages=1,0')}."
        )
    if groups == 1:
        counts = counts.drop(columns="group", errors="ignore")
    table = Table(origin.name, counts, hashlib.sha256(content).hexdigest(), tuple(notes))
    return _releases_and_returns(table, occasions, origin)


def _groups_in_settings(origin: Origin) -> int | None:
    """The number of groups, if the settings list their labels or their ages."""
    for key in ("groups", "ages"):
        items = origin.settings.get(key)
        if items and isinstance(items, list):
            return len(items)
    return None


def _group_labels(groups: int, labels_in_file: list[str], origin: Origin) -> list[str] | list[int]:
    """A label for each group: from the settings, or else from the file, or else its number."""
    for key in ("groups", "ages"):
        items = origin.settings.get(key)
        if items is not None and len(items) != groups:
            raise InputError(f"{origin.name}: has {groups} groups, but the setting '{key}' gives {len(items)}.")
    if labels := origin.settings.get("groups"):
        if len({label_key(label) for label in labels} - {""}) < groups:
            raise InputError(f"{origin.name}: each of the groups needs a label of its own.")
        return list(labels)
    if len({label_key(label) for label in labels_in_file}) == groups:
        return labels_in_file
    return list(range(1, groups + 1))


def read_histories(sheet: Sheet) -> tuple[Table, Table]:
    """The releases and the returns in RMark's table, which has a history `ch`, its `freq`, and grouping columns."""
    origin = sheet.origin
    table = to_table(sheet, HISTORY_SCHEMA)
    origin.refuse_unused(["groups"], "the table's own columns label the groups")
    frame = table.frame
    if frame.empty:
        raise InputError(f"{table.name}: the table has no rows.")
    histories = frame.ch.tolist()
    for row, history in enumerate(histories):
        if not isinstance(history, str):
            cause = "the history is stored as a number, which loses its zeros. Store the column as text."
            raise table.error(row, cause)
    grouping_columns = [name for name in frame.columns if name not in ("ch", "freq")]
    notes = _check_grouping_columns(table, grouping_columns, origin)
    starts, ends = inp.release_and_recovery_occasions(histories, table.where)
    counts = frame[grouping_columns].assign(start=starts, end=ends, fish=frame.get("freq", 1.0))
    ages = origin.settings.get("ages")
    if ages is not None:
        if len(grouping_columns) != 1 or grouping_columns == ["age"] or not isinstance(ages, dict):
            raise InputError(
                f"{table.name}: 'ages' needs one grouping column, and an age for each of its labels: "
                f"{origin.hint('ages.Adult=1#ages.Young=0')}."
            )
        counts = _with_ages(counts, grouping_columns[0], ages, origin)
    table = replace(table, frame=counts, notes=(*table.notes, *notes))
    return _releases_and_returns(table, len(histories[0]) // 2, origin)


def _check_grouping_columns(table: Table, names: list[str], origin: Origin) -> list[str]:
    """Refuse columns that cannot group the fish, and give a note on each that may be a covariate."""
    surely_groups = ("age", *origin.settings.get("columns", {}))
    notes = []
    for name in names:
        column = table.frame[name]
        if column.isna().any():
            raise table.error(np.argmax(column.isna()), f"{name} is empty.")
        if column.dtype == float or name in (*inp.COUNT_COLUMNS, "year", "released", "returned"):
            raise InputError(f"{table.name}: '{name}' cannot be a grouping column; {origin.hint(f'ignore={name}')}.")
        if name not in surely_groups and pd.api.types.is_integer_dtype(column):
            notes.append(
                f"{table.name}: each of the {column.nunique()} values of '{name}' is read as a group of fish. "
                f"If it is a covariate, {origin.hint(f'ignore={name}')}."
            )
    return notes


def _with_ages(counts: pd.DataFrame, column: str, age_by_label: dict[Any, str], origin: Origin) -> pd.DataFrame:
    """The counts with an `age` at release for each label in the grouping `column`.

    Where the ages tell the groups apart they replace them, so that the young become adults as they age.
    """
    ages = {label_key(label): _whole_setting(age, "ages", OLDEST_AGE, origin) for label, age in age_by_label.items()}
    keys = counts[column].map(label_key)
    refuse_unknown(ages, list(keys.unique()), f"{origin.name}, ages", "group")
    if missing := sorted(set(keys) - set(ages)):
        raise InputError(f"{origin.name}: the setting 'ages' lacks the group {listing(missing)}.")
    counts = counts.assign(age=keys.map(ages))
    ages_are_distinct = len(set(ages.values())) == len(ages)
    if ages_are_distinct and "groups" not in origin.settings:
        return counts.drop(columns=column)
    return counts


def _releases_and_returns(table: Table, occasions: int, origin: Origin) -> tuple[Table, Table]:
    """The releases and the returns, from a table of `inp.COUNT_COLUMNS` and grouping columns."""
    if occasions > MOST_OCCASIONS:
        raise InputError(f"{table.name}: has {occasions} occasions; the limit is {MOST_OCCASIONS}.")
    first_year = _whole_setting(origin.settings.get("first_year", "1"), "first_year", LAST_YEAR - occasions, origin)
    counts = table.frame[table.frame.fish > 0]
    release_columns = ["start", "age"] if "age" in counts else ["start"]
    release_columns += [name for name in counts.columns if name not in (*inp.COUNT_COLUMNS, "age")]
    release_of_row = counts.groupby(release_columns, sort=False).ngroup().to_numpy()
    releases = counts[release_columns].drop_duplicates().rename(columns={"start": "year"})
    if len(releases) * occasions > MOST_MATRIX_CELLS:
        raise InputError(f"{table.name}: its groups make more than {MOST_MATRIX_CELLS:,} cells, which is the limit.")
    # The recovery matrix. Its extra last column holds the fish never recovered, since their `end` is -1.
    matrix = np.zeros((len(releases), occasions + 1))
    np.add.at(matrix, (release_of_row, counts.end.to_numpy()), counts.fish.to_numpy())
    releases = releases.assign(year=releases.year + first_year, released=matrix.sum(axis=1))
    returns = long_form(releases, first_year + np.arange(occasions), matrix)
    return table.with_frame(releases), table.with_frame(returns)


def _whole_setting(text: str, key: str, most: int, origin: Origin) -> int:
    """A value of the setting `key` as a whole number from 0 to `most`."""
    if not re.fullmatch(r"\d{1,9}", text) or int(text) > most:
        raise InputError(f"{origin.name}: the setting '{key}' takes whole numbers from 0 to {most}, not '{text}'.")
    return int(text)
