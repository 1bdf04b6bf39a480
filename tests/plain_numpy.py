"""The explicit method in plain NumPy, one step at a time. The compiled kernel must equal it bit for bit."""

import numpy as np

from bidiffusion.kernel.faces import face_flux
from bidiffusion.kernel.records import LAW, PINNED, TIED
from bidiffusion.schemes import discretise


def run(problem, scheme, steps, nu, arithmetic):
    grid = discretise(problem, scheme)
    dt, fastest = nu * grid.dt_per_nu, grid.fastest
    nus = [strip.layer.D / fastest.layer.D * (fastest.dx / strip.dx) ** 2 * nu for strip in grid.strips]
    u, outside = grid.initial_values(), grid.outside(np.zeros(1))[:, 0]
    grid.pin(u, outside)
    layers = [u[strip.start : strip.stop] for strip in grid.strips]
    for _ in range(steps):
        old, layers = layers, [interior(values, own, arithmetic) for values, own in zip(layers, nus)]
        for index in range(len(grid.joints)):
            update_joint(grid, index, old, layers, outside, dt)
    return np.concatenate(layers)


def interior(u, nu, arithmetic):
    new, left, centre, right = u.copy(), u[:-2], u[1:-1], u[2:]
    if arithmetic == "weights":
        new[1:-1] = nu * left + (1 - 2 * nu) * centre + nu * right
    else:
        new[1:-1] = centre + nu * (right - centre) - nu * (centre - left)
    return new


def update_joint(grid, index, old, new, outside, dt):
    joint, has_left, has_right = grid.joints[index], index > 0, index < len(old)
    if joint.kind == PINNED:
        return
    u = old[index - 1][-1] if has_left else outside[0]
    v = old[index][0] if has_right else outside[1]
    flux_in = grid.strips[index - 1].conductance * (old[index - 1][-2] - u) if has_left else None
    if joint.kind == TIED:
        rate, theta = dt / joint.tied_size, joint.weights.right
        new[index - 1][-1] = u + rate * flux_in - rate * (grid.strips[index].conductance * (u / theta - old[index][1]))
        new[index][0] = new[index - 1][-1] / theta
        return
    if joint.kind == LAW:
        flux = face_flux(joint.condition.function(), u, v, *joint.resistance)
    else:
        flux = joint.linear_flux(u, v)
    if has_left:
        rate = dt / joint.updated.left
        new[index - 1][-1] = u + rate * flux_in - rate * flux
    if has_right:
        rate = dt / joint.updated.right
        new[index][0] = v + rate * flux - rate * (grid.strips[index].conductance * (v - old[index][1]))
