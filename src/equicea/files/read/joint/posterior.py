"""Reads draws of several inputs, as samplers save them: a table, CmdStan's CSV, R's objects or ArviZ's NetCDF."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from equicea._core import limits
from equicea._core.errors import InputError, Place, Problems, refuse
from equicea._core.interpretation import LEFT_OUT, Verdict, interpret_rows
from equicea.files.read.cells import Grid, NumberedRow, cell_in, fault_in, listed, text_of
from equicea.files.read.draws import row_names, summary_rows
from equicea.files.read.draws.columns import Columns, read_columns, top_cells
from equicea.files.read.draws.number_header import read_header
from equicea.files.read.grid import split_sheet
from equicea.files.read.joint.table import JointTable
from equicea.files.read.joint.tables_in_file import one_grid
from equicea.files.read.numerals import readings
from equicea.files.read.r_objects import check_size
from equicea.files.read.text_file import read_bytes
from equicea.settings.reading import Reading

if TYPE_CHECKING:
    import xarray as xr

_NETCDF = (b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02")
_DRAW_AXES = ("chain", "draw", "sample")
_OF_THE_SAMPLER = re.compile(r"\w+__|\.(chain|iteration|draw)")  # as Stan and R's posterior package head them
_END_OF_WARM_UP = "# Adaptation terminated"


def read_joint_draws(source: Path | pd.DataFrame, reading: Reading, problems: Problems) -> JointTable:
    """The columns of numbers, with NaN where a cell has none. Rows go by their numbers in the file."""
    if isinstance(source, Path) and read_bytes(split_sheet(source)[0], limits.TABLE_BYTES).startswith(_NETCDF):
        numbers = _read_netcdf(source)
        return JointTable(numbers.set_axis(numbers.index + 1), Place(str(source)), positions={})
    grid, left_out = _without_comments(one_grid(source, reading))
    problems.warnings += grid.warnings
    header_row, headings = read_header(grid)
    if ".log_weight" in headings:
        raise refuse(grid.place, 'the draws have weights, under ".log_weight". Resample them by those weights first.')
    if "lp__" in headings:
        headings = [_with_brackets(heading) for heading in headings]

    top = top_cells(grid, header_row, len(headings))
    verdicts = {at: verdict for at, heading in enumerate(headings) if (verdict := _why_no_input(heading, top[at]))}
    numeric = [at for at in range(len(headings)) if at not in verdicts]
    if not numeric:
        raise refuse(
            grid.place, "there is no column of numbers. Give a column for each input, and a row for each draw."
        )
    columns = read_columns(grid, header_row, headings, numeric, reading)
    columns.faults([], columns.beyond).stop_on_errors()
    _refuse_summaries(columns, numeric)

    rest = [grid.interpret_column(at, headings[at], verdict) for at, verdict in verdicts.items()]
    rest += grid.interpret_titles(header_row) + interpret_rows(grid.place, left_out.items())
    positions = {headings[at]: at for at in numeric}
    return JointTable(columns.data[numeric].set_axis(list(positions), axis=1), grid.place, positions, rest)


def _without_comments(grid: Grid) -> tuple[Grid, dict[int, Verdict]]:
    """CmdStan writes its settings as comments above and among the draws, and may save the warm-up too."""
    if not grid.delimiter:
        return grid, {}
    comments = {}
    for row, cells in grid.rows():
        first = text_of(cell_in(cells, 0))
        is_a_heading = first == "#" and any(cells[1:])
        if first.startswith("#") and not is_a_heading and not fault_in(first):
            comments[row] = first
    if not comments:
        return grid, {}
    left_out = dict.fromkeys(comments, Verdict(LEFT_OUT, "it is a comment"))
    header_row = next((row for row, cells in grid.rows() if cells and row not in comments), 0)
    warm_up_ends = next((row for row, text in comments.items() if text == _END_OF_WARM_UP), 0)
    left_out = dict.fromkeys(range(header_row + 1, warm_up_ends), Verdict(LEFT_OUT, "it is of the warm-up")) | left_out

    def rows() -> Iterator[NumberedRow]:
        return (line for line in grid.rows() if line[0] not in left_out)

    return replace(grid, rows=rows, bytes_below=lambda row: None), left_out


def _with_brackets(heading: str) -> str:
    """CmdStan's `uptake.2` is `uptake[2]`."""
    name, *indices = heading.split(".")
    return f"{name}[{','.join(indices)}]" if indices and all(map(str.isdigit, indices)) else heading


def _why_no_input(heading: str, top: list[str]) -> Verdict | None:
    may_name_an_input = heading.partition("[")[0].isidentifier()  # if no row has that name, it is left out later
    if row_names.counts_draws(top) and not may_name_an_input:
        return row_names.NAMES_DRAWS
    if not heading:
        return Verdict(LEFT_OUT, "it has no heading")
    if _OF_THE_SAMPLER.fullmatch(heading):
        return Verdict(LEFT_OUT, "it is the sampler's own")
    if any(top) and not any(map(readings, top)) and any(text.isalpha() and len(text) > 3 for text in top):
        return Verdict(LEFT_OUT, "it holds no numbers")
    return None


def _refuse_summaries(columns: Columns, numeric: list[int]) -> None:
    complete = columns.data[numeric].dropna(axis=1)
    suspects = [columns.labelled_rows(0), *columns.calculated_rows(numeric)]
    if complete.size:
        suspects.append(summary_rows.find_by_value(complete.index.to_numpy(), complete.to_numpy()))
    summary_rows.stop_on_summaries(columns.grid.place, suspects)


def _read_netcdf(path: Path) -> pd.DataFrame:
    """The group `posterior`, or the file's own variables if it has no groups."""
    import xarray as xr

    place = Place(str(path))
    try:
        with xr.open_datatree(path) as tree:
            if tree.children and "posterior" not in tree.children:
                raise refuse(place, f'there is no group "posterior", only {listed(tree.children)}. Save the posterior.')
            dataset = (tree["posterior"] if tree.children else tree).to_dataset()
            check_size(sum(variable.size for variable in dataset.data_vars.values()), place)
            return frame_of_dataset(dataset, place)
    except InputError:
        raise
    except Exception as error:  # each library fails in its own ways
        raise refuse(place, "this NetCDF file cannot be read. Save it again, with ArviZ's to_netcdf.") from error


def frame_of_dataset(dataset: "xr.Dataset", place: Place | None = None) -> pd.DataFrame:
    """A row for each draw, chain after chain, and a column for each number: `effect`, `uptake[poor]`."""
    draw_axes = [axis for axis in _DRAW_AXES if axis in dataset.dims]
    columns: dict[str, np.ndarray] = {}
    for name, variable in dataset.data_vars.items():
        if not draw_axes or not set(draw_axes) <= set(variable.dims) or variable.dtype.kind not in "fiub":
            continue
        ordered = variable.transpose(*draw_axes, ...)
        labels = [[str(label) for label in ordered[axis].to_numpy()] for axis in ordered.dims[len(draw_axes) :]]
        headings = [f"{name}[{','.join(cell)}]" if cell else str(name) for cell in product(*labels)]
        values = np.asarray(ordered, float).reshape(-1, len(headings))
        columns |= dict(zip(headings, values.T, strict=True))
    if not columns:
        message = 'no variable has a dimension called "draw". Give the draws that name, as ArviZ does.'
        raise refuse(place or Place("the Dataset"), message)
    return pd.DataFrame(columns)
