"""Replaces the results in a folder all at once or not at all, and never overwrites a file that we did not write."""

import hashlib
import json
import logging
import os
import shutil
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from equicea._core.errors import InputError, Place, Problem, refuse
from equicea._core.stopping import uninterrupted
from equicea.files.write.locks import when_unlocked
from equicea.files.write.turns import taking_turns

MANIFEST = ".equicea-files.json"
_WORK_PREFIX = ".equicea-work-"
_ABANDONED_AFTER = 24 * 3600  # seconds
_RESULTS = "results.nc"
# Seconds to wait for a locked file: briefly before a run, and longer once there are results to lose.
_PATIENCE_BEFORE, _PATIENCE_AFTER = 1.0, 15.0
_NOT_OURS = "equicea did not write this, and will not replace it. Move it, or choose another folder with --out."
_log = logging.getLogger("equicea")


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """An empty folder to write results in. If the block succeeds, they take the place of the earlier ones."""
    created = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    check_writable(folder)
    work = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        work = _work_folder(folder)  # inside the folder, so that each file arrives by a rename
        (work / "new").mkdir(parents=True)
        earlier = saved_at(folder)
        yield work / "new"
        with taking_turns(folder), uninterrupted():
            overtaken = saved_at(folder) != earlier
            _swap(folder, work)
        if overtaken:
            _log.warning("Another run saved to %s meanwhile. These results replace it; use --out to keep both.", folder)
        _remove_abandoned_work(folder)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    finally:
        # Earlier results that could not be put back must outlive us.
        if work is not None and not _files_in(work / "old"):
            shutil.rmtree(work, ignore_errors=True)
        _remove_if_empty(created)


def _work_folder(parent: Path) -> Path:
    """A new name. On Windows, `tempfile`'s folders are for their owner only, and where writing is denied it hangs."""
    return parent / f"{_WORK_PREFIX}{os.urandom(6).hex()}"


def files_of_a_run(*, report: bool, word: bool) -> dict[str, bytes | None]:
    """The files that any such run writes, each with text that it is sure to hold.

    A file that holds the text may be a copy of the one to come, which is no obstacle. None marks a file that differs
    in every run.
    """
    files: dict[str, bytes | None] = {
        "tables/outcomes.csv": b"policy,comparator,group,outcome,",
        "tables/totals.csv": b"policy,group,quantity,",
    }
    if report:
        files |= {"report.html": b"equicea", "results.xlsx": None, "figures/any figure.svg": None}
    if word:
        files["report.docx"] = None
    return files


def check_writable(folder: Path, coming: Mapping[str, bytes | None] | None = None) -> None:
    """Refuse a folder that results could not be written to, before the work of computing them. Changes nothing.

    `coming` is from `files_of_a_run`.
    """
    try:
        existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise refuse(
                Place(str(existing)), "this is a file, and the results need a folder. Choose another with --out."
            )
        trial = _work_folder(existing)
        trial.mkdir()
        _remove_if_empty([trial])
        needed = [name for name, text in (coming or {}).items() if not _holds(folder / name, text)]
        with taking_turns(existing):
            _refuse_obstacles(folder, _manifest(folder), dict.fromkeys([_RESULTS, *needed]), _PATIENCE_BEFORE)
    except OSError as error:
        raise _cannot_write(folder, error) from None


def _holds(path: Path, text: bytes | None) -> bool:
    try:
        return text is not None and path.is_file() and text in path.read_bytes()
    except OSError:  # `_refuse_obstacles` says why
        return False


def saved_at(folder: Path) -> tuple[int, int] | None:
    """What changes whenever new results take their place in the folder."""
    try:
        status = (folder / _RESULTS).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _cannot_write(folder: Path, error: OSError) -> InputError:
    if isinstance(error, PermissionError):
        message = (
            "the folder is read-only, or a file in it is open in another program such as Excel. Close the file, or"
        )
    else:
        message = f"the results cannot be written ({error.strerror or error}). Correct that, or"
    return refuse(Place(str(folder)), f"{message} choose another folder with --out. Earlier results are unchanged.")


def _files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def _digest(path: Path) -> str:
    with when_unlocked(lambda: path.open("rb"), _PATIENCE_AFTER) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _move(source: Path, target: Path) -> None:
    when_unlocked(lambda: source.replace(target), _PATIENCE_AFTER)


def _manifest(folder: Path) -> dict[str, list[str]]:
    """The files that we wrote in the folder, with the digests that each may have."""
    try:
        listed = json.loads(when_unlocked((folder / MANIFEST).read_bytes, _PATIENCE_AFTER))["files"]
        return {name: list(digests) for name, digests in listed.items() if _is_inside(name)}
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        # Saved results often travel alone, to be redrawn elsewhere.
        return {_RESULTS: [_digest(folder / _RESULTS)]} if _is_saved_results(folder / _RESULTS) else {}


def _is_saved_results(path: Path) -> bool:
    if not path.is_file():
        return False
    import h5py

    try:
        with path.open("rb") as stored, h5py.File(stored) as file:
            return any("equicea" in f"{key} {value}" for key, value in file.attrs.items())
    except OSError:
        return False


def _is_inside(name: str) -> bool:
    return not (PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts or "\\" in name or ":" in name)


def _write_manifest(folder: Path, work: Path, files: dict[str, list[str]]) -> None:
    note = "The files that equicea wrote here, by SHA-256. It replaces these and no others."
    (work / MANIFEST).write_text(json.dumps({"note": note, "files": files}, indent=1) + "\n", encoding="utf-8")
    _move(work / MANIFEST, folder / MANIFEST)


def _refuse_obstacles(folder: Path, ours: Collection[str], new: Mapping[str, str | None], patience: float) -> None:
    """`new` has the digest of each file to come, where it is known."""
    problems = []
    for name in dict.fromkeys((*ours, *new)):
        path = folder / name
        blocking = [parent for parent in path.parents[: name.count("/")] if parent.exists() and not parent.is_dir()]
        if blocking:
            problems.append(Problem(Place(str(blocking[0])), _NOT_OURS))
        elif path.is_file() and (name in ours or _digest(path) == new[name]):
            if obstacle := _obstacle(path, 0 if problems else patience):
                problems.append(Problem(Place(str(path)), obstacle))
        elif name in new and os.path.lexists(path):
            problems.append(Problem(Place(str(path)), _NOT_OURS))
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _obstacle(path: Path, patience: float) -> str | None:
    """What keeps a file of ours from being replaced."""
    if not os.access(path, os.W_OK) or not os.access(path.parent, os.W_OK):
        return "the file or its folder is read-only. Make it writable, or choose another folder with --out."
    try:
        when_unlocked(lambda: path.open("r+b"), patience).close()
    except PermissionError:
        return "the file is open in another program, such as Excel. Close it and try again."
    # Elsewhere than on Windows, only the program's lock file shows that a file is open.
    for lock in (f"~${path.name}", f".~lock.{path.name}#") if os.name != "nt" else ():
        if path.with_name(lock).exists():
            return f"the file is open in Excel or LibreOffice. Close it and try again (if it is closed, delete {lock})."
    return None


def _swap(folder: Path, work: Path) -> None:
    ours = _manifest(folder)
    new = {name: _digest(work / "new" / name) for name in _files_in(work / "new")}
    _refuse_obstacles(folder, ours, new, _PATIENCE_AFTER)
    present = [name for name in ours | new if (folder / name).is_file()]
    edited = [name for name in present if _digest(folder / name) not in (*ours.get(name, ()), new.get(name))]
    kept = next(path for number in count(1) if not os.path.lexists(path := folder / f"edited-{number}"))
    # Killed at any step, we leave one run's results.nc, from which all else can be redrawn, and no other run's files.
    leaving = [(folder / name, (kept if name in edited else work / "old") / name) for name in present]
    leaving.sort(key=lambda move: move[0] == folder / _RESULTS)
    arriving = [(work / "new" / name, folder / name) for name in sorted(new, key=lambda name: name != _RESULTS)]
    # The next run must then know both sets of files as ours.
    _write_manifest(folder, work, ours | {name: [*ours.get(name, ()), digest] for name, digest in new.items()})
    started = []
    try:
        for source, target in (*leaving, *arriving):
            target.parent.mkdir(parents=True, exist_ok=True)
            started.append((source, target))
            if not (source == folder / _RESULTS and _RESULTS in new and _linked(source, target)):
                _move(source, target)
    except BaseException:
        for source, target in reversed(started):
            if not source.exists():
                _move(target, source)
            elif (source, target) in leaving:
                target.unlink(missing_ok=True)
        if ours:
            _write_manifest(folder, work, ours)
        else:
            (folder / MANIFEST).unlink()
        _remove_if_empty(_folders_of(folder, [*new, *(f"{kept.name}/{name}" for name in edited)]))
        raise
    _write_manifest(folder, work, {name: [digest] for name, digest in new.items()})
    shutil.rmtree(work, ignore_errors=True)
    _remove_if_empty(_folders_of(folder, ours))
    if edited:
        _log.warning("Changed since equicea wrote them, and so kept in %s: %s", kept, ", ".join(edited))


def _linked(source: Path, target: Path) -> bool:
    """A second name lets the file stay until its successor arrives. Not every file system has them."""
    with suppress(OSError):
        target.hardlink_to(source)
    return target.exists()


def _folders_of(folder: Path, names: Iterable[str]) -> list[Path]:
    """The subfolders that the files lie in, deepest first."""
    return sorted({folder / parent for name in names for parent in PurePosixPath(name).parents[:-1]}, reverse=True)


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _remove_abandoned_work(folder: Path) -> None:
    """What a killed run left behind. A younger folder may be that of a run still going."""
    for work in folder.glob(f"{_WORK_PREFIX}*"):
        with suppress(OSError):
            if time.time() - work.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(work)
