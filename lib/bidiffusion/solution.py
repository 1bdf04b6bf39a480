"""The result of a run. pandas and matplotlib are imported when first needed, which keeps the start quick."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from . import checks
from .checks import Array
from .grid import Grid, Pair, Strip
from .places import values_at
from .problem import Problem
from .schemes import Scheme
from .snapshot import Snapshot, inner_flux

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """What `solve` returns. Its arrays are read-only."""

    _grid: Grid
    scheme: Scheme
    _snapshots: list[Snapshot]
    method: str
    arithmetic: str
    dt: float  # the largest step taken
    steps: int

    @property
    def problem(self) -> Problem:
        return self._grid.problem

    @property
    def t(self) -> Array:
        """The saved times, from 0."""
        return np.array([saved.t for saved in self._snapshots])

    @property
    def x(self) -> tuple[Array, ...]:
        """The grid, one array a layer. Nodal layers each hold their interface node."""
        return tuple(strip.x() for strip in self._grid.strips)

    @property
    def u(self) -> tuple[Array, ...]:
        """The last values, one array a layer."""
        return tuple(self._snapshots[-1].u[strip.start : strip.stop] for strip in self._grid.strips)

    def at(self, x: Any, t: Any = None, side: str | None = None) -> Any:
        """The value at any x, at a saved time: the last by default. At a jump, `side` is "left" or "right"."""
        return values_at(self.problem, self._values, x, self._saved(t), side)

    def flux(self, x: Any, t: Any = None) -> Any:
        """The flux −k uₓ, positive to the right, at any x and a saved time."""
        return values_at(self.problem, self._fluxes, x, self._saved(t), "left")

    @property
    def mass(self) -> pd.DataFrame:
        """By saved time: the mass by layer and in total, what has entered at each end, and what is unexplained."""
        import pandas as pd

        layers = [f"layer_{index}" for index in range(len(self._grid.strips))]
        columns = [*layers, "total", "in_left", "in_right", "error"]
        return pd.DataFrame(self._ledger, index=pd.Index(self.t, name="t"), columns=columns)

    @property
    def mass_error(self) -> float:
        """The last total, less the first and all that has entered."""
        return self._ledger[-1][-1]

    def to_frame(self) -> pd.DataFrame:
        """One row for each saved time and grid point, with the columns t, layer, x and u."""
        import pandas as pd

        strips, times = self._grid.strips, len(self._snapshots)
        layer = np.repeat(np.arange(len(strips)), [strip.points for strip in strips])
        t, x = np.repeat(self.t, self._grid.points), np.tile(np.concatenate(self.x), times)
        u = np.concatenate([saved.u for saved in self._snapshots])
        return pd.DataFrame({"t": t, "layer": np.tile(layer, times), "x": x, "u": u})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the values at the saved times (eight of them, if there are more). Jumps are shown as jumps."""
        from .plotting import plot_solution

        return plot_solution(self, ax)

    def __repr__(self) -> str:
        return (
            f"Solution at t = {self.t[-1]:.6g}: {self._grid.cells} cells ({type(self.scheme).__name__}), "
            f"{self.steps} {self.method} steps, mass {self._ledger[-1][-4]:.9g}, mass error {self.mass_error:.1e}"
        )

    @cached_property
    def _ledger(self) -> list[list[float]]:
        masses = [self._grid.masses(saved.u) for saved in self._snapshots]
        totals = [math.fsum(by_layer) for by_layer in masses]
        return [
            [*by_layer, total, *saved.entered.tolist(), math.fsum([total, -totals[0], *-saved.entered])]
            for by_layer, total, saved in zip(masses, totals, self._snapshots)
        ]

    def _saved(self, t: Any) -> Array:
        """The index of the snapshot for each time."""
        times = self.t
        asked = times[-1] if t is None else checks.finite_array("t", t)
        index = np.searchsorted((times[:-1] + times[1:]) / 2, asked)
        if (missing := np.asarray(abs(times[index] - asked) > 1e-9 * times[index])).any():
            raise ValueError(
                f"t must be a saved time, got {np.asarray(asked)[missing][0]:.12g}. The saved times are "
                f"{np.array2string(times, threshold=8, separator=', ')}. List others in solve(..., times=[...])."
            )
        return np.asarray(index, dtype=float)

    def _values(self, layers: Any, x: Array, index: float) -> Array:
        saved, values = self._snapshots[int(index)], np.empty(len(x))
        for layer in np.unique(layers):
            strip, (before, after) = self._grid.strips[layer], self._grid.joints[layer : layer + 2]
            u = saved.u[strip.start : strip.stop]
            drops = before.resistance.right * saved.fluxes[layer], after.resistance.left * saved.fluxes[layer + 1]
            faces = Pair(u[0] + drops[0], u[-1] - drops[1]) if saved.t else Pair(u[0], u[-1])
            values[layers == layer] = _interpolate(strip, x[layers == layer], strip.inset, u.__getitem__, faces)
        return values

    def _fluxes(self, layers: Any, x: Array, index: float) -> Array:
        saved, values = self._snapshots[int(index)], np.empty(len(x))
        for layer in np.unique(layers):
            strip = self._grid.strips[layer]
            inner, faces = partial(inner_flux, strip, saved.u), Pair(*saved.fluxes[layer : layer + 2])
            values[layers == layer] = _interpolate(strip, x[layers == layer], strip.inset + 0.5, inner, faces)
        return values


def _interpolate(strip: Strip, x: Array, inset: float, inner: Callable[[Any], Array], edges: Pair) -> Array:
    """Straight lines between the two edges and the knots, which lie Δx apart and start `inset` cells in."""
    knots = round(strip.cells + 1 - 2 * inset)
    position = np.where(x == strip.edges.right, strip.cells, np.minimum((x - strip.edges.left) / strip.dx, strip.cells))
    below = np.floor(position - inset).astype(int)
    values = []
    for knot in (below, below + 1):
        exists = (knot >= 0) & (knot < knots)
        values.append(np.where(knot < 0, *edges))
        values[-1][exists] = inner(knot[exists])
    low, high = np.maximum(below + inset, 0), np.minimum(below + inset + 1, strip.cells)
    weight = (position - low) / np.where(high > low, high - low, 1)
    return (1 - weight) * values[0] + weight * values[1]
