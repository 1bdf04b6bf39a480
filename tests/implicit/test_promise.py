"""Small numbers are right to the tolerance of themselves, and many saved times cost little."""

import tracemalloc

import numpy as np
import pytest
from samples import one_layer
from scipy.special import erfc

import bidiffusion as bd

TOLERANCE = 1e-4
EITHER_D = pytest.mark.parametrize("D", [1, lambda u: 1 + 0 * u], ids=["equal steps", "controlled steps"])
HELD = {"left": bd.Dirichlet(1), "right": bd.Dirichlet(0)}


def test_what_passes_a_barrier_with_decay():
    problem = bd.Problem(bd.Layer(1, D=1, source=lambda u: -400 * u), initial=0, **HELD)
    assert bd.solve(problem, t_end=np.inf).flux(1) == pytest.approx(20 / np.sinh(20), rel=TOLERANCE)


@EITHER_D
@pytest.mark.parametrize("times", [[1.5], [1e-3, 1.5], np.linspace(0, 1.5, 9), np.linspace(0, 1.5, 500)], ids=len)
@pytest.mark.parametrize("offset", [0, 300])
def test_a_flux_inside_a_layer_long_after_its_peak(times, D, offset):
    solution = bd.solve(bd.Problem(bd.Layer(1, D=D), initial=lambda x: offset + (x < 0.5)), times=times)
    true = 2 * np.exp(-1.5 * np.pi**2)
    assert solution.flux(0.5) == pytest.approx(true, rel=TOLERANCE, abs=1e-12 * offset)  # the floor


@EITHER_D
@pytest.mark.parametrize("times", [[0.015], np.linspace(0, 0.015, 6)], ids=len)
def test_the_first_trace_that_breaks_through(times, D):
    solution, t = bd.solve(bd.Problem(bd.Layer(1, D=D), initial=0, **HELD), times=times), 0.015
    assert solution.flux(1) == pytest.approx(2 / np.sqrt(np.pi * t) * np.exp(-1 / (4 * t)), rel=TOLERANCE)
    passed = 4 * np.sqrt(t / np.pi) * np.exp(-1 / (4 * t)) - 2 * erfc(1 / np.sqrt(4 * t))
    assert -solution.mass["in_right"].iloc[-1] == pytest.approx(passed, rel=TOLERANCE)


@EITHER_D
@pytest.mark.parametrize(("geometry", "power"), [("sphere", 1.5), ("cylinder", 1)])
def test_what_is_left_of_a_spike_at_the_centre(geometry, power, D):
    age, times = 1e-8, np.array([1e-8, 5e-3])
    problem = bd.Problem(bd.Layer(1, D=D), geometry=geometry, initial=lambda r: np.exp(-(r**2) / (4 * age)))
    solution = bd.solve(problem, times=times)
    for t in times:
        r = np.sqrt(age + t) * np.r_[0, np.geomspace(1e-12, 6, 200)]
        true = (age / (age + t)) ** power * np.exp(-(r**2) / (4 * (age + t)))
        flux = true * r / (2 * (age + t))
        np.testing.assert_allclose(solution.at(r, t), true, rtol=0, atol=TOLERANCE * true.max())
        np.testing.assert_allclose(solution.flux(r, t), flux, rtol=0, atol=TOLERANCE * flux.max())


def test_a_remnant_of_a_decay():
    solution = bd.solve(bd.Problem(bd.Layer(1, D=1, source=lambda u: -u), initial=1), times=[1, 4, 8, 12, 16])
    np.testing.assert_allclose(solution.at(0.5, solution.t), np.exp(-solution.t), rtol=TOLERANCE)


@EITHER_D
def test_a_day_of_seconds(D):
    def two_layers(D):
        return bd.Problem([bd.Layer(0.5, D=D), bd.Layer(0.5, D=0.1)], initial=0, left=bd.Dirichlet(1))

    times = np.linspace(0, 1, 86_401)
    tracemalloc.start()
    try:
        solution = bd.solve(two_layers(D), times=times)
        mass = solution.mass
        assert tracemalloc.get_traced_memory()[1] < 60e6  # one array of all values would take 300 MB
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(mass.index, times)
    assert abs(mass["error"]).max() < 1e-14  # round-off

    exact, x, rows = bd.exact(two_layers(1)), np.linspace(0, 1, 60) ** 2, np.geomspace(1, 86_400, 300).astype(int)
    t = times[rows, None]
    assert abs(solution.at(x, t) - exact.at(x, t)).max() < TOLERANCE
    assert (abs(solution.flux(x, t) - exact.flux(x, t)) / exact.flux(0, t)).max() < TOLERANCE
    np.testing.assert_allclose(mass["in_left"].iloc[rows], exact.crossed(0, t[:, 0]), rtol=TOLERANCE)


@pytest.mark.parametrize("scheme", [None, bd.FiniteVolume(400)], ids=str)
@pytest.mark.parametrize("inflow", [bd.Table([0, 0.4, 0.7], [1, 0, 2], between="hold"), lambda t: np.cos(9 * t)])
def test_a_time_reads_the_same_among_many(inflow, scheme):
    problem, times = one_layer(0, left=bd.Neumann(inflow)), np.linspace(0, 1, 2001)
    few = times[[1, 333, 800, 801, 1203, 1400, 1401, 1777, 2000]]
    tight = {} if scheme is None else {"tolerance": 1e-7}
    many, alone = (bd.solve(problem, scheme, times=each, **tight) for each in (times, few))
    x, t = np.linspace(0, 1, 11), few[:, None]
    np.testing.assert_allclose(many.at(x, t), alone.at(x, t), rtol=0, atol=2 * TOLERANCE)  # the range is under 2
    np.testing.assert_allclose(many.flux(x, t), alone.flux(x, t), rtol=0, atol=2 * TOLERANCE)
    np.testing.assert_allclose(many.mass.loc[few], alone.mass.loc[few], rtol=0, atol=TOLERANCE)
    frame = many.to_frame().query("t == @few[4]")
    np.testing.assert_allclose(frame["u"], many.at(frame["x"], few[4]), rtol=0, atol=1e-13)  # round-off
