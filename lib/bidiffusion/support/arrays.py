"""The small types that all folders share."""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Side = Literal["left", "right"]

EPS = float(np.finfo(float).eps)


class Pair(NamedTuple):
    left: float
    right: float

    def mirrored(self) -> "Pair":
        return Pair(self.right, self.left)


class Range(NamedTuple):
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def magnitude(self) -> float:
        return max(abs(self.low), abs(self.high))


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points from 0 to 1, and weights that add up to 1."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2
