"""The quantities of the thresholds table, and the derivatives of those that are roots."""

from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from equicea._core.arrays import namespace
from equicea.decision.crossovers.contrast import Contrast
from equicea.decision.crossovers.gain import ede_gain
from equicea.decision.crossovers.search import Crossover, ratio_crossover
from equicea.equations.stable import EitherArray

BY_THRESHOLD = ("threshold_crossover", "threshold_limit", "band_low", "band_high")
QUANTITIES = ("icer", "ede_gain", "aversion_crossover", "implied_weight", *BY_THRESHOLD)
Roots = Mapping[str, Crossover]  # what the solver finds, by the quantity's name

_LARGEST_EXPONENT = 709  # beyond it, exp overflows


def quantities(
    contrast: Contrast, threshold: EitherArray, aversion: EitherArray, index: str, roots: Roots | None
) -> dict[str, Crossover]:
    """Each quantity by name, from the contrast and the roots that were found for it. NumPy or JAX.

    `roots` is None where there is no inequality to weigh. An open end of the band is 0 or infinite.
    """
    icer = ratio_crossover(contrast.total_cost, contrast.total_effect)
    if roots is None:
        return {"icer": icer, "threshold_crossover": ratio_crossover(contrast.total_cost_borne, contrast.total_health)}
    if namespace(*contrast, threshold, aversion) is not np:
        roots = _with_derivatives(contrast, threshold, aversion, index, roots)
    gain = contrast.rounded(contrast.ede_gain(1 / threshold, aversion, index), 1 / threshold)
    weight = _implied_weight(contrast, roots["aversion_crossover"], index)
    found = {"icer": icer, "ede_gain": icer._replace(value=gain), "implied_weight": weight, **roots}
    return {name: found[name] for name in QUANTITIES if name in found}


def value_of(name: str, crossover: Crossover) -> EitherArray:
    """The quantity's value as it is reported: NaN where it does not exist, as at an open end of the band."""
    value, xp = crossover.value, namespace(crossover.value)
    return xp.where((value > 0) & (value < xp.inf), value, xp.nan) if name in BY_THRESHOLD else value


def _implied_weight(contrast: Contrast, crossover: Crossover, index: str) -> Crossover:
    """How many times a year of health counts for the worst-off group over the best-off, at the crossover aversion."""
    xp = namespace(contrast.baseline, crossover.value)
    highest, lowest = contrast.baseline.max(0), contrast.baseline.min(0)
    spread = xp.log(highest / lowest) if index == "atkinson" else highest - lowest
    exists = ~xp.isnan(crossover.value)
    exponent = xp.where(exists, crossover.value, 0.0) * spread
    weight = xp.where(exponent < _LARGEST_EXPONENT, xp.exp(xp.minimum(exponent, _LARGEST_EXPONENT)), xp.inf)
    return crossover._replace(value=xp.where(exists, weight, xp.nan))


def _with_derivatives(contrast: Contrast, threshold: Array, aversion: Array, index: str, roots: Roots) -> Roots:
    """The same roots, which JAX can differentiate by the contrast, the threshold and the aversion.

    An end of the band moves as the crossover at its own aversion does, since it is an extreme over aversions.
    """
    names = (*BY_THRESHOLD, "aversion_crossover")
    stated = jnp.broadcast_to(aversion, roots["threshold_crossover"].value.shape)
    aversions = jnp.stack([stated if name == "threshold_crossover" else roots[name].aversion for name in BY_THRESHOLD])

    def gains(values: Array) -> Array:
        """Each quantity's gain at its own root: the four thresholds, then the aversion."""
        inverse_thresholds = 1 / values.at[-1].set(threshold)
        at = inverse_thresholds, jnp.concatenate([aversions, values[-1:]])
        gain, _ = jax.vmap(lambda inverse_threshold, aversion: ede_gain(contrast, inverse_threshold, aversion, index))(
            *at
        )
        return jnp.where(
            jnp.isnan(gain), contrast.net_health(inverse_thresholds), gain
        )  # at aversion 0, past the EDE's end

    found = jnp.stack([roots[name].value for name in names])
    moving = implicit_root(gains, found, exists=(found > 0) & (found < jnp.inf), stand_in=1.0)
    return {name: roots[name]._replace(value=value) for name, value in zip(names, moving, strict=True)}


def implicit_root(function: Callable[[Array], Array], root: Array, exists: Array, stand_in: Array | float) -> Array:
    """The root, with the derivative that keeps the function at 0 (the implicit function theorem).

    Where there is no root, a harmless stand-in keeps NaN out of every gradient.
    """
    moving = lax.custom_root(
        lambda x: jnp.where(exists, function(x), x),
        jnp.where(exists, root, stand_in),
        solve=lambda _, solved: solved,
        tangent_solve=lambda linear, change: change / linear(jnp.ones_like(change)),
    )
    return jnp.where(exists, moving, root)
