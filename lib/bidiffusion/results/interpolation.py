"""Values and fluxes between the grid's points: each element's polynomial, or straight lines out to a layer's edges."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..functions.arguments import OPEN
from ..functions.pieces import GAUSS_POINTS
from ..model.curves import profile_of
from ..model.interpolant import Interpolant
from ..model.problem import GEOMETRIES
from ..model.system import is_immobile
from ..schemes.elements import ElementStrip, basis, fluxes_at_nodes, reference
from ..schemes.history import History
from ..schemes.nodes import Quadrature, nodes_of
from ..schemes.strips import bracket
from ..support.arrays import Array, Indices

Knots = Callable[[Indices, Indices], Array]  # (rows of the history, knots of a layer) -> what is known there


def values(history: History, layer: int, x: Array, rows: Indices) -> Array:
    strip = history.mesh.strips[layer]
    if isinstance(strip, ElementStrip):
        element, share = strip.locate(x)
        u = history.values(rows[:, None], strip.start + strip.nodes_of(element))
        return u[:, 0] + (basis(share, strip.degree) * (u - u[:, :1])).sum(axis=1)
    if is_immobile(history.problem):
        return _within_cells(history, layer, x, rows)

    def on_points(rows: Indices, knots: Indices) -> Array:
        return history.values(rows, strip.start + knots)

    return _lines(on_points, strip.points, history.on_edges[rows, layer].T, rows, *strip.locate(x, on_faces=False))


def fluxes(history: History, layer: int, x: Array, rows: Indices) -> Array:
    strip, area = history.mesh.strips[layer], GEOMETRIES[history.problem.geometry].area
    edges = history.edge_fluxes[rows, layer], history.edge_fluxes[rows, layer + 1]
    if isinstance(strip, ElementStrip) and history.fluxes is not None:
        element, share = strip.locate(x)
        nodes = strip.start + strip.nodes_of(element)
        links = history.fluxes[rows[:, None], np.hstack([nodes, nodes[:, -1:] + 1])]
        at_nodes = fluxes_at_nodes(links, area(strip.x()[nodes - strip.start]))
        inside = (basis(share, strip.degree) * at_nodes).sum(axis=1)
        return np.where(x == strip.edges.left, edges[0], np.where(x == strip.edges.right, edges[1], inside))

    def on_faces(rows: Indices, knots: Indices) -> Array:
        faces = strip.start + knots + 1
        if history.fluxes is None:
            falls = history.values(rows, faces - 1) - history.values(rows, faces)
            return strip.conductances(knots + 1) * falls  # (3.17)
        return history.fluxes[rows, faces] / area(strip.bounds()[knots + 1])

    return _lines(on_faces, strip.points - 1, edges, rows, *strip.locate(x, on_faces=True))


def on_knots(history: History, layer: int, rows: slice) -> Array:
    """The values on a layer's edges and points, with a row for each of some times after 0."""
    left, right = history.on_edges[1:, layer][rows].T
    return np.column_stack([left, history.in_layer(layer, rows), right])


def last_values(history: History) -> Interpolant:
    """As a function of x that has the mass of each cell."""
    last, parts, problem, amounts = len(history.t) - 1, [], history.problem, {}
    for layer, strip in enumerate(history.mesh.strips):
        bounds, u = strip.bounds(), history.row(last)[strip.start : strip.stop]
        if isinstance(strip, ElementStrip):
            part = Interpolant(bounds, u.reshape(strip.cells, -1) @ reference(strip.degree).modes.T)
        elif strip.inset == 0:  # lines through the nodes have their mass, (4.1)
            part = Interpolant.of_lines(strip.x(), u[:-1], u[1:])
        else:
            part = Interpolant.with_means(bounds, values(history, layer, bounds, np.full(len(bounds), last)), u)
        if history.stored is not None and not np.isnan(history.stored[last, layer]):
            amounts[problem.store(layer)] = history.stored[last, layer]
        elif problem.is_curved or callable(problem.layers[layer].capacity):
            part = _with_the_masses(part, history, layer, u)
        parts.append(part)
    return Interpolant.joined(parts, amounts)


def _with_the_masses(part: Interpolant, history: History, layer: int, u: Array) -> Interpolant:
    """Where the area or the capacity varies, its integral over a cell isn't quite the cell's mass."""
    problem, strip = history.problem, history.mesh.strips[layer]
    nodes = nodes_of(strip, GEOMETRIES[problem.geometry])
    capacity = profile_of(problem.layers[layer].functions(OPEN)["capacity"], problem, layer)
    sizes = nodes.sizes(capacity)[nodes.shown].reshape(strip.cells, -1)
    cuts, count = np.append(capacity.cuts, part.edges), GAUSS_POINTS + part.modes.shape[1]
    points = Quadrature.of(strip.bounds(), strip.widths(np.arange(strip.cells)), cuts, count)
    held = points.sums(points.lengths * nodes.geometry.area(points.x) * capacity.at(points.x) * part(points.x))
    lacking = ((sizes * u.reshape(sizes.shape)).sum(axis=1) - held) / sizes.sum(axis=1)
    return part.raised(np.repeat(lacking, len(part.modes) // strip.cells))


def _within_cells(history: History, layer: int, x: Array, rows: Indices) -> Array:
    """What doesn't diffuse keeps its jumps. So each cell has a line of its own, with the gentler of its two slopes."""
    strip = history.mesh.strips[layer]
    centres, cells = strip.x(), bracket(strip.bounds(), x)[0]
    own = history.values(rows, strip.start + cells)
    if strip.cells == 1:
        return own
    others = np.where(cells > 0, cells - 1, 1), np.where(cells < strip.cells - 1, cells + 1, cells - 1)
    left, right = (
        (history.values(rows, strip.start + each) - own) / (centres[each] - centres[cells]) for each in others
    )
    return own + np.where(abs(left) < abs(right), left, right) * (x - centres[cells])


def _lines(known: Knots, count: int, edges: Any, rows: Indices, below: Indices, share: Array) -> Array:
    """Between so many knots. The edges stand in for those before the first and after the last."""

    def at(knots: Indices) -> Array:
        found, exists = np.where(knots < 0, *edges), (knots >= 0) & (knots < count)
        found[exists] = known(rows[exists], knots[exists])
        return found

    return (1 - share) * at(below) + share * at(below + 1)
