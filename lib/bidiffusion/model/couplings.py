"""What holds at an interface. u is the value on its left, v on its right, and J the flux from left to right.

Equation numbers are the paper's.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, ClassVar

from ..support import checks
from .tables import Table


def _shown(value: Any) -> str:
    if callable(value) and not isinstance(value, Table):
        return getattr(value, "__name__", "function")
    return f"{value:.12g}" if checks.is_real(value) else repr(value)


class Condition:
    """A coupling or an end. A notebook shows its equation."""

    equation: ClassVar[str]

    def __repr__(self) -> str:
        defaults = {name: _shown(getattr(type(self), name, None)) for name in vars(self)}
        given = [f"{name}={_shown(value)}" for name, value in vars(self).items() if _shown(value) != defaults[name]]
        return f"{type(self).__name__}({', '.join(given)})"

    def _repr_markdown_(self) -> str:
        return f"`{self!r}`: ${self.equation}$"


class Coupling(Condition):
    pass


class Contact(Coupling):
    """Perfect contact: u = θ v, and the flux is whatever keeps it so."""

    theta: float


class FluxLaw(Coupling):
    """A flux J(u, v). A new one is a frozen dataclass of its coefficients, with a `law`."""

    rule: ClassVar[str] = "Define J there"  # what to tell the user where J has no value

    @staticmethod
    def law(u: float, v: float, c: Sequence[float]) -> float:
        """J, with the fields in `c`, in order. It depends on its arguments alone. NaN means that J isn't defined."""
        raise NotImplementedError

    def coefficients(self) -> tuple[Any, ...]:
        """The fields, in order."""
        return tuple(getattr(self, field.name) for field in fields(self)) if is_dataclass(self) else ()

    def function(self) -> Callable[[float, float], float]:
        """J as a function of u and v."""
        law, coefficients = self.law, self.coefficients()
        return lambda u, v: law(u, v, coefficients)


@dataclass(frozen=True, repr=False)
class DirichletNeumann(Contact):
    """Equal values and equal fluxes, (2.5)."""

    equation = r"u = v, \quad k_- u_x = k_+ v_x"
    theta = 1.0


@dataclass(frozen=True, repr=False)
class Partition(Contact):
    """u = θ v with equal fluxes, (2.8)."""

    theta: float
    equation = r"u = \theta v, \quad k_- u_x = k_+ v_x"

    def __post_init__(self) -> None:
        checks.fields(self, theta=checks.positive)


@dataclass(frozen=True, repr=False)
class Giles(Contact):
    """Dirichlet-Neumann by the update (3.10), which leaks. It is here to be studied, not used."""

    equation = r"u_m' = u_m + 2 r \nu_+ (v_{m+1} - u_m) - 2 \nu_- (u_m - u_{m-1})"
    theta = 1.0


@dataclass(frozen=True, repr=False)
class HeatFlux(Coupling):
    """J = H (u − θ v), (2.6) and (2.7). 1/H is a contact resistance."""

    H: float
    theta: float = 1.0
    equation = r"J = H\,(u - \theta v)"

    def __post_init__(self) -> None:
        checks.fields(self, H=checks.finite, theta=checks.positive)


@dataclass(frozen=True, repr=False, kw_only=True)
class Channel(FluxLaw):
    """The calcium flux through an open channel, (2.1). Its denominator must stay positive."""

    psi: float
    alpha: float
    beta: float
    gamma: float
    delta: float
    equation = r"J = \psi\,\dfrac{u - \alpha v}{\beta + \gamma u + \delta v}"
    rule = "The denominator beta + gamma u + delta v must stay above zero"

    def __post_init__(self) -> None:
        checks.fields(self, **dict.fromkeys(vars(self), checks.finite))

    @staticmethod
    def law(u: float, v: float, c: Sequence[float]) -> float:
        psi, alpha, beta, gamma, delta = c[0], c[1], c[2], c[3], c[4]
        denominator = beta + gamma * u + delta * v
        return psi * (u - alpha * v) / denominator if denominator > 0 else math.nan


@dataclass(frozen=True, repr=False, kw_only=True)
class Membrane(FluxLaw):
    """A leak from left to right, and a pump from right to left that saturates, (2.2)."""

    P_l: float
    P_p: float
    K_d: float
    equation = r"J = P_l\,(u - v) - P_p\,\dfrac{v^2}{K_d^2 + v^2}"

    def __post_init__(self) -> None:
        checks.fields(self, P_l=checks.finite, P_p=checks.finite, K_d=checks.positive)

    @staticmethod
    def law(u: float, v: float, c: Sequence[float]) -> float:
        P_l, P_p, K_d = c[0], c[1], c[2]
        return P_l * (u - v) - P_p * (v * v) / (K_d * K_d + v * v)


BUILT_IN_LAWS = (Channel, Membrane)  # known to be pure, and to compile to what they mean


@dataclass(frozen=True, repr=False)
class Flux(FluxLaw):
    """Your own J(u, v): any Python function that depends on these two numbers alone."""

    J: Callable[[float, float], float]
    equation = r"J = J(u, v)"

    def __post_init__(self) -> None:
        if not callable(self.J):
            raise TypeError(f"J must be a function of u and v, got {self.J!r}. Write Flux(lambda u, v: ...).")
        try:
            inspect.signature(self.J).bind(0.0, 0.0)
        except TypeError as error:
            raise TypeError(f"J must take the two values u and v: {error}. Write Flux(lambda u, v: ...).") from None
        except ValueError:
            pass  # a built-in with no signature to check

    def function(self) -> Callable[[float, float], float]:
        return self.J
