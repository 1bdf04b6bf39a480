"""Which sum a step conserves, if not the mass."""

import numpy as np

from ...support.arrays import Array
from .probes import PROBES, Probes, Subject, rms, without
from .rounding import Allowance

_MOST_ENTRIES = 5e6  # of a Jacobian


def rescaled_between(leaks: list[int], subject: Subject, probes: Probes, sizes: Array, tolerance: float) -> Array:
    """The best sizes that are free at each leak, and a multiple of the given ones between two leaks."""
    free = np.union1d(leaks, np.flatnonzero(sizes == 0)[: PROBES // 8]).astype(int)
    starts = np.setdiff1d(np.union1d([0, *free], free + 1), [subject.cells])
    shapes = sizes.copy()
    shapes[free] = np.where(sizes[free] > 0, sizes[free], sizes.mean())
    changes = np.add.reduceat((probes.after - probes.before) * shapes, starts, axis=1)
    _, strengths, directions = np.linalg.svd(without(subject.excused(probes), changes), full_matrices=False)
    conserved = directions[strengths <= max(4 * tolerance * np.sqrt(PROBES), strengths[-1])]
    factors = conserved.T @ (conserved @ (sizes[starts] > 0))  # of all that are conserved, the nearest to the given
    return shapes * np.repeat(factors, np.diff([*starts, subject.cells]))


def cell_by_cell(subject: Subject, u: Array, sizes: Array, tolerance: float) -> tuple[list[int], Array | None]:
    """For leaks in many places: the cells whose value moves the defect, and sizes from the Jacobian of the step."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    base, leaks, entries = subject(u) - u, [], 0
    rows, values = [], []
    inner = range(subject.held, subject.cells - subject.held)
    for cell in inner:
        moved = u.copy()
        moved[cell] += subject.amplitude[cell] / 4
        response = subject(moved) - moved - base
        if abs(response @ sizes) > tolerance:
            leaks.append(cell)
        if entries <= _MOST_ENTRIES:
            rows.append(np.flatnonzero(abs(response) > 1e-16 * subject.amplitude))
            values.append(response[rows[-1]] / subject.amplitude[cell])
            entries += len(rows[-1])
    if entries > _MOST_ENTRIES or subject.held:
        return leaks, None
    # Each row says that its cell doesn't move the sum. One follows from the others, and gives way to fix the scale.
    anchor = int(np.argmax(sizes))
    rows[anchor], values[anchor] = np.array([anchor]), np.ones(1)
    matrix = sparse.csr_array((np.concatenate(values), np.concatenate(rows), np.cumsum([0, *map(len, rows)])))
    try:
        return leaks, splu(matrix.tocsc()).solve(np.where(np.arange(subject.cells) == anchor, sizes[anchor], 0.0))
    except (RuntimeError, ValueError):  # singular
        return leaks, None


def confirmed(found: Array | None, subject: Subject, probes: Probes, sizes: Array, allowed: Allowance) -> Array | None:
    """The sizes scaled to match most of the given ones, if the step conserves them far better than those."""
    if found is None:
        return None
    ratios = np.sort(found[sizes > 0] / sizes[sizes > 0])
    ratios = ratios[abs(ratios) > 1e-9 * abs(ratios).max()]
    if len(ratios) <= np.count_nonzero(sizes) / 2:  # such as the value of a fixed end: constant, but no mass
        return None
    alike = np.split(ratios, np.flatnonzero(np.diff(ratios) > 1e-7 * abs(ratios[1:])) + 1)
    found = found / np.median(max(alike, key=len))
    defects = probes.defects(found)
    scatter, mean = np.array(allowed) * max(rms(found) / rms(sizes), 1.0) + 1e-9 * rms(probes.defects(sizes))
    level = subject.held or abs(defects.mean()) <= mean
    return found if level and rms(without(subject.excused(probes), defects)) <= scatter else None
