"""Notebook 11: true values to measure against, run times, and the figures."""

import time
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..companion import style
from ..model.couplings import DirichletNeumann, FluxLaw, Giles
from ..model.problem import Problem
from ..results.solution import Solution
from ..schemes.schemes import FiniteVolume, Nodal
from ..solve import solve
from ..support.arrays import Array
from ..tools.analytic.solution import exact

_T_END = 0.12
_FINE = 25_600  # cells. Its nodes include every point of the notebook's grids


@cache
def _reference(problem: Problem, t_end: float) -> Any:
    if any(isinstance(each, FluxLaw) for each in problem.couplings):
        return solve(problem, Nodal(_FINE), t_end=t_end, method="implicit")
    physics = [DirichletNeumann() if isinstance(each, Giles) else each for each in problem.couplings]
    return exact(
        Problem(problem.layers, couplings=physics, initial=problem.initial, left=problem.left, right=problem.right)
    )


def true_values(solution: Solution) -> Array:
    """At the solution's grid points and last time: exact for linear couplings, and else from a far finer grid."""
    t = solution.t[-1]
    reference = _reference(solution.problem, t)
    return np.concatenate([np.r_[reference.at(x[:1], t, "right"), reference.at(x[1:], t, "left")] for x in solution.x])


def relative_leak(solution: Solution) -> float:
    """The mass error, over the mass of the largest value in all layers: the mass itself may be 0."""
    capacity = sum(layer.capacity * layer.length for layer in solution.problem.layers)
    return solution.mass_error / (capacity * solution.to_frame()["u"].abs().max())


def convergence_figure(refined: pd.DataFrame, conditions: Sequence[str]) -> Figure:
    figure, axes = style.panels("Error against the grid (ours, not the paper's)", len(conditions), sharey=True)
    looks = dict(zip(refined["scheme"].unique(), cycle(zip(style.LINES, "os^Dv*"))))
    for ax, letter, condition in zip(axes, "abcd", conditions):
        for scheme, runs in refined[refined["condition"] == condition].groupby("scheme", sort=False):
            ax.loglog(runs["cells"], runs["Linf"], **looks[scheme][0], marker=looks[scheme][1], label=scheme)
        for order, start in ((1, 0.06), (2, 2e-5)):
            ax.loglog([50, 1600], [start, start / 32**order], **style.GUIDE)
            ax.text(*((330, 0.013) if order == 1 else (110, 1.5e-7)), f"order {order}", fontsize=9)
        ax.set(title=f"({letter}) {condition}", xlabel="cells")
    axes[0].set_ylabel("largest error")
    style.legend_below(figure)
    return figure


def costs(problem: Problem, cells: Mapping[Any, Sequence[int]]) -> pd.DataFrame:
    """Error and run time of each method on its finite volume grids."""
    rows = []
    for method, counts in cells.items():
        solve(problem, FiniteVolume(100), t_end=_T_END, method=method)  # loads the compiled code
        for count in counts:
            began = time.perf_counter()
            run = solve(problem, FiniteVolume(count), t_end=_T_END, method=method, progress=False)
            seconds = time.perf_counter() - began
            error = abs(np.concatenate(run.u) - true_values(run)).max()
            rows.append({"method": method, "cells": count, "error": error, "seconds": seconds})
    return pd.DataFrame(rows)


def cost_figure(table: pd.DataFrame) -> Figure:
    figure, (ax,) = style.panels("Error against run time (ours, not the paper's). The numbers are cells")
    for (method, runs), look, marker in zip(table.groupby("method"), style.LINES, "os"):
        ax.loglog(runs["seconds"], runs["error"], **look, marker=marker, label=method)
        for run in runs.itertuples():
            slower = run.seconds > table.loc[table["cells"] == run.cells, "seconds"].min()
            side: dict[str, Any] = {"xytext": (5, 4)} if slower else {"xytext": (-5, -10), "ha": "right"}
            ax.annotate(
                str(run.cells),
                (run.seconds, run.error),
                textcoords="offset points",
                fontsize=8,
                color=look["color"],
                **side,
            )
    ax.set(xlabel="run time in seconds", ylabel="largest error")
    ax.margins(0.08)
    style.legend_below(figure)
    return figure
