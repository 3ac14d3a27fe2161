"""The distribution families that a priors table can name.

Each module of this package that defines `FAMILY` adds one. All that differs between families is in that record
(`base.Family`), so adding a distribution is adding one file here.
"""

import importlib
import pkgutil

from equicea.parameters.families.base import Family


def _find_families() -> dict[str, Family]:
    modules = [importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
    families = [module.FAMILY for module in modules if hasattr(module, "FAMILY")]
    return {family.name: family for family in families}


FAMILIES = _find_families()  # by name, in alphabetical order
