"""Reporting rates from comparing parts of the catch: several fisheries, or boats with and without observers.

If the tagged fish are mixed, all parts catch the same tags per fish. Any difference in the tags that they return per
fish is then one of reporting.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.autodiff import Expr, concatenate
from tagback.auxiliary.inputs import INDEX, SideInputs, refuse_repeats, shared_columns
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.likelihood import MultinomialModel
from tagback.errors import InputError, suggestion
from tagback.study.index import first_true
from tagback.study.schemas import ANY_AGE, ANY_FISHERY, ANY_OBSERVED, ANY_YEAR
from tagback.tables import Column, Schema, Source, Table

LABELS = (ANY_YEAR, ANY_AGE, ANY_FISHERY, ANY_OBSERVED)
RELEASE = (Column("release_year", "year", required=False), Column("release_age", "age", required=False))
AMOUNTS = (Column("catch", "count", required=False), Column("share", "share", required=False))
RETURNS = Schema("returns", (Column("returned", "count"), *LABELS, *RELEASE), "keep")
CATCH = Schema("catch", (*AMOUNTS, *LABELS), "keep")
HIGHEST_RATE = 1000.0  # the bound of the search; an estimate above half of it is taken as infinite
COUNTED_TWICE = (
    "If these returns are in the study too, give it {} and the catch in place of this table, or they count twice."
)


def read_parts(inputs: SideInputs, returns: Source, catch: Source, by: str) -> pd.DataFrame:
    """The catch and the tags returned, by `observed` and by any year, age and fishery that both tables have.

    `by` is the column that tells the parts apart, which both tables need.
    """
    returns_table = inputs.read(returns, RETURNS, may_be_empty=True)
    catch_table = inputs.read(catch, CATCH)
    for table in (returns_table, catch_table):
        if by not in table.frame:
            raise InputError(f"{table.name}: the column '{by}' is missing.")
    if not _has_catch(catch_table.frame):
        raise InputError(f"{catch_table.name}: needs a column 'catch', or 'share'.")
    return _joined(inputs, _with_observed_and_age(returns_table), _with_observed_and_age(catch_table))


def _joined(inputs: SideInputs, returns: Table, catch: Table) -> pd.DataFrame:
    """One table with a row for each part that has a catch, and the columns `catch` and `returned`."""
    _refuse_unknown_parts(returns, catch)
    amount = "catch" if "catch" in catch.frame else "share"
    if amount == "share" and "year" in returns.frame and "year" not in catch.frame:  # they hold in every year
        catch = catch.with_frame(catch.frame.merge(returns.frame[["year"]].drop_duplicates(), how="cross"))
    keys = shared_columns([*INDEX, "observed"], returns.frame, catch.frame)
    inputs.note_unused_columns(returns, [*keys, "returned", "catch", "share", "release_year", "release_age"])
    inputs.note_unused_columns(catch, [*keys, "returned", "catch", "share", "cv"])
    if "cv" in catch.frame:
        inputs.note(f"{catch.name}: the catch is taken as exact here. Only a study uses its cv.")
    if amount == "share":  # shares of different wholes cannot be added up
        refuse_repeats(catch, keys)

    caught = catch.frame.groupby(keys)[amount].sum().rename("catch").reset_index()
    returned = returns.frame.groupby(keys).returned.sum().reset_index()
    parts = caught.merge(returned, how="outer").fillna({"returned": 0.0})
    row = first_true((parts.catch == 0) & (parts.returned > 0))
    if row is not None:
        labels = ", ".join(f"{key} {parts[key].iloc[row]}" for key in keys)
        raise InputError(f"{returns.name}: tags came back from {labels}, where {catch.name} has a catch of 0.")
    if unused := parts.returned[parts.catch.isna()].sum():
        cause = f"{catch.name} has no row for their year or age"
        inputs.note(f"{returns.name}: {unused:g} tags are not used, because {cause}.")
    return parts[parts.catch > 0]


def _has_catch(frame: pd.DataFrame) -> bool:
    return "catch" in frame or "share" in frame


def _with_observed_and_age(table: Table) -> Table:
    """The table, with `observed` true or false in every row, and with the age at recapture if that can be known."""
    frame = table.frame.copy()
    if "observed" in frame and _has_catch(frame):
        # The constant column `all` is there because pandas cannot group by no columns.
        observed_by_cell = frame.assign(all=0).groupby(["all", *shared_columns(INDEX, frame)])["observed"]
        row = first_true(frame.observed.isna() & (observed_by_cell.transform("count") > 0))
        if row is not None:
            raise table.error(row, "observed is empty, which means the whole catch, but a part of it is given too.")
    frame["observed"] = frame.observed.fillna(False).astype(bool) if "observed" in frame else False
    if "age" not in frame and {"year", "release_year", "release_age"} <= set(frame.columns):
        frame["age"] = frame.release_age + frame.year - frame.release_year
    return table.with_frame(frame)


def _refuse_unknown_parts(returns: Table, catch: Table) -> None:
    """Refuse returns from a fishery, or from observers, for which no catch is given."""
    keys = shared_columns(INDEX, returns.frame, catch.frame)
    if "fishery" in keys:
        row = first_true(~returns.frame.fishery.isin(catch.frame.fishery))
        if row is not None:
            label = returns.frame.fishery.iloc[row]
            hint = suggestion(label, catch.frame.fishery.unique())
            raise returns.error(row, f"the fishery '{label}' is not in {catch.name}. {hint}")
    # Unobserved tags set against a whole catch would give too low a rate.
    divided = catch.frame.assign(all=0).groupby(["all", *keys])["observed"].max().rename("divided")
    catch_is_whole = returns.frame[keys].assign(all=0).join(divided, on=["all", *keys]).divided.eq(False)
    row = first_true(returns.frame.observed & (returns.frame.returned > 0) & catch_is_whole)
    if row is not None:
        raise returns.error(row, f"observers returned these tags, but {catch.name} gives no observed catch for them.")


@dataclass(frozen=True)
class ReturnShares:
    """The returns and the catch of each part, in each stratum of year and age.

    Within a stratum the returns are multinomial: the parts share them in proportion to catch × reporting rate.
    """

    returned: Floats  # a row for each stratum, and a column for each part
    catch: Floats  # likewise, as shares of the stratum's catch

    @classmethod
    def of(cls, rows: pd.DataFrame, part: Ints, parts: int) -> Self:
        """`part` numbers each row's part. A stratum is kept only if it has returns, and two parts to compare."""
        keys = shared_columns(("year", "age"), rows)
        stratum = rows.groupby(keys).ngroup().to_numpy() if keys else np.zeros(len(rows), int)
        returned, catch = np.zeros((2, stratum.max(initial=0) + 1, parts))
        np.add.at(returned, (stratum, part), rows.returned.to_numpy(float))
        np.add.at(catch, (stratum, part), rows.catch.to_numpy(float))
        used = (returned.sum(axis=1) > 0) & ((catch > 0).sum(axis=1) > 1)
        return cls(returned[used], catch[used] / catch[used].sum(axis=1, keepdims=True))

    def chances(self, rates: Expr) -> Expr:
        """Each part's expected share of each stratum's returns at these reporting rates, stratum by stratum."""
        stratum, part = np.indices(self.catch.shape).reshape(2, -1)
        weights = rates[part] * self.catch.ravel()
        return weights / weights.sum_by(stratum, len(self.catch))[stratum]

    def with_planted(self, planted: Floats, returned: Floats) -> MultinomialModel:
        """The likelihood of every part's rate, if the last parts have planted tags (Hearn et al. 2003, Appendix 1).

        The planted tags that come back are binomial.
        """
        unplanted = self.catch.shape[1] - len(planted)
        return MultinomialModel(
            np.concatenate([self.returned.ravel(), returned, planted - returned]),
            lambda rates: concatenate([self.chances(rates), rates[unplanted:], 1 - rates[unplanted:]]),
            np.concatenate([np.full(unplanted, 0.5), (returned + 0.5) / (planted + 1)]),
            np.zeros(unplanted + len(planted)),
            np.concatenate([np.full(unplanted, HIGHEST_RATE), np.ones(len(planted))]),
        )

    def with_observers(self) -> MultinomialModel:
        """The likelihood of the first of two parts' rate, if the second reports every tag."""
        return MultinomialModel(
            self.returned.ravel(),
            lambda rate: self.chances(concatenate([rate, rate.lift(1)])),
            np.array([0.5]),
            np.zeros(1),
            np.array([HIGHEST_RATE]),
        )

    def rate_of_first_part(self, model: MultinomialModel) -> Estimate | None:
        """The first part's reporting rate, if the others returned any tags to compare it with."""
        if not self.returned[self.catch[:, 0] > 0, 1:].any():
            return None
        rate = model.estimate(0, ceiling=1)
        return None if rate.value > HIGHEST_RATE / 2 else rate
