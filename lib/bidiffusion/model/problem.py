"""The physics, with no grid: layers in a geometry, a coupling at each interface, and two ends."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..functions.arguments import Scope, arguments_of
from ..functions.function import Data, Function
from ..support import checks
from ..support.arrays import EPS, Array
from .couplings import Contact, Coupling, DirichletNeumann, FluxLaw, HeatFlux, Paths
from .ends import End, EndLaw, Neumann
from .interpolant import Finished, Interpolant
from .layers import Layer
from .tables import Table, check_dates

ROUNDING = 16 * EPS  # how far apart, relatively, two ways to compute one position may land
_NOT_GIVEN = Neumann()
Shape: TypeAlias = Literal["slab", "cylinder", "sphere", "ring"]
_Start: TypeAlias = float | Callable[..., Any] | Finished | Sequence[float] | np.ndarray
Initial: TypeAlias = _Start | Sequence[_Start]


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """Layers, their initial values, and the conditions at their interfaces and boundaries. It has no grid.

    Parameters
    ----------
    layers : Layer or list of Layer
        From left to right. In a cylinder or a sphere, that is from the inside out.
    initial : float, function of x, Solution, or list
        The values at t = 0, in °C, K or mol/m³. A list has an entry for each layer, which may also be an array of
        values on the grid of a scheme. A `Solution` gives its last values, on the same x or a part of it. They keep
        their mass as long as the capacities stay, and the clock restarts.
    couplings : interface condition or list of them, default DirichletNeumann()
        One for all interfaces, or a list with one for each. The default is perfect contact.
    left, right : boundary condition, default Neumann(0)
        The default is closed: nothing passes. At radius 0, `left` must stay so. Where the flow isn't 0, you must give
        the condition.
    geometry : {"slab", "cylinder", "sphere", "ring"}, default "slab"
        In a cylinder or a sphere, x is the radius. A ring joins its right end to its left: it has no boundaries, and a
        list of `couplings` has one more entry, the last, for that seam.
    start : float, default 0
        The x of the left boundary, in m. For a pipe or a hollow sphere, it is the inner radius.

    Examples
    --------
    >>> brick = bd.Layer(0.25, conductivity=0.8, capacity=1.6e6)
    >>> wool = bd.Layer(0.125, conductivity=0.04, capacity=3e4)
    >>> wall = bd.Problem([brick, wool], initial=20, left=bd.Robin(25, -5), right=bd.Robin(8, 20))
    >>> wall.edges
    (0.0, 0.25, 0.375)
    """

    layers: Sequence[Layer]
    initial: Any  # a tuple with an entry for each layer. `dataclasses.replace` takes any `Initial`
    couplings: Sequence[Coupling]
    left: End
    right: End
    geometry: Shape
    start: float

    def __init__(
        self,
        layers: Layer | Sequence[Layer],
        *,
        initial: Initial,
        couplings: Coupling | Sequence[Coupling] = DirichletNeumann(),
        left: End = _NOT_GIVEN,
        right: End = _NOT_GIVEN,
        geometry: Shape = "slab",
        start: float = 0.0,
    ) -> None:
        stack = _each("layers", layers, 1, Layer, "a Layer, such as Layer(0.5, D=1)")
        if not stack:
            raise ValueError("layers must hold one layer or more, got none. Give [Layer(1.0, D=1.0)], say.")
        geometry, start = checks.option("geometry", geometry, GEOMETRIES), checks.finite("start", start)
        count, layout = len(stack) - (geometry != "ring"), " in a ring" * (geometry == "ring")
        between = _each(
            "couplings", couplings, count, Coupling, "a coupling, such as DirichletNeumann() or HeatFlux(1)"
        )
        if len(between) != count:
            raise ValueError(
                f"couplings must have one entry for each interface: {count} for {len(stack)} layers{layout}, "
                f"got {len(between)}. Give that many, or a single coupling for all."
            )
        for coupling in between:
            if not isinstance(coupling, FluxLaw if hasattr(coupling, "law") else Contact | HeatFlux):
                raise TypeError(
                    f"A coupling of your own must be a FluxLaw, got {coupling!r}, whose law would not be used. "
                    "Derive it from FluxLaw, or use Flux(J)."
                )
        for name, end in (("left", left), ("right", right)):
            checks.instance(
                name, end, End, "an end: Neumann(inflow), Dirichlet(value), Robin(h, ambient) or Outflow(J)"
            )
        _check_ends(geometry, start, left, right)
        data = _initial_by_layer(initial, len(stack))
        vars(self).update(layers=stack, initial=data, couplings=between, left=left, right=right)
        vars(self).update(geometry=geometry, start=start, _given=(left is not _NOT_GIVEN, right is not _NOT_GIVEN))
        check_dates(table.start for table in self.tables())
        self._check_reach()

    def _key(self) -> tuple[Any, ...]:
        initial = tuple(tuple(data.tolist()) if isinstance(data, np.ndarray) else data for data in self.initial)
        return self.layers, initial, self.couplings, self.left, self.right, self.geometry, self.start

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    @property
    def ends(self) -> dict[str, End]:
        """The two ends, by the names that messages use."""
        return {"The left end": self.left, "The right end": self.right}

    def is_given(self, end: int) -> bool:
        """Whether the user has stated the left end (0) or the right one (1). Else it is closed."""
        return vars(self)["_given"][end]

    @property
    def is_a_ring(self) -> bool:
        return self.geometry == "ring"

    @property
    def is_curved(self) -> bool:
        return GEOMETRIES[self.geometry].power > 0

    def store(self, layer: int) -> tuple[Any, ...]:
        """All that decides how much some values amount to in a layer."""
        own = self.layers[layer]
        return self.geometry, *self.edges[layer : layer + 2], own.capacity, own.stored

    def check_names(self, scope: Scope) -> None:
        """Of all arguments. Until it is solved or joins a System, any might be that of a species."""
        for index, layer in enumerate(self.layers):
            layer.functions(scope, f" in layer {index}")
        for part in (part for condition in self.conditions for part in condition.parts):
            part.functions(scope)

    def end_functions(self) -> list[Function]:
        """Of what the left and the right end prescribe."""
        return [end.prescribed(name) for name, end in self.ends.items()]

    @cached_property
    def edges(self) -> tuple[float, ...]:
        """The x of the left boundary, of each interface and of the right boundary, in m."""
        lengths = (Fraction(layer.length) for layer in self.layers)
        return tuple(map(float, accumulate(lengths, initial=Fraction(self.start))))

    def rounding(self, x: Any) -> Any:
        """How far from x another way to compute it may land."""
        return ROUNDING * np.maximum(abs(x), abs(self.start))

    def has_the_layers_of(self, other: "Problem") -> bool:
        if self.geometry != other.geometry or len(self.layers) != len(other.layers):
            return False
        return all(abs(ours - theirs) <= self.rounding(ours) / 4 for ours, theirs in zip(self.edges, other.edges))

    @cached_property
    def conditions(self) -> tuple[Any, ...]:
        """What holds at each of the edges, whose x its functions have been given."""
        if self.is_a_ring:
            *between, seam = (each.placed(x) for each, x in zip(self.couplings, self.edges[1:]))
            return seam, *between, seam
        return tuple(each.placed(x) for each, x in zip((self.left, *self.couplings, self.right), self.edges))

    def tables(self) -> Iterator[Table]:
        return (table for condition in self.conditions for table in condition.tables())

    @cached_property
    def extension(self) -> str | None:
        """The first thing in it that the paper's schemes don't take, in words. None for a plain problem."""
        if self.geometry != "slab":
            return f"a {self.geometry}"
        for index, layer in enumerate(self.layers):
            if layer.source != 0 or layer.flow != 0:
                return f"a {'source' if layer.source != 0 else 'flow'} in layer {index}"
            if any(map(callable, (layer.D, layer.conductivity, layer.capacity, layer.stored, layer.flux))):
                return f"a function for a coefficient of layer {index}"
        for condition, x in zip((self.left, *self.couplings, self.right), self.edges):
            if not _is_plain(condition):
                return f"{condition!r} at x = {x:.6g}"
        return None

    def _check_reach(self) -> None:
        for layer, (data, left, right) in enumerate(zip(self.initial, self.edges, self.edges[1:])):
            if not isinstance(data, Interpolant):
                continue
            if max(data.edges[0] - left, right - data.edges[-1]) > self.rounding(right):
                raise ValueError(
                    f"A solution must cover each layer that starts from it, got one from x = {data.edges[0]:.12g} to "
                    f"{data.edges[-1]:.12g} for layer {layer}, which lies from {left:.12g} to {right:.12g}. "
                    "Give that layer a start of its own: initial=[solution, 0]."
                )

    def initial_values(self, layer: int, x: Array) -> Array:
        """A layer's initial number or function at x. Where it jumps at an interface, the layer's own side counts."""
        data: Any = self.initial[layer]
        read = initial_function(data).along
        values = read(x)
        for edge, inwards in ((layer, 1), (layer + 1, -1)):
            if callable(data) and 0 < edge < len(self.layers) and (on_edge := x == self.edges[edge]).any():
                inside = read(x[on_edge] + inwards * self.rounding(self.edges[edge]))
                jumps = abs(inside - values[on_edge]) > 1e-12 * abs(inside)  # more than a slope would explain
                values[on_edge] = np.where(jumps, inside, values[on_edge])
        return values


def initial_function(data: Any) -> Function:
    """It has the one argument x, by whatever name."""
    if not callable(data):
        return Function("initial", data, ())
    arguments = arguments_of("initial", data, "x", by_position="x", of_a_spline="x", hint=" The position is x.")
    if not arguments.names:
        raise TypeError("initial must be a number or a function of x, got a function of nothing. Write lambda x: ...")
    return Function("initial", data, arguments)


def _is_plain(condition: Any) -> bool:
    """Whether it is one path, with numbers for all but what a linear end prescribes, which may read t."""
    if isinstance(condition, EndLaw | Paths):
        return False
    if isinstance(condition, End):
        return condition.reads() <= {"t"} and not callable(getattr(condition, "h", None))
    return not condition.varies


def _each(name: str, given: Any, repeats: int, kind: type, example: str) -> tuple[Any, ...]:
    if checks.is_list(given):
        return tuple(checks.instance(f"Each of {name}", entry, kind, example) for entry in given)
    return (checks.instance(name, given, kind, f"{example}, or a list of them"),) * repeats


def _check_ends(geometry: str, start: float, left: End, right: End) -> None:
    if geometry == "ring" and not left == right == Neumann():
        raise ValueError(
            f"A ring has no ends, got left={left!r} and right={right!r}. Drop them. The last of the couplings holds "
            "where the right end joins the left."
        )
    if GEOMETRIES[geometry].power and start < 0:
        raise ValueError(f"start is the inner radius of a {geometry}, got {start:.6g}. Give 0 or more.")
    if GEOMETRIES[geometry].power and start == 0 and left != Neumann():
        raise ValueError(
            f"At radius 0 the left end must be closed, as it has no area, got {left!r}. The surface is the right end. "
            f"For a hollow {geometry}, give its inner radius as start."
        )


def _initial_by_layer(initial: Any, layers: int) -> tuple[Data | Array, ...]:
    checks.refuse_units("initial", initial)
    if callable(initial) or not checks.is_list(initial):
        initial = [_initial_entry(initial)] * layers
    elif layers == 1 and len(initial) > 1 and not any(callable(each) or checks.is_list(each) for each in initial):
        initial = [initial]
    if len(initial) != layers:
        raise ValueError(
            f"A list of initial data must have one entry for each of the {layers} layers, got {len(initial)}. "
            "Give grid values as a list of arrays, one a layer."
        )
    return tuple(map(_initial_entry, initial))


def _initial_entry(entry: Any) -> Data | Array:
    if isinstance(entry, Finished):
        return entry._as_initial()
    if callable(entry):
        return initial_function(entry).data
    if isinstance(entry, Mapping):
        raise TypeError(f'initial is for one species, got a dict of {list(entry)}. Pick one, as in solutions["name"].')
    if not checks.is_list(entry):
        return checks.finite("initial", entry)
    values = checks.finite_array("initial", entry)
    if values.ndim != 1:
        raise ValueError(f"A layer's initial values must be a flat array, got shape {values.shape}. Use .ravel().")
    values.flags.writeable = False
    return values


class Geometry(NamedTuple):
    """All is for a unit of area of a slab or a ring, a unit of length of a cylinder, or a whole sphere."""

    power: int  # of the radius, in the area
    factor: float

    def area(self, x: Any) -> Any:
        return self.factor * x**self.power

    def volume(self, left: Array, width: Array) -> Array:
        """Of shells. Simpson's rule is exact for them, and takes no difference of two large volumes."""
        return width * (self.area(left) + 4 * self.area(left + width / 2) + self.area(left + width)) / 6

    def resistance(self, left: Array, width: Array) -> Array:
        """∫ dx/area across shells, which is their resistance for k = 1."""
        if self.power == 1:
            return np.log1p(width / left) / self.factor
        return width / np.sqrt(self.area(left) * self.area(left + width))


GEOMETRIES = {"slab": Geometry(0, 1.0), "cylinder": Geometry(1, 2 * math.pi), "sphere": Geometry(2, 4 * math.pi)}
GEOMETRIES["ring"] = GEOMETRIES["slab"]
