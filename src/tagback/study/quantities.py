"""Every quantity that a fit can report: its range and its scale."""

from collections import ChainMap
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, TypeAlias

Link: TypeAlias = Literal["log", "logit", "identity"]

RUNAWAY_RATE = 10  # a yearly rate that one fish in 20,000 survives


@dataclass(frozen=True)
class Quantity:
    """A parameter, or something that is derived from parameters."""

    meaning: str
    lower: float
    upper: float
    link: Link  # the scale on which a formula's effects add
    typical: float  # where a search begins
    default: float | None = None  # its value where the study is silent, if it is not estimated
    on_natural_scale: bool = False  # the likelihood is nearer a parabola in the value than in its logarithm
    runaway_above: float = inf  # an estimate above this is on its way to infinity
    table: str | None = None  # the table without which it has no effect

    @property
    def interval_link(self) -> Link:
        return "identity" if self.on_natural_scale else self.link


PARAMETERS = {
    "S": Quantity("survival", 0, 1, "logit", 0.55),
    "f": Quantity("tag recovery rate", 0, 1, "logit", 0.05),
    "F": Quantity("fishing mortality", 0, inf, "log", 0.15, runaway_above=RUNAWAY_RATE),
    "F_new": Quantity("fishing mortality of newly tagged fish", 0, inf, "log", 0.15, runaway_above=RUNAWAY_RATE),
    "F_catch_release": Quantity("rate of catch and release", 0, inf, "log", 0.1, runaway_above=RUNAWAY_RATE),
    "hooking_mortality": Quantity("proportion of released fish that die", 0, 1, "logit", 0.2, default=0),
    "tag_removal": Quantity("proportion of released fish whose tags are taken off", 0, 1, "logit", 0.5, default=1),
    "M": Quantity("natural mortality", 0, inf, "log", 0.25, on_natural_scale=True, runaway_above=RUNAWAY_RATE),
    "movement": Quantity("movement between areas", 0, inf, "log", 0.2, runaway_above=RUNAWAY_RATE),
    "additivity": Quantity("effect of harvest on survival", -1, 2, "identity", 1.0, default=1, on_natural_scale=True),
    "reporting": Quantity("reporting rate", 0, 1, "logit", 0.5),
    "coverage": Quantity("observer coverage", 0, 1, "logit", 0.2, default=0),
    "abundance": Quantity("size of the cohort when first tagged or caught", 0, inf, "log", 1e6, table="catch"),
    "tag_survival": Quantity("proportion that survives tagging", 0, 1, "logit", 0.7, default=1),
    "retention": Quantity("proportion of tags kept at once", 0, 1, "logit", 0.7, default=1),
    "shedding": Quantity(
        "yearly rate of tag loss", 0, inf, "log", 0.1, default=0, on_natural_scale=True, runaway_above=RUNAWAY_RATE
    ),
    "dispersion": Quantity("variance of returns relative to multinomial", 1, inf, "log", 1.5, default=1),
    "size": Quantity("size of the negative binomial", 1e-3, 1e6, "log", 3),  # a million is as good as Poisson
}

DERIVED = {
    "F_yearly": Quantity("fishing mortality over the whole year", 0, inf, "log", 0.15),
    "S_adjusted": Quantity("survival, bias-adjusted", 0, 1, "logit", 0.55),
    "Z": Quantity("total mortality", 0, inf, "log", 0.5, on_natural_scale=True),
    "exploitation": Quantity("exploitation rate", 0, 1, "logit", 0.1),
    "natural_deaths": Quantity("proportion that dies naturally", 0, 1, "identity", 0.2, on_natural_scale=True),
    "natural_deaths_adjusted": Quantity("the same from S_adjusted", 0, 1, "identity", 0.2, on_natural_scale=True),
    "numbers": Quantity("numbers at age", 0, inf, "log", 1e6),
    "transition": Quantity("yearly chance of going from area to area", 0, 1, "logit", 0.2),
    "staying": Quantity("chance of being in the same area a year later", 0, 1, "logit", 0.7),
    "long_run_share": Quantity("proportion of the fish in each area in the long run", 0, 1, "logit", 0.3),
    "catchability": Quantity("F for one unit of effort", 0, inf, "log", 0.15),
}

# The quantities of a parameter's curves and random effects, by the endings of such names as F_length_50 and S_sd.
TERM_QUANTITIES = {
    "50": Quantity("{column} at which {name} is half of its full value", -inf, inf, "identity", 1),
    "95": Quantity("{column} at which {name} is 95% of its full value", -inf, inf, "identity", 1),
    "peak": Quantity("{column} at which {name} is highest", -inf, inf, "identity", 1),
    "width": Quantity("width of the dome of {name} over {column}", 0, inf, "log", 1),
    "selectivity": Quantity("{name} as a proportion of its full value", 0, 1, "logit", 0.5),
    "sd": Quantity("SD of the random effects on {name}", 0, inf, "log", 0.25),
}


class Quantities(ChainMap[str, Quantity]):
    """The parameters and the derived quantities. Names such as F_length_50 can be looked up, but are not listed."""

    def __missing__(self, key: str) -> Quantity:
        stem, _, ending = key.rpartition("_")
        name = max((name for name in PARAMETERS if f"{stem}_".startswith(f"{name}_")), key=len, default=None)
        if name is None or ending not in TERM_QUANTITIES:
            raise KeyError(key)
        names_a_column, needs_a_column = stem != name, "{column}" in TERM_QUANTITIES[ending].meaning
        if names_a_column != needs_a_column:  # as in F_50 or S_year_sd
            raise KeyError(key)
        meaning = TERM_QUANTITIES[ending].meaning.format(name=name, column=stem.removeprefix(f"{name}_"))
        return replace(TERM_QUANTITIES[ending], meaning=meaning)

    def __contains__(self, key: object) -> bool:
        try:
            return isinstance(key, str) and bool(self[key])
        except KeyError:
            return False


QUANTITIES = Quantities(DERIVED, PARAMETERS)
OF_MOVEMENT = ("movement", "transition", "staying", "long_run_share")
