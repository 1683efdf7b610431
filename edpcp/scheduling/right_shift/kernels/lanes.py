"""`Lanes`: one single-precision number for each of sixteen worlds, which the processor takes together.

The search has so few worlds that a loop which the compiler vectorises spends most of its time getting ready. These
functions say what to do directly, through numba's extension interface. They work only inside kernels, where `+`, `-`,
`*`, `/`, `max` and `min` also take two `Lanes`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
Lanes = Any
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic  # A call leaves out the first parameter.
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)


class _LanesType(types.Type):
    pass


_TYPE = _LanesType("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: _TYPE if a == b == _TYPE else None)
    lower_builtin(function, _TYPE, _TYPE)(lambda _, builder, __, both: emit(builder, *both))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Point at `rows[row, world]`, which are the first three arguments."""
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    place = cgutils.get_item_pointer(context, builder, signature.args[0], rows, arguments[1:3])
    return builder.bitcast(place, _VECTOR.as_pointer())


def _llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments)


@intrinsic
def load(_: Any, rows: Any, row: Any, world: Any) -> Any:
    """Return `rows[row, world : world + LANES]`."""
    return _TYPE(rows, types.intp, types.intp), lambda *call: call[1].load(_address(*call), align=4)


@intrinsic
def store(_: Any, rows: Any, row: Any, world: Any, lanes: Any) -> Any:
    """Set `rows[row, world : world + LANES]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)

    return types.void(rows, types.intp, types.intp, _TYPE), emit


@intrinsic
def same(_: Any, number: Any) -> Any:
    """Return this number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _TYPE(types.float32), emit


@intrinsic
def root(_: Any, lanes: Any) -> Any:
    """Return each lane's square root."""
    return _TYPE(_TYPE), lambda _, builder, __, given: _llvm(builder, f"sqrt.v{LANES}f32", _VECTOR, *given)


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """Return the sum of the lanes, added in an order that is the same on every processor."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, count = arguments[0], LANES
        while count := count // 2:
            halves = (ir.VectorType(_INDEX, count)(list(range(first, first + count))) for first in (0, count))
            sums = builder.fadd(*[builder.shuffle_vector(sums, sums, half) for half in halves])
        return builder.extract_element(sums, _INDEX(0))

    return types.float32(_TYPE), emit


@intrinsic
def differ(_: Any, one: Any, other: Any) -> Any:
    """Say whether any lane differs."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered("!=", *arguments), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(_TYPE, _TYPE), emit
