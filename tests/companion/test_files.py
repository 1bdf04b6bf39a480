"""A set of results is replaced whole, or the message says just what has become of it."""

from pathlib import Path

import pytest

from bidiffusion.companion import files

OLD, NEW = {"a.csv": b"old", "c.csv": b"old"}, dict.fromkeys(["a.csv", "b.csv", "c.csv"], b"new")


def state(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def refuse(monkeypatch, tmp_path):
    """Makes some moves fail, as Windows does for a file that is open elsewhere."""
    files.replace(tmp_path, OLD)
    move = Path.replace

    def make(error, *parts):
        def replace(source, target):
            if source.name.startswith(parts):
                raise error
            return move(source, target)

        monkeypatch.setattr(Path, "replace", replace)

    return make


def test_a_file_that_is_open_elsewhere_leaves_all_as_it_was(refuse, tmp_path):
    refuse(PermissionError(13, "Access is denied"), ".c.csv")
    with pytest.raises(OSError, match=r"c\.csv can't be written: Access is denied\. No file changed\. .* close it"):
        files.replace(tmp_path, NEW)
    assert state(tmp_path) == OLD


def test_so_does_ctrl_c(refuse, tmp_path):
    refuse(KeyboardInterrupt(), ".c.csv")
    with pytest.raises(KeyboardInterrupt):
        files.replace(tmp_path, NEW)
    assert state(tmp_path) == OLD


def test_what_cant_be_undone_is_named(refuse, tmp_path):
    refuse(PermissionError(13, "Access is denied"), ".c.csv", ".a.csv.old")
    with pytest.raises(OSError, match=r"These are new, and the rest is as it was: \S*a\.csv\. If"):
        files.replace(tmp_path, NEW)
    assert state(tmp_path) == OLD | {"a.csv": b"new"}
