"""What a step passes over in one source or reaction: parts of its rate that are too narrow for the stages to meet.

The search has cut the rate in each argument, and those cuts say where to look. But a narrow part may move with another
argument, and a pole may be too narrow for that search. Such a rate is searched along the way of each cell, too.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from ..model.coefficients import Coefficient
from ..support.arrays import Array, Indices, Pair, Range
from ..support.lines import PIECE, Lines
from .quadrature import Quadrature
from .terms import TermInCells

_AT_ONCE = 256  # ways, which bounds the memory
_PIECES = 1000 // PIECE  # across the range of an argument
_MOST_DIAGONALS = 64
_MOST_MARKS = 10_000  # more are those of a spike that moves, at each sample value of the other arguments
_DEEP = 0.1  # of a rate. A dip below this holds a value up, and for ever if it touches 0
_NO_MARKS = np.zeros(0)


class Way(NamedTuple):
    """Of all cells. The values have a row for each species."""

    times: Pair
    starts: Array
    stops: Array


class _Passage(NamedTuple):
    """The ways of some of a term's points, on a scale on which their rate is smooth between the marks."""

    chosen: Indices
    starts: Array
    stops: Array
    marks: Array
    rate: Callable[[Quadrature], Array]
    species: list[int]  # that move

    def mean_rates(self, marks: Array) -> Array:
        points = Quadrature.over_values(self.starts, self.stops, marks)
        return points.means(self.rate(points))


class Passages:
    def __init__(self, term: TermInCells, rate: Coefficient, edges: Pair) -> None:
        self.term, self._thresholds, course = term, rate.findings.thresholds, rate.findings.course
        self._ranges = {"x": Range(*edges), "t": Range(0.0, course.horizon if course else 0.0)}  # of each argument
        self._has_a_spike = False  # within those
        self.has_blocked = False  # a step, so far

    def follow(self, u: Array, stays_positive: Any) -> None:
        """Search on, if the values have gone further."""
        before = dict(self._ranges)
        for name, species in self.term.reads.items():
            low, high = self._thresholds[name].cover(u[species, self.term.cells])
            self._ranges[name] = Range(max(low, 0.0) if stays_positive[species] else low, high)
        if self._ranges != before and not self._has_a_spike:
            self._has_a_spike = self._finds_a_spike()

    def missed(self, way: Way) -> Array | None:
        """What each cell makes in a unit of time, beyond what three samples show. None if no way is in question."""
        missed = None
        for passage in self._passages(way):
            missed = np.zeros(len(self.term.owners)) if missed is None else missed
            missed[passage.chosen] += passage.mean_rates(passage.marks) - passage.mean_rates(_NO_MARKS)
        return None if missed is None else self.term.by_cell(missed)

    def block(self, way: Way, changes: Array, gains: Array) -> bool:
        """Whether the rate turns back on the way, or all but stops. A unit of it makes these `changes`."""
        all_volumes = self.term.by_cell(np.ones(len(self.term.owners)))
        for passage in self._passages(way):
            points = Quadrature.over_values(passage.starts, passage.stops, passage.marks)
            rates, cells = passage.rate(points), self.term.owners[passage.chosen]
            volumes = all_volumes[cells - self.term.cells.start]
            for species in passage.species:
                onwards = rates * (changes[species] * volumes / gains[species, cells])[points.owners]
                if self._turns_back(points, onwards, passage.starts < passage.stops):
                    self.has_blocked = True
                    return True
        return False

    def _turns_back(self, points: Quadrature, onwards: Array, rises: Any) -> bool:
        """`onwards` has the rates as shares of their cells' own speeds."""
        at_start, at_stop = points.at_starts_and_stops(onwards, rises)
        least = np.minimum.reduceat(onwards, points.firsts)
        if ((at_stop > 0.5) & (at_start > 0) & (least < _DEEP * np.minimum(at_start, at_stop))).any():
            return True
        if self.has_blocked:  # at such a place, the start and the speed of a step may be mostly error
            return bool(((at_stop > 0) & (least < 0)).any())
        # A rate that already held it back at the start is a plain switch, which something else has overcome.
        return bool(((at_stop > 0.5) & (least < 10 * np.minimum(at_start, 0))).any())

    def _passages(self, way: Way) -> Iterator[_Passage]:
        may_move = len(self.term.formula.names) > 1 and any(len(each.cuts) for each in self._thresholds.values())
        if self._has_a_spike or may_move:
            yield from self._rough_lines(way)
        for name in self.term.reads:
            if not (self._has_a_spike and len(self._thresholds[name].marks) > _MOST_MARKS):
                yield from self._over_whole_pieces(way, name)

    # By the cuts of the search

    def _over_whole_pieces(self, way: Way, name: str) -> Iterator[_Passage]:
        """As one argument moves, with the others at their stops."""
        thresholds, species = self._thresholds[name], self.term.reads[name]
        if len(thresholds.cuts) < 2:
            return
        starts, stops = way.starts[species, self.term.owners], way.stops[species, self.term.owners]
        passing = np.flatnonzero(abs(thresholds.cuts.searchsorted(stops) - thresholds.cuts.searchsorted(starts)) > 1)
        at_stops = self.term.arguments(way.times.right, way.stops)
        for chosen in _in_parts(passing):
            rate = partial(self._by_one_argument, at_stops, name, chosen)
            yield _Passage(chosen, starts[chosen], stops[chosen], thresholds.marks, rate, [species])

    def _by_one_argument(self, at_stops: dict[str, Any], name: str, chosen: Indices, points: Quadrature) -> Array:
        others = {key: each if key == "t" else each[chosen[points.owners]] for key, each in at_stops.items()}
        rates = self.term.formula(others | {name: points.x})
        return np.where(np.isfinite(rates), rates, 0.0)

    # By a search of each way

    def _finds_a_spike(self) -> bool:
        """On the diagonals of the box of all ranges. Any plane through the box cuts one of them."""
        first, *others = (self._ranges[name] for name in self.term.formula.names)
        turns = islice(product((1, -1), repeat=len(others)), _MOST_DIAGONALS)
        diagonals = np.array([[first, *(each[::turn] for each, turn in zip(others, row))] for row in turns])
        return Lines(self.term.formula, *diagonals.T).rough_spots(np.full(len(diagonals), _PIECES)).has_a_spike

    def _rough_lines(self, way: Way) -> Iterator[_Passage]:
        """As all arguments move together."""
        formula = self.term.formula
        starts, stops = self._arguments(way.times.left, way.starts), self._arguments(way.times.right, way.stops)
        widths = np.array([[self._ranges[name].width or np.inf] for name in formula.names])
        pieces = np.minimum(1 + _PIECES * (abs(stops - starts) / widths).max(axis=0), _PIECES).astype(int)
        for some in _in_parts(np.flatnonzero((pieces > 1) | self._has_a_spike)):  # the stages sample one piece well
            lines = Lines(formula, starts[:, some], stops[:, some])
            rough, marks, _ = lines.rough_spots(pieces[some])
            if len(rough):
                firsts, species = 2 * rough.astype(float), list(self.term.reads.values())
                yield _Passage(some[rough], firsts, firsts + 1, marks, partial(_on_the_lines, lines), species)

    def _arguments(self, t: float, u: Array) -> Array:
        """With a row for each, and a column for each point."""
        by_name = self.term.arguments(t, u)
        return np.array(np.broadcast_arrays(*(by_name[name] for name in self.term.formula.names)))


def _on_the_lines(lines: Lines, points: Quadrature) -> Array:
    return lines.at(points.x)


def _in_parts(points: Indices) -> list[Indices]:
    return [points[first : first + _AT_ONCE] for first in range(0, len(points), _AT_ONCE)]
