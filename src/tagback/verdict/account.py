"""Findings on the tabulation of per-tag records: its warnings, and the recaptures that it set aside."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from tagback.errors import listing
from tagback.study.calendar import DAY, INSTANT
from tagback.study.data import Data
from tagback.study.index import describe
from tagback.study.set_aside import NO_REASON, OF_DATA, Caution, SetAside
from tagback.study.settings import Settings
from tagback.study.unknown_fates import about_unknown_fates
from tagback.verdict.finding import Finding, in_a_series

SHARE_THAT_MATTERS = 0.05  # of the recaptures; F is too low by about the share that is set aside


def about_account(data: Data, models: Mapping[str, Settings], cautions: Sequence[Caution]) -> Iterator[Finding]:
    """The tabulation's warnings that apply to this study, and what is lost through faulty or incomplete records."""
    for caution in cautions:
        if caution.check == "unknown_fates" or caution.check in OF_DATA:
            continue
        if caution.check == "own_clock":
            yield from _years_since_release(caution, data, models)
        elif caution.check != "incomplete_end" or ends_too_late(data, [caution]):
            yield Finding("records", "warning", caution.message, caution.next_step)
    if data.set_aside and data.set_aside.lost:
        yield _set_aside(data.set_aside, data, models)
        yield from _wholly_set_aside(data.set_aside)
    message, missing_fate = about_unknown_fates(data.returns.frame)
    if message and not missing_fate:
        yield Finding("unknown_fates", "note", message)
    elif message:
        steps = (caution.next_step for caution in cautions if caution.check == "unknown_fates")
        yield Finding("unknown_fates", "warning", message, next(steps, "Give them a fate, if you can."))


def ends_too_late(data: Data, cautions: Iterable[Caution]) -> bool:
    """Whether the study runs on after the day on which its records seem to stop."""
    return any(caution.check == "incomplete_end" and data.span.end > caution.limit + 2 * DAY for caution in cautions)


def _set_aside(lost: SetAside, data: Data, models: Mapping[str, Settings]) -> Finding:
    """How many recaptures are set aside and why, and whether the models allow for them."""
    details = ""
    if NO_REASON not in lost.reasons:
        reasons = sorted(lost.reasons.items(), key=lambda item: -item[1])
        details = f" The reasons are {listing(f'{reason} ({fish:.10g})' for reason, fish in reasons)}."
    highest_share = lost.share
    allowance = f"every chance of a return is multiplied by {lost.usable_share:.3f}"
    if lost.varies_by:
        returns = data.returns.frame[data.returns.frame.returned > 0]
        shares = returns.assign(_share=1 - lost.usable_share_of(returns)).sort_values("_share")
        lowest_share, highest_share = shares["_share"].iloc[[0, -1]]
        worst = describe(shares[lost.varies_by].iloc[-1].to_dict())
        details += (
            f" They are not spread evenly: their share runs from {lowest_share:.0%} to {highest_share:.0%}, "
            f"for {worst}."
        )
        allowance = f"each chance of a return is multiplied by the usable share of its {in_a_series(lost.varies_by)}"

    without_allowance = [name for name, settings in models.items() if not settings.allow_for_set_aside]
    if not without_allowance:
        message = (
            f"{lost.count()}{details} They are allowed for: {allowance}. That takes them to be real, and to be like "
            "the others in whatever their records do not tell."
        )
        return Finding("set_aside", "note", message)
    if len(without_allowance) < len(models):
        details += f" They are not allowed for in {listing(map(repr, without_allowance))}."
    step = f"Correct the records, or add allow_for_set_aside = true under [model].{lost.unless_foreign}"
    # Brownie's Models 0 to 3 are fitted only while the study names no model.
    if all(settings.type == "brownie" for settings in models.values()):
        step += ' If the study has no [model] yet, add type = "brownie" there too.'
    matters = max(lost.share, highest_share) > SHARE_THAT_MATTERS
    return Finding("set_aside", "warning" if matters else "note", lost.describe() + details, step)


def _wholly_set_aside(lost: SetAside) -> Iterator[Finding]:
    """The fisheries, years and so on of which no recapture is usable."""
    places = [describe(dict(zip(loss.keys, labels, strict=True))) for loss in lost.losses for labels in loss.hidden]
    if places := [place for place in dict.fromkeys(places) if place]:
        yield Finding(
            "set_aside",
            "warning",
            f"All the recaptures of {'; '.join(places[:6])} are set aside, so no allowance can show that fishing. If a "
            "whole fishery is missing, its catch counts as natural mortality.",
            "Correct those records; set_aside.csv lists them.",
        )


def _years_since_release(caution: Caution, data: Data, models: Mapping[str, Settings]) -> Iterator[Finding]:
    """What goes wrong when, under max_days, the tables count years from each release and not by the calendar."""
    span = data.span
    steps = span.last_step - int(span.calendar.first_step(data.releases.frame).min()) + 1
    years_followed = min(span.follow or steps, steps) / span.calendar.per_year
    if years_followed > caution.limit + INSTANT:
        message = f"{caution.message} This study follows them for longer, so its rates are wrong."
        yield Finding("records", "problem", message, caution.next_step)
    if span.calendar.has_periods:  # tables from a version that gave each fish its own periods too
        message = f"{caution.message} So a rate by period is not that of the season."
        yield Finding("records", "warning", message, "Run tabulate again, which keeps the calendar's periods.")
    by_calendar = [name for name in data.tables if name in ("catch", "shares", "covariates")]
    if any(settings.given.get("timing", "continuous") != "continuous" for settings in models.values()):
        by_calendar.append("timing")
    if by_calendar:
        message = f"{caution.message} So they do not match the calendar of {listing(by_calendar)}."
        yield Finding(
            "records", "warning", message, "Add periods = 4 under [records], and the study keeps the calendar."
        )
