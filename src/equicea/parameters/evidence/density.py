"""The posterior density that the sampler explores, as a function of independent normal scores.

The sampler's `Transform` turns such scores into inputs. So in scores every prior is a standard normal, whatever its
family, its correlations or its Dirichlet, and

    −log posterior(z) = z·z / 2 − Σ log likelihood(observation | inputs(z)) + a constant.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, PyTree

from equicea._core.chunks import by_row
from equicea._core.runtime import compiled
from equicea.parameters.evidence.likelihoods import LIKELIHOODS
from equicea.parameters.families import FAMILIES
from equicea.parameters.families.base import Family
from equicea.parameters.prior import Prior
from equicea.parameters.sampling import KNOTS, Scores, Transform, interpolate_quantiles

_CHUNK = 1000

# (its constants, the updated inputs) → the true value that each of its observations measures.
# Equal predictors must compare as equal, or each would be compiled again.
Predictor = Callable[[PyTree, Array], Array]


@dataclass(frozen=True)
class Structure:
    """All that the compiled code depends on. It holds no data, so changing a count compiles nothing."""

    predictors: tuple[Predictor, ...]
    order: tuple[int, ...]  # each observation's position among the predictors' joined results
    likelihoods: tuple[str, ...]  # by observation
    families: tuple[Family, ...]  # by input
    dimensions: int  # the number of normal scores
    forward_mode: bool  # of differentiation: in reverse mode a model's `where` may give NaN, and `while_loop` fails


class Numbers(NamedTuple):
    """The data and the priors, which are passed to the compiled code as arguments."""

    constants: tuple[PyTree, ...]  # by predictor
    transform: Transform
    shapes: Float[np.ndarray, "input shape"]  # the priors' shape parameters
    observed: Float[np.ndarray, "observation"]  # the events or the estimate
    size: Float[np.ndarray, "observation"]  # the trials, the exposure or the standard error


def predict(structure: Structure, numbers: Numbers, inputs: Float[Array, "input"]) -> Float[Array, "observation"]:
    """The true value that each observation measures, given these values of the updated inputs."""
    parts = [
        predictor(constants, inputs)
        for predictor, constants in zip(structure.predictors, numbers.constants, strict=True)
    ]
    return jnp.concatenate(parts)[np.array(structure.order)]


def half_deviances(
    structure: Structure, numbers: Numbers, predicted: Float[Array, "observation"]
) -> Float[Array, "observation"]:
    """Each observation's −log likelihood, less that of a perfect fit.

    It is infinite where the prediction is NaN or impossible for the likelihood, such as a probability above 1.
    """
    result = jnp.zeros(len(structure.likelihoods))
    for name in sorted(set(structure.likelihoods)):
        likelihood = LIKELIHOODS[name]
        positions = np.flatnonzero(np.array(structure.likelihoods) == name)
        values = likelihood.half_deviance(predicted[positions], numbers.observed[positions], numbers.size[positions])
        is_possible = likelihood.domain.holds(predicted[positions])
        result = result.at[positions].set(jnp.where(is_possible, values, jnp.inf))
    return jnp.where(jnp.isnan(result), jnp.inf, result)


def potential(structure: Structure, numbers: Numbers, scores: Float[Array, "score"]) -> Float[Array, ""]:
    """−log posterior density, up to a constant: the potential energy of Hamiltonian Monte Carlo."""
    inputs = numbers.transform(scores, jnp)
    predicted = predict(structure, numbers, inputs)
    from_prior = scores @ scores / 2 - _tail_correction(structure, numbers, scores)
    from_data = half_deviances(structure, numbers, predicted).sum()
    return from_prior + from_data


def marginal_scores(transform: Transform, scores: Scores) -> Scores:
    """Independent scores (..., score) → each input's own normal score (..., input): where it lies in its prior."""
    correlated = scores if transform.mixing is None else scores @ transform.mixing
    return correlated[..., transform.stream]


def padded_shapes(priors: Sequence[Prior]) -> Float[np.ndarray, "input shape"]:
    """The priors' SciPy shape parameters as one array, with zeros after those of a family that has fewer."""
    width = max(family.scipy.numargs for family in FAMILIES.values())
    shapes = np.zeros((len(priors), width))
    for row, prior in enumerate(priors):
        shapes[row, : len(prior.shapes)] = prior.shapes
    return shapes


def _tail_correction(structure: Structure, numbers: Numbers, scores: Float[Array, "score"]) -> Float[Array, ""]:
    """What to add to the log prior density where an input lies beyond its table of quantiles; 0 within the tables.

    Strong data can push an input's score z past the last knot. The table goes on there as a straight line, which
    implies the wrong tail. With f the prior's true density on the table's scale, the log of true over implied density
    is log f + z² / 2, up to a constant that makes it 0 at the last knot.
    """
    transform = numbers.transform
    own_scores = marginal_scores(transform, scores)
    nearest_in_table = jnp.clip(own_scores, KNOTS[0], KNOTS[-1])
    is_beyond = own_scores != nearest_in_table
    both_scores = jnp.stack([own_scores, nearest_in_table])
    both_values = interpolate_quantiles(transform.quantiles, both_scores, jnp)
    # A scenario can give several inputs the same score, whose density must count only once.
    inputs_per_score = (transform.stream[:, None] == transform.stream).sum(-1)

    total = jnp.zeros(())
    for family in dict.fromkeys(structure.families):
        inputs = np.flatnonzero([each == family for each in structure.families])
        shapes = numbers.shapes[inputs, : family.scipy.numargs].T
        log_density = family.tail_log_density(both_values[:, inputs], *shapes)
        if log_density is not None:
            at_own_score, at_last_knot = log_density + both_scores[:, inputs] ** 2 / 2
            correction = (at_own_score - at_last_knot) / inputs_per_score[inputs]
            total += jnp.where(is_beyond[inputs], correction, 0.0).sum()
    return total


def predictions_and_half_deviances(
    structure: Structure, numbers: Numbers, inputs: Float[np.ndarray, "*draws input"]
) -> tuple[Float[np.ndarray, "*draws observation"], Float[np.ndarray, "*draws observation"]]:
    """`predict` and `half_deviances` in many draws, which may lie along several axes."""
    *draw_shape, input_count = inputs.shape
    rows = inputs.reshape(-1, input_count)
    predicted, deviances = by_row(partial(_predict_rows, structure, numbers), rows, _CHUNK)
    return predicted.reshape(*draw_shape, -1), deviances.reshape(*draw_shape, -1)


@compiled({}, static_argnums=0)
def _predict_rows(
    structure: Structure, numbers: Numbers, inputs: Float[Array, "row input"]
) -> tuple[Float[Array, "row observation"], Float[Array, "row observation"]]:
    """`predict` and `half_deviances` for one chunk of rows."""
    predicted = jax.vmap(partial(predict, structure, numbers))(inputs)
    deviances = jax.vmap(partial(half_deviances, structure, numbers))(predicted)
    return predicted, deviances
