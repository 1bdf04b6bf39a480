"""A problem or a system as the one equation that the implicit method solves. For each species, in each layer:

    ∂ₜ stored(x, t, u) = −div flux(x, t, u, uₓ) + changes · rates(x, t, u)

By default stored = capacity × u, and flux = flow × u − conductivity × uₓ. Each function comes with its breakpoints.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..functions.arguments import VALUE, WITH_GRADIENT, Scope, Variable, arguments_of
from ..functions.breakpoints import Kinks, pieces_by_argument
from ..functions.function import Function
from ..functions.pieces import Pieces, TooRough
from ..functions.tracing import Labels
from ..support.arrays import Array, Range
from .couplings import HeatFlux
from .curves import course_of, initial_profile, too_rough
from .ends import Dirichlet, Robin
from .interpolant import Interpolant
from .media import Formula, Medium, check_the_flows_way, medium_of
from .problem import Problem
from .system import System
from .tables import Table

_SAMPLES = 33
_SLOPES = ("h", "H", "theta")  # the coefficients that multiply a value


class Rate(NamedTuple):
    """A source or a reaction, in one layer."""

    formula: Formula
    layer: int
    changes: Array  # of each species
    speeds: Array  # how fast it changes each, per unit of that one, at most


class Path(NamedTuple):
    """One part of what holds at an end or an interface."""

    condition: Any
    coefficients: dict[str, Function]  # of t
    law: Formula | None  # of u, v, t and the coefficients. None where the flux is linear


class Equation:
    """Its lists have an entry for each species. A Problem has one, with no name."""

    def __init__(self, model: Problem | System, saved: Array, starts: Any = None, until: Any = None) -> None:
        """`saved` has the times to save, and none for a steady state. A grid may bring its own `starts`, by layer.

        `until` is a function of a run so far. The run stops where that changes sign.
        """
        self.until = until
        self.names = list(model.species) if isinstance(model, System) else [""]
        self.problems = list(model.problems.values()) if isinstance(model, System) else [model]
        self.saved, self.edges = saved, self.problems[0].edges
        self.courses: list[Pieces] = []  # of all that varies in time
        self.timed: list[str] = []  # the names of those
        self.cuts = [np.zeros(0) for _ in self.edges[1:]]  # the breakpoints in x, by layer
        self.jumps = list(self.cuts)
        self._coefficients: dict[int, tuple[Function, Pieces | None]] = {}  # with their courses
        species, layers = range(len(self.names)), range(len(self.cuts))
        self.scopes = [Scope(tuple(filter(None, self.names)), each) for each in species]

        self.initial = [
            [self._initial(each, layer, starts and starts[each][layer]) for layer in layers] for each in species
        ]
        self.prescribed = [[self._prescribed(each, edge) for edge in (0, len(layers))] for each in species]
        self.data = [self._range_of_the_data(each) for each in species]
        self.paths = [self._paths(each) for each in species]  # by edge
        self.media = [[self._medium(each, layer) for layer in layers] for each in species]
        self.rates = list(self._rates(model))
        if any(each.flux for media in self.media for each in media):
            times = np.concatenate([[0.0], *(course.points[:, [4, 9]].ravel() for course in self.courses)])
            for each in species:
                check_the_flows_way(self.problems[each], self.media[each], self._label("", each), times)

    @cached_property
    def time_of_diffusion(self) -> float:
        """The layers' resistance times their capacity, for the quickest species."""
        lengths, times = np.array([layer.length for layer in self.problems[0].layers]), []
        for media in self.media:
            D, capacities = np.array([(each.usual_D, each.usual_capacity) for each in media]).T
            times.append(float((lengths / D / capacities)[D > 0].sum() * (lengths @ capacities)))
        return min(filter(None, times), default=1.0)

    @property
    def has_own_laws(self) -> bool:
        """Whether any is the user's, and not the library's."""
        paths = (path for edges in self.paths for edge in edges for path in edge)
        return any(path.law and not path.condition.is_built_in for path in paths)

    @property
    def has_feedback(self) -> bool:
        """Whether a law, a flux or a rate reads the values. Only then may one mass have several steady states."""
        laws = (path.law for edges in self.paths for edge in edges for path in edge)
        has_a_flux = any(each.flux and not each.is_linear for media in self.media for each in media)
        return any(laws) or has_a_flux or any(rate.formula.reads for rate in self.rates)

    @cached_property
    def is_linear(self) -> bool:
        """With slopes that never change. Only what the ends prescribe and the sources may vary in time."""
        paths = [path for edges in self.paths for edge in edges for path in edge]
        return not (
            self.has_feedback
            or any(function.names for path in paths for key, function in path.coefficients.items() if key in _SLOPES)
            or not all(each.is_linear for media in self.media for each in media)
        )

    @cached_property
    def only_decays(self) -> bool:
        """Whether it is linear, with no mode that grows or travels, and data that are straight between breakpoints."""
        couplings = (part for problem in self.problems for each in problem.couplings for part in each.parts)
        return (
            self.is_linear
            and not (self.until or self.problems[0].is_a_ring)
            and not any(each.flux for media in self.media for each in media)
            and not any(isinstance(each, HeatFlux) and each.number("H") < 0 for each in couplings)
            and not any("t" in rate.formula.function.names for rate in self.rates)
            and all(type(function.data) is Table for function, _ in self._coefficients.values())
        )

    def sharp_values(self, layer: int) -> list[tuple[int, float]]:
        """Those found so far, with their species, at which a capacity, a conductivity or a rate jumps, or k is 0."""
        media = [each[layer] for each in self.media]
        formulas = [each.conduction for each in media] + [each.formula for each in self.rates if each.layer == layer]
        values = [(each.reads[name], kinks.jumps) for each in formulas for name, kinks in each.kinks.items()]
        for species, medium in enumerate(media):
            if stored := medium.stored:
                values += [
                    (stored.reads[name], np.r_[kinks.jumps, kinks.bends]) for name, kinks in stored.kinks.items()
                ]
            if "u" in medium.conduction.reads:
                zeros = [value for value in {0.0, *self.data[species]} if not medium.conduction.at(u=value).any()]
                values.append((Variable(species), np.array(zeros)))
        return [(variable.species, value) for variable, each in values for value in each]

    def _label(self, what: str, species: int) -> str:
        return f'{what} of "{self.names[species]}"' if self.names[species] else what

    def _note_profile(self, layer: int, profile: Pieces) -> None:
        if len(profile.cuts) > 2:
            self.cuts[layer] = np.union1d(self.cuts[layer], profile.cuts[1:-1])
            self.jumps[layer] = np.union1d(self.jumps[layer], profile.jumps)

    def _initial(self, species: int, layer: int, on_the_grid: Array | None) -> Pieces | Array:
        problem = self.problems[species]
        if on_the_grid is not None:
            return on_the_grid
        if isinstance(data := problem.initial[layer], np.ndarray):
            raise ValueError(
                f"An array of initial values needs the scheme that it is for, got one in layer {layer} and no such "
                "scheme. Give that scheme, a function such as lambda x: np.interp(x, xs, values), or a solution."
            )
        profile = initial_profile(problem, layer)
        if not isinstance(data, Interpolant):  # whose corners are those of another grid
            self._note_profile(layer, profile)
        return profile

    def _coefficient(self, species: int, edge: int, condition: Any, key: str) -> tuple[Function, Range]:
        """A number or a function of t, and the range of its values."""
        data = condition.coefficients[key]
        if not callable(data):
            return Function(key, data, ()), Range(data, data)
        if id(data) not in self._coefficients:
            place = {0: "The left end", len(self.cuts): "The right end"}.get(
                edge, f"{key} at x = {self.edges[edge]:.6g}"
            )
            function = Function(self._label(place, species), data, condition.functions()[key].arguments)
            self.timed.append(self._label(f"{condition!r} at x = {self.edges[edge]:.6g}", species))
            self.courses += [course_of(function, self.saved)] if len(self.saved) else []
            self._coefficients[id(data)] = function, self.courses[-1] if len(self.saved) else None
        function, course = self._coefficients[id(data)]
        if course is None:
            return function, Range(0.0, 0.0)
        for extreme in ((course.values < 0).argmax(), course.values.argmin()):
            condition.check_at(course.points.item(int(extreme)))  # which refuses a negative h, say
        return function, course.range

    def _prescribed(self, species: int, edge: int) -> list[float]:
        """The lowest and highest given value or ambient at an end."""
        parts = self.problems[species].conditions[edge].parts
        given: list[tuple[Any, str]] = [(part, "value") for part in parts if isinstance(part, Dirichlet)]
        given += [(part, "ambient") for part in parts if isinstance(part, Robin) and part.h != 0]
        given = [(part, key) for part, key in given if key in part.in_time() or not callable(getattr(part, key))]
        return [value for part, key in given for value in self._coefficient(species, edge, part, key)[1]]

    def _range_of_the_data(self, species: int) -> Range:
        values = [value for end in self.prescribed[species] for value in end]
        for start in self.initial[species]:
            values += start.range if isinstance(start, Pieces) else [start.min(), start.max()]
        return Range(float(min(values)), float(max(values)))

    def _formula(self, function: Function, variables: Mapping[str, Variable], layer: int, **others: Range) -> Formula:
        reads = {name: variable for name, variable in variables.items() if name in function.names}
        domains = {"x": Range(*self.edges[layer : layer + 2]), "t": Range(0.0, self.saved.max(initial=0.0))} | others
        for name, (species, ending) in reads.items():
            low, high = self.data[species]
            width = high - low or abs(low) or 1.0
            slope = width / self.problems[0].layers[layer].length
            domains[name] = Range(-slope, 1.1 * slope) if ending == "_x" else Range(low, low + width)
        shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        samples = {
            name: domains[name].low + domains[name].width * np.roll(shares, 7 * index)
            for index, name in enumerate(function.names)
        }
        self.timed += [function.name] * ("t" in function.names)
        try:
            found = pieces_by_argument(function, domains, "xt") if {"x", "t"} & set(function.names) else {}
        except TooRough as rough:
            raise too_rough(function, f"{rough.near:.6g}") from None
        self.courses += [found["t"]] if "t" in found else []
        if "x" in found:
            self._note_profile(layer, found["x"])
        labels = Labels(function, reads)
        if reads:
            labels(samples)
        cuts = found["x"].cuts[1:-1] if "x" in found else np.zeros(0)
        if labels.is_polynomial:
            return Formula(function, reads, cuts, None, samples, {})
        return Formula(function, reads, cuts, labels, samples, {name: Kinks(function, domains, name) for name in reads})

    def _paths(self, species: int) -> list[list[Path]]:
        """Interfaces that share a coupling share its paths, so that one call serves them all."""
        known: dict[int, list[Path]] = {}
        for edge, condition in enumerate(conditions := self.problems[species].conditions):
            if id(condition) not in known:
                known[id(condition)] = paths = [self._path(species, edge, part) for part in condition.parts]
                if condition.is_tie and paths[0].law:  # its u
                    paths.append(Path(condition, {key: Function(key, 0.0, ()) for key in condition.coefficients}, None))
        return [known[id(condition)] for condition in conditions]

    def _path(self, species: int, edge: int, part: Any) -> Path:
        if part.is_linear:
            return Path(part, {key: self._coefficient(species, edge, part, key)[0] for key in part.coefficients}, None)
        varying = {f"{key}(t)": self._coefficient(species, edge, part, key) for key in part.in_time()}
        scope, edge = self.scopes[species], edge or self.problems[0].is_a_ring * len(self.cuts)
        function = part.formula(self._label(f"{part!r} at x = {self.edges[edge]:.6g}", species), scope)
        ranges = {key: reached for key, (_, reached) in varying.items()}
        law = self._formula(function, scope.variables(part.values), max(edge - 1, 0), **ranges)
        return Path(part, {key: coefficient for key, (coefficient, _) in varying.items()}, law)

    def _functions(self, species: int, layer: int) -> dict[str, Function]:
        return (
            self.problems[species]
            .layers[layer]
            .functions(self.scopes[species], f"{self._label('', species)} in layer {layer}")
        )

    def _medium(self, species: int, layer: int) -> Medium:
        formula = partial(self._formula, variables=self.scopes[species].variables(WITH_GRADIENT), layer=layer)
        medium = medium_of(self.problems[species], layer, self._functions(species, layer), formula, self.data[species])
        self._note_profile(layer, medium.capacity)
        return medium

    def _rates(self, model: Problem | System) -> Iterator[Rate]:
        for species, (problem, alone) in enumerate(zip(self.problems, np.eye(len(self.names)))):
            for index in (index for index, layer in enumerate(problem.layers) if layer.source != 0):
                yield self._rate(
                    self._functions(species, index)["source"], self.scopes[species].variables(VALUE), index, alone
                )
        variables = {name: Variable(species) for species, name in enumerate(self.names)}
        for number, reaction in enumerate(model.reactions if isinstance(model, System) else ()):
            changes, data = np.array([reaction.changes.get(name, 0.0) for name in self.names]), reaction.rate
            arguments = arguments_of("rate", data, (*variables, "x", "t")) if callable(data) else ()
            for index in reaction.layers or range(len(self.cuts)):
                function = Function(f"The rate of reaction {number} in layer {index}", data, arguments)
                yield self._rate(function, variables, index, changes)

    def _rate(self, function: Function, variables: Mapping[str, Variable], layer: int, changes: Array) -> Rate:
        formula, speeds = self._formula(function, variables, layer), np.zeros(len(changes))
        for argument, (species, _) in formula.reads.items():
            speeds[species] = abs(changes[species] * formula.slopes(argument)).max(initial=0.0)
        return Rate(formula, layer, changes, speeds / [media[layer].usual_capacity for media in self.media])
