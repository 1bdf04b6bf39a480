"""Problems that other people published, on both grids."""

import numpy as np
import pytest
from samples import GRIDS, one_layer, orders

import bidiffusion as bd

pytestmark = pytest.mark.parametrize("grid", GRIDS)
SIX_DECIMALS = 5e-7  # the answers are rounded so
METHODS = pytest.mark.parametrize("method", ["explicit", "implicit"])


def assert_second_order(results, answer):
    """On grids that each halve the spacing, and are coarse enough for the answer's rounding not to show."""
    errors = [np.max(abs(np.array(result) - answer)) for result in results]
    assert errors[-1] > 4 * SIX_DECIMALS
    assert min(orders(errors)) > 1.8


@METHODS
def test_nafems_t3(grid, method):
    """NAFEMS, The Standard NAFEMS Benchmarks, test T3."""
    steel = bd.Layer(0.1, conductivity=35, capacity=7200 * 440.5)
    right = bd.Dirichlet(lambda t: 100 * np.sin(np.pi * t / 40))
    problem = bd.Problem([steel], initial=0, left=bd.Dirichlet(0), right=right)
    assert_second_order(
        [bd.solve(problem, grid(n), t_end=32, method=method).at(0.08) for n in (100, 200, 400)], 36.603116
    )


@METHODS
def test_copper_on_iron(grid, method):
    """TMAP8, verification case ver-1fc."""
    layers = [bd.Layer(0.4, conductivity=401, capacity=3.4392e6), bd.Layer(0.4, conductivity=80.2, capacity=3.5179e6)]
    problem = bd.Problem(layers, initial=0, left=bd.Dirichlet(600), right=bd.Dirichlet(0))
    assert abs(bd.exact(problem).at(0.09, 150) - 378.251372) < SIX_DECIMALS
    runs = [bd.solve(problem, grid(n), t_end=150, method=method) for n in (160, 320, 640)]
    assert_second_order([run.at(0.09) for run in runs], 378.251372)
    assert abs(bd.solve(problem, grid(20), t_end=1e6, method=method).at(0.4) - 500) < SIX_DECIMALS


@METHODS
def test_ten_layers(grid, method):
    """E. J. Carr, MultDiff, the ten-layer example."""
    layers = [bd.Layer(0.1, D=D) for D in [1, 0.1] * 5]
    problem, answer = (
        bd.Problem(layers, couplings=bd.HeatFlux(0.5), initial=0, left=bd.Dirichlet(1)),
        [0.308049, 0.226203, 0.035625],
    )

    def read(solution):
        return np.array([solution.at(0.5, 2, "left"), solution.at(0.5, 2, "right"), solution.at(1, 2)])

    assert abs(read(bd.exact(problem)) - answer).max() < SIX_DECIMALS
    assert_second_order([read(bd.solve(problem, grid(n), t_end=2, method=method)) for n in (10, 20, 40)], answer)


@METHODS
def test_partition(grid, method):
    """MOOSE, the interface kernel with a partition coefficient."""
    ends = {"left": bd.Dirichlet(1), "right": bd.Dirichlet(0)}
    problem = bd.Problem([bd.Layer(1, D=4), bd.Layer(1, D=2)], couplings=bd.Partition(2), initial=0, **ends)
    solution = bd.solve(problem, grid(20), t_end=100, method=method)
    assert abs(solution.u[0] - (1 - 0.2 * solution.x[0])).max() < SIX_DECIMALS
    assert abs(solution.u[1] - (0.8 - 0.4 * solution.x[1])).max() < SIX_DECIMALS
    assert abs(bd.exact(problem).at([0.5, 1, 1.5], np.inf, "right") - [0.9, 0.4, 0.2]).max() < 1e-15


@METHODS
def test_sieverts_law(grid, method):
    """TMAP8, verification case ver-1kc-1."""
    length, D = 2.5e-4, 1.53742e-8
    K = D / (length / 30)
    layers = [bd.Layer(length / 3, D=D), bd.Layer(2 * length / 3, D=D)]
    problem = bd.Problem(layers, couplings=bd.Flux(lambda u, v: K * (u**2 / 100 - v)), initial=[24.054471, 0])
    solution = bd.solve(problem, grid([10, 20]), t_end=30, method=method)
    # The start is rounded to six decimals too.
    assert abs(solution.u[0] - 17.751884).max() < 2 * SIX_DECIMALS
    assert abs(solution.u[1] - 3.151294).max() < 2 * SIX_DECIMALS
    assert abs(solution.mass_error) < 1e-12 * solution.mass["total"].iloc[0]


@METHODS
def test_permeation(grid, method):
    """TMAP8, verification case ver-1dd."""
    problem = one_layer(0, left=bd.Dirichlet(1), right=bd.Dirichlet(0))
    times, answer = [0.05, 0.1, 0.5], [0.034001, 0.292900, 0.985616]
    assert abs(bd.exact(problem).flux(1, times) - answer).max() < SIX_DECIMALS
    runs = [bd.solve(problem, grid(n), times=times, method=method) for n in (20, 40, 80)]
    assert_second_order([run.flux(1, times) for run in runs], answer)


def test_textbook_wall(grid):
    """Three resistances in series."""
    slabs = [(0.10, 0.72, 1.6e6), (0.05, 0.04, 3e4), (0.15, 1.2, 2e6)]
    layers = [bd.Layer(length, conductivity=k, capacity=c) for length, k, c in slabs]
    problem = bd.Problem(layers, initial=0, left=bd.Dirichlet(20), right=bd.Dirichlet(0))
    for solution, t in ((bd.solve(problem, grid(30), t_end=1e8), 1e8), (bd.exact(problem), np.inf)):
        assert abs(solution.flux([0, 0.1, 0.12, 0.3], t) - 13.211009).max() < SIX_DECIMALS
        assert abs(solution.at([0.1, 0.15], t) - [18.165138, 1.651376]).max() < SIX_DECIMALS
