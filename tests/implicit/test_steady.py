"""t_end=np.inf gives the state that the run tends to, or says why there is none."""

from contextlib import suppress

import numpy as np
import pytest
from random_problems import draw
from samples import GRIDS, MEMBRANE, cosine, two_layers
from scipy.optimize import brentq

import bidiffusion as bd

TWO = [bd.Layer(0.5, D=1)] * 2
SCHEMES = pytest.mark.parametrize("scheme", [None, *(grid(20) for grid in GRIDS)], ids=repr)


def steady(scheme=None, initial=(1, 0), **physics):
    return bd.solve(bd.Problem(TWO, initial=initial, **physics), scheme, t_end=np.inf)


@pytest.mark.parametrize("seed", range(60))
def test_random_linear_problems(seed):
    problem = draw(seed)[0]
    x, exact = np.array(problem.edges), bd.exact(problem)
    if all(isinstance(end, bd.Neumann) for end in problem.ends.values()) and problem.left.inflow + problem.right.inflow:
        with pytest.raises(ValueError, match="a net inflow of .* has no way out"):
            bd.solve(problem, t_end=np.inf)
        return
    solution = bd.solve(problem, t_end=np.inf)
    true, first = exact.at(x, np.inf, "left"), exact.at(x, 0, "left")
    assert abs(solution.at(x, side="left") - true).max() <= 1e-8 * abs(np.r_[true, first]).max()  # the search's fit
    if flux := exact.flux(0, np.inf):
        assert solution.flux(x) == pytest.approx(flux, rel=1e-9)


@SCHEMES
@pytest.mark.parametrize(
    ("physics", "left", "right"),
    [
        ({"left": bd.Robin(1e-18, 300)}, 300, 300),
        ({"couplings": bd.Partition(3)}, 0.75, 0.25),
        ({"couplings": bd.Partition(1e20)}, 1, 1e-20),
        ({"left": bd.Neumann(0.1 + 0.2), "right": bd.Neumann(-0.3)}, 0.65, 0.35),
        ({"couplings": bd.HeatFlux(0), "left": bd.Dirichlet(5), "initial": [1, 0.3]}, 5, 0.3),
        ({"couplings": bd.HeatFlux(1e-30)}, 0.5, 0.5),
        ({"couplings": bd.HeatFlux(-0.1), "left": bd.Dirichlet(1), "right": bd.Robin(2, 0)}, 1, -0.5 / 8.5),
    ],
    ids=[
        "a weak end",
        "closed",
        "a vast partition",
        "straight through",
        "a wall",
        "a weak contact",
        "a weak negative H",
    ],
)
def test_linear_ones_are_exact(scheme, physics, left, right):
    assert steady(scheme, **physics).at([0, 1]) == pytest.approx([left, right], rel=1e-14, abs=0)


def bistable(u, v):
    return (u - v) * ((u - v) ** 2 - 0.25)


@SCHEMES
@pytest.mark.parametrize(
    ("law", "initial", "left"),
    [
        (lambda u, v: u**4 - v**4, [1, 0], 0.5),
        (lambda u, v: (u - v) ** 3, [1, 0], 0.5),
        (lambda u, v: 1e-18 * (u - v), [1, 0], 0.5),
        (lambda u, v: 5 * (u - 2 * np.sqrt(v)), [1, 0], 2 * np.sqrt(2) - 2),
        (lambda u, v: max(u - v - 0.3, 0), [1, 0], 0.65),
        (lambda u, v: u * u, [1, 0], 0),
        (lambda u, v: -v, [0.5, 0.5], 1),
        (bistable, [0.6, 0.4], 0.75),
        (bistable, [0.5, 0.5 + 1e-9], 0.25),
    ],
    ids=[
        "radiation",
        "flat",
        "weak",
        "Sieverts",
        "a valve",
        "a drain",
        "a drain to the left",
        "bistable",
        "just off an unstable one",
    ],
)
def test_closed_systems_with_a_law(scheme, law, initial, left):
    solution = steady(scheme, initial, couplings=bd.Flux(law))
    assert solution.at([0, 1]) == pytest.approx([left, 1 - left], abs=1e-8)  # a flat law's slope is found to that


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [None, bd.FiniteVolume(20)], ids=repr)
def test_a_state_that_is_stable_from_one_side_only_is_found_or_refused(scheme):
    """The values close in on it as 1/t, until an error carries them across."""
    with suppress(ValueError):
        law = bd.Flux(lambda u, v: (v - 0.3) ** 2 * (1 - v))
        assert steady(scheme, couplings=law).at(0) == pytest.approx(0.7, abs=1e-4)  # the tolerance
    with suppress(ValueError):
        problem = bd.Problem(bd.Layer(1, D=1, source=lambda u: (1 - u) ** 2 * (2 - u)), initial=0)
        assert bd.solve(problem, scheme, t_end=np.inf).at(0) == pytest.approx(1, abs=1e-4)


def test_the_papers_membrane():
    v = brentq(lambda v: MEMBRANE.function()(2 - v, v), 0, 1, xtol=1e-15)
    assert bd.solve(two_layers(MEMBRANE, cosine), t_end=np.inf).at(1) == pytest.approx(v, rel=1e-10)


@pytest.mark.slow
def test_what_a_valve_lets_through_on_the_way_stays():
    valve = bd.Flux(lambda u, v: 5 * max(u - v - 0.3, 0))
    problem = bd.Problem(TWO, couplings=valve, initial=[1, 0], left=bd.Dirichlet(0))
    kept = bd.solve(problem, t_end=20, tolerance=1e-5).at(1)
    assert 0.1 < kept == pytest.approx(bd.solve(problem, t_end=np.inf).at(1), abs=1e-4)


def test_a_law_near_its_saturation():
    solution = steady(couplings=bd.Flux(lambda u, v: np.tanh(u - v)), left=bd.Neumann(0.99), right=bd.Dirichlet(0))
    assert solution.at(0) == pytest.approx(0.99 + np.arctanh(0.99), rel=1e-12)


def test_what_the_solution_holds():
    solution = steady(left=bd.Dirichlet(2), right=bd.Dirichlet(0))
    assert (solution.t.tolist(), solution.method, solution.mass_error) == ([0, np.inf], "steady", None)
    assert solution.mass.columns.tolist() == ["layer_0", "layer_1", "total"]
    assert solution.mass.loc[np.inf].tolist() == pytest.approx([0.75, 0.25, 1])
    assert solution.at(0.25, [0, np.inf]) == pytest.approx([1, 1.5])
    assert solution.flux(0.3, np.inf) == pytest.approx(2)
    assert repr(solution).startswith("Steady solution")
    assert solution.to_frame()["t"].iloc[-1] == np.inf
    with pytest.raises(ValueError, match="t must be a saved time, got 5"):
        solution.at(0.25, 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("physics", "message"),
    [
        ({"left": bd.Dirichlet(np.sin)}, "the left end depends on t"),
        ({"right": bd.Robin(1, bd.Table([0], [1], between="hold"))}, "the right end depends on t"),
        ({"left": bd.Neumann(1), "right": bd.Neumann(-1 + 1e-9)}, "a net inflow of 1e-09"),
        ({"left": bd.Neumann(1), "right": bd.Robin(0, 5)}, "a net inflow of 1 "),
        ({"couplings": bd.HeatFlux(0), "left": bd.Neumann(1), "right": bd.Dirichlet(0)}, "a net inflow of 1 "),
        ({"couplings": bd.HeatFlux(-0.1)}, "run away"),
        ({"couplings": bd.HeatFlux(-500)}, "run away"),
        ({"couplings": bd.Flux(lambda u, v: -((u - v) ** 3))}, "breaks down on its way"),
        ({"couplings": bd.Flux(lambda u, v: np.tanh(u - v)), "left": bd.Neumann(2), "right": bd.Dirichlet(0)}, "by t"),
        ({"couplings": bd.Flux(lambda u, v: np.exp(-v)), "left": bd.Dirichlet(1)}, "no stable one by t"),
    ],
)
def test_where_there_is_none(physics, message):
    with pytest.raises(ValueError, match=f"t_end=np.inf needs a steady state, but .*{message}"):
        steady(**physics)


@pytest.mark.parametrize("options", [{"dt": 0.1}, {"nu": 0.4}, {"method": "explicit"}])
def test_it_takes_no_step(options):
    with pytest.raises(ValueError, match="t_end=np.inf takes no step"):
        bd.solve(two_layers(MEMBRANE), bd.Nodal(10), t_end=np.inf, **options)
