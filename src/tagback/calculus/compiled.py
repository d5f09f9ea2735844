"""What the compiled loops share. They work on rows of LANES numbers, so that vector instructions serve them all."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic, models, register_model

from tagback.arrays import Floats

LANES = 16
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
Loop = TypeVar("Loop", bound=Callable[..., Any])


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's, but a file that is damaged or cannot be written costs only the time to compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)  # all that these loops need; Numba would also load the rest of its compiler
            return self._load_overload(signature, context)
        except Exception:  # unpickling can raise nearly anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def compiled(function: Loop) -> Loop:
    loop = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder that can be written
        loop._cache = _Cache(function)
    return cast(Loop, loop)


def inlined(function: Loop) -> Loop:
    return cast(Loop, numba.njit(inline="always")(function))


class _Row(numba.types.Type):  # type: ignore[misc]
    """LANES numbers, held in registers."""


ROW = _Row("tagback.row")


@register_model(_Row)
class _RowModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(builder.bitcast(array.data, VECTOR.as_pointer()), [arguments[1]])


def _load(_: Any, array: Any, i: Any) -> Any:
    """array[i]. Written as a loop it would stay scalar, since rows might overlap."""
    return ROW(array, numba.intp), lambda context, builder, *call: builder.load(
        _address(context, builder, *call), align=8
    )


def _load_from(_: Any, array: Any, start: Any) -> Any:
    """The LANES numbers from this position on, counted through the whole array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])
        return builder.load(builder.bitcast(first, VECTOR.as_pointer()), align=8)

    return ROW(array, numba.intp), emit


def _store(_: Any, array: Any, i: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return numba.void(array, numba.intp, ROW), emit


def _filled(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return ROW(numba.float64), emit


def _times(_: Any, a: Any, b: Any) -> Any:
    return ROW(ROW, ROW), lambda context, builder, signature, rows: builder.fmul(*rows)


def _plus_product(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a + b · c in every lane."""

    def emit(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        return builder.fadd(rows[0], builder.fmul(rows[1], rows[2], flags=["contract"]), flags=["contract"])

    return ROW(ROW, ROW, ROW), emit


load, store, filled, plus_product = map(intrinsic, (_load, _store, _filled, _plus_product))
load_from, times = map(intrinsic, (_load_from, _times))


@inlined
def add_multiple(target: Floats, i: Any, factor: Any, b: Floats, k: Any) -> None:
    store(target, i, plus_product(load(target, i), factor, load(b, k)))


@inlined
def set_product(target: Floats, i: Any, a: Floats, j: Any, b: Floats, k: Any) -> None:
    store(target, i, times(load(a, j), load(b, k)))


@inlined
def add_product(target: Floats, i: int, a: Floats, j: int, b: Floats, k: int) -> None:
    store(target, i, plus_product(load(target, i), load(a, j), load(b, k)))


@compiled
def work_array(rows: int) -> Floats:
    """Zeros whose rows each start a cache line."""
    raw = np.zeros((rows + 1) * LANES)
    skip = np.intp(-np.intp(raw.ctypes.data) // 8 % LANES)
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)
