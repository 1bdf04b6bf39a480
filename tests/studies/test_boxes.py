"""The three-dimensional model of notebook 23, beside closed forms."""

import numpy as np
import pytest

import bidiffusion as bd
from bidiffusion.studies import boxes

LAYERS = [bd.Layer(1, D=1), bd.Layer(1, D=2)]


def cell(channel):
    return bd.Problem(LAYERS, couplings=channel + bd.Membrane(P_l=0, P_p=0, K_d=1), initial=[2, 1], start=-1)


@pytest.mark.slow
def test_a_small_open_patch_has_the_spreading_resistance_of_a_square():
    """A square of side a has the capacitance 0.36679 × 4π a. On each side, a half-space has half of that.

    Walls at a distance lower the resistance by the share 1.41 a/width, as for a disc in a tube.
    """
    side, t, rates, growths = 0.01, 10.0, [], [2, 1.7]
    for growth in growths:
        grid = boxes.around_a_patch(cell(bd.Flux(lambda u, v: 1e7 * (u - v))), width=1, side=side, growth=growth)
        u = grid.solve(t)
        rates.append(-np.log(grid.mean(u, grid.ER) - grid.mean(u, grid.cytosol)) / t)
        assert grid.sizes @ u == pytest.approx(grid.sizes @ grid.start, rel=1e-12)  # round-off, on very uneven cells
    conductance = 2 * np.pi * 0.36679 * side / (1 / 1 + 1 / 2) / (1 - 1.41 * side)
    extrapolated = np.polyfit(np.log(growths) ** 2, rates, 1)[1]
    assert extrapolated == pytest.approx(2 * conductance, rel=0.025)  # the boxes' own resistance alone is 0.8%


def test_a_covered_membrane_is_the_closed_form_in_one_dimension():
    grid = boxes.around_a_patch(cell(bd.Flux(lambda u, v: 3 * (u - v))), width=1, side=1, growth=1.2)
    plain = bd.Problem(LAYERS, couplings=bd.HeatFlux(3), initial=[2, 1], start=-1)
    exact = bd.exact(plain).at(grid.z[1], 0.2, side="right")
    assert abs(grid.solve(0.2)[grid.cytosol] - exact).max() < 1e-3  # second order, with cells of up to 0.17
