"""The search for the nearest root, on functions whose roots are known."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from equicea._core.rounding import ROUNDING
from equicea.decision.break_even.gain import Extent
from equicea.decision.break_even.search import Slope, nearest_root


def search(function, start, low=-np.inf, high=np.inf):
    def slope_at(x):
        gain, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
        return Slope(jnp.where(jnp.isfinite(gain), gain, jnp.nan), slope, ROUNDING * (1 + abs(gain)))

    extent = Extent(low, high, scale=1.0, share_total=0.0)
    return jax.tree.map(np.asarray, nearest_root(slope_at, jnp.asarray(start, float), extent, search_both_sides=True))


def test_the_nearest_root_of_a_cubic_within_a_range():
    random = np.random.default_rng(0)
    roots, start = random.uniform(-6, 6, (3, 2000)), random.uniform(-2, 3, 2000)
    found = search(lambda x: (x - roots[0]) * (x - roots[1]) * (x - roots[2]), start, low=-2, high=3)

    in_range = (roots >= -2) & (roots <= 3)
    nearest = np.where(in_range, abs(roots - start), np.inf).argmin(0)
    expected = np.where(in_range.any(0), np.choose(nearest, roots), np.nan)
    assert 0.1 < np.isnan(expected).mean() < 0.9
    np.testing.assert_allclose(found.value, expected, atol=1e-8)
    just_above = np.where(np.isnan(expected), start, expected + 1e-7)
    np.testing.assert_array_equal(found.above, np.sign((just_above - roots).prod(0)))
    on_both_sides = (in_range & (roots < start)).any(0) & (in_range & (roots > start)).any(0)
    np.testing.assert_array_equal(found.on_both_sides, on_both_sides)


# Each is a function, the start, the root, and the sign above it (or throughout).
HARD = {
    "just inside an edge": (lambda x: jnp.where(abs(x) < 7, x**9 - 6.999**9, jnp.nan), 1, 6.999, 1),
    "beside an edge, with a flat approach": (lambda x: jnp.sqrt(x) - 0.01, 9, 1e-4, 1),
    "none before an edge": (lambda x: jnp.sqrt(x) + 1, 9, np.nan, 1),
    "a pole is no root": (lambda x: 1 / (x - 0.3), 2, np.nan, 1),
    "an asymptote is no root": (lambda x: -jnp.exp(-x), 2, np.nan, -1),
    "far away": (lambda x: 3e9 - x, 1, 3e9, -1),
    "at the start": (lambda x: 2 - x, 2, 2, -1),
    "a hair from the start": (lambda x: x - 2 - 1e-11, 2, 2 + 1e-11, 1),
    "beyond a flat stretch": (lambda x: jnp.maximum(x, 40) - 50, 1, 50, 1),
    "a jump": (lambda x: jnp.where(x < 5, 1.0, -2.0) + 0 * x, 1, 5, -1),
    "no effect": (lambda x: 0 * x + 3, 1, np.nan, 1),
    "always a tie": (lambda x: 0 * x, 1, np.nan, 0),
    "undefined at the start": (lambda x: jnp.log(x), -1, np.nan, np.nan),
}


def test_hard_functions():
    functions, starts, roots, signs = zip(*HARD.values(), strict=True)
    found = search(lambda x: jnp.stack([function(x[row]) for row, function in enumerate(functions)]), starts)
    expected = dict(zip(HARD, roots, strict=True))
    assert dict(zip(HARD, found.value, strict=True)) == pytest.approx(expected, rel=1e-9, nan_ok=True)
    np.testing.assert_array_equal(found.above, signs)
    assert [name for name, is_jump in zip(HARD, found.is_jump, strict=True) if is_jump] == ["a jump"]
