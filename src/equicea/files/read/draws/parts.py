"""Lists the tables in a file: a workbook's sheets, R's objects, or the one table of any other source."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from equicea._core import limits
from equicea._core.errors import Place, nearest, refuse
from equicea.files.read.cells import Grid
from equicea.files.read.draws.headings import name_key
from equicea.files.read.draws.layouts import runs_across
from equicea.files.read.draws.number_header import has_numbers_table
from equicea.files.read.grid import read_grid, split_sheet
from equicea.files.read.statistical import is_statistical, read_frames
from equicea.files.read.text_file import read_bytes
from equicea.files.read.workbooks import is_workbook, open_workbook
from equicea.files.read.workbooks.sheet import Sheet
from equicea.settings.reading import Reading

_POLICIES = re.compile(r"(v )?(strategies|interventions|treats|treatments|names str|strategy names|arms|policies)")
_NUMBERED = re.compile(r"[VX]?\d+")
_grid = partial(read_grid, limit=limits.TABLE_BYTES, has_table=has_numbers_table)


@dataclass(frozen=True, eq=False)
class Part:
    """One table of a file. Its cells are read only when its `grid` is asked for."""

    name: str
    file: str
    source: Sheet | pd.DataFrame | Path
    reading: Reading

    @property
    def frame(self) -> pd.DataFrame | None:
        """The table, if it is a DataFrame or one of R's or Stata's; None for a sheet or a text file."""
        return self.source if isinstance(self.source, pd.DataFrame) else None

    @property
    def is_object(self) -> bool:
        """Whether it is a DataFrame or one of R's or Stata's objects, and not a sheet or a text file."""
        return self.frame is not None

    @property
    def parent(self) -> str:
        """The R list that holds the table: "psa" for `psa$cost`, and otherwise empty."""
        return "" if self.frame is None else self.name.rpartition("$")[0]

    @property
    def short(self) -> str:
        """The name without the list: "cost" for `psa$cost`."""
        return self.name.removeprefix(f"{self.parent}$")

    @cached_property
    def grid(self) -> Grid:
        """The table's cells, with its headings as the first row."""
        if isinstance(self.source, Path):
            return _grid(self.source, self.reading)
        if isinstance(self.source, Sheet):
            rows = self.source.rows()
            return Grid(Place(self.file, self.name), lambda: enumerate(rows, 1))
        headings = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in self.source]
        frame = self.source.set_axis(headings, axis=1)
        # An index that does more than count may name the policies, the draws or a row of means.
        if frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
        return replace(_grid(frame, self.reading), place=Place(f"{self.file}#{self.name}" if self.name else self.file))


def parts_of(source: Path | pd.DataFrame, reading: Reading) -> list[Part]:
    """Every table in the source. After `file#name`, only that sheet, or that R object with its members."""
    if isinstance(source, pd.DataFrame):
        return [Part("", "the DataFrame", source, reading)]
    path, named = split_sheet(source)
    place, data = Place(str(path)), read_bytes(path, limits.TABLE_BYTES)
    if is_statistical(data):
        frames = _with_vectors_joined(read_frames(data, place))
        kept = [(name, frame) for name, frame in frames if named is None or f"{name}$".startswith(f"{named}$")]
        if not kept:
            fault = f'there is no table "{named}"' if named else "there is no data frame or matrix"
            raise refuse(place, f"{fault}. {nearest(named or '', dict(frames))}")
        return [Part(name, place.file, frame, reading) for name, frame in kept]
    if is_workbook(data) and not named and not reading.sheet:
        return [Part(sheet.name, place.file, sheet, reading) for sheet in open_workbook(data, place)]
    return [Part("", place.file, source, reading)]


def _with_vectors_joined(frames: dict[str, pd.DataFrame]) -> list[tuple[str, pd.DataFrame]]:
    """Adds a table for each R list that has several vectors of one length: the longest such, side by side."""
    vectors: dict[tuple[str, int], list[pd.DataFrame]] = defaultdict(list)
    for name, frame in frames.items():
        parent, _, short = name.rpartition("$")
        is_vector = list(frame) == [short] and len(frame) > 1
        if is_vector:
            vectors[parent, len(frame)].append(frame)
    joined = {}
    for parent, length in sorted(vectors):  # so longer vectors replace shorter ones
        if len(vectors[parent, length]) > 1:
            joined[parent] = pd.concat(vectors[parent, length], axis=1)
    return [*frames.items(), *joined.items()]


def with_draws_in_rows(part: Part, siblings: Sequence[Part]) -> Part:
    """An R matrix with a row for each draw. Unnamed columns take their names from a sibling such as `strategies`."""
    frame = part.frame
    if frame is None:
        return part
    if runs_across(list(frame), len(frame)):
        policies = frame.index + 1 if pd.api.types.is_integer_dtype(frame.index) else frame.index
        frame = frame.T.reset_index(drop=True).set_axis(policies, axis=1)
    if all(_NUMBERED.fullmatch(str(heading)) for heading in frame):
        for sibling in siblings:
            lists_policies = _POLICIES.fullmatch(name_key(sibling.short))
            if lists_policies and sibling.frame is not None and len(sibling.frame) == frame.shape[1]:
                frame = frame.set_axis(sibling.frame.iloc[:, 0], axis=1)
    return replace(part, source=frame)
