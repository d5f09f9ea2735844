"""The records of tag seeding: checked, chosen by tagger, and linked to the shedding groups."""

from collections.abc import Iterable
from typing import TypeAlias

import pandas as pd

from tagback.auxiliary.inputs import (
    Cell,
    Inputs,
    present,
    refuse_excess,
    refuse_repeats,
    refuse_tag_counts,
    split,
    within,
)
from tagback.auxiliary.shedding.double_tags import with_searched_groups
from tagback.auxiliary.shedding.retention import COUNTS
from tagback.errors import InputError, listing, suggestion
from tagback.study.consistency import first
from tagback.study.schemas import ANY_TAGS, YEAR
from tagback.tables import Column, Schema, Source, Table, label_key

Taggers: TypeAlias = Iterable[object] | str | int
FISH = Column("fish", "positive", required=False)
CAGES = Schema(
    "cages",
    (
        *(YEAR, Column("cage", "label"), Column("tagger", "label", required=False), ANY_TAGS, FISH),
        *(
            Column("seeded", "count"),
            Column("returned", "count"),
            Column("group", "label", required=False, blanks=True),
        ),
    ),
)
SEASONS = Schema("seasons", (YEAR, Column("cages", "positive"), FISH))


def read_cages(inputs: Inputs, source: Source) -> Table:
    table = inputs.read(source, CAGES)
    if "tags" not in table.frame:
        inputs.note(f"{table.name} has no column 'tags', so every fish is taken to have had two.")
        table = table.with_frame(table.frame.assign(tags=2))
    frame = table.frame
    refuse_excess(table, "returned", "seeded")
    refuse_tag_counts(table, "tags")
    refuse_repeats(table, present(("year", "cage", "tagger", "tags", "group"), frame))
    if "fish" in frame:
        refuse_excess(table, "seeded", "fish")
        if (row := first(frame.fish != frame.groupby(["year", "cage"]).fish.transform("first"))) is not None:
            raise table.error(row, "fish is the number in the whole cage, but an earlier row of this cage differs.")
    if (empty := frame.seeded == 0).any():
        inputs.note(f"{table.name}: nothing was seeded in row {listing(frame.index[empty])}, which is not used.")
    return table.with_frame(frame[~empty])


def read_seasons(inputs: Inputs, source: Source, cages: Table) -> dict[int, Cell]:
    """The number of cages, and perhaps of fish, in each season."""
    table = inputs.read(source, SEASONS)
    refuse_repeats(table, ["year"])
    if (row := first(~cages.frame.year.isin(table.frame.year))) is not None:
        raise cages.error(row, f"{table.name} has no row for {cages.frame.year.iloc[row]}.")
    if "fish" in table.frame and "fish" not in cages.frame:
        raise InputError(f"{table.name}: its column 'fish' would have no effect, because {cages.name} has none.")
    if "fish" in cages.frame and "fish" not in table.frame:
        inputs.note(f"{table.name} has no column 'fish', so the share of cages seeded stands for the share of fish.")
    seeded = cages.frame.drop_duplicates(["year", "cage"]).assign(cages=1)
    for name in present(("cages", "fish"), table.frame):
        least = table.frame.year.map(seeded.groupby("year")[name].sum())
        if (row := first(table.frame[name] < least * (1 - 1e-9))) is not None:
            cause = f"{name} is {table.frame[name].iloc[row]:g}, but {cages.name} has {least.iloc[row]:g} that year."
            raise table.error(row, cause)
    return {row["year"]: row for row in table.frame.to_dict("records")}


def choose_taggers(inputs: Inputs, cages: Table, only: Taggers, without: Taggers) -> Table:
    kept = pd.Series(True, cages.frame.index)
    for option, taggers, wanted in (("only_taggers", only, True), ("without_taggers", without, False)):
        names = [
            label_key(it)
            for it in ([taggers] if isinstance(taggers, str) or not isinstance(taggers, Iterable) else taggers)
        ]
        if not names:
            continue
        if "tagger" not in cages.frame:
            raise InputError(f"{option}: {cages.name} has no column 'tagger'.")
        known = cages.frame.tagger.map(label_key)
        for name in sorted(set(names) - set(known)):
            raise InputError(f"{option}: {cages.name} has no tagger '{name}'. {suggestion(name, known.unique())}")
        kept &= known.isin(names) == wanted
    if not kept.all():
        lost = cages.frame[~kept]
        inputs.note(f"Left out: {lost.seeded.sum():g} fish seeded by tagger {listing(lost.tagger.unique(), 30)}.")
    return cages.with_frame(cages.frame[kept])


def with_groups(inputs: Inputs, cages: Table, double_tags: Table, search: bool) -> tuple[Table, pd.DataFrame]:
    """Both tables, with each row's shedding group."""
    frame, doubles = cages.frame.copy(), double_tags.frame
    inputs.added_over(double_tags, ["year", "tagger", "group", *COUNTS])
    if "group" in frame and "group" not in doubles and not search:
        raise InputError(f"{double_tags.name}: needs the column 'group' that {cages.name} has; or ask for the search.")
    if search or "group" not in doubles:
        doubles = with_searched_groups(inputs, double_tags, present(["tagger"], doubles, frame))
        frame = frame.drop(columns="group", errors="ignore")
    given = frame.group if "group" in frame else pd.Series(None, frame.index, object)
    if (row := first(given.notna() & ~given.isin(doubles.group))) is not None:
        hint = suggestion(given.iloc[row], doubles.group.unique())
        raise cages.error(row, f"{double_tags.name} has no returns for the group '{given.iloc[row]}'. {hint}")
    frame["group"] = given.astype(object)
    for _, rows in split(frame[given.isna()], present(("year", "tagger"), frame)):
        frame.loc[rows.index, "group"] = _own_group(inputs, cages.with_frame(rows), double_tags.with_frame(doubles))
    return cages.with_frame(frame), doubles


def _own_group(inputs: Inputs, cages: Table, double_tags: Table) -> str:
    """The group of one tagger's double tags in that season, or else in the nearest one."""
    cell = cages.frame[present(("year", "tagger"), cages.frame)].to_dict("records")[0]
    own = within(double_tags.frame, {key: cell[key] for key in cell if key != "year"})
    if own.empty:
        raise cages.error(
            0,
            f"tagger {cell['tagger']} has no double tags in {double_tags.name}, so the shedding is unknown. Leave "
            "this tagger out, or give both tables a column 'group' that says whose shedding to assume.",
        )
    if "year" in own:
        nearest = min(own.year, key=lambda year: (abs(year - cell["year"]), year))
        own = own[own.year == nearest]
        if nearest != cell["year"]:
            inputs.note(f"No double tags are on record, so the shedding of {nearest} is assumed.", cell)
    if own.group.nunique() > 1:
        raise cages.error(0, f"could be in any of the groups {listing(own.group.unique())}. Add a column 'group'.")
    group: str = own.group.iloc[0]
    return group
