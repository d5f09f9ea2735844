"""What the compiled loops share. They work on rows of LANES numbers, so that vector instructions serve them all."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from tagback.arrays import Floats

LANES = 16
ROW = ir.VectorType(ir.DoubleType(), LANES)
Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(function: Loop) -> Loop:
    try:
        return cast(Loop, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # no folder that can be written
        return cast(Loop, numba.njit(error_model="numpy")(function))


def _product(*, accumulate: bool, scalar: bool = False) -> Any:
    """target[i] = or += a[j] · b[k] in all lanes. Written as a loop it stays scalar, since the rows might overlap.

    If `scalar`, a is a vector, and its one number serves every lane.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(position: int, element: Any = ROW) -> Any:
            array = context.make_array(signature.args[position])(context, builder, arguments[position])
            return builder.gep(builder.bitcast(array.data, element.as_pointer()), [arguments[position + 1]])

        if scalar:
            first = builder.insert_element(ROW(None), builder.load(address(2, ir.DoubleType())), ir.IntType(32)(0))
            a = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        else:
            a = builder.load(address(2), align=8)
        result = builder.fmul(a, builder.load(address(4), align=8), flags=["contract"])
        if accumulate:
            result = builder.fadd(builder.load(address(0), align=8), result, flags=["contract"])
        builder.store(result, address(0), align=8)

    def typed(_: Any, target: Any, i: Any, a: Any, j: Any, b: Any, k: Any) -> Any:
        return numba.void(target, numba.intp, a, numba.intp, b, numba.intp), emit

    return intrinsic(typed)


set_product, add_product = _product(accumulate=False), _product(accumulate=True)
add_multiple = _product(accumulate=True, scalar=True)


@compiled
def work_array(rows: int) -> Floats:
    """Zeros whose rows each start a cache line."""
    raw = np.zeros((rows + 1) * LANES)
    skip = np.intp(-np.intp(raw.ctypes.data) // 8 % LANES)
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)
