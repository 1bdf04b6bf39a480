"""Input past a stated limit is refused before any work."""

import tracemalloc

import numpy as np
import pytest
from samples import CHECKOUT, one_layer

import bidiffusion as bd
from bidiffusion.support.checks import LIMITS

MANY_TIMES = np.linspace(0, 1, 10**7)
RIPPLE = bd.Table([0, 5e-4], [0, 1], between="hold", period=1e-3)


def fed_by(inflow, t_end=3600, **options):
    return bd.solve(one_layer(left=bd.Neumann(inflow)), t_end=t_end, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.System({f"s{index}": one_layer() for index in range(101)}), "100 species, got 101"),
        (lambda: bd.solve(one_layer(), times=MANY_TIMES), "1,000,000 saved times"),
        (lambda: bd.solve(one_layer(), times=range(10**12)), "1,000,000 saved times"),
        (lambda: fed_by(RIPPLE), "1,000,000 breakpoints of one function, got 7,"),
        (lambda: fed_by(RIPPLE, 1e30), "1,000,000 breakpoints"),
        (lambda: fed_by(RIPPLE, scheme=bd.Nodal(10), dt=1e-3), "1,000,000 breakpoints"),
        (lambda: fed_by(lambda t: RIPPLE(t)), "1,000,000 breakpoints"),
        (lambda: fed_by(lambda t: 1.0 if t % 1e-3 < 5e-4 else 0.0), "1,000,000 breakpoints"),
        (lambda: fed_by(lambda t: np.sin(1e4 * t)), "1,000,000 breakpoints"),
        (lambda: fed_by(0, 1, scheme=bd.FiniteVolume(10), dt=1e-12, method="implicit"), "10,000,000 implicit steps"),
        (lambda: fed_by(0, scheme=bd.FiniteVolume(10**8)), "10,000,000 cells of all species for implicit steps"),
        (lambda: fed_by(0, scheme=bd.Nodal(10**8), method="implicit"), "10,000,000 cells"),
        (lambda: bd.solve(one_layer(), bd.Nodal(10**12), steps=1), "1,000,000,000 cells"),
    ],
)
def test_it_is_refused_with_next_to_no_memory(call, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            call()
        assert tracemalloc.get_traced_memory()[1] < 30e6  # an array of what was asked for would take 60 MB or more
    finally:
        tracemalloc.stop()


def test_the_docs_state_the_limits():
    page = (CHECKOUT / "docs/library.md").read_text(encoding="utf-8")
    assert [what for what, most in LIMITS.items() if f"| {what} | {most:,} |" not in page] == []
