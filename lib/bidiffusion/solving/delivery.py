"""Explicit steps read an end only at their start. This finds out how much of it they would miss."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..model.courses import Course
from ..model.ends import Neumann
from ..model.problem import Problem
from ..stepping.stepper import equal_steps
from ..support.accuracy import warn
from ..support.arrays import Array

_MOST_MISSED = 1e-4  # of what an end delivers
_MOST_MISTIMED = 5e-3  # the same, where a jump is seen but counts up to a step late


def may_be_missed(problem: Problem, courses: list[Course], dt: float) -> bool:
    """In each step they are off by at most Δt times the rise and fall within it."""
    return any(dt * course.variation > _MOST_MISSED * delivered for course, delivered in _varying(problem, courses))


def warn_of_missed_events(problem: Problem, courses: list[Course], saved: Array, dt: float) -> None:
    """Of what comes and goes within a step, and of jumps that count too late. A smooth change is no event."""
    for course, delivered in _varying(problem, courses):
        if dt * course.variation <= _MOST_MISSED * delivered:
            continue
        middles = (course.knots[:-1] + course.knots[1:]) / 2
        starts, stops = _steps_at(np.append(course.knots[1:-1], middles), saved, dt)
        edges = np.union1d(starts, stops)
        true = course.integrals(edges)[edges.searchsorted(starts)]
        taken, by_its_end = course.at(starts) * (stops - starts), course.at(stops) * (stops - starts)
        passed_over = abs(true - np.clip(true, np.minimum(taken, by_its_end), np.maximum(taken, by_its_end)))
        mistimed = abs(true - taken) * np.isin(starts, _steps_at(course.jumps, saved, dt)[0])
        if passed_over.sum() > _MOST_MISSED * delivered or mistimed.sum() > _MOST_MISTIMED * delivered:
            missed = np.maximum(passed_over, mistimed)
            warn(
                f"{course.name} changes within the explicit steps of {(stops - starts).max():.3g}, which read it only at their start. They "
                f"get {100 * missed.sum() / delivered:.3g}% of what it delivers wrong, as near "
                f't = {starts[np.argmax(missed > missed.max() / 2)]:.6g}. Use method="implicit", or a shorter step.'
            )


def _varying(problem: Problem, courses: list[Course]) -> Iterator[tuple[Course, float]]:
    """Each end that varies, and what it delivers. A value counts from where it starts, as its zero means nothing."""
    for end, course in zip(problem.ends.values(), courses):
        if course.varies:
            at_rest = 0.0 if isinstance(end, Neumann) else course.at(np.zeros(1)).item()
            yield course, max(course.mean_distance(at_rest) * course.horizon, 1e-300)


def _steps_at(times: Array, saved: Array, longest: float) -> tuple[Array, Array]:
    """The start and the stop of each step that holds one of the times."""
    edges = np.append(0.0, saved)
    counts, dts = np.transpose([equal_steps(stop - start, longest) for start, stop in pairwise(edges.tolist())])
    leg = np.minimum(edges.searchsorted(times, "right"), len(saved)) - 1
    before = np.minimum((times - edges[leg]) // dts[leg], counts[leg] - 1)
    starts, first = np.unique(edges[leg] + before * dts[leg], return_index=True)
    return starts, np.minimum(starts + dts[leg[first]], edges[leg[first] + 1])
