"""The instantaneous-rates model: what it expects of returns and catch, and what follows from it."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.calculus import Expr, total
from tagback.errors import InputError
from tagback.model import dynamics
from tagback.model.cells import Kind
from tagback.model.cohorts import Cohorts
from tagback.model.layout import Layout
from tagback.model.parameter import Rows
from tagback.model.parameters import Parameters
from tagback.model.places import describe, in_fishery
from tagback.model.yearly import yearly_values
from tagback.study.data import Data
from tagback.study.numbers import ROUNDING
from tagback.study.settings import Settings
from tagback.tables import Table


class RatesModel:
    def __init__(self, layout: Layout, settings: Settings, parameters: Parameters) -> None:
        self.layout, self.settings, self.parameters = layout, settings, parameters
        tagged, cohorts = len(layout.tagged), layout.cohorts
        self.mixed = np.ones(len(layout.steps), bool)
        self.mixed[:tagged] = ~layout.in_mixing | (settings.mixing_returns == "ignored")
        self.rates = self._rates()
        self.tagged = self.rates[:tagged] if cohorts else self.rates
        self.coverage, self.coverage_of_catch = self._coverage()
        if cohorts:
            self.untagged = dynamics.advance(cohorts.lives, self.rates[tagged:].of_fish())
            starts = cohorts.lives.starts.assign(new=False, _of="untagged")
            (self.abundance,) = parameters.at("abundance", [cohorts.catches if self._from_each_catch else starts])

    def return_probabilities(self) -> dict[Kind, Expr]:
        """For each step of each group of tagged fish."""
        layout, data, at = self.layout, self.layout.data, self.parameters.at
        (retention,), (shedding,) = at("retention", [layout.tagging]), at("shedding", [layout.tagged_steps])
        caught = dynamics.caught_with_a_tag(layout.tagged, self.tagged, retention[layout.tagged.group], shedding)
        gears = list(product(data.fisheries, data.fates))
        fished = [in_fishery(layout.tagged_steps, name, fate * ("fate" in data.returns.frame)) for name, fate in gears]
        parts = {}
        for (fishery, fate), reporting in zip(gears, at("reporting", fished), strict=True):
            p, coverage = caught[fishery, fate], self.coverage[fishery]
            parts[fishery, fate, True] = p * coverage
            parts[fishery, fate, False] = p * ((1 - coverage) * reporting)
        return {
            kind: total(p for part, p in parts.items() if all(k in (None, v) for k, v in zip(kind, part, strict=True)))
            for kind in layout.cells.kinds
        }

    def expected_catch(self, cohorts: Cohorts) -> Expr:
        caught, catches, shares = dynamics.caught(cohorts.lives, self.untagged), len(cohorts.catches), []
        for fishery, coverage in self.coverage_of_catch.items():
            counted = cohorts.catch_of(fishery)
            split = np.flatnonzero(counted & cohorts.is_part)
            observed = cohorts.catches.observed.iloc[split].to_numpy(float) if len(split) else np.zeros(0)
            left_out = ((1 - coverage) * observed + coverage * (1 - observed)).sum_by(split, catches)
            shares.append(caught[fishery, "kept"][cohorts.step] * (-left_out + counted.astype(float))[cohorts.catch])
        abundance = self.abundance[cohorts.catch if self._from_each_catch else cohorts.lives.group[cohorts.step]]
        return (total(shares) * abundance).sum_by(cohorts.catch, catches)

    def derived(self) -> Iterator[Rows]:
        """Yearly values for fish that are untagged or fully mixed, and numbers at age."""
        layout, rows = self.layout, np.flatnonzero(self.mixed)
        if len(rows):
            yield from yearly_values(layout.data, layout.steps.iloc[rows][self._columns()], self.rates[rows].of_fish())
        if (cohorts := layout.cohorts) and not self._from_each_catch:
            lives = cohorts.lives
            numbers = self.abundance[lives.group] * dynamics.alive(lives, self.untagged)
            index = lives.steps.drop(columns=lives.calendar.columns[1:])
            yield Rows.derived("numbers", index[lives.since == 0], numbers[lives.since == 0])

    @property
    def _from_each_catch(self) -> bool:
        return self.settings.abundance_from == "each_catch"

    def _columns(self) -> list[str]:
        """Those on which the fish's own rates depend."""
        names, parameters = ("F", "M", "F_catch_release", "hooking_mortality", "additivity"), self.parameters
        columns = {column for name in names if name in parameters for column in parameters[name].columns}
        columns |= set(self.layout.data.shares.frame.columns) if self.layout.data.shares else set()
        return [column for column in self.layout.steps.columns if column in columns]

    def _rates(self) -> dynamics.Rates:
        data, steps, at = self.layout.data, self.layout.steps, self.parameters.at
        fished = [steps] if data.shares else [in_fishery(steps, fishery) for fishery in data.fisheries]
        F = [0 * self.parameters.tape.constant(np.zeros(len(steps)))] * len(fished)
        for name, rows in (("F", np.flatnonzero(self.mixed)), ("F_new", np.flatnonzero(~self.mixed))):
            if name in self.settings.parameters:
                parts = at(name, [places.iloc[rows] for places in fished])
                F = [rate + part.sum_by(rows, len(steps)) for rate, part in zip(F, parts, strict=True)]
        if data.shares:
            F = [F[0] * share for share in _shares(data.shares, steps, data).values()]
        taking = {(fishery, "kept"): rate for fishery, rate in zip(data.fisheries, F, strict=True)}
        killing = dict(taking)
        if "released" in data.fates:
            fished = [in_fishery(steps, fishery) for fishery in data.fisheries]
            rates = zip(data.fisheries, at("F_catch_release", fished), at("hooking_mortality", fished), strict=True)
            for fishery, rate, hooking_mortality in rates:
                taking[fishery, "released"], killing[fishery, "released"] = rate, hooking_mortality * rate
        (M,), (additivity,) = at("M", [steps]), at("additivity", [steps])
        return dynamics.Rates(taking, killing, M, additivity, self.settings.seasons)

    def _coverage(self) -> tuple[dict[str, Expr], dict[str, Expr]]:
        """By fishery: at the tagged fish's steps, and at the rows of the catch that count only a part of it."""
        layout, cohorts, fisheries = self.layout, self.layout.cohorts, self.layout.data.fisheries
        places = [in_fishery(layout.tagged_steps, fishery) for fishery in fisheries]
        if cohorts:
            catches = cohorts.catches.drop(columns="observed", errors="ignore")
            places += [in_fishery(catches[cohorts.catch_of(name) & cohorts.is_part], name) for name in fisheries]
        values = self.parameters.at("coverage", places)
        return dict(zip(fisheries, values, strict=False)), dict(zip(fisheries, values[len(fisheries) :], strict=False))


def _shares(table: Table, steps: pd.DataFrame, data: Data) -> Mapping[str, Floats]:
    """Each fishery's share of the catch in each step; rounded shares are scaled to add up to 1."""
    keys, fisheries = [name for name in (*data.span.calendar.columns, "age") if name in table.frame], data.fisheries
    if "age" in keys and ("age" not in steps or steps.age.isna().any()):
        raise InputError(f"{table.name}: gives shares by age, but the releases have no ages.")
    wide = table.frame.assign(_all=0).pivot_table("share", ["_all", *keys], "fishery", fill_value=0)
    wide = wide.reindex(columns=list(fisheries), fill_value=0)
    found = steps[keys].assign(_all=0).join(wide.add_prefix("share "), on=["_all", *keys])
    shares = np.nan_to_num(found.iloc[:, -len(fisheries) :].to_numpy(float))
    whole = shares.sum(axis=1)
    for row in np.flatnonzero(np.abs(whole - 1) > ROUNDING * len(fisheries)):
        cell = describe(steps[keys].iloc[row].to_dict())
        raise InputError(
            f"{table.name}: the shares{' for ' + cell if cell else ''} add up to {whole[row]:g}, not to 1."
        )
    return dict(zip(fisheries, shares.T / whole, strict=True))
