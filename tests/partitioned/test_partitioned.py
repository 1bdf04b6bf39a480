"""`Partitioned`, against each exchange written out with dense matrices, and against closed forms."""

import re

import numpy as np
import pytest
from dense_exchanges import Dense
from scipy.linalg import block_diag
from scipy.optimize import brentq

import bidiffusion as bd

EXCHANGES = ["explicit", "lagged", "sequential", "implicit"]
TWO = bd.Problem([bd.Layer(1, D=1), bd.Layer(1, conductivity=0.05, capacity=0.1)], initial=[1, 0])
GRID = bd.FiniteVolume(20)


def drawn(seed, forced=True):
    """A problem, its scheme, the substeps, and the same with dense matrices."""
    random = np.random.default_rng(seed)

    def size():
        return 10 ** random.uniform(-1, 1)

    def end():
        phase = size()
        data = [size(), lambda t: 2 + np.sin(phase + t / 1e3)][random.integers(2)] if forced else 0
        return [bd.Neumann(data), bd.Dirichlet(data), bd.Robin(size(), data)][random.integers(3)]

    layers = [bd.Layer(size(), conductivity=size(), capacity=size()) for _ in range(1 + seed % 5)]
    kinds = [
        bd.DirichletNeumann(),
        bd.Partition(size()),
        bd.HeatFlux(size(), size()),
        bd.HeatFlux(size()),
        bd.HeatFlux(0),
    ]
    couplings = [kinds[random.integers(5)] for _ in layers[1:]]
    problem = bd.Problem(layers, couplings=couplings, left=end(), right=end(), initial=[size() for _ in layers])
    cells, grid = random.integers(1, 7, len(layers)).tolist(), ["resistance", "one-sided", "faces"][seed % 3]
    shares = [random.uniform(1, 4, count) if grid == "faces" else np.ones(count) for count in cells]
    widths = [layer.length * share / share.sum() for layer, share in zip(layers, shares)]
    if grid == "faces":
        inner = [edge + np.cumsum(each)[:-1] for edge, each in zip(problem.edges, widths)]
        scheme = bd.FiniteVolume(faces=np.concatenate([[0], *inner]))
    else:
        scheme = bd.FiniteVolume(cells, interface=grid)
    substeps = random.choice([1, 1, 2, 5], len(layers)).tolist()
    return problem, scheme, substeps, Dense(problem, widths, one_sided=grid == "one-sided")


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("exchange", EXCHANGES)
def test_against_dense_matrices(exchange, seed):
    problem, scheme, substeps, dense = drawn(seed)
    method = bd.Partitioned(exchange, substeps)
    dt = min(0.3, 0.8 * bd.max_stable_dt(problem, scheme, method=method))
    solution = bd.solve(problem, scheme, steps=7, dt=dt, method=method)
    layers = [np.full(len(sizes), float(value)) for sizes, value in zip(dense.sizes, problem.initial)]
    entered = 0
    for window in range(7):
        layers, more = dense.window(exchange, layers, window * dt, dt, substeps)
        entered += more
    close = {"rtol": 1e-10, "atol": 1e-11}  # LAPACK's rounding, with ν up to 1e5
    np.testing.assert_allclose(np.concatenate(solution.u), np.concatenate(layers), **close)
    np.testing.assert_allclose(solution.mass[["in_left", "in_right"]].iloc[-1], entered, **close)
    np.testing.assert_allclose(solution.flux(problem.edges[1:-1]), dense.fluxes(layers), rtol=1e-9, atol=1e-9)
    assert (solution.method, solution.steps, solution.dt) == ("partitioned", 7, dt)
    if exchange != "lagged":
        assert abs(solution.mass_error) < 1e-14 * abs(solution.mass.to_numpy()).max()


@pytest.mark.parametrize("seed", range(5))
def test_the_implicit_exchange_with_one_substep_is_backward_euler(seed):
    problem, scheme, _, dense = drawn(seed)
    sizes, K = np.concatenate(dense.sizes), block_diag(*map(dense.diffusion, range(len(problem.layers))))
    for face, (a, b) in zip(np.cumsum([len(each) for each in dense.sizes]), dense.slopes):
        K[face - 1 : face + 1, face - 1 : face + 1] += [[a, -b], [-a, b]]
    amounts = np.concatenate([each * value for each, value in zip(dense.sizes, problem.initial)])
    for side in (0, -1):
        p, q = dense.end(side, 2.0)
        K[side, side] += q
        amounts[side] += 2.0 * p
    solution = bd.solve(problem, scheme, steps=1, dt=2.0, method=bd.Partitioned("implicit"))
    np.testing.assert_allclose(
        np.concatenate(solution.u), np.linalg.solve(np.diag(sizes) + 2.0 * K, amounts), rtol=1e-10
    )


def test_the_mass_table_shows_the_lagged_leak():
    """Each window gains g Δt ((u − u') + (v − v')), and the sum of those telescopes."""
    solution = bd.solve(TWO, GRID, times=[0.5, 1, 4], dt=0.25, method=bd.Partitioned("lagged"))
    g, t = 1 / (0.05 / 1 + 0.05 / 0.05), solution.t
    beside = solution.at(0.95, t) + solution.at(1.05, t)
    np.testing.assert_allclose(solution.mass["error"], g * 0.25 * (beside[0] - beside), rtol=1e-12)
    assert abs(solution.mass_error) > 0.05


@pytest.mark.parametrize("exchange", EXCHANGES)
def test_each_exchange_tends_to_the_true_answer_at_first_order(exchange):
    problem = bd.Problem(TWO.layers, couplings=bd.HeatFlux(0.5, 2), initial=[1, 0], left=bd.Robin(3, 2))
    x, scheme = np.array([0, 0.5, 1.5, 2]), bd.FiniteVolume(400)
    runs = [bd.solve(problem, scheme, t_end=1, dt=dt, method=bd.Partitioned(exchange, [2, 3])) for dt in (4e-3, 2e-3)]
    coarse, fine = (abs(run.at(x) - bd.exact(problem).at(x, 1)).max() for run in runs)
    assert fine < 0.02
    assert coarse / fine == pytest.approx(2, rel=0.05)  # the grid's own error is a fiftieth of these


@pytest.mark.parametrize("exchange", EXCHANGES)
def test_saved_times_shorten_the_windows(exchange):
    method = bd.Partitioned(exchange, 2)
    whole = bd.solve(TWO, GRID, times=[0.025, 0.045], dt=0.01, method=method)
    first = bd.solve(TWO, GRID, steps=3, dt=0.025 / 3, method=method)
    second = bd.solve(bd.Problem(TWO.layers, initial=list(first.u)), GRID, steps=2, dt=0.01, method=method)
    np.testing.assert_allclose(np.concatenate(whole.u), np.concatenate(second.u), rtol=1e-13)
    assert (whole.steps, whole.dt) == (5, 0.01)


@pytest.mark.parametrize(("thickness", "cells"), [(1e-8, 3), (1e-13, 1)])
def test_a_film_that_holds_next_to_nothing(thickness, cells):
    foam, copper = bd.Layer(0.05, conductivity=0.03, capacity=3e4), bd.Layer(thickness, conductivity=400, capacity=3e6)
    ends = {"left": bd.Dirichlet(294.15), "right": bd.Dirichlet(293.15)}
    problem = bd.Problem([foam, copper, foam], initial=280, **ends)
    runs = [
        bd.solve(problem, bd.FiniteVolume([10, cells, 10]), steps=steps, dt=1e4, method=bd.Partitioned("implicit"))
        for steps in (1, 40)
    ]
    without = bd.Problem([foam, foam], initial=280, **ends)
    alone = bd.solve(without, bd.FiniteVolume(20), steps=1, dt=1e4, method=bd.Partitioned("implicit"))
    assert runs[0].at(0.05) == pytest.approx(alone.at(0.05), abs=1e4 * thickness + 1e-9)  # its capacity
    np.testing.assert_allclose(runs[1].flux([0, 0.05, 0.05 + thickness / 2, 0.1]), 0.3, rtol=1e-8)


def test_two_films_side_by_side_keep_the_digits_of_their_flux():
    foam, copper = bd.Layer(0.1, conductivity=0.03, capacity=3e4), bd.Layer(1e-8, conductivity=400, capacity=3e6)
    problem = bd.Problem([copper, copper, foam], initial=293, left=bd.Dirichlet(294.15), right=bd.Dirichlet(293.15))
    solution = bd.solve(problem, bd.FiniteVolume([20, 20, 20]), steps=60, dt=1e4, method=bd.Partitioned("implicit"))
    np.testing.assert_allclose(solution.flux([0, 1e-8, 2e-8]), 0.3, rtol=1e-6)  # the films' resistance is 1e-11 of all


@pytest.mark.parametrize(("conductivity", "capacity"), [(1e-3, 1e-14), (1e14, 1e-6)])
def test_a_film_beyond_double_precision_is_refused(conductivity, capacity):
    film = bd.Layer(1e-3, conductivity=conductivity, capacity=capacity)
    problem = bd.Problem([bd.Layer(1, D=1), film, bd.Layer(1, D=1)], initial=1)
    with pytest.raises(ValueError, match="can't tell its two fluxes apart"):
        bd.solve(problem, GRID, steps=1, dt=1, method=bd.Partitioned("implicit"))


def test_a_very_long_window_keeps_its_digits():
    problem = bd.Problem(TWO.layers[::-1], initial=[0.3, 1.7])
    solution = bd.solve(problem, GRID, steps=2, dt=1e12, method=bd.Partitioned("sequential"))
    assert solution.at(0) == pytest.approx(
        1.7 - 0.1 * 1.4, rel=1e-9
    )  # the light side follows the heavy one's old value


# The ends


def test_a_held_table_that_fits_the_substeps_delivers_its_integral():
    inflow = bd.Table([0, 0.3, 0.7], [0, 5, 0], between="hold")
    problem = bd.Problem(TWO.layers, initial=0, left=bd.Neumann(inflow))
    solution = bd.solve(problem, GRID, times=[0.4, 1], dt=0.2, method=bd.Partitioned("implicit", [2, 1]))
    np.testing.assert_allclose(solution.mass["in_left"], [0, 0.5, 2], rtol=1e-14)


def test_an_event_between_two_substeps_warns():
    problem = bd.Problem(TWO.layers, initial=0, right=bd.Neumann(lambda t: 1.0 * (0.32 < t < 0.38)))
    with pytest.warns(bd.AccuracyWarning, match="right end.* changes within the substeps of 0.1,.*100%"):
        bd.solve(problem, GRID, t_end=1, dt=0.1, method=bd.Partitioned("implicit", [1000, 1]))
    solution = bd.solve(problem, GRID, t_end=1, dt=0.1, method=bd.Partitioned("implicit", [1, 1000]))
    assert solution.mass["in_right"].iloc[-1] == pytest.approx(0.06, rel=2e-3)  # one substep in 600


@pytest.mark.slow
@pytest.mark.parametrize("method", [bd.Partitioned("implicit"), "explicit"])
def test_a_missed_event_counts_against_what_has_entered_by_each_saved_time(method):
    inflow = bd.Table([0, 5.2, 5.8, 100], [0, 1, 0, 1], between="hold")
    problem = bd.Problem([bd.Layer(1, D=1e-3)] * 2, initial=0, left=bd.Neumann(inflow))
    bd.solve(problem, GRID, t_end=10_000, dt=1, method=method)
    with pytest.warns(bd.AccuracyWarning, match="wrong by t = 10, as near t = 5"):
        bd.solve(problem, GRID, times=[10, 10_000], dt=1, method=method)


@pytest.mark.parametrize("method", [bd.Partitioned("implicit"), "explicit"])
@pytest.mark.parametrize("value", [lambda t: 80.1, bd.Table([0, 0.3], [20.1, 80], between="hold")])
def test_an_end_that_stays_constant_through_the_run_does_not_warn(value, method):
    problem = bd.Problem([bd.Layer(1, D=1e-3)] * 2, initial=0, left=bd.Dirichlet(value))
    constant = bd.Problem(problem.layers, initial=0, left=bd.Dirichlet(float(value(0))))
    found, right = (bd.solve(each, GRID, steps=3, dt=0.1, method=method).mass for each in (problem, constant))
    np.testing.assert_array_equal(found, right)


# The limit on the window


def check_limit(problem, scheme, substeps, dense, exchange):
    limit = bd.max_stable_dt(problem, scheme, method=bd.Partitioned(exchange, substeps))
    for dt in np.geomspace(1e-3, 1, 6) * min(0.999 * limit, 1e3):
        assert dense.radius(exchange, dt, substeps) < 1 + 1e-8  # LAPACK's rounding
    if limit < np.inf:
        assert dense.radius(exchange, 1.001 * limit, substeps) > 1 + 1e-8
    return limit


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("exchange", EXCHANGES)
def test_the_limit_against_dense_eigenvalues(exchange, seed):
    limit = check_limit(*drawn(seed, forced=False), exchange)
    assert limit == np.inf or exchange in ("explicit", "sequential")


def chain(conductivities, capacities, cells, **ends):
    problem = bd.Problem(
        [bd.Layer(1, conductivity=k, capacity=c) for k, c in zip(conductivities, capacities)], initial=0, **ends
    )
    return problem, bd.FiniteVolume(cells), [1] * len(cells), Dense(problem, [np.full(n, 1 / n) for n in cells])


def test_the_limit_is_the_first_unstable_window_though_longer_ones_are_stable():
    """On the right, a deep layer that conducts badly. With the second conductivity, the band is 15% wide."""
    for k in (0.05, 0.322):
        given = chain([1, k], [1, 2], [8, 30])
        limit = check_limit(*given, "sequential")
        assert limit < 1
        assert given[3].radius("sequential", 1e4 * limit, [1, 1]) < 1 + 1e-8
    assert given[3].radius("sequential", 1.2 * limit, [1, 1]) < 1 + 1e-8


@pytest.mark.parametrize("first_calls", [24, -3])
def test_the_mode_that_grows_first_may_take_five_windows_a_period(first_calls, monkeypatch):
    """With three calls for a start, the eigenvalues must be seen to be unsettled."""
    monkeypatch.setattr("bidiffusion.partitioned.window_limit._FEWEST_CALLS", first_calls)
    assert check_limit(*chain([0.1, 0.1, 100, 100], [1, 1, 0.1, 1], [12] * 4), "sequential") < 100


@pytest.mark.parametrize("H", [0.5, 30, None])
def test_the_explicit_limit_on_long_layers_is_that_of_normal_modes(H):
    layers = [bd.Layer(20, conductivity=2, capacity=3), bd.Layer(30, conductivity=0.5, capacity=0.2)]
    problem = bd.Problem(layers, initial=0, couplings=bd.HeatFlux(H) if H else bd.DirichletNeumann())
    k, c, dx = np.array([2, 0.5]), np.array([3, 0.2]), np.array([20, 30]) / 4000
    g = 1 / ((1 / H if H else 0) + (dx / 2 / k).sum())
    true = brentq(
        lambda dt: (g * dt / (c * dx) / (1 + np.sqrt(1 + 2 * k / c * dt / dx**2))).sum() - 1, 0, 9, xtol=1e-18
    )
    limit = bd.max_stable_dt(problem, bd.FiniteVolume([4000, 4000]), method=bd.Partitioned("explicit"))
    assert limit == pytest.approx(true, rel=1e-8)  # the limit allows a growth of 1e-10


@pytest.mark.parametrize("given", ["dt", "nu"])
@pytest.mark.parametrize("exchange", ["explicit", "sequential"])
def test_a_longer_window_is_refused_and_does_blow_up(exchange, given):
    method = bd.Partitioned(exchange, [1, 3])
    limit = bd.max_stable_dt(TWO, GRID, method=method) / (0.01 if given == "nu" else 1)
    bd.solve(TWO, GRID, steps=1, method=method, **{given: limit})
    with pytest.raises(ValueError, match=f"{given} = .* turns unstable. Use {given} <= ") as refusal:
        bd.solve(TWO, GRID, steps=1, method=method, **{given: 1.001 * limit})
    assert 0.99 * limit < float(re.search(r"<= (\S+),", str(refusal.value))[1]) <= limit
    with pytest.raises(FloatingPointError, match="stopped being finite"):
        bd.solve(TWO, GRID, steps=10**5, method=method, check_stability=False, **{given: 3 * limit})


def test_the_limits_of_the_other_methods():
    assert bd.max_stable_dt(TWO, GRID, method="explicit") == bd.max_stable_dt(TWO, GRID)
    assert bd.max_stable_dt(TWO, GRID, method="implicit") == np.inf


# Bad input


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["laged"], 'Did you mean "lagged"'),
        (["lagged", "3"], "substeps must be a whole number"),
        (["lagged", 0], "substeps must be a whole number"),
        (["lagged", [1, 2.5]], "substeps must be a whole number"),
    ],
)
def test_a_bad_method(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.Partitioned(*arguments)


def with_coupling(coupling):
    return {"problem": bd.Problem(TWO.layers, initial=0, couplings=coupling)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scheme": None}, "needs a finite volume scheme, got None"),
        ({"scheme": bd.Nodal(20)}, "needs a finite volume scheme"),
        ({"problem": bd.Problem(TWO.layers, initial=0, geometry="sphere")}, "needs plane layers"),
        ({"problem": bd.System({"a": TWO})}, "got a System"),
        (with_coupling(bd.HeatFlux(-0.1)), "H ≥ 0, got HeatFlux"),
        (with_coupling(bd.HeatFlux(lambda t: t)), "constant coefficients"),
        (with_coupling(bd.Flux(lambda u, v: u - v)), "got Flux"),
        (with_coupling(bd.Giles()), "got Giles"),
        ({"method": bd.Partitioned("lagged", [1, 2, 3])}, "one for each of the 2 layers"),
        ({"method": bd.Partitioned("lagged", 10**12)}, "fit in memory"),
        ({"method": "lagged"}, "needs its exchange"),
        ({"method": bd.Partitioned}, "needs its exchange"),
        ({"dt": None}, "Give it as dt"),
        ({"dt": 1e-12}, "at most 1e\\+10 windows"),
        ({"t_end": np.inf}, "got t_end=np.inf"),
        ({"tolerance": 1e-3}, "got tolerance"),
        ({"arithmetic": "weights"}, "got arithmetic"),
    ],
)
def test_what_it_does_not_take(changes, message):
    usual = {"problem": TWO, "scheme": GRID, "t_end": 1, "dt": 0.1, "method": bd.Partitioned("lagged")}
    with pytest.raises(ValueError, match=message):
        bd.solve(**usual | changes)
