"""What a reader does in JupyterLab: change a cell, run it, and run the others in any order."""

import json
import random
import re

import pandas as pd
import pytest
from kernels import contents

pytestmark = pytest.mark.slow
PARAMETERS, SET_UP, SOLVE = "output_dir = ", "run = ", "solutions = "
FIGURE, RECORD, COMPARE, SAVE = "run.figure(", "run.record(", "run.compare()", "run.save()"
ASIDE = "This check is for the notebook's stored values"


@pytest.fixture(autouse=True)
def the_clone_is_untouched(checkout):
    before = contents(checkout)
    yield
    assert contents(checkout) == before


def saved(checkout, text):
    """The folder that was named last, which must lie beside the notebook, and its label."""
    folder = checkout / "notebooks" / re.findall(r"Saved in (runs/[\w-]+):", text)[-1]
    (record,) = folder.glob("data/provenance/*.json")
    return folder, json.loads(record.read_text())


def test_the_papers_own_runs_go_beside_the_notebook_even_if_the_clone_is_named(opened, checkout):
    notebook = opened("03")
    folder, label = saved(checkout, notebook.run_all())
    assert (label["at_paper"], label["parameters"]["cells"]) == (True, 100)
    assert (folder / "figures/fig4_six_couplings.png").exists()
    for place in ("..", "../data", "../figures/mine"):
        notebook.execute(f"output_dir = {place!r}")
        assert saved(checkout, notebook.run(SAVE))[0] == folder
    notebook.execute("output_dir = 'mine'")
    assert "Saved in mine:" in notebook.run(SAVE)
    assert (checkout / "notebooks/mine/data/mass_fig4.csv").exists()


def test_a_new_figure_is_never_saved_with_an_old_table(opened, checkout):
    notebook = opened("03")
    papers, _ = saved(checkout, notebook.run_all())
    notebook.edit("D=given.D_minus", "D=0.2")
    notebook.run(SOLVE, FIGURE)
    assert 'Run the cell with run.record("fig4", ...) again' in notebook.attempt(SAVE).error
    assert list(papers.parent.iterdir()) == [papers]

    folder, label = saved(checkout, notebook.run(RECORD, SAVE))
    assert folder != papers
    assert (label["at_paper"], label["parameters"]["D_minus"]) == (False, 0.2)
    assert "D=0.2" in label["runs"]["figures/fig4_six_couplings.png"]["giles"]["layers"][0]
    assert "D=0.2" in (folder / label["cells"]).read_text(encoding="utf-8")
    assert not (folder / "data/claims").exists()

    notebook.edit("D=0.2", "D=0.3")
    notebook.run(SOLVE, RECORD)
    assert 'Run the cell with run.figure("fig4_six_couplings", ...) again' in notebook.attempt(SAVE).error


def test_results_keep_the_label_of_their_runs_when_the_parameters_move_on(opened, checkout):
    notebook = opened("03")
    notebook.run_all()
    notebook.edit("cells = 100", "cells = 200")
    text = notebook.run_all(but=SOLVE)
    assert "The runs were made with cells = 100" in text
    assert "run the cell with bd.solve again" in text
    assert saved(checkout, text)[1]["parameters"]["cells"] == 100

    text = notebook.run(SOLVE, FIGURE, RECORD, COMPARE, SAVE)
    assert "The runs were made" not in text
    folder, label = saved(checkout, text)
    assert (label["at_paper"], label["parameters"]["cells"]) == (False, 200)
    giles = pd.read_csv(folder / "data/mass_fig4.csv", index_col="case")["mass_error"]["giles"]
    assert giles == pytest.approx(-0.00193938 / 2, rel=0.01)  # the leak is of first order in Δx


def test_runs_that_were_left_behind_are_named(opened):
    notebook = opened("06")
    notebook.edit("cells = 100_000", "cells = 200")
    assert "were made with" not in notebook.run_all()
    notebook.edit("cells = 200", "cells = 400")
    text = notebook.run(PARAMETERS, SOLVE, '"fig7_step_data"', 'run.record("fig7",', SAVE)
    assert 'The runs in run.record("fig7_one_sided", ...) were made with cells = 200' in text


def test_cells_can_be_run_again_in_any_order(opened, checkout):
    notebook = opened("03")
    first, _ = saved(checkout, notebook.run_all())
    notebook.run(PARAMETERS, SOLVE, SET_UP, SET_UP, COMPARE)
    assert notebook.execute("print(t_end, steps, H)").text == "0.12 None [1.0, 0.1]\n"
    for cell in random.Random(0).choices(notebook.cells, k=30):
        assert notebook.execute(cell).error == ""
    assert saved(checkout, notebook.run(SET_UP, SAVE))[0] == first
    notebook.edit("steps = None", "steps = 7")
    assert saved(checkout, notebook.run_all())[1]["parameters"]["steps"] == 7


def test_a_cell_that_was_left_out_is_named(opened):
    notebook = opened("03")
    assert "Run the parameters cell first" in notebook.attempt(SET_UP).error
    notebook.run(PARAMETERS, SET_UP)
    assert "starts with this line first:\n    given = run.parameters" in notebook.attempt(FIGURE).text
    assert 'Run the cell with run.record("fig4", ...) first' in notebook.attempt(COMPARE).error
    assert "Run the cells with run.figure and run.record first" in notebook.attempt(SAVE).error
    assert notebook.execute("never_set").text == ""


def test_so_is_one_that_a_sweep_needs(opened):
    notebook = opened("14")
    notebook.run(PARAMETERS, SET_UP)
    assert "patch is set by another cell" in notebook.attempt("bd.sweep(").text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("bd.Layer(0.5, D=given.D_plus)]", "bd.Layer(0.5, D=given.D_plus), bd.Layer(0.25, D=0.5)]"),
        (", bd.Layer(0.5, D=given.D_plus)]", "]"),
        ('"giles": bd.Giles(),', '"partition": bd.Partition(2), "mine": bd.Flux(lambda u, v: u * u - v),'),
        ("couplings=coupling,", "couplings=coupling, left=bd.Dirichlet(3), right=bd.Robin(2, 0),"),
    ],
    ids=["a third layer", "one layer", "other couplings", "open ends"],
)
def test_another_problem_in_the_solve_cell_works(opened, checkout, old, new):
    notebook = opened("03")
    notebook.edit(old, new)
    text = notebook.run_all()
    assert "These aren't the paper's runs" in text
    assert saved(checkout, text)[1]["at_paper"] is False


def test_the_figure_and_the_table_take_any_problem(opened, checkout):
    notebook = opened("03")
    notebook.run(PARAMETERS, SET_UP, SOLVE)
    calls = {
        "D = varying, 1": "[bd.Layer(0.5, D=lambda u: 1 + u), layers[1]], initial=1), bd.FiniteVolume(20), t_end=0.1",
        "(elements, ": "layers, couplings=bd.HeatFlux(lambda t: 1 + t), initial=[1, 0]), t_end=0.1",
        "steady, ": "layers, initial=[1, 0]), scheme, t_end=float('inf')",
        "T = 0.1": "layers, initial=[1, 0], start=-0.5), scheme, t_end=0.1",
    }
    for caption, call in calls.items():
        assert not notebook.execute(f"solutions = dict(mine=bd.solve(bd.Problem({call}))").error
        saved(checkout, notebook.run(FIGURE, "interface_table", RECORD, "giles = ", COMPARE, SAVE))
        notebook.execute("drawn = figures.comparison('', solutions, figures.WHOLE)")
        assert caption in notebook.execute("print(drawn.get_suptitle())").text
    assert notebook.execute("print(drawn.axes[0].get_xlim()[0] < -0.5)").text == "True\n"

    notebook.execute("solutions['other'] = bd.solve(solutions['mine'].problem, scheme, t_end=0.2)")
    assert "T = " not in notebook.execute("print(figures.comparison('', solutions, zoom).get_suptitle())").text


def test_a_reused_folder_never_mixes_two_runs(opened, checkout):
    first, second = opened("03"), opened("03")
    for notebook, cells in ((first, 20), (second, 400)):
        notebook.edit("cells = 100", f"cells = {cells}")
        notebook.edit("output_dir = None", "output_dir = 'mine'")
    first.run_all()
    before = contents(checkout / "notebooks/mine")
    assert "by the formula" in second.run(PARAMETERS, SET_UP, SOLVE, RECORD, "giles = ")
    assert "Run the cell that makes it" in second.attempt(SAVE).error
    assert contents(checkout / "notebooks/mine") == before
    assert "Saved in mine" in second.run(FIGURE, SAVE)


def test_a_cell_that_starts_like_papermills_has_no_effect(opened):
    notebook = opened("03")
    notebook.cells.insert(1, "# Parameters\nmine = 3")
    notebook.run_all()


@pytest.mark.parametrize(
    ("number", "old", "new", "figure"),
    [
        ("00", "bd.Giles()", "bd.HeatFlux(1)", "ours_00_the_result"),
        ("01", '    "partition (2.8), θ = 3": bd.Partition(3),\n', "", "ours_01_couplings"),
        ("10", '["fig6"]["heat_1"]', '["fig4"]["giles"]', "ours_10_round_off"),
        ("12", "D=1, capacity=capacity)", "D=0.5, capacity=capacity)", "ours_12_stability"),
        ("13", "change[m] *= 2", "change[m] *= 1", "ours_13_audit"),
    ],
)
def test_an_edited_example_gives_its_own_result_and_its_checks_step_aside(opened, checkout, number, old, new, figure):
    notebook = opened(number)
    notebook.edit(old, new)
    text = notebook.run_all()
    assert ASIDE in text
    folder, label = saved(checkout, text)
    assert label["at_paper"] is False
    assert new.strip() in (folder / label["cells"]).read_text(encoding="utf-8")
    name = f"data/curves/{figure}.csv"
    assert (folder / name).read_bytes() != (checkout / name).read_bytes()


def test_there_is_a_cell_for_ones_own_step(opened):
    notebook = opened("13")
    assert "The step conserves mass" in notebook.run(PARAMETERS, SET_UP, "def my_step")
    notebook.edit('mode="edge"', 'mode="reflect"')
    assert "It leaks at indices 0, 39" in notebook.run("def my_step")
    notebook.edit("my_sizes = np.full(40, 1 / 40)", "n = 100\nmy_sizes = np.full(n, 1 / n)")
    notebook.run_all()
    notebook.run('run.figure("ours_13_audit"')


def test_the_verdict_reads_the_clones_tables(opened, checkout):
    text = opened("09").run_all()
    assert "47 reproduce, 5 are misprints and 0 disagree" in text
    assert (saved(checkout, text)[0] / "data/ledger.csv").exists()


def test_neither_the_bar_nor_the_compile_notice_is_red(opened, tmp_path_factory):
    notebook = opened("14", NUMBA_CACHE_DIR=str(tmp_path_factory.mktemp("empty")))
    notebook.run(PARAMETERS, SET_UP)
    notebook.execute("bd.support.frontend._PATIENCE = 0")
    assert "solving:" in notebook.run("cooling = ")  # which fails on anything in stderr
    text, stderr, error, _ = notebook.execute("bd.solve(cooling.problem, bd.FiniteVolume(30), steps=10);")
    assert "compiling for this machine" in text and not stderr and not error
