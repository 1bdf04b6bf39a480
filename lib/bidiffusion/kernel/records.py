"""The grid as the compiled loops see it: one record for each joint. `grid.py` explains the terms."""

import numpy as np

LINEAR, LAW, TIED, PINNED = range(4)

JOINT = np.dtype(
    [
        ("kind", "i8"),
        ("at", "i8"),  # index of the point on its right
        ("gain", "f8"),
        ("weight_left", "f8"),
        ("weight_right", "f8"),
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
