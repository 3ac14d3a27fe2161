"""A row's value and uncertainty, from whichever of its cells give them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from equicea._core.errors import InputError, Problems, refuse
from equicea.files.read.cells import Cell, fault_in, shorten, text_of
from equicea.files.read.numerals import Convention, NotANumber
from equicea.files.read.priors.arguments import ARGUMENT_NAMES, Candidate, settle, with_part, written
from equicea.files.read.priors.header import ARGUMENTS, NUMBERS
from equicea.files.read.priors.notation import Notation, split_arguments, split_range
from equicea.files.read.priors.shares import with_counts
from equicea.parameters.fitting import fit
from equicea.parameters.prior import BOUNDED, Z_95
from equicea.parameters.rows import Row

_SPREADS = NUMBERS[1:]
_TELLING = {"gamma": (("shape", "scale"), ("shape", "rate")), "lognormal": (("meanlog", "sdlog"),)}
_AGREE = 0.1  # how far apart, relatively, two statements of one spread may be


@contextmanager
def cell_at(row: Row, column: str) -> Iterator[None]:
    try:
        yield
    except NotANumber as error:
        raise refuse(row.place.at(column), str(error)) from None


@dataclass(frozen=True)
class SpreadReader:
    convention: Convention
    problems: Problems
    say: Callable[[str, Row], None]  # for the note on how the file was read
    used: set[str]  # the spare columns that some row needed

    def read(self, row: Row, cells: Mapping[str, Cell], call: Notation) -> Row:
        """`row` has the numbers of its plain columns, and `call` is what its distribution's cell says."""
        if row.formula:
            return row
        if not call.given and call.family and "arguments" in cells and not _has_spread(row):
            with cell_at(row, "arguments"):
                call = call._replace(given=split_arguments(text_of(cells["arguments"])))
            self.used.add("arguments")
        if call.given:
            with cell_at(row, "distribution"):
                return self._from_call(row, call, cells)
        if not call.family:
            row = self._without_family(row, cells)
        if row.distribution and _has_spread(row) and row.value is not None:
            self._check_against_columns(row, cells)
            return self._with_one_spread(row)
        if row.distribution:
            row = self._from_columns(row, cells, call.names)
        return row if _has_spread(row) else self._from_range(row, cells)

    def with_pieces(self, row: Row, pieces: Mapping[str, str], value: Cell = "") -> Row:
        """The row with the `se`, `n` or ends that stood inside another cell. `value` is that cell as typed."""
        numbers = {name: self._number(text) for name, text in pieces.items()}
        if "low" in pieces and "high" in pieces:
            # "65% (40–80)" and "40 to 80%" print the sign once.
            low, high = (self._number(pieces[end].rstrip("% ") + "%") for end in ("low", "high"))
            marked = any("%" in text for text in (text_of(value), pieces["high"]))
            if marked and (row.value is None or low <= row.value <= high):
                numbers |= {"low": low, "high": high}
        if "se" in pieces:
            numbers |= self._either_side(row, numbers.pop("se"), "%" in pieces["se"], "%" in text_of(value))
        for name, number in numbers.items():
            if getattr(row, name) not in (None, number):
                raise NotANumber(f"{name} is given twice, as {getattr(row, name):g} and as {number:g}. Keep one.")
        return replace(row, **numbers)  # type: ignore[arg-type]

    def _either_side(self, row: Row, reach: float, in_percent: bool, value_in_percent: bool) -> dict[str, float]:
        """What follows a ±: the `se`, or the ends of a family that has bounds."""
        reach = reach / 100 if value_in_percent and not in_percent else reach
        value, may_be_share = row.value, in_percent and not value_in_percent
        if value is not None and row.distribution in BOUNDED:
            self.say("± as the bounds" + ", and % there as a share of the value" * may_be_share, row)
            reach *= abs(value) if may_be_share else 1
            return {"low": value - reach, "high": value + reach}
        if value is not None and may_be_share and abs(value) <= 1:
            remedy = f"If it is a share of the value, write {value:g} ± {reach * abs(value):.4g}."
            self.problems.warn(row.place, f"{row.parameter}: the se in % is taken as {reach:g}. {remedy}")
        return {"se": self.se(row, reach, in_percent)}

    def se(self, row: Row, se: float, in_percent: bool) -> float:
        if not in_percent or row.value is None:
            return se
        if abs(row.value) <= 1:
            self.say("an se in % as percentage points", row)
            return se
        self.say("an se in % as a share of the value", row)
        return se * abs(row.value)

    def _number(self, cell: Cell) -> float:
        number = self.convention.number(cell)
        assert number is not None
        return number

    def _from_call(self, row: Row, call: Notation, cells: Mapping[str, Cell]) -> Row:
        if call.given.keys() <= set(_SPREADS) and row.value is not None:
            return self._with_one_spread(self.with_pieces(row, call.given, cells.get("value", "")))
        given = {name: self._number(text) for name, text in call.given.items()}
        for centre, se in (("mean", "se"), ("1", "2")):
            if centre in given and "%" in call.given.get(se, "") and "%" not in call.given[centre]:
                given[se] = self.se(replace(row, value=given[centre]), given[se], True)
        if _has_spread(row) and row.distribution != "dirichlet":
            self.say("the prior in the cell, not the spread beside it", row)
            row = replace(row, low=None, high=None, se=None, n=None)
        if (found := self._from_numbers(row, given, call.names, use_all=True)) is None:
            example = written(row.distribution, ARGUMENT_NAMES[row.distribution], "………")
            raise NotANumber(f"these numbers do not make a {row.distribution}. Write it as in {example}.")
        return found

    def _in_columns(self, row: Row, cells: Mapping[str, Cell]) -> dict[str, float]:
        given = {name: x for name in _SPREADS if (x := getattr(row, name)) is not None}
        for name in ARGUMENTS:
            if name in cells:
                with cell_at(row, name):
                    given[name] = self._number(cells[name])
        return given

    def _from_columns(self, row: Row, cells: Mapping[str, Cell], names: Sequence[str]) -> Row:
        given = self._in_columns(row, cells)
        if row.value is None and row.distribution in BOUNDED:
            row = replace(row, value=given.get("mode"))
        with cell_at(row, next((name for name in ARGUMENTS if name in given), "distribution")):
            found = self._from_numbers(replace(row, low=None, high=None, se=None, n=None), given, names, use_all=False)
        if found:
            self.used.update(given)
        return found or row

    def _from_numbers(self, row: Row, given: dict[str, float], names: Sequence[str], *, use_all: bool) -> Row | None:
        family, value = row.distribution, row.value
        if family == "dirichlet":
            return with_counts(row, given)
        called = {str(n): name for n, name in enumerate(names, 1)}
        given = {called.get(name, name): x for name, x in given.items()}
        total = given.get("total", given.get("n"))
        share = given["events"] / total if total and "events" in given else None
        if family == "beta" and share in (0, 1) and value in (None, share):
            return replace(row, value=share, n=total)  # fixed, with a warning
        if chosen := settle(family, given, value, use_all=use_all):
            return self._with_own(row, chosen)
        if len(given) > 1 and value is None and (centre := next(filter(given.__contains__, ("mean", "1")), None)):
            row, given = replace(row, value=given[centre]), {name: x for name, x in given.items() if name != centre}
        return with_part(row, given) if len(given) == 1 or not use_all else None

    def _with_own(self, row: Row, chosen: Candidate) -> Row:
        family, value = row.distribution, chosen.mean if row.value is None else row.value
        self.say(f"{family} by {', '.join(chosen.names[:-1])} and {chosen.names[-1]}", row)
        if row.value is None:
            self.say("the prior's mean as the value", row)
        elif chosen.may_be_counts(value):
            counted = written(family, ("events", "total"), chosen.numbers)
            taken = f"{chosen.written(family)} has the mean {chosen.mean:.4g}, not {value:g}"
            self.problems.warn(row.place, f"{row.parameter}: {taken}. If the second is the total, write {counted}.")
        elif not chosen.allows(value):
            apart = f"the value {value:g} is far from the mean of {chosen.written(family)}, {chosen.mean:.4g}"
            self.problems.warn(row.place, f"{row.parameter}: {apart}. Base results use the one, and draws the other.")
        return replace(row, value=value, arguments=chosen.arguments)

    def _without_family(self, row: Row, cells: Mapping[str, Cell]) -> Row:
        if "distribution" in cells:  # it says "fixed", and its one number may stand where the others have two
            if row.value is None and len(given := self._in_columns(row, cells)) == 1 and not _has_spread(row):
                self.used.update(given)
                return replace(row, value=given.popitem()[1])
            return row
        if {"alpha", "beta"} <= cells.keys():
            with cell_at(row, "alpha"):
                beta = settle("beta", {n: self._number(cells[n]) for n in ("alpha", "beta")}, None, use_all=True)
            if beta and (row.value is None or (0 <= row.value <= 1 and beta.allows(row.value))):
                return replace(row, distribution="beta", low=None, high=None)
        for family, sets in {"beta or gamma": (("alpha", "beta"),), **_TELLING}.items():
            for names in filter(lambda names: set(names) <= cells.keys(), sets):
                remedy = f'Write {family} in a column headed "distribution", or "fixed" to leave them out.'
                raise refuse(row.place.at(names[0]), f"{' and '.join(names)} are given, but no distribution. {remedy}")
        if row.value is None and {"events", "total"} <= cells.keys():
            raise refuse(row.place.at("events"), "events are given, but no distribution. Write beta or dirichlet.")
        return row

    def _check_against_columns(self, row: Row, cells: Mapping[str, Cell]) -> None:
        if not cells.keys() & ARGUMENTS.keys() or row.distribution == "dirichlet":
            return
        with suppress(InputError, NotANumber):  # the columns may be the user's own, and the row's faults come later
            own = settle(row.distribution, self._in_columns(row, cells), row.value, use_all=False)
            prior = fit(self._with_one_spread(row), Problems())
            if own and prior and not math.isclose(own.sd, sd := float(prior.call("std")), rel_tol=_AGREE):
                first = next(name for name in _SPREADS if getattr(row, name) is not None).replace("low", "low and high")
                self.problems.warn(
                    row.place,
                    f"{row.parameter} takes its spread (sd {sd:.3g}) from {first}, not from "
                    f"{own.written(row.distribution)} (sd {own.sd:.3g}). To use that, clear {first}.",
                )

    def _with_one_spread(self, row: Row) -> Row:
        """An interval printed beside the standard error that it was made from says nothing more."""
        if not row.se or row.low is None or row.high is None or row.distribution in BOUNDED:
            return row
        widths = [row.high - row.low]
        if row.distribution == "lognormal" and 0 < row.low < row.high:
            widths.append(math.log(row.high / row.low))
        if not any(math.isclose(width, 2 * Z_95 * row.se, rel_tol=_AGREE) for width in widths):
            return row
        kept = "low and high" if row.distribution == "lognormal" else "se"
        self.say(f"{kept} where both se and an interval agree", row)
        return replace(row, low=None, high=None) if kept == "se" else replace(row, se=None)

    def _from_range(self, row: Row, cells: Mapping[str, Cell]) -> Row:
        """A fixed value can do without its range, so there a fault is only a warning."""
        columns = [column for column in ("range", "range low", "range high") if column in cells]
        if not columns or not any(letter.isdigit() for column in columns for letter in text_of(cells[column])):
            return row
        self.used.update(columns)
        try:
            with cell_at(row, columns[0]):
                ranged = self._ranged(row, cells)
            if not row.distribution and row.value is not None:
                fit(ranged, Problems())
        except InputError as error:
            if row.distribution:
                raise
            self.problems.warnings += [replace(p, message=f"{p.message} The range is ignored.") for p in error.problems]
            return row
        return self._from_columns(ranged, {}, ()) if row.value is None and row.distribution else ranged

    def _ranged(self, row: Row, cells: Mapping[str, Cell]) -> Row:
        if "range" not in cells:
            low, high = (self.convention.number(cells.get(end, "")) for end in ("range low", "range high"))
            return replace(row, low=low, high=high)
        if fault := fault_in(cells["range"]):
            raise NotANumber(fault.message)
        text, value = text_of(cells["range"]), cells.get("value", "")
        pieces = split_range(text)
        if "low" in pieces:
            return self.with_pieces(row, pieces, value)
        if pieces and "%" in text and "%" in text_of(value):
            raise NotANumber(f'"{text}" may be percentage points or a share of the value. Give the two ends.')
        if not pieces or row.value is None or not text.lstrip("([").startswith(("±", "+")):
            raise NotANumber(f'"{shorten(text)}" is not a range. Give its two ends, as in 0.7 to 0.9.')
        reach = self._number(pieces["se"]) * (abs(row.value) if "%" in text else 0.01 if "%" in text_of(value) else 1)
        self.say("± in a range as its ends, and % there as a share of the value", row)
        return replace(row, low=row.value - reach, high=row.value + reach)


def _has_spread(row: Row) -> bool:
    return row.arguments is not None or any(getattr(row, name) is not None for name in _SPREADS)
