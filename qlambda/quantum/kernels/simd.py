"""Four doubles at a time, for Numba. Left to itself it does not vectorise loops that update an array in place."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 4

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="qlambda_vector")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, own: models.PrimitiveModel(manager, own, _DOUBLES))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _DOUBLES.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _vector(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _vector), generate


@intrinsic
def pack(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.Constant(_DOUBLES, ir.Undefined)
        for position, value in enumerate(arguments):
            result = builder.insert_element(result, value, ir.IntType(32)(position))
        return result

    return _vector(*[types.float64] * LANES), generate


@intrinsic
def lane(typing: Any, value: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_vector, types.intp), generate


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def operate(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            # "contract" lets a product and a sum become one fused instruction, and allows nothing else.
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _vector(_vector, _vector), generate

    overload(symbol)(
        lambda left, right: (lambda left, right: operate(left, right)) if left == right == _vector else None
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
