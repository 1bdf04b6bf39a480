"""What `audit` has found, and how it says so."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Array
from .growth import Growth


class Finding(NamedTuple):
    conserves: bool | None
    leak: float | None = None
    leaks: Sequence[int] = ()
    conserved_sizes: Array | None = None  # flat, with the largest given size as their unit
    doubt: str = ""


@dataclass(frozen=True, repr=False, eq=False)
class AuditReport:
    """What `audit` returns. Printed, it gives the verdict in words.

    Attributes
    ----------
    conserves : bool or None
        Whether Σ sizes × u is kept, up to the round-off of your step. None means that the audit can't tell, and the
        printed report then says how to find out.
    leaks : list
        The fewest indices that explain the fault. In several dimensions, each is a tuple such as `(i, j)`.
    conserved_sizes : array or None
        Sizes that the step does conserve, scaled to match most of the given ones, if any were found.
    stable : bool or None
        Whether `growth` is 1 + 1e-6 or less, and `amplification` 10 or less. None means that it can't tell.
    leak : float or None
        The largest change of the mass in a step, over the mass. With `open_ends`, it is only the part that the ends
        can't explain, or None.
    growth : float
        The spectral radius near `around`: the most by which a step multiplies a small disturbance, in the long run. If
        one grows over tenfold and then decays, it is the mean factor of the steps in which it grows.
    amplification : float
        The most that a small disturbance was found to grow, in any number of steps. The search stops near 1e30.

    Examples
    --------
    >>> def step(u):
    ...     return u + 0.4 * np.diff(np.pad(u, 1, mode="reflect"), 2)
    >>> report = bd.audit(step, sizes=np.full(50, 0.02))
    >>> report.conserves, report.leaks
    (False, [0, 49])
    """

    conserves: bool | None
    leaks: list[Any]
    conserved_sizes: Array | None
    stable: bool | None
    leak: float | None
    growth: float
    amplification: float
    _text: str

    @classmethod
    def of(cls, finding: Finding, growth: Growth, sizes: Array, excused: Any) -> "AuditReport":
        other = None if finding.conserved_sizes is None else finding.conserved_sizes.reshape(sizes.shape) * sizes.max()
        text = f"{_of_the_mass(finding, other, sizes, excused)}\n{_of_the_growth(growth)}"
        leaks, kept = _places(finding.leaks, sizes), sizes if finding.conserves else other
        return cls(
            finding.conserves, leaks, kept, growth.is_stable, finding.leak, growth.factor, growth.amplification, text
        )

    def __repr__(self) -> str:
        return self._text


def _of_the_mass(finding: Finding, other: Array | None, sizes: Array, excused: Any) -> str:
    change = f"by up to {finding.leak or 0:.2g} of itself in a step"
    if len(excused):
        change = f"by {finding.leak or 0:.2g} of itself or more in a step, beyond what the two ends of u explain"
    if finding.conserves is None:
        size = f" The mass changes {change}." if finding.leak else ""
        return f"The audit can't tell whether the step conserves mass.{size}\n{finding.doubt}"
    if finding.conserves:
        bound = 10.0 ** math.ceil(math.log10(max(finding.leak or 0, 1e-14)))  # its digits differ between machines
        apart = f" That is apart from what enters or leaves at {_listed(excused, sizes)}." if len(excused) else ""
        return f"The step conserves mass to round-off: to {bound:.0e} of it in a step.{apart}"
    lead = "It leaks at" if len(finding.leaks) <= 8 else "The leak depends on the values at"
    place = f"{lead} {_listed(finding.leaks, sizes)}." if finding.leaks else "No cell stands out as the cause."
    if other is not None and not finding.leaks and other[sizes == 0].any():
        place = "That is mass in transit, in entries of size 0."
    return f"The step does not conserve mass: it changes {change}. {place}\n{_of_another_sum(other, sizes)}"


def _of_another_sum(other: Array | None, sizes: Array) -> str:
    if other is None:
        return "No other cell sizes were found that it conserves."
    factors = np.array([f"{new / old:.4g}" if old else "1" for new, old in zip(other.flat, sizes.flat)])
    kinds = [factor for factor in dict.fromkeys(factors) if factor != "1"]
    if not 0 < len(kinds) < 5 or other[sizes == 0].any():
        return "It conserves the sum with other cell sizes: see .conserved_sizes."
    changes = [f"{_listed(np.flatnonzero(factors == factor), sizes)} by {factor}" for factor in kinds]
    return f"It conserves another sum, with the size multiplied at {'; at '.join(changes)}."


def _of_the_growth(growth: Growth) -> str:
    found = f"a step multiplies a small disturbance by up to {growth.factor:.7g}"
    if growth.amplification > 2:
        found = (
            f"a small disturbance can grow {growth.amplification:.2g}-fold by step {growth.steps}. "
            f"The growth factor of a step is {growth.factor:.7g}"
        )
    if growth.is_stable is None:
        return f"The audit can't tell whether it is stable: {found}. {growth.doubt}"
    return f"It is {'stable' if growth.is_stable else 'unstable'}: {found}."


def _places(cells: Any, sizes: Array) -> list[Any]:
    return [int(cell) if sizes.ndim == 1 else tuple(map(int, np.unravel_index(cell, sizes.shape))) for cell in cells]


def _listed(cells: Any, sizes: Array) -> str:
    """With runs along the last axis shortened."""
    breaks = (np.diff(cells) > 1) | (np.asarray(cells)[1:] % sizes.shape[-1] == 0)
    runs = [_places(run, sizes) for run in np.split(cells, np.flatnonzero(breaks) + 1)]
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    more = f", ... ({len(cells)} in all)" if len(parts) > 8 else ""
    return f"{'index' if len(cells) == 1 else 'indices'} {', '.join(parts[:8])}{more}"
