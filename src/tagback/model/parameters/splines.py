"""Natural cubic splines."""

import numpy as np

from tagback.arrays import Floats


def knots_for(seen: Floats, degrees_of_freedom: int) -> Floats:
    """Knots at the ends and at even quantiles of the distinct values."""
    return np.asarray(np.quantile(np.unique(seen), np.linspace(0, 1, degrees_of_freedom + 1)))


def natural_basis(x: Floats, knots: Floats) -> Floats:
    """A column for each knot but the first. Each is cubic between knots, straight beyond them, and 0 at the first."""
    from scipy.interpolate import CubicSpline  # slow to load, and few studies need it

    through_each_knot = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    inside = x.clip(knots[0], knots[-1])
    return np.asarray(through_each_knot(inside) + through_each_knot(inside, 1) * (x - inside)[:, None])
