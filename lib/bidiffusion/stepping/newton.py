"""One implicit stage: solve   sizes × (change − known) = h × (flux in − flux out at u + change)   for the change."""

import math
from typing import NamedTuple

import numpy as np

from ..discrete.balance import Balance
from ..kernel.elimination import Faces, Factors, correct, factor, substitute
from ..support.arrays import Array, Pair, Range
from .tolerance import Tolerance

_MOST_ITERATIONS = 60
_ACCURACY = 0.03  # of the step's tolerance. The mass is kept wherever the iteration stops
_UNDAMPED = 4  # iterations
_REFINEMENTS = 3


class Stage(NamedTuple):
    change: Array
    faces: Faces  # with the fluxes that bring about exactly this change


class Newton:
    def __init__(self, balance: Balance, tolerance: Tolerance, data: Range) -> None:
        self._balance, self._tolerance, self._data = balance, tolerance, data
        self._factors = Factors(*np.empty((3, len(balance.sizes))))
        self._factored_for = math.nan  # the h of a linear problem
        self._correction = np.empty(len(balance.sizes))

    def solve(self, outside: Pair, u: Array, known: Array, h: float, guess: Array) -> Stage | None:
        """None if it doesn't converge."""
        balance, correction = self._balance, self._correction
        change, previous = guess, math.inf
        for iteration in range(_MOST_ITERATIONS):
            values = u + change
            faces = balance.faces(outside, values, self._data)
            if faces is None and iteration == 0:
                return None
            if faces is None:  # the last correction left a law's domain: take half of it back
                correction /= 2
                change = change - correction
                continue
            if balance.laws or h != self._factored_for:
                factor(balance.sizes, faces, h, self._factors)
                self._factored_for = h
            moved = correct(balance.sizes, faces, h, self._factors, values, change - known, correction)
            if math.isnan(moved):
                return None
            corrected = change + correction
            # The mass is rounded in proportion to the amounts moved, so a large move is refined even if it is linear.
            rounded_well = moved <= 1 or iteration >= _REFINEMENTS
            size = self._tolerance.ratio(correction, corrected) if balance.laws else 0.0
            # A law's first correction says nothing: where its slope is vertical, that is tiny however far the answer.
            converged = not balance.laws or (iteration > 0 and size <= _ACCURACY)
            if rounded_well and converged:
                return Stage(corrected, faces)
            if iteration >= _UNDAMPED and size > previous / 2:  # it swings about the answer
                correction /= 2
                corrected = change + correction
            change, previous = corrected, size
        return None

    def respond(self, amounts: Array) -> Array:
        """The change that these amounts would make in the last stage. It works in place."""
        substitute(self._factors, amounts)
        return amounts
