"""How a fit reports its uncertainty."""

from dataclasses import dataclass
from numbers import Real

from tagback.errors import InputError, refuse_unknown
from tagback.tables.arguments import whole_number

MOST_REPLICATES = 100_000


@dataclass(frozen=True)
class FitOptions:
    intervals: str
    level: float
    inflate: bool
    bootstrap: int
    seed: int

    @classmethod
    def checked(
        cls, intervals: str, level: float, inflate: bool, bootstrap: int | None, seed: int | None
    ) -> "FitOptions":
        refuse_unknown([intervals], ("auto", "wald", "profile", "bootstrap"), "intervals", "method")
        if not isinstance(level, Real) or not 0.5 <= float(level) < 1:
            raise InputError(f"level: must be at least 0.5 and below 1, such as 0.95; not {level}.")
        if bootstrap is None:
            bootstrap = 1000 if intervals == "bootstrap" else 0
        else:
            bootstrap = whole_number(bootstrap, "bootstrap", 20, MOST_REPLICATES, of="replicates")
        if seed is not None and not bootstrap:
            raise InputError("seed: would have no effect, because only the bootstrap is random.")
        seed = 1 if seed is None else whole_number(seed, "seed", 0)
        if inflate not in (True, False):
            raise InputError(f"inflate: is True or False. For a known ĉ, set dispersion = {inflate} in the model.")
        if inflate and intervals == "bootstrap":
            raise InputError(
                'inflate: cannot widen bootstrap intervals. Put dispersion = "constant" in the model instead.'
            )
        return cls(intervals, float(level), bool(inflate), bootstrap, seed)
