"""The cells of a table, before its columns have any meaning.

Every kind of file (text, workbook, R, Stata, DataFrame) is turned into a `Grid` of cells, so that the readers of
priors, draws, surveys and lookup tables need not know where their table came from.
"""

import datetime
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from equicea._core.errors import Place, Problem
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret, interpret_rows


@dataclass(frozen=True)
class OddCell:
    """A cell that holds neither text nor a number, such as an error or a date."""

    shown: str
    message: str


@dataclass(frozen=True)
class Computed:
    """A workbook's cell with a formula, and the result that was saved with it."""

    formula: str
    result: "str | float | OddCell"
    shift: tuple[int, int] = (0, 0)  # rows and columns from the cell that a filled formula was written for


Cell = str | float | OddCell | Computed
NumberedRow = tuple[int, Sequence[Cell]]
Merge = tuple[int, int, int, int]  # first and last row, first and last column, from 0


@dataclass(frozen=True)
class Formatting:
    """What a sheet's formatting says about its cells."""

    merges: Sequence[Merge] = ()
    percentages: Collection[tuple[int, int]] = frozenset()  # the row and column, from 0, of numbers shown with %


@dataclass(frozen=True)
class Grid:
    """A sheet, a text file or a DataFrame. `rows()` starts afresh each time, so a large file is never held as cells."""

    place: Place
    rows: Callable[[], Iterator[NumberedRow]]
    delimiter: str | None = None  # of a text file
    is_dataframe: bool = False  # a DataFrame: its first row is the header
    warnings: tuple[Problem, ...] = ()
    # A text file's bytes below a row, where they can be cut off without parsing.
    bytes_below: Callable[[int], bytes | None] = lambda row: None
    formatting: Callable[[], Formatting] = Formatting
    others: Mapping[str, Callable[[], "Grid"]] = field(default_factory=dict)  # visible sheets, if none was named

    def cell(self, row: int, column: int, heading: str = "") -> Place:
        """The place of one cell, for a message. Rows count from 1, as in a spreadsheet, and columns from 0."""
        name = f"{letter(column)} ({heading})" if heading else letter(column)
        return replace(self.place, row=row, column=name)

    def interpret_column(self, column: int, heading: str, verdict: Verdict) -> Interpretation:
        """The line of `reading.csv` that gives this column's role."""
        name = f'column {letter(column)}, "{shorten(heading)}"' if heading else f"column {letter(column)}"
        return interpret(self.place, name, verdict)

    def interpret_titles(self, header_row: int) -> list[Interpretation]:
        """The lines of `reading.csv` for the rows above the header that hold anything."""
        above = takewhile(lambda row: row[0] < header_row, self.rows())
        verdict = Verdict(LEFT_OUT, "above the header")
        return interpret_rows(self.place, ((row, verdict) for row, cells in above if any(map(text_of, cells))))


_NOTHING = frozenset({"", "-", "--", "–", "—", "−", ".", "na", "n/a", "n.a.", "nan", "null", "<na>"})
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\u00ad\x1a"))
# Excel translates its errors: #DIV/0!, #N/A, #NAME?, #WERT!, #¡VALOR!, #NV. LibreOffice has Err:502.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/. ]{1,16}[!?]|#N/?[ADVB]|Err:\d{3}")


def letter(column: int) -> str:
    """A, B, …, AA for the columns 0, 1, …, 26."""
    before, last = divmod(column, 26)
    return (letter(before - 1) if before else "") + chr(ord("A") + last)


def column_at(letters: str) -> int:
    """The inverse of `letter`."""
    return sum((ord(each) - ord("A") + 1) * 26**power for power, each in enumerate(reversed(letters))) - 1


def cell_in(cells: Sequence[Cell], at: int) -> Cell:
    """The cell at this position in a row. A row may stop short, and its missing cells are empty."""
    return cells[at] if at < len(cells) else ""


def text_of(cell: Cell) -> str:
    """The cell as text, without invisible characters or spaces at its ends. The number 3.0 gives "3"."""
    if isinstance(cell, str):
        if not cell.isascii() or "\x1a" in cell:
            cell = cell.translate(_INVISIBLE)
        text = cell.strip()
        # Two ways to make Excel keep text as it is: '=a+b and ="01".
        if text[:2] in ("'=", "'+", "'-", "'@"):
            return text[1:]
        if text.startswith('="') and text.count('"') == 2 and text[-1] == '"':
            return text[2:-1].strip()
        return text
    if isinstance(cell, Computed):
        # A source or a label typed with a leading = is text to us, even if Excel made an error of it.
        return f"={cell.formula}" if isinstance(cell.result, OddCell) else text_of(cell.result)
    if isinstance(cell, OddCell):
        return cell.shown
    return repr(cell).removesuffix(".0")


def is_nothing(text: str) -> bool:
    """Whether the text is one of the ways to write an empty cell."""
    return text.lower() in _NOTHING


def fault_in(cell: Cell) -> OddCell | None:
    """What keeps a cell from being read, be it a workbook's own error or one saved as text."""
    if isinstance(cell, Computed):
        return fault_in(cell.result)
    if isinstance(cell, str):
        text = cell.strip()
        if len(text) > 2 and not text.strip("#"):
            return OddCell(text, f'"{text}" is how Excel shows a column that is too narrow. Widen it and save again.')
        return error_cell(text) if _ERROR.fullmatch(text) else None
    return cell if isinstance(cell, OddCell) else None


def error_cell(shown: str) -> OddCell:
    return OddCell(shown, f"the cell holds the Excel error {shown}. Correct it in the spreadsheet, and save again.")


def date_cell(shown: str) -> OddCell:
    return OddCell(
        shown,
        f'"{shown}" is a date or a time: Excel turns entries such as 1.5, 1/2 or 1-4 into dates. '
        "Format the cell as Number (a label as Text), and type it again.",
    )


def plain_cell(value: object) -> Cell:
    """The cell for a value from a workbook or a DataFrame."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value) if abs(value) < 2**53 or isinstance(value, float) else str(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return date_cell(str(value).removesuffix(" 00:00:00"))
    return str(value)


def listed(names: Iterable[object], most: int = 4) -> str:
    """Names in quotation marks, as in a sentence. Past `most`, the rest are counted."""
    quoted = [f'"{shorten(str(name))}"' for name in names]
    if len(quoted) > most:
        quoted[most - 1 :] = [f"{len(quoted) - most + 1:,} more"]
    if len(quoted) < 2:
        return "".join(quoted)
    return f"{', '.join(quoted[:-1])} and {quoted[-1]}"


def plural(noun: str, count: int) -> str:
    """The noun as it goes with the count: "row" for 1, and otherwise "rows"."""
    return noun if count == 1 else f"{noun}s"


def shorten(text: str) -> str:
    """Text short enough to quote in a message."""
    text = " ".join(text.split())
    return text if len(text) <= 60 else text[:59] + "…"
