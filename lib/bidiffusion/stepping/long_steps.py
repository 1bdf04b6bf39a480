"""Whether a run of any physics has all but settled, and where: backward Euler steps, each far longer than the last.

They keep all that the run keeps, such as a sum of species, and they bring out a drift however slow. They end where the
rounding of flows that cancel would look like one, or where the elimination runs out of digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..discrete.linearised import Factored, Linearised
from ..discrete.mixture import Mixture
from ..support.arrays import EPS, Array, Range
from .growth import can_grow

_LENGTHS = 1e3 ** np.arange(12)  # in units of the time so far
_ROUNDINGS = 1e3  # a move within so many is none
_MOST_ITERATIONS = 30


class Limit(NamedTuple):
    unknowns: Array
    flux: Array


class _Step(NamedTuple):
    change: Array
    found: Linearised
    noise: Array  # how far rounding could move the values
    is_stable: bool


def limits_of(mixture: Mixture, start: Array, data: Sequence[Range], near: Array, t: float) -> list[Limit]:
    """For each species. There are none unless the steady state is stable, and `near` the values that t has led to."""
    u, taken, last, dies_away = start, None, None, False
    for h in (t * _LENGTHS).tolist():
        if last and dies_away and _is_all_rounding(mixture, last.found, h):
            break
        step = _backward_euler(mixture, u, data, h, near)
        if step is None:
            return []
        shrunk = abs(last.change) / 2 if last else 0.0  # a drift would grow with h
        last, dies_away = step, bool((abs(step.change) <= shrunk + step.noise + 64 * EPS * abs(u)).all())
        if not taken or (abs(step.change) > step.noise).any():
            u, taken = u + step.change, (u, h)
            if not step.is_stable or (abs(u - start) > near).any():
                return []
        if h > t and (step.noise > near).any():
            break
    # Once more, as each balance keeps the half cells of its latest values.
    step = _backward_euler(mixture, taken[0], data, taken[1], near) if taken else None
    return list(map(Limit, taken[0] + step.change, step.found.faces.flux)) if taken and step else []


def _backward_euler(mixture: Mixture, u: Array, data: Sequence[Range], h: float, near: Array) -> _Step | None:
    outsides, change = [balance.outside_at(0.0) for balance in mixture.balances], np.zeros_like(u)
    for iteration in range(_MOST_ITERATIONS):
        found = mixture.at(0.0, outsides, u + change, data)
        if found is None:
            return None
        factored = Factored(mixture.sizes, found, h)
        noise, correction = _noise(factored), -mixture.sizes * change
        factored.solve(correction, found.faces.flux, found.made.rates)
        change = change + correction
        if not np.isfinite(change).all():
            return None
        is_too_far = (abs(change) > 10 * near + noise).any()
        if is_too_far or (iteration and (abs(correction) <= noise + 1e-7 * near + 8 * EPS * abs(u)).all()):
            grows = factored.negative_pivots and change.any() and can_grow(mixture, found, h)
            return _Step(change, found, noise, not grows)
    return None


def _is_all_rounding(mixture: Mixture, found: Linearised, h: float) -> bool:
    """Where species that diffuse turn into each other, h times their rates drowns the sizes at last."""
    one, other = (Factored(mixture.sizes, found, each).response(mixture.sizes.copy()) for each in (h, h * (1 + 1e-9)))
    return not (abs(one - other) <= 1e-5 * abs(one).max(axis=1, keepdims=True)).all()


def _noise(factored: Factored) -> Array:
    (faces, made), share = factored.found, _ROUNDINGS * EPS
    # Only the sums count. The rounding of an inner flux itself leaves one cell and enters the next.
    rounded = abs(np.diff(faces.flux)) + abs(made.directions) @ abs(made.rates)
    rounded[:, 0] += abs(faces.flux[:, 0])
    rounded[:, -1] += abs(faces.flux[:, -1])
    of_sums = factored.response(share * factored.h * rounded)
    of_rates = np.zeros_like(of_sums)
    factored.solve(of_rates, np.zeros_like(faces.flux), share * abs(made.rates))
    return abs(of_sums) + abs(of_rates)
