"""What the explicit and the implicit method share."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .checks import Array
from .grid import Grid
from .kernel.records import JOINT
from .laws import Law


class Stepper:
    """The state of a run: the time, the values, and what has come in through each end."""

    name: str

    def __init__(self, grid: Grid, laws: dict[int, Law], u: Array) -> None:
        self.grid, self.laws, self.u = grid, laws, u
        self.t, self.steps, self.largest_dt = 0.0, 0, 0.0
        self._pinned_at_start = grid.pinned_mass(u)
        self._entered, self._lost = np.zeros(2), np.zeros(2)

    def advance(self, t_end: float | None, steps: int | None) -> Iterator[None]:
        """Go on to a time, or until `steps` are done. Now and then, pause for the progress bar."""
        raise NotImplementedError

    def steps_left(self, horizon: float) -> float:
        """About how many more steps it takes to reach this time."""
        raise NotImplementedError

    def close(self) -> None:
        pass

    @property
    def entered(self) -> Array:
        return self._entered + self._lost + (self.grid.pinned_mass(self.u) - self._pinned_at_start)

    @property
    def _calls_python(self) -> bool:
        return any(law.in_python for law in self.laws.values())

    def _book(self, left: float, right: float) -> None:
        """Add what crossed each end to the right. The sum is compensated, so it is as good after 1e9 steps."""
        amounts = np.array([left, -right])
        total = self._entered + amounts
        taken = total - self._entered
        self._lost += (self._entered - (total - taken)) + (amounts - taken)
        self._entered = total

    def _records(self, calls: float) -> Any:
        """The joints for the compiled loops, which will call each law about this often."""
        grid, records = self.grid, np.zeros(len(self.grid.joints), JOINT)
        records["kind"] = [joint.kind for joint in grid.joints]
        records["at"] = [0, *(strip.stop for strip in grid.strips)]
        records["gain"] = [joint.gain for joint in grid.joints]
        records["weight_left"], records["weight_right"] = zip(*(joint.weights for joint in grid.joints))
        records["resistance_left"], records["resistance_right"] = zip(*(joint.resistance for joint in grid.joints))
        records["conductance_left"][1:] = records["conductance_right"][:-1] = [each.conductance for each in grid.strips]
        for index, law in self.laws.items():
            records["law"][index] = law.address(calls * len(self.laws))
            records["coefficients"][index] = law.coefficients.ctypes.data
        return records


def equal_steps(interval: float, dt: float) -> tuple[int, float]:
    """The fewest equal steps, none longer than dt, that fill the interval. dt stays as it is if it fits."""
    ratio = interval / dt
    if round(ratio) and abs(ratio - round(ratio)) <= 1e-12 * ratio:
        return round(ratio), dt
    steps = max(math.ceil(ratio), 1)
    return steps, interval / steps
