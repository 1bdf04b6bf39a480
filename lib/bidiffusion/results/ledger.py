"""The account of the mass."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .history import History


class Entry(NamedTuple):
    """At one saved time."""

    layers: list[float]
    total: float
    in_left: float  # so far
    in_right: float
    error: float  # the total, less the first total and all that has entered

    def columns(self) -> dict[str, float]:
        columns = self._asdict()
        return {f"layer_{index}": mass for index, mass in enumerate(columns.pop("layers"))} | columns


def entries(history: History) -> Iterator[Entry]:
    first = None
    for row, (in_left, in_right) in enumerate(history.entered.tolist()):
        layers = history.balance.masses(history.row(row))
        total = math.fsum(layers)
        first = total if first is None else first
        yield Entry(layers, total, in_left, in_right, math.fsum([total, -first, -in_left, -in_right]))
