"""Returns and catch of the parts of a fishery. Where fish are mixed, all parts catch the same tags per fish."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.auxiliary.inputs import Inputs, present, refuse_repeats
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.likelihood import Multinomial
from tagback.calculus import Expr, concatenate
from tagback.errors import InputError, suggestion
from tagback.study.consistency import first
from tagback.study.schemas import ANY_AGE, ANY_FISHERY, ANY_OBSERVED, ANY_YEAR
from tagback.tables import Column, Schema, Source, Table

PLACE = (ANY_YEAR, ANY_AGE, ANY_FISHERY, ANY_OBSERVED)
RELEASE = (Column("release_year", "year", required=False), Column("release_age", "age", required=False))
AMOUNTS = (Column("catch", "count", required=False), Column("share", "share", required=False))
RETURNS = Schema("returns", (Column("returned", "count"), *PLACE, *RELEASE), "keep")
CATCH = Schema("catch", (*AMOUNTS, *PLACE), "keep")
HIGHEST_RATE = 1000.0
COUNTED_TWICE = (
    "If these returns are in the study too, give it {} and the catch in place of this table, or they count twice."
)


def read_parts(inputs: Inputs, returns: Source, catch: Source, by: str) -> pd.DataFrame:
    """The catch and the tags returned, by `observed` and by any year, age and fishery that both tables have."""
    back, landed = inputs.read(returns, RETURNS, may_be_empty=True), inputs.read(catch, CATCH)
    for table in (back, landed):
        if by not in table.frame:
            raise InputError(f"{table.name}: the column '{by}' is missing.")
    if not (amount := present(("catch", "share"), landed.frame)[:1]):
        raise InputError(f"{landed.name}: needs a column 'catch', or 'share'.")
    back, landed = _with_places(back), _with_places(landed)
    _refuse_unknown_parts(back, landed)
    if "year" in back.frame and "year" not in landed.frame and amount == ["share"]:  # they hold in every year
        landed = landed.with_frame(landed.frame.merge(back.frame[["year"]].drop_duplicates(), how="cross"))
    keys = present(("year", "age", "fishery", "observed"), back.frame, landed.frame)
    inputs.added_over(back, [*keys, "returned", "catch", "share", "release_year", "release_age"])
    inputs.added_over(landed, [*keys, "returned", "catch", "share", "cv"])
    if "cv" in landed.frame:
        inputs.note(f"{landed.name}: the catch is taken as exact here. Only a study uses its cv.")
    if amount == ["share"]:  # shares of different wholes cannot be added up
        refuse_repeats(landed, keys)
    totals = landed.frame.groupby(keys)[amount[0]].sum().rename("catch"), back.frame.groupby(keys).returned.sum()
    parts = totals[0].reset_index().merge(totals[1].reset_index(), how="outer").fillna({"returned": 0.0})
    if (row := first((parts.catch == 0) & (parts.returned > 0))) is not None:
        place = ", ".join(f"{key} {parts[key].iloc[row]}" for key in keys)
        raise InputError(f"{back.name}: tags came back from {place}, where {landed.name} has a catch of 0.")
    if lost := parts.returned[parts.catch.isna()].sum():
        inputs.note(f"{back.name}: {lost:g} tags are not used, because {landed.name} has no row for their year or age.")
    return parts[parts.catch > 0]


def _with_places(table: Table) -> Table:
    frame = table.frame.copy()
    if "observed" in frame and present(("catch", "share"), frame):
        place = frame.assign(all=0).groupby(["all", *present(("year", "age", "fishery"), frame)])["observed"]
        if (row := first(frame.observed.isna() & (place.transform("count") > 0))) is not None:
            raise table.error(row, "observed is empty, which means the whole catch, but a part of it is given too.")
    frame["observed"] = frame.observed.fillna(False).astype(bool) if "observed" in frame else False
    if "age" not in frame and {"year", "release_year", "release_age"} <= set(frame.columns):
        frame["age"] = frame.release_age + frame.year - frame.release_year
    return table.with_frame(frame)


def _refuse_unknown_parts(returns: Table, catch: Table) -> None:
    back, landed = returns.frame, catch.frame
    keys = present(("year", "age", "fishery"), back, landed)
    if "fishery" in keys and (row := first(~back.fishery.isin(landed.fishery))) is not None:
        hint = suggestion(label := back.fishery.iloc[row], landed.fishery.unique())
        raise returns.error(row, f"the fishery '{label}' is not in {catch.name}. {hint}")
    # Unobserved tags set against a whole catch would give too low a rate.
    divided = landed.assign(all=0).groupby(["all", *keys])["observed"].max().rename("divided")
    whole = back[keys].assign(all=0).join(divided, on=["all", *keys]).divided.eq(False)
    if (row := first(back.observed & (back.returned > 0) & whole)) is not None:
        raise returns.error(row, f"observers returned these tags, but {catch.name} gives no observed catch for them.")


@dataclass(frozen=True)
class Shares:
    """Within a year and age, the parts share the returns in proportion to catch × reporting rate."""

    returned: Floats  # a row for each year and age, and a column for each part
    catch: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, part: Floats, parts: int) -> "Shares":
        """`part` numbers the rows' parts. A year and age counts only if it has returns, and two parts to compare."""
        keys = present(("year", "age"), rows)
        stratum = rows.groupby(keys).ngroup().to_numpy() if keys else np.zeros(len(rows), int)
        returned, catch = np.zeros((2, stratum.max(initial=0) + 1, parts))
        for total, name in ((returned, "returned"), (catch, "catch")):
            np.add.at(total, (stratum, part.astype(int)), rows[name].to_numpy(float))
        used = (returned.sum(axis=1) > 0) & ((catch > 0).sum(axis=1) > 1)
        return cls(returned[used], catch[used] / catch[used].sum(axis=1, keepdims=True))

    def chances(self, rates: Expr) -> Expr:
        stratum, part = np.indices(self.catch.shape).reshape(2, -1)
        weights = rates[part] * self.catch.ravel()
        return weights / weights.sum_by(stratum, len(self.catch))[stratum]

    def with_planted(self, planted: Floats, returned: Floats) -> Multinomial:
        """The last parts have planted tags, which come back binomially (Hearn et al. 2003, Appendix 1)."""
        free = self.catch.shape[1] - len(planted)
        return Multinomial(
            np.concatenate([self.returned.ravel(), returned, planted - returned]),
            lambda rates: concatenate([self.chances(rates), rates[free:], 1 - rates[free:]]),
            np.concatenate([np.full(free, 0.5), (returned + 0.5) / (planted + 1)]),
            np.zeros(free + len(planted)),
            np.concatenate([np.full(free, HIGHEST_RATE), np.ones(len(planted))]),
        )

    def with_observers(self) -> Multinomial:
        """The second of two parts reports every tag."""
        return Multinomial(
            self.returned.ravel(),
            lambda rate: self.chances(concatenate([rate, rate.lift(1)])),
            np.array([0.5]),
            np.zeros(1),
            np.array([HIGHEST_RATE]),
        )

    def first_rate(self, model: Multinomial) -> Estimate | None:
        """The first part's reporting rate, if the others returned any tags to compare it with."""
        if not self.returned[self.catch[:, 0] > 0, 1:].any():
            return None
        rate = model.estimate(0, ceiling=1)
        return None if rate.value > HIGHEST_RATE / 2 else rate
