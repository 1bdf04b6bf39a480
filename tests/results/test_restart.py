"""Problem(initial=solution) starts from the last values, and keeps their mass."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from samples import ON_A_COARSE_GRID, STEP, one_layer, two_layers, values

import bidiffusion as bd

PROBLEM = two_layers(bd.Partition(3), STEP, left=bd.Dirichlet(0))
SCHEMES = [None, bd.FiniteVolume(64), bd.Nodal([31, 17]), bd.FiniteVolume(faces=np.linspace(0, 1, 90) ** 2)]


@ON_A_COARSE_GRID
@pytest.mark.parametrize("first", SCHEMES, ids=repr)
@pytest.mark.parametrize("second", SCHEMES, ids=repr)
def test_the_mass_is_kept_from_any_grid_to_any_other(first, second):
    before = bd.solve(PROBLEM, first, t_end=0.05)
    after = bd.solve(replace(PROBLEM, initial=before), second, t_end=0.05)
    assert after.t.tolist() == [0, 0.05]
    assert after.mass["total"].iloc[0] == pytest.approx(before.mass["total"].iloc[-1], rel=1e-14)


@pytest.mark.parametrize("scheme", SCHEMES[1:3], ids=repr)
def test_on_the_same_grid_it_is_one_run(scheme):
    half = bd.solve(PROBLEM, scheme, steps=50)
    both = bd.solve(replace(PROBLEM, initial=half), scheme, steps=50)
    assert values(both) == pytest.approx(values(bd.solve(PROBLEM, scheme, steps=100)), abs=1e-13)


@pytest.mark.parametrize("t", [1e-5, 0.05])
def test_with_no_grid_it_is_one_run_to_the_tolerance(t):
    restarted, x = replace(PROBLEM, initial=bd.solve(PROBLEM, t_end=0.05)), np.linspace(0, 1, 100)
    true = bd.exact(PROBLEM).at(x, 0.05 + t)
    assert abs(bd.solve(restarted, t_end=t).at(x) - true).max() < 2e-4  # once for each run
    assert abs(bd.exact(restarted).at(x, t) - true).max() < 1e-4


def test_a_part_of_it_or_more():
    before = bd.solve(PROBLEM, t_end=0.05)
    part = bd.solve(bd.Problem([bd.Layer(0.2, D=5), bd.Layer(0.3, D=1)], initial=before), t_end=np.inf)
    assert part.at(0.1) == pytest.approx(before.mass["layer_0"].iloc[-1] / 0.5, rel=1e-14)
    longer = [*PROBLEM.layers, bd.Layer(1, D=1)]
    with pytest.raises(
        ValueError, match=r"from x = 0 to 1 for layer 2, which lies from 1 to 2.*initial=\[solution, 0\]"
    ):
        bd.Problem(longer, initial=before)
    more = bd.solve(bd.Problem(longer, initial=[before, before, 2]), times=[0])
    assert more.mass["total"].iloc[0] == pytest.approx(before.mass["total"].iloc[-1] + 2, rel=1e-14)


def test_a_steep_front_gives_no_negative_values():
    before = bd.solve(one_layer(0, left=bd.Dirichlet(1)), bd.FiniteVolume(20), steps=2)
    start = values(bd.solve(one_layer(before), bd.FiniteVolume(1000), times=[0]))
    assert 0 <= start.min() < start.max() <= 1


def test_such_a_problem_is_a_value():
    before = bd.solve(PROBLEM, t_end=np.inf)
    problem = replace(PROBLEM, initial=before)
    assert problem == replace(PROBLEM, initial=before) == pickle.loads(pickle.dumps(problem))
    assert problem != replace(PROBLEM, initial=bd.solve(PROBLEM, t_end=1))
    assert hash(problem) == hash(replace(problem))


@pytest.mark.parametrize("scheme", [bd.Nodal(10), bd.FiniteVolume(10)], ids=repr)
def test_a_steady_state_stays(scheme):
    problem = one_layer(0, left=bd.Dirichlet(1), right=bd.Dirichlet(0))
    after = bd.solve(replace(problem, initial=bd.solve(problem, scheme, t_end=np.inf)), times=[1e-4, 1e-2])
    assert after.flux(0, after.t) == pytest.approx(1, rel=1e-9)
