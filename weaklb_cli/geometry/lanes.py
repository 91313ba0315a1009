"""Short vectors of floats that compiled code holds in the processor's vector registers.

The compiler does not vectorize loops as short as a table's row, so kernels spell it out with
these. Every lane is rounded as plain arithmetic would be, whatever instructions the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, register_model

from weaklb_cli.compiled import ROUTINE_OPTIONS

ROW_LANES = 4  # Columns of one row that are handled at once; rows are padded to a multiple.
TILE_LANES = 16  # Records, or boxes, that are compared with one point at once.
SINGLE_LANES = 32  # Records in single precision, which only choose what is then measured exactly.

Lanes = Any  # Such a vector, in annotations.

# Untyped, since callers do not pass the first argument that these decorators' functions take.
intrinsic: Callable[..., Any] = extending.intrinsic
overload: Callable[..., Any] = extending.overload

_INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, width: int, element: Any = types.float64) -> None:
        self.width, self.element = width, element
        is_double = element == types.float64
        self.vector = ir.VectorType(ir.DoubleType() if is_double else ir.FloatType(), width)
        super().__init__(f"Lanes{width}x{element}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, array: Any, values: Any, lanes: LanesType) -> Any:
    """A pointer to the vector at `values[1]`, an index into the flattened array `values[0]`."""
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), lanes.vector.as_pointer())


def _loader(lanes: LanesType) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, position: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, array, values, lanes), align=4)

        return lanes(array, types.int64), emit

    return load


def _filler(lanes: LanesType) -> Any:
    @intrinsic
    def fill(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first = builder.insert_element(lanes.vector(None), values[0], _INDEX(0))
            return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, lanes.width)(None))

        return lanes(lanes.element), emit

    return fill


def _lanewise(combine: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda context, builder, _, values: combine(builder, *values)

    return apply


def _overload_operator(symbol: Any, apply: Any) -> None:
    @overload(symbol, jit_options={"forceinline": True, **ROUTINE_OPTIONS})
    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        return (lambda left, right: apply(left, right)) if isinstance(left, LanesType) else None


load_row, fill_row = _loader(LanesType(ROW_LANES)), _filler(LanesType(ROW_LANES))
load_tile, fill_tile = _loader(LanesType(TILE_LANES)), _filler(LanesType(TILE_LANES))
_SINGLES = LanesType(SINGLE_LANES, types.float32)
load_singles, fill_singles = _loader(_SINGLES), _filler(_SINGLES)
lesser = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greater = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_overload_operator(operator.add, _lanewise(ir.IRBuilder.fadd))
_overload_operator(operator.sub, _lanewise(ir.IRBuilder.fsub))
_overload_operator(operator.mul, _lanewise(ir.IRBuilder.fmul))


@intrinsic
def store(typing: Any, array: Any, position: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values, lanes), align=8)

    return types.void(array, types.int64, lanes), emit


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(lanes.vector, [lanes.vector])
        name = f"llvm.fabs.v{lanes.width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)

    return lanes(lanes), emit


@intrinsic
def multiply_add(typing: Any, left: Any, right: Any, total: Any) -> Any:
    """For singles. It is the one exception: whether the product is rounded varies by processor."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(left.vector, [left.vector] * 3)
        name = f"llvm.fmuladd.v{left.width}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)

    return left(left, left, left), emit


@intrinsic
def lane_sum(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = [builder.extract_element(values[0], _INDEX(lane)) for lane in range(lanes.width)]
        while len(terms) > 1:
            half = len(terms) // 2
            terms = [builder.fadd(terms[lane], terms[half + lane]) for lane in range(half)]
        return terms[0]

    return types.float64(lanes), emit


@intrinsic
def lanes_below(typing: Any, left: Any, right: Any) -> Any:
    """A mask with one bit for each lane where left < right."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(left.width))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(left, left), emit


@intrinsic
def first_lane(typing: Any, mask: Any) -> Any:
    """The lowest set bit of a mask that has one."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), emit
