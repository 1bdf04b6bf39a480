"""How much of a change of mass round-off explains."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import EPS, Array
from .probes import Probes, Subject, rms

_SIGNIFICANT = 16  # times the measured noise


class Allowance(NamedTuple):
    scatter: float  # of the defects from probe to probe
    mean: float  # larger, because a bias adds up over the cells


def allowance(subject: Subject, probes: Probes, sizes: Array) -> Allowance:
    noise = _SIGNIFICANT * max(_noise(subject, probes, sizes), EPS / 4 * float(np.linalg.norm(sizes * subject.centre)))
    # A coefficient such as 1 + 2ν is rounded the same way in every call, so no repetition shows that as noise.
    coefficients = EPS * (1 + 2 * _nu(subject, probes)) * sizes
    ripples = probes.before - subject.centre
    scatter = noise + 2 * rms(ripples @ coefficients) + 1.2 * rms(probes.defects(sizes - _evened(sizes)))
    return Allowance(scatter, noise * np.sqrt(subject.cells) + 4 * float(coefficients @ abs(subject.centre)))


def _noise(subject: Subject, probes: Probes, sizes: Array) -> float:
    """From second differences of the defect, which cancel a leak."""
    differences = []
    for before, after in zip(probes.before[:16], probes.after):
        nudge = 1e-6 * subject.ripple()
        up, down = (subject(u) - u for u in (before + nudge, before - nudge))
        differences.append((up + down - 2 * (after - before)) @ sizes)
    return rms(np.array(differences)) / np.sqrt(6)


def _nu(subject: Subject, probes: Probes) -> Array:
    """Roughly, in each cell: from a fit of its change to the second differences of the old and the new values."""
    if subject.cells < 3:
        return np.zeros(subject.cells)
    before, after = (values - values.mean(axis=0) for values in probes)
    change, old, new = (after - before)[:, 1:-1], np.diff(before, 2), np.diff(after, 2)

    def fit(values: Array, to: Array) -> Array:
        return (values * to).mean(axis=0) / ((to * to).mean(axis=0) + (1e-8 * subject.amplitude[1:-1]) ** 2)

    on_new = fit(change, new - fit(new, old) * old)
    return np.pad(abs(on_new) + abs(fit(change - on_new * new, old)), 1, mode="edge")


def _evened(sizes: Array) -> Array:
    """Makes sizes equal that differ only by the rounding of their edges, as those of np.diff(np.linspace) do."""
    order = np.argsort(sizes)
    rounding = np.minimum(4 * EPS * sizes.sum(), 1e-10 * sizes[order][1:])
    result = sizes.copy()
    for alike in np.split(order, np.flatnonzero(np.diff(sizes[order]) > rounding) + 1):
        result[alike] = sizes[alike].mean()
    return result
