"""The problems of `against_release.py`, with their targets. They must run on both versions of the library."""

import json
import re
import runpy
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import calcium
import numpy as np
import own_problems
import species
import sphere
import weather
from random_problems import draw

import bidiffusion as bd
from bidiffusion.support.arrays import Array

Pieces = dict[str, Callable[[], Any]]  # run in order, and timed one by one


class Target(NamedTuple):
    words: str
    ratio: float  # the most for the time now over the time then
    seconds: float = 0.0  # under this, any ratio will do


FASTER = Target("4× as fast", 1 / 4)
CLOSE = Target("1.5× as long", 1.5)
THRICE = Target("3× as long", 3)
TWICE = Target("2× as long, or 0.2 s", 2, 0.2)


class Job(NamedTuple):
    target: Target
    pieces: Callable[[], Pieces]  # called anew for each turn
    only_solves: bool = False  # whether to leave out the time outside `bd.solve`
    median: bool = False  # whether to give one row for all pieces


def jobs(sources: Path) -> dict[str, Job]:
    """By name. The pages, tests and notebooks are read from `sources`."""

    def one(target: Target, work: Callable[..., Any], *arguments: Any, **options: Any) -> Job:
        return Job(target, lambda: {"": partial(work, *arguments, **options)})

    found = {
        "sphere": one(FASTER, _sphere, 1, 10, [0.01, 0.1, 1]),
        "sphere of sphere.py, no grid": one(FASTER, _sphere, sphere.D_0, sphere.V_MAX, sphere.TIMES, sphere.K_M),
        "calcium": one(FASTER, calcium.ours, 1e-4, None),
        "a week of hourly weather with radiation": one(FASTER, radiating, 7),
        "100 random problems at 1e-6, median": Job(FASTER, partial(_random, 1e-6), median=True),
        "100 random problems at 1e-4, median": Job(CLOSE, partial(_random, 1e-4), median=True),
        "a year of weather": one(CLOSE, weather.ours, 1e-4, None),
        "30 layers with membranes": one(CLOSE, _membranes),
        "a year of weather, uneven rows": one(THRICE, _uneven_year),
        "gridless, two layers": one(TWICE, _two_layers, lambda x: np.cos(np.pi * x) + 1),
        "gridless, a wall of three layers": one(TWICE, _wall),
        "gridless, a disc at 586 times": one(TWICE, _disc),
        "gridless, two plates that radiate": one(TWICE, _plates),
        "gridless, step data at 1e-6": one(TWICE, _two_layers, [1, 0.06], tolerance=1e-6),
        "given grid, step data on 1100 cells": one(TWICE, _two_layers, [1, 0.06], 1100, method="implicit"),
        "given grid, weather on 60 cells": one(TWICE, weather.ours, 1e-4),
        "given grid, sphere on 200 cells": one(TWICE, sphere.ours, 1e-4),
        "given grid, calcium on 240 cells": one(TWICE, calcium.ours, 1e-4),
        "given grid, a year saved hourly": one(TWICE, _saved_hourly),
        "given grid, own laws": Job(TWICE, _own_laws),
    }
    for count, cells in ((1, 10_000), (1, 100_000), (10, 1000), (10, 10_000)):
        found[f"given grid, {count} species on {cells} cells"] = one(TWICE, _chain, count, cells)
    for page in ("README.md", "docs/your-problem.md", "docs/code.md"):
        found[page] = Job(TWICE, partial(_page, sources / page), only_solves=True)
    tests = sources / "tests/physics/test_published.py"
    for name in re.findall(r"^def test_(\w+)", tests.read_text(encoding="utf-8"), re.MULTILINE):
        found[f"published, {name}"] = Job(TWICE, partial(_test, tests, f"test_{name}"), only_solves=True)
    for number in (11, 14, 16, 17, 18, 19, 20):
        (path,) = sources.glob(f"notebooks/{number}_*.ipynb")
        found[f"notebook {number}"] = Job(TWICE, partial(_notebook, path), only_solves=True)
    return found


def warm_up() -> None:
    """A tiny run of each kind."""
    layers = [bd.Layer(1, D=1)] * 2
    linear = bd.Problem(layers, initial=0, left=bd.Robin(1, bd.Table([0, 1], [0, 1])))
    with_a_law = bd.Problem(layers, initial=[1, 0], couplings=bd.Flux(lambda u, v: u**2 - v))
    for problem in (linear, with_a_law, species.chain(1), species.chain(2)):
        bd.solve(problem, t_end=1, tolerance=1e-2)
        bd.solve(problem, bd.FiniteVolume(20), t_end=1, method="implicit")
    bd.solve(with_a_law, t_end=np.inf)


def _page(path: Path) -> Pieces:
    return _in_one_namespace("block", re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL))


def _notebook(path: Path) -> Pieces:
    for name in [name for name in sys.modules if name.startswith("bidiffusion.studies")]:
        del sys.modules[name]  # they keep reference solutions, which each turn must solve anew
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return _in_one_namespace("cell", ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"])


def _in_one_namespace(kind: str, codes: list[str]) -> Pieces:
    namespace = {"__name__": "__main__"}
    return {f"{kind} {number}": partial(exec, code, namespace) for number, code in enumerate(codes, 1)}


def _test(path: Path, name: str) -> Pieces:
    test = runpy.run_path(str(path))[name]
    marks = [mark for mark in getattr(test, "pytestmark", []) if mark.name == "parametrize"]
    if not marks:
        return {"": test}
    ((names, cases),) = (mark.args for mark in marks)
    return {
        f"case {number}": partial(test, case) if isinstance(names, str) else partial(test, *case)
        for number, case in enumerate(cases, 1)
    }


def _random(tolerance: float) -> Pieces:
    def run(seed: int) -> None:
        problem, times = draw(seed)
        bd.solve(problem, times=times, tolerance=tolerance)

    return {f"seed {seed}": partial(run, seed) for seed in range(100)}


def _own_laws() -> Pieces:
    def run(law: Any, layers: int) -> None:
        own_problems._implicit(bd.Flux(law) if law else bd.HeatFlux(1), layers)

    laws = {"HeatFlux": None, "u − v": lambda u, v: u - v, "u⁴ − v⁴": lambda u, v: u**4 - v**4}
    return {f"{name}, {count} layers": partial(run, law, count) for count in (2, 20) for name, law in laws.items()}


def _layers(*rows: tuple[float, float, float]) -> list[bd.Layer]:
    return [bd.Layer(length, conductivity=k, capacity=c) for length, k, c in rows]


def _sphere(D: float, V: float, times: list[float], K: float = 0.1) -> None:
    layer = bd.Layer(1, D=lambda u: D * (1 + u), source=lambda u: -V * u / (K + u))
    bd.solve(bd.Problem(layer, geometry="sphere", initial=0, right=bd.Dirichlet(1)), times=times)


def radiating(days: int) -> None:
    hours: Any = 3600.0 * np.arange(24 * days + 1)
    air = 20 + 10 * np.sin(2 * np.pi * hours / 86400) + np.random.default_rng(0).normal(size=hours.size)
    left = bd.Robin(25, bd.Table(hours, air)) + bd.Outflow(lambda u: 5e-8 * ((u + 273) ** 4 - 283.0**4))
    layers = _layers((0.2, 1.8, 2.4e6), (0.1, 0.04, 3e4))
    bd.solve(bd.Problem(layers, initial=20, left=left, right=bd.Robin(8, 20)), times=hours[1:])


def _uneven_year() -> Array:
    """The first row stays at t = 0."""
    rows = weather.HOURS + 3600 * np.r_[0, np.random.default_rng(0).uniform(-0.4, 0.4, len(weather.HOURS) - 1)]
    layers = _layers(*zip(weather.LENGTHS, weather.CONDUCTIVITIES, weather.CAPACITIES))
    left, right = bd.Robin(weather.H_OUTSIDE, bd.Table(rows, weather.AIR)), bd.Robin(weather.H_ROOM, weather.ROOM)
    solution = bd.solve(bd.Problem(layers, initial=weather.ROOM, left=left, right=right), times=rows[1:])
    return solution.flux([[0.0], [sum(weather.LENGTHS)]], rows[1:])


def _membranes() -> None:
    membrane = bd.Membrane(P_l=0.02, P_p=1, K_d=0.2)
    bd.solve(bd.Problem([bd.Layer(1 / 30, D=1)] * 30, couplings=membrane, initial=[1] + [0] * 29), t_end=1)


def _two_layers(initial: Any, cells: int | None = None, **options: Any) -> None:
    problem = bd.Problem([bd.Layer(0.5, D=0.1), bd.Layer(0.5, D=1)], couplings=bd.HeatFlux(1), initial=initial)
    bd.solve(problem, bd.FiniteVolume(cells) if cells else None, t_end=0.12, **options)


def _wall() -> None:
    layers = _layers((0.1, 0.72, 1.6e6), (0.08, 0.04, 4.2e4), (0.015, 0.5, 1.3e6))
    wall = bd.Problem(layers, initial=20, left=bd.Robin(25, -5), right=bd.Robin(8, 20))
    bd.solve(wall, times=3600 * np.array([1, 4, 12, 96]))


def _disc() -> None:
    disc = bd.Problem(bd.Layer(0.1, D=2.3e-7), initial=0, left=bd.Dirichlet(1), right=bd.Dirichlet(0))
    bd.solve(disc, times=np.linspace(0, 58_600, 587, dtype=float))


def _plates() -> None:
    plates, radiation = _layers((0.02, 15, 3.9e6)) * 2, bd.Flux(lambda u, v: 3.4e-8 * (u**4 - v**4))
    bd.solve(bd.Problem(plates, couplings=radiation, initial=[1200, 300]), times=[30, 300, 3000])


def _saved_hourly() -> None:
    wall = bd.Problem(_layers((0.2, 1.8, 2.4e6)), initial=20, left=bd.Robin(25, 0))
    bd.solve(wall, bd.FiniteVolume(60), times=weather.HOURS, method="implicit")


def _chain(count: int, cells: int) -> None:
    bd.solve(species.chain(count), bd.FiniteVolume(cells), steps=41, dt=1e-11)
