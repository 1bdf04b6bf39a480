"""The kernel against plain NumPy, bit for bit."""

from itertools import pairwise

import numba
import numpy as np
import plain_numpy
import pytest
from samples import EPS, MEMBRANE, PHYSICAL, STEP, random_problem, two_layers, values

import bidiffusion as bd
from bidiffusion.schemes.balance import discretise
from bidiffusion.schemes.initial import initial_values
from bidiffusion.schemes.plain_step import step
from bidiffusion.studies.stability import largest_nu
from bidiffusion.support.arrays import Pair

both_arithmetics = pytest.mark.parametrize("arithmetic", ["flux", "weights"])


def rough(x):
    return 2 + np.sin(12345.678 * x)


def assert_equals_numpy(problem, scheme, steps, arithmetic, nu=0.4):
    solution = bd.solve(problem, scheme, steps=steps, nu=nu, arithmetic=arithmetic)
    np.testing.assert_array_equal(values(solution), plain_numpy.run(problem, scheme, steps, nu, arithmetic))


@both_arithmetics
@pytest.mark.parametrize("coupling", [*PHYSICAL, bd.Giles()], ids=repr)
@pytest.mark.parametrize(
    "scheme",
    [
        bd.Nodal(301),
        bd.Nodal(300, boundary="one-sided", interface="one-sided", shared_node="split"),
        bd.FiniteVolume(300, interface="one-sided"),
    ],
)
def test_every_scheme_and_coupling(scheme, coupling, arithmetic):
    assert_equals_numpy(two_layers(coupling, [rough, 0.5]), scheme, 43, arithmetic)


@both_arithmetics
@pytest.mark.parametrize("seed", range(25))
def test_random_layers_of_awkward_lengths(seed, arithmetic):
    random = np.random.default_rng(seed)
    problem, cells = random_problem(random, open_ends=True, linear=True)
    cells = random.choice([2, 9, 63, 64, 65, 66, 97, 130, 1000, 30011], len(cells)).tolist()
    scheme = (bd.Nodal, bd.FiniteVolume)[seed % 2](cells)
    assert_equals_numpy(problem, scheme, random.choice([1, 7, 16, 17, 50]), arithmetic, nu=0.001)


@both_arithmetics
@pytest.mark.parametrize("threads", [2, *(pytest.param(count, marks=pytest.mark.slow) for count in (1, 3, 8))])
@pytest.mark.parametrize("initial", [rough, STEP], ids=["rough", "flat stretches are skipped"])
@pytest.mark.parametrize("cells", [10_000, 100_003])
def test_many_tiles_on_any_number_of_threads(monkeypatch, cells, threads, initial, arithmetic):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    assert_equals_numpy(two_layers(MEMBRANE, initial), bd.Nodal(cells), 1203, arithmetic)


@pytest.mark.slow
@both_arithmetics
def test_a_front_runs_into_a_flat_tile(arithmetic):
    problem = bd.Problem([bd.Layer(1.0, D=1.0)], initial=lambda x: 1.0 * (x < 0.499), left=bd.Dirichlet(3.0))
    assert_equals_numpy(problem, bd.FiniteVolume(48_000), 2500, arithmetic)


@both_arithmetics
@pytest.mark.parametrize("seed", range(40))
def test_random_plateaus_are_skipped_safely(seed, arithmetic):
    random = np.random.default_rng(seed)
    problem, cells = random_problem(random, open_ends=seed % 3 == 0, linear=True)
    cells = random.choice([5, 40, 300, 2000, 26_000], len(cells)).tolist()
    initial = [
        random.choice([0, 0.06, 0.7, 1], 3)[np.searchsorted(np.sort(random.random(2)) * n, np.arange(n + 1))]
        for n in cells
    ]
    problem = bd.Problem(
        problem.layers, couplings=problem.couplings, initial=initial, left=problem.left, right=problem.right
    )
    nu = 0.8 * largest_nu(problem, bd.Nodal(cells))
    assert_equals_numpy(problem, bd.Nodal(cells), random.choice([1, 8, 21, 600]), arithmetic, nu)


@pytest.mark.slow
@both_arithmetics
@pytest.mark.parametrize("cells", [4000, 100_000])
def test_a_hundred_layers(cells, arithmetic):
    layers = [bd.Layer(0.01, D=(1.0, 0.3)[index % 2]) for index in range(100)]
    problem = bd.Problem(layers, couplings=[PHYSICAL[index % 6] for index in range(99)], initial=rough)
    assert_equals_numpy(problem, bd.FiniteVolume(cells), 75 if cells < 5000 else 333, arithmetic, nu=0.2)


def test_a_built_in_law_that_is_reloaded_in_place_is_compiled_anew(monkeypatch):
    assert_equals_numpy(two_layers(MEMBRANE), bd.Nodal(10), 20, "flux")
    monkeypatch.setattr(bd.Membrane.law, "__code__", (lambda u, v, c: 0.5 * c[0] * (u - v)).__code__)
    assert_equals_numpy(two_layers(MEMBRANE), bd.Nodal(10), 20, "flux")


@pytest.mark.parametrize("seed", range(20))
def test_single_cells_laws_and_ends_that_vary(seed):
    problem, cells = random_problem(np.random.default_rng(seed), open_ends=True)
    scheme, steps = (bd.Nodal, bd.FiniteVolume)[seed % 2](cells), 19
    solution = bd.solve(problem, scheme, steps=steps, nu=0.001)
    balance = discretise(problem, scheme)
    u, outside = (
        initial_values(balance),
        [Pair(*each) for each in balance.outside(np.linspace(0, solution.t[-1], steps + 1)).T],
    )
    balance.pin(u, outside[0])
    for before, after in pairwise(outside):
        u = step(balance, u, 0.001, "flux", before, after)
    # A block that is cut short rounds its times otherwise.
    np.testing.assert_allclose(values(solution), u, rtol=4 * EPS)
