"""A notebook that repeats runs of the paper. It knows whether they are still the paper's, and saves accordingly."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..companion import folders
from ..companion.notebook import Notebook
from ..solution import Solution
from . import ledger, parameters
from .leaks import predicted_leak, round_off
from .settings import RUNS


class Experiment(Notebook):
    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        """Checks the parameters in `namespace`, and turns any that came as text into numbers there."""
        super().__init__(name, namespace, parameters.DECLARED[name])
        self.parameters = parameters.resolve(name, {each: namespace[each] for each in parameters.DECLARED[name]})
        namespace.update(self.parameters)
        self._changes = parameters.changes(name, self.parameters)
        self._tables: dict[str, pd.DataFrame] = {}
        self._edited: dict[str, bool] = {}  # by table: whether its runs differ from the paper's
        pd.set_option("display.float_format", "{:.15g}".format)  # the last digits are the point
        if self._chosen:
            folders.check_destination(self._chosen, name, at_paper=not self._changes)

    def __repr__(self) -> str:
        listed = "\n".join(f"  {name} = {value}" for name, value in (self._changes or self.parameters).items())
        return (
            f"Changed from the paper, so its claims aren't judged:\n{listed}"
            if self._changes
            else f"As in the paper:\n{listed}"
        )

    @property
    def at_paper(self) -> bool:
        return not self._changes and not any(self._edited.values())

    @property
    def folder(self) -> Path:
        if self.at_paper or (self._chosen and not folders.holds_the_papers(self._chosen, self.name)):
            return super().folder
        return folders.own_folder(self.name, (self._changes, [each.to_csv() for each in self._tables.values()]))

    def record(self, name: str, solutions: Mapping[str, Solution]) -> pd.DataFrame:
        """The mass table of some runs. Each error must be its scheme's closed-form leak, up to round-off."""
        runs = RUNS[name]
        self._edited[name] = runs.keys() != solutions.keys() or not all(runs[c].gave(solutions[c]) for c in runs)
        masses = self._keep(f"mass_{name}", _mass_table(solutions))
        if all(len(each.problem.layers) == 2 for each in solutions.values()):
            sides = {
                case: [each.at(each.problem.edges[1], side=side) for side in ("left", "right")]
                for case, each in solutions.items()
            }
            self._keep(f"interface_{name}", _table("interface", sides))
        leaks = [predicted_leak(each) for each in solutions.values()]
        for (case, each), leak in zip(solutions.items(), leaks):
            assert abs(each.mass_error - leak) <= round_off(each), f"{case} gains {each.mass_error}, not {leak}."
        return masses.assign(predicted_leak=leaks)

    def interface(self, name: str) -> pd.DataFrame:
        """The last values on the two sides of the interface, of runs that were recorded."""
        return self._tables[f"interface_{name}"]

    def beside_printed(self, also: Mapping[str, Solution] | None = None) -> pd.DataFrame | None:
        """Our numbers beside the paper's. None may disagree. `also` holds runs of Figure 4, to explain a misprint."""
        if not self.at_paper:
            print("These aren't the paper's runs, so there is nothing to compare with.")
            return None
        printed = ledger.printed_values(self.folder)
        own = printed["id"].str.replace(r"(_1e\d)?\..*", "", regex=True).isin(self._edited)
        table = ledger.ledger({"mass_fig4": _mass_table(also or {})} | self._tables, printed[own])
        assert "disagrees" not in set(table["verdict"]), table[table["verdict"] == "disagrees"].to_string()
        return ledger.for_reading(table)

    def _keep(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        self._tables[name] = table
        self.table(name, table.reset_index())
        return table


def _table(kind: str, rows: Mapping[str, Any]) -> pd.DataFrame:
    """With the columns that the ledger reads."""
    return pd.DataFrame.from_dict(rows, orient="index", columns=ledger.COLUMNS[kind]).rename_axis("case")


def _mass_table(solutions: Mapping[str, Solution]) -> pd.DataFrame:
    rows = {case: (*each.mass["total"].iloc[[0, -1]], each.mass_error) for case, each in solutions.items()}
    return _table("mass", rows)
