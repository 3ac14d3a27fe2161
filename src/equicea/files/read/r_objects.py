"""The data frames, matrices, arrays and vectors among R's saved objects.

rdata parses the file. Its converter is not used, since it gives up on a whole file for one function or model in it.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea._core import limits
from equicea._core.errors import Place, refuse

if TYPE_CHECKING:
    from rdata.parser import RObject

_VECTORS = ("LGL", "INT", "REAL", "STR")
_TEXT_STARTS = (b"\x00\x04\x00\x09", b"\x00\x00\x80\x09")  # of a string in ASCII and in UTF-8


def check_size(numbers: float, place: Place) -> None:
    if numbers > limits.TABLE_NUMBERS:
        raise refuse(place, f"the file is over the limit of {limits.TABLE_NUMBERS:,} numbers. Save fewer.")


def r_tables(data: bytes, place: Place) -> dict[str, pd.DataFrame]:
    """From a file's unpacked bytes. A vector is one column headed by its name; an array has its longest axis down."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    if sum(map(data.count, _TEXT_STARTS)) > limits.SHEET_CELLS:
        raise refuse(place, f"the file is over the limit of {limits.SHEET_CELLS:,} cells of text. Save it as CSV.")
    numbers = len(data) / 8

    def counted(expand: Callable) -> Callable:
        """R stores 1:n by its ends, so a few bytes may stand for any number of values."""

        def expanded(state: "RObject") -> Any:
            nonlocal numbers
            check_size(numbers := numbers + abs(state.value[0]), place)
            return expand(state)

        return expanded

    check_size(numbers, place)
    stored = {kind: counted(way) if b"compact" in kind else way for kind, way in DEFAULT_ALTREP_MAP.items()}
    return dict(_tables(parse_data(data, altrep_constructor_dict=stored).object, ""))


def _tables(node: "RObject", name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    kind, attributes = node.info.type.name, _tagged(node.attributes)
    if kind in _VECTORS:
        yield name, _array(node, name.rpartition("$")[2])
    elif kind == "VEC" and "data.frame" in _texts(attributes.get("class")):
        yield name, _data_frame(node)
    elif kind in ("VEC", "LIST", "S4"):
        parts = _members(node) if kind == "VEC" else (attributes if kind == "S4" else _tagged(node)).items()
        for key, part in parts:
            yield from _tables(part, f"{name}${key}" if name else key)


def _tagged(node: "RObject | None") -> dict[str, "RObject"]:
    """A pairlist, which holds an object's attributes or the objects of an .rda file."""
    parts = {}
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            parts[_text((node.tag.referenced_object or node.tag).value)] = node.value[0]
        node = node.value[1]
    return parts


def _members(node: "RObject") -> list[tuple[str, "RObject"]]:
    names = _texts(_tagged(node.attributes).get("names")) or [""] * len(node.value)
    return [(name or str(at), part) for at, (name, part) in enumerate(zip(names, node.value, strict=True), 1)]


def _data_frame(node: "RObject") -> pd.DataFrame:
    columns = [_array(part, name) for name, part in _members(node) if part.info.type.name in _VECTORS]
    table = pd.concat([x.reset_index(drop=True) for x in columns], axis=1) if columns else pd.DataFrame()
    # Row names that only count are stored as NA and the count.
    names = _tagged(node.attributes).get("row.names")
    return table if names is None or np.ma.is_masked(names.value) or table.empty else table.set_axis(_values(names))


def _array(node: "RObject", name: str) -> pd.DataFrame:
    attributes, values = _tagged(node.attributes), _values(node)
    if "dim" not in attributes or len(attributes["dim"].value) == 1:
        return pd.DataFrame({name: values})
    shape = attributes["dim"].value.tolist()
    given = attributes.get("dimnames")
    named = [_texts(each) for each in given.value] if given else [[] for _ in shape]
    down = 0 if len(shape) == 2 else int(np.argmax(shape))
    table = np.moveaxis(values.reshape(shape, order="F"), down, 0).reshape(shape[down], -1 if values.size else 0)
    across = [named[at] or map(str, range(1, n + 1)) for at, n in enumerate(shape) if at != down and values.size]
    headings = [" ".join(parts) for parts in product(*across)] if values.size else []
    frame = pd.DataFrame(table, named[down] or None, headings)
    frame.attrs["folded"] = len(shape) > 2  # so its columns are no list of policies
    return frame


def _values(node: "RObject") -> np.ndarray:
    """With NaN for NA, and a factor as its labels."""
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
    return list(map(_text, node.value)) if node is not None and node.info.type.name == "STR" else []


def _text(node: "RObject") -> str:
    try:
        return (node.value or b"").decode()
    except UnicodeError:  # as R saved text on Windows until 2022
        return node.value.decode("cp1252", "replace")
