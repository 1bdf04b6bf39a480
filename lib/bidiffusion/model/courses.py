"""The course of what an end prescribes over one run: where a step must stop, and how much is delivered."""

from functools import cached_property

import numpy as np

from ..support import pieces
from ..support.arrays import Array, Range
from ..support.events import find_knots
from ..support.sampling import Reader
from .tables import Table

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(9)  # exact for the polynomial of a piece


class Course:
    """Between two of the `knots`, which run from 0 to the last saved time, it is smooth and has nothing narrow."""

    def __init__(self, read: Reader, saved: Array) -> None:
        data, name = read.data, read.name
        self.name, self.varies, self.at = name, callable(data), read
        self.horizon = float(saved[-1])
        if isinstance(data, Table):
            data.check_covers(0.0, self.horizon, f"{name}'s Table")
            self.knots = data.knots(self.horizon)
        elif callable(data):
            self.knots = find_knots(self.at, saved, name)
        else:
            self.knots = np.array([0.0, self.horizon])

    @cached_property
    def _values(self) -> Array:
        """From edge to edge of each piece, in a row."""
        times = pieces.nodes(self.knots[:-1], self.knots[1:])
        return self.at(times.ravel()).reshape(times.shape)

    @cached_property
    def _gauss_values(self) -> Array:
        return self._on_gauss_points(self.knots)

    @property
    def swing(self) -> float:
        """Its mean distance from where it starts."""
        return self.mean_distance(self.at(np.zeros(1)).item())

    @property
    def range(self) -> Range:
        return Range(float(self._values.min()), float(self._values.max()))

    @property
    def variation(self) -> float:
        """All its rises and falls, added up."""
        first, last = self.at(self.knots[[0, -1]])
        return float(abs(np.diff(self._values.ravel(), prepend=first, append=last)).sum())

    @property
    def jumps(self) -> Array:
        """The knots at which it jumps by more than the rounding of t and of its values explains."""
        before, after = self._values[:-1, -1], self._values[1:, 0]
        spreads = np.ptp(self._values, axis=1)
        return self.knots[1:-1][abs(after - before) > 1e-11 * (spreads[:-1] + spreads[1:]) + 1e-15 * abs(after)]

    def integrals(self, edges: Array) -> Array:
        """The integral from each of some rising times to the next."""
        cuts = np.union1d(edges, self.knots[(self.knots > edges[0]) & (self.knots < edges[-1])])
        return np.add.reduceat(
            self._on_gauss_points(cuts) @ _GAUSS_WEIGHTS * np.diff(cuts) / 2, cuts.searchsorted(edges[:-1])
        )

    def mean_distance(self, value: float) -> float:
        """The mean of |course − value| over the run."""
        means = abs(self._gauss_values - value) @ _GAUSS_WEIGHTS / 2
        return float(means @ np.diff(self.knots) / self.horizon)

    def _on_gauss_points(self, cuts: Array) -> Array:
        starts, stops = cuts[:-1, None], cuts[1:, None]
        times = pieces.inside(starts + (stops - starts) * (_GAUSS + 1) / 2, starts, stops)
        return self.at(times.ravel()).reshape(times.shape)
