"""Notebook 10: the exact error of a rounded sum or product, and the table and figure of the drift."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..companion import style
from ..results.solution import Solution
from ..support.arrays import Array


def in_words(solution: Solution) -> str:
    layers, cells = len(solution.problem.layers), solution.scheme.mesh(solution.problem).cells
    return f"{layers} layer{'s' * (layers > 1)}, {cells:,} cells"


def table(case: str, weights: Solution, flux: Solution, predicted: pd.Series) -> pd.DataFrame:
    """Every tenth save, and each of the first ten."""
    steps = np.round(weights.t / weights.dt).astype(int)
    columns = {"weights": weights.mass["error"].array, "flux": flux.mass["error"].array, "predicted": predicted.array}
    mass = weights.mass["total"].iloc[0]
    all_saves = pd.DataFrame({"case": case, "steps": steps, "initial_mass": mass, **columns})
    return all_saves.iloc[np.r_[1:10, 10 : len(steps) : 10]]


def figure(errors: pd.DataFrame) -> Figure:
    drawn, axes = style.panels("Round-off drift of the mass (ours, not the paper's)", 2, sharey=True)
    for ax, letter, (case, rows) in zip(axes, "ab", errors.groupby("case", sort=False)):
        relative = rows.set_index("steps")[["weights", "flux", "predicted"]] / rows["initial_mass"].iloc[0]
        sizes = relative.abs().clip(lower=1e-16)
        ax.loglog(sizes["weights"], **style.LINES[1] | {"linewidth": 3, "linestyle": "-"}, label="weights form")
        ax.loglog(sizes["predicted"], **style.GUIDE, label="predicted from the roundings")
        ax.loglog(sizes["flux"], "o", color=style.BLUE, markersize=3, label="flux form")
        ax.set(title=f"({letter}) {case}", xlabel="steps")
    axes[0].set_ylabel("|mass error| / mass, at least 1e-16")
    style.legend_below(drawn)
    return drawn


def accumulated(solution: Solution, per_step: Array) -> pd.Series:
    """The sum over all steps so far, of an amount a step that is known at the saved times."""
    per_step, steps_between = np.asarray(per_step), solution.steps / (len(solution.t) - 1)
    return pd.Series(np.append(0, np.cumsum(per_step[:-1] + per_step[1:]) / 2 * steps_between), index=solution.t)


def sum_error(a: Array, b: Array) -> Array:
    """The rounded sum less the true one (Knuth's TwoSum)."""
    taken = (a + b) - a
    return ((a + b - taken) - a) + (taken - b)


def product_error(a: float, b: Array) -> Array:
    """The rounded product less the true one (Dekker's product: halves of 26 bits multiply exactly)."""
    a_high, b_high = (each * (2**27 + 1) - (each * (2**27 + 1) - each) for each in (a, b))
    a_low, b_low = a - a_high, b - b_high
    return a * b - a_high * b_high - a_low * b_high - a_high * b_low - a_low * b_low
