"""Linear finite elements with a lumped mass matrix (§3.2), assembled by scikit-fem: an independent check."""

import numpy as np
import skfem
from skfem.helpers import dot, grad

from ..support.arrays import Array


def lumped_step(x: Array, D: Array, u: Array, dt: float) -> tuple[Array, Array]:
    """One forward Euler step on the nodes x, with a D for each element. Also returns the lumped masses."""
    basis = skfem.Basis(skfem.MeshLine(x), skfem.ElementLineP1())
    mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(basis)
    stiffness = skfem.BilinearForm(lambda u, v, _: D[:, None] * dot(grad(u), grad(v))).assemble(basis)
    lumped = np.asarray(mass.sum(axis=1)).ravel()
    return u - dt * (stiffness @ u) / lumped, lumped
