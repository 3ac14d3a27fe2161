"""The posterior density over the inputs' independent normal scores.

In scores every prior is a standard normal, whatever its family, its correlations or its Dirichlet.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from equicea._core.chunks import by_row
from equicea._core.runtime import compiled
from equicea.parameters.evidence.likelihoods import LIKELIHOODS
from equicea.parameters.families import FAMILIES
from equicea.parameters.families.base import Family
from equicea.parameters.prior import Prior
from equicea.parameters.sampling import KNOTS, Transform, interpolate_quantiles

_CHUNK = 1000

# From its constants and the updated inputs, a number for each of its observations. It is compared by value.
Predictor = Callable[[Any, Array], Array]


@dataclass(frozen=True)
class Structure:
    """All that the compiled code depends on. It holds no data, so changing a count compiles nothing."""

    predictors: tuple[Predictor, ...]
    order: tuple[int, ...]  # each observation's position among the predictors' numbers
    likelihoods: tuple[str, ...]
    families: tuple[Family, ...]  # by input
    dimensions: int
    forward: bool  # the mode of differentiation: in reverse a model's `where` may give NaN, and `while_loop` fails


class Numbers(NamedTuple):
    constants: tuple[Any, ...]  # by predictor
    transform: Transform
    shapes: Float[np.ndarray, "input shape"]  # of the priors
    observed: Any  # by observation
    size: Any


def predict(structure: Structure, numbers: Numbers, inputs: Array) -> Array:
    """The number that each observation is about."""
    parts = [predictor(own, inputs) for predictor, own in zip(structure.predictors, numbers.constants, strict=True)]
    return jnp.concatenate(parts)[np.array(structure.order)]


def misfits(structure: Structure, numbers: Numbers, predicted: Array) -> Array:
    """Each observation's −log likelihood, less its least. Infinite where the prediction leaves the domain."""
    result = jnp.zeros(len(structure.likelihoods))
    for name in sorted(set(structure.likelihoods)):
        likelihood, own = LIKELIHOODS[name], np.flatnonzero(np.array(structure.likelihoods) == name)
        misfit = likelihood.misfit(predicted[own], numbers.observed[own], numbers.size[own])
        result = result.at[own].set(jnp.where(likelihood.domain.holds(predicted[own]), misfit, jnp.inf))
    return jnp.where(jnp.isnan(result), jnp.inf, result)


def potential(structure: Structure, numbers: Numbers, scores: Array) -> Array:
    """−log posterior density, up to a constant."""
    predicted = predict(structure, numbers, numbers.transform(scores, jnp))
    of_prior = scores @ scores / 2 - _beyond_the_tables(structure, numbers, scores)
    return of_prior + misfits(structure, numbers, predicted).sum()


def own_scores(transform: Transform, scores: Any) -> Any:
    """(..., input): where each input lies in its prior, in standard deviations of a normal."""
    return (scores if transform.mixing is None else scores @ transform.mixing)[..., transform.stream]


def padded_shapes(priors: Sequence[Prior]) -> Float[np.ndarray, "input shape"]:
    """The priors' SciPy shapes as one array, with zeros after those of a family that has fewer."""
    most = max(family.scipy.numargs for family in FAMILIES.values())
    return np.array([np.pad(np.array(prior.shapes, dtype=float), (0, most - len(prior.shapes))) for prior in priors])


def _beyond_the_tables(structure: Structure, numbers: Numbers, scores: Array) -> Array:
    """Strong data can push an input past its last quantile, where the table goes on as a line.

    This is the log of the prior's true density over the one that the line implies, and 0 within the table.
    """
    transform = numbers.transform
    own = own_scores(transform, scores)
    edge = jnp.clip(own, KNOTS[0], KNOTS[-1])
    both = jnp.stack([own, edge])
    linked = interpolate_quantiles(transform.quantiles, both, jnp)
    # A scenario can put several inputs on one stream, whose density must count once.
    sharing = (transform.stream[:, None] == transform.stream).sum(-1)
    total = jnp.zeros(())
    for family in dict.fromkeys(structure.families):
        inputs = np.flatnonzero([each == family for each in structure.families])
        shapes = numbers.shapes[inputs, : family.scipy.numargs].T
        log_density = family.tail_log_density(linked[:, inputs], *shapes)
        if log_density is not None:
            at_score, at_edge = log_density + both[:, inputs] ** 2 / 2
            is_beyond = (own != edge)[inputs]
            total += jnp.where(is_beyond, (at_score - at_edge) / sharing[inputs], 0.0).sum()
    return total


def at_inputs(structure: Structure, numbers: Numbers, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`predict` and `misfits` for inputs with any leading axes."""
    rows = by_row(partial(_at_inputs, structure, numbers), inputs.reshape(-1, inputs.shape[-1]), _CHUNK)
    return jax.tree.map(lambda x: x.reshape(*inputs.shape[:-1], -1), rows)


@compiled({}, static_argnums=0)
def _at_inputs(structure: Structure, numbers: Numbers, inputs: Array) -> tuple[Array, Array]:
    predicted = jax.vmap(partial(predict, structure, numbers))(inputs)
    return predicted, jax.vmap(partial(misfits, structure, numbers))(predicted)
