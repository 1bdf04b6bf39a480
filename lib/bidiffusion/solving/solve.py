"""`solve`: check the request, make a plan, and run it."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from ..discrete.balance import discretise
from ..discrete.schemes import Scheme
from ..model.problem import Problem
from ..results.solution import Solution
from ..support import checks
from ..support.arrays import Array
from ..support.progress import Progress
from .plan import make_plan
from .request import Request, asked_method, duration, given_step
from .run import run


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
                         or if 1e6 steps are enough and follow all that the ends do
    arithmetic           "flux", or "weights" for the paper's rounding of the explicit update
    check_stability      False lets an unstable step run, until its values stop being finite
    progress             None shows a bar for a long run, on a terminal or in a live notebook
    """
    balance = discretise(problem, scheme)
    saved, steps = duration(t_end, steps, times)
    step = given_step(balance.mesh, nu, dt)
    checks.option("arithmetic", arithmetic, ("flux", "weights"))
    checks.instance("check_stability", check_stability, bool | np.bool_, "True or False")
    checks.instance("progress", progress, bool | np.bool_ | None, "True, False or None")
    request = Request(saved, steps, step, asked_method(method, steps, step, arithmetic), arithmetic, check_stability)
    with np.errstate(all="ignore"):
        plan = make_plan(balance, request)
        with closing(Progress("solving", progress)) as bar:
            return run(plan, bar)
