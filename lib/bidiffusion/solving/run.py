"""Carrying out a plan."""

from contextlib import closing

import numpy as np

from ..model.purity import Purity
from ..results.history import History
from ..results.solution import Solution
from ..stepping.explicit import Explicit, LawTooHard, state_from_values
from ..stepping.pacing import ChosenSteps, GivenSteps
from ..stepping.stepper import Stepper
from ..support.progress import Progress
from . import delivery
from .branches import warn_of_several_fluxes
from .plan import MOST_STEPS_UNASKED, Plan


def run(plan: Plan, bar: Progress) -> Solution:
    """Explicit steps that nobody asked for give way to implicit ones, from the start, if a law defeats them."""
    try:
        return _run(plan, bar)
    except LawTooHard:
        if plan.request.method or not plan.explicit:
            raise
    return _run(plan.made_implicit(), bar)


def _run(plan: Plan, bar: Progress) -> Solution:
    balance, request, goals = plan.balance, plan.request, plan.request.goals
    purity = Purity([joint.law for joint in balance.laws], plan.data)
    history = History(balance, state_from_values(balance, 0.0, plan.start, np.zeros(2)), len(goals))
    if not goals:
        return Solution(history, plan.method, request.arithmetic, 0.0, 0)

    watches = delivery.watches(balance.problem, plan.courses) if request.method == "explicit" else []
    with closing(_stepper(plan, history)) as stepper:
        for done, goal in enumerate(goals):
            while not stepper.has_reached(goal):
                t, steps = stepper.t, stepper.steps
                stepper.advance(goal)
                for watch in watches:
                    watch.note(t, stepper.t, stepper.steps - steps)
                purity.check()
                steps_left = stepper.steps_left(goals[-1])
                _give_way_if_too_slow(plan, stepper.steps + steps_left - len(goals))
                # The work goes by steps, not by t. Each time that is still to be saved takes a step at least.
                bar.update(stepper.steps / max(stepper.steps + max(steps_left, len(goals) - done - 1), 1))
            history.save(stepper.state())
    for watch in watches:
        watch.warn_of_misses()
    warn_of_several_fluxes(history)
    return Solution(history, plan.method, request.arithmetic, stepper.largest_dt, stepper.steps)


def _give_way_if_too_slow(plan: Plan, steps: float) -> None:
    if plan.explicit and not plan.request.method and steps > MOST_STEPS_UNASKED:
        raise LawTooHard


def _stepper(plan: Plan, history: History) -> Stepper:
    if plan.explicit:
        return Explicit(plan.balance, history.spare_array(), plan.explicit)
    if plan.request.step:
        return GivenSteps(plan.balance, plan.start, plan.courses, plan.request.step.dt)
    return ChosenSteps(plan.balance, plan.start, plan.courses)
