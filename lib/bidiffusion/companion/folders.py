"""Where results go. A folder of results has `notebooks`, `figures` and `data`."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

OUTPUT_VARIABLE = "BIDIFFUSION_OUTPUT"  # a folder for notebooks that are given no `output_dir`
PAPER_RUNS = Path("runs", "paper")  # for the paper's parameters, outside a checkout

_PACKAGE = Path(__file__).parents[1]
# The notebooks and tables that come with the library: inside it when installed, beside it in a checkout.
SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]


def is_checkout(folder: Path) -> bool:
    return (folder / "lib" / "bidiffusion").is_dir() and (folder / "notebooks").is_dir()


def checkout() -> Path | None:
    """The checkout that holds the working directory."""
    return next((folder for folder in (Path.cwd(), *Path.cwd().parents) if is_checkout(folder)), None)


def touches_a_checkout(folder: Path) -> bool:
    """Whether results in this folder would lie among a checkout's own."""
    folder = folder.resolve()
    inner = [each for each in (folder, *folder.parents) if each.name in ("data", "figures")]
    return is_checkout(folder) or any(is_checkout(each.parent) for each in inner)


def home() -> Path | None:
    """The folder of results that the working directory belongs to: one that a batch run made, or the checkout."""
    return Path.cwd().parent if Path.cwd().name == "notebooks" and Path("../data/provenance").is_dir() else checkout()


def own_folder(label: str, identity: Any, beside: Path | None = None) -> Path:
    """A folder under `runs`, named after what makes the run different."""
    digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:8]
    return (beside or home() or Path.cwd()) / "runs" / f"{label}-{digest}"


def provenance_file(notebook: str) -> str:
    return f"data/provenance/{notebook}.json"


def made_at_paper(folder: Path, notebook: str) -> bool | None:
    """Whether a notebook's results in the folder are at the paper's parameters. None if there is no record."""
    path = folder / provenance_file(notebook)
    try:
        return bool(json.loads(path.read_text(encoding="utf-8"))["at_paper"])
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, KeyError, TypeError):
        raise ValueError(
            f"{path} must be the record that a run wrote, but can't be read. Restore or delete it."
        ) from None


def files_of(folder: Path, notebook: str) -> list[str]:
    """The figures and tables that a notebook has saved in the folder, and that are still there."""
    if made_at_paper(folder, notebook) is None:
        return []
    record = json.loads((folder / provenance_file(notebook)).read_text(encoding="utf-8"))
    return [name for name in record.get("files", record.get("runs", ())) if (folder / name).exists()]


def holds_the_papers(folder: Path, notebook: str) -> bool:
    return is_checkout(folder) or bool(made_at_paper(folder, notebook))


def check_destination(folder: Path, notebook: str, at_paper: bool) -> None:
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"The output must go to a folder that can be written, and {nearest} is none. Name another.")
    if not at_paper and holds_the_papers(folder, notebook):
        raise ValueError(
            f"Other parameters never overwrite the paper's results, and {folder} holds those of {notebook}. "
            "Name another output folder, or none."
        )
