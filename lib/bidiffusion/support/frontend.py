"""Who runs this code: a person in a notebook, a batch run of a notebook, or a script."""

import sys
from typing import Any, TextIO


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
