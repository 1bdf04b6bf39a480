"""What makes a nonlinear step quick must not change its answer."""

from unittest import mock

import numpy as np
import pytest
from samples import ON_A_COARSE_GRID

import bidiffusion as bd
from bidiffusion.discrete.mixture import Mixture
from bidiffusion.stepping import mixture_newton
from bidiffusion.stepping.mixture_newton import MixtureNewton

SINKS = {
    "smooth": lambda u: -2 * u / (0.1 + u),
    "a kink": lambda u: -1e4 * np.maximum(u - 0.4, 0),
    "a root": lambda u: -3 * np.sqrt(np.maximum(u, 0)),
    "a cliff that lets go": lambda t, u: 400 * t - 100 * np.tanh(1e5 * u),
}


def left_over(monkeypatch, problem, tolerance=1e-4):
    """The most that a stage moves when it is solved again, far more closely."""
    solve, moves = MixtureNewton.solve, []

    def twice(self, stage, earlier, change, correction):
        found = solve(self, stage, earlier, change, correction)
        again = change.copy()
        with monkeypatch.context() as patch:
            patch.setattr(mixture_newton, "has_converged", lambda size, previous: previous and size < 1e-4)
            if found and solve(self, stage._replace(is_result=True), found, again, 0 * again):
                moves.append(self._apply(stage.u, again - change, change.copy()))
        return found

    monkeypatch.setattr(MixtureNewton, "solve", twice)
    bd.solve(problem, bd.FiniteVolume(10), times=[0.05, 0.5], tolerance=tolerance)
    assert len(moves) > 100
    return max(moves)


def with_a_sink(sink, D=lambda u: 1 + abs(u)):
    return bd.Problem(bd.Layer(1, D=D, source=sink), initial=0, left=bd.Dirichlet(1))


@ON_A_COARSE_GRID
@pytest.mark.parametrize("sink", SINKS.values(), ids=SINKS)
def test_a_stage_ends_within_the_tolerance_of_its_answer(monkeypatch, sink):
    assert left_over(monkeypatch, with_a_sink(sink, lambda u: 1 + u)) < 1


@ON_A_COARSE_GRID
def test_slopes_that_are_a_little_off_leave_no_more(monkeypatch):
    """At a kink of D they are. A source in t makes the corrections long, so a small share of one is too much."""
    problem = with_a_sink(lambda t, u: 30 * np.sin(30 * t) - 20 * u**3)
    assert left_over(monkeypatch, problem, 1e-6) < 0.1  # three times what Newton aims at


@pytest.mark.parametrize("lead, is_enough", [(1e-7, False), (1e-6, False), (2e-6, False), (1e-4, True)])
def test_a_tiny_correction_is_enough_only_after_a_far_larger_one(lead, is_enough):
    """On a cliff they all are tiny, though the answer is far."""
    alike = mock.Mock(**{"is_like.return_value": True})
    assert mixture_newton._needs_no_more(1e-6, lead, alike, alike) == is_enough


@ON_A_COARSE_GRID
@pytest.mark.parametrize("late", [1e-6, 1e-5, 1e-4])
def test_a_saved_value_is_not_beyond_a_kink_that_no_call_has_seen(late):
    """The values are t² until a steep sink holds them at 1. They get there just before the saved time."""
    problem = bd.Problem(bd.Layer(1, D=1, source=lambda t, u: 2 * t - 1e12 * np.maximum(u - 1, 0)), initial=0)
    assert bd.solve(problem, bd.FiniteVolume(2), t_end=1 + late, tolerance=1e-6).at(0.5) == pytest.approx(1, abs=1e-6)


def calls_a_step(problem):
    with mock.patch.object(Mixture, "at", autospec=True, side_effect=Mixture.at) as at:
        solution = bd.solve(problem, bd.FiniteVolume(50), t_end=1, tolerance=1e-4)
    return at.call_count / solution.steps


@pytest.mark.parametrize("surface", [1, lambda t: 1 + np.sin(9 * t) / 2], ids=["constant", "varying"])
def test_smooth_functions_are_called_about_once_a_stage(surface):
    """A step has five."""
    layer = bd.Layer(1, D=lambda u: 0.2 * (1 + u), source=SINKS["smooth"])
    assert calls_a_step(bd.Problem(layer, initial=0, left=bd.Dirichlet(surface))) < 7


def test_rounding_is_not_iterated_on():
    at_rest = bd.Problem(bd.Layer(1, D=1, source=lambda u: 100 * (2 - u * u)), initial=2**0.5)
    assert calls_a_step(at_rest) < 5.5


FAST = [
    lambda x, u: 1e15 * (np.sin(3 * x) - u),
    lambda u: 1e15 * (0.25 - u * u),
    lambda t, u: 1e15 * (1 + np.sin(9 * t) / 2 - u * u),
]


@ON_A_COARSE_GRID
@pytest.mark.parametrize("step", [{}, {"dt": 0.1}], ids=["chosen", "given"])
@pytest.mark.parametrize("start", [0, 0.1])
@pytest.mark.parametrize("source", FAST)
def test_one_species_keeps_its_ledger_at_any_rate(source, start, step):
    problem = bd.Problem(bd.Layer(1, D=1, source=source), initial=start, left=bd.Dirichlet(1))
    mass = bd.solve(problem, bd.FiniteVolume(20), times=[0.1, 1], **step).mass
    assert abs(mass["error"]).max() < 1e-12 * abs(mass).max(axis=None)  # a thousand roundings of the first step


GATE = bd.Table([0, 0.25], [2, 0.5], between="hold", period=0.5)


@ON_A_COARSE_GRID
@pytest.mark.parametrize(
    ("beside", "its_flux"),
    [
        (bd.HeatFlux(1), lambda t: 1),
        (bd.HeatFlux(bd.Table([0, 1], [0, 3])), lambda t: 3 * t),
        (bd.HeatFlux(lambda t: 3 * t), lambda t: 3 * t),
        (bd.Flux(lambda u, v, t: 3 * t * (u - v)), lambda t: 3 * t),
    ],
    ids=["constant", "a linear Table", "a function", "a J of t"],
)
def test_a_held_table_holds_nothing_else_still(beside, its_flux):
    """Two mixed tanks, whose difference falls as exp(−2 ∫ H dt)."""
    tanks = bd.Problem([bd.Layer(1, D=1e9)] * 2, couplings=bd.HeatFlux(GATE) + beside, initial=[1, 0])
    solution = bd.solve(tanks, bd.FiniteVolume(2), t_end=1, tolerance=1e-8)
    assert solution.at(0) - solution.at(2) == pytest.approx(np.exp(-2 * (1.25 + its_flux(0.5))), abs=1e-7)


@pytest.mark.parametrize("between", ["linear", "hold"])
def test_a_table_gives_for_one_time_what_it_gives_for_many(between):
    table = bd.Table([-1, 0.3, 2], [5, 1, 4], between=between)
    times = np.r_[np.linspace(-1, 2, 31), np.nextafter(0.3, [0, 1]), 0.3]
    assert [table(t) for t in times.tolist()] == table(times).tolist()


def test_values_that_have_all_overshot_zero_come_back():
    """They follow (1 − t/2)² until t = 2. The sink is steep at 0, and soon undoes what a step takes too much."""
    problem = bd.Problem(bd.Layer(1, D=1, source=lambda u: -(u**0.5)), initial=1)
    assert abs(bd.solve(problem, times=[1, 1.99, 3]).at(0.3)) < 1e-12
