"""Reruns the live page's analysis whenever its files are saved or a control is moved."""

import itertools
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from equicea._core.errors import InputError
from equicea.api.analysis import Analysis, load
from equicea.api.results import write_folder
from equicea.cli.live.controls import Control, as_changes, controls_of
from equicea.files.read.grid import split_sheet
from equicea.files.record import Record

_SETTLING = 0.02  # seconds for which the files must stay as they are, since a program saves in steps
_numbers = itertools.count(1)
_Stamps = dict[Path, tuple[int, ...] | None]


@dataclass(frozen=True, eq=False)
class Saved:
    """The analysis as its files had it when they were last sound."""

    analysis: Analysis
    record: Record
    controls: dict[str, Control]
    number: int = field(default_factory=lambda: next(_numbers))


@dataclass(frozen=True, eq=False)
class Answer:
    """What the page shows: the saved analysis with what is moved."""

    saved: Saved
    record: Record
    number: int = field(default_factory=lambda: next(_numbers))


class Session:
    """Only the first reading of the files raises. Later slips are noted, and leave the last good answer in place."""

    def __init__(self, path: Path, draws: int | None, folder: Path) -> None:
        self.path, self._draws, self._folder = path, draws, folder
        self.moved: dict[str, float] = {}  # by the name of the control
        self.file_slips: list[str] = []
        self.move_slips: list[str] = []
        self.closed = False
        self._updating, self._writing = threading.Lock(), threading.Lock()
        self._stamps = _stamps([path])
        self._saved = self._read()
        self.current = Answer(self._saved, self._saved.record)
        self.busy = False

    def refresh(self) -> None:
        """Read the files again if any has changed."""
        with self._updating:
            stamps = _stamps(self._stamps)
            if stamps == self._stamps:
                return
            self.busy = True
            while stamps != self._stamps:
                self._stamps = stamps
                time.sleep(_SETTLING)
                stamps = _stamps(stamps)
            try:
                earlier, self._saved, self.file_slips = self._saved, self._read(), []
            except Exception as error:  # whatever a half-saved file leads to, the page must live on
                self.file_slips = described(error)
                # The slip may be a file that is yet to be made, or in one that we have not read before.
                named = [Path(p.place.file) for p in getattr(error, "problems", ()) if p.place.file]
                self._stamps = _stamps([self.path.parent, *named]) | self._stamps
            else:
                # A value saved in the file is the user's later word.
                same = {name for name, x in self._saved.controls.items() if x.is_as(earlier.controls.get(name))}
                self._answer({name: value for name, value in self.moved.items() if name in same})
            self.busy = False

    def move(self, moved: Mapping[str, float]) -> None:
        """`moved` has every control that is away from its saved value."""
        with self._updating:
            self.busy, controls = True, self._saved.controls
            self._answer({name: x for name, x in moved.items() if name in controls and x != controls[name].saved})
            self.busy = False

    def write(self, answer: Answer) -> Path:
        """The full results. Those of a moved analysis go beside the saved analysis's, and not over them."""
        folder = self._folder.absolute()
        if answer.record is not answer.saved.record:
            folder = folder.with_name(f"{folder.name}-what-if")
        tables = dict(answer.record.tables)  # before the lock, so that stopping waits for the writing alone
        with self._writing:
            if tables and not self.closed:
                write_folder(answer.record, folder, report=True)
        return folder

    def close(self) -> None:
        """Returns once no results are being written."""
        self.closed = True
        with self._writing:
            pass

    def _read(self) -> Saved:
        analysis = load(self.path)
        files = [self.path, *(split_sheet(file)[0] for file in analysis._source.files)]
        self._stamps = {file: self._stamps.get(file, now) for file, now in _stamps(files).items()}
        return Saved(analysis, self._run(analysis), controls_of(analysis._variant))

    def _answer(self, moved: dict[str, float]) -> None:
        saved, self.moved = self._saved, moved
        try:
            record = self._run(saved.analysis.vary(as_changes(saved.controls, moved))) if moved else saved.record
        except Exception as error:
            self.move_slips = described(error)
            if self.current.saved is not saved:
                self.current = Answer(saved, saved.record)
        else:
            self.current, self.move_slips = Answer(saved, record), []

    def _run(self, analysis: Analysis) -> Record:
        return analysis.run(self._draws)._record


def described(error: Exception) -> list[str]:
    return str(error).splitlines() if isinstance(error, InputError) else [f"{type(error).__name__}: {error}"]


def _stamps(files: Iterable[Path]) -> _Stamps:
    def stamp(file: Path) -> tuple[int, ...] | None:
        try:
            status = file.stat()
        except (OSError, ValueError):
            return None
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino

    return {file: stamp(file) for file in files}
