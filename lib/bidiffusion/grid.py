"""The one description of a scheme that everything else reads: cell sizes and face fluxes.

Every update is   size × (u' − u) = Δt × (flux in − flux out).   Inside a layer, a `Strip`, the size and the
conductance are constants, which gives (3.1). All that is special sits in a `Joint`: an end or an interface,
with the one point on each side of it.

      joint 0        strip 0          joint 1          strip 1        joint 2
         |o-----o-----o-----o-----o-----o|o-----o-----o-----o-----o-----o|       nodal
         |   o     o     o     o     o   |   o     o     o     o     o   |       finite volume
                                       u   v

The values of all strips lie end to end in one array.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from .checks import Array
from .couplings import Condition
from .ends import Neumann
from .kernel.records import PINNED, TIED
from .problem import Layer, Problem
from .sampling import sample

_CHUNK = 2**16  # points sampled at once, so that a user's function needs little memory on any grid


class Pair(NamedTuple):
    left: float
    right: float


@dataclass(frozen=True)
class Strip:
    layer: Layer
    edges: Pair
    cells: int
    inset: float  # from an edge to the nearest point, in units of Δx: 0 for nodes, ½ for cell centres
    start: int  # index of the first point

    @property
    def points(self) -> int:
        return self.cells + (self.inset == 0)

    @property
    def stop(self) -> int:
        return self.start + self.points

    @property
    def dx(self) -> float:
        return self.layer.length / self.cells

    @property
    def size(self) -> float:
        return self.layer.capacity * self.dx

    @property
    def conductance(self) -> float:
        """The flux between two neighbours is this times their difference, (3.17)."""
        return self.layer.conductivity / self.dx

    def x(self, first: int = 0, stop: int | None = None) -> Array:
        stop = self.points if stop is None else min(stop, self.points)
        x = self.edges.left + (np.arange(first, stop, dtype=float) + self.inset) * self.dx
        if self.inset == 0 and stop == self.points:
            x[-1] = self.edges.right
        return x


@dataclass(frozen=True)
class Joint:
    """An end or an interface. At an end, what the outside prescribes stands in for the missing u or v.

    LINEAR   J = gain × (weights.left × u − weights.right × v)
    LAW      J = the condition's law of the values on the face: u − resistance.left × J and v + resistance.right × J
    TIED     u = weights.right × v at all times, so that the two points are one unknown
    PINNED   the point takes the outside value
    """

    condition: Condition
    kind: int
    counted: Pair  # the sizes that the mass is summed with
    updated: Pair  # the sizes that the two points are updated with. A scheme conserves when they are the same
    gain: float = 0.0
    weights: Pair = Pair(1.0, 1.0)
    resistance: Pair = Pair(0.0, 0.0)

    @property
    def tied_size(self) -> float:
        return self.updated.left + self.updated.right / self.weights.right

    def linear_flux(self, u: float, v: float) -> float:
        return self.gain * (self.weights.left * u - self.weights.right * v)


@dataclass(frozen=True)
class Grid:
    problem: Problem
    strips: tuple[Strip, ...]
    joints: tuple[Joint, ...]  # joint i is on the left of strip i
    split_start: bool = False  # whether the two values of a tied joint may start apart

    @property
    def points(self) -> int:
        return self.strips[-1].stop

    @property
    def cells(self) -> int:
        return sum(strip.cells for strip in self.strips)

    @cached_property
    def closed(self) -> bool:
        return self.problem.left == self.problem.right == Neumann()

    @property
    def fastest(self) -> Strip:
        """The strip with the largest ν = D Δt/Δx²."""
        return max(self.strips, key=lambda strip: strip.layer.D / strip.dx**2)

    @property
    def dt_per_nu(self) -> float:
        return self.fastest.dx**2 / self.fastest.layer.D

    def of_kind(self, kind: int) -> list[int]:
        return [index for index, joint in enumerate(self.joints) if joint.kind == kind]

    def describe(self, joint: int) -> str:
        return f"{self.joints[joint].condition!r} at x = {self.problem.edges[joint]:.6g}"

    def outside(self, times: Array) -> Array:
        """What the left and the right end prescribe at these times, in two rows."""
        ends = {"left": self.problem.left, "right": self.problem.right}
        return np.array([sample(end.outside, times, f"The {side} end", "t") for side, end in ends.items()])

    def data_range(self, u: Array, outside: Array) -> Pair:
        """The lowest and highest of the values, and of the values (not inflows) that the ends prescribe."""
        ends = zip((self.problem.left, self.problem.right), outside)
        data = [u, *(values for end, values in ends if not isinstance(end, Neumann))]
        return Pair(float(min(values.min() for values in data)), float(max(values.max() for values in data)))

    def initial_values(self) -> Array:
        u = np.empty(self.points)
        for index, (strip, data) in enumerate(zip(self.strips, self.problem.initial)):
            values = u[strip.start : strip.stop]
            if not isinstance(data, np.ndarray):
                for at in range(0, strip.points, _CHUNK):
                    values[at : at + _CHUNK] = self.problem.initial_values(index, strip.x(at, at + _CHUNK))
            elif len(data) == strip.points:
                values[:] = data
            else:
                raise ValueError(
                    f"The initial array of layer {index} must have one value for each of its {strip.points} grid "
                    f"points ({strip.cells} cells), got {len(data)}. Match the cells, or give a function of x."
                )
        for index in () if self.split_start else self.of_kind(TIED):
            at, sizes, theta = self.strips[index].start, self.joints[index].counted, self.joints[index].weights.right
            # The mean that keeps the mass, written so that values that already agree stay as they are.
            u[at - 1] += sizes.right * (u[at] - u[at - 1] / theta) / (sizes.left + sizes.right / theta)
            u[at] = u[at - 1] / theta
        return u

    def masses(self, u: Array) -> list[float]:
        """The mass of each layer, (4.1) or (4.2), from an exact sum."""
        masses = []
        for strip, before, after in zip(self.strips, self.joints, self.joints[1:]):
            values = u[strip.start : strip.stop]
            edges = (
                (before.counted.right / strip.size - 1) * values[0],
                (after.counted.left / strip.size - 1) * values[-1],
            )
            masses.append(strip.size * math.fsum(chain(values.data, edges)))
        return masses

    def pin(self, u: Array, outside: Array) -> None:
        for at in (0, -1):
            if self.joints[at].kind == PINNED:
                u[at] = outside[at]

    def pinned_mass(self, u: Array) -> Array:
        """The mass in a pinned point at each end. What it gains has come in through that end."""
        first, last = self.joints[0], self.joints[-1]
        return np.array(
            [(first.kind == PINNED) * first.counted.right * u[0], (last.kind == PINNED) * last.counted.left * u[-1]]
        )
