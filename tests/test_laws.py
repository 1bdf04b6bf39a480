import math
from functools import partial

import numpy as np
import pytest
from samples import STEP, two_layers, values

import bidiffusion as bd

RUNS = [{"steps": 50}, {"steps": 60_000}, {"t_end": 0.1, "method": "implicit"}]
rate = 1.0


def reads_a_global(u, v):
    return rate * (u - v)


class Conductance:
    def __call__(self, u, v):
        return {"H": 2.0}["H"] * (u - v)


@pytest.mark.parametrize("run", RUNS, ids=str)
@pytest.mark.parametrize(
    "J",
    [
        lambda u, v: 2 * (u - v),
        Conductance(),
        partial(lambda H, u, v: H * (u - v), 2),
        lambda u, v: np.dot([2, -2], [u, v]),
    ],
)
def test_any_function_serves(J, run):
    own, built_in = (bd.solve(two_layers(each), bd.Nodal(20), **run) for each in (bd.Flux(J), bd.HeatFlux(2)))
    assert abs(values(own) - values(built_in)).max() < 1e-9  # Newton's method stops about there


def test_a_function_that_numba_can_compile_is_compiled():
    laws = [Law(bd.Flux(J)) for J in (lambda u, v: math.tanh(u - v), Conductance())]
    assert all(law.address(calls=1e6) for law in laws)
    assert [law.in_python for law in laws] == [False, True]


@pytest.mark.parametrize("run", RUNS, ids=str)
def test_a_changed_outside_value_takes_effect(monkeypatch, run):
    problem = two_layers(bd.Flux(reads_a_global), STEP)
    assert bd.solve(problem, bd.Nodal(20), **run).at(0.5, side="left") < 0.9
    monkeypatch.setitem(globals(), "rate", 0.0)
    assert bd.solve(problem, bd.Nodal(20), **run).at(0.5, side="left") == 1


@pytest.mark.parametrize("run", [{"steps": 5000}, {"steps": 60_000}, {"t_end": 50, "method": "implicit"}], ids=str)
def test_a_law_that_fails_on_the_way_raises(run):
    def J(u, v):
        if u < 0.9:
            raise KeyError("off the table")
        return 0.1

    with pytest.raises(FloatingPointError, match="x = 0.5"):
        bd.solve(two_layers(bd.Flux(J), STEP), bd.Nodal(20), **run)


@pytest.mark.parametrize("J", [lambda u, v: math.nan, lambda u, v: 1j, lambda u, v: None, lambda u, v: 1 / 0])
def test_a_law_that_fails_at_once_is_bad_input(J):
    with pytest.raises(ValueError, match="finite flux for the initial data"):
        bd.solve(two_layers(bd.Flux(J)), bd.Nodal(20), steps=1)


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_channel_denominator_that_reaches_zero_raises(method):
    channel = bd.Channel(psi=1e-6, alpha=1, beta=1, gamma=0, delta=-1)
    with pytest.raises(FloatingPointError, match="Channel"):
        bd.solve(two_layers(channel, [0.5, 0.5], right=bd.Neumann(1)), bd.Nodal(10), t_end=2, method=method)
