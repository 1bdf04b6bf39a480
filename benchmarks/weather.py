"""A steel-clad wall under a year of Boston's hourly weather. The readings are the hourly fluxes on its two faces."""

from typing import Any

import numpy as np
from contest import TOLERANCES, Entrant, race, worst_error
from scipy import signal
from scipy.integrate import odeint

import bidiffusion as bd
from bidiffusion.companion.folders import SHIPPED
from bidiffusion.support.arrays import Array

LENGTHS, CONDUCTIVITIES, CAPACITIES = (0.001, 0.1, 0.0125), (45, 0.04, 0.16), (3.9e6, 3e4, 8.7e5)
H_OUTSIDE, H_ROOM, ROOM = 25.0, 8.0, 20.0
CELLS = (4, 48, 8)
HOURS: Any = 3600.0 * np.arange(8761)
_MEASURED = np.loadtxt(SHIPPED / "data/measured/boston_weather.csv", delimiter=",", skiprows=1, usecols=1)
AIR = np.r_[_MEASURED[-1], _MEASURED]


def ours(tolerance: float, cells: Any = CELLS) -> Array:
    layers = [bd.Layer(L, conductivity=k, capacity=c) for L, k, c in zip(LENGTHS, CONDUCTIVITIES, CAPACITIES)]
    wall = bd.Problem(
        layers, initial=ROOM, left=bd.Robin(H_OUTSIDE, bd.Table(HOURS, AIR)), right=bd.Robin(H_ROOM, ROOM)
    )
    solution = bd.solve(wall, cells and bd.FiniteVolume(cells), times=HOURS[1:], tolerance=tolerance, progress=False)
    return solution.flux([[0.0], [sum(LENGTHS)]], HOURS[1:])


def _grid(cells: Any) -> tuple[Array, Array]:
    """The heat capacity of each cell, and the conductance of each face."""
    widths = np.repeat(np.divide(LENGTHS, cells), cells)
    halves = widths / 2 / np.repeat(CONDUCTIVITIES, cells)
    return widths * np.repeat(CAPACITIES, cells), 1 / (np.r_[1 / H_OUTSIDE, halves] + np.r_[halves, 1 / H_ROOM])


def _fluxes(faces: Array, first: Array, last: Array) -> Array:
    return np.array([faces[0] * (AIR - first), faces[-1] * (last - ROOM)])[:, 1:]


def lsoda(tolerance: float) -> Array:
    sizes, faces = _grid(CELLS)
    inner, padded = faces[1:-1], np.full(len(sizes) + 2, ROOM)
    bands = np.array([np.r_[0, inner / sizes[:-1]], -(faces[:-1] + faces[1:]) / sizes, np.r_[inner / sizes[1:], 0]])

    def rate(u: Array, t: float) -> Array:
        padded[0], padded[1:-1] = np.interp(t, HOURS, AIR), u
        flux = faces * (padded[:-1] - padded[1:])
        return (flux[:-1] - flux[1:]) / sizes

    options = {"Dfun": lambda u, t: bands, "ml": 1, "mu": 1, "rtol": tolerance, "atol": tolerance, "hmax": 3600}
    u = odeint(rate, np.full(len(sizes), ROOM), HOURS, mxstep=10**5, **options)
    return _fluxes(faces, u[:, 0], u[:, -1])


def lsim(cells: Any = CELLS) -> Array:
    """It is exact in time, but only for linear problems with data at equal intervals."""
    sizes, faces = _grid(cells)
    gains = np.diag(faces[1:-1], 1) + np.diag(faces[1:-1], -1) - np.diag(faces[:-1] + faces[1:])
    identity = np.eye(len(sizes))
    system = gains / sizes[:, None], identity[:, :1] * faces[0] / sizes[0], identity[[0, -1]], np.zeros((2, 1))
    return _fluxes(faces, *(ROOM + signal.lsim(system, AIR - ROOM, HOURS)[1].T))


def weather() -> None:
    on_the_grid = lsim()
    coarse, fine = (lsim(np.multiply(CELLS, times)) for times in (2, 4))
    converged = fine + (fine - coarse) / 3
    print(f"The 60 cells alone are off by {worst_error(on_the_grid, converged):.1e}.")
    peers = {
        "SciPy, banded LSODA": Entrant(lsoda, TOLERANCES, on_the_grid),
        "scipy.signal.lsim": Entrant(lsim, [CELLS], on_the_grid),
    }
    race("a year of weather, 60 cells", Entrant(ours, [], on_the_grid), peers)
    race("ours with no grid, the peers on 60 cells", Entrant(lambda each: ours(each, None), [], converged), peers)
