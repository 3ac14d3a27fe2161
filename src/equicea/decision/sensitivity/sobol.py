"""Sobol indices: the share of an output's variance that each input causes.

The first-order index is the share that the input causes alone. The total index adds its interactions with the others.
Inputs that are drawn together, such as correlated ones or a Dirichlet's shares, count as one block.

The method is pick-freeze. The model is run on two independent samples of the inputs, A and B. Then, for each block, it
is run on A with that block taken from B.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from equicea._core.chunks import FITS_IN_MEMORY, rows_per_chunk
from equicea._core.rounding import beyond_rounding
from equicea.decision.outcomes import Amount
from equicea.decision.sensitivity.outputs import NO_INPUTS, NO_MODEL, outputs_by_pair
from equicea.decision.simulation import LeftOut, Pair, Simulation, once
from equicea.parameters.sampling import REPLICATES
from equicea.parameters.table import PriorsTable

_COLUMNS = ("first_order", "first_order_error", "total", "total_error")
_RUNS_PER_DRAW = 4  # the budget of model runs, for each draw of the main analysis
_FEWEST_POINTS, _MOST_POINTS = 16, 1024  # in a replicate
_USUAL_LEVELS = 8  # how many levels a model gives, for the size of a chunk
_NOT_INDEPENDENT = (
    "Sobol indices are left out: they need independent inputs, and [[evidence]] makes the inputs depend on each other. "
    "To see them for the priors, run the analysis without its evidence."
)
_OUT_OF_RANGE = (
    "Sobol indices are left out: they need extra draws, and some of those put a parameter out of range. "
    "Narrow the priors that allow this, or choose distributions that stay in range, such as a beta for a probability."
)

_Outputs = dict[tuple[Pair, str], Amount]  # by pair and name


class _OutOfRange(Exception):
    """The model cannot be run on some of the samples."""


def sobol(simulation: Simulation, pair: Pair) -> pd.DataFrame | None:
    """The table of Sobol indices: a row for each of the pair's outputs and each block of inputs."""
    return _tables(simulation).get(pair)


@once
def _tables(simulation: Simulation) -> dict[Pair, pd.DataFrame]:
    """The tables of Sobol indices for the compared and the leading pair, which share the costly runs of the model."""
    table, sampler = simulation.table, simulation.sampler
    if table is None or simulation.response is None:
        raise LeftOut(NO_MODEL)
    if not len(table.uncertain):
        raise LeftOut(NO_INPUTS)
    if sampler is None:
        simulation.warn(_NOT_INDEPENDENT)
        return {}

    scores_of_block = sampler.blocks
    inputs_of_block = [np.flatnonzero(np.isin(sampler.transform.stream, own)) for own in scores_of_block]
    names = [_block_name(table, table.uncertain[block]) for block in inputs_of_block]

    # The two samples are the two halves of a Sobol' sequence with twice the dimensions.
    doubled = replace(sampler, dimensions=np.arange(2 * len(sampler.dimensions)))
    draws = _sample_size(simulation.count, blocks=len(names))
    scores = np.stack(np.hsplit(doubled.scores(draws, simulation.settings.seed), 2))
    sample_a, sample_b = sampler.transform(scores)
    try:
        at_a = _outputs(simulation, sample_a)
        at_b = _outputs(simulation, sample_b)
        at_mixed = _outputs_of_mixed_samples(simulation, sample_a, sample_b, inputs_of_block)
    except _OutOfRange:
        simulation.warn(_OUT_OF_RANGE)
        return {}

    parts: dict[Pair, list[pd.DataFrame]] = {}
    for pair, output in at_a:
        samples = at_a[pair, output], at_b[pair, output], at_mixed[pair, output]
        if not all(np.isfinite(sample.value).all() for sample in samples):
            _warn_of_undefined(simulation, pair, output)
            continue
        rows = pd.DataFrame({"output": output, "input": names, **_indices(*samples, scores, scores_of_block)})
        parts.setdefault(pair, []).append(rows.sort_values(["total", "input"], ascending=[False, True]))
    return {pair: pd.concat(of_pair, ignore_index=True) for pair, of_pair in parts.items()}


def _warn_of_undefined(simulation: Simulation, pair: Pair, output: str) -> None:
    which_pair = "" if pair == simulation.settings.compared else " for the leading pair"
    simulation.warn(
        f"Sobol indices of {output} are left out{which_pair}: it is undefined in some draws. "
        "Check the units of the threshold, the costs and the population."
    )


def _sample_size(main_draws: int, blocks: int) -> int:
    """The draws in each sample. A replicate has a power of two, which is what a Sobol' sequence is balanced for."""
    samples = blocks + 2
    affordable = _RUNS_PER_DRAW * main_draws // (REPLICATES * samples)
    per_replicate = np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS)
    return REPLICATES * 2 ** int(np.log2(per_replicate))


def _indices(
    at_a: Amount,
    at_b: Amount,
    at_mixed: Amount,
    scores: Float[np.ndarray, "2 draw score"],
    scores_of_block: list[Int[np.ndarray, "member"]],
) -> dict[str, Float[np.ndarray, "block"]]:
    """The table's columns for one output f, from f(A) and f(B) by draw, and f(mixed) by block and draw.

    With change = f(mixed) − f(A), the variance that a block explains is estimated by
        first order: mean(f(B) · change)   (Saltelli's estimator)
        total:       mean(change²) / 2     (Jansen's estimator)
    A linear approximation of f, for which these are known exactly, is a control variate: each estimate has the same
    estimate for the linear function taken from it, and the exact value added.
    """
    change = beyond_rounding(at_mixed.value - at_a.value, at_mixed.size + at_a.size)
    if not change.any():
        return dict.fromkeys(_COLUMNS, np.zeros(len(scores_of_block)))
    scale = abs(change).max()  # so that no square overflows
    change = change / scale
    output = np.stack([at_a.value, at_b.value]) / scale
    output -= output.mean()
    linear, linear_change, linear_variance = _linear_approximation(change, scores, scores_of_block)

    # Each draw's term in each mean.
    variance = (output**2 - linear**2).mean(0) + linear_variance.sum()
    first_order = output[1] * change - linear[1] * linear_change + linear_variance[:, None]
    total = (change**2 - linear_change**2) / 2 + linear_variance[:, None]
    columns = *_ratio_with_error(first_order, variance), *_ratio_with_error(total, variance)
    return dict(zip(_COLUMNS, columns, strict=True))


def _linear_approximation(
    change: Float[np.ndarray, "block draw"],
    scores: Float[np.ndarray, "2 draw score"],
    scores_of_block: list[Int[np.ndarray, "member"]],
) -> tuple[Float[np.ndarray, "2 draw"], Float[np.ndarray, "block draw"], Float[np.ndarray, "block"]]:
    """A function of the normal scores that is linear, and fitted to each block's `change` by least squares.

    Returns its values in A and B, less their mean; its own change for each block; and the variance due to each block.
    The scores are independent and standard normal, so that variance is the sum of the block's squared slopes.
    """
    values = np.zeros(scores.shape[:2])
    changes = np.zeros_like(change)
    variances = np.zeros(len(change))
    for block, members in enumerate(scores_of_block):
        block_scores = scores[..., members]
        slopes, *_ = np.linalg.lstsq(block_scores[1] - block_scores[0], change[block], rcond=None)
        contribution = block_scores @ slopes
        values += contribution
        changes[block] = contribution[1] - contribution[0]
        variances[block] = slopes @ slopes
    return values - values.mean(), changes, variances


def _ratio_with_error(
    numerator: Float[np.ndarray, "block draw"], denominator: Float[np.ndarray, "draw"]
) -> tuple[Float[np.ndarray, "block"], Float[np.ndarray, "block"]]:
    """The ratio of two means over draws, and its standard error by the jackknife over replicates."""
    numerators = _leave_one_out_sums(numerator)
    denominators = _leave_one_out_sums(denominator)
    ratio = numerators.sum(-1) / denominators.sum() + 0.0  # adding 0 turns −0 into 0
    error = (numerators / denominators).std(-1) * np.sqrt(REPLICATES - 1)
    return ratio, error


def _leave_one_out_sums(terms: Float[np.ndarray, "*batch draw"]) -> Float[np.ndarray, "*batch replicate"]:
    """For each replicate, the sum over the draws of all the other replicates."""
    by_replicate = terms.reshape(*terms.shape[:-1], -1, REPLICATES).sum(-2)
    return by_replicate.sum(-1, keepdims=True) - by_replicate


def _outputs_of_mixed_samples(
    simulation: Simulation,
    sample_a: Float[np.ndarray, "draw input"],
    sample_b: Float[np.ndarray, "draw input"],
    inputs_of_block: list[Int[np.ndarray, "member"]],
) -> _Outputs:
    """Each output as block × draw, for sample A with each block in turn taken from sample B."""
    draws, inputs = sample_a.shape
    numbers_per_draw = inputs + _USUAL_LEVELS * len(simulation.settings.policies) * len(simulation.settings.groups)
    at_once = rows_per_chunk(draws * numbers_per_draw, arrays=2, room=FITS_IN_MEMORY)
    parts = []
    for start in range(0, len(inputs_of_block), at_once):
        blocks = inputs_of_block[start : start + at_once]
        mixed = np.tile(sample_a, (len(blocks), 1, 1))
        for sample, block in zip(mixed, blocks, strict=True):
            sample[:, block] = sample_b[:, block]
        parts.append(_outputs(simulation, mixed))

    joined = {}
    for key in parts[0]:
        value = np.concatenate([part[key].value for part in parts])
        size = np.concatenate([part[key].size for part in parts])
        joined[key] = Amount(value, size)
    return joined


def _outputs(simulation: Simulation, inputs: Float[np.ndarray, "*batch input"]) -> _Outputs:
    """Runs the model on each row of inputs. The outputs have the inputs' leading axes."""
    assert simulation.response is not None
    *batch, width = inputs.shape
    levels, valid = simulation.response.at_inputs(inputs.reshape(-1, width))
    if not valid.all():
        raise _OutOfRange
    outputs = outputs_by_pair(levels, simulation)
    return {key: Amount(value.reshape(batch), size.reshape(batch)) for key, (value, size) in outputs.items()}


def _block_name(table: PriorsTable, positions: Int[np.ndarray, "member"]) -> str:
    """What to call a block of inputs that are not independent.

    A Dirichlet is named by its parameter, unless an input has that name. Any other block lists its inputs.
    """
    entries = [table.values[at] for at in positions]
    is_dirichlet = any(set(positions) == set(shares) for shares in table.dirichlets)
    if is_dirichlet:
        name = table.labels.name(entries[0].parameter, entries[0].share_set)
        if name not in table.input_names:
            return name
    return ";".join(sorted(entry.name for entry in entries))
