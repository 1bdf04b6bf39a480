"""What users' own problems cost: their laws, their ends, reading out a long run, and a sweep that loses a worker."""

import os
import time
from functools import partial
from typing import Any

import numpy as np
from timing import in_turns, print_table

import bidiffusion as bd


def _implicit(coupling: Any, layers: int = 2) -> None:
    problem = bd.Problem([bd.Layer(1 / layers, D=1)] * layers, couplings=coupling, initial=[1] + [0] * (layers - 1))
    bd.solve(problem, bd.FiniteVolume(100), t_end=1, method="implicit", progress=False)


def _sweep(dies_at: int) -> None:
    def run(n: int) -> dict[str, int]:
        time.sleep(0.02)
        return os._exit(1) if n == dies_at else {"square": n * n}

    bd.sweep(run, {"n": range(1000)})


def _compare(title: str, works: dict[str, Any], repeats: int) -> None:
    """Each over the first."""
    timings = in_turns(works, repeats)
    first = next(iter(timings.values())).median
    print_table([title, "time", "ratio"], [[name, str(t), f"{t.median / first:.2g}×"] for name, t in timings.items()])


def own() -> None:
    couplings = {
        "HeatFlux": bd.HeatFlux(1),
        "Flux(u − v)": bd.Flux(lambda u, v: u - v),
        "Flux(u⁴ − v⁴)": bd.Flux(lambda u, v: u**4 - v**4),
    }
    for layers in (2, 20):
        works = {name: partial(_implicit, coupling, layers) for name, coupling in couplings.items()}
        _compare(f"implicit, {layers} layers", works, 31)

    hours = np.linspace(0, 8760 * 3600, 8761, dtype=float)
    wall = bd.Problem(bd.Layer(0.2, conductivity=1.8, capacity=2.4e6), initial=20, left=bd.Robin(25, 0))
    solve = partial(bd.solve, wall, bd.FiniteVolume(60), times=hours, method="implicit", progress=False)
    table = partial(solve().at, np.linspace(0, 0.2, 100), hours[:, None])
    _compare("a year, saved hourly", {"solve": solve, "100 points at each time": table}, 5)

    _compare("1000 points of 20 ms", {"sweep": partial(_sweep, -1), "with a death": partial(_sweep, 3)}, 1)
