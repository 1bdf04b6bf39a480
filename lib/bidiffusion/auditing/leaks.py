"""Where a step leaks: the fewest cells whose old and new values predict the mass that it gains."""

import numpy as np

from ..checks import Array
from .probes import Probes, Subject, rms, without

_MOST_CELLS = 24  # that the probes can pin down


def predicting_cells(subject: Subject, probes: Probes, sizes: Array, tolerance: float) -> list[int] | None:
    """None if no few cells explain the defects."""
    found = _fewest(subject, probes, sizes, tolerance)
    if found is None:  # A nonlinear leak is linear in ripples so small that their squares drown in round-off.
        defects = probes.defects(sizes)
        strength = np.sqrt(tolerance / 2 / defects.std())
        worst = probes.before[np.argmax(abs(defects))]
        found = _fewest(subject, subject.probe(worst, min(strength, 0.5)), sizes, tolerance) or None
    return found


def sources(subject: Subject, sizes: Array, tolerance: float) -> list[int]:
    """Cells that gain mass from nowhere in a level state: the peaks of each patch that changes, if it gains overall."""
    level = np.full(subject.cells, subject.centre.mean())
    gains = (subject(level) - level) * sizes
    changed, found = np.flatnonzero(abs(gains) > tolerance / 4), []
    for patch in np.split(changed, np.flatnonzero(np.diff(changed) > 4) + 1) if len(changed) else ():
        at_an_open_end = patch[0] < subject.held or patch[-1] >= subject.cells - subject.held
        if not at_an_open_end and abs(gains[patch].sum()) > 4 * tolerance * np.sqrt(subject.cells):
            height = np.pad(abs(gains[patch]), 1)
            peaks = height[1:-1] >= np.maximum(0.999999 * np.maximum(height[:-2], height[2:]), 1e-3 * height.max())
            found += patch[peaks].tolist()
    return found


def _fewest(subject: Subject, probes: Probes, sizes: Array, tolerance: float) -> list[int] | None:
    excused = subject.excused(probes)
    defects = without(excused, probes.defects(sizes))
    old, new = (_unit(without(excused, values), 1e-14 * subject.amplitude) for values in probes)

    def span(cells: list[int]) -> Array:
        basis, strengths, _ = np.linalg.svd(np.hstack([old[:, cells], new[:, cells]]), full_matrices=False)
        return basis[:, strengths > 1e-13]

    def enough(cells: list[int]) -> bool:
        return rms(without(span(cells), defects)) <= tolerance

    def best_addition(cells: list[int], among: range) -> list[int]:
        basis = span(cells)
        rest, first = without(basis, defects), _unit(without(basis, old[:, among]), 1e-12)
        second = without(basis, new[:, among])
        second = _unit(second - first * (first * second).sum(axis=0), 1e-12)
        return [*cells, among[np.argmax((rest @ first) ** 2 + (rest @ second) ** 2)]]

    cells: list[int] = []
    while not enough(cells):
        if len(cells) == _MOST_CELLS:
            return None
        cells = best_addition(cells, range(subject.cells))

    # A greedy choice takes detours. Drop each cell that isn't needed, and swap two for one where that will do.
    def shorter(cells: list[int]) -> list[int] | None:
        for cell in cells:
            if enough(others := [each for each in cells if each != cell]):
                return others
        for pair in zip(cells, cells[1:]):
            if enough(swapped := best_addition([c for c in cells if c not in pair], range(pair[0], pair[1] + 1))):
                return swapped
        return None

    while fewer := shorter(sorted(cells)):
        cells = fewer
    return sorted(cells)


def _unit(columns: Array, negligible: Array | float) -> Array:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > negligible, lengths, np.inf)
