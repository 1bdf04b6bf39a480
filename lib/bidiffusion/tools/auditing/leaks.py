"""Where a step leaks: the fewest cells whose old and new values predict the mass that it gains."""

from itertools import combinations
from typing import Any

import numpy as np

from ...support.arrays import Array
from .probes import Probes, Subject, rms, without
from .rounding import Allowance

_MOST_CELLS = 40  # that the probes can pin down
_NEGLIGIBLE = 1e-13  # the length of a column of values that holds only their rounding


def predicting_cells(subject: Subject, probes: Probes, sizes: Array, tolerance: float) -> list[int] | None:
    """None if no few cells explain the defects."""
    found = _fewest(subject, probes, sizes, tolerance)
    if found is None:  # A nonlinear leak is linear in ripples so small that their squares drown in round-off.
        defects = probes.defects(sizes)
        strength = np.sqrt(tolerance / 2 / defects.std())
        worst = probes.before[np.argmax(abs(defects))]
        found = _fewest(subject, subject.probe(worst, min(strength, 0.5)), sizes, tolerance) or None
    return found


def sources(subject: Subject, sizes: Array, allowed: Allowance) -> list[int]:
    """Cells that gain mass from nowhere in a level state: the peaks of each patch that changes, if it gains overall."""
    level = np.full(subject.cells, subject.centre.mean())
    gains = (subject(level) - level) * sizes
    found = []
    for patch in _patches(np.flatnonzero(abs(gains) > allowed.scatter / 4)):
        at_an_open_end = patch[0] < subject.held or patch[-1] >= subject.cells - subject.held
        if not at_an_open_end and abs(gains[patch].sum()) > 4 * allowed.mean:
            height = np.pad(abs(gains[patch]), 1)
            peaks = height[1:-1] >= np.maximum(0.999999 * np.maximum(height[:-2], height[2:]), 1e-3 * height.max())
            found += np.array(patch)[peaks].tolist()
    return found


def _fewest(subject: Subject, probes: Probes, sizes: Array, tolerance: float) -> list[int] | None:
    excused = subject.excused(probes)
    defects = without(excused, probes.defects(sizes))
    old, new = (without(excused, values / subject.amplitude) for values in probes)
    cells: list[int] = []
    while rms(rest := without(basis := _span(old[:, cells], new[:, cells]), defects)) > tolerance:
        if len(cells) >= _MOST_CELLS:
            return None
        face = _most_telling_face(rest, without(basis, old), without(basis, new))
        cells = sorted({*cells, face, face + 1})

    def plainest(patch: list[int], others: list[int]) -> list[int] | None:
        """The fewest cells that can stand in for a patch. Of as many, those that need just one kind of value."""
        basis = _span(old[:, others], new[:, others])
        near = range(max(patch[0] - 3, 0), min(patch[-1] + 4, subject.cells, patch[0] + 20))
        rest, before, after = (without(basis, values) for values in (defects, old[:, near], new[:, near]))
        for count in range(4):
            for kinds in ([after - before], [before], [after], [before, after]):
                choices = [list(choice) for choice in combinations(range(len(near)), count)]
                misfits = [rms(without(_span(*(kind[:, choice] for kind in kinds)), rest)) for choice in choices]
                if min(misfits) <= tolerance:
                    return [near[index] for index in choices[np.argmin(misfits)]]
        return None

    # A greedy choice takes detours, and a cell's new value tells of its neighbours too: so look again at each patch.
    for patch in _patches(np.array(cells)):
        others = [cell for cell in cells if cell not in patch]
        if (better := plainest(patch, others)) is None:
            return None
        cells = others + better
    return sorted(set(cells))


def _most_telling_face(defects: Array, old: Array, new: Array) -> int:
    """The left one of the two neighbours whose values predict the most. Cells go in pairs, as a flux needs both."""
    directions: list[Array] = []
    for columns in (old[:, :-1], old[:, 1:], new[:, :-1], new[:, 1:]):
        for earlier in directions:
            columns = columns - earlier * (earlier * columns).sum(axis=0)
        directions.append(_unit(columns))
    return int(np.argmax(sum((defects @ each) ** 2 for each in directions)))


def _patches(cells: Any) -> list[list[int]]:
    return [patch.tolist() for patch in np.split(cells, np.flatnonzero(np.diff(cells) > 4) + 1) if len(patch)]


def _span(*columns: Array) -> Array:
    basis, strengths, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
    return basis[:, strengths > _NEGLIGIBLE]


def _unit(columns: Array) -> Array:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > _NEGLIGIBLE, lengths, np.inf)
