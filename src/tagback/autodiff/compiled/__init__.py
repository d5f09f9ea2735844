"""Loops that Numba compiles. Each has a plain counterpart in NumPy and SciPy, which runs if they cannot."""

import warnings
from functools import cache

import numpy as np


@cache
def compiler_works() -> bool:
    """Whether Numba loads, and our vector instructions give the right answer. Ask before importing any module here."""
    try:
        from tagback.autodiff.compiled.simd import LANES, self_test

        k = np.arange(LANES, dtype=float)
        if self_test(np.array([k, k])) != (2 * k * k + 2 * k).sum():
            raise ArithmeticError("its test gave a wrong answer")
    except Exception as error:  # a blocked library or a changed interface can raise nearly anything
        cause = str(error).partition("\n")[0] or type(error).__name__
        message = f"Numba cannot be used ({cause}), so large models and simulations will take longer."
        warnings.warn(message, stacklevel=2)
        return False
    return True
