"""The library beside its peers."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import numba
import numpy as np
import peers
from timing import PROBLEM, H, in_turns, once, print_table

import bidiffusion as bd
from bidiffusion.companion import style
from bidiffusion.paper import settings
from bidiffusion.support.arrays import Array

_STEPS = {100: 3000, 10**4: 100_000, 10**5: 50_000, 10**7: 20_000}
_PEER_SECONDS = 2.0  # a slow peer takes fewer steps, but enough to dwarf its copying in and out
_TARGETS = {100: (5, 5), 10**4: (1.5, 2), 10**5: (1.7, 2.2), 10**7: (10, 13)}  # over NumPy at 100 cells, else the best


def _ours(cells: int, arithmetic: Literal["flux", "weights"], steps: int) -> tuple[Array, ...]:
    scheme = bd.FiniteVolume(cells, interface="one-sided")
    return bd.solve(PROBLEM, scheme, steps=steps, nu=settings.NU, arithmetic=arithmetic, progress=False).u


def _initial(cells: int) -> list[Array]:
    return np.split(settings.cosine((np.arange(cells) + 0.5) / cells), 2)


def ceiling() -> float:
    """Updates a second that the arithmetic units of all cores allow."""
    with TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("ceiling.c"), Path(folder, "ceiling")
        subprocess.run(["cc", "-O2", "-march=native", "-ffp-contract=off", source, "-o", program], check=True)
        return max(float(subprocess.check_output([program])) for _ in range(5)) * numba.config.NUMBA_NUM_THREADS


def explicit() -> None:
    limit, rows, set_ups = ceiling(), [], []
    rates: dict[str, list[float]] = {}
    for cells, steps in _STEPS.items():
        works: dict[str, Callable[[], Any]] = {
            f"{form} form": partial(_ours, cells, form, steps) for form in ("flux", "weights")
        }
        counts, set_up = dict.fromkeys(works, steps), []
        for name, peer in peers.EXPLICIT.items():
            began = time.perf_counter()
            run = peer(*_initial(cells))
            run(2)
            set_up.append(time.perf_counter() - began)
            answer = np.concatenate(_ours(cells, "flux", 10))
            # The interface moves the values beside it by about 1/cells, and rounding by 1e-14.
            assert abs(run(10) - answer).max() < 1e-12, f"{name} solves another problem."
            trial = int(np.clip(1e8 / cells, 10, steps))
            counts[name] = int(np.clip(trial * _PEER_SECONDS / once(partial(run, trial)), trial, steps))
            works[name] = partial(run, counts[name])
        timings = in_turns(works, 5 if cells > 100 else 51)
        rate = {name: cells * counts[name] / timing.median for name, timing in timings.items()}
        rival = rate["NumPy"] if cells == 100 else max(rate[name] for name in peers.EXPLICIT)
        leads = [f"{ours / rival:.1f}× ({target}×)" for ours, target in zip(rate.values(), _TARGETS[cells])]
        rows.append([f"{cells:,}", *(timings[name].rate(cells * counts[name]) for name in works), ", ".join(leads)])
        set_ups.append([f"{cells:,}", *(f"{seconds:.1f} s" for seconds in set_up)])
        for name in works:
            rates.setdefault(name, []).append(rate[name])
    print(f"Cell updates a second. The arithmetic of all cores allows {limit:.1e}.")
    print_table(["cells", *rates, "lead (target)"], rows)
    print("Set-up, compiling and two steps, which the rates leave out:")
    print_table(["cells", *peers.EXPLICIT], set_ups)
    _plot(rates, limit)


def _plot(rates: dict[str, list[float]], limit: float) -> None:
    style.use()
    figure, (ax,) = style.panels("Explicit steps on two layers")
    for (name, values), look, marker in zip(rates.items(), style.LINES, "os^Dv*"):
        ax.loglog(list(_STEPS), values, **look, marker=marker, label=f"bidiffusion, {name}" if "form" in name else name)
    ax.axhline(limit, **style.GUIDE, label="arithmetic limit")
    ax.set(xlabel="cells", ylabel="cell updates a second")
    style.legend_below(figure, 4)
    path = Path("runs", "benchmark", "performance.png")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
    print(f"The plot is {path}.\n")


def implicit() -> None:
    """Each gets the coarsest grid, and the peers the loosest tolerance, that bring the error under 1e-6."""
    problem, t_end = settings.two_layers(bd.HeatFlux(H), "step"), 0.12
    exact, notes = bd.exact(problem), {}
    works: dict[str, Callable[[], Any]] = {}

    def ours(left: Array, right: Array, t_end: float, _: float) -> Callable[[], Array]:
        scheme = bd.FiniteVolume(2 * len(left))
        anew = partial(settings.two_layers, bd.HeatFlux(H), "step")
        return lambda: np.concatenate(bd.solve(anew(), scheme, t_end=t_end, method="implicit").u)

    builders: dict[str, Callable[..., Callable[[], Array]]] = {
        "bidiffusion": ours,
        "SciPy, banded LSODA": peers.scipy_lsoda,
        "py-pde": peers.py_pde_lsoda,
    }
    for name, build in builders.items():
        for cells, tolerance in ((n, 10.0**-digits) for n in range(1000, 2001, 100) for digits in (6, 7, 8)):
            work = build(np.full(cells // 2, 1.0), np.full(cells // 2, 0.06), t_end, tolerance)
            error = abs(work() - exact.at((np.arange(cells) + 0.5) / cells, t_end)).max()
            if error < 1e-6:
                break
        assert error < 1e-6, name
        works[name], notes[name] = work, [str(cells), f"{error:.1e}"]

    def with_no_grid() -> Any:
        return bd.solve(settings.two_layers(bd.HeatFlux(H), "step"), t_end=t_end, tolerance=1e-6)

    found, x = with_no_grid(), np.linspace(0, 1, 2001)
    error = abs(found.at(x, side="left") - exact.at(x, t_end, "left")).max()
    assert error < 1e-6
    name = "bidiffusion, no grid"
    works[name], notes[name] = with_no_grid, [str(sum(map(len, found.x))), f"{error:.1e}"]
    timings = in_turns(works, 21)
    ratios = {name: f"{timing.median / timings['bidiffusion'].median:.1f}×" for name, timing in timings.items()}
    print_table(
        ["implicit", "cells", "error", "time", "over ours"], [[n, *notes[n], str(timings[n]), ratios[n]] for n in works]
    )


def notebooks() -> None:
    sizes = [run.size for table in settings.RUNS.values() for run in table.values()]
    per_step = {}
    for cells in {size.cells for size in sizes}:
        run, steps = peers.numpy_slices(*_initial(cells)), int(np.clip(1e9 / cells, 1, 20_000))
        per_step[cells] = in_turns({"": partial(run, steps)}, 3)[""].median / steps
    projected = sum(per_step[size.cells] * size.steps for size in sizes)
    with TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("bidiffusion"), "reproduce", *"345678", "--output", folder]
        seconds = once(partial(subprocess.run, command, check=True))
    print(f"Notebooks 03 to 08: {seconds:.0f} s. NumPy, projected: {projected:.0f} s.")
    print(f"Lead (target): {projected / seconds:.0f}× (40×).\n")
