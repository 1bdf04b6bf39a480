"""The paper's method: forward Euler steps, taken in blocks by the compiled kernel."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .checks import Array
from .kernel.records import TIED
from .stability import DEFAULT_NU, Limits
from .stepper import Stepper, equal_steps
from .tiling import Tiling

MOST_UPDATES = 1e15


class Step(NamedTuple):
    dt: float
    nu: float  # kept beside dt, because the paper's last digits need ν as it was typed
    given: str = ""  # "nu" or "dt", if the user chose it

    def shortened(self, dt: float) -> "Step":
        return self if dt >= self.dt else Step(dt, self.nu * (dt / self.dt), self.given)


def default_step(limits: Limits) -> Step:
    return Step(DEFAULT_NU * limits.grid.dt_per_nu, DEFAULT_NU).shortened(limits.positive)


def objection(limits: Limits, step: Step, steps: float, check_stability: bool) -> str | None:
    """What rules out so many more steps of this size, if anything."""
    if step.dt == 0 or (check_stability and not limits.allow(step.dt)):
        return limits.complaint(step.given, step.nu if step.given == "nu" else step.dt)
    if steps * limits.grid.cells > MOST_UPDATES:
        return (
            f"An explicit run may take at most {MOST_UPDATES:.0e} cell updates, got {steps:.3g} steps on "
            f'{limits.grid.cells:.3g} cells. Use method="implicit" with t_end or times, or fewer cells.'
        )
    return None


class Explicit(Stepper):
    name = "explicit"

    def __init__(self, limits: Limits, u: Array, step: Step, steps: float, weights: bool, check: bool) -> None:
        """`steps` is about how many the run will take."""
        super().__init__(limits.grid, limits.laws, u)
        self._limits, self._step, self._weights = limits, step, weights
        self._watch = check or not step.given
        self._next = np.empty_like(u)
        self._joints = self._records(calls=steps * (6 if self.grid.strips[0].inset else 1))
        self._tiling = Tiling(self._joints["at"].copy(), self._calls_python)
        self._closed = self.grid.closed
        self._at_rest = np.zeros((2, self._tiling.most_steps + 1)) if self._closed else None
        self._crossed = np.zeros((2, self._tiling.most_steps))
        self.grid.pin(u, self.grid.outside(np.zeros(1))[:, 0])

    def close(self) -> None:
        self._tiling.close()

    def advance(self, t_end: float | None, steps: int | None) -> Iterator[None]:
        block = self._tiling.most_steps
        while self.t != t_end and self.steps != steps:  # once more each time that a steeper flux shortens the step
            planned, start, done = self._step, self.t, 0
            if t_end is None:
                count, dt = (steps or 0) - self.steps, planned.dt
            else:
                count, dt = equal_steps(t_end - start, planned.dt)
            if problem := objection(self._limits, planned, count, check_stability=False):
                raise FloatingPointError(f"At t = {self.t:.6g} the flux has grown steep. {problem}")
            self._set_rates(planned.shortened(dt))
            while done < count and self._step is planned:
                block = min(block, count - done)
                end = t_end if t_end is not None and done + block == count else start + (done + block) * dt
                if self._try_block(block, dt, end):
                    done, block = done + block, min(2 * block, self._tiling.most_steps)
                    yield
                elif block > 1:
                    block //= 2  # close in on the step that fails
                else:
                    self._mend(end)

    def steps_left(self, horizon: float) -> float:
        return (horizon - self.t) / self._step.dt

    def _set_rates(self, step: Step) -> None:
        grid, fastest, joints = self.grid, self.grid.fastest, self._joints
        joints["nu"][:-1] = [
            strip.layer.D / fastest.layer.D * (fastest.dx / strip.dx) ** 2 * step.nu for strip in grid.strips
        ]
        left = [joint.tied_size if joint.kind == TIED else joint.updated.left for joint in grid.joints[1:]]
        right = [
            after.updated.left if strip.points == 1 else before.updated.right or math.inf
            for strip, before, after in zip(grid.strips, grid.joints, grid.joints[1:])
        ]
        joints["rate_left"][1:], joints["rate_right"][:-1] = step.dt / np.array([left, right])

    def _bounds(self) -> tuple[float, float]:
        low, high = self._limits.bounds
        slack = 1e-12 * max(abs(low), abs(high))  # rounding may carry a value just past its bound
        return (low - slack, high + slack) if self._watch else (-math.inf, math.inf)

    def _try_block(self, steps: int, dt: float, end: float) -> bool:
        """Take some steps, and keep them unless a value stops being finite or leaves the bounds of a law."""
        outside = self.grid.outside(np.linspace(self.t, end, steps + 1)) if self._at_rest is None else self._at_rest
        settings = (steps, self._weights, self._closed, *self._bounds())
        if not self._tiling.advance(self.u, self._next, self._joints, outside, self._crossed, settings):
            return False
        if not self._closed:
            self._book(*(dt * self._crossed[:, :steps].sum(axis=1)))
        self.u, self._next = self._next, self.u
        self.t, self.steps, self.largest_dt = end, self.steps + steps, max(self.largest_dt, dt)
        return True

    def _mend(self, t: float) -> None:
        """One step has failed. Widen the bounds and shorten the step as needed, or say what went wrong."""
        grid = self.grid
        for index, law in self.laws.items():
            at = grid.strips[index].start
            if not np.isfinite(self._next[at - 1 : at + 1]).all() and abs(self.u[at - 1 : at + 1]).max() < 1e100:
                reason = law.complaint(*self.u[at - 1 : at + 1])
                message = f"{grid.describe(index)} gives no finite flux at t = {self.t:.6g}: {reason}"
                raise FloatingPointError(message) from law.error
        if not np.isfinite(self._next).all():
            at = int(np.argmax(abs(self.u)))
            strip = next(strip for strip in grid.strips if at < strip.stop)
            raise FloatingPointError(
                f"The values stopped being finite at t = {t:.6g}, near x = {strip.x()[at - strip.start]:.6g}. Unless "
                'the problem itself grows without bound, use a smaller step or method="implicit".'
            )
        for index in self.laws:
            for value in self._next[grid.strips[index].start - 1 :][:2]:
                while not self._bounds()[0] <= value <= self._bounds()[1]:
                    self._limits = self._limits.widened(value)
                    if not self._step.given and self._limits.positive < self._step.dt and not self._limits.vertical:
                        self._step = default_step(self._limits)
                        return
                    if problem := objection(self._limits, self._step, 0, check_stability=True):
                        raise FloatingPointError(
                            f"At t = {t:.6g} a value beside {grid.describe(index)} has left the range of the data, "
                            f"and the flux is steeper there. {problem}"
                        )
