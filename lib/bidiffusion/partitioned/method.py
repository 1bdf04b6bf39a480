"""Layers as solvers of their own, which meet once in each window. `exchanges.py` has what they do then."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..functions.pieces import Pieces
from ..model.couplings import DirichletNeumann, HeatFlux, Partition
from ..model.curves import just_before
from ..model.system import extension_of
from ..schemes.balance import Balance, discretise
from ..schemes.fixed_steps import NO_LEG, Account, Goal, Leg, State, Stepper
from ..schemes.schemes import FiniteVolume
from ..support import checks
from ..support.arrays import Array
from ..support.checks import fits_in_memory
from .exchanges import EXCHANGES, Exchange, Outcome

_ARRAYS = 20  # as long as the grid or a window's substeps, at the peak
_UPDATES_A_CALL = 1e6  # after so many, the caller shows the progress
_MOST_WINDOWS_A_CALL = 200


@dataclass(frozen=True, repr=False)
class Partitioned:
    """A method for `solve` in which each layer is a solver of its own, to study how two codes should be coupled.

    The layers meet once in each window, which you give to `solve` as `dt` or `nu`. It takes a `FiniteVolume`, and plane
    layers with constant coefficients, joined by `DirichletNeumann`, `Partition` or `HeatFlux` with H ≥ 0. Each exchange
    is first order in the window, and nothing estimates that error.

    Parameters
    ----------
    exchange : {"explicit", "lagged", "sequential", "implicit"}
        How the two sides get the flux between them. "explicit" reads both old values. "lagged" reads each side's own
        new value and the other's old one, and leaks. "sequential" lets the left go first, and hands its mean flux to
        the right. "implicit" reads both new values. "explicit" and "sequential" can have a longest stable window, which
        `max_stable_dt` gives.
    substeps : int or list of int, default 1
        The backward Euler steps that a layer takes in a window: a number for all, or one for each layer.

    Examples
    --------
    >>> steel = bd.Layer(0.01, conductivity=45, capacity=3.6e6)
    >>> water = bd.Layer(0.01, conductivity=0.6, capacity=4.2e6)
    >>> problem = bd.Problem([steel, water], initial=[80, 20])
    >>> lagged = bd.solve(problem, bd.FiniteVolume(40), t_end=600, dt=5, method=bd.Partitioned("lagged", [10, 1]))
    >>> print(f"{lagged.mass_error:.0f} J/m²")
    -82204 J/m²
    """

    exchange: Literal["explicit", "lagged", "sequential", "implicit"]
    substeps: int | Sequence[int] = 1

    def __post_init__(self) -> None:
        checks.option("exchange", self.exchange, EXCHANGES)
        checks.fields(self, substeps=checks.counts)

    def __repr__(self) -> str:
        substeps = list(self.substeps) if isinstance(self.substeps, tuple) else self.substeps
        return f"Partitioned({self.exchange!r}, substeps={substeps})"

    def substeps_in(self, balance: Balance) -> tuple[int, ...]:
        layers = len(balance.mesh.strips)
        if isinstance(self.substeps, int):
            return (self.substeps,) * layers
        if len(self.substeps) != layers:
            raise ValueError(
                f"substeps must be a number, or one for each of the {layers} layers, got {list(self.substeps)}. "
                "Give the same count as there are layers."
            )
        return tuple(self.substeps)

    def windows(self, balance: Balance, dt: float) -> Exchange:
        return EXCHANGES[self.exchange](balance, self.substeps_in(balance), dt)

    def balance_of(self, problem: Any, scheme: Any) -> Balance:
        """Refuses what it doesn't take."""
        remedy = 'Use method="implicit".'
        if extension := extension_of(problem):
            raise ValueError(f"Partitioned needs plane layers with constant coefficients, got {extension}. {remedy}")
        if not isinstance(scheme, FiniteVolume):
            raise ValueError(f"Partitioned needs a finite volume scheme, got {scheme!r}. Give FiniteVolume(100), say.")
        for coupling in problem.couplings:
            if not isinstance(coupling, DirichletNeumann | Partition | HeatFlux) or getattr(coupling, "H", 0) < 0:
                raise ValueError(
                    "Partitioned needs the couplings DirichletNeumann, Partition, or HeatFlux with H ≥ 0, got "
                    f"{coupling!r}. Use one of those, or leave out the method."
                )
        balance = discretise(problem, scheme)
        points, substeps = balance.mesh.points, max(self.substeps_in(balance))
        what = f"{points:.3g} cells and {substeps:.3g} substeps"
        fits_in_memory(_ARRAYS * (points + substeps), what, "Use fewer of them.")
        return balance

    def updates_a_window(self, balance: Balance) -> float:
        return float(np.diff(balance.layer_starts) @ np.array(self.substeps_in(balance), dtype=float))


def check_method(method: Any) -> None:
    if method is Partitioned or (isinstance(method, str) and method.lower() in ("partitioned", "lagged", "sequential")):
        raise ValueError(f'A partitioned method needs its exchange, got {method!r}. Give Partitioned("implicit"), say.')
    if not isinstance(method, Partitioned | None):
        checks.option("method", method, ("explicit", "implicit"))


class Windows(Stepper):
    """Its steps are the windows."""

    def __init__(self, balance: Balance, u: Array, courses: list[Pieces], method: Partitioned, dt: float) -> None:
        super().__init__()
        self._balance, self._courses, self._method, self._dt = balance, courses, method, dt
        self._account = Account(balance, u)
        self._layers = np.split(u, balance.layer_starts[1:-1])
        self._substeps = method.substeps_in(balance)
        self._block = int(np.clip(_UPDATES_A_CALL / method.updates_a_window(balance), 1, _MOST_WINDOWS_A_CALL))
        self._exchange = method.windows(balance, dt)
        self._outcomes: list[Outcome] = []
        self._leg = NO_LEG

    def advance(self, goal: Goal) -> None:
        if self.steps == self._leg.last:
            self._leg = Leg.towards(goal, self.t, self.steps, self._dt)
        leg = self._leg
        if leg.dt != self._exchange.dt:
            self._exchange = self._method.windows(self._balance, leg.dt)
        count = min(self._block, leg.last - self.steps)
        stop = leg.time_after(self.steps + count)
        for left, right in zip(self._prescribed(0, stop, count), self._prescribed(-1, stop, count)):
            self._outcomes = self._exchange.advance(self._layers, left, right)
            self._layers = [each.u for each in self._outcomes]
            self._account.book(self._outcomes[0].crossed.item(0), self._outcomes[-1].crossed.item(1))
        self._raise_unless_finite(stop)
        self.t, self.largest_dt = stop, max(self.largest_dt, leg.dt)
        self.steps += count

    def state(self) -> State:
        u, outcomes = np.concatenate(self._layers), self._outcomes
        fluxes = np.concatenate([outcomes[0].flux[:1], *(each.flux[1:] for each in outcomes)])
        fluxes[self._balance.joint_faces[1:-1]] = self._exchange.fluxes_after(outcomes)
        return State(self.t, u, self._account.entered(u), fluxes[self._balance.joint_faces], fluxes)

    def steps_left(self, last: Goal) -> float:
        return last.steps_from(self.t, self.steps, self._dt)

    def _prescribed(self, end: int, stop: float, windows: int) -> Array:
        """By an end, with a row for each window. A substep reads it at its own end."""
        times = np.linspace(self.t, stop, windows * self._substeps[end] + 1)[1:]
        return just_before(self._courses[end], times).reshape(windows, -1)

    def _raise_unless_finite(self, t: float) -> None:
        if not all(np.isfinite(u).all() for u in self._layers):
            raise FloatingPointError(f"The values stopped being finite by t = {t:.6g}. Use a shorter window.")
