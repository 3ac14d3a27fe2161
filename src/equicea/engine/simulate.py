"""Drawing from a variant and running the draws through its model."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from equicea._core import limits
from equicea._core.errors import InputError, Place, refuse
from equicea._core.progress import progress_bar
from equicea.decision.choose import choose_best
from equicea.decision.comparison.groupings import check_order
from equicea.decision.information.requests import check_studies
from equicea.decision.simulation import Simulation
from equicea.engine.spill import levels_in_draws
from equicea.engine.variant import Variant
from equicea.models.draws import RECIPIENTS, check_draws, join_draws
from equicea.models.levels import Levels
from equicea.models.plausibility import impossible_deaths
from equicea.parameters.out_of_range import explain_draws

_LEVELS_HELD = 10  # at most, for each policy and group in a draw


def simulate(
    variant: Variant,
    place: Place,
    draws: int,
    seed: int,
    scenario: str | None = None,
    scenarios: Mapping[str, Callable[[], Simulation]] | None = None,
) -> Simulation:
    """Draws from the priors. `place` is the analysis file, and `scenario` the variant's name if it is one."""
    check_size(variant, draws, place)
    return run_draws(variant, place, variant.sampler.draw(draws, seed), seed, scenario, scenarios)


def run_draws(
    variant: Variant,
    place: Place,
    inputs: np.ndarray,
    seed: int,
    scenario: str | None = None,
    scenarios: Mapping[str, Callable[[], Simulation]] | None = None,
) -> Simulation:
    """Stops if any draw is out of range or not finite."""
    table, pipeline = variant.table, variant.compiled.pipeline
    outside = pipeline.model.outside
    base = _at_base(variant, place)
    with progress_bar("Drawing" if scenario is None else f"Scenario {scenario}") as progress:
        levels, valid = levels_in_draws(variant.compiled, inputs, base, progress)
    if not valid.all():
        raise InputError(explain_draws(table, inputs, valid))
    frame = pd.DataFrame(inputs, columns=table.input_names, copy=False)
    if outside:
        base.pop(RECIPIENTS.name, None)
        levels, frame = join_draws(outside, levels, frame)
    if variant.settings.decision and (absent := [name for name in ("health", "public_cost") if name not in base]):
        message = f"ranking policies needs {' and '.join(absent)}, which the model does not give here."
        raise refuse(place.under("decision"), f"{message} Supply that (0 will do), or remove [decision].")
    evidence = tuple(each.evidence for each in variant.update.observations) if variant.update else ()
    in_force = {"draws": len(inputs), "seed": seed, "options": dict(pipeline.context.options), "evidence": evidence}
    simulation = Simulation(
        variant.settings.model_copy(update=in_force),
        base,
        levels,
        frame,
        table,
        pipeline,
        response=None if outside else variant.compiled,
        sampler=None if outside else variant.sampler,
        scenarios=scenarios or {},
        warnings=[str(warning) for warning in variant.warnings],
    )
    for warning in impossible_deaths(base, variant.settings.policies, variant.settings.groups):
        simulation.warn(warning)
    check_studies(simulation, place)
    check_order(simulation, place)
    choose_best(simulation, place)
    return simulation


def _at_base(variant: Variant, place: Place) -> Levels:
    table = variant.table
    levels, valid = variant.compiled.at_inputs(table.base[None, table.uncertain])
    if not valid[0]:
        wrong = ", ".join(name for name, level in levels.items() if not np.isfinite(level).all())
        raise refuse(
            place,
            f"at the inputs' own values the model gives NaN or infinity for {wrong}. Look for a division by 0, such "
            "as a status quo that already prevents every case, for the log or root of a negative number, or for a "
            "percentage in place of a share, and mend that.",
        )
    return {name: level[0] for name, level in levels.items()}


def check_size(variant: Variant, draws: int, place: Place) -> None:
    if outside := variant.compiled.pipeline.model.outside:
        check_draws(outside, draws, place)
    per_draw = _LEVELS_HELD * math.prod(variant.table.labels.shape[:2]) + len(variant.table.uncertain)
    if draws * per_draw > limits.DRAWN_NUMBERS:
        message = f"{draws:,} draws of this analysis would hold over {limits.DRAWN_NUMBERS:,} numbers."
        raise refuse(place.under("draws"), f"{message} Use at most {limits.DRAWN_NUMBERS // per_draw:,} draws.")
