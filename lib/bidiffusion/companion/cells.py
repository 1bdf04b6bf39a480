"""Reading a notebook's cells, without running them."""

import ast
import dis
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from ..support import checks


def code_cells(path: Path) -> list[Any]:
    import nbformat  # which can take a second, and is seldom needed in a kernel

    try:
        return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise ValueError(f"{path} must be a notebook, but can't be read as one. Restore it.") from None


def names_set_by(source: str) -> set[str]:
    """The variables, functions and imports that a cell leaves behind."""
    try:
        code = compile(source, "cell", "exec")
    except SyntaxError:  # such as IPython's magics
        return set()
    return {each.argval for each in dis.get_instructions(code) if each.opname in ("STORE_NAME", "STORE_GLOBAL")}


def typed_values(source: str) -> dict[str, Any]:
    """What a cell assigns, where the value is typed out and not computed."""
    values = {}
    for statement in _statements(source):
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                try:
                    values[name] = ast.literal_eval(value)
                except (ValueError, TypeError):
                    values.pop(name, None)
    return values


def stored_parameters(path: Path) -> dict[str, Any]:
    """The values in a notebook's parameters cell, and in one that papermill has added."""
    tags = {"parameters", "injected-parameters"}
    sources = [cell.source for cell in code_cells(path) if tags.intersection(cell.metadata.get("tags", ()))]
    return typed_values("\n".join(sources))


def refuse_misspelled(history: Sequence[str], names: Collection[str]) -> None:
    """papermill only warns of an unknown parameter. The cell that it adds after the parameters cell gives it away."""
    for before, cell in zip(history, history[1:]):
        given = typed_values(cell)
        added = cell.startswith("# Parameters\n") and len(given) == len(_statements(cell))
        if added and "output_dir" in names_set_by(before):
            for name in given:
                if name not in names:
                    raise ValueError(f'This notebook has no parameter "{name}".{checks.nearest(name, names)}')


def _statements(source: str) -> list[ast.stmt]:
    try:
        return ast.parse(source).body
    except SyntaxError:
        return []
