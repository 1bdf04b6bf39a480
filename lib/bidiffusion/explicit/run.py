"""Planning and carrying out a run of fixed steps: explicit ones, or the windows of a partitioned method."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..functions.function import is_the_users
from ..functions.pieces import Pieces
from ..model.conditions import Purity
from ..model.curves import course_of, on_jumps
from ..model.tables import Table
from ..partitioned.method import Partitioned, Windows
from ..partitioned.window_limit import window_limit
from ..schemes.balance import Balance
from ..schemes.fixed_steps import Goal, Recorder, Stepper
from ..schemes.history import History
from ..schemes.initial import data_range, initial_values
from ..support.arrays import Array, Range
from ..support.checks import fits_in_memory
from ..support.frontend import Report
from . import delivery
from .stability import Limits, rounded_down
from .stepper import (
    DEFAULT_NU,
    MOST_UPDATES,
    Explicit,
    ExplicitPlan,
    LawTooHard,
    Step,
    default_step,
    objection,
    state_from_values,
)

MOST_STEPS_UNASKED = 1e6
_MOST_WINDOWS = 1e10  # which take days
_SAMPLES_OF_THE_ENDS = 257  # for a first guess at the range of the values


class Schedule(NamedTuple):
    times: tuple[float, ...]  # to save, after 0
    steps: int | None  # in their place
    step: Step | None

    def saved_times(self, dt: float) -> Array:
        """With steps of this size."""
        return np.array([self.steps * dt] if self.steps else self.times)


class Outcome(NamedTuple):
    history: History
    dt: float  # the largest step
    steps: int
    courses: list[Pieces]  # of the two ends


def run_explicit(
    balance: Balance, schedule: Schedule, weights_form: bool, check_stability: bool, is_asked: bool, report: Report
) -> Outcome | None:
    """Unless the method `is_asked` for, it gives way where implicit steps serve better, and returns None."""
    if not is_asked and max(schedule.times, default=0.0) > MOST_STEPS_UNASKED * DEFAULT_NU * balance.mesh.dt_per_nu:
        return None  # before any array is made
    _check_memory(balance, schedule, 2, 1)
    start = initial_values(balance)
    limits = Limits(balance, data := _data_range(balance, schedule, start))
    step = schedule.step or default_step(limits)
    steps = schedule.steps or (max(schedule.times, default=0.0) / step.dt if step.dt else math.inf)
    if refusal := objection(limits, step, steps, check_stability):
        if is_asked:
            raise ValueError(refusal)
        return None
    if not is_asked and (steps > MOST_STEPS_UNASKED or any(isinstance(end.data, Table) for end in balance.ends)):
        return None
    courses = _courses(balance, schedule.saved_times(step.dt))
    if not is_asked and delivery.may_be_missed(balance.problem, courses, step.dt):
        return None
    recorder = _recorder(balance, schedule, start)
    plan = ExplicitPlan(limits, step, steps, weights_form, check_stability)
    goals = [Goal(steps=schedule.steps)] if schedule.steps else list(map(Goal, schedule.times))
    purity = Purity(balance.problem.conditions, data)

    def after_a_block(share: float, steps: float) -> None:
        purity.check()
        if not is_asked and steps > MOST_STEPS_UNASKED:
            raise LawTooHard
        report(share)

    if not goals:
        return Outcome(recorder.history, 0.0, 0, courses)
    try:
        stepper = Explicit(balance, recorder.spare_array(), plan)
        return _run(
            stepper, recorder, schedule, goals, delivery.watches(balance, courses, None), courses, after_a_block
        )
    except Exception as error:
        if is_asked or not (isinstance(error, LawTooHard) or is_the_users(error)):
            raise
        return None  # implicit steps may stay where the law has a value


def run_partitioned(
    balance: Balance, schedule: Schedule, method: Partitioned, check_stability: bool, report: Report
) -> Outcome:
    assert schedule.step
    _check_memory(balance, schedule, 20, 2)
    start = initial_values(balance)
    courses = _courses(balance, saved := schedule.saved_times(schedule.step.dt))
    _check_windows(balance, schedule, method, schedule.step, check_stability)
    goals = [Goal(steps=schedule.steps)] if schedule.steps else list(map(Goal, on_jumps(saved, courses).tolist()))
    stepper = Windows(balance, start, courses, method, schedule.step.dt)
    recorder, watches = _recorder(balance, schedule, start), delivery.watches(balance, courses, method)
    return _run(stepper, recorder, schedule, goals, watches, courses, lambda share, _: report(share))


def _run(
    stepper: Stepper,
    recorder: Recorder,
    schedule: Schedule,
    goals: list[Goal],
    watches: list[delivery.Watch],
    courses: list[Pieces],
    report: Callable[[float, float], None],
) -> Outcome:
    """`report` is told the share that is done, and about how many steps the run takes."""
    with closing(stepper):
        for done, goal in enumerate(goals):
            while not stepper.has_reached(goal):
                t, steps = stepper.t, stepper.steps
                stepper.advance(goal)
                for watch in watches:
                    watch.note(t, stepper.t, stepper.steps - steps)
                # The work goes by steps, not by t. Each time that is still to be saved takes a step at least.
                left = stepper.steps_left(goals[-1])
                share = stepper.steps / max(stepper.steps + max(left, len(goals) - done - 1), 1)
                report(share, stepper.steps + left - len(goals))
            recorder.save(done + 1, stepper.state())
    if schedule.times:
        recorder.history.t[1:] = schedule.times  # as they were typed, though one may have been moved onto a jump
    for watch in watches:
        watch.warn_of_misses(recorder.history.t[1:])
    return Outcome(recorder.history, stepper.largest_dt, stepper.steps, courses)


def _recorder(balance: Balance, schedule: Schedule, start: Array) -> Recorder:
    return Recorder(
        balance, state_from_values(balance, 0.0, start, np.zeros(2)), 1 if schedule.steps else len(schedule.times)
    )


def _courses(balance: Balance, saved: Array) -> list[Pieces]:
    return [course_of(end, saved) for end in balance.ends] if len(saved) else []


def _check_windows(
    balance: Balance, schedule: Schedule, method: Partitioned, window: Step, check_stability: bool
) -> None:
    windows = schedule.steps or max(schedule.times, default=0.0) / window.dt
    if windows > _MOST_WINDOWS or windows * method.updates_a_window(balance) > MOST_UPDATES:
        raise ValueError(
            f"A partitioned run may take at most {_MOST_WINDOWS:.0e} windows and {MOST_UPDATES:.0e} cell updates, got "
            f'{windows:.3g} windows. Use a longer one, with Partitioned("implicit") if need be.'
        )
    limit = window_limit(balance, method, window.dt) if check_stability else math.inf
    if window.dt > limit * (1 + 1e-9):  # the limit is found to some digits more
        unit = balance.mesh.dt_per_nu if window.given == "nu" else 1.0
        raise ValueError(
            f"{window.given} = {window.dt / unit:.6g} is beyond the window at which {method!r} turns unstable. "
            f'Use {window.given} <= {rounded_down(limit / unit):.3g}, or Partitioned("implicit").'
        )


def _data_range(balance: Balance, schedule: Schedule, start: Array) -> Range:
    """Over the whole run, as far as its length is known before its step is."""
    saved = schedule.saved_times(schedule.step.dt if schedule.step else 0.0)
    horizon = saved.max(initial=0.0)
    for end in balance.ends:
        if isinstance(end.data, Table):
            end.data.check_covers(0.0, horizon, f"{end.name}'s Table")
    vary = any(callable(end.data) for end in balance.ends)
    times = np.union1d(np.linspace(0, horizon, _SAMPLES_OF_THE_ENDS), saved) if vary else np.zeros(1)
    return data_range(balance, start, balance.outside(times))


def _check_memory(balance: Balance, schedule: Schedule, arrays: int, arrays_a_time: int) -> None:
    mesh, saved = balance.mesh, (len(schedule.times) or 1) + 1
    fits_in_memory(mesh.points * (arrays + arrays_a_time * saved), f"{mesh.cells:.3g} cells at {saved} saved times")
