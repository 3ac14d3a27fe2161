import errno
import os
from pathlib import Path
from types import SimpleNamespace

import h5py
import pandas as pd
import pytest

from equicea._core.errors import InputError
from equicea.files.write import locks
from equicea.files.write.csv_tables import write_csv
from equicea.files.write.output_folder import MANIFEST, check_writable, replacing

FIRST = {"results.xlsx": "1", "tables/a.csv": "1", "figures/a.png": "1"}
SECOND = {"results.xlsx": "2", "tables/b.csv": "2"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def write(folder, files):
    with replacing(folder) as staging:
        fill(staging, files)


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST]
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in files}


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """Those for a locked file, which are noted and not made."""
    noted = []
    monkeypatch.setattr(locks, "time", SimpleNamespace(sleep=noted.append))
    return noted


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "a" / "out", FIRST)
    return tmp_path / "a" / "out"


def test_nothing_stale_remains_and_the_users_files_do(out):
    fill(out, {"notes.txt": "mine", "tables/mine.csv": "mine"})
    write(out, SECOND)
    assert contents(out) == {**SECOND, "notes.txt": "mine", "tables/mine.csv": "mine"}
    assert sorted(path.name for path in out.iterdir()) == [MANIFEST, "notes.txt", "results.xlsx", "tables"]


@pytest.mark.parametrize("name", ["results.xlsx", "tables", "results.nc"])
def test_a_file_that_we_did_not_write_is_never_replaced(tmp_path, name):
    fill(tmp_path, {name: "mine"})
    with pytest.raises(InputError, match="did not write this"):
        write(tmp_path, FIRST)
    assert contents(tmp_path) == {name: "mine"}


def test_edits_to_our_files_are_kept_aside(out, caplog):
    fill(out, {"results.xlsx": "edited"})
    write(out, SECOND)
    assert contents(out) == {**SECOND, "edited-1/results.xlsx": "edited"}
    assert "edited-1" in caplog.text


def test_saved_results_that_travelled_alone_are_ours(tmp_path):
    with h5py.File(tmp_path / "results.nc", "w") as file:
        file.attrs["equicea_version"] = "1"
    write(tmp_path, {"results.nc": "2"})
    assert contents(tmp_path) == {"results.nc": "2"}


def test_a_manifest_cannot_reach_outside_the_folder(out):
    fill(out.parent, {"other.txt": "mine"})
    fill(out, {MANIFEST: (out / MANIFEST).read_text(encoding="utf-8").replace("figures/a.png", "../other.txt")})
    write(out, SECOND)
    assert (out.parent / "other.txt").exists()


def test_a_failed_run_changes_nothing(out, tmp_path):
    for folder in (out, tmp_path / "new" / "out"):
        with pytest.raises(KeyboardInterrupt), replacing(folder) as staging:
            fill(staging, SECOND)
            raise KeyboardInterrupt
    assert contents(out) == FIRST
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("step", range(6))
@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (PermissionError(errno.EACCES, ""), InputError)]
)
def test_a_failure_at_any_step_of_the_swap_leaves_the_earlier_results(out, monkeypatch, step, failure, raised):
    move, tried = Path.replace, []

    def failing(source, target):
        """The same move fails however often it is tried in a row."""
        if tried[-1:] != [(source, target)]:
            tried.append((source, target))
        if len(tried) == step + 1:
            raise failure
        return move(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(raised):
        write(out, SECOND)
    assert contents(out) == FIRST
    write(out, SECOND)
    assert contents(out) == SECOND


@pytest.mark.parametrize("method", ["replace", "open"])
@pytest.mark.parametrize("lock", [PermissionError(errno.EACCES, "in use"), OSError(errno.EBUSY, "busy")])
def test_a_passing_lock_is_waited_out(out, monkeypatch, pauses, method, lock):
    act = getattr(Path, method)

    def locked_for_two_seconds(path, *arguments, **options):
        if sum(pauses) < 2:
            raise lock
        return act(path, *arguments, **options)

    with replacing(out) as staging:
        fill(staging, SECOND)
        monkeypatch.setattr(Path, method, locked_for_two_seconds)
    assert contents(out) == SECOND
    assert 2 <= sum(pauses) < 3


def test_a_workbook_that_windows_has_locked(out, monkeypatch):
    open_file = Path.open

    def locked(path, mode="r", *arguments, **options):
        if path.name == "results.xlsx" and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match=r"results\.xlsx: the file is open in another program, such as Excel"):
        check_writable(out)


@pytest.mark.skipif(os.name == "nt", reason="Windows locks the file itself")
def test_a_workbook_with_a_lock_file(out):
    fill(out, {"~$results.xlsx": ""})
    with pytest.raises(InputError, match="open in Excel"):
        check_writable(out)


def test_a_read_only_folder(out, monkeypatch):
    def denied(*arguments, **options):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "mkdir", denied)  # permissions would not stop an administrator
    with pytest.raises(InputError, match="read-only"):
        check_writable(out / "new")


def test_a_file_in_place_of_the_folder(out):
    with pytest.raises(InputError, match="this is a file"):
        check_writable(out / "results.xlsx" / "new")


def test_csv_text_cannot_run_as_a_formula_and_numbers_are_untouched(tmp_path):
    table = pd.DataFrame({"=a": pd.Categorical(["-x", "ድሃ"]), "b": [-1 / 3, None], "c": [-1.5, "@y"]})
    write_csv(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == "'=a,b,c\n'-x,-0.3333333333333333,-1.5\nድሃ,,'@y\n".encode()
    assert table.iloc[0, 0] == "-x"
