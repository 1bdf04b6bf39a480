"""An example that a reader has changed gives its own answer: no cell goes on with a number of the stored one."""

import ast
import re

import numpy as np
import pytest

pytestmark = pytest.mark.slow
ASIDE = "This check is for the notebook's stored values"


def value(notebook, expression):
    return ast.literal_eval(notebook.execute(f"print({expression})").text)


def test_a_title_has_the_time_of_its_runs(opened):
    notebook = opened("01")
    notebook.edit("t_end=0.5", "t_end=0.01")
    notebook.run_all()
    assert "t = 0.01" in value(notebook, "repr(title)")


@pytest.mark.parametrize("between", ["273, 373", "1e-20, 2e-20"])
def test_what_conserves_does_not_depend_on_the_units(opened, between):
    notebook = opened("02")
    notebook.edit("uniform(0.5, 1.5,", f"uniform({between},")
    notebook.edit("bd.Neumann(2)", "bd.Neumann(3)")
    assert ASIDE not in notebook.run_all()
    assert value(notebook, "table['nodal'].tolist()") == [False, True, False, True, True, False]


def test_the_checks_of_the_schemes_step_aside_for_other_layers(opened):
    notebook = opened("02")
    notebook.edit("bd.Layer(0.5, D=0.1), bd.Layer(0.5, D=1.0)", "bd.Layer(0.5, D=0.3), bd.Layer(0.5, D=1.0)")
    assert ASIDE in notebook.run_all()


@pytest.mark.parametrize(
    ("number", "edits"),
    [
        ("03", {"bd.Nodal(given.cells,": "bd.Nodal(60,", "bd.Layer(0.5, D=given.D_minus)": "bd.Layer(1, D=0.1)"}),
        ("07", {"FiniteVolume(given.cells,": "FiniteVolume(400,", 'initial = "step"': 'initial = "cosine"'}),
        ("08", {"for grid in given.grids": "for grid in given.grids[:1]", "settings.arch": "settings.cosine"}),
    ],
)
def test_a_leaks_formula_follows_the_grid_and_the_data(opened, number, edits):
    notebook = opened(number)
    for old, new in edits.items():
        notebook.edit(old, new)
    assert "by the formula" in notebook.run_all()


def test_round_off_is_predicted_for_another_nu_and_named_after_its_runs(opened):
    notebook = opened("10")
    notebook.edit("nu, two_layers = 0.4,", "nu, two_layers = 0.3,")
    notebook.edit('["fig6"]["heat_1"]', '["fig4"]["heat_1"]')
    text = notebook.run("output_dir = ", "run = ", "def defect", "def both_forms", "one = ", "errors = ")
    predicted, measured = map(float, re.search(r"predicted (\S+), measured (\S+)", text).groups())
    assert predicted == pytest.approx(measured, rel=0.3, abs=0)  # 3000 steps leave some chance in the drift
    assert value(notebook, "list(errors['case'].unique())") == ["2 layers, 100 cells", "1 layer, 1,000 cells"]


def test_orders_on_grids_that_do_not_double_and_in_other_units(opened):
    notebook = opened("11")
    notebook.edit("(50, 100, 200, 400, 800, 1600)", "(50, 300, 100)")
    notebook.edit("settings.cosine(2 * x)", "1e6 * settings.cosine(2 * x)")
    notebook.run("output_dir = ", "run = ", "schemes = ", "def refine", "def one_layer", "def judge")
    for scheme, conserves, order in (("nodal, central", True, 2), ("nodal, one-sided", False, 1)):
        found = value(
            notebook, f"orders.loc[{scheme!r}, 'closed end'][['conserves', 'order_L2']].to_numpy(float).tolist()"
        )
        assert found == [conserves, pytest.approx(order, abs=0.1)]


def test_the_stability_limits_keep_their_axes_on_another_grid(opened):
    notebook = opened("12")
    notebook.edit('"nodal, central": bd.Nodal(100)', '"nodal, central": bd.Nodal(200)')
    notebook.edit("initial=stability.rough), bd.Nodal(100)", "initial=stability.rough), bd.Nodal([50, 100])")
    text = notebook.run_all()
    assert "above H = 152.5" in text  # half the Δx, twice the H
    assert value(notebook, "float(with_heat[8]['nu'])") == pytest.approx(0.3496, abs=1e-4)  # as stored, at H Δx/D = 1
    assert value(notebook, "float(with_contact[8]['value'])") == pytest.approx(0.5)  # equal capacities, half the Δx


@pytest.mark.parametrize(("end", "surface"), [("outside", 1 / 25), ("bd.Robin(2, -5)", 1 / 2), ("bd.Dirichlet(-5)", 0)])
def test_another_wall_gives_its_own_u_value(opened, end, surface):
    notebook = opened("14")
    notebook.edit("bd.Layer(0.10, conductivity=0.72,", "bd.Layer(0.60, conductivity=1.8,")
    notebook.edit("left=outside", f"left={end}")
    by_hand = 1 / (surface + 0.60 / 1.8 + 0.18 + 0.08 / 0.04 + 0.015 / 0.5 + 1 / 8)
    text = notebook.run("output_dir = ", "run = ", "cooling = ", "per_kelvin = ", "resistances = ")
    assert f"U = {by_hand:.4g} W" in text
    assert ASIDE not in text


def test_a_pipe_has_a_u_value_and_a_layer_with_no_capacity_is_refused(opened):
    notebook = opened("14")
    notebook.edit("initial=20, left=outside", "geometry='cylinder', start=0.1, initial=20, left=outside")
    radii = np.array([0.1, 0.2, 0.28, 0.295])
    per_radian = 1 / (25 * 0.1) + np.diff(np.log(radii)) @ [1 / 0.72, 1 / 0.04, 1 / 0.5] + 0.18 / 0.2 + 1 / (8 * 0.295)
    assert f"U = {1 / per_radian / 0.295:.4g} W" in notebook.run(
        "output_dir = ", "run = ", "cooling = ", "per_kelvin = "
    )
    notebook.edit("conductivity=0.5, capacity=1300 * 1000", "D=4e-7")
    assert "each layer needs its capacity" in notebook.attempt("cooling = ").error


def test_an_uptake_is_a_negative_release(opened):
    notebook = opened("14")
    notebook.edit("right=bd.Dirichlet(0)", "right=bd.Dirichlet(50)")
    notebook.run_all()
    in_a_day = value(notebook, f"{notebook.cell('.assign(released')}['released'].iloc[-1]")
    assert in_a_day == pytest.approx(-1.472, abs=1e-3)
    assert value(notebook, "curves.loc[50, 5]") == pytest.approx(in_a_day, rel=1e-4)  # other steps, the same problem


def test_a_rate_that_has_died_away_does_not_blame_the_grid(opened):
    notebook = opened("14")
    notebook.edit("bd.Layer(50e-6, D=1e-11)", "bd.Layer(50e-6, D=1e-10)")
    text = notebook.run("output_dir = ", "run = ", "patch = ", "off_by = ")
    assert float(re.search(r"off by (\S+)", text)[1]) < 1e-3
