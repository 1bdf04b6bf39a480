"""What the command accepts and refuses, before anything runs."""

import re

import pytest

from bidiffusion.command import cli, runner
from bidiffusion.companion import files


@pytest.fixture
def reproduce(monkeypatch, tmp_path, capsys):
    """Returns the parameters that each notebook would get, or the message of a refusal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)

    def call(*words):
        jobs = {}
        monkeypatch.setattr(runner, "run", lambda source, values, folder: jobs.update({source.stem[:2]: values}))
        status = cli.main(["reproduce", *words])
        assert status == (0 if jobs else 2)
        return jobs or capsys.readouterr().err

    return call


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *(("cells", text, 10_000) for text in ("1e4", "1.0e4", "10_000", " 10000 ", "'1E4'", "[1e4]")),
        *(("paper_rounding", text, False) for text in ("false", "False", "no", "0")),
        *(("H", text, [2.0, -0.5]) for text in ("[2, -0.5]", "[2,-.5,]", "2, −0.5", "(2, -5e-1)")),
        ("H", "3", [3.0]),
        ("psi", "-1e-7", -1e-7),
        ("initial", "Step", "step"),
    ],
)
def test_values_as_people_type_them(reproduce, name, text, value):
    assert reproduce("3", "-p", name, text) == {"03": {name: value}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_yaml_file_as_people_save_it(reproduce, tmp_path, encoding):
    text = "# größer\r\ncells: 0200  # not octal\r\nt_end: 1e-4\r\nH:\r\n  - 1.0e1\r\n  - 2\r\n"
    text += "paper_rounding: false\r\nnu: 0.1"
    (tmp_path / "my.yaml").write_bytes(text.encode(encoding))
    expected = {"cells": 200, "t_end": 1e-4, "H": [10, 2], "paper_rounding": False, "nu": 0.2}
    assert reproduce("03_six_couplings.ipynb", "-f", "my.yaml", "-p", "nu", "0.2") == {"03": expected}


def test_a_parameter_goes_to_the_notebooks_that_have_it(reproduce):
    assert reproduce("09", "03", "08", "-p", "D_plus", "2") == {"03": {"D_plus": 2}, "08": {}, "09": {}}
    assert reproduce("03", "08", "-p", "cells", "50") == {"03": {"cells": 50}, "08": {"cells": [50]}}


def test_the_paper_comes_first_and_then_its_verdict(reproduce, checkout, capsys):
    assert list(reproduce()) == [f"{number:02}" for number in range(24)]
    text = capsys.readouterr().out
    assert text.index("09_verdict") < text.index("47 reproduce, 5 are misprints") < text.index("10_round_off")
    assert list(reproduce("--paper")) == [f"{number:02}" for number in range(10)]
    assert capsys.readouterr().out.endswith("47 reproduce, 5 are misprints and 0 disagree.\n")


@pytest.mark.parametrize("given", ["03 -p nu 0.6", "06 -p H 1000 -p cells 100", "08 -p nu [0.4,0.7] -p cells [9,20]"])
def test_an_unstable_step_is_refused_with_a_remedy_that_works(reproduce, given):
    message = reproduce(*given.split())
    assert "method" not in message
    stable = re.search(r"is unstable.*Use nu <= (.*)\.", message)[1]
    words = re.sub(r" -p nu \S+", "", given).split()
    assert isinstance(reproduce(*words, "-p", "nu", stable), dict)
    assert "is unstable" in reproduce(*words, "-p", "nu", str(1.01 * float(stable)))


def test_a_failure_after_saving_says_which_files_are_new(monkeypatch, tmp_path, capsys):
    def saves_and_fails(source, values, folder):
        files.replace(folder, {"data/audit.csv": b"new"})
        raise runner.NotebookFailed("failed")

    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    monkeypatch.setattr(runner, "run", saves_and_fails)
    assert cli.main(["reproduce", "13", "--output", str(tmp_path)]) == 1
    message = capsys.readouterr().err
    assert "These files are new, and the others are as they were: data/audit.csv" in message
    assert "untouched" not in message


@pytest.mark.parametrize("given", [("cells", "1e2"), ("steps", "3000"), ("t_end", "0.12")])
def test_the_papers_own_values_are_no_change(reproduce, given):
    assert reproduce("03", "-p", *given) == {"03": {}}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("03_six_coupling", 'Did you mean "03_six_couplings"'),
        ("42", "Choose from 00_start_here"),
        ("03 -p cels 5", 'Did you mean "cells"'),
        ("03 -p d_plus 5", 'Did you mean "D_plus"'),
        ("08 -p H 5", 'None of the chosen notebooks has the parameter "H"'),
        ("03 -p nu 0,4", "comma could be a decimal mark"),
        ("08 -p cells 1,000", "comma could be"),
        ("03 -p cells 10.5", "whole number"),
        ("03 -p cells [10,20]", "one number here"),
        ("03 -p nu -1", "nu must be positive"),
        ("03 -p nu nan", "nu must be finite"),
        ("03 -p initial cosin", 'Did you mean "cosine"'),
        ("03 -p paper_rounding maybe", "true or false"),
        ("03 -p steps 5 -p t_end 1", "not both"),
        ("03 -p H 1 -p H 2", "must be set once"),
        ("03 -p H [1,1]", "each once"),
        ("08 -p steps [1,2]", "each of the 3 grids"),
        ("03 -p cells open('made','w')", "must be"),
        ("11 --paper", "--paper runs the paper's notebooks"),
        ("03 -p t_end 1e12", "Lower cells, or t_end or steps"),
        ("03 -p cells 1e13 -p steps 1", "must fit in memory"),
        ("03 -p beta -1", "denominator"),
        ("03 -f absent.yaml", "can't be read"),
    ],
)
def test_refusals(reproduce, tmp_path, words, message):
    assert message in reproduce(*words.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# cells: 200", "sets nothing"),
        ("cells:200", "space after the colon"),
        ("cells: [200", "line 1"),
        ("nu: 0,4", "comma could be"),
        ("cells: 1\ncells: 2", "must be set once"),
        ("cells: {a: 1}", "nested"),
        ("cells: !!python/object/apply:os.mkdir [made]", "must be a number"),
    ],
)
def test_refused_files(reproduce, tmp_path, text, message):
    (tmp_path / "my.yaml").write_text(text)
    assert message in reproduce("03", "-f", "my.yaml")
    assert [path.name for path in tmp_path.iterdir()] == ["my.yaml"]


def test_an_output_that_is_a_file(reproduce, tmp_path):
    (tmp_path / "taken").touch()
    assert "must go to a folder" in reproduce("03", "--output", "taken/inside")
