"""Lines that a finding tells the user to paste into the study file.

Each is built on the model's own settings, so that it keeps what the model has and adds something.
"""

from collections.abc import Mapping

from tagback.inference.diagnostics.patterns import releases_alike_while_mixing
from tagback.model.model import Model
from tagback.tables.toml_text import inline
from tagback.verdict.time import F_new_by_step, varies_since_release

LONGEST_LINE = 200  # characters; a longer one is described and not written out


def fishing_parameter(model: Model) -> str:
    return "f" if model.settings.type == "brownie" else "F"


def _varies_by(model: Model, name: str, *columns: str) -> bool:
    """Whether the parameter has its own estimate for each combination of these columns."""
    parameter = model.parameters[name]
    terms = [{factor.column for factor in term if factor.kind == "category"} for term in parameter.formula.terms]
    return bool(parameter.free.any()) and any(set(columns) <= term for term in terms)


def can_vary(model: Model, name: str, *columns: str) -> bool:
    """Whether the parameter is estimated, and could vary by these columns but does not."""
    parameter = model.parameters.get(name)
    if parameter is None or not parameter.free.any() or parameter.setting.external_estimate:
        return False
    return set(columns) <= set(parameter.design_data.cells.columns) and not _varies_by(model, name, *columns)


def with_term(model: Model, name: str, term: str, join: str = "+") -> str:
    """The line that adds a term to the parameter's formula."""
    return with_formula(model, name, _formula_with_term(model, name, term, join))


def _formula_with_term(model: Model, name: str, term: str, join: str) -> str:
    """The parameter's formula with the term joined on by + or *; or the term alone, if it covers the whole formula."""
    formula = model.parameters[name].formula
    if formula.is_plain and {factor.column for factor in formula.factors} <= set(term.split(":")):
        return term
    if formula.curves or formula.random:
        join = "+"  # a product would double them
    text = formula.text.strip().removeprefix("~").strip()
    if join != "+" and not text.isidentifier():
        text = f"({text})"
    return f"{text} {join} {term}"


def with_formula(model: Model, name: str, text: str) -> str:
    """The line that gives the parameter this formula, or words for the change if the line cannot be written out."""
    line = f"{name} = {inline(_setting(model, name, text))}"
    if len(line) > LONGEST_LINE or "..." in line:
        return f"formula = {inline(text)} in the table of {name}"
    return line


def _setting(model: Model, name: str, text: str) -> object:
    """The parameter's setting with another formula, keeping its fixed values and bounds."""
    given = model.settings.given.get(name)
    if not isinstance(given, Mapping):
        return text
    return {key: value for key, value in given.items() if value is not None} | {"formula": text}


def longer_mixing(model: Model) -> str:
    """The settings that lengthen the mixing period by one step, or double it if it is given in days."""
    if model.settings.type == "brownie":
        return with_term(model, "f", "new", "*")
    span = model.data.span
    steps, days = model.settings.mixing.steps, model.settings.mixing.days
    if days.any():
        return f"mixing = {{ days = {2 * days.max()} }}" if days.min() == days.max() else "longer mixing periods"
    longer = int(steps.max()) + span.calendar.per_year // span.counting.per_year
    if steps.min() != steps.max():
        line = f"a mixing period that is one {span.counting.unit} longer"
    elif span.calendar.has_periods:
        line = f"mixing = {{ periods = {longer} }}"
    else:
        line = f"mixing = {longer}"
    if model.settings.mixing_returns != "fitted":
        return line
    varies_by_default = span.calendar.has_periods and "F_new" not in model.settings.given
    varies_already = "F_new" in model.parameters and varies_since_release(model)
    if longer > 1 and not varies_by_default and not varies_already:
        line += f" and {F_new_by_step(model)}"
    if releases_alike_while_mixing(model):
        line += f" and {own_catch_and_release(model, longer)}"
    return line


def mixing_in_days(model: Model, days: int) -> dict[str, object]:
    """The settings under which fish are caught at their own rates for so many days, in the same ways as later."""
    settings: dict[str, object] = {"mixing": {"days": days}}
    if model.settings.mixing_returns == "ignored":
        return settings
    formula = model.parameters["F"].formula
    if "F" in model.settings.given and not formula.random:
        settings["F_new"] = formula.text
    if releases_alike_while_mixing(model):
        with_new = _formula_with_term(model, "F_catch_release", "new", "+")
        settings["F_catch_release"] = _setting(model, "F_catch_release", with_new)
    return settings


def own_catch_and_release(model: Model, steps: int | None = None) -> str:
    """The line that gives a mixing period of so many steps its own rate of catch and release."""
    if steps is None:
        steps = int(model.settings.mixing.steps.max())
    return with_term(model, "F_catch_release", "new" if steps <= 1 else f"blocks(elapsed, 0, {steps})")


def allow_for_overdispersion(model: Model) -> str:
    """The line or flag that allows for overdispersion, in a model that does not estimate it."""
    return (
        "--inflate"
        if model.tag_returns.family == "conditioned"
        else f'{model.tag_returns.dispersion_parameter.name} = "constant"'
    )
