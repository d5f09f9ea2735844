"""What became of the records behind the tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from tagback.errors import listing
from tagback.model.places import describe
from tagback.study.calendar import DAY, INSTANT
from tagback.study.data import Data
from tagback.study.set_aside import NO_REASON, OF_DATA, Caution, SetAside
from tagback.study.settings import Settings
from tagback.study.unknown_fates import about_unknown_fates
from tagback.verdict.finding import Finding, in_a_series

MATTERS = 0.05  # of the recaptures; F is too low by about the share that is set aside


def about_account(data: Data, models: Mapping[str, Settings], cautions: Sequence[Caution]) -> Iterator[Finding]:
    for caution in (it for it in cautions if it.check != "unknown_fates"):
        if caution.check == "own_clock":
            yield from _own_clock(caution, data, models)
        elif caution.check not in OF_DATA and (caution.check != "incomplete_end" or ends_too_late(data, [caution])):
            yield Finding("records", "warning", caution.message, caution.next_step)
    if data.set_aside and data.set_aside.lost:
        yield _set_aside(data.set_aside, data, models)
        yield from _without_a_complete_record(data.set_aside)
    message, lacking = about_unknown_fates(data.returns.frame)
    if message and not lacking:
        yield Finding("unknown_fates", "note", message)
    elif message:
        step = next((it.next_step for it in cautions if it.check == "unknown_fates"), "Give them a fate, if you can.")
        yield Finding("unknown_fates", "warning", message, step)


def ends_too_late(data: Data, cautions: Iterable[Caution]) -> bool:
    """Whether the study runs on after the day on which its records seem to stop."""
    return any(it.check == "incomplete_end" and data.span.end > it.limit + 2 * DAY for it in cautions)


def _set_aside(lost: SetAside, data: Data, models: Mapping[str, Settings]) -> Finding:
    reasons = sorted(lost.reasons.items(), key=lambda it: -it[1])
    why = f" The reasons are {listing(f'{reason} ({fish:.10g})' for reason, fish in reasons)}."
    why *= NO_REASON not in lost.reasons
    most, allowance = lost.share, f"every chance of a return is multiplied by {lost.usable_share:.3f}"
    if lost.varies_by:
        returns = data.returns.frame[data.returns.frame.returned > 0]
        shares = returns.assign(_share=1 - lost.usable_share_of(returns)).sort_values("_share")
        least, most = shares["_share"].iloc[[0, -1]]
        worst = describe(shares[lost.varies_by].iloc[-1].to_dict())
        why += f" They are not spread evenly: their share runs from {least:.0%} to {most:.0%}, for {worst}."
        allowance = f"each chance of a return is multiplied by the usable share of its {in_a_series(lost.varies_by)}"
    if not (unaware := [name for name, settings in models.items() if not settings.allow_for_set_aside]):
        message = (
            f"{lost.count()}{why} They are allowed for: {allowance}. That takes them to be real, and to be like the "
            "others in whatever their records do not tell."
        )
        return Finding("set_aside", "note", message)
    some = f" They are not allowed for in {listing(map(repr, unaware))}." * (len(unaware) < len(models))
    # Brownie's Models 0 to 3 are fitted only while the study names no model.
    brownie = all(settings.type == "brownie" for settings in models.values())
    return Finding(
        "set_aside",
        "warning" if max(lost.share, most) > MATTERS else "note",
        lost.describe() + why + some,
        f"Correct the records, or add allow_for_set_aside = true under [model].{lost.unless_foreign}"
        + ' If the study has no [model] yet, add type = "brownie" there too.' * brownie,
    )


def _without_a_complete_record(lost: SetAside) -> Iterator[Finding]:
    places = [describe(dict(zip(loss.keys, labels, strict=True))) for loss in lost.losses for labels in loss.hidden]
    if places := [place for place in dict.fromkeys(places) if place]:
        yield Finding(
            "set_aside",
            "warning",
            f"All the recaptures of {'; '.join(places[:6])} are set aside, so no allowance can show that fishing. If a "
            "whole fishery is missing, its catch counts as natural mortality.",
            "Correct those records; set_aside.csv lists them.",
        )


def _own_clock(caution: Caution, data: Data, models: Mapping[str, Settings]) -> Iterator[Finding]:
    """With max_days, a year of the tables is not one of the calendar."""
    span = data.span
    steps = span.last_step - int(span.calendar.first_step(data.releases.frame).min()) + 1
    if min(span.follow or steps, steps) / span.calendar.per_year > caution.limit + INSTANT:
        message = f"{caution.message} This study follows them for longer, so its rates are wrong."
        yield Finding("records", "problem", message, caution.next_step)
    if span.calendar.has_periods:  # tables from a version that gave each fish its own periods too
        message = f"{caution.message} So a rate by period is not that of the season."
        yield Finding("records", "warning", message, "Run tabulate again, which keeps the calendar's periods.")
    by_calendar = [name for name in data.tables if name in ("catch", "shares", "covariates")]
    by_calendar += ["timing"] * any(it.given.get("timing", "continuous") != "continuous" for it in models.values())
    if by_calendar:
        message = f"{caution.message} So they do not match the calendar of {listing(by_calendar)}."
        yield Finding(
            "records", "warning", message, "Add periods = 4 under [records], and the study keeps the calendar."
        )
