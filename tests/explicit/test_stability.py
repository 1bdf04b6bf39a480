import numpy as np
import plain_numpy
import pytest
from samples import CHANNEL, GRIDS, MEMBRANE, STEP, one_layer, random_problem, two_layers, values

import bidiffusion as bd


def step_matrix(problem, scheme, dt):
    """The linear part of one step, column by column from real steps."""
    splits = np.cumsum([len(x) for x in bd.solve(problem, scheme, steps=1).x])

    def step(u):
        initial = np.split(u, splits[:-1])
        moved = bd.Problem(
            problem.layers, couplings=problem.couplings, initial=initial, left=problem.left, right=problem.right
        )
        return values(bd.solve(moved, scheme, steps=1, dt=dt, check_stability=False))

    return np.transpose([step(unit) - step(0 * unit) for unit in np.eye(splits[-1])])


@pytest.mark.parametrize("seed", range(12))
def test_the_limit_is_where_an_eigenvalue_of_the_real_step_reaches_minus_one(seed):
    problem, cells = random_problem(np.random.default_rng(seed), open_ends=True, linear=True)
    scheme = GRIDS[seed % 2](np.clip(cells, 2, 9))
    eigenvalues = np.linalg.eigvals(step_matrix(problem, scheme, bd.max_stable_dt(problem, scheme)))
    assert abs(eigenvalues.real.min() + 1) < 1e-10  # the rounding of an unsymmetric eigenvalue problem


def test_a_plain_layer_has_the_bound_of_one_half():
    for cells in (10, 1e6):
        assert bd.max_stable_dt(one_layer(), bd.Nodal(cells)) * cells**2 == pytest.approx(0.5, rel=1e-12)


def test_a_refusal_gives_a_step_that_works():
    problem = two_layers(bd.HeatFlux(100))
    with pytest.raises(
        ValueError, match=r"nu = 0.4 is unstable with HeatFlux\(H=100\) at x = 0.5. Use nu <= 0.349, or"
    ):
        bd.solve(problem, bd.Nodal(100), steps=10, nu=0.4)
    assert abs(values(bd.solve(problem, bd.Nodal(100), steps=10_000, nu=0.349))).max() < 2
    with pytest.raises(FloatingPointError, match=r"stopped being finite at t = .* near x = 0.5"):
        bd.solve(problem, bd.Nodal(100), steps=10_000, nu=0.4, check_stability=False)


def test_ends_and_steep_laws_are_covered():
    original = bd.Channel(**vars(CHANNEL) | {"psi": 9.3954})
    for problem in (one_layer(right=bd.Robin(1e3, 0)), two_layers(original)):
        with pytest.raises(ValueError, match="unstable with (Robin|Channel)"):
            bd.solve(problem, bd.Nodal(100), steps=1, nu=0.4)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    "problem",
    [two_layers(bd.HeatFlux(1e4), STEP), two_layers(bd.Membrane(P_l=0.02, P_p=100, K_d=0.2))],
    ids=["stiff contact", "strong pump"],
)
def test_the_default_step_agrees_with_much_smaller_ones(problem, grid):
    default = bd.solve(problem, grid(100), t_end=0.12)
    careful = bd.solve(problem, grid(100), t_end=0.12, dt=default.dt / 20)
    assert default.method == "explicit"
    assert values(default).min() >= 0
    assert abs(values(default) - values(careful)).max() < 10 * default.dt  # first order in time, with rates near 10


def test_the_strong_pump_ends_where_it_should():
    solution = bd.solve(two_layers(bd.Membrane(P_l=0.02, P_p=100, K_d=0.2)), bd.Nodal(100), t_end=0.12)
    assert round(solution.at(0.5, side="right"), 4) == 0.0112


def test_a_flux_that_steepens_during_the_run():
    problem = two_layers(bd.Flux(lambda u, v: u**4 - v**4), 1.0, left=bd.Neumann(20), right=bd.Neumann(20))
    default, implicit = (bd.solve(problem, bd.Nodal(20), t_end=0.3, method=each) for each in ("explicit", "implicit"))
    assert abs(values(default) / values(implicit) - 1).max() < 5e-3  # the first steps are 1/100 of the run
    with pytest.raises(FloatingPointError, match="steeper there"):
        bd.solve(problem, bd.Nodal(20), t_end=0.3, nu=0.3)


@pytest.mark.parametrize("initial", [1.0, lambda x: 4 * x * (1 - x)], ids=["level", "equal ends"])
def test_a_pump_that_leaves_the_range_of_the_data_in_the_first_step(initial):
    problem = two_layers(MEMBRANE, initial)
    solution = bd.solve(problem, bd.Nodal(20), steps=3, nu=0.4)
    np.testing.assert_array_equal(values(solution), plain_numpy.run(problem, bd.Nodal(20), 3, 0.4, "flux"))
    assert solution.at(0.5, side="left") > 1


def test_growth_in_the_problem_is_not_refused():
    solution = bd.solve(two_layers(bd.HeatFlux(-1), STEP), bd.Nodal(100), steps=300, nu=0.4)
    assert solution.at(0.5, side="left") > 1


def test_a_flux_with_no_finite_slope_points_to_the_implicit_method():
    problem = two_layers(bd.Flux(lambda u, v: u - np.sqrt(v)), [1.0, 0.0])
    with pytest.raises(ValueError, match='finite slope.*method="implicit"'):
        bd.solve(problem, bd.Nodal(20), steps=5)
    for grid in GRIDS:
        root = (np.sqrt(5) - 1) / 2  # u + v = 1 and u = √v
        assert bd.solve(problem, grid(20), t_end=1e3).at(0.5, side="left") == pytest.approx(root, abs=1e-9)


@pytest.mark.slow
def test_a_default_run_starts_again_implicitly_when_its_law_grows_steep():
    problem = bd.Problem(
        [bd.Layer(0.5, D=1)] * 2, couplings=bd.Flux(lambda u, v: u**4 - v**4), initial=1, left=bd.Neumann(30)
    )
    default, implicit = (bd.solve(problem, bd.Nodal(40), t_end=1, method=each) for each in (None, "implicit"))
    assert (default.method, default.steps < 100) == ("implicit", True)
    assert default.mass.equals(implicit.mass)
