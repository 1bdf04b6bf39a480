"""The errors of a run on elements, in the measure of the tolerance. docs/accuracy.md gives that as a promise."""

from typing import Any, NamedTuple

import numpy as np

from ..model.system import is_immobile
from ..schemes.elements import basis, fluxes_at_nodes, reference, tails
from ..schemes.nodes import Nodes
from ..schemes.semidiscrete import Semidiscrete
from ..schemes.strips import bracket
from ..schemes.terms import RateTerm
from ..support.arrays import EPS, Array, Indices
from .run import Run
from .weights import THOUSANDTH

FLOOR = 1e-12  # of the largest of its kind. No error needs to be smaller, as rounding would decide it
_FLUX_TAILS = 0.2  # their weight, as the flux is known to one degree more than its nodes show
_NEAR_A_FRONT, _AT_A_FRONT = 10, 0.3  # the weights of a tail, and of a step between two nodes, per share of the depth
_NEAR = 0.1  # of the depth
_STEEP = 30  # ranges per depth. What doesn't move has nothing that bounds its slope, and from here it counts as a jump
_CLEARLY = 1e-9  # of the range, for a value to be past a kink


class Distance(NamedTuple):
    size: float  # the largest, over its scale
    where: str


class Readings:
    """All that the tolerance covers of a run, as [time, species, node or quantity]."""

    def __init__(self, run: Run, chosen: Indices | None = None) -> None:
        """At the chosen saved times. By default those are all, or where steps hold many, one for each stage."""
        self.run, system, saved = run, run.system, run.saved
        if chosen is None:
            chosen = np.unique(np.r_[saved.t.searchsorted(run.t[1:]), np.flatnonzero(saved.weights[1:, 0] == 1) + 1])
            chosen = chosen[chosen < len(saved.t)]
        self.chosen, self.t, shape = chosen, saved.t[chosen], (len(chosen), system.species, -1)
        u, links = saved.of(run.u, chosen), saved.of(run.fluxes, chosen).reshape(shape)
        self.u, count = u.reshape(shape), system.scheme.degree + 1
        by_element = np.lib.stride_tricks.sliding_window_view(links, count + 1, axis=-1)[..., ::count, :]
        areas = system.geometry.area(np.concatenate([strip.x() for strip in system.mesh.strips]))
        self.fluxes = fluxes_at_nodes(by_element, areas.reshape(-1, count)).reshape(shape)
        self.edge_fluxes = self.fluxes[..., np.minimum(system.edges, system.nodes - 1)]
        changes = self.by_layer(np.add, (system.storage.linear * (u - system.start)).reshape(shape))
        changes += saved.of(run.stored - run.stored[0], chosen)
        self.amounts = np.concatenate([changes, saved.of(run.booked, chosen)], axis=-1)

    def by_layer(self, reduction: np.ufunc, of_nodes: Array) -> Array:
        return reduction.reduceat(of_nodes, self.run.system.edges[:-1], axis=-1)


class Scales:
    """What each reading is judged against, as [time, species, layer or quantity]: its largest size from then on."""

    def __init__(self, readings: Readings, tolerance: float) -> None:
        self.readings, system = readings, readings.run.system
        self.ranges, value, amount = _extents(readings)
        area, horizon = system.geometry.area(system.equation.edges[-1]), readings.t[-1]
        flux = np.maximum(abs(readings.fluxes).max(axis=(0, 2))[:, None], amount / horizon / area)
        flux = np.maximum(flux, _driven(readings.run, value) / area)
        sizes = [
            np.minimum(readings.by_layer(np.maximum, abs(readings.u)), self.ranges),
            readings.by_layer(np.maximum, abs(readings.fluxes)),
            abs(readings.edge_fluxes),
            np.maximum(abs(readings.amounts), THOUSANDTH * _gross(readings)),
        ]
        floors = [FLOOR * largest + 1e-90 for largest in (value, flux, flux, amount)]
        sizes = list(map(_from_then_on, sizes))
        self.all = [np.maximum(size, floor / tolerance) for size, floor in zip(sizes, floors)]

        self._find_fronts()
        self._for_fluxes = np.where(self.has_a_front, tolerance**0.5, 1.0)  # which keep half the digits there
        self.all[1] = self.all[1] / self._for_fluxes

        spread, largest = self.ranges.max(axis=1), abs(readings.u).max(axis=(0, 2))
        self.rounding = float(np.max(2 * EPS * largest / spread, initial=0.0, where=spread > 64 * EPS * largest))

        # What is small but above its floor is a tail or a remnant, and takes shorter elements and steps.
        values, fluxes, edges, _ = map(np.where, map(np.greater, sizes, floors), self.all, [np.inf] * 4)
        self._least_fluxes = np.minimum(np.minimum(edges[..., :-1], edges[..., 1:]), self.all[1])
        driven = 3 * _driven(readings.run, self.ranges) / area
        falls = self.ranges / values, driven / fluxes, driven / edges
        self.folds = np.log1p(np.concatenate(falls, axis=-1).max(axis=(1, 2)))  # by factors of e, at each time

    def _find_fronts(self) -> None:
        """The errors near a sharp one are integrated, which measures how far it is from its place."""
        system, u = self.readings.run.system, self.readings.u
        self.holds, self.near = np.zeros((2, *u.shape[:2], system.mesh.cells))
        self.has_a_front = np.zeros(len(system.layers), bool)  # at any time
        has_immobile = not system.is_linear and any(map(is_immobile, system.equation.problems))
        for layer in range(len(system.layers)):
            if (values := system.equation.sharp_values(layer)) or has_immobile:
                own = self.elements_of(layer)
                self.holds[..., own], self.near[..., own] = fronts_in(system, layer, u, self.ranges[:, layer])
                has_passed = values and self.readings.run.integrator.radau.all_by_stage
                self.has_a_front[layer] = has_passed or self.holds[..., own].any()

    def elements_of(self, layer: int) -> slice:
        system = self.readings.run.system
        return slice(*system.edges[layer : layer + 2] // (system.scheme.degree + 1))

    def tails(self) -> Array:
        """For each element, what it leaves unresolved. On the way to a small flux, each counts at its own size."""
        readings, system = self.readings, self.readings.run.system
        own = abs(readings.fluxes).reshape(*readings.u.shape[:2], system.mesh.cells, -1).max(axis=-1)
        fluxes = np.maximum(_from_then_on(own), self.by_element(self._least_fluxes))
        of_values = tails(system.mesh, readings.u) / self.by_element(self.all[0])
        of_fluxes = _FLUX_TAILS * tails(system.mesh, readings.fluxes) / fluxes
        found = np.maximum(of_values, of_fluxes * self.by_element(self._for_fluxes))
        if self.has_a_front.any():  # one that sits on a face leaves no tail, but still a step
            steps = np.maximum(
                _largest_steps(readings.u, system.mesh.cells) / self.by_element(self.all[0]),
                _largest_steps(readings.fluxes, system.mesh.cells) / fluxes,
            )
            at = _AT_A_FRONT * self.holds * (1.0 if system.storage.has_jumps else steps)  # whose step is in the amount
            near = np.maximum(np.minimum(_NEAR_A_FRONT * self.near, 1) * found, self.near * at)
            found = np.where(self.near > 0, near, found)
        return np.maximum(found.max(axis=(0, 1)), self.unseen())

    def by_element(self, of_layers: Array) -> Array:
        return np.repeat(of_layers, [strip.cells for strip in self.readings.run.system.mesh.strips], axis=-1)

    def unseen(self) -> Array:
        """For each element: what narrow parts of the rates make between its nodes, over the largest flux."""
        run = self.readings.run
        system, missed = run.system, np.zeros(run.system.flow_count)
        for term in system.terms:
            if isinstance(term, RateTerm) and term.formula.labels:
                values, t = run.u[-1, term.columns], min(run.t[-1], system.equation.saved.max(initial=0.0))
                ends = t, np.array([values, np.append(values[:, 1:], values[:, -1:], axis=1)])
                if (excess := term.overlooked(ends, ends, run.integrator.weights.scale)) is not None:
                    missed[term.rows] += excess[0]
        if not missed.any():
            return np.zeros(system.mesh.cells)
        mobile = [not is_immobile(problem) for problem in system.equation.problems]
        shares = abs(system.gains(missed)).reshape(system.species, system.mesh.cells, -1)[..., :-1].sum(axis=-1)
        largest = self.all[1][0].max(axis=1, keepdims=True) * system.geometry.area(system.equation.edges[-1])
        return (shares / largest)[mobile].max(axis=0)


def _largest_steps(of_nodes: Array, elements: int) -> Array:
    """In each element, from one node to the next."""
    steps = abs(np.diff(of_nodes, append=of_nodes[..., -1:]))
    return steps.reshape(*steps.shape[:-1], elements, -1).max(axis=-1)


def _gross(readings: Readings) -> Array:
    """The amounts, with all gains and losses counted as positive. They may cancel, as those of a whole wave do."""
    system, controller = readings.run.system, readings.run.integrator.controller
    gross, shape = np.zeros_like(readings.amounts), (system.species, -1)
    changes = system.sizes.reshape(shape) * abs(readings.u - system.start.reshape(shape))
    gross[..., :-3], gross[..., -1] = readings.by_layer(np.add, changes), controller.made if controller else 0.0
    return gross


def _from_then_on(sizes: Array) -> Array:
    return np.maximum.accumulate(sizes[::-1])[::-1]


def _extents(readings: Readings) -> tuple[Array, Array, Array]:
    """Over the whole run, as [species, layer]: the range of the values in the group, the largest value and amount."""
    run, system, weights = readings.run, readings.run.system, readings.run.integrator.weights
    groups, sizes = weights.groups, system.sizes.reshape(system.species, -1)
    kept = np.array([run.u.min(axis=0), run.u.max(axis=0)])
    low, high = np.minimum(groups.lowest(kept), weights.low), np.maximum(groups.highest(kept), weights.high)
    unsaved = (np.maximum(-low, high) - groups.highest(abs(kept)))[groups.of_layer]  # what has come and gone
    for ends, group in zip(system.equation.prescribed, groups.of_layer):
        for given, at in zip(ends, group[[0, -1]]):
            low[at], high[at] = min([low[at], *given]), max([high[at], *given])
    capacities = readings.by_layer(np.add, sizes)
    held = np.einsum("tsn,sn->ts", abs(run.u).reshape(-1, *sizes.shape), sizes).max(axis=0)
    held += abs(run.stored).sum(axis=2).max(axis=0)
    amount = np.maximum(held + (capacities * unsaved).sum(axis=1), abs(readings.amounts).max(axis=(0, 2)))[:, None]
    # A spike, or a value in other units behind a partition, says nothing of the rounding here. The amount does.
    value = np.minimum(np.maximum(-low, high)[groups.of_layer].max(axis=1, keepdims=True), amount / capacities)
    return (high - low)[groups.of_layer], value, amount


def _driven(run: Run, differences: Array) -> Array:
    """For each species, the flux that these differences drive through all layers and laws in a row, but for walls."""
    system, radau = run.system, run.integrator.radau
    conductances = np.zeros(system.flow_count)
    np.maximum.at(conductances, radau.pattern[0], np.nan_to_num(abs(radau.slopes)) * ~system.is_tie[radau.pattern[0]])
    of_edges = conductances[: system.links].reshape(system.species, -1)[:, system.edges]
    of_layers = [
        [
            (each.usual_D * each.usual_capacity / strip.layer.length + each.usual_flow)
            * system.geometry.area(sum(strip.edges) / 2)
            for strip, each in zip(system.mesh.strips, media)
        ]
        for media in system.equation.media
    ]
    padded = np.pad(differences, ((0, 0), (1, 1)), "edge")
    alone = np.hstack([of_layers * differences, of_edges * np.minimum(padded[:, :-1], padded[:, 1:])])
    resistance = np.where(alone > 0, 1 / alone, 0.0).sum(axis=1, keepdims=True)
    return np.where(resistance > 0, 1 / resistance, 0.0)


def distance(coarse: Readings, scales: Scales) -> Distance:
    """From the run that the scales are of."""
    fine, system = scales.readings, scales.readings.run.system
    last = len(coarse.run.saved.t) - 1  # two runs may stop on either side of a saved time
    if not np.array_equal(coarse.chosen, chosen := np.append(np.minimum(fine.chosen[:-1], last), last)):
        coarse = Readings(coarse.run, chosen)
    layers, edges = range(len(system.layers)), system.equation.edges
    in_layers = np.stack([_in_a_layer(coarse, scales, layer) for layer in layers], axis=-1)
    differences = *in_layers, abs(coarse.edge_fluxes - fine.edge_fluxes), abs(coarse.amounts - fine.amounts)
    sizes = np.concatenate([difference / scale for difference, scale in zip(differences, scales.all)], axis=-1)
    places = ["the left end", *(f"the interface x = {x:.6g}" for x in edges[1:-1]), "the right end"]
    names = [f"the {kind} layer {layer}" for kind in ("values of", "flux in") for layer in layers]
    names += [f"the flux through {place}" for place in places]
    names += [*(f"the mass of layer {layer}" for layer in layers), "in_left", "in_right", "produced"]
    row, species, column = np.unravel_index(sizes.argmax(), sizes.shape)
    name = system.equation.names[species]
    where = f"{names[column]} at t = {fine.t[row]:.6g}" + (f', for "{name}"' if name else "")
    return max(
        Distance(float(sizes.max()), where),
        Distance(
            abs(coarse.t[-1] / fine.t[-1] - 1) if fine.t[-1] < np.inf else 0.0, "the time at which until stops the run"
        ),
    )


def _in_a_layer(coarse: Readings, scales: Scales, layer: int) -> Array:
    """[value or flux, time, species]: the largest difference at the finer nodes, or its integral near a front."""
    fine = scales.readings
    wide, narrow = (each.run.system.layers[layer].strip for each in (coarse, fine))
    shares: Any = reference(narrow.degree).nodes
    element = bracket(wide.faces, (narrow.faces[:-1] + narrow.faces[1:]) / 2)[0]
    if wide.cells < narrow.cells:
        offsets, widths = narrow.faces[:-1] - wide.faces[element], np.diff(wide.faces)[element]
        shares = (offsets[:, None] + np.diff(narrow.faces)[:, None] * shares) / widths[:, None]
    ours, theirs = (
        np.array([both[..., strip.start : strip.stop] for both in (each.u, each.fluxes)])
        .reshape(-1, strip.cells, strip.degree + 1)
        .transpose(1, 2, 0)
        for each, strip in ((fine, narrow), (coarse, wide))
    )
    errors = abs(basis(shares, wide.degree) @ theirs[element] - ours)
    largest, means = (each.T.reshape(2, *fine.u.shape[:2], -1) for each in (errors.max(axis=1), errors.mean(axis=1)))
    near = scales.near[..., scales.elements_of(layer)]
    integrals = np.minimum((near * means).sum(axis=-1), largest.max(axis=-1))
    found = np.maximum(integrals, (largest * (near == 0)).max(axis=-1))
    if scales.has_a_front[layer]:  # each node that it passes sends a ripple through the flux
        found[1] = np.average(means[1], axis=-1, weights=np.diff(narrow.faces))
    return found


# Sharp fronts: where the values pass a jump of a coefficient, or an immobile species changes as steeply as one


def may_have_fronts(system: Semidiscrete) -> bool:
    """As far as is known during a run."""
    jumps = (term.ramps and term.ramps.has_jumps for term in system.local if isinstance(term, RateTerm))
    return bool(system.storage.terms) or any(map(is_immobile, system.equation.problems)) or any(jumps)


def fronts_in(system: Semidiscrete, index: int, u: Array, ranges: Array) -> tuple[Any, Array]:
    """The sharp ones in a layer, from all values as [time, species, node], and each species' range there.

    Returns whether each element holds one, and its share of the depth if it is near one. The *depth* is how far a
    species' change has reached: its integral over its largest size. All species share the fronts of each.
    """
    layer, nodes, ranges = system.layers[index], slice(*system.edges[index : index + 2]), ranges[:, None]
    changes, u = abs(u - system.start.reshape(system.species, -1))[..., nodes], u[..., nodes]
    depths = np.nan_to_num(changes @ np.gradient(layer.x) / changes.max(axis=-1))[..., None]
    depths = np.where(depths > 0, depths, layer.widths.sum())

    gaps = np.diff(layer.x)
    gaps[layer.blocks[-1, :-1]] = np.inf  # a jump on a face is in its place
    is_steep = abs(np.diff(u)) * depths > _STEEP * ranges * gaps
    is_a_front = is_steep[:, list(map(is_immobile, system.equation.problems))].any(axis=1)
    for species, value in system.equation.sharp_values(index):
        beyond = u[:, species] - value
        is_a_front |= np.diff(np.sign(beyond) * (abs(beyond) > _CLEARLY * ranges[species])) != 0
    wider = np.pad(is_a_front, ((0, 0), (1, 1)))  # as it may be anywhere in the volumes of the link's two nodes
    is_a_front |= wider[:, 2:] | wider[:, :-2]
    distances = _to_the_nearest(layer, is_a_front)[:, None]
    return distances <= 0, (distances <= _NEAR * depths) * np.minimum(layer.widths / depths, 1.0)


def _to_the_nearest(layer: Nodes, is_a_front: Any) -> Array:
    """[time, element]: from the nearest link that holds one."""
    before = np.maximum.accumulate(np.where(is_a_front, layer.x[1:], -np.inf), axis=1)
    after = np.minimum.accumulate(np.where(is_a_front, layer.x[:-1], np.inf)[:, ::-1], axis=1)[:, ::-1]
    firsts, lasts = layer.blocks[0], layer.blocks[-1]
    return np.minimum(layer.x[firsts] - before[:, lasts - 1], after[:, firsts] - layer.x[lasts])
