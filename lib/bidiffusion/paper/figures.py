"""Figures 4 to 8, and ours for §5.3. Titles and zooms follow the runs, whatever their parameters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..companion import style
from ..results.plotting import mark_interfaces, profile
from ..results.solution import Solution
from ..schemes.elements import Elements
from ..schemes.schemes import Nodal
from .ledger import gained

# The runs that each figure shows, so that it is saved under their label and no other.
RUNS_IN: WeakKeyDictionary[Figure, Mapping[str, Solution]] = WeakKeyDictionary()


class View(NamedTuple):
    title: str
    left: float = np.inf  # how far it reaches from the interface, in diffusion lengths √(D T) of each layer
    right: float = np.inf
    cut_off: tuple[str, ...] = ()  # cases that may leave the frame


_ENDS = {"central": "central (3.5)", "one-sided": "one-sided (3.4)"}
WHOLE = View("whole domain")
UPPER_PART = View("zoom: upper part, left of the interface", 5.5, 0, ("dirichlet_neumann", "giles"))


def comparison(label: str, solutions: Mapping[str, Solution], *views: View) -> Figure:
    """The same runs in several views."""
    return _side_by_side(label, solutions, [(solutions, view) for view in views])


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
    return _side_by_side(label, solutions, panels)


def _side_by_side(
    label: str, solutions: Mapping[str, Solution], panels: Sequence[tuple[Mapping[str, Solution], View]]
) -> Figure:
    facts = zip(*map(_facts, solutions.values()))
    caption = ", ".join(each[0] for each in facts if len(set(each)) == 1 and each[0]) or "runs that differ"
    rows = 2 if len(panels) == 4 else 1
    figure, axes = style.panels(f"{label} ({caption})", len(panels) // rows, rows, height=1 + 3 * rows)
    for letter, ax, (shown, view) in zip("abcdefgh", axes, panels):
        _draw(ax, shown, view._replace(title=f"({letter}) {view.title}"))
    style.legend_below(figure)
    RUNS_IN[figure] = dict(solutions)
    return figure


def _facts(run: Solution) -> list[str]:
    """For a caption, which names those that all runs share."""
    D = ", ".join("varying" if callable(each.D) or each.D is None else f"{each.D:g}" for each in run.problem.layers)
    cells = f"{_cells(run):,} cells" * (_grid(run) != "elements")
    end = f"T = {run.t[-1]:.4g}" if run.t[-1] < np.inf else "steady"
    return [_grid(run), cells, f"{run.steps:,} steps" * (run.method != "steady"), end, f"D = {D}"]


def _cells(solution: Solution) -> int:
    return solution.scheme.mesh(solution.problem).cells


def _grid(solution: Solution) -> str:
    return {Nodal: "nodal", Elements: "elements"}.get(type(solution.scheme), "finite volume")


def _draw(ax: Axes, solutions: Mapping[str, Solution], view: View) -> None:
    first = next(iter(solutions.values()))
    edges = first.problem.edges
    depths = [np.sqrt(each.D * first.t[-1]) if isinstance(each.D, float) else np.inf for each in first.problem.layers]
    left, right = (reach and reach * depth for reach, depth in ((view.left, depths[0]), (view.right, depths[:2][-1])))
    window = max(edges[1] - left, edges[0]), min(edges[1] + right, edges[-1])
    mark_interfaces(ax, edges)
    fitted = [] if "initial" in view.cut_off else ax.plot(*profile(first, 0.0, window), **style.INITIAL)
    for (case, solution), look in zip(solutions.items(), style.lines_for_runs(solutions)):
        line = ax.plot(*profile(solution, None, window), **look)
        fitted += line * (case not in view.cut_off)
    heights = np.concatenate([line.get_ydata() for line in fitted or ax.lines])
    low, high, width = np.nanmin(heights), np.nanmax(heights), window[1] - window[0]
    margin = 0.06 * (high - low) or 0.01
    ax.set(title=view.title, xlabel="x", ylabel="u, v" if view.right else "u", ylim=(low - margin, high + margin))
    ax.set_xlim(window[0] - 0.02 * width, window[1] + 0.02 * width)
    ax.locator_params(axis="x", nbins=3 if width < 0.01 else 5)


def ends_compared(solutions: Mapping[str, Solution]) -> Figure:
    """For runs with central and with one-sided ends, on each grid."""
    runs = list(solutions.values())
    grids = list(dict.fromkeys(_cells(run) for run in runs))
    figure, (near, errors) = style.panels(f"Closed ends on the {_grid(runs[0])} grid (our figure for §5.3)", 2)
    near.plot(*profile(runs[0], 0.0, (0, 0.2)), **style.INITIAL)
    for (boundary, label), look, marker in zip(_ENDS.items(), style.LINES, "os"):
        alike = [run for run in runs if getattr(run.scheme, "boundary", "one-sided") == boundary]
        if alike:
            near.plot(*profile(alike[0], None, (0, 0.2)), **look, label=label)
            sizes = [max(abs(gained(run)), 1e-17) for run in alike]
            errors.semilogy([grids.index(_cells(run)) for run in alike], sizes, **look, marker=marker)
    near.set(
        title=f"(a) the left end: {_cells(runs[0]):,} cells, T = {runs[0].t[-1]:.4g}",
        xlabel="x",
        ylabel="u",
    )
    near.locator_params(axis="x", nbins=5)
    on_grid = {_cells(run): run for run in runs}.values()
    ticks = [f"{_cells(run):,} cells\n{run.steps:,} steps\nT = {run.t[-1]:.4g}" for run in on_grid]
    errors.set(title="(b) mass error", ylabel="|C(T) − C(0)|", xticks=range(len(grids)), xticklabels=ticks)
    errors.margins(x=0.15)
    style.legend_below(figure)
    RUNS_IN[figure] = dict(solutions)
    return figure
