"""The notebook that computes nothing anew, and judges the tables that the others have stored."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..companion import folders
from ..companion.notebook import Notebook
from . import ledger


class Verdict(Notebook):
    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        super().__init__(name, namespace)
        self._others = ledger.other_parameters(self.folder)
        self._complete = all((self.folder / "data" / f"mass_{each}.csv").exists() for each in ledger.NOTEBOOK_OF)

    def __repr__(self) -> str:
        if self._others:
            return f"No verdict: the tables of {', '.join(self._others)} in this folder are at other parameters."
        if not self._complete:
            return "This folder lacks some mass tables, so these are the stored ones that come with bidiffusion."
        return "These are the stored tables in data/. Nothing is recomputed here: `bidiffusion reproduce` does that."

    @property
    def at_paper(self) -> bool:
        return not self._others

    def ledger(self) -> pd.DataFrame:
        """Empty at other parameters. It is saved only if this folder's own tables made it."""
        printed = ledger.printed_values(self.folder)
        tables = ledger.stored_tables(self.folder if self._complete else folders.SHIPPED)
        table = ledger.ledger(tables, printed if self.at_paper else printed[:0])
        if self.at_paper and self._complete:
            self.table("ledger", table)
        return table

    def claims(self) -> pd.DataFrame:
        """What the paper says in words, as the notebooks found it."""
        names = {path.stem for folder in (self.folder, folders.SHIPPED) for path in folder.glob("data/claims/*.csv")}
        table = pd.concat([self.stored(f"claims/{name}").assign(notebook=name[:2]) for name in sorted(names)])
        return table.fillna("").set_index(["notebook", "section"])[: None if self.at_paper else 0]

    def stored(self, name: str) -> pd.DataFrame:
        path = Path("data", f"{name}.csv")
        if not (self.folder / path).exists() and self._complete and self.at_paper:
            print(f"{path.as_posix()} isn't in this folder: showing the one that comes with bidiffusion.")
        return pd.read_csv(
            (self.folder if (self.folder / path).exists() else folders.SHIPPED) / path, dtype={"section": str}
        )
