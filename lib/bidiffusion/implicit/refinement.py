"""The refinement loop of a solve with no scheme, and the one run on a scheme that is given.

The loop splits the elements that leave something unresolved. It then checks the run against one with halved elements
and shorter steps. Their distance is about the error of the first, and that of the second is some share of it.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..model.couplings import HeatFlux
from ..model.curves import shortest_lag
from ..model.equation import Equation
from ..model.system import is_immobile
from ..schemes.elements import HIGHEST_DEGREE, Elements, tails
from ..schemes.semidiscrete import Semidiscrete
from ..support.accuracy import warn
from ..support.arrays import Array
from ..support.frontend import Report
from .controller import USUAL_FOLDS
from .errors import Distance, Readings, Scales, distance, may_have_fronts
from .integrator import WATCHED_FROM, Breakdown, Integrator, NoConvergence
from .run import Run, run

MOST_WORK = 4e7  # over all runs, as `_work` counts it. That is about a minute
MOST_NODES = 100_000  # each counts as the square of the species
MOST_SAVED = 30_000_000  # values, in one run
_MOST_STALLS = 3  # checks in a row that gain nothing
_CHECK = 0.05  # of the tolerance of the first run's steps, for those of the second
_FEW_STEPS = 50  # that it may take for the sake of being others
_PROMISING = 10  # times the aim, for tails that are worth a first check. If all is smooth, the error is far smaller
_NOT_SMOOTH = 3e-3  # a tail above this doesn't yet fall as fast as the degree would have it
_TIGHTEST = 1e-14
_EXPLORING = 1e-4  # the loosest steps for a run that only shows where to split
_SLACK = 0.3, 3.0  # tails, of lines and of polynomials, for the error of a step across a front
_ON_THE_WAY = 0.03, 0.3  # the weight of a mean tail, without and with a sharp front
_LOOSE = 0.01  # for the steps to a steady state that doesn't depend on them
_LOST = 0.01  # of the level, for the error that the steps have carried along

_FIRST, _GROWTH, _REACH = 1.4, 2.0, 20  # in depths. Nothing gets further than the reach
_TAIL = 12  # last depths. What gets that far falls ever faster on its way, so the elements there must not grow
_FEWEST = 5  # elements. With fewer, a nonlinear step costs no less
_FOR_A_FLOW = 32  # elements, at most. On fewer, the wiggles of a shock may blow up
_NARROWEST = 1e-12  # of x, which leaves room for the nodes


class _Trial(NamedTuple):
    run: Run
    scales: Scales
    faces: Array
    tails: Array  # for each element, over its scale
    work: float


class _Answer(NamedTuple):
    run: Run
    distance: Distance
    estimate: float
    rounding: float  # its part in that
    has_a_front: Any


def refine(equation: Equation, times: Array, tolerance: float, report: Report) -> tuple[Run, float]:
    """The best run, and the estimate of its error."""
    runs = _Runs(equation, times, tolerance, report)
    faces, aim, stalls = first_faces(equation), tolerance, 0
    if not len(times):
        return run(Integrator(runs.system(split(faces, 2)), tolerance), times, report), 0.0
    best: _Answer | None = None
    unresolved = 0.0 if equation.is_linear else math.inf  # the largest tail of the last run
    while True:
        try:
            steps = max(aim, min(1e-3 * unresolved, _EXPLORING))
            coarse = runs.on(faces, steps, share=0.25)
            if runs.follow_what_grew_back():
                continue
            if (degree := _degree_for(coarse)) < runs.degree:
                faces, runs.degree = split(_split_tails(coarse, aim), 4 // degree), degree
                continue
            faces, unresolved = _split_tails(coarse, aim), coarse.tails.max()
            if not (is_affordable := runs.afford(faces, coarse)) and best:
                _warn_out_of_reach(best, tolerance, is_capped=True)
                return best.run, best.estimate
            faces = faces if is_affordable else coarse.faces
            promising = 3 if best or runs.degree == 1 or unresolved > _NOT_SMOOTH else _PROMISING
            is_unresolved = unresolved > promising * aim and len(faces) > len(coarse.faces)
            unresolved *= is_unresolved
            if runs.follow_what_is_small(coarse) or is_unresolved or (steps > aim and is_affordable):
                continue
            # Between near stops, a tighter tolerance may give the very same steps, whose error would then not show.
            longest = max(0.8 * coarse.run.integrator.longest, coarse.run.t[-1] / _FEW_STEPS)
            fine = runs.on(split(faces, 2), _CHECK * steps, share=0.97, longest=longest)
        except (NoConvergence, Breakdown):
            if runs.follow_what_grew_back():
                continue
            if runs.degree == 1:
                raise
            faces, runs.degree = split(faces, runs.degree), 1  # a polynomial overshoots at a front, and a line doesn't
            continue

        found, estimate = _estimate(coarse, fine)
        estimate += fine.scales.rounding + _CHECK * steps  # the two runs may share some steps
        stalls = stalls + 1 if best and estimate > best.estimate / 2 else 0
        if best is None or estimate < best.estimate:
            best = _Answer(fine.run, found, estimate, fine.scales.rounding, fine.scales.has_a_front.any())

        aim = min(max(aim, coarse.tails.max()) * max(0.3 * tolerance / estimate, 0.01), 0.3 * aim)
        faces = fine.faces if stalls else _split_tails(coarse, min(aim, 0.3 * coarse.tails.max()))
        is_capped = not (is_affordable and runs.afford(faces, coarse))
        if estimate <= max(tolerance, 3 * fine.scales.rounding) or stalls == _MOST_STALLS or is_capped:
            if best.estimate > tolerance:
                _warn_out_of_reach(best, tolerance, is_capped and not stalls)
            return best.run, best.estimate
        runs.shown = 0.3  # as another round takes about twice as long as all before it


def run_once(build: Callable[[], Semidiscrete], times: Array, tolerance: float, report: Report, stops: Any) -> Run:
    """On a grid that is given."""
    integrator, found = Integrator(build(), tolerance), None
    try:
        found = run(integrator, times, report, stops)
    except NoConvergence:
        if _grown_back(integrator) is None:
            raise
    if (followed := _grown_back(integrator)) is not None or found is None:
        found = run(integrator := Integrator(build(), tolerance, followed), times, report, stops)
    if _carried_errors(integrator).max() > 100 * max(tolerance, 1e-5):
        warn(
            "The errors of the steps grow far beyond their tolerance, as they do where the values rest on an unstable "
            "state. Count the values from that state, give the place a layer of its own, or tighten the tolerance."
        )
    return found


class _Runs:
    """Those of one solve, and the work that they have taken."""

    def __init__(self, equation: Equation, times: Array, tolerance: float, report: Report) -> None:
        self._equation, self._times, self._tolerance, self._report = equation, times, tolerance, report
        self.degree = min(max(round(2 - math.log10(tolerance)), 4), 12)
        the_way_counts = len(equation.saved) or equation.until or equation.has_feedback or equation.only_decays
        self._tightest = _TIGHTEST if the_way_counts else _LOOSE
        self._followed, self._work, self.shown = None, 0.0, 0.0
        self._folds, self._expected_stop = np.zeros(len(times)), math.inf
        self.latest: Integrator

    def system(self, faces: Array) -> Semidiscrete:
        scheme = Elements(faces, self.degree)
        mesh = scheme.mesh(self._equation.problems[0])
        Semidiscrete.check_memory(len(self._equation.names), scheme, mesh, 1)
        return Semidiscrete(self._equation, scheme, mesh)

    def on(self, faces: Array, tolerance: float, share: float, longest: float = math.inf) -> _Trial:
        """The run takes this share of what is left of the bar."""
        self.latest = Integrator(self.system(faces), max(tolerance, self._tightest), self._followed)
        self.latest.expected_stop, self.latest.max_step = self._expected_stop, longest
        self.latest.weights.resolution = max(tolerance, _TIGHTEST)
        first, self.shown = self.shown, self.shown + share * (1 - self.shown)
        found = _trial(
            self.latest,
            self._times,
            self._tolerance,
            self._folds,
            lambda done: self._report(first + (self.shown - first) * done),
        )
        self._work += found.work
        self._expected_stop = 1.01 * found.run.t[-1] if found.run.has_stopped else math.inf
        return found

    def follow_what_grew_back(self) -> bool:
        """From the next run on. Says whether the latest one has shown any such thing."""
        if (grown := _grown_back(self.latest)) is not None:
            self._followed = grown
        return grown is not None

    def follow_what_is_small(self, trial: _Trial) -> bool:
        """With shorter steps, from the next run on. Says whether those of this one were far too long for that."""
        t, before = trial.scales.readings.t, self._folds
        if t[-1] < math.inf:
            rates = np.maximum.accumulate((trial.scales.folds / t)[::-1])[::-1]
            self._folds = np.maximum(
                before, rates.take(t.searchsorted(self._times), mode="clip") * np.minimum(self._times, t[-1])
            )
        return bool((self._folds > 1.5 * np.maximum(before, USUAL_FOLDS)).any())

    def afford(self, faces: Array, last: _Trial) -> bool:
        """A run on these faces, and its check."""
        nodes, species = 2 * (len(faces) - 1) * (self.degree + 1), len(self._equation.names)
        fits = nodes * species**2 <= MOST_NODES and nodes * species * len(last.run.t) <= MOST_SAVED
        power = 1.5 if last.scales.has_a_front.any() else 1  # as a front takes a step at each node
        growth = ((len(faces) - 1) / (len(last.faces) - 1)) ** power
        return fits and bool(self._work + 5 * last.work * growth <= MOST_WORK)


def _trial(integrator: Integrator, times: Array, tolerance: float, folds: Array, report: Report) -> _Trial:
    """A tail counts at each saved time. Where the run may not forget it, so does some of its mean on the way there."""
    system, on_the_way = integrator.system, defaultdict[float, Any](float)  # integrals, by the saved time

    is_mobile = [not is_immobile(each) for each in system.equation.problems]

    def watch(h: float, saved: float) -> None:
        now, t, weights = tails(system.mesh, integrator.u.reshape(system.species, -1)), integrator.t, integrator.weights
        on_the_way[saved] += h * now
        if integrator.radau.all_by_stage and may_have_fronts(system):  # whose tails come and go, and are kept a while
            kept, degree = max(1 - h / min(t, max(saved - t, 0) + h), 0) ** 2, system.scheme.degree
            weights.slack = np.maximum(
                kept * weights.slack, _SLACK[degree > 1] * weights.groups.highest(now.repeat(degree + 1))
            )

    found = run(integrator, times, report, watch=watch if integrator.controller else None, folds=folds)
    scales = Scales(Readings(found), tolerance)
    largest = scales.tails()
    if on_the_way:
        spans = np.diff(np.minimum([0.0, *on_the_way], found.t[-1]))
        means = np.array(list(on_the_way.values())) / np.where(spans > 0, spans, np.inf)[:, None, None]
        means = means / scales.by_element(np.maximum(scales.ranges, scales.all[0][0]))
        means = means[:, is_mobile].max(axis=(0, 1), initial=0.0)
        # Each node that a front passes costs steps. So the way is refined only as the saved times come right.
        progress = min(30 * integrator.weights.tolerance / (largest.max() + 1e-300), 1)
        largest = np.maximum(largest, _ON_THE_WAY[bool(scales.has_a_front.any())] * progress * means)
    faces = np.concatenate([*(strip.bounds()[:-1] for strip in system.mesh.strips), system.equation.edges[-1:]])
    return _Trial(found, scales, faces, largest, _work(integrator))


def _work(integrator: Integrator) -> float:
    """In units of about 1.5 µs. Python's overhead counts for some hundred nodes."""
    system, radau = integrator.system, integrator.radau
    size = system.nodes * system.species**1.25
    return radau.iterations * (size / 2 + 100 + 30 * len(system.functions)) + radau.all_by_stage * (2 * size + 300)


def _degree_for(trial: _Trial) -> int:
    """The highest that suits the run. Only lines place a melting front to second order, and a trap gains nothing."""
    integrator, system = trial.run.integrator, trial.run.system
    if not (trial.scales.has_a_front.any() and integrator.radau.all_by_stage):
        return HIGHEST_DEGREE
    return 1 if system.storage.has_jumps else 4


def _estimate(coarse: _Trial, fine: _Trial) -> tuple[Distance, float]:
    """Of the finer run's error, by Richardson's rule. It falls as the tails do, but no faster than with the steps."""
    found = distance(coarse.scales.readings, fine.scales)
    if (unseen := float(fine.scales.unseen().sum())) > found.size:
        return Distance(unseen, "what a narrow part of a rate makes"), 2 * unseen
    carried = float(_carried_errors(fine.run.integrator).max())
    if carried > max(_LOST, found.size):  # both may be stuck alike
        return Distance(carried, "what the errors of the steps grow to"), 2 * carried
    ratio = min(max(fine.tails.max() / (coarse.tails.max() + 1e-300), 1 / 3), 2 / 3)
    if fine.run.system.scheme.degree == 1 and fine.scales.has_a_front.any():
        ratio = 0.4  # where a front falls between two nodes is chance. The order is from 1 to 2
    return found, found.size * ratio / (1 - ratio)


def _split_tails(trial: _Trial, allowed: float) -> Array:
    order = min(trial.run.system.scheme.degree + 1, 4)  # on the safe side, for what isn't smooth
    orders = np.where(trial.scales.near.any(axis=(0, 1)) | (trial.tails > _NOT_SMOOTH), 2, order)
    return split(trial.faces, np.clip(np.ceil((trial.tails / (allowed + 1e-300)) ** (1 / orders)), 1, 6).astype(int))


def _carried_errors(integrator: Integrator) -> Array:
    """By group, over its level. They have no say in a steady state, as they only change when that is reached."""
    weights = integrator.weights
    if not (integrator.controller and len(integrator.system.equation.saved)):
        return np.zeros(len(weights.low))
    return integrator.controller.largest_error / np.maximum(weights.high - weights.low, weights.level)


def _grown_back(integrator: Integrator) -> Any:
    """The groups that have fallen far below their level, and whose error has then grown. None if none are new."""
    weights = integrator.weights
    grown = weights.has_fallen & (_carried_errors(integrator) > 30 * weights.tolerance)
    return grown if grown.any() and weights.followed is None else None


def _warn_out_of_reach(answer: _Answer, tolerance: float, is_capped: bool) -> None:
    if is_capped:
        reason = "A finer grid would pass the cap on work or memory. Save fewer or later times, or loosen the tolerance"
    else:
        reason = "Finer grids do no better. Loosen the tolerance"
    if is_capped and answer.has_a_front:
        reason = (
            "A sharp front needs a finer grid than the cap on work allows. Loosen the tolerance, or save fewer times"
        )
    if answer.rounding > answer.estimate / 3:
        reason = "Rounding decides it, as the values lie far from 0. So count them from a level nearby"
    warn(
        f"The tolerance of {tolerance:g} is out of reach: the error is about {answer.estimate:.1e} on "
        f"{answer.run.system.mesh.cells} elements, and two grids differ most in {answer.distance.where}. {reason}."
    )


def first_faces(equation: Equation) -> Array:
    """What starts at an edge or a jump has reached a depth √(D t) after a time t.

    So the elements there are about as wide as the least such depth, and grow with the distance.
    """
    problem, saved = equation.problems[0], equation.saved
    shortest, longest = shortest_lag(saved, equation.courses), saved.max(initial=0.0) or math.inf
    faces = [np.array(equation.edges), *equation.cuts]
    for index, (left, right) in enumerate(pairwise(equation.edges)):
        length, media = problem.layers[index].length, [media[index] for media in equation.media]
        D = [medium.usual_D for medium in media if medium.usual_D]
        depth = _FIRST * math.sqrt(min(D, default=math.inf) * shortest)
        deepest = _REACH * math.sqrt(max(D) * longest) if D and not equation.rates else math.inf
        if equation.until or not equation.is_linear:  # a valve may open at a brief peak that nobody saves
            depth, deepest = min(depth, length / 3), math.inf
        for medium, each in zip(media, equation.problems):
            if medium.usual_flow:  # which reaches any depth, and steepens what it meets to the width k/flow
                front = medium.usual_D * medium.usual_capacity / medium.usual_flow
                depth, deepest = min(depth, 4 * front or depth), math.inf
                faces += [np.linspace(left, right, 1 + math.ceil(length / max(8 * front, length / _FOR_A_FLOW)))]
            for coupling in each.couplings[max(index - 1, 0) : index + 1]:
                if isinstance(coupling, HeatFlux) and not coupling.varies and (H := coupling.number("H")) < 0:
                    growing = medium.usual_D * medium.usual_capacity / -H / max(coupling.number("theta"), 1)
                    depth = min(depth, growing)  # of a mode that grows
        hole = left if problem.is_curved and left else math.inf
        for a, b in pairwise([left, *equation.jumps[index], right]):
            least = max(_NARROWEST * max(abs(a), abs(b)), 1e-30 * length)
            if equation.until:  # it must show roughly what happens at any time
                early = _distances(max(math.sqrt(WATCHED_FROM) * length, least), min(depth, 0.42 * (b - a)) / 1.5)
                faces += [a + early[::2], b - early[::2]]
            if equation.is_linear and b - a < _TAIL * (widest := _FIRST * math.sqrt(max(D, default=0) * longest)):
                faces += [np.linspace(a, b, 1 + math.ceil((b - a) / widest))[3:-3]]
            faces += [a + _distances(max(min(depth, hole), least), min(0.42 * (b - a), deepest))]
            faces += [b - _distances(max(depth, least), min(0.42 * (b - a), deepest))]
    found = np.unique(np.concatenate(faces))
    return found if equation.is_linear else split(found, math.ceil(_FEWEST / (len(found) - 1)))


def _distances(first: float, limit: float) -> Array:
    return first * _GROWTH ** np.arange(math.ceil(math.log(limit / first, _GROWTH))) if first < limit else np.zeros(0)


def split(faces: Array, parts: Any) -> Array:
    """Each element into so many equal ones, as far as x can hold them."""
    widths = np.diff(faces)
    parts = np.where(widths > 0.1 * _NARROWEST * np.maximum(abs(faces[:-1]), abs(faces[1:])), parts, 1)
    within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.unique(np.append(np.repeat(faces[:-1], parts) + np.repeat(widths / parts, parts) * within, faces[-1]))
