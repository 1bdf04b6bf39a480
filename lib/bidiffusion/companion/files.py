"""Reading a user's text file, and replacing a set of files, all or none."""

import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import charset_normalizer

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "cp1252", "latin_1"]


def read_text(path: Path) -> str:
    try:
        text = str(charset_normalizer.from_path(path, cp_isolation=_ENCODINGS).best() or "")
    except OSError as error:
        raise ValueError(f"{path} can't be read: {error.strerror}. Check its path.") from None
    if "\0" in text.rstrip("\0") or (not text and path.stat().st_size > 3):
        raise ValueError(f"{path} must be a text file, but isn't. Unpack it, or save a spreadsheet as CSV.")
    return text.removeprefix("\ufeff").rstrip("\0")


def differs(path: Path, content: bytes) -> bool:
    return not path.is_file() or path.read_bytes() != content


def replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all files beside their places, and only then move each into place. If a move fails, undo the others."""
    changed = {folder / name: content for name, content in files.items() if differs(folder / name, content)}
    moved: list[Path] = []
    try:
        for path, content in changed.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _part(path, "new").write_bytes(content)
            if path.exists():
                shutil.copy2(path, _part(path, "old"))
        for path in changed:
            _part(path, "new").replace(path)
            moved.append(path)
    except BaseException as error:
        still_new = [str(each) for each in moved if not _restored(each)]
        if not isinstance(error, OSError):
            raise
        state = f"These are new, and the rest is as it was: {', '.join(still_new)}" if still_new else "No file changed"
        raise OSError(
            f"{path} can't be written: {error.strerror or error}. {state}. "
            "If it is open in another program, close it and try again."
        ) from None
    finally:
        for each in changed:
            for kind in ("new", "old"):
                with suppress(OSError):
                    _part(each, kind).unlink()


def remove_parts(folder: Path, process: int) -> None:
    """What a process that was killed in `replace` left behind."""
    for inner in ("data", "figures"):
        for part in (folder / inner).rglob(f".*.{process}.part"):
            part.unlink()


def stamps(folder: Path) -> dict[str, tuple[int, int]]:
    """The time and the size of each figure and table, to tell later which have changed."""
    paths = [path for pattern in ("figures/*", "data/*", "data/*/*") for path in folder.glob(pattern)]
    found = {}
    for path in paths:
        with suppress(OSError):  # another run may be moving it
            if path.is_file() and not path.name.startswith("."):
                status = path.stat()
                found[path.relative_to(folder).as_posix()] = status.st_mtime_ns, status.st_size
    return found


def _part(path: Path, kind: str) -> Path:
    return path.with_name(f".{path.name}.{kind}.{os.getpid()}.part")


def _restored(path: Path) -> bool:
    try:
        if _part(path, "old").exists():
            _part(path, "old").replace(path)
        else:
            path.unlink()
    except OSError:
        return False
    return True
