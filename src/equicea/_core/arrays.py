"""Writing an equation once for NumPy, which is quicker on small arrays, and for JAX, which differentiates.

JAX is not imported here, since the report needs none: whoever passes one of its arrays has imported it.
"""

import sys
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

# A NumPy or JAX array with a value for each cell of a parameter: policy × group × condition, and in a cohort further
# axes. It has length 1 along an axis where it does not vary. The type checker knows no type that covers both libraries.
Cells: TypeAlias = Any


def namespace(*arrays: Any) -> ModuleType:
    """`jax.numpy` if any of these is JAX's, and else NumPy."""
    for array in arrays:
        if hasattr(array, "__array_namespace__"):  # a Python number has none
            xp = array.__array_namespace__()
            if xp is not np:
                return xp
    return np


def stop_gradient(array: Any) -> Any:
    """The same values, which JAX then treats as constants when it differentiates. NumPy arrays are left as they are."""
    if namespace(array) is np:
        return array
    return sys.modules["jax"].lax.stop_gradient(array)
