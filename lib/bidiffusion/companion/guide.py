"""What a reader sees when a cell fails: the message without our traceback, and the cell that was left out."""

import traceback
from pathlib import Path
from typing import Any

from ..support import frontend
from . import cells, folders

_OURS = str(Path(__file__).parents[1])


class RunACell(RuntimeError):
    """The cells were run in an order that can't work. The message names the one to run."""


def shorten_tracebacks() -> None:
    if shell := frontend.shell():
        shell.set_custom_exc((Exception,), _show)


def _show(shell: Any, kind: type, error: Any, trace: Any, tb_offset: Any = None) -> None:
    """An error that has passed through the library shows only the reader's own lines, and its message."""
    frames = traceback.extract_tb(trace)
    if any(frame.filename.startswith(_OURS) for frame in frames):
        own = [frame for frame in frames if not Path(frame.filename).exists() and frame.line]  # a cell has no file
        lines = [f"In line {frame.lineno} of a cell: {frame.line}" for frame in own]
        error._render_traceback_ = lambda: [
            *dict.fromkeys(lines),
            "".join(traceback.format_exception_only(error)).strip(),
        ]
    shell.showtraceback((kind, error, trace))


class _Guide:
    notebook = ""

    def __call__(self, result: Any) -> None:
        error = getattr(result, "error_in_exec", None)
        if not isinstance(error, NameError) or (path := self._path()) is None:
            return
        for cell in cells.code_cells(path):
            if error.name in cells.names_set_by(cell.source):
                print(f"{error.name} is set by another cell. Run the one that starts with this line first:")
                print(f"    {cell.source.splitlines()[0]}")
                return

    def _path(self) -> Path | None:
        """The reader's own copy, if it lies here."""
        places = (Path(f"{self.notebook}.ipynb"), folders.SHIPPED / "notebooks" / f"{self.notebook}.ipynb")
        return next(filter(Path.is_file, places), None)


_guide = _Guide()


def explain_missing_names(notebook: str) -> None:
    if not _guide.notebook:
        frontend.shell().events.register("post_run_cell", _guide)
    _guide.notebook = notebook
