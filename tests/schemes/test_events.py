"""What happens at an end is never stepped over in silence."""

import math
import warnings

import numpy as np
import pytest
from samples import GRIDS, ON_A_COARSE_GRID, one_layer
from scipy.integrate import quad
from scipy.special import erf

import bidiffusion as bd

HOUR, DAY, YEAR = 3600, 86400, 365 * 86400
FV = bd.FiniteVolume
ROUND_OFF = 1e-9  # a jump or a kink is found to 1e-9, and between them these functions are straight
STEPS = 1e-4  # for curves: ten times the loosest tolerance of one step


def entered(layer, inflow, scheme, **options):
    return bd.solve(bd.Problem(layer, initial=0, left=bd.Neumann(inflow)), scheme, **options).mass["in_left"].iloc[-1]


def triangle(t):
    return np.interp(t, [50, 50.0005, 50.001], [0, 2000, 0])


def rectangle(t):
    return 1000.0 if 50 <= t <= 50.001 else 0.0


def sunshine(t):
    return 500 * max(0, -math.cos(2 * math.pi * t / DAY))


SLOW, SOIL = bd.Layer(1, D=0.01), bd.Layer(10, conductivity=1, capacity=2e6)
MISSED_BY_EXPLICIT_STEPS = [
    pytest.param(SLOW, triangle, FV(100), [50, 50.001, 100], 1, id="triangle"),
    pytest.param(SLOW, rectangle, FV(100), [50, 50.001, 100], 1, id="rectangle"),
    pytest.param(SOIL, sunshine, FV(20), DAY * np.arange(31), 30 * 500 * DAY / np.pi, id="sunshine"),
    pytest.param(SOIL, lambda t: np.sin(np.pi * t / DAY), FV(20), [DAY], 2 * DAY / np.pi, id="in one step"),
    pytest.param(SLOW, lambda t: 1e3 * (t < 1e-3), FV(100), [100], 1, id="at the start"),
    pytest.param(SLOW, bd.Table([0, 1e-6, 1], [2e6, 0, 0]), FV(20), [1], 1, id="a step lands on it"),
    pytest.param(SLOW, lambda t: 1e6 * np.exp(-1e6 * t), FV(20), [1], 1, id="a fast decay"),
]


@pytest.mark.parametrize(("layer", "inflow", "scheme", "times", "integral"), MISSED_BY_EXPLICIT_STEPS)
@ON_A_COARSE_GRID
def test_the_default_method_delivers_it_and_the_explicit_one_warns(layer, inflow, scheme, times, integral):
    assert entered(layer, inflow, scheme, times=times) == pytest.approx(integral, rel=STEPS)
    with pytest.warns(bd.AccuracyWarning, match='left end changes within.*method="implicit"') as caught:
        missed = entered(layer, inflow, scheme, times=times, method="explicit")
    assert abs(missed / integral - 1) > 0.5
    assert caught[0].filename == __file__


@ON_A_COARSE_GRID
def test_two_pulses_that_cancel_are_events_too():
    pulses = bd.Problem(SLOW, initial=0, left=bd.Neumann(lambda t: triangle(t) - triangle(t - 1)))
    times = [50, 50.001, 51, 51.001]
    assert bd.solve(pulses, FV(100), times=times).mass["total"].tolist() == pytest.approx([0, 0, 1, 1, 0], abs=1e-8)
    with pytest.warns(bd.AccuracyWarning, match="changes within"):
        bd.solve(pulses, FV(100), times=times, nu=0.4)


@pytest.mark.parametrize("inflow", [lambda t: t, np.sin, lambda t: 1.0 * (0.2 < t < 0.7), bd.Table([0, 1], [0, 1])])
def test_explicit_steps_that_follow_an_end_do_not_warn(inflow):
    with warnings.catch_warnings(action="error"):
        got = entered(bd.Layer(1, D=1), inflow, FV(30), t_end=1, method="explicit")
    assert got == pytest.approx(quad(inflow, 0, 1, points=[0.2, 0.7])[0], abs=0.4 / 30**2)  # a step's worth


def test_the_default_stays_explicit_where_that_is_good_enough():
    slow = one_layer(0, left=bd.Dirichlet(np.sin))
    assert [bd.solve(slow, FV(cells), t_end=1).method for cells in (10, 200)] == ["implicit", "explicit"]
    assert bd.solve(one_layer(0, left=bd.Dirichlet(lambda t: 1.0)), FV(10), t_end=1).method == "explicit"


@pytest.mark.parametrize(("days", "minutes"), [(100, 60), (50, 2)], ids=["an hour", "shorter than the samples"])
def test_a_daily_dose(days, minutes):
    def dose(t):
        return 1 if 8 * HOUR <= t % DAY < 8 * HOUR + 60 * minutes else 0

    got = entered(bd.Layer(1e-3, D=1e-9), dose, FV(100), t_end=days * DAY)
    assert got == pytest.approx(days * 60 * minutes, rel=ROUND_OFF)


@pytest.mark.slow
@ON_A_COARSE_GRID
def test_a_year_of_hours_that_are_mostly_dry():
    random, hours = np.random.default_rng(0), HOUR * np.arange(8761)
    rain = random.random(8761) * (random.random(8761) < 0.02)
    got = entered(bd.Layer(1, D=1e-7), lambda t: np.interp(t, hours, rain), FV(20), t_end=YEAR)
    assert got == pytest.approx(np.trapezoid(rain, hours), rel=ROUND_OFF)


@pytest.mark.parametrize("grid", GRIDS)
def test_one_cold_night_in_a_year(grid):
    """Once it has settled again, the wall has passed on what its U-value says."""
    air = bd.Robin(25, lambda t: 273.15 if 100.3 * DAY < t < 100.3 * DAY + 10 * HOUR else 293.15)
    problem = bd.Problem(
        bd.Layer(0.2, conductivity=1.8, capacity=2.4e6), initial=293.15, left=air, right=bd.Robin(8, 293.15)
    )
    lost = bd.solve(problem, grid(20), times=np.linspace(0, YEAR, 13)).mass["in_right"].iloc[-1]
    assert lost == pytest.approx(20 * 10 * HOUR / (1 / 25 + 0.2 / 1.8 + 1 / 8), rel=ROUND_OFF)


@pytest.mark.parametrize("step", [{}, {"dt": 1e-9, "method": "implicit"}], ids=["chosen", "given"])
def test_a_laser_pulse_on_gold(step):
    sigma = 1e-13 / 2.355
    laser = bd.Neumann(lambda t: 19.8 / (sigma * math.sqrt(2 * math.pi)) * np.exp(-(((t - 5e-12) / sigma) ** 2) / 2))
    problem = bd.Problem(bd.Layer(1e-7, conductivity=318, capacity=2.5e6), initial=300, left=laser)
    assert bd.solve(problem, FV(100), t_end=1e-8, **step).at(0) == pytest.approx(379.2, abs=79.2 * STEPS)


@pytest.mark.parametrize("step", [{}, {"dt": 0.01, "method": "implicit"}], ids=["chosen", "given"])
@pytest.mark.parametrize("power", [0.5, 0.75, 0.9])
def test_an_inflow_that_starts_out_infinite(power, step):
    got = entered(bd.Layer(1, D=1), lambda t: t**-power if t else 0.0, FV(20), t_end=1, **step)
    assert got == pytest.approx(1 / (1 - power), rel=STEPS)


def test_a_jump_on_the_edge_of_an_explicit_step_warns():
    with pytest.warns(bd.AccuracyWarning, match="10% of what it delivers"):
        entered(bd.Layer(1, D=1), lambda t: 1.0 * (0.5 < t < 0.51), FV(20), t_end=1, method="explicit")


def test_a_small_event_that_explicit_steps_pass_over_warns():
    with pytest.warns(bd.AccuracyWarning, match="0.2% of what it delivers wrong by t = 50.001"):
        entered(SLOW, lambda t: 10 + triangle(t), FV(100), times=[50, 50.001, 99.9], method="explicit")


def test_a_jump_at_the_last_moment_does_nothing():
    solution = bd.solve(one_layer(0, left=bd.Dirichlet(lambda t: 1.0 * (t >= 1))), bd.Nodal(40), t_end=1)
    assert solution.flux(0) == solution.mass["in_left"].iloc[-1] == 0


def test_at_the_end_of_a_pulse_the_surface_is_as_the_pulse_left_it():
    problem = one_layer(0, left=bd.Neumann(bd.Table([0, 0.01], [1, 0], between="hold")))
    surface = bd.solve(problem, FV(200), times=[0.01, 0.02]).at(0, 0.01)
    assert surface == pytest.approx(2 * math.sqrt(0.01 / math.pi), rel=5e-4)  # second order: (Δx/√t)² is 25e-4


def test_values_in_single_precision_are_not_taken_for_events():
    with warnings.catch_warnings(action="error"):
        got = entered(bd.Layer(1, D=1), lambda t: np.float32(2 + np.sin(t)), FV(20), t_end=3, method="implicit")
    assert got == pytest.approx(7 - np.cos(3), rel=STEPS)


@pytest.mark.slow
def test_noise_is_refused():
    with pytest.raises(ValueError, match="left end must be piecewise smooth.*give its mean"):
        entered(
            bd.Layer(1, D=1), lambda t: np.random.default_rng(0).random(np.shape(t)) + np.sin(1e12 * t), FV(10), t_end=2
        )


def random_event(random, horizon):
    """A function of t, and its integral from 0. It is as short as the docs allow, or longer."""
    start = horizon * (10 ** random.uniform(-11, -0.1) if random.random() < 0.5 else random.uniform(0, 0.9))
    width = min(horizon / 10_000, start / 100) * 10 ** random.choice([0, random.uniform(0, 3)])
    height = random.choice([-1, 1]) * 10 ** random.uniform(-1, 1) / width
    middle, period = start + width / 2, max(horizon / random.uniform(3, 20), 2 * width)
    return [
        (lambda t: height * ((t >= start) & (t < start + width)), lambda t: height * np.clip(t - start, 0, width)),
        (
            lambda t: height * np.maximum(1 - abs(t - middle) / (width / 2), 0),
            lambda t: height * width / 4 * (1 + (z := np.clip((t - middle) / (width / 2), -1, 1)) * (2 - abs(z))),
        ),
        (
            lambda t: height * np.exp(-((4 * (t - middle) / width) ** 2)),
            lambda t: height * width * np.sqrt(np.pi) / 8 * (erf(4 * (t - middle) / width) + erf(4 * middle / width)),
        ),
        (
            lambda t: (t % period < period / 7) / horizon,
            lambda t: (t // period * period / 7 + np.minimum(t % period, period / 7)) / horizon,
        ),
    ][random.integers(4)]


@pytest.mark.parametrize("seed", range(40))
@ON_A_COARSE_GRID
def test_random_schedules_and_pulses_all_arrive(seed):
    random = np.random.default_rng(seed)
    horizon, length, scale = 10 ** random.uniform([-9, -7, -12], [9, 1, 20])
    events = [random_event(random, horizon) for _ in range(random.integers(1, 4))]
    times = np.append(np.sort(random.uniform(0, horizon, 3)), horizon)
    layers = [bd.Layer(length, D=length**2 / horizon * 10 ** random.uniform(-3, 5)) for _ in range(2)]
    side = ("left", "right")[seed % 2]
    ends = {"left": bd.Dirichlet(0), "right": bd.Neumann()} if seed % 4 == 1 else {}
    ends[side] = bd.Neumann(lambda t: scale * sum(rate(t) for rate, _ in events))
    mass = bd.solve(bd.Problem(layers, initial=0, **ends), GRIDS[seed // 2 % 2](20), times=times).mass
    delivered = scale * sum(abs(integral(horizon)) for _, integral in events)
    expected = scale * sum(integral(times) for _, integral in events)
    assert abs(mass[f"in_{side}"].iloc[1:] - expected).max() < STEPS * delivered
    assert abs(mass["error"]).max() < 1e-12 * delivered  # some thousand roundings


def test_explicit_steps_that_were_not_asked_for_warn_of_an_early_miss_too():
    problem = bd.Problem(bd.Layer(1, D=1e-3), initial=0, left=bd.Neumann(lambda t: 1.0 * (50.1 < t < 51.7 or t > 1e3)))
    with pytest.warns(bd.AccuracyWarning, match="wrong by t = 500,"):
        assert bd.solve(problem, bd.FiniteVolume(25), times=[500, 1e5]).method == "explicit"
