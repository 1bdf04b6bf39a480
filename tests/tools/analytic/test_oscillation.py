"""The settled response to an end that oscillates, and the amount that has crossed."""

from dataclasses import replace

import numpy as np
import pytest
from samples import one_layer, two_layers

import bidiffusion as bd


def test_the_concrete_wall_of_iso_13786():
    """Annex D.1, recomputed from its closed form."""
    wall = [bd.Layer(0.2, conductivity=1.8, capacity=2.4e6)]
    exact = bd.exact(bd.Problem(wall, initial=7, left=bd.Robin(25, 1), right=bd.Robin(1 / 0.13, 0)))
    flux = exact.oscillation(86400).flux(0.2)
    found = exact.flux(0, np.inf), abs(flux), -np.angle(flux) * 12 / np.pi
    assert found == pytest.approx([3.557312, 1.827071, 5.675689], abs=5e-7)


def test_a_wave_into_deep_ground_neither_overflows_nor_loses_digits():
    wave = bd.exact(bd.Problem([bd.Layer(50, D=1)] * 400, initial=0, left=bd.Dirichlet(3))).oscillation(2 * np.pi)
    x, q = np.array([0, 0.1, 10, 300]), np.sqrt(1j)
    assert wave.at(x) == pytest.approx(np.exp(-q * x), rel=1e-12, abs=0)
    assert wave.flux(x) == pytest.approx(q * np.exp(-q * x), rel=1e-12, abs=0)
    assert wave.at(20_000) == 0


@pytest.mark.parametrize("end", ["left", "right"])
@pytest.mark.parametrize(
    ("kind", "coupling"),
    [
        (bd.Dirichlet, bd.Partition(3)),
        (bd.Neumann, bd.HeatFlux(2, 0.4)),
        (lambda outside: bd.Robin(4, outside), bd.HeatFlux(0)),
    ],
)
def test_it_is_what_a_run_settles_to(end, kind, coupling):
    ends = {"left": bd.Robin(9, 0), "right": bd.Robin(9, 0), end: kind(5)}
    problem, x = (
        replace(two_layers(coupling, 0, **ends), layers=[bd.Layer(0.5, D=2), bd.Layer(0.5, D=5)]),
        [0, 0.2, 0.9],
    )
    wave = bd.exact(problem).oscillation(1, end)
    run = bd.solve(replace(problem, **{end: kind(lambda t: np.sin(2 * np.pi * t))}), times=[15, 15.25])
    for ask, settled in ((run.at, wave.at(x)), (run.flux, wave.flux(x))):  # the sine is the imaginary part
        assert ask(x, 15.25) + 1j * ask(x, 15) == pytest.approx(settled, abs=3e-4 * abs(settled).max())


def test_a_jump_needs_a_side():
    wave = bd.exact(two_layers(bd.Partition(3), left=bd.Dirichlet(0))).oscillation(1)
    assert wave.at(0.5, "left") == pytest.approx(3 * wave.at(0.5, "right"))
    with pytest.raises(ValueError, match="jumps at the interface"):
        wave.at(0.5)


@pytest.mark.parametrize(("arguments", "message"), [((0,), "period must be positive"), ((1, "top"), "end must be")])
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        bd.exact(one_layer()).oscillation(*arguments)


def test_what_has_crossed_a_membrane_is_barrers_series():
    exact = bd.exact(one_layer(0, left=bd.Dirichlet(1), right=bd.Dirichlet(0)))
    t, n = np.array([0.01, 0.3, 49, 1e6]), np.arange(1, 200)[:, None]
    series = t - 1 / 6 - 2 / np.pi**2 * ((-1.0) ** n / n**2 * np.exp(-((n * np.pi) ** 2) * t)).sum(axis=0)
    assert exact.crossed(1, t) == pytest.approx(series, rel=1e-11, abs=1e-12)
    assert exact.crossed(0, 0) == 0
    with pytest.raises(ValueError, match="needs a finite time"):
        exact.crossed(0, np.inf)
