"""A notebook's results. They are held back until its last cell, so that a run that fails changes nothing."""

import ast
import io
import json
import os
import platform
from collections.abc import Collection
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure

from .. import checks
from . import folders, style

_PACKAGES = ["bidiffusion", "matplotlib", "numba", "numpy", "pandas", "scipy"]
_CURVE_POINTS = 33  # of each line, kept as a table: a check of outputs can't see what changed in an image


class Notebook:
    def __init__(self, name: str, namespace: dict[str, Any], declared: Collection[str] = ()) -> None:
        """`namespace` is the notebook's `globals()`, which hold its parameters."""
        _refuse_unknown(namespace.get("In", []), [*declared, "output_dir"])
        self.name = name
        self.parameters: dict[str, Any] = {}
        chosen = namespace.get("output_dir") or os.environ.get(folders.OUTPUT_VARIABLE)
        self._chosen = Path(str(chosen)).expanduser() if chosen else None
        self._files: dict[str, bytes] = {}
        self._timed: set[str] = set()
        self._claims: dict[str, dict[str, Any]] = {}
        if self._chosen:
            folders.check_destination(self._chosen, name, at_paper=True)
        style.use()
        pd.set_option("display.max_colwidth", None, "display.max_rows", 200, "display.max_columns", 30)

    @property
    def at_paper(self) -> bool:
        return True

    @property
    def folder(self) -> Path:
        return self._chosen or folders.home() or Path.cwd() / folders.PAPER_RUNS

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Keep a table for `data/`, at full precision."""
        self._files[f"data/{name}.csv"] = table.to_csv(index=False, lineterminator="\n").encode()

    def figure(self, name: str, figure: Figure, timed: bool = False) -> None:
        """Show a figure, and keep it for `figures/`. One with run times in it is `timed`."""
        for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
            figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=120, metadata=metadata)
            self._files[f"figures/{name}.{suffix}"] = buffer.getvalue()
        if timed:
            self._timed |= {f"figures/{name}.png", f"figures/{name}.pdf"}
        else:
            self.table(f"curves/{name}", _curves(figure))
        display(Image(self._files[f"figures/{name}.png"], alt=figure.get_suptitle()))

    def confirm(self, section: str, claim: str, holds: Any) -> None:
        """Assert something that the paper says in words."""
        assert holds, f"This no longer holds: {claim}"
        self._note(section, claim, "holds", "")

    def qualify(self, section: str, claim: str, instead: str, seen: Any) -> None:
        """Assert what we find in place of something that the paper says."""
        assert seen, f"This no longer holds: {instead}"
        self._note(section, claim, "differs", instead)

    def save(self) -> None:
        if self._claims and self.at_paper:
            self.table(f"claims/{self.name}", pd.DataFrame(self._claims.values()))
        versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
        record = {"at_paper": self.at_paper, "parameters": self.parameters, "versions": versions}
        files = self._files | {folders.provenance_file(self.name): (json.dumps(record, indent=1) + "\n").encode()}
        folder = self.folder
        # Run times differ in every run. Alone, they are no reason to change a stored file.
        if not any(folders.differs(folder / name, files[name]) for name in files.keys() - self._timed):
            files = {name: content for name, content in files.items() if not (folder / name).exists()}
        folders.replace_files(folder, files)
        named = [name for name in self._files if not name.endswith(".pdf") and name.count("/") == 1]
        place = "" if folder in (self._chosen, folders.home()) else f" in {folder}"
        print(f"Saved{place}: {', '.join(named) or 'the record of this run'}")

    def _note(self, section: str, claim: str, verdict: str, instead: str) -> None:
        self._claims[claim] = {"section": section, "claim": claim, "verdict": verdict, "instead": instead}
        print(f"{verdict}: {claim}" + f"\n    {instead}" * bool(instead))


def _refuse_unknown(cells: list[str], names: list[str]) -> None:
    """papermill only warns of a misspelled parameter. The cell that it adds gives the name away."""
    for cell in cells:
        for statement in ast.parse(cell).body if cell.startswith("# Parameters\n") else ():
            if isinstance(statement, ast.Assign) and (name := ast.unparse(statement.targets[0])) not in names:
                raise ValueError(f'This notebook has no parameter "{name}".{checks.nearest(name, names)}')


def _curves(figure: Figure) -> pd.DataFrame:
    rows = []
    for panel, ax in enumerate(figure.axes):
        for number, line in enumerate(ax.lines):
            points = np.asarray(line.get_xydata())
            name = str(line.get_label())
            for index in np.unique(np.linspace(0, len(points) - 1, min(_CURVE_POINTS, len(points))).astype(int)):
                rows.append((panel, number if name.startswith("_") else name, *points[index]))
    return pd.DataFrame(rows, columns=["panel", "curve", "x", "y"])
