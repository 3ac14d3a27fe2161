"""Reads LibreOffice's .ods format from its XML, because calamine drops its errors, formulas and merged cells."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from equicea._core import limits
from equicea._core.errors import Place
from equicea.files.read.cells import Cell, Computed, Formatting, Merge, date_cell, error_cell
from equicea.files.read.workbooks.sheet import UNCALCULATED, Rows, Sheet, check_extent, fill_merged, with_superscripts

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

# Repeats stay folded until a sheet is asked for: an empty sheet is saved as a million repeats of 16,384 repeats.
_Run = tuple[int, int, Cell, bool]  # first column, count, cell, and whether it is shown with %
_Band = tuple[int, int, list[_Run]]  # first row, count, the row's filled cells


def sheets(archive: ZipFile, place: Place) -> list[Sheet]:
    """The workbook's sheets, from one pass through its XML. The styles come first there, and then each sheet's rows."""
    found, hidden_styles = [], set()
    raised: set[str] = set()  # the styles of superscripts
    bands: list[_Band] = []
    merges: list[Merge] = []
    row = 0
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                count = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if runs := _runs(element, row, merges, raised):
                    bands.append((row, count, runs))
                row += count
                element.clear()
            elif element.tag == f"{_TABLE}table":
                name, hidden = element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name") in hidden_styles
                found.append(_sheet(replace(place, sheet=name), hidden, bands, merges))
                bands, merges, row = [], [], 0
            elif element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_STYLE}style" and any(map(_is_raised, element)):
                raised.add(element.get(f"{_STYLE}name", ""))
    return found


def _is_raised(properties: Element) -> bool:
    """Whether a style's properties put text in superscript."""
    return bool(re.match(r"super|[1-9]", properties.get(f"{_STYLE}text-position", "")))


def _sheet(place: Place, hidden: bool, bands: list[_Band], merges: list[Merge]) -> Sheet:
    """A sheet that unfolds its repeated rows and cells when they are asked for."""

    def rows() -> Rows:
        """The sheet's cells, with repeated rows and cells written out and merged cells filled."""
        height = max((first + count for first, count, _ in bands), default=0)
        width = max((first + count for _, _, runs in bands for first, count, _, _ in runs), default=1)
        check_extent(height, width, place)
        cells: Rows = [[] for _ in range(height)]
        for first_row, repeats, runs in bands:
            row: list[Cell] = [""] * width
            for first, count, cell, _ in runs:
                row[first : first + count] = [cell] * count
            cells[first_row : first_row + repeats] = [row.copy() for _ in range(repeats)]
        fill_merged(cells, merges)
        return cells

    def formatting() -> Formatting:
        """The sheet's merged cells, and those shown as percentages."""
        percentages: set[tuple[int, int]] = set()
        for first_row, repeats, runs in bands:
            for first, count, _, is_percentage in runs:
                if is_percentage:
                    percentages.update(product(range(first_row, first_row + repeats), range(first, first + count)))
        return Formatting(merges, percentages)

    return Sheet(str(place.sheet), hidden, rows, formatting)


def _runs(element: Element, row: int, merges: list[Merge], raised: set[str]) -> list[_Run]:
    """The filled cells of one row. Any merged ranges that start in it are added to `merges`."""
    runs, column = [], 0
    for child in element:
        count = int(child.get(f"{_TABLE}number-columns-repeated", 1))
        # A cell under a merged one may keep content that nobody sees.
        if child.tag == f"{_TABLE}table-cell" and (cell := _cell(child, raised)) != "":
            runs.append((column, count, cell, child.get(f"{_OFFICE}value-type") == "percentage"))
            down, across = (int(child.get(f"{_TABLE}number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            if down or across:
                merges.append((row, row + down, column, column + across))
        column += count
    return runs


def _cell(element: Element, raised: set[str]) -> Cell:
    """One cell by its stated type, with its formula if it has one. `raised` names the styles of superscripts."""
    kind, formula = element.get(f"{_OFFICE}value-type"), element.get(f"{_TABLE}formula")
    paragraphs = element.findall(f"{_TEXT}p")
    text = "\n".join(with_superscripts(_text(paragraph, raised, False)) for paragraph in paragraphs)
    cell: Cell = text or element.get(f"{_OFFICE}string-value", "")
    if element.get(f"{_CALC}value-type") == "error":
        cell = error_cell(text)
    elif kind in ("float", "percentage", "currency"):
        cell = float(element.attrib[f"{_OFFICE}value"])
    elif kind in ("date", "time"):
        cell = date_cell(text or element.get(f"{_OFFICE}{kind}-value", ""))
    elif kind == "boolean":
        cell = element.get(f"{_OFFICE}boolean-value", text).upper()
    elif formula and kind is None and not paragraphs:
        cell = UNCALCULATED
    if formula is None or isinstance(cell, Computed):
        return cell
    # "of:=SUM([.B2:.B9])" becomes "SUM(B2:B9)", as Excel writes it.
    as_in_excel = re.sub(r"\[\.([\w$]+)(?:(:)\.([\w$]+))?\]", r"\1\2\3", formula.partition("=")[2])
    return Computed(as_in_excel, cell)


def _text(element: Element, styles: set[str], raised: bool) -> Iterator[tuple[str, bool]]:
    """The runs of text in an element and its children, each with whether it is in superscript."""
    raised = raised or element.get(f"{_TEXT}style-name") in styles
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        yield " " * min(int(element.get(f"{_TEXT}c", 1)), limits.FORMULA_LENGTH), raised
    yield element.text or "", raised
    for child in element:
        yield from _text(child, styles, raised)
        yield child.tail or "", raised
