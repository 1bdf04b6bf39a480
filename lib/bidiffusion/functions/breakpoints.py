"""The breakpoints of a user's function: where it jumps or bends, and around all that is narrow.

Tracing finds where the formula switches. Polynomials then show which of those places matter, and how wide each feature
is. Where the trace is lost, as in a spline, one pass of samples stands in for it. That serves x and t. The values
aren't known beforehand, so their switches are traced on the way that they have really taken.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..support.arrays import Array, Indices, Range
from .function import Function
from .pieces import Curve, Cutter, Pieces, TooRough
from .tracing import Labels, switches

# Points as shares of the whole. The counts of gaps are primes, out of step with hours or days.
_TRACED = np.linspace(0, 1, 258)
_NEAR_THE_START = np.geomspace(1e-12, 0.02, 2700)  # each under 1% after the last
_SAMPLED = np.unique(np.r_[np.linspace(0, 1, 10_008), _NEAR_THE_START, 1 - _NEAR_THE_START[::10]])
_FINE, _ROUNDED = 1e-9, 1e-4  # tolerances. The second is for values in single precision, say
_ROWS = 12  # of sample values for the other arguments
_FOR_SLOPES = 1e-9  # of the range, on each side of a kink

Rows = Mapping[str, Array]


def pieces_of(at: Curve, function: Function, domain: Range, tolerance: float = _FINE, saved: Any = ()) -> Pieces:
    """Of a function of one variable. `at` gives its values. Samples between any `saved` points count too."""
    if not function.names:
        return Pieces(at, np.array(domain))
    return _pieces(at, function, function.names[0], domain, {}, tolerance, saved)


def pieces_by_argument(function: Function, domains: Mapping[str, Range], wanted: Sequence[str]) -> dict[str, Pieces]:
    """Of a function of several, in each of the `wanted` that it reads."""
    shares = np.random.default_rng(0).random((len(function.names), _ROWS))
    rows = {name: domains[name].low + domains[name].width * row for name, row in zip(function.names, shares)}
    variables = [name for name in wanted if name in function.names and domains[name].width]
    found: dict[str, Pieces] = {}
    for variable in variables + variables[:-1]:  # what is narrow in both shows only once the other has been found
        others = {name: row[:, None].copy() for name, row in rows.items() if name != variable}
        found[variable] = _pieces(_blend(function, variable, others), function, variable, domains[variable], others)
        cuts = found[variable].cuts
        narrowest = np.argsort(np.diff(cuts), kind="stable")[: _ROWS // 2]
        rows[variable][: len(narrowest)] = (cuts[narrowest] + cuts[narrowest + 1]) / 2
    return found


def _blend(function: Function, variable: str, others: Rows) -> Curve:
    """A weighted sum over the rows, which is rough wherever one of them is. They may be values that never occur."""
    weights = np.sqrt(np.linspace(1, 2, _ROWS)) if others else np.ones(1)

    def at(points: Array) -> Array:
        values = np.atleast_2d(function({**others, variable: points.ravel()}))
        return (weights[:, None] * np.where(abs(values) < 1e300, values, 0.0)).sum(axis=0).reshape(points.shape)

    return at


def _pieces(
    at: Curve, function: Function, variable: str, domain: Range, others: Rows, tolerance: float = _FINE, saved: Any = ()
) -> Pieces:
    """Raises TooRough for noise."""
    labels, (low, high) = Labels(function, [variable]), domain

    def label(rows: Indices, points: Array) -> Array:
        return labels({name: column[rows] for name, column in others.items()} | {variable: points})

    with np.errstate(all="ignore"):
        samples = np.r_[low + domain.width * _TRACED[:-1], high]
        off_the_edges = np.clip(
            samples, max(np.nextafter(low, high), low + 1e-30 * domain.width), np.nextafter(high, low)
        )
        found = np.unique(switches(label, np.tile(off_the_edges, (_ROWS if others else 1, 1)), 1e-24 * domain.width)[1])
        if labels.is_opaque:
            edges = np.r_[low, saved]
            samples = np.r_[low + domain.width * _SAMPLED[:-1], high, (edges[:-1] + edges[1:]) / 2]
        samples = np.unique(np.r_[samples, found, np.nextafter(found, low)])
        if len(samples) < 4:  # the domain is so short that the variable can't tell its points apart
            return Pieces(at, np.array(domain))
        kept = found if others else found[:0]  # a switch that does nothing at these rows may act at others
        with suppress(TooRough):
            return Pieces(at, Cutter(at, samples, tolerance).cuts(found, kept))
        return Pieces(at, Cutter(at, samples, max(tolerance, _ROUNDED)).cuts(found, kept))


# Shares of the values' scale. On a switch itself, u/(exp(u) − 1) is all rounding. Around one where more digits cancel,
# the labels flicker.
_BESIDE, _FLICKER = 1e-13, 1e-6


def overlooked(
    function: Function, labels: Labels, path: Mapping[str, Any], seen: Mapping[str, Any], scales: Mapping[str, Array]
) -> Array | None:
    """By how much a function leaves the range that it has at the points `seen`. None if no path meets a switch.

    A path is made of straight lines between points, and each array has a column for each path. A jump or a kink stays
    within the range. A dip, a spike or a pole doesn't, however narrow it is. Where a function falls to 0 and comes
    back, all of it is in doubt, as the values may stop there.
    """
    at_points = labels(path)
    starts, paths = np.nonzero(at_points[1:] != at_points[:-1])
    if not len(paths):
        return None
    arguments = {name: np.broadcast_to(path[name], at_points.shape) for name in function.names}
    firsts, lasts = ({name: each[starts + end, paths, None] for name, each in arguments.items()} for end in (0, 1))
    lengths = np.max([abs(lasts[name] - firsts[name]) / scales[name][paths, None] for name in scales], axis=0)

    def on_lines(lines: Indices, places: Array) -> dict[str, Array]:
        """The places run from 1 to 2, where numbers lie evenly."""
        return {name: first[lines] + (places - 1) * (lasts[name] - first)[lines] for name, first in firsts.items()}

    ends, least = np.tile([1.0, 2.0], (len(paths), 1)), _BESIDE / lengths.max()
    try:
        lines, places = switches(lambda lines, places: labels(on_lines(lines, places)), ends, least)
    except TooRough:
        return None
    order = np.lexsort((places, lines))
    lines, places = lines[order], places[order]
    is_crowded = np.zeros(len(lines), bool)
    crowds = np.flatnonzero((lines[5:] == lines[:-5]) & ((places[5:] - places[:-5]) * lengths[lines[5:], 0] < _FLICKER))
    is_crowded[crowds[:, None] + np.arange(6)] = True
    lines, places = lines[~is_crowded], places[~is_crowded, None]

    beside = np.clip(places + _BESIDE / lengths[lines] * [-2, 1], 1, 2)
    values, known = function(on_lines(lines, np.hstack([beside, ends[lines]]))), function(seen)[:, paths[lines], None]
    low, high = known.min(axis=0), known.max(axis=0)
    stops = ((low > 0) & (values < 0.1 * low)) | ((high < 0) & (values > 0.1 * high))
    beyond = np.maximum(abs(values - np.clip(values, low, high)), stops * np.maximum(-low, high))
    excess = np.zeros(at_points.shape[1])
    np.maximum.at(excess, paths[lines], np.nan_to_num(beyond, nan=0.0, posinf=1e200).max(axis=1, initial=0.0))
    return excess


class Kinks:
    """Of a function in one of the values. They are looked for as far as that has gone, and as far again."""

    def __init__(self, function: Function, domains: Mapping[str, Range], argument: str) -> None:
        # Values that never occur may make the function fail, which mustn't cost the run its arrays.
        self._function = Function(function.name, function.data, function.arguments)
        self._domains, self._argument = domains, argument
        self._reached, self._known = domains[argument], Range(np.inf, -np.inf)
        self.is_a_slope = False  # of the function that is meant, which then bends where this one jumps
        self.cuts = np.zeros(0)  # between which it is smooth
        self.jumps = self.sides = np.zeros(0)  # and for each, 1 if it leaves its value there on the way up, or else −1
        self.bends = np.zeros(0)  # where its slope changes twofold or more
        self.corners = np.zeros(0)  # those of them where the slope has a limit on each side

    def cover(self, low: float, high: float) -> bool:
        """Says whether these values are new."""
        if is_new := low < self._known.low or high > self._known.high:
            low, high = self._reached = Range(min(low, self._reached.low), max(high, self._reached.high))
            self._known = Range(2 * low - high, 2 * high - low)
            with suppress(TooRough), np.errstate(all="ignore"):  # noise, which no grid can follow
                domains = {**self._domains, self._argument: self._known}
                self._sort(pieces_by_argument(self._function, domains, [self._argument])[self._argument])
        return bool(is_new)

    def _sort(self, pieces: Pieces) -> None:
        self.cuts, step = pieces.cuts[1:-1], max(_FOR_SLOPES * self._known.width, 1e-12 * self._known.magnitude)
        if not len(self.cuts):
            return
        places = np.unique(np.round(self.cuts, int(3 - np.log10(step))))  # as the user wrote them
        # The other arguments get new values, since a kink that moves with them has no one place.
        names, shares = self._function.names, np.random.default_rng(1).random((len(self._function.names), _ROWS, 1, 1))
        arguments = {
            name: self._domains[name].low + self._domains[name].width * row for name, row in zip(names, shares)
        }
        arguments[self._argument] = places[None, :, None] + step * np.array([-100, -1, 0, 1, 100])
        values = self._function(arguments)
        is_defined, values = np.isfinite(values).all(axis=2), np.nan_to_num(values, posinf=0.0, neginf=0.0)

        left, before, after, right = np.moveaxis(abs(np.diff(values) / [99, 1, 1, 99]), 2, 0)
        noise = 1e-14 * abs(values).max(axis=2)
        jumps = is_defined & (abs(values[..., 3] - values[..., 1]) > 1e3 * (left + right) + noise)
        bends = ~jumps & (np.maximum(left, right) > 2 * np.minimum(left, right) + noise)
        is_straight = is_defined & (abs(before - left) + abs(after - right) < 0.05 * (left + right) + noise)
        if self.is_a_slope:
            jumps, bends, is_straight = jumps & False, jumps, jumps
        self.jumps, self.bends, self.corners = (
            places[each.any(axis=0)] for each in (jumps, bends, bends & is_straight)
        )
        self.sides = np.where((after - before).sum(axis=0) > 0, 1.0, -1.0)[jumps.any(axis=0)]
