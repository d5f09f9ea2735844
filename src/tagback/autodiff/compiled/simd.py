"""Vector (SIMD) instructions for compiled loops. A row of LANES numbers is loaded, computed on and stored as one."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

from tagback.arrays import Floats
from tagback.autodiff.compiled.jit import compiled, inlined

LANES = 16
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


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

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return ROW(array, numba.intp), emit


def _load_from(_: Any, array: Any, start: Any) -> Any:
    """The LANES numbers from this position on, counted through the whole array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = context.make_array(signature.args[0])(context, builder, arguments[0])
        first = builder.gep(whole.data, [arguments[1]])
        return builder.load(builder.bitcast(first, VECTOR.as_pointer()), align=8)

    return ROW(array, numba.intp), emit


def _store(_: Any, array: Any, i: Any, row: Any) -> Any:
    """array[i] = row."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return numba.void(array, numba.intp, ROW), emit


def _filled(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return ROW(numba.float64), emit


def _times(_: Any, a: Any, b: Any) -> Any:
    """a · b in every lane."""
    return ROW(ROW, ROW), lambda context, builder, signature, rows: builder.fmul(*rows)


def _plus_product(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a + b · c in every lane."""

    def emit(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        return builder.fadd(rows[0], builder.fmul(rows[1], rows[2], flags=["contract"]), flags=["contract"])

    return ROW(ROW, ROW, ROW), emit


def _inner(_: Any, a: Any, b: Any) -> Any:
    """The sum of a · b over the lanes, by adding halves."""

    def emit(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        sums, size = builder.fmul(*rows), LANES
        while size > 1:
            size //= 2
            halves = [ir.VectorType(ir.IntType(32), size)([*range(start, start + size)]) for start in (0, size)]
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, half) for half in halves))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return numba.float64(ROW, ROW), emit


load = intrinsic(_load)
load_from = intrinsic(_load_from)
store = intrinsic(_store)
filled = intrinsic(_filled)
times = intrinsic(_times)
plus_product = intrinsic(_plus_product)
inner = intrinsic(_inner)


@inlined
def add_multiple(target: Floats, i: Any, factor: Any, b: Floats, k: Any) -> None:
    """target[i] += factor · b[k]."""
    store(target, i, plus_product(load(target, i), factor, load(b, k)))


@inlined
def set_product(target: Floats, i: Any, a: Floats, j: Any, b: Floats, k: Any) -> None:
    """target[i] = a[j] · b[k]."""
    store(target, i, times(load(a, j), load(b, k)))


@inlined
def add_product(target: Floats, i: int, a: Floats, j: int, b: Floats, k: int) -> None:
    """target[i] += a[j] · b[k]."""
    store(target, i, plus_product(load(target, i), load(a, j), load(b, k)))


@compiled
def work_array(rows: int) -> Floats:
    """Zeros whose rows each start a cache line."""
    raw = np.zeros((rows + 1) * LANES)
    skip = np.intp(-np.intp(raw.ctypes.data) // 8 % LANES)
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)


@compiled
def self_test(rows: Floats) -> float:
    """Uses every instruction above. For two rows that each count from 0 to LANES − 1, the answer is Σ (2k² + 2k)."""
    result = work_array(1)
    set_product(result, 0, rows, 0, rows, 1)
    store(result, 0, plus_product(load(result, 0), load_from(rows, LANES), load(rows, 0)))
    add_multiple(result, 0, filled(2.0), rows, 0)
    return float(inner(load(result, 0), filled(1.0)))
