"""What became of the records behind the tables."""

from collections.abc import Iterable, Iterator, Mapping

from tagback.errors import listing
from tagback.study.calendar import INSTANT
from tagback.study.data import Data
from tagback.study.set_aside import NO_REASON, Caution, SetAside
from tagback.study.settings import Settings
from tagback.study.span import Span
from tagback.verdict.finding import Finding

MATTERS = 0.05  # of the recaptures; F is too low by about the share that is set aside


def about_account(data: Data, models: Mapping[str, Settings], cautions: Iterable[Caution]) -> Iterator[Finding]:
    for caution in cautions:
        if caution.check == "own_clock":
            yield from _own_clock(caution, data, models)
        elif caution.check != "incomplete_end" or _end_in_years(data.span) > caution.limit + INSTANT:
            yield Finding("records", "warning", caution.message, caution.next_step)
    if data.set_aside and data.set_aside.lost:
        yield _set_aside(data.set_aside, models)


def _set_aside(lost: SetAside, models: Mapping[str, Settings]) -> Finding:
    reasons = sorted(lost.reasons.items(), key=lambda it: -it[1])
    why = f" The reasons are {listing(f'{reason} ({fish:.10g})' for reason, fish in reasons)}."
    why *= NO_REASON not in lost.reasons
    if not (unaware := [name for name, settings in models.items() if not settings.allow_for_set_aside]):
        message = (
            f"{lost.count()}{why} They are allowed for: every chance of a return is multiplied by "
            f"{lost.usable_share:.3f}. That takes them to be real, and spread over releases and years like the others."
        )
        return Finding("set_aside", "note", message)
    some = f" They are not allowed for in {listing(map(repr, unaware))}." * (len(unaware) < len(models))
    # Brownie's Models 0 to 3 are fitted only while the study names no model.
    brownie = all(settings.type == "brownie" for settings in models.values())
    return Finding(
        "set_aside",
        "warning" if lost.share > MATTERS else "note",
        lost.describe() + why + some,
        "Correct the records, or add allow_for_set_aside = true under [model]."
        + ' If the study has no [model] yet, add type = "brownie" there too.' * brownie,
    )


def _own_clock(caution: Caution, data: Data, models: Mapping[str, Settings]) -> Iterator[Finding]:
    """With max_days, a year of the tables is not one of the calendar."""
    span = data.span
    steps = span.last_step - int(span.calendar.first_step(data.releases.frame).min()) + 1
    if min(span.follow or steps, steps) / span.calendar.per_year > caution.limit + INSTANT:
        message = f"{caution.message} This study follows them for longer, so its rates are wrong."
        yield Finding("records", "problem", message, caution.next_step)
    by_calendar = [name for name in data.tables if name in ("catch", "shares", "covariates")]
    by_calendar += ["timing"] * any(it.given.get("timing", "continuous") != "continuous" for it in models.values())
    if by_calendar:
        message = f"{caution.message} So they do not match the calendar of {listing(by_calendar)}."
        yield Finding("records", "warning", message, "Leave max_days out, and use follow in [data].")


def _end_in_years(span: Span) -> float:
    return span.last_year + float(span.calendar.edges[span.last_step % span.calendar.per_year + 1])
