"""`solve`: check the request, pick the method, and run it."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .explicit.run import Schedule, run_explicit, run_partitioned
from .explicit.stepper import Step
from .implicit.matrix import one_blas_thread
from .implicit.refinement import refine, run_once
from .implicit.run import histories
from .implicit.steady import refusal, with_balanced_inflows
from .model.conditions import Purity
from .model.equation import Equation
from .model.problem import Problem
from .model.system import System, extension_of
from .model.tables import one_clock
from .partitioned.method import Partitioned, check_method
from .request import (
    asked_method,
    check_until,
    checked_tolerance,
    checked_window,
    duration,
    given_step,
    refuse_stepping,
    refuse_the_papers_ways,
)
from .results.branches import warn_of_several_fluxes
from .results.coarseness import warn_of_a_coarse_grid
from .results.moment import Moment, reading
from .results.solution import Solution
from .schemes.balance import Balance, discretise
from .schemes.elements import Elements
from .schemes.fixed_steps import equal_steps
from .schemes.initial import given_starts
from .schemes.schemes import Scheme
from .schemes.semidiscrete import Semidiscrete
from .support import checks
from .support.arrays import Array
from .support.checks import check_limit
from .support.frontend import Progress, Report

DEFAULT_TOLERANCE = 1e-4


@overload
def solve(
    problem: Problem,
    scheme: Scheme | Elements | None = None,
    *,
    t_end: float | None = None,
    steps: int | None = None,
    times: ArrayLike | None = None,
    until: Callable[[Moment], float | np.bool_] | None = None,
    tolerance: float | None = None,
    nu: float | None = None,
    dt: float | None = None,
    method: Literal["explicit", "implicit"] | Partitioned | None = None,
    arithmetic: Literal["flux", "weights"] = "flux",
    check_stability: bool = True,
    progress: bool | None = None,
) -> Solution: ...
@overload
def solve(
    problem: System,
    scheme: Scheme | Elements | None = None,
    *,
    t_end: float | None = None,
    steps: int | None = None,
    times: ArrayLike | None = None,
    until: Callable[[dict[str, Moment]], float | np.bool_] | None = None,
    tolerance: float | None = None,
    nu: float | None = None,
    dt: float | None = None,
    method: Literal["explicit", "implicit"] | Partitioned | None = None,
    arithmetic: Literal["flux", "weights"] = "flux",
    check_stability: bool = True,
    progress: bool | None = None,
) -> dict[str, Solution]: ...
def solve(
    problem: Problem | System,
    scheme: Scheme | Elements | None = None,
    *,
    t_end: float | None = None,
    steps: int | None = None,
    times: ArrayLike | None = None,
    until: Callable[[Any], Any] | None = None,
    tolerance: float | None = None,
    nu: float | None = None,
    dt: float | None = None,
    method: Literal["explicit", "implicit"] | Partitioned | None = None,
    arithmetic: Literal["flux", "weights"] = "flux",
    check_stability: bool = True,
    progress: bool | None = None,
) -> Solution | dict[str, Solution]:
    """Solve a problem. By default, it chooses the grid and the steps, and the answer is right to the tolerance.

    Give exactly one of `t_end`, `times` and `steps`. The arguments from `nu` on are for studying a method.

    Parameters
    ----------
    problem : Problem or System
        What to solve, from t = 0.
    scheme : Nodal, FiniteVolume or Elements, optional
        A grid of your own. The solver then runs once on it, and estimates no error.
    t_end : float, optional
        The final time, in s. `np.inf` gives the steady state that the run tends to.
    steps : int, optional
        A number of steps to take. It needs a scheme.
    times : array of float, optional
        The times to save, in s. The solution can be read only at these and at 0. They are sorted, and kept once each.
    until : function, optional
        Stops the run when `until(now)` first changes sign, or changes between False and True. `now` is a `Moment`, or
        for a `System` a dict of them. That time is saved last, and is right to the tolerance. `t_end` or `times` is
        then only a bound, and may be far too long.
    tolerance : float, default 1e-4
        The largest error allowed, relative to the range of the values, and to the size of each flux and amount. For a
        wall between −5 and 20 °C, the default is 0.0025 K. With a scheme, it is for each implicit step, and its default
        follows the grid.
    nu : float, optional
        The step, as the largest D Δt/Δx² of any layer. It needs a scheme.
    dt : float, optional
        The step, in s, in place of `nu`. The implicit method cuts it into parts where its tolerance needs that.
    method : {"explicit", "implicit"} or Partitioned, optional
        The default is implicit. On equal cells, for plane layers with constant coefficients, it is explicit if you give
        `steps`, `nu` or `dt`, or if a million steps are enough.
    arithmetic : {"flux", "weights"}, default "flux"
        "weights" rounds the explicit update as the paper does, so that its mass drifts in the last digits.
    check_stability : bool, default True
        False lets an unstable step run, until its values stop being finite.
    progress : bool, optional
        Whether to show a bar. By default, a long run shows one on a terminal or in a live notebook.

    Returns
    -------
    Solution or dict of str to Solution
        For a `System`, there is one for each species.

    Raises
    ------
    ValueError, TypeError
        For bad input, or if there is no steady state.
    FloatingPointError
        If the values run away, or the steps don't converge.

    Warns
    -----
    AccuracyWarning
        If the answer may be wrong.

    Examples
    --------
    >>> gel = bd.Problem(bd.Layer(1e-3, D=1e-9), initial=100, right=bd.Dirichlet(0))
    >>> release = bd.solve(gel, times=[60, 600])
    >>> print(f"{release.at(0, 600):.1f} mol/m³")
    29.0 mol/m³
    """
    extension = extension_of(problem)
    first = next(iter(problem.problems.values())) if isinstance(problem, System) else problem
    if method is not None:
        check_method(method)
    saved, steps = duration(t_end, steps, times)
    tolerance = checked_tolerance(tolerance)
    checks.option("arithmetic", arithmetic, ("flux", "weights"))
    checks.instance("check_stability", check_stability, bool | np.bool_, "True or False")
    checks.instance("progress", progress, bool | np.bool_ | None, "True, False or None")

    if until is not None:
        check_until(until, method=method, arithmetic=arithmetic, steps=steps)
        method = "implicit"

    balance, step = None, None
    if isinstance(method, Partitioned):
        balance = method.balance_of(problem, scheme)
        step = checked_window(given_step(balance.mesh, nu, dt), saved, tolerance, arithmetic)
    else:
        refuse_the_papers_ways(problem, scheme, method=method, arithmetic=arithmetic, nu=nu, dt=dt, steps=steps)
        if saved == (math.inf,):
            refuse_stepping("t_end=np.inf", "Drop it, or give a finite time.", method, arithmetic, nu=nu, dt=dt)
        if isinstance(scheme, Scheme) and not extension:
            balance = discretise(first, scheme)
            step = given_step(balance.mesh, nu, dt)
        elif dt is not None:
            step = Step(checks.positive("dt", dt), math.nan, "dt")
        may_be_explicit = balance is not None and saved != (math.inf,)
        method = asked_method(method if may_be_explicit else "implicit", balance, steps, step, arithmetic, tolerance)

    schedule = Schedule(saved, steps, step)
    with np.errstate(all="ignore"), one_clock(), closing(Progress("solving", progress)) as bar:
        if balance and isinstance(method, Partitioned):
            windows = run_partitioned(balance, schedule, method, check_stability, bar.update)
            return Solution(windows.history, "partitioned", arithmetic, windows.dt, windows.steps)
        if balance and method != "implicit":
            found = run_explicit(balance, schedule, arithmetic == "weights", check_stability, bool(method), bar.update)
            if found:
                warn_of_several_fluxes(found.history, balance)
                if not (step or steps):
                    warn_of_a_coarse_grid(found.history, found.courses)
                return Solution(found.history, "explicit", arithmetic, found.dt, found.steps)
        with one_blas_thread():
            solutions = _solve_implicitly(problem, scheme, balance, schedule, until, tolerance, bar.update)
    return dict(zip(problem.species, solutions)) if isinstance(problem, System) else solutions[0]


def _solve_implicitly(
    problem: Problem | System,
    scheme: Any,
    balance: Balance | None,
    schedule: Schedule,
    until: Any,
    tolerance: float | None,
    bar: Report,
) -> list[Solution]:
    """One for each species."""
    problems = list(problem.problems.values()) if isinstance(problem, System) else [problem]
    times = np.array([schedule.steps * schedule.step.dt] if schedule.steps and schedule.step else schedule.times)
    is_steady = schedule.times == (math.inf,)
    if is_steady and not until and isinstance(problem, Problem) and not problem.extension:
        problem = with_balanced_inflows(problem)
    starts, (stops, dt) = None, _given_steps(times, schedule.step.dt) if schedule.step else ((), None)
    if scheme:
        mesh = scheme.mesh(problems[0])
        remedy = "Use fewer, or leave out the scheme."
        check_limit("cells of all species for implicit steps", mesh.cells * len(problems), remedy)
        Semidiscrete.check_memory(len(problems), scheme, mesh, len(times) if schedule.step else 1)
        starts = given_starts(problems, scheme, mesh, balance) if isinstance(scheme, Scheme) else None
    equation = Equation(problem, times[:0] if is_steady else times, starts, until and reading(until))
    if is_steady and equation.timed:
        raise refusal(f"{equation.timed[0]} depends on t", "Give it a number, or ask for a finite time.")
    purities = (
        list(map(Purity, [each.conditions for each in problems], equation.data, equation.scopes))
        if equation.has_own_laws
        else []
    )

    def report(share: float) -> None:
        for purity in purities:
            purity.check()
        bar(share)

    if scheme is None:
        run, estimate = refine(equation, times, tolerance or DEFAULT_TOLERANCE, report)
    else:
        grid = mesh if starts else scheme.mesh(problems[0], np.concatenate(equation.cuts))
        in_step_with_the_grid = min(max(0.01 / grid.points**2, 1e-11), 1e-5)
        run = run_once(
            lambda: Semidiscrete(equation, scheme, grid, balance),
            times,
            tolerance or in_step_with_the_grid,
            report,
            stops,
        )
        estimate = None
    is_steady, stops = run.t[-1] == math.inf, np.extract(np.less_equal(stops, run.t[-1]), stops)
    steps, dt = len(stops) or run.integrator.steps, math.inf if is_steady else dt or run.integrator.longest
    solutions = []
    weights = run.integrator.weights
    for history, own, groups in zip(histories(run), problems, weights.groups.of_layer):
        history.problem = own
        if balance:
            warn_of_several_fluxes(history, balance)
        if scheme and not schedule.step:
            warn_of_a_coarse_grid(history, equation.courses, bool(balance), (weights.high - weights.low)[groups])
        solutions.append(
            Solution(
                history, "steady" if is_steady else "implicit", "flux", dt, steps, estimate, run.has_stopped, run.saved
            )
        )
    return solutions


def _given_steps(times: Array, dt: float) -> tuple[Array, float]:
    """Where each ends, and the longest. Between two saved times they are equal."""
    check_limit("implicit steps", times.max(initial=0.0) / dt, "Use a longer dt, or none.")
    legs = [(start, stop, *equal_steps(stop - start, dt)) for start, stop in zip([0.0, *times], times)]
    ends = [np.linspace(start, stop, count + 1)[1:] for start, stop, count, _ in legs]
    return np.concatenate([np.zeros(0), *ends]), max((float(length) for *_, length in legs), default=0.0)
