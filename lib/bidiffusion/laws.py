"""A coupling's J(u, v), made safe to call from Python and from the compiled loops."""

import ctypes
import math
import numbers
import warnings
from collections.abc import Callable
from dataclasses import astuple
from functools import cache
from typing import Any

import numba
import numpy as np

from .couplings import Flux, FluxLaw
from .grid import Grid
from .kernel.jit import cached
from .kernel.records import LAW

_SIGNATURE = numba.float64(numba.float64, numba.float64, numba.types.CPointer(numba.float64))
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_double, ctypes.c_void_p)
_WORTH_COMPILING = 50_000  # calls. Fewer take less time in Python than the compiler does


class Law:
    """One run's view of a law. Where J raises or isn't real it gives NaN, and keeps the cause for the message."""

    def __init__(self, coupling: FluxLaw) -> None:
        self.coupling, self._function = coupling, coupling.function()
        self.error: BaseException | None = None
        self.coefficients = np.array([] if isinstance(coupling, Flux) else astuple(coupling))  # type: ignore[call-overload]
        self._native: Any = None
        self.in_python = False

    def __call__(self, u: float, v: float) -> float:
        try:
            value: Any = self._function(float(u), float(v))
            if not isinstance(value, float) and not isinstance(np.asarray(value).item(), numbers.Real):
                raise TypeError(f"J must return a real number, got {value!r}")
            return float(value)
        except Exception as error:
            self.error = error
            return math.nan

    def address(self, calls: float) -> int:
        """Of a C function of (u, v, coefficients). It lives as long as this object."""
        if not isinstance(self.coupling, Flux):
            return _built_in(self.coupling.law).address
        if self._native is None and calls > _WORTH_COMPILING:
            self._native = _compile(self._function)
        if self._native is None:
            self._native, self.in_python = _CALLBACK(lambda u, v, _: self(u, v)), True
        return ctypes.cast(getattr(self._native, "ctypes", self._native), ctypes.c_void_p).value or 0

    def complaint(self, u: float, v: float) -> str:
        """Why there is no flux at these values."""
        self.error = None
        value = self(u, v)
        outcome = f"raised {self.error!r}" if self.error else f"is {value}"
        return f"J {outcome} at u = {u:.6g}, v = {v:.6g}. {self.coupling.rule}."


def laws_of(grid: Grid, u: Any) -> dict[int, Law]:
    """The laws by joint, each tried on the initial data."""
    laws: dict[int, Law] = {}
    by_coupling: dict[int, Law] = {}  # one for all interfaces that share a coupling, to compile it once
    for index in grid.of_kind(LAW):
        coupling: Any = grid.joints[index].condition
        law = laws[index] = by_coupling.setdefault(id(coupling), Law(coupling))
        values = u[grid.strips[index].start - 1 :][:2]
        if not math.isfinite(law(*values)):
            message = f"{grid.describe(index)} must give a finite flux for the initial data: {law.complaint(*values)}"
            raise ValueError(message) from law.error
    return laws


@cache
def _built_in(law: Callable[..., float]) -> Any:
    return cached(lambda cache: numba.cfunc(_SIGNATURE, cache=cache, error_model="numpy"), law)


def _compile(function: Callable[[float, float], float]) -> Any:
    """Compile anew for each run, because numba freezes the values that a function reads. None if it can't."""

    def guarded(u: float, v: float, _: Any) -> float:
        try:
            return inner(u, v)
        except Exception:
            return math.nan

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            inner = numba.njit("f8(f8, f8)", boundscheck=True)(getattr(function, "py_func", function))
            return numba.cfunc(_SIGNATURE)(guarded)
    except Exception:
        return None
