"""A solution as a Dataset, and as a film."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import bidiffusion as bd

PROBLEM = bd.Problem([bd.Layer(1, D=1)] * 2, couplings=bd.Partition(3), initial=[3, 0], right=bd.Dirichlet(0))
TIMES = [0.1, 0.2, 0.5]


@pytest.mark.parametrize("scheme", [None, bd.Nodal(100), bd.FiniteVolume(100)])
@pytest.mark.parametrize("duration", [{"times": TIMES}, {"t_end": np.inf}])
def test_a_dataset_has_both_sides_of_a_jump_and_goes_through_netcdf(scheme, duration, tmp_path):
    xr = pytest.importorskip("xarray")
    solution = bd.solve(PROBLEM, scheme, **duration)
    solution.to_xarray().to_netcdf(tmp_path / "u.nc")
    data = xr.load_dataset(tmp_path / "u.nc")
    assert data.identical(solution.to_xarray())
    sides = data["u"].sel(t=solution.t[-1], x=slice(1 - 1e-12, 1 + 1e-12))
    assert sides.values.tolist() == [solution.at(1, side=side) for side in ("left", "right")]
    assert sides["layer"].values.tolist() == [0, 1]
    assert data[list(solution.mass)].to_dataframe().equals(solution.mass)


def test_a_dataset_keeps_the_jump_of_what_is_immobile():
    pytest.importorskip("xarray")
    system = bd.System({"a": PROBLEM, "b": bd.Immobile(lambda x: 1.0 * (x < 0.4))})
    u = bd.solve(system, t_end=1)["b"].to_xarray()["u"].sel(t=1)
    assert u.integrate("x") == pytest.approx(0.4, rel=1e-12)


@pytest.mark.slow
def test_a_film_plays_in_a_notebook_and_saves_as_a_gif(tmp_path):
    film = bd.solve(PROBLEM, times=TIMES).animate()
    film.save(tmp_path / "u.gif")
    with Image.open(tmp_path / "u.gif") as gif:
        assert gif.n_frames == 4
    shown = plt.get_fignums()
    assert film._repr_html_().count("data:image/png") == 4
    assert len(plt.get_fignums()) == len(shown) - 1
