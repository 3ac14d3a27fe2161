"""A row's value and uncertainty, from whichever of its cells give them.

The spread is taken from the first of these that has one: the distribution's own cell, as in `beta(20, 80)`; the columns
`se`, `n`, `low` and `high`; columns of parameters, such as `alpha` and `beta`; and a column of ranges.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from equicea._core.errors import InputError, Problems, refuse
from equicea.files.read.cells import Cell, fault_in, shorten, text_of
from equicea.files.read.numerals import Convention, NotANumber
from equicea.files.read.priors.arguments import Candidate, choose_candidate, with_one_number, written
from equicea.files.read.priors.dirichlet_counts import with_counts
from equicea.files.read.priors.header import ARGUMENTS, SPREAD_COLUMNS
from equicea.files.read.priors.notation import INFINITY, Notation, split_arguments, split_range
from equicea.parameters.families import FAMILIES
from equicea.parameters.families.base import INTERVAL, Family, Link, fixed_at, linked
from equicea.parameters.families.beta import FAMILY as BETA
from equicea.parameters.families.dirichlet import FAMILY as DIRICHLET
from equicea.parameters.fitting import check_spread_is_possible, fit, has_no_width, refusing_at, warner
from equicea.parameters.prior import Z_95
from equicea.parameters.rows import Row

_RANGE_COLUMNS = ("range", "range low", "range high")
_AGREEMENT = 0.1  # how far apart, relatively, two statements of one spread may be


@contextmanager
def cell_at(row: Row, column: str) -> Iterator[None]:
    """Turn `NotANumber` into an input error that names this row's cell."""
    try:
        yield
    except NotANumber as error:
        raise refuse(row.place.at(column), str(error)) from None


@dataclass(frozen=True)
class SpreadReader:
    """Gives rows their spread, and records how each was read."""

    convention: Convention
    problems: Problems
    say: Callable[[str, Row], None]  # adds to the note on how the file was read
    used: set[str]  # the spare columns that some row needed

    def read(self, row: Row, cells: Mapping[str, Cell], call: Notation) -> Row:
        """The row with its spread.

        `row` already has the numbers of its plain columns, `cells` holds its other cells that are not empty, and `call`
        is what its distribution's cell says.
        """
        if row.formula:
            return row
        if not call.family:
            row = self._without_family(row, cells)
            if not row.distribution:
                return row if _has_spread(row) else self._from_range(row, cells)
        family = FAMILIES[row.distribution]

        lacks_numbers = family.needs_more_than_a_spread or not _has_spread(row)
        if call.family and not call.given and "arguments" in cells and lacks_numbers:
            with cell_at(row, "arguments"):
                call = call._replace(given=split_arguments(text_of(cells["arguments"]), family))
            self.used.add("arguments")

        if family.needs_more_than_a_spread:
            return self._from_spread_and_parameters(row, call, cells)
        if call.given:
            with cell_at(row, "distribution"):
                return self._from_call(row, call, cells)
        if _has_spread(row) and row.value is not None:
            self._warn_if_columns_disagree(row, cells)
            return self._with_one_spread(row)
        row = self._from_columns(row, cells, call.names)
        return row if _has_spread(row) else self._from_range(row, cells)

    def with_pieces(self, row: Row, pieces: Mapping[str, str], value: Cell = "") -> Row:
        """The row with the `se`, `n` or ends that stood inside another cell. `value` is the value's cell as typed."""
        numbers = {name: self._number(text) for name, text in pieces.items()}
        value_in_percent = "%" in text_of(value)
        if "low" in pieces and "high" in pieces:
            # "65% (40–80)" and "40 to 80%" print the sign once, for both ends.
            low, high = (self._number(pieces[end].rstrip("% ") + "%") for end in ("low", "high"))
            has_sign = value_in_percent or "%" in pieces["high"]
            if has_sign and (row.value is None or low <= row.value <= high):
                numbers |= {"low": low, "high": high}
        if "se" in pieces:
            numbers |= self._plus_or_minus(row, numbers.pop("se"), "%" in pieces["se"], value_in_percent)
        for name, number in numbers.items():
            if getattr(row, name) not in (None, number):
                raise NotANumber(f"{name} is given twice, as {getattr(row, name):g} and as {number:g}. Keep one.")
        return replace(row, **numbers)  # type: ignore[arg-type]

    def se(self, row: Row, se: float, in_percent: bool) -> float:
        """An se in the value's unit. One typed in % is percentage points beside a share, and otherwise relative."""
        if not in_percent or row.value is None:
            return se
        if abs(row.value) <= 1:
            self.say("an se in % as percentage points", row)
            return se
        self.say("an se in % as a share of the value", row)
        return se * abs(row.value)

    def _plus_or_minus(self, row: Row, margin: float, in_percent: bool, value_in_percent: bool) -> dict[str, float]:
        """What follows a ±, as the `se`; or as `low` and `high`, in a family that takes bounds."""
        if value_in_percent and not in_percent:  # 80% ± 5
            margin /= 100
        may_be_relative = in_percent and not value_in_percent  # 500 ± 20%
        if row.value is not None and row.distribution and FAMILIES[row.distribution].ends_are_bounds:
            if may_be_relative:
                self.say("± as the bounds, and % there as a share of the value", row)
                margin *= abs(row.value)
            else:
                self.say("± as the bounds", row)
            return {"low": row.value - margin, "high": row.value + margin}
        if row.value is not None and may_be_relative and abs(row.value) <= 1:
            remedy = f"If it is a share of the value, write {row.value:g} ± {margin * abs(row.value):.4g}."
            self.problems.warn(row.place, f"{row.parameter}: the se in % is taken as {margin:g}. {remedy}")
        return {"se": self.se(row, margin, in_percent)}

    def _number(self, cell: Cell) -> float:
        number = self.convention.number(cell)
        assert number is not None
        return number

    def _from_call(self, row: Row, call: Notation, cells: Mapping[str, Cell]) -> Row:
        """The row whose distribution's cell holds numbers: an ordinary spread, or the prior's own parameters."""
        if call.given.keys() <= set(SPREAD_COLUMNS) and row.value is not None:
            return self._with_one_spread(self.with_pieces(row, call.given, cells.get("value", "")))
        given = self._numbers_in_call(row, call)
        if _has_spread(row) and row.distribution != DIRICHLET.name:
            self.say("the prior in the cell, not the spread beside it", row)
            row = _without_spread(row)
        found = self._from_numbers(row, given, call.names, use_all=True)
        if found is None:
            raise _not_a_whole_set(FAMILIES[row.distribution])
        return found

    def _numbers_in_call(self, row: Row, call: Notation) -> dict[str, float]:
        """The numbers in a distribution's cell, where an se in % is put in the unit of the mean beside it."""
        given = {}
        for name, text in call.given.items():
            if infinity := INFINITY.fullmatch(text):
                given[name] = -math.inf if infinity["minus"] else math.inf
            else:
                given[name] = self._number(text)
        for mean, se in (("mean", "se"), ("1", "2")):
            if mean in given and "%" in call.given.get(se, "") and "%" not in call.given[mean]:
                given[se] = self.se(replace(row, value=given[mean]), given[se], in_percent=True)
        return given

    def _numbers_in_columns(self, row: Row, cells: Mapping[str, Cell]) -> dict[str, float]:
        """The row's low, high, se and n, and the numbers in its columns of parameters."""
        spreads = {name: getattr(row, name) for name in SPREAD_COLUMNS if getattr(row, name) is not None}
        return spreads | self._numbers_under(ARGUMENTS, row, cells)

    def _numbers_under(self, columns: Iterable[str], row: Row, cells: Mapping[str, Cell]) -> dict[str, float]:
        """The number in each of these columns that the row has a cell for."""
        numbers = {}
        for column in columns:
            if column in cells:
                with cell_at(row, column):
                    numbers[column] = self._number(cells[column])
        return numbers

    def _from_columns(self, row: Row, cells: Mapping[str, Cell], names: Sequence[str]) -> Row:
        """The row with the prior that its columns of parameters give, or unchanged if they give none."""
        given = self._numbers_in_columns(row, cells)
        if row.value is None and FAMILIES[row.distribution].ends_are_bounds:
            row = replace(row, value=given.get("mode"))
        first_column = next((name for name in ARGUMENTS if name in given), "distribution")
        with cell_at(row, first_column):
            found = self._from_numbers(_without_spread(row), given, names, use_all=False)
        if found is None:
            return row
        self.used.update(given)
        return found

    def _from_spread_and_parameters(self, row: Row, call: Notation, cells: Mapping[str, Cell]) -> Row:
        """The row of a family that joins an ordinary spread to further parameters, such as a Student t's df."""
        family = FAMILIES[row.distribution]
        if "se" in call.given and "mean" not in call.given and row.value is not None:  # it may be in %
            in_cell = dict(call.given)
            with cell_at(row, "distribution"):
                row = self.with_pieces(row, {"se": in_cell.pop("se")}, cells.get("value", ""))
            call = call._replace(given=in_cell)
        with cell_at(row, "distribution"):
            given = self._numbers_in_call(row, call)
        if not given:
            given = self._numbers_under((*family.parameters, *family.columns, "1", "2", "3"), row, cells)
            self.used.update(given)
        if not _has_spread(row) and row.value is not None and len(given) <= 2 and "sigma" not in given:
            row = self._from_range(row, cells)
        with refusing_at(row):
            check_spread_is_possible(row)
            if has_no_width(row) and row.value is not None:
                return fixed_at(row, row.value)
            given = family.completed(_renamed(given, call.names), row, warner(row, self.problems))
        with cell_at(row, "distribution"):
            candidate = choose_candidate(family, given, row.value, use_all=True)
            if candidate is None:
                raise _not_a_whole_set(family)
        return self._with_candidate(_without_spread(row), candidate)

    def _from_numbers(self, row: Row, given: dict[str, float], names: Sequence[str], *, use_all: bool) -> Row | None:
        """The row with the prior that these numbers give, or None. `names` are those of the numbered ones."""
        family = FAMILIES[row.distribution]
        if family is DIRICHLET:
            return with_counts(row, given)
        given = _renamed(given, names)
        if family is BETA and (all_or_none := _with_all_or_no_events(row, given)):
            return all_or_none
        if candidate := choose_candidate(family, given, row.value, use_all=use_all):
            return self._with_candidate(row, candidate)

        # They may instead be a mean, with one number for the spread about it.
        mean_name = next((name for name in ("mean", "1") if name in given), None)
        if row.value is None and mean_name and len(given) > 1:
            row = replace(row, value=given[mean_name])
            given = {name: number for name, number in given.items() if name != mean_name}
        if use_all and len(given) != 1:
            return None
        return with_one_number(family, row, given)

    def _with_candidate(self, row: Row, candidate: Candidate) -> Row:
        """The row with the prior's own parameters. Warns if its value does not go with them."""
        *others, last = candidate.names
        listed = f"{', '.join(others)} and {last}" if others else last
        self.say(f"{row.distribution} by {listed}", row)
        if row.value is None:
            self.say("the prior's mean as the value", row)
            return replace(row, value=candidate.mean, arguments=candidate.parameters)
        warn = warner(row, self.problems)
        advice = candidate.family.other_reading(candidate.names, candidate.numbers, row.value)
        if advice and not candidate.matches(row.value):
            warn(f"{candidate} has the mean {candidate.mean:.4g}, not {row.value:g}. {advice}")
        elif not candidate.allows(row.value):
            warn(
                f"the value {row.value:g} is far from the mean of {candidate}, {candidate.mean:.4g}. "
                "Base results use the value, and draws use the prior. Check both."
            )
        return replace(row, arguments=candidate.parameters)

    def _without_family(self, row: Row, cells: Mapping[str, Cell]) -> Row:
        """A row that names no family is fixed, unless its alpha and beta suit its value: then it is a beta."""
        if "distribution" in cells:  # it says "fixed", and its one number may stand where other rows have two
            if row.value is None and not _has_spread(row):
                given = self._numbers_in_columns(row, cells)
                if len(given) == 1:
                    self.used.update(given)
                    return replace(row, value=next(iter(given.values())))
            return row
        if {"alpha", "beta"} <= cells.keys():
            with cell_at(row, "alpha"):
                shapes = {name: self._number(cells[name]) for name in ("alpha", "beta")}
                beta = choose_candidate(BETA, shapes, None, use_all=True)
            if beta and (row.value is None or (0 <= row.value <= 1 and beta.allows(row.value))):
                return replace(row, distribution=BETA.name, low=None, high=None)
        _check_no_parameters(row, cells)
        return row

    def _warn_if_columns_disagree(self, row: Row, cells: Mapping[str, Cell]) -> None:
        """The row has an ordinary spread, which wins. Warn if its columns of parameters give another."""
        if not cells.keys() & ARGUMENTS.keys() or row.distribution == DIRICHLET.name:
            return
        with suppress(InputError, NotANumber):  # the columns may be the user's own, and the row's faults come later
            given = self._numbers_in_columns(row, cells)
            unused = choose_candidate(FAMILIES[row.distribution], given, row.value, use_all=False)
            prior = fit(self._with_one_spread(row), Problems())
            if unused is None or prior is None:
                return
            sd = float(prior.call("std"))
            if not math.isclose(unused.sd, sd, rel_tol=_AGREEMENT):
                column = next(name for name in SPREAD_COLUMNS if getattr(row, name) is not None)
                spread = INTERVAL if column == "low" else column
                self.problems.warn(
                    row.place,
                    f"{row.parameter} takes its spread (sd {sd:.3g}) from {spread}, not from {unused} "
                    f"(sd {unused.sd:.3g}). To use that, clear {spread}.",
                )

    def _with_one_spread(self, row: Row) -> Row:
        """An interval printed beside the standard error that it was made from says nothing more, so keep one."""
        family = FAMILIES[row.distribution]
        if not row.se or row.low is None or row.high is None or family.ends_are_bounds:
            return row
        widths = [row.high - row.low]
        is_linked = family.interval_link != Link.IDENTITY
        if is_linked and family.support.low < row.low < row.high < family.support.high:
            low, high = linked(family.interval_link, np.array([row.low, row.high]))
            widths.append(high - low)  # as where the se is that of a log relative risk
        if not any(math.isclose(width, 2 * Z_95 * row.se, rel_tol=_AGREEMENT) for width in widths):
            return row
        if is_linked:  # the interval means the same whichever scale the se is on
            self.say("low and high where both se and an interval agree", row)
            return replace(row, se=None)
        self.say("se where both se and an interval agree", row)
        return replace(row, low=None, high=None)

    def _from_range(self, row: Row, cells: Mapping[str, Cell]) -> Row:
        """The row with low and high from its columns of ranges, if it has any.

        A fixed value can do without its range, so there a fault is only a warning.
        """
        columns = [column for column in _RANGE_COLUMNS if column in cells]
        if not any(letter.isdigit() for column in columns for letter in text_of(cells[column])):
            return row
        self.used.update(columns)
        try:
            with cell_at(row, columns[0]):
                with_ends = self._with_range(row, cells)
            if not row.distribution and row.value is not None:
                fit(with_ends, Problems())  # only to check the ends
        except InputError as error:
            if row.distribution:
                raise
            for problem in error.problems:
                self.problems.warnings.append(replace(problem, message=f"{problem.message} The range is ignored."))
            return row
        if row.value is None and row.distribution:  # a uniform needs no value
            return self._from_columns(with_ends, {}, ())
        return with_ends

    def _with_range(self, row: Row, cells: Mapping[str, Cell]) -> Row:
        """The row with the ends of a range that is given as two columns, as `0.7 to 0.9`, or as `± 20%`."""
        if "range" not in cells:
            low, high = (self.convention.number(cells.get(end, "")) for end in ("range low", "range high"))
            return replace(row, low=low, high=high)
        if fault := fault_in(cells["range"]):
            raise NotANumber(fault.message)
        text, value = text_of(cells["range"]), cells.get("value", "")
        pieces = split_range(text)
        if "low" in pieces:
            return self.with_pieces(row, pieces, value)
        in_percent, value_in_percent = "%" in text, "%" in text_of(value)
        if pieces and in_percent and value_in_percent:
            raise NotANumber(f'"{text}" may be percentage points or a share of the value. Give the two ends.')
        if not pieces or row.value is None or not text.lstrip("([").startswith(("±", "+")):
            raise NotANumber(f'"{shorten(text)}" is not a range. Give its two ends, as in 0.7 to 0.9.')
        margin = self._number(pieces["se"])
        if in_percent:
            margin *= abs(row.value)
        elif value_in_percent:
            margin *= 0.01
        self.say("± in a range as its ends, and % there as a share of the value", row)
        return replace(row, low=row.value - margin, high=row.value + margin)


def _has_spread(row: Row) -> bool:
    return row.arguments is not None or any(getattr(row, name) is not None for name in SPREAD_COLUMNS)


def _without_spread(row: Row) -> Row:
    return replace(row, low=None, high=None, se=None, n=None)


def _renamed(given: Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    """The numbers, where those called "1", "2", … take these names, as `gamma (shape, rate)` asks."""
    name_by_position = {str(position): name for position, name in enumerate(names, 1)}
    return {name_by_position.get(name, name): number for name, number in given.items()}


def _not_a_whole_set(family: Family) -> NotANumber:
    example = written(family.name, family.parameters, ["…"] * len(family.parameters))
    return NotANumber(f"these numbers do not make {family.a_name}. Write it as in {example}.")


def _with_all_or_no_events(row: Row, given: Mapping[str, float]) -> Row | None:
    """Counts such as 0/20 give no beta. They give a share of 0 or 1 with an n, which is later fixed with a warning."""
    total = given.get("total", given.get("n"))
    if not total or "events" not in given:
        return None
    share = given["events"] / total
    if share in (0, 1) and row.value in (None, share):
        return replace(row, value=share, n=total)
    return None


def _check_no_parameters(row: Row, cells: Mapping[str, Cell]) -> None:
    """Refuse a row with no distribution that has a prior's parameters: its uncertainty would be lost."""
    for columns in dict.fromkeys(names for family in FAMILIES.values() for names in family.telltale_columns):
        if set(columns) <= cells.keys():
            suggested = " or ".join(name for name, family in FAMILIES.items() if columns in family.telltale_columns)
            remedy = f'Write {suggested} in a column headed "distribution", or "fixed" to leave them out.'
            raise refuse(row.place.at(columns[0]), f"{' and '.join(columns)} are given, but no distribution. {remedy}")
    if row.value is None and {"events", "total"} <= cells.keys():
        raise refuse(row.place.at("events"), "events are given, but no distribution. Write beta or dirichlet.")
