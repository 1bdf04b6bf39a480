"""What the sources and the reactions make in each cell, and how that changes with the values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernel.blocks import Rates
from ..kernel.tangent_rates import choose_bases, move_along, note_drained
from ..model.survey import Survey
from ..support.arrays import Array, Range
from ..support.formulas import Formula, place_of
from .passages import Passages, Way
from .shells import Shells
from .tangents import edges_near
from .terms import TermInCells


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
        self._terms = [TermInCells(term.rate, shells[term.rate.layer], each) for term, each in zip(terms, shares)]
        self._passages = [
            Passages(in_cells, term.rate, shells[term.rate.layer].edges)
            for in_cells, term in zip(self._terms, terms)
            if in_cells.reads
        ]
        read = [species for term in self._terms for species in term.reads.values()]
        self.reads_values = bool(read)
        self.stays_positive = np.isin(np.arange(len(survey.names)), read)
        self.complaint, self.error = "", None  # about the last values for which a rate had none

    @property
    def blocker(self) -> str:
        """The name of a rate that a step has tried to pass through, if there is one."""
        return next((each.term.formula.name for each in self._passages if each.has_blocked), "")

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

    def passed_over(self, way: Way) -> Array | None:
        """What is made in a unit of time, on average on the way, by parts of a rate too narrow to be met."""
        found = None
        for passages in self._passages:
            passages.follow(way.stops, self.stays_positive)
            if (missed := passages.missed(way)) is not None:
                found = np.zeros_like(way.starts) if found is None else found
                found[:, passages.term.cells] += np.outer(self.directions @ passages.term.shares, missed)
        return found

    def blocks_the_way(self, way: Way, gains: Array) -> bool:
        """Whether a rate carries a value through a narrow range in which it turns back, as before the pole of
        (1 − u)/(K + 1 − u). The true value stops there. `gains` has what the cells take in, in a unit of time.
        """
        floors = np.where(self.stays_positive, 0.0, -np.inf)[:, None]  # below which the tangents stand in
        way = way._replace(starts=np.maximum(way.starts, floors), stops=np.maximum(way.stops, floors))
        return any(each.block(way, self.directions @ each.term.shares, gains) for each in self._passages)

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
