"""The stages of an implicit step for all species at once, with sources, reactions and coefficients that vary."""

from collections.abc import Sequence

import numpy as np

from ..discrete.linearised import Factored, Linearised
from ..discrete.mixture import Mixture
from ..discrete.passages import Way
from ..kernel.elimination import Faces
from ..kernel.linear_stages import Stages
from ..kernel.mixture_steps import begin_stage, carry_on, end_stage, sum_up_made
from ..support.arrays import Array, Pair
from . import growth, tableau
from .mixture_newton import MixtureNewton, Stage
from .stages import Solved
from .track import Flows, Track


class MixtureSolver:
    """Its methods are those of `StageSolver`."""

    def __init__(self, mixture: Mixture, tracks: Sequence[Track]) -> None:
        self._mixture, self._tracks, self._newton = mixture, tracks, MixtureNewton(mixture, tracks)
        self._stages = Stages(*(np.array(rows) for rows in zip(*(track.stages for track in tracks))))
        self._made = np.array([track.made for track in tracks])
        for track, rates, end_fluxes, made in zip(tracks, *self._stages, self._made):  # so that one call fills in all
            track.stages, track.made = Stages(rates, end_fluxes), made
        self._now: Linearised  # at the start of the step
        self._last: Factored  # of the last stage that was solved
        self._has_started = self._has_changed = False
        self._first = np.array([track.u for track in tracks])
        self._moved = np.zeros_like(self._first)  # the furthest from there, so far
        self.tips_at: float | None = None  # when it first rested on an unstable state
        # An implicit step damps what grows faster than 1/h, and its estimate of the error needn't show that.
        self.outruns_growth = False
        self.passed_over: Array | None = None  # the amounts of a narrow part of a rate, which the last step missed

    def start(self, t: float) -> tuple[list[Flows], float] | None:
        self._mixture.forget_failures()
        outsides = [track.balance.outside_at(t) for track in self._tracks]
        u, data = np.array([track.u for track in self._tracks]), [track.data for track in self._tracks]
        found = self._mixture.at(t, outsides, u, data)
        if found is None:
            return None
        (faces, made), self._now, self._has_started = found, found, True
        reacting = (abs(made.directions.T[:, :, None]) * abs(made.slopes)).sum(axis=0)
        drain = (abs(faces.from_right[:, :-1]) + abs(faces.from_left[:, 1:]) + reacting) / self._mixture.sizes
        return self._flows(found), float(drain.max())

    def solve(self, dt: float, times: Array, outsides: list[Array], may_be_saved: bool) -> Solved | None:
        mixture, u, h = self._mixture, np.array([track.u for track in self._tracks]), tableau.GAMMA * dt
        mixture.forget_failures()
        mixture.follow(u)
        self._newton.note_allowed()
        self._last = Factored(mixture.sizes, self._now, h)
        change, suspect = np.zeros(u.shape), None  # a stage that had a negative pivot
        weights, prescribed = dt * tableau.MATRIX, np.array(outsides)
        by_stage = prescribed.transpose(2, 0, 1).tolist()
        for number in range(1, tableau.STAGES):
            outside = [Pair(*each) for each in by_stage[number]]
            is_result = may_be_saved and number == tableau.STAGES - 1
            stage = Stage(times.item(number), outside, u, np.empty(u.shape), is_result)
            if not self._solve_stage(stage, number, weights, prescribed, change):
                return None
            suspect = self._last.found if self._last.negative_pivots and change.any() else suspect
        self._has_changed = bool(np.count_nonzero(change))
        self.outruns_growth = suspect is not None and growth.can_grow(mixture, suspect, h)
        if mixture.production.reads_values:
            self._watch_growth(u, change, dt, times.item(0))
        way = Way(Pair(times.item(0), times.item(-1)), u, u + change)
        missed = mixture.production.passed_over(way)
        if missed is not None and mixture.production.blocks_the_way(way, mixture.sizes * change / dt):
            return None
        self.passed_over = None if missed is None else dt * missed
        return list(zip(change, self._flows(self._last.found)))

    def accept(self) -> None:
        self._now = self._last.found

    def grows_within(self, time: float) -> bool:
        """Whether a mode grew by e within this time, in the last step."""
        is_in_question = self._mixture.production.reads_values and self._has_changed
        return self.outruns_growth or (is_in_question and growth.can_grow(self._mixture, self._last.found, time))

    def respond(self, amounts: list[Array]) -> list[Array]:
        return list(self._last.response(np.array(amounts)))

    def explain(self, error: FloatingPointError) -> Exception:
        if not self._has_started and self._mixture.production.complaint:
            return explained(self._mixture, ValueError("Each rate must be a finite number for the initial data."))
        if name := self._mixture.production.blocker:
            error.args = (
                f"{name} turns back within too narrow a range. If it has a pole just beyond its zero, take that out, "
                f"as in (1 - u) / (K + abs(1 - u)). For a K under 1e-6 of the values, solve for 1 - u instead. "
                f"{error}",
            )
        return explained(self._mixture, error)

    def _solve_stage(self, stage: Stage, number: int, weights: Array, prescribed: Array, change: Array) -> bool:
        """Carry the change on from the stage before."""
        faces, made = self._last.found
        correction, flux = np.empty(change.shape), np.empty(faces.flux.shape)
        begin_stage(weights[number, :number], self._stages.rates, self._mixture.sizes, change, stage.known, correction)
        carry_on(tuple(faces), prescribed, number, flux)
        self._last.solve(correction, flux, made.rates.copy())

        solved = self._newton.solve(stage, self._last, change, correction)
        if solved is None:
            return False
        self._last, (faces, made) = solved, solved.found
        end_stage(tuple(self._stages), number, solved.h, stage.known, change, faces.flux)
        sum_up_made(made.directions, made.rates, number, self._made)
        return True

    def _watch_growth(self, u: Array, change: Array, dt: float, t: float) -> None:
        mixture, tolerances, last = self._mixture, [track.tolerance for track in self._tracks], self._last.found
        growth.check_low_species(mixture, tolerances, u, last)
        np.maximum(self._moved, abs(u - self._first), out=self._moved)
        is_long = self.outruns_growth or dt >= growth.LONG * tolerances[0].horizon  # a short one changes little
        if is_long and self.tips_at is None:
            self.tips_at = t if growth.is_on_a_tipping_point(mixture, tolerances, self._moved, change, last) else None

    def _flows(self, found: Linearised) -> list[Flows]:
        (flux, from_left, from_right), (directions, rates, _) = found
        made = directions.dot(rates) if len(rates) else [None] * len(flux)
        return [Flows(Faces(flux[s], from_left[s], from_right[s]), made[s]) for s in range(len(flux))]


def explained(mixture: Mixture, error: Exception) -> Exception:
    """With the function that had no value, if there was one."""
    for balance in mixture.balances:
        if balance.failure:
            return balance.failure
    if mixture.production.complaint:
        remedy = "If it ends at a bound, clip its argument there, as in np.maximum(1 - u, 0)."
        cause, error = error.__cause__, type(error)(f"{mixture.production.complaint} {remedy} {error}")
        error.__cause__ = mixture.production.error or cause
    return error
