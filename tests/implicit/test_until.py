"""Stopping a run when something happens. The times come from closed forms, or from the roots of `exact`."""

import numpy as np
import pytest
from scipy.optimize import brentq

import bidiffusion as bd

slow = pytest.mark.slow
UNIT = bd.Layer(1, D=1)
SLAB = bd.Problem(UNIT, initial=0, left=bd.Dirichlet(1))
EXACT = bd.exact(SLAB)


def when(function, low=1e-12, high=100):
    return np.exp(brentq(lambda log_t: function(np.exp(log_t)), np.log(low), np.log(high)))


@pytest.mark.parametrize("bound", [3, 1e12, np.inf])
@pytest.mark.parametrize(("x", "level"), [(1, 0.5), (1, 1e-6), (1, 0.999), (1e-3, 0.5)])
def test_the_time_is_right_however_far_the_bound(x, level, bound):
    solution = bd.solve(SLAB, t_end=bound, until=lambda now: now.at(x) - level)
    assert solution.stopped and len(solution.t) == 2
    assert solution.t[-1] == pytest.approx(when(lambda t: EXACT.at(x, t) - level), rel=1e-4)
    assert abs(solution.at(np.linspace(0, 1, 50)) - EXACT.at(np.linspace(0, 1, 50), solution.t[-1])).max() < 1e-4
    assert abs(solution.mass_error) < 1e-14


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("level", [30, 1e-5])
def test_a_flux_falls_to_a_level(level, tolerance):
    solution = bd.solve(SLAB, t_end=100, until=lambda now: now.flux(0) < level, tolerance=tolerance)
    assert solution.t[-1] == pytest.approx(when(lambda t: EXACT.flux(0, t) - level), rel=tolerance)


@pytest.mark.parametrize("count", [10, 5000])
def test_the_times_before_it_are_saved(count):
    times = np.linspace(0, 1, count + 1)
    solution = bd.solve(SLAB, times=times, until=lambda now: now.at(1) - 0.5)
    np.testing.assert_array_equal(solution.t[:-1], times[times < solution.t[-1]])
    assert abs(solution.at(1, solution.t[1:]) - EXACT.at(1, solution.t[1:])).max() < 1e-4
    assert solution.u[0][-1] == pytest.approx(0.5, abs=1e-12) and abs(solution.mass["error"]).max() < 1e-14


@pytest.mark.parametrize("bound", [0.1, np.inf])
def test_what_never_happens_leaves_the_run_whole(bound):
    solution = bd.solve(SLAB, t_end=bound, until=lambda now: now.at(1) - 2)
    assert not solution.stopped and solution.t[-1] == bound
    assert solution.at(1) == pytest.approx(EXACT.at(1, bound), abs=1e-4)
    assert not bd.solve(SLAB, t_end=bound).stopped


@pytest.mark.parametrize("times", [[1], [0.25, 0.5, 1]])
def test_it_may_fall_on_a_saved_time(times):
    solution = bd.solve(SLAB, times=times, until=lambda now: now.t - 0.5)
    assert solution.t[-1] == pytest.approx(0.5, rel=1e-12) and (np.diff(solution.t) > 0.1).all()


def test_it_stops_at_the_first_of_several_crossings_however_brief():
    swinging = bd.Problem(bd.Layer(1, D=1, source=lambda t: np.cos(t)), initial=0)
    solution = bd.solve(swinging, t_end=100, until=lambda now: now.at(0.5) - 0.9999)
    assert solution.t[-1] == pytest.approx(np.arcsin(0.9999), rel=1e-4)


def test_an_early_pulse_is_seen_however_far_the_bound():
    spill = bd.Problem([bd.Layer(1e-3, D=1), UNIT], initial=[1, 0])
    solution, exact = bd.solve(spill, t_end=1e6, until=lambda now: now.at(0.01) - 0.04), bd.exact(spill)
    assert solution.t[-1] == pytest.approx(when(lambda t: exact.at(0.01, t) - 0.04, high=5e-5), rel=1e-4)


def test_it_may_fall_on_a_jump():
    dosed = bd.Problem(UNIT, initial=0, left=bd.Neumann(bd.Table([0, 2], [0, 1], between="hold")))
    assert bd.solve(dosed, t_end=5, until=lambda now: now.flux(0) - 0.5).t[-1] == pytest.approx(2, rel=1e-4)


def test_a_stored_amount_after_a_jump_at_an_end():
    """The amount u + u³ diffuses linearly, from 2 at the end."""
    layer = bd.Layer(1, conductivity=lambda u: 1 + 3 * u**2, stored=lambda u: u + u**3)
    problem = bd.Problem(layer, initial=0, left=bd.Dirichlet(1))
    solution = bd.solve(problem, t_end=10, until=lambda now: now.at(1) - 0.5)
    assert solution.t[-1] == pytest.approx(when(lambda t: 2 * EXACT.at(1, t) - 0.625), rel=1e-4)


def test_a_run_with_no_steady_state_may_have_no_bound():
    filling = bd.Problem(bd.Layer(1, conductivity=1, stored=lambda u: u + u**3), initial=0, left=bd.Neumann(2))
    assert bd.solve(filling, t_end=np.inf, until=lambda now: now.mass["total"] - 7).t[-1] == pytest.approx(3.5)


@pytest.mark.parametrize("given", [{"scheme": bd.Nodal(200)}, {"scheme": bd.FiniteVolume(200), "dt": 0.01}])
def test_on_a_given_grid(given):
    solution = bd.solve(SLAB, t_end=1, until=lambda now: now.at(1) - 0.5, **given)
    assert solution.t[-1] == pytest.approx(when(lambda t: EXACT.at(1, t) - 0.5), rel=1e-4)  # Δx² is 2.5e-5


def test_a_system_is_shown_as_a_dict_and_can_go_on():
    system = bd.System(
        {"a": bd.Problem(UNIT, initial=1), "b": bd.Immobile(0)}, bd.Reaction(lambda a: a, {"a": -1, "b": 1})
    )
    found = bd.solve(system, t_end=10, until=lambda now: now["b"].mass["total"] - now["a"].at(0))
    assert found["a"].stopped and found["b"].t[-1] == pytest.approx(np.log(2), rel=1e-4)
    assert bd.solve(bd.Problem(UNIT, initial=found["a"]), t_end=1).at(0) == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"until": 0.5}, TypeError, "until must be a function"),
        ({"until": lambda now: now.at([0, 1])}, TypeError, "until must return one real number"),
        ({"until": lambda t: t > 100}, TypeError, r"which has \.t, \.at\(x\)"),
        ({"until": lambda now: np.nan}, ValueError, "until must return a number at all times"),
        ({"until": lambda now: now.mass["in_lft"]}, KeyError, "in_lft"),
        ({"until": lambda now: 1, "scheme": bd.Nodal(10), "method": "explicit"}, ValueError, "until needs implicit"),
    ],
)
def test_slips(given, error, message):
    with pytest.raises(error, match=message):
        bd.solve(SLAB, t_end=1, **given)
