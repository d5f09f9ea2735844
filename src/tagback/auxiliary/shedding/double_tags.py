"""Tag retention from double tagging, where the time at liberty plays no part."""

from collections.abc import Sequence

import pandas as pd

from tagback.auxiliary.inputs import Cell, Inputs, present, refuse_blanks, split
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.pooling import search_groups, total_aic
from tagback.auxiliary.shedding.retention import COUNTS, Returned
from tagback.errors import InputError, listing, refuse_unknown
from tagback.study.schemas import ANNOTATIONS, ANY_YEAR, SCHEMAS
from tagback.tables import Column, Schema, Source, Table
from tagback.tables.arguments import as_names, check_flags
from tagback.tables.text import text_key

TAGGER, GROUP = Column("tagger", "label", required=False), Column("group", "label", required=False)
DOUBLE_TAGS = Schema("double_tags", (*(Column(name, "count") for name in COUNTS), ANY_YEAR, TAGGER, GROUP), "keep")
FEW = 5  # fish with both tags, below which a bootstrap often draws none


def shedding_from_double_tags(
    double_tags: Source, *, by: str | Sequence[str] | None = None, search: bool = False, seed: int = 1
) -> SideResult:
    """The share of tags kept, from fish that came back with one of their two tags or with both.

    `double_tags` has only_a, only_b and both, and perhaps year, tagger, group or other grouping columns. There is an
    estimate for each value of the columns in `by`: by default `group`, or else all grouping columns but the year;
    an empty list pools every row. `search` pools years and taggers by the least AIC. `seed` is the bootstrap's.
    """
    check_flags(search=search)
    if search and by is not None:
        raise InputError("by: would have no effect, because the search chooses the groups.")
    inputs = Inputs()
    table = read_double_tags(inputs, double_tags)
    frame, index = table.frame, [name for name in table.frame.columns if name not in COUNTS]
    keys = ["group"] if search else grouping(inputs, table, COUNTS, by)
    details = {}
    if search:
        frame = with_searched_groups(inputs, table, [name for name in index if name not in ("year", "group")])
        details["members"] = frame[[*(name for name in index if name != "group"), "group"]].drop_duplicates()
        inputs.note("To use these groups in a study, give its releases a column 'group' from the table of members.")
    details["groups"] = group_details(inputs, frame, keys, seed)
    if len(frame) > 1 and index:
        choices = {"as estimated": keys, "none": index, "all": []}
        details["pooling"] = pd.DataFrame([{"pooling": name, **total_aic(frame, it)} for name, it in choices.items()])
    inputs.note(
        "This is the retention at the time of recapture, but a study takes it as lost at once. If fish are at liberty "
        "for years, estimate the yearly loss from their days at liberty."
    )
    rows = [_row(inputs, cell, Returned.of(rows).retention) for cell, rows in split(frame, keys)]
    return inputs.result("shedding", "Retention of a tag, from double tagging", pd.DataFrame(rows), **details)


def read_double_tags(inputs: Inputs, source: Source) -> Table:
    table = inputs.read(source, DOUBLE_TAGS)
    empty = table.frame[COUNTS].sum(axis=1) == 0
    if empty.any():
        inputs.note(f"{table.name}: no fish came back in row {listing(table.frame.index[empty])}, which gives nothing.")
    if empty.all():
        raise inputs.nothing_to_estimate()
    return table.with_frame(table.frame[~empty])


def grouping(inputs: Inputs, table: Table, measures: Sequence[str], by: str | Sequence[str] | None) -> list[str]:
    """The columns whose values get estimates of their own."""
    index = [name for name in table.frame.columns if name not in measures]
    if by is None:
        keys = present(["group"], table.frame) or [name for name in index if name != "year"]
    else:
        keys = list(dict.fromkeys(map(text_key, as_names(by, "by"))))
        if keys and not index:
            raise InputError(f"by: {table.name} has no grouping column, such as '{keys[0]}'.")
        refuse_unknown(keys, index, f"by: {table.name}", "column")
    for name in keys:
        if name != "year" and name in (*ANNOTATIONS, *(column.name for column in SCHEMAS["shedding"].columns)):
            raise InputError(f"{table.name}: a grouping column cannot be called '{name}'. Say what to group by.")
    refuse_blanks(table, keys)
    inputs.added_over(table, [*keys, *measures])
    return keys


def with_searched_groups(inputs: Inputs, table: Table, taggers: Sequence[str]) -> pd.DataFrame:
    refuse_blanks(table, taggers)
    if "group" in table.frame:
        inputs.note(f"{table.name}: the search replaces the column 'group'.")
    inputs.note("The groups were chosen from these data, so their retentions look more precise than they are.")
    return table.frame.assign(group=search_groups(table.frame, taggers)).sort_values("group", kind="stable")


def group_details(inputs: Inputs, frame: pd.DataFrame, keys: Sequence[str], seed: int) -> pd.DataFrame:
    if not pd.api.types.is_integer(seed) or seed < 0:
        raise InputError(f"seed: must be a whole number of 0 or more, not {seed!r}.")
    groups = [(cell, Returned.of(rows)) for cell, rows in split(frame, keys)]
    for cell, counts in groups:
        if counts.both == 0:
            inputs.note("No fish came back with both tags, so W is infinite and left blank.", cell)
        elif counts.both < FEW:
            inputs.note(f"Fewer than {FEW} fish came back with both tags, so the variance of W is unreliable.", cell)
        if counts.tags_differ:
            inputs.note(
                "By AIC, tags A and B are shed at different rates. W allows for it; the common Q does not.", cell
            )
    return pd.DataFrame([{**cell, **counts.summary(seed)} for cell, counts in groups])


def columns_of(name: str, estimate: Estimate) -> Cell:
    names = (name, f"{name}_se", f"{name}_lower", f"{name}_upper")
    return dict(zip(names, estimate.with_usable_se(), strict=True))


def _row(inputs: Inputs, cell: Cell, retention: Estimate) -> Cell:
    note = "" if 0 < retention.value < 1 else f"Retention is {retention.value:g}; its se is what the interval implies."
    if note:
        inputs.note(note, cell)
    status = "at_bound" if note else "ok"
    return {**cell, **columns_of("retention", retention), "status": status, "method": "double tags", "note": note}
