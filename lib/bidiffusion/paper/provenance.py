"""What a run was, read from its solution. The parameters cell may have changed since, or may never have applied."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.couplings import Channel, HeatFlux, Membrane
from ..results.solution import Solution
from ..schemes.fixed_steps import equal_steps
from . import settings
from .parameters import Parameters

_FOR_EACH_GRID = ("t_end", "steps", "nu")  # in notebook 08


def describe(solution: Solution) -> dict[str, Any]:
    problem = solution.problem
    return {
        "layers": [repr(layer) for layer in problem.layers],
        "couplings": [repr(coupling) for coupling in problem.couplings],
        "ends": [repr(problem.left), repr(problem.right)],
        "initial": _initial(solution),
        "scheme": repr(solution.scheme),
        "method": solution.method,
        "arithmetic": solution.arithmetic,
        "steps": solution.steps,
        "dt": solution.dt,
        "t_end": None if solution.method == "steady" else float(solution.t[-1]),
    }


def fingerprint(solution: Solution) -> str:
    """The same for a run that was made twice."""
    digest = hashlib.sha256(repr(describe(solution)).encode())
    for values in solution.u:
        digest.update(values.data)
    return digest.hexdigest()


def parameters_of(solutions: Sequence[Solution], asked: Parameters) -> dict[str, Any]:
    """The values that the runs had, in the form of `asked`. One that they lack, or don't share, is left out."""
    runs = [_values(each, asked) for each in solutions]
    found: dict[str, Any] = {}
    for name, value in asked.items():
        having = [run for run in runs if name in run]
        if value is None:
            found[name] = None
        elif isinstance(value, list) and name in _FOR_EACH_GRID:
            found[name] = [each for _, each in dict.fromkeys((run["cells"], run[name]) for run in having)]
        elif seen := list(dict.fromkeys(run[name] for run in having)):
            if isinstance(value, list):
                found[name] = seen
            elif len(seen) == 1:
                found[name] = seen[0]
    return found


def _values(solution: Solution, asked: Parameters) -> dict[str, Any]:
    problem = solution.problem
    values = {
        "t_end": float(solution.t[-1]),
        "steps": solution.steps,
        "paper_rounding": solution.arithmetic == "weights",
        "initial": _initial(solution),
    }
    if cells := getattr(solution.scheme, "cells", None):
        values["cells"] = int(np.sum(cells))
    if solution.method == "explicit":
        on_this_grid = [grid.nu for grid in asked.grids if grid.cells == values["cells"]]
        values["nu"] = _nu(solution, on_this_grid or np.ravel(asked.nu))
    if len(problem.layers) == 2:
        values["D_minus"], values["D_plus"] = (layer.D for layer in problem.layers)
    for coupling in problem.couplings:
        if isinstance(coupling, HeatFlux | Channel | Membrane):
            values |= vars(coupling)
    return {name: value for name, value in values.items() if isinstance(value, float | int | str) and value != math.inf}


def _nu(solution: Solution, asked: Any) -> float:
    """The ν that was asked for, if it gives this run's steps: they are shortened a little to hit the final time."""
    dt_per_nu = solution.scheme.mesh(solution.problem).dt_per_nu
    for nu in asked:
        if math.isclose(equal_steps(solution.t[-1], nu * dt_per_nu)[1], solution.dt, rel_tol=1e-9):
            return float(nu)
    return float(f"{solution.dt / dt_per_nu:.12g}")


def _initial(solution: Solution) -> str:
    def words(data: Any) -> str:
        if isinstance(data, np.ndarray):
            return "grid values"
        return f"the function {getattr(data, '__name__', type(data).__name__)}" if callable(data) else repr(data)

    initial = solution.problem.initial
    for name, data in settings.INITIAL.items():
        by_layer = [repr(each) for each in np.ravel(data).tolist()]
        if all(each is data for each in initial) or list(map(words, initial)) == by_layer:
            return name
    return ", ".join(map(words, initial))
