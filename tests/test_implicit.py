import numpy as np
import pytest
from samples import GRIDS, MEMBRANE, PHYSICAL, STEP, largest_error, one_layer, two_layers, values

import bidiffusion as bd


@pytest.mark.parametrize("coupling", [*PHYSICAL, bd.Giles()], ids=repr)
@pytest.mark.parametrize(
    "scheme",
    [
        bd.Nodal(20),
        bd.Nodal(20, boundary="one-sided", interface="one-sided", shared_node="split"),
        bd.FiniteVolume(20, interface="one-sided"),
    ],
)
def test_it_is_the_limit_of_small_explicit_steps(scheme, coupling):
    problem = two_layers(coupling, STEP, right=bd.Robin(1, lambda t: 1 + t))
    implicit = bd.solve(problem, scheme, t_end=0.1, method="implicit")
    explicit = bd.solve(problem, scheme, t_end=0.1, dt=5e-7)
    assert abs(values(implicit) - values(explicit)).max() < 2e-5  # the tolerance of 1e-5, and 20 Δt


@pytest.mark.parametrize(
    ("problem", "order"),
    [
        (two_layers(bd.HeatFlux(1), STEP), 4),
        (two_layers(MEMBRANE), 2),
        (one_layer(left=bd.Dirichlet(lambda t: 2 + np.sin(9 * t))), 2),
    ],
)
def test_order_in_time(problem, order):
    """A flux or an end that changes lowers the order, and the error changes sign on the way: so take a wide range."""
    coarse, fine, finest = (
        values(bd.solve(problem, bd.FiniteVolume(50), t_end=0.4, dt=0.4 / n, method="implicit")) for n in (4, 256, 4096)
    )
    assert np.log(abs(coarse - finest).max() / abs(fine - finest).max()) / np.log(256 / 4) > order - 0.1


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("dt", [1e-7, 1e-5, 1e-3, 0.1, 10])
def test_no_ringing_on_step_data(grid, dt):
    for steps in (1, 2, 5):
        u = values(bd.solve(two_layers(bd.DirichletNeumann(), STEP), grid(400), steps=steps, dt=dt, method="implicit"))
        assert np.diff(u).max() < 1e-6  # far below what a plot could show
        assert 0.06 - 1e-6 < u.min() < u.max() < 1 + 1e-6


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("scale", [1e-9, 1, 1e24])
@pytest.mark.parametrize("end", [bd.Neumann, bd.Dirichlet])
def test_real_units(grid, scale, end):
    layers = [bd.Layer(2e-6, D=1e-18), bd.Layer(3e-3, D=1e-12), bd.Layer(1e-5, D=1e-15)]
    problem = bd.Problem(layers, couplings=[bd.Partition(5), bd.HeatFlux(1e-10)], initial=[scale, 0, 0], right=end(0))
    exact = bd.exact(problem)
    for t in (1e6, 1e10):
        solution = bd.solve(problem, grid([100, 100, 100]), t_end=t)
        assert solution.method == "implicit" or t == 1e6
        assert largest_error(solution, exact) < 5e-5 * scale  # second order, with 100 cells a layer
        assert abs(solution.mass_error) < 1e-12 * 2e-6 * scale


@pytest.mark.parametrize("grid", GRIDS)
def test_a_wall_with_a_thin_metal_sheet_just_works(grid):
    slabs = [(0.1, 0.7, 1.5e6), (5e-5, 230, 2.4e6), (0.1, 0.04, 3e4)]
    layers = [bd.Layer(length, conductivity=k, capacity=c) for length, k, c in slabs]
    problem = bd.Problem(layers, initial=283.0, left=bd.Robin(8, 293.0), right=bd.Robin(25, 263.0))
    solution = bd.solve(problem, grid(200), t_end=86400)
    assert solution.method == "implicit"
    assert solution.steps < 1000
    assert largest_error(solution, bd.exact(problem)) < 1e-4  # second order: 30 K over 200² cells is 7e-4
    assert abs(solution.mass_error) < 1e-12 * solution.mass["total"].iloc[0]


@pytest.mark.parametrize("grid", GRIDS)
def test_a_short_pulse_is_met_when_its_edges_are_saved_times(grid):
    problem = one_layer(0, left=bd.Neumann(lambda t: 1e3 if 50.3 <= t < 50.301 else 0.0))
    solution = bd.solve(problem, grid(50), times=[50.3, 50.301, 100], method="implicit")
    assert abs(values(solution) - 1).max() < 1e-9  # the rounding of 50.301 − 50.3 is 1e-11 of it


def test_a_step_that_does_not_converge_says_so():
    problem = two_layers(bd.Flux(lambda u, v: 50.0 if u > v else -50.0), STEP)
    with pytest.raises(FloatingPointError, match="doesn't converge with dt = 1.*smaller dt"):
        bd.solve(problem, bd.Nodal(20), t_end=5, dt=1, method="implicit")


def test_a_grid_with_no_unknowns():
    solution = bd.solve(
        one_layer(0, left=bd.Dirichlet(1), right=bd.Dirichlet(0)), bd.Nodal(1), t_end=2, method="implicit"
    )
    assert solution.flux(0.5) == 1
    assert solution.mass["in_right"].iloc[-1] == pytest.approx(-2, rel=1e-14)
