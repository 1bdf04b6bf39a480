"""The implicit method: L-stable steps of order 4, of a given size or chosen to meet a tolerance."""

import math
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from .chain import chain_of
from .checks import Array
from .ends import Neumann
from .grid import Grid
from .kernel import stages
from .kernel.records import LAW, TIED
from .laws import Law
from .stepper import Stepper, equal_steps

ARRAYS = stages.ROWS + stages.STAGES + 5  # of the grid's size, at the peak
_STAGE_TIMES = stages.TABLEAU[: stages.STAGES].sum(axis=1)
_WEIGHTS = stages.TABLEAU[stages.STAGES - 1]
# Applied to values at the start and the stages, these give the start's distance from the stages' polynomial.
_SURPRISE = np.append(1.0, -np.linalg.inv(np.vander(_STAGE_TIMES))[-1])
_FIRST_STEP_PARTS = 16  # each damps the fast modes of rough data sevenfold or more
_STEPS_TO_SETTLE = 10  # until then, the size of a step says nothing about the next
_FEWEST_STEPS = 100  # for a run whose ends vary in time


class Implicit(Stepper):
    name = "implicit"

    def __init__(
        self, grid: Grid, laws: dict[int, Law], u: Array, dt: float | None, outside: Array, horizon: float
    ) -> None:
        """`outside` samples the ends over the whole run, which lasts until `horizon`."""
        super().__init__(grid, laws, u)
        chain, self._given = chain_of(grid), dt
        self._kept = np.delete(np.arange(grid.points), chain.dropped)
        self._work = np.zeros((stages.ROWS, len(chain.sizes) + 1))
        self._work[stages.FROM_LEFT], self._work[stages.FROM_RIGHT] = chain.from_left, chain.from_right
        self._work[stages.SIZES, :-1], self._work[stages.VALUES, :-1] = chain.sizes, u[self._kept]
        self._slopes, self._crossed = np.zeros((stages.STAGES, len(chain.sizes))), np.zeros((2, stages.STAGES))
        records = self._records(calls=math.inf)
        records["at"] = chain.faces
        self._law_records = records[records["kind"] == LAW]
        # Ctrl-C inside a call back into Python would be lost, so such a run keeps off the main thread.
        self._aside = ThreadPoolExecutor(1) if self._calls_python else None
        self._gains = np.array([chain.from_left[0], chain.from_right[-1]])

        self._varying = callable(grid.problem.left.outside) or callable(grid.problem.right.outside)
        self._outside = np.repeat(outside[:, :1], stages.STAGES, axis=1)
        self._longest = horizon / _FEWEST_STEPS if self._varying else math.inf
        self._tolerance = min(max(0.01 / grid.cells**2, 1e-11), 1e-5)  # in step with the error of the grid
        self._low, self._high, self._least_scale = math.inf, -math.inf, 0.0
        self._horizon, self._dt = horizon, 0.01 * grid.dt_per_nu
        self._doubled_at: list[float] = []  # t after 1, 2, 4, ... chosen steps
        self._widen(u, outside)

    def close(self) -> None:
        if self._aside:
            self._aside.shutdown()

    def advance(self, t_end: float | None, steps: int | None) -> Iterator[None]:
        t_end = t_end or (steps or 0) * (self._given or 0)
        yield from self._given_steps(t_end, self._given) if self._given else self._chosen_steps(t_end)
        self._write_values()

    def steps_left(self, horizon: float) -> float:
        if self._given:
            return (horizon - self.t) / self._given
        if self.steps < _STEPS_TO_SETTLE:
            return math.inf
        # Diffusion forgets its start, so chosen steps grow in proportion to t: each decade takes as many as the last.
        growing = self.t / self._dt * math.log(horizon / self.t)
        if not self._varying:
            return growing
        # Ends that vary hold the steps back. Carry on the power of t with which their count has been rising.
        earlier = self.steps.bit_length() - 2
        power = min(math.log(self.steps / 2**earlier) / math.log(self.t / self._doubled_at[earlier]), 1.0)
        return max(growing, self.steps * ((horizon / self.t) ** power - 1))

    def _given_steps(self, t_end: float, longest: float) -> Iterator[None]:
        start, (count, dt) = self.t, equal_steps(t_end - self.t, longest)
        for step in range(1, count + 1):
            end = t_end if step == count else start + step * dt
            for part_end in np.linspace(self.t, end, (1 if self.steps else _FIRST_STEP_PARTS) + 1)[1:].tolist():
                if (yield from self._attempt(part_end)) is None:
                    raise self._no_convergence(f"dt = {dt:.6g}", "Use a smaller dt, or give none.")
                self._accept(part_end)
            self.steps, self.largest_dt = self.steps + 1, max(self.largest_dt, dt)

    def _chosen_steps(self, t_end: float) -> Iterator[None]:
        trouble = 0.0  # failures, of which older ones count less
        while self.t < t_end:
            shortest = 8 * math.ulp(self.t or 1e-12 * self._dt)
            end = min(self.t + max(min(self._dt, self._longest), shortest), t_end)
            dt = end - self.t
            error = yield from self._attempt(end)
            if error is None or (error > 1 and dt <= 2 * shortest):
                trouble += 1
                if trouble > 200:
                    raise self._no_convergence("any step size", "Check that the flux is continuous, and stays finite.")
            trouble *= 0.999
            if error is not None and (error <= 1 or dt <= 2 * shortest):  # a jump at an end can't be pinned closer
                self._accept(end)
                self.steps, self.largest_dt = self.steps + 1, max(self.largest_dt, dt)
                if self.steps.bit_count() == 1:
                    self._doubled_at.append(self.t)
            proposal = dt / 4 if error is None else dt * min(max(0.9 * max(error, 1e-9) ** -0.25, 0.1), 5.0)
            self._dt = max(proposal, self._dt) if self.t == t_end else proposal

    def _attempt(self, end: float) -> Generator[None, None, float | None]:
        """Work out a step. Returns its error in units of the tolerance, or None if it doesn't converge."""
        dt, doubt = end - self.t, (0.0, 0.0)
        if self._varying:
            # Just inside the step, so that an end may jump at a saved time.
            times = np.append(np.nextafter(self.t, end), self.t + dt * _STAGE_TIMES)
            outside = self.grid.outside(np.minimum(times, np.nextafter(end, self.t)))
            self._outside = outside[:, 1:].copy()
            self._widen(self._work[stages.VALUES, :1] if len(self._kept) else self.u, outside)
            # No stage would notice a jump in the first quarter of the step.
            doubt = tuple(abs((outside - outside[:, :1]) @ _SURPRISE) * self._gains * stages.GAMMA * dt)
        size = max(abs(self._low), abs(self._high), self._least_scale) or 1.0
        allowed = self._tolerance * max(self._high - self._low, self._least_scale) + 1e-13 * size
        for stage in range(stages.STAGES):
            arguments = (self._law_records, stage, dt, self._outside, self._crossed, (0.01 * allowed, size))
            solve_stage = partial(stages.solve_stage, self._work, self._slopes, *arguments)
            if not (self._aside.submit(solve_stage).result() if self._aside else solve_stage()):
                return None
            if len(self._kept) > 10**5 or stage == 0:
                yield
        return stages.estimate_error(self._work, self._slopes, *doubt) / allowed

    def _accept(self, end: float) -> None:
        values = self._work[stages.VALUES, :-1]
        values += self._work[stages.CHANGE, :-1]
        if not self.grid.closed:
            self._book(*((end - self.t) * self._crossed @ _WEIGHTS))
        if len(values):
            self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        self.t = end

    def _widen(self, u: Array, outside: Array) -> None:
        """Keep up the range of the data, which the tolerance refers to. An inflow counts by its least effect."""
        low, high = self.grid.data_range(u, outside)
        self._low, self._high = min(self._low, low), max(self._high, high)
        for at, inflow in zip((0, -1), abs(outside).max(axis=1)):
            if isinstance(self.grid.joints[at].condition, Neumann):
                strip = self.grid.strips[at]
                rise = inflow * min(1 / strip.conductance, self._horizon / strip.size)
                self._least_scale = max(self._least_scale, rise)

    def _write_values(self) -> None:
        self.u[self._kept] = self._work[stages.VALUES, :-1]
        for index in self.grid.of_kind(TIED):
            at = self.grid.strips[index].start
            self.u[at] = self.u[at - 1] / self.grid.joints[index].weights.right
        self.grid.pin(self.u, self._outside[:, -1])

    def _no_convergence(self, step: str, remedy: str) -> FloatingPointError:
        self._write_values()
        places = [
            f" Beside {self.grid.describe(index)} the values are {self.u[at - 1]:.6g} and {self.u[at]:.6g}."
            + (f" J has raised {law.error!r}." if law.error else "")
            for index, law in self.laws.items()
            for at in [self.grid.strips[index].start]
        ]
        where = "".join(places[:3]) or f" The values have reached {abs(self.u).max():.3g}."
        return FloatingPointError(
            f"The implicit step from t = {self.t:.6g} doesn't converge with {step}.{where} {remedy}"
        )
