"""A function of several arguments along straight lines, sampled ever more closely where it is rough.

A pole or a dip shows from afar by its tails, however narrow it is. An eighth difference finds them, as it all but
removes what is smooth.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, Indices
from .formulas import Formula

PIECE = 8  # gaps between samples, which one eighth difference spans
_EIGHTH_DIFFERENCE = np.array([1.0, -8, 28, -56, 70, -56, 28, -8, 1])
_CLOSER, _ZOOMS = 8, 14  # which go from a thousandth of a line down to its rounding
_SMOOTH = 1e-11  # of the values
_NEGLIGIBLE = 1e-6  # of the largest value on any line
_EARLY_ZOOMS, _STANDS_OUT = 3, 1e5  # in those, a spike is so many times rougher than what lies around it
_SPIKE = 0.1  # of the values
_ROUNDING = 1e-13  # of an argument, as the eighth difference magnifies it


class RoughSpots(NamedTuple):
    lines: Indices  # that have any
    marks: Array  # between which the function is smooth
    has_a_spike: bool  # up or down, that the first samples missed. A pole is one


class Lines:
    """They lie on one scale, where line k goes from 2k to 2k + 1."""

    def __init__(self, formula: Formula, starts: Array, stops: Array) -> None:
        """Both have a row for each argument, and a column for each line."""
        self._formula, self._starts, self._changes = formula, starts, stops - starts

    def at(self, places: Array) -> Array:
        """On that scale. It is 0 where the function has no value."""
        owners = (places // 2).astype(int)
        return self._values(self._arguments(owners, places - 2 * owners))

    def rough_spots(self, pieces: Indices) -> RoughSpots:
        """Each line is first cut into so many pieces. One that is smooth throughout gets no marks."""
        owners = np.repeat(np.arange(len(pieces)), pieces)
        widths = 1 / pieces[owners]
        firsts = widths * (np.arange(len(owners)) - (np.cumsum(pieces) - pieces)[owners])
        shares, values = self._sampled(owners, firsts, widths, PIECE)
        lows, highs, sizes = values.min(axis=1), values.max(axis=1), abs(values).max(axis=1)
        rounding = np.minimum(*(self._rounding(owners, shares[:, end], values[:, end]) for end in (0, -1)))
        floors = _SMOOTH * (sizes + _NEGLIGIBLE * sizes.max()) + rounding
        rough = np.flatnonzero(abs(values @ _EIGHTH_DIFFERENCE) > floors)
        on_rough_lines = np.isin(owners, owners[rough])
        marks = [_marks(owners[on_rough_lines], shares[on_rough_lines])]

        # Each rough piece is sampled more closely, and then shrinks to its roughest nine samples.
        stands_alone, has_a_spike = np.ones(len(owners), bool), False
        for zoom in range(_ZOOMS):
            if not len(rough):
                break
            shares, values = self._sampled(owners[rough], firsts[rough], widths[rough], _CLOSER * PIECE)
            marks.append(_marks(owners[rough], shares[:, ::4]))
            roughness = abs(sliding_window_view(values, PIECE + 1, axis=1) @ _EIGHTH_DIFFERENCE) - floors[rough, None]
            if zoom < _EARLY_ZOOMS:  # where digits cancel, as in (exp(u) − 1 − u)/u², it is rough all around
                stands_alone[rough] &= roughness.max(axis=1) > _STANDS_OUT * np.median(roughness, axis=1)
            beyond = np.maximum(values.max(axis=1) - highs[rough], lows[rough] - values.min(axis=1))
            has_a_spike |= bool((stands_alone[rough] & (beyond > _SPIKE * sizes[rough])).any())
            firsts[rough] = shares[np.arange(len(rough)), roughness.argmax(axis=1)]
            widths[rough] /= _CLOSER
            rough = rough[roughness.max(axis=1) > 0]
        return RoughSpots(np.unique(owners[on_rough_lines]), np.unique(np.concatenate(marks)), has_a_spike)

    def _sampled(self, owners: Indices, firsts: Array, widths: Array, gaps: int) -> tuple[Array, Array]:
        """The shares and the values, with a row for each piece."""
        shares = firsts[:, None] + widths[:, None] * (np.arange(gaps + 1) / gaps)
        values = self._values(self._arguments(owners.repeat(gaps + 1), shares.ravel()))
        return shares, values.reshape(shares.shape)

    def _rounding(self, owners: Indices, shares: Array, values: Array) -> Array:
        """What that of the arguments makes of these values. A rate at its equilibrium is nothing else."""
        arguments = self._arguments(owners, shares)
        nudges = 1 + _ROUNDING * np.eye(len(arguments))
        return np.sum([abs(self._values(arguments * each[:, None]) - values) for each in nudges], axis=0)

    def _arguments(self, owners: Indices, shares: Array) -> Array:
        return self._starts.take(owners, axis=1) + shares * self._changes.take(owners, axis=1)

    def _values(self, arguments: Array) -> Array:
        found = self._formula(dict(zip(self._formula.names, arguments)))
        return np.where(np.isfinite(found), found, 0.0)


def _marks(owners: Indices, shares: Array) -> Array:
    return (2 * owners[:, None] + shares).ravel()
