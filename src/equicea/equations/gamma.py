"""The Gamma distribution at scale 1, in JAX: its distribution function, its quantiles, and its shape for a Gini.

JAX's own functions take many times as long to run and to compile. Throughout, k is the shape.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float
from scipy import optimize

from equicea.equations.blocks import in_blocks
from equicea.equations.elementary import polynomial
from equicea.equations.stable import log

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)  # by odd powers of 1 / x
_TERMS_PER_STEP = 8
_MOST_STEPS = 20_000  # enough for a shape of 10⁷, which is a Gini of 0.0002
_MOST_ITERATIONS = 60
_NEWTON_STEPS = 6


def log_gamma(x: Array) -> Array:
    """log Γ(x) for positive x: Stirling's series at x + 8, brought back by Γ(x + 1) = x Γ(x)."""
    far = x + 8
    over_far = 1 / far
    leading_terms = (far - 0.5) * log(far) - far + math.log(2 * math.pi) / 2
    log_gamma_far = leading_terms + over_far * polynomial(_STIRLING, over_far**2)
    rising_factorial = math.prod((x + n for n in range(1, 8)), start=x)  # Γ(x + 8) / Γ(x)
    return log_gamma_far - log(rising_factorial)


@in_blocks
def distribution_function(shape: Array, x: Array) -> Array:
    """P(X ≤ x), by the power series P(k, x) = xᵏ e⁻ˣ / Γ(k + 1) · Σ xⁿ / ((k + 1) ⋯ (k + n)). It is 0 where x ≤ 0."""
    top = _top_of_range(shape)
    safe_x = jnp.where(x <= 0, 1.0, jnp.minimum(x, top))
    rank = jnp.exp(shape * log(safe_x) - safe_x - log_gamma(shape + 1)) * _series(shape, safe_x)
    return jnp.where(x <= 0, 0.0, jnp.where(x >= top, 1.0, jnp.minimum(rank, 1.0)))


class _Search(NamedTuple):
    """The state of the search for a quantile."""

    iterations: Array
    log_x: Array
    last_step: Array


@in_blocks
def quantile(shape: Array, rank: Array) -> Array:
    """The x at which P(k, x) = rank, by Halley's method on log P as a function of log x.

    Rank 1 gives a finite number in place of infinity, so that gradients stay finite.
    """
    safe_rank = jnp.where((rank <= 0) | (rank >= 1), 0.5, rank)
    target = log(safe_rank) + log_gamma(shape + 1)  # for k log x − x + log(series)

    def is_unsettled(step: Array) -> Array:
        return step**2 * (shape + 1) > 1e-12  # the error left is about the step cubed

    def halley_step(search: _Search) -> _Search:
        """The search after one step of Halley's method on log x. Entries that have settled stay where they are."""
        x = jnp.minimum(jnp.exp(search.log_x), _top_of_range(shape))
        series = _series(shape, x)
        residual = shape * search.log_x - x + log(series) - target
        newton = residual * series / shape  # the slope of log P is k / series
        curvature_over_slope = shape - x - shape / series
        halley = newton / jnp.clip(1 - newton * curvature_over_slope / 2, 0.5, 2)
        step = jnp.where(is_unsettled(search.last_step), halley, 0.0)
        return _Search(search.iterations + 1, search.log_x - step, step)

    def is_unfinished(search: _Search) -> Array:
        return (search.iterations < _MOST_ITERATIONS) & is_unsettled(search.last_step).any()

    # Start at the larger of a lower bound, from P ≤ xᵏ / Γ(k + 1), and the Wilson–Hilferty approximation.
    normal_score = 4.91 * (jnp.exp(0.14 * log(safe_rank)) - jnp.exp(0.14 * log(1 - safe_rank)))  # Tukey's formula
    cube_root = jnp.maximum(1 - 1 / (9 * shape) + normal_score / (3 * jnp.sqrt(shape)), 1e-100)
    start = lax.stop_gradient(jnp.maximum(target / shape, log(shape) + 3 * log(cube_root)))
    found = lax.while_loop(is_unfinished, halley_step, _Search(jnp.zeros((), int), start, jnp.ones_like(start)))
    return jnp.where(rank <= 0, 0.0, jnp.exp(found.log_x))


@in_blocks
def shape_for_gini(gini: Array) -> Array:
    """The shape at which the distribution has this Gini coefficient, by Newton's method."""
    residual, start = _gini_equation(gini)

    def newton_step(_: Array, shape: Array) -> Array:
        value, slope = jax.jvp(residual, (shape,), (jnp.ones_like(shape),))
        return shape - value / slope

    return lax.fori_loop(0, _NEWTON_STEPS, newton_step, start)


@np.vectorize
def shape_for_gini_in_numpy(gini: Float[np.ndarray, "..."]) -> float:
    """The same root by Brent's method, which needs no derivative and compiles nothing."""
    residual, start = _gini_equation(gini)
    return float(optimize.brentq(residual, start / 2, start + 1))


def _gini_equation(gini: Array | np.ndarray) -> tuple[Callable[[Array], Array], Array | np.ndarray]:
    """A function of k that is 0 where Gini = Γ(k + ½) / (√π Γ(k + 1)), and a first guess at its root.

    The function is convex, and the guess lies a little below the root, so Newton's steps rise steadily to it.
    """
    target = log(gini * math.sqrt(math.pi))

    def residual(shape: Array) -> Array:
        return log_gamma(shape + 0.5) - log_gamma(shape + 1) - target

    return residual, (1 / gini**2 - 1) / math.pi


def _top_of_range(shape: Array) -> Array:
    """Less than 1e-17 of the distribution lies above this."""
    return lax.stop_gradient(shape + 9 * jnp.sqrt(shape) + 40)


def _series(shape: Array, x: Array) -> Array:
    """Σ xⁿ / ((k + 1) ⋯ (k + n)) over n from 0, by Horner's rule from the last term back. NaN if it needs too many.

    Within a step the sum is kept as a fraction, so that several terms share one slow division.
    """
    terms_needed = jnp.maximum(x - shape, 0) + 9 * jnp.sqrt(x) + 12
    steps_needed = lax.stop_gradient(jnp.ceil(terms_needed / _TERMS_PER_STEP))
    is_feasible = steps_needed <= _MOST_STEPS

    def add_terms(state: tuple[Array, Array]) -> tuple[Array, Array]:
        """The state after several more terms of the series, by Horner's rule with a single division."""
        step, total = state  # steps count down to 1
        numerator, denominator = total, jnp.ones_like(total)
        for back in range(_TERMS_PER_STEP):
            n = step * _TERMS_PER_STEP - back
            denominator *= shape + n
            numerator = denominator + x * numerator  # total becomes 1 + total · x / (k + n)
        return step - 1, jnp.where(step <= steps_needed, numerator / denominator, total)

    first_step = jnp.where(is_feasible, steps_needed, 0).max()
    last_term = jnp.where(is_feasible, 1.0, jnp.nan)
    _, total = lax.while_loop(lambda state: state[0] > 0, add_terms, (first_step, last_term))
    return total
