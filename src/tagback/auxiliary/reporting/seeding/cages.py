"""The records of tag seeding: checked, chosen by tagger, and linked to the shedding groups."""

from collections.abc import Iterable
from typing import TypeAlias

import pandas as pd

from tagback.auxiliary.inputs import (
    Cell,
    SideInputs,
    by_cell,
    omitting,
    refuse_excess,
    refuse_repeats,
    refuse_tag_counts,
    rows_in,
    shared_columns,
)
from tagback.auxiliary.shedding.double_tags import with_searched_groups
from tagback.auxiliary.shedding.retention import COUNTS
from tagback.errors import InputError, listing, suggestion
from tagback.study.index import first_true
from tagback.study.schemas import ANY_TAGS, YEAR
from tagback.tables import Column, Schema, Source, Table, label_key

Taggers: TypeAlias = Iterable[object] | str | int
FISH = Column("fish", "positive", required=False)
CAGES = Schema(
    "cages",
    (
        YEAR,
        Column("cage", "label"),
        Column("tagger", "label", required=False),
        ANY_TAGS,
        FISH,
        Column("seeded", "count"),
        Column("returned", "count"),
        Column("group", "label", required=False, blanks=True),
    ),
)
SEASONS = Schema("seasons", (YEAR, Column("cages", "positive"), FISH))


def read_cages(inputs: SideInputs, source: Source) -> Table:
    """The rows in which fish were seeded, each with the number of `tags` on a fish."""
    table = inputs.read(source, CAGES)
    if "tags" not in table.frame:
        inputs.note(f"{table.name} has no column 'tags', so every fish is taken to have had two.")
        table = table.with_frame(table.frame.assign(tags=2))
    frame = table.frame
    refuse_excess(table, "returned", "seeded")
    refuse_tag_counts(table, "tags")
    refuse_repeats(table, shared_columns(("year", "cage", "tagger", "tags", "group"), frame))
    if "fish" in frame:
        refuse_excess(table, "seeded", "fish")
        row = first_true(frame.fish != frame.groupby(["year", "cage"]).fish.transform("first"))
        if row is not None:
            raise table.error(row, "fish is the number in the whole cage, but an earlier row of this cage differs.")
    empty = frame.seeded == 0
    if empty.any():
        inputs.note(f"{table.name}: nothing was seeded in row {listing(frame.index[empty])}, which is not used.")
    return table.with_frame(frame[~empty])


def read_seasons(inputs: SideInputs, source: Source, cages: Table) -> dict[int, Cell]:
    """The number of cages, and perhaps of fish, in each season."""
    table = inputs.read(source, SEASONS)
    refuse_repeats(table, ["year"])
    row = first_true(~cages.frame.year.isin(table.frame.year))
    if row is not None:
        raise cages.error(row, f"{table.name} has no row for {cages.frame.year.iloc[row]}.")
    if "fish" in table.frame and "fish" not in cages.frame:
        raise InputError(f"{table.name}: its column 'fish' would have no effect, because {cages.name} has none.")
    if "fish" in cages.frame and "fish" not in table.frame:
        inputs.note(f"{table.name} has no column 'fish', so the share of cages seeded stands for the share of fish.")
    seeded = cages.frame.drop_duplicates(["year", "cage"]).assign(cages=1)
    for name in shared_columns(("cages", "fish"), table.frame):
        sampled = table.frame.year.map(seeded.groupby("year")[name].sum())
        row = first_true(table.frame[name] < sampled * (1 - 1e-9))
        if row is not None:
            cause = f"{name} is {table.frame[name].iloc[row]:g}, but {cages.name} has {sampled.iloc[row]:g} that year."
            raise table.error(row, cause)
    return {row["year"]: row for row in table.frame.to_dict("records")}


def choose_taggers(inputs: SideInputs, cages: Table, only: Taggers, without: Taggers) -> Table:
    """The rows that the options `only_taggers` and `without_taggers` leave."""
    kept = pd.Series(True, cages.frame.index)
    for option, taggers, wanted in (("only_taggers", only, True), ("without_taggers", without, False)):
        names = _tagger_keys(taggers)
        if not names:
            continue
        if "tagger" not in cages.frame:
            raise InputError(f"{option}: {cages.name} has no column 'tagger'.")
        known = cages.frame.tagger.map(label_key)
        if unknown := set(names) - set(known):
            name = min(unknown)
            raise InputError(f"{option}: {cages.name} has no tagger '{name}'. {suggestion(name, known.unique())}")
        kept &= known.isin(names) == wanted
    if not kept.all():
        lost = cages.frame[~kept]
        inputs.note(f"Left out: {lost.seeded.sum():g} fish seeded by tagger {listing(lost.tagger.unique(), 30)}.")
    return cages.with_frame(cages.frame[kept])


def _tagger_keys(taggers: Taggers) -> list[str]:
    if isinstance(taggers, str) or not isinstance(taggers, Iterable):
        return [label_key(taggers)]
    return [label_key(tagger) for tagger in taggers]


def with_groups(inputs: SideInputs, cages: Table, double_tags: Table, search: bool) -> tuple[Table, pd.DataFrame]:
    """Both tables, with each row's shedding group."""
    frame = cages.frame.copy()
    doubles = double_tags.frame
    inputs.note_unused_columns(double_tags, ["year", "tagger", "group", *COUNTS])
    if "group" in frame and "group" not in doubles and not search:
        raise InputError(f"{double_tags.name}: needs the column 'group' that {cages.name} has; or ask for the search.")
    if search or "group" not in doubles:
        doubles = with_searched_groups(inputs, double_tags, shared_columns(["tagger"], doubles, frame))
        frame = frame.drop(columns="group", errors="ignore")
    given = frame.group if "group" in frame else pd.Series(None, frame.index, object)
    row = first_true(given.notna() & ~given.isin(doubles.group))
    if row is not None:
        hint = suggestion(given.iloc[row], doubles.group.unique())
        raise cages.error(row, f"{double_tags.name} has no returns for the group '{given.iloc[row]}'. {hint}")
    frame["group"] = given.astype(object)
    for _, rows in by_cell(frame[given.isna()], shared_columns(("year", "tagger"), frame)):
        group = _group_of_tagger(inputs, cages.with_frame(rows), double_tags.with_frame(doubles))
        frame.loc[rows.index, "group"] = group
    return cages.with_frame(frame), doubles


def _group_of_tagger(inputs: SideInputs, cages: Table, double_tags: Table) -> str:
    """The shedding group for one tagger's cages in one season: that of the tagger's double tags nearest in time."""
    cell = cages.frame[shared_columns(("year", "tagger"), cages.frame)].to_dict("records")[0]
    of_tagger = rows_in(double_tags.frame, omitting(cell, "year"))
    if of_tagger.empty:
        raise cages.error(
            0,
            f"tagger {cell['tagger']} has no double tags in {double_tags.name}, so the shedding is unknown. Leave "
            "this tagger out, or give both tables a column 'group' that says whose shedding to assume.",
        )
    if "year" in of_tagger:
        nearest = min(of_tagger.year, key=lambda year: (abs(year - cell["year"]), year))
        of_tagger = of_tagger[of_tagger.year == nearest]
        if nearest != cell["year"]:
            inputs.note(f"No double tags are on record, so the shedding of {nearest} is assumed.", cell)
    if of_tagger.group.nunique() > 1:
        raise cages.error(
            0, f"could be in any of the groups {listing(of_tagger.group.unique())}. Add a column 'group'."
        )
    group: str = of_tagger.group.iloc[0]
    return group
