"""A coupling's J(u, v), as plain Python gives it."""

import math
import numbers
from typing import Any

import numpy as np

from .couplings import FluxLaw


class Law:
    """One run's view of a law. Where J has no real value it gives NaN, as a solver may try values that never occur."""

    def __init__(self, coupling: FluxLaw) -> None:
        self.coupling, self.function = coupling, coupling.function()
        self.error: Exception | None = None  # the last that J raised
        self.complaint = ""  # about the last values that it had no flux for

    def flux(self, u: float, v: float) -> float:
        try:
            value = self.function(u, v)
            if type(value) is not float:
                value = _real(value)
        except Exception as error:
            return self._failed(f"raised {error!r}", u, v, error)
        return value if math.isfinite(value) else self._failed(f"is {value}", u, v, None)

    def _failed(self, outcome: str, u: float, v: float, error: Exception | None) -> float:
        digits = 17 if f"{u:.6g}" == f"{v:.6g}" else 6  # which of the two is larger may be the reason
        self.error = error
        self.complaint = f"J {outcome} at u = {u:.{digits}g}, v = {v:.{digits}g}. {self.coupling.rule}."
        return math.nan

    def __reduce__(self) -> Any:
        return Law, (self.coupling,)  # a solution can be pickled whenever its problem can


def _real(value: Any) -> float:
    number = math.nan if np.ma.is_masked(value) else np.asarray(value).item()
    if not isinstance(number, numbers.Real):
        raise TypeError(f"J must return a real number, got {value!r}")
    return float(number)
