"""Errors are judged against the range of the values so far. That fails where a small one can grow back to any size."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..discrete.linearised import Factored, Linearised
from ..discrete.mixture import Mixture
from ..support.arrays import Array
from .tolerance import Tolerance

_FOLDS = 20  # of growth by e within a run, which lift a step's error over any tolerance
_PROBES, _MOST_LENGTHS = 12, 100
LONG = 1e-3  # of the run, for a step


class GrowsBack(Exception):
    """Some species have fallen too low for the steps to follow them, and can now multiply."""

    def __init__(self, species: list[bool]) -> None:
        self.species = species


def check_low_species(mixture: Mixture, tolerances: Sequence[Tolerance], u: Array, found: Linearised) -> None:
    """Near 0 there are digits to spare, so the run can start again and keep them."""
    by_layer = [each.has_fallen(row) for each, row in zip(tolerances, u)]
    if not any(map(np.count_nonzero, by_layer)):
        return
    is_low = np.array([each.by_unknown(row) for each, row in zip(tolerances, by_layer)])
    is_followed = np.array([each.grows_back for each in tolerances])
    if is_low[~is_followed].any() and can_grow(mixture, found, tolerances[0].horizon, is_low):
        raise GrowsBack((is_followed | is_low.any(axis=1)).tolist())


def is_on_a_tipping_point(
    mixture: Mixture, tolerances: Sequence[Tolerance], moved: Array, change: Array, found: Linearised
) -> bool:
    """Whether cells that have `moved` now rest on an unstable state. When they leave it is then up to the errors."""
    allowed, time = np.array([each.by_unknown() for each in tolerances]), tolerances[0].horizon / _FOLDS
    rests = (moved > 1e3 * allowed).any(axis=0) & (abs(change) <= 10 * allowed).all(axis=0)
    return bool(rests.any()) and can_grow(mixture, found, time) and can_grow(mixture, found, time, rests)


def can_grow(mixture: Mixture, found: Linearised, time: float, chosen: Any = None) -> bool:
    """Whether a mode grows by e within this time, by the rates' slopes with the chosen values alone.

    For one species each negative pivot is such a mode. For several, a stable pattern may have pairs of them. Then
    backward Euler steps tell, as one of some length magnifies each mode that does grow.
    """
    if chosen is not None:
        found = found._replace(made=found.made._replace(slopes=found.made.slopes * chosen))
    for shortening in range(_MOST_LENGTHS):
        factored = Factored(mixture.sizes, found, time / 4.0**shortening)
        negative = factored.negative_pivots
        if not negative or negative % 2 or len(mixture.sizes) == 1:
            return negative > 0
        probe, sizes = np.random.default_rng(0).random(mixture.sizes.shape), []
        for _ in range(_PROBES):
            probe = factored.response(probe * mixture.sizes)
            sizes.append(abs(probe).max())
            probe /= sizes[-1]
        if np.log(sizes[_PROBES // 2 :]).mean() > 0.25:
            return True
    return False
