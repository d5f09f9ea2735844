"""A fitted model's assumptions, tested against the single recaptures behind its counts."""

from typing import NamedTuple

from tagback.inference.diagnostics.alternative import refit_with
from tagback.inference.diagnostics.single_fish import daily_catches
from tagback.inference.fit import Fit
from tagback.model.layout.recaptures import counted_recaptures
from tagback.study.date_effects import FEWEST_FISH, find_departures
from tagback.verdict.dates import about_dates, timing_for
from tagback.verdict.finding import Finding
from tagback.verdict.min_days import about_early_returns
from tagback.verdict.repeats import about_tag_removal, about_tags_left_on
from tagback.verdict.tag_loss import about_tag_loss

SEASON_REFITS = 2


class RecordChecks(NamedTuple):
    """The outcome of testing a fit against the records."""

    findings: list[Finding]
    dates_were_tested: bool = False  # they are not, if they are too few


def against_records(fit: Fit, *, ends_too_late: bool) -> RecordChecks:
    """Test tag removal, tag loss, early returns and the dates of recapture.

    `ends_too_late` says that the records themselves have shown the last year to be incomplete.
    """
    model = fit.model
    recaptures = model.data.recaptures
    if recaptures is None or not fit.converged:
        return RecordChecks([])
    if model.settings.type == "brownie":
        return RecordChecks(list(about_tags_left_on(model)))
    fish = counted_recaptures(recaptures, model.layout.cells, model.settings)
    if fish.empty:
        return RecordChecks(list(about_tags_left_on(model)))
    fit.estimator.budget.begin(f"Testing {fit.name} against the records")
    findings = [
        *about_tag_removal(fit, recaptures, fish),
        *about_tag_loss(fit, fish),
        *about_early_returns(fit, recaptures),
    ]
    in_whole_years = fish[fish.caught_at < model.data.span.last_year] if ends_too_late else fish
    if in_whole_years.empty:
        return RecordChecks(findings)
    catches = daily_catches(fit, recaptures, in_whole_years, model.settings.seasons)
    departures = find_departures(catches, ends_early=not recaptures.has_own_years)
    # A fit with the wrong season has the wrong mortality too, which distorts the season that the dates seem to show.
    for _ in range(SEASON_REFITS):
        if not departures.season:
            break
        refit = refit_with(fit, timing_for(fit, recaptures, departures.season))
        if not refit:
            break
        catches = daily_catches(refit, recaptures, in_whole_years, model.settings.seasons)
        departures = find_departures(catches, ends_early=not recaptures.has_own_years)
    enough_dates = bool(catches.fish.sum() >= FEWEST_FISH)
    return RecordChecks([*about_dates(fit, recaptures, departures), *findings], enough_dates)
