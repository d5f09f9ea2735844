"""Tag loss as the double-tagged recaptures show it.

A tag is still on after t years with the chance q = retention · exp(−shedding · t). A fish that comes back has both of
its two with the chance q²/(2q − q²) = q/(2 − q).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tagback.arrays import Floats, Mask

UNRECORDED = 0.002  # of the records, in which a second tag is on the fish and not written down
RETENTIONS, SHEDDINGS = np.linspace(1, 0.3, 141), np.linspace(0, 1.2, 601) ** 2
MONTHS = 12


@dataclass(frozen=True)
class TagLoss:
    estimates: dict[str, tuple[float, float]]  # each with its SE; only those that the records call for
    p_value: float  # of the values that were assumed
    expected: float  # fish with one tag, under those values


def tag_loss(years: Floats, has_both: Mask, fish: Floats, retention: float, shedding: float) -> TagLoss:
    """Fit both rates on a grid, to groups of fish with these years at liberty; and test the two that were assumed."""
    months, month = np.unique(np.floor(years * MONTHS), return_inverse=True)
    time = np.bincount(month, years * fish) / np.bincount(month, fish)
    both = np.bincount(month, fish * has_both, len(months))
    one = np.bincount(month, fish * ~has_both, len(months))

    def chance_of_both(retention: Floats | float, shedding: Floats | float) -> Floats:
        q = np.multiply.outer(retention, np.exp(-np.multiply.outer(shedding, time)))
        return np.asarray((1 - UNRECORDED) * q / (2 - q))

    def log_likelihood(chance: Floats) -> Floats:
        return np.asarray(np.log(chance) @ both + np.log1p(-chance) @ one)

    surface = log_likelihood(chance_of_both(RETENTIONS, SHEDDINGS))
    assumed = chance_of_both(retention, shedding)
    p_value = float(special.chdtrc(2, 2 * max(surface.max() - log_likelihood(assumed), 0)))
    profiles = {"retention": (RETENTIONS, surface.max(axis=1)), "shedding": (SHEDDINGS, surface.max(axis=0))}
    if surface.max() - surface[0].max() < 1:  # as AIC would have it
        profiles = {"shedding": (SHEDDINGS, surface[0])}
    elif surface.max() - surface[:, 0].max() < 1:
        profiles = {"retention": (RETENTIONS, surface[:, 0])}
    estimates = {name: _peak(*profile) for name, profile in profiles.items()}
    return TagLoss(estimates, p_value, float((both + one) @ (1 - assumed)))


def _peak(values: Floats, profile: Floats) -> tuple[float, float]:
    """The estimate and its SE, which is a quarter of the range within which the log-likelihood falls by 2."""
    near = values[profile > profile.max() - 2]
    return float(values[profile.argmax()]), max(float(np.ptp(near)) / 4, 0.002)
