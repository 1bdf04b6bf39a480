"""With no scheme, the answer is right to the tolerance, or it warns."""

import _thread
import signal
import threading

import numpy as np
import pytest
from random_problems import draw, trials, true_error
from samples import CHECKOUT, STEP, cosine, one_layer, two_layers, values
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit
from scipy.special import erf, erfc

import bidiffusion as bd
from bidiffusion.implicit import refinement
from bidiffusion.support import frontend

TOLERANCE = 1e-4
TWO = [bd.Layer(0.5, D=1)] * 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 30))])
def test_the_promise_on_random_problems(seed):
    for trial in trials(seed, [1e-3, 1e-4, 1e-6] if seed in (0, 2, 3, 6, 8, 9) else [1e-3, 1e-4]):
        assert not trial.warned
        assert trial.true <= trial.estimate <= trial.tolerance


def test_the_measure_of_those_trials_sees_a_coarse_grid():
    problem = two_layers(bd.HeatFlux(1), STEP)
    errors = [
        true_error(bd.solve(problem, bd.FiniteVolume(cells), t_end=0.1, method="implicit")) for cells in (50, 100)
    ]
    assert errors[0] > TOLERANCE
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


def uptake(solution):
    return solution.mass["total"].iloc[-1]


COATING = bd.Problem(
    [bd.Layer(5e-4, D=1e-10), bd.Layer(1e-2, D=7e-8)],
    couplings=bd.HeatFlux(1e-6, theta=0.1),
    initial=[1, 0],
    right=bd.Dirichlet(0),
)
BARRIER = bd.Problem(
    [bd.Layer(1e-3, D=1e-5), bd.Layer(1e-3, D=1e-10)],
    couplings=bd.Partition(1e7),
    initial=[1e25, 0],
    right=bd.Dirichlet(0),
)
SLAB = one_layer(0, left=bd.Dirichlet(1))
SLOW = one_layer(0, D=1e-9, left=bd.Dirichlet(1))
BOX = bd.Problem([bd.Layer(2, D=1)], initial=lambda x: 1.0 * ((x > 0.75) & (x < 1.25)))


@pytest.mark.parametrize(
    ("problem", "t", "quantity", "right", "too_coarse"),
    [
        (SLOW, 3600, uptake, 2 * np.sqrt(1e-9 * 3600 / np.pi), [bd.FiniteVolume(100), bd.Nodal(100)]),
        (BOX, 0.1, uptake, 0.5, [bd.FiniteVolume(50), bd.FiniteVolume(100)]),
        (COATING, 60, lambda s: 5e-4 - s.mass["layer_0"].iloc[-1], None, [bd.FiniteVolume(100)]),
    ],
    ids=["an early time", "a box", "a coating"],
)
def test_what_a_hundred_cells_get_wrong(problem, t, quantity, right, too_coarse):
    right = right or bd.exact(problem).crossed(5e-4, t)
    assert quantity(bd.solve(problem, t_end=t)) == pytest.approx(right, rel=TOLERANCE)
    for scheme in too_coarse:
        with pytest.warns(bd.AccuracyWarning, match="too coarse. In layer 0,.*leave out the scheme"):
            assert abs(quantity(bd.solve(problem, scheme, t_end=t)) / right - 1) > 0.01


def test_a_layer_behind_a_partition_is_judged_at_its_own_level():
    solution, x = bd.solve(BARRIER, t_end=300), np.linspace(1.001e-3, 2e-3, 200)
    assert solution.flux(2e-3) == pytest.approx(1.5659e8, rel=2 * TOLERANCE)  # it is half a thousandth of the inflow
    assert abs(solution.at(x) - bd.exact(BARRIER).at(x, 300)).max() < TOLERANCE * 1e18
    assert bd.solve(BARRIER, bd.FiniteVolume([20, 400]), t_end=300).flux(2e-3) == pytest.approx(1.5659e8, rel=0.01)


@pytest.mark.parametrize("coupling", [bd.Partition(1e7), bd.Flux(lambda u, v: 1e3 * (u - 1e7 * v))], ids=repr)
def test_so_is_a_bump_there_that_no_flux_shows(coupling):
    def bump(x, spread=1e-4):
        return 1e-7 * (1 + np.sqrt(1e-4 / spread) * np.exp(-((x - 0.75) ** 2) / spread))

    problem = bd.Problem(TWO, couplings=coupling, initial=[1, bump], left=bd.Robin(1e-9, 0))
    x = np.linspace(0.7, 0.8, 500)
    assert abs(bd.solve(problem, t_end=1e-5).at(x) - bump(x, 1.4e-4)).max() < TOLERANCE * 1e-7


@pytest.mark.parametrize(
    "initial",
    [
        lambda x: 1.0 * (abs(x - 0.3) < 1e-4),
        lambda x: np.exp(-(((x - 0.3) / 1e-4) ** 2)),
        lambda x: np.exp(-(((x - 3e-8) / 5e-9) ** 2)),
        lambda x: np.maximum(1 - 20 * abs(x - 0.3), 0),
        lambda x: np.floor(7 * x) % 2,
        lambda x: 1.0 if x < 0.37 else 0.0,
    ],
    ids=["a sliver", "a spike", "an implant", "a tent", "stripes", "for single numbers"],
)
@pytest.mark.parametrize("t", [1e-10, 1e-2])
def test_rough_initial_data_start_with_their_mass_and_take_few_cells(initial, t):
    cuts = [0, 1e-6, 0.2995, 0.3005, 1]  # `exact` needs the narrow ones in layers of their own
    split = bd.exact(bd.Problem([bd.Layer(length, D=1) for length in np.diff(cuts)], initial=initial))
    solution = bd.solve(one_layer(initial), t_end=t)
    x = np.concatenate(solution.x)[::23]
    assert abs(solution.at(x) - split.at(x, t)).max() < TOLERANCE
    assert solution.mass["total"].iloc[0] == pytest.approx(split.at(0.5, np.inf), rel=1e-8)  # as the search fits them
    assert len(solution.x[0]) < 20_000


def test_a_saved_time_just_after_a_jump():
    problem = one_layer(0, left=bd.Dirichlet(bd.Table([0, 1], [0, 1], between="hold")))
    solution, lag = bd.solve(problem, times=[1 + 2**-40, 1.5]), 2**-40
    assert solution.flux(0, 1 + lag) == pytest.approx(1 / np.sqrt(np.pi * lag), rel=TOLERANCE)
    assert len(solution.x[0]) < 5000


def test_fast_forcing_gets_its_skin():
    omega = 2 * np.pi * 20
    problem = bd.Problem([bd.Layer(1e4, D=1)], initial=0, left=bd.Neumann(lambda t: np.sin(omega * t)))
    solution = bd.solve(problem, t_end=1)
    assert solution.at(0) == pytest.approx(
        -np.imag(np.exp(1j * omega) * -erf(np.sqrt(1j * omega)) / np.sqrt(1j * omega)), abs=TOLERANCE / np.sqrt(omega)
    )
    assert len(solution.x[0]) < 3000


def test_a_narrow_pulse_just_before_a_saved_time_is_resolved():
    width, lag = 1e-13, 1e-11
    pulse = bd.Table([0, 1e-3, 1e-3 + width, 1e-3 + 2 * width, 1], [0, 0, 1 / width, 0, 0])
    solution = bd.solve(one_layer(0, left=bd.Neumann(pulse)), t_end=1e-3 + width + lag)
    assert solution.at(0) == pytest.approx(1 / np.sqrt(np.pi * lag), rel=2 * TOLERANCE)  # the pulse isn't quite a point


@pytest.mark.parametrize("tau", [150, 1])
def test_the_flux_into_a_metal_skin_that_follows_the_air(tau):
    """A foil is one lump, whose answer to each ramp is known. Its flux is a tiny difference of two temperatures."""
    air = np.random.default_rng(0).uniform(0, 20, 30)
    foil = bd.Layer(1e-3, conductivity=1e6, capacity=25 * tau / 1e-3)
    problem = bd.Problem([foil], initial=air[0], left=bd.Robin(25, bd.Table(3600 * np.arange(30), air)))
    solution = bd.solve(problem, times=3600 * np.arange(30))
    true = 25 * tau * np.diff(air) / 3600  # what is left of the ramp before is exp(−24)
    assert abs(solution.flux(0, solution.t[1:]) - true).max() < TOLERANCE * abs(true).max()
    assert solution.steps < 600  # and the grid stays coarse
    assert len(solution.x[0]) < 100
    on_a_grid = bd.solve(problem, bd.FiniteVolume(2), times=solution.t, tolerance=TOLERANCE)
    assert abs(on_a_grid.flux(0, solution.t[1:]) - true).max() < 2 * TOLERANCE * abs(true).max()  # of several steps


def test_steps_that_two_runs_share_are_tight_enough_on_their_own():
    rows = np.arange(200) / 200
    inflow = bd.Table(rows, np.random.default_rng(1).random(200))
    problem = bd.Problem([bd.Layer(1, D=1e9)], initial=0, left=bd.Robin(100, inflow))
    solution, u = bd.solve(problem, times=rows, tolerance=1e-7), [0.0]
    h = 1 / (1 / 100 + 1 / 3e9)  # a lump, to second order in its Biot number
    for value, slope in zip(inflow.values, 200 * np.diff(inflow.values)):
        u.append(value + slope / 200 - slope / h + (u[-1] - value + slope / h) * np.exp(-h / 200))
    assert abs(solution.mass["total"] - u).max() < 1e-7


def test_a_flux_that_has_all_but_died_away():
    problem = bd.Problem(TWO, initial=[1, 0])
    assert bd.solve(problem, t_end=1.3).flux(0.5) == pytest.approx(2 * np.exp(-1.3 * np.pi**2), rel=TOLERANCE)


@pytest.mark.slow
def test_a_negative_H_makes_a_mode_grow():
    solution = bd.solve(bd.Problem(TWO, couplings=bd.HeatFlux(-500), initial=[1, -1]), t_end=1e-5)
    assert solution.at(0.5, side="left") == pytest.approx(np.exp(10) * erfc(-np.sqrt(10)), rel=TOLERANCE)


def by_lines(law, left, t, cells):
    """Two unit layers on nodes, by SciPy. It returns the mass of the second."""
    sizes = np.tile(np.r_[0.5, np.ones(cells - 1), 0.5], 2) / cells

    def rate(time, u):
        flux = np.r_[left(time), -np.diff(u) * cells, 0]
        flux[cells + 1] = law(u[cells], u[cells + 1])
        return -np.diff(flux) / sizes

    start = np.repeat([1.0, 0.0], cells + 1)
    u = solve_ivp(rate, (0, t), start, "LSODA", rtol=1e-10, atol=1e-12, lband=1, uband=1).y[:, -1]
    return (sizes * u)[cells + 1 :].sum()


@pytest.mark.slow
@pytest.mark.parametrize("law", [lambda u, v: 3 * (u**4 - v**4), lambda u, v: 2 * max(u - v - 1.2, 0)])
def test_a_law_with_an_end_that_varies(law):
    def left(t):
        return 3 * np.sin(4 * t)

    problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=bd.Flux(law), initial=[1, 0], left=bd.Neumann(left))
    coarse, fine = (by_lines(law, left, 1.5, cells) for cells in (100, 200))
    assert bd.solve(problem, t_end=1.5).mass["layer_1"].iloc[-1] == pytest.approx(
        (4 * fine - coarse) / 3, rel=TOLERANCE
    )


@pytest.mark.parametrize(
    "problem",
    [
        bd.Problem(TWO, initial=0),
        bd.Problem(TWO, initial=lambda x: 300 + 0 * x, left=bd.Robin(2, 300)),
        bd.Problem(TWO, initial=[0.5, 0.1], couplings=bd.Partition(5)),
    ],
)
def test_where_nothing_happens_nothing_warns(problem):
    solution = bd.solve(problem, times=[1e-6, 1])
    assert solution.at(0.2) == pytest.approx(problem.initial_values(0, np.array([0.2])).item(), rel=1e-15)


def test_the_grid_that_was_chosen_serves_again():
    problem = two_layers(bd.HeatFlux(1), STEP)
    first = bd.solve(problem, times=[0.01, 0.1])
    again = bd.solve(problem, first.scheme, times=[0.01, 0.1])
    assert (again.error_estimate, again.method, again.scheme) == (None, "implicit", first.scheme)
    assert np.array_equal(np.concatenate(again.x), np.concatenate(first.x))
    assert abs(values(again) - values(first)).max() < TOLERANCE / 10  # only the steps differ
    assert true_error(again) < TOLERANCE


def test_curve_fit_works_around_it():
    t = np.linspace(5, 600, 12)

    def released(_, D, H, solve=lambda problem: 5e-4 - bd.solve(problem, times=t).mass["layer_0"].to_numpy()[1:]):
        layers = [bd.Layer(5e-4, D=D), COATING.layers[1]]
        return solve(bd.Problem(layers, couplings=bd.HeatFlux(H, 0.1), initial=[1, 0], right=bd.Dirichlet(0)))

    measured = released(t, 1e-10, 1e-6, lambda problem: bd.exact(problem).crossed(5e-4, t))
    assert curve_fit(released, t, measured, p0=[1.5e-10, 7e-7])[0] == pytest.approx([1e-10, 1e-6], rel=5 * TOLERANCE)


@pytest.mark.slow
@pytest.mark.parametrize(("cap", "value"), [("MOST_WORK", 2e5), ("MOST_NODES", 100), ("MOST_SAVED", 100)])
def test_at_a_cap_the_best_answer_comes_with_a_warning_and_an_honest_estimate(monkeypatch, cap, value):
    """The steady values are √(1 − x), whose slope has next to no bound."""
    monkeypatch.setattr(refinement, cap, value)
    problem, x = (
        one_layer(0, D=lambda u: u + 1e-9, left=bd.Dirichlet(1), right=bd.Dirichlet(0)),
        np.geomspace(1e-9, 1, 2000),
    )
    with pytest.warns(bd.AccuracyWarning, match="0.0001 is out of reach: the error is about.*cap on work") as caught:
        solution = bd.solve(problem, t_end=np.inf)
    assert caught[0].filename == __file__
    assert 1 / 3 < solution.error_estimate / abs(solution.at(1 - x) - np.sqrt(x)).max() < 3


def test_a_change_that_rounding_hides_warns():
    with pytest.warns(bd.AccuracyWarning, match="count them from a level nearby"):
        solution = bd.solve(one_layer(lambda x: 1e9 + 1e-4 * cosine(x)), t_end=0.1)
    assert solution.error_estimate > abs(solution.at(0) - 1e9 - 1e-4 * (1 + np.exp(-0.1 * np.pi**2))) / 2e-4


def test_the_docs_state_the_caps():
    page = (CHECKOUT / "docs/accuracy.md").read_text(encoding="utf-8")
    caps = {"units": refinement.MOST_WORK, "nodes": refinement.MOST_NODES, "values": refinement.MOST_SAVED}
    for counted, cap in caps.items():
        assert f"{cap:.0e} {counted}".replace("e+0", "e") in page


def test_the_bar_follows_the_refinement(monkeypatch):
    fractions = []
    monkeypatch.setattr(frontend.Progress, "update", lambda self, fraction: fractions.append(fraction))
    bd.solve(two_layers(bd.HeatFlux(1), STEP), times=np.linspace(0.01, 0.1, 5000), tolerance=1e-6)
    assert 0 <= min(fractions) < 0.1
    assert 0.95 < fractions[-1] <= max(fractions) <= 1


def test_ctrl_c_stops_it():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    timer = threading.Timer(0.3, _thread.interrupt_main)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            bd.solve(two_layers(bd.HeatFlux(1), STEP), times=np.geomspace(1e-6, 1, 20), tolerance=1e-12)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0}, "tolerance must be positive, got 0"),
        ({"tolerance": -1e-3}, "tolerance must be positive"),
        ({"tolerance": np.nan}, "tolerance must be finite"),
        ({"tolerance": "1e-4"}, "tolerance must be a real number"),
        ({"tolerance": 1e-15}, "1e-12 or more, as double precision can't do better, got 1e-15"),
        ({"tolerance": 5}, "must be under 1, got 5. For 1%"),
        ({"dt": 0.1}, "no scheme takes no step.*got dt = 0.1.*FiniteVolume"),
        ({"nu": 0.4}, "got nu = 0.4"),
        ({"t_end": None, "steps": 10}, "got steps = 10"),
        ({"method": "explicit"}, 'got method="explicit"'),
        ({"arithmetic": "weights"}, 'got arithmetic="weights"'),
        ({"t_end": None, "times": [1, np.inf]}, "solve with t_end=np.inf"),
        ({"scheme": bd.Nodal(10), "dt": 1e-4, "tolerance": 1e-6}, "tolerance is for implicit steps"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, message):
    calls = []
    with pytest.raises((ValueError, TypeError), match=message):
        bd.solve(one_layer(lambda x: calls.append(x) or 0.0), **{"t_end": 1} | options)
    assert not calls


@pytest.mark.slow
@pytest.mark.parametrize(
    ("initial", "message"),
    [
        (np.ones(10), "needs the scheme that it is for.*np.interp"),
        (lambda x: x - np.mean(x), "must depend on each x alone"),
        (lambda x: np.sin(1e12 * x), "must be piecewise smooth"),
    ],
)
def test_initial_data_that_need_a_grid_are_refused(initial, message):
    with pytest.raises(ValueError, match=message):
        bd.solve(one_layer(initial), t_end=1)


@pytest.mark.parametrize("coupling", [bd.HeatFlux(1), bd.HeatFlux(-2), bd.Flux(lambda u, v: u**4 - v**4)], ids=repr)
def test_with_a_scheme_the_tolerance_is_for_the_steps(coupling):
    problem, scheme = two_layers(coupling, STEP), bd.FiniteVolume(60)
    runs = [bd.solve(problem, scheme, t_end=0.03, tolerance=tolerance) for tolerance in (1e-3, 1e-7, 1e-11)]
    assert [(run.method, run.error_estimate) for run in runs] == [("implicit", None)] * 3
    assert runs[0].steps < runs[1].steps < runs[2].steps
    for run, tolerance in zip(runs, (1e-3, 1e-7)):  # a growing mode adds up the errors of its steps
        assert abs(values(run) - values(runs[2])).max() < 3 * tolerance * np.ptp(np.r_[values(runs[2]), STEP])


def test_a_saved_time_that_is_a_rounding_after_a_jump_is_on_it():
    problem = one_layer(0, left=bd.Dirichlet(bd.Table([0, 0.3], [0, 1], between="hold")))
    solution = bd.solve(problem, times=[0.3, 3 * 0.1, 0.4])
    assert solution.t.tolist() == [0, 0.3, 3 * 0.1, 0.4]
    assert solution.flux(0, solution.t) == pytest.approx([0, 0, 0, bd.exact(SLAB).flux(0, 0.1)], rel=TOLERANCE)
    assert len(solution.x[0]) < 500


def test_a_length_that_hardly_matters_gives_no_false_slope():
    def near_the_surface(length):
        return bd.solve(bd.Problem([bd.Layer(length, D=1)], initial=0, left=bd.Dirichlet(1)), times=[0.01, 1]).at(
            0.3, 0.01
        )

    assert abs(near_the_surface(2 + 1e-6) - near_the_surface(2)) < 1e-6 * 1e-8  # it is beyond the reach of that time


@pytest.mark.slow
@pytest.mark.parametrize("t", [np.inf, 1e12])
def test_sieverts_law_in_si_units(t):
    sieverts = bd.Flux(lambda u, v: 1e3 * (u - v * abs(v) / 1e-4**2))
    layers, ends = (
        [bd.Layer(0.1, D=1e-4), bd.Layer(1e-3, D=1e-14)],
        {"left": bd.Dirichlet(40), "right": bd.Dirichlet(0)},
    )
    solution = bd.solve(bd.Problem(layers, couplings=sieverts, initial=[40, 0], **ends), t_end=t)
    assert solution.flux(0.101) == pytest.approx(1e-14 * 1e-4 * np.sqrt(40) / 1e-3, rel=1e-9, abs=0)
    assert solution.steps < 1000


@pytest.mark.slow
@pytest.mark.parametrize("t", [30, np.inf])
def test_what_a_valve_lets_through_at_a_peak_is_judged_at_its_own_level(t):
    """The value is from a spectral-element solution with SciPy's BDF, which is good to 1e-6."""
    valve = bd.Flux(lambda u, v: 100 * max(u - 0.3088, 0))
    layers = [bd.Layer(1, D=1), bd.Layer(1, D=1000, capacity=1e-3)]
    problem = bd.Problem(layers, couplings=valve, initial=[lambda x: 1 - x, 0], left=bd.Robin(1e3, 0))
    assert bd.solve(problem, t_end=t).at(2) == pytest.approx(0.00241857, rel=TOLERANCE)


def test_a_layer_that_has_drained_behind_a_shut_valve_does_not_warn():
    valve = bd.Flux(lambda u, v: max(u - v - 0.3, 0))
    solution = bd.solve(bd.Problem(TWO, couplings=valve, initial=[1, 0], right=bd.Dirichlet(0)), t_end=30)
    assert solution.at([0, 0.7]) == pytest.approx([0.3, 0], abs=TOLERANCE)


@pytest.mark.slow
def test_a_law_that_falls_steeply_gets_narrow_cells():
    inhibited = bd.Flux(lambda u, v: 3000 * u * np.exp(-8 * u))
    problem = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=inhibited, initial=[1, 0])
    on_nodes = bd.solve(problem, bd.Nodal(1000), t_end=0.1, method="implicit")
    assert bd.solve(problem, t_end=0.1, tolerance=1e-3).at(0) == pytest.approx(on_nodes.at(0), abs=1e-3)


def test_steps_follow_a_mode_that_grows():
    problem, scheme = bd.Problem(TWO, couplings=bd.HeatFlux(-2), initial=[1, 0]), bd.FiniteVolume(20)
    loose, tight = (bd.solve(problem, scheme, t_end=1, tolerance=each).at(0) for each in (1e-5, 1e-10))
    assert loose == pytest.approx(tight, rel=1e-3)  # it grows 2e7-fold, and the errors of all steps add up


@pytest.mark.parametrize(("at", "t", "most"), [(0.3, 0.05, 1000), (0.5001, 1e-7, 3000)])
def test_the_flux_that_a_narrow_spike_drives_takes_few_cells(at, t, most):
    problem = one_layer(lambda x: np.exp(-(((x - at) / 2e-4) ** 2)), left=bd.Dirichlet(0))
    solution = bd.solve(problem, t_end=t)
    assert true_error(solution) < TOLERANCE
    assert len(solution.x[0]) < most


def test_the_flux_through_a_law_between_two_stirred_tanks():
    """The layers have next to no resistance, so the law's must set the least flux that counts."""
    tanks = bd.Problem([bd.Layer(1, D=1e14)] * 2, couplings=bd.Flux(lambda u, v: u - v), initial=[1, 0])
    assert bd.solve(tanks, t_end=6.5).flux(1) == pytest.approx(np.exp(-13), rel=TOLERANCE)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_rounding_in_the_flux_of_a_thin_conductor_is_never_passed_off(tolerance):
    (trial,) = trials(866, [tolerance])  # it is held at 293.15 K, and passes a microwatt
    assert not trial.warned and trial.true < min(tolerance, 3 * trial.estimate)

    # At its left end, `exact` is itself rounded by 7e-6. But the layer follows the flux on its right within 5e-7 s,
    # so the one on its left lags by L²/2D. What that leaves out is of the second order: 1e-9.
    problem, times = draw(866)
    thin, t = problem.layers[0], np.sort(times)
    lagged = bd.exact(problem).flux(thin.length, t - thin.length**2 / (2 * thin.D))
    found = bd.solve(problem, times=t, tolerance=tolerance).flux(0, t)
    assert abs(found - lagged).max() < tolerance * abs(lagged).max()


def test_where_the_grid_is_all_but_exact_the_error_of_the_steps_is_seen():
    (trial,) = trials(511, [3e-7])  # seventeen thin layers, late
    assert trial.true < trial.estimate < trial.tolerance


@pytest.mark.parametrize("t", [0.01, 1])
def test_the_far_end_of_a_chain_of_laws_is_right_at_its_own_level(t):
    """Layers that mix at once pass on Poisson's distribution, whose tail is 1e-22 at the earlier time."""
    chain = bd.Problem([bd.Layer(1, D=1e12)] * 10, couplings=bd.Flux(lambda u, v: u), initial=[1] + [0] * 9)
    found = bd.solve(chain, t_end=t).at(np.arange(9) + 0.5)
    true = [t**k * np.exp(-t) / np.prod(np.arange(1.0, k + 1)) for k in range(9)]
    assert found == pytest.approx(true, rel=1e-4, abs=0)  # the tolerance
