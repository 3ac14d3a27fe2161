"""Finds where the Markov chains start: near the posterior's modes, in coordinates that make it roughly round there.

The modes are found by Fisher scoring from many random points. At each, the Laplace approximation gives axes in which
the posterior is close to a standard normal. Without those axes, data that are a million times as precise as a prior
would stall the sampler.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from equicea._core.runtime import compiled
from equicea.parameters.evidence.density import Numbers, Structure, potential, predict
from equicea.parameters.evidence.likelihoods import LIKELIHOODS

_CANDIDATES = 60
# The candidates' spread, in prior standard deviations. A wider one is tried if the data are impossible at all of them.
_SPREADS = (1.5, 4.0, 12.0)
_MOST_STEPS = 300
_TOLERANCE = 1e-3  # the search stops when no step is expected to lower the potential by this much
_NEGLIGIBLE_LOG_MASS = 12.0  # a mode with e^−12 of the best one's probability gets no chain


class Starts(NamedTuple):
    """Each chain's coordinates and first position. At a position, its normal scores are `mode + axes @ position`."""

    mode: Float[np.ndarray, "chain score"]
    axes: Float[np.ndarray, "chain score position"]
    position: Float[np.ndarray, "chain position"]
    potential: Float[np.ndarray, "chain"]  # at that position
    gradient: Float[np.ndarray, "chain position"]  # of the potential, with respect to the position


class _Laplace(NamedTuple):
    """The normal approximation to the posterior at each of some points."""

    potential: Float[np.ndarray, "point"]  # infinite where it or a derivative is not finite
    gradient: Float[np.ndarray, "point score"]
    axes: Float[np.ndarray, "point score position"]  # axes @ axes.T is the covariance
    log_volume: Float[np.ndarray, "point"]  # log |det axes|


def find_starts(structure: Structure, numbers: Numbers, chains: int, generator: np.random.Generator) -> Starts | None:
    """A start for each chain, drawn from the Laplace approximation at a mode. None if the data seem impossible.

    The chains are spread over all the modes that matter, so that R-hat shows when there are several.
    """
    for spread in _SPREADS:
        points = spread * generator.standard_normal((_CANDIDATES, structure.dimensions))
        points[0] = 0  # the centre of the priors is always a candidate
        at_points = _laplace(structure, numbers, points)
        if np.isfinite(at_points.potential).any():
            break
    else:
        return None
    _move_to_modes(structure, numbers, points, at_points)

    log_mass = at_points.log_volume - at_points.potential
    important = np.flatnonzero(log_mass >= log_mass.max() - _NEGLIGIBLE_LOG_MASS)
    distinct_first = important[_farthest_first(points[important])]
    chosen = np.resize(distinct_first, _CANDIDATES)  # repeated up to the same count, so that nothing compiles again
    mode = points[chosen]
    axes = at_points.axes[chosen]

    position = generator.standard_normal(mode.shape)
    at_start = _laplace(structure, numbers, mode + _in_scores(axes, position))
    # A chain whose random start is impossible starts at its mode.
    is_impossible = np.isinf(at_start.potential)
    position[is_impossible] = 0
    start_potential = np.where(is_impossible, at_points.potential[chosen], at_start.potential)
    start_gradient = np.where(is_impossible[:, None], at_points.gradient[chosen], at_start.gradient)

    starts = Starts(mode, axes, position, start_potential, _along_axes(axes, start_gradient))
    return Starts(*(field[:chains] for field in starts))


def _move_to_modes(
    structure: Structure, numbers: Numbers, points: Float[np.ndarray, "point score"], current: _Laplace
) -> None:
    """Move each point downhill to a mode by Fisher scoring, updating `points` and their `current` values in place.

    A full step is Newton's, with the Fisher information for the Hessian. A point whose step fails to lower the
    potential stays where it is, and tries a shorter step next time.
    """
    step_length = np.ones(len(points))
    for _ in range(_MOST_STEPS):
        downhill = -_along_axes(current.axes, current.gradient)
        expected_fall = step_length * (downhill**2).sum(axis=-1)
        if (expected_fall < _TOLERANCE).all():
            return
        proposed = points + step_length[:, None] * _in_scores(current.axes, downhill)
        at_proposed = _laplace(structure, numbers, proposed)
        is_better = at_proposed.potential < current.potential
        points[is_better] = proposed[is_better]
        for field, proposed_field in zip(current, at_proposed, strict=True):
            field[is_better] = proposed_field[is_better]
        step_length = np.where(is_better, np.minimum(2 * step_length, 1), step_length / 4)


def _in_scores(
    axes: Float[np.ndarray, "point score position"], move: Float[np.ndarray, "point position"]
) -> Float[np.ndarray, "point score"]:
    """A move along each point's axes, as a change in the scores: axes @ move."""
    return np.einsum("csp,cp->cs", axes, move)


def _along_axes(
    axes: Float[np.ndarray, "point score position"], gradient: Float[np.ndarray, "point score"]
) -> Float[np.ndarray, "point position"]:
    """A gradient with respect to the scores, as one with respect to each point's axes: axes.T @ gradient."""
    return np.einsum("csp,cs->cp", axes, gradient)


def _farthest_first(points: Float[np.ndarray, "point score"]) -> list[int]:
    """An order in which each point is the farthest from those before it, so that distinct modes come first."""
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    order = [0]
    while len(order) < len(points):
        distance_to_chosen = distances[order].min(axis=0)
        order.append(int(distance_to_chosen.argmax()))
    return order


def _laplace(structure: Structure, numbers: Numbers, points: Float[np.ndarray, "point score"]) -> _Laplace:
    """The normal approximation at each point, whose precision is the Fisher information I + JᵀJ.

    I is the prior's precision. J is the Jacobian of the predictions with respect to the scores, with each observation's
    row divided by its standard error.
    """
    value, gradient, predicted, jacobian = map(np.array, _derivatives(structure, numbers, points))
    with np.errstate(all="ignore"):
        for observation, name in enumerate(structure.likelihoods):
            error = LIKELIHOODS[name].standard_error(predicted[:, observation], numbers.size[observation])
            jacobian[:, observation] /= error[:, None]

    is_finite = np.isfinite(value) & np.isfinite(gradient).all(axis=-1) & np.isfinite(jacobian).all(axis=(1, 2))
    value[~is_finite] = np.inf
    gradient[~is_finite] = 0
    jacobian[~is_finite] = 0

    # Forming JᵀJ would round I away. The singular values of J stacked on I are the roots of the sum's eigenvalues.
    size = structure.dimensions
    identities = np.broadcast_to(np.eye(size), (len(points), size, size))
    stacked = np.concatenate([jacobian, identities], axis=1)
    _, singular_values, directions = np.linalg.svd(stacked, full_matrices=False)
    singular_values = singular_values.clip(min=1)  # only rounding could make the posterior wider than the prior
    axes = directions.swapaxes(1, 2) / singular_values[:, None]
    log_volume = -np.log(singular_values).sum(axis=-1)
    return _Laplace(value, gradient, axes, log_volume)


@compiled({}, static_argnums=0)
def _derivatives(
    structure: Structure, numbers: Numbers, points: Float[Array, "point score"]
) -> tuple[
    Float[Array, "point"],
    Float[Array, "point score"],
    Float[Array, "point observation"],
    Float[Array, "point observation score"],
]:
    """At each point: the potential, its gradient, the predictions and their Jacobian, from one forward-mode pass."""

    def potential_and_predictions(scores: Float[Array, "score"]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        value = potential(structure, numbers, scores)
        predicted = predict(structure, numbers, numbers.transform(scores, jnp))
        return (value, predicted), (value, predicted)  # `jacfwd` differentiates the first pair, and returns the second

    differentiate = jax.vmap(jax.jacfwd(potential_and_predictions, has_aux=True))
    (gradient, jacobian), (value, predicted) = differentiate(points)
    return value, gradient, predicted, jacobian
