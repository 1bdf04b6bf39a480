"""The examples in the docs run, and print what their comments say."""

import doctest
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from samples import CHECKOUT

import bidiffusion as bd
from bidiffusion.paper import ledger, parameters

PAGES = sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")])
IMPORTS = "import numpy as np\nimport bidiffusion as bd\n"
KNOWN_TYPES = """
from typing import assert_type
problem = bd.Problem(bd.Layer(1, D=1), initial=0)
def half(now: bd.Moment) -> float:
    return assert_type(now.at(0), float) - 0.5
assert_type(bd.solve(problem, t_end=1, until=half).at(0.5), float)
assert_type(bd.solve(problem, t_end=1).flux([0, 1]), np.typing.NDArray[np.float64])
assert_type(bd.solve(bd.System({"a": problem}), t_end=1), dict[str, bd.Solution])
assert_type(bd.audit(lambda u: u, [1, 2]), bd.AuditReport)
bd.HeatFlux("strong")  # type: ignore[arg-type]
bd.Problem(problem.layers, initial=0, geometry="cube")  # type: ignore[arg-type]
"""


def read(name):
    return (CHECKOUT / name).read_text(encoding="utf-8")


def examples(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", read(page), re.DOTALL))


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in read(page)], ids=lambda page: page.name)
def test_examples(page, capsys):
    code = examples(page)
    exec(code, {"__name__": "__main__"})
    expected = re.findall(r"^print\(.*\)  # (.*)", code, re.MULTILINE)
    for line, comment in zip(capsys.readouterr().out.splitlines(), expected, strict=True):
        assert line == comment


@pytest.mark.parametrize("page", [*PAGES, *sorted(CHECKOUT.glob("notebooks/*.ipynb"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+)(?:#[\w-]+)?\)", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_and_parameter_is_documented():
    assert sorted(re.findall(r":: bidiffusion\.(\w+)", read("docs/reference.md"))) == sorted(bd.__all__)
    declared = {name for each in parameters.DECLARED.values() for name in each}
    assert [name for name in declared if f"`{name}`" not in read("docs/batch.md")] == []


def test_the_readme_gives_the_verdict_of_the_tables():
    summary = ledger.summary(ledger.ledger(ledger.stored_tables(CHECKOUT), ledger.printed_values()))
    assert summary.removeprefix("Of ") in read("README.md")


def test_the_conda_environment_has_the_dependencies_and_no_others():
    conda = [each for each in yaml.safe_load(read("environment.yml"))["dependencies"] if isinstance(each, str)]
    project = tomllib.loads(read("pyproject.toml"))["project"]
    needed = [each for each in project["dependencies"] if ";" not in each]  # conda knows what is built for a machine
    needed += [*project["optional-dependencies"]["lab"], "pip", "python=3.12"]
    assert sorted(conda) == sorted(each.replace("matplotlib", "matplotlib-base") for each in needed)


@pytest.mark.slow
def test_a_users_mypy_passes_on_the_examples_and_knows_the_types(tmp_path):
    for page in PAGES:
        (tmp_path / f"{page.stem.replace('-', '_')}_page.py").write_text(examples(page), encoding="utf-8")
    for name in bd.__all__:
        source = "".join(each.source for each in doctest.DocTestParser().get_examples(getattr(bd, name).__doc__))
        (tmp_path / f"of_{name}.py").write_text(IMPORTS + source, encoding="utf-8")
    (tmp_path / "known.py").write_text(IMPORTS + KNOWN_TYPES, encoding="utf-8")
    options = ["--ignore-missing-imports", "--warn-unused-ignores"]
    result = subprocess.run([sys.executable, "-m", "mypy", *options, "."], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_python_that_make_is_given_reaches_uv():
    command = ["make", "--dry-run", "reproduce", "test", "PYTHON=python3.14"]
    lines = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True).stdout.splitlines()
    assert ['--python "python3.14"' in line for line in lines if "uv run" in line] == [True, True]
