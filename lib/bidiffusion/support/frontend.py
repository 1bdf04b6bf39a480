"""Who runs this code: a person in a notebook, a batch run of a notebook, or a script. And the bar that they see."""

import sys
import time
from collections.abc import Callable
from typing import Any, TextIO

Report = Callable[[float], None]  # is told the share of the work that is done


def shell() -> Any:
    """IPython's shell, if this code runs in one."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def in_a_kernel() -> bool:
    return getattr(shell(), "kernel", None) is not None


def is_live() -> bool:
    """Whether a person runs the cells. papermill and its like offer the kernel no input, which gives them away."""
    if in_a_kernel():
        return bool(shell().kernel.get_parent().get("content", {}).get("allow_stdin"))
    return shell() is not None


def someone_is_watching() -> bool:
    return is_live() if in_a_kernel() else bool(sys.stderr and sys.stderr.isatty())


def notices() -> TextIO:
    """The stream for what is neither a result nor a fault. A notebook would paint stderr red."""
    return sys.stdout if in_a_kernel() else sys.stderr


_PATIENCE = 1.5  # seconds
_JITTER = 0.05  # of the whole bar


class Progress:
    """`show` is True, False, or None for a bar that appears when a run is long and someone is watching."""

    def __init__(self, label: str, show: bool | None) -> None:
        self._label = label
        self._bar: Any = None
        self._began = time.monotonic()
        self._waiting = show is None and someone_is_watching()
        if show:
            self._open(0.0)

    def _open(self, fraction: float) -> None:
        from tqdm import tqdm

        layout = "{l_bar}{bar}|{unit}"  # tqdm's own time left follows the latest rate, which swings with the step size
        options = {"bar_format": layout, "leave": False, "miniters": 0, "file": notices()}
        self._bar = tqdm(desc=self._label, total=1.0, initial=fraction, unit=self._times(fraction), **options)

    def update(self, fraction: float) -> None:
        """`fraction` is the share of the work that is done. An estimate may fall, and the bar follows a large fall."""
        if self._bar is not None:
            if self._bar.n - _JITTER < fraction < self._bar.n:
                fraction = self._bar.n
            self._bar.unit = self._times(fraction)
            self._bar.n = fraction
            self._bar.update(0)  # redraws, if it is time to
        elif self._waiting and time.monotonic() > self._began + _PATIENCE:
            self._open(fraction)

    def _times(self, fraction: float) -> str:
        spent = time.monotonic() - self._began
        text = f" {_duration(spent)} so far"
        if fraction >= 0.01:  # any less says too little about the rest
            text += f", about {_duration(spent * (1 - fraction) / fraction)} left"
        return text

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
