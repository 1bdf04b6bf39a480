"""Notebooks 03 to 08 at other parameters, with their cells run in this process."""

import json
import os

import nbformat
import pandas as pd
import pytest
from matplotlib.figure import Figure

from bidiffusion.command.plan import notebooks
from bidiffusion.paper import claims, parameters

pytestmark = pytest.mark.slow
SMALL = {"cells": 20, "t_end": 0.05}


def run_cells(name, folder, edit=("", ""), **given):
    namespace = {}
    for cell in nbformat.read(notebooks()[name], 4).cells:
        if cell.cell_type == "code":
            exec(cell.source.replace(*edit), namespace)
        if "parameters" in cell.metadata.get("tags", ()):
            namespace |= given | {"output_dir": folder}
    return namespace


def results(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.glob("data/[mi]*.csv"))}


def label(folder):
    (path,) = folder.glob("data/provenance/*.json")
    return json.loads(path.read_text())


@pytest.fixture(autouse=True)
def without_drawing(monkeypatch, tmp_path):
    monkeypatch.setattr(Figure, "savefig", lambda self, buffer, **_: buffer.write(self.get_suptitle().encode()))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", [name for name in parameters.DECLARED if name < "09"])
def test_every_parameter_changes_the_result(name, tmp_path):
    others = {"cells": 21, "t_end": 0.03, "steps": 7, "nu": 0.01, "paper_rounding": False, "initial": "arch", "H": 3}
    base = SMALL | ({"t_end": 50} if name.startswith("08") else {})
    run_cells(name, tmp_path / "base", **base)
    for parameter, value in parameters.paper_values(name).items():
        given = base | {parameter: others[parameter] if parameter in others else 1.25 * value}
        given |= {"t_end": None} if parameter == "steps" else {}
        run_cells(name, tmp_path / parameter, **given)
        assert results(tmp_path / parameter) != results(tmp_path / "base"), parameter
        assert not (tmp_path / parameter / "data/claims").exists()
        record = label(tmp_path / parameter)
        assert record["at_paper"] is False
        assert record["parameters"] == parameters.resolve(name, given), parameter


@pytest.mark.parametrize("given", [{"cells": "2e2"}, {"nu": 0.25}, {"D_plus": 2}])
def test_the_final_time_is_kept_and_the_caption_follows(given, tmp_path):
    solution = run_cells("03_six_couplings", tmp_path, **given)["solutions"]["giles"]
    assert solution.t[-1] == 0.12
    caption = (tmp_path / "figures/fig4_six_couplings.png").read_text()
    assert f"{solution.scheme.cells} cells, {solution.steps:,} steps, T = 0.12" in caption


def test_notebook_08_takes_lists(tmp_path):
    run_cells("08_boundary_conditions", tmp_path, cells="[50, 2e2]", steps=[10, 30])
    cases = pd.read_csv(tmp_path / "data/mass_boundary.csv")["case"]
    assert cases.tolist()[1:3] == ["boundary_50.one_sided", "boundary_2e2.central"]


@pytest.mark.parametrize(
    ("edit", "labelled"),
    [
        (("D=given.D_minus", "D=0.2"), {"D_minus": 0.2}),
        (
            ("settings.INITIAL[given.initial]", "lambda x: 2 - x"),
            {"initial": "the function <lambda>, the function <lambda>"},
        ),
        (('boundary="central"', 'boundary="one-sided"'), {}),
        (("**given.stepping", '**given.stepping | {"nu": 0.2}'), {"nu": 0.2}),
        (("(given.H, given.theta)", "([5, 2], 3)"), {"H": [5, 2], "theta": 3}),
        (('"giles": bd.Giles(),', ""), {}),
    ],
)
def test_an_edited_cell_never_overwrites_the_papers_results(edit, labelled, tmp_path, capsys):
    run_cells("03_six_couplings", tmp_path / "paper")
    before = results(tmp_path / "paper")
    run_cells("03_six_couplings", tmp_path / "paper", edit)
    assert results(tmp_path / "paper") == before
    (own,) = (tmp_path / "runs").iterdir()
    assert results(own) != before
    assert f"Saved in {own}" in capsys.readouterr().out
    assert label(own)["at_paper"] is False
    assert label(own)["parameters"] == parameters.resolve("03_six_couplings", {}) | labelled


@pytest.mark.parametrize(
    "edit",
    [
        ('"Figure 4", solutions,', '"Figure 4", {"giles": solutions["giles"]},'),
        ('figures.comparison("Figure 4", solutions, figures.WHOLE, zoom)', 'solutions["giles"].plot().figure'),
        ('run.figure("fig4_six_couplings", ', "print("),
    ],
    ids=["some of the runs", "one's own", "none"],
)
def test_the_papers_runs_with_another_figure_arent_labelled_as_the_papers(edit, tmp_path):
    run_cells("03_six_couplings", tmp_path, edit)
    assert label(tmp_path)["at_paper"] is False


def test_a_statement_that_stops_holding_stops_the_run(tmp_path, monkeypatch):
    monkeypatch.setitem(claims.OF, "03_six_couplings", lambda runs: [claims.Claim("5.1", "Giles conserves.", False)])
    with pytest.raises(AssertionError, match="not in this run: Giles conserves."):
        run_cells("03_six_couplings", tmp_path)


def test_a_write_that_fails_leaves_every_earlier_file_whole(tmp_path, monkeypatch):
    run_cells("03_six_couplings", tmp_path, cells=20)
    before, write = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}, type(tmp_path).write_bytes

    def full_disk(path, content):
        write(path, content[:10])
        if "mass_fig4" in os.fspath(path):
            raise OSError("No space left on device")

    monkeypatch.setattr(type(tmp_path), "write_bytes", full_disk)
    with pytest.raises(OSError, match="No space"):
        run_cells("03_six_couplings", tmp_path, cells=30)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
