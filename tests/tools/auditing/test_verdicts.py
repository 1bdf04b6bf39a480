"""`audit` with open ends, with a reported inflow, and where it can't tell. No verdict may be false."""

import numpy as np
import pytest
from random_steps import KINDS, audited, drawn
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded

import bidiffusion as bd


def pinned(left, right, substeps=1, nu=0.4, source=0.0):
    def step(u):
        for _ in range(substeps):
            u[1:-1] += nu * np.diff(u, 2) + source
            u[0], u[-1] = left, right
        return u

    return step


def backward_euler(nu, n, substeps=1, h=(0.0, 0.0), ambient=0.0, source=0.0, decay=0.0):
    """It returns what has entered too."""
    bands = np.array([np.full(n, -nu), np.full(n, 1 + 2 * nu + decay), np.full(n, -nu)])
    bands[1, [0, -1]] += np.array(h) - nu

    def step(u):
        entered = 0.0
        for _ in range(substeps):
            amounts = u + source
            amounts[[0, -1]] += np.array(h) * ambient
            u = solve_banded((1, 1), bands, amounts)
            entered += h @ (ambient - u[[0, -1]])
        return u, entered

    return step


def excused(step, n, **options):
    def values(u):
        return new[0] if isinstance(new := step(u), tuple) else new

    return bd.audit(values, np.ones(n), open_ends=True, **options)


def cannot_tell(report, remedy):
    assert (report.conserves, report.leaks, report.conserved_sizes) == (None, [], None)
    assert "can't tell" in str(report) and remedy in str(report)


@pytest.mark.parametrize("n", [30, 100])
@pytest.mark.parametrize("around", [1, 60])
def test_ends_that_are_set_far_from_the_probes(n, around):
    report = excused(pinned(100, 20), n, around=around)
    assert (report.conserves, report.leaks, report.stable) == (True, [], True)
    assert f"at indices 0, 1, {n - 2}, {n - 1}." in str(report)


@pytest.mark.slow
def test_ends_held_at_zero_on_a_short_grid():
    assert excused(pinned(0, 0, substeps=5), 20).conserves
    assert excused(backward_euler(5.0, 20, h=(10, 10)), 20).conserves
    cannot_tell(excused(pinned(0, 0, substeps=20), 20), "reports_inflow=True")
    cannot_tell(excused(backward_euler(5.0, 20, 8, h=(10, 10)), 20), "reports_inflow=True")


@pytest.mark.parametrize(("n", "substeps"), [(30, 1), (100, 1), (20, 5)])
def test_a_source_in_every_inner_cell(n, substeps):
    report = excused(pinned(100, 20, substeps, source=0.1), n)
    assert report.conserves is False
    assert report.leaks == list(range(substeps + 1, n - substeps - 1))
    assert report.leak == pytest.approx(0.1 * substeps * len(report.leaks) / n, rel=0.25)  # as the probes' mass varies


def test_a_source_in_an_implicit_step():
    step = backward_euler(5.0, 20, h=(10, 10), source=0.1)
    cannot_tell(excused(step, 20), "reports_inflow=True")
    report = bd.audit(step, np.ones(20), reports_inflow=True)
    assert (report.conserves, report.leak) == (False, pytest.approx(0.1, rel=0.25))


def test_a_point_source_is_not_blamed_on_an_end():
    source = 1e-4 * (np.arange(200) == 90)
    for nu, leaks in ((0.5, [90]), (500.0, [])):
        step = backward_euler(nu, 200, h=(1, 1), ambient=2, source=source)
        report = bd.audit(step, np.ones(200), reports_inflow=True)
        assert (report.conserves, report.leaks) == (False, leaks)


def test_a_pump_is_no_source():
    for at, verdict in ((15, True), (5, None)):  # the second straddles the edge of the cells that the ends reach
        assert (
            excused(pinned(0, 0, 5, source=0.01 * np.diff(np.arange(39) == at, prepend=0)[:38]), 40).conserves
            is verdict
        )


def test_a_step_that_mixes_its_cells_hides_a_decay():
    cannot_tell(excused(backward_euler(1e3, 20, 10, decay=1e-3), 20), "reports_inflow=True")


@pytest.mark.slow
def test_a_layer_that_is_flushed_within_a_step():
    flushed = backward_euler(1e3, 30, 30, h=(1e3, 0))
    step = lambda u: np.append(flushed(u[:30])[0], pinned(0, 0)(u[30:]))  # noqa: E731
    assert excused(step, 60).conserves is None


def test_a_short_implicit_layer_is_not_excused_whole():
    """Its end is felt as far as the interface and no further, as that of explicit substeps would be."""
    leaky = backward_euler(2.0, 10, decay=1e-3)

    def step(u):
        u[9:11] += 0.1 * (u[9] - u[10]) * np.array([-1, 1])
        return np.append(leaky(u[:10])[0], backward_euler(0.1, 40)(u[10:])[0])

    assert excused(step, 50).conserves is False


def species(diffuse, count, rate, order):
    """Each diffuses between open ends, and turns into the next. The order is "C" for end to end, or "F" for mixed."""

    def step(u):
        rows = np.array([diffuse(row.copy()) for row in u.reshape(count, -1, order=order)])
        return (rows + rate * (np.roll(rows, 1, axis=0) - rows)).ravel(order)

    return step


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0, 0.05])
@pytest.mark.parametrize(("count", "order"), [(2, "C"), (3, "C"), (3, "F")])
@pytest.mark.parametrize(
    "diffuse",
    [pinned(2, 1), pinned(2, 1, 4), lambda u: backward_euler(5.0, 30, h=(1, 2), ambient=2)(u)[0]],
    ids=["explicit", "substeps", "implicit"],
)
def test_the_ends_of_other_species_are_no_leaks(diffuse, count, order, rate):
    assert excused(species(diffuse, count, rate, order), 30 * count).conserves is not False


def test_a_seam_is_named_with_its_remedy():
    step = species(pinned(2, 1, 4), 2, 0, "C")
    cannot_tell(excused(step, 60), "Audit one row at a time")


def test_rows_of_unequal_length():
    cannot_tell(excused(lambda u: np.append(pinned(2, 1)(u[:45]), pinned(2, 1)(u[45:])), 60), "one row at a time")


def test_interleaved_species_of_which_one_is_immobile():
    def step(u):
        free, bound = u[::2], u[1::2]
        for _ in range(6):
            released = 5e-5 * bound
            free += 0.17 * np.diff(free, 2, prepend=2, append=1) + released
            bound -= released

    cannot_tell(excused(step, 58), "one row at a time")


@pytest.mark.parametrize("rate", [1e-4, 10])
def test_a_mobile_species_interleaved_with_three_traps(rate):
    diffusion = np.kron(np.eye(20, k=1) + np.eye(20, k=-1) - 2 * np.eye(20), np.diag([5, 0, 0, 0]))
    matrix = np.eye(80) - diffusion - np.kron(np.eye(20), rate * (1 - 4 * np.eye(4)))
    cannot_tell(excused(lambda u: np.linalg.solve(matrix, u), 80), "one row at a time")


def test_a_partition_is_no_seam():
    levels, step = np.repeat([1, 3], 10), backward_euler(2.0, 20, h=(1, 1), decay=1e-3 * (np.arange(20) == 10))
    assert bd.audit(lambda u: levels * step(u / levels)[0], 1 / levels, open_ends=True).leaks == [10]


@pytest.mark.parametrize("nu", [0.05, 0.1, 0.3, 1.0])
def test_an_implicit_step_is_not_excused_as_far_as_it_is_felt(nu):
    assert excused(backward_euler(nu, 150, h=(1, 1), decay=1e-3 * (np.arange(150) == 6)), 150).leaks == [6]


def test_substeps_that_reach_most_cells_are_not_excused():
    cannot_tell(excused(pinned(0, 0, substeps=7), 20), "reports_inflow=True")


def test_a_jump_at_an_interface_is_no_source():
    levels, step = np.repeat([1, 3], 10), backward_euler(2.0, 20, h=(1, 1), ambient=2)
    assert bd.audit(lambda u: levels * step(u / levels)[0], 1 / levels, open_ends=True).conserves


def test_a_curved_profile_is_no_source():
    def step(u):
        u[1:-1] += 0.02 * np.diff(u**2, 2)

    assert excused(step, 30, around=np.linspace(1, 3, 30)).conserves is not False


@pytest.mark.slow
def test_a_leak_out_of_the_reach_of_the_ends():
    step = backward_euler(0.3, 200, 4, h=(1, 1), decay=1e-6 * (np.arange(200) == 120))
    report = excused(step, 200)
    assert report.conserves is False
    assert 120 in report.leaks


def test_a_step_whose_length_now_and_then_depends_on_far_values():
    def step(u):
        return pinned(5, 5, 3, nu=0.2 + 0.1 * (u[30] > 1.15) + 0.1 * (u[40] > 1.15) * u[20])(u)

    assert excused(step, 60).conserves is None


def test_rounding_that_would_hide_a_leak():
    cannot_tell(excused(pinned(1e20, 1e20, source=1e-3), 30), "Set `around`")
    assert excused(lambda u: backward_euler(1.0, 30, h=(1, 1), ambient=1e20)(u), 30).stable is None


@pytest.mark.slow
def test_stiff_substeps_lose_mass_to_rounding_alone():
    assert bd.audit(lambda u: backward_euler(1234.567, 20, 20)(u)[0], np.ones(20)).conserves
    report = bd.audit(lambda u: backward_euler(33554431.7, 20, 5)(u)[0], np.ones(20))
    cannot_tell(report, "audit a shorter step")
    assert report.leak > 1e-9


def test_a_lagged_flux_is_mass_in_transit():
    def step(state):
        u, flux = state[:-1], state[-1]
        new = u + 0.3 * np.diff(np.diff(u) * (np.arange(19) != 9), prepend=0, append=0)
        new[9] -= 0.002 * 50 * (u[9] - u[10])
        new[10] += 0.002 * flux
        return np.append(new, 50 * (u[9] - u[10]))

    sizes = np.append(np.full(20, 0.05), 0)
    for open_ends in (False, True):
        report = bd.audit(step, sizes, open_ends=open_ends)
        assert (report.conserves, report.leaks) == (False, [])
        assert "mass in transit" in str(report)
        np.testing.assert_allclose(report.conserved_sizes[-1], 0.002 * 0.05, rtol=1e-9)  # a fit to O(1) numbers
        assert bd.audit(step, report.conserved_sizes, open_ends=open_ends).conserves


def test_a_wrong_inflow_is_traced_to_its_end():
    step = backward_euler(2.0, 30, h=(0.5, 0), ambient=2)
    assert bd.audit(step, np.ones(30), reports_inflow=True, open_ends=True).conserves
    assert bd.audit(lambda u: (step(u)[0], (step(u)[1], 0)), np.ones(30), reports_inflow=True).conserves
    report = bd.audit(lambda u: (step(u)[0], 0.5 * (2 - u[0])), np.ones(30), reports_inflow=True)
    assert (report.conserves, report.leaks) == (False, [0])


def test_the_sizes_that_fit_a_reported_inflow():
    sizes = np.where(np.arange(30) == 12, 0.5, 1) * 1e-3

    def step(u):
        fluxes = -2e-4 * np.diff(u, prepend=3, append=u[-1])
        return u - np.diff(fluxes) / sizes, fluxes[0]

    report = bd.audit(step, np.full(30, 1e-3), reports_inflow=True)
    np.testing.assert_allclose(report.conserved_sizes, sizes, rtol=1e-9)


def test_the_size_of_the_leak():
    report = bd.audit(lambda u: 0.9975 * u, np.linspace(1, 2, 10), around=300)
    assert (report.leak, report.growth) == (pytest.approx(0.0025), pytest.approx(0.9975))
    assert "by up to 0.0025 of itself" in str(report) and "by up to 0.9975." in str(report)


@pytest.mark.parametrize("n", [20, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("nu", [0.3, 0.5, 0.50001, 0.6])
def test_the_growth_is_the_spectral_radius(nu, n):
    report = excused(pinned(0, 0, nu=nu), n)
    true = abs(1 - 4 * nu * np.sin(np.pi * np.arange(1, n - 1) / (2 * (n - 1))) ** 2).max()
    assert report.growth == pytest.approx(true, abs=1e-9 if n == 20 else 1e-4)  # differences; Arnoldi's method
    assert report.stable is bool(true <= 1)


@pytest.mark.slow
def test_a_slow_growth_in_a_nonlinear_step():
    def step(u):
        return 1.00002 * (u + np.diff(0.1 * np.diff(u**3), prepend=0, append=0))

    assert bd.audit(step, np.ones(20)).stable is False


@pytest.mark.slow
def test_a_leak_that_depends_on_many_cells_says_so():
    report = bd.audit(lambda u: backward_euler(2.0, 40, 9, h=(0, 0.1))(u)[0], np.ones(40))
    assert 39 in report.leaks and "The leak depends on the values at" in str(report)


def closed(nu):
    return lambda u: u + np.diff(nu * np.diff(u), prepend=0, append=0)


@pytest.mark.slow
@pytest.mark.parametrize("n", [10, 20, 40])
def test_a_clip_at_around_does_not_hide_an_instability(n):
    assert bd.audit(lambda u: np.clip(closed(0.6)(u), 0, 1), np.ones(n)).stable is not True
    assert bd.audit(lambda u: np.clip(closed(0.4)(u), 0, 1), np.ones(n)).stable


@pytest.mark.slow
def test_a_step_control_is_no_instability():
    report = bd.audit(lambda u: solve_ivp(lambda t, y: closed(1)(y) - y, (0, 3), u).y[:, -1], np.ones(40))
    assert report.conserves and report.stable is None and "step control" in str(report)


def test_a_wide_stencil_behind_two_fixed_nodes():
    def step(u, kept=1.0):
        u[2:-2] += 0.2 * np.diff(u[:-3] - 15 * u[1:-2] + 15 * u[2:-1] - u[3:]) / 12
        return u * np.where(np.arange(30) == 15, kept, 1)

    assert excused(step, 30).conserves
    assert excused(lambda u: step(u, 0.999), 30).leaks == [15]


@pytest.mark.parametrize("nu", [1e4, 1e5, 1e6])
def test_stiff_ends_magnify_the_rounding(nu):
    half = backward_euler(nu / 2, 20, h=(nu, nu), ambient=np.array([300, 150]))
    assert excused(lambda u: 2 * half(u)[0] - u, 20).conserves is not False  # Crank-Nicolson


def test_substeps_that_barely_reach_the_inner_cells():
    dx = np.geomspace(1, 1000, 8)
    gaps = np.diff(np.cumsum(dx) - dx / 2, prepend=0, append=dx.sum())

    def step(u):
        for _ in range(10):
            u = u + 0.1 * np.diff(np.diff(u, prepend=1, append=0.5) / gaps) / dx
        return u

    assert bd.audit(step, dx, open_ends=True).conserves is not False


def test_single_precision():
    sizes = np.geomspace(1, 1e4, 20)

    def leaky(u):
        return (u + (closed(0.3)(u) - u + 0.01 * (u[3] - u[4]) * (np.arange(20) == 4)) / sizes).astype(np.float32)

    cannot_tell(bd.audit(leaky, sizes), "double precision")
    fed = bd.audit(
        lambda u: ((closed(0.3)(u) + 1e17 * (sizes == 1)).astype(np.float32), 1e17), sizes**0, reports_inflow=True
    )
    assert fed.conserves is None


def test_ghost_cells_that_are_filled_after_the_update():
    def step(u):
        u[1:-1] += 0.3 * np.diff(u, 2)
        u[0], u[-1] = u[1], u[-2]

    cannot_tell(bd.audit(step, np.pad(np.ones(20), 1)), "from its second step on")


def test_a_leak_that_levels_the_values_is_not_put_down_to_the_start():
    assert bd.audit(lambda u: np.full(21, u[:10].mean()), np.append(np.ones(20), 0)).conserves is False


def test_the_history_of_a_two_step_method_is_mass_in_transit():
    solve = backward_euler(2.0, 30)
    report = bd.audit(lambda u: np.append(solve((4 * u[:30] - u[30:]) / 3)[0], u[:30]), np.repeat([1, 0], 30))
    assert report.leaks == [] and "in transit" in str(report)
    np.testing.assert_allclose(report.conserved_sizes, np.repeat([1, -1 / 3], 30), rtol=1e-9)


def test_an_inflow_with_the_wrong_sign():
    step = backward_euler(2.0, 30, h=(0.5, 1), ambient=2)
    report = bd.audit(lambda u: (step(u)[0], -step(u)[1]), np.ones(30), reports_inflow=True)
    assert (report.conserves, report.leaks) == (False, [0, 29])


def works_on_a_copy(u):
    new = u.copy()
    new[1:-1] += 0.4 * np.diff(u, 2)


def sums_up(total):
    return lambda u: (u, total.append(1) or len(total))


@pytest.mark.parametrize(
    ("step", "options", "message"),
    [
        (works_on_a_copy, {}, "returned nothing and changed nothing"),
        (lambda u: (u[:4], u[4:]), {}, "got 2 parts of unequal length. Return the values of all layers as one flat"),
        (lambda u: (u, 0.0), {}, "give reports_inflow=True"),
        (np.copy, {"reports_inflow": True}, r"must return \(u, entered\)"),
        (lambda u: (u[:5], u[5:]), {"reports_inflow": True}, r"must return \(u, entered\)"),
        (lambda u: (u, np.nan), {"reports_inflow": True}, "a finite inflow"),
        (sums_up([]), {"reports_inflow": True}, "Start that sum from 0"),
        (np.copy, {"reports_inflow": "yes"}, "True or False"),
    ],
)
def test_a_step_that_cannot_be_audited(step, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.audit(step, np.ones(10), **options)


@pytest.mark.slow
def test_a_long_grid_is_not_called_once_for_each_cell():
    calls = []
    report = bd.audit(lambda u: calls.append(0) or 0.99 * u, np.ones(30_000))
    assert (report.conserves, len(report.leaks)) == (False, 30_000)
    assert len(calls) < 10_000


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed % 7 > 0)) for seed in range(len(KINDS))]
)
@pytest.mark.parametrize("faulty", [False, True])
def test_seeded_families(seed, faulty):
    case = drawn(seed, faulty)
    report = audited(case, reports_inflow=True)
    assert (report.conserves, report.stable) == (not faulty, case.is_stable)
    may_not_tell = case.ends != "closed" and case.method != "explicit" and (faulty or case.method != "implicit")
    assert audited(case, reports_inflow=False).conserves in [not faulty] + [None] * may_not_tell
