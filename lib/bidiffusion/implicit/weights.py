"""Error weights: what the error of each value is judged against, and the bounds that the true values keep to.

The weight of a value is its *level*: the range of the values so far in its *group*, which is all layers that no
partition, wall or law parts from its own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.couplings import Contact, HeatFlux
from ..model.problem import Problem
from ..schemes.semidiscrete import Semidiscrete
from ..support.arrays import EPS, Array, Indices

TINY = 1e-100  # the level of what is absent
THOUSANDTH = 1e-3
_ROUNDING = 100 * EPS
_LOOSEST = 1e-4  # for Newton's method, which may seem to converge far from its root


class Groups:
    """Of nodes, each with one level. They are runs of the flat array of values."""

    def __init__(self, problems: Sequence[Problem], edges: Indices) -> None:
        """`edges` has the first node of each layer, and then their count."""
        starts, chains, self.of_layer = [], [], np.zeros((len(problems), len(edges) - 1), int)
        thetas: list[float] = []
        for species, problem in enumerate(problems):
            for layer, coupling in enumerate([None, *problem.couplings[: len(problem.layers) - 1]]):
                condition: Any = coupling
                is_linear = isinstance(condition, Contact | HeatFlux) and not condition.varies
                is_open = is_linear and getattr(condition, "H", 1) != 0
                if not (is_open and condition.theta == 1):
                    starts.append(species * edges[-1] + edges[layer])
                    chains.append(not is_open)
                    thetas.append(thetas[-1] * condition.theta if is_open else 1.0)
                self.of_layer[species, layer] = len(starts) - 1
        self.starts, self._thetas = np.array(starts), np.array(thetas)
        self.of_node = np.repeat(np.arange(len(starts)), np.diff([*starts, len(problems) * edges[-1]]))
        self._chain_starts, self._chain = np.flatnonzero(chains), np.cumsum(chains) - 1

    def lowest(self, u: Array) -> Array:
        return np.minimum.reduceat(u.min(axis=0) if u.ndim > 1 else u, self.starts)

    def highest(self, u: Any) -> Any:
        return np.maximum.reduceat(u.max(axis=0) if u.ndim > 1 else u, self.starts)

    def with_partitions(self, ranges: Array) -> Array:
        """Each counts with at least a thousandth of what another could bring about in it, through each θ."""
        if len(self._chain_starts) == len(ranges):
            return ranges
        passed = np.maximum.reduceat(ranges * self._thetas, self._chain_starts)[self._chain] / self._thetas
        return np.maximum(ranges, THOUSANDTH * passed)


class Weights:
    def __init__(self, system: Semidiscrete, tolerance: float, followed: Any) -> None:
        """Each group that is `followed` is judged against what is left of it, once it has fallen far."""
        self.groups = Groups(system.equation.problems, system.edges)
        self.tolerance, self.followed = tolerance, followed
        self.resolution = tolerance  # of the floor and the ramps, which shape a steady state however it is reached
        self.low, self.high = self.groups.lowest(system.start), self.groups.highest(system.start)
        offsets = system.first_held / system.sizes - system.start * (system.storage.linear == 0)
        self._offsets = self.groups.highest(abs(offsets))  # an amount may count from far away
        self._foreseen = np.full(len(self.low), TINY)
        for ends, groups in zip(system.equation.prescribed, self.groups.of_layer):
            for given, group in zip(ends, groups[[0, -1]]):
                self._foreseen[group] += THOUSANDTH * np.ptp([self.low[group], *given])
        self.has_fallen = np.zeros(len(self.low), bool)  # whether each group has been far below its largest size
        self.scale = np.ones(len(system.start))  # the level of each node
        self.size = np.zeros(len(self.low))
        self.slack = np.zeros(len(self.low))  # for a step across a front: about the error that the grid makes there
        if not system.equation.only_decays:
            self.follow(system.start)

    def levels(self, u: Array) -> tuple[Array, Array]:
        """Of each group, with these values too. And its largest size."""
        low, high = self.groups.lowest(u), self.groups.highest(u)
        sizes = np.maximum(np.maximum(-low, high), self._offsets)
        ranges = self.groups.with_partitions(np.maximum(self.high, high) - np.minimum(self.low, low))
        levels = np.maximum(np.maximum(ranges, self._foreseen), 1e-6 * sizes)
        if self.followed is not None:
            levels = np.where(self.followed & self.has_fallen, np.minimum(levels, sizes + TINY), levels)
        return levels, sizes

    def follow(self, u: Array) -> None:
        """The run has got to these values."""
        self.level, self.size = self.levels(u)
        self.low, self.high = np.minimum(self.low, self.groups.lowest(u)), np.maximum(self.high, self.groups.highest(u))
        self.scale = self.level[self.groups.of_node]
        self.has_fallen |= self.size < 0.01 * np.maximum(-self.low, self.high)

    def reached(self) -> Array:
        """For each node, the lowest and the highest value of its group so far."""
        return np.array([self.low, self.high])[:, self.groups.of_node]

    def foresee(self, changes: Array) -> None:
        """A step that was too long shows what is coming. Else its first trace would be followed from 1e-100 on."""
        coming = THOUSANDTH * self._largest(changes)
        is_a_trace = self.high - self.low <= self._foreseen
        self._foreseen = np.where(is_a_trace, np.maximum(self._foreseen, coming), self._foreseen)

    def allow_for(self, effects: Array) -> None:
        """Of changing all values by their range. No group can be followed far below the others' errors."""
        self._foreseen = np.maximum(
            self._foreseen, 1e-7 * np.minimum(self._largest(effects), (self.high - self.low).max())
        )

    def _largest(self, values: Array) -> Array:
        return self.groups.highest(np.where(abs(values) < 1e100, abs(values), 0.0))

    def for_newton(self, u: Array, reacts: bool) -> tuple[Array, Array]:
        """For each node, the tolerance and the rounding. A trap may fill at values far under any tolerance."""
        levels, sizes = self.levels(u)
        allowed, rounding = (min(self.tolerance, _LOOSEST) * levels)[self.groups.of_node], _ROUNDING * sizes
        if reacts:
            allowed = np.minimum(allowed, 3 * abs(u).max(axis=0) + 1e-5 * allowed)
        return allowed + 30 * rounding[self.groups.of_node], rounding[self.groups.of_node]


def set_floor(system: Semidiscrete, weights: Weights) -> None:
    """For values that stay positive, and the ramps. They go with the tolerance, so a tighter run shows their effect."""
    system.bounds.floor = np.where(system.bounds.low >= 0, 0.3 * weights.resolution * weights.scale, -np.inf)
    system.bounds.ramp = 0.1 * weights.resolution * weights.scale + 1e4 * EPS * weights.size[weights.groups.of_node]


def release_bounds(system: Semidiscrete, t: float, u: Array, weights: Weights) -> bool:
    """Drop the bounds that these values have been pushed through, for their whole group. Says whether there are any.

    Diffusion makes no new extremes. So a bound holds until a rate, an end or an interface pushes a value through it.
    Until then, whatever lies beyond it is a step's own error.
    """
    bounds, groups, slack = system.bounds, weights.groups, 0.01 * weights.tolerance * weights.scale
    below, above = u < bounds.low - slack, u > bounds.high + slack
    if not (below | above).any():
        return False
    inside = np.clip(u, bounds.low, bounds.high)[None]
    flows = system.flows(t, inside)[0]
    is_inner = np.ones((system.species, system.nodes + 1), bool)
    is_inner[:, system.edges] = False
    flows[: system.links][is_inner.ravel()] = 0.0
    pushes = system.gains(flows)
    down, up = (groups.highest(each)[groups.of_node] for each in (below & (pushes < 0), above & (pushes > 0)))
    bounds.low[down] = np.where(bounds.low[down] > 0, 0.0, -np.inf)  # 0 is a bound of its own
    bounds.high[up] = np.inf
    set_floor(system, weights)
    return bool(down.any() or up.any())
