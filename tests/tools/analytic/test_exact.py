"""`exact` against closed forms, to its promise of 1e-9 of the data's range."""

import mpmath
import numpy as np
import pytest
from samples import MEMBRANE, STEP, largest_error, one_layer, random_problem, two_layers
from scipy.special import erf, erfc, erfcx

import bidiffusion as bd

PROMISE = 1e-9
X = np.linspace(0, 1, 41)


@pytest.mark.parametrize("t", [1e-14, 1e-6, 0.01, 1, 40, 1e300, np.inf])
@pytest.mark.parametrize("n", [1, 25])
def test_cosines(n, t):
    exact, decay = bd.exact(one_layer(lambda x: np.cos(n * np.pi * x) + 1, D=0.3)), np.exp(-0.3 * (n * np.pi) ** 2 * t)
    assert abs(exact.at(X, t) - 1 - decay * np.cos(n * np.pi * X)).max() < PROMISE
    scale = 0.3 * max(n * np.pi, 1 / np.sqrt(0.3 * t))  # of a flux: k × range / the shortest length in play
    assert abs(exact.flux(X, t) - 0.3 * n * np.pi * decay * np.sin(n * np.pi * X)).max() < PROMISE * scale


@pytest.mark.parametrize("t", [1e-10, 1e-7, 1e-4])
@pytest.mark.parametrize(("base", "height"), [(0, 1), (293.15, 1e-3), (0, 1e24)])
def test_a_step_inside_a_layer(t, base, height):
    exact = bd.exact(one_layer(lambda x: base + height if x < 0.3217 else base))
    x = 0.3217 + np.sqrt(t) * np.linspace(-9, 9, 14)
    assert abs(exact.at(x, t) - base - height * erfc((x - 0.3217) / (2 * np.sqrt(t))) / 2).max() < PROMISE * height


def test_a_kink():
    x, t = np.linspace(0.38, 0.42, 9), 1e-5
    z = (x - 0.4003) / (2 * np.sqrt(t))
    expected = 2 * np.sqrt(t) * (z * erf(z) + np.exp(-(z**2)) / np.sqrt(np.pi))
    assert abs(bd.exact(one_layer(lambda x: abs(x - 0.4003))).at(x, t) - expected).max() < PROMISE


@pytest.mark.parametrize("t", [1e-12, 1e-4])
@pytest.mark.parametrize("theta", [1, 3, 1e-4])
def test_two_half_spaces_with_a_contact_resistance(theta, t):
    left, right = np.sqrt(0.1), 1.0  # effusivities
    rate = 50 * (1 / left + theta / right)
    relaxed = (1 - theta * 0.06) * erfcx(rate * np.sqrt(t))
    exact = bd.exact(two_layers(bd.HeatFlux(50, theta), STEP))
    assert exact.flux(0.5, t) == pytest.approx(50 * relaxed, rel=PROMISE)
    assert abs(exact.at(0.5, t, "left") - (1 - 50 / left / rate * (1 - theta * 0.06 - relaxed))) < PROMISE
    contact = bd.exact(two_layers(bd.Partition(theta), STEP)).at(0.5, t, "right")
    assert abs(contact - (left + 0.06 * right) / (theta * left + right)) < PROMISE


def test_a_convective_end_against_its_series():
    roots = [mpmath.findroot(lambda z: z * mpmath.sin(z) - 2 * mpmath.cos(z), n * np.pi + 0.5) for n in range(30)]
    z = np.array(roots, dtype=float)[:, None]
    series = (4 * np.sin(z) / (2 * z + np.sin(2 * z)) * np.exp(-(z**2) * 0.02) * np.cos(z * X)).sum(axis=0)
    assert abs(bd.exact(one_layer(6, right=bd.Robin(2, 5))).at(X, 0.02) - 5 - series).max() < PROMISE


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_fine_grids_agree_on_random_problems(seed):
    problem, cells = random_problem(np.random.default_rng(seed), open_ends=True, linear=True)
    solution = bd.solve(problem, bd.FiniteVolume([500] * len(cells)), t_end=0.3, method="implicit")
    assert largest_error(solution, bd.exact(problem)) < 1e-5  # the grid's error: a few times 1/500²


def test_steady_states():
    assert bd.exact(two_layers(bd.Partition(3), STEP)).at(0.9, np.inf) == pytest.approx(1.06 / 4, rel=1e-14)
    arch = bd.exact(one_layer(lambda x: 100 * np.sqrt(x * (1 - x))))
    assert abs(arch.at(0.3, [5, np.inf]) - 12.5 * np.pi).max() < PROMISE * 50
    through = bd.exact(one_layer(2, left=bd.Neumann(1), right=bd.Neumann(-1)))
    assert abs(through.at(X, [[10], [1e15], [np.inf]]) - (2.5 - X)).max() < PROMISE
    walled = bd.exact(two_layers(bd.HeatFlux(0), STEP, right=bd.Dirichlet(7)))
    assert abs(walled.at([0.2, 0.8], np.inf) - [1, 7]).max() < PROMISE
    filling = bd.exact(one_layer(0, left=bd.Neumann(1)))
    assert filling.at(1, 1e3) == pytest.approx(1e3 - 1 / 6, rel=PROMISE)
    with pytest.raises(ValueError, match="net inflow of 1"):
        filling.at(0.5, np.inf)


def test_at_the_start_it_gives_the_data():
    assert bd.exact(two_layers(bd.HeatFlux(1), STEP)).at([0.2, 0.5], 0, "right").tolist() == STEP


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: bd.exact(two_layers(bd.Giles())), r"Giles\(\) at x = 0.5"),
        (lambda: bd.exact(two_layers(MEMBRANE)), "linear couplings.*Membrane"),
        (lambda: bd.exact(two_layers(bd.HeatFlux(-1))), "H >= 0"),
        (lambda: bd.exact(one_layer(left=bd.Dirichlet(np.sin))), "constant ends.*Dirichlet"),
        (lambda: bd.exact(one_layer([np.ones(5)])), "initial array"),
        (lambda: bd.exact(one_layer(lambda x: np.sin(1e7 * x))), "piecewise smooth"),
        (lambda: bd.exact(one_layer()).at(0.5, -1), "0 or more, got -1"),
        (lambda: bd.exact(one_layer()).at(0.5, 1e-40), "late enough"),
        (lambda: bd.exact(one_layer()).at(2, 1), "in the domain"),
        (lambda: bd.exact(two_layers(bd.HeatFlux(1))).at(0.5, 0.1), "Give side"),
    ],
)
def test_what_it_cannot_solve_it_refuses_by_name(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()


@pytest.mark.parametrize("t", [0.05, 1, np.inf])
def test_a_very_thin_layer_is_a_contact_resistance(t):
    unit, ends = bd.Layer(1, D=1), {"left": bd.Dirichlet(1), "right": bd.Dirichlet(0)}
    thin = bd.exact(bd.Problem([unit, bd.Layer(1e-12, D=1e-12), unit], initial=0, **ends))
    contact = bd.exact(bd.Problem([unit, unit], couplings=bd.HeatFlux(1), initial=0, **ends))
    assert abs(thin.at([0.9, 1.1], t) - contact.at([0.9, 1.1], t)).max() < PROMISE
    with pytest.raises(ValueError, match="tell apart, got one of 1e-20"):
        bd.exact(bd.Problem([unit, bd.Layer(1e-20, D=1), unit], initial=0))


def test_a_measured_profile_against_its_cosine_series():
    x, u, t = np.linspace(0, 1, 2001), np.random.default_rng(0).random(2001), 1e-3
    k = np.pi * np.arange(1, 80)
    amplitudes = 2 / k**2 * (np.diff(np.cos(np.outer(k, x))) @ (np.diff(u) / np.diff(x)))
    series = np.trapezoid(u, x) + np.cos(np.outer(X, k)) @ (amplitudes * np.exp(-(k**2) * t))
    assert abs(bd.exact(one_layer(lambda y: np.interp(y, x, u))).at(X, t) - series).max() < PROMISE
