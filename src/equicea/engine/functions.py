"""A prepared analysis as pure JAX functions of its values."""

from collections.abc import Mapping, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from equicea._core.errors import Place, nearest, refuse
from equicea._core.runtime import compiled
from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.crossovers.quantities import QUANTITIES, value_of
from equicea.decision.crossovers.rows import Crossovers
from equicea.decision.crossovers.search import FINE
from equicea.decision.welfare import RANKED_ON, has_distribution, increments_of
from equicea.engine.variant import Variant
from equicea.files.read.analysis_file import make_settings
from equicea.models.levels import Levels
from equicea.models.pipeline import at_values


def levels_with(variant: Variant, given: Mapping[str, ArrayLike]) -> Levels:
    position = {entry.name: at for at, entry in enumerate(variant.table.values)}
    for name in given.keys() - position.keys():
        raise refuse(Place("values"), f'"{name}" is not among the values. {nearest(name, position)}')
    vector = jnp.asarray(variant.table.base).at[np.array([position[name] for name in given], dtype=int)]
    unchanged = {name for name, x in given.items() if isinstance(x, float) and x == variant.table.base[position[name]]}
    model = variant.compiled.allowing_changes([position[name] for name in given.keys() - unchanged])
    return at_values(model.pipeline, vector.set(jnp.array(list(given.values()), dtype=float)))


def thresholds_with(
    variant: Variant,
    given: Mapping[str, ArrayLike],
    compare: Sequence[str] | None,
    threshold: ArrayLike | None,
    aversion: ArrayLike | None,
) -> dict[str, Array]:
    settings, place, levels = variant.settings, Place("thresholds"), levels_with(variant, given)
    if settings.decision is None and threshold is None:
        raise refuse(place, "the analysis has no [decision]. Give a threshold.")
    if not {"health", "public_cost"} <= levels.keys():
        raise refuse(place, "the model must give both health and public_cost. Supply them (0 will do).")
    if any(x is not None and np.ndim(x) for x in (threshold, aversion)):
        raise refuse(place, "give one threshold and one aversion. For several, use jax.vmap.")
    # Plain numbers are checked as the analysis file's are. JAX's stand-ins have no value to check.
    plain = {n: x for n, x in (("threshold", threshold), ("aversion", aversion)) if isinstance(x, int | float)}
    stated = settings.decision.model_dump() if settings.decision else {"threshold": 1}
    asked = stated | plain | ({} if compare is None else {"compare": compare})
    settings = make_settings(settings.model_dump() | {"decision": asked}, place)
    decision = settings.decision
    assert decision is not None
    weighed = (aversion is not None or settings.weighs_inequality) and has_distribution(levels)
    if not weighed and aversion is not None and plain.get("aversion") != 0:
        raise refuse(place, "an aversion needs groups, with rows for population and baseline_health. Add those.")
    if decision.threshold == 0:
        raise refuse(place, "a threshold of 0 would displace infinite health. Give one above 0.")
    judgements = (
        decision.threshold if threshold is None else threshold,
        decision.applied_aversion if aversion is None else aversion,
    )
    ranked_on = {name: levels[name] for name in RANKED_ON if name in levels}
    at = (jnp.asarray(x, dtype=float) for x in judgements)
    return _thresholds(ranked_on, *at, np.array(settings.compared), decision.index if weighed else None)


@compiled({}, static_argnums=4)
def _thresholds(levels: Levels, threshold: Array, aversion: Array, pair: Array, index: str | None) -> dict[str, Array]:
    contrast = contrast_of(increments_of(levels), pair[:1], pair[1:])
    turns = Crossovers(contrast, index, FINE).at(threshold, aversion)
    found = {"ede_gain": contrast.net_health(1 / threshold)} | {n: value_of(n, turn) for n, turn in turns.items()}
    return {name: found.get(name, jnp.full(1, jnp.nan))[0] for name in QUANTITIES if name != "implied_weight"}
