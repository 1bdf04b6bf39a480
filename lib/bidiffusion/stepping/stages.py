"""The stages of an implicit step. Each solves   sizes × (change − known) = h × (flux in − flux out at u + change),
where `known` is what the stages before it contribute, and h is γ Δt.
"""

import math

import numpy as np

from ..kernel.elimination import REFINEMENTS, Faces, Factors, combine, factor_and_correct, substitute
from ..kernel.linear_stages import linear_stages, note_stage
from ..support.arrays import Array, Pair
from . import tableau
from .track import Flows, Track

_MOST_ITERATIONS = 60
_MOST_RETREATS = 12
ACCURACY = 0.03  # of the step's tolerance. The mass is kept wherever the iteration stops
_UNDAMPED = 4  # iterations

Solved = list[tuple[Array, Flows]]  # for each species


class StageSolver:
    """For one species that nothing makes, in layers that stay as they are. `MixtureSolver` has the same methods."""

    outruns_growth, passed_over, tips_at = False, None, None

    def __init__(self, track: Track) -> None:
        self._track, self._balance, self._tolerance, self._data = track, track.balance, track.tolerance, track.data
        self._factors = Factors(*np.empty((3, len(track.u))))

    def start(self, t: float) -> tuple[list[Flows], float] | None:
        """The flows at this time, and the fastest rate at which a cell drains. None if a law has no value."""
        faces = self._balance.faces(self._balance.outside_at(t), self._track.u, self._data)
        if faces is None:
            return None
        drain = (abs(faces.from_right[:-1]) + abs(faces.from_left[1:])) / self._balance.sizes
        return [Flows(faces)], float(drain.max(initial=0.0))

    def solve(self, dt: float, times: Array, outsides: list[Array], may_be_saved: bool) -> Solved | None:
        """Fill in the stages. Returns the step's change and its last flows, or None if a stage doesn't converge.

        `outsides` holds what the ends prescribe in each stage.
        """
        balance, u, stages, (outside,) = self._balance, self._track.u, self._track.stages, outsides
        steps, change = dt * tableau.MATRIX, np.zeros(len(u))
        if not balance.laws:
            last = Faces(np.empty(len(u) + 1), *balance.linear_slopes)
            is_finite = linear_stages(balance.sizes, last, self._factors, steps, outside, u, stages, change)
            return [(change, Flows(last))] if is_finite else None
        h, known, by_stage = tableau.GAMMA * dt, np.empty_like(u), outside.T.tolist()
        for stage in range(1, tableau.STAGES):
            combine(steps[stage, :stage], stages.rates, known)
            faces = self._newton(h, Pair(*by_stage[stage]), u, known, change, change * tableau.ONWARDS[stage])
            if faces is None:
                return None
            note_stage(stages, stage, h, known, change, faces.flux)
        return [(change, Flows(faces))]  # type: ignore[arg-type]

    def accept(self) -> None:
        """The next step starts where the last one has ended."""

    def grows_within(self, time: float) -> bool:
        return False

    def respond(self, amounts: list[Array]) -> list[Array]:
        """The change that these amounts would make in the last stage."""
        substitute(self._factors, amounts[0])
        return amounts

    def explain(self, error: FloatingPointError) -> Exception:
        """The error to raise for a step that keeps failing."""
        return error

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
                take_half_back(correction, change)
                values = u + change
                continue
            moved = factor_and_correct(balance.sizes, faces, h, self._factors, values, known, change, correction)
            if math.isnan(moved):
                return None
            values, rounded_well = u + change, moved <= 1 or iteration >= REFINEMENTS
            if rounded_well and self._tolerance.ratio(balance.misfits(values, faces, h), change) <= ACCURACY:
                return faces
            # Stiffness makes too much of the misfits, so a small correction will do as well.
            size = self._tolerance.ratio(correction, change)
            if rounded_well and has_converged(size, previous):
                return faces
            if previous is not None and iteration >= _UNDAMPED and size > previous / 2:  # it swings about the answer
                take_half_back(correction, change)
                values = u + change
            previous = size
        return None


def has_converged(size: float, previous: float | None) -> bool:
    """After two corrections of these sizes, in units of the tolerance.

    One is never enough, however well other stages went: on a cliff they start tiny, though the answer is far.
    """
    return previous is not None and size <= min(ACCURACY, previous)


def take_half_back(correction: Array, change: Array) -> None:
    correction /= 2
    change -= correction
