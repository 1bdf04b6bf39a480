from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from samples import GRIDS, MEMBRANE, ON_A_COARSE_GRID, PHYSICAL, STEP, largest_error, one_layer, two_layers, values
from scipy.integrate import quad
from scipy.optimize import brentq
from threadpoolctl import threadpool_info, threadpool_limits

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
@ON_A_COARSE_GRID
def test_it_is_the_limit_of_small_explicit_steps(scheme, coupling):
    problem = two_layers(coupling, STEP, right=bd.Robin(1, lambda t: 1 + t))
    implicit = bd.solve(problem, scheme, t_end=0.1, method="implicit")
    explicit = bd.solve(problem, scheme, t_end=0.1, dt=5e-7)
    assert abs(values(implicit) - values(explicit)).max() < 2e-5  # the tolerance of 1e-5, and 20 Δt


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("dt", [1e-7, 1e-5, 1e-3, 0.1, 10])
def test_no_ringing_on_step_data(grid, dt):
    for steps in (1, 2, 5):
        u = values(bd.solve(two_layers(bd.DirichletNeumann(), STEP), grid(400), steps=steps, dt=dt, method="implicit"))
        assert np.diff(u).max() < 1e-6  # far below what a plot could show
        assert 0.06 - 1e-6 < u.min() <= u.max() < 1 + 1e-6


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
@ON_A_COARSE_GRID
def test_a_short_pulse_is_met_when_its_edges_are_saved_times(grid):
    problem = one_layer(0, left=bd.Neumann(lambda t: 1e3 if 50.3 <= t < 50.301 else 0.0))
    solution = bd.solve(problem, grid(50), times=[50.3, 50.301, 100], method="implicit")
    assert abs(values(solution) - 1).max() < 1e-9  # the rounding of 50.301 − 50.3 is 1e-11 of it


@pytest.mark.slow
def test_a_step_that_does_not_converge_says_so():
    problem = two_layers(bd.Flux(lambda u, v: 50.0 if u > v else -50.0), STEP)
    with pytest.raises(FloatingPointError, match="doesn't converge.*each jump is at the same value"):
        bd.solve(problem, bd.Nodal(20), t_end=5, dt=1, method="implicit")


def test_a_grid_with_no_unknowns():
    solution = bd.solve(
        one_layer(0, left=bd.Dirichlet(1), right=bd.Dirichlet(0)), bd.Nodal(1), t_end=2, method="implicit"
    )
    assert solution.flux(0.5) == 1
    assert solution.mass["in_right"].iloc[-1] == pytest.approx(-2, rel=1e-14)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_forced_end_takes_few_steps(grid):
    solution = bd.solve(one_layer(0, left=bd.Dirichlet(lambda t: np.sin(9 * t))), grid(400), t_end=2, method="implicit")
    k, x = (np.arange(20_000)[:, None] + 0.5) * np.pi, np.array([0.1, 0.5, 1])
    modes = 18 / k * (k**2 * (np.cos(18) - np.exp(-2 * k**2)) + 9 * np.sin(18)) / (k**4 + 81) * np.sin(k * x)
    assert solution.steps < 800
    assert abs(solution.at(x) - np.sin(18) + modes.sum(axis=0)).max() < 9 / 400**2 / 4  # second order: ω Δx²


@pytest.mark.parametrize("step", [{}, {"dt": 1e12}], ids=["chosen", "given"])
def test_jumps_keep_the_mass_however_long_the_steps(step):
    """The explicit first stage would move 1e16 times too much in a step of this size."""
    late_jump = bd.Table(np.linspace(0, 1.5e12, 40), [2] * 39 + [5], between="hold")
    problem = two_layers(bd.HeatFlux(1), STEP, left=bd.Dirichlet(late_jump))
    solution = bd.solve(problem, bd.FiniteVolume(100), t_end=3e12, method="implicit", **step)
    assert abs(values(solution) - 5).max() < 1e-12
    assert abs(solution.mass_error) < 1e-13  # some hundred roundings


def test_a_layer_behind_a_partition_is_judged_at_its_own_level():
    layers = [bd.Layer(1e-3, D=1e-5), bd.Layer(1e-3, D=1e-10)]
    problem = bd.Problem(layers, couplings=bd.Partition(1e7), initial=[1e25, 0], right=bd.Dirichlet(0))
    outflow = bd.solve(problem, bd.FiniteVolume([20, 400]), t_end=300).flux(2e-3)
    assert outflow == pytest.approx(1.5659e8, rel=1e-3)  # the grid's error in this early tail is 8e-4


def test_so_is_a_faint_layer_beside_a_strong_one():
    layers, initial = [bd.Layer(0.5, D=1e-9), bd.Layer(0.5, D=1)], [lambda x: 1e9 * x, lambda x: np.cos(2 * np.pi * x)]
    problem = bd.Problem(layers, couplings=bd.HeatFlux(0), initial=initial)
    solution = bd.solve(problem, bd.FiniteVolume(100), times=[0.05, 5], method="implicit")
    rate = 4e4 * np.sin(np.pi / 100) ** 2  # of this mode on this grid
    x = solution.x[1]
    assert (
        abs(solution.at(x, 0.05) - np.exp(-rate * 0.05) * np.cos(2 * np.pi * x)).max() < 1e-5
    )  # five steps, each 2e-6


@pytest.mark.parametrize(
    "problem",
    [
        bd.Problem([bd.Layer(1, D=1)] * 5, initial=[1, 0, 0, 0, 0]),
        bd.Problem(
            [bd.Layer(1, D=1)] * 2, initial=0, left=bd.Dirichlet(1), couplings=bd.Flux(lambda u, v: u**4 - v**4)
        ),
        one_layer(0, left=bd.Neumann(lambda t: np.exp(-((26 * (t - 1)) ** 2)))),
    ],
    ids=["from a neighbour", "through a flat law", "from an end"],
)
def test_the_first_trace_in_an_empty_layer_is_not_resolved(problem):
    """Following it from 1e-300 upwards takes a thousand steps and more."""
    assert bd.solve(problem, bd.FiniteVolume(100), t_end=1, method="implicit").steps < 400


@pytest.mark.parametrize("grid", GRIDS)
def test_the_flux_in_a_good_conductor(grid):
    """Across a cell of the copper the values differ by three units in their last place."""
    layers = [bd.Layer(1e-8, conductivity=400, capacity=3.4e6), bd.Layer(0.1, conductivity=0.03, capacity=3e4)]
    problem = bd.Problem(layers, initial=293.15, left=bd.Dirichlet(294.15), right=bd.Dirichlet(293.15))
    flux = bd.solve(problem, grid([20, 100]), t_end=1e6).flux([0, 3e-9, 1e-8, 0.05])
    assert abs(flux - 0.3).max() < 1e-9  # the copper's share of the resistance is 1e-11


def test_what_passes_through_thin_layers_is_counted_right():
    """They follow their ends at once, so their values would allow steps of any length."""
    layers, options = [bd.Layer(1, D=1, capacity=1e-9)] * 2, {"initial": 0, "right": bd.Dirichlet(0)}
    waves = bd.Problem(layers, left=bd.Neumann(lambda t: 1 + np.sin(t)), **options)
    assert bd.solve(waves, bd.Nodal(10), t_end=200).mass["in_left"].iloc[-1] == pytest.approx(
        201 - np.cos(200), rel=1e-6
    )

    def through(t):
        return brentq(lambda J: J - 1e-9 * np.tanh(30 * (t - 2e9 * J)), -1, 1, xtol=1e-24)

    valve = bd.Flux(lambda u, v: 1e-9 * np.tanh(30 * (u - v)))
    layers = [bd.Layer(1, conductivity=1e-9, capacity=1e-18)] * 2
    ramp = bd.Problem(layers, couplings=valve, left=bd.Dirichlet(bd.Table([0, 37], [0, 37])), **options)
    expected = quad(lambda t: 1e9 * through(t), 0, 37, points=[1.9, 2, 2.1, 2.5])[0] * 1e-9
    assert bd.solve(ramp, bd.Nodal(10), t_end=37).mass["in_left"].iloc[-1] == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("step", [{}, {"dt": 1}], ids=["chosen", "given"])
@pytest.mark.parametrize(
    ("J", "grid"),
    [
        (lambda u, v: np.sign(u - v) * np.sqrt(abs(u - v)), bd.Nodal),
        (lambda u, v: np.cbrt(u - v), bd.FiniteVolume),
        (lambda u, v: np.sign(u - v) * np.sqrt(abs(u - v)), bd.FiniteVolume),
    ],
    ids=["an orifice", "a cube root", "an orifice on a face"],
)
def test_a_run_that_settles_on_a_kink_stays_there(J, grid, step):
    """Its rounding must not be taken for peaks or barriers, nor make Newton's method swing."""
    solution = bd.solve(two_layers(bd.Flux(J), [1, 0]), grid(20), t_end=50, method="implicit", **step)
    assert abs(values(solution) - 0.5).max() < 1e-5  # the tolerance


@pytest.mark.parametrize("coupling", [bd.HeatFlux(1), bd.Flux(lambda u, v: u - v)], ids=repr)
def test_a_good_conductor_on_a_ramp_keeps_the_mass(coupling):
    """Each stage's first correction moves 1e12 times the mass, and must be refined."""
    ramp = bd.Dirichlet(np.sin)
    problem = bd.Problem([bd.Layer(1, D=1e11)] * 2, couplings=coupling, initial=0, left=ramp)
    assert abs(bd.solve(problem, bd.FiniteVolume(40), t_end=1).mass_error) < 1e-13  # some hundred roundings


def test_a_first_given_step_is_as_good_as_chosen_ones():
    runs = (
        bd.solve(two_layers(bd.HeatFlux(1), STEP), bd.Nodal(400), t_end=0.1, dt=dt, method="implicit")
        for dt in (0.1, None)
    )
    assert abs(np.subtract(*map(values, runs))).max() < 1e-6  # far below what a plot could show


@pytest.mark.parametrize("step", [{}, {"dt": 0.5}], ids=["chosen", "given"])
@pytest.mark.parametrize("scheme", [bd.Nodal(100), bd.FiniteVolume(400)])
@pytest.mark.parametrize(("K", "at"), [(1e-4, 0), (1e-9, 0), (1e-4, 0.3)])
def test_no_step_passes_the_point_where_a_pump_shuts_off(K, at, scheme, step):
    pump = bd.Flux(lambda u, v: 1e-4 * (u - v) - 0.05 * (v - at) ** 2 / (K**2 + (v - at) ** 2))
    problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=pump, initial=[0, 1])
    rest = brentq(lambda v: pump.J(1 - v, v), at, at + K, xtol=1e-20)
    assert abs(bd.solve(problem, scheme, t_end=50, method="implicit", **step).u[1] - rest).max() < 1e-6  # the tolerance


@pytest.mark.slow
@pytest.mark.parametrize("cells", [40, 100, 400])
@pytest.mark.parametrize(
    "J",
    [
        lambda u, v: 5 * u / (1e-6 + u),
        lambda u, v: 100 * (2e4 * u / (1 + 1e4 * u) - v),
        lambda u, v: np.sinh(22 * (u - v)),
        lambda u, v: np.sinh(38.9 * (u - v)),
    ],
    ids=["Michaelis-Menten", "Langmuir", "Butler-Volmer", "steeper"],
)
def test_poles_and_steep_laws_on_nodes_agree_with_fine_volumes(J, cells):
    problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=bd.Flux(J), initial=[1, 0])
    nodal, volumes = (bd.solve(problem, scheme, t_end=1) for scheme in (bd.Nodal(cells), bd.FiniteVolume(1000)))
    assert values(nodal).min() > -1e-5  # the tolerance
    assert abs(nodal.at(0) - volumes.at(0)) < 1 / cells**2 + 1e-5  # second order


def test_a_stiff_curved_law_is_no_barrier():
    sieverts = bd.Flux(lambda u, v: 1e9 * (np.sqrt(abs(u)) - v))
    assert bd.solve(two_layers(sieverts, [4, 1]), bd.FiniteVolume(100), t_end=10, method="implicit").steps < 200


@pytest.mark.slow
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("J", [lambda u, v: 100 * max(u - 0.999, 0), lambda u, v: 1e-3 * max(u - v - 0.9985, 0)])
def test_a_valve_that_opens_only_at_each_peak(J, grid):
    """The reference is saved so often that no step can miss an opening."""
    problem = bd.Problem(
        [bd.Layer(1, D=1)] * 2, couplings=bd.Flux(J), initial=0, left=bd.Dirichlet(lambda t: np.sin(t / 20))
    )
    peaks = (10 + 40 * np.arange(10)) * np.pi + 0.5
    times = np.append(peaks[:, None] + np.linspace(-1, 1, 11), 400 * np.pi)
    free, held = (bd.solve(problem, grid(20), times=each).mass["layer_1"].iloc[-1] for each in (times[-1:], times))
    assert free == pytest.approx(held, rel=0.02)  # the tolerance of 2e-5, on a peak that is 1e-3 over the threshold


@pytest.mark.parametrize("step", [{}, {"dt": 1}], ids=["chosen", "given"])
def test_a_state_that_is_stable_from_one_side_only_is_kept_or_not_passed_off(step):
    """A rounding can carry u − v across 0, from where it runs away."""
    with suppress(FloatingPointError, bd.AccuracyWarning):
        solution = bd.solve(
            two_layers(bd.Flux(lambda u, v: abs(u - v)), [1, 0]),
            bd.FiniteVolume(20),
            t_end=50,
            method="implicit",
            **step,
        )
        assert abs(values(solution) - 0.5).max() < 1e-5  # the tolerance


@ON_A_COARSE_GRID
@pytest.mark.parametrize("dt", [0.4, 0.01])
def test_given_steps_are_counted_and_are_as_right_as_chosen_ones(dt):
    problem, scheme = two_layers(MEMBRANE, left=bd.Dirichlet(lambda t: 2 + np.sin(9 * t))), bd.FiniteVolume(50)
    given, tight = (
        bd.solve(problem, scheme, t_end=0.4, method="implicit", **each) for each in ({"dt": dt}, {"tolerance": 1e-10})
    )
    assert (given.steps, given.dt) == (round(0.4 / dt), dt)
    assert abs(values(given) - values(tight)).max() < 3 * 4e-6  # the range times the tolerance of this grid


def test_solves_in_threads_leave_blas_with_the_threads_that_it_had():
    problem = bd.Problem(bd.Layer(1, D=lambda u: 1 + u), initial=0, left=bd.Dirichlet(1))
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(3) as pool:
        before = threadpool_info()
        list(pool.map(lambda tolerance: bd.solve(problem, t_end=0.1, tolerance=tolerance), [1e-2, 1e-6, 1e-4]))
        assert threadpool_info() == before
