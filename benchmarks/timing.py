"""Timing, and the problem that all parts of the benchmark solve."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import bidiffusion as bd
from bidiffusion.paper import settings

H = 1.0
PROBLEM = settings.two_layers(bd.HeatFlux(H), "cosine")  # no region is constant, so nothing can be skipped


class Timing(NamedTuple):
    median: float
    spread: float  # (slowest − fastest) / median

    def __str__(self) -> str:
        return f"{self.median:.3g} s ± {50 * self.spread:.0f}%"

    def rate(self, updates: float) -> str:
        return f"{updates / self.median:.1e} ± {50 * self.spread:.0f}%".replace("e+0", "e").replace("e+", "e")


def once(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(works: Mapping[str, Callable[[], Any]], repeats: int = 5) -> dict[str, Timing]:
    """They take turns, so that a busy spell of the machine slows all alike."""
    rounds = [[once(work) for work in works.values()] for _ in range(repeats)]
    return {
        name: Timing(statistics.median(times), (max(times) - min(times)) / statistics.median(times))
        for name, times in zip(works, zip(*rounds))
    }


def print_table(header: list[str], rows: list[list[str]]) -> None:
    print("", *(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)), "", sep="\n", flush=True)
