"""Small designs whose answers are known in closed form."""

from math import log
from pathlib import Path

import tagback

EXAMPLES = Path(tagback.__file__).parent / "examples"
U = 0.2

# One release, one year and no natural deaths: the returns are binomial, and exploitation is their share.
BINOMIAL = {
    "programme": {"releases": 400, "release_years": 1, "years": 1},
    "truth": {"F": -log(1 - U), "M": 0, "reporting": 1},
    "model": {"F": "constant", "M": 0, "reporting": 1},
}
THREE_RELEASES = {
    "programme": {"releases": 1000, "release_years": 3, "years": 4},
    "truth": {"F": 0.3, "M": 0.2, "reporting": 0.5},
    "model": {"F": "year", "M": "constant", "reporting": "truth"},
}
WITH_CATCH = {
    "programme": {"releases": 1000, "release_years": 3, "years": 4, "first_age": 1, "catch_cv": 0.1},
    "truth": {"F": 0.3, "M": 0.2, "reporting": 0.5, "abundance": 1e5},
    "model": {"F": "age", "M": "constant", "reporting": "truth"},
}


def sections(base, **changes):
    """A design's sections with some keys changed; None removes one."""
    merged = {name: {**base.get(name, {}), **changes.get(name, {})} for name in {**base, **changes}}
    return {name: {key: it for key, it in section.items() if it is not None} for name, section in merged.items()}


def design(base, **changes):
    return tagback.Design(**sections(base, **changes))


def instant(base, **changes):
    return tagback.evaluate_design(design(base, **changes), instant=True, workers=1)


def rows(result, parameter):
    return result.precision[result.precision.parameter == parameter]
