"""Layers that exchange mass with one another: the whole problem, unless an H = 0 cuts it in two."""

import math
from functools import partial
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from ...model.curves import initial_profile
from ...model.ends import Dirichlet, End, Neumann, Robin
from ...model.problem import Problem
from ...support.arrays import Array
from .ladder import CONTOUR, Port, Segment, inverse, meet, ports, segments

_SPACING, _REACH = 3, 8  # segments of 3 √(D t), for 8 on each side of a point: nothing further away reaches it
_LEAST_CUTS = 129  # for the initial data of a layer
_SETTLED = 50  # times the total resistance and capacity, which bound the slowest decay


class Compartment:
    """Works with φ = Θ u − offset (see `ladder`). The offset keeps the digits of data that lie far from zero."""

    def __init__(self, problem: Problem, layers: range) -> None:
        self.problem, self.layers = problem, layers
        stack = problem.layers[layers.start : layers.stop]
        couplings: Any = problem.couplings[layers.start : layers.stop - 1]
        self.edges = np.array(problem.edges[layers.start : layers.stop + 1])
        self.scales = np.array(list(accumulate((each.theta for each in couplings), mul, initial=1.0)))
        # x can't hold all digits of a thin layer's length. Stretch each layer to fit, with its resistance and capacity.
        stretch = np.diff(self.edges) / [layer.length for layer in stack]
        if not stretch.all():
            thin = stack[int(np.argmin(stretch))]
            raise ValueError(
                f"exact needs layers that x can tell apart, got one of {thin.length:.3g} in {problem.edges[-1]:.3g}. "
                "Put a HeatFlux(conductivity / length) in its place."
            )
        self.k = np.array([layer.conductivity for layer in stack]) / self.scales * stretch
        self.c = np.array([layer.capacity for layer in stack]) / self.scales / stretch
        self.contacts = [getattr(each, "H", math.inf) / scale for each, scale in zip(couplings, self.scales)]
        self.offset = 0.0
        self.pieces = [
            np.union1d(
                initial_profile(problem, layer, 1e-12).cuts,
                np.linspace(self.edges[index], self.edges[index + 1], _LEAST_CUTS),
            )
            if callable(problem.initial[layer])
            else self.edges[index : index + 2]
            for index, layer in enumerate(layers)
        ]
        by_layer = [self._initial(index, x) for index, x in enumerate(self.pieces)]
        data, u = np.concatenate(by_layer), np.concatenate([phi / scale for phi, scale in zip(by_layer, self.scales)])
        self.initial_range = float(u.min()), float(u.max())
        self.offset = float(np.clip(0.0, data.min(), data.max()))
        self.left = self._port(problem.left if layers.start == 0 else Neumann(), self.scales[0])
        self.right = self._port(problem.right if layers.stop == len(problem.layers) else Neumann(), self.scales[-1])

        self.own_resistance = np.diff(self.edges) / self.k
        self.resistance_before = np.append(0.0, np.cumsum(self.own_resistance[:-1] + 1 / np.array(self.contacts)))
        self.resistance = self.resistance_before[-1] + self.own_resistance[-1]
        self.capacities = self.c * np.diff(self.edges)
        self.floating = self.left[1] == self.right[1] == 0  # no end holds the level
        self.settles = not self.floating or math.isclose(self.left[2], -self.right[2], rel_tol=1e-15)
        through_ends = sum(a / b for a, b, _ in (self.left, self.right) if b)
        self.settled_at = _SETTLED * (self.resistance + through_ends) * self.capacities.sum()

    def at(self, layers: Any, x: Array, t: float) -> Array:
        own = layers - self.layers.start
        phi = self._steady(own, x)[0] if self._has_settled(t) else inverse(self._transforms(own, x, t)[0], t)
        return (phi + self.offset) / self.scales[own]

    def flux(self, layers: Any, x: Array, t: float) -> Array:
        own = layers - self.layers.start
        return self._steady(own, x)[1] if self._has_settled(t) else inverse(self._transforms(own, x, t)[1], t)

    def crossed(self, layers: Any, x: Array, t: float) -> Array:
        """The integral of the flux over time, whose transform is the flux's over s."""
        if self._has_settled(t):
            return self.crossed(layers, x, self.settled_at) + (t - self.settled_at) * self.flux(layers, x, t)
        return inverse(self._transforms(layers - self.layers.start, x, t)[1] * t / CONTOUR, t)

    def _has_settled(self, t: float) -> bool:
        if t == math.inf and not self.settles:
            raise ValueError(
                f"t = inf needs a steady state, and there is none: a net inflow of {self.left[2] + self.right[2]:.6g} "
                "has no way out. Ask for a finite time."
            )
        return self.settles and t > self.settled_at

    def _initial(self, index: int, x: Array) -> Array:
        return self.scales[index] * self.problem.initial_values(self.layers[index], x) - self.offset

    def _port(self, end: End, scale: float) -> Port:
        outside: Any = end.outside
        if isinstance(end, Dirichlet):
            return 0.0, 1.0, scale * outside - self.offset
        if isinstance(end, Robin):
            h = end.number("h") / scale
            return 1.0, h, h * (scale * outside - self.offset)
        return 1.0, 0.0, outside

    def _steady(self, own: Any, x: Array) -> tuple[Array, Array]:
        """One flux crosses all resistances. If no end holds the level, the initial mass does."""
        if self.floating:
            flux, mass = self.left[2], 0.0
            nodes, weights = np.polynomial.legendre.leggauss(12)
            for index, pieces in enumerate(self.pieces):
                halves = np.diff(pieces)[:, None] / 2
                values = self._initial(index, (pieces[:-1, None] + halves * (nodes + 1)).ravel())
                mass += self.c[index] * (halves * weights).ravel() @ values
            drops = flux * (self.resistance_before + self.own_resistance / 2)
            first = (mass + self.capacities @ drops) / self.capacities.sum()
        else:
            a, b, c = self.right
            first, flux = meet(self.left, (a + b * self.resistance, b, c))
        resistance = self.resistance_before[own] + (x - self.edges[own]) / self.k[own]
        return first - flux * resistance, np.full(len(x), flux)

    def _transforms(self, own: Any, x: Array, t: float) -> tuple[Any, Any]:
        """Of φ and the flux, on the contour for this time."""
        spacings = _SPACING * np.sqrt(self.k / self.c * t)
        if spacings.min() < 1e-12 * abs(self.edges).max():
            raise ValueError(f"t must be late enough for x to resolve √(D t), got t = {t:g}. Use 0, or a later time.")
        # Positions in units of the spacing, which run on through all layers.
        starts = np.append(0.0, np.cumsum(np.diff(self.edges) / spacings))
        asked = starts[own] + (x - self.edges[own]) / spacings[own]
        ladder: list[Segment | None] = []
        node = np.zeros(len(x), int)
        for index, contact in enumerate([*self.contacts, math.inf]):
            near = asked[(asked > starts[index] - _REACH) & (asked < starts[index + 1] + _REACH)] - starts[index]
            lattice = (np.unique(np.floor(near))[:, None] + np.arange(-_REACH, _REACH + 2)).ravel() * spacings[index]
            lattice = np.clip(self.edges[index] + lattice, *self.edges[index : index + 2])
            nodes = np.unique(np.concatenate([self.pieces[index], lattice, x[own == index]]))
            node[own == index] = len(ladder) + np.searchsorted(nodes, x[own == index])
            ladder += segments(nodes, self.k[index], self.c[index], partial(self._initial, index), t)
            ladder.append(None if contact == math.inf else Segment(contact, 0.0, 0.0, 0.0))
        left, right = ((a, b, c * t / CONTOUR) for a, b, c in (self.left, self.right))  # a constant transforms to c/s
        behind = ports(left, ladder)[node]
        ahead = ports(right, (each and each.mirrored() for each in reversed(ladder)))[::-1][node]
        return meet(behind.swapaxes(0, 1), ahead.swapaxes(0, 1))
