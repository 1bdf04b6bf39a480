"""The verdict on each number that the paper prints, computed from the stored tables."""

import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ..companion import folders
from ..results.solution import Solution
from .settings import ARCH_MASS

TOLERANCE = 4e-15  # × C(0): a few roundings of the mass, as the paper sums it in another order
NOTEBOOK_OF = {
    "fig4": "03_six_couplings",
    "fig5": "04_negative_fluxes",
    "fig6": "05_smooth_data",
    "fig7": "06_step_data",
    "fig7_one_sided": "06_step_data",
    "fig8": "07_finite_volume",
    "boundary": "08_boundary_conditions",
}
# A printed number is a misprint only if it equals this factor times this other number of ours.
_MISPRINTS = {
    "fig6.dirichlet_neumann.final_mass": (1, "fig6.giles.final_mass", "It is the final mass of the Giles run"),
    "fig6.giles.final_mass": (1, "fig4.giles.final_mass", "It is the final mass of the Giles run of Figure 4"),
    "fig6.heat_0.1.final_mass": (10, "fig6.heat_0.1.final_mass", "It is ten times too large"),
    "fig7_one_sided.heat_0.1.final_mass": (1, "fig7_one_sided.heat_1.final_mass", "It repeats the value for H = 1"),
    "boundary_1e7.central.final_mass": (0.1, "boundary_1e7.central.final_mass", "It is ten times too small"),
}
COLUMNS = {"mass": ["initial_mass", "final_mass", "mass_error"], "interface": ["left", "right"]}


def gained(solution: Solution) -> float:
    """The mass error, or NaN for a steady state."""
    return math.nan if solution.mass_error is None else solution.mass_error


def mass_table(solutions: Mapping[str, Solution]) -> pd.DataFrame:
    return _table(
        "mass",
        {case: [*each.mass["total"].iloc[[0, -1]], gained(each)] for case, each in solutions.items()},
    )


def interface_table(solutions: Mapping[str, Solution]) -> pd.DataFrame:
    """The last values on the two sides of the first interface."""
    sides = {
        case: [each.at(each.problem.edges[1], side="left"), each.at(each.problem.edges[1], side="right")]
        for case, each in solutions.items()
        if each.problem.couplings
    }
    return _table("interface", sides)


def _table(kind: str, rows: Mapping[str, list[float]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS[kind]).rename_axis("case")


def printed_values(folder: Path = folders.SHIPPED) -> pd.DataFrame:
    """As text, just as they are printed."""
    name = "data/published/printed_values.csv"
    return pd.read_csv(folder / name if (folder / name).exists() else folders.SHIPPED / name, dtype=str)


def other_parameters(folder: Path) -> list[str]:
    """The notebooks whose tables in the folder aren't at the paper's parameters."""
    return [name for name in dict.fromkeys(NOTEBOOK_OF.values()) if folders.made_at_paper(folder, name) is False]


def stored_tables(folder: Path) -> dict[str, pd.DataFrame]:
    """Those that are there, by file name."""
    tables = {}
    for kind, columns in COLUMNS.items():
        for path in filter(Path.exists, (folder / "data" / f"{kind}_{name}.csv" for name in NOTEBOOK_OF)):
            try:
                table = pd.read_csv(path, dtype=str).set_index("case")[columns].map(float)  # to the last bit
                if not table.index.is_unique:
                    raise ValueError("a case is there twice")
            except (ValueError, KeyError) as error:
                rule = f"{path} must have a row for each case, with numbers under {', '.join(columns)}"
                raise ValueError(f"{rule}: {str(error).strip()}. Run its notebook again.") from None
            tables[path.stem] = table
    return tables


def ledger(tables: Mapping[str, pd.DataFrame], printed: pd.DataFrame) -> pd.DataFrame:
    ours, rows = _numbers(tables), []
    for id, section, text in printed[["id", "section", "printed"]].itertuples(index=False):
        value, mass = ours.get(id, (math.nan, math.nan))
        factor, source, explanation = _MISPRINTS.get(id, (1, id, ""))
        explained, its_mass = ours.get(source, (math.nan, math.nan))
        if abs(value - float(text)) <= TOLERANCE * mass:
            verdict, note = "reproduces", ""
        elif math.isfinite(value) and abs(explained - float(text) / factor) <= TOLERANCE * its_mass:
            verdict, note = "misprint", explanation
        else:
            verdict, note = "disagrees", "Missing from the tables" if math.isnan(value) else ""
        rows.append((id, section, text, value, value - float(text), verdict, note))
    return pd.DataFrame(rows, columns=["id", "section", "printed", "recomputed", "difference", "verdict", "note"])


def require_agreement(table: pd.DataFrame) -> pd.DataFrame:
    if len(wrong := table[table["verdict"] == "disagrees"]):
        raise AssertionError(
            f"Each printed number must reproduce or be a misprint, and these don't:\n{wrong.to_string()}"
        )
    return table


def summary(table: pd.DataFrame) -> str:
    missing = table["recomputed"].isna()
    counts = table["verdict"][~missing].value_counts()
    return (
        f"Of {len(table)} printed numbers, {counts.get('reproduces', 0)} reproduce, {counts.get('misprint', 0)} are "
        f"misprints and {counts.get('disagrees', 0)} disagree." + f" {missing.sum()} are missing." * int(missing.any())
    )


def _numbers(tables: Mapping[str, pd.DataFrame]) -> dict[str, tuple[float, float]]:
    """Our value for each id, with the C(0) of its run."""
    found = {"boundary.exact_mass": (ARCH_MASS, ARCH_MASS)}
    for name in NOTEBOOK_OF:
        masses, sides = tables.get(f"mass_{name}"), tables.get(f"interface_{name}")
        for case, first, last, error in () if masses is None else masses[COLUMNS["mass"]].itertuples():
            run = case if name == "boundary" else f"{name}.{case}"
            group = run.split(".")[0]
            # A row whose three numbers don't fit together vouches for none of them.
            scale = first if abs(last - first - error) <= TOLERANCE * first else math.nan
            found |= {f"{run}.final_mass": (last, scale), f"{run}.mass_error": (abs(error), scale)}
            found.setdefault(f"{group}.initial_mass", (first, scale))
            found.setdefault(f"{group}.quadrature_error", (abs(ARCH_MASS - first), scale))
            if case == "giles" and sides is not None and {"giles", "dirichlet_neumann"} <= set(sides.index):
                found[f"{name}.giles_gap"] = abs(sides["left"]["giles"] - sides["left"]["dirichlet_neumann"]), scale
    return found
