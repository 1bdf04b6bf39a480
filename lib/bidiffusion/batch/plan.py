"""What a batch run will do, all checked before anything runs: which notebooks, with which parameters, and where to."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import checks
from ..companion import folders
from ..paper import parameters

_LAST = "09_verdict"  # it reads what the others write


class Plan(NamedTuple):
    jobs: dict[Path, dict[str, Any]]  # each notebook, with the parameters to pass
    folder: Path


def notebooks() -> dict[str, Path]:
    """By name, in the order in which they run."""
    paths = sorted(((folders.checkout() or folders.SHIPPED) / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem == _LAST)}


def plan(asked: Sequence[str], given: Mapping[str, Any], output: str | None) -> Plan:
    available = notebooks()
    chosen = {_notebook(word, list(available)) for word in asked} or set(available)
    given = dict(given)
    if "output_dir" in given:
        if output is not None or not isinstance(given["output_dir"], str):
            raise ValueError(f"Name one output folder, got output_dir = {given['output_dir']}. Use --output alone.")
        output = given.pop("output_dir")
    for name in given:
        _check_name(name, chosen)

    changes = {}
    for notebook in sorted(chosen):
        try:
            changes[notebook] = parameters.changes(notebook, values := parameters.resolve(notebook, given))
        except (ValueError, TypeError) as error:
            raise ValueError(f"{notebook}: {error}") from None
        if changes[notebook]:  # all that was given, as `steps` counts even where it equals the paper's
            changes[notebook] = {name: values[name] for name in values if name in given}

    changed = {notebook: each for notebook, each in changes.items() if each}
    if output:
        folder = Path(output).expanduser()
    elif changed:
        folder = folders.own_folder("-".join(sorted(given))[:40], changed)
    else:
        folder = folders.checkout() or folders.PAPER_RUNS
    for notebook in chosen:
        folders.check_destination(folder, notebook, at_paper=notebook not in changed)
    return Plan({path: changes[name] for name, path in available.items() if name in chosen}, folder)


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
