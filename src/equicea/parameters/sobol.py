"""Scrambled Sobol' points, which cover the unit cube more evenly than random ones.

They are the points of `scipy.stats.qmc.Sobol`, with its linear matrix scramble and digital shift. SciPy takes longer to
scramble than we take to draw, since it works on every bit of every dimension; this works only on those in use.

A coordinate is held as an integer of `BITS` binary digits, and is that integer over 2^BITS.
"""

import functools

import numpy as np
from jaxtyping import Float, Int, UInt32
from scipy.stats import qmc

DIMENSIONS = 32  # further ones correlate spuriously at a few hundred points
BITS = 30
_BIT_POSITIONS = np.arange(BITS, dtype=np.uint32)
_DIGIT_VALUES = np.uint32(1) << _BIT_POSITIONS[::-1]  # what each binary digit is worth, from the most significant


def sobol_points(
    dimensions: Int[np.ndarray, "dimension"], count: int, generator: np.random.Generator
) -> Float[np.ndarray, "point dimension"]:
    """The first `count` points in these dimensions. Each is in the middle of its cell, and so is never 0 or 1.

    Random bits are drawn for all `DIMENSIONS`, so that a dimension's points do not depend on which others are used.
    """
    shift_bits = generator.integers(2, size=(DIMENSIONS, BITS), dtype=np.uint32)[dimensions]
    doublings = (count - 1).bit_length()
    directions = _scrambled(_direction_digits(doublings)[dimensions], dimensions, generator)

    # The first point is the shift. In Gray code order, each direction number then doubles the points: the new ones are
    # the old ones in reverse, XOR that number.
    points = (shift_bits << _BIT_POSITIONS).sum(1, dtype=np.uint32, keepdims=True)  # dimension × point
    for direction in directions.T:
        points = np.concatenate([points, points[:, ::-1] ^ direction[:, None]], axis=1)
    return (points[:, :count].T + 0.5) / 2**BITS


def _scrambled(
    digits: UInt32[np.ndarray, "dimension digit doubling"],
    dimensions: Int[np.ndarray, "dimension"],
    generator: np.random.Generator,
) -> UInt32[np.ndarray, "dimension doubling"]:
    """The direction numbers, with their digits multiplied modulo 2 by a random unit lower triangular matrix."""
    digit_count = digits.shape[1]
    random_bits = generator.integers(2, size=(DIMENSIONS, BITS, BITS), dtype=np.uint32)[dimensions, :, :digit_count]
    # Each column of a matrix is packed into one integer, with its top entry as the most significant digit.
    random_columns = _DIGIT_VALUES @ random_bits
    diagonal = _DIGIT_VALUES[:digit_count]
    below_diagonal = diagonal - 1
    columns = (random_columns & below_diagonal) | diagonal
    # Modulo 2, a matrix times a vector is the XOR of the columns at which the vector has a 1.
    return np.bitwise_xor.reduce(columns[:, :, None] * digits, axis=1)


@functools.cache
def _direction_digits(doublings: int) -> UInt32[np.ndarray, "dimension digit doubling"]:
    """The binary digits of the first `doublings` direction numbers, from the most significant. Later digits are 0.

    They are read from SciPy's unscrambled sequence, in which point 2ⁿ − 1 is the nth direction number.
    """
    points = qmc.Sobol(DIMENSIONS, scramble=False, bits=BITS).random_base2(doublings)
    last_of_each_doubling = 2 ** np.arange(1, doublings + 1) - 1
    directions = (points[last_of_each_doubling].T * 2**BITS).astype(np.uint32)  # dimension × doubling
    leading_positions = _BIT_POSITIONS[::-1][:doublings]
    return (directions[:, None] >> leading_positions[:, None]) & 1
