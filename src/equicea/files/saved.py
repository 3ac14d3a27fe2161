"""`results.nc`: a whole run in one NetCDF file that ArviZ opens.

Beside the ArviZ groups, the group `equicea` holds JSON documents: the settings, the provenance, the warnings and
each table. A variable for every column would take seconds to write.

Format 1 had no checksum, and bare NaN and Infinity in its JSON. It is read as it is.
"""

import dataclasses
import hashlib
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from equicea._core.errors import Place, refuse
from equicea.files.read.grid import split_sheet
from equicea.files.record import Provenance, Record
from equicea.settings.analysis import Settings

FILE_NAME = "results.nc"
FORMAT = 2
_FIRST_WITH_CHECKSUM = 2
_GROUP = "equicea"
_TABLE = "table:"


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    """SHA-256 by file name, with the folder's name where two files share one."""
    files = list(dict.fromkeys(split_sheet(path)[0] for path in paths))
    names = [file.name for file in files]
    return {
        file.name if names.count(file.name) == 1 else f"{file.parent.name}/{file.name}": hashlib.sha256(
            file.read_bytes()
        ).hexdigest()
        for file in files
    }


def write_record(record: Record, path: Path) -> None:
    import xarray as xr

    from equicea.files import netcdf

    documents: dict[str, Any] = {_TABLE + name: _from_table(table) for name, table in record.tables.items()}
    documents |= {
        "settings": record.settings.model_dump(),
        "provenance": dataclasses.asdict(record.provenance),
        "warnings": record.warnings,
    }
    texts = np.array([json.dumps(_plain(document), allow_nan=False) for document in documents.values()], dtype=object)
    variables = {"json": ("document", texts), "checksum": netcdf.room_for_checksum()}
    own = xr.Dataset(variables, coords={"document": list(documents)})
    root = xr.Dataset(attrs={"equicea_format": FORMAT, "equicea_version": record.provenance.version})
    netcdf.write({"/": root, **record.groups, _GROUP: own}, path)


def read_record(path: Path) -> Record:
    """From `results.nc` or its folder. Nothing is computed, and no code of the analysis is run."""
    path = path / FILE_NAME if path.is_dir() else path
    place = Place(str(path))
    if not path.is_file():
        raise refuse(place, f"there are no saved results here. Give the folder that holds a run's {FILE_NAME}.")
    try:
        with path.open("rb") as file:  # given a path, HDF5 would refuse a file that another program has open
            return _read(file, place)
    except OSError as error:
        remedy = "Close it in any other program, check that you may read it, and try again."
        raise refuse(place, f"the file is locked or cannot be read ({error.strerror}). {remedy}") from None


def _read(file: BinaryIO, place: Place) -> Record:
    import xarray as xr

    from equicea.files import netcdf

    changed = refuse(place, "this file is damaged: it has changed since equicea wrote it. Run the analysis again.")
    intact = netcdf.is_intact(file)
    if intact is False:
        raise changed
    try:
        file.seek(0)
        with xr.open_datatree(file, engine="h5netcdf") as tree:
            version = int(tree.attrs["equicea_format"])
            if version < _FIRST_WITH_CHECKSUM or (intact and version <= FORMAT):
                return _record({str(name): child.to_dataset().load() for name, child in tree.children.items()})
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        if intact:
            raise refuse(place, "these results were written by a later version of equicea. Upgrade equicea.") from error
        raise refuse(place, "this file is damaged, or equicea did not write it. Run the analysis again.") from error
    if version <= FORMAT:
        raise changed
    raise refuse(place, f"these results have format {version}, and this equicea reads up to {FORMAT}. Upgrade equicea.")


def _record(groups: dict[str, Any]) -> Record:
    own = groups.pop(_GROUP)
    documents = {str(name): json.loads(text) for name, text in zip(own["document"].data, own["json"].data, strict=True)}
    tables = {name.removeprefix(_TABLE): _to_table(x) for name, x in documents.items() if name.startswith(_TABLE)}
    settings = Settings.model_validate(documents["settings"])
    return Record(settings, Provenance(**documents["provenance"]), tables, documents["warnings"], lambda: groups)


def _from_table(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {"name": name, "type": str(column.dtype) if column.dtype.kind in "fiub" else "text", "values": column.tolist()}
        for name, column in table.infer_objects().items()
    ]


def _to_table(columns: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(
        {c["name"]: pd.Series(c["values"], dtype=None if c["type"] == "text" else c["type"]) for c in columns}
    )


def _plain(value: Any) -> Any:
    """In strict JSON: NaN is null, and infinities are the texts "Infinity" and "-Infinity"."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else json.dumps(value)
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if value is pd.NA else str(value)
