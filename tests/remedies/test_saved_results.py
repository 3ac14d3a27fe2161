"""The remedies offered about saved results, the folder that they go to, and files that cannot be read.

Permissions do not stop an administrator, so the system's refusals are imitated.
"""

import errno
import os
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from following import PRIORS, TOML, plain

import equicea
from equicea import InputError
from equicea.files import saved
from equicea.files.read.text_file import read_bytes
from equicea.files.write import locks
from equicea.files.write.output_folder import replacing

DENIED = PermissionError(errno.EACCES, "Permission denied")
DISK_FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture(autouse=True)
def no_waiting_for_locks(monkeypatch):
    monkeypatch.setattr(locks, "time", mock.Mock())


def failing(method, error, applies):
    """Makes a method of `Path` raise the error whenever `applies` holds for its arguments."""
    original = getattr(Path, method)

    def replacement(path, *arguments, **options):
        if applies(path, *arguments):
            raise error
        return original(path, *arguments, **options)

    return mock.patch.object(Path, method, replacement)


@pytest.fixture(scope="module")
def results():
    random = np.random.default_rng(0)
    costs, effects = (pd.DataFrame(random.normal([5, 9], 1, (100, 2)), columns=["old", "new"]) for _ in range(2))
    return equicea.psa(costs=costs, effects=effects, threshold=1)


def save(results, folder):
    results.save(folder, report=False)
    return folder / saved.FILE_NAME


def assert_opens(folder, results):
    assert equicea.open_results(folder).draws["health_gain"].equals(results.draws["health_gain"])


@pytest.mark.slow
def test_the_folder_that_holds_the_results(results, tmp_path):
    save(results, tmp_path / "out")
    with pytest.raises(InputError, match="Give the folder that holds"):
        equicea.open_results(tmp_path)
    assert_opens(tmp_path / "out", results)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "words"),
    [(lambda whole: whole + b"more", "has changed since"), (lambda whole: whole[:100], "or equicea did not write it")],
    ids=["changed", "cut short"],
)
def test_damaged_results_are_saved_again(results, tmp_path, damage, words):
    path = save(results, tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=f"{words}.*Run the analysis again"):
        equicea.open_results(tmp_path)
    save(results, tmp_path)
    assert_opens(tmp_path, results)


@pytest.mark.slow
def test_locked_results_open_once_they_are_closed(results, tmp_path):
    locked = save(results, tmp_path)
    with failing("open", DENIED, lambda path, *_: path == locked), pytest.raises(InputError, match="Close it in any"):
        equicea.open_results(tmp_path)
    assert_opens(tmp_path, results)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "words"),
    [({"FORMAT": saved.FORMAT + 1}, "these results have format"), ({"_GROUP": "later"}, "written by a later version")],
    ids=["format", "layout"],
)
def test_a_later_version_opens_its_own_results(results, tmp_path, change, words):
    later_version = mock.patch.multiple(saved, **change)
    with later_version:
        save(results, tmp_path)
    with pytest.raises(InputError, match=f"{words}.*Upgrade equicea"):
        equicea.open_results(tmp_path)
    with later_version:
        assert_opens(tmp_path, results)


WORKBOOK = "results.xlsx"


def write(folder, text):
    with replacing(folder) as staging:
        (staging / WORKBOOK).write_text(text)


def unwritable(folder, error):
    return failing("mkdir", error, lambda path, *_: path.parent == folder)


def read_only(folder):
    return mock.patch.object(os, "access", lambda path, mode: Path(path) != folder / WORKBOOK)


def open_elsewhere(folder):
    return failing("open", DENIED, lambda path, *mode: path == folder / WORKBOOK and mode == ("r+b",))


@pytest.mark.parametrize(
    ("obstacle", "words"),
    [
        (lambda folder: unwritable(folder, DENIED), "Close the file, or choose another folder"),
        (lambda folder: unwritable(folder, DISK_FULL), "Correct that, or choose another folder"),
        (read_only, "Make it writable, or choose another folder"),
        (open_elsewhere, "Close it and try again"),
    ],
    ids=["denied", "disk full", "read-only", "open"],
)
def test_an_obstacle_is_avoided_or_removed(tmp_path, obstacle, words):
    folder, another = tmp_path / "out", tmp_path / "another"
    write(folder, "earlier")
    with obstacle(folder):
        with pytest.raises(InputError, match=words):
            write(folder, "later")
        write(another, "later")
    assert [(each / WORKBOOK).read_text() for each in (folder, another)] == ["earlier", "later"]
    write(folder, "later")
    assert (folder / WORKBOOK).read_text() == "later"


@pytest.mark.skipif(os.name == "nt", reason="Windows locks the file itself")
def test_a_lock_file_is_deleted(tmp_path):
    write(tmp_path, "earlier")
    (tmp_path / f"~${WORKBOOK}").touch()
    with pytest.raises(InputError, match=r"delete ~\$results\.xlsx"):
        write(tmp_path, "later")
    (tmp_path / f"~${WORKBOOK}").unlink()
    write(tmp_path, "later")
    assert (tmp_path / WORKBOOK).read_text() == "later"


def load_with_priors_called(name, folder):
    files = plain(priors=f'"{name}"')
    (folder / TOML).write_text(files[TOML], encoding="utf-8")
    (folder / name).write_text(files[PRIORS], encoding="utf-8")
    return equicea.load(folder / TOML)


@pytest.mark.parametrize(
    ("method", "error", "words"),
    [
        ("stat", UnicodeEncodeError("ascii", "é", 0, 1, "not in range"), "Rename the file in plain letters"),
        ("open", DENIED, "Close it in other programs, or copy it"),
    ],
    ids=["locale", "locked"],
)
def test_a_file_is_read_under_another_name(tmp_path, method, error, words):
    load_with_priors_called("first.csv", tmp_path)
    with failing(method, error, lambda path, *_: path.name == "first.csv"):
        with pytest.raises(InputError, match=words):
            equicea.load(tmp_path / TOML)
        assert load_with_priors_called("second.csv", tmp_path).values["health[new]"] == 2


@pytest.mark.skipif(os.name == "nt", reason="Windows has no path for a pipe")
def test_a_pipe_is_read_once_it_holds_less():
    def through_a_pipe(content):
        reader, writer = os.pipe()
        os.write(writer, content)
        os.close(writer)
        try:
            return read_bytes(Path(f"/dev/fd/{reader}"), limit=10)
        finally:
            os.close(reader)

    with pytest.raises(InputError, match="Remove what is not needed"):
        through_a_pipe(b"a,b\n1,2\nnot needed\n")
    assert through_a_pipe(b"a,b\n1,2\n") == b"a,b\n1,2\n"
