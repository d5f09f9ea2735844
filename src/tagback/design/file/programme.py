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
from tagback.design.file.values import FOLLOWS_COVERAGE, SERIES, Axes, Lookup, StatedValues, parse_values
from tagback.errors import InputError, refuse_unknown
from tagback.study.consistency import LARGEST_CV
from tagback.study.growth import AT_RELEASE, LENGTH
from tagback.study.index import describe, distinct_rows
from tagback.study.numbers import ROUNDING, number

# The settings of the data other than the tag returns, each with the least and the most that it can be.
LIMITS = {
    "coverage": (0, 1),
    "planted": (0, 1e9),
    "reporting_se": (1e-6, 0.5),
    "shares": (0, 1),
    "catch_cv": (1e-6, LARGEST_CV),
}
ROUND_OFF = 1e-9  # by which the shares that are given may pass 1, when another fishery takes the rest


def papers_catch_cv(coverage: Floats) -> Floats:
    """The CV of the catch at an observer coverage, by equation 11 of Polacheck, Eveson and Laslett (2003)."""
    return np.asarray(0.75 * 0.05 ** np.sqrt(coverage))


class Programme:
    """A plan's releases, fisheries, observers, side experiments and catch data.

    Making one checks the settings, which is quick. The tables are built when they are asked for.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.geography = Geography(plan)
        self.fisheries = self.geography.fisheries
        self.releases = Releases(plan, self.geography.areas)
        self.axes = Axes(
            self.fisheries, self.releases.starts, self.geography.areas, bool(plan.counts), "growth" in plan.settings
        )
        self.values = self._values()
        self.recapture_area = plan.settings.get("recapture_area", "recorded")
        refuse_unknown([self.recapture_area], ("recorded", "unknown"), plan.where("recapture_area"), "choice")
        self.catch_parts = plan.settings.get("catch_parts", "whole")
        refuse_unknown([self.catch_parts], ("whole", "observed", "both"), plan.where("catch_parts"), "choice")
        self.catch_cv_curve = _catch_cv_curve(plan)
        if "catch_cv" in self.values and "age" not in self.axes.starts:
            raise InputError(f"{plan.where('catch_cv')}: catch is counted by age, so the programme needs first_age.")
        if "shares" in self.values and len(self.fisheries) < 2:
            raise InputError(f"{plan.where('shares')}: needs two or more fisheries in [programme].")

    def renumbered(self, plan: Plan) -> Self:
        """A copy with the numbers of another plan of the same shape, made without building any table again."""
        new = copy(self)
        new.plan = plan
        new.releases = self.releases.renumbered(plan)
        new.values = new._values()
        return new

    def _values(self) -> dict[str, StatedValues]:
        plan = self.plan
        return {
            name: parse_values(name, plan.settings[name], plan.where(name), self.axes, limits)
            for name, limits in LIMITS.items()
            if name in plan.settings
        }

    @property
    def idle(self) -> dict[str, str]:
        """The settings that do nothing in this plan, each with the reason."""
        reasons = {}
        cv = self.values.get("catch_cv")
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
        columns = [name for name in SERIES.values() if name in self.axes.starts]
        cells = self.releases.followed[columns].drop_duplicates()
        return _cross(cells.sort_values(columns), self.geography.fished)

    @property
    def coverage(self) -> Floats:
        """The observer coverage in each of the cells, or NaN where none is given."""
        values = self.values.get("coverage")
        return values.require(self.cells, np.nan) if values else np.full(len(self.cells), np.nan)

    def catch_cv(self, rows: pd.DataFrame) -> Floats:
        """The CV of the catch at some of the cells, or at rows of the catch."""
        cv = self.values["catch_cv"].find(rows)
        follows_coverage = cv == FOLLOWS_COVERAGE
        if not follows_coverage.any():
            return cv
        coverage = self.values["coverage"].find(rows) if "coverage" in self.values else np.full(len(rows), np.nan)
        gaps = follows_coverage & np.isnan(coverage)
        if gaps.any():
            cell = describe(rows.drop(columns=["cohort", "coverage"]).iloc[gaps.argmax()].to_dict())
            raise InputError(
                f"{self.plan.where('catch_cv')}: follows the coverage, but there is no coverage for {cell}."
            )
        cv[follows_coverage] = self._catch_cv_at(coverage[follows_coverage])
        return cv

    def tables(self, F: Lookup | None, fates: bool) -> dict[str, pd.DataFrame]:
        """The study's tables, by name, with placeholders for all that is drawn.

        The true `F` shows where there is no catch. With `fates`, a return says whether its fish was kept or released.
        """
        tables = {"releases": self.releases.table, "returns": self._returns(fates)} | self.geography.tables
        if "shares" in self.values:
            tables["shares"] = self._shares()
        if "catch_cv" in self.values:
            tables["catch"] = self._catch(F, tables.get("shares"))
        if "planted" in self.values:
            planted = self._side_experiment("planted").round()
            tables["planted"] = planted[planted.planted > 0].assign(returned=0)
        if "reporting_se" in self.values:
            reporting = self._side_experiment("reporting_se").rename(columns={"reporting_se": "se"})
            reporting.insert(reporting.shape[1] - 1, "estimate", 0.5)
            tables["reporting"] = reporting
        return {name: table.reset_index(drop=True) for name, table in tables.items() if len(table)}

    def _returns(self, fates: bool) -> pd.DataFrame:
        """A row for each way in which a tag of each release can come back."""
        rows = _cross(self.releases.followed.drop(columns=["age", "cohort"], errors="ignore"), self.geography.fished)
        if self.axes.grows:
            rows = rows.rename(columns={LENGTH: AT_RELEASE})
        if self.recapture_area == "unknown" and self.geography.areas:
            rows = rows.drop(columns="area").drop_duplicates()
        rows = _cross(rows, [{"fate": "kept"}, {"fate": "released"}] if fates else [{}])
        with_observers = self.cells[self.coverage > 0]
        if len(with_observers):
            rows = _cross(rows, [{"observed": False}, {"observed": True}])
            if self.fisheries:
                rows = rows[~rows.observed | rows.fishery.isin(with_observers.fishery)]
        return rows.assign(returned=0)

    def _side_experiment(self, name: str) -> pd.DataFrame:
        """The rows of planted tags or of estimates of reporting: one for each year in each fishery that has them."""
        values = self.values[name]
        split_by = ("year", "fishery", *values.columns)
        keys = [key for key in ("year", "period", "age", "fishery", "area") if key in self.cells and key in split_by]
        rows = self.cells[keys].drop_duplicates()
        releases = self.releases.table
        if groups := [key for key in values.columns if key in releases and key not in self.cells]:  # such as a reward
            rows = rows.merge(releases[groups].drop_duplicates(), how="cross")
        return rows.assign(**{name: values.require(rows, np.nan)}).dropna()

    def _shares(self) -> pd.DataFrame:
        """Each fishery's share of the catch. In each stratum, one fishery may be left out and take the rest."""
        values = self.values["shares"]
        keys: list[str] = [key for key in ("year", "period", "age") if key in values.columns and key in self.cells]
        if self.geography.areas:
            keys.append("area")
        rows = self.cells[[*keys, "fishery"]].drop_duplicates()
        shares = values.require(rows, np.nan)
        _, stratum = distinct_rows([rows[key] for key in keys], len(rows))
        left_out = np.bincount(stratum, np.isnan(shares))
        rest = 1 - np.bincount(stratum, np.nan_to_num(shares))
        if (left_out > 1).any():
            raise InputError(f"{values.where}: only one fishery may be left out, to take the rest.")
        wrong = np.where(left_out, rest < -ROUND_OFF, np.abs(rest) > ROUNDING)
        if wrong.any():
            raise InputError(f"{values.where}: the shares add up to {1 - rest[wrong][0]:g}, not to 1.")
        return rows.assign(share=np.where(np.isnan(shares), np.maximum(rest, 0)[stratum], shares))

    def _catch(self, F: Lookup | None, shares: pd.DataFrame | None) -> pd.DataFrame:
        """The rows of the catch, each with its CV. A part that must be 0 has no row, since it could have no CV."""
        self.values["catch_cv"].require(self.cells, np.nan)  # only for its checks
        rows = self.cells.assign(coverage=self.coverage)
        rows = rows.assign(cv=self.catch_cv(rows)).dropna(subset="cv")
        if F:
            rows = rows[F.find(rows) != 0]
        if shares is not None:
            rows = rows.merge(shares).query("share > 0").drop(columns="share")
        if self.catch_parts != "whole" and (self.coverage > 0).any():
            whole = rows[rows.coverage.isna()].assign(observed=None)
            unobserved = rows[(rows.coverage < 1) & (self.catch_parts == "both")].assign(observed=False)
            observed = rows[rows.coverage > 0].assign(observed=True)
            parts = [part.astype({"observed": object}) for part in (whole, unobserved, observed)]
            rows = pd.concat(parts).sort_index(kind="stable")
        elif self.catch_parts == "observed":
            rows = rows[rows.coverage.isna()]
        # The catch is counted by year, unless what is known of it differs among the periods.
        dropped = ["cohort", "coverage"]
        if not any("period" in self.values[name].columns for name in ("catch_cv", "coverage") if name in self.values):
            dropped.append("period")
        return rows.drop(columns=dropped, errors="ignore").drop_duplicates().assign(catch=1.0)

    def _catch_cv_at(self, coverage: Floats) -> Floats:
        if self.catch_cv_curve is None:
            return papers_catch_cv(coverage)
        knots, cv = self.catch_cv_curve
        beyond = coverage[(coverage < knots[0]) | (coverage > knots[-1])]
        if len(beyond):
            raise InputError(f"{self.plan.where('catch_cv_curve')}: does not reach a coverage of {beyond[0]:g}.")
        return np.asarray(np.interp(coverage, knots, cv))


def _cross(rows: pd.DataFrame, label_sets: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The cross join of the rows with the sets of labels: each row with each set in turn."""
    repeated = rows.iloc[np.repeat(np.arange(len(rows)), len(label_sets))].reset_index(drop=True)
    columns = {column: [labels[column] for labels in label_sets] * len(rows) for column in label_sets[0]}
    return repeated.assign(**columns)


def _catch_cv_curve(plan: Plan) -> tuple[list[float], list[float]] | None:
    """The coverages of the design's own curve and the CV of the catch at each, if it gives one."""
    given = plan.settings.get("catch_cv_curve")
    if given is None:
        return None
    where = plan.where("catch_cv_curve")
    if isinstance(given, pd.DataFrame):
        given = given.to_dict("list")
    are_lists = isinstance(given, Mapping) and all(isinstance(item, list) for item in given.values())
    if not are_lists or set(given) != {"coverage", "cv"} or not 1 < len(given["coverage"]) == len(given["cv"]):
        raise InputError(f"{where}: must look like {{ coverage = [0, 0.2, 1], cv = [0.6, 0.2, 0.05] }}.")
    coverage = [number(item, f"{where}.coverage") for item in given["coverage"]]
    cv = [number(item, f"{where}.cv") for item in given["cv"]]
    rises = coverage == sorted(set(coverage))
    if not rises or coverage[0] < 0 or coverage[-1] > 1 or not 0 < min(cv) <= max(cv) <= LARGEST_CV:
        raise InputError(
            f"{where}: coverage must rise within 0 to 1, and each cv lie above 0 and at most {LARGEST_CV}."
        )
    return coverage, cv
