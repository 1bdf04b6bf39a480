import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from samples import EPS, GRIDS, MEMBRANE, ON_A_COARSE_GRID, STEP, one_layer, two_layers

import bidiffusion as bd
from bidiffusion.results import interpolation


@pytest.fixture(params=GRIDS)
def solution(request):
    return bd.solve(two_layers(bd.HeatFlux(2), STEP, left=bd.Robin(3, 2)), request.param(20), times=[0.05, 0.1], nu=0.4)


def test_face_values_obey_the_coupling_and_the_ends(solution):
    jump = solution.at(0.5, side="left") - solution.at(0.5, side="right")
    expected = [3 * (2 - solution.at(0)), 2 * jump, 0]
    np.testing.assert_allclose(solution.flux([0, 0.5, 1]), expected, rtol=0, atol=32 * EPS)


def test_numbers_give_numbers_and_arrays_broadcast(solution):
    assert isinstance(solution.at(0.2), float)
    table = solution.at([0.2, 0.7, 0.9], solution.t[:, None])
    assert table[0].tolist() == [1, 0.06, 0.06]
    assert table[1, 2] == solution.at(0.9, 0.05)


def test_the_tables(solution):
    assert list(solution.mass) == ["layer_0", "layer_1", "total", "in_left", "in_right", "error"]
    assert solution.mass.index.tolist() == [0, 0.05, 0.1]
    assert solution.mass["error"].iloc[-1] == solution.mass_error
    np.testing.assert_allclose(solution.mass.iloc[0], [0.5, 0.03, 0.53, 0, 0, 0], rtol=2 * EPS)
    frame = solution.to_frame()
    assert list(frame) == ["t", "layer", "x", "u"]
    np.testing.assert_array_equal(frame.query("t == 0.1 and layer == 1")["u"], solution.u[1])


def test_no_line_is_drawn_across_a_jump(solution):
    x = solution.plot(Figure().subplots()).lines[-1].get_xdata()
    (gap,) = np.flatnonzero(np.isnan(x))
    assert x[gap - 1] == x[gap + 1] == 0.5


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda solution: solution.at(1.01), "from 0 to 1, got 1.01"),
        (lambda solution: solution.flux(-0.1), "from 0 to 1, got -0.1"),
        (lambda solution: solution.at(np.nan), "x must be finite"),
        (lambda solution: solution.at(0.2, 0.07), "must be a saved time, got 0.07"),
        (lambda solution: solution.at(0.5), 'Give side="left" or side="right"'),
        (lambda solution: solution.at(0.5, side="Left"), 'Did you mean "left"'),
    ],
)
def test_bad_questions(solution, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(solution)


def test_an_x_at_an_interface_up_to_rounding_is_at_the_interface():
    problem = bd.Problem(
        [bd.Layer(length, D=1) for length in (0.1, 0.2, 0.4)], couplings=bd.HeatFlux(0), initial=[1, 2, 3]
    )
    for solution in (bd.solve(problem, bd.Nodal(14), t_end=1), bd.exact(problem)):
        sides = [solution.at(x, 1, side) for x in (0.3, 0.1 + 0.2) for side in ("left", "right")]
        assert [*sides, solution.at(0.1 + 0.2 + 0.4, 1)] == [2, 3, 2, 3, 3]


def test_what_a_notebook_shows():
    assert repr(bd.solve(one_layer(), bd.Nodal(10), steps=5)).startswith(
        "Solution at t = 0.02: 10 cells (Nodal), 5 explicit"
    )
    assert bd.HeatFlux(2)._repr_markdown_() == r"`HeatFlux(H=2)`: $J = H\,(u - \theta v)$"


def test_at_equilibrium_an_interface_has_one_value():
    problem = two_layers(bd.HeatFlux(1), [1, 0])
    for solution in (bd.solve(problem, bd.FiniteVolume(20), t_end=20), bd.exact(problem)):
        assert solution.at(0.5, 20) == pytest.approx(0.5, abs=1e-7)


def test_a_small_jump_on_large_values_is_a_jump():
    with pytest.raises(ValueError, match="from 300.0001 to 300\\. Give side"):
        bd.solve(two_layers(bd.HeatFlux(0), [300.0001, 300]), bd.Nodal(4), steps=1).at(0.5)


@ON_A_COARSE_GRID
def test_a_table_of_all_times_takes_one_pass_a_layer(monkeypatch):
    solution = bd.solve(two_layers(bd.HeatFlux(1), STEP), bd.FiniteVolume(10), times=np.linspace(0, 1, 500))
    x, passes, plain = np.linspace(0, 1, 100), [], interpolation.values
    monkeypatch.setattr(interpolation, "values", lambda *arguments: passes.append(1) or plain(*arguments))
    table = solution.at(x, solution.t[:, None])
    assert len(passes) == 2
    np.testing.assert_array_equal(table[::99], [solution.at(x, t) for t in solution.t[::99]])


def test_a_solution_is_read_only_and_can_be_pickled():
    solution = bd.solve(two_layers(MEMBRANE, STEP), bd.FiniteVolume(10), t_end=1, method="implicit")
    assert not solution.u[0].flags.writeable
    assert pickle.loads(pickle.dumps(solution)).mass.equals(solution.mass)


def test_a_map_has_each_layer_on_its_own_and_one_scale():
    solution = bd.solve(two_layers(bd.Partition(3), STEP), times=[0.1, 0.2, 0.6])
    ax = solution.plot(Figure().subplots(), kind="map")
    left, right = ax.collections
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xlim(), ax.get_ylim()) == ("t", "x", (0, 0.6), (0, 1))
    assert left.norm is right.norm
    assert left.get_coordinates()[0, :, 0].tolist() == pytest.approx([0, 0.05, 0.15, 0.4, 0.6])
    beside = [solution.at(0.5, solution.t, side) for side in ("left", "right")]
    assert np.array([left.get_array()[-1], right.get_array()[0]]) == pytest.approx(np.array(beside), abs=0.01)


def test_a_map_needs_times_and_a_plot_a_known_kind():
    steady = bd.solve(two_layers(bd.Partition(3)), t_end=np.inf)
    assert steady.plot(Figure().subplots()).lines[-1].get_label() == "t = inf"
    with pytest.raises(ValueError, match="A map needs finite times"):
        steady.plot(kind="map")
    with pytest.raises(ValueError, match='Did you mean "map"'):
        steady.plot(kind="maps")


def test_each_saved_time_finds_its_own_row_however_near_the_next():
    times = [0.5, np.nextafter(0.5, 1), np.nextafter(np.nextafter(0.5, 1), 1)]
    solution = bd.solve(one_layer(), bd.Nodal(10), times=times, nu=0.4)
    assert solution._rows(solution.t).tolist() == [0, 1, 2, 3]


def test_dates_as_times_get_a_remedy():
    with pytest.raises(TypeError, match=r"got the date 2025-01-01.*total_seconds"):
        bd.solve(one_layer(), times=np.array(["2025-01-01", "2025-01-02"], dtype="datetime64[D]"))
