"""The thresholds table: each pair's crossovers at base values, for the mean gain, and across the draws."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from equicea._core.cores import workers
from equicea._core.progress import progress_bar
from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.crossovers.description import Cells, describe
from equicea.decision.crossovers.rows import Crossovers
from equicea.decision.crossovers.search import Crossover
from equicea.decision.crossovers.societal import SOCIETAL_ICER, with_societal_cost
from equicea.decision.simulation import Pair, Simulation, once
from equicea.decision.welfare import increments_of
from equicea.settings.analysis import Settings

Judgement = tuple[float, float]  # a threshold and an aversion
Solved = dict[Judgement, dict[str, Crossover]]

_COLUMNS = (
    "policy comparator index threshold aversion quantity base expected median low high direction always never note "
    "expected_direction mcse"
)
_MANY_SOLVES = 1_000_000  # pairs × draws that take about ten seconds
_FEWER_PAIRS = 'To compare each policy with the first alone, which is quicker, set decision.pairs = "status quo".'


@once
def thresholds(simulation: Simulation) -> pd.DataFrame:
    """The thresholds table: a row for each pair of policies and quantity, at each threshold and aversion asked for."""
    pairs, label = simulation.all_pairs, "Crossovers"
    is_long = len(pairs) * simulation.count > _MANY_SOLVES and len(pairs) > 2 * len(simulation.pairs)
    if is_long and simulation.settings.weighs_inequality:
        label = f"The thresholds table solves {len(pairs):,} pairs of policies. {_FEWER_PAIRS}"
        simulation.warn(label)
    rows = describe_pairs(simulation, pairs, label, whole=True)
    return pd.DataFrame(_with_societal_icers(simulation, rows), columns=_COLUMNS.split())


def _with_societal_icers(simulation: Simulation, rows: list[Cells]) -> list[Cells]:
    """The rows, with the societal ICER after each ICER if households pay anything."""
    societal = with_societal_cost(simulation)
    if societal is None:
        return rows
    ratios = describe_pairs(societal, simulation.all_pairs, "Societal ICERs", whole=False)
    ratio_of = {(ratio["policy"], ratio["comparator"]): ratio for ratio in ratios}
    extended = []
    for row in rows:
        extended.append(row)
        if row["quantity"] == "icer":
            keys = {"quantity": SOCIETAL_ICER, "threshold": row["threshold"], "aversion": row["aversion"]}
            extended.append(ratio_of[row["policy"], row["comparator"]] | keys)
    return extended


def describe_pairs(simulation: Simulation, pairs: Sequence[Pair], label: str, *, whole: bool) -> list[Cells]:
    """The table's rows. Without `whole`, the limit, the band and the listed thresholds and aversions are left out."""
    settings, decision, increments = simulation.settings, simulation.decision, simulation.increments
    index = decision.index if settings.weighs_inequality else None
    stated = listed = [(decision.threshold, decision.applied_aversion)]
    if whole and index:
        aversions = decision.applied_aversion, *decision.aversions
        listed = list(dict.fromkeys(itertools.product([decision.threshold, *decision.thresholds], aversions)))

    base_contrast = contrast_of(increments_of(simulation.base), *np.transpose(pairs))  # a row for each pair
    base = Crossovers(base_contrast, index, simulation.count, with_band=whole)
    at_base = {judgement: base.at(*judgement) for judgement in listed}

    def solve(pair: Pair, on_average: bool) -> Solved:
        """One pair's quantities in each draw, or for the mean gain. Only the compared pair gets every judgement."""
        contrast = contrast_of(increments, *pair)
        *amounts, _gain_size, _cost_borne_size = contrast  # the sizes only set the rounding
        is_same_in_every_draw = all((amount == amount[..., :1]).all() for amount in amounts)
        if is_same_in_every_draw:
            contrast, on_average = contrast.rows(slice(1)), False
        crossovers = Crossovers(contrast, index, simulation.count, with_band=whole, on_average=on_average)
        return {judgement: crossovers.at(*judgement) for judgement in (listed if pair == settings.compared else stated)}

    def rows_of(row: int, in_draws: Solved, on_average: Solved) -> Iterator[Cells]:
        """The table's rows for `pairs[row]`."""
        contrast = base_contrast.rows(slice(row, row + 1))
        for judgement, drawn in in_draws.items():
            threshold, aversion = judgement
            keys = simulation.named(pairs[row]) | {
                "index": decision.index,
                "threshold": threshold,
                "aversion": aversion,
            }
            for name in in_table(drawn, settings):
                found = at_base[judgement][name].row(row), on_average[judgement][name].row(0), drawn[name]
                yield keys | {"quantity": name} | describe(name, *found, contrast, threshold, settings.interval)

    records: list[Cells] = []
    pairs_at_once = max(
        1, min(4 * workers(), _MANY_SOLVES // simulation.count)
    )  # bounds the memory, and a wait for Ctrl-C
    with progress_bar(label) as progress, ThreadPoolExecutor(workers()) as pool:
        for start in range(0, len(pairs), pairs_at_once):
            some_pairs = pairs[start : start + pairs_at_once]
            in_draws, on_average = (pool.map(solve, some_pairs, [kind] * len(some_pairs)) for kind in (False, True))
            for row, solved in enumerate(zip(in_draws, on_average, strict=True), start):
                records += rows_of(row, *solved)
            progress(start + len(some_pairs), len(pairs))
    return records


def in_table(names: Iterable[str], settings: Settings) -> list[str]:
    """Those of the quantities that the table shows.

    Without inequality, equivalents or a factor on the threshold, the crossover is the ICER, and is not repeated.
    """
    has_factor = settings.decision is not None and settings.decision.threshold_factor
    return list(names) if settings.weighs_inequality or settings.health_equivalents or has_factor else ["icer"]
