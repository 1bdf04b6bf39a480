"""The two columns of a Table, as people have them: lists, arrays, or from pandas. An error names the row."""

import datetime
import reprlib
from typing import Any

import numpy as np

from ..support import checks
from ..support.arrays import Array

_CLOCK_TYPES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)


def numbers(name: str, column: Any) -> Array:
    entries = _flat(name, column)
    if entries.dtype.kind not in "biuf":
        for row, entry in enumerate(entries):
            if not checks.is_real(entry):
                raise TypeError(
                    f"The {name} of a Table must be numbers, got {reprlib.repr(entry)} in row {row}. Fill or drop "
                    "that row, or convert the column with pandas.to_numeric or pandas.to_datetime."
                )
    values = entries.astype(float)
    values[np.ma.getmaskarray(column) if np.ma.isMaskedArray(column) else []] = np.nan
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        raise ValueError(
            f"The {name} of a Table must be finite, got {values[row]} in row {row}. Fill or drop that row."
        )
    return values


def times(column: Any) -> tuple[Array, Any]:
    """The times as numbers, and the first entry if they are dates or durations."""
    column = column.to_timestamp() if type(column).__name__ == "PeriodIndex" else column
    entries, start = _flat("times", column), None
    if isinstance(entries[0], _CLOCK_TYPES):
        import pandas as pd

        are_durations = isinstance(entries[0], datetime.timedelta | np.timedelta64)
        clock = pd.to_timedelta(entries) if are_durations else pd.to_datetime(entries, utc=True)
        column, start = (clock - clock[0]).total_seconds(), clock[0]
    t = numbers("times", column)
    if (falls := np.flatnonzero(np.diff(t) <= 0)).size:
        row = falls[0] + 1
        raise ValueError(
            f"The times of a Table must rise, got {entries[row]} in row {row} after {entries[row - 1]}. Sort the rows "
            'and drop repeated times. For jumps, use between="hold".'
        )
    return t, start


def _flat(name: str, column: Any) -> Any:
    entries = np.asarray(column, dtype=object if isinstance(column, list | tuple) else None)
    if entries.ndim != 1 or not len(entries):
        raise ValueError(
            f"The {name} of a Table must be a flat list with a row or more, got shape {entries.shape}. Give one column."
        )
    return entries
