"""How long an explicit step may be, for the whole scheme: ends, interfaces and nonlinear fluxes included."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ..model.problem import Problem
from ..model.system import extension_of
from ..partitioned.method import Partitioned, check_method
from ..partitioned.window_limit import window_limit
from ..schemes.balance import Balance, discretise
from ..schemes.initial import data_range, initial_values
from ..schemes.schemes import Scheme
from ..support import checks
from ..support.arrays import Array, Pair, Range
from ..support.checks import fits_in_memory
from .slopes import Slopes, slopes

_SHORTEST_STRIP = 4  # points: enough to have every kind of point
_LONGEST_STRIP = 2000  # points. Cutting a longer one down moves the limit by less than 1e-6 of itself


class _Rates(NamedTuple):
    drain: Array  # how fast each unknown gives up its own value
    beside: Array  # the matrix is similar to a symmetric one, with these beside its diagonal


class Limits:
    """The limits on Δt while the values beside each nonlinear flux stay within `bounds`."""

    def __init__(self, balance: Balance, bounds: Range) -> None:
        # Room for rounding, and for a slope to be measured where the data are constant.
        room = max(1e-6 * bounds.magnitude - bounds.width, 0.0) if any(bounds) else 1e-6
        self.balance, self.bounds = balance, Range(bounds.low, bounds.high + room)
        negligible = 1e-6 * min(strip.cell(0).conductance for strip in balance.mesh.strips)
        steepness = balance.for_each_law(lambda law: slopes(law, self.bounds, negligible))
        self._slopes = [_through(joint.resistance, *each) for joint, each in zip(balance.laws, steepness)]
        self.vertical = [joint for joint, pair in zip(balance.laws, self._slopes) if math.inf in pair]
        self._short = balance.shortened(_SHORTEST_STRIP)
        # The longest step that leaves no point a negative weight on its own old value. Such a step is stable.
        self.positive = 0.0 if self.vertical else _longest(self._rates(self._short).drain.max(initial=0.0))

    def _rates(self, balance: Balance) -> _Rates:
        """With each law at its steepest. If its slopes differ in sign, these bound the matrix instead."""
        sizes, (from_left, from_right) = balance.sizes, map(np.copy, balance.linear_slopes)
        for joint, pair in zip(balance.laws, self._slopes):
            from_left[balance.face_of(joint)], from_right[balance.face_of(joint)] = pair
        drain = (from_right[:-1] + from_left[1:]) / sizes
        return _Rates(drain, np.sqrt(abs(from_left[1:-1] / sizes[:-1] * (from_right[1:-1] / sizes[1:]))))

    def stable(self) -> float:
        """2/λ, for the fastest decay rate λ of the scheme. Growth that is in the problem itself sets no limit."""
        from scipy.linalg import eigvalsh_tridiagonal

        if self.vertical or not len(self._short.sizes):
            return self.positive
        mesh, (drain, beside) = self.balance.mesh, self._rates(self.balance.shortened(_LONGEST_STRIP))
        last, unit = (len(drain) - 1,) * 2, mesh.dt_per_nu
        rate = eigvalsh_tridiagonal(drain * unit, beside * unit, select="i", select_range=last)[0] / unit
        cut = [4 * strip.layer.D / strip.dx**2 for strip in mesh.strips if strip.points > _LONGEST_STRIP]
        return 2 * _longest(max([rate, *cut]))

    def allow(self, dt: float) -> bool:
        return dt <= self.positive or dt <= self.stable() * (1 + 1e-12)  # the eigenvalue is rounded too

    def complaint(self, given: str, value: float) -> str:
        """Why a step is refused. `given` is "nu" or "dt"."""
        if self.vertical:
            return (
                f"An explicit step needs a flux with a finite slope, and {self.vertical[0]} has none for values "
                f'from {self.bounds.low:.6g} to {self.bounds.high:.6g}. Use method="implicit".'
            )
        limit, cause, dt_per_nu = self.stable(), "", self.balance.mesh.dt_per_nu
        if limit < 0.4999 * dt_per_nu:
            stiffest = np.argmax(self._rates(self._short).drain) + 0.5
            cause = f" with {min(self._short.joints, key=lambda joint: abs(self._short.face_of(joint) - stiffest))}"
        limit /= dt_per_nu if given == "nu" else 1
        remedy = f'Use {given} <= {rounded_down(limit):.3g}, or method="implicit".'
        return f"{given} = {value:.6g} is unstable{cause}. {remedy}"

    def widened(self, value: float) -> "Limits":
        """With the bounds moved a little towards a value. Only a little, as an unstable step may have made it."""
        low, high = self.bounds
        stride = 0.05 * max(self.bounds.width, self.bounds.magnitude)
        if value > high:
            return Limits(self.balance, Range(low, high + stride))
        near_zero = 1e-9 * high < low < 2 * stride  # many laws end at zero: don't step onto it
        return Limits(self.balance, Range(low / 2 if near_zero else low - stride, high))


def max_stable_dt(
    problem: Problem, scheme: Scheme, method: Literal["explicit", "implicit"] | Partitioned | None = "explicit"
) -> float:
    """Find the longest stable time step of a scheme, with its boundaries and interfaces.

    Parameters
    ----------
    problem : Problem
        Plane layers with constant coefficients. A nonlinear flux counts at its steepest, over the range of the data at
        t = 0.
    scheme : Nodal or FiniteVolume
        The grid. The explicit method needs equal cells in each layer.
    method : {"explicit", "implicit"} or Partitioned, default "explicit"
        For `Partitioned`, the step is the window.

    Returns
    -------
    float
        The step, in s. It is `inf` if any is stable, and 0 for a flux with no finite slope.

    Examples
    --------
    >>> print(f"{bd.max_stable_dt(bd.Problem(bd.Layer(1, D=1), initial=0), bd.Nodal(10)):.3g} s")
    0.005 s
    """
    check_method(method)
    if isinstance(method, Partitioned):
        return window_limit(method.balance_of(problem, scheme), method)
    if method == "implicit":
        extension_of(problem)
        checks.instance("scheme", scheme, Scheme, "a scheme, such as FiniteVolume(100)")
        return math.inf
    if extension := extension_of(problem):
        raise ValueError(
            f"max_stable_dt is for explicit steps, which don't take {extension}. Use solve, whose implicit steps have "
            "no limit."
        )
    balance = discretise(problem, scheme)
    if balance.mesh.is_graded:
        raise ValueError(
            "max_stable_dt is for explicit steps, which need equal cells in each layer, got faces. "
            "Use FiniteVolume(cells). Implicit steps have no limit."
        )
    fits_in_memory(balance.mesh.points, f"{balance.mesh.cells:.3g} cells")
    data = data_range(balance, initial_values(balance), balance.outside(np.zeros(1)))
    return float(Limits(balance, data).stable())


def rounded_down(limit: float) -> float:
    """To three digits, so that the limit which a message names is itself stable."""
    digit = 10.0 ** (math.floor(math.log10(limit)) - 2)
    return math.floor(limit / digit * (1 + 1e-13)) * digit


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
