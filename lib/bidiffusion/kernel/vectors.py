"""A short vector of doubles for numba, whose own vectoriser can't keep several steps in registers.

LLVM maps it to the vector instructions of any CPU. Every operation rounds as its scalar twin does.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
LANES = 8 if "+avx512f" in _FEATURES else 4

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


class Vector(numba.types.Type):
    pass


vector = Vector(f"vector{LANES}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _DOUBLES.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index : index + LANES]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return vector(array, numba.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index : index + LANES] = value"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return numba.none(array, numba.intp, vector), emit


def _pick(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), LANES), list(lanes)))


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(_DOUBLES, None), args[0], ir.IntType(32)(0))
        return _pick(builder, first, first, [0] * LANES)

    return vector(numba.float64), emit


def _shuffle(lanes: Any) -> Any:
    """A function that picks these lanes from two vectors laid end to end."""

    @intrinsic
    def shuffle(_: Any, first: Any, second: Any) -> Any:
        return vector(vector, vector), lambda context, builder, signature, args: _pick(builder, args[0], args[1], lanes)

    return shuffle


shifted = _shuffle(range(LANES - 1, 2 * LANES - 1))  # the second vector, moved up a lane behind the first's last
evens = _shuffle(range(0, 2 * LANES, 2))
odds = _shuffle(range(1, 2 * LANES, 2))
_WOVEN = [lane // 2 + LANES * (lane % 2) for lane in range(2 * LANES)]  # undoes evens and odds
woven_low = _shuffle(_WOVEN[:LANES])
woven_high = _shuffle(_WOVEN[LANES:])


def _declare(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: vector if a == b == vector else None)
    lower_builtin(operation, Vector, Vector)(lambda context, builder, _, args: getattr(builder, instruction)(*args))


_declare(operator.add, "fadd")
_declare(operator.sub, "fsub")
_declare(operator.mul, "fmul")
