"""The settings of the paper's runs (§5), defined once. All are on [0, 1], with closed ends."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..model.couplings import Channel, Coupling, DirichletNeumann, Giles, HeatFlux, Membrane
from ..model.layers import Layer
from ..model.problem import Problem
from ..results.solution import Solution
from ..schemes.schemes import FiniteVolume, Nodal, Scheme
from ..support.arrays import Array

NU = 0.4
D_MINUS, D_PLUS = 0.1, 1.0
D_SINGLE = 0.001  # the one layer of §5.3
H = [1.0, 0.1]
CHANNEL = Channel(psi=9.3954e-7, alpha=1.497, beta=1.1949e-4, gamma=1.1556e-7, delta=1.1444e-7)
MEMBRANE = Membrane(P_l=0.02, P_p=1.0, K_d=0.2)


def cosine(x: Array) -> Array:
    return np.cos(np.pi * x) + 1


def arch(x: Array) -> Array:
    return 100 * np.sqrt(x * (1 - x))


INITIAL: dict[str, Any] = {"cosine": cosine, "step": [1.0, 0.06], "arch": arch}
ARCH_MASS = 100 * math.pi / 8  # half a disc of radius ½


class Size(NamedTuple):
    cells: int
    steps: int
    t_end: float


FIG4 = Size(100, 3000, 0.12)
FIG6 = Size(10**4, 10**5, 4e-4)
FIG5 = FIG7 = FIG8 = Size(10**5, 10**6, 4e-5)
BOUNDARY = [Size(100, 500, 20.0), Size(1000, 50_000, 20.0), Size(10**7, 10**5, 4e-7)]


def heat_fluxes(H: list[float], theta: float = 1.0) -> dict[str, Coupling]:
    return {f"heat_{each:.12g}": HeatFlux(each, theta) for each in H}


FLUXES = {**heat_fluxes(H), "channel": CHANNEL, "membrane": MEMBRANE}
SIX = {"dirichlet_neumann": DirichletNeumann(), "giles": Giles(), **FLUXES}
NEGATIVE = {
    **heat_fluxes([-each for each in H]),
    "channel": Channel(**vars(CHANNEL) | {"psi": -CHANNEL.number("psi")}),
    "membrane": Membrane(**vars(MEMBRANE) | {"P_l": -MEMBRANE.number("P_l")}),
}


def two_layers(coupling: Coupling, initial: str = "cosine") -> Problem:
    return Problem([Layer(0.5, D=D_MINUS), Layer(0.5, D=D_PLUS)], couplings=coupling, initial=INITIAL[initial])


def boundary_case(cells: int, boundary: str) -> str:
    """Such as "boundary_1e2.one_sided"."""
    zeros = len(str(cells)) - len(str(cells).rstrip("0"))
    return f"boundary_{f'{cells // 10**zeros}e{zeros}' if zeros > 1 else cells}.{boundary.replace('-', '_')}"


class Run(NamedTuple):
    problem: Problem
    scheme: Scheme
    size: Size

    def gave(self, solution: Solution) -> bool:
        on_a_grid = any(isinstance(data, np.ndarray) for data in solution.problem.initial)
        return (
            not on_a_grid
            and (solution.problem, solution.scheme, solution.steps) == (self.problem, self.scheme, self.size.steps)
            and solution.arithmetic == "weights"
            and math.isclose(solution.t[-1], self.size.t_end, rel_tol=1e-14)
        )


def _runs(couplings: dict[str, Coupling], initial: str, size: Size, scheme: Scheme, prefix: str = "") -> dict[str, Run]:
    return {prefix + case: Run(two_layers(each, initial), scheme, size) for case, each in couplings.items()}


# By mass table and case. A notebook's solutions are the paper's only if they are these runs.
RUNS = {
    "fig4": _runs(SIX, "cosine", FIG4, Nodal(FIG4.cells, shared_node="split")),
    "fig5": _runs(NEGATIVE, "cosine", FIG5, Nodal(FIG5.cells, shared_node="split"), "cosine.")
    | _runs(NEGATIVE, "step", FIG5, Nodal(FIG5.cells, shared_node="split"), "step."),
    "fig6": _runs(SIX, "cosine", FIG6, Nodal(FIG6.cells, shared_node="split")),
    "fig7": _runs(SIX, "step", FIG7, Nodal(FIG7.cells, shared_node="split")),
    "fig7_one_sided": _runs(FLUXES, "step", FIG7, Nodal(FIG7.cells, interface="one-sided", shared_node="split")),
    "fig8": _runs(SIX, "step", FIG8, FiniteVolume(FIG8.cells, interface="one-sided")),
    "boundary": {
        boundary_case(size.cells, boundary): Run(
            Problem([Layer(1.0, D=D_SINGLE)], initial=arch), Nodal(size.cells, boundary=boundary), size
        )
        for size in BOUNDARY
        for boundary in ("central", "one-sided")
    },
}
