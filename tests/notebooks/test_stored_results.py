"""What nbval can't see: whether the stored tables, figures and outputs are those of a run."""

import re
import shutil

import nbformat
import numpy as np
import pandas as pd
import pytest
from samples import CHECKOUT

from bidiffusion.command.plan import notebooks

INPUTS = ("published", "measured")
TABLES = sorted(
    path.relative_to(CHECKOUT).as_posix() for path in CHECKOUT.glob("data/**/*.csv") if path.parent.name not in INPUTS
)
WITH_NO_GRID = ("wall_by_month", "permeation_fit", "ours_16_months", "ours_17_fit", "ours_17_time_lag")
WITH_NO_GRID += ("capsule", "calcium", "ours_18_capsule", "ours_18_radiation", "ours_18_front")
WITH_NO_GRID += ("ours_19_rise", "ours_19_pools")
WITH_NO_GRID += ("liner", "phase_change_board", "ours_21_breakthrough", "ours_22_room")
WITH_NO_GRID += ("own_wall", "own_release", "own_plates", "own_sweep", "three_dimensions", "ours_23_field")
WITH_NO_GRID += ("ours_14_wall", "ours_14_release", "ours_14_plates", "ours_14_sweep")


def assert_same_table(stored, fresh):
    """Never by bytes: `cos` differs in its last bit from system to system."""
    old, new = (pd.read_csv(path) for path in (stored, fresh))
    numbers = old.select_dtypes(float).columns
    pd.testing.assert_frame_equal(old.drop(columns=numbers), new.drop(columns=numbers))
    if "initial_mass" in old:  # the tolerance of the printed numbers
        assert (old[numbers] - new[numbers]).abs().le(4e-15 * old["initial_mass"], axis=0).all(axis=None)
    elif stored.name == "ledger.csv":
        np.testing.assert_allclose(new[numbers], old[numbers], rtol=0, atol=4e-15 * 40)  # no C(0) is above 40
    elif "accuracy" in stored.name:  # errors down to 1e-8, from references that are good to 1e-11
        np.testing.assert_allclose(new[numbers], old[numbers], rtol=2e-3)
    elif stored.stem in WITH_NO_GRID:  # a last bit may change the steps, and so the result within the tolerance
        assert old.isna().equals(new.isna())  # where the pen lifts at a jump
        assert not (old[numbers] - new[numbers]).abs().gt(2e-4 * old[numbers].abs().max()).any(axis=None)
    else:  # last bits, added up over many steps
        np.testing.assert_allclose(new[numbers], old[numbers], rtol=1e-9, atol=1e-12)


def assert_was_run(path):
    """nbval passes a notebook whose outputs have been stripped."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert cells[-1].outputs[0].text.startswith("Saved: ")
    for cell in cells:
        assert all(output.output_type != "error" and output.get("name") != "stderr" for output in cell.outputs)
        assert "steps aside" not in str(cell.outputs)
        draws = re.search(r"(?m)^(run\.figure|show)\(", cell.source)
        assert not draws or any("image/png" in each.get("data", ()) for each in cell.outputs)


@pytest.fixture
def rerun(request, fresh_results):
    if not set(notebooks()) <= {item.path.stem for item in request.session.items}:
        pytest.skip("needs all notebooks in the same run, as `make test` has them")
    return fresh_results


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_a_stored_table_is_what_its_notebook_computes(name, rerun):
    assert_same_table(CHECKOUT / name, rerun / name)


@pytest.mark.slow
def test_the_stored_files_are_those_that_the_notebooks_write(rerun):
    def names(folder):
        paths = [*folder.glob("figures/*"), *folder.glob("data/**/*.*")]
        return {path.relative_to(folder) for path in paths if path.parent.name not in INPUTS}

    assert names(CHECKOUT) == names(rerun)


@pytest.mark.parametrize("name", notebooks())
def test_a_notebook_is_stored_with_its_outputs(name):
    assert_was_run(notebooks()[name])


def test_a_notebook_without_outputs_is_caught(tmp_path):
    notebook = nbformat.read(notebooks()["03_six_couplings"], 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    nbformat.write(notebook, tmp_path / "stripped.ipynb")
    with pytest.raises(AssertionError):
        assert_was_run(tmp_path / "stripped.ipynb")


@pytest.mark.parametrize(
    ("name", "column", "change"), [("mass_fig6.csv", "final_mass", 1e-14), ("curves/fig4_six_couplings.csv", "y", 1e-8)]
)
def test_a_stale_table_is_caught(tmp_path, name, column, change):
    stored = CHECKOUT / "data" / name
    stale = shutil.copy(stored, tmp_path / stored.name)
    assert_same_table(stale, stored)
    table = pd.read_csv(stale)
    table.loc[3, column] += change
    table.to_csv(stale, index=False)
    with pytest.raises(AssertionError):
        assert_same_table(stale, stored)
