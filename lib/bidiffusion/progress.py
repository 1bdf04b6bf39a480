"""A progress bar for runs that take a while."""

import sys
import time
from typing import Any

_PATIENCE = 1.5  # seconds


def someone_is_watching() -> bool:
    """On a terminal, or in a live notebook. A batch run of a notebook takes no input, which gives it away."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if kernel := getattr(shell, "kernel", None):
        return bool(kernel.get_parent().get("content", {}).get("allow_stdin"))
    return bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """`show` is True, False, or None for a bar that appears when a run is long and someone is watching."""

    def __init__(self, label: str, show: bool | None) -> None:
        self._label = label
        self._bar: Any = None
        self._due = time.monotonic() + _PATIENCE if show is None and someone_is_watching() else None
        if show:
            self._open(0.0)

    def _open(self, fraction: float) -> None:
        from tqdm import tqdm

        layout = "{l_bar}{bar}| {remaining} left"
        self._bar = tqdm(desc=self._label, total=1.0, initial=fraction, bar_format=layout, leave=False)

    def update(self, fraction: float) -> None:
        if self._bar is not None:
            self._bar.update(min(fraction, 1.0) - self._bar.n)
        elif self._due is not None and time.monotonic() > self._due:
            self._open(fraction)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
