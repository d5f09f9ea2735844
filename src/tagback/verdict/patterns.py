"""What a pattern in the returns probably means, and the setting that allows for it."""

from tagback.inference.patterns import Pattern
from tagback.model.model import Model
from tagback.verdict.finding import Finding
from tagback.verdict.time import GIVE_TIMES, F_new_by_step, undated, varies_since_release


def about_pattern(model: Model, pattern: Pattern) -> Finding:
    counts = f"{pattern.observed:g} against {pattern.expected:.1f} expected (p = {pattern.p_value:.1g})"
    message, too_few = f"Returns in {pattern.cells} number {counts}", pattern.observed < pattern.expected
    if pattern.family == "diagonal":
        message += ": newly tagged fish seem not to have mixed."
        return Finding("non_mixing", "problem", message, _longer_mixing(model, too_few))
    if pattern.family == "mixing":
        message += ": one F_new does not suit the whole mixing period."
        return Finding("non_mixing", "problem", message, f"Give each step its own: {F_new_by_step(model)}.")
    if pattern.family == "release":
        return Finding(
            "odd_release",
            "problem",
            f"Returns from one release ({pattern.cells}) number {counts}.",
            "Check how that release was tagged and counted. Give it its own tag_survival, or leave it out.",
        )
    if pattern.family == "period":
        step = 'Fishing has seasons: let F vary by period, as in F = "year + period".'
        return Finding("odd_period", "problem", f"{message}.", step)
    when = "year, or by year:period" if model.data.span.counting.has_periods else "year"
    vary = f"let F (or f) or reporting vary by {when}"
    step = f"Fishing or reporting differed in that {pattern.unit}: {vary}."
    if too_few and pattern.ends_the_study:
        message += f": that last {pattern.unit} is probably incomplete"
        step = f"If its returns are still coming in, {_earlier_end(model, pattern.unit)}. If not, {vary}."
    return Finding("odd_year", "problem", f"{message}.", step)


def _longer_mixing(model: Model, too_few: bool) -> str:
    if model.settings.type == "brownie":
        return 'Give them their own rates: write f = "year * new".'
    span, steps = model.data.span, model.settings.mixing
    longer = int(steps.max()) + span.calendar.per_year // span.counting.per_year
    line = f"mixing = {{ periods = {longer} }}" if span.calendar.has_periods else f"mixing = {longer}"
    line = line if steps.min() == steps.max() else f"a mixing period that is one {span.counting.unit} longer"
    fitted = model.settings.mixing_returns == "fitted" and longer > 1
    by_default = span.calendar.has_periods and "F_new" not in model.settings.given
    if fitted and not by_default and not ("F_new" in model.parameters and varies_since_release(model)):
        line += f" and {F_new_by_step(model)}"
    if too_few and not steps.any() and undated(model.data):
        return f"If they were tagged after the {span.calendar.unit} began, {GIVE_TIMES}. Only if not, write {line}."
    return f"Give them their own rates: write {line}."


def _earlier_end(model: Model, unit: str) -> str:
    span = model.data.span
    if unit == "year":
        return f"set last_year = {span.last_year - 1} in [data]"
    year, before = divmod(span.last_step - 1, span.calendar.per_year)
    return f"set last_year = {year} and last_period = {before + 1} in [data]"
