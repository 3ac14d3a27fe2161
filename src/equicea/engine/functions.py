"""`Analysis.evaluate`, `thresholds` and `break_even`: an analysis as pure JAX functions of its input values.

Each can be passed to `jax.jit`, `jax.vmap` and `jax.grad`, so any number here may be a tracer, with no value to check.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from equicea._core.errors import Place, nearest, refuse
from equicea._core.runtime import COMPILE_QUICKLY, compiled, is_being_traced
from equicea.decision.break_even.gain import Question, moving
from equicea.decision.break_even.names import find_input
from equicea.decision.break_even.search import break_even_value
from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.crossovers.quantities import QUANTITIES, value_of
from equicea.decision.crossovers.rows import traced_quantities
from equicea.decision.welfare import has_distribution, increments_of, levels_for_ranking
from equicea.engine.variant import Variant
from equicea.files.read.analysis_file import make_settings
from equicea.models.levels import Levels
from equicea.models.pipeline import at_values
from equicea.settings.analysis import Settings
from equicea.settings.decision import ZERO_THRESHOLD


def levels_with(variant: Variant, given: Mapping[str, ArrayLike]) -> Levels:
    """The model's totals by policy and group, with the `given` inputs changed and all others at their base values."""
    values, changed_positions = _values_with(variant, given)
    return at_values(variant.compiled.allowing_changes(changed_positions).pipeline, values)


def _values_with(variant: Variant, given: Mapping[str, ArrayLike]) -> tuple[Float[Array, " value"], list[int]]:
    """All the table's values, with the `given` ones changed; and the positions of those that may really differ."""
    base = variant.table.base
    position_of = {entry.name: position for position, entry in enumerate(variant.table.values)}
    for name in given:
        if name not in position_of:
            raise refuse(Place("values"), f'"{name}" is not among the values. {nearest(name, position_of)}')

    # The compiled model leaves out work that fixed values make needless, so it must know which ones may change.
    changed_positions = []
    for name, value in given.items():
        is_base_value = isinstance(value, float) and value == base[position_of[name]]
        if not is_base_value:
            changed_positions.append(position_of[name])

    positions = np.array([position_of[name] for name in given], dtype=int)
    new_values = jnp.array(list(given.values()), dtype=float)
    return jnp.asarray(base).at[positions].set(new_values), changed_positions


def thresholds_with(
    variant: Variant,
    given: Mapping[str, ArrayLike],
    compare: Sequence[str] | None,
    threshold: ArrayLike | None,
    aversion: ArrayLike | None,
) -> dict[str, Array]:
    """The ICER, the gain and the crossovers of one pair of policies, with the `given` inputs changed.

    Where `compare`, `threshold` or `aversion` is None, the one under `[decision]` is used.
    """
    levels = levels_with(variant, given)
    (pair, threshold, aversion), index = _question(variant, levels, compare, threshold, aversion, Place("thresholds"))
    ranked_on = levels_for_ranking(levels)
    solve = _thresholds_inside_jax if is_being_traced(ranked_on, threshold, aversion) else _thresholds_alone
    return solve(ranked_on, threshold, aversion, pair, index)


def break_even_with(
    variant: Variant,
    name: str,
    given: Mapping[str, ArrayLike],
    compare: Sequence[str] | None,
    threshold: ArrayLike | None,
    aversion: ArrayLike | None,
) -> Float[Array, ""]:
    """The value of the named input at which the pair ties. The other arguments are as for `thresholds_with`."""
    place = Place("break_even")
    table, pipeline = variant.table, variant.compiled.pipeline
    if not isinstance(name, str):
        raise refuse(place, 'give the name of one input first, as in break_even("price").')
    at = find_input(name, table, place, pipeline.model.outside.inputs.columns if pipeline.model.outside else ())
    values, changed_positions = _values_with(variant, given)
    level_shapes = jax.eval_shape(partial(at_values, pipeline), table.base)
    question, index = _question(variant, level_shapes, compare, threshold, aversion, place)

    moved, extent = moving(variant.compiled, table, at, index, changed_positions)
    solve = _break_even_inside_jax if is_being_traced(values, question) else _break_even_alone
    return solve(moved, values, question, extent)


def _question(
    variant: Variant,
    levels: Levels,
    compare: Sequence[str] | None,
    threshold: ArrayLike | None,
    aversion: ArrayLike | None,
    place: Place,
) -> tuple[Question, str | None]:
    """The pair and the value judgements, checked; and the inequality index, if there is inequality to weigh."""
    if variant.settings.decision is None and threshold is None:
        raise refuse(place, "the analysis has no [decision]. Give a threshold.")
    if not {"health", "public_cost"} <= levels.keys():
        raise refuse(place, "the model must give both health and public_cost. Supply them (0 will do).")
    if any(judgement is not None and np.ndim(judgement) > 0 for judgement in (threshold, aversion)):
        raise refuse(place, "give one threshold and one aversion. For several, use jax.vmap.")

    settings = _with_decision(variant.settings, compare, threshold, aversion, place)
    decision = settings.decision
    assert decision is not None
    has_aversion = aversion is not None or settings.weighs_inequality
    weighs_inequality = has_aversion and has_distribution(levels)
    aversion_is_zero = isinstance(aversion, int | float) and aversion == 0
    if aversion is not None and not aversion_is_zero and not weighs_inequality:
        raise refuse(place, "an aversion needs groups, with rows for population and baseline_health. Add those.")
    if decision.threshold == 0:
        raise refuse(place, ZERO_THRESHOLD)

    threshold = jnp.asarray(decision.threshold if threshold is None else threshold, dtype=float)
    aversion = jnp.asarray(decision.applied_aversion if aversion is None else aversion, dtype=float)
    index = decision.index if weighs_inequality else None
    return Question(np.array(settings.compared), threshold, aversion), index


def _with_decision(
    settings: Settings,
    compare: Sequence[str] | None,
    threshold: ArrayLike | None,
    aversion: ArrayLike | None,
    place: Place,
) -> Settings:
    """The settings with these arguments under `[decision]`, checked as the analysis file's are.

    Only plain numbers are put there, since a JAX tracer has no value to check.
    """
    decision: dict[str, object] = {"threshold": 1}  # where there is no [decision], 1 stands in for a tracer
    if settings.decision:
        decision = settings.decision.model_dump()
    if isinstance(threshold, int | float):
        decision["threshold"] = threshold
    if isinstance(aversion, int | float):
        decision["aversion"] = aversion
    if compare is not None:
        decision["compare"] = compare
    return make_settings(settings.model_dump() | {"decision": decision}, place)


def _thresholds(levels: Levels, threshold: Array, aversion: Array, pair: Array, index: str | None) -> dict[str, Array]:
    """Each quantity as a scalar: NaN where it does not exist. Without an index, the gain is net health benefit."""
    contrast = contrast_of(increments_of(levels), pair[:1], pair[1:])
    values = {name: jnp.full(1, jnp.nan) for name in QUANTITIES} | {"ede_gain": contrast.net_health(1 / threshold)}
    for name, crossover in traced_quantities(contrast, threshold, aversion, index).items():
        values[name] = value_of(name, crossover)
    return {name: value[0] for name, value in values.items() if name != "implied_weight"}


_break_even_alone = compiled(COMPILE_QUICKLY, static_argnums=0)(break_even_value)
_break_even_inside_jax = compiled({}, static_argnums=0)(break_even_value)
_thresholds_alone = compiled(COMPILE_QUICKLY, static_argnums=4)(_thresholds)
_thresholds_inside_jax = compiled({}, static_argnums=4)(_thresholds)
