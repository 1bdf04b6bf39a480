"""A notebook's checks and results. The results are held back until `save`, so that a run that fails changes nothing."""

import io
import json
import os
import platform
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure

from ..support import frontend
from . import cells, files, folders, guide, style

_PACKAGES = ["bidiffusion", "matplotlib", "numba", "numpy", "pandas", "scipy"]
_CURVE_POINTS = 33  # of each line, kept as a table: a check of outputs can't see what changed in an image


@dataclass
class Kept:
    """What the cells have handed over so far."""

    files: dict[str, bytes] = field(default_factory=dict)
    timed: set[str] = field(default_factory=set)  # the files with run times in them
    claims: dict[str, dict[str, str]] = field(default_factory=dict)
    runs: dict[str, Any] = field(default_factory=dict)  # by file, the solutions behind it, where they are known


class Notebook:
    def __init__(self, name: str, namespace: dict[str, Any], declared: Collection[str] = ()) -> None:
        """`namespace` is the notebook's `globals()`. Its parameters are read there when needed, and never written."""
        self.name, self._namespace = name, namespace
        self.live = frontend.is_live()
        guide.shorten_tracebacks()
        if self.live:
            guide.explain_missing_names(name)
        else:
            cells.refuse_misspelled(namespace.get("In", []), [*declared, "output_dir"])
        # Running this cell again must not lose what the others have made.
        earlier = [each._kept for each in namespace.values() if isinstance(each, Notebook) and each.name == name]
        self._kept: Kept = earlier[0] if earlier else Kept()
        if self._chosen:
            folders.check_destination(self._chosen, name, at_paper=True)
        style.use()
        style.use_for_tables()

    @cached_property
    def parameters(self) -> dict[str, Any]:
        return {}

    @property
    def at_paper(self) -> bool:
        """Whether the results are the stored ones, made anew. In a live kernel, any cell may have been changed."""
        return not self.live

    @property
    def folder(self) -> Path:
        """Where `save` writes."""
        label = self._label()
        if self._chosen or not self.live:
            tracked = self.live and folders.touches_a_checkout(self._usual)
            taken = not self._chosen or folders.holds_the_papers(self._usual, self.name)
            if not tracked and (label["at_paper"] or not taken):
                return self._usual
        # Beside the notebook is the one place that JupyterLab's file browser is sure to show.
        untimed = sorted((name, content) for name, content in self._kept.files.items() if name not in self._kept.timed)
        return folders.own_folder(self.name, (label, untimed), beside=Path.cwd() if self.live else None)

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Keep a table for `data/`, at full precision."""
        self._kept.files[f"data/{name}.csv"] = _csv(table)

    def figure(self, name: str, figure: Figure, timed: bool = False) -> None:
        """Show a figure, and keep it for `figures/`. One with run times in it is `timed`."""
        for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
            figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=120, metadata=metadata)
            self._kept.files[f"figures/{name}.{suffix}"] = buffer.getvalue()
        if timed:
            self._kept.timed |= {f"figures/{name}.png", f"figures/{name}.pdf"}
        else:
            self.table(f"curves/{name}", _curves(figure))
        display(Image(self._kept.files[f"figures/{name}.png"], metadata={"alt": _described(figure)}))

    def say(self, *sentences: str) -> None:
        """Show sentences that were computed from this run, as Markdown. The command prints them too."""
        text = " ".join(filter(None, sentences))
        display(
            {"text/markdown": text, "text/plain": text.replace("**", "")}, metadata={"is_an_answer": True}, raw=True
        )

    def require(self, holds: Any, message: str) -> None:
        """Stop, where the reader's inputs would give a wrong answer."""
        if not holds:
            raise ValueError(message)

    @contextmanager
    def check(self, claim: str) -> Iterator[None]:
        """Around lines that hold for the stored values. They stop a batch run of those, and step aside for others."""
        try:
            yield
        except NameError:
            raise  # a cell was left out, whatever the values
        except Exception as error:
            if not self.live and self.at_paper:
                raise AssertionError(
                    f"This holds for the notebook's stored values, but not in this run: {claim} "
                    "If you have changed them, take the check out, or run the notebook in JupyterLab."
                ) from error
            found = "doesn't hold for yours" if isinstance(error, AssertionError) else "can't be made on yours"
            print(f"This check is for the notebook's stored values. It {found}, and steps aside:\n    {claim}")

    def confirm(self, section: str, claim: str, holds: Any) -> None:
        """Check something that the paper says in words."""
        self._report(section, claim, "", holds)

    def qualify(self, section: str, claim: str, instead: str, seen: Any) -> None:
        """Check what we find in place of something that the paper says."""
        self._report(section, claim, instead, seen)

    def save(self) -> None:
        if self.live and not self._kept.files:
            print("There are no figures or tables to save.")
            return
        label, folder = self._label(), self.folder
        if self._from_the_command and not self.live and folder != self._usual:
            raise ValueError(
                f"{self.name}.ipynb was edited: its runs aren't the paper's, whose results {self._usual} holds. "
                "Restore the notebook, or give --output a new folder."
            )
        if self.live and (older := set(folders.files_of(folder, self.name)) - self._kept.files.keys()):
            raise guide.RunACell(
                f"Nothing was saved: {folder} has {min(older)} from an earlier run, and this one has no such file. "
                "Run the cell that makes it, or set another output_dir."
            )
        written = self._kept.files | self._records(label)
        # Run times differ in every run. Alone, they are no reason to change a stored file.
        if not any(files.differs(folder / name, written[name]) for name in written.keys() - self._kept.timed):
            written = {name: content for name, content in written.items() if not (folder / name).exists()}
        files.replace(folder, written)

        named = [name for name in self._kept.files if not name.endswith(".pdf") and name.count("/") == 1]
        if self.live:
            place = f" in {folder if folder == self._chosen else folder.relative_to(Path.cwd()).as_posix()}"
        else:
            place = "" if folder in (self._chosen, folders.home()) else f" in {folder}"
        print(f"Saved{place}: {', '.join(named) or 'the record of this run'}")

    @property
    def _chosen(self) -> Path | None:
        chosen = self._namespace.get("output_dir") or os.environ.get(folders.OUTPUT_VARIABLE)
        if isinstance(chosen, float) or (isinstance(chosen, int) and chosen > 9999):  # as papermill reads 2026_12_30
            raise ValueError(
                f"output_dir must be a name, got the number {chosen}. Put it in quotes, or give papermill -r for -p."
            )
        return Path(os.path.expanduser(str(chosen))) if chosen else None

    @property
    def _from_the_command(self) -> bool:
        return bool(self._chosen) and not self._namespace.get("output_dir")

    @property
    def _usual(self) -> Path:
        """Where a batch run at the paper's parameters saves."""
        return self._chosen or folders.home() or Path.cwd() / folders.PAPER_RUNS

    def _label(self) -> dict[str, Any]:
        """What made the results."""
        return {"at_paper": self.at_paper, "parameters": self.parameters}

    def _records(self, label: dict[str, Any]) -> dict[str, bytes]:
        versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
        records = {}
        if self._kept.claims and label["at_paper"]:
            records[f"data/claims/{self.name}.csv"] = _csv(pd.DataFrame(self._kept.claims.values()))
        if self.live:  # no file shows which cells ran, in what form and in what order
            label = label | {"cells": f"notebooks/{self.name}.py"}
            history = [
                f"# %% [{number}]\n{cell}\n" for number, cell in enumerate(self._namespace.get("In", [])) if cell
            ]
            records[label["cells"]] = "\n".join(history).encode()
        provenance = json.dumps(label | {"files": sorted(self._kept.files), "versions": versions}, indent=1) + "\n"
        return records | {folders.provenance_file(self.name): provenance.encode()}

    def _judge(self, section: str, claim: str, instead: str, seen: Any) -> None:
        self._kept.claims.pop(claim, None)
        with self.check(instead or claim):
            assert seen
            verdict = "differs" if instead else "holds"
            self._kept.claims[claim] = {"section": section, "claim": claim, "verdict": verdict, "instead": instead}

    def _report(self, section: str, claim: str, instead: str, seen: Any) -> None:
        self._judge(section, claim, instead, seen)
        if seen:
            print(f"differs: {claim}\n    {instead}" if instead else f"holds: {claim}")


def _csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\n").encode()


def _described(figure: Figure) -> str:
    """For a reader who can't see it."""
    panels = [each.get_title(loc="left") for each in figure.axes]
    axes = [
        f"{each.get_ylabel()} against {each.get_xlabel()}"
        for each in figure.axes
        if each.get_ylabel() and each.get_xlabel()
    ]
    return " ".join(". ".join(dict.fromkeys(filter(None, [figure.get_suptitle(), *panels, *axes]))).split())


def _curves(figure: Figure) -> pd.DataFrame:
    rows = []
    for panel, ax in enumerate(figure.axes):
        for number, line in enumerate(ax.lines):
            points = np.asarray(line.get_xydata())
            name = str(line.get_label())
            for index in np.unique(np.linspace(0, len(points) - 1, min(_CURVE_POINTS, len(points))).astype(int)):
                rows.append((panel, number if name.startswith("_") else name, *points[index]))
    return pd.DataFrame(rows, columns=["panel", "curve", "x", "y"])
