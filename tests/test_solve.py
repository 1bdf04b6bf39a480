"""What `solve` and its arguments accept, and what they refuse."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from samples import EPS, GRIDS, STEP, cosine, one_layer, two_layers, values

import bidiffusion as bd

PROBLEM, SCHEME, LAYER = two_layers(bd.HeatFlux(1)), bd.Nodal(10), bd.Layer(1, D=1)


def solve(problem=PROBLEM, scheme=SCHEME, **arguments):
    return bd.solve(problem, scheme, **arguments or {"steps": 3})


@pytest.mark.parametrize("bad", [0, -1, math.nan, math.inf, "1", 1j, True])
@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("length", lambda bad: bd.Layer(bad, D=1)),
        ("D", lambda bad: bd.Layer(1, D=bad)),
        ("capacity", lambda bad: bd.Layer(1, D=1, capacity=bad)),
        ("conductivity", lambda bad: bd.Layer(1, conductivity=bad, capacity=1)),
        ("theta", lambda bad: bd.Partition(bad)),
        ("theta", lambda bad: bd.HeatFlux(1, bad)),
        ("cells", lambda bad: bd.Nodal(bad)),
        ("t_end", lambda bad: solve(t_end=bad)),
        ("steps", lambda bad: solve(steps=bad)),
        ("nu", lambda bad: solve(steps=1, nu=bad)),
        ("dt", lambda bad: solve(steps=1, dt=bad)),
    ],
)
def test_numbers_that_must_be_positive_and_finite(name, build, bad):
    bad = -np.inf if (name, bad) == ("t_end", np.inf) else bad  # which would ask for the steady state
    with pytest.raises((ValueError, TypeError), match=f"^{name} must .* got .*{bad}"):
        build(bad)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bd.Layer(1, D=1, conductivity=1), "either D, or conductivity and capacity"),
        (lambda: bd.Layer(1, conductivity=1), "either D, or conductivity and capacity"),
        (lambda: bd.Problem([], initial=1), "one layer or more"),
        (lambda: bd.Problem([LAYER] * 3, initial=1, couplings=[bd.Giles()]), "2 for 3 layers, got 1"),
        (lambda: bd.Problem([LAYER] * 2, initial=1, couplings=bd.Giles), "Add parentheses"),
        (lambda: bd.Problem([LAYER] * 2, initial=[1, 2, 3]), "each of the 2 layers, got 3"),
        (lambda: one_layer(left=0), "left must be an end"),
        (lambda: one_layer(math.nan), "initial must be finite"),
        (lambda: one_layer([np.ones(11) * 1j]), "real numbers"),
        (lambda: one_layer([np.ones((11, 1))]), "flat array"),
        (lambda: solve(one_layer([np.ones(10)])), "each of its 11 grid points"),
        (lambda: solve(one_layer(lambda x: np.log(x - 0.5))), "initial must be finite, but is nan at x = 0"),
        (lambda: solve(one_layer(lambda x: x + 1j)), "one real number"),
        (lambda: solve(one_layer(lambda x: np.ones(3))), "array of shape"),
        (lambda: one_layer(np.ma.array(np.ones(11), mask=np.arange(11) == 3)), "no masked values, got 1"),
        (lambda: one_layer(np.ma.masked), "no masked values"),
        (lambda: solve(times=np.ma.array([1, 2], mask=[0, 1])), "no masked values"),
        (lambda: solve(t_end=np.timedelta64(5, "ns")), "t_end must be a plain number, got the duration"),
        (lambda: solve(t_end=1, dt=np.array(5, "m8[ns]")), "dt must be a plain number, got the duration"),
        (lambda: solve(times=pd.to_timedelta([1, 2], "h")), "times must be a plain number, got the duration"),
        (lambda: bd.Robin(-1, 0), "h must not be negative"),
        (lambda: bd.Flux(lambda a: a), "Which is which"),
        (
            lambda: solve(one_layer(left=bd.Dirichlet(lambda t: math.nan if t > 0.5 else 1)), t_end=1),
            "left end must be finite",
        ),
        (
            lambda: solve(one_layer(right=bd.Neumann(lambda t: math.sqrt(0.5 - t))), t_end=1),
            "Raised by the right end, where t = 0.5",
        ),
        (lambda: bd.Nodal(10, boundary="onesided"), 'Did you mean "one-sided"'),
        (lambda: bd.FiniteVolume(10, interface="central"), '"resistance" or "one-sided"'),
        (lambda: bd.Nodal(10.5), "whole number"),
        (lambda: solve(scheme=bd.Nodal([5, 5, 5])), "each of the 2 layers"),
        (lambda: solve(scheme=bd.Nodal(1)), "needs a cell"),
        (lambda: solve(two_layers(bd.Giles()), bd.FiniteVolume(10)), "physical coupling"),
        (lambda: solve(t_end=1, method="implict"), 'Did you mean "implicit"'),
        (lambda: solve(t_end=1, arithmetic="weight"), 'Did you mean "weights"'),
        (lambda: solve(t_end=1, steps=1), "got t_end and steps"),
        (lambda: solve(nu=0.1), "none of them"),
        (lambda: solve(t_end=1, nu=0.1, dt=0.1), "not both"),
        (lambda: solve(t_end=1, method="implicit", arithmetic="weights"), "for the explicit method"),
        (lambda: solve(steps=5, method="implicit"), "needs a step size"),
        (lambda: solve(times=[1, -2]), "must not be negative, got -2"),
        (lambda: solve(scheme=bd.Nodal(1e6), t_end=1, nu=0.4), r'at most 1e\+15 cell updates.*method="implicit"'),
    ],
)
def test_bad_input_is_refused_with_its_rule(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


def test_ordinary_input_works():
    layers = (bd.Layer(np.float32(0.5), D=np.float64(0.1)), bd.Layer(0.5, D=np.int64(1)))
    problem = bd.Problem(layers, couplings=(bd.HeatFlux(np.int32(1)),), initial=lambda x: math.cos(math.pi * x) + 1)
    assert abs(values(solve(problem, bd.Nodal(1e1), steps=np.int8(3))) - values(solve())).max() < 4 * EPS


@pytest.mark.parametrize("step", [lambda x: 1.0 if x < 0.5 else 0.06, lambda x: np.where(x <= 0.5, 1.0, 0.06)])
def test_a_function_that_jumps_at_an_interface_is_read_from_each_side(step):
    np.testing.assert_array_equal(*(values(solve(two_layers(bd.HeatFlux(1), data))) for data in (step, STEP)))


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_the_callers_arrays_stay_as_they_are(method):
    u, times = cosine(np.linspace(0, 1, 11)), np.array([0.2, 0.1])
    solve(one_layer([u], left=bd.Dirichlet(0)), times=times, method=method)
    np.testing.assert_array_equal(u, cosine(np.linspace(0, 1, 11)))
    assert times.tolist() == [0.2, 0.1]
    assert u.flags.writeable


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_saved_times_are_hit_exactly(method):
    solution = solve(one_layer(0, left=bd.Neumann(2)), times=[0.3, 0, 0.0123, 0.3], dt=0.004, method=method)
    assert solution.t.tolist() == [0, 0.0123, 0.3]
    assert solution.dt <= 0.004
    np.testing.assert_allclose(solution.mass["total"], 2 * solution.t, rtol=100 * EPS)  # 76 steps


def test_the_choice_of_method():
    assert [solve(t_end=t).method for t in (3999, 4100)] == ["explicit", "implicit"]  # 1e6 steps of 0.004
    assert solve(t_end=4100, nu=0.4).method == solve(t_end=4100, arithmetic="weights").method == "explicit"


@pytest.mark.parametrize("grid", GRIDS)
def test_ends_that_vary_in_time_on_many_tiles(grid):
    """u = t + x²/2 is exact on both grids with flux ends, and on nodes with a prescribed value."""
    right = bd.Dirichlet(lambda t: t + 0.5) if grid is bd.Nodal else bd.Neumann(lambda t: 1.0)
    solution = solve(one_layer(lambda x: x**2 / 2, right=right), grid(50_000), steps=3000)
    assert abs(solution.u[0] - solution.t[-1] - solution.x[0] ** 2 / 2).max() < 3000 * EPS  # one rounding a step
    assert abs(solution.mass_error) < 100 * EPS


def test_the_progress_bar_shows_only_when_asked_or_watched(capsys):
    solve(steps=10)
    assert "solving" not in capsys.readouterr().err
    solve(steps=10, progress=True)
    assert "solving" in capsys.readouterr().err


def test_replace_keeps_what_a_layer_was_given_by():
    by_conductivity = replace(bd.Layer(1, conductivity=2, capacity=4), length=3)
    assert replace(by_conductivity, capacity=8) == bd.Layer(3, conductivity=2, capacity=8)
    assert replace(by_conductivity, D=5) == bd.Layer(3, D=5, capacity=4)
    assert replace(bd.Layer(1, D=2, capacity=4), capacity=8) == bd.Layer(1, D=2, capacity=8)


@pytest.mark.parametrize("form", [list, tuple, pd.Series, np.ma.array, lambda u: [pd.Series(u)]])
def test_one_layers_grid_values_in_any_form(form):
    u = np.linspace(0, 1, 11)
    assert one_layer(form(u)) == one_layer([u]) != one_layer([2 * u])
    assert hash(one_layer(form(u))) == hash(one_layer([u]))
    np.testing.assert_array_equal(solve(one_layer(form(u))).at(u, 0).round(15), u.round(15))
