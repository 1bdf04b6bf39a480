"""`audit`: from the probes to a verdict. It accuses a step, or clears it, only on evidence with no other reading."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...support import checks
from ...support.arnoldi import without
from ...support.arrays import EPS, Array, Indices
from ...support.checks import fits_in_memory
from .growth import growth
from .leaks import sources, traced
from .probes import PROBES, Probes, Rounding, rms, rounding_of, span
from .report import AuditReport, Finding
from .subject import Subject

_LEAST_VISIBLE = 1e-3  # of the mass in the ripples. Where less shows, no leak could
_FELT, _CLEARLY_FELT = 1e-15, 1e-8  # changes, in amplitudes
_MOST_PLACES = 20_000  # at which to look for a break in the row

_REPORT = "let the step return (u, entered), with the amount that came in from outside, and give reports_inflow=True."
_ENDS = f"A leak would look like what crosses the ends. To find out, {_REPORT}"
_ROWS = f"It may be that u holds several rows of cells, with more open ends. Audit one row at a time, or {_REPORT}"
_NOISE = (
    "Its rounding is so large, beside the values that were tried, that it would hide a leak. Set `around` to the "
    "values that the step works with, those at its ends included, and use a stable step in double precision."
)
_START = "It does conserve from its second step on. To make sure, set ghost cells at the start of the step."
_STIFF = "So stiff a step may lose that much to round-off. To find out, audit a shorter step."


def audit(
    step: Callable[[Array], Any],
    sizes: ArrayLike,
    *,
    around: ArrayLike = 1.0,
    open_ends: bool = False,
    reports_inflow: bool = False,
) -> AuditReport:
    """Test whether a time step of your own code conserves the mass Σ sizes × u, and whether it is stable.

    It calls the step on some hundreds of random states.

    Parameters
    ----------
    step : function
        One time step: it takes the array u, and returns the new values or changes u in place. It may be nonlinear, but
        must depend on u alone. Carry any other state in u, with a size of 0 if it holds no mass.
    sizes : array of float
        The size of each cell times its capacity, such as J/(m² K) or m, in the shape of u. Any shape will do.
    around : float or array, default 1
        A typical value, or one for each cell, in the unit of u. The states lie within a quarter of it.
    open_ends : bool, default False
        Excuses what crosses the two ends of one row of cells. The audit is then often unable to tell.
    reports_inflow : bool, default False
        The step returns `(u, entered)`, with the amount that came in from outside: a number, or one for each boundary.
        Prefer this to `open_ends`.

    Returns
    -------
    AuditReport
        Printed, it gives the verdict in words.

    Examples
    --------
    >>> def step(u):
    ...     return u + 0.4 * np.diff(np.pad(u, 1, mode="edge"), 2)
    >>> bd.audit(step, sizes=np.full(50, 0.02)).conserves
    True
    """
    sizes, around = _checked(step, sizes, around)
    for name, value in (("open_ends", open_ends), ("reports_inflow", reports_inflow)):
        checks.instance(name, value, bool | np.bool_, "True or False")
    excuses_ends = open_ends and not reports_inflow
    if excuses_ends and sizes.squeeze().ndim > 1:
        raise ValueError(f"open_ends needs one row of cells, got shape {sizes.shape}. Instead, {_REPORT}")
    if excuses_ends and (cells := np.count_nonzero(sizes)) <= 4:
        raise ValueError(f"open_ends needs more than 4 cells, got {cells}. Instead, {_REPORT}")
    subject = Subject(step, sizes, around, reports_inflow)
    probes = Probes(subject, [subject.centre] * PROBES)
    subject.check_no_memory()
    allowed = rounding_of(probes)
    if not excuses_ends:
        return AuditReport.of(_with_known_inflow(probes, allowed), growth(subject), sizes, excused=[])
    finding, excused = _with_open_ends(probes, allowed)
    return AuditReport.of(finding, growth(subject), sizes, excused)


def _with_known_inflow(probes: Probes, allowed: Rounding) -> Finding:
    subject, sizes = probes.subject, probes.subject.sizes
    leak, excess = probes.share_of_the_mass(probes.defects(sizes)), _excess(probes, allowed)
    if excess <= 1:
        return _cleared(probes, allowed, leak)
    if excess <= allowed.doubt:
        return Finding(None, leak, doubt=_STIFF)
    if not sizes.all():  # A ghost cell that is filled after the update holds, in a run, no such random value.
        second = Probes(subject, probes.after, strength=0)
        if _excess(second, allowed) <= 1 and rms(second.moved) > rms(probes.moved) / 100:
            return Finding(None, leak, doubt=_START)
    if probes.defects(sizes).std() > allowed.scatter:
        return Finding(False, leak, *traced(probes, allowed))
    from scipy import ndimage

    is_inner = ndimage.binary_erosion(sizes.reshape(subject.grid) > 0).ravel()  # the others may gain from outside
    return Finding(False, leak, sources(subject, _gains(subject)[0], is_inner | ~probes.entered.any(), allowed))


def _excess(probes: Probes, allowed: Rounding) -> float:
    """The defects, over what round-off explains."""
    defects = probes.defects(probes.subject.sizes)
    return max(defects.std() / allowed.scatter, abs(defects.mean()) / allowed.mean)


def _cleared(probes: Probes, allowed: Rounding, leak: float) -> Finding:
    """Probes that show no leak clear a step only if they could have shown one."""
    masses = probes.before @ probes.subject.sizes
    least_moved = probes.moved[probes.moved > 0].min(initial=np.inf) if probes.subject.eps > EPS else np.inf
    if allowed.scatter > _LEAST_VISIBLE * min(masses.std(), least_moved):
        return Finding(None, doubt=_NOISE)
    if rms(without(probes.excused, masses)) < _LEAST_VISIBLE * masses.std():
        return Finding(None, doubt=_ENDS)
    return Finding(True, leak)


def _gains(subject: Subject) -> tuple[Array, Array]:
    """What each value gains, extrapolated to u = 0 to take out a jump at an interface; and how that varies with u."""
    low, high = (subject(u) - u for u in (0.8 * subject.centre, 1.2 * subject.centre))
    return 3 * low - 2 * high, high - low


def _with_open_ends(free: Probes, allowed: Rounding) -> tuple[Finding, Indices]:
    """And the cells that are excused."""
    subject, sizes = free.subject, free.subject.sizes
    inwards = np.flatnonzero(sizes), np.flatnonzero(sizes)[::-1]
    outer, held, reached, shielding = map(np.union1d, *(_one_end(free, cells) for cells in inwards))
    probes = Probes(subject, [subject.centre] * PROBES, held=held, outer=outer)
    if rms(probes.unexplained(sizes)) <= allowed.scatter:
        finding = _of_sources(probes, reached, allowed)
    else:
        # What crosses an end magnifies the rounding of the outer cells by their ν, as the bound for a mean does.
        uncertain = allowed.doubt * allowed.mean
        if (misfit := max(_misfit_of_one_stage(free, cells) for cells in inwards)) < 1e-9:
            uncertain += misfit * free.defects(sizes).std()
        else:  # only a disturbance that never gets to the ends can prove a leak
            probes = Probes(subject, [subject.centre] * PROBES, held=shielding, outer=outer)
            if (np.ptp(probes.after[:, outer], axis=0) > 10 * _FELT * subject.amplitude[outer]).any():
                uncertain = np.inf
        if rms(rest := probes.unexplained(sizes)) <= 10 * uncertain:
            return Finding(None, doubt=_ENDS), held
        finding = Finding(False, probes.share_of_the_mass(rest), *traced(probes, allowed))
    is_accused = finding.conserves is False and (finding.leaks or finding.conserved_sizes is None)
    if is_accused and not _is_one_row(subject, finding.leaks):
        return Finding(None, finding.leak, doubt=_ROWS), held
    return finding, held


def _one_end(probes: Probes, inwards: Indices) -> tuple[Indices, ...]:
    """Its two outer cells; those that are excused; all that feel it; and so many that it feels none of the others."""
    subject, count = probes.subject, max(int(np.argmax(probes.moved[inwards] > 0)) + 1, 2)  # past any fixed cells
    u, outer = subject.centre + subject.ripple(), inwards[count - 2 : count]
    felt, deeper = (abs(subject.response(u, inwards[:n]) / subject.amplitude)[inwards] for n in (count, count + 1))
    if felt.max() < _CLEARLY_FELT:  # the step flushes these cells, so mass may leave through them without a trace
        return outer, inwards[:count], inwards, inwards
    front, deeper_front = (np.flatnonzero(each > _FELT).max(initial=0) for each in (felt, deeper))
    # Explicit stages have a sharp front. An implicit step's effect fades out, and an interface stops it at one place.
    if felt[front] > _CLEARLY_FELT and deeper_front == front + 1 and count <= front <= len(inwards) / 3:
        return outer, inwards[:front], inwards[:front], inwards[: front + 1]
    return outer, inwards[:count], inwards[: max(front + 1, count)], inwards[: front + 2]


def _misfit_of_one_stage(probes: Probes, inwards: Indices) -> float:
    """How far, near an end, each cell's old and new values are from a linear rule with its neighbours' alone.

    With such a rule, the balance of the outer cells gives what crossed the end. After substeps, there is none.
    """
    fixed = int(np.argmax(probes.moved[inwards] > 0))
    first, misfits = max(fixed, 1), []
    for cells in (inwards[fixed : first + 2], inwards[first : first + 3]):
        old = span(probes.variation(probes.before, np.append(cells, inwards[:fixed])))
        new = span(probes.variation(probes.after, cells))
        misfits.append(np.linalg.svd(without(old, new), compute_uv=False).min(initial=1.0))
    return float(max(misfits))


def _of_sources(probes: Probes, reached: Indices, allowed: Rounding) -> Finding:
    """Ripples don't show mass that appears whatever the values are, and near an end it looks like an inflow."""
    subject, sizes, noise = probes.subject, probes.subject.sizes, 8 * allowed.mean
    (gains, varying), is_core = _gains(subject), (sizes > 0) & ~np.isin(np.arange(len(sizes)), reached)
    if len(amounts := (gains * sizes)[is_core]):
        signs = np.sign(amounts) * (abs(amounts) > 2 * allowed.scatter)
        # What a pump moves across the edge of the core looks like a source, but only as far as a step reaches.
        is_enclosed = not signs[[0, -1]].any()
        is_wide = abs(signs @ (abs(varying * sizes)[is_core] <= allowed.scatter)) > len(reached) / 2
        if abs(amounts.sum()) > noise and (is_enclosed or is_wide):
            leaks = sources(subject, gains * is_core, is_core, allowed)
            return Finding(False, probes.share_of_the_mass(amounts.sum()), leaks)
        if not is_enclosed:
            return Finding(None, doubt=_ENDS)
    # Nearer the ends, an inflow spreads as a change of the outer cells does.
    fringe = np.setdiff1d(reached, probes.held)
    shapes = [subject.response(subject.centre, cell) / subject.amplitude[cell] for cell in probes.outer]
    amounts = (gains * sizes)[fringe]
    if abs(without(span(np.transpose(shapes * sizes)[fringe]), amounts)).sum() > noise + 1e-10 * abs(amounts).sum():
        return Finding(None, doubt=_ENDS)
    return _cleared(probes, allowed, probes.share_of_the_mass(probes.unexplained(sizes)))


def _is_one_row(subject: Subject, leaks: Any) -> bool:
    """Whether the entries near the leaks act on one another as neighbours do. If not, u has more ends than its two."""
    cells, u = np.flatnonzero(subject.sizes), subject.centre + subject.ripple()
    places = np.arange(2, len(cells) - 2)  # the outer cells may be fixed, and act on nothing
    if leaks:  # which may be traced a few cells off
        places = np.intersect1d(places, np.add.outer(np.searchsorted(cells, leaks), np.arange(-4, 5)))
    cut_off = -1
    for place in places[:_MOST_PLACES]:
        felt = abs(subject.response(u, cells[place]))[cells]
        # Along one row, a change fades with the distance, but for one rise at a partition.
        sides = felt[place - 1 :: -1][:32], felt[place + 1 :][:32]
        if any(np.count_nonzero(np.diff(side) > 1e-9 * side.max()) > 1 for side in sides):
            return False
        if place == cut_off and felt[place - 1] == 0:
            return False
        cut_off = place + 1 if felt[place + 1] == 0 else -1
    return len(places) <= _MOST_PLACES


def _checked(step: Any, sizes: Any, around: Any) -> tuple[Array, Array]:
    if not callable(step):
        raise TypeError(f"step must be a function from u to the next u, got {type(step).__name__}. Don't call it.")
    sizes, around = checks.finite_array("sizes", sizes), checks.finite_array("around", around)
    if sizes.size < 2:
        raise ValueError(f"sizes must be for two cells or more, got shape {sizes.shape}. Use np.full(u.shape, dx).")
    if sizes.min() < 0 or not sizes.any():
        raise ValueError(f"sizes must be positive, or 0 where an entry holds no mass, got {sizes.min():g}.")
    if around.shape not in ((), sizes.shape):
        raise ValueError(f"around must be a number, or have the shape {sizes.shape} of sizes, got {around.shape}.")
    fits_in_memory(16 * PROBES * sizes.size, f"the probes of {sizes.size} cells", "Audit a smaller grid.")
    return sizes, np.broadcast_to(around, sizes.shape)
