"""Writing an equation once for NumPy, which is quicker on small arrays, and for JAX, which differentiates.

JAX is not imported here, since the report needs none: whoever passes one of its arrays has imported it.
"""

import sys
from types import ModuleType
from typing import Any

import numpy as np


def namespace(*arrays: Any) -> ModuleType:
    """`jax.numpy` if any of these is JAX's, and else NumPy."""
    spaces = (array.__array_namespace__() for array in arrays if hasattr(array, "__array_namespace__"))
    return next((space for space in spaces if space is not np), np)


def stop_gradient(array: Any) -> Any:
    """The same values, with no derivative."""
    return array if namespace(array) is np else sys.modules["jax"].lax.stop_gradient(array)


def computed_once(array: Any) -> Any:
    """XLA would otherwise work out a costly array again in every loop that reads it."""
    return array if namespace(array) is np else sys.modules["jax"].lax.optimization_barrier(array)
