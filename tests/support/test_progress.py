"""The bar means something: it follows the steps, and its time left follows the bar."""

import numpy as np
import pytest
from samples import ON_A_COARSE_GRID, STEP, two_layers

import bidiffusion as bd
from bidiffusion.support import frontend

WALL = bd.Problem(
    [
        bd.Layer(0.10, conductivity=0.72, capacity=1900 * 840),
        bd.Layer(0.08, conductivity=0.04, capacity=30 * 1400),
        bd.Layer(0.015, conductivity=0.5, capacity=1300 * 1000),
    ],
    couplings=[bd.HeatFlux(1 / 0.18), bd.DirichletNeumann()],
    initial=20,
    left=bd.Robin(25, -5),
    right=bd.Robin(8, 20),
)
FORCED = two_layers(bd.HeatFlux(1), 0, left=bd.Dirichlet(lambda t: np.sin(40 * t)))


@pytest.mark.parametrize(
    ("problem", "cells", "options"),
    [
        (WALL, 10_000, {"times": 3600 * np.array([1, 4, 12, 96])}),
        (WALL, 100, {"times": 3600 * np.arange(2000), "method": "implicit"}),
        (FORCED, 50, {"t_end": 3, "method": "implicit"}),
        (two_layers(bd.HeatFlux(1), STEP), 100, {"t_end": 1, "dt": 0.01, "method": "implicit"}),
        (two_layers(bd.HeatFlux(1), STEP), 100, {"steps": 10**6}),
        (two_layers(bd.HeatFlux(1), STEP), 100, {"t_end": 30}),
    ],
    ids=["a fine wall", "many times", "a varying end", "given steps", "a count of steps", "explicit"],
)
@ON_A_COARSE_GRID
def test_the_fraction_follows_the_work(monkeypatch, problem, cells, options):
    fractions = []  # one for each step, or block of steps
    monkeypatch.setattr(frontend.Progress, "update", lambda self, fraction: fractions.append(fraction))
    bd.solve(problem, bd.FiniteVolume(cells), **options)
    for share in (0.25, 0.5, 0.75):
        assert abs(fractions[int(share * len(fractions))] - share) < 0.15  # an estimate, good enough to wait by
    assert 0 <= min(fractions) <= max(fractions) <= 1


def test_no_time_left_is_guessed_from_next_to_nothing(monkeypatch):
    bar = frontend.Progress("solving", False)
    monkeypatch.setattr(frontend.time, "monotonic", lambda: bar._began + 60)
    assert bar._times(1e-9) == " 60 s so far"
    assert bar._times(0.25) == " 60 s so far, about 3 min left"
