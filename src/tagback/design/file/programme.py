"""What a programme collects: a study's tables, with every count still to be drawn."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.file.geography import Geography
from tagback.design.file.plan import Plan
from tagback.design.file.releases import Releases
from tagback.design.file.values import FOLLOWS_COVERAGE, SERIES, Axes, Lookup, Values, parse_values
from tagback.errors import InputError, refuse_unknown
from tagback.model.places import describe
from tagback.model.where import distinct
from tagback.study.consistency import LARGEST_CV
from tagback.study.growth import AT_RELEASE, LENGTH
from tagback.study.numbers import ROUNDING, number

LIMITS = {
    "coverage": (0, 1),
    "planted": (0, 1e9),
    "reporting_se": (1e-6, 0.5),
    "shares": (0, 1),
    "catch_cv": (1e-6, LARGEST_CV),
}


def papers_catch_cv(coverage: Floats) -> Floats:
    """Equation 11 of Polacheck, Eveson and Laslett (2003)."""
    return np.asarray(0.75 * 0.05 ** np.sqrt(coverage))


class Programme:
    """Making one checks the settings, which is quick; the tables are built when asked for."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.geography = plan, Geography(plan)
        self.fisheries, self.releases = self.geography.fisheries, Releases(plan, self.geography.areas)
        self.axes = Axes(
            self.fisheries, self.releases.starts, self.geography.areas, bool(plan.counts), "growth" in plan.settings
        )
        self.values = self._values()
        self.recapture_area = plan.settings.get("recapture_area", "recorded")
        refuse_unknown([self.recapture_area], ("recorded", "unknown"), plan.where("recapture_area"), "choice")
        self.parts = plan.settings.get("catch_parts", "whole")
        refuse_unknown([self.parts], ("whole", "observed", "both"), plan.where("catch_parts"), "choice")
        self.curve = _curve(plan)
        if "catch_cv" in self.values and "age" not in self.axes.starts:
            raise InputError(f"{plan.where('catch_cv')}: catch is counted by age, so the programme needs first_age.")
        if "shares" in self.values and len(self.fisheries) < 2:
            raise InputError(f"{plan.where('shares')}: needs two or more fisheries in [programme].")

    def renumbered(self, plan: Plan) -> Self:
        """For a plan of the same shape, without building any table again."""
        new = copy(self)
        new.plan, new.releases = plan, self.releases.renumbered(plan)
        new.values = new._values()
        return new

    def _values(self) -> dict[str, Values]:
        plan = self.plan
        return {
            name: parse_values(name, plan.settings[name], plan.where(name), self.axes, limits)
            for name, limits in LIMITS.items()
            if name in plan.settings
        }

    @property
    def idle(self) -> dict[str, str]:
        """The settings that do nothing in this plan, each with the reason."""
        cv, reasons = self.values.get("catch_cv"), {}
        if not cv or "coverage" not in self.values:
            reasons["catch_parts"] = "it needs both catch_cv and coverage"
        if not cv or all(rule.lower != FOLLOWS_COVERAGE for rule in cv.rules):
            reasons["catch_cv_curve"] = 'no catch_cv is "coverage"'
        if len(self.geography.areas) < 2:
            reasons["recapture_area"] = "the programme has fewer than two areas"
        return {f"[programme] {name}": reason for name, reason in reasons.items() if name in self.plan.settings}

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Every step, age, fishery and area that tagged fish can meet."""
        cells = self.releases.followed[[name for name in SERIES.values() if name in self.axes.starts]].drop_duplicates()
        return _cross(cells.sort_values(list(cells.columns)), self.geography.fished)

    @property
    def coverage(self) -> Floats:
        """In each of the cells: NaN where none is named."""
        values = self.values.get("coverage")
        return values.require(self.cells, np.nan) if values else np.full(len(self.cells), np.nan)

    def catch_cv(self, rows: pd.DataFrame) -> Floats:
        """At some of the cells, or at rows of the catch."""
        cv = self.values["catch_cv"].find(rows)
        if (follows := cv == FOLLOWS_COVERAGE).any():
            coverage = self.values["coverage"].find(rows) if "coverage" in self.values else np.full(len(rows), np.nan)
            if (gaps := follows & np.isnan(coverage)).any():
                cell = describe(rows.drop(columns=["cohort", "coverage"]).iloc[gaps.argmax()].to_dict())
                raise InputError(
                    f"{self.plan.where('catch_cv')}: follows the coverage, but there is no coverage for {cell}."
                )
            cv[follows] = self._cv_at(coverage[follows])
        return cv

    def tables(self, F: Lookup | None, fates: bool) -> dict[str, pd.DataFrame]:
        tables = {"releases": self.releases.table, "returns": self._returns(fates)} | self.geography.tables
        if "shares" in self.values:
            tables["shares"] = self._shares()
        if "catch_cv" in self.values:
            tables["catch"] = self._catch(F, tables.get("shares"))
        if "planted" in self.values:
            planted = self._yearly("planted").round()
            tables["planted"] = planted[planted.planted > 0].assign(returned=0)
        if "reporting_se" in self.values:
            tables["reporting"] = self._yearly("reporting_se").rename(columns={"reporting_se": "se"})
            tables["reporting"].insert(tables["reporting"].shape[1] - 1, "estimate", 0.5)
        return {name: table.reset_index(drop=True) for name, table in tables.items() if len(table)}

    def _returns(self, fates: bool) -> pd.DataFrame:
        rows = _cross(self.releases.followed.drop(columns=["age", "cohort"], errors="ignore"), self.geography.fished)
        rows = rows.rename(columns={LENGTH: AT_RELEASE}) if self.axes.grows else rows
        if self.recapture_area == "unknown" and self.geography.areas:
            rows = rows.drop(columns="area").drop_duplicates()
        rows = _cross(rows, [{"fate": "kept"}, {"fate": "released"}] if fates else [{}])
        watched = self.cells[self.coverage > 0]
        if len(watched):
            rows = _cross(rows, [{"observed": False}, {"observed": True}])
            rows = rows[~rows.observed | rows.fishery.isin(watched.fishery)] if self.fisheries else rows
        return rows.assign(returned=0)

    def _yearly(self, name: str) -> pd.DataFrame:
        """A side experiment has a row for each year in each fishery that it names."""
        values = self.values[name]
        named = ("year", "fishery", *values.columns)
        keys = [key for key in ("year", "period", "age", "fishery", "area") if key in self.cells and key in named]
        rows, table = self.cells[keys].drop_duplicates(), self.releases.table
        if groups := [key for key in values.columns if key in table and key not in self.cells]:  # such as a reward
            rows = rows.merge(table[groups].drop_duplicates(), how="cross")
        return rows.assign(**{name: values.require(rows, np.nan)}).dropna()

    def _shares(self) -> pd.DataFrame:
        values = self.values["shares"]
        keys: list[str] = [key for key in ("year", "period", "age") if key in values.columns and key in self.cells]
        keys += ["area"] * bool(self.geography.areas)
        rows = self.cells[[*keys, "fishery"]].drop_duplicates()
        shares, whole = values.require(rows, np.nan), distinct([rows[key] for key in keys], len(rows))[1]
        unnamed, rest = np.bincount(whole, np.isnan(shares)), 1 - np.bincount(whole, np.nan_to_num(shares))
        if (unnamed > 1).any():
            raise InputError(f"{values.where}: only one fishery may be left out, to take the rest.")
        if (wrong := np.where(unnamed, rest < -1e-9, np.abs(rest) > ROUNDING)).any():
            raise InputError(f"{values.where}: the shares add up to {1 - rest[wrong][0]:g}, not to 1.")
        return rows.assign(share=np.where(np.isnan(shares), np.maximum(rest, 0)[whole], shares))

    def _catch(self, F: Lookup | None, shares: pd.DataFrame | None) -> pd.DataFrame:
        """No row is made for a part of the catch that is empty: it could not have an error in proportion."""
        self.values["catch_cv"].require(self.cells, np.nan)
        rows = self.cells.assign(coverage=self.coverage)
        rows = rows.assign(cv=self.catch_cv(rows)).dropna(subset="cv")
        rows = rows[F.find(rows) != 0] if F else rows
        rows = rows if shares is None else rows.merge(shares).query("share > 0").drop(columns="share")
        if self.parts != "whole" and (self.coverage > 0).any():
            whole = rows[rows.coverage.isna()].assign(observed=None)
            unobserved = rows[(rows.coverage < 1) & (self.parts == "both")].assign(observed=False)
            parts = [whole, unobserved, rows[rows.coverage > 0].assign(observed=True)]
            rows = pd.concat([part.astype({"observed": object}) for part in parts]).sort_index(kind="stable")
        elif self.parts == "observed":
            rows = rows[rows.coverage.isna()]
        # The catch is counted by year, unless what is known of it differs among the periods.
        by_period = any(
            "period" in self.values[name].columns for name in ("catch_cv", "coverage") if name in self.values
        )
        summed = ["cohort", "coverage", *["period"] * (not by_period)]
        return rows.drop(columns=summed, errors="ignore").drop_duplicates().assign(catch=1.0)

    def _cv_at(self, coverage: Floats) -> Floats:
        if self.curve is None:
            return papers_catch_cv(coverage)
        known, cv = self.curve
        if len(beyond := coverage[(coverage < known[0]) | (coverage > known[-1])]):
            raise InputError(f"{self.plan.where('catch_cv_curve')}: does not reach a coverage of {beyond[0]:g}.")
        return np.asarray(np.interp(coverage, known, cv))


def _cross(rows: pd.DataFrame, each: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Each row with each set of labels in turn."""
    repeated = rows.iloc[np.repeat(np.arange(len(rows)), len(each))].reset_index(drop=True)
    return repeated.assign(**{column: [labels[column] for labels in each] * len(rows) for column in each[0]})


def _curve(plan: Plan) -> tuple[list[float], list[float]] | None:
    given, where = plan.settings.get("catch_cv_curve"), plan.where("catch_cv_curve")
    if given is None:
        return None
    given = given.to_dict("list") if isinstance(given, pd.DataFrame) else given
    lists = isinstance(given, Mapping) and all(isinstance(item, list) for item in given.values())
    if not lists or set(given) != {"coverage", "cv"} or not 1 < len(given["coverage"]) == len(given["cv"]):
        raise InputError(f"{where}: must look like {{ coverage = [0, 0.2, 1], cv = [0.6, 0.2, 0.05] }}.")
    coverage, cv = ([number(item, f"{where}.{key}") for item in given[key]] for key in ("coverage", "cv"))
    if (
        coverage != sorted(set(coverage))
        or coverage[0] < 0
        or coverage[-1] > 1
        or not 0 < min(cv) <= max(cv) <= LARGEST_CV
    ):
        raise InputError(
            f"{where}: coverage must rise within 0 to 1, and each cv lie above 0 and at most {LARGEST_CV}."
        )
    return coverage, cv
