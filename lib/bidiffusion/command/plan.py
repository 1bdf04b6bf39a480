"""What a batch run will do, all checked before anything runs: which notebooks, with which parameters, and where to."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..companion import cells, folders
from ..paper import feasible, parameters
from ..studies import inputs
from ..support import checks

VERDICT = "09_verdict"  # the last of the paper's notebooks. It reads what those before it write


class Plan(NamedTuple):
    jobs: dict[Path, dict[str, Any]]  # each notebook, with the parameters to pass
    folder: Path
    notes: list[str]  # what the user should know before it starts


def notebooks() -> dict[str, Path]:
    """By name, in the order in which they run."""
    paths = sorted(((folders.checkout() or folders.SHIPPED) / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    return {path.stem: path for path in paths}


def plan(asked: Sequence[str], given: Mapping[str, Any], output: str | None, paper_only: bool = False) -> Plan:
    available = notebooks()
    chosen = {_notebook(word, list(available)) for word in asked}
    if paper_only and (ours := sorted(name for name in chosen if name > VERDICT)):
        raise ValueError(f"--paper runs the paper's notebooks, 00 to 09, got {ours[0]}. Leave out one of the two.")
    chosen = chosen or {name for name in available if name <= VERDICT or not paper_only}
    given = dict(given)
    if "output_dir" in given:
        if output is not None or not isinstance(given["output_dir"], str):
            raise ValueError(f"Name one output folder, got output_dir = {given['output_dir']}. Use --output alone.")
        output = given.pop("output_dir")
    for name in given:
        _check_name(name, chosen)

    edits = {name: each for name in sorted(chosen) if (each := _edits(available[name]))}
    notes: list[str] = []
    changes = {name: _changes(name, given, edits.get(name, {}), notes) for name in sorted(chosen)}
    changed = {name: each for name, each in changes.items() if each}
    if output:
        folder = Path(os.path.expanduser(output))
    elif changed and given:
        folder = folders.own_folder("-".join(sorted(given))[:40], changed)
    else:
        folder = folders.checkout() or folders.PAPER_RUNS

    for name in sorted(chosen):
        if name in edits:
            listed = ", ".join(f"{parameter} = {value!r}" for parameter, value in edits[name].items())
            stored = "the paper" if name < VERDICT else "the stored results"
            notes.append(f"notebooks/{name}.ipynb was edited: its parameters cell has {listed}, unlike {stored}.")
            if folders.holds_the_papers(folder, name):
                raise ValueError(
                    f"{notes[-1]} To reproduce {stored}, restore it: git restore notebooks/{name}.ipynb. "
                    "To run it as it is, give --output a new folder."
                )
        folders.check_destination(folder, name, at_paper=name not in changed)
    return Plan({available[name]: changes[name] for name in sorted(chosen)}, folder, notes)


def _edits(path: Path) -> dict[str, Any]:
    """The values in a stored notebook's parameters cell that aren't the paper's."""
    if path.stem not in parameters.DECLARED:
        return {}
    stored = parameters.from_cell(path.stem, cells.stored_parameters(path))
    papers = parameters.paper_values(path.stem) | {"t_end": None}
    return {name: value for name, value in stored.items() if value != papers[name]}


def _changes(notebook: str, given: Mapping[str, Any], edits: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    """The parameters to pass to a notebook, checked: none for a run of the paper. It adds to the `notes`."""
    given = {**edits, **given}
    try:
        values = parameters.resolve(notebook, given)
        if not edits and not parameters.changes(notebook, values):
            return {}
        if notebook in inputs.DECLARED:
            notes += inputs.read_files(notebook, values)
        else:
            feasible.check(notebook, values)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{notebook}{', as it was edited' if edits else ''}: {error}") from None
    return {name: values[name] for name in values if name in given}  # `steps` counts even where it equals the paper's


def _notebook(word: str, names: list[str]) -> str:
    """From its number, its name with or without the number, or its path."""
    short = Path(word).name.removesuffix(".ipynb").lower()
    for name in names:
        if short in (name, name[3:]) or short.zfill(2) == name[:2]:
            return name
    hint = checks.nearest(short, names) or f" Choose from {', '.join(sorted(names))}."
    raise ValueError(f'There is no notebook "{word}".{hint}')


def _check_name(name: str, chosen: set[str]) -> None:
    having = [notebook for notebook, declared in parameters.DECLARED.items() if name in declared]
    if having and not chosen.intersection(having):
        raise ValueError(f'None of the chosen notebooks has the parameter "{name}". It belongs to {", ".join(having)}.')
    if not having:
        known = list(dict.fromkeys(each for declared in parameters.DECLARED.values() for each in declared))
        hint = checks.nearest(name, [*known, "output_dir"]) or f" Choose from {', '.join(known)}."
        raise ValueError(f'There is no parameter "{name}".{hint}')
