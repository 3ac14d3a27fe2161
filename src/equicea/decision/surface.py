"""Each policy's probability of being best, and its expected loss, over a grid of thresholds and aversions.

The policies are ranked in every draw at every point of the grid, which is the costliest table of a run. Two things make
it quick:

- The EDE gain is a smooth function of 1 / threshold. So it is computed at a few Chebyshev nodes only, enough to leave
  an error below rounding, and interpolated from them to the thresholds.
- The draw is the last axis of the large arrays, and the draws are taken in chunks that fit in the processor's cache.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from numpy.polynomial import chebyshev
from scipy.linalg import block_diag

from equicea._core.chunks import FITS_IN_CACHE, in_chunks, rows_per_chunk
from equicea._core.rounding import ROUNDING
from equicea.decision.welfare import Increments, ede_gain, net_benefit, tie

_FEWEST_DRAWS = 16  # in a chunk; NumPy is slow on shorter rows
# The most that the ends of one interpolated stretch may differ, as a ratio. Interpolation spreads the rounding error of
# the largest gain over the whole stretch.
_WIDEST_STRETCH = 100

# From a chunk of draws: the benefits in money, for each aversion in turn.
_Benefits = Callable[[Increments], Iterator[Float[np.ndarray, "threshold policy draw"]]]
# From some values of 1 / threshold: how far beyond them the EDE gain is sure to stay smooth.
_SmoothRadius = Callable[[Float[np.ndarray, "threshold"]], float]


class Surface(NamedTuple):
    """Means over draws. They are NaN where the EDE is undefined in any draw."""

    probability: Float[np.ndarray, "threshold aversion policy"]  # of being best, with ties split equally
    # Against each draw's best policy, in money. It is exactly equal for the policies that tie for the least.
    loss: Float[np.ndarray, "threshold aversion policy"]


class _Interpolation(NamedTuple):
    """For a smooth function f, `weights @ f(nodes)` is f at the wanted points."""

    nodes: Float[np.ndarray, "node"]
    weights: Float[np.ndarray, "wanted node"]


def surface(
    increments: Increments,
    thresholds: Float[np.ndarray, "threshold"],
    aversions: Float[np.ndarray, "aversion"],
    index: str,
) -> Surface:
    """Ranks the policies in every draw, at each threshold and aversion. The thresholds must be in rising order."""
    thresholds = np.asarray(thresholds, dtype=float)
    aversions = np.asarray(aversions, dtype=float)
    _, policies, groups = increments.gain.shape
    means = np.full((2, len(thresholds), len(aversions), policies), np.nan)  # the probability, and the loss

    is_neutral = aversions == 0
    if is_neutral.any():
        benefits = partial(_net_benefits, thresholds)
        means[:, :, is_neutral] = _probability_and_loss(increments, thresholds, benefits, numbers_per_policy=0)
    if not is_neutral.all():
        has_ede, smooth_radius = _where_ede_is_defined(increments, thresholds, aversions.max(), index)
        if has_ede.any():
            # The gain is smooth in 1 / threshold, so it is worked out at a few nodes and interpolated between them.
            usable = thresholds[has_ede]
            nodes, weights = _interpolation(1 / usable, smooth_radius)
            to_money = usable[:, None] * weights
            benefits = partial(_ede_benefits, 1 / nodes, to_money, aversions[~is_neutral], index)
            found = _probability_and_loss(increments, usable, benefits, numbers_per_policy=len(nodes) * groups)
            means[:, has_ede[:, None] & ~is_neutral] = found.reshape(2, -1, policies)

    # Losses that differ from the least by rounding alone are made equal to it, so that those policies tie.
    probability, loss = means
    mean_increments = Increments(*(field.mean() for field in increments))
    tolerance = tie(mean_increments, thresholds)[:, None, None]
    least = loss.min(-1, keepdims=True)
    return Surface(probability, np.where(loss <= least + tolerance, least, loss))


def _net_benefits(
    thresholds: Float[np.ndarray, "threshold"], chunk: Increments
) -> Iterator[Float[np.ndarray, "threshold policy draw"]]:
    """Net monetary benefit, which ranks the policies at aversion 0."""
    gain = chunk.gain.sum(-1).T.copy()  # policy × draw, copied so that the draws lie together in memory
    cost_borne = chunk.cost_borne.sum(-1).T.copy()
    as_one_group = chunk._replace(gain=gain[..., None], cost_borne=cost_borne[..., None])
    yield net_benefit(as_one_group, thresholds[:, None, None])


def _ede_benefits(
    node_thresholds: Float[np.ndarray, "node"],
    to_money: Float[np.ndarray, "threshold node"],
    aversions: Float[np.ndarray, "aversion"],
    index: str,
    chunk: Increments,
) -> Iterator[Float[np.ndarray, "threshold policy draw"]]:
    """Threshold × EDE gain, for each aversion in turn.

    The EDE gain is computed at the `node_thresholds`. `to_money` interpolates it to each threshold, and multiplies it
    by that threshold.
    """
    draws, policies, groups = chunk.gain.shape
    nodes = len(node_thresholds)

    # A policy that changes nothing, such as the status quo, gains 0 and needs no work. The others become an axis
    # ahead of the draw: policy × draw × 1 × group.
    is_active = chunk.gain.any((0, 2)) | chunk.cost_borne.any((0, 2))
    active = chunk._replace(
        gain=chunk.gain[:, is_active].swapaxes(0, 1)[:, :, None],
        cost_borne=chunk.cost_borne[:, is_active].swapaxes(0, 1)[:, :, None],
    )

    # Aversions that are taken together share their logarithms, which is worth some room beyond the cache.
    at_once = rows_per_chunk(nodes * policies * draws * groups, room=4 * FITS_IN_CACHE)
    for start in range(0, len(aversions), at_once):
        some_aversions = aversions[start : start + at_once]
        gains = np.zeros((len(some_aversions), nodes, policies, draws))
        if is_active.any():
            threshold = node_thresholds.reshape(-1, 1, 1, 1, 1)  # ahead of policy × draw × 1 × group
            aversion = some_aversions.reshape(-1, 1, 1, 1, 1)  # ahead of node × policy × draw × 1
            gains[:, :, is_active] = ede_gain(active, threshold, aversion, index)[..., 0]
        for at_nodes in gains:
            at_thresholds = to_money @ at_nodes.reshape(nodes, -1)
            yield at_thresholds.reshape(-1, policies, draws)


def _probability_and_loss(
    increments: Increments, thresholds: Float[np.ndarray, "threshold"], benefits: _Benefits, numbers_per_policy: int
) -> Float[np.ndarray, "2 threshold aversion policy"]:
    """The probability of being best and the expected loss, added up over chunks of draws.

    `numbers_per_policy` is about how many numbers `benefits` works on for one policy in one draw.
    """
    draws, policies, _ = increments.gain.shape

    def sums(padded: Increments, is_real: Float[np.ndarray, "draw"]) -> np.ndarray:
        real_draws = int(is_real.sum())
        chunk = Increments(*(field[:real_draws] for field in padded))
        tolerance = tie(chunk, thresholds[:, None, None])
        by_aversion = [_wins_and_losses(benefit, tolerance) for benefit in benefits(chunk)]
        return np.stack(by_aversion, axis=2)

    fitting = rows_per_chunk(policies * max(numbers_per_policy, len(thresholds)))
    chunk_size = min(draws, max(_FEWEST_DRAWS, fitting))
    return sum(in_chunks(sums, increments, chunk_size)) / draws  # type: ignore[return-value]


def _wins_and_losses(
    benefit: Float[np.ndarray, "threshold policy draw"], tolerance: Float[np.ndarray, "threshold 1 draw"]
) -> Float[np.ndarray, "2 threshold policy"]:
    """The number of draws that each policy wins, and its total loss against the winners. Overwrites `benefit`.

    Policies within `tolerance` of the best share the win, and lose nothing.
    """
    draws = benefit.shape[-1]
    loss = np.subtract(benefit.max(1, keepdims=True), benefit, out=benefit)
    is_best = loss <= tolerance
    wins = np.bitwise_count(np.packbits(is_best, axis=-1)).sum(-1, dtype=float)  # a quick is_best.sum(-1)

    has_ties = wins.sum(1) != draws  # for each threshold
    if has_ties.any():
        winners = is_best[has_ties].sum(1, keepdims=True).clip(1)
        wins[has_ties] = (is_best[has_ties] / winners).sum(-1)
        loss[has_ties] *= ~is_best[has_ties]

    total_loss = np.einsum("tpd->tp", loss)  # a quick loss.sum(-1)
    return np.where(np.isnan(total_loss), np.nan, [wins, total_loss])


@np.errstate(divide="ignore", invalid="ignore")
def _where_ede_is_defined(
    increments: Increments, thresholds: Float[np.ndarray, "threshold"], largest_aversion: float, index: str
) -> tuple[Bool[np.ndarray, "threshold"], _SmoothRadius]:
    """The thresholds at which every draw has an EDE, and how smooth the EDE gain is there."""
    population = increments.population[:, None]
    if index == "kolm":
        # It is always defined. It bends where aversion × a person's opportunity cost changes by about 1.
        largest_cost_per_person = abs(increments.cost_borne / population).max()
        radius = 2 / (largest_aversion * largest_cost_per_person)
        return thresholds > 0, lambda _: radius

    # Atkinson's EDE needs every group to keep some health. That runs out where 1 / threshold is health / cost, which is
    # an upper limit for a cost and a lower limit for a saving.
    total_health = increments.baseline[:, None] * population + increments.gain
    limits = total_health / increments.cost_borne
    is_saving = np.signbit(increments.cost_borne)
    upper = limits.min(where=~is_saving, initial=np.inf)
    lower = limits.max(where=is_saving, initial=-np.inf)
    has_ede = (thresholds > 0) & (lower < 1 / thresholds) & (1 / thresholds < upper)

    def smooth_radius(inverses: Float[np.ndarray, "threshold"]) -> float:
        distance_to_limit = min(upper - inverses.max(), inverses.min() - lower)
        return distance_to_limit * 2 / max(largest_aversion, 4)  # a higher aversion bends the EDE further from a limit

    return has_ede, smooth_radius


def _interpolation(inverses: Float[np.ndarray, "threshold"], smooth_radius: _SmoothRadius) -> _Interpolation:
    """The interpolation to these falling values of 1 / threshold that takes the fewest nodes.

    The choices are none at all, one polynomial for the whole stretch, or the best for each half of it.
    """
    choices = [_Interpolation(inverses, np.eye(len(inverses)))]
    if len(inverses) <= 3:
        return choices[0]

    polynomial = _chebyshev_interpolation(inverses, smooth_radius(inverses))
    if polynomial is not None:
        choices.append(polynomial)

    cut = np.count_nonzero(inverses**2 > inverses[0] * inverses[-1])  # at the geometric mean of the ends
    upper = _interpolation(inverses[:cut], smooth_radius)
    lower = _interpolation(inverses[cut:], smooth_radius)
    choices.append(_Interpolation(np.concatenate([upper.nodes, lower.nodes]), block_diag(upper.weights, lower.weights)))
    return min(choices, key=lambda choice: len(choice.nodes))


def _chebyshev_interpolation(inverses: Float[np.ndarray, "threshold"], radius: float) -> _Interpolation | None:
    """One polynomial through Chebyshev nodes, with an error below rounding. None if that would save no work.

    For a function that is analytic within `radius` of the stretch, each Chebyshev coefficient is about
    half_width / (2 · radius) times the one before (Bernstein's theorem). That gives the number of nodes.
    """
    largest, smallest = inverses[0], inverses[-1]
    middle = (largest + smallest) / 2
    half_width = (largest - smallest) / 2
    decay = max(half_width / (2 * radius), ROUNDING)
    if not decay < 0.5 or largest > _WIDEST_STRETCH * smallest:
        return None
    count = int(2 + np.log(ROUNDING / 10) / np.log(decay))
    if count >= len(inverses):
        return None
    points = chebyshev.chebpts1(count)  # within −1 to 1
    basis_at_nodes = chebyshev.chebvander(points, count - 1)
    basis_at_wanted = chebyshev.chebvander((inverses - middle) / half_width, count - 1)
    return _Interpolation(middle + half_width * points, basis_at_wanted @ np.linalg.inv(basis_at_nodes))
