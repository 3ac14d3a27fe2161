"""Scrambled Sobol' points: those of `scipy.stats.qmc.Sobol`, which takes longer to scramble than we take to draw."""

import functools

import numpy as np
from scipy.stats import qmc

DIMENSIONS = 32  # further ones correlate spuriously at a few hundred points
BITS = 30
_PLACES = np.arange(BITS, dtype=np.uint32)


def sobol_points(dimensions: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Point × dimension, each in the middle of its cell and so never 0. A linear scramble, then a shift."""
    shifts = generator.integers(2, size=(DIMENSIONS, BITS), dtype=np.uint32)[dimensions]
    digits = _direction_digits((count - 1).bit_length())[dimensions]
    used = digits.shape[1]
    matrices = generator.integers(2, size=(DIMENSIONS, BITS, BITS), dtype=np.uint32)[dimensions, :, :used]
    diagonal = np.uint32(1) << _PLACES[::-1][:used]  # each column of the lower triangle, as one binary number
    columns = (np.uint32(1) << _PLACES[::-1]) @ matrices & (diagonal - 1) | diagonal
    directions = np.bitwise_xor.reduce(columns[:, :, None] * digits, axis=1)
    points = (shifts << _PLACES).sum(1, dtype=np.uint32, keepdims=True)
    for direction in directions.T:  # in Gray code order, each doubling mirrors the points so far
        points = np.concatenate([points, points[:, ::-1] ^ direction[:, None]], axis=1)
    return (points[:, :count].T + 0.5) / 2**BITS


@functools.cache
def _direction_digits(doublings: int) -> np.ndarray:
    """Dimension × binary digit × doubling, up to the last digit that any has. A doubling's is its last point."""
    points = qmc.Sobol(DIMENSIONS, scramble=False, bits=BITS).random_base2(doublings)
    directions = (points[2 ** np.arange(1, doublings + 1) - 1].T * 2**BITS).astype(np.uint32)
    return directions[:, None] >> _PLACES[::-1, None][:doublings] & 1
