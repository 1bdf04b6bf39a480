"""What the paper says in words about the runs of notebooks 03 to 08, in our wording, each beside its check."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..model.couplings import Channel, Coupling, HeatFlux, Membrane
from ..results.solution import Solution
from ..schemes.schemes import Nodal
from ..solve import solve
from . import settings
from .ledger import gained, interface_table, mass_table

Runs = Mapping[str, Solution]


class Claim(NamedTuple):
    section: str
    words: str
    seen: Any  # whether the runs show it, or else what we find `instead`
    instead: str = ""


def _figure_4(runs: Runs) -> Iterator[Claim]:
    left, right = interface_table(runs)["left"], interface_table(runs)["right"]
    jumping, continuous = ["membrane", "channel", "heat_0.1", "heat_1"], ["dirichlet_neumann", "giles"]
    yield Claim(
        "5.1",
        "Figure 4, left of the interface, from the top: membrane, channel, H = 0.1, H = 1, Dirichlet-Neumann, Giles.",
        left[jumping + continuous].is_monotonic_decreasing,
    )
    yield Claim(
        "5.1",
        "Figure 4: the initial data lie between the channel and H = 0.1.",
        left["heat_1"] < 1 and round(left["heat_0.1"], 3) == 1.263,
        instead="They lie below H = 0.1: 1 against 1.263 at the interface.",
    )
    yield Claim(
        "5.1",
        "Figure 4, on the right: the four curves that jump are in reverse order, below the two continuous ones.",
        right[jumping].is_monotonic_increasing
        and right["heat_1"] < right["giles"]
        and all(left[continuous] == right[continuous]),
    )
    flatter = all(each.u[1].std() < each.u[0].std() for each in runs.values())
    yield Claim("5.1", "Figure 4: the right layer, with its larger D, levels out sooner.", flatter)
    lost = {case: -each.mass["layer_0"].diff().iloc[-1] for case, each in runs.items()}
    yield Claim("5.1", "Figure 4: the pump moves mass from right to left.", lost["membrane"] < 0)
    slower = 0 < lost["heat_0.1"] < lost["heat_1"]
    yield Claim("5.1", "Figure 4: a smaller H drains the left layer more slowly.", slower)


def _figure_5(runs: Runs) -> Iterator[Claim]:
    left = interface_table(runs)["left"]
    a = left[["cosine.membrane", "cosine.heat_-1", "cosine.heat_-0.1", "cosine.channel"]]
    yield Claim(
        "5.1",
        "Figure 5(a), from the top: membrane, H = −1, H = −0.1, channel. The last three are close together.",
        a.is_monotonic_decreasing and a.iloc[1] - a.iloc[3] < (a.iloc[0] - a.iloc[1]) / 10,
    )
    b = left[["step.heat_-1", "step.membrane", "step.heat_-0.1", "step.channel"]]
    yield Claim(
        "5.1",
        "Figure 5(b), from the top: H = −1, membrane, H = −0.1, channel. The channel stays close to the initial data.",
        b.is_monotonic_decreasing and abs(b.iloc[3] - 1) < 1e-3,
    )
    yield Claim(
        "5.1",
        "Figure 5: in each case, more mass moves to the left than with positive coefficients.",
        [case for case, each in runs.items() if _moved_left_by_the_sign(each) <= 0] == ["cosine.channel"],
        instead="So it does in seven of the eight. The channel in (a) goes the other way, "
        "because u − αv is negative there.",
    )


def _moved_left_by_the_sign(solution: Solution) -> float:
    """The mass on the left, less that of the twin with the other sign. Both are run on a tenth of the cells."""
    twin = replace(solution.problem, couplings=tuple(map(_other_sign, solution.problem.couplings)))
    coarse = Nodal(settings.FIG5.cells // 10)
    own, twins = (solve(each, coarse, t_end=solution.t[-1]).mass["layer_0"] for each in (solution.problem, twin))
    return own.iloc[-1] - twins.iloc[-1]


def _other_sign(coupling: Any) -> Coupling:
    name = {HeatFlux: "H", Channel: "psi", Membrane: "P_l"}[type(coupling)]
    return replace(coupling, **{name: -getattr(coupling, name)})


def _figure_6(runs: Runs) -> Iterator[Claim]:
    left, right = interface_table(runs)["left"], interface_table(runs)["right"]
    order = ["membrane", "channel", "heat_0.1", "heat_1"]
    yield Claim(
        "5.2",
        "Figure 6, towards the initial data from either side: membrane, channel, H = 0.1, H = 1.",
        left[order].is_monotonic_decreasing
        and right[order].is_monotonic_increasing
        and left["heat_1"] > 1 > right["heat_1"],
    )
    hidden = abs(left["giles"] - left["dirichlet_neumann"]) < 1e-4
    yield Claim("5.2", "Figure 6: the Giles curve hides the Dirichlet-Neumann one.", hidden)
    errors = mass_table(runs)["mass_error"]
    yield Claim(
        "5.2",
        "Figure 6: Giles loses mass, of order 1e-6. The other errors are of order 1e-12.",
        -1e-5 < errors["giles"] < -1e-6 and errors.drop("giles").abs().between(1e-12, 1e-11).all(),
    )


def _figure_7(central: Runs, one_sided: Runs) -> Iterator[Claim]:
    errors, leaks = (mass_table(runs)["mass_error"].abs() for runs in (central, one_sided))
    small = errors[leaks.index]
    yield Claim("5.2", "Figure 7: the flux couplings err by order 1e-13.", small.between(1e-13, 1e-12).all())
    yield Claim(
        "5.2",
        "Figure 7: Dirichlet-Neumann errs far more than they do, so that Giles stands out less.",
        1e5 * small.max() < errors["dirichlet_neumann"] < errors["giles"] < 3 * errors["dirichlet_neumann"],
    )
    yield Claim(
        "5.2",
        "One-sided: the channel errs by order 1e-10 and the membrane by 1e-9, far more than with central differences.",
        1e-10 < leaks["channel"] < 1e-9 < leaks["membrane"] < 1e-8 and all(leaks > 1000 * small),
    )
    yield Claim(
        "5.2",
        "One-sided: both heat fluxes err by order 1e-8.",
        1e-8 < leaks["heat_1"] < 1e-7 and round(leaks["heat_0.1"], 10) == 7.2e-9,
        instead="H = 1 does. H = 0.1 gives 7.2e-9: the printed mass repeats that of H = 1.",
    )
    gap = (interface_table(one_sided) - interface_table(central)).abs().max().max()
    yield Claim("5.2", "One-sided: the plots hardly differ from Figure 7.", gap < 1e-4)


def _figure_8(runs: Runs) -> Iterator[Claim]:
    errors = mass_table(runs)["mass_error"].abs()
    yield Claim(
        "5.2",
        "Figure 8: all errors are of order 1e-13, except the far larger one of Giles.",
        errors.drop("giles").between(1e-13, 1e-12).all() and errors["giles"] > 1e-6,
    )
    problem, scheme, _ = settings.RUNS["fig7"]["dirichlet_neumann"]
    nodal = solve(problem, scheme, steps=1, nu=settings.NU)  # its error is complete after one step
    better = errors["dirichlet_neumann"] < 1e-5 * gained(nodal)
    yield Claim("5.2", "Figure 8: Dirichlet-Neumann does much better than on the nodal grid.", better)


def _closed_ends(runs: Runs) -> Iterator[Claim]:
    masses = mass_table(runs).loc[list(settings.RUNS["boundary"])]
    central, one_sided = (masses["mass_error"].abs().to_numpy()[first::2] for first in (0, 1))
    quadrature = settings.ARCH_MASS - masses["initial_mass"].to_numpy()[::2]
    outweighs = all(quadrature > 100 * central)
    yield Claim("5.3", "Central ends: the quadrature error of C(0) outweighs the drift.", outweighs)
    yield Claim("5.3", "Central ends: the drift grows from 500 steps to 50,000.", central[1] > 10 * central[0])
    worse = all(one_sided > 1000 * central)
    yield Claim("5.3", "One-sided ends lose far more than central ones, on every grid.", worse)
    yield Claim("5.3", "One-sided ends lose less on a finer grid.", one_sided[0] > one_sided[1] > one_sided[2])


# Each takes the runs of its notebook's mass tables.
OF: dict[str, Callable[..., Iterator[Claim]]] = {
    "03_six_couplings": _figure_4,
    "04_negative_fluxes": _figure_5,
    "05_smooth_data": _figure_6,
    "06_step_data": _figure_7,
    "07_finite_volume": _figure_8,
    "08_boundary_conditions": _closed_ends,
}
