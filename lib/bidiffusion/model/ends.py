"""What holds at the two ends of the domain."""

from dataclasses import dataclass
from typing import Any

from ..support import checks
from ..support.sampling import Data
from .couplings import Condition
from .tables import as_table


def _number_or_function(name: str, value: Any) -> Data:
    value = as_table(value)
    if callable(value):
        return value
    if checks.is_list(value):
        raise TypeError(
            f"{name} must be a number or a function of t, got {len(value)} values with no times. "
            "Give Table(t, values), or one column of pandas as a Series with the times as its index."
        )
    return checks.finite(name, value)


class End(Condition):
    @property
    def outside(self) -> Data:
        """What the outside world prescribes: a number, or a function of t, such as a Table."""
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class Neumann(End):
    """A given rate of inflow, positive into the domain at either end. The default closes the end."""

    inflow: Data = 0.0
    equation = r"k\,\partial_n u = \text{inflow}"

    def __post_init__(self) -> None:
        checks.fields(self, inflow=_number_or_function)

    @property
    def outside(self) -> Data:
        return self.inflow


@dataclass(frozen=True, repr=False)
class Dirichlet(End):
    """A given value."""

    value: Data
    equation = r"u = \text{value}"

    def __post_init__(self) -> None:
        checks.fields(self, value=_number_or_function)

    @property
    def outside(self) -> Data:
        return self.value


@dataclass(frozen=True, repr=False)
class Robin(End):
    """Convection: the inflow is h (ambient − u)."""

    h: float
    ambient: Data
    equation = r"k\,\partial_n u = h\,(\text{ambient} - u)"

    def __post_init__(self) -> None:
        checks.fields(self, h=checks.not_negative, ambient=_number_or_function)

    @property
    def outside(self) -> Data:
        return self.ambient
