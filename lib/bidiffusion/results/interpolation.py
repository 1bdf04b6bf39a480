"""Values and fluxes between the grid's points: straight lines, out to the edges of each layer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..discrete.joints import FaceJoint
from ..discrete.mesh import Strip
from ..support.arrays import Array, Indices
from .history import History

Knots = Callable[[Indices, Indices], Array]  # (rows of the history, knots of a layer) -> what is known there


def values(history: History, layer: int, x: Array, rows: Indices) -> Array:
    strip, (before, after) = history.balance.mesh.strips[layer], history.balance.joints[layer : layer + 2]
    left, right = history.values(rows, strip.start), history.values(rows, strip.stop - 1)
    has_begun = rows > 0  # the initial data needn't fit the fluxes
    if isinstance(before, FaceJoint):
        left = np.where(has_begun, left + before.resistance.right * history.joint_fluxes[rows, layer], left)
    if isinstance(after, FaceJoint):
        right = np.where(has_begun, right - after.resistance.left * history.joint_fluxes[rows, layer + 1], right)

    def on_points(rows: Indices, knots: Indices) -> Array:
        return history.values(rows, strip.start + knots)

    return _lines(strip, strip.inset, on_points, (left, right), x, rows)


def fluxes(history: History, layer: int, x: Array, rows: Indices) -> Array:
    strip = history.balance.mesh.strips[layer]
    edges = history.joint_fluxes[rows, layer], history.joint_fluxes[rows, layer + 1]

    def on_faces(rows: Indices, knots: Indices) -> Array:
        return history.inner_fluxes(layer, rows, strip.start + knots + 1)

    return _lines(strip, strip.inset + 0.5, on_faces, edges, x, rows)


def _lines(strip: Strip, inset: float, known: Knots, edges: Any, x: Array, rows: Indices) -> Array:
    """Between the two edges and the knots, which lie Δx apart and start `inset` cells in."""
    count = round(strip.cells + 1 - 2 * inset)
    position = np.where(x == strip.edges.right, strip.cells, np.minimum((x - strip.edges.left) / strip.dx, strip.cells))
    below = np.floor(position - inset).astype(int)

    def at(knots: Indices) -> Array:
        found, exists = np.where(knots < 0, *edges), (knots >= 0) & (knots < count)
        found[exists] = known(rows[exists], knots[exists])
        return found

    low, high = np.maximum(below + inset, 0), np.minimum(below + inset + 1, strip.cells)
    share = (position - low) / np.where(high > low, high - low, 1)
    return (1 - share) * at(below) + share * at(below + 1)
