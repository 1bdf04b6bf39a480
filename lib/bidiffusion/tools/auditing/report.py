"""`audit`, and its report."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...support import checks
from ...support.arrays import Array
from ...support.memory import fits_in_memory
from .growth import growth
from .leaks import predicting_cells, sources
from .probes import PROBES, Subject, rms, without
from .rounding import allowance
from .sizes import cell_by_cell, confirmed, rescaled_between


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """What `audit` found. Printed, it says so in words.

    conserves        whether Σ sizes × u is kept, up to round-off
    leaks            the fewest indices that explain the fault
    conserved_sizes  sizes that the step does conserve, scaled to match most of the given ones, or None
    stable           whether no small disturbance grows
    """

    conserves: bool
    leaks: list[int]
    conserved_sizes: Array | None
    stable: bool
    _sizes: Array
    _excused: int  # cells at each end

    def __repr__(self) -> str:
        if self.conserves:
            ends = f", apart from what enters or leaves the outer {self._excused} cells" if self._excused else ""
            lines = [f"The step conserves mass to round-off{ends}."]
        else:
            place = f"It leaks at {_listed(self.leaks)}." if self.leaks else "No cell stands out as the cause."
            lines = [f"The step does not conserve mass. {place}", self._other_sum()]
        lines.append("It is stable." if self.stable else "It is unstable: some small disturbance grows at every step.")
        return "\n".join(lines)

    def _other_sum(self) -> str:
        if self.conserved_sizes is None:
            return "No other cell sizes were found that it conserves."
        factors = np.array([f"{new / old:.4g}" if old else "" for new, old in zip(self.conserved_sizes, self._sizes)])
        changes = [
            f"{_listed(np.flatnonzero(factors == factor).tolist())} by {factor}"
            for factor in list(dict.fromkeys(factors))[:6]
            if factor not in ("", "1")
        ]
        if not 0 < len(changes) < 5 or (self.conserved_sizes[self._sizes == 0] != 0).any():
            return "It conserves the sum with other cell sizes: see .conserved_sizes."
        return f"It conserves another sum, with the size multiplied at {'; at '.join(changes)}."


def audit(step: Callable[[Array], Any], sizes: Any, *, around: Any = 1.0, open_ends: bool = False) -> Report:
    """Test whether `step(u) -> u` conserves the mass Σ sizes × u, and whether it is stable.

    step       one time step. It may be nonlinear, work in place or return a list, but must depend on u alone
    sizes      the size of each cell, times its capacity. 0 marks an entry of u that holds no mass
    around     a typical value, or one for each cell. The step is tried on states within a quarter of it
    open_ends  excuse what crosses the two ends
    """
    given, typical = _checked(step, sizes, around)
    checks.instance("open_ends", open_ends, bool | np.bool_, "True or False")
    subject = Subject(step, typical, open_ends)
    probes = subject.probe(subject.centre, 1.0)
    subject.check_no_memory()
    excused = subject.excused(probes)
    unit = given.max()  # so that no square overflows
    sizes = given / unit
    allowed, defects = allowance(subject, probes, sizes), probes.defects(sizes)
    tolerance, stable = allowed.scatter, bool(growth(subject, sizes) <= 1 + 1e-6)

    if rms(without(excused, defects)) <= tolerance:
        drifts = not open_ends and abs(defects.mean()) > allowed.mean
        leaks = sources(subject, sizes, allowed) if drifts or open_ends else []
        conserves = not drifts and not leaks
        return Report(conserves, leaks, given if conserves else None, stable, given, subject.held)

    if few := predicting_cells(subject, probes, sizes, tolerance):
        leaks = few
        found = confirmed(rescaled_between(few, subject, probes, sizes, tolerance), subject, probes, sizes, allowed)
    else:
        leaks, found = cell_by_cell(subject, probes.before[np.argmax(abs(defects))], sizes, tolerance)
        if (found := confirmed(found, subject, probes, sizes, allowed)) is not None:
            leaks = min(leaks, np.flatnonzero(abs(found - sizes) > 1e-6 * sizes).tolist() or leaks, key=len)
    return Report(False, leaks, None if found is None else found * unit, stable, given, subject.held)


def _checked(step: Any, sizes: Any, around: Any) -> tuple[Array, Array]:
    if not callable(step):
        raise TypeError(f"step must be a function from u to the next u, got {type(step).__name__}. Don't call it.")
    sizes, around = checks.finite_array("sizes", sizes), checks.finite_array("around", around)
    if sizes.ndim != 1 or len(sizes) < 2:
        raise ValueError(
            f"sizes must be a flat list for two cells or more, got shape {sizes.shape}. Use np.full(n, dx)."
        )
    if sizes.min() < 0 or not sizes.any():
        raise ValueError(f"sizes must be positive, or 0 where an entry holds no mass, got {sizes.min():g}.")
    if around.shape not in ((), sizes.shape):
        raise ValueError(
            f"around must be a number, or one for each of the {len(sizes)} cells, got shape {around.shape}."
        )
    fits_in_memory(12 * PROBES * len(sizes), f"the probes of {len(sizes)} cells")
    return sizes, np.broadcast_to(around, sizes.shape)


def _listed(cells: list[int]) -> str:
    runs = np.split(cells, np.flatnonzero(np.diff(cells) > 1) + 1)
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    more = f", ... ({len(cells)} in all)" if len(parts) > 8 else ""
    return f"{'index' if len(cells) == 1 else 'indices'} {', '.join(parts[:8])}{more}"
