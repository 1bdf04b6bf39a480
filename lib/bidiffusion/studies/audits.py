"""Notebook 13: audits side by side, and what each fault does to the mass."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..companion import style
from ..support.arrays import Array
from ..tools.auditing.verdict import audit


class Mistake(NamedTuple):
    faulty: Callable[[Array], Array]
    mended: Callable[[Array], Array]
    sizes: Array


def table(mistakes: Mapping[str, Mistake]) -> pd.DataFrame:
    rows = []
    for name, (faulty, mended, sizes) in mistakes.items():
        before, after = audit(faulty, sizes), audit(mended, sizes)
        rows.append(
            (name, " ".join(map(str, before.leaks)), before.conserved_sizes is not None, after.conserves, after.stable)
        )
    return pd.DataFrame(
        rows, columns=["mistake", "leaks_at", "conserves_another_sum", "mended_conserves", "mended_is_stable"]
    )


def figure(mistakes: Mapping[str, Mistake], steps: int) -> Figure:
    drawn, (weights, masses) = style.panels("Mistakes, audited (ours, not the paper's)", 2)
    for (name, (faulty, mended, sizes)), look in zip(mistakes.items(), cycle(style.LINES)):
        initial = 2 - np.linspace(0, 1, len(sizes)) ** 2
        if (conserved := audit(faulty, sizes).conserved_sizes) is not None:
            weights.plot(conserved / sizes, drawstyle="steps-mid", **look)
        for step, line in ((mended, style.GUIDE | {"label": "mended"}), (faulty, look | {"label": name})):
            states = [initial]
            for _ in range(steps):
                states.append(step(states[-1].copy()))
            masses.plot(100 * (np.array(states) @ sizes / (initial @ sizes) - 1), **line)
    weights.set(
        title="(a) the sum that each step conserves instead", xlabel="index", ylabel="conserved size / true size"
    )
    weights.locator_params(axis="x", integer=True)
    masses.set(title="(b) what that does to the mass", xlabel="steps", ylabel="mass gained, in %")
    style.legend_below(drawn, 3)
    return drawn
