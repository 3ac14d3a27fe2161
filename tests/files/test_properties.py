"""Seeded: a table reads back the same in any form, and no input raises anything but our own error."""

import csv
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from unittest.mock import patch

import pytest
from files.saving import LABELS, as_text, problems_in, read, save, save_workbook
from hypothesis import given, settings
from hypothesis import strategies as st

from equicea._core.errors import InputError, Place
from equicea.files.read.analysis_file import read_settings
from equicea.files.read.draws import plain_numbers
from equicea.files.read.draws.number_table import read_draws
from equicea.parameters.families import FAMILIES
from equicea.parameters.formulas import Formula, parse
from equicea.parameters.rows import Row
from equicea.settings.reading import Reading

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
numbers = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-(10**9), 10**9), st.integers(0, 6)
)
forms = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from([",", ";", "\t", "workbook"]),
        "marks": st.sampled_from([".,", ",.", ",\u00a0", ".'"]),
        "style": st.sampled_from(["plain", "thousands", "percent", "currency", "scientific"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "above": st.sampled_from([[], [["Inputs"]], [["Inputs; final, 2024"], []]]),
        "margin": st.sampled_from([[], [""]]),
        "declared": st.booleans(),
    }
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def typed(number, form):
    text = {
        "plain": f"{number:f}",
        "thousands": f"{number:,f}",
        "percent": f"{number.scaleb(2):f}%",
        "currency": f"{number:,f} €",
        "scientific": f"{number:E}",
    }[form["style"]]
    return text.translate(str.maketrans(".,", form["marks"]))


def save_in(folder, form, rows):
    rows = [*form["above"], *([*form["margin"], *row] for row in rows)]
    if form["delimiter"] == "workbook":
        return save_workbook(folder, Sheet1=rows)
    declared = f"sep={form['delimiter']}{form['line_end']}" if form["declared"] else ""
    return save(
        folder, declared + as_text(rows, form["delimiter"], form["line_end"], form["quoting"]), form["encoding"]
    )


@seeded
@given(
    forms,
    st.lists(
        st.tuples(
            st.sampled_from(["a", "coût", "lambda"]),
            st.sampled_from(["", *LABELS.groups]),
            numbers,
            st.sampled_from(["", *sorted(FAMILIES.keys() - {"student t", "truncated normal"})]),  # those need more
            st.text('ab,;"\t\n é', max_size=12).map(str.strip),
        ),
        max_size=6,
    ),
    st.permutations(range(5)),
)
def test_priors_read_back_the_same(folder, form, rows, order):
    rows = [*rows, ("last", "", Decimal("0.123456"), "", "Café")]  # its value shows the decimal mark
    cells = [(name, group, typed(value, form), family.title(), source) for name, group, value, family, source in rows]
    table = [[row[at] for at in order] for row in [("Parameter", "Quintile", "Mean", "Distribution", "source"), *cells]]
    assert read(save_in(folder, form, table)) == [
        Row(Place(), name, group=group, value=float(value), distribution=family, source=source)
        for name, group, value, family, source in rows
    ]


@seeded
@given(forms, st.integers(1, 4), st.lists(st.lists(numbers, min_size=4, max_size=4), min_size=2, max_size=8))
def test_draws_read_back_the_same_or_are_called_ambiguous(folder, form, width, rows):
    names = ["Status quo", "é, b", "c;d", "4"][:width]
    path = save_in(folder, form, [names, *([typed(number, form) for number in row[:width]] for row in rows)])
    table = read_draws(path, Reading(decimal=form["marks"][0])).numbers
    assert list(table.columns) == names
    assert table.to_numpy().tolist() == [[float(number) for number in row[:width]] for row in rows]
    # The one form that nothing gives away: commas between the cells, and 1.234 for 1234 in all that have a mark.
    if (form["delimiter"], form["marks"]) != (",", ",.") and width > 1:
        try:
            assert read_draws(path, Reading()).numbers.equals(table)
        except InputError as error:
            assert "ambiguous" in str(error)


def pieces(*words):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=25).map("".join)


@settings(seeded, max_examples=600)
@given(pieces(*"()[]\"',;.+-*/^%=e10 x²\x1c", "min(", "total(", "1e999", "none", "__import__('os')", "lambda:"))
def test_any_formula_gives_a_tree_or_our_error(text):
    with suppress(InputError):
        assert isinstance(parse(text, LABELS, Place()), Formula)


@settings(seeded, max_examples=300)
@given(
    st.sampled_from(["", "parameter,value,formula,group\n", "parameter;formula\n", "a,b\n1,2\n", "sep=;\n"]),
    pieces(*'\n\r,;\t"=[]\\#.10a-%', "min(", "NA", "title"),
    st.sampled_from(["utf-8", "utf-16", "latin-1"]),
)
def test_any_text_file_is_read_or_gives_our_error(folder, start, text, encoding):
    path = save(folder, (start + text).encode(encoding, "replace"))
    assert all(problem.place.file == str(path) for problem in problems_in(path).errors)
    with suppress(InputError):
        assert read_draws(path, Reading()).numbers.notna().all(axis=None)
    with pytest.raises(InputError):
        read_settings(path)


@settings(seeded, max_examples=60)
@given(st.sampled_from(["xlsx", "xls", "ods"]), st.floats(0, 1), st.binary(max_size=8), st.booleans())
def test_a_damaged_workbook_is_read_or_gives_our_error(folder, suffix, share, noise, cut):
    data = (Path(__file__).parent / "saved" / f"libreoffice.{suffix}").read_bytes()
    at = int(share * len(data))
    path = save(folder, data[:at] + noise + (b"" if cut else data[at + len(noise) :]))
    assert all(problem.place.file == str(path) for problem in problems_in(path).errors)


@settings(seeded, max_examples=200)
@given(
    st.sampled_from([",", ";", "\t"]),
    st.lists(
        st.tuples(*[st.floats().map(repr) | st.text('0123456789.,-+e$€"_ ', max_size=7)] * 2), min_size=1, max_size=2
    ),
    st.sampled_from([None, ".", ","]),
)
def test_the_quick_ways_agree_with_reading_cell_by_cell(folder, delimiter, rows, decimal):
    path = save(folder, as_text([["A", "B"], ["1", "2"], *rows], delimiter))

    def outcome():
        try:
            return read_draws(path, Reading(decimal=decimal)).numbers.to_dict()
        except InputError as error:
            return str(error)

    quick = outcome()
    with patch.multiple(plain_numbers, from_bytes=lambda *_: None, from_cells=lambda *_: None):
        assert outcome() == quick
