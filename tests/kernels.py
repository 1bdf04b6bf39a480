"""Running notebooks for real: cell by cell in a live kernel, or whole through a command."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import nbformat
from jupyter_client.manager import start_new_kernel


def as_a_reader(**more):
    """The environment, without the folder that the test run sends all results to."""
    environment = {name: value for name, value in os.environ.items() if name != "BIDIFFUSION_OUTPUT"}
    return environment | {"JUPYTER_PREFER_ENV_PATH": "1"} | more


def contents(folder):
    """The notebooks and the results in a folder."""
    paths = [*folder.glob("notebooks/*.ipynb"), *folder.glob("data/**/*.*"), *folder.glob("figures/*")]
    return {path: path.read_bytes() for path in paths}


def start(folder, line):
    program, *words = line.split()
    return subprocess.Popen(
        [Path(sys.executable).with_name(program), *words],
        cwd=folder,
        env=as_a_reader(NUMBA_NUM_THREADS="1"),  # slow enough to interrupt
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(process, status=0):
    text = process.communicate(timeout=600)[0]
    assert process.returncode == status, text
    return text


def edit_file(path, old, new):
    notebook = nbformat.read(path, 4)
    (cell,) = [cell for cell in notebook.cells if cell.cell_type == "code" and old in cell.source]
    cell.source = cell.source.replace(old, new)
    nbformat.write(notebook, path)


class Shown(NamedTuple):
    text: str  # all but stderr and the error
    stderr: str
    error: str
    traceback: list


class LiveKernel:
    """A notebook as JupyterLab runs it: in its own folder, with an offer of input. A cell is named by a part of it."""

    def __init__(self, path, environment):
        self.cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        self._manager, self._client = start_new_kernel(300, cwd=path.parent, env=as_a_reader(**environment))

    def close(self):
        self._client.stop_channels()
        self._manager.shutdown_kernel(now=True)

    def execute(self, code):
        parts = {"stdout": "", "stderr": "", "error": "", "traceback": []}

        def collect(message):
            content = message["content"]
            if message["msg_type"] == "stream":
                parts[content["name"]] += content["text"]
            elif message["msg_type"] == "error":
                parts["error"] = f"{content['ename']}: {content['evalue']}"
                parts["traceback"] = content["traceback"]
            elif message["msg_type"] in ("execute_result", "display_data"):
                parts["stdout"] += content["data"].get("text/plain", "") + "\n"

        self._client.execute_interactive(code, allow_stdin=True, stop_on_error=False, output_hook=collect, timeout=600)
        return Shown(*parts.values())

    def edit(self, old, new):
        index = self.cells.index(self.cell(old))
        self.cells[index] = self.cells[index].replace(old, new)

    def cell(self, part):
        (cell,) = [each for each in self.cells if part in each]
        return cell

    def attempt(self, part):
        return self.execute(self.cell(part))

    def run(self, *parts):
        return self._all_work([self.cell(part) for part in parts])

    def run_all(self, but=None):
        return self._all_work([cell for cell in self.cells if but is None or cell != self.cell(but)])

    def _all_work(self, cells):
        text = ""
        for cell in cells:
            shown = self.execute(cell)
            assert (shown.error, shown.stderr) == ("", ""), cell
            text += shown.text
        return text
