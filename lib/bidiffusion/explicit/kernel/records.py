"""What the explicit kernel is told, in records that numba takes. `schemes/joints.py` explains the terms."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array

LINEAR, LAW, TIED, PINNED = range(4)

JOINT = np.dtype(
    [
        ("kind", "i8"),
        ("face", "i8"),  # which is also the index of the point on its right
        ("gain", "f8"),
        ("factor_left", "f8"),
        ("factor_right", "f8"),
        ("theta", "f8"),
        ("resistance_left", "f8"),
        ("resistance_right", "f8"),
        ("law", "i8"),  # address of a C function of (u, v, coefficients)
        ("coefficients", "i8"),  # their address
        ("conductance_left", "f8"),  # of the strips on either side
        ("conductance_right", "f8"),
        ("rate_left", "f8"),  # Δt over the size that each point is updated with
        ("rate_right", "f8"),
        ("nu", "f8"),  # of the strip on its right
    ]
)


class Span(NamedTuple):
    """Of points, joints or steps."""

    first: int
    stop: int


class Tile(NamedTuple):
    points: Span
    joints: Span  # those among its points


class Block(NamedTuple):
    """Some steps that are taken in one go."""

    steps: int
    weights_form: bool
    closed: bool  # whether nothing crosses either end
    low: float  # the bounds of the values beside a law
    high: float
    outside: Array  # what the left and the right end prescribe, at the start of each step and at the end of the last
    crossed: Array  # gets the flux through each end in each step
