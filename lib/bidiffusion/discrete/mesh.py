"""Where the grid points lie, and how much room and conduction each cell has. Geometry enters only here.

      place 0        strip 0          place 1          strip 1        place 2
         |o-----o-----o-----o-----o-----o|o-----o-----o-----o-----o-----o|       nodal
         |   o     o     o     o     o   |   o     o     o     o     o   |       finite volume
                                       u   v

The values of all strips lie end to end in one array. Face i is on the left of point i.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.problem import Layer, Problem
from ..support.arrays import Array, Pair

_THIN_LAYER_CELLS = 4


@dataclass(frozen=True)
class Strip:
    """The equal cells of one plane layer, for a unit of area."""

    layer: Layer
    edges: Pair
    cells: int
    dx: float
    inset: float  # from an edge to the nearest point, in units of Δx: 0 for nodes, ½ for cell centres
    start: int  # index of the first point

    @property
    def points(self) -> int:
        return self.cells + (self.inset == 0)

    @property
    def stop(self) -> int:
        return self.start + self.points

    @property
    def size(self) -> float:
        """A cell's volume times its capacity."""
        return self.layer.capacity * self.dx

    @property
    def conductance(self) -> float:
        """A face's area times the conductivity, over the distance between the two points."""
        return self.layer.conductivity / self.dx

    def x(self, first: int = 0, stop: int | None = None) -> Array:
        stop = self.points if stop is None else min(stop, self.points)
        x = self.edges.left + (np.arange(first, stop, dtype=float) + self.inset) * self.dx
        if self.inset == 0 and stop == self.points:
            x[-1] = self.edges.right
        return x


@dataclass(frozen=True)
class Place:
    """An end or an interface. An end has a strip on one side only."""

    x: float
    face: int  # the point on its left is face − 1, and that on its right is face
    left: Any
    right: Any

    @property
    def strip(self) -> Strip:
        """The one beside an end."""
        return self.left or self.right


@dataclass(frozen=True)
class Mesh:
    strips: tuple[Strip, ...]

    @classmethod
    def of(cls, problem: Problem, cells: int | Sequence[int], inset: float) -> "Mesh":
        strips: list[Strip] = []
        counts = _cells_by_layer(cells, [layer.length for layer in problem.layers])
        for layer, left, right, count in zip(problem.layers, problem.edges, problem.edges[1:], counts):
            start = strips[-1].stop if strips else 0
            strips.append(Strip(layer, Pair(left, right), count, layer.length / count, inset, start))
        return cls(tuple(strips))

    @property
    def places(self) -> list[Place]:
        """Place i is on the left of strip i."""
        first = Place(self.strips[0].edges.left, 0, None, self.strips[0])
        following = [*self.strips[1:], None]
        return [
            first,
            *(Place(left.edges.right, left.stop, left, right) for left, right in zip(self.strips, following)),
        ]

    @property
    def points(self) -> int:
        return self.strips[-1].stop

    @property
    def cells(self) -> int:
        return sum(strip.cells for strip in self.strips)

    @property
    def fastest(self) -> Strip:
        """The strip with the largest ν = D Δt/Δx²."""
        return max(self.strips, key=lambda strip: strip.layer.D / strip.dx**2)

    @property
    def dt_per_nu(self) -> float:
        return self.fastest.dx**2 / self.fastest.layer.D

    def nus(self, largest: float) -> list[float]:
        """The ν of each strip. The fastest gets exactly the one given."""
        fastest = self.fastest
        return [strip.layer.D / fastest.layer.D * (fastest.dx / strip.dx) ** 2 * largest for strip in self.strips]

    def sizes(self) -> Array:
        """A whole cell's size for each point."""
        return np.repeat([strip.size for strip in self.strips], [strip.points for strip in self.strips])

    def conductances(self) -> Array:
        """For each face. Those at ends and interfaces are left to the scheme."""
        inside = np.repeat([strip.conductance for strip in self.strips], [strip.points for strip in self.strips])
        return np.append(inside, 0.0)

    def x_of(self, point: int) -> float:
        strip = next(strip for strip in self.strips if point < strip.stop)
        return float(strip.x(point - strip.start, point - strip.start + 1)[0])

    def shortened(self, points: int) -> "Mesh":
        """With the middle of each longer strip cut out. The cells stay as they are."""
        strips: list[Strip] = []
        for strip in self.strips:
            excess = max(strip.points - points, 0)
            strips.append(replace(strip, cells=strip.cells - excess, start=strips[-1].stop if strips else 0))
        return Mesh(tuple(strips))


def _cells_by_layer(cells: int | Sequence[int], lengths: list[float]) -> list[int]:
    """A total is shared out by length, but a thin layer gets four cells where the total allows."""
    if not isinstance(cells, int):
        if len(cells) != len(lengths):
            raise ValueError(f"cells must be a total, or a count for each of the {len(lengths)} layers, got {cells}.")
        return list(cells)
    if cells < len(lengths):
        raise ValueError(f"Each of the {len(lengths)} layers needs a cell, got cells = {cells}. Use more cells.")
    least = min(_THIN_LAYER_CELLS, cells // len(lengths))
    shares = [0.0] * len(lengths)
    cells_left, length_left = float(cells), sum(lengths)
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        shares[index] = max(least, cells_left * lengths[index] / length_left)
        cells_left, length_left = cells_left - shares[index], length_left - lengths[index]
    counts = [int(share) for share in shares]
    for index in sorted(range(len(lengths)), key=lambda index: counts[index] - shares[index])[: cells - sum(counts)]:
        counts[index] += 1
    return counts
