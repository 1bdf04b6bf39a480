"""The result of a run. pandas and matplotlib are imported when first needed, which keeps the start quick."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ..implicit.run import Saved
from ..model.interpolant import Interpolant
from ..model.problem import Problem
from ..schemes.elements import Elements
from ..schemes.history import History
from ..schemes.mesh import Mesh
from ..schemes.schemes import FiniteVolume, Nodal
from ..support import checks
from ..support.arrays import Array, Indices, Side
from . import interpolation, ledger
from .dataset import to_xarray
from .places import values_at

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """What `solve` returns: the values, the fluxes and the mass table, at the saved times.

    Attributes
    ----------
    error_estimate : float or None
        The estimated error, in the measure of the tolerance. It is None if you gave a scheme.
    stopped : bool
        Whether `until` has ended the run.
    method : str
        What was used: "implicit", "explicit", "partitioned" or "steady".
    arithmetic : str
        "flux" or "weights", as given to `solve`.
    dt : float
        The longest step, in s.
    steps : int
        The number of steps, or of windows.

    Examples
    --------
    >>> gel = bd.Problem(bd.Layer(1e-3, D=1e-9), initial=100, right=bd.Dirichlet(0))
    >>> release = bd.solve(gel, times=[60, 600])
    >>> release.at([0, 0.5e-3], 60).round(1)
    array([99.2, 85.1])
    >>> print(f"{release.flux(1e-3, 60):.3g} mol/(m² s)")
    0.00023 mol/(m² s)
    >>> release.mass[["total", "in_right"]].round(4)
            total  in_right
    t
    0.0    0.1000    0.0000
    60.0   0.0724   -0.0276
    600.0  0.0184   -0.0816
    """

    _history: History
    method: str
    arithmetic: str
    dt: float  # the largest step taken
    steps: int
    error_estimate: float | None = None  # in the measure of the tolerance. None on a grid that was given
    stopped: bool = False  # whether `until` has ended the run
    _read_as: Saved | None = None  # where the rows of the history may not be at the saved times

    @property
    def problem(self) -> Problem:
        """The problem that was solved."""
        return self._history.problem

    @property
    def scheme(self) -> Nodal | FiniteVolume | Elements:
        """The scheme that was given, or the `Elements` that were chosen.

        Those serve as a scheme for other problems between the same two boundaries.
        """
        return self._history.scheme

    @property
    def t(self) -> Array:
        """The saved times in s, from 0. A steady state is at `inf`."""
        return self._saved.t.copy()

    @property
    def x(self) -> tuple[Array, ...]:
        """The nodes or cell centres in m, with an array for each layer.

        With `Elements`, straight lines between them are too coarse for the tolerance: use `at`.
        """
        return tuple(strip.x()[strip.shown] for strip in self._mesh.strips)

    @property
    def u(self) -> tuple[Array, ...]:
        """The last values at the points `x`, with a read-only array for each layer."""
        last = self._history.row(len(self._history.t) - 1)
        return tuple(_read_only(last[strip.start : strip.stop][strip.shown]) for strip in self._mesh.strips)

    @overload
    def at(self, x: float, t: float | None = None, side: Side | None = None) -> float: ...
    @overload
    def at(self, x: ArrayLike, t: ArrayLike | None = None, side: Side | None = None) -> Array: ...
    def at(self, x: Any, t: Any = None, side: Side | None = None) -> Any:
        """Read the value: the temperature or the concentration.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.
        t : float or array, optional
            A saved time, in s. The default is the last. Arrays of x and t are broadcast together, so `x[:, None]` gives
            a row for each x.
        side : {"left", "right"}, optional
            Which of the two values to take at a jump. It is needed only there.

        Returns
        -------
        float or array
            In the unit of the initial values, such as °C or mol/m³.
        """
        field = partial(self._by_layer, interpolation.values)
        return values_at(self.problem, field, x, self._rows(t), side, lambda: self._spread)

    @overload
    def flux(self, x: float, t: float | None = None) -> float: ...
    @overload
    def flux(self, x: ArrayLike, t: ArrayLike | None = None) -> Array: ...
    def flux(self, x: Any, t: Any = None) -> Any:
        """Read the whole flux to the right, with what any flow carries.

        At t = 0, data that jump have no finite flux, and you get the grid's.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.
        t : float or array, optional
            A saved time, in s. The default is the last. Arrays of x and t are broadcast together, so `x[:, None]` gives
            a row for each x.

        Returns
        -------
        float or array
            In W/m² or mol/(m² s), per area at that x. It is negative where it points to the left.
        """
        return values_at(self.problem, partial(self._by_layer, interpolation.fluxes), x, self._rows(t), "left")

    @property
    def mass(self) -> pd.DataFrame:
        """The mass table, with a row for each saved time. "Mass" is the conserved amount: heat in J, or mol.

        The amounts are per m² of a slab or a ring, per m of a cylinder, or for a whole sphere. The columns are
        `layer_0`, `layer_1`, ... and their `total`; `in_left` and `in_right`, which have entered so far, and are
        negative if they have left; `produced`, if there are sources or reactions; and `error`, the change of the total
        that these don't explain. A steady state has only the layers and the total.
        """
        import pandas as pd

        rows = [entry.columns(self._history.is_steady) for entry in self._ledger]
        table = self._saved.of(np.array([list(row.values()) for row in rows]))
        return pd.DataFrame(table, index=pd.Index(self.t, name="t"), columns=list(rows[0]))

    @property
    def mass_error(self) -> float | None:
        """The last `error` of the mass table. It is None for a steady state."""
        return None if self._history.is_steady else self._ledger[-1].error

    def to_frame(self) -> pd.DataFrame:
        """List all values.

        Returns
        -------
        pandas.DataFrame
            A row for each saved time and grid point, with the columns `t`, `layer`, `x` and `u`.
        """
        import pandas as pd

        grids, times = self.x, len(self.t)
        layer = np.repeat(np.arange(len(grids)), list(map(len, grids)))
        points = np.concatenate([np.arange(strip.start, strip.stop)[strip.shown] for strip in self._mesh.strips])
        t, x = np.repeat(self.t, len(points)), np.tile(np.concatenate(grids), times)
        u = self._saved.of(np.vstack([self._history.start[points], self._history.later[:, points]])).ravel()
        return pd.DataFrame({"t": t, "layer": np.tile(layer, times), "x": x, "u": u})

    def to_xarray(self) -> xr.Dataset:
        """Gather the values and the mass table, in a form that `to_netcdf` stores whole. It needs xarray.

        Returns
        -------
        xarray.Dataset
            `u` over `t` and `x`, and the mass table over `t`. `x` has the grid and both sides of each interface, one
            rounding apart. The coordinate `layer` tells them apart.
        """
        return to_xarray(self)

    def animate(self, ax: Axes | None = None) -> FuncAnimation:
        """Make a film of u against x, at up to 101 saved times.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.animation.FuncAnimation
            It plays in a notebook, and `.save("u.gif")` writes it.
        """
        from .plotting import animate

        return animate(self, ax)

    def plot(self, ax: Axes | None = None, *, kind: Literal["profiles", "map"] = "profiles") -> Axes:
        """Draw the values.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        kind : {"profiles", "map"}, default "profiles"
            "profiles" is u against x, at up to eight saved times. "map" is u over x and t in colour. Each saved time
            colours the stretch nearest to it, so save many.

        Returns
        -------
        matplotlib.axes.Axes
            The axes, for your own labels.
        """
        from .plotting import plot_map, plot_profiles

        draw = plot_map if checks.option("kind", kind, ("profiles", "map")) == "map" else plot_profiles
        return draw(self, ax)

    def __repr__(self) -> str:
        scheme, mass = self.scheme, f"mass {self._ledger[-1].total:.9g}"
        kind = (
            f"elements of degree {scheme.degree}"
            if isinstance(scheme, Elements)
            else f"cells ({type(scheme).__name__})"
        )
        grid = f"{self._mesh.cells} {kind}"
        estimate = "" if self.error_estimate is None else f", error estimate {self.error_estimate:.1e}"
        if self._history.is_steady:
            return f"Steady solution: {grid}, {mass}{estimate}"
        return (
            f"Solution at t = {self.t[-1]:.6g}: {grid}, {self.steps} {self.method} steps, {mass}, "
            f"mass error {self.mass_error:.1e}{estimate}"
        )

    def _as_initial(self) -> Interpolant:
        return interpolation.last_values(self._history)

    @property
    def _mesh(self) -> Mesh:
        return self._history.mesh

    @cached_property
    def _saved(self) -> Saved:
        return self._read_as or Saved.at_each_row(self._history.t)

    @cached_property
    def _ledger(self) -> list[ledger.Entry]:
        return list(ledger.entries(self._history))

    @cached_property
    def _spread(self) -> float:
        rows = map(self._history.row, range(len(self._history.t)))
        return float(np.ptp([(u.min(), u.max()) for u in rows]))

    def _rows(self, t: Any) -> Indices:
        """The index of each among the saved times."""
        times = self._saved.t
        if t is None:
            return np.asarray(len(times) - 1)
        checks.refuse_units("t", t)
        if self._history.is_steady:
            asked = np.asarray(t) if np.asarray(t).dtype.kind == "f" else checks.finite_array("t", t)
            rows, missing = (asked > 0).astype(int), ~np.isin(asked, times)
        else:
            asked = checks.finite_array("t", t)
            later = np.minimum(np.searchsorted(times, asked), len(times) - 1)
            rows = later - ((later > 0) & (asked - times[later - 1] < times[later] - asked))
            missing = np.asarray(abs(times[rows] - asked) > 1e-9 * times[rows])
        if missing.any():
            raise ValueError(
                f"t must be a saved time, got {asked[missing][0]:.12g}. The saved times are "
                f"{np.array2string(times, threshold=8, separator=', ')}. List others in solve(..., times=[...])."
            )
        return np.asarray(rows)

    def _by_layer(self, quantity: Callable[..., Array], layers: Indices, x: Array, rows: Indices) -> Array:
        found = np.zeros(len(x))
        for layer in np.unique(layers).tolist():
            inside = layers == layer
            for kept, weights in zip(self._saved.rows[rows[inside]].T, self._saved.weights[rows[inside]].T):
                found[inside] += weights * quantity(self._history, layer, x[inside], kept)
        return found


def _read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values
