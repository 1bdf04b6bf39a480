"""One source or reaction over the cells of one layer: its rates and their slopes."""

from typing import Any

import numpy as np

from ..kernel.blocks import Rates
from ..kernel.tangent_rates import add_term, are_finite, fill_nudged_copies
from ..model.coefficients import Coefficient
from ..support.arrays import Array
from .quadrature import EXACT, Quadrature
from .shells import Shells


class TermInCells:
    def __init__(self, rate: Coefficient, strip: Shells, shares: Array) -> None:
        self.formula, self.shares, self.cells = rate.formula(), shares, slice(strip.start, strip.stop)
        self.reads = {name: species for name, species in rate.reads.items() if name in self.formula.names}
        self._read = np.array(list(self.reads.values()), int)
        is_fixed = set(self.formula.names) <= {"x"}
        # Each x stands for a volume in the cell that owns it.
        self._x, self.owners, self._volumes = strip.x(), np.arange(strip.start, strip.stop), strip.volumes
        if "x" in self.formula.names:
            faces, cuts = strip.faces, rate.findings.cuts
            points = strip.by_volume(Quadrature.of(faces, cuts, EXACT) if is_fixed else Quadrature.quick(faces, cuts))
            self._x, self.owners = points.x, strip.start + points.owners
            self._volumes = strip.volumes[points.owners] * points.weights
        self._copies_of_x = np.tile(self._x, len(self.reads) + 1)
        self._fixed = self.by_cell(self._at_copies(0.0, ())) if is_fixed else None

    def arguments(self, t: float, u: Array) -> dict[str, Any]:
        return {"x": self._x, "t": t} | {name: u[species, self.owners] for name, species in self.reads.items()}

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
        add_term(found, self._read, self.owners, self._volumes, self.shares, u, nudges, made.rates, made.slopes)
        return is_finite

    def _found(self, t: float, base: Array, nudges: Array) -> Array:
        """One call of the function serves for the rates and all their slopes."""
        copies = np.empty((len(self._read), len(self._copies_of_x)))
        fill_nudged_copies(base, nudges, self._read, self.owners, copies)
        return self._at_copies(t, copies)

    def _at_copies(self, t: float, copies: Any) -> Array:
        found = self.formula(dict(zip(self.reads, copies), x=self._copies_of_x, t=t))
        return found if len(found) > 1 else np.full(len(self._copies_of_x), found.item())

    def by_cell(self, rates: Array) -> Array:
        """What is made in each whole cell, from the rates at each x."""
        return np.asarray(np.bincount(self.owners - self.cells.start, self._volumes * rates), float)
