"""Searching a plain function of t for all that a step could pass over."""

import numpy as np

from .accuracy import warn
from .arrays import Array
from .pieces import Cutter, Function, TooRough

_SAMPLES = 10_007  # over the run. A prime, so that they don't keep step with hours or days
_EARLIEST = 1e-12  # of the run
_GROWTH = 1.009  # from one early sample to the next
_MOST_SAMPLES = 2_000_000
_TOLERANCES = (1e-9, 1e-4)  # the second is for values that are rounded, as in single precision


def find_knots(function: Function, saved: Array, name: str) -> Array:
    """The times, from 0 to the last of `saved`, between which the function is smooth and has nothing narrow.

    An event is seen if it lasts 1/10,000 of the run or 1% of the time at which it starts, or if it covers the
    midpoint of two saved times in a row.
    """
    horizon, saved = saved[-1], np.append(0.0, saved)
    early = horizon * _EARLIEST * _GROWTH ** np.arange(np.log(0.02 / _EARLIEST) / np.log(_GROWTH))
    even = np.linspace(0, horizon, _SAMPLES + 1)
    samples = np.unique(np.concatenate([even, early, (saved[:-1] + saved[1:]) / 2]))
    for tolerance in _TOLERANCES:
        try:
            return _search(Cutter(function, samples, tolerance), horizon)
        except TooRough as rough:
            near = rough.near
    warn(
        f"{name} changes too often to be searched, near t = {near:.6g}, so a step may pass over some of it. "
        "Give it as a Table."
    )
    return even


def _search(cutter: Cutter, horizon: float) -> Array:
    """Where there are events, there may be shorter ones between the samples. Look closer until nothing is new."""
    knots, count = cutter.cuts(), _SAMPLES
    while len(knots) > 2:
        closer = (np.arange(count) + 0.5) * (horizon / count)
        if not cutter.learns_from(closer, knots):
            break
        knots, count = cutter.cuts(), 2 * count
        if count > _MOST_SAMPLES:
            raise TooRough(float(np.median(knots)))
    return knots
