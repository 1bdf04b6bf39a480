"""Several species on the same layers, and the reactions between them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from ..functions.arguments import ALONE, Scope, arguments_of
from ..support import checks
from ..support.checks import check_limit
from .couplings import HeatFlux
from .layers import Layer
from .problem import Initial, Problem
from .tables import Coefficient, as_table, check_dates


@dataclass(frozen=True, eq=False)
class Immobile:
    """A species that stays where it is, such as what a trap or a binding site holds. Its capacity is 1.

    Parameters
    ----------
    initial : float, function of x, Solution, or list
        The values at t = 0, in mol/m³, in any form that `Problem` takes.

    Examples
    --------
    >>> free = bd.Problem(bd.Layer(1e-3, D=1e-9), initial=0)
    >>> dissolving = bd.Reaction(lambda solid: 0.01 * solid, {"solid": -1, "free": 1})
    >>> found = bd.solve(bd.System({"free": free, "solid": bd.Immobile(2)}, dissolving), t_end=100)
    >>> print(f"{found['solid'].at(0):.3f} mol/m³")
    0.736 mol/m³
    """

    initial: Initial

    def on_the_layers_of(self, other: Problem) -> Problem:
        layers = [Layer(layer.length, D=no_diffusion) for layer in other.layers]
        return Problem(layers, initial=self.initial, couplings=HeatFlux(0), geometry=other.geometry, start=other.start)


def no_diffusion() -> float:
    return 0.0


def is_immobile(problem: Problem) -> bool:
    return problem.layers[0].D is no_diffusion


@dataclass(frozen=True, eq=False)
class Reaction:
    """A reaction between the species of a `System`.

    Parameters
    ----------
    rate : function or float
        The rate per volume of the layer, in mol/(m³ s). Its arguments are named after the species that it reads, `x` or
        `t`.
    changes : dict of str to float
        How much of each species a unit of the reaction makes. It is negative for one that is used up. For a
        temperature, it is the heat released, in J/mol.
    layers : list of int, optional
        The layers in which it runs, counted from 0. The default is all.

    Examples
    --------
    >>> pairing = bd.Reaction(lambda A: 0.5 * A**2, {"A": -2, "B": 1})
    >>> A, B = (bd.Problem(bd.Layer(1e-3, D=1e-9), initial=start) for start in (1, 0))
    >>> print(f"{bd.solve(bd.System({'A': A, 'B': B}, pairing), t_end=3)['A'].at(0):.3f} mol/m³")
    0.250 mol/m³
    """

    rate: Coefficient
    changes: Mapping[str, float]
    _: KW_ONLY
    layers: Sequence[int] | None = None

    def __post_init__(self) -> None:
        rate = as_table(self.rate)
        checks.instance("changes", self.changes, Mapping, 'a dict of numbers by species, such as {"a": -1, "b": 1}')
        changes = {name: checks.finite(f"The change of {name}", each) for name, each in self.changes.items()}
        if not changes:
            raise ValueError('changes must name a species or more, got none. Give {"a": -1, "b": 1}, say.')
        vars(self).update(rate=rate if callable(rate) else checks.finite("rate", rate), changes=changes)
        if self.layers is not None:
            if not checks.is_list(self.layers) or not len(self.layers):
                raise ValueError(f"layers must list an index or more, got {self.layers!r}. Give [0] for the first.")
            vars(self).update(layers=sorted({checks.count("Each of layers", each, least=0) for each in self.layers}))


@dataclass(frozen=True, init=False, eq=False)
class System:
    """Several species on the same layers, and the reactions between them.

    In a species' own functions, `u` is that species, and any other is read by its name, as in `D=lambda T: ...`. A sum
    that the reactions keep is kept to round-off.

    Parameters
    ----------
    species : dict of str to Problem or Immobile
        By name. All problems have the same lengths, `start` and geometry. A temperature can be a species too.
    reactions : Reaction or list of Reaction, default none
        What turns the species into one another.

    Examples
    --------
    >>> free = bd.Problem(bd.Layer(1e-3, D=1e-9), initial=0, left=bd.Dirichlet(1))
    >>> binding = bd.Reaction(lambda free, bound: 0.1 * free * (5 - bound) - 0.02 * bound, {"free": -1, "bound": 1})
    >>> found = bd.solve(bd.System({"free": free, "bound": bd.Immobile(0)}, binding), t_end=86400)
    >>> print(f"{found['bound'].at(1e-3):.3f} mol/m³")
    4.167 mol/m³
    """

    species: Mapping[str, Problem | Immobile]
    reactions: tuple[Reaction, ...]

    def __init__(
        self, species: Mapping[str, Problem | Immobile], reactions: Reaction | Sequence[Reaction] = ()
    ) -> None:
        checks.instance("species", species, Mapping, 'a dict by name, such as {"free": problem}')
        listed: Any = reactions if checks.is_list(reactions) else [reactions]
        vars(self).update(species=dict(species), reactions=tuple(listed))
        check_limit("species", len(self.species), "Lump some together.")
        for name, each in self.species.items():
            if not isinstance(name, str) or name in ("x", "t", "time"):
                raise ValueError(
                    f"A species must be named by a text other than x, t and time, got {name!r}. Rename it."
                )
            checks.instance(f'The species "{name}"', each, Problem | Immobile, "a Problem, or Immobile(initial)")
        self._check_layers()
        for index, problem in enumerate(self.problems.values()):
            problem.check_names(Scope(tuple(self.species), index))
        check_dates(table.start for problem in self.problems.values() for table in problem.tables())
        for index, reaction in enumerate(self.reactions):
            self._check_reaction(index, checks.instance("Each of reactions", reaction, Reaction, "a Reaction"))

    @cached_property
    def problems(self) -> dict[str, Problem]:
        """One for each species. That of an immobile one has D = 0."""
        first = next(each for each in self.species.values() if isinstance(each, Problem))
        return {
            name: each if isinstance(each, Problem) else each.on_the_layers_of(first)
            for name, each in self.species.items()
        }

    @property
    def arguments(self) -> tuple[str, ...]:
        """That a rate may have."""
        return *self.species, "x", "t"

    def _check_layers(self) -> None:
        mobile = {name: each for name, each in self.species.items() if isinstance(each, Problem)}
        if not mobile:
            raise ValueError(
                f"A System takes its layers from a Problem, got only {list(self.species)}. Make one of them a Problem."
            )
        (first_name, first), *others = mobile.items()
        for name, other in others:
            if not first.has_the_layers_of(other):
                raise ValueError(
                    f"All species must lie on the same layers, got a {first.geometry} with the edges {first.edges} for "
                    f'"{first_name}" and a {other.geometry} with {other.edges} for "{name}". Give each the same '
                    "geometry, start and lengths. To keep one out of a layer, use the coupling HeatFlux(0)."
                )

    def _check_reaction(self, index: int, reaction: Reaction) -> None:
        for name in reaction.changes:
            if name not in self.species:
                raise ValueError(
                    f"The changes of reaction {index} must name species from {', '.join(self.species)}, got {name!r}."
                    f"{checks.nearest(name, self.species)} Rename it, or add that species."
                )
        if callable(reaction.rate):
            arguments_of(f"the rate of reaction {index}", reaction.rate, self.arguments, hint="")
        count = len(next(iter(self.problems.values())).layers)
        if reaction.layers and reaction.layers[-1] >= count:
            raise ValueError(
                f"The layers of reaction {index} must be from 0 to {count - 1}, got {reaction.layers[-1]}. "
                "Count them from 0."
            )


def extension_of(problem: Any) -> str | None:
    """What the paper's schemes don't take of a Problem or a System, in words."""
    checks.instance("problem", problem, Problem | System, "a Problem or a System")
    if isinstance(problem, System):
        return "a System"
    if problem.extension:  # else it has nothing that could read another species
        problem.check_names(ALONE)
    return problem.extension
