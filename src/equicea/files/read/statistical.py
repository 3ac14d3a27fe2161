"""Reads Stata's .dta and R's .rda and .rds files as DataFrames. Only data are taken: nothing in a file is ever run."""

import bz2
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import pandas as pd
from pandas.io.stata import StataReader

from equicea._core import limits
from equicea._core.errors import InputError, Place, nearest, refuse
from equicea.files.read.r_objects import check_size, r_tables

_Labels = Mapping[int, str]  # by code

# The first bytes of each kind of file.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_R = re.compile(rb"(RD[XAB][23]\n)?(X\n\0\0\0|B\n[\x02\x03]\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
_PACKED = {
    re.compile(rb"\x1f\x8b"): gzip.open,
    re.compile(rb"BZh[1-9]1AY&SY"): bz2.open,
    re.compile(rb"\xfd7zXZ\0"): lzma.open,
}


def is_statistical(data: bytes) -> bool:
    """Whether the bytes start as a Stata or an R file does. R compresses its files, so any compressed file counts."""
    return any(start.match(data) for start in (_STATA, _R, *_PACKED))


def read_frames(data: bytes, place: Place) -> dict[str, pd.DataFrame]:
    """Every table in the file, named as R would reach it (`psa$cost`). A file that is itself a table names it ""."""
    with _readable(place):
        if _STATA.match(data):
            return {"": _stata_table(data, place)}
        data = _unpacked(data, place)
        if not _R.match(data):
            raise refuse(place, "this is a compressed file, and not one of R's. Unpack it, and name the table in it.")
        return r_tables(data, place)


def read_frame(data: bytes, place: Place, named: str | None = None) -> pd.DataFrame:
    """The table that is `named`, or else the only one."""
    frames = read_frames(data, place)
    if named is not None and "" not in frames:
        if named not in frames:
            raise refuse(place, f'there is no table "{named}". {nearest(named, frames)}')
        return frames[named]
    found = [name for name, frame in frames.items() if frame.shape[1] > 1] or list(frames)
    if not found:
        raise refuse(place, "there is no data frame or matrix in this file. Save one with saveRDS or write.csv.")
    if len(found) > 1:
        remedy = f"Name one after the file, as in '{place.file}#{found[0]}'."
        raise refuse(place, f"there are several tables ({', '.join(found[:12])}). {remedy}")
    return frames[found[0]]


def _unpacked(data: bytes, place: Place) -> bytes:
    """The bytes decompressed, if they are gzip, bzip2 or xz. It is done in pieces, to stop at the limit on size."""
    for start, unpack in _PACKED.items():
        if start.match(data):
            parts, size = [], 0
            with unpack(io.BytesIO(data)) as file:  # type: ignore[operator]
                while part := file.read(2**20):
                    parts.append(part)
                    size += len(part)
                    if size > limits.UNPACKED_BYTES:
                        over = f"over the limit of {limits.UNPACKED_BYTES:,} bytes"
                        raise refuse(place, f"the file unpacks to {over}. Save the table alone.")
            return b"".join(parts)
    return data


def _stata_table(data: bytes, place: Place) -> pd.DataFrame:
    """A Stata file's table. A value with a label is read as the label, so a code for "refused" is never an amount."""
    with StataReader(io.BytesIO(data), convert_dates=False, convert_categoricals=False) as reader:
        table, label_sets = reader.read(), list(reader.value_labels().values())
    check_size(table.size, place)
    codes = {code for labels in label_sets for code in labels}
    may_have_labels = [heading for heading in table if table[heading].isin(codes).any()]
    for heading, labels in _labels_by_column(data, table[may_have_labels], label_sets).items():
        values = table[heading]
        has_amounts = (values.notna() & ~values.isin(labels)).any()
        if has_amounts:  # then a 0 labelled "none" is an amount too
            labels = {code: label for code, label in labels.items() if code != 0}
        is_labelled = values.isin(labels)
        if is_labelled.any():
            table[heading] = values.astype(object).mask(is_labelled, values.map(labels))
    return table


def _labels_by_column(data: bytes, codes: pd.DataFrame, label_sets: Sequence[_Labels]) -> dict[str, _Labels]:
    """Each column's value labels. pandas does not say which set a column has, so it is read again with its labels.

    If pandas refuses some column's labels, that column is found by bisection.
    """
    headings = list(codes)
    if not headings:
        return {}
    try:
        labelled = pd.read_stata(io.BytesIO(data), convert_dates=False, columns=headings)
    except ValueError:  # pandas refuses a set in which a label stands twice, though Stata allows it
        if len(headings) == 1:
            repeating = [labels for labels in label_sets if len(set(labels.values())) < len(labels)]
            return {headings[0]: max(repeating, key=lambda labels: codes[headings[0]].isin(labels).sum())}
        half = len(headings) // 2
        first, second = (
            _labels_by_column(data, codes[part], label_sets) for part in (headings[:half], headings[half:])
        )
        return first | second
    found: dict[str, _Labels] = {}
    for heading in headings:
        once = ~codes[heading].duplicated()
        pairs = zip(codes.loc[once, heading], labelled.loc[once, heading], strict=True)
        found[heading] = {code: label for code, label in pairs if isinstance(label, str)}
    return found


@contextmanager
def _readable(place: Place) -> Iterator[None]:
    """Turns any failure of the libraries into an error for the user."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # each library fails in its own ways
        remedy = "Save the table alone: with saveRDS or write.csv in R, or export delimited in Stata."
        raise refuse(place, f"the file is damaged, or holds a kind of object that cannot be read. {remedy}") from error
