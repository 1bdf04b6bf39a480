"""Build the site from the stored notebooks and the docs: `python docs/site/build.py FOLDER`. No notebook is run."""

import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import search_index
from sphinx.cmd.build import build_main

HERE = Path(__file__).parent
CHECKOUT = HERE.parents[1]
SOURCES = [
    "CHANGELOG.md",
    "CITATION.cff",
    "CONTRIBUTING.md",
    "LICENSE",
    "docs/*.*",
    "figures/*.png",
    "notebooks/[0-9][0-9]_*.ipynb",
]


def gather(source: Path) -> None:
    """The files keep their places, so that the links that work in the checkout work on the site."""
    for pattern in SOURCES:
        for path in CHECKOUT.glob(pattern):
            copy = source / path.relative_to(CHECKOUT)
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(path, copy)
    front = [path.read_text(encoding="utf-8") for path in (CHECKOUT / "README.md", HERE / "contents.md")]
    (source / "index.md").write_text("\n".join(front), encoding="utf-8")
    for path in source.glob("notebooks/*.ipynb"):
        prepare(path)


def prepare(path: Path) -> None:
    """A notebook gets links under its title, and each picture its description where MyST looks for it."""
    notebook = nbformat.read(path, 4)
    title, rest = notebook.cells[0].source.split("\n", 1)
    download = f'<a href="{path.name}" download>Download this notebook</a>'
    notebook.cells[0].source = f"{title}\n\n{download} · [The library's reference](../docs/reference.md)\n{rest}"
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if "image/png" in output.get("data", ()):
                descriptions = [
                    output.metadata.get("image/png", {}).get("alt"),
                    *re.findall(r'title="(.*?)"', cell.source),
                ]
                if not any(descriptions):
                    sys.exit(f"Each picture needs a description, but one in {path.name} has no title. Give it one.")
                cell.metadata["mystnb"] = {"image": {"alt": next(filter(None, descriptions))}}
    nbformat.write(notebook, path)


def build(site: Path) -> int:
    """A build that fails leaves the last site as it was."""
    if site.exists() and any(site.iterdir()) and not (site / "searchindex.js").exists():
        sys.exit(f"The site replaces its folder, and {site} holds something else. Name a new folder.")
    with TemporaryDirectory() as folder:
        source, pages = Path(folder, "source"), Path(folder, "work", "pages")
        source.mkdir()
        gather(source)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(HERE), "--doctree-dir", f"{folder}/doctrees"]
        if status := build_main([*options, str(source), str(pages)]):
            return status
        search_index.write(pages)
        for path in CHECKOUT.glob(SOURCES[-1]):
            shutil.copyfile(path, pages / "notebooks" / path.name)
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(pages, site)
    print(f"Open {site / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1])))
