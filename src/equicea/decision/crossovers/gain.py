"""The function whose roots are the crossovers: the policy's gain in equally distributed equivalent (EDE) health.

This is `equations.welfare.ede_change` without its branches, so that it is quick to compile and to run. A test holds
the two together.
"""

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float

from equicea.decision.crossovers.contrast import Contrast
from equicea.decision.crossovers.newton import ByRow
from equicea.equations.elementary import expm1, log, log1p

ByGroup = Float[Array, "group row"]

_LEAST_RATE = 1e-9  # the formula divides by the rate, though it is smooth through 0
_LIMIT_AVERSION = 1e13  # stands in for infinity, and gives the slopes of the worst-off group


def ede_gain(
    contrast: Contrast,
    inverse_threshold: ByRow,
    aversion: ByRow,
    index: str,
    among_all: Bool[Array, " row"] | bool = False,
) -> tuple[ByRow, ByRow]:
    """The gain in EDE health for the whole population, and the share of the social weight on the touched groups.

    `inverse_threshold` is 1 / threshold. A group is "touched" if the choice changes its health or the cost it bears.
    An infinite aversion gives the gain of the worst-off group.

    Untouched groups cannot change the gain's sign, but at a high aversion they may take nearly all the weight, and the
    gain then vanishes. There are two remedies. By default they are left out: the gain keeps its sign and its roots, the
    touched groups have all the weight, and the share is 1. A mean over draws needs each draw's true gain, so with
    `among_all` they stay in, and the caller divides the mean gain by the mean share to keep it from vanishing.
    """
    is_touched = ~contrast.untouched
    people = jnp.where(is_touched | among_all | ~is_touched.any(0), contrast.population, 0.0)
    health, step = contrast.at(inverse_threshold)
    # Kolm's EDE is an exponential mean of health, and Atkinson's is one of its logarithm.
    if index == "kolm":
        _, gain, weights = _exponential_mean(health, step, people, -aversion)
    else:
        is_alive = (health > 0) & (health + step > 0)
        health, step = jnp.where(is_alive, health, 1.0), jnp.where(is_alive, step, 0.0)
        log_ede, growth, weights = _exponential_mean(log(health), log1p(step / health), people, 1 - aversion)
        gain = jnp.where(is_alive.all(0), jnp.exp(log_ede) * expm1(growth), jnp.nan)
    touched_share = jnp.where(is_touched, weights, 0.0).sum(0)
    has_untouched_groups = among_all & ~is_touched.all(0)
    return contrast.population.sum(0) * gain, jnp.where(has_untouched_groups, touched_share, 1.0)


def _exponential_mean(x: ByGroup, rise: ByGroup, people: ByGroup, rate: ByRow) -> tuple[ByRow, ByRow, ByGroup]:
    """log(mean of exp(rate · x)) / rate; how far it moves when x rises; and each group's weight in that.

    The sums before and after are each taken relative to their lowest group, so that neither overflows. Their
    difference comes from `expm1`, which keeps the digits of a tiny rise.
    """
    is_limit = jnp.isinf(rate)
    rate = jnp.maximum(rate, -_LIMIT_AVERSION) + jnp.where(abs(rate) < _LEAST_RATE, 2 * _LEAST_RATE, 0.0)
    # Each barrier keeps XLA from working out costly arrays again in every sum that reads them.
    x, rise, people = lax.optimization_barrier((x, rise, people))
    has_people = people > 0
    lowest = lax.stop_gradient(jnp.where(has_people, x, jnp.inf).min(0))
    gap = jnp.where(has_people, x - lowest, 0.0)
    rise_of_lowest = lax.stop_gradient(jnp.where(has_people, gap + rise, jnp.inf).min(0))

    growth = jnp.where(has_people, rate * (rise - rise_of_lowest), 0.0)  # of each group's term, as a logarithm
    grows = growth > 0
    larger_term = people * jnp.exp(rate * jnp.where(grows, gap + rise - rise_of_lowest, gap))
    shortfall = expm1(jnp.where(grows, -growth, growth))  # of the smaller term from the larger, as a share
    larger_term, shortfall = lax.optimization_barrier((larger_term, shortfall))
    before = (larger_term * jnp.where(grows, 1 + shortfall, 1.0)).sum(0)
    change = (larger_term * jnp.where(grows, -shortfall, shortfall)).sum(0)
    before, change = lax.optimization_barrier((before, change))

    mean = lowest + log(before / people.sum(0)) / rate
    rest_of_move = log1p(change / before) / rate
    rest_of_move -= jnp.where(is_limit, lax.stop_gradient(rest_of_move), 0.0)  # in the limit, only its slope is left
    return *lax.optimization_barrier((mean, rise_of_lowest + rest_of_move)), larger_term / before
