"""Writes the priors table as an Excel workbook to edit, with drop-down lists and each parameter's meaning."""

import io
from collections.abc import Sequence

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from equicea._core.labels import DIMENSIONS, EACH, STRATUM, Labels
from equicea.files.read.priors.arguments import written
from equicea.files.read.priors.header import NUMBERS, TEXT_COLUMNS
from equicea.parameters.declaration import Parameter
from equicea.parameters.families import FAMILIES
from equicea.parameters.rows import Row

_AFTER_LABELS = ("value", "formula", "distribution", *NUMBERS[1:], "meaning", *TEXT_COLUMNS)
_SPARE_ROWS = 300
_WIDTHS = {"parameter": 28, "formula": 44, "distribution": 13, "source": 44, "label": 24, "note": 30}
_HINTS = {
    "parameter": "One of the model's, or a name of your own that a formula uses.",
    "policy": "Blank means every policy.",
    "group": "Blank means every group. For a count that holds in each group, put each.",
    "condition": "Blank means every condition.",
    "stratum": "Blank means every stratum.",
    "state": "Blank means every living state.",
    "to": "Where a move leads.",
    "value": "A number, such as 0.56 or 56%. A row has a value or a formula.",
    "formula": "Names, numbers, + - * / ^, comparisons, if, min, max, abs, floor, mod, exp, log, sqrt, lookup, "
    "total(x) and x[label].",
    "distribution": "Blank means a fixed value. It may hold its own numbers, as in beta(20, 80).",
    "low": "The low end of a 95% interval; in a family with bounds, such as uniform or pert, the bound.",
    "high": "The high end of a 95% interval; in a family with bounds, such as uniform or pert, the bound.",
    "se": "The standard error.",
    "n": "The sample size behind a beta or a dirichlet.",
    "source": "Where the figure comes from. Start with assumed or calibrated where it is so.",
}
_HEADING = {"bold": True, "bg_color": "#E8EDF2", "bottom": 1}


def priors_workbook(rows: Sequence[Row], labels: Labels, parameters: Sequence[Parameter]) -> bytes:
    """An .xlsx file with the sheets `priors`, `parameters` and a hidden one for the lists."""
    content = io.BytesIO()
    # A formula of ours, or a label such as "=2", is text.
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        label_columns = [labels.kind(axis) for axis in range(len(labels.axes))]
        columns = ("parameter", *label_columns, *_AFTER_LABELS)
        sheet = _add_rows(book, columns, rows, parameters)
        _add_parameters(book, parameters)
        names = dict.fromkeys([*(parameter.name for parameter in parameters), *(row.parameter for row in rows)])
        choices = {"parameter": sorted(names), "distribution": list(FAMILIES)}
        choices |= {axis: [*known, EACH] for axis, known in zip(label_columns, labels.axes, strict=True)}
        _add_lists(book, sheet, columns, choices, len(rows) + _SPARE_ROWS)
    return content.getvalue()


def _add_rows(
    book: xlsxwriter.Workbook, columns: Sequence[str], rows: Sequence[Row], parameters: Sequence[Parameter]
) -> Worksheet:
    sheet = book.add_worksheet("priors")
    # In a Text cell Excel leaves "1-4" and "=a*b" as they are typed.
    text, quiet = book.add_format({"num_format": "@"}), book.add_format({"font_color": "#595959", "italic": True})
    left, right = (book.add_format(_HEADING | {"align": side}) for side in ("left", "right"))
    sheet.freeze_panes(1, 1)
    for at, column in enumerate(columns):
        sheet.write(0, at, column, right if column in NUMBERS else left)
        if column != "meaning":
            sheet.set_column(at, at, _WIDTHS.get(column, 11), None if column in NUMBERS else text)
            sheet.write_column(1, at, [_cell(row, column) for row in rows])
    meanings = {parameter.name: parameter.meaning for parameter in parameters}
    at = columns.index("meaning")
    sheet.set_column(at, at, 70, quiet)
    for number, name in enumerate([*(row.parameter for row in rows), *[""] * _SPARE_ROWS], 2):
        lookup = f'=IFERROR(VLOOKUP(A{number},parameters!$A:$B,2,FALSE),"")'
        sheet.write_formula(number - 1, at, lookup, quiet, meanings.get(name, ""))
    return sheet


def _cell(row: Row, column: str) -> str | float | None:
    if column == "distribution" and row.arguments:
        return written(row.distribution, FAMILIES[row.distribution].parameters, row.arguments, digits=17)
    return getattr(row, "condition" if column == STRATUM else column)  # type: ignore[no-any-return]


def _add_parameters(book: xlsxwriter.Workbook, parameters: Sequence[Parameter]) -> None:
    sheet = book.add_worksheet("parameters")
    sheet.write_row(0, 0, ["parameter", "meaning", "default", "must be", "may vary by"], book.add_format(_HEADING))
    left = book.add_format({"align": "left"})
    for number, parameter in enumerate(parameters, 1):
        default = "required" if parameter.required else parameter.default
        axes = ", ".join(DIMENSIONS[axis] for axis in parameter.axes)
        sheet.write_row(number, 0, [parameter.name, parameter.meaning, default, str(parameter.valid), axes], left)
    sheet.freeze_panes(1, 1)
    sheet.autofit()


def _add_lists(
    book: xlsxwriter.Workbook, sheet: Worksheet, columns: Sequence[str], choices: dict[str, list[str]], last_row: int
) -> None:
    """The choices stand on a sheet: typed into a rule they could hold no comma, and only 255 characters."""
    lists = book.add_worksheet("lists")
    lists.hide()
    for at, column in enumerate(columns):
        if column in _HINTS:
            sheet.data_validation(0, at, 0, at, {"validate": "any", "input_message": _HINTS[column]})
        if column in choices:
            lists.write_column(0, at, choices[column])
            source = f"=lists!${xl_col_to_name(at)}$1:${xl_col_to_name(at)}${len(choices[column])}"
            # Names and labels are the user's to change, and a distribution may hold its numbers.
            rule = {"validate": "list", "source": source, "show_error": False}
            sheet.data_validation(1, at, last_row, at, rule)
