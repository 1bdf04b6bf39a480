"""Figures 4 to 8, and ours for §5.3. Titles and zooms follow the runs, whatever their parameters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..companion import style
from ..plotting import mark_interfaces, profile
from ..solution import Solution


class View(NamedTuple):
    title: str
    left: float = np.inf  # how far it reaches from the interface, in diffusion lengths √(D T) of each layer
    right: float = np.inf
    cut_off: tuple[str, ...] = ()  # cases that may leave the frame


WHOLE = View("whole domain")
UPPER_PART = View("zoom: upper part, left of the interface", 5.5, 0, ("dirichlet_neumann", "giles"))


def comparison(label: str, solutions: Mapping[str, Solution], *views: View) -> Figure:
    """The same runs in several views."""
    return _side_by_side(label, [(solutions, view) for view in views])


def by_initial_data(label: str, solutions: Mapping[str, Solution]) -> Figure:
    """A zoom for each kind of initial data, for cases named like "step.channel". Then closer ones."""
    groups: dict[str, dict[str, Solution]] = {}
    for name, solution in solutions.items():
        data, case = name.split(".", 1)
        groups.setdefault(data, {})[case] = solution
    panels = [
        (runs, View("step: upper part", 4, 0) if data == "step" else View(f"{data}: zoom", 3, 1.5))
        for data, runs in groups.items()
    ]
    if "cosine" in groups:
        panels.append((groups["cosine"], View("cosine: closer (ours)", 0.05, 0, ("initial", "membrane"))))
    if "step" in groups:
        panels.append((groups["step"], View("step: closer (ours)", 0.2, 0, ("initial", "heat_-1", "channel"))))
    return _side_by_side(label, panels)


def _side_by_side(label: str, panels: Sequence[tuple[Mapping[str, Solution], View]]) -> Figure:
    run = next(iter(panels[0][0].values()))
    grid = "nodal" if type(run.scheme).__name__ == "Nodal" else "finite volume"
    D = ", ".join(f"{layer.D:g}" for layer in run.problem.layers)
    caption = f"{grid}, {np.sum(run.scheme.cells):,} cells, {run.steps:,} steps to T = {run.t[-1]:.4g}, D = {D}"
    rows = 2 if len(panels) == 4 else 1
    figure, axes = style.panels(f"{label} ({caption})", len(panels) // rows, rows, height=1 + 3 * rows)
    for letter, ax, (solutions, view) in zip("abcdefgh", axes, panels):
        _draw(ax, solutions, view._replace(title=f"({letter}) {view.title}"))
    style.legend_below(figure)
    return figure


def _draw(ax: Axes, solutions: Mapping[str, Solution], view: View) -> None:
    first = next(iter(solutions.values()))
    edges, lengths = first.problem.edges, [np.sqrt(layer.D * first.t[-1]) for layer in first.problem.layers]
    window = max(edges[1] - view.left * lengths[0], 0), min(edges[1] + view.right * lengths[-1], edges[-1])
    mark_interfaces(ax, edges)
    fitted = [] if "initial" in view.cut_off else ax.plot(*profile(first, 0.0, window), **style.INITIAL)
    couplings = [each.problem.couplings[0] for each in solutions.values()]
    for (case, solution), look in zip(solutions.items(), style.lines_for(couplings)):
        line = ax.plot(*profile(solution, None, window), **look)
        fitted += line * (case not in view.cut_off)
    heights = np.concatenate([line.get_ydata() for line in fitted or ax.lines])
    low, high, width = np.nanmin(heights), np.nanmax(heights), window[1] - window[0]
    margin = 0.06 * (high - low) or 0.01
    ax.set(title=view.title, xlabel="x", ylabel="u, v" if view.right else "u", ylim=(low - margin, high + margin))
    ax.set_xlim(window[0] - 0.02 * width, window[1] + 0.02 * width)
    ax.locator_params(axis="x", nbins=3 if width < 0.01 else 5)


def ends_compared(solutions: Mapping[str, Solution]) -> Figure:
    """For pairs of runs, central and one-sided, on each grid."""
    runs = list(solutions.values())
    figure, (near, errors) = style.panels("Closed ends on the nodal grid (our figure for §5.3)", 2)
    near.plot(*profile(runs[0], 0.0, (0, 0.2)), **style.INITIAL)
    for offset, label in enumerate(("central (3.5)", "one-sided (3.4)")):
        near.plot(*profile(runs[offset], None, (0, 0.2)), **style.LINES[offset], label=label)
        sizes = [max(abs(run.mass_error), 1e-17) for run in runs[offset::2]]
        errors.semilogy(sizes, **style.LINES[offset], marker="os"[offset])
    near.set(title=f"(a) the left end: {runs[0].scheme.cells:,} cells, T = {runs[0].t[-1]:.4g}", xlabel="x", ylabel="u")
    near.locator_params(axis="x", nbins=5)
    grids = [f"{run.scheme.cells:,} cells\n{run.steps:,} steps\nT = {run.t[-1]:.4g}" for run in runs[::2]]
    errors.set(title="(b) mass error", ylabel="|C(T) − C(0)|", xticks=range(len(grids)), xticklabels=grids)
    errors.margins(x=0.15)
    style.legend_below(figure)
    return figure
