"""What the sources and the reactions make in each cell, and how that changes with the values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernel.blocks import Rates
from ..kernel.tangent_rates import add_term, are_finite, choose_bases, fill_nudged_copies, move_along, note_drained
from ..model.coefficients import Coefficient
from ..model.survey import Survey
from ..support.arrays import Array, Range
from ..support.formulas import Formula, place_of
from .quadrature import EXACT, Quadrature
from .shells import Shells
from .tangents import edges_near


class Production:
    """Many rates hold only for u ≥ 0: u/(K + u) has a pole just below, and √u ends. A step may overshoot that.

    So below 0 the rates go on along their tangents, for a species that nothing has yet been seen to take below 0.
    """

    def __init__(self, survey: Survey, shells: Sequence[Shells]) -> None:
        by_speed = sorted(
            ((survey.speeds(term).max(axis=1), term) for term in survey.terms), key=lambda at: -at[0].max()
        )
        speeds, terms = [speed for speed, _ in by_speed], [term for _, term in by_speed]
        self.directions, shares = _directions([term.changes for term in terms], speeds, len(survey.names))
        self._terms = [_InCells(term.rate, shells[term.rate.layer], each) for term, each in zip(terms, shares)]
        read = [species for term in self._terms for species in term.reads.values()]
        self.reads_values = bool(read)
        self.stays_positive = np.isin(np.arange(len(survey.names)), read)
        self.complaint, self.error = "", None  # about the last values for which a rate had none

    def at(self, t: float, u: Array, data: Sequence[Range]) -> Rates | None:
        """`u` has a row for each species. None where a rate has no value."""
        base, nudges = np.empty(u.shape), np.empty(u.shape)
        choose_bases(u, self.stays_positive, base, nudges)
        found, is_sound = self._tangents(t, u, base, nudges)
        if not is_sound:  # perhaps by an overshoot of the data
            is_broken = ~np.isfinite(found.rates.sum(axis=0) + found.slopes.sum(axis=(0, 1)))
            base = np.array([edges_near(row, is_broken, each) for row, each in zip(base, data)])
            found, is_sound = self._tangents(t, u, base, nudges)
        if note_drained(self.directions, found.rates, base, self.stays_positive):
            return self.at(t, u, data)
        return found if move_along(found.rates, found.slopes, base, u) else None

    def passed_over(self, t: float, starts: Array, stops: Array) -> Array | None:
        """What is made in a unit of time, on average between two values, by parts of a rate too narrow to be met."""
        found = None
        for term in self._terms:
            for name in term.reads:
                if (missed := term.passed_over(t, starts, stops, name)) is not None:
                    found = np.zeros_like(starts) if found is None else found
                    found[:, term.cells] += np.outer(self.directions @ term.shares, missed)
        return found

    def _tangents(self, t: float, u: Array, base: Array, nudges: Array) -> tuple[Rates, bool]:
        """And whether each function had a value throughout."""
        (species, count), cells, is_sound = self.directions.shape, base.shape[1], True
        made = Rates(self.directions, np.zeros((count, cells)), np.zeros((count, species, cells)))
        for term in self._terms:
            if not term.add_to(made, t, u, base, nudges):
                is_sound = False
                self._complain(term.formula, term.arguments(t, base))
        return made, is_sound

    def _complain(self, formula: Formula, values: dict[str, Any]) -> None:
        if not (is_finite := np.isfinite(formula(values))).all():
            at = int(is_finite.argmin())
            self.complaint = f"{formula.name} {formula.outcome(values, at)} at {place_of(values, at)}."
            self.error = formula.error  # type: ignore[assignment]


class _InCells:
    """One source or reaction, over the cells of one layer."""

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
        thresholds, species = self._thresholds[name], self.reads[name]
        thresholds.cover(stops[species, self.cells])
        if len(thresholds.cuts) < 2:
            return None
        start, stop = starts[species, self._owners], stops[species, self._owners]
        chosen = np.flatnonzero(abs(thresholds.cuts.searchsorted(start) - thresholds.cuts.searchsorted(stop)) > 1)
        if not len(chosen):
            return None
        values, missed = self.arguments(t, stops), np.zeros(len(start))
        for sign, marks in ((1, thresholds.marks), (-1, np.zeros(0))):
            points = Quadrature.over_values(start[chosen], stop[chosen], marks)
            others = {key: each if key == "t" else each[chosen[points.owners]] for key, each in values.items()}
            rates = self.formula(others | {name: points.x})
            missed[chosen] += sign * points.means(np.where(np.isfinite(rates), rates, 0.0))
        return self._by_cell(missed)


def _directions(changes: list[Array], speeds: list[Array], species: int) -> tuple[Array, list[Array]]:
    """Directions that span all changes, as columns, and each change's share of them. The fastest come first.

    Each direction is taken out of all later ones, by the species that it changes fastest. Two reactions that undo each
    other, or that feed and drain a short-lived species, then cancel in a rate, where their rounding costs no mass.
    """
    kept: list[tuple[Array, int]] = []
    shares = []
    for rest, speed in zip(changes, speeds):
        share = []
        for direction, pivot in kept:
            share.append(rest[pivot] / direction[pivot])
            taken = share[-1] * direction
            rest = np.where(abs(rest - taken) > 1e-13 * abs(rest), rest - taken, 0.0)
        if rest.any():
            kept.append((rest, int(np.where(rest != 0, speed, -1.0).argmax())))
            share.append(1.0)
        shares.append(share)
    directions = np.array([direction for direction, _ in kept]).reshape(len(kept), species).T.copy()
    return directions, [np.pad(np.array(share), (0, len(kept) - len(share))) for share in shares]
