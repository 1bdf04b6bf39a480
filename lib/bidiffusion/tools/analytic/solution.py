"""`exact`, and what it returns."""

from collections.abc import Callable
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ...model.couplings import Contact, Giles, HeatFlux
from ...model.ends import Neumann
from ...model.problem import Problem
from ...model.system import extension_of
from ...results.places import values_at
from ...support import checks
from ...support.arrays import Array, Side
from .compartment import Compartment
from .oscillation import Oscillation


class ExactSolution:
    """What `exact` returns.

    Examples
    --------
    >>> gel = bd.Problem(bd.Layer(1e-3, D=1e-9), initial=100, right=bd.Dirichlet(0))
    >>> print(f"{bd.exact(gel).crossed(1e-3, 60):.4f} mol/m²")
    0.0276 mol/m²
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        walls = [index + 1 for index, each in enumerate(problem.couplings) if getattr(each, "H", None) == 0]
        cuts = [0, *walls, len(problem.layers)]
        self._compartments = [Compartment(problem, range(*pair)) for pair in zip(cuts, cuts[1:])]

    @overload
    def at(self, x: float, t: float, side: Side | None = None) -> float: ...
    @overload
    def at(self, x: ArrayLike, t: ArrayLike, side: Side | None = None) -> Array: ...
    def at(self, x: Any, t: Any, side: Side | None = None) -> Any:
        """Compute the value.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.
        t : float or array
            Any time, in s. `np.inf` is the steady state.
        side : {"left", "right"}, optional
            Which of the two values to take at a jump. It is needed only there.

        Returns
        -------
        float or array
            In the unit of the initial values, such as °C or mol/m³.
        """
        return values_at(self.problem, partial(_time_by_time, self._values), x, _times(t), side, self._spread)

    @overload
    def flux(self, x: float, t: float) -> float: ...
    @overload
    def flux(self, x: ArrayLike, t: ArrayLike) -> Array: ...
    def flux(self, x: Any, t: Any) -> Any:
        """Compute the flux to the right.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.
        t : float or array
            Any time after 0, in s. `np.inf` is the steady state.

        Returns
        -------
        float or array
            In W/m² or mol/(m² s), per area at that x. It is negative where it points to the left.
        """
        if ((times := _times(t)) == 0).any():
            raise ValueError("The exact flux needs t > 0, got t = 0, where it may be infinite. Use a small t.")
        return values_at(self.problem, partial(_time_by_time, partial(self._solve, "flux")), x, times, "left")

    @overload
    def crossed(self, x: float, t: float) -> float: ...
    @overload
    def crossed(self, x: ArrayLike, t: ArrayLike) -> Array: ...
    def crossed(self, x: Any, t: Any) -> Any:
        """Compute the amount that has crossed x to the right, since t = 0.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.
        t : float or array
            Any time, in s.

        Returns
        -------
        float or array
            In J/m² or mol/m².
        """
        if ((times := _times(t)) == np.inf).any():
            raise ValueError("What has crossed needs a finite time, got t = inf, where it may have no limit.")
        return values_at(self.problem, partial(_time_by_time, self._crossed), x, times, "left")

    def oscillation(self, period: float, end: Side = "left") -> Oscillation:
        """Compute the settled response to a boundary that oscillates.

        Parameters
        ----------
        period : float
            In s.
        end : {"left", "right"}, default "left"
            The boundary whose value, ambient or inflow is exp(2πi t/period). That of the other one is 0.

        Returns
        -------
        Oscillation
            The complex amplitudes.
        """
        period, end = checks.positive("period", period), checks.option("end", end, ("left", "right"))
        return Oscillation(self.problem, period, end)

    def __repr__(self) -> str:
        left, *_, right = self.problem.edges
        return f"Exact solution on {left:.6g} <= x <= {right:.6g}: ask .at(x, t) or .flux(x, t)"

    def _spread(self) -> float:
        """Of the data."""
        ends = [end.outside for end in self.problem.ends.values() if not isinstance(end, Neumann)]
        return float(np.ptp([*ends, *(value for each in self._compartments for value in each.initial_range)]))

    def _values(self, layers: Any, x: Array, t: float) -> Array:
        if t > 0:
            return self._solve("at", layers, x, t)
        values = np.empty(len(x))
        for layer in np.unique(layers):
            values[layers == layer] = self.problem.initial_values(layer, x[layers == layer])
        return values

    def _crossed(self, layers: Any, x: Array, t: float) -> Array:
        return self._solve("crossed", layers, x, t) if t > 0 else np.zeros(len(x))

    def _solve(self, quantity: str, layers: Any, x: Array, t: float) -> Array:
        values = np.empty(len(x))
        for each in self._compartments:
            if (inside := (layers >= each.layers.start) & (layers < each.layers.stop)).any():
                with np.errstate(all="ignore"):
                    values[inside] = getattr(each, quantity)(layers[inside], x[inside], t)
        if not np.isfinite(values).all():
            raise FloatingPointError(f"The exact solution overflows at t = {t:g}. Use units that bring it nearer to 1.")
        return values


def exact(problem: Problem) -> ExactSolution:
    """Solve a linear problem with no grid, to 1e-9 of the data's range. It is an independent check of `solve`.

    It solves the Laplace transform exactly in x, and inverts it along Talbot's contour.

    Parameters
    ----------
    problem : Problem
        Plane layers with constant coefficients, no source and no flow. The interfaces are linear with H ≥ 0, the
        boundary conditions are linear and constant, and the initial values are piecewise smooth.

    Returns
    -------
    ExactSolution
        It can be read at any time.

    Examples
    --------
    >>> gel = bd.Problem(bd.Layer(1e-3, D=1e-9), initial=100, right=bd.Dirichlet(0))
    >>> print(f"{bd.exact(gel).at(0, 600):.6f} mol/m³")
    28.970892 mol/m³
    """
    if extension := extension_of(problem):
        raise ValueError(f"exact needs a plain linear problem, got {extension}. Use solve with no scheme.")
    for coupling, x in zip(problem.couplings, problem.edges[1:]):
        if isinstance(coupling, Giles):
            raise ValueError(
                f"exact needs a physical coupling, got Giles() at x = {x:.6g}, which is a mistake in a scheme. "
                "Use DirichletNeumann()."
            )
        if not isinstance(coupling, Contact | HeatFlux) or getattr(coupling, "H", 0) < 0:
            raise ValueError(
                f"exact needs linear couplings with H >= 0, got {coupling!r} at x = {x:.6g}. Use solve on a fine grid."
            )
    for side, end in (("left", problem.left), ("right", problem.right)):
        if callable(end.outside):
            raise ValueError(
                f"exact needs constant ends, got {end!r} on the {side}, which varies in time. "
                "Use solve. For .oscillation, put any number in its place."
            )
    for layer, data in enumerate(problem.initial):
        if isinstance(data, np.ndarray):
            raise ValueError(f"exact has no grid, got an initial array in layer {layer}. Give a function of x.")
    return ExactSolution(problem)


def _time_by_time(field: Callable[[Any, Array, float], Array], layers: Any, x: Array, t: Array) -> Array:
    values, order = np.empty(len(x)), np.argsort(t, kind="stable")
    times, firsts = np.unique(t[order], return_index=True)
    for time, points in zip(times.tolist(), np.split(order, firsts[1:])):
        values[points] = field(layers[points], x[points], time)
    return values


def _times(t: Any) -> Array:
    checks.refuse_units("t", t)
    if np.asarray(t).dtype.kind not in "iuf":
        raise TypeError(f"t must be a time or an array of times, got {t!r}. The steady state is t=np.inf.")
    times = np.asarray(t, dtype=float)
    if not (times >= 0).all():
        raise ValueError(f"t must be 0 or more, got {times[~(times >= 0)][0]}. The solution starts at t = 0.")
    return times
