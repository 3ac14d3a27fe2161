"""Takes the data frames, matrices, arrays and vectors out of R's saved objects.

The rdata package parses the file. Its converter is not used, since it gives up on a whole file for one function or
model in it.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from equicea._core import limits
from equicea._core.errors import Place, refuse

if TYPE_CHECKING:
    from rdata.parser import RObject

ARRAY_AXES = "array axes"  # in a table's `attrs`: the length and labels of each axis of the array that it was made from
_VECTORS = ("LGL", "INT", "REAL", "STR")
_TEXT_STARTS = (b"\x00\x04\x00\x09", b"\x00\x00\x80\x09")  # of a string in ASCII and in UTF-8


def check_size(numbers: float, place: Place) -> None:
    if numbers > limits.TABLE_NUMBERS:
        raise refuse(place, f"the file is over the limit of {limits.TABLE_NUMBERS:,} numbers. Save fewer.")


def r_tables(data: bytes, place: Place) -> dict[str, pd.DataFrame]:
    """Every table in a file's unpacked bytes, by the name that R would reach it with, such as `psa$cost`."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    if sum(map(data.count, _TEXT_STARTS)) > limits.SHEET_CELLS:
        raise refuse(place, f"the file is over the limit of {limits.SHEET_CELLS:,} cells of text. Save it as CSV.")
    numbers = len(data) / 8

    def counted(expand: Callable) -> Callable:
        """The constructor, with a limit on how many values it may make.

        R stores 1:n by its ends, so a few bytes may stand for any number of values.
        """

        def expanded(state: "RObject") -> object:
            nonlocal numbers
            numbers += abs(state.value[0])
            check_size(numbers, place)
            return expand(state)

        return expanded

    check_size(numbers, place)
    expanders = {kind: counted(expand) if b"compact" in kind else expand for kind, expand in DEFAULT_ALTREP_MAP.items()}
    parsed = parse_data(data, altrep_constructor_dict=expanders)
    return dict(_tables(parsed.object, ""))


def _tables(node: "RObject", name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables in an object, searching lists and S4 slots in depth. Functions and the like are passed over."""
    kind, attributes = node.info.type.name, _tagged(node.attributes)
    members: Iterable[tuple[str, RObject]] = ()
    if kind in _VECTORS:
        yield name, _array(node, name.rpartition("$")[2])
    elif kind == "VEC" and "data.frame" in _texts(attributes.get("class")):
        yield name, _data_frame(node)
    elif kind == "VEC":  # an ordinary list
        members = _members(node)
    elif kind == "LIST":  # a pairlist
        members = _tagged(node).items()
    elif kind == "S4":
        members = attributes.items()
    for key, member in members:
        yield from _tables(member, f"{name}${key}" if name else key)


def _tagged(node: "RObject | None") -> dict[str, "RObject"]:
    """The items of a pairlist by name. A pairlist holds an object's attributes, or the objects of an .rda file."""
    parts = {}
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            parts[_text((node.tag.referenced_object or node.tag).value)] = node.value[0]
        node = node.value[1]
    return parts


def _members(node: "RObject") -> list[tuple[str, "RObject"]]:
    """The members of a list with their names. One with no name is called by its position, from 1."""
    names = _texts(_tagged(node.attributes).get("names")) or [""] * len(node.value)
    return [(name or str(at), part) for at, (name, part) in enumerate(zip(names, node.value, strict=True), 1)]


def _data_frame(node: "RObject") -> pd.DataFrame:
    """An R data frame, without any columns that are lists."""
    columns = [_array(part, name) for name, part in _members(node) if part.info.type.name in _VECTORS]
    if not columns:
        return pd.DataFrame()
    table = pd.concat([column.reset_index(drop=True) for column in columns], axis=1)
    row_names = _tagged(node.attributes).get("row.names")
    # Row names that only count are stored as NA and the count.
    if row_names is None or np.ma.is_masked(row_names.value) or table.empty:
        return table
    return table.set_axis(_values(row_names))


def _array(node: "RObject", name: str) -> pd.DataFrame:
    """A vector, matrix or array as a table.

    A vector is one column, headed `name`. An array has its longest axis as the rows, and a column for each combination
    of the other axes, such as "cost drug".
    """
    attributes, values = _tagged(node.attributes), _values(node)
    if "dim" not in attributes or len(attributes["dim"].value) == 1:
        return pd.DataFrame({name: values})
    shape = attributes["dim"].value.tolist()
    dimnames = attributes.get("dimnames")
    labels = [_texts(each) for each in dimnames.value] if dimnames else [[] for _ in shape]
    row_axis = 0 if len(shape) == 2 else int(np.argmax(shape))
    array = np.moveaxis(values.reshape(shape, order="F"), row_axis, 0)
    headings = []
    if values.size:
        other_axes = [axis for axis in range(len(shape)) if axis != row_axis]
        across = [labels[axis] or map(str, range(1, shape[axis] + 1)) for axis in other_axes]
        headings = [" ".join(parts) for parts in product(*across)]
    table = array.reshape(shape[row_axis], len(headings))
    frame = pd.DataFrame(table, index=labels[row_axis] or None, columns=headings)
    if len(shape) > 2:  # its columns are then combinations of labels, and not simply the policies
        frame.attrs[ARRAY_AXES] = [(array.shape[0], labels[row_axis])]
        frame.attrs[ARRAY_AXES] += [(shape[axis], labels[axis]) for axis in range(len(shape)) if axis != row_axis]
    return frame


def _values(node: "RObject") -> np.ndarray:
    """A vector's values, with NaN for NA, a factor as its labels, and logical values as 0 and 1."""
    if node.info.type.name == "STR":
        return np.array(_texts(node), object)
    if "integer64" in _texts(_tagged(node.attributes).get("class")):
        return _whole_numbers(node)
    values = np.ma.filled(node.value.astype(float), np.nan) if np.ma.is_masked(node.value) else np.asarray(node.value)
    if levels := _texts(_tagged(node.attributes).get("levels")):
        return np.array(["", *levels], object)[np.nan_to_num(values).astype(int)]
    return values.astype(int) if values.dtype == bool else values


def _whole_numbers(node: "RObject") -> np.ndarray:
    """The bit64 package, which fread and Arrow use for large numbers, stores an integer's bits as a float."""
    integers = np.ma.getdata(node.value).astype(np.float64).view(np.int64)
    is_missing = integers == np.iinfo(np.int64).min
    return np.where(is_missing, np.nan, integers)


def _texts(node: "RObject | None") -> list[str]:
    """The strings of a character vector. Empty for any other object."""
    return list(map(_text, node.value)) if node is not None and node.info.type.name == "STR" else []


def _text(node: "RObject") -> str:
    try:
        return (node.value or b"").decode()
    except UnicodeError:  # as R saved text on Windows until 2022
        return node.value.decode("cp1252", "replace")
