"""Finding where a formula changes branch, however briefly, as Modelica finds its events.

No sampling finds every short pulse. But `5000 < t < 5000.001` makes two comparisons, and each comes out one way before
and the other way after, at any distance. So the function is called with a number that notes such outcomes, and they are
summed up in a label for each point. Bisection between two points with different labels finds a switch.

A polynomial has nothing narrow. So the sign of a sum is noted only when it enters something else, such as a quotient or
an exponential. That finds the centre of a Gaussian, and a pole.
"""

import inspect
import math
from collections.abc import Callable, Collection
from copy import copy
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..support.arrays import Array, Indices
from ..support.checks import LIMITS
from .function import Function
from .pieces import TooRough

_SUMS = {np.add, np.subtract}
_PRODUCTS = {np.multiply, np.negative, np.positive, np.square}
_COMPARISONS = {np.less, np.less_equal, np.greater, np.greater_equal}
_STAIRS = {np.floor, np.ceil, np.rint, np.trunc, np.floor_divide, np.sign}
_MOST, _SAMPLE = 2 * LIMITS["breakpoints of one function"], 8  # switches, of which some do nothing
_HIGHEST_POWER = 8  # that counts as a polynomial


class Labels(Function):
    """For each point, a number that differs wherever a branch of the function does, in the traced arguments."""

    def __init__(self, function: Function, traced: Collection[str]) -> None:
        super().__init__(function.name, self._label, function.names)
        self._function, self._is_traced = copy(function), [name in traced for name in function.names]
        self._function.data = _with_traced_conversions(function.data)
        self._sum: Any = 0.0
        self._shape: tuple[int, ...] = ()
        self._notes = 0
        self.is_polynomial = True  # as far as the calls so far show
        self.may_jump = False  # whether it compares or rounds
        self.is_opaque = False  # whether the trace has been lost, as in compiled code

    def note(self, outcome: Any) -> None:
        self.is_polynomial = False
        self._notes += 1
        if isinstance(outcome, np.ndarray) and outcome.shape not in ((), self._shape):  # as in (t - shots).sum()
            if self._shape:
                raise TypeError("The function must be traced for single numbers.")
            outcome = np.ravel(outcome) @ np.sqrt(np.arange(np.size(outcome)) + math.e)
        weight = math.sqrt(self._notes + math.pi)  # no two sets of outcomes give one sum
        self._sum = self._sum + (outcome if self._shape else float(outcome)) * weight

    def single(self, *numbers: float) -> float:
        if math.isnan(label := super().single(*numbers)):
            self.is_opaque |= not math.isnan(self._function.single(*numbers))  # else the trace isn't at fault
            self.is_polynomial = False
            return -1.0
        return label

    def _label(self, *given: Any) -> Any:
        self._shape = max(getattr(each, "shape", ()) for each in given)
        self._sum, self._notes = np.zeros(self._shape) if self._shape else 0.0, 0
        self._function.call(*(Traced(each, self) if traced else each for each, traced in zip(given, self._is_traced)))
        return self._sum

    def _passes_spot_checks(self, given: list[Any], found: Array) -> bool:
        return True  # a label only says where to look


class Traced(NDArrayOperatorsMixin):
    """A number or an array. `factors` are the sums at whose zeros it may be 0."""

    def __init__(self, value: Any, labels: Labels, factors: tuple[Any, ...] | None = None) -> None:
        self.value, self._labels, self._factors = value, labels, (value,) if factors is None else factors

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # as in t -= 1
        plain, factors = [], ()
        for each in inputs:
            plain.append(each.value if type(each) is Traced else each)
            factors += each._factors if type(each) is Traced else ()
        result = getattr(ufunc, method)(*plain, **options)
        if ufunc in _SUMS:
            return Traced(result, self._labels, (*factors, result))
        if ufunc in _PRODUCTS:
            return Traced(result, self._labels, factors)
        by_a_number = inputs[-1] is plain[-1] and isinstance(plain[-1], int | float | np.number)
        is_a_low_power = ufunc is np.power and by_a_number and plain[-1] in range(_HIGHEST_POWER + 1)
        if is_a_low_power or (ufunc is np.divide and by_a_number):
            return Traced(result, self._labels, factors)
        self._note_signs(factors)
        if ufunc in _COMPARISONS or ufunc in _STAIRS:
            self._labels.note(result)
            self._labels.may_jump = True
        elif ufunc in (np.maximum, np.minimum, np.fmax, np.fmin):
            self._labels.note(result == plain[0])
        elif ufunc in (np.remainder, np.fmod, np.divmod):
            self._labels.note(np.floor_divide(*plain))
        elif ufunc in (np.sin, np.cos, np.tan):
            self._labels.note(plain[0] // (np.pi / 2))
        return Traced(result, self._labels) if np.asarray(result).dtype.kind == "f" and ufunc.nout == 1 else result

    def __array_function__(self, function: Any, types: Any, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
        if function is np.clip and len(inputs) == 3 and not any(each is None for each in inputs):
            return np.minimum(np.maximum(inputs[0], inputs[1]), inputs[2])
        if function is np.interp and inputs[0] is self and len(inputs) == 3 and "period" not in options:
            return self.through(lambda x: np.interp(x, *inputs[1:], **options), lambda x: np.searchsorted(inputs[1], x))
        if function is np.where and len(inputs) == 3:
            factors = sum((each._factors for each in inputs if isinstance(each, Traced)), ())
            return Traced(np.where(*map(_plain, inputs))[()], self._labels, factors)
        if function in (np.searchsorted, np.digitize):
            self._labels.note(function(*map(_plain, inputs), **options))
        return function(*map(_lost, inputs), **{name: _lost(each) for name, each in options.items()})

    def through(self, function: Callable[[Any], Any], piece: Callable[[Any], Any]) -> "Traced":
        """The result of a function that says itself in which of its pieces a value lies."""
        self._note_signs(self._factors)
        self._labels.note(piece(self.value))
        return Traced(function(self.value), self._labels)

    def _note_signs(self, factors: tuple[Any, ...]) -> None:
        for factor in {id(each): each for each in factors}.values():
            self._labels.note(factor > 0)

    def lose(self) -> Any:
        """The plain value, for code that can't be followed."""
        self._note_signs(self._factors)
        self._labels.is_opaque = True
        return self.value

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if (knots := _knots_of_the_caller()) is not None:
            self._labels.note(np.searchsorted(knots, self.value))
        return np.array(self.lose(), dtype)

    def __float__(self) -> float:
        return float(self.lose())

    def __bool__(self) -> bool:
        return bool(self.value)

    def __int__(self) -> int:
        return int(_plain(np.trunc(self)))

    def __floor__(self) -> int:
        return int(_plain(np.floor(self)))

    def __ceil__(self) -> int:
        return int(_plain(np.ceil(self)))

    def __round__(self, digits: int = 0) -> Any:
        return _plain(np.rint(self * 10.0**digits)) / 10.0**digits

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.lose()[index], self._labels, ())

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.lose(), name)


def _plain(value: Any) -> Any:
    return value.value if isinstance(value, Traced) else value


def _lost(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_lost, value))
    return value.lose() if isinstance(value, Traced) else value


def _knots_of_the_caller() -> Any:
    """If one of SciPy's interpolants asks for a plain array. Only the stack shows that, however it is wrapped."""
    frame: Any = inspect.currentframe()
    while (module := frame.f_globals.get("__name__", "")) == __name__ or module.startswith(("scipy.", "numpy.")):
        if module.startswith("scipy.interpolate") and (spline := frame.f_locals.get("self")) is not None:
            knots = (
                spline.get_knots() if hasattr(spline, "get_knots") else getattr(spline, "x", getattr(spline, "t", 0))
            )
            return np.sort(knots) if np.ndim(knots) == 1 else None
        frame = frame.f_back
    return None


def _converted(convert: Callable[..., Any], value: Any, *more: Any, **options: Any) -> Any:
    found = convert(_plain(value), *more, **options)
    return Traced(found, value._labels, value._factors) if isinstance(value, Traced) else found


_FLOAT = partial(_converted, float)
vars(_FLOAT).update(dtype=np.dtype(float))  # so that it still serves as a dtype
_NUMPY = ModuleType("numpy")
vars(_NUMPY).update(__getattr__=partial(getattr, np))
vars(_NUMPY).update({name: partial(_converted, getattr(np, name)) for name in ("array", "asarray", "atleast_1d")})
_MATH = ModuleType("math")
vars(_MATH).update(vars(math))
vars(_MATH).update({name: getattr(np, name) for name in ("sin", "cos", "tan", "tanh", "exp", "sqrt", "fabs", "fmod")})
_STAND_INS = {id(np): _NUMPY, id(math): _MATH} | {id(each): vars(_MATH)[name] for name, each in vars(math).items()}


def _with_traced_conversions(function: Any) -> Any:
    """`float`, `np.asarray` and `math` would drop the trace. So a copy runs in a namespace where they keep it."""
    if not isinstance(function, FunctionType):
        return function
    namespace = {"float": _FLOAT} | function.__globals__

    def moved(value: Any) -> Any:
        if not (isinstance(value, FunctionType) and value.__globals__ is function.__globals__):
            return _STAND_INS.get(id(value), value)
        twin = FunctionType(value.__code__, namespace, None, value.__defaults__, value.__closure__)
        twin.__kwdefaults__ = value.__kwdefaults__
        return twin

    namespace |= {name: moved(value) for name, value in namespace.items()}
    return moved(function)


def switches(
    label: Callable[[Indices, Array], Array], points: Array, least: float, most: float = _MOST
) -> tuple[Indices, Array]:
    """Along some lines, each with a row of rising `points`: the line of each switch, and the first number past it.

    `label(lines, points)` gives the labels. Bisection ends at neighbouring numbers, or at the `least` width.
    """
    lines = np.arange(len(points))
    labels, found = label(lines, points), [(lines[:0], points[:0, 0])]
    is_sampled = False
    while True:
        row, gap = np.nonzero(labels[:, 1:] != labels[:, :-1])
        if len(row) > most:
            raise TooRough(float(np.median(points[row, gap])))
        left, right = points[row, gap], points[row, gap + 1]
        if len(row) > 200 * _SAMPLE and not is_sampled:  # a few gaps show at once whether there will be too many
            some, is_sampled = np.linspace(0, len(row) - 1, _SAMPLE + 2)[1:-1].astype(int), True
            own, ends = lines[row[some]], np.column_stack([left[some], right[some]])
            switches(lambda at, x, own=own: label(own[at], x), ends, least, most * _SAMPLE / len(row))  # type: ignore[misc]
        is_open = (right > np.nextafter(left, right)) & (right - left > least)
        found.append((lines[row[~is_open]], right[~is_open]))
        if not is_open.any():
            return np.concatenate([each for each, _ in found]), np.concatenate([each for _, each in found])
        row, gap, left, right = row[is_open], gap[is_open], left[is_open, None], right[is_open, None]
        sections = 16 if len(row) < 16 else 2  # a call costs as much as some hundred points
        inner = left + (right - left) * (np.arange(1, sections) / sections)
        lines, points = lines[row], np.hstack([left, inner, right])
        labels = np.hstack([labels[row, gap, None], label(lines, inner), labels[row, gap + 1, None]])
