"""Small functions that keep their digits, and their gradients, where the textbook form loses them.

Each works in NumPy or in JAX, as its arguments are.
"""

from typing import Any, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from equicea._core.arrays import namespace
from equicea.equations import elementary

# A NumPy or a JAX array. A union would not do: the two mix freely in arithmetic, which a type checker cannot follow.
EitherArray: TypeAlias = Any

# Below this, four terms of a Taylor series are exact in float64, and the quotient's gradient would start to cancel.
_SERIES_BELOW = 1e-4


def as_float(x: ArrayLike) -> Array:
    """x as a JAX array of float64."""
    return jnp.asarray(x, dtype=jnp.float64)


def log(x: EitherArray) -> EitherArray:
    """log(x), by the quickest means in x's library."""
    return np.log(x) if namespace(x) is np else elementary.log(x)


def expm1_over(rate: EitherArray, x: EitherArray) -> EitherArray:
    """(exp(rate · x) − 1) / rate, which tends to x as the rate tends to 0."""
    if namespace(rate, x) is np:
        return _over_rate_in_numpy(np.expm1, rate, x)
    z = rate * x
    by_series = x * (1 + z * (1 / 2 + z * (1 / 6 + z / 24)))
    by_quotient = elementary.expm1(z) * (1 / jnp.where(rate == 0, 1.0, rate))
    return jnp.where(jnp.abs(z) < _SERIES_BELOW, by_series, by_quotient)


def log1p_over(rate: EitherArray, x: EitherArray) -> EitherArray:
    """log(1 + rate · x) / rate: the inverse of `expm1_over`."""
    if namespace(rate, x) is np:
        return _over_rate_in_numpy(np.log1p, rate, x)
    z = rate * x
    is_small = jnp.abs(z) < _SERIES_BELOW
    small_z = jnp.where(is_small, z, 0.0)  # a huge z would overflow in the series, and spoil the gradient
    by_series = x * (1 - small_z * (1 / 2 - small_z * (1 / 3 - small_z / 4)))
    by_quotient = elementary.log1p(z) * (1 / jnp.where(rate == 0, 1.0, rate))
    return jnp.where(is_small, by_series, by_quotient)


def _over_rate_in_numpy(function: np.ufunc, rate: np.ndarray, x: np.ndarray) -> np.ndarray:
    """function(rate · x) / rate, in one buffer. With no gradient to keep, a tiny rate is as good as the limit at 0."""
    rate = np.where(rate == 0, 1e-100, rate)
    result = np.asarray(rate * x)
    function(result, out=result)
    return np.multiply(result, 1 / rate, out=result)
