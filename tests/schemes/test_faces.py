"""Finite volumes between the user's own faces, and the warning for a grid that is plainly too coarse."""

import pickle
import warnings

import numpy as np
import pytest
from samples import PHYSICAL, STEP, cosine, one_layer, orders, two_layers, values

import bidiffusion as bd


def graded(cells):
    return bd.FiniteVolume(
        faces=np.sort(np.r_[0.5 * np.linspace(0, 1, cells)[:-1] ** 1.5, np.geomspace(0.5, 1, cells)])
    )


@pytest.mark.parametrize("coupling", PHYSICAL, ids=repr)
def test_equal_faces_are_equal_cells(coupling):
    problem = two_layers(coupling, STEP, left=bd.Robin(2, 0.3), right=bd.Dirichlet(1))
    options = {"t_end": 0.1, "dt": 0.01, "method": "implicit"}
    cells = bd.solve(problem, bd.FiniteVolume(32), **options)
    faces, x = bd.solve(problem, bd.FiniteVolume(faces=np.arange(33) / 32), **options), np.linspace(0, 1, 101)
    assert faces.at(x, side="left") == pytest.approx(cells.at(x, side="left"), abs=1e-14)
    assert faces.flux(x, faces.t[:, None]) == pytest.approx(cells.flux(x, cells.t[:, None]), abs=1e-12)
    assert faces.mass.to_numpy() == pytest.approx(cells.mass.to_numpy(), abs=1e-15)


@pytest.mark.slow
def test_graded_cells_are_of_second_order_in_values_and_fluxes():
    problem = two_layers(bd.HeatFlux(2, 0.6), left=bd.Dirichlet(0), right=bd.Robin(3, 1))
    exact, x = bd.exact(problem), np.linspace(0, 1, 1000)
    runs = [bd.solve(problem, graded(cells), t_end=0.1) for cells in (40, 80, 160)]
    assert orders([abs(run.at(x) - exact.at(x, 0.1)).max() for run in runs]).min() > 1.9
    assert orders([abs(run.flux(x) - exact.flux(x, 0.1)).max() for run in runs]).min() > 1.9
    assert max(abs(run.mass_error) for run in runs) < 1e-15


def test_the_ends_and_interfaces_are_added_and_the_start_is_the_averages():
    problem = bd.Problem(
        [bd.Layer(0.1, D=1), bd.Layer(0.2, D=1), bd.Layer(0.7, D=1)], initial=lambda x: 1.0 * (x < 0.4)
    )
    solution = bd.solve(problem, bd.FiniteVolume(faces=[0.3, 0.5]), times=[0])  # 0.1 + 0.2 isn't quite 0.3
    assert np.concatenate(solution.x) == pytest.approx([0.05, 0.2, 0.4, 0.75])
    assert values(solution) == pytest.approx([1, 1, 0.5, 0], abs=1e-15)


@pytest.mark.parametrize("thickness", [1e-12, 1e-20])
def test_a_layer_keeps_its_length_where_x_cannot_hold_its_digits(thickness):
    layers = [bd.Layer(1, D=1), bd.Layer(thickness, D=thickness), bd.Layer(1, D=1)]
    problem = bd.Problem(layers, initial=cosine, left=bd.Dirichlet(1), right=bd.Dirichlet(0))
    assert bd.solve(problem, t_end=np.inf).flux(0) == pytest.approx(1 / 3, rel=1e-14)


def test_a_scheme_is_a_value():
    given = np.array([0.25, 0.5])
    scheme = bd.FiniteVolume(faces=given)
    given[0] = 0.1
    assert scheme == bd.FiniteVolume(faces=(0.25, 0.5)) == pickle.loads(pickle.dumps(scheme))
    assert len({scheme, bd.FiniteVolume(faces=[0.25, 0.5]), bd.FiniteVolume(faces=given), bd.FiniteVolume(2)}) == 3
    assert repr(bd.FiniteVolume(2)) == "FiniteVolume(cells=2, interface='resistance')"


def test_a_step_on_faces_is_an_implicit_one():
    assert bd.solve(one_layer(), graded(5), steps=3, dt=0.5).method == "implicit"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.FiniteVolume(faces=[0.1, 0.3, 0.2]), "faces must rise, got 0.2 after 0.3"),
        (lambda: bd.FiniteVolume(faces=[0.1, 0.1]), "faces must rise"),
        (lambda: bd.FiniteVolume(faces=[0.1, np.nan]), "faces must be finite"),
        (lambda: bd.FiniteVolume(faces=100), "flat list of positions.*FiniteVolume.cells"),
        (lambda: bd.FiniteVolume(), "either cells or faces, got neither"),
        (lambda: bd.FiniteVolume(10, faces=[0.5]), "got both"),
        (lambda: bd.FiniteVolume(faces=[0.5], interface="one-sided"), "equal cells"),
        (lambda: bd.solve(one_layer(), bd.FiniteVolume(faces=[0.5, 1.5]), t_end=1), "from 0 to 1, got 1.5"),
        (lambda: bd.solve(one_layer(), bd.FiniteVolume(faces=[-0.1]), t_end=1), "from 0 to 1, got -0.1"),
        (lambda: bd.solve(one_layer(), graded(5), t_end=1, method="explicit"), "needs equal cells"),
        (lambda: bd.solve(one_layer(), graded(5), t_end=1, arithmetic="weights"), "needs equal cells"),
        (lambda: bd.max_stable_dt(one_layer(), graded(5)), "need equal cells"),
    ],
)
def test_bad_faces_are_refused(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def with_warnings(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return bd.solve(*arguments, **options), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("grid", [bd.FiniteVolume, bd.Nodal, lambda n: bd.FiniteVolume(faces=np.linspace(0, 1, n + 1))])
@pytest.mark.parametrize("cells", [3, 30, 60, 70, 80, 100, 300])
def test_an_uptake_is_right_to_one_percent_or_warns_but_not_both(grid, cells):
    solution, text = with_warnings(one_layer(0, left=bd.Dirichlet(1)), grid(cells), t_end=1e-3, method="implicit")
    error = abs(solution.mass["total"].iloc[-1] / (2 * np.sqrt(1e-3 / np.pi)) - 1)
    assert error > 0.005 and "Use cells under 0.013 wide" in text if text else error < 0.011


def test_the_layer_at_fault_is_named():
    problem = bd.Problem([bd.Layer(1, D=1), bd.Layer(1, D=1e-6), bd.Layer(1, D=1e-6)], initial=[1, 0, 0])
    text = with_warnings(problem, bd.FiniteVolume(300), t_end=1)[1]
    assert ["layer 0" in text, "layer 1" in text, "layer 2" in text] == [False, True, False]


def test_fast_forcing_needs_its_cells_too():
    problem = one_layer(0, left=bd.Dirichlet(lambda t: np.sin(1000 * t)))
    assert "too coarse" in with_warnings(problem, bd.FiniteVolume(20), t_end=0.1)[1]


@pytest.mark.parametrize(
    ("problem", "scheme", "options"),
    [
        (one_layer(0, left=bd.Dirichlet(1)), bd.Nodal(10), {"t_end": 1e-4, "nu": 0.4}),
        (one_layer(0, left=bd.Dirichlet(1)), bd.Nodal(10), {"steps": 1}),
        (one_layer(cosine), bd.FiniteVolume(100), {"t_end": 1e-9}),
        (two_layers(bd.DirichletNeumann()), bd.Nodal(10), {"t_end": 1}),
        (one_layer(lambda x: 1.0 * (x < 0.5)), bd.Nodal(100), {"t_end": 0.1}),
        (one_layer(lambda x: 1.0 * (abs(x - 0.505) < 0.005)), bd.FiniteVolume(100), {"t_end": 0.1}),
    ],
    ids=["a step", "a count", "early but smooth", "smooth data", "a jump on a node", "one whole cell"],
)
def test_these_do_not_warn(problem, scheme, options):
    assert with_warnings(problem, scheme, **options)[1] == ""
