"""Dead recoveries from Program MARK and RMark, as releases and returns."""

import hashlib
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing, refuse_unknown
from tagback.tables import inp
from tagback.tables.encoding import marked_encoding
from tagback.tables.labels import label_key
from tagback.tables.limits import LAST_YEAR, MOST_MATRIX_CELLS, MOST_OCCASIONS, OLDEST_AGE
from tagback.tables.read import to_table
from tagback.tables.schema import Column, Schema, Table
from tagback.tables.sheet import Sheet
from tagback.tables.source import SETTINGS as TABLE_SETTINGS
from tagback.tables.source import Origin
from tagback.tables.triangle import as_returns

SETTINGS = ("first_year", "groups", "ages")
HISTORIES = Schema(
    "histories",
    (Column("ch", "cell"), Column("freq", "count", required=False), Column("age", "age", required=False)),
    "keep",
)
FIRST_RECORD = re.compile(
    r"\s*(/\*|proc\s+(title|chmatrix)\b|recovery\s+matrix\s+group\s*=|[01]{4,}(\s+-?[\d.]+)+\s*;\s)", re.IGNORECASE
)


def is_input_file(content: bytes, name: str) -> bool:
    """The name alone cannot tell: RMark's tables are called .inp too, and MARK's files .txt."""
    start = content[:100_000].decode(marked_encoding(content) or "latin-1", errors="replace")
    named = name.lower().endswith(".inp") and ";" in start and not re.match(r'\s*"?ch\b', start)
    return named or bool(FIRST_RECORD.match(start))


def read_input_file(content: bytes, origin: Origin) -> tuple[Table, Table]:
    origin.refuse_idle(TABLE_SETTINGS, "this is a MARK input file")
    text = content.decode(marked_encoding(content) or "utf-8", errors="replace")  # only comments go beyond ASCII
    labels, ages = origin.settings.get("groups"), origin.settings.get("ages")
    named = labels or (ages if isinstance(ages, list) else None)
    counts, occasions, notes, own_labels = inp.parse(text, origin, len(named) if named else None)
    size = int(counts.group.max())
    for key, items in [("groups", labels), ("ages", ages)]:
        if items is not None and len(items) != size:
            raise InputError(f"{origin.name}: has {size} groups, but the setting '{key}' gives {len(items)}.")
    if labels and len({label_key(label) for label in labels} - {""}) < size:
        raise InputError(f"{origin.name}: each of the groups needs a label of its own.")
    are_named = len({label_key(label) for label in own_labels}) == size
    names = labels or (own_labels if are_named else list(range(1, size + 1)))
    counts["group"] = counts.group.map(dict(enumerate(names, 1)))
    if ages is not None:
        counts = _with_ages(
            counts, "group", ages if isinstance(ages, dict) else dict(zip(names, ages, strict=True)), origin
        )
    elif size > 1 and not labels:
        notes.append(
            f"{origin.name}: its {size} groups keep rates of their own for life. If they are age classes, such as "
            f"adults and young, give their ages: {origin.hint('ages=1,0')}."
        )
    if size == 1:
        counts = counts.drop(columns="group", errors="ignore")
    return _tables(Table(origin.name, counts, hashlib.sha256(content).hexdigest(), tuple(notes)), occasions, origin)


def read_histories(sheet: Sheet) -> tuple[Table, Table]:
    """RMark's table: a history `ch`, its frequency `freq`, and grouping columns."""
    origin, table = sheet.origin, to_table(sheet, HISTORIES)
    origin.refuse_idle(["groups"], "the table's own columns label the groups")
    frame = table.frame
    if frame.empty:
        raise InputError(f"{table.name}: the table has no rows.")
    for row in np.flatnonzero([not isinstance(history, str) for history in frame.ch]):
        raise table.error(row, "the history is stored as a number, which loses its zeros. Store the column as text.")
    groups = [name for name in frame.columns if name not in ("ch", "freq")]
    for name in groups:
        for row in np.flatnonzero(frame[name].isna()):
            raise table.error(row, f"{name} is empty.")
        if frame[name].dtype == float or name in (*inp.COLUMNS, "year", "released", "returned"):
            raise InputError(f"{table.name}: '{name}' cannot be a grouping column; {origin.hint(f'ignore={name}')}.")
    named = ("age", *origin.settings.get("columns", {}))
    notes = [
        f"{table.name}: each of the {frame[name].nunique()} values of '{name}' is read as a group of fish. "
        f"If it is a covariate, {origin.hint(f'ignore={name}')}."
        for name in groups
        if name not in named and pd.api.types.is_integer_dtype(frame[name])
    ]
    places = inp.occasions_of(frame.ch.tolist(), table.where)
    counts = frame[groups].assign(start=places[:, 0], end=places[:, 1], fish=frame.get("freq", 1.0))
    if (ages := origin.settings.get("ages")) is not None:
        if len(groups) != 1 or groups == ["age"] or not isinstance(ages, dict):
            raise InputError(
                f"{table.name}: 'ages' needs one grouping column, and an age for each of its labels: "
                f"{origin.hint('ages.Adult=1#ages.Young=0')}."
            )
        counts = _with_ages(counts, groups[0], ages, origin)
    return _tables(replace(table, frame=counts, notes=(*table.notes, *notes)), len(frame.ch.iloc[0]) // 2, origin)


def _with_ages(counts: pd.DataFrame, column: str, given: dict[str, str], origin: Origin) -> pd.DataFrame:
    """Where the ages tell the groups apart they replace them, so that the young become adults as they age."""
    ages = {label_key(label): _whole(age, "ages", OLDEST_AGE, origin) for label, age in given.items()}
    keys = counts[column].map(label_key)
    refuse_unknown(ages, list(keys.unique()), f"{origin.name}, ages", "group")
    if missing := sorted(set(keys) - set(ages)):
        raise InputError(f"{origin.name}: the setting 'ages' lacks the group {listing(missing)}.")
    counts = counts.assign(age=keys.map(ages))
    replaced = len(set(ages.values())) == len(ages) and "groups" not in origin.settings
    return counts.drop(columns=column) if replaced else counts


def _tables(table: Table, occasions: int, origin: Origin) -> tuple[Table, Table]:
    """`table` has the `fish` released at occasion `start` and recovered at `end`, which is -1 for never."""
    if occasions > MOST_OCCASIONS:
        raise InputError(f"{table.name}: has {occasions} occasions; the limit is {MOST_OCCASIONS}.")
    first_year = _whole(origin.settings.get("first_year", "1"), "first_year", LAST_YEAR - occasions, origin)
    counts = table.frame[table.frame.fish > 0]
    keys = ["start", *sorted((name for name in counts.columns if name not in inp.COLUMNS), key=lambda it: it != "age")]
    release = counts.groupby(keys, sort=False).ngroup().to_numpy()
    releases = counts[keys].drop_duplicates().rename(columns={"start": "year"})
    if len(releases) * occasions > MOST_MATRIX_CELLS:
        raise InputError(f"{table.name}: its groups make more than {MOST_MATRIX_CELLS:,} cells, which is the limit.")
    cells = np.zeros((len(releases), occasions + 1))
    np.add.at(cells, (release, counts.end.to_numpy()), counts.fish.to_numpy())
    releases = releases.assign(year=releases.year + first_year, released=cells.sum(axis=1))
    returns = as_returns(releases, first_year + np.arange(occasions), cells)
    return replace(table, frame=releases), replace(table, frame=returns)


def _whole(text: str, key: str, most: int, origin: Origin) -> int:
    if not re.fullmatch(r"\d{1,9}", text) or int(text) > most:
        raise InputError(f"{origin.name}: the setting '{key}' takes whole numbers from 0 to {most}, not '{text}'.")
    return int(text)
