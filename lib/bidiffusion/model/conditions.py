"""What couplings and ends share: coefficients that may be functions, and how they are shown."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import partial
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np

from ..functions.arguments import ALONE, OPEN, Arguments, Endings, Scope
from ..functions.function import Function
from ..support import checks
from ..support.arrays import Range
from .tables import Table, as_table

Rule = Callable[[str, Any], Any]


class Condition:
    """A coupling or an end. Its fields are its coefficients. A notebook shows its equation."""

    equation: ClassVar[str] = ""
    values: ClassVar[Endings]  # that its flux reads
    reads_u: ClassVar[bool] = True  # whether its functions may read them too
    is_tie: ClassVar[bool] = False  # whether it fixes u, and leaves the flux open
    rule: ClassVar[str] = "Define it there"  # what to tell the user where the flux has no value
    not_negative: ClassVar[tuple[str, ...]] = ()  # of the coefficients

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of the paper's nonlinear laws, which are pure, and compile to what they mean."""
        return False

    def __repr__(self) -> str:
        shown = {name: _shown(value) for name, value in vars(self).items()}
        given = [f"{name}={text}" for name, text in shown.items() if text != _shown(getattr(type(self), name, None))]
        return f"{type(self).__name__}({', '.join(given)})"

    def _repr_markdown_(self) -> str:
        return f"`{self!r}`: ${self.equation}$" if self.equation else f"`{self!r}`"

    def flux(self, u: Any, v: Any, c: Sequence[Any]) -> Any:
        """Out of an end or to the right, with the coefficients in `c`. For a tie, it is what must be 0."""
        raise NotImplementedError

    @property
    def parts(self) -> tuple[Any, ...]:
        """The paths of a sum, or itself alone."""
        return (self,)

    @property
    def coefficients(self) -> dict[str, Any]:
        return {each.name: as_table(getattr(self, each.name)) for each in fields(self)} if is_dataclass(self) else {}

    def number(self, name: str) -> float:
        """A coefficient that is known to be no function, as those of a plain problem are."""
        value: float = getattr(self, name)
        return value

    def functions(self, scope: Scope = OPEN) -> dict[str, Function]:
        """Of the coefficients that aren't numbers."""
        callables = {name: data for name, data in self.coefficients.items() if callable(data)}
        return {name: Function(name, data, self._arguments(name, data, scope)) for name, data in callables.items()}

    def in_time(self) -> dict[str, Function]:
        """Those that read t alone."""
        return {name: function for name, function in self.functions().items() if function.names == ("t",)}

    def reads(self) -> set[str]:
        """What any of its functions does."""
        return {name for part in self.parts for function in part.functions().values() for name in function.names}

    @property
    def varies(self) -> bool:
        """Whether any coefficient is a function."""
        return any(callable(value) for part in self.parts for value in part.coefficients.values())

    @property
    def is_linear(self) -> bool:
        return self.reads() <= {"x", "t"}

    def formula(self, name: str, scope: Scope = OPEN) -> Function:
        """Its flux, from the values, t, and "key(t)" for the value of each coefficient that reads t alone.

        A tie comes without its own u, whose slope a difference would lose beside a far larger value.
        """
        numbers, functions, timed = self.coefficients, self.functions(scope), self.in_time()
        others = {key: function for key, function in functions.items() if key not in timed}
        read = [each for function in others.values() for each in function.names]
        names = list(dict.fromkeys([*self.values, *read, *(f"{key}(t)" for key in timed)]))

        def flux(*given: Any) -> Any:
            now = dict(zip(names, given))
            c = numbers | {key: now[f"{key}(t)"] for key in timed}
            for key, function in others.items():
                c[key] = function.call(*(now[each] for each in function.names))
                checks.refuse_units(key, c[key])
                if key in self.not_negative:
                    c[key] = np.where(np.isreal(c[key]) & (np.real(c[key]) >= 0), np.real(c[key]), np.nan)[()]
            return self.flux(0.0 if self.is_tie else now["u"], now.get("v"), list(c.values()))

        return Function(name, flux, names)

    def placed(self, x: float) -> Self:
        """With this x given to the functions that read it."""
        fixed = {key: partial(each.data, x=x) for key, each in self.functions().items() if "x" in each.names}
        return replace(self, **fixed) if fixed else self  # type: ignore[type-var]

    def check_at(self, t: float) -> None:
        """That the coefficients in time obey the rules for numbers then."""
        numbers = {name: function.single(t) for name, function in self.in_time().items()}
        try:
            replace(self, **numbers)  # type: ignore[type-var]
        except (TypeError, ValueError) as error:
            raise ValueError(f"{self!r} has no valid coefficients at t = {t:.6g}: {error}") from error

    def tables(self) -> Iterator[Table]:
        return (value for part in self.parts for value in part.coefficients.values() if isinstance(value, Table))

    def _arguments(self, name: str, function: Any, scope: Scope = OPEN) -> Arguments:
        """`lambda Ts:` may mean the time or the value, so here no other name will do."""
        arguments = scope.arguments(name, function, self.values, self.reads_u, of_a_spline="t")
        if set(arguments.names) <= {"x"}:
            known = ("t", *self.values) if self.reads_u else "t"
            raise ValueError(
                f"{name} must be a number, or read {' or '.join(known)}, got a function of "
                f"{'x alone, which is the position' if arguments.names else 'nothing'}. If it is the time, name it t."
            )
        return arguments

    def _check(self, **rules: Rule) -> None:
        """Each coefficient is a number under its rule, or a function."""
        checks.fields(self, **{name: partial(_number_or_function, rule) for name, rule in rules.items()})
        self.functions()


class OwnLaw(Condition):
    """Its one field is the user's J."""

    J: Callable[..., float]
    rule = "Define J there"

    def __post_init__(self) -> None:
        listed = " and ".join(self.values)
        remedy = f"Write {type(self).__name__}(lambda {', '.join(self.values)}: ...)."
        remedy += " For a given flux, use Neumann(inflow)." * ("v" not in self.values)
        if not callable(self.J):
            raise TypeError(f"J must be a function of {listed}, got {self.J!r}. {remedy}")
        if (reads := self.reads()) <= {"x", "t"}:
            raise TypeError(f"J must take {listed}, got a function of {' and '.join(reads) or 'nothing'}. {remedy}")

    @property
    def varies(self) -> bool:
        return bool(self.reads() - {"u", "v"})

    def formula(self, name: str, scope: Scope = OPEN) -> Function:
        return Function(name, self.J, self._arguments("J", self.J, scope))

    def _arguments(self, name: str, function: Any, scope: Scope = OPEN) -> Arguments:
        own = tuple(self.values)
        return scope.arguments(name, function, self.values, by_position=own, of_a_spline=own)


class Sum(Condition):
    """Paths side by side, whose fluxes add."""

    paths: tuple[Any, ...]

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.paths))

    @property
    def parts(self) -> tuple[Any, ...]:
        return self.paths

    def placed(self, x: float) -> Self:
        return replace(self, paths=tuple(each.placed(x) for each in self.paths)) if "x" in self.reads() else self  # type: ignore[type-var]


def _number_or_function(rule: Rule, name: str, value: Any) -> Any:
    value = as_table(value)
    if isinstance(value, Table):
        rule(name, value.values.min())
    elif not callable(value) and checks.is_list(value):
        raise TypeError(
            f"{name} must be a number or a function of t, got {len(value)} values with no times. "
            "Give Table(t, values), or one column of pandas as a Series with the times as its index."
        )
    return value if callable(value) else rule(name, value)


def _shown(value: Any) -> str:
    if callable(value) and not isinstance(value, Table):
        return getattr(value, "__name__", "function")
    return f"{value:.12g}" if checks.is_real(value) else repr(value)


def check_addable(*conditions: Any, kind: Any, rule: str, remedy: str) -> None:
    for each in conditions:
        if not isinstance(each, kind):
            raise TypeError(f"Only {rule} can be added, as paths side by side, got {each!r}. {remedy}")


class Purity:
    """A law must depend on its arguments alone, as solvers try values that never occur, and go back in time.

    This notes what users' laws give at a few values, and asks again while the run goes on.
    """

    def __init__(self, conditions: Sequence[Condition], data: Range, scope: Scope = ALONE) -> None:
        width = data.width or data.magnitude or 1.0
        values = [data.low + fraction * width for fraction in (0.0, 0.37, 1.0)]
        parts = {id(part): part for condition in conditions for part in condition.parts}.values()
        self._noted = []
        for part in parts:
            if not part.is_linear and not part.is_built_in:
                J = part.formula(repr(part), scope)
                rest = {f"{key}(t)": function.single(0.0) for key, function in part.in_time().items()} | {"t": 0.0}
                for pair in product(values, repeat=len(part.values)):
                    point = [(dict(zip(part.values, pair)) | rest).get(name, values[1]) for name in J.names]
                    self._noted.append((J, point, J.single(*point)))
        # An iteration inside a law may stop a little differently each time.
        self._slack = 1e-6 * max((abs(flux) for *_, flux in self._noted if math.isfinite(flux)), default=0.0)
        self.check()

    def check(self) -> None:
        for J, point, before in self._noted:
            now = J.single(*point)
            if abs(now - before) > self._slack:
                raise ValueError(
                    f"J must depend on u and v alone, but {J.name} gave {before:.6g} and then {now:.6g} at "
                    f"{J.names[0]} = {point[0]:.6g}. Take out its state or its clock. For a law that changes in time, "
                    "write Flux(lambda u, v, t: ...)."
                )
