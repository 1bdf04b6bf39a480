"""Each scheme against the paper's equations as printed, against closed forms, and for conservation."""

import numpy as np
import pytest
from samples import (
    CHANNEL,
    EPS,
    GRIDS,
    MEMBRANE,
    ON_A_COARSE_GRID,
    PHYSICAL,
    STEP,
    cosine,
    largest_error,
    one_layer,
    orders,
    random_problem,
    two_layers,
    values,
)

import bidiffusion as bd

DX, NU_MINUS, NU_PLUS = 0.1, 0.04, 0.4
DT = NU_PLUS * DX**2
ROUNDING = 8 * EPS  # a few operations on values below 2
LAWS = [
    (bd.HeatFlux(1.5, 0.7), lambda u, v: 1.5 * (u - 0.7 * v)),
    (CHANNEL, lambda u, v: 9.3954e-7 * (u - 1.497 * v) / (1.1949e-4 + 1.1556e-7 * u + 1.1444e-7 * v)),
    (MEMBRANE, lambda u, v: 0.02 * (u - v) - v**2 / (0.2**2 + v**2)),
    (bd.Flux(lambda u, v: u * u - v), lambda u, v: u * u - v),
]
U, V = np.random.default_rng(0).uniform(0.5, 1.5, (2, 6))


def one_step(coupling, scheme, u=U, v=V):
    return bd.solve(two_layers(coupling, [u, v]), scheme, steps=1, nu=NU_PLUS).u


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=ROUNDING)


@pytest.mark.parametrize(("boundary", "factor"), [("one-sided", 1), ("central", 2)], ids=["(3.4)", "(3.5)"])
def test_interior_and_closed_ends(boundary, factor):
    u, v = one_step(bd.HeatFlux(1), bd.Nodal(10, boundary=boundary))
    close(u[1:-1], U[1:-1] + NU_MINUS * (U[2:] - 2 * U[1:-1] + U[:-2]))
    close(v[1:-1], V[1:-1] + NU_PLUS * (V[2:] - 2 * V[1:-1] + V[:-2]))
    close([u[0], v[-1]], [U[0] + factor * NU_MINUS * (U[1] - U[0]), V[-1] + factor * NU_PLUS * (V[-2] - V[-1])])


@pytest.mark.parametrize(("coupling", "J"), LAWS)
@pytest.mark.parametrize(
    ("scheme", "factor", "points"),
    [
        (bd.Nodal(10, interface="one-sided"), 1, 6),
        (bd.Nodal(10), 2, 6),
        (bd.FiniteVolume(10, interface="one-sided"), 1, 5),
    ],
    ids=["(3.13)", "(3.16)", "finite volume"],
)
def test_flux_couplings(scheme, factor, points, coupling, J):
    u, v = one_step(coupling, scheme, U[-points:], V[:points])
    close(u[-1], U[-1] - factor * NU_MINUS * (U[-1] - U[-2]) - factor * DT / DX * J(U[-1], V[0]))
    close(v[0], V[0] + factor * NU_PLUS * (V[1] - V[0]) + factor * DT / DX * J(U[-1], V[0]))


@pytest.mark.parametrize(("coupling", "factor"), [(bd.DirichletNeumann(), 1), (bd.Giles(), 2)], ids=["(3.6)", "(3.10)"])
def test_contact_from_a_split_start(coupling, factor):
    u, v = one_step(coupling, bd.Nodal(10, shared_node="split"))
    close([u[-1], v[0]], U[-1] + factor * NU_PLUS * (V[1] - U[-1]) - factor * NU_MINUS * (U[-1] - U[-2]))
    close(v[1], V[1] + NU_PLUS * (V[2] - 2 * V[1] + V[0]))
    u, v = one_step(coupling, bd.FiniteVolume(10, interface="one-sided"), U[1:], V[:5])
    close(u[-1], U[-1] + factor * NU_PLUS * (V[0] - U[-1]) - factor * NU_MINUS * (U[-1] - U[-2]))
    close(v[0], V[0] + NU_PLUS * (V[1] - 2 * V[0] + U[-1]))


def test_giles_updates_with_unequal_capacities_and_spacings():
    layers, dt = [bd.Layer(0.5, D=0.1, capacity=2), bd.Layer(1.0, D=1, capacity=3)], 1e-3
    r, nu_minus, nu_plus = (3 * 0.2) / (2 * 0.1), 0.1 * dt / 0.1**2, dt / 0.2**2
    right, left = 2 * r * nu_plus * (V[1] - U[-1]), 2 * nu_minus * (U[-1] - U[-2])
    for coupling, change in ((bd.DirichletNeumann(), (right - left) / (1 + r)), (bd.Giles(), right - left)):
        problem = bd.Problem(layers, couplings=coupling, initial=[U, np.append(U[-1], V[1:])])
        close(bd.solve(problem, bd.Nodal([5, 5]), steps=1, dt=dt).u[0][-1], U[-1] + change)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_cosine_decays_at_its_discrete_rate_and_converges(grid):
    errors = []
    for cells in (20, 40, 80):
        solution = bd.solve(one_layer(), grid(cells), t_end=0.1, nu=0.4)
        factor, mode = 1 - 1.6 * np.sin(np.pi / cells / 2) ** 2, np.cos(np.pi * solution.x[0])
        # one rounding a step
        assert abs(solution.u[0] - 1 - factor**solution.steps * mode).max() < solution.steps * EPS
        errors.append(abs(solution.u[0] - 1 - np.exp(-(np.pi**2) * 0.1) * mode).max())
    assert min(orders(errors)) > 1.98


@pytest.mark.parametrize("scheme", [bd.Nodal(40), bd.FiniteVolume(40), bd.FiniteVolume(40, interface="one-sided")])
def test_contact_between_equal_layers_is_one_layer(scheme):
    halves = bd.Problem([bd.Layer(0.25, D=1), bd.Layer(0.75, D=1)], initial=cosine)
    x = np.linspace(0, 1, 41)
    split, whole = (bd.solve(problem, scheme, steps=200).at(x) for problem in (halves, one_layer()))
    assert abs(split - whole).max() < 200 * EPS  # one rounding a step


@pytest.mark.parametrize(
    ("coupling", "scheme", "weights"),
    [
        (bd.HeatFlux(1), bd.Nodal(100, boundary="one-sided"), {0: -0.5, -1: -0.5}),
        (MEMBRANE, bd.Nodal(100, interface="one-sided"), {50: -0.5, 51: -0.5}),
        (bd.Giles(), bd.Nodal(100), {50: 0.5}),
        (bd.Giles(), bd.FiniteVolume(100, interface="one-sided"), {49: 0.5}),
    ],
)
def test_closed_forms_of_the_leaks(coupling, scheme, weights):
    solution = bd.solve(two_layers(coupling), scheme, steps=3000, nu=0.4)
    change = values(solution) - cosine(np.concatenate(solution.x))
    assert abs(solution.mass_error) > 1e-4
    assert abs(solution.mass_error - sum(0.01 * weight * change[at] for at, weight in weights.items())) < ROUNDING


def test_a_split_start_leaks_once_and_the_mean_never():
    problem = two_layers(bd.DirichletNeumann(), STEP)
    for steps in (1, 500):
        split, mean = (bd.solve(problem, bd.Nodal(100, shared_node=each), steps=steps) for each in ("split", "mean"))
        close([split.mass_error, mean.mass_error], [0.01 * 0.94 * (0.5 - 0.4), 0])


@pytest.mark.parametrize("method", ["explicit", "implicit"])
@pytest.mark.parametrize("open_ends", [False, True])
@pytest.mark.parametrize("seed", range(30))
@ON_A_COARSE_GRID
def test_random_problems_conserve(seed, open_ends, method):
    problem, cells = random_problem(np.random.default_rng(seed), open_ends)
    schemes = [bd.Nodal(cells), bd.FiniteVolume(cells), bd.FiniteVolume(cells, interface="one-sided")]
    mass = bd.solve(problem, schemes[seed % 3], times=[0.01, 0.2], method=method).mass
    scale = mass[["total", "in_left", "in_right"]].abs().sum(axis=1).max()
    assert mass["error"].abs().max() < 1e-13 * scale  # up to 1e4 steps, whose roundings add like a random walk


@pytest.mark.slow
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("cells", [4, 37, 100, 1000, [7, 300]])
@pytest.mark.parametrize("coupling", [PHYSICAL[0], PHYSICAL[1], PHYSICAL[3], MEMBRANE], ids=repr)
def test_a_million_steps_keep_the_mass_to_the_promised_bound(coupling, cells, grid):
    solution = bd.solve(two_layers(coupling, STEP), grid(cells), steps=1e6)
    assert abs(solution.mass_error) < 1e-11 * 0.53


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("coupling", PHYSICAL[:4], ids=repr)
@pytest.mark.parametrize("end", [bd.Neumann(0.5), bd.Dirichlet(1.0), bd.Robin(2.0, 3.0)], ids=repr)
def test_second_order_with_unequal_spacings(end, coupling, grid):
    layers = [bd.Layer(0.4, D=0.1, capacity=3), bd.Layer(0.6, D=1)]
    problem = bd.Problem(layers, couplings=coupling, initial=cosine, left=end, right=end)
    exact, x = bd.exact(problem), np.array([0, 0.2, 0.4, 0.7, 1])
    runs = [bd.solve(problem, grid([2 * n, n]), t_end=0.1) for n in (20, 40, 80)]
    assert min(orders([largest_error(run, exact) for run in runs])) > 1.9
    assert min(orders([abs(run.at(x, side="right") - exact.at(x, 0.1, "right")).max() for run in runs])) > 1.9
    assert min(orders([abs(run.flux(x) - exact.flux(x, 0.1)).max() for run in runs])) > 1.9


@pytest.mark.parametrize("coupling", [MEMBRANE, bd.Channel(psi=1, alpha=1.5, beta=0.1, gamma=0.5, delta=0.2)], ids=repr)
def test_resistance_is_second_order_for_nonlinear_fluxes(coupling):
    problem, x = two_layers(coupling), np.array([0, 0.25, 0.5, 1])
    fine = bd.solve(problem, bd.Nodal(4000), t_end=0.12).at(x, side="left")
    runs = [bd.solve(problem, bd.FiniteVolume([2 * n, n]), t_end=0.12) for n in (20, 40, 80)]
    assert min(orders([abs(run.at(x, side="left") - fine).max() for run in runs])) > 1.9


@pytest.mark.parametrize(
    ("lengths", "total", "expected"),
    [([1, 1], 101, [51, 50]), ([1, 3], 100, [25, 75]), ([1, 1e-6, 1], 100, [48, 4, 48]), ([1, 1e-6], 3, [2, 1])],
)
def test_a_total_is_shared_out_by_length(lengths, total, expected):
    problem = bd.Problem([bd.Layer(length, D=1) for length in lengths], initial=1)
    assert [len(x) for x in bd.solve(problem, bd.FiniteVolume(total), steps=1).x] == expected
