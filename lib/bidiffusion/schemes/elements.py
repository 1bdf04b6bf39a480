"""Gauss-Lobatto elements with a lumped mass, written as node sizes and fluxes between nodes.

      |o--o-----o------o-----o--o|o--o-----o------o-----o--o|      two elements of degree 5
        ^    ^      ^     ^    ^ ^
        the links inside one     a tie: equal values, and whatever flux keeps them so

Summing Galerkin's equations from an element's first node on gives the flux through each link. So the paper's argument
for conservation holds unchanged, and degree 1 is its nodal scheme.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..model.problem import Problem
from ..support import checks
from ..support.arrays import Array, Indices
from .mesh import Mesh, checked_faces
from .strips import GradedStrip, bracket

HIGHEST_DEGREE = 16


@dataclass(frozen=True, repr=False)
class Elements:
    """Finite elements of a high degree, with implicit steps. `solve` chooses these if you give no scheme.

    Parameters
    ----------
    faces : array of float
        The x between the elements, rising, in m. The boundaries, the interfaces and any breakpoints are added.
    degree : int
        The degree of the polynomial on each element, from 1 to 16.

    Examples
    --------
    >>> problem = bd.Problem([bd.Layer(0.5, D=0.1), bd.Layer(0.5, D=1.0)], initial=[1, 0])
    >>> scheme = bd.Elements([0, 0.3, 0.45, 0.6, 1], degree=6)
    >>> print(f"{bd.solve(problem, scheme, t_end=0.01).at(0.5):.3f}")
    0.240
    """

    faces: Array | Sequence[float] = field(compare=False)
    degree: int
    _compared_faces: bytes = field(default=b"", init=False)

    def __post_init__(self) -> None:
        checks.fields(self, faces=checked_faces, degree=checks.count)
        if self.degree > HIGHEST_DEGREE:
            raise ValueError(f"degree must be {HIGHEST_DEGREE} or less, got {self.degree}. Use more faces instead.")
        vars(self).update(_compared_faces=np.array(self.faces).tobytes())

    def __repr__(self) -> str:
        return f"Elements(faces=<{len(self.faces)} positions>, degree={self.degree})"

    def mesh(self, problem: Problem, breakpoints: Any = ()) -> Mesh:
        faces = np.union1d(self.faces, breakpoints)
        faces = faces[np.diff(faces, prepend=-np.inf) > problem.rounding(faces)]
        strips: list[ElementStrip] = []
        for strip in Mesh.between(problem, faces).strips:
            fields: dict[str, Any] = vars(strip) | {"start": strips[-1].stop if strips else 0}
            strips.append(ElementStrip(**fields, degree=self.degree))
        return Mesh(tuple(strips))


class Reference(NamedTuple):
    """The element from 0 to 1. Each matrix acts on a column."""

    nodes: Array
    weights: Array
    modes: Array  # from the values to their Legendre coefficients
    slopes: Array  # from the falls of the values along the links, to their slope at the nodes
    links: Array  # from the flux at the nodes to that through the links
    ends: Array  # from that to the flux at the two ends, where the ties haven't told it yet
    fluxes: Array  # from the flux through the ties and links, to that at the nodes of one that has their divergence


@cache
def reference(degree: int) -> Reference:
    top: Any = legendre.Legendre.basis(degree)
    x = np.r_[-1, top.deriv().roots().real, 1]
    weights, at_nodes = 1 / (degree * (degree + 1) * top(x) ** 2), legendre.legvander(x, degree)
    modes: Any = np.linalg.inv(at_nodes)
    derivative = 2 * legendre.legval(x, legendre.legder(np.eye(degree + 1))).T @ modes
    links = -np.cumsum(derivative.T * weights, axis=0)[:-1]
    ends: Any = at_nodes[[0, -1], :-1] @ np.linalg.inv(links @ at_nodes[:, :-1])
    flux_modes = legendre.legint(modes @ (np.diff(np.eye(degree + 2), axis=0) / weights[:, None]), lbnd=-1) / 2
    flux_modes[0, 0] += 1
    slopes, fluxes = -derivative @ np.tri(degree + 1, degree, -1), legendre.legvander(x, degree + 1) @ flux_modes
    return Reference((x + 1) / 2, weights, modes, slopes, links, ends, fluxes)


def basis(shares: Array, degree: int) -> Array:
    """The weight of each node's value at these places in an element, along a last axis."""
    return legendre.legvander(2 * shares - 1, degree) @ reference(degree).modes


def fluxes_at_nodes(links: Array, areas: Array) -> Array:
    """For a unit of area. The last axis has the links of an element, with its two ties, and then its nodes."""
    return links @ reference(areas.shape[-1] - 1).fluxes.T / np.where(areas > 0, areas, np.inf)


@dataclass(frozen=True, eq=False)
class ElementStrip(GradedStrip):
    """Its cells are the elements, and each has its own nodes."""

    degree: int

    @property
    def points(self) -> int:
        return self.cells * (self.degree + 1)

    @property
    def shown(self) -> Any:
        """Of two tied nodes, users see one."""
        index = np.arange(self.points)
        return index[(index % (self.degree + 1) > 0) | (index == 0)]

    def x(self, first: int = 0, stop: int | None = None) -> Array:
        x = self.faces[:-1, None] + np.diff(self.faces)[:, None] * reference(self.degree).nodes
        x[:, -1] = self.faces[1:]
        return x.ravel()[first:stop]

    def locate(self, x: Array, on_faces: bool = False) -> tuple[Indices, Array]:
        """The element that holds each x, and how far x is through it."""
        return bracket(self.faces, x)

    def nodes_of(self, elements: Indices) -> Indices:
        """With a row for each."""
        return elements[:, None] * (self.degree + 1) + np.arange(self.degree + 1)


def tails(mesh: Mesh, u: Array) -> Array:
    """[..., element]: what each leaves unresolved: its last Legendre coefficient, or for lines, their bend."""
    u = u.reshape(*u.shape[:-1], mesh.cells, -1)
    if u.shape[-1] > 2:
        return abs(u @ reference(u.shape[-1] - 1).modes[-1])
    found = []
    for strip in mesh.strips:
        widths, own = strip.widths(slice(None)), u[..., strip.start // 2 : strip.stop // 2, :]
        slopes = (own[..., 1] - own[..., 0]) / widths
        bends = abs(np.diff(slopes, prepend=slopes[..., :1], append=slopes[..., -1:]))
        found.append(np.maximum(bends[..., :-1], bends[..., 1:]) * widths / 2)
    return np.concatenate(found, axis=-1)
