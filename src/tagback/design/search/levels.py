"""The levels at which a search tries a setting, within the range that it is given."""

import numpy as np

from tagback.design.file.plan import Key

COVERAGE_STEPS = (0.0001, 0.001, 0.005, 0.01)  # the finest is taken that makes few enough steps
MOST_COVERAGE_STEPS = 100
LEVELS_OF_A_COUNT = {1: 400, 2: 100, 3: 45}  # by the number of settings searched, since their levels multiply
SPAN_FROM_ZERO = 200  # equal ratios cannot start at 0, so they then start at the most divided by this


def levels_of(key: Key, ends: tuple[float, float], settings_searched: int) -> list[float]:
    """Both ends, and round numbers between them: in equal steps for coverage, and in equal ratios for counts."""
    least, most = ends
    if key[0] == "coverage":
        step = next(step for step in COVERAGE_STEPS if (most - least) / step <= MOST_COVERAGE_STEPS)
        levels = np.round(np.arange(np.ceil(least / step), most / step) * step, 4).tolist()
    else:
        exact = np.geomspace(least or most / SPAN_FROM_ZERO, most, LEVELS_OF_A_COUNT[settings_searched])
        levels = [float(f"{level:.3g}") for level in exact]
        if key[-1] != "times":
            levels = [round(level) for level in levels]
    inside = [level for level in levels if least <= level <= most]
    return sorted({*inside, least, most})
