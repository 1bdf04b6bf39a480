"""Cutting initial data into pieces on which a polynomial fits them. That finds their jumps and kinks."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ..checks import Array

_DEGREE = 16
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_LAST_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))[-3:]
_FIRST_PIECES = 128
_MOST_PIECES = 50_000
_EPS = float(np.finfo(float).eps)


def breakpoints(data: Callable[[Array], Array], left: float, right: float) -> Array:
    """Halve each piece until its fit is good to 1e-12 of the data's range, or to the rounding of x and the data."""
    found = [np.linspace(left, right, _FIRST_PIECES + 1)]
    starts, stops, low, high = found[0][:-1], found[0][1:], np.inf, -np.inf
    while len(starts):
        widths = stops - starts
        x = np.minimum(starts[:, None] + widths[:, None] * (_NODES + 1) / 2, stops[:, None])
        values = data(x.ravel()).reshape(x.shape)
        low, high = min(low, values.min()), max(high, values.max())
        misfit = abs(values @ _LAST_COEFFICIENTS.T).max(axis=1)
        allowed = 1e-12 * (high - low) + 16 * _EPS * max(-low, high)
        rough = ((misfit - allowed) * widths > np.ptp(values, axis=1) * _EPS * stops) & (widths > 4 * _EPS * right)
        found.append((starts[rough] + stops[rough]) / 2)
        starts, stops = np.append(starts[rough], found[-1]), np.append(found[-1], stops[rough])
        if sum(map(len, found)) > _MOST_PIECES:
            raise ValueError(
                f"exact needs piecewise smooth initial data, got data that {_MOST_PIECES} pieces don't resolve, "
                f"near x = {starts[0]:.6g}. Smooth them, or use solve."
            )
    return np.unique(np.concatenate(found))
