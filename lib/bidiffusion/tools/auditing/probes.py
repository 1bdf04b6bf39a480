"""Calling a user's step on random states."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import EPS, Array

PROBES = 192


class Probes(NamedTuple):
    before: Array  # one state a row
    after: Array

    def defects(self, sizes: Array) -> Array:
        """The mass that each step gained."""
        return ((self.after - self.before) * sizes).sum(axis=1)


class Subject:
    """A step function, and the states that it is tried on: within a quarter of `around`."""

    def __init__(self, step: Callable[[Array], Any], around: Array, open_ends: bool) -> None:
        self._step, self.cells, self.random = step, len(around), np.random.default_rng(0)
        self.amplitude = np.where(around == 0, abs(around).max() or 1.0, abs(around)) / 4
        self.centre = np.where(around == 0, self.amplitude, around)  # many steps aren't meant for negative values
        self.held = 0
        self._first = self.centre + self.ripple()
        self._first_result = self(self._first)
        self(self.centre + self.ripple())
        self.check_no_memory()
        self.held = self._reach() + 1 if open_ends else 0
        if self.cells <= 2 * self.held:
            raise ValueError(f"open_ends needs more than {2 * self.held} cells, got {self.cells}. Use a longer grid.")

    def __call__(self, u: Array) -> Array:
        given = u.copy()
        returned = self._step(given)
        result = np.array(given if returned is None else returned)
        if result.shape != u.shape or result.dtype.kind not in "iuf":
            raise ValueError(
                f"step must return one real number for each of the {self.cells} sizes, got shape {result.shape} of "
                f"{result.dtype}. Return the values of all layers as one flat array."
            )
        if not np.isfinite(result).all():
            raise ValueError(
                f"step must return finite values, got {result[~np.isfinite(result)][0]} for values from {u.min():.3g} "
                f"to {u.max():.3g}. Set `around` to values that the step is meant for."
            )
        return result.astype(float)

    def check_no_memory(self) -> None:
        difference = abs(self(self._first) - self._first_result).max()
        if difference > 64 * EPS * abs(self._first_result).max():
            raise ValueError(
                f"step must depend on u alone, but it keeps state between calls: the same u gave results that differ "
                f"by {difference:.3g}. Carry that state in u, with a size of 0 if it holds no mass."
            )

    def ripple(self) -> Array:
        """Random plateaus 1 to 64 cells wide. The wide ones still drive a flux after a long implicit step."""
        values = np.zeros(self.cells)
        for width, height in ((1, 0.4), (8, 0.2), (64, 0.4)):
            width = max(min(width, self.cells // 4), 1)
            plateaus = np.repeat(self.random.uniform(-height, height, self.cells // width + 2), width)
            values += plateaus[self.random.integers(width) :][: self.cells]
        values[: self.held] = values[self.cells - self.held :] = 0
        return values * self.amplitude

    def probe(self, centre: Array, strength: float) -> Probes:
        before = np.array([centre + strength * self.ripple() for _ in range(PROBES)])
        return Probes(before, np.array([self(u) for u in before]))

    def excused(self, probes: Probes) -> Array:
        """Orthonormal columns that span the constants and, with open ends, whatever can have crossed the ends.

        The probes hold the outer cells still, so that flux can only vary with their new values.
        """
        columns = [np.ones(PROBES)]
        for cell in (0, 1, -2, -1) if self.held else ():
            values = probes.after[:, cell] - probes.after[:, cell].mean()
            if values.any():
                columns += [(values / abs(values).max()) ** power for power in range(1, 7)]
        basis, strengths, _ = np.linalg.svd(np.transpose(columns), full_matrices=False)
        return basis[:, strengths > 1e-15 * strengths[0]]

    def _reach(self) -> int:
        """How many cells a change travels in an explicit step. 1 for an implicit one, whose change only fades."""
        middle, u = self.cells // 2, self._first.copy()
        u[middle] += self.amplitude[middle] / 4
        felt = abs(self(u) - self._first_result) / self.amplitude
        reached = np.flatnonzero(felt > 1e-15)
        if not len(reached) or min(felt[reached[[0, -1]]]) < 1e-11:
            return 1
        reach = int(abs(reached - middle).max())
        return max(reach, 1) if reach < self.cells / 4 else 1


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def without(basis: Array, values: Array) -> Array:
    """The values, less their part in the span of orthonormal columns."""
    values = values - basis @ (basis.T @ values)
    return values - basis @ (basis.T @ values)  # twice, as the first pass leaves its own round-off
