"""Findings on patterns in the residuals: what each probably means, and the setting that allows for it."""

from collections.abc import Iterator, Sequence

from tagback.inference.diagnostics.score_tests import Pattern
from tagback.model.model import Model
from tagback.tables.toml_text import inline
from tagback.verdict.finding import DECISIVE_P_VALUE, Finding
from tagback.verdict.settings import (
    LONGEST_LINE,
    can_vary,
    fishing_parameter,
    longer_mixing,
    own_catch_and_release,
    with_formula,
    with_term,
)
from tagback.verdict.time import ASK_FOR_RELEASE_TIMES, F_new_by_step, undated_rows

MOST_NAMED = 6


def about_patterns(model: Model, patterns: Sequence[Pattern]) -> Iterator[Finding]:
    """One finding for each family of patterns: the strongest in full, and the others by name."""
    for family in dict.fromkeys(pattern.family for pattern in patterns):
        members = [pattern for pattern in patterns if pattern.family == family]
        strongest, *others = members
        check, message, step = _interpret(model, strongest)
        if others:
            names = [pattern.cells for pattern in others[:MOST_NAMED]]
            if len(others) > MOST_NAMED:
                names.append(f"{len(others) - MOST_NAMED} more")
            message += f" The same test also flags {'; '.join(names)}."
        is_decisive = min(pattern.p_value for pattern in members) < DECISIVE_P_VALUE
        yield Finding(check, "problem" if is_decisive else "warning", message, step)


def _interpret(model: Model, pattern: Pattern) -> tuple[str, str, str]:
    """The check, the message and the next step of a pattern's finding."""
    counts = _observed_against_expected(pattern)
    too_few = pattern.observed < pattern.predicted
    message = f"Returns in {pattern.cells} number {counts}"
    if pattern.family == "diagonal":
        return (
            "non_mixing",
            f"{message}: newly tagged fish seem not to have mixed.",
            _advice_for_non_mixing(model, too_few),
        )
    if pattern.family == "let_go":
        message += ": while they mix, fish are caught and released at another rate too."
        return "non_mixing", message, f"Give them their own: write {own_catch_and_release(model)}."
    if pattern.family == "mixing":
        message += ": one F_new does not suit the whole mixing period."
        return "non_mixing", message, f"Give each step its own: {F_new_by_step(model)}."
    if pattern.family == "release":
        message = f"Returns from one release ({pattern.cells}) number {counts}."
        return "odd_release", message, _advice_for_release(model, pattern.at, too_few)
    if pattern.family == "period":
        return "odd_period", f"{message}.", f"Fishing or reporting has seasons: {_advice_to_vary(model, 'period')}."
    if pattern.family == "survival":
        message = (
            f"Later returns of the fish that were at liberty in {pattern.cells} number {counts}: survival in that "
            f"year seems to have been {'lower' if too_few else 'higher'} than the model allows."
        )
        return "odd_survival", message, _advice_for_survival(model, pattern.at)
    vary = _advice_to_vary(model, "year", "period") if pattern.unit == "period" else _advice_to_vary(model, "year")
    if too_few and pattern.ends_the_study:
        message += f": that last {pattern.unit} is probably incomplete."
        step = f"If its returns are still coming in, {_advice_to_end_earlier(model, pattern.unit)}. If not, {vary}."
        return "odd_year", message, step
    return "odd_year", f"{message}.", f"Fishing or reporting differed in that {pattern.unit}: {vary}."


def _observed_against_expected(pattern: Pattern) -> str:
    """Words for a pattern's observed and expected returns.

    A fit that is pulled to within 2 SDs of these cells hides their misfit, so the other cells' prediction is given.
    """
    expected = f"{pattern.expected:.1f} expected"
    if (pattern.observed - pattern.expected) ** 2 < 4 * pattern.expected:
        expected = f"about {pattern.predicted:.0f} expected from the rest of the data"
    return f"{pattern.observed:g} against {expected} (p = {pattern.p_value:.1g})"


def _advice_to_vary(model: Model, *columns: str) -> str:
    """Advice to let fishing vary by these columns, or failing that reporting."""
    fishing_rates = [fishing_parameter(model), "F_catch_release"]  # more effort means more fish released, too
    for names in (fishing_rates, ["reporting"]):
        if lines := [with_term(model, name, ":".join(columns)) for name in names if can_vary(model, name, *columns)]:
            return f"write {' and '.join(lines)}"
    return "check the records of that time, and the values that the model fixes for it"


def _advice_for_non_mixing(model: Model, too_few: bool) -> str:
    line = longer_mixing(model)
    if too_few and model.settings.type != "brownie" and not model.settings.mixing and undated_rows(model.data):
        unit = model.data.span.calendar.unit
        return f"If they were tagged after the {unit} began, {ASK_FOR_RELEASE_TIMES}. Only if not, write {line}."
    return f"Give them their own rates: write {line}."


def _advice_for_release(model: Model, release: int, too_few: bool) -> str:
    """Advice on a release with too few or too many returns: if possible, a tag_survival that sets it apart."""
    names = model.layout.cells.names
    step = "Check how that release was tagged and counted."
    # tag_survival cannot exceed 1, so a release with too many returns is the standard for the others.
    unharmed = [*names[:release], *names[release + 1 :]] if too_few else names[release]
    line = f"tag_survival = {inline({'formula': 'constant', 'fixed': [{'release': unharmed, 'value': 1}]})}"
    if "tag_survival" in model.settings.given or "release" in model.data.groups or len(line) > LONGEST_LINE:
        return f"{step} If the records are right, see how the estimates change without it."
    who = "its fish" if too_few else "the other releases"
    return f"{step} If {who} suffered more from tagging, write {line}."


def _advice_for_survival(model: Model, year: int) -> str:
    """Advice on a year whose survival differs from the model's: if possible, a block of its own."""
    name = "S" if model.settings.type == "brownie" else "M"
    parameter = model.parameters[name]
    if can_vary(model, name, "year"):
        years = parameter.design_data.rows.year
        formula = parameter.formula
        year_blocks = [factor for factor in formula.factors if factor.column == "year" and factor.kind == "blocks"]
        starts = {int(start) for factor in year_blocks for start in factor.numbers} or {years.min()}
        starts |= {year, min(year + 1, years.max())}
        blocks = f"blocks(year, {', '.join(map(str, sorted(starts)))})"
        has_only_year_blocks = year_blocks == formula.factors and formula.is_plain
        line = with_formula(model, name, blocks) if has_only_year_blocks else with_term(model, name, blocks)
        return f"Give that year its own {name}: write {line}."
    if parameter.free.any():
        return "Check the numbers released in that year and the next, and how their tags were reported."
    return f"The model fixes {name}. Check its value for that year, or estimate it."


def _advice_to_end_earlier(model: Model, unit: str) -> str:
    span = model.data.span
    if unit == "year":
        return f"set last_year = {span.last_year - 1} in [data]"
    year, period_index = divmod(span.last_step - 1, span.calendar.per_year)
    return f"set last_year = {year} and last_period = {period_index + 1} in [data]"
