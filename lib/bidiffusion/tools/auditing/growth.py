"""Whether a step amplifies small disturbances."""

import numpy as np

from ...support.arrays import Array
from .probes import Subject, without

_MOST_ITERATIONS = 300
_NUDGE = 1e-3  # of the amplitude of the probes


def growth(subject: Subject, sizes: Array) -> float:
    """The largest factor by which a step surely multiplies some disturbance, by Arnoldi's method.

    Disturbances are measured in the norm of the sizes, in which a diffusion step is symmetric.
    """
    u = subject.centre + 0.01 * subject.ripple()  # off any kink at a level state
    root = np.sqrt(np.where(sizes > 0, sizes, sizes.mean()))
    count = min(subject.cells, _MOST_ITERATIONS)
    basis, matrix, noise = np.zeros((count + 1, subject.cells)), np.zeros((count + 1, count)), 0.0
    start = subject.random.normal(size=subject.cells)
    basis[0] = start / np.linalg.norm(start)
    unmoved = subject(u)
    for done in range(1, count + 1):
        direction = basis[done - 1] / root
        length = _NUDGE / abs(direction / subject.amplitude).max()
        up, down = subject(u + length * direction), subject(u - length * direction)
        image = root * (up - down) / (2 * length)
        noise = max(noise, float(np.linalg.norm(root * (up + down - 2 * unmoved))) / length)
        matrix[:done, done - 1] = basis[:done] @ image
        image = without(basis[:done].T, image)
        matrix[done, done - 1] = rest = np.linalg.norm(image)
        if rest <= 1e-9:
            break
        basis[done] = image / rest
    values, vectors = np.linalg.eig(matrix[:done, :done])
    return float((abs(values) - rest * abs(vectors[-1])).max()) - noise
