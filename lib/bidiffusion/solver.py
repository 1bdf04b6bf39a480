"""`solve`: check the request, choose a method and a step, and run."""

import math
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from . import checks
from .checks import Array
from .explicit import Explicit, Step, default_step, objection
from .grid import Grid
from .implicit import ARRAYS, Implicit
from .laws import laws_of
from .problem import Problem
from .progress import Progress
from .schemes import Scheme, discretise
from .snapshot import snapshot
from .solution import Solution
from .stability import Limits
from .stepper import Stepper

_MOST_STEPS_UNASKED = 1e6


def solve(
    problem: Problem,
    scheme: Scheme,
    *,
    t_end: float | None = None,
    steps: int | None = None,
    times: Sequence[float] | Array | None = None,
    nu: float | None = None,
    dt: float | None = None,
    method: str | None = None,
    arithmetic: str = "flux",
    check_stability: bool = True,
    progress: bool | None = None,
) -> Solution:
    """Solve a problem with a scheme.

    t_end, steps, times  how long: exactly one of them. `times` lists the times to save, and each is hit exactly
    nu, dt               the step: Δt, or the largest D Δt/Δx² of any layer. With neither, the method chooses
    method               "explicit" or "implicit". None is explicit if a step or a count of steps is given,
                         or if 1e6 steps are enough
    arithmetic           "flux", or "weights" for the paper's rounding of the explicit update
    check_stability      False lets an unstable step run, until its values stop being finite
    progress             None shows a bar for a long run, on a terminal or in a live notebook
    """
    grid = discretise(problem, scheme)
    stops, steps = _duration(t_end, steps, times)
    step = _given_step(grid, nu, dt)
    weights = checks.option("arithmetic", arithmetic, ("flux", "weights")) == "weights"
    checks.instance("check_stability", check_stability, bool | np.bool_, "True or False")
    checks.instance("progress", progress, bool | np.bool_ | None, "True, False or None")
    if method is not None and checks.option("method", method, ("explicit", "implicit")) == "implicit":
        if weights:
            raise ValueError('arithmetic="weights" is for the explicit method, got method="implicit". Drop one.')
        if steps is not None and step is None:
            raise ValueError(f'steps = {steps} with method="implicit" needs a step size. Give dt, or use t_end.')
    if method is None and (steps is not None or step or weights):
        method = "explicit"

    _check_memory(grid, stops, arrays=ARRAYS if method == "implicit" else 2)
    u = grid.initial_values()
    laws = laws_of(grid, u)
    # Trying the ends over the whole run finds most faults before any work, and shows the range of their values.
    horizon = stops[-1] if stops else (steps or 0) * (step.dt if step else 0.0)
    outside = grid.outside(np.zeros(1) if grid.closed else np.union1d(np.linspace(0, horizon, 257), stops))
    snapshots = [snapshot(grid, laws, 0.0, u.copy(), np.zeros(2))]

    if method != "implicit":
        limits = Limits(grid, laws, grid.data_range(u if laws else u[:1], outside))
        chosen = step or default_step(limits)
        count = steps if steps is not None else horizon / chosen.dt if chosen.dt else math.inf
        if method is None and (count > _MOST_STEPS_UNASKED or objection(limits, chosen, count, False)):
            method = "implicit"
            _check_memory(grid, stops, arrays=ARRAYS)
        elif refusal := objection(limits, chosen, count, check_stability):
            raise ValueError(refusal)
    stepper: Stepper
    if method == "implicit":
        stepper = Implicit(grid, laws, u, step.dt if step else None, outside, horizon)
    else:
        stepper = Explicit(limits, u, chosen, count, weights, check_stability)

    legs: list[Any] = stops or [None] * bool(steps)
    with closing(stepper), closing(Progress("solving", progress)) as bar, np.errstate(all="ignore"):
        for done, stop in enumerate(legs):
            for _ in stepper.advance(stop, steps):
                # The work goes by steps, not by t. Each time that is still to be saved takes a step at least.
                left = steps - stepper.steps if steps else max(stepper.steps_left(horizon), len(legs) - done - 1)
                bar.update(stepper.steps / max(stepper.steps + left, 1))
            values = stepper.u if stop == legs[-1] else stepper.u.copy()
            snapshots.append(snapshot(grid, laws, stepper.t, values, stepper.entered))
    return Solution(grid, scheme, snapshots, stepper.name, arithmetic, stepper.largest_dt, stepper.steps)


def _duration(t_end: Any, steps: Any, times: Any) -> tuple[list[float], int | None]:
    """The times to stop at, after 0, or else the number of steps."""
    given = [name for name, value in (("t_end", t_end), ("steps", steps), ("times", times)) if value is not None]
    if len(given) != 1:
        raise ValueError(f"Give exactly one of t_end, steps and times, got {' and '.join(given) or 'none of them'}.")
    if steps is not None:
        return [], checks.count("steps", steps)
    if t_end is not None:
        return [checks.positive("t_end", t_end)], None
    saved = checks.finite_array("times", times)
    if saved.ndim != 1 or not saved.size:
        raise ValueError(f"times must be a flat list with a time or more, got {times!r}. For one time, use t_end.")
    if saved.min() < 0:
        raise ValueError(f"times must not be negative, got {saved.min():g}. A run starts at t = 0.")
    return np.unique(saved[saved > 0]).tolist(), None


def _given_step(grid: Grid, nu: Any, dt: Any) -> Step | None:
    if nu is not None and dt is not None:
        raise ValueError(f"Give nu or dt, not both, got nu = {nu} and dt = {dt}. Each fixes the other.")
    if nu is not None:
        nu = checks.positive("nu", nu)
        return Step(nu * grid.dt_per_nu, nu, "nu")
    if dt is not None:
        dt = checks.positive("dt", dt)
        return Step(dt, dt / grid.dt_per_nu, "dt")
    return None


def _check_memory(grid: Grid, stops: list[float], arrays: int) -> None:
    saved = max(len(stops), 1) + 1
    checks.fits_in_memory(grid.points * (arrays + saved), f"{grid.cells:.3g} cells at {saved} saved times")
