"""Priors: the parts of the objective that are not about data. Each is a negative log density."""

from collections.abc import Sequence

import numpy as np

from tagback.autodiff import Expr, Tape, concatenate
from tagback.autodiff.functions import log

# The names of two inputs, which are 0 unless a method of inference gives them.
DISPERSION_POWERS = "powers of the dispersions"  # for Cox and Reid's adjustment
SD_POWERS = "powers of the SDs"  # to keep the SDs of random effects away from 0


def power_prior(tape: Tape, name: str, scales: Sequence[Expr]) -> Expr:
    """A density that is proportional to each scale raised to its own power. The input of this name has the powers."""
    values = concatenate([tape.constant(np.zeros(0)), *scales])
    return -(tape.input(name, np.zeros(len(values))) * log(values)).sum()
