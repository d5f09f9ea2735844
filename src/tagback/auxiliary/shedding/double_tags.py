"""Tag retention from double tagging, where the time at liberty plays no part."""

from collections.abc import Sequence

import pandas as pd

from tagback.auxiliary.inputs import Cell, SideInputs, by_cell, refuse_blanks, shared_columns
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.pooling import search_groups, total_aic
from tagback.auxiliary.shedding.retention import COUNTS, Returned
from tagback.errors import InputError, listing, refuse_unknown
from tagback.study.schemas import ANNOTATIONS, ANY_YEAR, SCHEMAS
from tagback.tables import Column, Schema, Source, Table
from tagback.tables.arguments import as_names, check_flags, whole_number
from tagback.tables.text import text_key

TAGGER = Column("tagger", "label", required=False)
GROUP = Column("group", "label", required=False)
DOUBLE_TAGS = Schema("double_tags", (*(Column(name, "count") for name in COUNTS), ANY_YEAR, TAGGER, GROUP), "keep")
FEWEST_WITH_BOTH = 5  # fish, below which a bootstrap often draws none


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
    inputs = SideInputs()
    table = read_double_tags(inputs, double_tags)
    frame = table.frame
    labels = [name for name in frame.columns if name not in COUNTS]
    keys = ["group"] if search else grouping(inputs, table, COUNTS, by)
    details = {}
    if search:
        frame = with_searched_groups(inputs, table, [name for name in labels if name not in ("year", "group")])
        member_columns = [name for name in labels if name != "group"]
        details["members"] = frame[[*member_columns, "group"]].drop_duplicates()
        inputs.note("To use these groups in a study, give its releases a column 'group' from the table of members.")
    details["groups"] = group_details(inputs, frame, keys, seed)
    if len(frame) > 1 and labels:
        poolings = {"as estimated": keys, "none": labels, "all": []}
        ranking = [{"pooling": name, **total_aic(frame, columns)} for name, columns in poolings.items()]
        details["pooling"] = pd.DataFrame(ranking)
    inputs.note(
        "This is the retention at the time of recapture, but a study takes it as lost at once. If fish are at liberty "
        "for years, estimate the yearly loss from their days at liberty."
    )
    estimates = [_estimate_row(inputs, cell, Returned.of(rows).retention) for cell, rows in by_cell(frame, keys)]
    return inputs.result("shedding", "Retention of a tag, from double tagging", pd.DataFrame(estimates), **details)


def read_double_tags(inputs: SideInputs, source: Source) -> Table:
    """The table of double tags, without the rows in which no fish came back."""
    table = inputs.read(source, DOUBLE_TAGS)
    empty = table.frame[COUNTS].sum(axis=1) == 0
    if empty.any():
        inputs.note(f"{table.name}: no fish came back in row {listing(table.frame.index[empty])}, which gives nothing.")
    if empty.all():
        raise inputs.nothing_to_estimate()
    return table.with_frame(table.frame[~empty])


def grouping(inputs: SideInputs, table: Table, measures: Sequence[str], by: str | Sequence[str] | None) -> list[str]:
    """The columns whose values get estimates of their own."""
    labels = [name for name in table.frame.columns if name not in measures]
    if by is None:
        keys = shared_columns(["group"], table.frame) or [name for name in labels if name != "year"]
    else:
        keys = list(dict.fromkeys(map(text_key, as_names(by, "by"))))
        if keys and not labels:
            raise InputError(f"by: {table.name} has no grouping column, such as '{keys[0]}'.")
        refuse_unknown(keys, labels, f"by: {table.name}", "column")
    result_columns = [*ANNOTATIONS, *(column.name for column in SCHEMAS["shedding"].columns)]
    for name in keys:
        if name != "year" and name in result_columns:
            raise InputError(f"{table.name}: a grouping column cannot be called '{name}'. Say what to group by.")
    refuse_blanks(table, keys)
    inputs.note_unused_columns(table, [*keys, *measures])
    return keys


def with_searched_groups(inputs: SideInputs, table: Table, taggers: Sequence[str]) -> pd.DataFrame:
    """The rows, with the column `group` that has the least AIC. `taggers` are the columns that name a tagger."""
    refuse_blanks(table, taggers)
    if "group" in table.frame:
        inputs.note(f"{table.name}: the search replaces the column 'group'.")
    inputs.note("The groups were chosen from these data, so their retentions look more precise than they are.")
    return table.frame.assign(group=search_groups(table.frame, taggers)).sort_values("group", kind="stable")


def group_details(inputs: SideInputs, frame: pd.DataFrame, keys: Sequence[str], seed: int) -> pd.DataFrame:
    """Each group's counts, retentions and correction for shedding W, with notes on those that are doubtful."""
    whole_number(seed, "seed", 0)
    groups = [(cell, Returned.of(rows)) for cell, rows in by_cell(frame, keys)]
    for cell, counts in groups:
        if counts.both == 0:
            inputs.note("No fish came back with both tags, so W is infinite and left blank.", cell)
        elif counts.both < FEWEST_WITH_BOTH:
            cause = f"Fewer than {FEWEST_WITH_BOTH} fish came back with both tags"
            inputs.note(f"{cause}, so the variance of W is unreliable.", cell)
        if counts.tags_differ:
            inputs.note(
                "By AIC, tags A and B are shed at different rates. W allows for it; the common Q does not.", cell
            )
    return pd.DataFrame([{**cell, **counts.summary(seed)} for cell, counts in groups])


def columns_of(name: str, estimate: Estimate) -> Cell:
    """An estimate as the four columns that a study's table of shedding has for it."""
    names = (name, f"{name}_se", f"{name}_lower", f"{name}_upper")
    return dict(zip(names, estimate.with_usable_se(), strict=True))


def _estimate_row(inputs: SideInputs, cell: Cell, retention: Estimate) -> Cell:
    status = "ok"
    note = ""
    if not 0 < retention.value < 1:
        status = "at_bound"
        note = f"Retention is {retention.value:g}; its se is what the interval implies."
        inputs.note(note, cell)
    return {**cell, **columns_of("retention", retention), "status": status, "method": "double tags", "note": note}
