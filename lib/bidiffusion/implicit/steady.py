"""The state that a run tends to. The integrator follows it with ever longer steps, until nothing changes any more.

So it is the one that the initial data lead to, it keeps all that the run keeps, and it shows a drift however slow.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.couplings import HeatFlux
from ..model.ends import Dirichlet, Neumann, Robin
from ..model.problem import Problem
from ..support.arrays import EPS, Array
from .integrator import Breakdown, Integrator, NoConvergence

# In times of diffusion. With no mode that grows, the steps may leap.
_HORIZONS, _LINEAR_HORIZONS = 25.0 ** np.arange(23), np.r_[1, 10, 100, 1e4 ** np.arange(1, 12)]
_LATE = 1e15  # after which the equations of several species run out of digits, unless something moves
_MOST_STEPS = 5000


def refusal(reason: str, remedy: str = "Ask for a finite time.") -> ValueError:
    return ValueError(f"t_end=np.inf needs a steady state, but {reason}. {remedy}".rstrip())


def with_balanced_inflows(problem: Problem) -> Problem:
    """Of a plain problem. Two inflows that cancel but for their rounding are made to cancel."""
    ends = problem.ends.values()
    for name, end in problem.ends.items():
        if end.varies:
            raise refusal(f"{name.lower()} depends on t: {end!r}", "Give it a number, or ask for a finite time.")
    inflows: list[Any] = [end.inflow if isinstance(end, Neumann) else 0.0 for end in ends]
    left, right = inflows
    is_held = any(isinstance(end, Dirichlet) or (isinstance(end, Robin) and end.h != 0) for end in ends)
    if any(isinstance(coupling, HeatFlux) and coupling.H == 0 for coupling in problem.couplings):
        trapped = left or right
    else:
        trapped = 0.0 if is_held or math.isclose(left, -right, rel_tol=1e-15) else left + right
    if trapped:
        raise refusal(f"a net inflow of {trapped:.6g} has no way out")
    return replace(problem, right=Neumann(-left)) if left and right else problem


def settle(integrator: Integrator, report: Callable[[float], None], book: Callable[[Array], None]) -> Any:
    """The values and the flows, or None if `until` stops the run. `book` is told what each leg has booked."""
    system, weights, controller = integrator.system, integrator.weights, integrator.controller
    horizons = system.equation.time_of_diffusion * (_HORIZONS if controller else _LINEAR_HORIZONS)

    def after_a_step(h: float, share: float) -> None:
        report((index + share) / len(horizons))
        if integrator.tries > _MOST_STEPS:
            raise refusal(
                f"the run hasn't settled after {_MOST_STEPS} steps, at t = {integrator.t:.3g}. "
                "It may oscillate or drift"
            )
        if controller and controller.has_blown_up:
            reason = f"the run breaks down on its way: by t = {integrator.t:.3g} the values run away, or are unstable"
            raise refusal(reason)

    integrator.after_a_step, found, is_at_rest, has_rested = after_a_step, None, False, False
    for index, horizon in enumerate(horizons.tolist()):  # noqa: B007
        before = integrator.u
        try:
            booked = integrator.advance(horizon, math.inf)
        except NoConvergence as error:
            raise Breakdown(*refusal(f"the run breaks down on its way. {error}".rstrip("."), "").args) from error
        if integrator.until and integrator.until.row:
            return None
        book(booked)
        weights.follow(integrator.u)
        change, noise = weights.groups.highest(abs(integrator.u - before)), _noise(integrator)
        rounding = 8 * EPS * np.maximum(weights.size, weights.level)
        if not is_at_rest and ((change > 0.9 * weights.level) & (noise > 0.01 * weights.level)).any():
            break  # it has kept on growing until rounding hides that
        if found is None or (change > noise + rounding).any() or (noise <= rounding).all():
            found = integrator.u, integrator.flows
        was_at_rest, is_at_rest = is_at_rest, bool((change <= 0.01 * weights.tolerance * weights.level + noise).all())
        has_rested = has_rested or (was_at_rest and is_at_rest)
        if has_rested and not is_at_rest and controller and (controller.largest_error > 0.01 * weights.level).any():
            raise refusal(
                f"by t = {horizon:.3g} the run has rested on an unstable one, and its own errors have moved it on"
            )
        if was_at_rest and is_at_rest:
            disturbance = weights.scale * np.linspace(0.5, 1, len(weights.scale))
            has_no_slower_mode = (abs(integrator.radau.carried(disturbance)) < 1e-3 * disturbance).all()
            is_all_noise = (change <= noise + rounding).all() and (noise > 1e4 * rounding).any()
            is_late = (
                controller and horizon > _LATE * system.equation.time_of_diffusion and (change <= 1e4 * rounding).all()
            )
            if has_no_slower_mode or is_all_noise or is_late:
                return found
    if found and is_at_rest:
        return found
    raise refusal(
        f"the run has found no stable one by t = {integrator.t:.3g}, when its values are from "
        f"{integrator.u.min():.3g} to {integrator.u.max():.3g}"
    )


def _noise(integrator: Integrator) -> Array:
    """By group. Where no end holds the level, the rounding of flows that cancel looks like a drift in a long step."""
    system, flows = integrator.system, abs(integrator.flows)
    fluxes, rates = flows[: system.links].reshape(system.species, -1), flows[system.links :].reshape(-1, system.nodes)
    gross = fluxes[:, 1:] + fluxes[:, :-1] + abs(system.directions) @ rates
    return integrator.weights.groups.highest(
        abs(integrator.radau.response(10 * EPS * gross.ravel())[system.flow_count :])
    )
