"""The model of notebook 19, against SciPy on a grid of nodes."""

import numpy as np
import pandas as pd
import pytest
from samples import CHECKOUT
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.sparse import csc_matrix

pytestmark = pytest.mark.slow
B, S = 25, 100


def membrane(E, c, psi):
    channel = psi * (E - 1.497 * c) / (1.1949e-4 + 1.1556e-7 * E + 1.1444e-7 * c)
    return channel + 0.02 * (E - c) - 40 * c**2 / (0.2**2 + c**2)


def diffusion(u, D, length, left=0.0, right=0.0):
    """With these fluxes to the right at its two end nodes, which have half cells."""
    dx = length / (len(u) - 1)
    return -np.diff(np.r_[left, -D * np.diff(u) / dx, right]) / np.r_[dx / 2, [dx] * (len(u) - 2), dx / 2]


def by_scipy(times, nodes):
    """The free calcium at the membrane and at the far end, and the amount in the ER."""

    def rates(_, state, psi):
        E, c, mobile, immobile = state.reshape(4, nodes)
        J = membrane(E[-1], c[0], psi)
        first, second = 100 * (c * (B - mobile) - mobile), 100 * (c * (S - immobile) - 10 * immobile)
        free = diffusion(c, 220, 5, left=J) - first - second
        return np.r_[diffusion(E, 110, 1, right=J), free, diffusion(mobile, 30, 5) + first, second]

    rest = brentq(lambda c: membrane(500, c, 0), 0, 1)
    state, states = np.repeat([500, rest, B * rest / (1 + rest), S * rest / (10 + rest)], nodes), {}
    pattern = np.kron(np.ones((4, 4)), sum(np.eye(nodes, k=k) for k in (-1, 0, 1)))
    pattern[nodes - 1, nodes] = pattern[nodes, nodes - 1] = 1
    for start, stop, psi in ((0, 0.2, 0), (0.2, 0.3, 1e-4), (0.3, times[-1], 0)):
        options = {
            "args": (psi,),
            "rtol": 1e-8,
            "atol": 1e-10,
            "jac_sparsity": csc_matrix(pattern),
            "dense_output": True,
        }
        leg = solve_ivp(rates, (start, stop), state, "BDF", **options)
        states |= {t: leg.sol(t).reshape(4, nodes) for t in times if start <= t <= stop}
        state = leg.y[:, -1]
    return np.array([[states[t][1, 0], states[t][1, -1], np.trapezoid(states[t][0]) / (nodes - 1)] for t in times]).T


def test_the_stored_curves_are_scipys():
    """Another test holds that the stored curves are what the notebook computes."""
    rise, pools = (pd.read_csv(CHECKOUT / f"data/curves/ours_19_{name}.csv") for name in ("rise", "pools"))
    near, far = (rise[(rise["curve"] == "both") & (rise["panel"] == panel)] for panel in (0, 1))
    store = pools[pools["curve"] == "in the ER"]
    times, lost = 0.2 + near["x"].to_numpy(), store["y"].to_numpy()  # the first figure counts from the opening
    asked = np.unique(np.append(times, store["x"]).round(12))
    coarse, fine = (by_scipy(asked, nodes) for nodes in (201, 401))
    known = fine + (fine - coarse) / 3
    at_membrane, at_far_end = known[:2, asked.searchsorted(times.round(12))]
    in_store = known[2, asked.searchsorted(store["x"].round(12))]

    assert abs(near["y"] - at_membrane).max() < 1e-4 * np.ptp(at_membrane)  # the tolerance
    assert abs(far["y"] - at_far_end).max() < 1e-4 * np.ptp(at_membrane)
    assert abs(lost - (in_store - 500)).max() < 1e-4 * abs(lost).max()
