"""The instantaneous-rates model: what it expects of returns and catch, and what follows from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.calculus import Expr, total
from tagback.model import lengths, movement, yearly
from tagback.model.cells import Kind
from tagback.model.cohorts import Cohorts
from tagback.model.dynamics import Gear, Rates
from tagback.model.layout import Layout
from tagback.model.parameters import Parameters
from tagback.model.rows import Rows
from tagback.model.shares import shares_of_catch
from tagback.model.tags import TagRates
from tagback.model.where import Where, labels, stack
from tagback.study.calendar import INSTANT
from tagback.study.growth import LENGTH
from tagback.study.parameter import ParameterSetting
from tagback.study.settings import Settings

OF_MORTALITY = ("F", "M", "F_catch_release", "hooking_mortality", "additivity")


class RatesModel:
    def __init__(self, layout: Layout, settings: Settings, parameters: Parameters) -> None:
        self.layout, self.settings, self.parameters = layout, settings, parameters
        data, tagged, cohorts = layout.data, len(layout.tagged), layout.cohorts
        self.areas, self.gears = data.areas.names, [Gear(*pair) for pair in data.areas.fished]
        self.mixed = np.ones(len(layout.steps), bool)
        self.mixed[:tagged] = ~layout.in_mixing | (settings.mixing_returns == "ignored")
        lives = [layout.tagged, *([cohorts.lives] if cohorts else [])]
        self.moving = np.concatenate([movement.moves_in(it, settings.movement_timing) for it in lives])
        self.steps, self.mixed, self.moving = self._with_shown_lengths(layout.steps, self.mixed, self.moving)
        self.rates = self._rates()
        self.tagged = self.rates[:tagged] if len(self.steps) > tagged else self.rates
        # Coverage acts on the tagged fish, and on the rows of the catch that count only a part of it.
        parts = [cohorts.parts_of(gear) for gear in self.gears] if cohorts else []
        coverage = parameters.at("coverage", Where(layout.tagged_steps, _labels(self.gears), parts))
        self.coverage = dict(zip(self.gears, coverage, strict=False))
        self.coverage_of_catch = dict(zip(self.gears, coverage[len(self.gears) :], strict=False))
        if cohorts:
            rates = self.rates[tagged : len(layout.steps)].of_fish()
            self.untagged = movement.follow(cohorts.lives, rates, self._recruits(cohorts))

    def return_probabilities(self) -> dict[Kind, Expr]:
        """For each step of each group of tagged fish."""
        return self.tags.returns(self.layout.tagged, self.layout.cells.kinds)

    @cached_property
    def tags(self) -> TagRates:
        layout, at, steps, rates = self.layout, self.parameters.at, self.layout.tagged_steps, self.tagged
        (retention,) = at("retention", Where(layout.tagging))
        shedding = self._in_each_area("shedding", steps)
        each = _labels(list(rates.F), fates="fate" in layout.data.returns.frame)
        reported: dict[tuple[Gear, bool], Expr] = {}
        for gear, reporting in zip(rates.F, at("reporting", Where(steps, each)), strict=True):
            coverage = self.coverage[gear._replace(fate="kept")]
            reported[gear, True], reported[gear, False] = coverage, (1 - coverage) * reporting
        rates = replace(rates, unseen=self._unseen(reported))
        if layout.before_entry.any() and "tag_survival" in self.settings.given:
            rates = rates.harmless_where(layout.before_entry)  # tag_survival is then the share that is alive at entry
        return TagRates(rates, retention[layout.tagged.group], shedding, reported)

    def _unseen(self, reported: Mapping[tuple[Gear, bool], Expr]) -> dict[Gear, Expr]:
        """G (1 − λ) (1 − tag_removal) (1 − h): the rate at which fish are let go unreported, and live on with a tag."""
        let_go, unseen = [gear for gear in self.tagged.F if gear.fate == "released"], {}
        removals = self.parameters.at("tag_removal", Where(self.layout.tagged_steps, _labels(let_go))) if let_go else []
        for gear, removal in zip(let_go, removals, strict=True):
            if not removal.equals(1).all():
                surviving = self.tagged.F[gear] - self.tagged.killing[gear]
                told = reported[gear, True] + reported[gear, False]
                if self.settings.allow_for_set_aside and (set_aside := self.layout.data.set_aside):
                    told *= set_aside.recognised_share_of(
                        self.layout.tagged_steps.assign(**_labels([gear], fates=True)[0])
                    )
                unseen[gear] = surviving * (1 - told) * (1 - removal)
        return unseen

    def expected_catch(self, cohorts: Cohorts) -> Expr:
        catches, parts = len(cohorts.catches), []
        for gear, coverage in self.coverage_of_catch.items():
            counted = cohorts.counts(gear)
            split = np.flatnonzero(counted & cohorts.is_part)
            observed = cohorts.catches.observed.iloc[split].to_numpy(float) if len(split) else np.zeros(0)
            left_out = ((1 - coverage) * observed + coverage * (1 - observed)).sum_by(split, catches)
            parts.append(self.untagged.caught[gear][cohorts.step] * (-left_out + counted.astype(float))[cohorts.catch])
        catch = total(parts).sum_by(cohorts.catch, catches)
        return catch * self.abundance_of_catch if self._from_each_catch else catch

    def derived(self) -> Iterator[Rows]:
        """Yearly values for fish that are untagged or fully mixed, and numbers at age."""
        layout, calendar = self.layout, self.layout.data.span.calendar
        columns = self._columns(*OF_MORTALITY)
        if years := self._whole_years(OF_MORTALITY, self.mixed):
            yield from yearly.mortality(calendar, *years, seasonal=calendar.has_periods and "period" in columns)
        if self.rates.movement and (years := self._whole_years(["movement"], self.moving)):
            yield from yearly.transitions(calendar, *years)
        if (cohorts := layout.cohorts) and not self._from_each_catch:
            new_year = cohorts.lives.since < INSTANT
            index = cohorts.lives.steps.drop(columns=calendar.columns[1:])[new_year]
            for area, numbers in self.untagged.alive.items():
                yield Rows.derived("numbers", index.assign(**labels(area=area)), numbers[new_year])

    @property
    def _from_each_catch(self) -> bool:
        return self.settings.abundance_from == "each_catch"

    def _recruits(self, cohorts: Cohorts) -> dict[str, Expr]:
        """Each cohort's fish in each area when it is first followed; one fish, if each catch has its own abundance."""
        starts = cohorts.lives.starts.assign(new=False, _of="untagged")
        if not self._from_each_catch:
            return self._in_each_area("abundance", starts)
        (self.abundance_of_catch,) = self.parameters.at("abundance", Where(cohorts.catches))
        return dict.fromkeys(self.areas, self.parameters.tape.constant(np.ones(len(starts))))

    def _columns(self, *names: str) -> list[str]:
        """Those of the steps on which these parameters depend."""
        parameters, shares = self.parameters, self.layout.data.shares
        columns = {column for name in names if name in parameters for column in parameters[name].columns}
        columns |= set(shares.frame.columns) if shares and "F" in names else set()
        return [column for column in self.layout.steps.columns if column in columns]

    def _settings_of(self, names: Sequence[str]) -> list[ParameterSetting]:
        return [it for name, it in self.settings.parameters.items() if name in names]

    def _with_shown_lengths(self, steps: pd.DataFrame, mixed: Mask, moving: Mask) -> tuple[pd.DataFrame, Mask, Mask]:
        """Further steps, in which nobody is followed, give the yearly values at round lengths."""
        settings, shown = self._settings_of([*OF_MORTALITY, "movement"]), self.layout.shown
        if not shown or not lengths.give_smooth_rates(settings):
            return steps, mixed, moving
        rows = np.flatnonzero(mixed)[np.argsort(~moving[mixed], kind="stable")]  # one that moves stands for the rest
        added, copied = shown.places(steps.iloc[rows], settings, self.layout.data)
        return stack([steps, added]), np.append(mixed, mixed[rows[copied]]), np.append(moving, moving[rows[copied]])

    def _whole_years(self, names: Sequence[str], steps: Mask) -> tuple[pd.DataFrame, Rates] | None:
        places, settings = self.steps[self._columns(*names)], self._settings_of(names)
        if self.layout.shown and lengths.give_smooth_rates(settings):
            steps = steps & (np.arange(len(steps)) >= len(self.layout.steps))
        elif self.layout.shown and LENGTH in places:
            places = places.assign(length=lengths.in_blocks(places.length.to_numpy(), lengths.block_starts(settings)))
        index, rows = yearly.whole_years(self.layout.data.span.calendar, places[steps])
        return (index, self.rates[np.flatnonzero(steps)[rows]].of_fish()) if len(index) else None

    def _rates(self) -> Rates:
        data, steps, at, gears = self.layout.data, self.steps, self.parameters.at, self.gears
        # With known shares, F is that of all an area's fisheries together.
        takers = list(dict.fromkeys(Gear("", gear.area) for gear in gears)) if data.shares else gears
        F = dict(zip(takers, self._during("F", self.mixed, _labels(takers)), strict=True))
        if "F_new" in self.settings.parameters:
            F = {
                it: F[it] + new for it, new in zip(F, self._during("F_new", ~self.mixed, _labels(takers)), strict=True)
            }
        if data.shares:
            F = {
                gear: F[Gear("", gear.area)] * share
                for gear, share in shares_of_catch(data.shares, steps, data).items()
            }
        killing = dict(F)
        if "released" in data.fates:
            where = Where(steps, _labels(gears))
            for gear, rate, dying in zip(
                gears, at("F_catch_release", where), at("hooking_mortality", where), strict=True
            ):
                let_go = gear._replace(fate="released")
                F[let_go], killing[let_go] = rate, dying * rate
        routes = [{"area": area, "to_area": to_area} for area, to_area in data.areas.routes]
        moving = (
            dict(zip(data.areas.routes, self._during("movement", self.moving, routes), strict=True)) if routes else {}
        )
        (additivity,) = at("additivity", Where(steps))
        M = self._in_each_area("M", steps)
        return Rates(F, killing, M, moving, additivity, self.settings.seasons, self.settings.movement_timing)

    def _in_each_area(self, name: str, places: pd.DataFrame) -> dict[str, Expr]:
        values = self.parameters.at(name, Where(places, [labels(area=area) for area in self.areas]))
        return dict(zip(self.areas, values, strict=True))

    def _during(self, name: str, steps: Mask, each: Sequence[dict[str, str]]) -> list[Expr]:
        """A parameter in some of the steps, and 0 in the others."""
        values = self.parameters.at(name, Where(self.steps[steps], each))
        return values if steps.all() else [it.sum_by(np.flatnonzero(steps), len(steps)) for it in values]


def _labels(gears: Sequence[Gear], *, fates: bool = False) -> list[dict[str, str]]:
    return [labels(fishery=gear.fishery, area=gear.area, fate=gear.fate * fates) for gear in gears]
