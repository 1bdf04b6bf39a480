"""How long an explicit step may be, for the whole scheme: ends, interfaces and nonlinear fluxes included."""

import math

import numpy as np

from . import checks
from .chain import Chain, chain_of
from .checks import Array
from .grid import Grid, Pair
from .laws import Law, laws_of
from .problem import Problem
from .schemes import Scheme, discretise
from .slopes import Slopes, slopes

DEFAULT_NU = 0.4
_LONGEST_STRIP = 2000  # points. Cutting a longer one down moves the limit by less than 1e-6 of itself


class Limits:
    """The limits on Δt while the values beside each nonlinear flux stay within `bounds`."""

    def __init__(self, grid: Grid, laws: dict[int, Law], bounds: Pair) -> None:
        # Room for rounding, and for a slope to be measured where the data are constant.
        room = max(1e-6 * max(map(abs, bounds)) - (bounds.right - bounds.left), 0.0) if any(bounds) else 1e-6
        self.grid, self.laws, self.bounds = grid, laws, Pair(bounds.left, bounds.right + room)
        negligible = 1e-6 * min(strip.conductance for strip in grid.strips)
        steepness = {law: slopes(law, self.bounds, negligible) for law in set(laws.values())}
        self._slopes = {index: _through(grid.joints[index].resistance, *steepness[law]) for index, law in laws.items()}
        self.vertical = [index for index, pair in self._slopes.items() if math.inf in pair]
        # The longest step that leaves no point a negative weight on its own old value. Such a step is stable.
        self.positive = 0.0 if self.vertical else _longest(_drain_rates(self._chain(4)).max(initial=0.0))

    def _chain(self, longest: int) -> Chain:
        chain = chain_of(self.grid, longest)
        for index, pair in self._slopes.items():
            chain.from_left[chain.faces[index]], chain.from_right[chain.faces[index]] = pair
        return chain

    def stable(self) -> float:
        """2/λ, for the fastest decay rate λ of the scheme. Growth that is in the problem itself sets no limit."""
        from scipy.linalg import eigvalsh_tridiagonal

        chain = self._chain(_LONGEST_STRIP)
        if self.vertical or not len(chain.sizes):
            return self.positive
        # The matrix is similar to a symmetric one. If a law's slopes differ in sign, this one bounds it instead.
        beside = np.sqrt(abs(chain.from_left[1:-1] / chain.sizes[:-1] * (chain.from_right[1:-1] / chain.sizes[1:])))
        last = (len(chain.sizes) - 1,) * 2
        unit = self.grid.dt_per_nu
        rate = eigvalsh_tridiagonal(_drain_rates(chain) * unit, beside * unit, select="i", select_range=last)[0] / unit
        cut = [4 * strip.layer.D / strip.dx**2 for strip in self.grid.strips if strip.points > _LONGEST_STRIP]
        return 2 * _longest(max([rate, *cut]))

    def allow(self, dt: float) -> bool:
        return dt <= self.positive or dt <= self.stable() * (1 + 1e-12)  # the eigenvalue is rounded too

    def complaint(self, given: str, value: float) -> str:
        """Why a step is refused. `given` is "nu" or "dt"."""
        if self.vertical:
            return (
                f"An explicit step needs a flux with a finite slope, and {self.grid.describe(self.vertical[0])} has "
                f'none for values from {self.bounds.left:.6g} to {self.bounds.right:.6g}. Use method="implicit".'
            )
        limit, cause = self.stable(), ""
        if limit < 0.4999 * self.grid.dt_per_nu:
            chain = self._chain(4)
            stiffest = np.argmax(_drain_rates(chain)) + 0.5
            cause = f" with {self.grid.describe(int(np.argmin(abs(np.array(chain.faces) - stiffest))))}"
        limit /= self.grid.dt_per_nu if given == "nu" else 1
        remedy = f'Use {given} <= {rounded_down(limit):.3g}, or method="implicit".'
        return f"{given} = {value:.6g} is unstable{cause}. {remedy}"

    def widened(self, value: float) -> "Limits":
        """With the bounds moved a little towards a value. Only a little, as an unstable step may have made it."""
        low, high = self.bounds
        stride = 0.05 * max(high - low, abs(low), abs(high))
        if value > high:
            return Limits(self.grid, self.laws, Pair(low, high + stride))
        near_zero = 1e-9 * high < low < 2 * stride  # many laws end at zero: don't step onto it
        return Limits(self.grid, self.laws, Pair(low / 2 if near_zero else low - stride, high))


def max_stable_dt(problem: Problem, scheme: Scheme) -> float:
    """The longest stable explicit step. A nonlinear flux counts at its steepest over the range of the data at t = 0.

    It is 0 for a flux with no finite slope.
    """
    grid = discretise(problem, scheme)
    checks.fits_in_memory(grid.points, f"{grid.cells:.3g} cells")
    u = grid.initial_values()
    return float(Limits(grid, laws_of(grid, u), grid.data_range(u, grid.outside(np.zeros(1)))).stable())


def rounded_down(limit: float) -> float:
    """To three digits, so that the limit which a message names is itself stable."""
    digit = 10.0 ** (math.floor(math.log10(limit)) - 2)
    return math.floor(limit / digit * (1 + 1e-13)) * digit


def _drain_rates(chain: Chain) -> Array:
    return (chain.from_right[:-1] + chain.from_left[1:]) / chain.sizes


def _longest(rate: float) -> float:
    return 1 / float(rate) if rate > 0 else math.inf


def _through(resistance: Pair, of_u: Slopes, of_v: Slopes) -> Pair:
    """The steepest slopes that are left when a law acts through the two resistances."""

    def softened(slope: float, own: float, other: float) -> float:
        return slope if own == 0 or slope <= 0 else 1 / ((1 + max(other, 0.0)) / slope + own)

    return Pair(
        softened(of_u.steepest, resistance.left, resistance.right * of_v.least),
        softened(of_v.steepest, resistance.right, resistance.left * of_u.least),
    )
