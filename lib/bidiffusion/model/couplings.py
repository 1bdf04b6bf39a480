"""What holds at an interface. u is the value on its left, v on its right, and J the flux from left to right.

Equation numbers are the paper's.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..functions.arguments import BOTH_SIDES
from ..support import checks
from .conditions import Condition, OwnLaw, Sum, check_addable
from .tables import Coefficient


class Coupling(Condition):
    values = BOTH_SIDES

    def __add__(self, other: Any) -> "Paths":
        remedy = "A contact leaves no room for a second path: use HeatFlux(H, theta)."
        check_addable(self, other, kind=HeatFlux | FluxLaw, rule="couplings that give a flux", remedy=remedy)
        return Paths((*self.parts, *other.parts))


class Contact(Coupling):
    """Perfect contact: u = θ v, and the flux is whatever keeps it so."""

    theta: Any
    is_tie = True
    rule, not_negative = "theta must be a positive number there", ("theta",)

    def flux(self, u: Any, v: Any, c: Sequence[Any]) -> Any:
        return u - (c[0] if c else self.theta) * v  # (2.8)


class FluxLaw(Coupling):
    """The base class of an interface condition with a name. For one use, `Flux` is enough.

    Derive a frozen dataclass whose fields are the coefficients, and give it a static method `law`. An attribute
    `equation` may hold LaTeX for a notebook to show.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True, repr=False)
    ... class Radiation(bd.FluxLaw):
    ...     sigma: float
    ...
    ...     @staticmethod
    ...     def law(u, v, c):
    ...         return c[0] * (u**4 - v**4)
    >>> problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=Radiation(0.5), initial=[2, 1])
    >>> print(f"{bd.solve(problem, t_end=np.inf).at(0):.3f}")
    1.500
    """

    rule = "Define J there"

    @staticmethod
    def law(u: float, v: float, c: Sequence[float]) -> float:
        """Compute the flux through the interface. It must depend on its arguments alone.

        Parameters
        ----------
        u, v : float
            The values on the left and on the right.
        c : sequence of float
            The fields, in order. For a field that is a function, it has the present value.

        Returns
        -------
        float
            The flux from left to right, in W/m² or mol/(m² s). NaN means that it isn't defined there.
        """
        raise NotImplementedError

    def flux(self, u: Any, v: Any, c: Sequence[Any]) -> Any:
        return self.law(u, v, c)

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def is_built_in(self) -> bool:
        return type(self) in (Channel, Membrane)

    def function(self) -> Callable[[float, float], float]:
        """J as a function of u and v, where nothing else varies."""
        law, c = self.law, tuple(self.coefficients.values())
        return lambda u, v: law(u, v, c)


@dataclass(frozen=True, repr=False)
class DirichletNeumann(Contact):
    """Perfect contact: equal values and equal fluxes on both sides, the paper's (2.5). It is the default.

    Examples
    --------
    >>> halves = [bd.Layer(0.5, D=0.1), bd.Layer(0.5, D=1.0)]
    >>> joined = bd.Problem(halves, couplings=bd.DirichletNeumann(), initial=[1, 0])
    >>> print(f"{bd.solve(joined, t_end=np.inf).at(0.5):.3f}")
    0.500
    """

    equation = r"u = v, \quad k_- u_x = k_+ v_x"
    theta = 1.0


@dataclass(frozen=True, repr=False)
class Partition(Contact):
    """Perfect contact with a partition coefficient: u = θ v and equal fluxes, the paper's (2.8).

    Parameters
    ----------
    theta : float, Table or function
        The value on the left over that on the right, at equilibrium. It has no unit, and is positive. If the solute
        dissolves five times better on the left, it is 5. If it does so on the right, it is 1/5.

    Examples
    --------
    >>> halves = [bd.Layer(0.5, D=0.1), bd.Layer(0.5, D=1.0)]
    >>> settled = bd.solve(bd.Problem(halves, couplings=bd.Partition(5), initial=[6, 0]), t_end=np.inf)
    >>> print(f"{settled.at(0.5, side='left'):.2f} on the left, {settled.at(0.5, side='right'):.2f} on the right")
    5.00 on the left, 1.00 on the right
    """

    theta: Coefficient
    equation = r"u = \theta v, \quad k_- u_x = k_+ v_x"

    def __post_init__(self) -> None:
        self._check(theta=checks.positive)


@dataclass(frozen=True, repr=False)
class Giles(Contact):
    """Perfect contact by the paper's update (3.10), which loses or gains mass.

    It is a mistake to study, and not a model to use. It needs `Nodal`, or `FiniteVolume(interface="one-sided")`.

    Examples
    --------
    >>> halves = [bd.Layer(0.5, D=0.1), bd.Layer(0.5, D=1.0)]
    >>> leaky = bd.Problem(halves, couplings=bd.Giles(), initial=lambda x: np.cos(np.pi * x) + 1)
    >>> print(f"{bd.solve(leaky, bd.Nodal(100), t_end=0.12).mass_error:.4f}")
    -0.0019
    """

    equation = r"u_m' = u_m + 2 r \nu_+ (v_{m+1} - u_m) - 2 \nu_- (u_m - u_{m-1})"
    theta = 1.0


@dataclass(frozen=True, repr=False)
class HeatFlux(Coupling):
    """A contact resistance, or a thin membrane: J = H (u − θ v), the paper's (2.6) and (2.7).

    u is the value on the left, v that on the right, and J the flux from left to right. Interface conditions with a flux
    can be added, as paths side by side.

    Parameters
    ----------
    H : float, Table or function
        The conductance of the interface, in W/(m² K), or its permeability, in m/s. It is one over the contact
        resistance. 0 is a wall. It may be negative, as in the paper's Figure 5.
    theta : float, Table or function, default 1
        The value on the left over that on the right at which nothing passes. It has no unit.

    Examples
    --------
    >>> plate = bd.Layer(0.01, conductivity=200, capacity=2.4e6)
    >>> ends = bd.Dirichlet(80), bd.Dirichlet(20)
    >>> joint = bd.Problem([plate, plate], couplings=bd.HeatFlux(1e4), initial=20, left=ends[0], right=ends[1])
    >>> print(f"{bd.solve(joint, t_end=np.inf).flux(0.01):.3g} W/m²")
    3e+05 W/m²
    """

    H: Coefficient
    theta: Coefficient = 1.0
    equation = r"J = H\,(u - \theta v)"
    rule, not_negative = "H must be a number there, and theta a positive one", ("theta",)

    def __post_init__(self) -> None:
        self._check(H=checks.finite, theta=checks.positive)

    def flux(self, u: Any, v: Any, c: Sequence[Any]) -> Any:
        return c[0] * (u - c[1] * v)  # (2.7)


@dataclass(frozen=True, repr=False, kw_only=True)
class Channel(FluxLaw):
    """The calcium flux through an open channel: J = ψ (u − α v) / (β + γ u + δ v), the paper's (2.1).

    u is the value on the left, and v that on the right. The denominator must stay positive. Each coefficient may be a
    number, a `Table` or a function. The units are for µm, s and µM.

    Parameters
    ----------
    psi : float, Table or function
        The strength, in µm/s. A `Table` opens and closes the channel.
    alpha : float, Table or function
        The ratio u/v at which nothing passes. It has no unit.
    beta : float, Table or function
        The constant part of the denominator. It has no unit.
    gamma, delta : float, Table or function
        How u and v saturate the channel, in 1/µM.

    Examples
    --------
    >>> channel = bd.Channel(psi=1e-4, alpha=1.497, beta=1.1949e-4, gamma=1.1556e-7, delta=1.1444e-7)
    >>> cell = bd.Problem([bd.Layer(1, D=110), bd.Layer(5, D=220)], couplings=channel, initial=[500, 0.1])
    >>> settled = bd.solve(cell, t_end=np.inf)
    >>> print(f"{settled.at(0) / settled.at(6):.3f}")
    1.497
    """

    psi: Coefficient
    alpha: Coefficient
    beta: Coefficient
    gamma: Coefficient
    delta: Coefficient
    equation = r"J = \psi\,\dfrac{u - \alpha v}{\beta + \gamma u + \delta v}"
    rule = "The denominator beta + gamma u + delta v must stay above zero"

    def __post_init__(self) -> None:
        self._check(**dict.fromkeys(vars(self), checks.finite))

    @staticmethod
    def law(u: float, v: float, c: Sequence[float]) -> float:
        psi, alpha, beta, gamma, delta = c[0], c[1], c[2], c[3], c[4]
        denominator = beta + gamma * u + delta * v
        return psi * (u - alpha * v) / denominator if denominator > 0 else math.nan


@dataclass(frozen=True, repr=False, kw_only=True)
class Membrane(FluxLaw):
    """A leak to the right, and a pump to the left: J = P_l (u − v) − P_p v² / (K_d² + v²), the paper's (2.2).

    u is the value on the left, and v that on the right. The units are for µm, s and µM.

    Parameters
    ----------
    P_l : float, Table or function
        The permeability of the leak, in µm/s.
    P_p : float, Table or function
        The largest flux of the pump, in µM µm/s.
    K_d : float, Table or function
        The value of v at which the pump runs at half of that, in µM.

    Examples
    --------
    >>> pump = bd.Membrane(P_l=0.02, P_p=40, K_d=0.2)
    >>> cell = bd.Problem([bd.Layer(1, D=110), bd.Layer(5, D=220)], couplings=pump, initial=[500, 0])
    >>> print(f"{bd.solve(cell, t_end=np.inf).at(6):.3f} µM")
    0.115 µM
    """

    P_l: Coefficient
    P_p: Coefficient
    K_d: Coefficient
    equation = r"J = P_l\,(u - v) - P_p\,\dfrac{v^2}{K_d^2 + v^2}"

    def __post_init__(self) -> None:
        self._check(P_l=checks.finite, P_p=checks.finite, K_d=checks.positive)

    @staticmethod
    def law(u: float, v: float, c: Sequence[float]) -> float:
        P_l, P_p, K_d = c[0], c[1], c[2]
        return P_l * (u - v) - P_p * (v * v) / (K_d * K_d + v * v)


@dataclass(frozen=True, repr=False)
class Flux(OwnLaw, FluxLaw):
    """An interface with a flux of your own.

    Parameters
    ----------
    J : function
        The whole flux from left to right, in W/m² or mol/(m² s). It reads `u` on the left and `v` on the right, and may
        read `t` and other species. It must depend on its arguments alone.

    Examples
    --------
    >>> plate = bd.Layer(0.02, conductivity=15, capacity=3.9e6)
    >>> gap = bd.Flux(lambda u, v: 0.6 * 5.67e-8 * (u**4 - v**4))
    >>> plates = bd.Problem([plate, plate], couplings=gap, initial=[1200, 300])
    >>> print(f"{bd.solve(plates, t_end=np.inf).at(0):.0f} K")
    750 K
    """

    J: Callable[..., float]
    equation = r"J = J(u, v)"

    def function(self) -> Callable[[float, float], float]:
        J = self.formula("J")
        if J.names == ("u", "v") and J.arguments.positional == 2:
            return self.J  # which numba may compile
        return lambda u, v: J.call(*(u if name == "u" else v for name in J.names))


@dataclass(frozen=True, repr=False)
class Paths(Sum, FluxLaw):
    paths: tuple[Coupling, ...]
    equation = r"J = \textstyle\sum_i J_i"
