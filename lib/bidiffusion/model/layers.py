"""A layer of one material."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

from ..functions.arguments import OPEN, VALUE, WITH_GRADIENT, Scope
from ..functions.function import Function
from ..support import checks
from .tables import Coefficient, as_table

_TITLES = {"D": "D", "stored": "The stored amount"}
_Init = TypeVar("_Init", bound=Callable[..., None])


def _keeping_the_given_form(init: _Init) -> _Init:
    """`dataclasses.replace` hands back D, even where it has followed from the conductivity. `_derived` tells so."""

    @wraps(init)
    def build(*arguments: Any, _derived: tuple[Any, Any] | None = None, **given: Any) -> None:
        if _derived is not None and _derived[0] == given["D"]:
            given |= {"D": None, "conductivity": _derived[1]}
        init(*arguments, **given)

    return cast(_Init, build)


@dataclass(frozen=True, init=False, repr=False)
class Layer:
    """A layer of one material.

    For a concentration, give the diffusivity `D`. For heat, give `conductivity` and `capacity`, since a diffusivity
    alone gives the wrong temperature at an interface. The layer then obeys

        capacity × ∂u/∂t = −div(flow × u − conductivity × ∂u/∂x) + source.

    A coefficient is a number, or a function whose arguments are named `x`, `t`, `u` or after a species. The units below
    are SI, for heat and then for a concentration. Any consistent units will do.

    Parameters
    ----------
    length : float
        The thickness, in m.
    D : float or function, optional
        The diffusivity, in m²/s. The conductivity is then `capacity` × `D`. A function may reach 0.
    conductivity : float or function, optional
        The flux for a unit of gradient, in place of `D`: in W/(m K), or in m²/s, such as porosity × diffusivity. It
        needs `capacity` or `stored`.
    capacity : float or function, default 1 with D
        The amount stored per volume and unit of u. For heat it is in J/(m³ K): density times specific heat, such as
        2300 kg/m³ × 880 J/(kg K) for concrete. For a concentration it has no unit, such as porosity × retardation. A
        function may read only `x` and `u`.
    source : float or function, default 0
        The amount made per volume and time, in W/m³ or mol/(m³ s). It is negative for a sink.
    flow : float or function, default 0
        What carries u to the right. For heat it is density × specific heat × velocity, in W/(m² K). For a concentration
        it is Darcy's flux in m/s, or with `D` and no capacity, the velocity.
    stored : function, optional
        The amount per volume, in J/m³ or mol/m³, in place of `capacity` × u: an enthalpy, a water content or an
        isotherm. It must rise with `u`, may jump, and goes with `conductivity` or `flux`.
    flux : function, optional
        The whole flux to the right, in W/m² or mol/(m² s), in place of `D`, `conductivity` and `flow`. It may read the
        gradient `ux`, and must fall as that rises.

    Notes
    -----
    The layer has each argument as an attribute. `D` and `conductivity` follow from each other, or are None if that
    would take a function. `dataclasses.replace` keeps the one that was given.

    Examples
    --------
    >>> concrete = bd.Layer(0.2, conductivity=1.8, capacity=2300 * 880)
    >>> print(f"{concrete.D:.2g} m²/s")
    8.9e-07 m²/s
    >>> tissue = bd.Layer(2e-4, D=2e-9, source=lambda u: -0.05 * u / (0.005 + u))
    """

    length: float
    D: Any
    capacity: Any
    conductivity: Any = field(init=False)
    source: Any
    flow: Any
    stored: Any
    flux: Any
    _derived: InitVar[tuple[Any, Any] | None] = None  # D and the conductivity, if that was given

    @_keeping_the_given_form
    def __init__(
        self,
        length: float,
        *,
        D: Coefficient | None = None,
        conductivity: Coefficient | None = None,
        capacity: Coefficient | None = None,
        source: Coefficient = 0.0,
        flow: Coefficient = 0.0,
        stored: Callable[..., Any] | None = None,
        flux: Callable[..., Any] | None = None,
    ) -> None:
        flow, k = _coefficient("flow", flow, checks.finite), None
        _check_form(D, conductivity, capacity, flow, stored, flux)
        c = None if stored else 1.0 if capacity is None else _coefficient("capacity", capacity, checks.positive)
        if D is not None:
            D = _coefficient("D", D, checks.positive)
            k = checks.positive("conductivity", c * D) if isinstance(c, float) and not callable(D) else None
        elif conductivity is not None:
            k = _coefficient("conductivity", conductivity, checks.positive)
            D = checks.positive("D", k / c) if isinstance(c, float) and not callable(k) else None
        vars(self).update(length=checks.positive("length", length), D=D, capacity=c, conductivity=k)
        vars(self).update(source=_coefficient("source", source, checks.finite), flow=flow, stored=stored, flux=flux)
        vars(self).update(_derived=None if conductivity is None else (D, k))
        self.functions(OPEN)

    def functions(self, scope: Scope, place: str = "") -> dict[str, Function]:
        """Of all that it has, by their names. Messages call each by that and the `place`."""
        found = {}
        for name in ("D", "conductivity", "capacity", "source", "flow", "stored", "flux"):
            if (data := getattr(self, name)) is not None:
                title = _TITLES.get(name, f"The {name}") + place if place else name
                endings = WITH_GRADIENT if name == "flux" else VALUE
                found[name] = Function(title, data, scope.arguments(title, data, endings) if callable(data) else ())
        others = set(found["capacity"].names) - {"x", "u"} if "capacity" in found else set()
        if others & {"t"} or (others and scope is not OPEN):
            raise ValueError(
                f"{found['capacity'].name} may read x and u, got {', '.join(sorted(others))}, which leaves open what "
                f"a change of it does to u. Give the amount per volume in its place, "
                f"as in stored=lambda u, {min(others)}: ..."
            )
        if "stored" in found and "u" not in found["stored"].names and scope is not OPEN:
            raise ValueError(f"{found['stored'].name} must rise with u, got a function that doesn't read it. Add u.")
        return found

    def __repr__(self) -> str:
        given = {name: value for name, value in vars(self).items() if name[0] != "_" and value not in (None, 0)}
        shown = [f"{name}={getattr(value, '__name__', value)}" for name, value in given.items()]
        return f"Layer({', '.join(shown)})"


def _check_form(D: Any, conductivity: Any, capacity: Any, flow: Any, stored: Any, flux: Any) -> None:
    for name, function, example in (("stored", stored, "u: u + u**2"), ("flux", flux, "u, ux: u**2 / 2 - 0.1 * ux")):
        if function is not None and not callable(function):
            raise TypeError(f"{name} must be a function, got {function!r}. Write {name}=lambda {example}, say.")
    if flux and (D is not None or conductivity is not None or flow != 0):
        raise ValueError("flux is the whole flux, got D, conductivity or flow beside it. Write those into the flux.")
    if stored and capacity is not None:
        raise ValueError("stored takes the place of capacity, got both. Add capacity × u to stored.")
    if stored and D is not None:
        raise ValueError("stored goes with conductivity or flux, got D. Give the k in the flux −k uₓ as conductivity.")
    if not flux and ((D is None) == (conductivity is None) or (D is None and capacity is None and not stored)):
        raise ValueError(
            "A layer needs either D, or conductivity and capacity together, "
            f"got D = {D}, conductivity = {conductivity}, capacity = {capacity}. Give one of the two forms."
        )


def _coefficient(name: str, value: Any, rule: Any) -> Any:
    value = as_table(value)
    return value if callable(value) else rule(name, value)
