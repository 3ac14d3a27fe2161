"""NumPy arrays that can be part of the key under which a model is compiled.

JAX reuses compiled code for static arguments that are equal and hash alike, and an array has neither property.
"""

import numpy as np


class Constant:
    """An array that is compared and hashed by its shape and contents, which must not change afterwards."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array
        self._key = (array.shape, array.tobytes())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constant) and self._key == other._key
