"""The instantaneous-rates model: what it expects of returns and catch, and what follows from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.autodiff import Expr, total
from tagback.model.equations import movement, yearly
from tagback.model.equations.dynamics import Rates
from tagback.model.equations.non_mixing import with_non_mixing
from tagback.model.equations.shares import shares_of_catch
from tagback.model.equations.tags import TagRates
from tagback.model.layout import lengths
from tagback.model.layout.cells import Fleet, ReturnKind
from tagback.model.layout.layout import Layout
from tagback.model.layout.untagged import UntaggedCohorts
from tagback.model.parameters.design_rows import DesignRows, stack
from tagback.model.parameters.parameter_set import ParameterSet
from tagback.model.parameters.reported_quantity import ReportedQuantity
from tagback.study.calendar import INSTANT
from tagback.study.growth import LENGTH
from tagback.study.index import labels
from tagback.study.parameter import ParameterSetting

OF_MORTALITY = ("F", "M", "F_catch_release", "hooking_mortality", "additivity")


class RatesEquations:
    """Its `rates` run over its `steps`: those of the tagged fish, of the untagged, and of any grid of lengths."""

    def __init__(self, layout: Layout, parameters: ParameterSet) -> None:
        self.layout, self.parameters, self.settings = layout, parameters, parameters.settings
        self.areas = layout.data.areas.names
        self.fleets = [Fleet(fishery, area) for fishery, area in layout.data.areas.fished]
        cohorts, tagged_count = layout.cohorts, len(layout.tagged)

        mixed = np.ones(len(layout.steps), bool)
        mixed[:tagged_count] = ~layout.in_mixing | (self.settings.mixing_returns == "ignored")
        followed = [layout.tagged, cohorts.steps] if cohorts else [layout.tagged]
        moving = np.concatenate([movement.moves_in(steps, self.settings.movement_timing) for steps in followed])
        self.steps, self.mixed, self.moving = self._with_length_grid(layout.steps, mixed, moving)
        self.rates = self._rates()
        self.rates_of_tagged = self.rates[:tagged_count] if len(self.steps) > tagged_count else self.rates

        # Coverage acts on the tagged fish, and on the rows of the catch that count only a part of it.
        parts = [cohorts.parts_of(fleet) for fleet in self.fleets] if cohorts else []
        coverage = parameters.at("coverage", DesignRows(layout.tagged_steps, _labels(self.fleets), parts))
        self.coverage = dict(zip(self.fleets, coverage, strict=False))
        self.coverage_of_catch = dict(zip(self.fleets, coverage[len(self.fleets) :], strict=False))
        if cohorts:
            rates = self.rates[tagged_count : len(layout.steps)].of_fish()
            self.untagged = movement.follow(cohorts.steps, rates, self._recruits(cohorts))
        self.tags = self._tag_rates()
        (self.tag_survival,) = parameters.at("tag_survival", DesignRows(layout.tagging))

    def return_probabilities(self) -> dict[ReturnKind, Expr]:
        """The chance of each kind of return, in each step of each group of tagged fish."""
        tagged = self.layout.tagged
        survives_tagging = self.tag_survival[tagged.group]
        return {kind: p * survives_tagging for kind, p in self.tags.returns(tagged, self.layout.cells.kinds).items()}

    def _tag_rates(self) -> TagRates:
        layout, rates = self.layout, self.rates_of_tagged
        (retention,) = self.parameters.at("retention", DesignRows(layout.tagging))
        shedding = self._in_each_area("shedding", layout.tagged_steps)
        each_fleet = _labels(list(rates.F), with_fate="fate" in layout.data.returns.frame)
        reporting = self.parameters.at("reporting", DesignRows(layout.tagged_steps, each_fleet))
        reported: dict[tuple[Fleet, bool], Expr] = {}
        for fleet, rate in zip(rates.F, reporting, strict=True):
            coverage = self.coverage[fleet._replace(fate="kept")]
            reported[fleet, True] = coverage
            reported[fleet, False] = (1 - coverage) * rate
        rates = replace(rates, unseen=self._unseen(reported))
        if layout.before_entry.any() and "tag_survival" in self.settings.given:
            rates = rates.harmless_where(layout.before_entry)  # tag_survival is then the share that is alive at entry
        return TagRates(rates, retention[layout.tagged.group], shedding, reported)

    def _unseen(self, reported: Mapping[tuple[Fleet, bool], Expr]) -> dict[Fleet, Expr]:
        """G (1 − λ) (1 − tag_removal) (1 − h): the rate at which fish are let go unreported, and live on with a tag."""
        rates, steps, set_aside = self.rates_of_tagged, self.layout.tagged_steps, self.layout.data.set_aside
        releasing = [fleet for fleet in rates.F if fleet.fate == "released"]
        removals = self.parameters.at("tag_removal", DesignRows(steps, _labels(releasing))) if releasing else []
        unseen = {}
        for fleet, removal in zip(releasing, removals, strict=True):
            if removal.equals(1).all():
                continue
            surviving = rates.F[fleet] - rates.killing[fleet]
            share_reported = reported[fleet, True] + reported[fleet, False]
            if self.settings.allow_for_set_aside and set_aside:
                share_reported *= set_aside.recognised_share_of(steps.assign(**labels(**fleet._asdict())))
            unseen[fleet] = surviving * (1 - share_reported) * (1 - removal)
        return unseen

    def expected_catch(self, cohorts: UntaggedCohorts) -> Expr:
        """For each row of the catch table, the sum over the fleets and the steps that it counts."""
        count = len(cohorts.catches)
        by_fleet = []
        for fleet, coverage in self.coverage_of_catch.items():
            counted = cohorts.counts(fleet)
            split = np.flatnonzero(counted & cohorts.is_part)
            observed = cohorts.catches.observed.iloc[split].to_numpy(float) if len(split) else np.zeros(0)
            other_part = ((1 - coverage) * observed + coverage * (1 - observed)).sum_by(split, count)
            share = -other_part + counted.astype(float)
            by_fleet.append(self.untagged.caught[fleet][cohorts.step_row] * share[cohorts.catch_row])
        catch = total(by_fleet).sum_by(cohorts.catch_row, count)
        return catch * self.abundance_of_catch if self._from_each_catch else catch

    def derived(self) -> Iterator[ReportedQuantity]:
        """Yearly values for fish that are untagged or fully mixed, and numbers at age."""
        calendar, cohorts = self.layout.data.span.calendar, self.layout.cohorts
        if years := self._whole_years(OF_MORTALITY, self.mixed):
            seasonal = calendar.has_periods and "period" in self._columns(*OF_MORTALITY)
            yield from yearly.mortality(calendar, *years, seasonal=seasonal)
        years = self._whole_years(["movement"], self.moving) if self.rates.movement else None
        if years:
            yield from yearly.transitions(calendar, *years)
        if cohorts and not self._from_each_catch:
            new_year = cohorts.steps.since < INSTANT
            index = cohorts.steps.labels.drop(columns=calendar.columns[1:])[new_year]
            for area, numbers in self.untagged.alive.items():
                yield ReportedQuantity.without_repeats("numbers", index.assign(**labels(area=area)), numbers[new_year])

    def _rates(self) -> Rates:
        data, steps = self.layout.data, self.steps
        F = self._fishing_mortality()
        killing = dict(F)
        if "released" in data.fates:
            design = DesignRows(steps, _labels(self.fleets))
            catch_and_release = self.parameters.at("F_catch_release", design)
            hooking_mortality = self.parameters.at("hooking_mortality", design)
            for fleet, G, h in zip(self.fleets, catch_and_release, hooking_mortality, strict=True):
                releasing = fleet._replace(fate="released")
                F[releasing] = G
                killing[releasing] = h * G
        moving = {}
        if routes := data.areas.routes:
            each_route = [{"area": area, "to_area": to_area} for area, to_area in routes]
            moving = dict(zip(routes, self._during("movement", self.moving, each_route), strict=True))
        (additivity,) = self.parameters.at("additivity", DesignRows(steps))
        M = self._in_each_area("M", steps)
        return Rates(F, killing, M, moving, additivity, self.settings.seasons, self.settings.movement_timing)

    def _fishing_mortality(self) -> dict[Fleet, Expr]:
        """F for fish that have mixed and F_new for the others. With known shares, those are totals for each area."""
        data = self.layout.data
        fleets = list(dict.fromkeys(Fleet("", fleet.area) for fleet in self.fleets)) if data.shares else self.fleets
        F = dict(zip(fleets, self._during("F", self.mixed, _labels(fleets)), strict=True))
        if "F_new" in self.settings.parameters:
            for fleet, F_new in zip(fleets, self._during("F_new", ~self.mixed, _labels(fleets)), strict=True):
                F[fleet] += F_new
        if not data.shares:
            return F
        shares = shares_of_catch(data.shares, self.steps, data)
        return {fleet: F[Fleet("", fleet.area)] * share for fleet, share in shares.items()}

    def _in_each_area(self, name: str, rows: pd.DataFrame) -> dict[str, Expr]:
        values = self.parameters.at(name, DesignRows(rows, [labels(area=area) for area in self.areas]))
        return dict(zip(self.areas, values, strict=True))

    def _during(self, name: str, steps: Mask, each: Sequence[dict[str, str]]) -> list[Expr]:
        """A parameter in some of the steps, and 0 in the others."""
        rows = self.steps[steps]
        values = self.parameters.at(name, DesignRows(rows, each))
        values = with_non_mixing(values, self.parameters[name], rows, self.layout)
        return values if steps.all() else [value.placed_at(steps) for value in values]

    @property
    def _from_each_catch(self) -> bool:
        return self.settings.abundance_from == "each_catch"

    def _recruits(self, cohorts: UntaggedCohorts) -> dict[str, Expr]:
        """Each cohort's fish in each area when it is first followed; one fish, if each catch has its own abundance."""
        starts = cohorts.steps.starts.assign(new=False, _of="untagged")
        if not self._from_each_catch:
            return self._in_each_area("abundance", starts)
        (self.abundance_of_catch,) = self.parameters.at("abundance", DesignRows(cohorts.catches))
        return dict.fromkeys(self.areas, self.parameters.tape.constant(np.ones(len(starts))))

    def _columns(self, *names: str) -> list[str]:
        """The columns of the steps on which these parameters depend."""
        parameters, shares = self.parameters, self.layout.data.shares
        columns = {column for name in names if name in parameters for column in parameters[name].columns}
        if shares and "F" in names:
            columns |= set(shares.frame.columns)
        return [column for column in self.layout.steps.columns if column in columns]

    def _settings_of(self, names: Sequence[str]) -> list[ParameterSetting]:
        return [setting for name, setting in self.settings.parameters.items() if name in names]

    def _with_length_grid(self, steps: pd.DataFrame, mixed: Mask, moving: Mask) -> tuple[pd.DataFrame, Mask, Mask]:
        """The steps and their masks, with further steps at round lengths. No fish is followed through those."""
        settings, grid = self._settings_of([*OF_MORTALITY, "movement"]), self.layout.length_grid
        if not grid or not lengths.give_smooth_rates(settings):
            return steps, mixed, moving
        rows = np.flatnonzero(mixed)[np.argsort(~moving[mixed], kind="stable")]  # one that moves stands for the rest
        added, copied = grid.design_rows(steps.iloc[rows], settings, self.layout.data)
        return stack([steps, added]), np.append(mixed, mixed[rows[copied]]), np.append(moving, moving[rows[copied]])

    def _whole_years(self, names: Sequence[str], steps: Mask) -> tuple[pd.DataFrame, Rates] | None:
        """The distinct years among these steps, as these parameters tell them apart; and their periods' rates."""
        rows, settings = self.steps[self._columns(*names)], self._settings_of(names)
        if self.layout.length_grid and lengths.give_smooth_rates(settings):
            steps = steps & (np.arange(len(steps)) >= len(self.layout.steps))
        elif self.layout.length_grid and LENGTH in rows:
            rows = rows.assign(length=lengths.in_blocks(rows.length.to_numpy(), lengths.block_starts(settings)))
        index, periods = yearly.whole_years(self.layout.data.span.calendar, rows[steps])
        return (index, self.rates[np.flatnonzero(steps)[periods]].of_fish()) if len(index) else None


def _labels(fleets: Sequence[Fleet], *, with_fate: bool = False) -> list[dict[str, str]]:
    return [labels(fishery=fleet.fishery, area=fleet.area, fate=fleet.fate if with_fate else "") for fleet in fleets]
