"""Opens .xlsx, .xls and .ods workbooks as sheets of cells, with their errors, dates, formulas and merged cells."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeVar

from equicea._core import limits
from equicea._core.errors import InputError, Place, refuse
from equicea.files.read.workbooks.sheet import Sheet

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_Read = TypeVar("_Read")


def is_workbook(data: bytes) -> bool:
    """Whether the bytes start as a zip archive (.xlsx, .ods) or an old Office file (.xls) does."""
    return data.startswith((_ZIP, _COMPOUND))


def open_workbook(data: bytes, place: Place) -> list[Sheet]:
    """The worksheets, in the workbook's order. Each is read only when asked for, and damage is then an `InputError`."""

    def guarded(name: str, read: Callable[[], _Read]) -> _Read:
        with _readable(replace(place, sheet=name)):
            return read()

    with _readable(place):
        return [
            replace(
                sheet,
                rows=partial(guarded, sheet.name, sheet.rows),
                formatting=partial(guarded, sheet.name, sheet.formatting),
            )
            for sheet in _sheets(data, place)
        ]


def _sheets(data: bytes, place: Place) -> list[Sheet]:
    """The sheets, by the reader for the format that the content shows."""
    from equicea.files.read.workbooks import ods, xls, xlsx

    if data.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise refuse(place, "the workbook has a password. Save a copy without one.")
        return xls.sheets(data, place)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(member.file_size for member in archive.infolist())) > limits.UNPACKED_BYTES:
        over = f"{size:,} bytes, over the limit of {limits.UNPACKED_BYTES:,}"
        raise refuse(place, f"the workbook unpacks to {over}. Save the table alone, as CSV.")
    members = archive.namelist()
    if "xl/workbook.xml" in members:
        return xlsx.sheets(data, archive, place)
    if "content.xml" in members:
        return ods.sheets(archive, place)
    raise refuse(place, "this is not an .xlsx, .xls or .ods workbook. Save the table as one of those, or as CSV.")


@contextmanager
def _readable(place: Place) -> Iterator[None]:
    """Turns any failure of the libraries into an error for the user."""
    try:
        yield
    except (InputError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each library fails in its own ways, and a panic in Rust is no Exception
        remedy = "Open it in a spreadsheet, and save it again as .xlsx or CSV."
        raise refuse(place, f"the workbook is damaged, or has a password. {remedy}") from error
