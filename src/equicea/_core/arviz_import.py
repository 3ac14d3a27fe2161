"""Importing ArviZ, which is slow to load, and so is loaded only where it is used."""

import os
import tempfile
import warnings
from types import ModuleType


def import_arviz() -> ModuleType:
    """Import ArviZ quietly, even where the user's cache folder cannot be written.

    On import, ArviZ 0.23 warns of its successor. It also writes to that folder, and raises an `OSError` if it cannot.
    The import is then tried again with a temporary folder as the cache.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            import arviz
        except OSError:
            environment = dict(os.environ)
            with tempfile.TemporaryDirectory() as folder:
                os.environ["XDG_CACHE_HOME"] = folder
                try:
                    import arviz
                finally:
                    del os.environ["XDG_CACHE_HOME"]
                    os.environ.update(environment)
    return arviz
