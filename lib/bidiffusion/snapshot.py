"""The state of a run at a saved time."""

from typing import NamedTuple

import numpy as np

from .checks import Array
from .grid import Grid, Strip
from .kernel.faces import face_flux
from .kernel.records import LAW, PINNED, TIED
from .laws import Law


class Snapshot(NamedTuple):
    t: float
    u: Array
    entered: Array  # through the left and the right end, so far
    fluxes: Array  # at each joint


def snapshot(grid: Grid, laws: dict[int, Law], t: float, u: Array, entered: Array) -> Snapshot:
    """The fluxes are worked out now, because a user's functions may answer differently later."""
    outside = grid.outside(np.array([t]))[:, 0]
    with np.errstate(all="ignore"):
        fluxes = np.array([_joint_flux(grid, laws, index, u, outside) for index in range(len(grid.joints))])
    for index in np.flatnonzero(~np.isfinite(fluxes)).tolist():
        reason = laws[index].complaint(*u[grid.strips[index].start - 1 :][:2]) if index in laws else "it overflows."
        raise FloatingPointError(f"{grid.describe(index)} gives no finite flux at t = {t:.6g}: {reason}")
    u.flags.writeable = False
    return Snapshot(t, u, entered, fluxes)


def inner_flux(strip: Strip, u: Array, face: int | np.ndarray) -> Array:
    """The flux (3.17) between point `face` of a strip and the next."""
    return strip.conductance * (u[strip.start + face] - u[strip.start + face + 1])


def _joint_flux(grid: Grid, laws: dict[int, Law], index: int, u: Array, outside: Array) -> float:
    joint, at_left_end = grid.joints[index], index == 0
    before, after = grid.strips[index - 1], grid.strips[min(index, len(grid.strips) - 1)]
    if joint.kind == TIED:  # the flux with which the two halves of the shared cell keep in step
        share = joint.counted.left / (joint.counted.left + joint.counted.right / joint.weights.right)
        return float((1 - share) * inner_flux(before, u, before.cells - 1) + share * inner_flux(after, u, 0))
    if joint.kind == PINNED:
        faces = np.arange(min(after.cells, 2))
        nearest = inner_flux(after, u, faces if at_left_end else after.cells - 1 - faces)
        # Beside a constant value the flux is level. Beside a changing one it must be extrapolated.
        changing = callable((grid.problem.left if at_left_end else grid.problem.right).outside)
        return float(nearest[0] + changing * (nearest[0] - nearest[-1]) / 2)
    left = outside[0] if at_left_end else u[before.stop - 1]
    right = outside[1] if index == len(grid.strips) else u[after.start]
    return (
        face_flux(laws[index], left, right, *joint.resistance) if joint.kind == LAW else joint.linear_flux(left, right)
    )
