"""Finding a narrow dip or a pole of a law that an implicit step has passed over.

A pump that saturates shuts off only very near v = 0, and looks the same beyond it. A step that lands there has a small
error estimate, though the true values never get past. So the law itself is searched along the step.
"""

import math
from collections.abc import Callable

Values = tuple[float, float]  # u and v

_SPIKE = 0.1  # of the flux. Nine samples of a parabola make at most 1/16
_SMOOTH = 1e-7  # of the flux. A narrow feature shows from afar by its tails
_ZOOMS = 30
_EIGHTHS = [k / 8 for k in range(9)]


def has_barrier(law: Callable[[float, float], float], start: Values, stop: Values, negligible: float) -> bool:
    """Whether J has a spike, up or down, on the line between two pairs of values on the face."""
    (u, v), (u_after, v_after) = start, stop
    du, dv = u_after - u, v_after - v

    fluxes = [law(u + share * du, v + share * dv) for share in _EIGHTHS]
    size = max(map(abs, fluxes))
    # Most such features lie at zero, and there they are found however narrow they are.
    zeros = [-value / change for value, change in ((u, du), (v, dv)) if value * (value + change) < 0]
    if math.isnan(sum(fluxes)) or (_is_smooth(fluxes, size) and not zeros):  # Newton's method sees to NaN
        return False

    def along(share: float) -> float:
        return law(u + share * du, v + share * dv)

    at_zeros = (_spike([along(max(at - 1 / 8, 0)), along(at), along(min(at + 1 / 8, 1))]) for at in zeros)
    height = max([_zoomed_spike(along, fluxes, size), *at_zeros])
    if height <= _SPIKE * size + negligible:
        return False
    rounding = abs(law(u * (1 - 1e-10), v) - fluxes[0]) + abs(law(u, v * (1 - 1e-10)) - fluxes[0])
    return not height <= rounding


def _zoomed_spike(along: Callable[[float], float], fluxes: list[float], size: float) -> float:
    """Close in on the roughest half of nine samples, until they are smooth."""
    first, spacing, height = 0.0, 1 / 8, 0.0
    for _ in range(_ZOOMS):
        if _is_smooth(fluxes, size):
            break
        _, at = max((_fourth_difference(*fluxes[at : at + 5]), at) for at in (0, 2, 4))
        height = max(height, _spike(fluxes))
        first, spacing = first + at * spacing, spacing / 2
        fluxes = [along(first + k * spacing) if k % 2 else fluxes[at + k // 2] for k in range(9)]
    return height


def _is_smooth(fluxes: list[float], size: float) -> bool:
    a, b, c, d, e, f, g, h, i = fluxes
    eighth_difference = a + i - 8 * (b + h) + 28 * (c + g) - 56 * (d + f) + 70 * e
    return not abs(eighth_difference) > _SMOOTH * size


def _fourth_difference(a: float, b: float, c: float, d: float, e: float) -> float:
    return abs(a - 4 * b + 6 * c - 4 * d + e)


def _spike(fluxes: list[float]) -> float:
    """The most by which one stands out from both its neighbours."""
    rises = [(flux - before, flux - after) for before, flux, after in zip(fluxes, fluxes[1:], fluxes[2:])]
    return max((min(abs(a), abs(b)) for a, b in rises if (a > 0) == (b > 0)), default=0.0)
