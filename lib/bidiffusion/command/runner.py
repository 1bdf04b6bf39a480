"""Running one notebook through papermill, and storing it so that the same results give the same file."""

import logging
import os
import re
import sys
import textwrap
import threading
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from traitlets.config import Config

from ..companion import files, folders

_WIDGET = "application/vnd.jupyter.widget-view+json"  # its id is random, and its kernel is gone


class NotebookFailed(Exception):
    pass


def run(source: Path, parameters: dict[str, Any], folder: Path) -> None:
    os.environ[folders.OUTPUT_VARIABLE] = str(folder.absolute())
    os.environ.pop("MPLBACKEND", None)  # it would lose the inline figures
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        notebook = _execute(source, parameters, folder)
    except papermill.PapermillExecutionError as error:
        code = "".join(f"    {line}\n" for line in error.source.splitlines())
        reason = re.sub(r',? or method="implicit"', "", error.evalue)  # no parameter chooses the method
        raise NotebookFailed(f"failed in cell [{error.exec_count}]:\n{code}  {error.ename}: {reason}") from None
    except Exception as error:
        raise NotebookFailed(f"could not be run: {type(error).__name__}: {error}") from None

    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if parameters and output.get("metadata", {}).get("is_an_answer"):
            print(textwrap.indent(textwrap.fill(output.data["text/plain"], 100), 6 * " "))
    _tidy(notebook)
    name = f"notebooks/{source.name}"
    with suppress(OSError, ValueError):
        if _untimed(nbformat.read(folder / name, 4)) == _untimed(notebook):
            return
    try:
        files.replace(folder, {name: (nbformat.writes(notebook) + "\n").encode()})
    except OSError as error:
        raise NotebookFailed(f"ran, but its copy with the outputs wasn't stored: {error}") from None


def _execute(source: Path, parameters: dict[str, Any], folder: Path) -> Any:
    """On a thread, where papermill can't take over Ctrl-C."""
    outcome: Future[Any] = Future()
    notebook = nbformat.read(source, 4)  # papermill would take braces in a path for places to fill in
    bar = sys.stderr.isatty() and {"desc": source.stem, "leave": False}

    # Sockets in a private folder, where the system has them: two runs can't pick the same port.
    sockets = TemporaryDirectory(ignore_cleanup_errors=True)
    private = os.name == "posix" and len(sockets.name) < 90  # the path of a socket must be short
    config = Config({"KernelManager": {"transport": "ipc", "ip": f"{sockets.name}/kernel"}} if private else {})
    options = {"kernel_name": "python3", "progress_bar": bar, "start_timeout": 300, "config": config}

    def work() -> None:
        # A kernel that shuts down may log errors of its own. Its log is shown only if it couldn't run the notebook.
        with TemporaryFile("w+", errors="replace") as log:
            try:
                manager = _logging_to(log)
                outcome.set_result(
                    papermill.execute_notebook(
                        notebook, None, parameters or None, kernel_manager_class=manager, **options
                    )
                )
            except BaseException as error:
                if not isinstance(error, papermill.PapermillExecutionError):
                    log.seek(0)
                    sys.stderr.write(log.read())
                outcome.set_exception(error)

    try:
        threading.Thread(target=work, daemon=True).start()
        while not outcome.done():
            wait([outcome], timeout=0.2)  # short waits, which Ctrl-C can end on Windows too
    except KeyboardInterrupt:
        logging.disable()
        kernels = psutil.Process().children(recursive=True)
        for process in kernels:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(kernels, timeout=3)
        for process in kernels:
            files.remove_parts(folder, process.pid)
        raise
    finally:
        sockets.cleanup()
    return outcome.result()


def _logging_to(log: IO[str]) -> type[AsyncKernelManager]:
    class Manager(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])  # this Python, and no kernel of the user's
            await super().start_kernel(stderr=log, **options)

    return Manager


def _tidy(notebook: Any) -> None:
    """Drop what differs from run to run, or from machine to machine."""
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook.metadata = nbformat.from_dict({"kernelspec": kernel, "language_info": {"name": "python"}})
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if "injected-parameters" in (tags or ()):
            cell.id = "injected-parameters"
        outputs: list[Any] = []
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop(_WIDGET, None)
            if output.output_type == "stream" and outputs and outputs[-1].get("name") == output.name:
                outputs[-1].text += output.text
            else:
                outputs.append(output)
        if outputs:
            cell.outputs = outputs


def _untimed(notebook: Any) -> list[Any]:
    """The cells, without the run times in those tagged `timed`. Alone, they are no reason to change a stored file."""
    timed = [cell.id for cell in notebook.cells if "timed" in cell.metadata.get("tags", ())]
    return [cell | {"outputs": len(cell.outputs)} if cell.id in timed else cell for cell in notebook.cells]
