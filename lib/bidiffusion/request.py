"""The arguments of `solve`, checked and in one form."""

import math
from collections.abc import Sized
from typing import Any

import numpy as np

from .explicit.stepper import Step
from .model.couplings import Giles
from .model.problem import Problem
from .model.system import System, extension_of
from .schemes.balance import Balance
from .schemes.elements import Elements
from .schemes.mesh import Mesh
from .schemes.schemes import Scheme
from .support import checks
from .support.checks import check_limit

LEAST_TOLERANCE = 1e-12


def duration(t_end: Any, steps: Any, times: Any) -> tuple[tuple[float, ...], int | None]:
    """The times to save after 0, or else the number of steps."""
    given = [name for name, value in (("t_end", t_end), ("steps", steps), ("times", times)) if value is not None]
    if len(given) != 1:
        raise ValueError(f"Give exactly one of t_end, steps and times, got {' and '.join(given) or 'none of them'}.")
    if steps is not None:
        return (), checks.count("steps", steps)
    if t_end is not None:
        return (math.inf if checks.is_real(t_end) and t_end == math.inf else checks.positive("t_end", t_end),), None
    checks.refuse_units("times", times)
    if isinstance(times, Sized) and getattr(times, "ndim", None) != 0:
        check_limit("saved times", len(times) - 1, "Save fewer.")  # besides 0
    if checks.is_list(times) and any(isinstance(each, float) and each == math.inf for each in times):
        raise ValueError("times must be finite, got inf. For the steady state, solve with t_end=np.inf.")
    saved = checks.finite_array("times", times)
    if saved.ndim != 1 or not saved.size:
        raise ValueError(f"times must be a flat list with a time or more, got {times!r}. For one time, use t_end.")
    if saved.min() < 0:
        raise ValueError(f"times must not be negative, got {saved.min():g}. A run starts at t = 0.")
    return tuple(np.unique(saved[saved > 0]).tolist()), None


def check_until(until: Any, method: Any, arithmetic: str, steps: int | None) -> None:
    if not callable(until):
        raise TypeError(
            f"until must be a function, got {until!r}. Write until=lambda now: now.at(x) - level, or for a time, t_end."
        )
    if method not in (None, "implicit") or arithmetic == "weights" or steps:
        given = f"steps = {steps}" if steps else f"method = {method!r}" if method else 'arithmetic="weights"'
        raise ValueError(f"until needs implicit steps, with t_end or times as their bound, got {given}. Drop that.")


def checked_tolerance(tolerance: Any) -> float | None:
    if tolerance is None:
        return None
    tolerance = checks.positive("tolerance", tolerance)
    if tolerance < LEAST_TOLERANCE:
        raise ValueError(
            f"tolerance must be {LEAST_TOLERANCE:g} or more, as double precision can't do better, got {tolerance:g}. "
            "Give one such as 1e-6."
        )
    if tolerance >= 1:
        raise ValueError(f"tolerance is relative, so it must be under 1, got {tolerance:g}. For 1%, give 0.01.")
    return tolerance


def refuse_stepping(where: str, remedy: str, method: Any, arithmetic: str, **steps: Any) -> None:
    """Where the steps aren't the user's to choose."""
    given = [f"{name} = {value}" for name, value in steps.items() if value is not None]
    given += ['method="explicit"'] * (method == "explicit") + ['arithmetic="weights"'] * (arithmetic == "weights")
    if given:
        raise ValueError(f"{where} takes no step, count of steps or explicit method, got {given[0]}. {remedy}")


def refuse_the_papers_ways(problem: Problem | System, scheme: Any, **given: Any) -> None:
    """Where they don't apply. `given` has the method, the arithmetic, nu, dt and steps."""
    checks.instance("scheme", scheme, Scheme | Elements | None, "a scheme, such as Nodal(100) or FiniteVolume(100)")
    extension, problems = extension_of(problem), problem.problems.values() if isinstance(problem, System) else [problem]
    if extension and isinstance(scheme, Scheme) and getattr(scheme, "interface", "") != "resistance":
        raise ValueError(
            f'A problem with {extension} needs finite volumes with interface="resistance", got {scheme!r}. '
            "Use FiniteVolume(cells), or leave out the scheme."
        )
    if scheme is None:
        refuse_stepping("A solve with no scheme", "Drop it, or give a scheme such as FiniteVolume(100).", **given)
    if extension or not isinstance(scheme, Scheme):
        subject = f"A problem with {extension}" if extension else "A solve on elements"
        for name in ("method", "arithmetic", "nu"):
            if given[name] not in (None, "implicit", "flux"):
                raise ValueError(
                    f"{subject} needs implicit steps, and has no one ν, got {name} = {given[name]!r}. Drop it. "
                    "For steps of your own, give dt."
                )
        if any(isinstance(coupling, Giles) for each in problems for coupling in each.couplings):
            raise ValueError(
                f"{subject} needs physical couplings, got Giles(), which is a mistake in a scheme. "
                "Use DirichletNeumann()."
            )


def given_step(mesh: Mesh, nu: Any, dt: Any) -> Step | None:
    if nu is not None and dt is not None:
        raise ValueError(f"Give nu or dt, not both, got nu = {nu} and dt = {dt}. Each fixes the other.")
    if nu is not None:
        nu = checks.positive("nu", nu)
        return Step(nu * mesh.dt_per_nu, nu, "nu")
    if dt is not None:
        dt = checks.positive("dt", dt)
        return Step(dt, dt / mesh.dt_per_nu, "dt")
    return None


def checked_window(step: Step | None, times: tuple[float, ...], tolerance: float | None, arithmetic: str) -> Step:
    """For a partitioned run."""
    unfit = {"t_end=np.inf": math.inf in times, "tolerance": tolerance, 'arithmetic="weights"': arithmetic == "weights"}
    for name, is_given in unfit.items():
        if is_given:
            raise ValueError(f"Partitioned takes windows of a given length, got {name}. Drop that, or the method.")
    if step is None:
        raise ValueError("Partitioned needs the window in which the layers meet, got none. Give it as dt.")
    return step


def asked_method(
    method: str | None,
    balance: Balance | None,
    steps: int | None,
    step: Step | None,
    arithmetic: str,
    tolerance: float | None,
) -> Any:
    """The method that is named, or that another argument implies."""
    is_graded = balance is None or balance.mesh.is_graded
    if is_graded and (method == "explicit" or arithmetic == "weights"):
        raise ValueError(
            "The explicit method needs equal cells in each layer, got faces. "
            'Use FiniteVolume(cells), or method="implicit".'
        )
    if method is None and not is_graded and (steps or step or arithmetic == "weights"):
        method = "explicit"
    elif method is None and (is_graded or tolerance):
        method = "implicit"

    if method == "explicit" and tolerance:
        raise ValueError(
            f"With a scheme, tolerance is for implicit steps, got tolerance = {tolerance:g} for explicit ones. "
            'Drop it, or use method="implicit".'
        )
    if method == "implicit" and arithmetic == "weights":
        raise ValueError('arithmetic="weights" is for the explicit method, got method="implicit". Drop one.')
    if method == "implicit" and steps and not step:
        raise ValueError(f'steps = {steps} with method="implicit" needs a step size. Give dt, or use t_end.')
    return method
