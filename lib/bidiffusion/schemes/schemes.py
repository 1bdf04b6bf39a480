"""The paper's schemes, and one more, as cell sizes and face fluxes. Read this and `plain_step.py` beside its §3.

Every update is   size × (u' − u) = Δt × (flux in − flux out).   Inside a layer the size is c Δx and the flux is
(3.17), which gives (3.1). The schemes differ in the two points beside an end or an interface: in the size that each
is counted with, the size that it is updated with, and the flux between them.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from ..model.couplings import Contact, Coupling, FluxLaw, Giles, HeatFlux
from ..model.ends import Dirichlet, End, Robin
from ..model.laws import Law
from ..model.problem import Problem
from ..support import checks
from ..support.arrays import Array, Pair
from .joints import Joint, LawJoint, LinearJoint, PinnedJoint, TiedJoint
from .mesh import Mesh, Place, checked_faces

_NO_RESISTANCE = Pair(0.0, 0.0)


@dataclass(frozen=True)
class Scheme:
    cells: Any
    inset: ClassVar[float]

    def __post_init__(self) -> None:
        checks.fields(self, cells=checks.counts)

    def mesh(self, problem: Problem) -> Mesh:
        return Mesh.of(problem, self.cells, self.inset)

    def joints(self, problem: Problem, mesh: Mesh) -> tuple[Joint, ...]:
        """What the scheme makes of the left end, each interface and the right end."""
        left, *between, right = mesh.places
        interfaces = map(self._interface, problem.couplings, between)
        return self._end(problem.left, left), *interfaces, self._end(problem.right, right).mirrored()

    def _end(self, end: End, place: Place) -> Joint:
        """The joint for a left end. The right one is its mirror image."""
        raise NotImplementedError

    def _interface(self, coupling: Coupling, place: Place) -> Joint:
        raise NotImplementedError


@dataclass(frozen=True)
class Nodal(Scheme):
    """The paper's finite differences: values at equally spaced nodes, with a double node at each interface.

    The mass is (4.1), with half a cell for a node at an edge. The defaults conserve it, and are second order. The
    scheme takes only the paper's kind of problem: plane layers with constant coefficients.

    Parameters
    ----------
    cells : int or list of int
        The cells of each layer, or a total. That is shared out by length, with 4 for a thin layer where it can.
    boundary : {"central", "one-sided"}, default "central"
        The difference at a boundary with a flux: (3.5), or (3.4), which leaks.
    interface : {"central", "one-sided"}, default "central"
        The difference at an interface with a flux: (3.16), or (3.13) and (3.14), which leak.
    shared_node : {"mean", "split"}, default "mean"
        How the double node of a perfect contact starts: at the mean of its two initial values, or with both as in the
        paper, which leaks in the first step.

    Examples
    --------
    >>> problem = bd.Problem([bd.Layer(0.5, D=0.1), bd.Layer(0.5, D=1.0)], initial=[1, 0])
    >>> print(f"{bd.solve(problem, bd.Nodal(100), t_end=0.1).mass['total'].iloc[-1]:.12f}")
    0.500000000000
    """

    cells: int | Sequence[int]
    _: KW_ONLY
    boundary: Literal["central", "one-sided"] = "central"
    interface: Literal["central", "one-sided"] = "central"
    shared_node: Literal["mean", "split"] = "mean"
    inset = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.option("boundary", self.boundary, ("central", "one-sided"))
        checks.option("interface", self.interface, ("central", "one-sided"))
        checks.option("shared_node", self.shared_node, ("mean", "split"))

    def _end(self, end: End, place: Place) -> Joint:
        half = Pair(0.0, place.cell.size / 2)
        if isinstance(end, Dirichlet):
            return PinnedJoint(end, place, half, half)
        updated = half if self.boundary == "central" else Pair(0.0, place.cell.size)  # (3.5) or (3.4)
        return _open_end(end, place, half, updated, resistance=0.0)

    def _interface(self, coupling: Coupling, place: Place) -> Joint:
        left, right = place.cells
        whole = Pair(left.size, right.size)
        halves = Pair(whole.left / 2, whole.right / 2)
        if isinstance(coupling, Giles):  # (3.10) forgets the right half of the shared node's cell
            return TiedJoint(coupling, place, halves, Pair(halves.left, 0.0), coupling.theta)
        if isinstance(coupling, Contact):  # (3.9), which is (3.6) when the two halves are equal
            return TiedJoint(coupling, place, halves, halves, coupling.theta)
        updated = halves if self.interface == "central" else whole  # (3.16), or (3.13) and (3.14)
        return _flux_coupling(coupling, place, halves, updated, _NO_RESISTANCE)


@dataclass(frozen=True, repr=False)
class FiniteVolume(Scheme):
    """Finite volumes: values at the centres of cells, the paper's (3.18). The mass is the plain sum (4.2).

    Parameters
    ----------
    cells : int or list of int, optional
        The equal cells of each layer, or a total. That is shared out by length, with 4 for a thin layer where it can.
        The start is read at their centres.
    faces : array of float, optional
        The x of each face, rising, in m, in place of `cells`. The boundaries and interfaces are added. The start is the
        cell averages, and the steps are implicit.
    interface : {"resistance", "one-sided"}, default "resistance"
        "resistance" couples the values on the interface, and is second order. "one-sided" is the paper's scheme, which
        couples the two cell values, and is first order. Both conserve.

    Examples
    --------
    >>> problem = bd.Problem([bd.Layer(0.5, D=0.1), bd.Layer(0.5, D=1.0)], initial=[1, 0])
    >>> [len(x) for x in bd.solve(problem, bd.FiniteVolume([40, 10]), t_end=0.1).x]
    [40, 10]
    """

    cells: int | Sequence[int] | None = None
    _: KW_ONLY
    faces: Array | Sequence[float] | None = field(default=None, compare=False)
    interface: Literal["resistance", "one-sided"] = "resistance"
    _compared_faces: bytes = field(default=b"", init=False)
    inset = 0.5

    def __post_init__(self) -> None:
        if (self.cells is None) == (self.faces is None):
            got = "neither" if self.cells is None else "both"
            raise TypeError(f"FiniteVolume needs either cells or faces, got {got}. Give FiniteVolume(100), say.")
        checks.option("interface", self.interface, ("resistance", "one-sided"))
        if self.faces is None:
            super().__post_init__()
        elif self.interface == "one-sided":
            raise ValueError('interface="one-sided" is the paper\'s scheme on equal cells, got faces. Give cells.')
        else:
            checks.fields(self, faces=checked_faces)
            vars(self).update(_compared_faces=np.array(self.faces).tobytes())

    def __repr__(self) -> str:
        grid = f"cells={self.cells}" if self.faces is None else f"faces=<{len(self.faces)} positions>"
        return f"FiniteVolume({grid}, interface={self.interface!r})"

    def mesh(self, problem: Problem) -> Mesh:
        return super().mesh(problem) if self.faces is None else Mesh.between(problem, np.asarray(self.faces))

    def _end(self, end: End, place: Place) -> Joint:
        whole = Pair(0.0, place.cell.size)  # (3.4)
        return _open_end(end, place, whole, whole, resistance=0.5 / place.cell.conductance)

    def _interface(self, coupling: Coupling, place: Place) -> Joint:
        left, right = place.cells
        whole = Pair(left.size, right.size)
        if self.interface == "one-sided":
            if not isinstance(coupling, Contact):  # (3.13) and (3.14)
                return _flux_coupling(coupling, place, whole, whole, _NO_RESISTANCE)
            # (3.18): J = k₊ (u/θ − v)/Δx₊. Giles doubles both fluxes of the last cell on the left.
            updated = Pair(left.size / 2, right.size) if isinstance(coupling, Giles) else whole
            factors = Pair(1 / coupling.theta, 1.0)
            return LinearJoint(coupling, place, whole, updated, _NO_RESISTANCE, right.conductance, factors)
        if isinstance(coupling, Giles):
            raise ValueError(
                'interface="resistance" needs a physical coupling, got Giles(), which is a mistake in a scheme. '
                'Use DirichletNeumann(), or interface="one-sided" to study the mistake.'
            )
        half_cells = Pair(0.5 / left.conductance, 0.5 / right.conductance)
        if isinstance(coupling, Contact):
            gain = 1 / (half_cells.left + coupling.theta * half_cells.right)
            return LinearJoint(coupling, place, whole, whole, half_cells, gain, Pair(1.0, coupling.theta))
        return _flux_coupling(coupling, place, whole, whole, half_cells)


def _flux_coupling(coupling: Coupling, place: Place, counted: Pair, updated: Pair, resistance: Pair) -> Joint:
    if isinstance(coupling, FluxLaw):
        return LawJoint(coupling, place, counted, updated, resistance, Law(coupling))
    assert isinstance(coupling, HeatFlux)
    gain, factors = in_series(coupling, resistance), Pair(1.0, coupling.number("theta"))
    return LinearJoint(coupling, place, counted, updated, resistance, gain, factors)


def in_series(coupling: HeatFlux, resistance: Pair) -> float:
    """H, as it acts through a resistance on each side."""
    H, theta = coupling.number("H"), coupling.number("theta")
    divisor = 1 + H * (resistance.left + theta * resistance.right)
    if divisor <= 0:
        raise ValueError(
            f"A negative H must be weaker than the two half cells beside it, got {coupling!r}. "
            f"Use more than {1 - divisor:.3g} times as many cells."
        )
    return H / divisor


def _open_end(end: End, place: Place, counted: Pair, updated: Pair, resistance: float) -> Joint:
    """A left end whose flux follows from the outside value and the first point, `resistance` away."""
    if isinstance(end, Dirichlet):
        gain, factors = 1 / resistance, Pair(1.0, 1.0)
    elif isinstance(end, Robin):
        gain, factors = end.number("h") / (1 + end.number("h") * resistance), Pair(1.0, 1.0)
    else:
        gain, factors = 1.0, Pair(1.0, 0.0)  # J is the inflow itself
    return LinearJoint(end, place, counted, updated, Pair(0.0, resistance), gain, factors)
