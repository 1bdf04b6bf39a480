"""Our pictures for the paper's §1 to §4."""

from collections.abc import Mapping
from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from ..companion import style
from ..results.plotting import mark_interfaces, profile
from ..results.solution import Solution


def mass_over_time(title: str, solutions: Mapping[str, Solution]) -> Figure:
    figure, (values, masses) = style.panels(title, 2, height=3.6)
    first = next(iter(solutions.values()))
    mark_interfaces(values, first.problem.edges)
    values.plot(*profile(first, 0.0), **style.INITIAL)
    for (label, solution), look in zip(solutions.items(), cycle(style.LINES)):
        values.plot(*profile(solution), **look, label=label)
        masses.plot(solution.t, 100 * solution.mass["error"] / solution.mass["total"].iloc[0], **look)
    values.set(title=f"(a) the profiles at t = {first.t[-1]:g}", xlabel="x", ylabel="u, v")
    masses.set(title="(b) their masses", xlabel="t", ylabel="mass gained, in %")
    style.legend_below(figure)
    return figure


def gallery(title: str, solutions: Mapping[str, Solution]) -> Figure:
    """A panel for each coupling."""
    figure, axes = style.panels(title, 3, -(-len(solutions) // 3), height=5.4, sharex=True, sharey=True)
    looks = style.lines_for_runs(solutions)
    for ax, (label, solution), look in zip(axes, solutions.items(), looks):
        mark_interfaces(ax, solution.problem.edges)
        ax.plot(*profile(solution, 0.0), **style.INITIAL)
        ax.plot(*profile(solution), color=look["color"], linewidth=2)
        ax.set(title=label, xlabel="x", ylabel="u, v")
        ax.label_outer()
    style.legend_below(figure)
    return figure


def distances(title: str, table: pd.DataFrame) -> Figure:
    """Each column against H, the index."""
    figure, (ax,) = style.panels(title, height=3.4)
    for label, look, marker in zip(table, cycle(style.LINES), cycle("os^Dv")):
        ax.loglog(table[label], **look, marker=marker, label=label)
    ax.loglog(
        table.index[1:], 0.5 * table.iloc[-1].min() * table.index[-1] / table.index[1:], **style.GUIDE, label="∝ 1/H"
    )
    ax.set(xlabel="H", ylabel="largest difference")
    style.legend_below(figure)
    return figure
