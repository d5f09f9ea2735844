"""A fitted model's assumptions, tested against the single recaptures behind its counts."""

from typing import NamedTuple

from tagback.inference.alternative import refit_with
from tagback.inference.fitted import Fit
from tagback.inference.single_fish import daily_catches
from tagback.model.recaptured import counted_recaptures
from tagback.study.date_effects import FEWEST_FISH, find_departures
from tagback.verdict.dates import about_dates, timing_for
from tagback.verdict.entry import about_early_returns
from tagback.verdict.finding import Finding
from tagback.verdict.repeats import about_tag_removal, about_tags_left_on
from tagback.verdict.tag_loss import about_tag_loss

SEASON_REFITS = 2


class Tested(NamedTuple):
    """The outcome of testing a fit against the records."""

    findings: list[Finding]
    dates: bool = False  # whether there were enough dates of recapture to test


def against_records(fit: Fit, *, ends_too_late: bool) -> Tested:
    """Test tag removal, tag loss, early returns and the dates of recapture.

    `ends_too_late` says that the records themselves have shown the last year to be incomplete.
    """
    model = fit.model
    recaptures = model.data.recaptures
    if recaptures is None or not fit.converged:
        return Tested([])
    if model.settings.type == "brownie":
        return Tested(list(about_tags_left_on(model)))
    fish = counted_recaptures(recaptures, model.layout.cells, model.settings)
    if fish.empty:
        return Tested(list(about_tags_left_on(model)))
    fit.estimator.work.doing = f"Testing {fit.name} against the records"
    findings = [
        *about_tag_removal(fit, recaptures, fish),
        *about_tag_loss(fit, fish),
        *about_early_returns(fit, recaptures),
    ]
    in_whole_years = fish[fish.caught_at < model.data.span.last_year] if ends_too_late else fish
    if in_whole_years.empty:
        return Tested(findings)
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
    return Tested([*about_dates(fit, recaptures, departures), *findings], enough_dates)
