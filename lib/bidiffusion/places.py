"""Where and when a value is asked for. A `Solution` and an exact solution answer by the same rules."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import checks
from .checks import Array
from .couplings import Contact
from .problem import ROUNDING, Problem

# The values at one time, at points that are each given with their layer: (layers, x, t) -> values
Field = Callable[[Any, Array, float], Array]


def values_at(problem: Problem, field: Field, x: Any, t: Array, side: str | None) -> Any:
    """The field at x and t, broadcast against each other: a number if both are numbers."""
    if side is not None:
        checks.option("side", side, ("left", "right"))
    x = _in_domain(problem, x)
    try:
        x, t = np.broadcast_arrays(x, t)
    except ValueError:
        raise ValueError(
            f"x and t must broadcast together, got shapes {x.shape} and {t.shape}. For a table, use t[:, None]."
        ) from None
    values = np.empty(x.shape)
    for time in np.unique(t):
        values[t == time] = _at_one_time(problem, field, x[t == time], float(time), side)
    return values if values.ndim else float(values)


def _in_domain(problem: Problem, given: Any) -> Array:
    """x, with any that is at an end or an interface up to rounding put exactly there."""
    x, edges = checks.finite_array("x", given), np.array(problem.edges)
    closest = edges[np.searchsorted((edges[:-1] + edges[1:]) / 2, x)]
    x = np.where(abs(x - closest) <= ROUNDING * edges[-1], closest, x)
    if (beyond := (x < 0) | (x > edges[-1])).any():
        raise ValueError(f"x must lie in the domain, from 0 to {edges[-1]:.12g}, got {x[beyond][0]:.12g}.")
    return x


def _at_one_time(problem: Problem, field: Field, x: Array, t: float, side: str | None) -> Array:
    interfaces = np.array(problem.edges[1:-1])
    on_left, on_right = np.searchsorted(interfaces, x, "left"), np.searchsorted(interfaces, x, "right")
    values = field(on_right if side == "right" else on_left, x, t)
    if side is None and (shared := np.flatnonzero(on_left != on_right)).size:
        for index, other in zip(shared, field(on_right[shared], x[shared], t)):
            coupling = problem.couplings[on_left[index]]
            if other != values[index] and not (isinstance(coupling, Contact) and coupling.theta == 1):
                raise ValueError(
                    f"The value jumps at the interface x = {x[index]:.12g}, from {values[index]:.6g} to {other:.6g}. "
                    'Give side="left" or side="right".'
                )
            values[index] += (other - values[index]) / 2
    return values
