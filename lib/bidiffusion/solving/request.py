"""The arguments of `solve`, checked and in one form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..discrete.mesh import Mesh
from ..stepping.explicit import Step
from ..stepping.stepper import Goal
from ..support import checks


@dataclass(frozen=True)
class Request:
    times: tuple[float, ...]  # to save, after 0
    steps: int | None  # in their place
    step: Step | None
    method: str | None  # None leaves the choice to the plan
    arithmetic: str
    check_stability: bool

    @property
    def goals(self) -> list[Goal]:
        return [Goal(steps=self.steps)] if self.steps else [Goal(t) for t in self.times]

    def saved_times(self, dt: float) -> tuple[float, ...]:
        """After 0, with steps of this size."""
        return (self.steps * dt,) if self.steps else self.times


def duration(t_end: Any, steps: Any, times: Any) -> tuple[tuple[float, ...], int | None]:
    """The times to save after 0, or else the number of steps."""
    given = [name for name, value in (("t_end", t_end), ("steps", steps), ("times", times)) if value is not None]
    if len(given) != 1:
        raise ValueError(f"Give exactly one of t_end, steps and times, got {' and '.join(given) or 'none of them'}.")
    if steps is not None:
        return (), checks.count("steps", steps)
    if t_end is not None:
        return (checks.positive("t_end", t_end),), None
    saved = checks.finite_array("times", times)
    if saved.ndim != 1 or not saved.size:
        raise ValueError(f"times must be a flat list with a time or more, got {times!r}. For one time, use t_end.")
    if saved.min() < 0:
        raise ValueError(f"times must not be negative, got {saved.min():g}. A run starts at t = 0.")
    return tuple(np.unique(saved[saved > 0]).tolist()), None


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


def asked_method(method: Any, steps: int | None, step: Step | None, arithmetic: str) -> str | None:
    """The method that is named, or that another argument implies."""
    if method is None:
        return "explicit" if steps or step or arithmetic == "weights" else None
    if checks.option("method", method, ("explicit", "implicit")) == "implicit":
        if arithmetic == "weights":
            raise ValueError('arithmetic="weights" is for the explicit method, got method="implicit". Drop one.')
        if steps and not step:
            raise ValueError(f'steps = {steps} with method="implicit" needs a step size. Give dt, or use t_end.')
    return method
