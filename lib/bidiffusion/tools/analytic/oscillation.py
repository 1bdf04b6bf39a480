"""The settled response to one end that oscillates: the ladder at s = iω, with no initial data."""

from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.ends import Dirichlet, End, Robin
from ...model.problem import Problem
from ...results.places import values_at
from ...support.arrays import Array, Side
from .ladder import Port, meet


class Oscillation:
    """Complex amplitudes, by which exp(2πi t/period) is multiplied. A lag is a negative angle.

    Examples
    --------
    >>> concrete = bd.Layer(0.2, conductivity=1.8, capacity=2.4e6)
    >>> wall = bd.Problem(concrete, initial=0, left=bd.Robin(25, 0), right=bd.Robin(1 / 0.13, 0))
    >>> daily = bd.exact(wall).oscillation(86400).flux(0.2)
    >>> print(f"{abs(daily):.2f} W/(m² K), {-np.angle(daily) / (2 * np.pi) * 24:.1f} h late")
    1.83 W/(m² K), 5.7 h late
    """

    def __init__(self, problem: Problem, period: float, end: str) -> None:
        self.problem, self.period, self.end = problem, period, end
        couplings: list[Any] = list(problem.couplings)
        # What lies behind each layer's left edge, and behind its right edge. Fluxes count towards the layer.
        self._from_left = [_port(problem.left, end == "left")]
        for layer, coupling in enumerate(couplings):
            a, b, c = _across(self._through(self._from_left[-1], layer, problem.layers[layer].length), coupling)
            self._from_left.append((a, b * coupling.theta, c))
        self._from_right = [_port(problem.right, end == "right")]
        for layer, coupling in reversed(list(enumerate(couplings, start=1))):
            a, b, c = self._through(self._from_right[0], layer, problem.layers[layer].length)
            self._from_right.insert(0, _across((a, b / coupling.theta, c), coupling))

    @overload
    def at(self, x: float, side: Side | None = None) -> complex: ...
    @overload
    def at(self, x: ArrayLike, side: Side | None = None) -> NDArray[np.complex128]: ...
    def at(self, x: Any, side: Side | None = None) -> Any:
        """Compute the amplitude of the value.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.
        side : {"left", "right"}, optional
            Which of the two values to take at a jump. It is needed only there.

        Returns
        -------
        complex or array
            For a unit amplitude at the boundary.
        """
        return values_at(self.problem, partial(self._field, 0), x, 0.0, side, lambda: np.inf)

    @overload
    def flux(self, x: float) -> complex: ...
    @overload
    def flux(self, x: ArrayLike) -> NDArray[np.complex128]: ...
    def flux(self, x: Any) -> Any:
        """Compute the amplitude of the flux to the right.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.

        Returns
        -------
        complex or array
            For a unit amplitude at the boundary, such as W/m² for 1 K.
        """
        return values_at(self.problem, partial(self._field, 1), x, 0.0, "left")

    def __repr__(self) -> str:
        return f"Oscillation of the {self.end} end with the period {self.period:.6g}: ask .at(x) or .flux(x)"

    def _field(self, quantity: int, layers: Any, x: Array, _: Any) -> Any:
        found = np.empty(len(x), complex)
        for layer in np.unique(layers).tolist():
            inside, (left, right) = layers == layer, self.problem.edges[layer : layer + 2]
            length = self.problem.layers[layer].length
            depth = length * ((x[inside] - left) / (right - left))
            behind = self._through(self._from_left[layer], layer, depth)
            found[inside] = meet(behind, self._through(self._from_right[layer], layer, length - depth))[quantity]
        return found

    def _through(self, port: Port, index: int, length: Any) -> Port:
        """The port that is seen from so far inside a layer."""
        (a, b, c), layer = port, self.problem.layers[index]
        q = np.sqrt(2j * np.pi / self.period / layer.D)
        decay, admittance = np.exp(-q * length), layer.conductivity * q
        tanh, sech = -np.expm1(-2 * q * length) / (1 + decay**2), 2 * decay / (1 + decay**2)
        a, b, c = a + b * tanh / admittance, b + a * admittance * tanh, c * sech
        size = abs(a * admittance) + abs(b)  # a port means the same at any size, and many layers would overflow it
        return a / size, b / size, c / size


def _port(end: End, is_driven: bool) -> Port:
    if isinstance(end, Dirichlet):
        return 0.0, 1.0, float(is_driven)
    if isinstance(end, Robin):
        return 1.0, end.number("h"), end.number("h") * is_driven
    return 1.0, 0.0, float(is_driven)


def _across(port: Port, coupling: Any) -> Port:
    """Through the resistance of a contact."""
    (a, b, c), H = port, getattr(coupling, "H", np.inf)
    return (a + b / H, b, c) if H else (1.0, 0.0, 0.0)
