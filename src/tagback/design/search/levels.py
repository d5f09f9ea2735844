"""The values at which a range is tried."""

import numpy as np

from tagback.design.file.plan import Key


def levels_of(key: Key, ends: tuple[float, float], levers: int) -> list[float]:
    """Round numbers from one end to the other: in even steps for coverage, and in even ratios for counts."""
    low, high = ends
    if key[0] == "coverage":
        steps = (0.0001, 0.001, 0.005, 0.01)
        step = next(step for step in steps if (high - low) / step <= 100)
        inside = np.round(np.arange(np.ceil(low / step), high / step) * step, 4).tolist()
    else:
        count = {1: 400, 2: 100, 3: 45}[levers]
        inside = [float(f"{it:.3g}") for it in np.geomspace(low or high / 200, high, count)]
        inside = inside if key[-1] == "times" else [round(it) for it in inside]
    return sorted({*(level for level in inside if low <= level <= high), low, high})
