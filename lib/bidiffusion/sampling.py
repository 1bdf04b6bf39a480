"""Reading a user's function of x or t, whether it was written for arrays or for single numbers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .checks import Array

Data = float | Callable[[Any], Any]


def sample(data: Data, points: Array, name: str, variable: str) -> Array:
    """The finite, real values of a number or a function at the points."""
    if not callable(data):
        return np.full(len(points), data)
    values = np.asarray(None)
    with np.errstate(all="ignore"):
        if len(points) > 1:
            with suppress(Exception):  # written for single numbers, or at fault: the loop below tells which
                values = np.asarray(data(points.copy()))
        if values.shape != points.shape or values.dtype.kind not in "biuf":
            values = _one_by_one(data, points, name, variable)
    if not np.isfinite(values).all():
        at = np.argmin(np.isfinite(values))
        raise ValueError(
            f"{name} must be finite, got {values[at]} at {variable} = {points[at]:.9g}. Define the function there."
        )
    return np.asarray(values, dtype=float)


def _one_by_one(function: Callable[[Any], Any], points: Array, name: str, variable: str) -> Array:
    values = np.empty(len(points))
    for index, point in enumerate(points.tolist()):
        try:
            value = function(point)
        except Exception as error:
            raise ValueError(
                f"{name} must give a number for each {variable}, but raised {error!r} at {variable} = {point:.9g}. "
                "Define the function there."
            ) from error
        if not isinstance(value, float) and (np.ndim(value) or np.asarray(value).dtype.kind not in "biuf"):
            got = f"an array of shape {np.shape(value)}" if np.ndim(value) else repr(value)
            raise ValueError(f"{name} must give one real number for each {variable}, got {got} at {point:.9g}.")
        values[index] = value
    return values
