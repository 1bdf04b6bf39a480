"""Newton's method for one stage of all species:   sizes × (change − known) = h × (flux in − flux out + produced).

Calls of the user's functions cost the most, so it makes few. The tangents of the stage before give a first correction,
and those at the corrected values a second. Where the functions are smooth, those two show that no third is needed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..discrete.linearised import Factored
from ..discrete.mixture import Mixture
from ..kernel.blocks import Rates
from ..kernel.mixture_steps import apply_correction
from ..support.arrays import Array, Pair
from .stages import ACCURACY, has_converged, take_half_back
from .track import Track

_MOST_ITERATIONS = 30
_MOST_RETREATS = 8
_UNDAMPED = 6  # iterations
_FAST = 0.1  # the slowest shrinking of the corrections that is trusted to go on


class Stage(NamedTuple):
    t: float
    outside: list[Pair]  # of each species
    u: Array  # at the start of the step
    known: Array
    is_result: bool  # that may be saved. No later stage would check it, so the functions are tried at its values


class MixtureNewton:
    def __init__(self, mixture: Mixture, tracks: Sequence[Track]) -> None:
        self._mixture, self._data = mixture, [track.data for track in tracks]
        self._tolerances = [track.tolerance for track in tracks]
        self._starts, self._relative = tracks[0].tolerance.levels.starts, tracks[0].tolerance.relative

    def note_allowed(self) -> None:
        """Whenever the tolerances have changed."""
        self._allowed = np.array([each.levels.allowed for each in self._tolerances])
        self._lacks_a_level = not all(each.reach or each.magnitude for each in self._tolerances)

    def solve(self, stage: Stage, earlier: Factored, change: Array, correction: Array) -> Factored | None:
        """Improve `change` until it solves the stage. The flows that are returned match it exactly.

        It starts with a `correction` that the `earlier` tangents have given.
        """
        sizes, previous, retreats = self._mixture.sizes, None, 0
        # Both `lead` and `previous` are the size of the correction before. `previous` counts only this stage's own.
        lead = self._apply(stage.u, correction, change)
        if math.isnan(lead):
            return None
        for iteration in range(_MOST_ITERATIONS):
            found = self._mixture.at(stage.t, stage.outside, stage.u + change, self._data)
            if found is None:  # the last correction left a function's domain
                retreats += 1
                if retreats > _MOST_RETREATS or not correction.any():
                    return None
                take_half_back(correction, change)
                lead /= 2
                continue
            if self._lacks_a_level:
                self._guess_reaches(found.made)
            factored, correction = Factored(sizes, found, earlier.h), sizes * (stage.known - change)
            factored.solve(correction, found.faces.flux, found.made.rates)
            size = self._apply(stage.u, correction, change)
            if math.isnan(size):
                return None
            if size == 0 or has_converged(size, previous):
                return factored
            if not stage.is_result and _needs_no_more(size, lead, factored, earlier):
                return factored
            if previous is not None and iteration >= _UNDAMPED and size > previous / 2:  # it swings about the answer
                take_half_back(correction, change)
            earlier, previous, lead = factored, size, size
        return None

    def _apply(self, u: Array, correction: Array, change: Array) -> float:
        return apply_correction(self._starts, self._allowed, self._relative, u, correction, change)

    def _guess_reaches(self, made: Rates) -> None:
        """Of species that the survey saw nothing make. With no level at all, no first trace could be right enough."""
        levels = np.array([each.magnitude for each in self._tolerances])[:, None]
        sizes, directions, slopes = self._mixture.sizes, abs(made.directions), abs(made.slopes)
        speeds = (directions.T[:, :, None] * slopes / sizes).sum(axis=1)
        extents = (abs(made.rates) + (slopes * levels).sum(axis=1)) / (speeds + 1 / self._tolerances[0].horizon)
        for tolerance, reach in zip(self._tolerances, (directions @ extents / sizes).max(axis=1).tolist()):
            if not (tolerance.reach or tolerance.magnitude) and reach < math.inf:
                tolerance.expect(reach)
        self.note_allowed()


def _needs_no_more(size: float, lead: float, now: Factored, earlier: Factored) -> bool:
    """After a correction of this size, which followed one of the size `lead`. The next shrinks at least as much again.

    But one cell sets a size, and another may sit on a cliff, where it moves little though its answer is far. Its slopes
    show that. If the move before has changed them by a share b, this correction leaves under b² of itself.
    """
    shrinking = min(_FAST, ACCURACY / size)  # that would be enough
    return size <= shrinking * lead and now.is_like(earlier, math.sqrt(shrinking))
