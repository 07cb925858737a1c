"""Eight floats worked on at once.

Our loops are too short for LLVM to vectorise, and numba's `exp` takes one number at a time. Kernels
therefore `load` eight neighbours, and use +, -, * and / on them. LLVM maps these to whatever
registers the processor has, and every lane is rounded as a lone float would be.
Under NUMBA_DISABLE_JIT, lanes are NumPy arrays.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from semfuzzy.arrays import Floats
from semfuzzy.correlation.kernels.compiling import kernel

LANES = 8
_FLOATS, _BITS = (ir.VectorType(x, LANES) for x in (ir.DoubleType(), ir.IntType(64)))


class _LanesType(types.Type):
    """numba's name for eight floats."""


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _as_lanes(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _teach(operation: Callable[..., Any], instruction: str) -> None:
    """Let `operation` join lanes with lanes, or with one float."""
    operands = (_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)
    type_callable(operation)(lambda _: lambda a, b: _LANES if (a, b) in operands else None)

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*(_as_lanes(builder, x) for x in values))

    for pair in operands:
        lower_builtin(operation, *pair)(emit)


_teach(operator.add, "fadd")
_teach(operator.sub, "fsub")
_teach(operator.mul, "fmul")
_teach(operator.truediv, "fdiv")


def _primitive(result: Any, emit: Callable[..., Any], in_python: Callable[..., Any]) -> Any:
    """A function for kernels, for which `emit(context, builder, signature, values)` writes LLVM."""
    config: Any = numba.config
    if config.DISABLE_JIT:
        return in_python

    def typed(_: Any, *arguments: Any) -> Any:
        def unpacked(context: Any, builder: Any, __: Any, values: Any) -> Any:
            return emit(context, builder, arguments[0], *cgutils.unpack_tuple(builder, values[0]))

        return result(types.StarArgTuple.from_types(arguments)), unpacked

    return intrinsic(typed)


def _address(context: Any, builder: Any, kind: Any, vector: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, vector).data
    return builder.bitcast(builder.gep(data, [at]), _FLOATS.as_pointer())


def _emit_load(context: Any, builder: Any, *place: Any) -> Any:
    return builder.load(_address(context, builder, *place), align=8)


def _emit_store(context: Any, builder: Any, kind: Any, vector: Any, at: Any, lanes: Any) -> Any:
    builder.store(_as_lanes(builder, lanes), _address(context, builder, kind, vector, at), align=8)
    return context.get_dummy_value()


def _emit_total(_: Any, builder: Any, __: Any, lanes: Any) -> Any:
    terms = [builder.extract_element(lanes, ir.IntType(32)(lane)) for lane in range(LANES)]
    while len(terms) > 1:
        terms = [builder.fadd(a, b) for a, b in zip(terms, terms[len(terms) // 2 :], strict=False)]
    return terms[0]


def _emit_at_least(_: Any, builder: Any, __: Any, lanes: Any, least: Any) -> Any:
    least = _as_lanes(builder, least)
    return builder.select(builder.fcmp_ordered("<", lanes, least), least, lanes)


def _emit_sqrt(_: Any, builder: Any, __: Any, lanes: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
    return builder.call(function, [lanes])


def _emit_as_exponent(_: Any, builder: Any, __: Any, lanes: Any) -> Any:
    return builder.bitcast(builder.shl(builder.bitcast(lanes, _BITS), _BITS([52] * LANES)), _FLOATS)


load = _primitive(_LANES, _emit_load, lambda vector, at: vector[at : at + LANES])
store = _primitive(types.none, _emit_store, lambda x, at, y: np.copyto(x[at : at + LANES], y))
add_up = _primitive(types.float64, _emit_total, np.sum)
sqrt = _primitive(_LANES, _emit_sqrt, np.sqrt)
_at_least = _primitive(_LANES, _emit_at_least, np.maximum)
_as_exponent = _primitive(_LANES, _emit_as_exponent, lambda x: (x.view(np.int64) << 52).view(float))

# Adding this rounds a float to a whole k, and leaves the exponent of 2^k in its last bits.
_ROUNDER = 1.5 * 2**52 + 1023
# log 2 in two parts, of which the first has so few bits that its multiples are exact.
_LOG_TWO_HIGH, _LOG_TWO_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))


@kernel
def exp(x: Floats) -> Floats:
    """e^x = 2^k e^r with |r| < 0.35, to the last bit or so. x < 700, and is raised to -700."""
    x = _at_least(x, -700.0)
    rounded = x * (1.0 / math.log(2.0)) + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LOG_TWO_HIGH - k * _LOG_TWO_LOW
    # Estrin's scheme, whose parts need not wait for each other as Horner's do.
    c, r2 = _TAYLOR, r * r
    r4 = r2 * r2
    low = (c[2] + c[3] * r) + r2 * (c[4] + c[5] * r)
    middle = (c[6] + c[7] * r) + r2 * (c[8] + c[9] * r)
    high = (c[10] + c[11] * r) + r2 * (c[12] + c[13] * r)
    return (1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))) * _as_exponent(rounded)
