"""One stage of the implicit method: solve   sizes × (Z − known) = h × (flux in − flux out at u + Z)   for Z.

LAPACK would add each size to conductances that can be 1e16 times larger, and lose the mass with its digits.
The elimination here carries the sum of the sizes along instead, and never subtracts.
"""

import math
from typing import Any

import numpy as np

from ..checks import Array
from .faces import face_flux
from .jit import entry, helper

# The rows of the work array. Faces are numbered as in a Chain, and unknown j lies between faces j and j + 1.
SIZES, FROM_LEFT, FROM_RIGHT, VALUES, FORWARD, BACKWARD, INVERSE, FLUX, CHANGE, KNOWN, CORRECTION = range(11)
ROWS = 11

# Hairer and Wanner's L-stable SDIRK method of order 4 (Solving Ordinary Differential Equations II, Table IV.6.5).
# Its last stage is its result. The last row here is that result less an embedded one of order 3.
GAMMA = 1 / 4
TABLEAU = np.array(
    [
        [1 / 4, 0, 0, 0, 0],
        [1 / 2, 1 / 4, 0, 0, 0],
        [17 / 50, -1 / 25, 1 / 4, 0, 0],
        [371 / 1360, -137 / 2720, 15 / 544, 1 / 4, 0],
        [25 / 24, -49 / 48, 125 / 16, -85 / 12, 1 / 4],
        [-3 / 16, -27 / 32, 25 / 32, 0, 1 / 4],
    ]
)
STAGES = 5
_MOST_ITERATIONS = 60


@helper
def _factor(work: Array, h: float) -> None:
    sizes, from_left, from_right = work[SIZES], work[FROM_LEFT], work[FROM_RIGHT]
    behind = h * from_right[0]  # the size that the unknowns further left add to this one's
    for j in range(work.shape[1] - 1):
        held = sizes[j] + behind
        inverse = 1 / (held + h * from_left[j + 1])
        work[INVERSE, j], work[FORWARD, j] = inverse, h * from_left[j + 1] * inverse
        work[BACKWARD, j] = h * from_right[j + 1] * inverse
        behind = h * from_right[j + 1] * held * inverse


@helper
def _substitute(work: Array) -> float:
    """Turn the amounts in CORRECTION into changes of the values, and return the largest."""
    row, forward, backward, inverse = work[CORRECTION], work[FORWARD], work[BACKWARD], work[INVERSE]
    passed_on = change = largest = 0.0
    for j in range(len(row) - 1):
        amount = row[j] + passed_on
        row[j], passed_on = amount * inverse[j], amount * forward[j]
    for j in range(len(row) - 2, -1, -1):
        change = row[j] = row[j] + backward[j] * change
        largest = max(largest, abs(change))
    return largest if math.isfinite(change) else math.inf


@helper
def _fluxes(work: Array, laws: Any, left: float, right: float, scale: float) -> bool:
    """Fill in the fluxes at u + Z, and the slopes of the laws. False if a law isn't defined there."""
    u, change, flux, n = work[VALUES], work[CHANGE], work[FLUX], work.shape[1] - 1
    from_left, from_right = work[FROM_LEFT], work[FROM_RIGHT]
    flux[0] = from_left[0] * left - from_right[0] * (u[0] + change[0] if n else right)
    for j in range(n - 1):
        flux[j + 1] = from_left[j + 1] * (u[j] + change[j]) - from_right[j + 1] * (u[j + 1] + change[j + 1])
    if n:
        flux[n] = from_left[n] * (u[n - 1] + change[n - 1]) - from_right[n] * right
    for index in range(len(laws)):
        law = laws[index]
        face, resistances = law.at, (law.resistance_left, law.resistance_right)
        a, b = u[face - 1] + change[face - 1], u[face] + change[face]
        flux[face] = face_flux(law, a, b, *resistances)
        nudge_a, nudge_b = 1e-8 * abs(a) + 1e-14 * scale, 1e-8 * abs(b) + 1e-14 * scale
        from_left[face] = (face_flux(law, a + nudge_a, b, *resistances) - flux[face]) / nudge_a
        from_right[face] = (flux[face] - face_flux(law, a, b + nudge_b, *resistances)) / nudge_b
        if not math.isfinite(from_left[face] + from_right[face]):
            return False
    return True


@entry
def solve_stage(
    work: Array, slopes: Array, laws: Any, stage: int, dt: float, outside: Array, crossed: Array, tolerances: Any
) -> bool:
    """Find the stage by Newton's method, and note Δt × its rate of change in `slopes`. False if it doesn't converge."""
    accuracy, scale = tolerances
    sizes, u, change, known, flux, step = (
        work[SIZES], work[VALUES], work[CHANGE], work[KNOWN], work[FLUX], work[CORRECTION],
    )  # fmt: skip
    h, n = GAMMA * dt, work.shape[1] - 1
    for j in range(n):
        known[j] = 0.0
    for earlier in range(stage):
        for j in range(n):
            known[j] += TABLEAU[stage, earlier] * slopes[earlier, j]
    if stage == 0:
        for j in range(n):
            change[j] = 0.0

    previous = math.inf
    for iteration in range(_MOST_ITERATIONS):
        if not _fluxes(work, laws, outside[0, stage], outside[1, stage], scale):
            if iteration == 0:
                return False
            for j in range(n):  # Newton's step left the law's domain: take half of it back
                step[j] /= 2
                change[j] -= step[j]
            continue
        if len(laws) or stage == iteration == 0:
            _factor(work, h)
        moved = held = 0.0
        for j in range(n):
            step[j] = h * (flux[j] - flux[j + 1]) - sizes[j] * (change[j] - known[j])
            moved, held = moved + abs(step[j]), held + sizes[j] * abs(u[j] + change[j])
        largest = _substitute(work)
        if largest == math.inf:
            return False
        # The mass is rounded in proportion to the amounts moved, so a large move is refined even if it is linear.
        rounded_well = moved <= held or iteration >= 3
        done = rounded_well and (len(laws) == 0 or (iteration > 0 and largest <= accuracy))
        damping = 0.5 if not done and len(laws) and iteration > 3 and largest > previous / 2 else 1.0
        for j in range(n):
            step[j] *= damping
            change[j] += step[j]
        if done:
            # The fluxes that the last solve assumed. Fresh ones would differ by a rounding that stiffness magnifies.
            crossed[0, stage] = flux[0] - work[FROM_RIGHT, 0] * step[0]
            crossed[1, stage] = flux[n] + work[FROM_LEFT, n] * step[n - 1]
            for j in range(n):
                slopes[stage, j] = (change[j] - known[j]) / GAMMA
            return True
        previous = largest
    return False


@entry
def estimate_error(work: Array, slopes: Array, doubt_left: float, doubt_right: float) -> float:
    """The largest error of the step. It passes through the stage's matrix, which damps what the method damps too."""
    amounts, n = work[CORRECTION], work.shape[1] - 1
    for j in range(n):
        error = 0.0
        for stage in range(STAGES):
            error += TABLEAU[STAGES, stage] * slopes[stage, j]
        amounts[j] = work[SIZES, j] * error
    if n:
        amounts[0] += math.copysign(doubt_left, amounts[0])
        amounts[n - 1] += math.copysign(doubt_right, amounts[n - 1])
    return _substitute(work)
