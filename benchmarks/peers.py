"""The benchmark's problem in other tools: finite volumes, (3.18), with a heat flux between two layers.

Each peer takes the initial values of the two layers, does its set-up, and returns a function of a number of steps.
That function starts afresh, and returns all values.
"""

import os
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from timing import H

from bidiffusion.paper.settings import D_MINUS, D_PLUS, NU
from bidiffusion.support.arrays import Array

Stepper = Callable[[int], Array]
NU_MINUS = NU * D_MINUS / D_PLUS


def numpy_slices(left: Array, right: Array) -> Stepper:
    gain = NU / D_PLUS / (2 * len(left)) * H  # Δt H/Δx

    def run(steps: int) -> Array:
        u, v = left.copy(), right.copy()
        for _ in range(steps):
            crossing = gain * (u[-1] - v[0])
            for values, nu in ((u, NU_MINUS), (v, NU)):
                moved = nu * (values[1:] - values[:-1])
                values[:-1] += moved
                values[1:] -= moved
            u[-1] -= crossing
            v[0] += crossing
        return np.concatenate([u, v])

    return run


@numba.njit
def _layer(old: Array, new: Array, nu: float) -> None:
    for i in range(len(old) - 2):  # from 0, so that numba sees that no index is negative, and vectorises
        new[i + 1] = old[i + 1] + nu * (old[i + 2] - old[i + 1]) - nu * (old[i + 1] - old[i])
    new[0], new[-1] = old[0] + nu * (old[1] - old[0]), old[-1] - nu * (old[-1] - old[-2])


@numba.njit
def _steps(u: Array, v: Array, gain: float, steps: int) -> Array:
    new_u, new_v = np.empty_like(u), np.empty_like(v)
    for _ in range(steps):
        _layer(u, new_u, NU_MINUS)
        _layer(v, new_v, NU)
        new_u[-1] -= gain * (u[-1] - v[0])
        new_v[0] += gain * (u[-1] - v[0])
        u, v, new_u, new_v = new_u, new_v, u, v
    return np.concatenate((u, v))


def numba_loop(left: Array, right: Array) -> Stepper:
    return lambda steps: _steps(left.copy(), right.copy(), NU / D_PLUS / (2 * len(left)) * H, steps)


def devito_openmp(left: Array, right: Array) -> Stepper:
    """A function for each layer, with the ends and the coupling as ghost values, as in Devito's CFD tutorials."""
    os.environ.setdefault("OMP_NUM_THREADS", str(numba.config.NUMBA_NUM_THREADS))
    import devito

    devito.configuration["language"], devito.configuration["log-level"] = "openmp", "ERROR"
    n, dx = len(left), 0.5 / len(left)
    grid = devito.Grid((n,), extent=((n - 1) * dx,), dtype=np.float64)
    u, v = (devito.TimeFunction(name=name, grid=grid, space_order=2) for name in "uv")
    t = grid.stepping_dim
    drop = dx * H * (u[t, n - 1] - v[t, 0])
    ghosts = {u[t, -1]: u[t, 0], u[t, n]: u[t, n - 1] - drop / D_MINUS}
    ghosts |= {v[t, -1]: v[t, 0] + drop / D_PLUS, v[t, n]: v[t, n - 1]}
    updates = [
        devito.Eq(w.forward, devito.solve(w.dt - D * w.laplace, w.forward)) for w, D in ((u, D_MINUS), (v, D_PLUS))
    ]
    # In one dimension, the default deals single points out to the threads, which is a hundred times slower.
    options = {"blockinner": True, "blockrelax": True, "par-dynamic-work": 1000}
    operator = devito.Operator([*(devito.Eq(*pair) for pair in ghosts.items()), *updates], opt=("advanced", options))
    block = n // int(os.environ["OMP_NUM_THREADS"])

    def run(steps: int) -> Array:
        u.data[0], v.data[0] = left, right
        operator.apply(time_m=0, time_M=steps - 1, dt=NU * dx**2 / D_PLUS, x0_blk0_size=block)
        return np.concatenate([u.data[steps % 2], v.data[steps % 2]])

    return run


def _py_pde_problem(left: Array, right: Array, contact: float) -> tuple[Any, Any]:
    """A PDE class with a compiled rate, as py-pde's manual advises for speed. It has no interface conditions."""
    import pde

    grid = pde.CartesianGrid([(0, 0.5)], len(left))
    gain = contact / grid.discretization[0]

    class TwoLayers(pde.PDEBase):
        def evolution_rate(self, state: Any, t: float = 0) -> Any:
            rate = pde.FieldCollection(
                [D * field.laplace({"derivative": 0}) for D, field in zip((D_MINUS, D_PLUS), state)]
            )
            crossing = gain * (state.data[0, -1] - state.data[1, 0])
            rate.data[0, -1] -= crossing
            rate.data[1, 0] += crossing
            return rate

        def make_evolution_rate(self, state: Any, backend: Any) -> Any:
            laplace = grid.make_operator("laplace", bc={"derivative": 0}, backend=backend)

            def rate(data: Array, t: float = 0) -> Array:
                out = np.empty_like(data)
                out[0], out[1] = D_MINUS * laplace(data[0]), D_PLUS * laplace(data[1])
                out[0, -1] -= gain * (data[0, -1] - data[1, 0])
                out[1, 0] += gain * (data[0, -1] - data[1, 0])
                return out

            return rate

    return TwoLayers(), pde.FieldCollection([pde.ScalarField(grid, left), pde.ScalarField(grid, right)])


def _py_pde_run(stepper: Any, start: Any, t_end: float) -> Array:
    state = start.copy()
    stepper(state, 0.0, t_end)
    return state.data.ravel()


def py_pde(left: Array, right: Array) -> Stepper:
    import pde

    equation, start = _py_pde_problem(left, right, H)
    dt = NU * (0.5 / len(left)) ** 2 / D_PLUS
    stepper = pde.EulerSolver(equation, backend="numba", adaptive=False).make_stepper(start, dt)
    return lambda steps: _py_pde_run(stepper, start, steps * dt)


EXPLICIT = {"NumPy": numpy_slices, "numba loop": numba_loop, "Devito": devito_openmp, "py-pde": py_pde}


# The implicit peers get the half cells in series with H, which makes them second order too.
def _in_series(cells: int) -> float:
    return 1 / (1 / H + 0.5 / cells / D_MINUS + 0.5 / cells / D_PLUS)


def py_pde_lsoda(left: Array, right: Array, t_end: float, tolerance: float) -> Callable[[], Array]:
    import pde

    equation, start = _py_pde_problem(left, right, _in_series(2 * len(left)))
    solver = pde.ScipySolver(
        equation, backend="numba", method="LSODA", lband=1, uband=1, rtol=tolerance, atol=tolerance
    )
    stepper = solver.make_stepper(start)
    return lambda: _py_pde_run(stepper, start, t_end)


def scipy_lsoda(left: Array, right: Array, t_end: float, tolerance: float) -> Callable[[], Array]:
    from scipy.integrate import odeint

    cells = 2 * len(left)
    faces = cells**2 * np.r_[np.full(len(left) - 1, D_MINUS), _in_series(cells) / cells, np.full(len(left) - 1, D_PLUS)]
    bands, flux = np.array([np.r_[0, faces], -np.r_[0, faces] - np.r_[faces, 0], np.r_[faces, 0]]), np.zeros(cells + 1)

    def rate(u: Array, t: float) -> Array:
        flux[1:-1] = faces * (u[:-1] - u[1:])
        return flux[:-1] - flux[1:]

    options = {"Dfun": lambda u, t: bands, "ml": 1, "mu": 1, "rtol": tolerance, "atol": tolerance, "mxstep": 10**5}
    return lambda: odeint(rate, np.append(left, right), [0, t_end], **options)[-1]
