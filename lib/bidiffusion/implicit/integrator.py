"""The integrator: Radau steps from one stop to the next. A stop is a saved time or a breakpoint."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..functions.function import is_the_users
from ..model.curves import SAME_TIME
from ..schemes.semidiscrete import Semidiscrete
from ..support.arrays import EPS, Array
from .controller import Controller, equal_steps_for, steps_to_follow
from .radau import AT_THE_START, MATRIX, STAGES, TIMES, WEIGHTS, Radau, Stages
from .weights import Weights, release_bounds, set_floor

_FIRST_STEP = 3e-3  # of the shortest time that counts
WATCHED_FROM = 1e-8  # the same, where the run may have to stop at any time
_TRIES_A_CHECK, _LEAST_HEADWAY = 2000, 0.01  # of the way to the next stop
_TRIES_A_LOOK_AHEAD = 16
_AT_THE_PLACE = 1e-9  # of the way to a stop. A longer step that makes a function raise may just have overshot
_MOST_IDLE_TRIES = 300  # in a row, with steps too short to move the clock
_PARABOLA = np.linalg.inv(TIMES[-3:, None] ** np.arange(3))


class NoConvergence(FloatingPointError):
    """The steps can't go on."""


class Breakdown(ValueError):
    """The same, where the fault is the problem's: its D turns negative, or it breaks down before it is steady."""


class Row(NamedTuple):
    t: float
    u: Array
    flows: Array
    booked: Array  # since the last stop
    stored: Array  # in the layers that have a function for that


class _Headway:
    """Whether the steps still get anywhere, on their way to one stop."""

    def __init__(self, length: float) -> None:
        self._length, self._tries, self._idle, self._checked = length, 0, 0, 0.0

    def has_stalled(self, elapsed: float, h: float, next_step: float) -> bool:
        self._tries += 1
        self._idle = self._idle + 1 if h < 100 * EPS * elapsed or h < 1e-60 * self._length else 0
        if self._tries % _TRIES_A_CHECK == 0:
            if elapsed - self._checked < min(_LEAST_HEADWAY * self._length, 0.6 * elapsed):
                return True
            self._checked = elapsed
        return self._idle >= _MOST_IDLE_TRIES or next_step < 1e-80 * self._length


class Integrator:
    """It holds the time `t`, the values `u` and the `flows` there."""

    def __init__(self, system: Semidiscrete, tolerance: float, followed: Any = None) -> None:
        self.system, self.weights = system, Weights(system, tolerance, followed)
        self.radau = Radau(system, self.weights)
        self.equal_steps = equal_steps_for(tolerance)
        self.folds = 0.0  # factors of e by which a result falls or rises, from the last jump to the next saved time
        self.max_step = math.inf  # of those that the controller chooses
        self.expected_stop = math.inf  # where an earlier run has stopped. That counts as a saved time
        self.controller = None if system.equation.only_decays else Controller(system, self.radau, self.weights)
        self.t, self.u, self.flows = 0.0, system.start, np.zeros(system.flow_count)
        self.steps, self.tries, self.longest = 0, 0, 0.0
        self.after_a_step: Callable[[float, float], None] = lambda h, share: None  # is told its share of the way
        self.until: Any = None  # an Event, which says whether a step ends the run
        self.held = system.first_held
        self._ahead = np.zeros(len(self.u))  # what the last look ahead has shown
        self._h = 0.0  # the next step
        self._last: tuple[float, Array] | None = None  # the length and the changes of the last one
        self._breakpoint = self._jump = 0.0  # the time of the latest of each
        self._has_jumped = True  # since the last step
        self._after_a_kink = math.inf  # the step that suited the last one
        set_floor(system, self.weights)
        if not system.equation.only_decays or system.equation.rates:
            self._check_start()

    def row(self, booked: Array) -> Row:
        return Row(self.t, self.u, self.flows, booked, self.system.stored(self.held))

    def note_breakpoint(self, is_a_jump: bool) -> None:
        """The data have one at the present time."""
        self._breakpoint = self.t
        if is_a_jump:
            self._jump, self._has_jumped = self.t, True

    def reach(self, age: Any) -> Any:
        """The length of the next step, at this age of the last breakpoint, if values are to be read within it.

        Between its stages, a step of 1/n of the age is off by 2e-3/n⁵ at most, for any mode that decays.
        """
        if self.controller:
            return 0.0 if self._has_jumped else self._h
        return age / max(self.equal_steps, (2 / self.weights.tolerance) ** (1 / (STAGES + 1)))

    def advance(self, stop: float, saved: float, stages_kept: list[Row] | None = None) -> Array:
        """Go on to a stop, on the way to a saved time. Returns what has entered and been produced meanwhile."""
        start, length, booked = self.t, stop - self.t, np.zeros((self.system.species, 3))
        if length <= SAME_TIME * stop:
            self.t = stop
            return booked
        earliest, latest = np.nextafter(start, stop) if start else 0.0, np.nextafter(stop, start)  # off any jump
        is_a_kink = start == self._breakpoint and not self._has_jumped
        fewest = math.ceil(max(steps_to_follow(self.folds, self.weights.tolerance), 1))
        next_read = self.expected_stop if start < self.expected_stop < saved else saved
        longest = (next_read - self._jump) / fewest
        if not self.controller:
            self._h = min((stop - self._breakpoint) / self.equal_steps, longest)
        elif self._has_jumped:
            self._h, self._last = self._first_step(length), None
        elif is_a_kink:
            self._h = min(self._h, self._after_a_kink)
        is_read_inside = stages_kept is not None or self.until is not None
        to_go = saved - start if saved < math.inf else length

        # The time counts from the last stop, so that steps after a jump can be far shorter than its rounding.
        elapsed, headway = 0.0, _Headway(length)
        while elapsed < length:
            if self.controller:  # what has died away since the last jump must be gone by the saved time
                self.controller.is_read_inside = is_read_inside and not self._has_jumped
                self.controller.is_at_a_kink = is_a_kink and not elapsed
                age = start - self._jump + elapsed
                to_decay = max(saved - self._jump, 3 * age) / self.equal_steps
                self._h = min(self._h, to_decay, max(longest, age / fewest), self.max_step)
            h, is_the_last = self._fitted(length - elapsed, length)
            times = np.minimum(np.maximum(start + (elapsed + h * TIMES), earliest), latest)[:, None]
            before, held, is_the_first = self.row(booked) if is_read_inside else None, self.held, self._has_jumped
            if stages := self._try(
                times, h, start + elapsed, to_go - elapsed, is_read_inside or (is_the_last and stop == saved)
            ):
                if before:
                    rows = self._rows(before, held, stages, h, np.minimum(start + (elapsed + h * TIMES), stop))
                    if stages_kept is not None:
                        stages_kept += rows
                    if self.until and self.until([before, *rows], is_the_first):
                        return booked
                if is_a_kink and not elapsed:
                    self._after_a_kink = self._h if self._h > 2.5 * h or self._h < h else 1.1 * h
                booked += self.system.booked(h * WEIGHTS @ stages.flows)
                elapsed = length if is_the_last else elapsed + h
                self.t = start + elapsed
                self.after_a_step(h, elapsed / length)
            has_stalled = headway.has_stalled(elapsed, h, self._h)
            if has_stalled or self._h < _AT_THE_PLACE * length:
                self._raise_the_users_error()
            if has_stalled:
                raise self._failure(h)
        self.t = stop
        return booked

    def _rows(self, before: Row, held: Array, stages: Stages, h: float, times: Array) -> list[Row]:
        """One for each stage of the step that has just been taken."""
        booked = (before.booked + self.system.booked(each) for each in h * MATRIX @ stages.flows)
        stored = map(self.system.stored, held + self.radau.gained)
        return list(map(Row, times, before.u + stages.changes, stages.flows, booked, stored))

    def _fitted(self, left: float, length: float) -> tuple[float, bool]:
        """The next step, and whether it is the last. Near the stop, equal ones fill the time that is left."""
        parts = math.ceil(left / self._h * (1 - 1e-9))
        h = left / parts if parts < 30 else self._h
        is_as_before = abs(h - self.radau.h) <= 4 * EPS * min(length, 30 * h)  # so that the factors serve again
        return self.radau.h if is_as_before else h, parts == 1

    def _try(self, times: Array, h: float, t: float, to_go: float, is_read: bool) -> Stages | None:
        """Take a step if it is good enough, and choose the next."""
        system, controller, weights = self.system, self.controller, self.weights
        if controller and len(weights.low) > system.species and self.tries % _TRIES_A_LOOK_AHEAD == 0:
            self._look_ahead(times.item(0), to_go)
        self.tries += 1
        stages = self.radau.step(times, h, self.u, self.held, self._guess(h), is_read)
        if stages is None:
            self._last = None
            if system.storage.terms:  # an amount shows what is coming, even where its slope has no bound
                self._foresee_amounts(self.radau.gained)
                weights.follow(self.u)
                set_floor(system, weights)
            self._reject(h / 4)
            return None
        if not controller:
            self._take(h, stages)
            return stages
        if system.uses_bounds and release_bounds(system, times.item(-1), self.u + stages.changes[-1], weights):
            return None

        error = controller.error(times, h, self.u, stages, self._first_flows(times, stages), t, to_go)
        factor = controller.factor(error, h, t - self._jump)
        if error > 1:
            weights.foresee(stages.changes)
            self._reject(h * factor)
            return None
        self._take(h, stages)
        if system.storage.has_jumps:  # while it melts, only its amount shows how far it has come
            self._foresee_amounts(self.held - system.first_held)
        weights.follow(self.u)
        factor = min(factor, controller.accept(h, self.u))
        if 0.85 < factor < 1.3:  # a length that stays needs no new factors
            self._h = h
        else:  # a step that a stop has cut short says little about how long the next may be
            self._h = max(h * factor, self._h) if factor > 1 else h * factor
        self._last = None if self._has_jumped else (h, stages.changes)
        self._has_jumped = False
        if system.uses_bounds:
            set_floor(system, weights)
        for term in system.functions:
            term.failure = None if h > _AT_THE_PLACE * t else term.failure  # a step that creeps hasn't got past it
        self._follow(t + h)
        return stages

    def _follow(self, t: float) -> None:
        try:
            for term in self.system.functions:
                term.follow(t, self.u)
        except ValueError as error:
            raise error if is_the_users(error) else Breakdown(*error.args) from None

    def _take(self, h: float, stages: Stages) -> None:
        before, self.u = self.u, self.u + stages.changes[-1]
        storage, self.flows = self.system.storage, stages.flows[-1]
        rest = storage.linear * (stages.changes[-1] - (self.u - before))
        self.held = np.where(storage.linear > 0, rest, self.held + self.radau.gained[-1]) if storage.terms else rest
        self.steps, self.longest = self.steps + 1, max(self.longest, h)

    def _foresee_amounts(self, gained: Array) -> None:
        """Where the storage is not linear, the amount gained in unit volume stands in for the change of the value."""
        self.weights.foresee(gained * (self.system.storage.linear == 0) / self.system.sizes)

    def _reject(self, next_step: float) -> None:
        self._h = next_step
        if len(self.weights.low) > 1 and self.controller:
            self._allow_for_neighbours()

    def _look_ahead(self, t: float, to_go: float) -> None:
        """One long step shows what will arrive behind a law. Else its first trace would be followed from 1e-100 on."""
        if self.radau.prepare(t, to_go, self.u + self._ahead):  # a law may be flat where nothing has arrived yet
            effects = self._allow_for_neighbours()
            self._ahead = np.where(abs(effects) > abs(self.u), effects, 0.0)

    def _allow_for_neighbours(self) -> Array:
        """For what the range of each group does to the others, in a step of the length that was last factored."""
        weights = self.weights
        effects = self.radau.carried((weights.high - weights.low)[weights.groups.of_node])
        weights.allow_for(effects)
        return effects

    def _guess(self, h: float) -> Stages:
        """A parabola through the last step's end is a safer guess than its whole polynomial."""
        flows, changes = self.flows[None].repeat(STAGES, axis=0), np.zeros((STAGES, len(self.u)))
        if self._last is not None and not self.system.is_linear:
            length, earlier = self._last
            changes = (1 + TIMES[:, None] * (h / length)) ** np.arange(3) @ _PARABOLA @ earlier[-3:] - earlier[-1]
            changes *= abs(earlier[-1]) > self.weights.tolerance * self.weights.scale  # less may be Newton's own error
        return Stages(flows, changes)

    def _first_flows(self, times: Array, stages: Stages) -> Array:
        """At a step's start. Just after a jump the fluxes have no finite value, so only the rates count."""
        if not self._has_jumped:
            return self.flows
        flows, links = AT_THE_START @ stages.flows, self.system.links
        if self.system.directions.size:
            flows[links:] = self.system.flows(times.item(0), self.u[None])[0, links:]
        return flows

    def _first_step(self, length: float) -> float:
        """Short beside the way to the stop, the layers' times of diffusion, and the time in which a value can grow."""
        system, equation = self.system, self.system.equation
        times = [
            strip.layer.length**2 / medium.usual_D
            for media in equation.media
            for strip, medium in zip(system.mesh.strips, media)
            if medium.usual_D and (self.until or not system.is_linear)
        ]
        shortest = min([length, *times, 30 / rate if (rate := self._fastest_growth()) else length])
        return WATCHED_FROM * min(shortest, self.t or shortest) if self.until else _FIRST_STEP * shortest

    def _fastest_growth(self) -> float:
        """The highest rate at which a value feeds itself, by a reaction or through an edge."""
        slopes = self.system.slopes(np.nextafter(self.t, np.inf), self.u[None], self.weights.scale)
        return np.nan_to_num(self.system.feeds() * slopes).max(initial=0.0)

    def _check_start(self) -> None:
        self.system.flows(1e-30 * self.system.equation.saved.max(initial=0.0), self.u[None])
        self.system.storage.mass_matrix(0.0, self.u[None], self.weights.scale)
        for failure in filter(None, (term.failure for term in self.system.functions)):
            if isinstance(failure, ValueError) or is_the_users(failure):
                raise failure
            raise ValueError(f"Each function must give a finite flux for the initial data, or a finite rate. {failure}")
        for term in self.system.functions:
            term.follow(0.0, self.u)

    def _raise_the_users_error(self) -> None:
        for term in self.system.functions:
            if term.failure and is_the_users(term.failure):
                raise term.failure

    def _failure(self, h: float) -> Exception:
        causes = [term.failure for term in self.system.functions if term.failure]
        if refusals := [cause for cause in causes if isinstance(cause, ValueError)]:
            return Breakdown(*refusals[0].args)
        fastest = int(
            np.argmax(np.nan_to_num(abs(self.system.gains(self.flows)) / self.system.sizes / self.weights.scale))
        )
        return NoConvergence(
            f"An implicit step from t = {self.t:.6g} doesn't converge with steps longer than {h:.1g}, near x = "
            f"{self.system.x[fastest % self.system.nodes]:.6g}, where the value is {self.u[fastest]:.6g}. "
            + (
                " ".join(map(str, causes))
                or "The values may run away. Else check that no function has a pole, and that each jump is at the same "
                "value of u, whatever its other arguments are."
            )
        )
