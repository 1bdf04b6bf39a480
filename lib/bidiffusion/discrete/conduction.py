"""The conductance of each gap of a layer, from its D or its conductivity.

Along x, resistances add, so the mean is harmonic. Over u it is the plain mean, which is Kirchhoff's transform: the flux
is ∫ k du over the span. That lets a front enter a cell where k is still 0.
"""

from typing import Any

import numpy as np

from ..kernel.gaps import are_conductivities, fill_between, scale_columns, take_means
from ..model.coefficients import Medium
from ..support.arrays import Array, Range
from ..support.formulas import place_of
from .quadrature import EXACT, NODES, WEIGHTS, Quadrature
from .tangents import edges_near

FROM_LEFT, MEAN, FROM_RIGHT = range(3)  # the flux's slope with each value, and between them, flux over difference


class Conduction:
    def __init__(self, medium: Medium, knots: Array, spans: Array) -> None:
        """The gaps lie between the knots. `spans` has their resistances for a conductivity of 1."""
        self._formula, self._spans = medium.conduction.formula(), spans
        names, cuts = self._formula.names, medium.conduction.findings.cuts
        self.reads_u, self.varies = "u" in names, "u" in names or "t" in names
        self._thresholds = medium.conduction.findings.thresholds
        self.failure: ValueError | None = None  # why it last had no value
        self._points: Quadrature | None = None
        self._factor: Any = medium.usual.capacity if medium.is_diffusivity else 1.0
        if "x" in names or (medium.is_diffusivity and medium.capacity.varies):
            cuts = np.union1d(cuts, medium.capacity.cuts)
            self._points = Quadrature.quick(knots, cuts) if self.varies else Quadrature.of(knots, cuts, EXACT)
            self._factor = medium.capacity.at(self._points.x) if medium.is_diffusivity else 1.0
        self._scale: Any = None if self._points else self._factor / spans
        self._x = self._points.x if self._points else (knots[:-1] + knots[1:]) / 2
        self._x_of_nodes = np.tile(self._x, len(NODES)) if self.reads_u else None
        self.usual = medium.usual.conductivity / spans  # and the true ones, if they don't vary
        if not self.varies:
            found = self.at(0.0, knots, Range(0.0, 0.0))
            if found is None:
                raise self.failure from self._formula.error  # type: ignore[misc]
            self.usual = found[MEAN].copy()

    def at(self, t: float, u: Array, data: Range) -> Array | None:
        """The three rows, from the values on the knots. None where the function has no value, or a negative one."""
        if not self.reads_u:
            k = self._values({"x": self._x, "t": t}, data)
            return None if k is None else np.tile(self._over_the_gaps(k), (3, 1))
        nodes = np.empty(len(NODES) * (len(u) - 1))
        fill_between(u, NODES, nodes)
        if self._points:
            nodes = nodes.reshape(3, -1)[:, self._points.owners].ravel()
        k = self._values({"x": self._x_of_nodes, "t": t, "u": nodes}, data)
        if k is None:
            return None
        k = k.reshape(3, -1)
        take_means(k, WEIGHTS)
        if len(self._thresholds["u"].marks) and not self._mend_rough_gaps(t, u, data, k):
            return None
        if self._points:
            return np.array([self._over_the_gaps(row) for row in k])
        scale_columns(k, self._scale)
        return k

    def _mend_rough_gaps(self, t: float, u: Array, data: Range, k: Array) -> bool:
        """Three nodes aren't enough where a mark of the function lies between the two values."""
        left, right, marks = u[:-1], u[1:], self._thresholds["u"].marks
        if self._points:
            left, right = left[self._points.owners], right[self._points.owners]
        rough = np.flatnonzero(marks.searchsorted(left) != marks.searchsorted(right))
        if not len(rough):
            return True
        points = Quadrature.over_values(left[rough], right[rough], marks)
        found = self._values({"x": self._x[rough[points.owners]], "t": t, "u": points.x}, data)
        if found is None:
            return False
        k[FROM_LEFT, rough], k[FROM_RIGHT, rough] = points.at_starts_and_stops(found, left[rough] < right[rough])
        k[MEAN, rough] = points.means(found)
        return True

    def follow(self, u: Array) -> None:
        """The run has got to these values."""
        for thresholds in self._thresholds.values():
            thresholds.cover(u)

    def _over_the_gaps(self, k: Array) -> Array:
        if self._points:
            return 1 / self._points.means(1 / (k * self._factor)) / self._spans
        return k * self._scale

    def _values(self, arguments: dict, data: Range) -> Array | None:
        k = self._formula(arguments)
        if are_conductivities(k):
            return k
        if self.reads_u:  # a step may overshoot the end of the function's domain by its own error
            arguments["u"] = edges_near(arguments["u"], ~((k >= 0) & (k < np.inf)), data)
            k = self._formula(arguments)
        is_valid = (k >= 0) & (k < np.inf)
        if is_valid.all():
            return k
        at = int(is_valid.argmin())
        self.failure = ValueError(
            f"{self._formula.name} must be finite and not negative, but {self._formula.outcome(arguments, at)} at "
            f"{place_of(arguments, at)}. Give it a value of 0 or more there, as np.maximum(..., 0) does."
        )
        self.failure.__cause__ = self._formula.error
        return None
