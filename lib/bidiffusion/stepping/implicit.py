"""The implicit method: one Runge-Kutta step of the balance. `pacing.py` decides how long the steps are."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..discrete.balance import Balance
from ..discrete.initial import data_range
from ..kernel.elimination import Faces, combine
from ..model.courses import Course
from ..support import pieces
from ..support.arrays import Array, Pair
from . import tableau
from .newton import Newton, Stage
from .stepper import State, Stepper
from .tolerance import Tolerance

ARRAYS = 26  # of the grid's size, at the peak


class Stretch(NamedTuple):
    """A time in which the ends are smooth. Steps count from its start, so they can be as short as a jump needs."""

    start: float
    stop: float
    first: float  # the ends are read from just after the start
    last: float  # until just before the stop, as they may jump at either

    @property
    def length(self) -> float:
        return self.stop - self.start


class Attempt(NamedTuple):
    dt: float
    last: Stage  # which is the result
    outside: Pair  # at its end
    end_fluxes: Array  # in each stage, through the left and the right end


class Implicit(Stepper):
    def __init__(self, balance: Balance, u: Array, courses: Sequence[Course]) -> None:
        super().__init__(balance, u)
        self._varies = any(course.varies for course in courses)
        self._knots = np.union1d(*(course.knots for course in courses)).tolist()
        self._jumps = {0.0, *(t for course in courses for t in course.jumps.tolist())}
        self._data = data_range(balance, u, np.array([course.range for course in courses]))
        self._u, self._outside = balance.unknowns(u), balance.outside_at(0.0)
        self._tolerance = Tolerance(balance, self._u, courses)
        self._newton = Newton(balance, self._tolerance, self._data)
        self._rates = np.empty((tableau.STAGES, len(self._u)))  # du/dt in each stage. The first is that at self.t
        self._faces: Faces  # at self.t
        self._crossed = [0.0, 0.0]  # at each end so far, in either direction

    def state(self) -> State:
        """The fluxes are those of the last stage. In a good conductor, differences of u would be all rounding."""
        u, fluxes = self.balance.values(self._u, self._outside), self.balance.all_fluxes(self._faces.flux)
        return State(self.t, u, self._entered(u), fluxes[[joint.place.face for joint in self.balance.joints]], fluxes)

    def _stretch(self, t_end: float) -> Stretch:
        """From now until a time, or until the next knot."""
        stop = min(t_end, self._knots[min(bisect.bisect(self._knots, self.t), len(self._knots) - 1)])
        stop = stop if stop > self.t else t_end  # a count of steps may end a rounding beyond the last knot
        return Stretch(self.t, stop, *pieces.inside(np.array([self.t, stop]), self.t, stop).tolist())

    def _start_anew(self, stretch: Stretch) -> float:
        """Work out the first stage afresh, as after a jump. Returns the time that the fastest cell takes."""
        faces = self.balance.faces(self.balance.outside_at(stretch.first), self._u, self._data)
        if faces is None:
            raise self._no_convergence("any step size", "Check that the flux is continuous, and stays finite.")
        self._faces = faces
        self._rates[0] = (faces.flux[:-1] - faces.flux[1:]) / self.balance.sizes
        self._tolerance.follow(self._u, faces)
        drain = (abs(faces.from_right[:-1]) + abs(faces.from_left[1:])) / self.balance.sizes
        return 1 / max(float(drain.max(initial=0.0)), 1 / self.balance.mesh.dt_per_nu)

    def _attempt(self, stretch: Stretch, elapsed: float, dt: float) -> Attempt | None:
        """Work out a step. None if a stage doesn't converge."""
        outsides = self._outsides(stretch, elapsed, dt)
        h, known = tableau.GAMMA * dt, np.empty_like(self._u)
        end_fluxes = np.empty((tableau.STAGES, 2))
        end_fluxes[0] = self._faces.flux[0], self._faces.flux[-1]
        last = Stage(np.zeros_like(self._u), self._faces)
        for index in range(1, tableau.STAGES):
            combine(dt * tableau.EARLIER[index], self._rates, known)
            stage = self._newton.solve(outsides[index], self._u, known, h, guess=last.change)
            if stage is None:
                return None
            self._rates[index] = (stage.change - known) / h  # from fresh fluxes, stiffness would magnify the rounding
            end_fluxes[index] = stage.faces.flux[0], stage.faces.flux[-1]
            last = stage
        return Attempt(dt, last, outsides[-1], end_fluxes)

    def _outsides(self, stretch: Stretch, elapsed: float, dt: float) -> list[Pair]:
        if not self._varies:
            return [self._outside] * tableau.STAGES
        times = np.minimum(np.maximum(stretch.start + (elapsed + dt * tableau.TIMES), stretch.first), stretch.last)
        return list(map(Pair, *self.balance.outside(times).tolist()))

    def _error(self, attempt: Attempt) -> float:
        """In units of the tolerance. It passes through the stage's matrix, which damps what the method damps too."""
        errors = np.empty_like(self._u)
        combine(attempt.dt * tableau.ERROR, self._rates, errors)
        errors = self._newton.respond(self.balance.sizes * errors)
        of_values = self._tolerance.ratio(errors, attempt.last.change)
        return max(of_values, self._ledger_error(attempt, errors)) if self._varies else of_values

    def _ledger_error(self, attempt: Attempt, errors: Array) -> float:
        """A thin layer follows its ends at once, so its values are right after any step. What has crossed it isn't."""
        dt, faces = attempt.dt, attempt.last.faces
        left, right = _amounts(tableau.ERROR, attempt)
        if len(errors):
            left -= tableau.GAMMA * dt * faces.from_right.item(0) * errors.item(0)
            right += tableau.GAMMA * dt * faces.from_left.item(-1) * errors.item(-1)
        now = (dt * abs(attempt.end_fluxes).max(axis=0)).tolist()
        ends = ((0, left), (-1, right))
        return max(self._tolerance.ledger_ratio(end, error, self._crossed[end] + now[end], dt) for end, error in ends)

    def _accept(self, attempt: Attempt) -> None:
        self._u += attempt.last.change
        self._rates[0], self._faces, self._outside = self._rates[-1], attempt.last.faces, attempt.outside
        left, right = _amounts(tableau.RESULT, attempt)
        self._book(left, right)
        self._crossed = [self._crossed[0] + abs(left), self._crossed[1] + abs(right)]
        self._tolerance.follow(self._u, self._faces)

    def _no_convergence(self, step: str, remedy: str) -> FloatingPointError:
        places = []
        for joint in self.balance.laws:
            u, v = self._u[self.balance.face_of(joint) - 1 :][:2]
            places.append(f" Beside {joint} the values are {u:.6g} and {v:.6g}. {joint.law.complaint}".rstrip())
        where = "".join(places[:3]) or f" The values have reached {abs(self._u).max(initial=0):.3g}."
        error = FloatingPointError(
            f"The implicit step from t = {self.t:.6g} doesn't converge with {step}.{where} {remedy}"
        )
        error.__cause__ = next((joint.law.error for joint in self.balance.laws if joint.law.error), None)
        return error


def _amounts(weights: Array, attempt: Attempt) -> list[float]:
    """The weighted fluxes through the left and the right end, times Δt."""
    amounts = np.empty(2)
    combine(attempt.dt * weights, attempt.end_fluxes, amounts)
    return amounts.tolist()
