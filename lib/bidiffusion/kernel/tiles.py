"""Many explicit steps for one tile: a stretch of the grid small enough to stay in a core's cache.

A tile is copied out with a halo as wide as the number of steps, so it needs nothing from its neighbours.
It advances eight steps at a time: the inside of each layer by `eight_steps`, and a window around each joint by
plain steps. `docs/performance.md` has a sketch.
"""

from typing import Any

import numpy as np

from ..checks import Array
from .interior import PADDING, PASS_STEPS, eight_steps, plain_step
from .jit import entry, helper
from .joints import joint_step
from .records import LAW
from .skipping import restless_part

_SHORT_LAYER = 64  # points. A pass doesn't pay for so few, so the windows on their two sides merge


@helper
def _window(
    old: Array, new: Array, spare: Array, span: Any, among: Any, steps: Any, joints: Any, offset: int, run: Any
) -> bool:
    """Set new[span] by plain steps, with the joints `among` inside it. False if a law's value left its bounds."""
    outside, crossed, weights, low, high, points = run
    inside = True
    source = old
    for step in range(steps[0], steps[1]):
        to_go = steps[1] - 1 - step
        target = spare[step % 2] if to_go else new
        first, stop = max(span[0] - to_go, points[0]), min(span[1] + to_go, points[1])
        for layer in range(max(among[0] - 1, 0), min(among[1], len(joints) - 1)):
            inner = max(first, joints[layer].at + 1), min(stop, joints[layer + 1].at - 1)
            plain_step(source, target, inner[0] + offset, inner[1] + offset, joints[layer].nu, weights)
        for index in range(among[0], among[1]):
            joint_step(source, target, joints, index, offset, outside, crossed, step)
        for index in range(among[0], among[1]):
            if joints[index].kind == LAW:
                at = joints[index].at + offset
                inside = inside and low <= target[at - 1] <= high and low <= target[at] <= high
        source = target
    return inside


@helper
def _passes(old: Array, new: Array, span: Any, among: Any, joints: Any, offset: int, weights: bool) -> None:
    """Set new[span] eight steps on, except near joints."""
    for layer in range(max(among[0] - 1, 0), min(among[1], len(joints) - 1)):
        if joints[layer + 1].at - joints[layer].at > _SHORT_LAYER:
            first = max(span[0], joints[layer].at + PASS_STEPS) + offset
            stop = min(span[1], joints[layer + 1].at - PASS_STEPS) + offset
            if weights:  # a constant in each branch gives each arithmetic its own loop
                eight_steps(old, new, first, stop, joints[layer].nu, True)
            else:
                eight_steps(old, new, first, stop, joints[layer].nu, False)


@helper
def _copy(source: Array, target: Array, first: int, stop: int, shift: int) -> bool:
    """target[i + shift] = source[i]. Says whether all are finite."""
    finite = True
    for i in range(np.uint64(stop - first)):
        value = source[np.uint64(first) + i]
        target[np.uint64(first + shift) + i] = value
        finite &= value - value == 0
    return finite


@helper
def _windows(old: Array, new: Array, spare: Array, among: Any, steps: Any, joints: Any, offset: int, run: Any) -> bool:
    """Set the points of `new` near joints eight steps on. Joints that are close together share a window."""
    inside, index = True, among[0]
    while index < among[1]:
        end = index + 1
        while end < among[1] and joints[end].at - joints[end - 1].at <= _SHORT_LAYER:
            end += 1
        span = joints[index].at - PASS_STEPS, joints[end - 1].at + PASS_STEPS
        inside &= _window(old, new, spare, span, (index, end), steps, joints, offset, run)
        index = end
    return inside


@entry
def advance_tile(
    before: Array, after: Array, tile: Any, joints: Any, scratch: Array, outside: Array, crossed: Array, settings: Any
) -> bool:
    """Set a tile of `after` some steps on from `before`. False if a value isn't finite, or left a law's bounds.

    `tile` holds its first point, its stop, and the range of the joints in it. No joint is in its halo.
    """
    steps, weights, closed, low, high = settings
    part = restless_part(before, tile, joints, steps, weights, closed)
    first, stop, among = part[0], part[1], (part[2], part[3])
    _copy(before, after, tile[0], first, 0)
    _copy(before, after, stop, tile[1], 0)
    if first == stop:
        return True
    points = max(first - steps, 0), min(stop + steps, len(before))
    offset = PADDING - points[0]
    run = (outside, crossed, weights, low, high, points)
    old, new, spare = scratch[0], scratch[1], scratch[2:]
    _copy(before, old, points[0], points[1], offset)

    done, inside = 0, True
    while done < steps and inside:
        count = min(PASS_STEPS, steps - done)
        reach = steps - done - count
        span = max(first - reach, 0), min(stop + reach, len(before))
        if count == PASS_STEPS:
            _passes(old, new, span, among, joints, offset, weights)
            inside = _windows(old, new, spare, among, (done, done + count), joints, offset, run)
        else:
            inside = _window(old, new, spare, span, among, (done, done + count), joints, offset, run)
        old, new, done = new, old, done + count
    return _copy(old, after, first + offset, stop + offset, -offset) and inside
