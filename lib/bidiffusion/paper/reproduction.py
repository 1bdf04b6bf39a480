"""A notebook that repeats runs of the paper. It tells from the runs whether they are still the paper's."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from ..companion import folders
from ..companion.guide import RunACell
from ..companion.notebook import Notebook
from ..results.solution import Solution
from ..solve import solve
from . import claims, figures, ledger, parameters, provenance, readable
from .leaks import predicted_leak, round_off
from .settings import NU, RUNS

# The figure that shows the runs of each mass table.
FIGURE_OF = {
    "fig4": "fig4_six_couplings",
    "fig5": "fig5_negative_fluxes",
    "fig6": "fig6_smooth_data",
    "fig7": "fig7_step_data",
    "fig7_one_sided": "fig7_one_sided",
    "fig8": "fig8_finite_volume",
    "boundary": "ours_08_closed_ends",
}


class Reproduction(Notebook):
    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        super().__init__(name, namespace, parameters.DECLARED[name])
        self._tables = [table for table, notebook in ledger.NOTEBOOK_OF.items() if notebook == name]
        changed = parameters.changes(name, self.parameters)  # which also checks them, before any work
        if self._chosen and not self.live:
            folders.check_destination(self._chosen, name, at_paper=not changed)
        pd.set_option("display.float_format", "{:.15g}".format)  # the last digits are the point

    def __repr__(self) -> str:
        changes = parameters.changes(self.name, self.parameters)
        return f"Changed from the paper: {_listed(changes)}." if changes else "The parameters are the paper's."

    @property
    def parameters(self) -> parameters.Parameters:
        return parameters.in_notebook(self.name, self._namespace)

    @property
    def at_paper(self) -> bool:
        """Whether all the runs that were drawn or recorded are the paper's."""
        for table in self._tables:
            for solutions in (self._recorded(table), self._drawn(table)):
                if solutions is not None and not _are_the_papers(table, solutions):
                    return False
        used = self._used_parameters()
        return used.keys() == self.parameters.keys() and not parameters.changes(self.name, used)

    def figure(self, name: str, figure: Figure, timed: bool = False) -> None:
        super().figure(name, figure, timed)
        self._keep_runs(f"figures/{name}.png", figures.RUNS_IN.get(figure, {}))

    def record(self, name: str, solutions: Mapping[str, Solution]) -> pd.DataFrame:
        """The mass table of some runs. Each error must be its scheme's closed-form leak, up to round-off."""
        leaks = [predicted_leak(each) for each in solutions.values()]
        for (case, each), leak in zip(solutions.items(), leaks):
            if not math.isnan(leak) and not abs(ledger.gained(each) - leak) <= round_off(each):
                raise AssertionError(f"{case} gains {each.mass_error}, not {leak}, which its closed form predicts.")
        masses = ledger.mass_table(solutions)
        self.table(f"mass_{name}", masses.reset_index())
        self._kept.files.pop(f"data/interface_{name}.csv", None)
        if all(each.problem.couplings for each in solutions.values()):
            self.table(f"interface_{name}", ledger.interface_table(solutions).reset_index())
        self._keep_runs(f"data/mass_{name}.csv", solutions)
        self._tell_of_other_values()
        return masses.assign(predicted_leak=leaks)

    def compare(self) -> None:
        """Show our numbers beside the paper's, and what it says of them beside what we see. None may disagree."""
        if not self.at_paper:
            print("These aren't the paper's runs, so its numbers and statements aren't checked.")
            return
        for table in self._tables:
            if self._recorded(table) is None:
                raise RunACell(f'Run the cell with run.record("{table}", ...) first.')
        if len(numbers := self._beside_printed()):
            display(readable.numbers(numbers))
        for claim in claims.OF[self.name](*(self._kept.runs[f"data/mass_{table}.csv"] for table in self._tables)):
            self._judge(claim.section, claim.words, claim.instead, claim.seen)
        display(readable.statements(pd.DataFrame(self._kept.claims.values())))

    def save(self) -> None:
        if not self._kept.files:
            raise RunACell("There is nothing to save yet. Run the cells with run.figure and run.record first.")
        if self.live:
            for table in self._tables:
                self._require_the_same_runs(table)
        self._tell_of_other_values()
        self._tell_of_mixed_runs()
        super().save()

    def _recorded(self, table: str) -> Mapping[str, Solution] | None:
        return self._kept.runs.get(f"data/mass_{table}.csv")

    def _drawn(self, table: str) -> Mapping[str, Solution] | None:
        return self._kept.runs.get(f"figures/{FIGURE_OF[table]}.png")

    def _keep_runs(self, file: str, solutions: Mapping[str, Solution]) -> None:
        self._kept.runs.pop(file, None)  # so that the latest comes last
        self._kept.runs[file] = dict(solutions)

    def _used_parameters(self) -> dict[str, Any]:
        solutions = [each for runs in self._kept.runs.values() for each in runs.values()]
        return provenance.parameters_of(solutions, self.parameters) if solutions else self.parameters

    def _label(self) -> dict[str, Any]:
        # With a table or a figure missing, the label would vouch for an older file in its place.
        whole = all(self._recorded(table) and self._drawn(table) for table in self._tables)
        runs = {
            file: {case: provenance.describe(each) for case, each in solutions.items()}
            for file, solutions in sorted(self._kept.runs.items())
        }
        return {"at_paper": whole and self.at_paper, "parameters": self._used_parameters(), "runs": runs}

    def _tell_of_other_values(self) -> None:
        asked = self.parameters
        other = {name: value for name, value in self._used_parameters().items() if value != asked[name]}
        if other:
            print(
                f"The runs were made with {_listed(other)}, and are labelled so. The parameters cell has "
                f"{_listed({name: asked[name] for name in other})}.\n"
                "If you have changed it since, run the cell with bd.solve again, and the cells below it."
            )

    def _tell_of_mixed_runs(self) -> None:
        asked, shared = self.parameters, self._used_parameters()
        for table in self._tables:
            used = provenance.parameters_of(list((self._recorded(table) or {}).values()), asked)
            if other := {name: value for name, value in used.items() if name not in shared and value != asked[name]}:
                print(
                    f'The runs in run.record("{table}", ...) were made with {_listed(other)}, unlike the others. '
                    "To bring them up to date, run their cell with bd.solve again, and the cells below it."
                )

    def _require_the_same_runs(self, table: str) -> None:
        drawn, recorded = self._drawn(table), self._recorded(table)
        if not drawn or not recorded:
            return
        if not set(map(provenance.fingerprint, drawn.values())) <= set(map(provenance.fingerprint, recorded.values())):
            calls = {
                f"figures/{FIGURE_OF[table]}.png": f'run.figure("{FIGURE_OF[table]}", ...)',
                f"data/mass_{table}.csv": f'run.record("{table}", ...)',
            }
            older = next(file for file in self._kept.runs if file in calls)
            raise RunACell(
                f"Nothing was saved: {older} is from earlier runs. "
                f"Run the cell with {calls[older]} again, and then this one."
            )

    def _beside_printed(self) -> pd.DataFrame:
        recorded = {table: runs for table in self._tables if (runs := self._recorded(table))}
        printed = ledger.printed_values(self._usual)
        printed = printed[printed["id"].str.replace(r"(_1e\d)?\..*", "", regex=True).isin(recorded)]
        if "fig6" in recorded:  # one of its misprints is a number of Figure 4
            problem, scheme, size = RUNS["fig4"]["giles"]
            recorded["fig4"] = {"giles": solve(problem, scheme, steps=size.steps, nu=NU, arithmetic="weights")}
        tables = {f"mass_{table}": ledger.mass_table(runs) for table, runs in recorded.items()}
        tables |= {f"interface_{table}": ledger.interface_table(runs) for table, runs in recorded.items()}
        return ledger.require_agreement(ledger.ledger(tables, printed))


def _are_the_papers(table: str, solutions: Mapping[str, Solution]) -> bool:
    runs = RUNS[table]
    return runs.keys() == solutions.keys() and all(runs[case].gave(solutions[case]) for case in runs)


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in values.items())
