"""A progress bar for runs that take a while."""

import time
from typing import Any

from . import frontend

_PATIENCE = 1.5  # seconds
_JITTER = 0.05  # of the whole bar


class Progress:
    """`show` is True, False, or None for a bar that appears when a run is long and someone is watching."""

    def __init__(self, label: str, show: bool | None) -> None:
        self._label = label
        self._bar: Any = None
        self._began = time.monotonic()
        self._waiting = show is None and frontend.someone_is_watching()
        if show:
            self._open(0.0)

    def _open(self, fraction: float) -> None:
        from tqdm import tqdm

        layout = "{l_bar}{bar}|{unit}"  # tqdm's own time left follows the latest rate, which swings with the step size
        options = {"bar_format": layout, "leave": False, "miniters": 0, "file": frontend.notices()}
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
