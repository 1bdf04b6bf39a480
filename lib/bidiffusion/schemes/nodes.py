"""The nodes of one layer, for the implicit method: how much each holds, and how the flux between them is read.

Nodes come in blocks, each with its links: an element, or two neighbours in the paper's schemes. Arrays have a column
for each block. Finite volumes get a node on each edge of the layer, which holds next to nothing, for the value there.

     o   o       o       o   o          three finite volumes
     |-------|-------|-------|
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..functions.pieces import GAUSS_POINTS, Curve, Pieces
from ..model.problem import ROUNDING, Geometry
from ..support.arrays import Array, Indices, gauss
from .elements import ElementStrip, basis, reference
from .strips import Strip

# Of its neighbour's size, for a node that has none. No mass shows it, but a short enough step is then solvable.
NEXT_TO_NOTHING = 1e-20


class Quadrature(NamedTuple):
    """Gauss points in each part that some cuts leave of each cell."""

    cells: Indices
    shares: Array  # of the way through the cell
    x: Array
    lengths: Array  # that each stands for

    @classmethod
    def of(cls, faces: Array, widths: Array, cuts: Array, count: int) -> "Quadrature":
        edges = np.concatenate([faces, cuts[(cuts > faces[0]) & (cuts < faces[-1])]])
        order = np.argsort(edges, kind="stable")
        edges, cells = edges[order, None], np.cumsum(order < len(faces))[:-1] - 1
        (points, weights), whole, parts = gauss(count), np.diff(faces)[cells, None], np.diff(edges, axis=0)
        divisor = np.where(whole > 0, whole, 1.0)  # x can't tell the two sides of a very thin layer apart
        first, share = (edges[:-1] - faces[cells, None]) / divisor, np.where(whole > 0, parts / divisor, 1.0)
        x, lengths = edges[:-1] + parts * points, share * widths[cells, None] * weights
        return cls(np.repeat(cells, count), (first + share * points).ravel(), x.ravel(), lengths.ravel())

    def sums(self, values: Array) -> Array:
        """Over each cell, along the last axis."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.cells, prepend=-1)), axis=-1)


class Nodes:
    strip: Any
    geometry: Geometry
    x: Array
    shown: slice  # those that are the strip's points
    volumes: Array
    blocks: Indices  # the nodes of each
    # The flux is read at some points of each block.
    flux_x: Array
    areas: Array
    widths: Array
    to_values: Array  # from the values of the nodes
    to_slopes: Array  # from the falls along the links, for a width of 1
    to_links: Array  # from the flux at those points

    def sizes(self, capacity: Pieces) -> Array:
        """The mass matrix, which is diagonal."""
        raise NotImplementedError

    def averages(self, profile: Pieces, capacity: Pieces) -> Array:
        """Values that have the mass of a function of x."""
        raise NotImplementedError

    def conductances(self, k: Curve | None = None, cuts: Any = None) -> Array:
        """For each block, the matrix from the falls along its links to their fluxes. k(x) is 1 unless given."""
        raise NotImplementedError

    @cached_property
    def faces_along_links(self) -> Array:
        """How far along each link the volumes of its two nodes meet."""
        before = self.geometry.volume(self.x[0], self.x - self.x[0])
        return np.clip(np.nan_to_num((np.cumsum(self.volumes) - before)[:-1] / np.diff(before)), 0, 1)

    def _masses(self, faces: Array, widths: Array, count: int, *factors: Pieces) -> tuple[Quadrature, Array]:
        """Of the points of a quadrature, for a density that is the product of some functions."""
        points = Quadrature.of(faces, widths, np.concatenate([each.cuts for each in factors]), count)
        density = np.prod([each.at(points.x) for each in factors], axis=0)
        return points, points.lengths * self.geometry.area(points.x) * density


class CellNodes(Nodes):
    """Of the paper's two grids, and of graded finite volumes."""

    def __init__(self, strip: Strip, geometry: Geometry) -> None:
        self.strip, self.geometry, self.faces = strip, geometry, strip.bounds()
        self.cell_widths = np.array(strip.widths(np.arange(strip.points)))
        if strip.inset:
            self.x, self.shown = np.r_[strip.edges.left, strip.x(), strip.edges.right], slice(1, -1)
            self.widths, crossed = (np.r_[0.0, self.cell_widths] + np.r_[self.cell_widths, 0.0]) / 2, self.faces
        else:
            self.x, self.shown = strip.x(), slice(None)
            self.widths, crossed = self.cell_widths[1:].copy(), self.faces[1:-1]
            self.cell_widths[[0, -1]] /= 2
        self.volumes = self.padded(geometry.volume(self.faces[:-1], self.cell_widths), NEXT_TO_NOTHING)
        self.blocks = np.arange(len(self.widths)) + np.array([[0], [1]])
        if geometry.area(strip.edges.left):
            self.areas = self.widths / geometry.resistance(self.x[:-1], self.widths)
        else:  # near the centre u goes as r², for which this is exact. Nothing passes the first link
            self.areas = geometry.area(np.r_[self.x[1], crossed[1:]])
        self.flux_x = (self.x[None, :-1] + self.x[None, 1:]) / 2
        self.to_values, self.to_slopes, self.to_links = np.full((1, 2), 0.5), -np.ones((1, 1)), np.ones((1, 1))

    def padded(self, of_cells: Array, share: float = 1.0) -> Array:
        """With entries for the nodes on the edges."""
        return np.r_[share * of_cells[0], of_cells, share * of_cells[-1]] if self.strip.inset else of_cells

    def sizes(self, capacity: Pieces) -> Array:
        if not capacity.range.width:
            return capacity.range.low * self.volumes
        points, masses = self._masses(self.faces, self.cell_widths, GAUSS_POINTS, capacity)
        return self.padded(points.sums(masses), NEXT_TO_NOTHING)

    def averages(self, profile: Pieces, capacity: Pieces) -> Array:
        points, masses = self._masses(self.faces, self.cell_widths, GAUSS_POINTS, capacity, profile)
        return self.padded(points.sums(masses)) / self.padded(self.sizes(capacity)[self.shown])

    def conductances(self, k: Curve | None = None, cuts: Any = None) -> Array:
        """(3.17). Along a link, resistances add."""
        if k is None:
            return (self.areas / self.widths)[:, None, None]
        points = Quadrature.of(self.x, self.widths, cuts, GAUSS_POINTS)
        return (self.areas / points.sums(points.lengths / k(points.x)))[:, None, None]


class ElementNodes(Nodes):
    def __init__(self, strip: ElementStrip, geometry: Geometry) -> None:
        self.strip, self.geometry, self.shown, self.widths = strip, geometry, slice(None), strip.widths(slice(None))
        element, x = reference(strip.degree), strip.x().reshape(strip.cells, -1)
        self.blocks, self.areas = np.arange(x.size).reshape(x.shape).T, geometry.area(x.T)
        # Each element reads its own side of a jump.
        room = np.minimum(2 * ROUNDING * abs(x).max(axis=1), self.widths / 2) + 1e-13 * self.widths
        x[:, 0], x[:, -1] = x[:, 0] + room, x[:, -1] - room
        self.x, self.flux_x = x.ravel(), x.T
        self.to_values, self.to_slopes, self.to_links = np.eye(strip.degree + 1), element.slopes, element.links
        self._count = max(GAUSS_POINTS, strip.degree + 2)
        weights = element.weights * self.areas.T
        weights[:, 0] += NEXT_TO_NOTHING * weights[:, 1]  # for a centre
        self.volumes = _scaled(weights, geometry.volume(strip.faces[:-1], self.widths))

    def sizes(self, capacity: Pieces) -> Array:
        if not capacity.range.width:
            return capacity.range.low * self.volumes
        points, masses = self._masses(self.strip.faces, self.widths, self._count, capacity)
        return _scaled((self.volumes * capacity.at(self.x))[self.blocks.T], points.sums(masses))

    def averages(self, profile: Pieces, capacity: Pieces) -> Array:
        """The values at the nodes, with the moments of all that their polynomial misses, and the exact mass."""
        sizes, u = self.sizes(capacity)[self.blocks.T], profile.at(self.x)[self.blocks.T]
        points, masses = self._masses(self.strip.faces, self.widths, self._count, capacity, _flat(profile))
        true, shapes = profile.at(points.x), basis(points.shares, self.strip.degree)
        moments = points.sums(shapes.T * masses * (true - (shapes * u[points.cells]).sum(axis=1))).T
        u = u + np.where(self.areas.T > 0, moments / sizes, 0.0)
        return (u + ((points.sums(masses * true) - (sizes * u).sum(axis=1)) / sizes.sum(axis=1))[:, None]).ravel()

    def conductances(self, k: Curve | None = None, cuts: Any = None) -> Array:
        at_nodes = self.areas / self.widths * (1.0 if k is None else k(self.flux_x))
        return -(self.to_links * at_nodes.T[:, None, :]) @ self.to_slopes


def nodes_of(strip: Strip, geometry: Geometry) -> Nodes:
    return ElementNodes(strip, geometry) if isinstance(strip, ElementStrip) else CellNodes(strip, geometry)


def _scaled(weights: Array, totals: Array) -> Array:
    """So that each row has its total."""
    return (weights * (totals / weights.sum(axis=1))[:, None]).ravel()


def _flat(profile: Pieces) -> Pieces:
    """1, with the same cuts."""
    return Pieces(np.ones_like, profile.cuts)
