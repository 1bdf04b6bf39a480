"""The choice of implicit steps from their errors. It runs compiled on a record, and as plain Python on a `Pace`.

Steps are counted from the start of a stretch, in which all data are smooth. So they can be as short as a jump needs.
"""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numba.extending import register_jitable

# The first stage is explicit. Just after a jump it moves Δt/(a cell's time) times too much, which the others take
# back, and the mass is rounded in proportion. So the steps start short.
_FIRST_STEP = 100  # cell times, at most
MOST_TROUBLE = 200


@dataclass
class Pace:
    longest: float  # of any step
    longest_share: float  # of the time from the last jump to the next saved time
    after_knot: float  # the size that suited after the last knot
    at_knot: bool = True
    last_jump: float = 0.0
    dt: float = math.inf  # the size that the last error suggests
    wanted: float = math.inf  # that size within its limits
    elapsed: float = 0.0  # in this stretch
    trouble: float = 0.0  # failures, of which older ones count less

    def as_records(self) -> Any:
        """An array of one record, which compiled code can change."""
        return np.array([tuple(vars(self).values())], _RECORD)


_RECORD = np.dtype([(field.name, field.type) for field in fields(Pace)])


@register_jitable
def shortest_step(length: float, elapsed: float) -> float:
    """That the rounding of the time still allows."""
    return 8 * float(np.spacing(max(elapsed, 1e-30 * length)))


@register_jitable
def note_knot(pace: Pace) -> None:
    pace.dt, pace.at_knot, pace.trouble = min(pace.dt, pace.after_knot), True, 0.0


@register_jitable
def note_jump(pace: Pace, t: float, cell_time: float) -> None:
    pace.dt, pace.last_jump = min(pace.dt, _FIRST_STEP * cell_time), t


@register_jitable
def trial_step(pace: Pace, length: float, next_saved: float) -> float:
    longest = min(pace.longest, pace.longest_share * (next_saved - pace.last_jump))
    pace.wanted = max(min(pace.dt, longest), shortest_step(length, pace.elapsed))
    remaining = length - pace.elapsed
    return remaining if remaining <= pace.wanted else min(pace.wanted, remaining / 2)  # which leaves no sliver


@register_jitable
def judge_step(pace: Pace, length: float, dt: float, is_solved: bool, error: float) -> bool:
    """Whether to accept it. The error is in units of the tolerance."""
    is_shortest = dt <= 2 * shortest_step(length, pace.elapsed)  # a jump in a law can't be pinned closer
    has_failed = not is_solved or (error > 1 and is_shortest)
    pace.trouble = 0.999 * pace.trouble + has_failed
    pace.dt = dt * min(max(0.9 * max(error, 1e-9) ** -0.25, 0.1), 5.0) if is_solved else dt / 4
    if not (is_solved and (error <= 1 or is_shortest)):
        return False
    if dt < pace.wanted and error < 0.5:  # it was cut short by the stretch, and not by its error
        pace.dt = max(pace.dt, pace.wanted)
    if pace.at_knot:
        pace.after_knot, pace.at_knot = pace.dt, False
    pace.elapsed += dt
    return True
