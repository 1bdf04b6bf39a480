"""Seeded random problems with flow, stored amounts and coupled species, each built around a known solution.

The source is what makes that solution fit the equation. Its derivatives are taken by the complex step, which has no
error of truncation. The measure of the error is written out from the docs, with no code of the solver's.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from random_problems import Trial

import bidiffusion as bd

_STEP = 1e-30
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(500)
_POWERS = {"slab": (0, 1.0), "ring": (0, 1.0), "cylinder": (1, 2 * np.pi), "sphere": (2, 4 * np.pi)}


class Case:
    """One or two species, a and b, in one or two layers of length 1. Each reads the other as w."""

    def __init__(self, seed: int) -> None:
        self._random = random = np.random.default_rng(seed)
        self.geometry: Any = str(random.choice(["slab", "slab", "ring", "cylinder", "sphere"]))
        self.species, self.layers = random.integers(1, 3), 1 if self.geometry == "ring" else random.integers(1, 3)
        self.start = self._between(0.05, 2)
        self.edges = self.start + np.arange(self.layers + 1)
        self.times = np.sort(self._between(0.1, 3) * np.append(1.0, self._between(1e-3, 1, random.integers(4))))
        shape = self.species, self.layers
        self._k, self._c = self._between(1e-3, 1, shape), self._between(0.3, 3, shape)
        self._flow = random.uniform(-1, 1, shape) * (random.random(shape) < 0.8)
        self._kinds = random.integers(4, size=(*shape, 3))  # of the stored amount, the conductivity and the flux
        self._waves, self._speeds = 2 * np.pi * random.integers(1, 3, self.species), random.uniform(-5, 5, self.species)
        self._sharpness, self._jump = self._between(0.3, 4, self.species), random.choice([0, 0.4], self.species)

    def _between(self, low: float, high: float, size: Any = None) -> Any:
        return np.exp(self._random.uniform(np.log(low), np.log(high), size))

    def area(self, x: Any) -> Any:
        return _POWERS[self.geometry][1] * x ** _POWERS[self.geometry][0]

    # The physics

    def stored(self, at: tuple[int, int], t: Any, u: Any, w: Any) -> Any:
        forms = [lambda: 1, lambda: 1 + u * u / 3, lambda: 0.2 + 1 / (1 + u + w), lambda: 1 + 2 / (1 + t * t)]
        return self._c[at] * u * forms[self._kinds[at][0]]()

    def conductivity(self, at: tuple[int, int], x: Any, u: Any, w: Any) -> Any:
        forms = [lambda: 1, lambda: 1 + u * u, lambda: w * w, lambda: (2 + np.cos(2 * np.pi * x)) * u]
        return self._k[at] * forms[self._kinds[at][1]]()

    def carried(self, at: tuple[int, int], t: Any, u: Any, w_x: Any) -> Any:
        """The flux, but for conduction. Only b drifts along the other's gradient."""
        forms = [lambda: 1, lambda: 1 - t * t / 4, lambda: u / 2, lambda: 1 + self._k[at] * at[0] * w_x]
        return self._flow[at] * u * forms[self._kinds[at][2]]()

    # The solution

    def _wave(self, species: int, layer: int, x: Any, t: Any) -> tuple[Any, Any]:
        """The complex step is taken by hand here, as complex sines are slow."""
        waves, sharpness = self._waves[species], self._sharpness[species]
        phase = waves * x + self._speeds[species] * t + species
        sine, cosine = sharpness * np.sin(np.real(phase)), sharpness * np.cos(np.real(phase))
        front = np.tanh(sine)
        rise = (1 - front * front) / 2
        u, slope = 1.5 + front / 2 + layer * self._jump[species], rise * cosine
        if np.iscomplexobj(phase):
            step = 1j * phase.imag
            return u + step * slope, waves * (slope - step * (rise * sine + 2 * front * slope * cosine))
        return u, waves * slope

    def solution(self, species: int, layer: int, x: Any, t: Any) -> tuple[Any, Any]:
        """And its gradient. The second layer gets a bump, whose slope makes the two fluxes at the interface equal."""
        if species == self.species:
            return 1.0, 0.0
        u, slope = self._wave(species, layer, x, t)
        if layer:
            edge, at, (times, each) = self.edges[1], (species, 1), np.unique(t, return_inverse=True)
            there, own = self._wave(*at, edge, times)
            w = self._wave(1 - species, 1, edge, times)[0] if self.species > 1 else 1.0
            carried = self.carried(at, times, there, self.solution(0, 1, edge, times)[1] if species else 0.0)
            lacking = (carried - self.flux(species, 0, edge, times)) / self.conductivity(at, edge, there, w) - own
            lacking = lacking[each].reshape(np.shape(t))
            width = min(self._k[at] / (self._k[species, 0] + abs(self._flow[species]).sum()), 1) / 100
            fading = np.exp((edge - x) / width)
            u, slope = u + lacking * (x - edge) * fading, slope + lacking * (1 + (edge - x) / width) * fading
        return u, slope

    def flux(self, species: int, layer: int, x: Any, t: Any) -> Any:
        reads_w = self._kinds[species, layer, 1] == 2 or self._kinds[species, layer, 2] == 3
        (u, ux), (w, w_x) = (
            self.solution(species, layer, x, t),
            self.solution(1 - species, layer, x, t) if reads_w else (1, 0),
        )
        return self.carried((species, layer), t, u, w_x) - self.conductivity((species, layer), x, u, w) * ux

    def amount(self, species: int, layer: int, x: Any, t: Any) -> Any:
        w = self.solution(1 - species, layer, x, t)[0] if self._kinds[species, layer, 0] == 2 else 1.0
        return self.stored((species, layer), t, self.solution(species, layer, x, t)[0], w)

    def _source(self, species: int, layer: int, x: Any, t: Any) -> Any:
        x, t = np.asarray(x), np.asarray(t)
        passed = self.area(x + 1j * _STEP) * self.flux(species, layer, x + 1j * _STEP, t)
        return np.imag(self.amount(species, layer, x, t + 1j * _STEP) + passed / self.area(x)) / _STEP

    # As a user would state it

    def _named(self, species: int, function: Callable[..., Any], arguments: str) -> Any:
        """A lambda with these arguments, in which w has the name of the other species."""
        listed = arguments.split()
        if self.species == 1:
            names, values = [each for each in listed if each[0] != "w"], {"w": "1.0", "w_x": "0.0"}
        else:
            names, values = [each.replace("w", "ba"[species]) for each in listed], {}
        passed = [values.get(each, each.replace("w", "ba"[species])) for each in listed]
        return eval(f"lambda {', '.join(names)}: f({', '.join(passed)})", {"f": function})

    def _layer(self, species: int, layer: int) -> bd.Layer:
        at, named = (species, layer), partial(self._named, species)
        (storing, conducting, carrying), c, flow = self._kinds[at], self._c[at], self._flow[at]
        given = [
            {"capacity": c},
            {"capacity": lambda u: c * (1 + u * u)},
            {"stored": named(partial(self.stored, at, 0.0), "u w")},
            {"stored": lambda t, u: self.stored(at, t, u, 1.0)},
        ][storing]
        k = partial(self.conductivity, at)
        if carrying == 3:
            given["flux"] = named(
                lambda x, u, ux, w, w_x: self.carried(at, 0, u, w_x) - k(x, u, w) * ux, "x u ux w w_x"
            )
        else:
            forms = [self._k[at], lambda u: k(0, u, 1), named(lambda u, w: k(0, u, w), "u w"), lambda x, u: k(x, u, 1)]
            given["conductivity"] = forms[conducting]
            given["flow"] = [flow, lambda t: flow * (1 - t * t / 4), lambda u: flow * u / 2][carrying]
        return bd.Layer(1, source=lambda x, t: self._source(species, layer, x, t), **given)

    def _end(self, species: int, layer: int, x: float, outwards: int) -> Any:
        def law(t: Any, u: Any, w: Any) -> Any:
            off = u - self.solution(species, layer, x, t)[0] + 0.3 * (w - self.solution(1 - species, layer, x, t)[0])
            return outwards * self.flux(species, layer, x, t) + 5 * off

        held = bd.Dirichlet(lambda t: self.solution(species, layer, x, t)[0])
        return held if self._random.random() < 0.5 else bd.Outflow(self._named(species, law, "t u w"))

    def _problem(self, species: int) -> bd.Problem:
        def law(u: Any, v: Any, t: Any) -> Any:
            left, right = (self.solution(species, side, self.edges[1], t)[0] for side in (0, 1))
            return self.flux(species, 0, self.edges[1], t) + 3 * ((u - left) - (v - right))

        given: dict[str, Any] = {"couplings": bd.Flux(law)} if self.layers > 1 and self._jump[species] else {}
        if self.geometry != "ring":
            given["left"] = self._end(species, 0, self.edges[0], -1)
            given["right"] = self._end(species, int(self.layers) - 1, self.edges[-1], 1)
        initial = [lambda x, layer=layer: self.solution(species, layer, x, 0.0)[0] for layer in range(self.layers)]
        layers = [self._layer(species, layer) for layer in range(self.layers)]
        return bd.Problem(layers, initial=initial, geometry=self.geometry, start=self.start, **given)

    def solve(self, scheme: Any = None, **options: Any) -> list[bd.Solution]:
        system = bd.System({name: self._problem(species) for species, name in enumerate("ab"[: self.species])})
        return list(bd.solve(system, scheme, times=self.times, progress=False, **options).values())

    # The error

    def error(self, species: int, solution: bd.Solution) -> float:
        t, errors = self.times[:, None], []

        def judge(found: Any, true: Any, most: float = np.inf, least: Any = 0.0) -> None:
            sizes = np.minimum(np.maximum.accumulate(np.maximum(abs(true).max(axis=1), least)[::-1])[::-1], most)
            errors.append((abs(found - true).max(axis=1) / sizes).max())

        places = [left + np.r_[0, ((_POINTS + 1) / 2) ** 2, 1] for left in self.edges[:-1]]
        whole = [
            self.solution(species, at, x, t.max() * np.linspace(0, 1, 99)[:, None])[0] for at, x in enumerate(places)
        ]
        for layer, x in enumerate(places):
            values = np.hstack([solution.at(x[:1], t, "right"), solution.at(x[1:], t, "left")])
            judge(
                values, self.solution(species, layer, x, t)[0], np.ptp(whole[layer] if self._jump[species] else whole)
            )
            for some in (x, x[:1], x[-1:]):
                judge(solution.flux(some, t), self.flux(species, layer, some, t))
            volumes = self.area(x[1:-1]) * _WEIGHTS * (_POINTS + 1) / 2
            gains = self.amount(species, layer, x[1:-1], t) - self.amount(species, layer, x[1:-1], 0.0)
            held = solution.mass[f"layer_{layer}"].to_numpy()
            judge(held[1:, None] - held[0], (gains @ volumes)[:, None], least=1e-3 * abs(gains) @ volumes)
        if self.geometry != "ring":
            fluxes = self.area(self.start) * self.flux(species, 0, self.start, t * (_POINTS + 1) / 2)
            judge(solution.mass[["in_left"]].to_numpy()[1:], t / 2 * (fluxes @ _WEIGHTS)[:, None])
        return float(max(errors))


def trials(seed: int, tolerances: Sequence[float]) -> list[Trial]:
    found = []
    for tolerance in tolerances:
        case = Case(seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", bd.AccuracyWarning)
            solutions = case.solve(tolerance=tolerance)
        for table in (solution.mass for solution in solutions):
            assert abs(table["error"]).max() < 1e-13 * abs(table).max().max(), f"Problem {seed} doesn't keep its mass."
        true, first = max(map(case.error, range(case.species), solutions)), solutions[0]
        found.append(Trial(seed, tolerance, first.error_estimate or 0.0, true, bool(caught), sum(map(len, first.x))))
    return found
