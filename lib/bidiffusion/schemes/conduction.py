"""The terms for the fluxes inside a layer, where they aren't linear with constant coefficients.

A conductivity k(u) acts through Kirchhoff's transform: the fall of u along a link is replaced by ∫ k du. That lets a
front enter where k is still 0, and is exact for a steady state, even if k jumps.
"""

import math
from typing import Any

import numpy as np

from ..functions.function import Function
from ..model.media import Medium
from ..support.arrays import Array, Indices, gauss
from .nodes import CellNodes, Nodes, Quadrature
from .terms import Bounds, Term

_POINTS = 4  # of Gauss, for each mean of k


def conductivity(medium: Medium, arguments: dict[str, Any]) -> Array:
    """NaN where it is negative, or has no value."""
    k = medium.conduction.function(arguments)
    if medium.is_diffusivity:
        k = k * (medium.capacity.at(arguments["x"]) if medium.capacity.range.width else medium.usual_capacity)
    k = np.asarray(k)
    return k if k.min() >= 0 and k.max() < np.inf else np.where((k >= 0) & (k < np.inf), k, np.nan)


def refusal(function: Function, arguments: dict[str, Any], k: Array) -> Exception:
    def ours(outcome: str) -> ValueError:
        remedy = "Clip it, as np.maximum(..., 0) does" if outcome.startswith("is -") else "Define it there"
        return ValueError(f"{function.name} must be finite and not negative, but {outcome}. {remedy}.")

    return function.failure(arguments, np.isnan(k), ours)


def reads_x(medium: Medium) -> bool:
    return "x" in medium.conduction.function.names or (medium.is_diffusivity and medium.capacity.range.width > 0)


class Conduction(Term):
    """flux = −k uₓ. `columns` has the nodes of its own species, and then those of each other that k reads."""

    def __init__(self, medium: Medium, nodes: Nodes, rows: Indices, columns: Indices, bounds: Bounds) -> None:
        self.rows, self.columns, self._medium, self._nodes, self._bounds = rows, columns, medium, nodes, bounds
        formula, self._count = medium.conduction, len(nodes.blocks)
        self._others = [name for name in formula.reads if name != "u"]
        self._conductances, self._is_uneven = nodes.conductances(), reads_x(medium) or bool(self._others)
        self.is_linear, self._reads_u = not formula.reads, "u" in formula.reads
        self._kinks = formula.kinks.get("u")
        self._firsts = dict(zip(["u", *self._others], columns[:: self._count, 0]))  # a species' nodes share its bounds
        self._x = (nodes.x[nodes.blocks[:-1]] + nodes.x[nodes.blocks[1:]]) / 2
        if self._is_uneven and isinstance(nodes, CellNodes):
            self._points = Quadrature.of(nodes.x, nodes.widths, np.append(formula.cuts, medium.capacity.cuts), _POINTS)
        if self._kinks and np.isfinite(data := (bounds.low[columns.item(0)], bounds.high[columns.item(0)])).all():
            self._kinks.cover(*data)

    def __call__(self, t: Any, values: Array) -> Array:
        own, *others = values.reshape(len(values), -1, self._count, values.shape[2]).swapaxes(0, 1)
        nodes, left, right = self._nodes, own[:, :-1], own[:, 1:]
        t = t[..., None] if isinstance(t, np.ndarray) else t
        if not self._is_uneven:
            k = self._mean({"x": self._x, "t": t}, left, right)
            return np.einsum("nij,bjn->bin", self._conductances, k * (left - right))
        if isinstance(nodes, CellNodes):  # along a link, resistances add
            points = self._points
            others = [
                each[:, :1, points.cells] + points.shares * np.diff(each, axis=1)[..., points.cells] for each in others
            ]
            place = {"x": points.x, "t": t, **dict(zip(self._others, others))}
            k = self._mean(place, left[..., points.cells], right[..., points.cells])
            return nodes.areas / points.sums(points.lengths / k) * (left - right)
        k = self._k({"x": nodes.flux_x, "t": t, **dict(zip(self._others, others))}, own)
        return nodes.to_links @ (-nodes.areas * k * (nodes.to_slopes @ (left - right) / nodes.widths))

    def follow(self, t: float, u: Array) -> None:
        if self._kinks:
            self._kinks.cover(u[self.columns[: self._count]].min(), u[self.columns[: self._count]].max())

    def _mean(self, place: dict[str, Any], left: Array, right: Array) -> Array:
        """Of k, over the values between these. The `place` has its other arguments."""
        if not self._reads_u:
            return self._k(place, left)
        shares, weights = gauss(_POINTS)
        means = self._k(_widened(place), left[..., None] + (right - left)[..., None] * shares) @ weights
        cuts = self._kinks.cuts if self._kinks else np.zeros(0)
        if len(cuts) and (cut := cuts.searchsorted(left) != cuts.searchsorted(right)).any():
            place = {name: np.broadcast_to(each, cut.shape)[cut][:, None] for name, each in place.items()}
            low, high = np.minimum(left, right)[cut][:, None], np.maximum(left, right)[cut][:, None]
            first, last = cuts.searchsorted(low), cuts.searchsorted(high)
            between = cuts.take(first + np.arange((last - first).max()), mode="clip")
            edges = np.hstack([low, np.clip(between, low, high), high])
            points = edges[:, :-1, None] + np.diff(edges)[..., None] * shares
            means[cut] = (self._k(_widened(place), points) @ weights * np.diff(edges)).sum(axis=1) / (high - low)[:, 0]
        return means

    def _k(self, place: dict[str, Any], u: Array) -> Array:
        arguments = place | ({"u": u} if self._reads_u else {})
        k = conductivity(self._medium, arguments)
        if math.isnan(k.min()) and np.isfinite(u).all():
            firsts = {name: first for name, first in self._firsts.items() if name in arguments}
            inside = {
                name: np.clip(arguments[name], self._bounds.low[at], self._bounds.high[at])
                for name, at in firsts.items()
            }
            # The mirror image leads the values back.
            mirrored = {name: 2 * each - arguments[name] for name, each in inside.items()}
            for tried in (mirrored, inside) if inside else ():
                arguments |= tried
                k = np.where(np.isnan(k), conductivity(self._medium, arguments), k)
            if np.isnan(k).any():
                self.failure = refusal(self._medium.conduction.function, arguments, k)
        return k if k.shape == u.shape else np.broadcast_to(k, u.shape)


def _widened(place: dict[str, Any]) -> dict[str, Any]:
    """With a last axis for the points of Gauss."""
    return {name: each[..., None] if isinstance(each, np.ndarray) else each for name, each in place.items()}
