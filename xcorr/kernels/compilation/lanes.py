"""SIMD values for numba: one number for each of several replicas, side by side.

Lanes are LLVM vectors, which LLVM maps to whatever the processor has (AVX-512, AVX2, NEON).
Real lanes have arithmetic and comparisons, also with scalars; complex lanes have ``+``, ``-``
and ``*``. A comparison gives a mask, which has ``&``, ``|``, ``^`` and ``~``. In memory, lanes
are the last axis of a `workspace`. They are WIDTH wide, unless a kernel takes the functions that
make them from `of_width`.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

WIDTH = 8

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
_Emitter: TypeAlias = Callable[..., Any]

# Allows fused multiply-adds and assumes nothing about NaN or infinity.
_FUSED = ("contract",)


class _Vector(types.Type):
    element, parts = ir.DoubleType(), 1

    def __init__(self, width: int) -> None:
        super().__init__(f"{type(self).__name__}{width}")
        self.width, self.llvm = width, ir.VectorType(self.element, self.parts * width)


class _Real(_Vector):
    pass


class _Complex(_Vector):
    parts = 2  # real and imaginary parts alternate


class _Mask(_Vector):
    element = ir.IntType(1)


@register_model(_Real)
@register_model(_Complex)
@register_model(_Mask)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Vector) -> None:
        super().__init__(manager, numba_type, numba_type.llvm)


def _shuffled(builder: Any, x: Any, order: list[int], other: Any = None) -> Any:
    indices = ir.VectorType(ir.IntType(32), len(order))(order)
    return builder.shuffle_vector(x, x if other is None else other, indices)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any, width: int) -> Any:
    if isinstance(numba_type, _Vector):
        return value
    if not isinstance(numba_type, types.Boolean):
        value = context.cast(builder, value, numba_type, types.float64)
    empty = ir.VectorType(value.type, width)(ir.Undefined)
    return _shuffled(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * width)


def _common_width(*numba_types: Any) -> int:
    (width,) = {own.width for own in numba_types if isinstance(own, _Vector)}
    return width


def _code_generator(emit: _Emitter) -> _Emitter:
    """A numba code generator that applies `emit` to the arguments as vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        width = _common_width(signature.return_type, *signature.args)
        return emit(builder, *(_as_vector(context, builder, *pair, width) for pair in pairs))

    return generate


def _define(function: Any, operands: tuple[type, ...], result: type, emit: _Emitter) -> None:
    """Give `function` a meaning for these operands; a scalar may stand for real lanes."""
    choices = [(_Real, types.Float, types.Integer) if t is _Real else (t,) for t in operands]
    patterns = [p for p in itertools.product(*choices) if any(issubclass(t, _Vector) for t in p)]

    def typed(*arguments: Any) -> Any:
        fits = any(all(map(isinstance, arguments, pattern)) for pattern in patterns)
        return result(_common_width(*arguments)) if fits else None

    typer: Any = (lambda x: typed(x)) if len(operands) == 1 else (lambda x, y: typed(x, y))
    type_callable(function)(lambda context: typer)
    for pattern in patterns:
        lower_builtin(function, *pattern)(_code_generator(emit))


def _instruction(name: str, **options: Any) -> _Emitter:
    return lambda builder, *values: getattr(builder, name)(*values, **options)


def _comparison(symbol: str) -> _Emitter:
    return lambda builder, x, y: builder.fcmp_ordered(symbol, x, y)


def _llvm_function(name: str) -> _Emitter:
    def emit(builder: Any, *x: Any) -> Any:
        prototype = ir.FunctionType(x[0].type, [x[0].type] * len(x))
        symbol = f"llvm.{name}.v{x[0].type.count}f64"
        return builder.call(builder.module.declare_intrinsic(symbol, fnty=prototype), x)

    return emit


def _real_times_complex(builder: Any, factor: Any, z: Any) -> Any:
    doubled = _shuffled(builder, factor, [i // 2 for i in range(z.type.count)])
    return builder.fmul(doubled, z, flags=_FUSED)


def _complex_product(builder: Any, y: Any, z: Any) -> Any:
    slots = range(z.type.count)
    signs = z.type([1 if i % 2 else -1 for i in slots])
    turned = builder.fmul(_shuffled(builder, z, [i ^ 1 for i in slots]), signs)
    straight = builder.fmul(_shuffled(builder, y, [i & ~1 for i in slots]), z, flags=_FUSED)
    crossed = builder.fmul(_shuffled(builder, y, [i | 1 for i in slots]), turned, flags=_FUSED)
    return builder.fadd(straight, crossed, flags=_FUSED)


def _converted(context: Any, builder: Any, value: Any, given: Any, wanted: _Vector) -> Any:
    """A number or lanes as the `wanted` lanes, which may be complex."""
    x = _as_vector(context, builder, value, given, wanted.width)
    order = [wanted.width if i % 2 else i // 2 for i in range(2 * wanted.width)]
    return x if x.type == wanted.llvm else _shuffled(builder, x, order, x.type(None))


for _type in (_Real, _Complex):
    _define(operator.add, (_type, _type), _type, _instruction("fadd", flags=_FUSED))
    _define(operator.sub, (_type, _type), _type, _instruction("fsub", flags=_FUSED))
    _define(operator.neg, (_type,), _type, _instruction("fneg"))
_define(operator.mul, (_Real, _Real), _Real, _instruction("fmul", flags=_FUSED))
_define(operator.mul, (_Real, _Complex), _Complex, _real_times_complex)
_define(operator.mul, (_Complex, _Complex), _Complex, _complex_product)
_define(operator.truediv, (_Real, _Real), _Real, _instruction("fdiv"))
_define(abs, (_Real,), _Real, _llvm_function("fabs"))
_define(operator.lt, (_Real, _Real), _Mask, _comparison("<"))
_define(operator.le, (_Real, _Real), _Mask, _comparison("<="))
_define(operator.gt, (_Real, _Real), _Mask, _comparison(">"))
_define(operator.ge, (_Real, _Real), _Mask, _comparison(">="))
_define(operator.eq, (_Real, _Real), _Mask, _comparison("=="))
_define(operator.and_, (_Mask, _Mask), _Mask, _instruction("and_"))
_define(operator.or_, (_Mask, _Mask), _Mask, _instruction("or_"))
_define(operator.xor, (_Mask, _Mask), _Mask, _instruction("xor"))
_define(
    operator.invert, (_Mask,), _Mask, lambda builder, x: builder.xor(x, x.type([1] * x.type.count))
)


@intrinsic
def keep_loops_rolled(typing_context: Any) -> Any:
    """For a kernel of many short loops, where unrolling costs time to compile and to run."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def real(typing_context: Any, value: Any) -> Any:
    order = list(range(0, value.llvm.count, value.parts))
    return _Real(value.width)(value), _code_generator(lambda b, z: _shuffled(b, z, order))


@intrinsic
def conj(typing_context: Any, value: Any) -> Any:
    def emit(builder: Any, z: Any) -> Any:
        return builder.fmul(z, z.type([1, -1] * value.width)) if isinstance(value, _Complex) else z

    return value(value), _code_generator(emit)


@intrinsic
def sqrt(typing_context: Any, value: Any) -> Any:
    return value(value), _code_generator(_llvm_function("sqrt"))


@intrinsic
def fma(typing_context: Any, x: Any, y: Any, z: Any) -> Any:
    """x y + z, rounded once."""
    return _Real(_common_width(x, y, z))(x, y, z), _code_generator(_llvm_function("fma"))


@intrinsic
def where(typing_context: Any, mask: Any, chosen: Any, other: Any) -> Any:
    result = chosen if isinstance(chosen, _Complex) else _Real(mask.width)
    order = [i // result.parts for i in range(result.llvm.count)]

    def emit(builder: Any, bits: Any, x: Any, y: Any) -> Any:
        return builder.select(_shuffled(builder, bits, order), x, y)

    return result(mask, chosen, other), _code_generator(emit)


@intrinsic
def any_lane(typing_context: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: Any) -> Any:
        packed = builder.bitcast(bits, ir.IntType(mask.width))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(mask), _code_generator(emit)


def _address(context: Any, builder: Any, signature: Any, values: Any, lanes: _Vector) -> Any:
    """Of the `lanes` that the first two arguments, a workspace and an index, refer to."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    parts = [(values[1], index_type)]
    if isinstance(index_type, types.BaseTuple):
        parts = [(builder.extract_value(values[1], i), kind) for i, kind in enumerate(index_type)]
    if array_type.layout != "C" or array_type.ndim != len(parts) + 1:
        raise TypeError(f"{array_type} with {len(parts)} indices is not a workspace's lanes")
    offset = context.get_constant(types.intp, 0)
    for axis, part in enumerate(parts):
        extent = builder.extract_value(array.shape, axis)
        position = context.cast(builder, *part, types.intp)
        offset = builder.add(builder.mul(offset, extent), position)
    return builder.gep(builder.bitcast(array.data, lanes.llvm.as_pointer()), [offset])


def of_width(width: int) -> tuple[Any, ...]:
    """`workspace`, `splat`, `like`, `load` and `store` for so many lanes."""

    def lanes_of(array: Any) -> _Vector:
        return {types.float64: _Real, types.complex128: _Complex}[array.dtype](width)

    def workspace(*shape: int, dtype: DTypeLike = np.float64) -> np.ndarray:
        """Zeroed lanes of the given shape, aligned with the cache lines."""
        size = np.dtype(dtype).itemsize * width * math.prod(shape)
        padded = np.zeros(size + 64, np.uint8)
        start = -padded.__array_interface__["data"][0] % 64
        return padded[start : start + size].view(dtype).reshape(*shape, width)

    @intrinsic
    def splat(typing_context: Any, value: Any) -> Any:
        """A real number or a boolean, in every lane."""
        result = (_Mask if isinstance(value, types.Boolean) else _Real)(width)
        return result(value), _code_generator(lambda builder, x: x)

    @intrinsic
    def like(typing_context: Any, array: Any, value: Any) -> Any:
        """Real lanes or a real number as lanes of the workspace's type, real or complex."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _converted(context, builder, values[1], value, lanes_of(array))

        return lanes_of(array)(array, value), generate

    @intrinsic
    def load(typing_context: Any, array: Any, index: Any) -> Any:
        """``array[index]`` of a workspace. The index is not checked."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, signature, values, lanes_of(array))
            return builder.load(address, align=8)

        return lanes_of(array)(array, index), generate

    @intrinsic
    def store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
        """``array[index] = value`` of a workspace. The index is not checked."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = _converted(context, builder, values[2], value, lanes_of(array))
            builder.store(vector, _address(context, builder, signature, values, lanes_of(array)), 8)
            return context.get_dummy_value()

        return types.none(array, index, value), generate

    return workspace, splat, like, load, store


workspace, splat, like, load, store = of_width(WIDTH)
