"""Logarithms and exponentials as plain arithmetic, accurate to a few units in the last place.

XLA's own float64 versions call the C library one number at a time on a CPU, which also stops the rest of the loop
from using vector instructions. These are several times as fast.
"""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# log 2 in two parts. The first has so few digits that its whole multiples are exact.
_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# A float64 is stored as a sign, then its exponent plus a bias, then the bits of its mantissa.
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_BITS_OF_ONE, _BITS_OF_ROOT_HALF = np.array([1.0, math.sqrt(0.5)]).view(np.int64).tolist()
_EXP_SERIES = [1 / math.factorial(n) for n in range(1, 14)]  # the Taylor series of (exp(x) − 1) / x
# (log(1 + x) − x) / x² from √½ − 1 to √2 − 1, by `mpmath.chebyfit`. The usual atanh series is shorter, but XLA would
# split the loop at its division.
_LOG_FIT = (
    -0.5, 0.3333333333333326, -0.24999999999992914, 0.2000000000003205,
    -0.16666666668629757, 0.1428571428268799, -0.1249999978954668, 0.11111111107647632,
    -0.10000011277649974, 0.09090921328672855, -0.0833299913609137, 0.076916546465268,
    -0.07148420480023412, 0.06682375886233116, -0.062025600107261776, 0.05686585537339873,
    -0.05669643772565927, 0.06444421108963665, -0.0594377125876568, 0.026259864395059444,
)  # fmt: skip


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Σ coefficients[n] · xⁿ, by Horner's rule."""
    total = x * coefficients[-1] + coefficients[-2]
    for coefficient in reversed(coefficients[:-2]):
        total = total * x + coefficient
    return total


@jax.custom_jvp
@jax.jit
def expm1(x: Array) -> Array:
    """exp(x) − 1, by writing x as n · log 2 + r and summing the Taylor series of r (Cody and Waite's range reduction).

    It levels off at x = 709, just short of overflow.
    """
    x = jnp.clip(x, -708.0, 709.0)
    n = jnp.round(x * (1 / math.log(2)))
    remainder = x - n * _LOG2_HIGH - n * _LOG2_LOW
    # Adding 2⁵² moves a whole number into the lowest bits, from where it is shifted into the exponent.
    two_to_the_n = _from_bits(_bits(n + (2.0**_MANTISSA_BITS + _EXPONENT_BIAS)) << _MANTISSA_BITS)
    expm1_of_remainder = remainder * polynomial(_EXP_SERIES, remainder)
    return two_to_the_n * expm1_of_remainder + (two_to_the_n - 1)


@jax.custom_jvp
@jax.jit
def log1p(x: Array) -> Array:
    """log(1 + x), for x under 1e307. NaN at −1 and below."""
    n, two_to_minus_n = _nearest_power_of_two(1 + x)
    excess = x * two_to_minus_n + (two_to_minus_n - 1)  # (1 + x) / 2ⁿ − 1, without rounding 1 + x
    return jnp.where(x > -1, _log1p_near_zero(excess) + n * math.log(2), jnp.nan)


@jax.custom_jvp
@jax.jit
def log(x: Array) -> Array:
    """log(x), as n · log 2 + log(x / 2ⁿ), for x under 1e307. NaN at 0 and below."""
    n, two_to_minus_n = _nearest_power_of_two(x)
    excess = x * two_to_minus_n - 1
    return jnp.where(x > 0, _log1p_near_zero(excess) + n * math.log(2), jnp.nan)


# Operations on bits have no derivative, so JAX is told the three rules.
expm1.defjvps(lambda tangent, result, x: tangent * (result + 1))
log1p.defjvps(lambda tangent, result, x: tangent / (1 + x))
log.defjvps(lambda tangent, result, x: tangent / x)


def _nearest_power_of_two(x: Array) -> tuple[Array, Array]:
    """The n for which x / 2ⁿ lies between √½ and √2, and 1 / 2ⁿ. Both are read from the bits of x's exponent."""
    n = (_bits(x) - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    two_to_minus_n = _from_bits(_BITS_OF_ONE - (n << _MANTISSA_BITS))
    return n.astype(jnp.int32).astype(jnp.float64), two_to_minus_n


def _log1p_near_zero(x: Array) -> Array:
    """log(1 + x) for x from √½ − 1 to √2 − 1. The fit's even and odd terms are summed apart, for speed."""
    square = x * x
    even_terms = polynomial(_LOG_FIT[::2], square)
    odd_terms = x * polynomial(_LOG_FIT[1::2], square)
    return x + square * (even_terms + odd_terms)


def _bits(x: Array) -> Array:
    """A float64's bits, as an integer."""
    return lax.bitcast_convert_type(x, jnp.int64)


def _from_bits(bits: Array) -> Array:
    """The float64 that has these bits."""
    return lax.bitcast_convert_type(bits, jnp.float64)
