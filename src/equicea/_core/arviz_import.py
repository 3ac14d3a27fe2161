"""Importing ArviZ, which is slow to load, and so is loaded only where it is used."""

import os
import tempfile
import warnings
from types import ModuleType


def import_arviz() -> ModuleType:
    """ArviZ 0.23 announces its successor on import. It also writes to the user's cache folder, or fails."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            import arviz
        except OSError:
            before = dict(os.environ)
            with tempfile.TemporaryDirectory() as folder:
                os.environ["XDG_CACHE_HOME"] = folder
                try:
                    import arviz
                finally:
                    del os.environ["XDG_CACHE_HOME"]
                    os.environ.update(before)
    return arviz
