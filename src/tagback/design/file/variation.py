"""How a true value varies at random from one replicate to the next."""

import re
from dataclasses import dataclass

from tagback.design.file.plan import RANDOM, Plan
from tagback.errors import InputError
from tagback.study.numbers import number

TERM = re.compile(r"\s*(random|walk)\(([^()]+)\)\s*")
LARGEST_SD = 3


@dataclass(frozen=True)
class Variation:
    """Normal effects on the link's scale: one for each level of the columns, or one in all if there are none."""

    where: str
    sd: float
    columns: tuple[str, ...]
    walks: bool


def parse_variations(plan: Plan) -> dict[str, Variation]:
    """Without those whose SD is 0."""
    variations = {}
    for name in RANDOM:
        sd, effects = f"{name}_sd", f"{name}_effects"
        if sd not in plan.settings:
            continue
        if name not in plan.settings:
            raise InputError(f"{plan.where(sd)}: would have no effect, because [truth] has no {name}.")
        if not 0 <= (size := number(plan.settings[sd], plan.where(sd))) <= LARGEST_SD:
            raise InputError(
                f"{plan.where(sd)}: must be from 0 to {LARGEST_SD}, not {size:g}. For about 30% write 0.3."
            )
        text = plan.settings.get(effects, "random(year)")
        term = TERM.fullmatch(text) if isinstance(text, str) else None
        if not term or (term[1], term[2].strip()) == ("walk", "replicate"):
            raise InputError(
                f'{plan.where(effects)}: must look like "random(year)", "random(year:fishery)", "walk(year)" or '
                f'"random(replicate)", not {text!r}.'
            )
        columns = tuple(column for it in term[2].split(":") if (column := it.strip()) != "replicate")
        if size:
            where = plan.where(effects if effects in plan.settings else sd)
            variations[name] = Variation(where, size, columns, term[1] == "walk")
    return variations
