"""Text tables: CSV and its kin, in any encoding and with any separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from equicea._core.errors import InputError, Place, Problem, refuse
from equicea.files.read.cells import Grid, NumberedRow
from equicea.files.read.numerals import readings
from equicea.files.read.text_file import decodes, guess_code_page, marked_encoding, without_stray_bytes

# In order of preference: a comma may well stand inside the cells of a file that has one of the others.
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*[\r\n]*', re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n|\Z)")
_SAMPLE_ROWS = 200


def text_grid(
    data: bytes, place: Place, encoding: str | None, expected: Collection[str], is_header: Callable[[Sequence], int]
) -> Grid:
    """The grid of a text file. `expected` words help to tell its code page, and `is_header` its separator."""
    data = data if encoding else without_stray_bytes(data)
    encoding, warnings = _encoding(data, place, encoding, expected)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")

    start = data[:4096].decode(encoding, "ignore")
    if "\0" in start or start.startswith(("%PDF", "{\\rtf")) or re.match(r"\s*<(\?xml|html|!doctype)", start, re.I):
        raise refuse(place, "this is neither a text table nor a workbook. Save it as CSV UTF-8 or as .xlsx.")
    # Excel hides a `sep=` line, so the row below it is row 1.
    declared = _DECLARED.fullmatch(next(lines(), ""))

    def rows(delimiter: str) -> Iterator[NumberedRow]:
        return _records(islice(lines(), 1 if declared else 0, None), delimiter, place)

    delimiter = declared[1] if declared and declared[1] not in '" \r\n' else _delimiter(rows, is_header)

    def bytes_below(row: int) -> bytes | None:
        above = list(islice(_LINE.finditer(data), row + bool(declared)))
        one_line_each = len(above) == row + bool(declared) and not any(line[0].count(b'"') % 2 for line in above)
        return data[above[-1].end() :] if one_line_each and not encoding.startswith(("utf-16", "utf-32")) else None

    return Grid(place, lambda: rows(delimiter), delimiter, warnings=warnings, bytes_below=bytes_below)


def _encoding(
    data: bytes, place: Place, stated: str | None, expected: Collection[str]
) -> tuple[str, tuple[Problem, ...]]:
    # Bytes that are valid Unicode are hardly ever anything else, and one setting serves files of several kinds.
    encoding = marked_encoding(data) or stated
    if encoding is None:
        encoding = guess_code_page(data, expected)
        advice = f"the file is not Unicode, and was read as {encoding}. If letters look wrong, save it as CSV UTF-8, "
        return encoding, (Problem(place, advice + 'or name its code page under [reading], as in encoding = "cp1250".'),)
    if encoding != "utf-8" and not decodes(data, encoding):
        raise refuse(place, f"the file is not valid {encoding} text. Open it in a spreadsheet; save it as CSV UTF-8.")
    return encoding, ()


def _records(lines: Iterable[str], delimiter: str, place: Place) -> Iterator[NumberedRow]:
    last = ""

    def remembered() -> Iterator[str]:
        nonlocal last
        for last in lines:  # noqa: UP028
            yield last

    # Strict, or else a quotation mark left open would swallow the rows below it without a word.
    reader = csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    while True:
        number, line = number + 1, reader.line_num
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            too_long = len(last) > csv.field_size_limit()
            if too_long or reader.line_num > line + 1 or "expected after" not in str(error):
                fault = "a cell is too long" if too_long else 'a quotation mark (") is never closed'
                raise refuse(replace(place, row=number), f"{fault}. Mend it in a text editor.") from None
            cells = next(csv.reader([last], delimiter=delimiter, skipinitialspace=True))
        yield number, cells


def _delimiter(rows: Callable[[str], Iterator[NumberedRow]], is_header: Callable[[Sequence], int]) -> str:
    if _is_aligned(_sample(rows(" "))):
        return " "
    samples = {delimiter: _sample(rows(delimiter)) for delimiter in _DELIMITERS}
    likeness = {delimiter: max(map(is_header, sample), default=0) for delimiter, sample in samples.items()}
    if any(likeness.values()):
        return max(likeness, key=likeness.__getitem__)
    if _is_one_column(samples[";"]):
        return ";"
    if _is_spaced(samples[","], _sample(rows(" "))):
        return " "

    def regular_rows(delimiter: str) -> int:
        return max(Counter(len(cells) for cells in samples[delimiter] if len(cells) > 1).values(), default=0)

    most = max(map(regular_rows, _DELIMITERS))
    return next((delimiter for delimiter in _DELIMITERS if regular_rows(delimiter) > 0.7 * most), ",")


def _sample(rows: Iterator[NumberedRow]) -> list[Sequence]:
    sample = []
    try:
        for _, cells in islice(rows, _SAMPLE_ROWS):
            if any(cells):
                sample.append(cells)
    except InputError:  # under the wrong separator, quotation marks need not pair up
        pass
    return sample


def _is_aligned(by_spaces: list[Sequence]) -> bool:
    """Whether spaces line up columns of numbers below a title, as in the Human Mortality Database's files."""
    rows = [[cell for cell in cells if cell] for cells in by_spaces]
    if not rows:
        return False
    ((width, _),) = Counter(map(len, rows)).most_common(1)
    table = [row for row in rows if len(row) == width and not re.search(r"[,;\t|]", "".join(row))]
    numbers = [row for row in table if sum(bool(readings(cell)) for cell in row) > width / 2]
    has_header = any(not any(map(readings, row)) for row in table)
    is_one_number = all(readings(" ".join(row)) for row in numbers)  # with spaces between its thousands
    return has_header and not is_one_number and len(numbers) > 0.7 * len(rows)


def _is_spaced(by_commas: list[Sequence], by_spaces: list[Sequence]) -> bool:
    """As R's write.table saves a table: rows of one length, under a header that may lack a cell for their names."""
    if len(by_spaces) < 2 or any(len(cells) > 1 and readings(cells[-1]) for cells in by_commas):
        return False
    header, *rows = ([cell for cell in cells if cell] for cells in by_spaces)
    width = len(rows[0])
    regular = width > 1 and all(len(row) == width and not re.search(r"[\t;|]", "".join(row)) for row in rows)
    named_rows = len(header) == width - 1 and len(rows) > 1 and [row[0] for row in rows[:2]] == ["1", "2"]
    return regular and (len(header) == width or named_rows) and any(map(readings, rows[0]))


def _is_one_column(sample: list[Sequence]) -> bool:
    """One heading over numbers with commas in them, which would pass for several columns."""
    marks = {".", ","}
    for below, cells in enumerate(reversed(sample)):
        if len(cells) > 1 or "\t" in cells[0] or not (found := readings(cells[0])):
            return below > 0 and bool(marks) and len(cells) == 1 and not re.search(r"[,\t|]", cells[0])
        marks &= found.keys()
    return False
