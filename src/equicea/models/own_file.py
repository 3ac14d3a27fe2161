"""Runs the Python file that `model = "file.py:function"` names, and finds the function in it."""

import inspect
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from equicea._core.errors import Place, nearest, refuse
from equicea.files.read.analysis_file import beside
from equicea.models.model import Model
from equicea.models.own import own_model
from equicea.models.own_errors import explained
from equicea.settings.analysis import Settings

_MODULE = "_equicea_own_model"
_log = logging.getLogger("equicea")


def read_own_model(settings: Settings, folder: Path, place: Place) -> Model:
    """Always from the file's text: Python's caches would miss an edit."""
    typed, _, name = (part.strip() for part in settings.model.rpartition(":"))
    if not typed.lower().endswith(".py") or not name.isidentifier():
        raise refuse(place, 'name the file and the function in it, as in model = "cohort.py:levels".')
    path = beside(folder, typed)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise refuse(
            place, f"{path} cannot be read ({error.strerror}). Give its path from the analysis file."
        ) from None
    _log.warning("Running the Python code in %s, which this analysis names as its model.", path)
    module = ModuleType(_MODULE)
    module.__file__ = str(path)
    with explained(path), _importing_beside(path, module) as imported:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    function = getattr(module, name, None)
    if not callable(function):
        defined = [n for n, x in vars(module).items() if inspect.isfunction(x) and x.__module__ == _MODULE]
        raise refuse(place, f'{path} has no function "{name}". {nearest(name, defined)}')
    return own_model(function, settings, (path, *imported))


@contextmanager
def _importing_beside(path: Path, module: ModuleType) -> Iterator[list[Path]]:
    """Lets the file import its neighbours, and then forgets them, so that the next load reads them afresh.

    The list that it yields holds their files once the block has ended.
    """
    folder = path.parent.resolve()
    before, search_path, no_bytecode = set(sys.modules), list(sys.path), sys.dont_write_bytecode
    imported: list[Path] = []
    sys.path.append(str(folder))  # last, so that a neighbour called random.py hides nothing
    sys.path_importer_cache.pop(str(folder), None)
    sys.modules[_MODULE], sys.dont_write_bytecode = module, True
    try:
        yield imported
    finally:
        sys.dont_write_bytecode = no_bytecode
        sys.path[:] = search_path
        sys.modules.pop(_MODULE, None)
        for name in sorted(set(sys.modules) - before):
            file, top = Path(getattr(sys.modules[name], "__file__", None) or ""), name.partition(".")[0]
            if file == folder / f"{top}.py" or file.is_relative_to(folder / top):
                imported.append(file)
                del sys.modules[name]
