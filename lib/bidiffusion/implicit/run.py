"""One run on one grid: to each saved time, or to the steady state."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..model.curves import on_jumps
from ..schemes.elements import ElementStrip, reference
from ..schemes.history import History
from ..schemes.nodes import CellNodes
from ..schemes.semidiscrete import Semidiscrete
from ..schemes.strips import bracket
from ..support.arrays import Array, Indices
from ..support.checks import fits_in_memory
from ..support.frontend import Report
from .events import Event
from .integrator import Integrator, Row
from .propagator import Propagator
from .radau import STAGES, along_the_step
from .steady import settle


class Saved(NamedTuple):
    """The saved times, from 0. Each is a row that was kept, or a weighted sum of those of the step that it lies in."""

    t: Array
    rows: Indices  # [time, term]
    weights: Array

    @classmethod
    def at_each_row(cls, t: Array) -> "Saved":
        return cls(t, np.arange(len(t))[:, None], np.ones((len(t), 1)))

    def of(self, kept: Array, chosen: Any = slice(None)) -> Array:
        """What has a row for each kept time, at the chosen saved ones."""
        weights = self.weights[chosen].reshape(-1, self.rows.shape[1], *[1] * (kept.ndim - 1))
        return sum(weights[:, term] * kept[rows] for term, rows in enumerate(self.rows[chosen].T))  # type: ignore[return-value]


class Run(NamedTuple):
    """Its arrays have a row for each time that is kept, from 0."""

    integrator: Integrator
    saved: Saved
    t: Array
    u: Array
    fluxes: Array  # through each link
    booked: Array  # [species, 3]: in through the left and the right end, and produced, so far
    stored: Array  # [species, layer], where that is a function
    has_stopped: bool = False  # before the last time that it was given

    @property
    def system(self) -> Semidiscrete:
        return self.integrator.system


class _Recorder:
    """Keeps a row for each saved time. Where a step holds many, it keeps the step's stages in their place."""

    def __init__(self, integrator: Integrator, times: Array) -> None:
        self._integrator, self._times, system = integrator, times, integrator.system
        nothing = np.zeros((system.species, 3))
        self._rows = [Row(0.0, system.first_values, _first_fluxes(system), nothing, system.stored(system.first_held))]
        self._legs, self._booked = [0], [nothing]  # how many legs came before each row, and what each leg has booked
        self._total = nothing
        self._first = np.zeros(len(times) + 1, int)  # the first row that each saved time reads
        self._shares = np.zeros(len(times) + 1)  # and how far it lies through the step from there

    def end_leg(self, booked: Array) -> None:
        self._booked.append(booked)
        self._total = self._total + booked

    def keep(self, saved: slice = slice(0, 0)) -> None:
        """The present state, for these of the times."""
        integrator = self._integrator
        if self._rows[-1].u is not integrator.u or len(self._rows) == 1:
            self._append(integrator.row(self._booked[0]))
        self._first[1:][saved] = len(self._rows) - 1

    def keep_steps(self, stages: list[Row], saved: slice, times: Array) -> None:
        """They follow the last row, and hold these of the times. The last stage is left to `keep`."""
        if not stages:  # the times differ by a rounding
            self.keep(saved)
            return
        ends = np.array([self._rows[-1].t, *(each.t for each in stages[STAGES - 1 :: STAGES])])
        steps, self._shares[1:][saved] = bracket(ends, times[saved])
        self._first[1:][saved] = len(self._rows) - 1 + STAGES * steps
        for row in stages[:-1]:
            self._append(row)

    def so_far(self, row: Row) -> Run:
        """The start, and this row of the present leg."""
        t, u, fluxes, booked, stored = map(np.array, zip(self._rows[0], self._cut(row)))
        booked[1] += self._total
        return Run(self._integrator, Saved.at_each_row(t), t, u, fluxes, booked, stored)

    def stop(self, row: Row, stages: list[Row], first: int, times: Array) -> Run:
        """At a row of the present leg, whose `stages` may hold saved times, from the `first`."""
        count = max(int(times.searchsorted(row.t)), first)
        if stages:
            self.keep_steps(stages, slice(first, count), times)
            self._append(stages[-1])
        self._append(row)
        self._times = np.append(self._times[:count], row.t)
        self._first, self._shares = (
            np.append(self._first[: count + 1], len(self._rows) - 1),
            np.append(self._shares[: count + 1], 0.0),
        )
        return self.finish()._replace(has_stopped=True)

    def _cut(self, row: Row) -> Row:
        return row._replace(flows=row.flows[: self._integrator.system.links].copy())

    def _append(self, row: Row) -> None:
        self._rows.append(self._cut(row))
        self._legs.append(len(self._booked) - 1)
        if (count := len(self._rows)).bit_count() == 1:
            fits_in_memory(4 * count * len(row.u), f"{len(row.u):.3g} values at {count} saved times or more")

    def finish(self) -> Run:
        t, u, fluxes, booked, stored = map(np.array, zip(*self._rows))
        times = np.append(0.0, self._times)
        saved = Saved(times, self._first[:, None], np.ones((len(times), 1)))
        if self._shares.any():
            along = along_the_step(self._shares)
            rows = np.minimum(self._first[:, None] + np.arange(STAGES + 1), len(t) - 1)
            saved = Saved(times, rows, np.column_stack([1 - along.sum(axis=1), along]))
        t[-1] = times[-1]
        return Run(
            self._integrator, saved, t, u, fluxes, booked + _running_sums(np.array(self._booked))[self._legs], stored
        )


def run(
    integrator: Integrator, times: Array, report: Report, stops: Any = (), watch: Any = None, folds: Any = 0.0
) -> Run:
    """It also lands on any further `stops`. `watch(h, saved)` is called after each step, on the way to that time.

    `folds` are the integrator's, for each of the times.
    """
    system, recorder = integrator.system, _Recorder(integrator, times)
    if until := system.equation.until:
        integrator.until = Event(lambda row: until(recorder.so_far(row)))
    folds = np.broadcast_to(folds, times.shape)
    if len(times) and times[-1] == math.inf:
        integrator.folds = folds.item(0)
        if not (state := settle(integrator, report, recorder.end_leg)):
            return recorder.stop(integrator.until.row, [], 0, times)
        integrator.u, integrator.flows = map(np.copy, state)
        recorder.keep(slice(None))
        return recorder.finish()

    courses = system.equation.courses
    saved, breakpoints = on_jumps(times, courses), np.concatenate([np.zeros(0), *(each.cuts[1:-1] for each in courses)])
    needed = np.unique(np.concatenate([breakpoints, stops, saved[-1:]]))
    stops = np.union1d(saved, needed[needed <= saved.max(initial=0.0)])
    is_a_breakpoint = np.isin(stops, breakpoints)
    is_a_jump = np.isin(stops, np.concatenate([np.zeros(0), *(each.jumps for each in courses)]))
    firsts, lasts = saved.searchsorted(stops), saved.searchsorted(stops, "right")  # of the saved times there
    starts = np.append(0.0, stops[:-1])
    ages = starts - np.maximum.accumulate(starts * np.append(False, is_a_breakpoint[:-1]))  # of the last breakpoint
    # A saved time is no stop if a step can pass more of them than it has stages.
    furthest, passing = needed[needed.searchsorted(stops)], np.append(stops, [math.inf] * STAGES)[STAGES - 1 : -1]
    passing[passing > furthest] = math.inf
    work = np.where(passing > starts + ages / 12, 1.0, 12 * (stops - starts) / (ages + 1e-300))  # in steps, roughly
    done = np.minimum(np.append(0.0, work.cumsum() / work.sum()), 1.0)

    def after_a_step(h: float, share: float) -> None:
        report(done.item(first) + share * (done.item(index + 1) - done.item(first)))
        if watch:
            watch(h, saved.item(firsts[index]))

    integrator.after_a_step, first = after_a_step, 0
    propagator = (
        None if integrator.controller else Propagator(integrator, stops, passing > starts + integrator.reach(ages))
    )
    while (index := first) < len(stops):
        integrator.folds = folds.item(firsts[index])
        stages: list[Row] = []
        if propagator and propagator.covers[index]:
            booked = propagator.advance(index)
            report(done.item(index + 1))
        elif (reach := integrator.t + integrator.reach(ages.item(index))) < passing[index]:
            booked = integrator.advance(stops.item(index), saved.item(firsts[index]))
        else:
            index = int(stops.searchsorted(min(reach, furthest[index]), "right")) - 1
            recorder.keep()
            booked = integrator.advance(stops.item(index), stops.item(index), stages)
        if integrator.until and integrator.until.row:
            return recorder.stop(integrator.until.row, stages, firsts[first], saved)
        if stages or index > first:
            recorder.keep_steps(stages, slice(firsts[first], firsts[index]), saved)
        recorder.end_leg(booked)
        if lasts[index] > firsts[index] or index > first:
            recorder.keep(slice(firsts[index], lasts[index]))
        if is_a_breakpoint[index]:
            integrator.note_breakpoint(is_a_jump[index])
        first = index + 1
    return recorder.finish()


def _running_sums(amounts: Array) -> Array:
    """Compensated, so that they are as good after 1e6 terms as after one."""
    sums = np.cumsum(amounts, axis=0)
    taken = sums[1:] - sums[:-1]
    sums[1:] += np.cumsum((sums[:-1] - (sums[1:] - taken)) + (amounts[1:] - taken), axis=0)
    return sums


def histories(found: Run) -> list[History]:
    """Of each species."""
    system, count = found.system, len(found.t)
    points = np.concatenate(
        [first + np.arange(len(each.x))[each.shown] for first, each in zip(system.edges, system.layers)]
    )
    faces = np.append(points, system.nodes)
    faces[[strip.start for strip in system.mesh.strips]] = system.edges[:-1]
    values = found.u.reshape(count, system.species, -1)
    fluxes = found.fluxes.reshape(count, system.species, -1)
    areas = system.geometry.area(np.array(system.equation.edges))
    result = []
    for species, problem in enumerate(system.equation.problems):
        u, starts = values[:, species].take(points, axis=1), np.array([strip.start for strip in system.mesh.strips])
        is_stored = [medium.stored is not None for medium in system.equation.media[species]]
        result.append(
            History(
                problem=problem,
                scheme=system.scheme,
                mesh=system.mesh,
                t=found.t,
                start=u[0],
                later=u[1:],
                on_edges=values[:, species, np.column_stack([system.edges[:-1], system.edges[1:] - 1])],
                edge_fluxes=fluxes[:, species, system.edges] / np.where(areas > 0, areas, np.inf),
                fluxes=fluxes[:, species].take(faces, axis=1),
                entered=found.booked[:, species, :2],
                produced=found.booked[:, species, 2] if system.equation.rates else None,
                masses=system.balance.masses
                if system.balance
                else partial(_masses, system.sizes.reshape(system.species, -1)[species, points], starts),
                stored=np.where(is_stored, found.stored[:, species], np.nan) if any(is_stored) else None,
            )
        )
        if system.balance:
            result[-1].edge_fluxes[0] = system.balance.joint_fluxes(u[0], system.balance.outside_at(0.0))
    return result


def _masses(sizes: Array, starts: Indices, u: Array) -> list[float]:
    held = (sizes * u).tolist()
    return [math.fsum(held[first:stop]) for first, stop in zip(starts, [*starts[1:], len(u)])]


def _first_fluxes(system: Semidiscrete) -> Array:
    """At t = 0, the values needn't fit the ties. Those get the flux from beside them."""
    fluxes = system.flows(0.0, system.first_values[None])[0, : system.links].reshape(system.species, -1)
    beside = np.full((2, *fluxes.shape), np.nan)  # from the right of each link, and from its left
    for first, layer in zip(system.edges, system.layers):
        if isinstance(layer.strip, ElementStrip):
            nodes = first + layer.blocks
            ends = reference(layer.strip.degree).ends @ fluxes[:, nodes[1:]]
            beside[0][:, nodes[0]], beside[1][:, nodes[-1] + 1] = ends[:, 0], ends[:, 1]
        else:
            assert isinstance(layer, CellNodes)
            inner, last = 2 if layer.strip.inset and layer.strip.cells > 1 else 1, first + len(layer.x)
            beside[0][:, first], beside[1][:, last] = fluxes[:, first + inner], fluxes[:, last - inner]
    is_known = ~np.isnan(beside)
    means = np.where(is_known, beside, 0.0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    return system.across_the_seam(np.where(system.is_tie[: system.links], means.ravel(), fluxes.ravel()))
