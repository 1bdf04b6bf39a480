"""Figures 1 to 3, drawn after the paper's captions and text."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Polygon, Rectangle

from ..companion import style
from ..companion.style import BLUE, GREY, ORANGE, PURPLE, RED, SKY


def _canvas(title: str, height: float, **limits: Any) -> tuple[Figure, Axes]:
    figure, (ax,) = style.panels(title, height=height)
    ax.set(**limits)
    ax.set_axis_off()
    return figure, ax


def _arrow(ax: Axes, start: Any, end: Any, color: str = "black", shape: str = "-|>") -> None:
    ax.annotate("", end, start, arrowprops={"arrowstyle": shape, "color": color, "shrinkA": 0, "shrinkB": 0, "lw": 1.5})


def cell_model() -> Figure:
    figure, ax = _canvas("Figure 1: a piece of a cell", 4.2, xlim=(-2.6, 8.6), ylim=(-0.2, 4.9), aspect="equal")
    back = np.array([1.5, 1.1])
    for low, high, colour in ((0, 1.5, ORANGE), (1.5, 3.6, SKY)):
        front = np.array([(0, low), (4, low), (4, high), (0, high)])
        side = [front[1], front[1] + back, front[2] + back, front[2]]
        top = [front[3], front[2], front[2] + back, front[3] + back]
        for face in (front, side):
            ax.add_patch(Polygon(face, facecolor=(colour, 0.22), edgecolor=GREY))
        ax.add_patch(Polygon(top, facecolor=(colour, 0.22) if low else "0.75", edgecolor=GREY))
    for x, y in ((1.1, 1.85), (2.2, 2.25)):
        ax.add_patch(Ellipse((x, y), 0.5, 0.2, facecolor="white", edgecolor=RED, linewidth=1.5))
        _arrow(ax, (x, y), (x, y + 0.85), RED)
    for x, y in ((3.3, 1.8), (4.5, 2.3)):
        ax.add_patch(Ellipse((x, y), 0.3, 0.14, color=PURPLE))
        _arrow(ax, (x, y + 0.7), (x, y + 0.08), PURPLE)
    _arrow(ax, (-0.6, 0), (-0.6, 4.2))
    ax.text(-0.75, 4.1, "z", ha="right")
    ax.text(-0.8, 1.8, "the slice that\nbecomes the\nx axis", ha="right", va="center", color=GREY)
    ax.text(0.15, 3.0, r"channels, $J_\mathrm{ch}$", color=RED)
    ax.text(2.75, 2.75, r"pumps, $J_\mathrm{pump}$", color="black")
    for y, words in ((3.8, "cytosol: $c$, later $v$"), (2.55, "membrane"), (1.5, "ER: $E$, later $u$")):
        ax.text(5.7, y, words)
    return figure


def _line(title: str) -> tuple[Figure, Axes]:
    """Ten cells of length 1, with the interface at 5."""
    figure, ax = _canvas(title, 2.4, xlim=(-0.7, 10.7), ylim=(-1.25, 1.5))
    ax.plot([0, 10], [0, 0], color="black", linewidth=1)
    ax.plot([5, 5], [-0.3, 0.4], color="black", linewidth=2.5, zorder=1)
    for x, words in ((0, "x = 0"), (5, "x = ½"), (10, "x = 1")):
        ax.text(x, -1.1, words, ha="center")
    for middle, words, colour in ((2.5, r"$\Omega_-$, $D_-$", BLUE), (7.5, r"$\Omega_+$, $D_+$", RED)):
        ax.text(middle, 1.15, words, ha="center", color=colour, fontsize=12)
    _arrow(ax, (2, -0.5), (3, -0.5), shape="<|-|>")
    ax.text(2.5, -0.9, "Δx", ha="center")
    return figure, ax


def _points(ax: Axes, x: Any, letter: str, indices: list[str], sizes: Any) -> None:
    colour, marker = (BLUE, "o") if letter == "u" else (RED, "s")
    ax.plot(x, np.zeros(len(x)), marker, color=colour, markersize=7)
    for at, index, start, stop in zip(x, indices, sizes, sizes[1:]):
        ax.add_patch(Rectangle((start, -0.25), stop - start, 0.5, facecolor=(colour, 0.12), edgecolor=GREY))
        shift = 2 * (at - 5) * (abs(at - 5) < 0.2)  # keeps the labels of the double node apart
        ax.text(at + shift, 0.5, f"${letter}_{{{index}}}$" if index else "…", ha="center", color=colour, fontsize=11)


def nodal_grid() -> Figure:
    figure, ax = _line("Figure 2: the nodal grid and its double node. Shaded: the size that each value counts with")
    sizes = np.array([0, 0.5, 1.5, 2.5, 3.5, 4.5, 5])
    _points(ax, [0, 1, 2, 3, 4, 4.92], "u", ["0", "1", "", "", "m-1", "m"], sizes)
    _points(ax, [5.08, 6, 7, 8, 9, 10], "v", ["m", "m+1", "", "", "N-1", "N"], sizes + 5)
    for x, words in ((0, "0"), (5, "m"), (10, "N")):
        ax.text(x, -0.65, f"$x_{words}$", ha="center")
    return figure


def finite_volume_grid() -> Figure:
    figure, ax = _line("Figure 3: finite volume cells. The ends and the interface are faces")
    _points(ax, np.arange(5) + 0.5, "u", ["1", "2", "", "m-1", "m"], np.arange(6))
    _points(ax, np.arange(5) + 5.5, "v", ["m+1", "m+2", "", "N-1", "N"], np.arange(6) + 5)
    _arrow(ax, (4.65, -0.55), (5.35, -0.55))
    ax.text(5.45, -0.63, "$J(u_m, v_{m+1})$")
    return figure
