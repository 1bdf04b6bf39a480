"""The stages of an implicit step. Each solves   sizes × (change − known) = h × (flux in − flux out at u + change),
where `known` is what the stages before it contribute, and h is γ Δt.
"""

import math

import numpy as np

from ..discrete.balance import Balance
from ..kernel.elimination import REFINEMENTS, Faces, Factors, combine, factor_and_correct, substitute
from ..kernel.linear_stages import Stages, linear_stages, note_stage
from ..support.arrays import Array, Pair, Range
from . import tableau
from .tolerance import Tolerance

_MOST_ITERATIONS = 60
_MOST_RETREATS = 12
_ACCURACY = 0.03  # of the step's tolerance. The mass is kept wherever the iteration stops
_UNDAMPED = 4  # iterations
_GROWTH = [0.0, 0.0, *(tableau.TIMES[2:] / tableau.TIMES[1:-1] - 1).tolist()]  # of the time, from the stage before


class StageSolver:
    def __init__(self, balance: Balance, tolerance: Tolerance, data: Range) -> None:
        self._balance, self._tolerance, self._data = balance, tolerance, data
        self._factors = Factors(*np.empty((3, len(balance.sizes))))

    def solve(self, dt: float, outside: Array, u: Array, stages: Stages, change: Array) -> Faces | None:
        """Fill in the stages, and add the last to `change`. Returns its faces, or None if a stage doesn't converge.

        `outside` holds what the ends prescribe in each stage.
        """
        balance, steps = self._balance, dt * tableau.MATRIX
        if not balance.laws:
            last = Faces(np.empty(len(u) + 1), *balance.linear_slopes)
            is_finite = linear_stages(balance.sizes, last, self._factors, steps, outside, u, stages, change)
            return last if is_finite else None
        h, known, outsides = tableau.GAMMA * dt, np.empty_like(u), outside.T.tolist()
        for stage in range(1, tableau.STAGES):
            combine(steps[stage, :stage], stages.rates, known)
            onwards = change * _GROWTH[stage]  # the first guess goes on in a straight line
            faces = self._newton(h, Pair(*outsides[stage]), u, known, change, onwards)
            if faces is None:
                return None
            note_stage(stages, stage, h, known, change, faces.flux)
        return faces

    def respond(self, amounts: Array) -> Array:
        """The change that these amounts would make in the last stage. It works in place."""
        substitute(self._factors, amounts)
        return amounts

    def _newton(
        self, h: float, outside: Pair, u: Array, known: Array, change: Array, correction: Array
    ) -> Faces | None:
        """From a first correction on, improve `change` until it solves the stage. The fluxes match it exactly."""
        balance, previous, retreats = self._balance, None, 0
        change += correction
        values = u + change
        for iteration in range(_MOST_ITERATIONS):
            faces = balance.faces(outside, values, self._data)
            if faces is None:  # the last correction left a law's domain
                retreats += 1
                if retreats > _MOST_RETREATS:
                    return None
                _take_half_back(correction, change)
                values = u + change
                continue
            moved = factor_and_correct(balance.sizes, faces, h, self._factors, values, known, change, correction)
            if math.isnan(moved):
                return None
            values, rounded_well = u + change, moved <= 1 or iteration >= REFINEMENTS
            if rounded_well and self._tolerance.ratio(balance.misfits(values, faces, h), change) <= _ACCURACY:
                return faces
            # Stiffness makes too much of the misfits, so a small correction will do as well. But only if it is smaller
            # than the last: where a slope is vertical, they start tiny however far the answer is.
            size = self._tolerance.ratio(correction, change)
            if rounded_well and previous is not None and size <= min(_ACCURACY, previous):
                return faces
            if previous is not None and iteration >= _UNDAMPED and size > previous / 2:  # it swings about the answer
                _take_half_back(correction, change)
                values = u + change
            previous = size
        return None


def _take_half_back(correction: Array, change: Array) -> None:
    correction /= 2
    change -= correction
