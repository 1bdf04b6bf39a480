"""A grid written out as a chain of unknowns: the matrix that the stability limit and the implicit method need.

    sizes[j] du_j/dt = F[j] − F[j + 1],      F[j] = from_left[j] u_{j−1} − from_right[j] u_j

Beyond the first and last unknown stand the outside values. A tied pair is one unknown, and a pinned point none.
"""

from dataclasses import dataclass

import numpy as np

from .checks import Array
from .grid import Grid
from .kernel.records import PINNED, TIED


@dataclass(frozen=True)
class Chain:
    sizes: Array
    from_left: Array  # zero at a face with a law, like from_right: the caller fills in its slopes
    from_right: Array
    faces: list[int]  # the face at each joint, or the one beside it where the joint is tied or pinned
    dropped: list[int]  # the grid points that are no unknowns


def chain_of(grid: Grid, longest: int | None = None) -> Chain:
    """With `longest`, each strip is cut down to that many points, which keeps all that is special about it."""
    points = [min(strip.points, longest or strip.points) for strip in grid.strips]
    starts = np.cumsum([0, *points]).tolist()
    sizes = np.repeat([strip.size for strip in grid.strips], points)
    from_left = np.append(np.repeat([strip.conductance for strip in grid.strips], points), 0.0)
    from_right = from_left.copy()
    dropped, faces = [], []
    dropped_faces: list[int] = []
    for at, joint in zip(starts, grid.joints):
        faces.append(at - len(dropped_faces))
        from_left[at], from_right[at] = joint.gain * joint.weights.left, joint.gain * joint.weights.right
        if at < len(sizes):
            sizes[at] = joint.updated.right
        if at > 0:
            sizes[at - 1] = joint.tied_size if joint.kind == TIED else joint.updated.left
        if joint.kind == TIED:
            from_left[at + 1] /= joint.weights.right
        if joint.kind in (TIED, PINNED):
            dropped.append(min(at, len(sizes) - 1))
            dropped_faces.append(at)
    from_left, from_right = np.delete(from_left, dropped_faces), np.delete(from_right, dropped_faces)
    return Chain(np.delete(sizes, dropped), from_left, from_right, faces, dropped)
