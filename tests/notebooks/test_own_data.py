"""Notebooks 16 and 17 on a reader's own file, through the command and papermill. Bad inputs stop before any work."""

import json

import numpy as np
import pandas as pd
import pytest
from kernels import contents, finish, start

from bidiffusion.command import plan


@pytest.mark.parametrize(
    ("notebook", "given", "message"),
    [
        ("16", {"weather_file": "nowhere.csv"}, "nowhere.csv can't be read: No such file"),
        ("16", {"air_column": "air"}, 'Did you mean "air_C"'),
        ("16", {"thicknesses": "[0.1, 0.2]"}, "got 2 thicknesses, 3 conductivities, 3 capacities"),
        ("17", {"thickness": "0"}, "thickness must be positive"),
        ("16", {"weather_file": "~mine"}, "~mine can't be read"),
        ("18", {"emissivity": "98"}, "emissivity must be at most 1"),
        ("23", {"patch_sides": "3"}, "patch_sides must be under membrane_side"),
        ("21", {"depths": "[1, 2, 3]"}, "got 3 depths, 2 hydraulic_conductivities"),
        ("21", {"porosities": "[35, 30]"}, "porosities must be at most 1"),
        ("21", {"limit": "5"}, "limit must be below 1"),
        ("22", {"melting_range": "0"}, "melting_range must be positive"),
    ],
)
def test_the_command_refuses_bad_inputs_before_any_work(tmp_path, notebook, given, message):
    with pytest.raises(ValueError, match=message):
        plan.plan([notebook], given, str(tmp_path))


def own_results(checkout, line):
    before = contents(checkout)
    finish(start(checkout, line))
    assert contents(checkout) == before
    (folder,) = (checkout / "runs").iterdir()
    (record,) = folder.glob("data/provenance/*")
    assert not json.loads(record.read_text())["at_paper"]
    return folder / "data"


@pytest.mark.slow
def test_another_wall_in_other_weather(checkout):
    pd.DataFrame({"h": [700, 800, 900, 960], "T": [25, 25, 5, 5]}).to_csv(checkout / "cold.csv", index=False)
    line = "bidiffusion reproduce 16 -p weather_file cold.csv -p hour_column h -p air_column T -p room 25"
    line += " -p h_outside 20 -p h_inside 5"
    data = own_results(checkout, line + " -p thicknesses 0.05 -p conductivities 0.04 -p capacities 3e4")
    months, U = pd.read_csv(data / "wall_by_month.csv", index_col="month"), 1 / (1 / 20 + 0.05 / 0.04 + 1 / 5)
    assert months.index.tolist() == ["Jan", "Feb"]
    assert months.loc["Jan"].tolist() == pytest.approx([0, 0], abs=1e-9)  # February begins with hour 744
    assert months.loc["Feb", "from U alone"] == pytest.approx(U * 20 * (50 + 60) / 1000, rel=1e-12)
    assert months.loc["Feb", "loss"] == pytest.approx(months.loc["Feb", "from U alone"], rel=0.005)  # it stores little


@pytest.mark.slow
def test_another_curve_through_plain_papermill(checkout):
    t, n = np.linspace(5, 400, 30), np.arange(1, 50)[:, None]
    flux = -3 * (1 + 2 * ((-1.0) ** n * np.exp(-0.01 * (n * np.pi / 2) ** 2 * t)).sum(axis=0))  # of either sign
    pd.DataFrame({"t_s": t, "J": flux}).to_csv(checkout / "mine.csv", index=False)
    line = "papermill notebooks/17_fit_measured_data.ipynb out.ipynb -p curve_file mine.csv -p flux_column J"
    fit = pd.read_csv(own_results(checkout, line + " -p thickness 2") / "permeation_fit.csv").iloc[0]
    assert [fit["D"], fit["J"]] == pytest.approx([0.01, -3], rel=2e-4)  # twice the tolerance of the solves


@pytest.mark.slow
def test_odd_names_and_a_foreign_kernel_do_not_disturb_the_command(checkout, monkeypatch):
    spec = checkout / "jupyter/kernels/python3/kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["no-such-python"], "display_name": "Other", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(checkout / "jupyter"))
    shipped = pd.read_csv(checkout / "data/measured/co2_permeation.csv")[::10]
    shipped.set_axis(["-1", "$J_$"], axis=1).to_csv(checkout / "~a", index=False)
    finish(
        start(checkout, "bidiffusion reproduce 17 -p curve_file ~a -p time_column -1 -p flux_column $J_$ --output ~b")
    )
    fit = pd.read_csv(checkout / "~b/data/permeation_fit.csv").iloc[0]
    assert fit["D"] == pytest.approx(2.27e-7, rel=0.02)  # from a tenth of the points
