"""A stack of layers as an electrical ladder, in the Laplace domain.

With φ = Θ u, where Θ is the product of the θ to the left, every interface is a plain resistance. The transform of
c φₜ = k φₓₓ is solved exactly on each segment of length L. With q = √(s/D), the segment acts on its two nodes as

    a ──┬── k q / sinh(qL) ──┬── b          and feeds a with ∫ c φ₀ sinh(q(L − x)) / sinh(qL) dx,
        y                    y              and b with the mirror image.        y = k q tanh(qL/2)

All that lies to one side of a node sums up to a port (a, b, c), which says: a × flux towards the node = c − b φ.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Array

# Talbot's contour, with the constants of Weideman (SIAM J. Numer. Anal. 44, 2006). The lower half mirrors the upper.
_POINTS = 28
_ANGLES = (np.arange(_POINTS // 2) + 0.5) * 2 * np.pi / _POINTS
CONTOUR = _POINTS * (0.5017 * _ANGLES / np.tan(0.6407 * _ANGLES) - 0.6122 + 0.2645j * _ANGLES)  # s t
_TANGENT = 0.5017 / np.tan(0.6407 * _ANGLES) - 0.5017 * 0.6407 * _ANGLES / np.sin(0.6407 * _ANGLES) ** 2 + 0.2645j

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(24)
_FRACTIONS = (_GAUSS + 1) / 2
_CHUNK = 2048  # segments at once, to bound the memory

Port = tuple[Any, Any, Any]


class Segment(NamedTuple):
    series: Any
    shunt: Any
    near_source: Any
    far_source: Any

    def mirrored(self) -> "Segment":
        return Segment(self.series, self.shunt, self.far_source, self.near_source)


def inverse(transform: Any, t: float) -> Array:
    """The function of time whose transform has these values at s = CONTOUR / t, along the last axis."""
    return 2 / t * (transform @ (np.exp(CONTOUR) * _TANGENT)).imag


def segments(nodes: Array, k: float, c: float, initial: Callable[[Array], Array], t: float) -> list[Segment]:
    q = np.sqrt(CONTOUR / t * c / k)
    found: list[Segment] = []
    for first in range(0, len(nodes) - 1, _CHUNK):
        part = nodes[first : first + _CHUNK + 1]
        lengths = np.diff(part)[:, None]
        amounts = initial((part[:-1, None] + lengths * _FRACTIONS).ravel()).reshape(len(lengths), -1)
        amounts = (amounts * c * lengths * _GAUSS_WEIGHTS / 2)[:, None, :]
        # sinh and tanh in terms of decaying exponentials, which neither overflow nor cancel
        z = lengths * q
        decay, twice_sinh = np.exp(-z), -np.expm1(-2 * z)
        share = -np.exp(-z[..., None] * _FRACTIONS) * np.expm1(-2 * z[..., None] * _FRACTIONS[::-1])
        sources = [(each * amounts).sum(axis=2) / twice_sinh for each in (share, share[..., ::-1])]
        found += map(Segment, 2 * k * q * decay / twice_sinh, -k * q * np.expm1(-z) / (1 + decay), *sources)
    return found


def ports(end: Port, ladder: Iterable[Segment | None]) -> Any:
    """What lies behind each node, from an end onwards. None stands for perfect contact. Nothing is subtracted."""
    a, b, c = (np.broadcast_to(each, CONTOUR.shape) for each in end)
    found, one = [(a, b, c)], np.ones(CONTOUR.shape)
    for segment in ladder:
        if segment is not None:
            b, c = b + a * segment.shunt, c + a * segment.near_source
            passed = segment.series / (a * segment.series + b)
            a, b, c = one, segment.shunt + passed * b, segment.far_source + passed * c
        found.append((a, b, c))
    return np.array(found)


def meet(left: Port, right: Port) -> tuple[Any, Any]:
    """φ and the flux to the right, at a node between two ports."""
    (a, b, c), (a_right, b_right, c_right) = left, right
    determinant = a * b_right + a_right * b
    return (a * c_right + a_right * c) / determinant, (c * b_right - c_right * b) / determinant
