"""What a fitted model expects of single recaptured fish, each followed from its own date of release.

The equations are the model's own. They are worked out on plain numbers, the fitted rates of the fish's release.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.autodiff import Expr, Program, Tape, concatenate
from tagback.inference.fit import Fit
from tagback.model.equations.dynamics import effort
from tagback.model.equations.movement import moves_in
from tagback.model.equations.rates import RatesEquations
from tagback.model.equations.tags import TagRates
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.study.calendar import INSTANT
from tagback.study.date_effects import DAYS, STRAYS, Catches, beside_an_edge, daily_effort
from tagback.study.index import label_keys
from tagback.study.recaptures import FISH, Recaptures, day_of, evenly_thinned
from tagback.study.timing import Season
from tagback.tables import label_key

PARTS_OF_A_YEAR = 24  # within each of which a fish's chance of being caught is taken as even
FEWEST_FOLLOWED, MOST_FOLLOWED, MOST_VALUES = 300, 4000, 400_000
BETWEEN_STAGES, FAR_APART = 10, 10_000  # in years: gaps that keep unlike rows apart when all are put on one line


def daily_catches(fit: Fit, recaptures: Recaptures, fish: pd.DataFrame, tested: Sequence[Season]) -> Catches:
    """The day on which each fish was caught, and its exposure on each day of that year.

    The effort is that of the `tested` seasons, and all else is the fit's. Days of the mixing period are left out, since
    the rate that the model gives them is not in question.
    """
    model, layout = fit.model, fit.model.layout
    fisheries = model.data.fisheries
    per_year = model.data.span.calendar.per_year
    fish = _few_enough(fit, fish, (fish.caught_at - fish.release_year.astype(float)) * per_year + PARTS_OF_A_YEAR)
    rows = fish["_row"].to_numpy()
    year = np.floor(fish.caught_at.to_numpy())
    last_steps = np.minimum(layout.cells.last_steps[rows], (year.astype(np.int64) + 1) * per_year - 1)
    steps = layout.follow(rows, fish["_time"].to_numpy(), last_steps)
    steps = steps.cut(year[steps.group] + part / PARTS_OF_A_YEAR for part in range(PARTS_OF_A_YEAR))
    steps = _within_seasons(fit, steps)

    tags, efforts = _fitted_rates(fit, steps, _nearest_model_rows(fit, steps, rows))
    chance = np.zeros(len(steps))
    for kind, p in tags.returns(steps, layout.cells.kinds).items():
        is_of_kind = np.ones(len(fish), bool)
        for column, label in kind.labels().items():
            if column in recaptures.of_kind:
                is_of_kind &= label_keys(fish, column) == label_key(label, column)
        chance += is_of_kind[steps.group] * p.constant_part / efforts[kind.fishery or fisheries[0]]
    at_liberty = steps.middle - steps.began
    mixing = model.settings.mixing.covers(layout.cells.used[rows][steps.group], steps.elapsed, at_liberty)
    chance[mixing | (at_liberty < layout.years_before_entry)] = 0

    # From the rows of the steps to the days of each fish's last year.
    midday = (np.arange(DAYS) + 0.5) / DAYS
    starts = steps.group * FAR_APART + (steps.year + steps.since - year[steps.group])
    ends = starts + (steps.until - steps.since)
    times = np.arange(len(fish))[:, None] * FAR_APART + midday
    row = np.searchsorted(starts, times) - 1
    exposure = np.where((row >= 0) & (times <= ends[row]), chance[row], 0)
    exposure[:, beside_an_edge(tested)] = 0

    day = day_of(fish.caught_at.to_numpy())
    fishery = recaptures.fishery_of(fish, fisheries)
    kept = (exposure[np.arange(len(fish)), day] > 0) & (fishery >= 0)
    told_apart = fisheries if "fishery" in recaptures.of_kind else fisheries[:1]
    return Catches(
        exposure[kept],
        np.array([daily_effort(tested, name) for name in told_apart]),
        day[kept],
        fish[FISH].to_numpy(float)[kept],
        fishery[kept],
        ((steps.began[steps.is_first] - year) * DAYS)[kept],
        (year == model.data.span.last_year)[kept],
    )


def second_reports(fit: Fit, recaptures: Recaptures, fish: pd.DataFrame) -> tuple[float, float]:
    """Of these fish, which anglers released: those reported again, and those expected if every tag stayed on."""
    model, layout, span = fit.model, fit.model.layout, fit.model.data.span
    rows = fish["_row"].to_numpy()
    ends = np.minimum(span.end, fish.release_year.to_numpy(float) + fish["_time"].to_numpy() + span.longest)
    again = np.nan_to_num(fish.seen_again_at.to_numpy(float), nan=span.end + 1)
    observed = fish[FISH][(again < ends) & (span.calendar.step_at(again) <= layout.cells.last_steps[rows])].sum()

    some = _few_enough(fit, fish, layout.cells.last_steps[rows] - span.calendar.first_step(layout.cells.rows)[rows] + 1)
    rows, caught = some["_row"].to_numpy(), some.caught_at.to_numpy()
    whole = layout.follow(rows, some["_time"].to_numpy(), layout.cells.last_steps[rows])
    whole = _within_seasons(fit, whole.cut([caught[whole.group]]))
    steps, kept = whole.after(caught)
    if "tags" in steps.labels:
        present = some.tags_present.to_numpy(float)[steps.group]
        steps = replace(steps, labels=steps.labels.assign(tags=np.where(np.isnan(present), steps.labels.tags, present)))
    tags, _ = _fitted_rates(fit, steps, _nearest_model_rows(fit, whole, rows)[kept])
    areas = None
    if "area" in recaptures.of_kind:
        name_of_key = {label_key(name): name for name in model.data.areas.names}
        areas = pd.Series(label_keys(some, "area")).map(name_of_key).to_numpy()
    kinds = [kind for kind in layout.cells.kinds if not kind.is_of_unknown_fate]
    returns = replace(tags, retention=tags.retention.lift(1)).returns(steps, kinds, areas)
    chance = np.bincount(steps.group, np.sum([p.constant_part for p in returns.values()], axis=0))

    hooking = model.parameters["hooking_mortality"].values
    share = 1 - float(Program(hooking).values(fit.x).mean())
    if model.settings.allow_for_set_aside and model.data.set_aside:
        share *= model.data.set_aside.usable_share
    return float(observed), float(np.average(chance, weights=some[FISH]) * fish[FISH].sum() * share)


def fitted_numbers(fit: Fit, rows: Ints) -> TagRates:
    """The rates of these rows of the tagged fish, as constants."""
    assert isinstance(fit.model.equations, RatesEquations)
    distinct, position = np.unique(rows, return_inverse=True)
    wanted: list[Expr] = []

    def noted(rate: Expr) -> Expr:
        wanted.append(rate[distinct])
        return rate

    fit.model.equations.tags.with_each(noted)
    values = iter(Program(concatenate(wanted)).values(fit.x).reshape(len(wanted), -1))
    tape = Tape()
    return fit.model.equations.tags.with_each(lambda rate: tape.constant(next(values)[position]))


def _few_enough(fit: Fit, fish: pd.DataFrame, rows_of_each: pd.Series | Ints) -> pd.DataFrame:
    """As many of the fish as can be followed at little cost."""
    areas = fit.model.data.areas
    rows = float(np.mean(rows_of_each)) + len(fit.model.settings.seasons)
    values_of_each = rows * (len(areas.fished) * len(fit.model.data.fates) + len(areas.names) ** 2 / 2 + rows / 50)
    return evenly_thinned(fish, int(np.clip(MOST_VALUES / values_of_each, FEWEST_FOLLOWED, MOST_FOLLOWED)))


def _within_seasons(fit: Fit, steps: CohortSteps) -> CohortSteps:
    return steps.cut(np.add(steps.year, season.start) for season in fit.model.settings.seasons)


def _nearest_model_rows(fit: Fit, steps: CohortSteps, rows: Ints) -> Ints:
    """For each row of these steps, the model's row of the same release and step that is nearest in time at liberty."""
    layout, tagged = fit.model.layout, fit.model.layout.tagged
    first = min(tagged.step.min(), steps.step.min())
    step_count = np.ptp(np.append(tagged.step, steps.step)) + 1

    def position(steps: CohortSteps, release_rows: Ints) -> Floats:
        """A place on one line: by release, then by step, then by stage, then by time at liberty."""
        release_and_step = release_rows * step_count + steps.step - first
        stage = layout.stages_passed(steps, release_rows)
        return np.asarray(release_and_step * FAR_APART + stage * BETWEEN_STAGES + steps.middle - steps.began)

    theirs = position(tagged, layout.row_of_step)
    ours = position(steps, layout.cells.used[rows][steps.group])
    order = np.argsort(theirs)
    return np.asarray(order[np.searchsorted((theirs[order][1:] + theirs[order][:-1]) / 2, ours)])


def _fitted_rates(fit: Fit, steps: CohortSteps, model_rows: Ints) -> tuple[TagRates, dict[str, Floats]]:
    """The rates with the seasons worked into F, as no row spans two; and each fishery's effort, which is never 0."""
    tags, fisheries = fitted_numbers(fit, model_rows), fit.model.data.fisheries
    rates = tags.rates
    years = np.maximum(steps.until - steps.since, INSTANT)
    efforts = {name: effort(steps, rates.seasons, name) + STRAYS * years for name in fisheries}
    F, killing, unseen = (
        {fleet: rate * (efforts[fleet.fishery] / years) for fleet, rate in each.items()}
        for each in (rates.F, rates.killing, rates.unseen)
    )
    moving = moves_in(steps, rates.movement_timing).astype(float)
    movement = {route: rate * moving for route, rate in rates.movement.items()}
    even = [Season(0, 1, dict.fromkeys(fisheries, 1))]
    rates = replace(rates, F=F, killing=killing, unseen=unseen, movement=movement, seasons=even)
    return replace(tags, rates=rates), efforts
