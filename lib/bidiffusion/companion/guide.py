"""In a live kernel, say which cell to run when one has been left out."""

from pathlib import Path
from typing import Any

from ..support import frontend
from . import cells, folders


class RunACell(RuntimeError):
    """The cells were run in an order that can't work. The message names the one to run."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]  # IPython shows this alone: the library's own frames wouldn't help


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
