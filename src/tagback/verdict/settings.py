"""Lines to paste into a study, made from the model at hand. None is a line that the model has already."""

from collections.abc import Mapping

from tagback.inference.patterns import releases_alike_while_mixing
from tagback.model.model import Model
from tagback.tables.toml_text import inline
from tagback.verdict.time import F_new_by_step, varies_since_release

LONGEST_LINE = 200


def fishing(model: Model) -> str:
    return "f" if model.settings.type == "brownie" else "F"


def varies_by(model: Model, name: str, *columns: str) -> bool:
    """Whether the parameter has its own estimate for each combination of these columns."""
    parameter = model.parameters[name]
    terms = [{factor.column for factor in term if factor.kind == "category"} for term in parameter.formula.terms]
    return bool(parameter.free.any()) and any(set(columns) <= term for term in terms)


def can_vary(model: Model, name: str, *columns: str) -> bool:
    """Whether the parameter is estimated, and could vary by these columns but does not."""
    parameter = model.parameters.get(name)
    if parameter is None or not parameter.free.any() or parameter.setting.outside:
        return False
    return set(columns) <= set(parameter.places.cells.columns) and not varies_by(model, name, *columns)


def with_term(model: Model, name: str, term: str, join: str = "+") -> str:
    """The parameter's setting with one more term in its formula."""
    return with_formula(model, name, _with_term(model, name, term, join))


def _with_term(model: Model, name: str, term: str, join: str) -> str:
    """Terms that the new one covers are dropped."""
    formula = model.parameters[name].formula
    if formula.is_plain and {factor.column for factor in formula.factors} <= set(term.split(":")):
        return term
    join = "+" if formula.curves or formula.random else join  # a product would double them
    own = formula.text.strip().removeprefix("~").strip()
    return f"{own if join == '+' or own.isidentifier() else f'({own})'} {join} {term}"


def with_formula(model: Model, name: str, text: str) -> str:
    line = f"{name} = {inline(_setting(model, name, text))}"
    if len(line) > LONGEST_LINE or "..." in line:
        return f"formula = {inline(text)} in the table of {name}"
    return line


def _setting(model: Model, name: str, text: str) -> object:
    """With another formula, and the fixed values and bounds kept."""
    given = model.settings.given.get(name)
    stated = {key: it for key, it in given.items() if it is not None} if isinstance(given, Mapping) else None
    return text if stated is None else stated | {"formula": text}


def longer_mixing(model: Model) -> str:
    """What gives fish their own rate of fishing for one step more; or in days, for twice as long."""
    if model.settings.type == "brownie":
        return with_term(model, "f", "new", "*")
    span, steps, days = model.data.span, model.settings.mixing.steps, model.settings.mixing.days
    if days.any():
        return f"mixing = {{ days = {2 * days.max()} }}" if days.min() == days.max() else "longer mixing periods"
    longer = int(steps.max()) + span.calendar.per_year // span.counting.per_year
    line = f"mixing = {{ periods = {longer} }}" if span.calendar.has_periods else f"mixing = {longer}"
    line = line if steps.min() == steps.max() else f"a mixing period that is one {span.counting.unit} longer"
    fitted = model.settings.mixing_returns == "fitted" and longer > 1
    by_default = span.calendar.has_periods and "F_new" not in model.settings.given
    if fitted and not by_default and not ("F_new" in model.parameters and varies_since_release(model)):
        line += f" and {F_new_by_step(model)}"
    if model.settings.mixing_returns == "fitted" and releases_alike_while_mixing(model):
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
        settings["F_catch_release"] = _setting(
            model, "F_catch_release", _with_term(model, "F_catch_release", "new", "+")
        )
    return settings


def own_catch_and_release(model: Model, steps: int | None = None) -> str:
    """A rate of catch and release for the mixing period, which lasts so many steps."""
    steps = int(model.settings.mixing.steps.max()) if steps is None else steps
    return with_term(model, "F_catch_release", "new" if steps <= 1 else f"blocks(elapsed, 0, {steps})")


def allow_for_scatter(model: Model) -> str:
    """For a model whose scatter is not estimated yet."""
    return "--inflate" if model.returns.family == "conditioned" else f'{model.scatter.name} = "constant"'
