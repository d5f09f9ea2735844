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

REFITS = 2


class Tested(NamedTuple):
    findings: list[Finding]
    dates: bool = False  # whether there were enough to test


def against_records(fit: Fit, *, ends_too_late: bool) -> Tested:
    """`ends_too_late` says that the records themselves have shown the last year to be incomplete."""
    model, recaptures = fit.model, fit.model.data.recaptures
    if recaptures is None or not fit.converged:
        return Tested([])
    if (
        model.settings.type == "brownie"
        or (fish := counted_recaptures(recaptures, model.layout.cells, model.settings)).empty
    ):
        return Tested(list(about_tags_left_on(model)))
    fit.estimator.work.doing = f"Testing {fit.name} against the records"
    findings = [
        *about_tag_removal(fit, recaptures, fish),
        *about_tag_loss(fit, fish),
        *about_early_returns(fit, recaptures),
    ]
    whole_years = fish[fish.caught_at < model.data.span.last_year] if ends_too_late else fish
    if whole_years.empty:
        return Tested(findings)
    catches = daily_catches(fit, recaptures, whole_years, model.settings.seasons)
    found = find_departures(catches, ends_early=not recaptures.has_own_years)
    # A fit with the wrong season has the wrong mortality too, which distorts the season that the dates seem to show.
    for _ in range(REFITS):
        if not found.season or not (refit := refit_with(fit, timing_for(fit, recaptures, found.season))):
            break
        catches = daily_catches(refit, recaptures, whole_years, model.settings.seasons)
        found = find_departures(catches, ends_early=not recaptures.has_own_years)
    return Tested([*about_dates(fit, recaptures, found), *findings], bool(catches.fish.sum() >= FEWEST_FISH))
