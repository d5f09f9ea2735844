"""How a true value varies at random from one replicate to the next."""

from collections.abc import Mapping
from dataclasses import dataclass

from tagback.design.file.plan import MODIFIABLE, Plan
from tagback.errors import InputError
from tagback.model.parameters.random_effects import walk_axis
from tagback.study.calendar import Calendar
from tagback.study.formula import parse_formula
from tagback.study.numbers import number
from tagback.study.terms import Modifier

LARGEST_SD = 3


@dataclass(frozen=True)
class Variation:
    """Normal effects on the link's scale: one for each level of the columns, or one in all if there are none."""

    where: str
    sd: float
    columns: tuple[str, ...]
    axis: Mapping[str, int]  # of a walk


def parse_variations(plan: Plan, calendar: Calendar) -> dict[str, Variation]:
    """Each parameter's variation, unless its SD is 0."""
    variations = {}
    for name in MODIFIABLE:
        sd, effects = f"{name}_sd", f"{name}_effects"
        if sd not in plan.settings:
            continue
        if name not in plan.settings:
            raise InputError(f"{plan.where(sd)}: would have no effect, because [truth] has no {name}.")
        size = number(plan.settings[sd], plan.where(sd))
        if not 0 <= size <= LARGEST_SD:
            raise InputError(f"{plan.where(sd)}: must be from 0 to {LARGEST_SD}, not {size:g}. For 30% write 0.3.")
        where = plan.where(effects if effects in plan.settings else sd)
        term = _term(plan.settings.get(effects, "random(year)"), where, calendar.columns)
        axis = walk_axis(term, calendar)
        if "replicate" in axis:
            raise InputError(f"{where}: a walk must run along a number, such as year, step or age.")
        if size:
            columns = tuple(column for column in term.columns if column != "replicate")
            variations[name] = Variation(where, size, columns, axis)
    return variations


def _term(text: object, where: str, step: list[str]) -> Modifier:
    formula = parse_formula(text, where).with_steps(step) if isinstance(text, str) else None
    if formula and len(formula.random) == 1 and not formula.curves and not formula.proportional:
        term = formula.random[0]
        if set(formula.factors) <= set(term.by) and not any(factor.numbers for factor in formula.every_factor):
            return term
    raise InputError(
        f'{where}: must be one term without numbers, such as "random(year)", "random(year:fishery)", "walk(year)" or '
        f'"random(replicate)"; not {text!r}.'
    )
