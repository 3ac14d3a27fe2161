"""Reads text tables (CSV and the like), working out their encoding and their separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

from equicea._core.errors import InputError, Place, Problem, refuse
from equicea.files.read.cells import Grid, NumberedRow
from equicea.files.read.numerals import readings
from equicea.files.read.text_file import decodes, guess_code_page, marked_encoding, without_stray_bytes

# In order of preference: a comma may well stand inside the cells of a file that has one of the others.
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*[\r\n]*', re.IGNORECASE)  # a first line such as sep=;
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
    is_markup = re.match(r"\s*<(\?xml|html|!doctype)", start, re.IGNORECASE)
    if "\0" in start or start.startswith(("%PDF", "{\\rtf")) or is_markup:
        raise refuse(place, "this is neither a text table nor a workbook. Save it as CSV UTF-8 or as .xlsx.")
    # Excel hides a `sep=` line, so the row below it is row 1.
    declared = _DECLARED.fullmatch(next(lines(), ""))
    hidden_lines = 1 if declared else 0

    def rows(delimiter: str) -> Iterator[NumberedRow]:
        return _records(islice(lines(), hidden_lines, None), delimiter, place)

    delimiter = declared[1] if declared and declared[1] not in '" \r\n' else _delimiter(rows, is_header)

    def bytes_below(row: int) -> bytes | None:
        """The raw bytes below a row. None if a quoted cell above spans lines, or a line end is not a single byte."""
        above = list(islice(_LINE.finditer(data), row + hidden_lines))
        one_line_each = len(above) == row + hidden_lines and not any(line[0].count(b'"') % 2 for line in above)
        return data[above[-1].end() :] if one_line_each and not encoding.startswith(("utf-16", "utf-32")) else None

    return Grid(place, lambda: rows(delimiter), delimiter, warnings=warnings, bytes_below=bytes_below)


def _encoding(
    data: bytes, place: Place, stated: str | None, expected: Collection[str]
) -> tuple[str, tuple[Problem, ...]]:
    """The file's encoding, with a warning if it had to be guessed."""
    # Unicode outranks the setting: valid Unicode is hardly ever anything else, and one setting serves several files.
    encoding = marked_encoding(data) or stated
    if encoding is None:
        encoding = guess_code_page(data, expected)
        message = (
            f"the file is not Unicode, and was read as {encoding}. If letters look wrong, save it as CSV UTF-8, "
            'or name its code page under [reading], as in encoding = "cp1250".'
        )
        return encoding, (Problem(place, message),)
    if encoding != "utf-8" and not decodes(data, encoding):
        remedy = "Open it in a spreadsheet, and save it as CSV UTF-8."
        raise refuse(place, f"the file is not valid {encoding} text. {remedy}")
    return encoding, ()


def _records(lines: Iterable[str], delimiter: str, place: Place) -> Iterator[NumberedRow]:
    """Each row's number and cells. A stray quotation mark within one line is tolerated; one left open is refused."""
    last_line = ""

    def remembering_the_last() -> Iterator[str]:
        nonlocal last_line
        for line in lines:
            last_line = line
            yield line

    # Strict, or else a quotation mark left open would swallow the rows below it without a word.
    reader = csv.reader(remembering_the_last(), delimiter=delimiter, skipinitialspace=True, strict=True)
    for number in count(1):
        lines_before = reader.line_num
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            is_too_long = len(last_line) > csv.field_size_limit()
            spans_lines = reader.line_num > lines_before + 1
            has_text_after_quotes = "expected after" in str(error)  # as in "Smith" 2020
            if is_too_long or spans_lines or not has_text_after_quotes:
                fault = "a cell is too long" if is_too_long else 'a quotation mark (") is never closed'
                raise refuse(replace(place, row=number), f"{fault}. Correct it in a text editor.") from None
            cells = next(csv.reader([last_line], delimiter=delimiter, skipinitialspace=True))
        yield number, cells


def _delimiter(rows: Callable[[str], Iterator[NumberedRow]], is_header: Callable[[Sequence], int]) -> str:
    """The file's separator, found by splitting its first `rows` at each candidate.

    The one that gives the best header wins. Failing that, it is the first that gives most rows one length.
    """
    by_spaces = _sample(rows(" "))
    if _is_aligned(by_spaces):
        return " "
    samples = {delimiter: _sample(rows(delimiter)) for delimiter in _DELIMITERS}
    header_scores = {delimiter: max(map(is_header, sample), default=0) for delimiter, sample in samples.items()}
    if any(header_scores.values()):
        return max(header_scores, key=header_scores.__getitem__)
    if _is_one_column(samples[";"]):
        return ";"  # which the file does not have, so its lines stay whole
    if _is_spaced(samples[","], by_spaces):
        return " "

    def rows_of_one_length(delimiter: str) -> int:
        lengths = Counter(len(cells) for cells in samples[delimiter] if len(cells) > 1)
        return max(lengths.values(), default=0)

    most = max(map(rows_of_one_length, _DELIMITERS))
    return next((delimiter for delimiter in _DELIMITERS if rows_of_one_length(delimiter) > 0.7 * most), ",")


def _sample(rows: Iterator[NumberedRow]) -> list[Sequence]:
    """The first rows that are not empty, as far as they can be parsed."""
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
    """Whether spaces separate the cells, as R's write.table saves them. Its header lacks a cell for the row names."""
    commas_give_numbers = any(len(cells) > 1 and readings(cells[-1]) for cells in by_commas)
    if len(by_spaces) < 2 or commas_give_numbers:
        return False
    header, *rows = ([cell for cell in cells if cell] for cells in by_spaces)
    width = len(rows[0])
    is_regular = width > 1 and all(len(row) == width and not re.search(r"[\t;|]", "".join(row)) for row in rows)
    has_row_names = len(header) == width - 1 and [row[0] for row in rows[:2]] == ["1", "2"]
    return is_regular and (len(header) == width or has_row_names) and any(map(readings, rows[0]))


def _is_one_column(by_semicolons: list[Sequence]) -> bool:
    """Whether the file is one heading above numbers such as 0,5 or 1,200, which would pass for several columns."""
    possible_marks = {".", ","}
    for numbers_below, cells in enumerate(reversed(by_semicolons)):
        if len(cells) > 1 or "\t" in cells[0]:
            return False
        found = readings(cells[0])
        if not found:  # this is the heading
            return numbers_below > 0 and bool(possible_marks) and not re.search(r"[,|]", cells[0])
        possible_marks &= found.keys()
    return False
