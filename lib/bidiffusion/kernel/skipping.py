"""Flat stretches that a number of steps provably leave as they are. Step data are flat nearly everywhere."""

from typing import Any

from ..checks import Array
from .interior import PASS_STEPS
from .jit import helper

_CLEARANCE = 2 * PASS_STEPS  # what a joint's window reads


@helper
def _stays(value: float, nu: float, weights: bool) -> bool:
    """The weights form can round a level value to another."""
    return not weights or nu * value + (1 - 2 * nu) * value + nu * value == value


@helper
def restless_part(u: Array, tile: Any, joints: Any, steps: int, weights: bool, closed: bool) -> Any:
    """The tile less its flat edges. A change spreads one point a step, from a bump, an interface or an open end."""
    first, stop, first_joint, stop_joint = tile
    low, high = max(first - steps, 0), min(stop + steps, len(u))
    acting = max(first_joint, int(closed)), min(stop_joint, len(joints) - int(closed))
    has_joints, reach = acting[0] < acting[1], steps + _CLEARANCE

    left, limit = low, joints[acting[0]].at if has_joints else high
    if _stays(u[low], joints[max(acting[0] - 1, 0)].nu, weights):
        while left < limit and u[left] == u[low]:
            left += 1
    if left == high and not has_joints:
        return first, first, first_joint, first_joint
    right, limit = high, joints[acting[1] - 1].at if has_joints else low
    if _stays(u[high - 1], joints[acting[1] - 1].nu, weights):
        while right > limit and u[right - 1] == u[high - 1]:
            right -= 1

    # A closed end is dropped only if it would be outside the new halo.
    if left - reach > max(first, reach):
        first, first_joint = left - reach, acting[0]
    if right + reach < min(stop, len(u) - reach):
        stop, stop_joint = right + reach, acting[1]
    return first, stop, first_joint, stop_joint
