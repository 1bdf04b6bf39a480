"""One source or reaction over the cells of one layer: its rates and slopes, and what a step passes over in it."""

from typing import Any

import numpy as np

from ..kernel.blocks import Rates
from ..kernel.tangent_rates import add_term, are_finite, fill_nudged_copies
from ..model.coefficients import Coefficient
from ..support.arrays import Array, Indices
from .quadrature import EXACT, Quadrature
from .shells import Shells


class TermInCells:
    def __init__(self, rate: Coefficient, strip: Shells, shares: Array) -> None:
        self.formula, self.shares, self.cells = rate.formula(), shares, slice(strip.start, strip.stop)
        self.reads = {name: species for name, species in rate.reads.items() if name in self.formula.names}
        self._read, self._thresholds = np.array(list(self.reads.values()), int), rate.findings.thresholds
        is_fixed = set(self.formula.names) <= {"x"}
        # Each x stands for a volume in the cell that owns it.
        self._x, self._owners, self._volumes = strip.x(), np.arange(strip.start, strip.stop), strip.volumes
        if "x" in self.formula.names:
            faces, cuts = strip.faces, rate.findings.cuts
            points = strip.by_volume(Quadrature.of(faces, cuts, EXACT) if is_fixed else Quadrature.quick(faces, cuts))
            self._x, self._owners = points.x, strip.start + points.owners
            self._volumes = strip.volumes[points.owners] * points.weights
        self.has_blocked = False  # a step, so far
        self._copies_of_x = np.tile(self._x, len(self.reads) + 1)
        self._fixed = self._by_cell(self._at_copies(0.0, ())) if is_fixed else None

    def arguments(self, t: float, u: Array) -> dict[str, Any]:
        return {"x": self._x, "t": t} | {name: u[species, self._owners] for name, species in self.reads.items()}

    def add_to(self, made: Rates, t: float, u: Array, base: Array, nudges: Array) -> bool:
        """Says whether the function had a value throughout."""
        if self._fixed is not None:
            made.rates[:, self.cells] += self.shares[:, None] * self._fixed
            return are_finite(self._fixed)
        found = self._found(t, base, nudges)
        if not (is_finite := are_finite(found)):  # perhaps the function ends just above a value
            backwards = self._found(t, base, -nudges)
            at_the_base = np.tile(found[: len(self._x)], len(self.reads) + 1)
            found = np.where(np.isfinite(found), found, 2 * at_the_base - backwards)
            is_finite = are_finite(found)
        add_term(found, self._read, self._owners, self._volumes, self.shares, u, nudges, made.rates, made.slopes)
        return is_finite

    def _found(self, t: float, base: Array, nudges: Array) -> Array:
        """One call of the function serves for the rates and all their slopes."""
        copies = np.empty((len(self._read), len(self._copies_of_x)))
        fill_nudged_copies(base, nudges, self._read, self._owners, copies)
        return self._at_copies(t, copies)

    def _at_copies(self, t: float, copies: Any) -> Array:
        found = self.formula(dict(zip(self.reads, copies), x=self._copies_of_x, t=t))
        return found if len(found) > 1 else np.full(len(self._copies_of_x), found.item())

    def _by_cell(self, rates: Array) -> Array:
        """What is made in each whole cell, from the rates at each x."""
        return np.asarray(np.bincount(self._owners - self.cells.start, self._volumes * rates), float)

    def passed_over(self, t: float, starts: Array, stops: Array, name: str) -> Array | None:
        """By one argument. None unless its way passes over a whole piece of the function."""
        thresholds = self._thresholds[name]
        thresholds.cover(stops[self.reads[name], self.cells])
        if len(thresholds.cuts) < 2 or not len(chosen := self._passing(starts, stops, name)):
            return None
        missed = np.zeros(len(self._owners))
        for sign, marks in ((1, thresholds.marks), (-1, np.zeros(0))):
            points, rates = self._on_the_way(t, starts, stops, name, chosen, marks)
            missed[chosen] += sign * points.means(rates)
        return self._by_cell(missed)

    def blocks_the_way(self, t: float, starts: Array, stops: Array, name: str, made: float, gains: Array) -> bool:
        """By one argument, of which a unit of the rate makes so much."""
        if not made or not len(chosen := self._passing(starts, stops, name)):
            return False
        points, rates = self._on_the_way(t, starts, stops, name, chosen, self._thresholds[name].marks)
        cells = self._owners[chosen]
        gain, volumes = gains[cells], self._by_cell(np.ones(len(self._owners)))[cells - self.cells.start]
        onwards = rates * (made * volumes / gain)[points.owners]  # as a share of the cell's own speed
        at_start, at_stop = points.at_starts_and_stops(onwards, gain > 0)
        least = np.minimum.reduceat(onwards, points.firsts)
        if self.has_blocked:  # at such a place, the start and the speed of a step may be mostly error
            is_blocked = (at_stop > 0) & (least < 0)
        else:  # a rate that already held it back at the start is a plain switch, which something else has overcome
            is_blocked = (at_stop > 0.5) & (least < 10 * np.minimum(at_start, 0))
        self.has_blocked |= bool(is_blocked.any())
        return bool(is_blocked.any())

    def _passing(self, starts: Array, stops: Array, name: str) -> Indices:
        """The points whose way passes over a whole piece."""
        cuts, species = self._thresholds[name].cuts, self.reads[name]
        pieces = cuts.searchsorted(stops[species, self._owners]) - cuts.searchsorted(starts[species, self._owners])
        return np.flatnonzero(abs(pieces) > 1)

    def _on_the_way(
        self, t: float, starts: Array, stops: Array, name: str, chosen: Indices, marks: Array
    ) -> tuple[Quadrature, Array]:
        """The rates of the chosen points, as one argument goes from its start to its stop."""
        values = self.arguments(t, stops)
        points = Quadrature.over_values(starts[self.reads[name], self._owners[chosen]], values[name][chosen], marks)
        others = {key: each if key == "t" else each[chosen[points.owners]] for key, each in values.items()}
        rates = self.formula(others | {name: points.x})
        return points, np.where(np.isfinite(rates), rates, 0.0)
