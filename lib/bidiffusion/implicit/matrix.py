"""The linear equations of Newton's method, as one sparse matrix.

The flows are unknowns beside the values, so that each node's equation stays a line of the ledger:

    flow − slopes × value                  = the residual of the flow         (a tie has no flow of its own here)
    shifts × capacity × value / h − gains  = the residual of the node

Eliminating the flows would add capacities to conductances that can be 1e16 times larger, and lose the mass with their
digits. Here pivoting picks the safe order at each node, however stiff it is.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu
from threadpoolctl import ThreadpoolController

from ..schemes.semidiscrete import Semidiscrete
from ..schemes.storage import MassMatrix
from ..support.arrays import Array

_NARROW = 50  # unknowns. A band of that width fills in less in its own order than in any that SuperLU finds
_libraries, _limit, _lock, _users = cache(ThreadpoolController), ExitStack(), Lock(), 0


class NewtonMatrix:
    """A vector has the flows, and then the values.

    `shifts` is [block, stage, stage]. Blocks are independent, and each stage of one has slopes of its own.
    """

    def __init__(self, system: Semidiscrete, shifts: Any) -> None:
        self._system, self._shifts = system, shifts
        species, nodes, flows = system.species, system.nodes, system.flow_count
        rows, columns = system.pattern()
        self._interfaces, self._of_rates = system.edges[1:-1], np.flatnonzero(rows >= system.links)
        self._rate_pairs = ((rows - system.links) // nodes * species + columns // nodes)[self._of_rates]
        self._of_others = np.flatnonzero((rows < system.links) & (rows // (nodes + 1) != columns // nodes))  # in fluxes
        self._other_pairs = (rows // (nodes + 1) * species + columns // nodes)[self._of_others]
        self._is_tied = system.is_tie[rows[self._of_others]]

        # Flows that nothing drives are left out. The others go by node: the links on its left, its rates, its values.
        is_used = np.zeros(flows + species * nodes, bool)
        is_used[rows] = is_used[flows:] = True
        for term in system.terms:
            is_used[term.rows] = True
        node_of = np.r_[np.tile(np.arange(nodes + 1), species), np.arange(len(is_used) - system.links) % nodes]
        used = np.flatnonzero(is_used)
        self._order = used[np.argsort(node_of[used], kind="stable")]
        place = np.zeros(len(is_used), int)
        place[self._order] = np.arange(len(used))
        self._place, self._is_used = place, is_used

        values = np.arange(species * nodes)
        left = values + values // nodes
        entering = np.where(system.is_a_ring & (values % nodes == 0), left + nodes, left)
        changed, direction = np.nonzero(system.directions)
        made, maker = (each[:, None] * nodes + np.arange(nodes) for each in (changed, direction))
        own = used[used < flows]
        fixed = [
            (own, own, 1.0 - system.is_tie[own]),
            (flows + values, entering, -np.ones(len(values))),
            (flows + values, left + 1, np.ones(len(values))),
            (flows + made.ravel(), system.links + maker.ravel(), -system.directions[changed, direction].repeat(nodes)),
        ]
        fixed_rows, fixed_columns, entries = (np.concatenate(each) for each in zip(*fixed))
        kept = is_used[fixed_columns]
        self._fixed = entries[kept][None].repeat(shifts.shape[1], axis=0)
        self._rows = place[np.concatenate([rows, fixed_rows[kept]])]
        self._columns = place[np.concatenate([flows + columns, fixed_columns[kept]])]
        self._masses = place[flows + np.hstack([[values, values], system.storage.pattern])]  # their rows and columns
        self._solve: Callable[[Any], Any] = _no_solution
        self._lay_out()

    def _lay_out(self) -> None:
        """Where each entry goes in the array of a block. Several may add to one."""
        blocks, stages, _ = self._shifts.shape
        stage, count = np.arange(stages)[:, None], stages * len(self._order)
        mass_rows, mass_columns = np.broadcast_arrays(
            stages * self._masses[0] + stage[..., None], stages * self._masses[1] + stage
        )
        rows = np.append(stages * self._rows + stage, mass_rows)
        columns = np.append(stages * self._columns + stage, mass_columns)
        self._width = abs(rows - columns).max() / stages
        self._is_tridiagonal = self._width == stages == 1
        if self._is_tridiagonal:
            places, self._length = 2 * columns + rows + 1, 3 * count
        else:
            found, places = np.unique(columns * count + rows, return_inverse=True)
            self._length, block = len(found), np.arange(blocks)[:, None]
            starts = found.searchsorted(count * np.arange(count)) + len(found) * block
            indices = (found % count + count * block).astype(np.intc).ravel()
            layout = (
                np.zeros(len(indices), self._shifts.dtype),
                indices,
                np.append(starts, len(indices)).astype(np.intc),
            )
            self._sparse = csc_array(layout, shape=(blocks * count, blocks * count))
        self._places, self._mass_places = np.split(places, [stages * len(self._rows)])

    def factor(self, slopes: Array, mass: MassMatrix, h: float, scale: Array) -> bool:
        """False if the matrix is singular. `scale` is a usual change of each value."""
        entries, capacities = np.concatenate([-slopes, self._fixed], axis=1), mass.capacities.max(axis=0)
        masses, (rows, columns) = np.concatenate(mass, axis=1), self._masses
        scale = self._usual_changes(slopes[0], capacities, h, scale).repeat(self._system.nodes)
        sizes = self._usual_sizes(capacities * scale / min(h, self._system.equation.time_of_diffusion), scale)
        entries *= sizes[self._columns]
        row_sums: Any = np.bincount(self._rows, abs(entries).max(axis=0), len(sizes))
        row_sums[rows[: len(scale)]] += capacities * scale / h
        self._weights = 1 / np.maximum(row_sums, 1e-290)  # pivoting compares the rows, so each is brought to 1
        self._sizes = sizes[self._place] * self._is_used
        entries *= self._weights[self._rows]
        masses *= self._weights[rows] * sizes[columns] / h

        self._solve = _no_solution  # which frees the old factors first
        data = np.empty((len(self._shifts), self._length), self._shifts.dtype)
        data[:] = np.bincount(self._places, entries.ravel(), self._length)
        data[:, self._mass_places] = (self._shifts[..., None] * masses).reshape(len(data), -1)
        if np.isfinite(row_sums).all():
            self._solve = self._factored(data.ravel())
        return self._solve is not _no_solution

    def solve(self, residuals: Any) -> Any:
        """[..., block or stage, unknown] in and out."""
        blocks, stages, _ = self._shifts.shape
        right = residuals.take(self._order, axis=-1)
        right *= self._weights
        columns = (
            right.reshape(-1, stages, len(self._order)).swapaxes(1, 2).reshape(-1, blocks * stages * len(self._order))
        )
        found = self._solve(columns.T).T.reshape(-1, len(self._order), stages).swapaxes(1, 2)
        solution = found.reshape(right.shape).take(self._place, axis=-1)
        solution *= self._sizes
        return self._system.across_the_seam(solution)

    def _factored(self, data: Any) -> Callable[[Any], Any]:
        if self._is_tridiagonal:  # for which LAPACK is ten times as quick
            *factors, singular = zgttrf(data[2:-1:3], data[1::3], data[3::3])
            return _no_solution if singular else lambda right: zgttrs(*factors, right, overwrite_b=True)[0]
        self._sparse.data = data
        try:
            return splu(self._sparse, "NATURAL" if self._width < _NARROW else "COLAMD", relax=1, panel_size=1).solve
        except RuntimeError:
            return _no_solution

    def _usual_changes(self, slopes: Array, capacities: Array, h: float, scale: Array) -> Array:
        """Of each species in this step: its scale, or what the others can make of it. The pivots go by these."""
        system = self._system
        changes = scale.reshape(system.species, -1).max(axis=1)
        if (count := system.species) > 1:
            speeds = np.bincount(self._rate_pairs, abs(slopes[self._of_rates]), system.directions.size)
            driven, tied = (
                np.bincount(self._other_pairs, abs(slopes[self._of_others]) * chosen, count**2).reshape(count, count)
                for chosen in (~self._is_tied, self._is_tied)
            )
            held = capacities.reshape(count, -1).sum(axis=1)
            moved = np.minimum(h * (abs(system.directions) @ speeds.reshape(-1, count) + driven), held) / held[:, None]
            changes = np.fmax(changes, (tied * changes).max(axis=1))
            for _ in range(count - 1):
                changes = np.fmax(changes, (moved * changes).max(axis=1))
        return changes

    def _usual_sizes(self, gains: Array, scale: Array) -> Array:
        """Of the unknowns. That of a flow moves its nodes by their scale in a step, or in the time of diffusion.

        Then a node's value is taken from its ledger where it holds more than it passes on, and else from a flux.
        """
        system, gains = self._system, gains.reshape(self._system.species, -1)
        links = np.empty((system.species, system.nodes + 1))
        links[:, 1:-1] = np.maximum(gains[:, :-1], gains[:, 1:])
        links[:, 0], links[:, -1] = links[:, 1], links[:, -2]
        links[:, self._interfaces] = np.minimum(links[:, self._interfaces - 1], links[:, self._interfaces + 1])
        rates = [gains[direction != 0].min(axis=0) for direction in system.directions.T]
        return np.concatenate([links.ravel(), *rates, scale])[self._order]


def _no_solution(right: Any) -> Any:
    return np.full_like(right, np.nan)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Its others would wake for each of our thin products, and then spin, which doubles the CPU time.

    The limit is the whole process's. So of several threads that solve, the last one to finish lifts it.
    """
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
