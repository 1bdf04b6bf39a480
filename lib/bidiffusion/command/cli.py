"""The command line: `bidiffusion reproduce` and `bidiffusion check`."""

import argparse
import os
import signal
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..companion import files, folders
from ..paper import ledger, parameters
from . import parameter_file
from .caches import fill_caches
from .plan import VERDICT, notebooks, plan

_REPRODUCE = """\
Run notebooks through papermill, and write DIR/notebooks, DIR/figures and DIR/data.
The paper's come first, then the verdict on its numbers, and then our own.

Without --output, a run at the paper's parameters refreshes the checkout that you are in.
Any other run goes to a folder of its own under runs/, which is named when it starts."""
_EXAMPLES = """\
examples:
  bidiffusion reproduce                      everything, at full size
  bidiffusion reproduce --paper              the paper alone
  bidiffusion reproduce 03 -p cells 200      Figure 4 on a finer grid
  bidiffusion reproduce 05 -p H "[5, 0.5]" --output mine
  bidiffusion reproduce 08 -f grids.yaml

exit status: 0 if all ran, 1 if a notebook failed or the run was stopped, 2 for bad input"""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for at in range(2, len(words)):
        if words[at - 2] in ("-p", "--parameter") and words[at] not in ("-p", "-f", "--output"):
            words[at] = f"={words[at]}"  # or argparse would take -1e-7 for an option
    arguments = _parser().parse_args(words)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console may lack Greek letters
    try:
        return arguments.command(arguments)
    except (ValueError, OSError) as error:
        print(f"bidiffusion: {error}", file=sys.stderr)
        return 2 if arguments.command is _reproduce and isinstance(error, ValueError) else 1
    except KeyboardInterrupt:
        print("\nbidiffusion: stopped.", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bidiffusion",
        description="Recompute and check the paper of Munir, Chamakuri and Warnecke (arXiv:2502.19003).",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    listing = "".join(f"  {name}\n" for name in sorted(notebooks()))
    groups = {"03_six_couplings": "03 to 07", "08_boundary_conditions": "08, where numbers may be lists"}
    for name, label in (groups | {name: name[:2] for name in parameters.DECLARED if name > VERDICT}).items():
        listing += f"\nparameters of {label}:\n  {' '.join(parameters.DECLARED[name])}\n"
    reproduce = commands.add_parser(
        "reproduce",
        help="run notebooks, and write their figures and tables",
        description=_REPRODUCE,
        epilog=f"notebooks:\n{listing}\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    reproduce.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="a number or a name (default: all)")
    reproduce.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in the chosen notebooks that have it",
    )
    reproduce.add_argument(
        "-f",
        "--file",
        type=Path,
        action="append",
        default=[],
        metavar="FILE.yaml",
        help="read parameters; -p wins over them",
    )
    reproduce.add_argument("--paper", action="store_true", help="run the paper's notebooks, 00 to 09, and stop there")
    reproduce.add_argument("--output", metavar="DIR", help="the folder for the results")
    reproduce.set_defaults(command=_reproduce)
    check = commands.add_parser(
        "check",
        help="compare stored tables with the paper's printed numbers",
        description="Print the verdict on the paper's printed numbers, from the tables in DIR/data. Nothing is run.",
        epilog="exit status: 1 if a number disagrees or is missing, else 0",
    )
    check.add_argument(
        "--output", metavar="DIR", help="a folder of results (default: the checkout, or else runs/paper)"
    )
    check.set_defaults(command=_check)
    return parser


def _reproduce(arguments: argparse.Namespace) -> int:
    given: dict[str, Any] = {}
    typed = [(name, value.removeprefix("=")) for name, value in arguments.parameter]
    for pairs in (*map(parameter_file.read, arguments.file), typed):
        for name, count in Counter(name for name, _ in pairs).items():
            if count > 1:
                raise ValueError(f"{name} must be set once, got it {count} times. For several values, write [1, 2].")
        given.update(pairs)
    jobs, folder, notes = plan(arguments.notebooks, given, arguments.output, arguments.paper)

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    place = "this checkout" if folder == folders.checkout() else arguments.output or os.path.relpath(folder)
    print(*notes, f"Writing to {place}", sep="\n", flush=True)
    fill_caches()
    failed: list[str] = []
    verdict = ""
    for number, (source, values) in enumerate(jobs.items(), 1):
        listed = (f"{name}={value}" for name, value in values.items())
        print(f"[{number}/{len(jobs)}] {source.stem}", *listed, flush=True)
        if not _run(source, values, folder):
            failed.append(source.stem)
        if source.stem == VERDICT:
            verdict = _verdict(folder, failed)
            if number < len(jobs):
                print(f"\n{verdict}\nThat was the paper. The notebooks that follow are our own.\n", flush=True)
    print(f"Failed: {', '.join(failed)}." if failed else f"The results are in {place}")
    if verdict:
        print(verdict)
    return 1 if failed else 0


def _run(source: Path, values: dict[str, Any], folder: Path) -> bool:
    """Run a notebook. If it fails or is stopped, look at the folder to say what has become of its results."""
    from . import runner

    began, before = time.monotonic(), files.stamps(folder)

    def aftermath() -> str:
        new = [name for name, stamp in files.stamps(folder).items() if stamp != before.get(name)]
        if new:
            return f"These files are new, and the others are as they were: {', '.join(sorted(new))}"
        return "Its earlier figures and tables are untouched."

    try:
        runner.run(source, values, folder)
    except runner.NotebookFailed as error:
        print(f"{source.stem} {error}\n{aftermath()}", file=sys.stderr, flush=True)
        return False
    except KeyboardInterrupt:
        print(f"\n{source.stem} didn't finish. {aftermath()}", file=sys.stderr, flush=True)
        raise
    print(f"      done in {time.monotonic() - began:.0f} s", flush=True)
    return True


def _verdict(folder: Path, failed: Sequence[str]) -> str:
    if behind := [name for name in failed if name in ledger.NOTEBOOK_OF.values()]:
        return f"No verdict: {', '.join(behind)} failed, and an earlier table can't stand in for a run."
    try:
        return ledger.summary(_ledger(folder))
    except ValueError as error:
        return str(error)


def _check(arguments: argparse.Namespace) -> int:
    here = Path.cwd() if Path("data/provenance").is_dir() else None
    folder = (
        Path(os.path.expanduser(arguments.output)) if arguments.output else here or folders.home() or folders.PAPER_RUNS
    )
    table = _ledger(folder)
    for row in table[(table["verdict"] != "reproduces") & table["recomputed"].notna()].itertuples():
        print(f"{row.verdict:9}  {row.id}: printed {row.printed}, ours {row.recomputed!r}. {row.note}".rstrip())
    if (missing := table["id"][table["recomputed"].isna()]).size:
        groups = ", ".join(missing.str.split(".").str[0].unique())
        print(f"missing    {groups}: not all in {folder / 'data'}. `bidiffusion reproduce` writes them.")
    print(ledger.summary(table))
    return int((table["verdict"] == "disagrees").any())


def _ledger(folder: Path) -> pd.DataFrame:
    if others := ledger.other_parameters(folder):
        raise ValueError(
            f"No verdict: in {folder}, the tables of {', '.join(others)} aren't at the paper's parameters."
        )
    return ledger.ledger(ledger.stored_tables(folder), ledger.printed_values(folder))
