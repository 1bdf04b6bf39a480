"""Drawing a solution."""

from typing import Any, Protocol

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ..model.problem import Problem
from ..schemes.elements import Elements
from ..support.arrays import Array

_MOST_POINTS = 2000  # a layer: more than a screen or a page can show
_MOST_TIMES, _FRAMES = 8, 101
_MARKED_TIMES = 50
_MAP_POINTS, _MAP_TIMES = 400, 10_000  # over the whole domain, and the whole run


class Drawable(Protocol):
    """What a plot needs of a solution."""

    @property
    def problem(self) -> Problem: ...
    @property
    def scheme(self) -> Any: ...

    @property
    def t(self) -> Array: ...
    @property
    def x(self) -> tuple[Array, ...]: ...
    def at(self, x: Any, t: Any = None, side: Any = None) -> Any: ...


def profile(solution: Drawable, t: float | None = None, view: Any = (-np.inf, np.inf)) -> tuple[Array, Array]:
    """x and u within a view, from edge to edge of each layer. A NaN between layers lifts the pen at a jump."""
    x_parts: list[Any] = []
    u_parts: list[Any] = []
    for layer, grid in enumerate(solution.x):
        left, right = np.clip(solution.problem.edges[layer : layer + 2], *view)
        if left < right:
            if isinstance(solution.scheme, Elements):  # whose curves need more points than their nodes
                grid = np.interp(np.arange(6 * len(grid)) / 6, np.arange(len(grid)), grid)
            x = grid[(grid > left) & (grid < right)]
            if len(x) > _MOST_POINTS:  # closer together near the edges, where the steep parts are
                x = x[np.unique(((1 - np.cos(np.linspace(0, np.pi, _MOST_POINTS))) / 2 * (len(x) - 1)).astype(int))]
            x_parts += [[left], x, [right, np.nan]]
            if t == 0 and not isinstance(solution.problem.initial[layer], np.ndarray):  # a shared node blurs a jump
                u_parts += [solution.problem.initial_values(layer, np.r_[left, x, right]), [np.nan]]
            else:
                u_parts += [solution.at([left], t, "right"), solution.at(x, t), [solution.at(right, t, "left"), np.nan]]
    return np.concatenate(x_parts)[:-1], np.concatenate(u_parts)[:-1]


def mark_interfaces(ax: Axes, edges: Any) -> None:
    for x in edges[1:-1]:
        ax.axvline(x, color="0.88", linewidth=0.8, zorder=0)


def plot_profiles(solution: Drawable, ax: Axes | None) -> Axes:
    ax = ax or plt.subplots(layout="constrained")[1]
    times = _some(solution.t, _MOST_TIMES)
    colours = plt.colormaps["viridis"](np.linspace(0, 0.85, len(times) - 1))[::-1]
    mark_interfaces(ax, solution.problem.edges)
    ax.plot(*profile(solution, 0.0), color="0.5", linestyle=":", label="t = 0")
    for t, colour in zip(times[1:], colours):
        ax.plot(*profile(solution, t), color=colour, label=f"t = {t:.6g}")
    ax.set(xlabel="x", ylabel="u")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def plot_map(solution: Drawable, ax: Axes | None) -> Axes:
    """Each saved time colours the stretch of t that is nearest to it. Each layer is drawn on its own."""
    if len(solution.t) < 2 or solution.t[-1] == np.inf:
        raise ValueError(
            f"A map needs finite times after 0, got the times {solution.t}. Solve with times=[...], or use plot()."
        )
    ax = ax or plt.subplots(layout="constrained")[1]
    edges = solution.problem.edges
    times = _some(solution.t, _MAP_TIMES)
    t_bounds = np.concatenate([times[:1], (times[:-1] + times[1:]) / 2, times[-1:]])
    layers = []
    for left, right in zip(edges, edges[1:]):
        x_bounds = np.linspace(left, right, 2 + int(_MAP_POINTS * (right - left) / (edges[-1] - edges[0])))
        layers.append((x_bounds, solution.at((x_bounds[:-1, None] + x_bounds[1:, None]) / 2, times, "left")))
    norm = Normalize(min(u.min() for _, u in layers), max(u.max() for _, u in layers))
    meshes = [
        ax.pcolormesh(t_bounds, x_bounds, u, norm=norm, cmap="viridis", rasterized=True) for x_bounds, u in layers
    ]
    for x in edges[1:-1]:
        ax.axhline(x, color="white", linewidth=0.6)
    if len(times) <= _MARKED_TIMES:  # or the blocks would pass for the course between them
        ax.plot(times, np.full(len(times), edges[-1]), "v", color="black", clip_on=False, scaley=False, scalex=False)
    ax.set(xlabel="t", ylabel="x")
    ax.figure.colorbar(meshes[0], ax=ax, label="u")
    return ax


class Film(FuncAnimation):
    """An animation that plays in a notebook, with no setting and no video encoder."""

    def _repr_html_(self) -> str:
        plt.close(vars(self)["_fig"])  # or a still would be shown beside it
        return self.to_jshtml()


def animate(solution: Drawable, ax: Axes | None) -> FuncAnimation:
    ax = ax or plt.subplots(figsize=(6.4, 3.6), layout="constrained")[1]
    times = _some(solution.t, _FRAMES)
    profiles = [profile(solution, t) for t in times]
    mark_interfaces(ax, solution.problem.edges)
    ax.plot(*profiles[0], color="0.5", linestyle=":")
    (line,) = ax.plot(*profiles[0], color="#0072B2")
    ax.update_datalim([(x[0], pick(u)) for x, u in profiles for pick in (np.nanmin, np.nanmax)])
    ax.autoscale_view()
    ax.set(xlabel="x", ylabel="u")

    def draw(frame: int) -> list[Any]:
        line.set_data(*profiles[frame])
        return [line, ax.set_title(f"t = {times[frame]:.6g}", loc="left")]

    return Film(ax.figure, draw, frames=len(times), interval=min(max(5000 // len(times), 80), 800))  # type: ignore[arg-type]


def _some(times: Array, most: int) -> Array:
    return times[np.unique(np.linspace(0, len(times) - 1, most).round().astype(int))]
