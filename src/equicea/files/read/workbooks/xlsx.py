"""Excel's .xlsx. Calamine reads the values; it gives errors as empty cells and no formulas, so we add those."""

import html
import io
import posixpath
import re
from dataclasses import replace
from functools import cache, partial
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from equicea._core.errors import Place
from equicea.files.read.cells import Cell, Computed, Formatting, Merge, column_at, error_cell, plain_cell
from equicea.files.read.workbooks.sheet import (
    UNCALCULATED,
    Rows,
    Sheet,
    check_extent,
    fill_merged,
    put,
    shows_percent,
    with_superscripts,
)

# Patterns rather than an XML parser, which takes several times as long as calamine over a sheet of draws.
_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)([0-9]+)["'][^<>]*(?<!/)>(?!</)""")
_SPECIAL = re.compile(
    rb"""<(?:\w+:)?c(?=[\s>])(?=[^<>]*\bt=["']e["']|[^<>]*>\s*<(?:\w+:)?f[\s/>])(?P<attributes>[^<>]*)>\s*"""
    rb"""(?:<(?:\w+:)?f(?P<sharing>[^<>]*?)(?:/>|>(?P<formula>[^<]*)</[\w:]+>))?\s*"""
    rb"""(?:<(?:\w+:)?v(?:\s[^<>/]*)?>(?P<saved>[^<]*))?"""
)
_ANY_SPECIAL = re.compile(rb"""[<:]f[\s/>]|t=["']e["']""")
_CELL = re.compile(rb"<(?:\w+:)?c\s(?P<attributes>[^<>]*)(?<!/)>(?P<content>(?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*+)")
_RUN = re.compile(
    rb"(?P<raised>superscript[\"'])|<(?:\w+:)?t(?:\s[^<>]*)?>(?P<text>[^<]*)|<(?:\w+:)?rPh\s.*", re.DOTALL
)
_BUILT_IN_PERCENTAGES = {"9", "10"}


def sheets(data: bytes, archive: ZipFile, place: Place) -> list[Sheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    contents = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    members = {
        sheet.attrib["name"]: posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
        for sheet in contents.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id") and link
    }
    # Libraries that write workbooks save 0 as every formula's result, and ask Excel to calculate on opening.
    pending = any(each.get("fullCalcOnLoad") in ("1", "true") for each in contents.iterfind("{*}calcPr"))

    def part(name: str) -> bytes:
        return archive.read(name) if name in archive.namelist() else b""

    @cache
    def raised_strings() -> dict[bytes, str]:
        xml = part("xl/sharedStrings.xml")
        items = re.split(rb"<(?:\w+:)?si[\s/>]", xml)[1:] if b"superscript" in xml else []
        return {b"%d" % at: _rich_text(item) for at, item in enumerate(items) if b"superscript" in item}

    def formatting(name: str) -> Formatting:
        styles = _percent_styles(part("xl/styles.xml"))
        cells = (cell["attributes"] for cell in _CELL.finditer(archive.read(members[name]) if styles else b""))
        percentages = {_position(cell) for cell in cells if _attribute(cell, b"s") in styles}
        return Formatting(_merges(book.get_sheet_by_name(name)), percentages)

    def rows(name: str) -> Rows:
        xml = archive.read(members[name])
        check_extent(*_extent(xml), replace(place, sheet=name))
        sheet = book.get_sheet_by_name(name)
        values = sheet.to_python(skip_empty_area=False)
        cells: Rows = [[value if type(value) is float else plain_cell(value) for value in row] for row in values]
        if _ANY_SPECIAL.search(xml):
            _add_errors_and_formulas(cells, xml, pending)
        if raised_strings() or b"superscript" in xml:
            _add_superscripts(cells, xml, raised_strings())
        fill_merged(cells, _merges(sheet))
        return cells

    return [
        Sheet(
            sheet.name,
            sheet.visible != SheetVisibleEnum.Visible,
            partial(rows, sheet.name),
            partial(formatting, sheet.name),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _merges(sheet: CalamineSheet) -> list[Merge]:
    return [(first[0], last[0], first[1], last[1]) for first, last in sheet.merged_cell_ranges or ()]


def _attribute(attributes: bytes, name: bytes) -> bytes:
    found = re.search(rb"""\b%b=["'](\w+)""" % name, attributes)
    return found[1] if found else b""


def _position(attributes: bytes) -> tuple[int, int]:
    reference = re.fullmatch(r"([A-Z]+)([0-9]+)", _attribute(attributes, b"r").decode())
    if reference is None:
        raise ValueError("a cell that needs one has no reference")
    return int(reference[2]) - 1, column_at(reference[1])


def _percent_styles(xml: bytes) -> set[bytes]:
    styles = ElementTree.fromstring(xml or b"<none/>")
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = _BUILT_IN_PERCENTAGES | {x.get("numFmtId") for x in own if shows_percent(x.get("formatCode", ""))}
    return {b"%d" % at for at, x in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if x.get("numFmtId") in formats}


def _rich_text(xml: bytes) -> str:
    runs, raised = [], False
    for found in _RUN.finditer(xml):
        if found["text"] is not None:
            runs.append((html.unescape(found["text"].decode()), raised))
        raised = bool(found["raised"])
    return with_superscripts(runs)


def _add_superscripts(cells: Rows, xml: bytes, shared: dict[bytes, str]) -> None:
    for found in _CELL.finditer(xml):
        attributes, content = found["attributes"], found["content"]
        if b"superscript" in content and _attribute(attributes, b"t") == b"inlineStr":
            put(cells, *_position(attributes), _rich_text(content))
        elif (index := re.sub(rb"<[^<>]*>|\s", b"", content)) in shared and _attribute(attributes, b"t") == b"s":
            put(cells, *_position(attributes), shared[index])


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row and column with anything in them. The extent that a sheet states may count formatting, or lie."""
    columns, rows = set(), set()
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        rows.add(cell[2])
    return max(map(int, rows), default=0), max((column_at(each.decode()) for each in columns), default=0) + 1


def _add_errors_and_formulas(cells: Rows, xml: bytes, pending: bool) -> None:
    shared: dict[bytes, tuple[str, int, int]] = {}
    for found in _SPECIAL.finditer(xml):
        (row, column), kind = _position(found["attributes"]), _attribute(found["attributes"], b"t")
        saved = found["saved"] or b""
        cell: Cell = cells[row][column] if row < len(cells) and column < len(cells[row]) else ""
        if kind == b"e":
            cell = error_cell(html.unescape(saved.decode()) or "#N/A")
        elif (pending and saved == b"0") or not (saved or kind in (b"str", b"inlineStr")):
            cell = UNCALCULATED
        if found["sharing"] is not None and not isinstance(cell, Computed):
            written = html.unescape((found["formula"] or b"").decode()), row, column
            if group := _attribute(found["sharing"], b"si"):
                written = shared.setdefault(group, written)
            cell = Computed(written[0], cell, (row - written[1], column - written[2]))
        put(cells, row, column, cell)
