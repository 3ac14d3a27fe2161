"""Probabilistic sensitivity analysis: draws a variant's inputs, runs its model on them, and checks the results."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from jaxtyping import Float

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
from equicea.parameters.changes import in_plain_values
from equicea.parameters.out_of_range import explain_draws

_LEVELS_HELD = 10  # the most totals, such as health or cost, that a draw holds for each policy and group
_NEEDED_FOR_RANKING = ("health", "public_cost")


def simulate(
    variant: Variant,
    place: Place,
    draws: int,
    seed: int,
    scenario: str | None = None,
    scenarios: Mapping[str, Callable[[], Simulation]] | None = None,
) -> Simulation:
    """Run the model on `draws` draws from the priors.

    `place` is the analysis file. `scenario` is the variant's name if it is a scenario. `scenarios` holds, for each of
    the analysis's scenarios, a function that simulates it when a table needs it.
    """
    check_size(variant, draws, place)
    inputs = variant.sampler.draw(draws, seed)
    return run_draws(variant, place, inputs, seed, scenario, scenarios)


def run_draws(
    variant: Variant,
    place: Place,
    inputs: Float[np.ndarray, "draw input"],
    seed: int,
    scenario: str | None = None,
    scenarios: Mapping[str, Callable[[], Simulation]] | None = None,
) -> Simulation:
    """Run the model at the base values and at each row of `inputs`, and then check and complete the `Simulation`.

    Raises an `InputError` if any draw is out of range or gives a result that is not finite. The other arguments are as
    for `simulate`.
    """
    table, pipeline = variant.table, variant.compiled.pipeline
    outside = pipeline.model.outside  # another tool's draws, if the model reads some
    base = _levels_at_base(variant, place)
    with progress_bar("Drawing" if scenario is None else f"Scenario {scenario}") as progress:
        levels, valid = levels_in_draws(variant.compiled, inputs, base, progress)
    if not valid.all():
        raise InputError(explain_draws(table, inputs, valid))

    frame = pd.DataFrame(inputs, columns=table.input_names, copy=False)
    if outside:
        base.pop(RECIPIENTS.name, None)  # only needed to scale that tool's amounts
        levels, frame = join_draws(outside, levels, frame)
    if variant.settings.decision:
        _check_can_rank(base, place)

    # The results record the settings that were really used. A scenario may have left some evidence out.
    observations = variant.update.observations if variant.update else ()
    in_force = {
        "draws": len(inputs),
        "seed": seed,
        "scenarios": in_plain_values(variant.settings.scenarios),
        "options": dict(pipeline.context.options),
        "evidence": tuple(observation.evidence for observation in observations),
    }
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


def check_size(variant: Variant, draws: int, place: Place) -> None:
    """Refuse a number of draws that another tool's files cannot supply, or that would take too much memory."""
    outside = variant.compiled.pipeline.model.outside
    if outside:
        check_draws(outside, draws, place)
    policies, groups = variant.table.labels.shape[:2]
    numbers_per_draw = _LEVELS_HELD * policies * groups + len(variant.table.uncertain)
    most_draws = limits.DRAWN_NUMBERS // numbers_per_draw
    if draws > most_draws:
        raise refuse(
            place.under("draws"),
            f"{draws:,} draws of this analysis would hold over {limits.DRAWN_NUMBERS:,} numbers, which is the limit. "
            f"Use at most {most_draws:,} draws.",
        )


def _levels_at_base(variant: Variant, place: Place) -> Levels:
    """The model's totals, each as policy × group, at the inputs' base values. Refuses any that is not finite."""
    table = variant.table
    one_row = table.base[None, table.uncertain]
    levels, valid = variant.compiled.at_inputs(one_row)
    if not valid[0]:
        _check_baseline(levels, variant, place)
        not_finite = ", ".join(name for name, level in levels.items() if not np.isfinite(level).all())
        raise refuse(
            place,
            f"at the inputs' base values the model gives NaN or infinity for {not_finite}. The usual causes are a "
            "division by 0 (as when the status quo already prevents every case), the log or root of a negative number, "
            "and a percentage typed in place of a proportion. Correct the formula or the value.",
        )
    return {name: level[0] for name, level in levels.items()}


def _check_baseline(levels: Levels, variant: Variant, place: Place) -> None:
    """Refuse a modelled baseline that is not above 0, since no index of inequality can take it."""
    for group, health in zip(variant.settings.groups, levels.get("baseline_health", [[]])[0], strict=False):
        if health <= 0:
            raise refuse(
                place.under("decision.baseline"),
                f'the status quo leaves "{group}" with a baseline health of {health:g} per person, but it must be '
                "above 0. Give the status quo's health in total, not as a gain or a loss; or give baseline_health.",
            )


def _check_can_rank(base: Levels, place: Place) -> None:
    """Refuse a `[decision]` if the model gives no health or no public cost."""
    missing = [name for name in _NEEDED_FOR_RANKING if name not in base]
    if missing:
        raise refuse(
            place.under("decision"),
            f"ranking policies needs {' and '.join(missing)}, which the model does not give here. Add what is missing "
            "to the model (it may be 0), or remove [decision].",
        )
