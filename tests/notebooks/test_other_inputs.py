"""The notebooks that take physical inputs, with inputs far from the stored ones."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest

from bidiffusion.command.plan import notebooks
from bidiffusion.paper import parameters
from bidiffusion.studies import inputs

pytestmark = pytest.mark.slow
FILES = (*inputs.DECLARED[inputs.FIT], "weather_file", "hour_column", "air_column", "air_unit")
RANGES = {  # where a factor of up to 10 wouldn't be sensible
    "room": (5, 30),
    "emissivity": (0.05, 1),
    "porosities": (0.1, 0.5),
    "retardations": (1, 30),
    "limit": (0.001, 0.5),
    "melting_point": (18, 32),
    "melting_range": (2, 8),
    "air_mean": (10, 30),
    "air_swing": (1, 12),
    "peak_gain": (5, 60),
    "days": (1, 2.9),
    "cells": (4, 30),
    "membrane_side": (1.5, 4),
}
CHOSEN = {  # each of these once failed
    inputs.WALL: [{"room": -25, "thicknesses": [1], "conductivities": [2], "capacities": [2e6]}],
    inputs.SPHERES: [{"core_radius": 1e-7, "coat_thickness": 2e-8, "binding_rate": 0}],
    inputs.CALCIUM: [{"mobile_total": 100, "open_for": 2, "K_mobile": 0.2}],
    inputs.TWO_SOLVERS: [{"air": [0.01, 45, 3.6e6], "water": [0.02, 400, 3.4e6]}],
    inputs.LINER: [{"head": 0, "half_life_years": 0.5}],
}


def drawn(name, seed):
    random, found = np.random.default_rng(seed), {}
    for parameter, stored in parameters.paper_values(name).items():
        if parameter in RANGES:
            value = random.uniform(*RANGES[parameter], np.shape(stored))
            found[parameter] = (np.floor(value) if parameter in ("days", "cells") else value).tolist()
        elif parameter not in FILES:
            found[parameter] = (stored * 10 ** random.uniform(-1, 1, np.shape(stored))).tolist()
    return found | ({"patch_sides": [random.uniform(0.3, 1.4)]} if name == inputs.BOXES else {})


def run_with(notebook, given):
    """All that it shows, with no error and no warning."""
    notebook.run("output_dir = ")
    notebook.execute("\n".join(f"{name} = {value!r}" for name, value in given.items()))
    return notebook.run_all(but="output_dir = ")


def stored_answer(name):
    """The sentences with numbers in them. None of them may stand in the prose, where it would go stale."""
    cells = nbformat.read(notebooks()[name], 4).cells
    (first,) = [
        at for at, cell in enumerate(cells) if cell.source.startswith("## Answer") or "\n## Answer" in cell.source
    ]
    prose = " ".join(cell.source.split("## Answer")[-1] for cell in cells[first:] if cell.cell_type == "markdown")
    assert not re.search(r"\d", prose.replace("1D", "")), prose
    outputs = [each.get("data", {}) for cell in cells[first:] for each in cell.get("outputs", ())]
    return [each["text/plain"] for each in outputs if re.search(r"\d", each.get("text/markdown", ""))]


@pytest.mark.parametrize("name", [name for name in inputs.DECLARED if name != inputs.FIT])
def test_the_answer_follows_the_inputs(opened, name):
    notebook, stored = opened(name[:2]), stored_answer(name)
    assert stored
    for given in [drawn(name, 0), drawn(name, 1), *CHOSEN.get(name, [])]:
        text = run_with(notebook, given)
        assert not re.search(r"(?i)\b(nan|inf)\b", text), given
        assert stored[0] not in text, given


def test_two_solvers_advises_the_order_that_is_stable(opened):
    """A thin steel foil holds far less heat than the water, though its effusivity is the larger."""
    notebook = opened("20")
    text = run_with(notebook, {"air": [0.01, 400, 3.4e6], "steel": [1e-5, 45, 3.6e6], "cells": 4})
    assert re.search(r"your air on your steel +your steel", text)  # the light side
    assert "Your air on your steel: start with your steel" in text
    assert "Water on your steel: start with your steel" in text
    assert "It is unstable" not in text


def permeation(t, D=0.02, J=-3.0):
    """Through a disc of thickness 2, by the series."""
    n = np.arange(1, 200)[:, None]
    return J * (1 + 2 * ((-1.0) ** n * np.exp(-D * (n * np.pi / 2) ** 2 * t)).sum(axis=0))


def test_the_fit_starts_from_the_whole_curve_and_says_when_it_fails(opened, checkout):
    notebook, t, random = opened("17"), np.linspace(1, 300, 300), np.random.default_rng(0)
    noisy = permeation(t) + random.normal(0, 0.03, len(t))

    def given(t, flux):
        pd.DataFrame({"t": t, "J": flux}).to_csv(checkout / "notebooks/mine.csv", index=False)
        return {"curve_file": "mine.csv", "time_column": "t", "flux_column": "J", "thickness": 2}

    last_is_0, a_blip = np.append(noisy[:-1], 0), np.r_[0, -2.5, noisy[2:]]
    for times, flux in ((t, last_is_0), (t, a_blip), (t[::40], noisy[::40]), (t[:50], noisy[:50])):
        text = run_with(notebook, given(times, flux))
        D, bar, widened = map(float, re.search(r"(?s)D = (\S+) ± (\S+),.*so D = \S+ ± (\S+)", text).groups())
        assert pytest.approx(0.02, rel=0.05) == D and widened > 0.6 * bar  # which is printed to one digit
        assert not re.search(r"(?i)\bnan\b|gives -", text)
    assert "The time-lag method doesn't apply" in text

    steady, amount, raised = -3 + random.normal(0, 0.03, len(t)), noisy.cumsum(), noisy - 0.3
    for flux in (noisy[::-1], random.normal(size=len(t)), steady, amount, raised):
        given(t, flux)
        notebook.run("measured.curve(", "def laid_over")
        assert "The fit fails" in (error := notebook.attempt("too_early = ").error)
    text = run_with(notebook, given(t, raised) | {"baseline": float(re.search(r"baseline to (\S+)\.", error)[1])})
    assert float(re.search(r"D = (\S+)", text)[1]) == pytest.approx(0.02, rel=0.02)


def test_a_list_that_is_changed_later_is_checked_again_and_the_error_is_short(opened):
    notebook = opened("16")
    notebook.run("output_dir = ", "run = ")
    notebook.execute("thicknesses = [0.1, 0.1, 0.1, 0.1]")
    shown = notebook.attempt("given = run.parameters")
    assert "got 4 thicknesses, 3 conductivities" in shown.error
    assert shown.traceback == ["In line 1 of a cell: given = run.parameters", shown.error]

    shown = notebook.execute("def D(u):\n    return 1 / 0\nbd.solve(bd.Problem(bd.Layer(1, D=D), initial=0), t_end=1)")
    assert len(shown.traceback) == 3 and "return 1 / 0" in shown.traceback[1]
    notebook.execute("output_dir = 2026_12_30")
    assert "got the number 20261230" in notebook.attempt("run = ").error
