"""Explicit steps read an end only at their start. This finds out how much of it they would miss."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.courses import Course
from ..model.ends import Neumann
from ..model.problem import Problem
from ..support.accuracy import warn
from ..support.arrays import Array

_MOST_MISSED = 1e-4  # of what an end delivers
_MOST_MISREAD = 5e-3  # the same, where an event is seen, but counts for too long or too short


def may_be_missed(problem: Problem, courses: list[Course], dt: float) -> bool:
    """In each step they are off by at most Δt times the rise and fall within it."""
    return any(dt * course.variation > _MOST_MISSED * delivered for course, delivered in _varying(problem, courses))


class Watch:
    """Follows the explicit steps that meet an event at one end, to warn of what they miss."""

    def __init__(self, course: Course, delivered: float) -> None:
        self._course, self._delivered = course, delivered
        self._marks = np.union1d(course.knots[1:-1], (course.knots[:-1] + course.knots[1:]) / 2)
        self._steps = [np.empty((0, 2))]  # the start and the stop of each

    def note(self, start: float, stop: float, steps: int) -> None:
        """A block of equal steps."""
        marks = self._marks[self._marks.searchsorted(start, "left") : self._marks.searchsorted(stop, "right")]
        if steps and len(marks):
            times = np.linspace(start, stop, steps + 1)
            self._steps.append(np.column_stack([times[:-1], times[1:]])[_holding(marks, times[:-1], times[1:])])

    def warn_of_misses(self) -> None:
        course, (starts, stops) = self._course, np.concatenate(self._steps).T
        if not len(starts):
            return
        edges = np.union1d(starts, stops)
        true = course.integrals(edges)[edges.searchsorted(starts)]
        taken, by_its_end = course.at(starts) * (stops - starts), course.at(stops) * (stops - starts)
        passed_over = abs(true - np.clip(true, np.minimum(taken, by_its_end), np.maximum(taken, by_its_end)))
        # A steady rise is only read half a step late, which is the method's own error. The trapezoid rule tells.
        unsteady = np.minimum(abs(true - taken), abs(true - (taken + by_its_end) / 2))
        misread = np.where(_holding(course.jumps, starts, stops), abs(true - taken), unsteady)
        missed = np.maximum(passed_over, misread) / self._delivered
        if passed_over.sum() > _MOST_MISSED * self._delivered or missed.sum() > _MOST_MISREAD:
            worst = np.argmax(missed > missed.max() / 2)
            warn(
                f"{course.name} changes within the explicit steps of {stops[worst] - starts[worst]:.3g}, which read it "
                f"only at their start. They get {100 * missed.sum():.3g}% of what it delivers wrong, as near "
                f't = {starts[worst]:.6g}. Use method="implicit", or a shorter step.'
            )


def watches(problem: Problem, courses: list[Course]) -> list[Watch]:
    return [Watch(course, delivered) for course, delivered in _varying(problem, courses)]


def _varying(problem: Problem, courses: list[Course]) -> Iterator[tuple[Course, float]]:
    """Each end that varies, and what it delivers. A value counts from where it starts, as its zero means nothing."""
    for end, course in zip(problem.ends.values(), courses):
        if course.varies:
            mean = course.mean_distance(0.0) if isinstance(end, Neumann) else course.swing
            yield course, max(mean * course.horizon, 1e-300)


def _holding(marks: Array, starts: Array, stops: Array) -> Any:
    """Which steps have one of these rising times within them, or on an edge."""
    return marks.searchsorted(stops, "right") > marks.searchsorted(starts, "left")
