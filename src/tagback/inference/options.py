"""How a fit reports its uncertainty."""

from dataclasses import dataclass
from numbers import Integral, Real

from tagback.errors import InputError, refuse_unknown

MOST_REPLICATES = 100_000
MOST_UNKNOWNS_FOR_PROFILES = 300


@dataclass(frozen=True)
class Options:
    intervals: str
    level: float
    inflate: bool
    bootstrap: int
    seed: int

    @classmethod
    def checked(cls, intervals: str, level: float, inflate: bool, bootstrap: int | None, seed: int | None) -> "Options":
        refuse_unknown([intervals], ("auto", "wald", "profile", "bootstrap"), "intervals", "method")
        if not isinstance(level, Real) or not 0.5 <= float(level) < 1:
            raise InputError(f"level: must be at least 0.5 and below 1, such as 0.95; not {level}.")
        if bootstrap is None:
            bootstrap = 1000 if intervals == "bootstrap" else 0
        elif not isinstance(bootstrap, Integral) or not 20 <= int(bootstrap) <= MOST_REPLICATES:
            raise InputError(
                f"bootstrap: must be a number of replicates from 20 to {MOST_REPLICATES}, not {bootstrap}."
            )
        if seed is not None and not bootstrap:
            raise InputError("seed: would have no effect, because only the bootstrap is random.")
        if seed is not None and (not isinstance(seed, Integral) or int(seed) < 0):
            raise InputError(f"seed: must be a whole number, 0 or more, not {seed}.")
        if inflate not in (True, False):
            raise InputError(f"inflate: is True or False. For a known ĉ, set dispersion = {inflate} in the model.")
        if inflate and intervals == "bootstrap":
            raise InputError(
                'inflate: cannot widen bootstrap intervals. Put dispersion = "constant" in the model instead.'
            )
        return cls(intervals, float(level), bool(inflate), int(bootstrap), 1 if seed is None else int(seed))
