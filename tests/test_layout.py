"""The folders import one another in the order that docs/code.md gives."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from samples import CHECKOUT

PACKAGE = CHECKOUT / "lib/bidiffusion"
NOTEBOOKS = ["studies", "paper", "companion"]  # which may import one another
ORDER = [
    "tools",
    "solve",
    "request",
    "results",
    "implicit",
    "explicit",
    "partitioned",
    "schemes",
    "model",
    "functions",
    "support",
]


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


def imports(path):
    """Within the package, those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), name_of(path).rpartition(".")[0])
            yield from (f"{module}.{each.name}" for each in node.names if module.startswith("bidiffusion"))
            yield from [module] * module.startswith("bidiffusion.")
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names if each.name.startswith("bidiffusion"))


def files_of(part):
    return list((PACKAGE / part).rglob("*.py")) or [PACKAGE / f"{part}.py"]


def test_a_folder_imports_only_from_those_below_it():
    below = {part: ORDER[at:] for at, part in enumerate(ORDER)} | dict.fromkeys(NOTEBOOKS, NOTEBOOKS + ORDER)
    for part, allowed in below.items():
        used = {name.split(".")[1] for path in files_of(part) for name in imports(path)}
        assert used and used <= set(allowed), part


def test_no_modules_of_the_library_import_each_other_in_a_circle():
    graph = {name_of(path): set(imports(path)) for part in ORDER for path in files_of(part)}
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)


def test_the_docs_name_the_folders_and_files_that_there_are():
    page = (CHECKOUT / "docs/code.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", page.split("## The folders")[1].split("##")[0], re.MULTILINE)
    assert listed == ["command", *NOTEBOOKS, *ORDER]
    found = [path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("_", "py.typed"))]
    assert sorted(found) == sorted(listed)
    for name in re.findall(r"`([\w/]+\.py)`", page):
        assert (CHECKOUT / name).exists() or list(PACKAGE.rglob(name)), name
