"""Notebook 23: the ER and the cytosol as two boxes, in trilinear finite elements with a lumped mass matrix.

                 z ▲ ┌───────────┐
                   │ │  cytosol  │      By symmetry, a quarter of each box is enough:
       the membrane  ╞══─────────┤      x and y run from the channel's centre to the side.
                   │ │    ER     │      The channel is the square patch ══ in the corner.
                     └───────────┘ ▶ x, y

A state has the values at the ER's nodes, and then those at the cytosol's. Each has its own nodes on the membrane.
"""

from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.models import laplace, mass

from ..model.couplings import FluxLaw
from ..model.problem import Problem
from ..support.arrays import Array


class Boxes:
    def __init__(self, cell: Problem, x: Array, z: Array, side: float) -> None:
        """`cell` has the two layers, with the channel and the pump as the paths between them.

        x are the nodes along the membrane, with one at half the patch's `side`. z are those across it, with one at 0.
        """
        self.x, self.z, self._laws = x, (z[z <= 0], z[z >= 0]), cell.couplings[0].parts
        bases = [_basis(x, each) for each in self.z]
        self.sizes = np.concatenate([mass.assemble(basis).diagonal() for basis in bases])
        parts = [layer.D * laplace.assemble(basis) for layer, basis in zip(cell.layers, bases)]
        links = sparse.triu(sparse.block_diag(parts), 1, "csr").tocoo()
        links.eliminate_zeros()
        nodes = sparse.eye(len(self.sizes), format="csr")
        self._conductances, self._falls = -links.data, nodes[links.row] - nodes[links.col]  # one flux for each link
        self._stiffness = self._falls.T @ sparse.diags(self._conductances) @ self._falls

        # The nodes of each box, as [x, y, z].
        orders = [np.lexsort(basis.mesh.p[::-1]).reshape(len(x), len(x), -1) for basis in bases]
        self.ER, self.cytosol = orders[0], bases[0].N + orders[1]
        self.below, self.above = self.ER[..., -1].ravel(), self.cytosol[..., 0].ravel()
        self.start = np.repeat(np.array(cell.initial, float), [basis.N for basis in bases])

        # Each node's share of the channel's patch, and of the whole membrane.
        bounds = np.r_[x[0], (x[:-1] + x[1:]) / 2, x[-1]]
        self._areas = [np.outer(each, each).ravel() for each in map(np.diff, (np.minimum(bounds, side / 2), bounds))]
        self._sides = nodes[self.below], nodes[self.above]

    def gains(self, u: Array) -> Array:
        """The amount that each node gains in unit time. What leaves the ER through the membrane enters the cytosol."""
        gains = -(self._falls.T @ (self._conductances * (self._falls @ u)))
        crossing = self._crossing(u[self.below], u[self.above])
        gains[self.below] -= crossing
        gains[self.above] += crossing
        return gains

    def jacobian(self, u: Array) -> Any:
        """Of the rates of change."""
        E, c, (below, above) = u[self.below], u[self.above], self._sides
        nudge, crossing = 1e-8 * abs(u).max(), self._crossing(E, c)
        by_E, by_c = (sparse.diags((self._crossing(*at) - crossing) / nudge) for at in ((E + nudge, c), (E, c + nudge)))
        return sparse.diags(1 / self.sizes) @ ((above - below).T @ (by_E @ below + by_c @ above) - self._stiffness)

    def solve(self, t_end: float, steps: int = 40) -> Array:
        """By equal steps of BDF2, after one of backward Euler. Their matrix is costly, and is kept while it serves."""
        states, dt, factors = [self.start], t_end / steps, None
        for _ in range(steps):
            known, h = ((4 * states[-1] - states[-2]) / 3, 2 * dt / 3) if len(states) > 1 else (self.start, dt)
            u, last = states[-1], np.inf
            for _ in range(100):  # of Newton's method. Each of its corrections keeps the mass
                factors = factors or _factored(sparse.eye(len(u)) - h * self.jacobian(u))
                correction = factors.solve(known + h * self.gains(u) / self.sizes - u)
                u, size = u + correction, abs(correction / (abs(u) + self.start.min())).max()
                if size < 1e-6:
                    break
                if size < 0.7 * last:
                    last = size
                else:  # the matrix no longer serves
                    factors, last = None, np.inf
            else:
                raise FloatingPointError("The steps in three dimensions don't converge. Shorten the duration.")
            states = [states[-1], u]
        return states[-1]

    def mean(self, u: Array, nodes: Any) -> float:
        return float(np.average(u[nodes], weights=self.sizes[nodes]))

    def _crossing(self, E: Array, c: Array) -> Array:
        return sum(areas * _flux(law, E, c) for law, areas in zip(self._laws, self._areas))  # type: ignore[return-value]


def graded(length: float, first: float, growth: float) -> Array:
    """Nodes from 0 to the length, whose spacing starts near `first` and grows by about that factor."""
    stretch = np.log1p((growth - 1) * length / first)
    count = max(int(np.ceil(stretch / np.log(growth))), 2)
    return length * np.expm1(stretch * np.arange(count + 1) / count) / np.expm1(stretch)


def around_a_patch(cell: Problem, width: float, side: float, growth: float) -> Boxes:
    """On a grid that is finest at the patch's edge, where the flux has no bound. A growth nearer 1 refines it all."""
    first = (growth - 1) ** 2 * min(side, *(layer.length for layer in cell.layers)) / 25
    x = np.array([0, width / 2])
    if side < width:
        inside, outside = (graded(length, first, growth) for length in (side / 2, (width - side) / 2))
        x = np.r_[side / 2 - inside[::-1], side / 2 + outside[1:]]
    down, up = (graded(layer.length, first, growth) for layer in cell.layers)
    return Boxes(cell, x, np.r_[-down[:0:-1], up], side)


def _basis(x: Array, z: Array) -> Any:
    """The corners as quadrature points lump the mass matrix, as in §3.2."""
    mesh, element = skfem.MeshHex.init_tensor(x, x, z), skfem.ElementHex1()
    return skfem.Basis(mesh, element, quadrature=(element.doflocs.T, np.full(8, 1 / 8)))


def _factored(matrix: Any) -> Any:
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _flux(law: FluxLaw, E: Array, c: Array) -> Array:
    return np.array(list(map(law.function(), E.tolist(), c.tolist())))
