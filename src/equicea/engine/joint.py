"""`[[joint]]`: reads each covariance matrix or table of draws, and gives its prior to the rows that it names.

The files are read before the priors table, since a row whose draws they hold needs no value of its own.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core.errors import Place, Problems, refuse, some_of
from equicea._core.interpretation import Verdict
from equicea._core.labels import Labels
from equicea.engine.joint_names import match_columns, match_matrix, parameter_in
from equicea.files.read.analysis_file import beside
from equicea.files.read.joint import JointTable, read_covariance, read_joint_draws
from equicea.files.read.joint.python_objects import frame_of_draws
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import Entry, no_value
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row
from equicea.parameters.supplied import ColumnOfRows, CovarianceSet, MultivariateNormal, RowSet, joint_set_of
from equicea.settings.analysis import Settings

_LEAST_EIGENVALUE = 1e-12  # of a correlation matrix that is positive definite beyond rounding
_ROWS_IN_A_TAIL = 10  # the fewest beyond each end of an interval for which that end is worth reporting


@dataclass(frozen=True, eq=False)
class JointFile:
    """One `[[joint]]`, read but not yet matched to the priors table."""

    name: str  # `joint_1` for the first
    holds_draws: bool
    table: JointTable
    path: Path | None  # None for a Python object


def split_python_objects(joint: object, place: Place) -> tuple[object, dict[int, pd.DataFrame]]:
    """The `joint` argument with a description in place of each Python object, and the objects' tables by position.

    Anything of another form is returned as it is, for the settings to refuse.
    """
    if isinstance(joint, Mapping):
        joint = [joint]
    if not isinstance(joint, list | tuple) or not all(isinstance(keys, Mapping) for keys in joint):
        return joint, {}
    described = [dict(keys) for keys in joint]
    frames = {}
    for position, keys in enumerate(described):
        for key in keys.keys() & {"covariance", "draws"}:
            given, here = keys[key], place.under(f"joint[{position + 1}].{key}")
            if isinstance(given, str | PathLike):
                keys[key] = fspath(given)
                continue
            if key == "covariance" and not isinstance(given, pd.DataFrame):
                remedy = "Give a path, or pd.DataFrame(matrix, index=names, columns=names)."
                raise refuse(here, f"the matrix must name its inputs. {remedy}")
            frames[position] = frame_of_draws(given, here)
            keys[key] = f"{type(given).__name__} (Python)"
    return described, frames


def read_joint_files(
    settings: Settings, folder: Path, frames: Mapping[int, pd.DataFrame], problems: Problems
) -> list[JointFile]:
    """Each `[[joint]]` of the analysis. Raises if any cannot be read, since the priors table depends on them."""
    files = []
    for position, joint in enumerate(settings.joint):
        read = read_joint_draws if joint.draws else read_covariance
        path = None if position in frames else beside(folder, joint.draws or joint.covariance)
        with problems.gathering():
            table = read(path or frames[position], settings.reading, problems)
            files.append(JointFile(f"joint_{position + 1}", bool(joint.draws), table, path))
    problems.stop_on_errors()
    return files


def drawn_parameters(files: Iterable[JointFile]) -> set[str]:
    """The parameters that have a column of draws, and so may have rows with no value."""
    return {parameter_in(heading) for file in files if file.holds_draws for heading in file.table.numbers.columns}


def awaiting_draws(rows: Iterable[Row], drawn: Collection[str]) -> list[Row]:
    """The rows, with NaN as the value of those that may get one from draws. `with_joint_priors` replaces every NaN."""
    return [
        replace(row, value=math.nan) if row.value is None and not row.formula and row.parameter in drawn else row
        for row in rows
    ]


def with_joint_priors(
    entries: Sequence[Entry],
    files: Sequence[JointFile],
    labels: Labels,
    declared: Mapping[str, Parameter],
    interval: float,
    problems: Problems,
) -> list[Entry]:
    """The entries, where each that a file names has its prior from that file. `interval` is the analysis's."""
    entries = list(entries)
    has_faulty_file = False
    for file in files:
        known_errors = len(problems.errors)
        with problems.gathering():
            if file.holds_draws:
                replaced = _from_draws(file, entries, labels, declared, problems)
                _warn_of_few_rows(file.table, interval, problems)
            else:
                replaced = _from_covariance(file, entries, labels, problems)
            entries = [replaced.get(entry, entry) for entry in entries]
        has_faulty_file |= len(problems.errors) > known_errors

    for position, entry in enumerate(entries):
        if _awaits_value(entry.row):
            entries[position] = replace(entry, broken=True)
            if not has_faulty_file and not entry.broken:
                remedy = f'Or give the draws a column called "{entry.name}".'
                problems.add(entry.row.place.at("value"), f"{no_value(entry.name)} {remedy}")
    return entries


def _awaits_value(row: Row) -> bool:
    return row.value is not None and math.isnan(row.value)


def _can_join(entry: Entry, file: JointFile, problems: Problems) -> bool:
    """Whether the entry may take a prior from this file. If it may not, that is reported."""
    row = entry.row
    other_set = joint_set_of(row.prior) if row.prior else None
    has_spread = row.arguments or any(cell is not None for cell in (row.low, row.high, row.se, row.n))
    if entry.broken:
        return False
    if other_set:
        fault = f"one from {other_set.place} and one from {file.table.place}. Remove it from one of them."
    elif entry.formula:
        fault = f"its formula, and one from {file.table.place}. Replace the formula with a value, or remove it there."
    elif not file.holds_draws and (has_spread or row.distribution not in ("", "normal")):
        fault = f"its own, and one from {file.table.place}. Clear its distribution and spread: the matrix gives those."
    else:
        return True
    problems.add(row.place, f"{entry.name} has two priors: {fault}")
    return False


def _with_prior(row: Row, value: float, prior: Prior) -> Row:
    """The row with this prior in place of any of its own."""
    cleared = replace(row, distribution="", arguments=None, low=None, high=None, se=None, n=None)
    return replace(cleared, value=value, prior=prior)


def _from_covariance(
    file: JointFile, entries: Sequence[Entry], labels: Labels, problems: Problems
) -> dict[Entry, Entry]:
    """Each entry that the matrix names, with its replacement."""
    table = file.table
    named = match_matrix(table, entries, labels, problems)
    standard_errors, correlation = _standardised(table)
    joint = CovarianceSet(file.name, table.place, correlation)

    replaced = {}
    for column, heading in enumerate(table.numbers.columns):
        entry = named.get(heading)
        if entry and _can_join(entry, file, problems):
            assert entry.row.value is not None
            prior = Prior(MultivariateNormal(joint, column), loc=entry.row.value, scale=float(standard_errors[column]))
            replaced[entry] = replace(entry, row=_with_prior(entry.row, entry.row.value, prior))
    _record_reading(table, named, "covariance", "the covariance matrix", problems)
    return replaced


def _standardised(table: JointTable) -> tuple[Float[np.ndarray, "column"], Float[np.ndarray, "column column"]]:
    """The standard errors and the correlation matrix. Refuses a matrix that is not positive definite."""
    covariance, names = table.numbers.to_numpy(float), table.numbers.columns
    variances = covariance.diagonal()
    if not (variances > 0).all():
        raise refuse(
            table.place,
            f"the matrix is not positive definite: it gives {some_of(names[~(variances > 0)])} a variance of 0 or "
            "less. Correct the diagonal, or leave a fixed input out of the matrix.",
        )
    standard_errors = np.sqrt(variances)
    correlation = covariance / np.outer(standard_errors, standard_errors)
    if at_fault := _impossible_columns(correlation):
        pair = f" Their correlation would be {correlation[*at_fault]:.4g}." if len(at_fault) == 2 else ""
        raise refuse(
            table.place,
            f"the matrix is not positive definite: {some_of(names[at_fault], most=12)} cannot have these covariances "
            f"together.{pair} Check their cells, and copy them with more digits. The diagonal must hold variances, "
            "not standard errors.",
        )
    return standard_errors, correlation


def _impossible_columns(correlation: Float[np.ndarray, "column column"]) -> list[int]:
    """Columns whose own matrix is not positive definite, though it is without any one of them. Empty if all is well."""

    def is_possible(columns: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(correlation[np.ix_(columns, columns)])[0] > _LEAST_EIGENVALUE)

    columns = list(range(len(correlation)))
    if is_possible(columns):
        return []
    strongest_pair = sorted(map(int, np.unravel_index(np.abs(np.triu(correlation, 1)).argmax(), correlation.shape)))
    if not is_possible(strongest_pair):
        return strongest_pair
    for column in range(len(correlation)):
        others = [other for other in columns if other != column]
        if not is_possible(others):
            columns = others
    return columns


def _from_draws(
    file: JointFile, entries: Sequence[Entry], labels: Labels, declared: Mapping[str, Parameter], problems: Problems
) -> dict[Entry, Entry]:
    """Each entry that has a column of draws, with its replacement."""
    table = file.table
    matched = match_columns(table, entries, labels, problems)
    named = {heading: entry for heading, entry in matched.items() if _can_join(entry, file, problems)}
    if len(table.numbers) < 2:
        raise refuse(table.place, "there are fewer than two rows of draws. Give a row for each draw of the fit.")
    if _is_symmetric_matrix(table):
        raise refuse(table.place, "this is a symmetric matrix, not draws. Give it as covariance, in place of draws.")
    known_errors = len(problems.errors)
    for heading, entry in named.items():
        _check_column(table, heading, entry, declared.get(entry.parameter), problems)
    _check_whole_dirichlets(named.values(), entries, table.place, problems)
    if len(problems.errors) > known_errors:
        return {}

    joint = RowSet(file.name, table.place, _unsorted(table.numbers[list(named)].to_numpy(float)))
    replaced = {}
    for column, entry in enumerate(named.values()):
        family = ColumnOfRows(joint, column)
        value = float(family.values.mean()) if _awaits_value(entry.row) else entry.row.value
        assert value is not None
        _warn_of_distant_value(entry, value, family, problems)
        # The brackets keep the set's random stream apart from that of an input with the same name.
        replaced[entry] = replace(entry, row=_with_prior(entry.row, value, Prior(family)), stream=f"[[{file.name}]]")
    _record_reading(table, named, "draws", f"{len(table.numbers):,} joint draws", problems)
    return replaced


def _is_symmetric_matrix(table: JointTable) -> bool:
    """Whether the numbers are square, and each equals its mirror image or has none, as in one triangle."""
    numbers = table.numbers.to_numpy(float)
    if numbers.shape[0] != numbers.shape[1]:
        return False
    return bool((np.isclose(numbers, numbers.T, atol=0) | np.isnan(numbers + numbers.T)).all())


def _unsorted(values: Float[np.ndarray, "row column"]) -> Float[np.ndarray, "row column"]:
    """The rows in their own order, or shuffled if they were sorted by a column.

    The Monte Carlo error is judged from consecutive batches of rows, to allow for a Markov chain's autocorrelation.
    Sorting would make those batches differ far more than chance does.
    """
    steps = np.diff(values, axis=0)
    is_sorted = ((steps >= 0).all(0) | (steps <= 0).all(0)) & steps.any(0)
    return np.random.default_rng(0).permutation(values) if is_sorted.any() else values


def _check_column(
    table: JointTable, heading: str, entry: Entry, parameter: Parameter | None, problems: Problems
) -> None:
    """Reports the first draw that is missing, or that the model cannot take."""
    draws = table.numbers[heading]
    missing = draws.index[~np.isfinite(draws)]
    if len(missing):
        problems.add(
            table.cell(missing[0], heading),
            f"{entry.name} has a missing or infinite value in {len(missing):,} of {len(draws):,} draws, first here. "
            "Give a number, or delete each such row whole.",
        )
    elif parameter and len(outside := draws.index[~parameter.valid.holds(draws.to_numpy())]):
        problems.add(
            table.cell(outside[0], heading),
            f"{entry.name} must be {parameter.valid}, and is out of range in {len(outside):,} of {len(draws):,} "
            f"draws, first here at {draws[outside[0]]:g}. If the draws are on another scale, such as logs, give them "
            f"a row of their own, and work out {entry.parameter} from it by a formula.",
        )


def _check_whole_dirichlets(
    named: Collection[Entry], entries: Sequence[Entry], place: Place, problems: Problems
) -> None:
    """Shares keep their total only if all of them come from the draws, or none."""
    shares = [entry for entry in entries if entry.row.distribution == "dirichlet"]
    totals = {(share.parameter, share.share_set) for share in shares if share in named}
    others = [share for share in shares if (share.parameter, share.share_set) in totals and share not in named]
    if others:
        names = some_of(share.name for share in others)
        problems.add(place, f"the draws replace some shares of a dirichlet, but not {names}. Add a column for each.")


def _warn_of_distant_value(entry: Entry, value: float, family: ColumnOfRows, problems: Problems) -> None:
    """A base value that no draw comes near is likely to be on another scale, or left over from an earlier fit."""
    least, most = family.values.min(), family.values.max()
    if not least <= value <= most and not np.isclose(value, [least, most]).any():
        problems.warn(
            entry.row.place.at("value"),
            f"{entry.name} has the base value {value:g}, but its draws in {family.joint.place} run from {least:.4g} to "
            f"{most:.4g}. Check their scale, or clear the value to use their mean.",
        )


def _warn_of_few_rows(table: JointTable, interval: float, problems: Problems) -> None:
    """Warns of a table of draws that is too short to give the ends of the interval."""
    needed = round(2 * _ROWS_IN_A_TAIL / (1 - interval))
    if len(table.numbers) < needed:
        problems.warn(
            table.place,
            f"{len(table.numbers):,} rows of draws are too few for a {100 * interval:g}% interval, whose ends would "
            f"each rest on fewer than {_ROWS_IN_A_TAIL} rows. Give at least {needed:,} rows.",
        )


def _record_reading(table: JointTable, named: Mapping[str, Entry], role: str, what: str, problems: Problems) -> None:
    """Says what each column was taken as: in full for `reading.csv`, and in a note."""
    unused = [heading for heading in table.numbers.columns if heading not in named]
    roles = {heading: Verdict(role, f"it names the row {entry.name}") for heading, entry in named.items()}
    problems.interpretations += table.interpret(roles)
    note = f"Read {Path(table.place.file).name} as {what} of {some_of(entry.name for entry in named.values())}."
    problems.notes.append(f"{note} Left out, since no row has the name: {some_of(unused)}." if unused else note)
