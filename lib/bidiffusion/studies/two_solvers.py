"""Notebook 20: pairs of layers, each exchange on them, and the figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..companion import style
from ..explicit.stability import max_stable_dt
from ..model.couplings import DirichletNeumann, HeatFlux
from ..model.layers import Layer
from ..model.problem import Problem
from ..partitioned.method import Partitioned
from ..results.solution import Solution
from ..schemes.schemes import FiniteVolume
from ..solve import solve
from ..support.arrays import Array

WAYS = ("explicit", "lagged", "sequential, light first", "sequential, heavy first", "implicit")
_LOOKS = {way: style.LINES[index] for way, index in zip(WAYS, (0, 1, 2, 5, 4))}
_SWINGS = np.arange(50.0, 1501, 50)  # the windows after which they are measured


@dataclass(frozen=True)
class Pair:
    """The light side starts at 1, and the heavy side at 0."""

    light: Layer
    heavy: Layer
    cells: int  # in each
    H: float
    names: tuple[str, str]  # of the light side, and of the heavy one

    @classmethod
    def of(cls, sides: Mapping[str, Sequence[float]], cells: int, H: float = math.inf) -> "Pair":
        """The two layers by name, each as its thickness, conductivity and capacity."""
        layers = {name: Layer(length, conductivity=k, capacity=c) for name, (length, k, c) in sides.items()}
        light, heavy = sorted(layers, key=lambda name: _effusivity(layers[name]))
        return cls(layers[light], layers[heavy], cells, H, (light, heavy))

    def deepened(self, factor: int) -> "Pair":
        """With cells of the same size."""
        light, heavy = (replace(layer, length=factor * layer.length) for layer in (self.light, self.heavy))
        return replace(self, light=light, heavy=heavy, cells=factor * self.cells)

    @property
    def scheme(self) -> FiniteVolume:
        return FiniteVolume([self.cells] * 2)

    @property
    def g(self) -> float:
        """The coupling in series with the two half cells."""
        return 1 / (1 / self.H + (_resistance(self.light) + _resistance(self.heavy)) / (2 * self.cells))

    @property
    def duration(self) -> float:
        """About the light side's slowest time."""
        return self.light.capacity * self.light.length * (_resistance(self.light) / 3 + 1 / self.H)

    def problem(self, way: str = "") -> Problem:
        order = slice(None, None, -1 if "heavy first" in way else 1)
        coupling = HeatFlux(self.H) if math.inf > self.H else DirichletNeumann()
        return Problem([self.light, self.heavy][order], couplings=coupling, initial=[1, 0][order])

    def limit(self, way: str) -> float:
        return max_stable_dt(self.problem(way), self.scheme, _method(way))

    @cached_property
    def _reference(self) -> Solution:
        return solve(self.problem(), self.scheme, t_end=self.duration, dt=self.duration / 200, method="implicit")

    def outcome(self, way: str, windows: int) -> tuple[float, float]:
        """The leak, over the heat that truly crosses, and the largest error. NaN if the windows are too long."""
        dt = self.duration / windows
        if dt > self.limit(way):
            return math.nan, math.nan
        solution = solve(self.problem(way), self.scheme, steps=windows, dt=dt, method=_method(way))
        u = np.concatenate(solution.u)[:: -1 if "heavy first" in way else 1]
        crossed = self._reference.mass["layer_1"].iloc[-1]
        return solution.mass_error / crossed, float(abs(u - np.concatenate(self._reference.u)).max())


class Solver:
    """A stand-in for someone's own code: backward Euler steps on one layer."""

    def __init__(self, layer: Layer, cells: int) -> None:
        dx, differences = layer.length / cells, np.diff(np.eye(cells), axis=0)
        self.sizes = np.full(cells, layer.capacity * dx)
        self._diffusion = layer.conductivity / dx * differences.T @ differences

    def step(self, u: Array, dt: float, inflow: float = 0.0, right: tuple[float, float] = (0.0, 0.0)) -> Array:
        """With an inflow on the left, and on the right a conductance to a value."""
        matrix, amounts, (g, value) = np.diag(self.sizes) + dt * self._diffusion, self.sizes * u, right
        matrix[-1, -1] += dt * g
        amounts[0] += dt * inflow
        amounts[-1] += dt * g * value
        return np.linalg.solve(matrix, amounts).astype(float)


def summary(pairs: Mapping[str, Pair]) -> pd.DataFrame:
    rows = [(_effusivity(each.heavy) / _effusivity(each.light), each.g, each.duration) for each in pairs.values()]
    table = pd.DataFrame(rows, list(pairs), ["ratio of effusivities", "g in W/(m² K)", "the run in s"])
    table = table.map(style.rounded, digits=3)
    table.insert(0, "light side", [each.names[0] for each in pairs.values()])
    return table


def swings(pair: Pair, way: str, dt: float) -> Array:
    """The size of the flux between the two sides after every 50th window, over the first of those."""
    problem = pair.problem(way)
    solution = solve(problem, pair.scheme, times=dt * _SWINGS, dt=dt, method=_method(way), check_stability=False)
    flux = abs(solution.flux(problem.edges[1], solution.t[1:])) + 1e-15 * pair.g  # its rounding
    return flux / flux[0]


def comparison(pairs: Mapping[str, Pair], windows: int) -> pd.DataFrame:
    rows = [
        (name, way, pair.duration / windows, pair.limit(way), *pair.outcome(way, windows))
        for name, pair in pairs.items()
        for way in WAYS
    ]
    columns = ["pair", "exchange", "window", "longest_window", "leak", "error"]
    return pd.DataFrame(rows, columns=columns).set_index(["pair", "exchange"])


def readable(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "longest stable window in s": table["longest_window"].apply(style.rounded, digits=3).replace("inf", "any"),
        "leak": table["leak"].map(lambda leak: "none" if abs(leak) < 1e-12 else f"{leak:.1%}", na_action="ignore"),
        "error in K": table["error"].map("{:.2g}".format, na_action="ignore").fillna("unstable"),
    }
    return pd.DataFrame(columns).fillna("").rename_axis([None, None])


def swings_figure(runs: Mapping[tuple[str, str, float], Array]) -> Figure:
    names = list(dict.fromkeys(name for name, _, _ in runs))
    figure, axes = style.panels(
        "The flux with windows 1% over the limit, and 1% under it, in layers ten times as deep",
        len(names) or 1,
        height=3.4,
        sharey=True,
    )
    for (name, way, factor), flux in runs.items():
        ax, marker = axes[names.index(name)], "^" if factor > 1 else "v"
        label = f"{way}, {'over' if factor > 1 else 'under'}"
        ax.semilogy(_SWINGS, flux, label=label, marker=marker, markevery=6, **_LOOKS[way])
        ax.set(title=name, xlabel="windows")
    axes[0].set(ylabel="|J|, over that after 50 windows")
    style.legend_below(figure, 2)
    return figure


def errors_figure(pairs: Mapping[str, Pair]) -> Figure:
    figure, axes = style.panels("The error of each exchange", len(pairs), height=3.8, sharey=True)
    counts = [2**power for power in range(1, 11)]
    for ax, (name, pair) in zip(axes, pairs.items()):
        for way, marker in zip(WAYS, "osv^x"):
            errors = [pair.outcome(way, count)[1] for count in counts]
            ax.loglog(
                pair.duration / np.array(counts),
                errors,
                label=way,
                marker=marker,
                markerfacecolor="none",
                **_LOOKS[way],
            )
        ax.set(title=name, xlabel="window in s")
    axes[0].set(ylabel="largest error in K")
    style.legend_below(figure)
    return figure


def _method(way: str) -> Partitioned:
    exchange: Any = way.partition(",")[0]
    return Partitioned(exchange)


def _effusivity(layer: Layer) -> float:
    return math.sqrt(layer.conductivity * layer.capacity)


def _resistance(layer: Layer) -> float:
    return layer.length / layer.conductivity
