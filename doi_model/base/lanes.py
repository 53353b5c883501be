"""Fused and vector arithmetic in a fixed order.

If the compiler may reorder sums, it orders them one way in a fresh build and another in the cached one, and a seed no
longer gives the same draws.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from doi_model.base.arrays import Array
from doi_model.base.compiled import vector

LANES = 8
_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)


def _fused(builder: Any, *terms: Any) -> Any:
    kind = terms[0].type
    name = f"llvm.fmuladd.v{LANES}f64" if kind == _VECTOR else "llvm.fmuladd.f64"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind] * 3), name)
    return builder.call(function, terms)


def _multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """left · right + addend, as one instruction where the processor has it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fused(builder, *arguments)

    return types.float64(types.float64, types.float64, types.float64), emit


def _polynomial(typing: Any, series: Any, x: Any) -> Any:
    """With the highest power first. Estrin's scheme, written out, so that a loop round it can be vectorised."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms, power = cgutils.unpack_tuple(builder, arguments[0])[::-1], arguments[1]
        while len(terms) > 1:
            pairs = [terms[start : start + 2] for start in range(0, len(terms), 2)]
            terms = [_fused(builder, pair[1], power, pair[0]) if pair[1:] else pair[0] for pair in pairs]
            power = builder.fmul(power, power)
        return terms[0]

    return types.float64(series, types.float64), emit


def _sum_of_blocks(typing: Any, arrays: Any, n_blocks: Any) -> Any:
    """Over the first n_blocks · LANES entries, the sum of one contiguous array, or of two multiplied."""
    if any((array.dtype, array.ndim, array.layout) != (types.float64, 1, "C") for array in arrays):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        starts = [
            builder.bitcast(context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer())
            for kind, array in zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        ]
        sums = cgutils.alloca_once(builder, _VECTOR)
        builder.store(ir.Constant(_VECTOR, None), sums)
        with cgutils.for_range(builder, arguments[1]) as loop:
            terms = [builder.load(builder.gep(start, [loop.index]), align=8) for start in starts]
            terms.append(builder.load(sums))
            builder.store(builder.fadd(*terms) if len(arrays) == 1 else _fused(builder, *terms), sums)
        parts = [builder.extract_element(builder.load(sums), ir.IntType(32)(lane)) for lane in range(LANES)]
        while half := len(parts) // 2:
            parts = [builder.fadd(parts[lane], parts[half + lane]) for lane in range(half)]
        return parts[0]

    return types.float64(arrays, types.intp), emit


multiply_add: Any = intrinsic(_multiply_add)
polynomial: Any = intrinsic(_polynomial)
_sum_blocks: Any = intrinsic(_sum_of_blocks)


@vector
def dot(left: Array, right: Array) -> float:
    result = _sum_blocks((left, right), len(left) // LANES)
    for i in range(len(left) - len(left) % LANES, len(left)):
        result = multiply_add(left[i], right[i], result)
    return result


@vector
def total(values: Array) -> float:
    result = _sum_blocks((values,), len(values) // LANES)
    for i in range(len(values) - len(values) % LANES, len(values)):
        result += values[i]
    return result
