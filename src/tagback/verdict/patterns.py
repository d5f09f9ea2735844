"""What a pattern in the returns probably means, and the setting that allows for it."""

from collections.abc import Iterator, Sequence

from tagback.inference.patterns import Pattern
from tagback.model.model import Model
from tagback.tables.toml_text import inline
from tagback.verdict.finding import DECISIVE, Finding
from tagback.verdict.settings import (
    LONGEST_LINE,
    can_vary,
    fishing,
    longer_mixing,
    own_catch_and_release,
    with_formula,
    with_term,
)
from tagback.verdict.time import GIVE_TIMES, F_new_by_step, undated

MOST_NAMED = 6


def about_patterns(model: Model, patterns: Sequence[Pattern]) -> Iterator[Finding]:
    """One finding for each kind of pattern: the strongest in full, and the others by name."""
    for family in dict.fromkeys(it.family for it in patterns):
        first, *others = alike = [it for it in patterns if it.family == family]
        check, message, step = _reading(model, first)
        if others:
            names = [it.cells for it in others[:MOST_NAMED]]
            names += [f"{len(others) - MOST_NAMED} more"] * (len(others) > MOST_NAMED)
            message += f" The same test also flags {'; '.join(names)}."
        yield Finding(check, "problem" if min(it.p_value for it in alike) < DECISIVE else "warning", message, step)


def _reading(model: Model, pattern: Pattern) -> tuple[str, str, str]:
    counts, too_few = _counts(pattern), pattern.observed < pattern.predicted
    message = f"Returns in {pattern.cells} number {counts}"
    if pattern.family == "diagonal":
        return "non_mixing", f"{message}: newly tagged fish seem not to have mixed.", _let_them_mix(model, too_few)
    if pattern.family == "let_go":
        message += ": while they mix, fish are caught and released at another rate too."
        return "non_mixing", message, f"Give them their own: write {own_catch_and_release(model)}."
    if pattern.family == "mixing":
        message += ": one F_new does not suit the whole mixing period."
        return "non_mixing", message, f"Give each step its own: {F_new_by_step(model)}."
    if pattern.family == "release":
        message = f"Returns from one release ({pattern.cells}) number {counts}."
        return "odd_release", message, _own_tag_survival(model, pattern.at, too_few)
    if pattern.family == "period":
        return "odd_period", f"{message}.", f"Fishing or reporting has seasons: {_let_vary(model, 'period')}."
    if pattern.family == "survival":
        message = (
            f"Later returns of the fish that were at liberty in {pattern.cells} number {counts}: survival in that "
            f"year seems to have been {'lower' if too_few else 'higher'} than the model allows."
        )
        return "odd_survival", message, _own_survival(model, pattern.at)
    vary = _let_vary(model, "year", "period") if pattern.unit == "period" else _let_vary(model, "year")
    if too_few and pattern.ends_the_study:
        message += f": that last {pattern.unit} is probably incomplete."
        step = f"If its returns are still coming in, {_earlier_end(model, pattern.unit)}. If not, {vary}."
        return "odd_year", message, step
    return "odd_year", f"{message}.", f"Fishing or reporting differed in that {pattern.unit}: {vary}."


def _counts(pattern: Pattern) -> str:
    """A fit that has bent towards the cells hides their discrepancy. Then it is shown against the rest of the data."""
    expected = f"{pattern.expected:.1f} expected"
    if (pattern.observed - pattern.expected) ** 2 < 4 * pattern.expected:
        expected = f"about {pattern.predicted:.0f} expected from the rest of the data"
    return f"{pattern.observed:g} against {expected} (p = {pattern.p_value:.1g})"


def _let_vary(model: Model, *columns: str) -> str:
    """More effort means more fish released as well as more kept."""
    for names in ([fishing(model), "F_catch_release"], ["reporting"]):
        if lines := [with_term(model, name, ":".join(columns)) for name in names if can_vary(model, name, *columns)]:
            return f"write {' and '.join(lines)}"
    return "check the records of that time, and the values that the model fixes for it"


def _let_them_mix(model: Model, too_few: bool) -> str:
    line = longer_mixing(model)
    if too_few and model.settings.type != "brownie" and not model.settings.mixing and undated(model.data):
        unit = model.data.span.calendar.unit
        return f"If they were tagged after the {unit} began, {GIVE_TIMES}. Only if not, write {line}."
    return f"Give them their own rates: write {line}."


def _own_tag_survival(model: Model, release: int, too_few: bool) -> str:
    """No more than all can survive tagging, so a release with too many returns is the standard for the others."""
    names, step = model.layout.cells.names, "Check how that release was tagged and counted."
    sound = [*names[:release], *names[release + 1 :]] if too_few else names[release]
    line = f"tag_survival = {inline({'formula': 'constant', 'fixed': [{'release': sound, 'value': 1}]})}"
    if "tag_survival" in model.settings.given or "release" in model.data.groups or len(line) > LONGEST_LINE:
        return f"{step} If the records are right, see how the estimates change without it."
    who = "its fish" if too_few else "the other releases"
    return f"{step} If {who} suffered more from tagging, write {line}."


def _own_survival(model: Model, year: int) -> str:
    name = "S" if model.settings.type == "brownie" else "M"
    if can_vary(model, name, "year"):
        years, formula = model.parameters[name].places.frame.year, model.parameters[name].formula
        blocked = [it for it in formula.factors if (it.column, it.kind) == ("year", "blocks")]
        earlier = {int(start) for it in blocked for start in it.numbers} or {years.min()}
        blocks = f"blocks(year, {', '.join(map(str, sorted({*earlier, year, min(year + 1, years.max())})))})"
        write = with_formula if blocked == formula.factors and formula.is_plain else with_term
        return f"Give that year its own {name}: write {write(model, name, blocks)}."
    if model.parameters[name].free.any():
        return "Check the numbers released in that year and the next, and how their tags were reported."
    return f"The model fixes {name}. Check its value for that year, or estimate it."


def _earlier_end(model: Model, unit: str) -> str:
    span = model.data.span
    if unit == "year":
        return f"set last_year = {span.last_year - 1} in [data]"
    year, before = divmod(span.last_step - 1, span.calendar.per_year)
    return f"set last_year = {year} and last_period = {before + 1} in [data]"
