"""One look for all figures and tables. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ..model.couplings import Channel, Coupling, DirichletNeumann, Giles, HeatFlux, Membrane, Partition
from ..results.solution import Solution
from ..support import frontend

BLUE, RED, GREEN, SKY, ORANGE, PURPLE = "#0072B2", "#D55E00", "#009E73", "#56B4E9", "#E69F00", "#CC79A7"
GREY = "0.45"
_DASHES = ["-", (0, (4, 2)), (0, (6, 1.5, 1, 1.5)), (0, (9, 2)), (0, (2, 1)), (0, (5, 1, 1, 1, 1, 1))]
# Each colour has its own dashes, so that a figure works in grey too.
LINES: list[dict[str, Any]] = [
    {"color": colour, "linestyle": dashes} for colour, dashes in zip((BLUE, RED, GREEN, SKY, ORANGE, PURPLE), _DASHES)
]
INITIAL: dict[str, Any] = {"color": GREY, "linestyle": ":", "linewidth": 1.2, "label": "initial data"}
GUIDE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.0}
KNOWN: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": "black", "markerfacecolor": "none"}

_NAMED: dict[type, dict[str, Any]] = {
    DirichletNeumann: LINES[0] | {"label": "Dirichlet-Neumann", "linewidth": 2.2},
    Giles: LINES[1] | {"label": "Giles"},
    Channel: LINES[4] | {"label": "channel"},
    Membrane: LINES[5] | {"label": "membrane"},
    Partition: {"color": "black", "linestyle": "-", "linewidth": 1.2, "label": "partition"},
}


def use() -> None:
    mpl.rcParams.update(
        {
            "axes.formatter.useoffset": False,
            "axes.prop_cycle": f"cycler(color={[line['color'] for line in LINES]})",
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlelocation": "left",
            "axes.titlesize": 10,
            "figure.dpi": 100,
            "figure.titlesize": 11,
            "font.size": 10,
            "legend.fontsize": 9,
            "legend.frameon": False,
            "legend.handlelength": 3.2,
            "lines.linewidth": 1.7,
            "lines.markersize": 4.5,
            "pdf.fonttype": 42,
        }
    )


def use_for_tables() -> None:
    pd.set_option("display.max_colwidth", None, "display.max_rows", 200, "display.max_columns", 30)
    if frontend.in_a_kernel():
        frontend.shell().display_formatter.formatters["text/html"].for_type(pd.DataFrame, _with_whole_numbers)


def _with_whole_numbers(table: Any) -> str | None:
    """In a narrow window, JupyterLab would break a number at the sign of its exponent."""
    html = table._repr_html_()
    return html and re.sub(r"<td>(?=-?\d[\d.eE+-]*</td>)", '<td style="white-space: nowrap">', html)


def lines_for(couplings: Iterable[Coupling | None]) -> list[dict[str, Any]]:
    """How to draw and label each coupling. Heat fluxes differ by their place in the list."""
    lines: list[dict[str, Any]] = []
    heats = 0
    for each in couplings:
        if isinstance(each, HeatFlux) and not each.varies:
            label = f"H = {each.H:g}".replace("= -", "= −") + f", θ = {each.theta:g}" * (each.theta != 1)
            lines.append({"color": (GREEN, SKY)[heats % 2], "linestyle": _DASHES[(2 + heats) % 6], "label": label})
            heats += 1
        else:
            lines.append(_NAMED.get(type(each), {"color": "black", "label": type(each).__name__}))
    return lines


def lines_for_runs(solutions: Mapping[str, Solution]) -> list[dict[str, Any]]:
    """By the coupling at each run's first interface. Where that doesn't tell a run apart, by its name."""
    lines = lines_for(next(iter(each.problem.couplings), None) for each in solutions.values())
    labels = [line["label"] for line in lines]
    for index, (name, each) in enumerate(solutions.items()):
        if labels.count(labels[index]) > 1 or not each.problem.couplings:
            lines[index] = LINES[index % len(LINES)] | {"label": name}
    return lines


def panels(title: str, columns: int = 1, rows: int = 1, height: float = 4.0, **sharing: Any) -> tuple[Figure, Any]:
    """A figure, and its axes as a flat array."""
    figure = Figure(figsize=(10, height), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing).ravel()


def legend_below(figure: Figure, columns: int = 7) -> None:
    """One entry for each label, outside the data."""
    entries = {label: line for ax in figure.axes for line, label in zip(*ax.get_legend_handles_labels())}
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns, columnspacing=1.2)


def in_units(axis: Axis, label: str, unit: float) -> None:
    """Mark an axis in round multiples of a unit, such as 86400 s."""
    low, high = sorted(each / unit for each in axis.get_view_interval())
    ticks = [each for each in MaxNLocator(8).tick_values(low, high) if low <= each <= high]
    axis.set_ticks([unit * each for each in ticks], [f"{each:g}" for each in ticks])
    axis.set_label_text(label)


def plain_numbers(axis: Axis) -> None:
    """Mark a logarithmic axis with 1, 3, 10, ... in place of powers."""
    axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_major_formatter("{x:g}")


def rounded(number: float, digits: int = 2) -> str:
    """To so many significant digits, and without an exponent where that is short: 0.26, 3.0 or 1,200."""
    if not 1e-4 <= abs(number) < 1e7:
        return f"{number:.{digits}g}"
    decimals = digits - 1 - int(f"{number:.{digits - 1}e}".split("e")[1])
    return f"{round(number, decimals):,.{max(decimals, 0)}f}"
