"""Data in time. A table knows where it jumps and bends, so no step passes over any of it."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..functions.tracing import Traced
from ..support import checks
from ..support.arrays import EPS, Array, Indices
from ..support.checks import check_limit
from . import columns

_ROUNDING = 16 * EPS
_STARTS: ContextVar[list[Any] | None] = ContextVar("starts", default=None)  # of the run that is under way


class Series(Protocol):
    """That of pandas, which isn't imported until it is needed."""

    @property
    def index(self) -> Any: ...
    def to_numpy(self) -> Any: ...


Coefficient: TypeAlias = float | Callable[..., Any] | Series  # a Table is a function


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Table:
    """A function of time, given by its values at some times. It can take the place of any number in a condition.

    The solver stops at every row, so it misses no pulse, however short. A pandas Series counts as a linear table.
    Tables can be scaled and added, as in `2 * table + 273.15`, and called, as in `lambda t: table(t) ** 4`.

    Parameters
    ----------
    t : array of float, dates or durations
        The times, in s, which must rise and cover the run. Dates and durations count seconds from the first.
    values : array of float
        One for each time, in the unit of what the table stands for.
    between : {"linear", "hold"}, default "linear"
        "linear" joins the values with straight lines. "hold" keeps each until the next time, and the last for ever.
    period : float, optional
        Repeats the table after so many s. Its times lie within one period from the first, and its last value leads back
        to the first.

    Examples
    --------
    >>> heating = bd.Table([0, 6 * 3600, 22 * 3600], [16, 21, 16], between="hold", period=86400)
    >>> print(heating(86400 + 12 * 3600))
    21.0
    """

    t: Array
    values: Array
    between: Literal["linear", "hold"]
    period: float | None
    start: Any = field(init=False)

    def __init__(
        self,
        t: Iterable[Any],
        values: ArrayLike,
        *,
        between: Literal["linear", "hold"] = "linear",
        period: float | None = None,
    ) -> None:
        checks.option("between", between, ("linear", "hold"))
        (t, start), values = columns.times(t), columns.numbers("values", values)
        if len(t) != len(values):
            raise ValueError(f"A Table needs one value for each time, got {len(t)} times and {len(values)} values.")
        if len(t) == 1 and between == "linear" and period is None:
            raise ValueError('A linear Table needs two rows or more, got one. Give a number, or between="hold".')
        if period is not None:
            period = checks.positive("period", period)
            _check_period(t, values, between, period)
        t.flags.writeable = values.flags.writeable = False
        vars(self).update(t=t, values=values, between=between, period=period, start=start)

    def __call__(self, t: Any) -> Any:
        """The value at a time, or at an array of times."""
        if self.start is not None:
            _note_start(self.start)
        if isinstance(t, Traced):
            return t.through(self, self._row)
        if type(t) is float and self.period is None and self.t.item(0) <= t < math.inf:  # as a run asks
            if self.between == "hold":
                return self.values.item(self.t.searchsorted(t, "right") - 1)
            if t <= self.t.item(-1):
                return float(np.interp(t, self.t, self.values))
        times = checks.finite_array("t", t)
        if times.size:
            self.check_covers(float(times.min()), float(times.max()))
        if self.period is None and self.between == "linear":
            values = np.interp(times, self.t, self.values)
        else:
            row = self._row(times)
            values = self.values[row % len(self.t)]
            if self.between == "linear":
                share = (times - self._time_of(row)) / (self._time_of(row + 1) - self._time_of(row))
                values = values + share * (self.values[(row + 1) % len(self.t)] - values)
        return values if times.ndim else float(values)

    def __mul__(self, factor: float) -> "Table":
        return self._with(self.t, self.values * _scalar(factor))

    def __truediv__(self, divisor: float) -> "Table":
        return self._with(self.t, self.values / _scalar(divisor))

    def __neg__(self) -> "Table":
        return self * -1

    def __add__(self, other: Any) -> "Table":
        """A number, or another Table. The sum has the rows of both, as far as both reach."""
        if not isinstance(other := as_table(other), Table):
            return self._with(self.t, self.values + checks.finite("What is added to a Table", other))
        if (self.between, self.period, self.start) != (other.between, other.period, other.start):
            raise ValueError(
                f"Two Tables can be added if they have the same between, period and first date, got {self!r} and "
                f"{other!r}. For any others, write a function: lambda t: first(t) + second(t)."
            )
        if self.period:
            first = self.t[0]
            t = np.union1d(self.t, first + (other.t - first) % self.period)
            t = t[t < first + self.period]
        else:
            last = min(self.t[-1], other.t[-1]) if self.between == "linear" else math.inf
            t = np.union1d(self.t, other.t)
            t = t[(t >= max(self.t[0], other.t[0])) & (t <= last)]
        if self.between == "hold" and self.period:  # a row that has been moved by whole periods is rounded
            middles = (t + np.append(t[1:], t[0] + self.period)) / 2
            return self._with(t, self(middles) + other(middles))
        return self._with(t, self(t) + other(t))

    def __sub__(self, other: Any) -> "Table":
        return -(-self + other)

    def __rsub__(self, other: Any) -> "Table":
        return -self + other

    __rmul__, __radd__ = __mul__, __add__
    __array_ufunc__ = None  # so that a NumPy number leaves the product to the Table

    def _with(self, t: Array, values: Array) -> "Table":
        table = Table(t, values, between=self.between, period=self.period)
        vars(table).update(start=self.start)
        return table

    def knots(self, horizon: float) -> Array:
        """The times of all rows between 0 and the horizon, with those two."""
        rows = len(self.t) * horizon / self.period if self.period else int(self.t.searchsorted(horizon))
        remedy = "Each row of a Table is one, in each period. Shorten the run, or give the mean of what is that fast."
        check_limit("breakpoints of one function", rows, remedy)
        first, last = self._row(np.array([0.0, horizon])).tolist()
        times = self._time_of(np.arange(first, last + 1))
        return np.unique([0.0, *times[(times > 0) & (times < horizon)], horizon])

    def check_covers(self, first: float, last: float, name: str = "A Table") -> None:
        if self.period is not None:
            return
        rounding = _ROUNDING * abs(self.t).max()
        if first < self.t[0] - rounding:
            remedy = f"Add a row for t = {first:.12g}, or shift the times."
        elif last > self.t[-1] + rounding and self.between == "linear":
            remedy = 'Shorten the run or add rows, or give the Table a period or between="hold".'
        else:
            return
        raise ValueError(
            f"{name} must cover the times from {first:.12g} to {last:.12g}, got rows from {self.t[0]:.12g} to "
            f"{self.t[-1]:.12g}. {remedy}"
        )

    def _row(self, times: Array) -> Indices:
        """The last row at or before each time. With a period, the rows count on through all repeats."""
        if self.period is None:
            return np.maximum(np.searchsorted(self.t, times, "right") - 1, 0)
        repeats, phase = np.divmod(times - self.t[0], self.period)
        row = repeats.astype(int) * len(self.t) + np.searchsorted(self.t - self.t[0], phase, "right") - 1
        # The phase is rounded, and a jump must fall exactly on its knot.
        while (shift := (times >= self._time_of(row + 1)).astype(int) - (times < self._time_of(row))).any():
            row = row + shift
        return row

    def _time_of(self, row: Indices) -> Array:
        repeats, within = np.divmod(row, len(self.t))
        if self.period is None:
            return self.t[within]
        # A row that closes the period is at the next one's start, however the sum is rounded.
        return np.minimum(self.t[within] + repeats * self.period, self.t[0] + (repeats + 1) * self.period)

    def _key(self) -> tuple[Any, ...]:
        return tuple(self.t.tolist()), tuple(self.values.tolist()), self.between, self.period, self.start

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        held = ', between="hold"' if self.between == "hold" else ""
        repeated = f", period={self.period:.6g}" if self.period else ""
        return f"Table({len(self.t)} rows from t = {self.t[0]:.6g} to {self.t[-1]:.6g}{held}{repeated})"


def as_table(data: Any) -> Any:
    """A pandas Series as a Table. Anything else stays as it is."""
    pandas = sys.modules.get("pandas")  # whoever has a Series has imported it
    return Table(data.index, data) if pandas and isinstance(data, pandas.Series) else data


def check_dates(starts: Iterable[Any]) -> None:
    """Dated Tables count seconds from their first entry. So all that one run reads must start together."""
    firsts: dict[type, Any] = {}  # dates, and durations
    for start in (each for each in starts if each is not None):
        if start != (first := firsts.setdefault(type(start), start)):
            has_a_zone = [getattr(each, "tzinfo", None) is not None for each in (first, start)]
            remedy = "Give both a time zone, with tz_localize" if len(set(has_a_zone)) > 1 else "Cut all to one start"
            raise ValueError(
                f"Dated series must start together, as each counts seconds from its first entry, got {first} and "
                f"{start}. {remedy}, or give the Tables their times in seconds."
            )


@contextmanager
def one_clock() -> Iterator[None]:
    """Within it, each Table that is called is checked against the others, however deep in a function it lies."""
    token = _STARTS.set([])
    try:
        yield
    finally:
        _STARTS.reset(token)


def _note_start(start: Any) -> None:
    if (starts := _STARTS.get()) is not None and start not in starts:
        check_dates([*starts, start])
        starts.append(start)


def _check_period(t: Array, values: Array, between: str, period: float) -> None:
    excess, rounding = t[-1] - t[0] - period, _ROUNDING * abs(t).max()
    if excess > rounding:
        raise ValueError(
            f"The times of a Table must lie within one period from the first, got times from {t[0]:.12g} to "
            f"{t[-1]:.12g} and period = {period:.12g}. Drop the later rows, or give the period in the same unit."
        )
    if excess >= -rounding and between == "hold" and values[-1] != values[0]:
        raise ValueError(
            f"The last row of a held Table would never count: its time {t[-1]:.12g} starts the next period, which has "
            f"the value {values[0]:.6g} and not {values[-1]:.6g}. Drop that row."
        )


def _scalar(factor: Any) -> float:
    if callable(factor):
        raise TypeError(
            f"A Table can be scaled only by a number, got {factor!r}. Write a function: lambda t: first(t) * second(t)."
        )
    return checks.finite("The factor of a Table", factor)
