"""The mass that a scheme gains, in closed form: (size counted − size updated with) × the change of that value."""

import math

from ..model.couplings import Contact, Giles
from ..model.ends import Dirichlet
from ..results.solution import Solution
from ..schemes.schemes import Nodal
from ..support.arrays import EPS


def predicted_leak(solution: Solution) -> float:
    """NaN where we have no closed form: a steady state, or a split start but for θ = 1 and equal explicit steps."""
    problem, scheme, x, u = solution.problem, solution.scheme, solution.x, solution.u
    if solution.mass_error is None:
        return math.nan
    if not isinstance(scheme, Nodal) and not any(isinstance(each, Giles) for each in problem.couplings):
        return 0.0
    nodal = isinstance(scheme, Nodal)
    dx = [strip.dx for strip in scheme.mesh(problem).strips]
    half = [layer.capacity * spacing / 2 for layer, spacing in zip(problem.layers, dx)]

    def start(layer: int, at: int) -> float:
        return solution.at(x[layer][at], 0, "right" if at == 0 else "left")

    def gain(layer: int, at: int) -> float:
        """Of half a cell at the layer's first or last point."""
        return half[layer] * (u[layer][at] - start(layer, at))

    leak = 0.0
    if isinstance(scheme, Nodal) and scheme.boundary == "one-sided":
        leak -= sum(
            gain(at, at) for at, end in ((0, problem.left), (-1, problem.right)) if not isinstance(end, Dirichlet)
        )
    for left, coupling in enumerate(problem.couplings):
        right = left + 1
        if isinstance(coupling, Giles):
            leak += gain(right, 0) if nodal else gain(left, -1)
        if isinstance(scheme, Nodal) and isinstance(coupling, Contact):
            jump = start(left, -1) - coupling.theta * start(right, 0)
            if scheme.shared_node == "mean" or jump == 0:
                continue
            if coupling.theta != 1 or solution.method != "explicit" or len(solution.t) > 2:
                return math.nan
            # The first step of a split start: node m + 1 still reads v_m, and then v_m is set to u_m.
            nu = problem.layers[right].D * solution.dt / dx[right] ** 2
            leak += half[right] * jump * ((not isinstance(coupling, Giles)) - 2 * nu)
        elif isinstance(scheme, Nodal) and scheme.interface == "one-sided":
            leak -= gain(left, -1) + gain(right, 0)
    return float(leak)


def round_off(solution: Solution) -> float:
    """A bound on the rest of the error: a rounding of the whole mass at every step, as the weights form can make."""
    layers = zip(solution.problem.layers, solution.u)
    mass = sum(each.capacity * each.length * abs(u).mean() for each, u in layers if isinstance(each.capacity, float))
    return float((solution.steps + 10) * EPS * max(mass, solution.mass.abs().max(axis=None)))
