"""Sharp fronts: where the values pass a jump of a coefficient, or an immobile species changes as steeply as one."""

from typing import Any

import numpy as np

from ..model.system import is_immobile
from ..schemes.nodes import Nodes
from ..schemes.semidiscrete import Semidiscrete
from ..schemes.terms import RateTerm
from ..support.arrays import Array

_NEAR = 0.1  # of the depth
_STEEP = 30  # ranges per depth. What doesn't move has nothing that bounds its slope, and from here it counts as a jump
_CLEARLY = 1e-9  # of the range, for a value to be past a kink


def may_have_fronts(system: Semidiscrete) -> bool:
    """As far as is known during a run."""
    jumps = (term.ramps and term.ramps.has_jumps for term in system.local if isinstance(term, RateTerm))
    return bool(system.storage.terms) or any(map(is_immobile, system.equation.problems)) or any(jumps)


def fronts_in(system: Semidiscrete, index: int, u: Array, ranges: Array) -> tuple[Any, Array]:
    """The sharp ones in a layer, from all values as [time, species, node], and each species' range there.

    Returns whether each element holds one, and its share of the depth if it is near one. The *depth* is how far a
    species' change has reached: its integral over its largest size. All species share the fronts of each.
    """
    layer, nodes, ranges = system.layers[index], slice(*system.edges[index : index + 2]), ranges[:, None]
    changes, u = abs(u - system.start.reshape(system.species, -1))[..., nodes], u[..., nodes]
    depths = np.nan_to_num(changes @ np.gradient(layer.x) / changes.max(axis=-1))[..., None]
    depths = np.where(depths > 0, depths, layer.widths.sum())

    gaps = np.diff(layer.x)
    gaps[layer.blocks[-1, :-1]] = np.inf  # a jump on a face is in its place
    is_steep = abs(np.diff(u)) * depths > _STEEP * ranges * gaps
    is_a_front = is_steep[:, list(map(is_immobile, system.equation.problems))].any(axis=1)
    for species, value in system.equation.sharp_values(index):
        beyond = u[:, species] - value
        is_a_front |= np.diff(np.sign(beyond) * (abs(beyond) > _CLEARLY * ranges[species])) != 0
    wider = np.pad(is_a_front, ((0, 0), (1, 1)))  # as it may be anywhere in the volumes of the link's two nodes
    is_a_front |= wider[:, 2:] | wider[:, :-2]
    distances = _to_the_nearest(layer, is_a_front)[:, None]
    return distances <= 0, (distances <= _NEAR * depths) * np.minimum(layer.widths / depths, 1.0)


def _to_the_nearest(layer: Nodes, is_a_front: Any) -> Array:
    """[time, element]: from the nearest link that holds one."""
    before = np.maximum.accumulate(np.where(is_a_front, layer.x[1:], -np.inf), axis=1)
    after = np.minimum.accumulate(np.where(is_a_front, layer.x[:-1], np.inf)[:, ::-1], axis=1)[:, ::-1]
    firsts, lasts = layer.blocks[0], layer.blocks[-1]
    return np.minimum(layer.x[firsts] - before[:, lasts - 1], after[:, firsts] - layer.x[lasts])
