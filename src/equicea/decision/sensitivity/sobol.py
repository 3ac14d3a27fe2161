"""Sobol indices: the share of each output's variance that an input causes alone, and with others."""

from dataclasses import replace

import numpy as np
import pandas as pd

from equicea._core.rounding import beyond_rounding
from equicea.decision.outcomes import Amount
from equicea.decision.sensitivity.outputs import NO_INPUTS, NO_MODEL, outputs_by_pair
from equicea.decision.simulation import LeftOut, Pair, Simulation, once
from equicea.parameters.sampling import REPLICATES
from equicea.parameters.table import PriorsTable

_COLUMNS = ("first_order", "first_order_error", "total", "total_error")
_RUNS_PER_DRAW = 4  # the budget of model runs
_FEWEST_POINTS, _MOST_POINTS = 16, 1024  # in a replicate
_NUMBERS_AT_ONCE = 2**21
_NOT_INDEPENDENT = "Sobol indices are left out: they need independent inputs, and evidence ties the inputs together."


class _OutOfRange(Exception):
    pass


def sobol(simulation: Simulation, pair: Pair) -> pd.DataFrame | None:
    """The indices of each of the pair's outputs."""
    return _tables(simulation).get(pair)


@once
def _tables(simulation: Simulation) -> dict[Pair, pd.DataFrame]:
    """For the compared and the leading pair together, since the runs of the model are nearly all of the work."""
    table, sampler = simulation.table, simulation.sampler
    if table is None or simulation.response is None:
        raise LeftOut(NO_MODEL)
    if not len(table.uncertain):
        raise LeftOut(NO_INPUTS)
    if sampler is None:
        simulation.warn(_NOT_INDEPENDENT)
        return {}
    streams = sampler.blocks
    blocks = [np.flatnonzero(np.isin(sampler.transform.stream, own)) for own in streams]
    affordable = _RUNS_PER_DRAW * simulation.count // (REPLICATES * (len(blocks) + 2))
    count = REPLICATES * 2 ** int(np.log2(np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS)))
    paired = replace(sampler, dimensions=np.arange(2 * len(sampler.dimensions)))
    scores = np.stack(np.hsplit(paired.scores(count, simulation.settings.seed), 2))
    first, second = sampler.transform(scores)
    try:
        at_first, at_second = _outputs(simulation, first), _outputs(simulation, second)
        step = max(1, _NUMBERS_AT_ONCE // (count * (first.shape[1] + 8 * np.prod(table.labels.shape[:2]))))
        crossed = [
            _outputs(simulation, np.stack([_crossed(first, second, block) for block in blocks[start : start + step]]))
            for start in range(0, len(blocks), step)
        ]
    except _OutOfRange:
        simulation.warn(
            "Sobol indices are left out: some of their extra draws put a parameter out of range. "
            "Narrow the priors that allow it, or choose families that keep to the range."
        )
        return {}
    names = [_name(table, table.uncertain[block]) for block in blocks]
    parts: dict[Pair, list[pd.DataFrame]] = {}
    for key in at_first:
        pair, output = key
        mixed = Amount(*(np.concatenate(x) for x in zip(*(part[key] for part in crossed), strict=True)))
        samples = at_first[key], at_second[key], mixed
        if all(np.isfinite(sample.value).all() for sample in samples):
            rows = pd.DataFrame({"output": output, "input": names, **_indices(*samples, scores, streams)})
            parts.setdefault(pair, []).append(rows.sort_values(["total", "input"], ascending=[False, True]))
        else:
            whose = "" if pair == simulation.settings.compared else " for the leading pair"
            simulation.warn(f"Sobol indices of {output} are left out{whose}: it is undefined in some draws.")
    return {pair: pd.concat(own, ignore_index=True) for pair, own in parts.items()}


def _indices(
    first: Amount, second: Amount, crossed: Amount, scores: np.ndarray, blocks: list[np.ndarray]
) -> dict[str, np.ndarray]:
    """From an output in two independent samples, and in the first with each block from the second (block × draw).

    Saltelli's estimator of the first-order index and Jansen's of the total, with errors by the jackknife over
    replicates. A linear function of the scores, whose variances are known, serves as a control variate.
    """
    change = beyond_rounding(crossed.value - first.value, crossed.size + first.size)
    if not change.any():
        return dict.fromkeys(_COLUMNS, np.zeros(len(blocks)))
    scale = abs(change).max()
    output, change = np.stack([first.value, second.value]) / scale, change / scale
    line, line_change, known = np.zeros_like(output), np.zeros_like(change), np.zeros((len(blocks), 1))
    for at, streams in enumerate(blocks):
        own = scores[..., streams]
        slopes = np.linalg.lstsq(own[1] - own[0], change[at], rcond=None)[0]
        line += (part := own @ slopes)
        line_change[at], known[at] = part[1] - part[0], slopes @ slopes
    output, line = output - output.mean(), line - line.mean()
    variance = _without_each_replicate((output**2 - line**2).mean(0) + known.sum())
    columns = []
    for part in (output[1] * change - line[1] * line_change, (change**2 - line_change**2) / 2):
        explained = _without_each_replicate(part + known)
        columns += [explained.sum(-1) / variance.sum() + 0.0, (explained / variance).std(-1) * np.sqrt(REPLICATES - 1)]
    return dict(zip(_COLUMNS, columns, strict=True))


def _without_each_replicate(x: np.ndarray) -> np.ndarray:
    """(..., draw) → (..., replicate): the sum over all the other replicates."""
    sums = x.reshape(*x.shape[:-1], -1, REPLICATES).sum(-2)
    return sums.sum(-1, keepdims=True) - sums


def _crossed(first: np.ndarray, second: np.ndarray, block: np.ndarray) -> np.ndarray:
    inputs = first.copy()
    inputs[:, block] = second[:, block]
    return inputs


def _outputs(simulation: Simulation, inputs: np.ndarray) -> dict[tuple[Pair, str], Amount]:
    """With the leading axes of the inputs."""
    assert simulation.response is not None
    levels, valid = simulation.response.at_inputs(inputs.reshape(-1, inputs.shape[-1]))
    if not valid.all():
        raise _OutOfRange
    outputs = outputs_by_pair(levels, simulation)
    return {key: Amount(*(x.reshape(inputs.shape[:-1]) for x in output)) for key, output in outputs.items()}


def _name(table: PriorsTable, positions: np.ndarray) -> str:
    """A Dirichlet goes by its parameter; any other set by its inputs."""
    entries = [table.values[at] for at in positions]
    if set(positions) in map(set, table.dirichlets):
        whole = table.labels.name(entries[0].parameter, entries[0].share_set)
        if whole not in table.input_names:
            return whole
    return ";".join(sorted(entry.name for entry in entries))
