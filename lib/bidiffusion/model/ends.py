"""What holds at the two ends of the domain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..functions.arguments import VALUE
from ..functions.function import Function
from ..support import checks
from .conditions import Condition, OwnLaw, Sum, check_addable
from .tables import Coefficient


class End(Condition):
    values = VALUE

    @property
    def outside(self) -> Any:
        """What the outside world prescribes: a number, or a function of t, such as a Table."""
        raise NotImplementedError

    def prescribed(self, name: str) -> Function:
        return Function(name, self.outside, self._arguments(name, self.outside) if callable(self.outside) else ())

    def __add__(self, other: Any) -> "EndPaths":
        remedy = "A given value leaves no room for a second path: use Robin(h, value)."
        kinds = Neumann | Robin | EndLaw
        check_addable(self, other, kind=kinds, rule="the ends Neumann, Robin, Outflow and FreeOutflow", remedy=remedy)
        return EndPaths((*self.parts, *other.parts))


@dataclass(frozen=True, repr=False)
class Neumann(End):
    """A boundary with a given flux. `Neumann()` is a closed boundary.

    Parameters
    ----------
    inflow : float, Table or function, default 0
        The whole flux into the domain, at either boundary, in W/m² or mol/(m² s). With a flow, `Neumann(flow * c)`
        feeds the concentration c, which is Danckwerts' inlet.

    Examples
    --------
    >>> heated = bd.Problem(bd.Layer(0.2, conductivity=1.8, capacity=2e6), initial=20, left=bd.Neumann(500))
    >>> print(f"{bd.solve(heated, t_end=60).mass['in_left'].iloc[-1]:.0f} J/m²")
    30000 J/m²
    """

    inflow: Coefficient = 0.0
    equation = r"k\,\partial_n u = \text{inflow}"

    def __post_init__(self) -> None:
        self._check(inflow=checks.finite)

    def flux(self, u: Any, v: Any, c: Sequence[Any]) -> Any:
        return 0 * u - c[0]

    @property
    def outside(self) -> Any:
        return self.inflow


@dataclass(frozen=True, repr=False)
class Dirichlet(End):
    """A boundary with a given value.

    Parameters
    ----------
    value : float, Table or function of t
        The value at the boundary, in °C, K or mol/m³. `Dirichlet(0)` is a perfect sink.

    Examples
    --------
    >>> film = bd.Problem(bd.Layer(1e-4, D=1e-10), initial=0, left=bd.Dirichlet(2), right=bd.Dirichlet(0))
    >>> print(f"{bd.solve(film, t_end=np.inf).flux(1e-4):.3g} mol/(m² s)")
    2e-06 mol/(m² s)
    """

    value: Coefficient
    equation = r"u = \text{value}"
    reads_u, is_tie = False, True

    def __post_init__(self) -> None:
        self._check(value=checks.finite)

    def flux(self, u: Any, v: Any, c: Sequence[Any]) -> Any:
        return u - c[0]

    @property
    def outside(self) -> Any:
        return self.value


@dataclass(frozen=True, repr=False)
class Robin(End):
    """A boundary with convection: the flux into the domain is h × (ambient − u).

    Boundary conditions with a flux can be added, as in `Robin(25, air) + Neumann(sun)`.

    Parameters
    ----------
    h : float, Table or function
        The transfer coefficient, 0 or more, in W/(m² K) or m/s. It is one over the surface resistance. A function may
        read `t` and the surface value `u`.
    ambient : float, Table or function
        The value of the surroundings, in °C, K or mol/m³.

    Examples
    --------
    >>> pane = bd.Layer(0.004, conductivity=1, capacity=2e6)
    >>> window = bd.Problem(pane, initial=20, left=bd.Robin(25, -5), right=bd.Robin(8, 20))
    >>> print(f"{bd.solve(window, t_end=np.inf).at(0.004):.1f} °C")
    1.5 °C
    """

    h: Coefficient
    ambient: Coefficient
    equation = r"k\,\partial_n u = h\,(\text{ambient} - u)"
    rule, not_negative = "h must be 0 or more there, as with abs(u - ambient) ** 0.25", ("h",)

    def __post_init__(self) -> None:
        self._check(h=checks.not_negative, ambient=checks.finite)

    def flux(self, u: Any, v: Any, c: Sequence[Any]) -> Any:
        return c[0] * (u - c[1])

    @property
    def outside(self) -> Any:
        return self.ambient


class EndLaw(End):
    """An end whose outflow is any function of the value. It holds all its data itself, so nothing lies outside."""

    @property
    def outside(self) -> Any:
        return 0.0


@dataclass(frozen=True, repr=False)
class Outflow(OwnLaw, EndLaw):
    """A boundary with a flux of your own, such as radiation or recombination.

    Parameters
    ----------
    J : function
        The whole flux out of the domain, at either boundary, in W/m² or mol/(m² s). It reads the surface value `u`, and
        may read `t` and other species. It must depend on its arguments alone.

    Examples
    --------
    >>> radiation = bd.Outflow(lambda u: 0.98 * 5.67e-8 * (u**4 - 300**4))
    >>> steel = bd.Layer(0.1, conductivity=55.6, capacity=3.6e6)
    >>> bar = bd.Problem(steel, initial=1000, left=bd.Dirichlet(1000), right=radiation)
    >>> print(f"{bd.solve(bar, t_end=np.inf).at(0.1):.0f} K")
    927 K
    """

    J: Callable[..., float]
    equation = r"-k\,\partial_n u = J(u)"


@dataclass(frozen=True, repr=False)
class FreeOutflow(EndLaw):
    """An outlet: the gradient is 0, and the flow carries out what it brings.

    For an outlet that also loses heat, write `FreeOutflow() + Robin(h, ambient)`. `Robin` alone would hold back what
    the flow brings.

    Examples
    --------
    >>> channel = bd.Layer(1, D=1e-3, flow=0.01)
    >>> flushed = bd.Problem(channel, initial=0, left=bd.Neumann(0.01 * 5), right=bd.FreeOutflow())
    >>> print(f"{bd.solve(flushed, t_end=np.inf).at(1):.2f} mol/m³")
    5.00 mol/m³
    """

    equation = r"u_x = 0"


@dataclass(frozen=True, repr=False)
class EndPaths(Sum, EndLaw):
    paths: tuple[End, ...]
    equation = r"-k\,\partial_n u = \textstyle\sum_i J_i"
