"""The interior update (3.1) of one layer: a plain step, and eight steps in one pass. Both round alike.

    flux form       u + ν (u₊ − u) − ν (u − u₋)
    weights form    ν u₋ + (1 − 2ν) u + ν u₊

The pass holds a block of points in four vectors, dealt out like cards: a has points 0, 4, 8, ..., b has
1, 5, 9, ... and so on. Neighbours then sit in the same lane of the next vector, except between d and a.
A step can't finish the last point of a block, so its result lies one point further left than its input.
"""

from typing import Any

import numpy as np

from ..support.arrays import Array
from .jit import helper
from .vectors import LANES, evens, load, odds, shifted, spread, store, woven_high, woven_low

PASS_STEPS = 8
_BLOCK = 4 * LANES
_LAG = 3 * _BLOCK + PASS_STEPS  # from the block that is being loaded back to the one that is being stored
PADDING = 192  # a pass reads and writes at most this far outside its points


@helper
def plain_step(old: Array, new: Array, first: int, stop: int, nu: float, weights_form: bool) -> None:
    one = np.uint64(1)  # unsigned indices spare numba its test for negative ones
    for i in range(np.uint64(first), np.uint64(max(first, stop))):
        left, centre, right = old[i - one], old[i], old[i + one]
        if weights_form:
            new[i] = nu * left + (1 - 2 * nu) * centre + nu * right
        else:
            new[i] = centre + nu * (right - centre) - nu * (centre - left)


@helper
def _step(block: Any, carry: Any, nu: Any, centre: Any, weights_form: bool) -> Any:
    """One step for one block. `carry` holds what this step needs from the block before."""
    a, b, c, d = block
    if weights_form:
        nu_a, nu_b, nu_c, nu_d = nu * a, nu * b, nu * c, nu * d
        unfinished = nu_c + centre * d
        first = shifted(carry[1], unfinished) + nu_a
        second = shifted(carry[0], nu_d) + centre * a + nu_b
        return (first, second, nu_a + centre * b + nu_c, nu_b + centre * c + nu_d), (nu_d, unfinished)
    z = shifted(carry[0], d)
    za, ab, bc, cd = nu * (a - z), nu * (b - a), nu * (c - b), nu * (d - c)
    return (z + za - shifted(carry[1], cd), a + ab - za, b + bc - ab, c + cd - bc), (d, cd)


@helper
def _two_steps(block: Any, carries: Any, nu: Any, centre: Any, weights_form: bool) -> Any:
    block, first = _step(block, carries[0], nu, centre, weights_form)
    block, second = _step(block, carries[1], nu, centre, weights_form)
    return block, (first, second)


@helper
def _deal(values: Array, at: int) -> Any:
    p, q, r, s = load(values, at), load(values, at + LANES), load(values, at + 2 * LANES), load(values, at + 3 * LANES)
    even, odd, even_on, odd_on = evens(p, q), odds(p, q), evens(r, s), odds(r, s)
    return evens(even, even_on), evens(odd, odd_on), odds(even, even_on), odds(odd, odd_on)


@helper
def _gather(values: Array, at: int, block: Any) -> None:
    a, b, c, d = block
    even, odd, even_on, odd_on = woven_low(a, c), woven_low(b, d), woven_high(a, c), woven_high(b, d)
    store(values, at, woven_low(even, odd))
    store(values, at + LANES, woven_high(even, odd))
    store(values, at + 2 * LANES, woven_low(even_on, odd_on))
    store(values, at + 3 * LANES, woven_high(even_on, odd_on))


@helper
def eight_steps(old: Array, new: Array, first: int, stop: int, number: float, weights_form: bool) -> None:
    """Set new[first:stop] to its values eight steps on. Up to 7 points before and a block after get spoiled."""
    nu, centre = spread(number), spread(1 - 2 * number)
    first -= first % 8  # whole cache lines
    after2 = after4 = after6 = (nu, nu, nu, nu)
    carry2 = carry4 = carry6 = carry8 = ((nu, nu), (nu, nu))
    for at in range(first + PASS_STEPS - _BLOCK, stop + _LAG, _BLOCK):
        # An assembly line: each stage works on an earlier block, so that none waits for another.
        after8, carry8 = _two_steps(after6, carry8, nu, centre, weights_form)
        after6, carry6 = _two_steps(after4, carry6, nu, centre, weights_form)
        after4, carry4 = _two_steps(after2, carry4, nu, centre, weights_form)
        after2, carry2 = _two_steps(_deal(old, at), carry2, nu, centre, weights_form)
        _gather(new, max(at - _LAG, first), after8)  # until the line is full, what is stored gets overwritten
