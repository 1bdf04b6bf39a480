"""The paper's schemes, and one more, as cell sizes and face fluxes. This is the file to read beside its §3."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

from . import checks
from .couplings import Contact, Coupling, Giles, HeatFlux
from .ends import Dirichlet, End, Robin
from .grid import Grid, Joint, Pair, Strip
from .kernel.records import LAW, LINEAR, PINNED, TIED
from .problem import Problem

_THIN_LAYER_CELLS = 4


@dataclass(frozen=True)
class Scheme:
    cells: int | Sequence[int]
    _inset: ClassVar[float]

    def __post_init__(self) -> None:
        checks.fields(self, cells=_cell_counts)

    def _end(self, end: End, strip: Strip) -> Joint:
        """The joint for a left end. The right one is its mirror image."""
        raise NotImplementedError

    def _interface(self, coupling: Coupling, left: Strip, right: Strip) -> Joint:
        raise NotImplementedError

    def _grid(self, problem: Problem) -> Grid:
        strips: list[Strip] = []
        for index, cells in enumerate(_cells_by_layer(self.cells, [layer.length for layer in problem.layers])):
            edges = Pair(*problem.edges[index : index + 2])
            strips.append(Strip(problem.layers[index], edges, cells, self._inset, strips[-1].stop if strips else 0))
        interfaces = map(self._interface, problem.couplings, strips, strips[1:])
        joints = (self._end(problem.left, strips[0]), *interfaces, _mirrored(self._end(problem.right, strips[-1])))
        return Grid(problem, tuple(strips), joints)


@dataclass(frozen=True)
class Nodal(Scheme):
    """Values at the nodes, with a double node at each interface. The mass is (4.1): half a cell for an edge node.

    cells        a total, or a count for each layer
    boundary     "central" (3.5), or "one-sided" (3.4), which leaks
    interface    for a flux coupling: "central" (3.16), or "one-sided" (3.13) and (3.14), which leak
    shared_node  for contact: start the double node at its "mean", or "split" as in the paper, which leaks once
    """

    _: KW_ONLY
    boundary: str = "central"
    interface: str = "central"
    shared_node: str = "mean"
    _inset = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.option("boundary", self.boundary, ("central", "one-sided"))
        checks.option("interface", self.interface, ("central", "one-sided"))
        checks.option("shared_node", self.shared_node, ("mean", "split"))

    def _grid(self, problem: Problem) -> Grid:
        return replace(super()._grid(problem), split_start=self.shared_node == "split")

    def _end(self, end: End, strip: Strip) -> Joint:
        half = Pair(0.0, strip.size / 2)
        if isinstance(end, Dirichlet):
            return Joint(end, PINNED, half, half)
        updated = half if self.boundary == "central" else Pair(0.0, strip.size)  # (3.5) or (3.4)
        return _open_end(end, half, updated, resistance=0.0)

    def _interface(self, coupling: Coupling, left: Strip, right: Strip) -> Joint:
        halves = Pair(left.size / 2, right.size / 2)
        if isinstance(coupling, Giles):  # (3.10) forgets the right half of the shared node's cell
            return Joint(coupling, TIED, halves, Pair(halves.left, 0.0))
        if isinstance(coupling, Contact):  # (3.9), which is (3.6) when the two halves are equal
            return Joint(coupling, TIED, halves, halves, weights=Pair(1.0, coupling.theta))
        updated = halves if self.interface == "central" else Pair(left.size, right.size)  # (3.16), or (3.13) and (3.14)
        return _flux_coupling(coupling, halves, updated, Pair(0.0, 0.0))


@dataclass(frozen=True)
class FiniteVolume(Scheme):
    """Values at the cell centres, (3.18). The mass is the plain sum (4.2).

    cells      a total, or a count for each layer
    interface  "resistance" couples the values on the face, reached through the two half cells: second order.
               "one-sided" is the paper's scheme, which couples the two cell values: first order
    """

    _: KW_ONLY
    interface: str = "resistance"
    _inset = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.option("interface", self.interface, ("resistance", "one-sided"))

    def _end(self, end: End, strip: Strip) -> Joint:
        whole = Pair(0.0, strip.size)  # (3.4)
        return _open_end(end, whole, whole, resistance=0.5 / strip.conductance)

    def _interface(self, coupling: Coupling, left: Strip, right: Strip) -> Joint:
        whole = Pair(left.size, right.size)
        if self.interface == "one-sided":
            if not isinstance(coupling, Contact):  # (3.13) and (3.14)
                return _flux_coupling(coupling, whole, whole, Pair(0.0, 0.0))
            # (3.18): J = k₊ (u/θ − v)/Δx₊. Giles doubles both fluxes of the last cell on the left.
            updated = Pair(left.size / 2, right.size) if isinstance(coupling, Giles) else whole
            return Joint(coupling, LINEAR, whole, updated, right.conductance, Pair(1 / coupling.theta, 1.0))
        if isinstance(coupling, Giles):
            raise ValueError(
                'interface="resistance" needs a physical coupling, got Giles(), which is a mistake in a scheme. '
                'Use DirichletNeumann(), or interface="one-sided" to study the mistake.'
            )
        half_cells = Pair(0.5 / left.conductance, 0.5 / right.conductance)
        if isinstance(coupling, Contact):
            gain = 1 / (half_cells.left + coupling.theta * half_cells.right)
            return Joint(coupling, LINEAR, whole, whole, gain, Pair(1.0, coupling.theta), half_cells)
        return _flux_coupling(coupling, whole, whole, half_cells)


def discretise(problem: Problem, scheme: Scheme) -> Grid:
    checks.instance("problem", problem, Problem, "a Problem")
    checks.instance("scheme", scheme, Scheme, "a scheme, such as Nodal(100) or FiniteVolume(100)")
    return scheme._grid(problem)


def _flux_coupling(coupling: Coupling, counted: Pair, updated: Pair, resistance: Pair) -> Joint:
    if not isinstance(coupling, HeatFlux):
        return Joint(coupling, LAW, counted, updated, resistance=resistance)
    in_series = 1 + coupling.H * (resistance.left + coupling.theta * resistance.right)
    if in_series <= 0:
        raise ValueError(
            f"A negative H must be weaker than the two half cells beside it, got {coupling!r}. "
            f"Use more than {1 - in_series:.3g} times as many cells."
        )
    return Joint(coupling, LINEAR, counted, updated, coupling.H / in_series, Pair(1.0, coupling.theta), resistance)


def _open_end(end: End, counted: Pair, updated: Pair, resistance: float) -> Joint:
    """A left end whose flux follows from the outside value and the first point, `resistance` away."""
    if isinstance(end, Dirichlet):
        gain, weights = 1 / resistance, Pair(1.0, 1.0)
    elif isinstance(end, Robin):
        gain, weights = end.h / (1 + end.h * resistance), Pair(1.0, 1.0)
    else:
        gain, weights = 1.0, Pair(1.0, 0.0)  # J is the inflow itself
    return Joint(end, LINEAR, counted, updated, gain, weights, Pair(0.0, resistance))


def _mirrored(joint: Joint) -> Joint:
    pairs: dict[str, Any] = {name: Pair(*pair[::-1]) for name, pair in vars(joint).items() if isinstance(pair, Pair)}
    return replace(joint, **pairs)


def _cell_counts(name: str, cells: Any) -> int | tuple[int, ...]:
    return tuple(checks.count(name, each) for each in cells) if checks.is_list(cells) else checks.count(name, cells)


def _cells_by_layer(cells: int | Sequence[int], lengths: list[float]) -> list[int]:
    """A total is shared out by length, but a thin layer gets four cells where the total allows."""
    if not isinstance(cells, int):
        if len(cells) != len(lengths):
            raise ValueError(f"cells must be a total, or a count for each of the {len(lengths)} layers, got {cells}.")
        return list(cells)
    if cells < len(lengths):
        raise ValueError(f"Each of the {len(lengths)} layers needs a cell, got cells = {cells}. Use more cells.")
    least = min(_THIN_LAYER_CELLS, cells // len(lengths))
    shares = [0.0] * len(lengths)
    cells_left, length_left = float(cells), sum(lengths)
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        shares[index] = max(least, cells_left * lengths[index] / length_left)
        cells_left, length_left = cells_left - shares[index], length_left - lengths[index]
    counts = [int(share) for share in shares]
    for index in sorted(range(len(lengths)), key=lambda index: counts[index] - shares[index])[: cells - sum(counts)]:
        counts[index] += 1
    return counts
