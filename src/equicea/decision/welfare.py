"""What each policy does to each group's health, what that is worth, and when two policies tie.

Every ranking, crossover and value of information starts from the `Increments` made here. All functions take NumPy or
JAX arrays, with any leading axes, such as the draw.

With `[decision.health_equivalents]`, other outcomes count in the ranking too, each at its worth in units of health.
They are added to each group's gain here, so that whatever ranks policies includes them.

An increment is a difference of two totals that may be far larger than it is, so its rounding error depends on the size
of those totals. That size is carried beside it, and decides which differences count as ties.
"""

from typing import NamedTuple

from jaxtyping import Float

from equicea._core.arrays import namespace
from equicea._core.rounding import ROUNDING, beyond_rounding, difference
from equicea.equations.stable import EitherArray
from equicea.equations.welfare import ede_change, net_health, net_money
from equicea.models.levels import Levels, outcomes_given
from equicea.settings.decision import WORTH_OF

# The levels on which a ranking on health alone rests.
_RANKED_ON = ("health", "public_cost", "opportunity_share", "population", "baseline_health", "threshold_factor")


class Increments(NamedTuple):
    """Each policy against the status quo."""

    gain: Float[EitherArray, "*batch policy group"]  # healthy years gained, with any health equivalents
    cost_borne: Float[EitherArray, "*batch policy group"]  # the added cost, shared out by whose care it displaces
    cost: Float[EitherArray, "*batch policy"]  # the added public cost
    effect: Float[EitherArray, "*batch policy"]  # healthy years gained in all, without equivalents: for the ICER
    population: Float[EitherArray, "*batch group"]
    baseline: Float[EitherArray, "*batch group"]  # healthy life expectancy under the status quo
    # The size of the totals that the first four are differences of.
    gain_size: Float[EitherArray, "*batch"]
    cost_borne_size: Float[EitherArray, "*batch"]
    cost_size: Float[EitherArray, "*batch"]


def levels_for_ranking(levels: Levels) -> Levels:
    """Only the levels that `increments_of` reads."""
    needed = levels_for_health(levels)
    for worth, level, _ in _equivalents_in(levels):
        needed |= {worth: levels[worth], level: levels[level]}
    return needed


def levels_for_health(levels: Levels) -> Levels:
    """Only the levels that `increments_of` needs to count health alone, without any health equivalents."""
    return {name: levels[name] for name in _RANKED_ON if name in levels}


def _equivalents_in(levels: Levels) -> list[tuple[str, str, int]]:
    """For each outcome with a health equivalent: the names of its worth and of its level, and that level's sign."""
    outcomes = outcomes_given(levels).items()
    return [(WORTH_OF + outcome, level, sign) for outcome, (level, sign) in outcomes if WORTH_OF + outcome in levels]


def has_equivalents(levels: Levels) -> bool:
    """Whether any outcome but health counts in the ranking."""
    return any(name.startswith(WORTH_OF) for name in levels)


def as_one_row(levels: Levels) -> Levels:
    """The levels at base values with a leading axis of length 1, for a function that takes draws."""
    return {name: level[None] for name, level in levels.items()}


def has_distribution(levels: Levels) -> bool:
    """Whether the levels say how health is spread over the people."""
    return {"population", "baseline_health"} <= levels.keys()


def against_status_quo(level: Float[EitherArray, "*batch policy group"]) -> Float[EitherArray, "*batch policy group"]:
    """Each policy's level less that of the first policy. A difference that is only rounding error is 0."""
    return difference(level, level[..., :1, :])


def size_of(level: Float[EitherArray, "*batch policy group"]) -> Float[EitherArray, "*batch"]:
    """A bound on the size of any two policies' totals together: twice the largest total."""
    totals = abs(level).sum(-1)
    return 2 * totals.max(-1)


def gain_of(
    levels: Levels,
) -> tuple[Float[EitherArray, "*batch policy group"], Float[EitherArray, "*batch policy group"]]:
    """Each group's gain against the status quo, and the size of the totals behind it.

    gain = health gained + Σ worth × outcome, over the outcomes under `[decision.health_equivalents]`
    """
    gain = against_status_quo(levels["health"])
    size = abs(levels["health"])
    for worth_name, level_name, sign in _equivalents_in(levels):
        worth = levels[worth_name][..., None, :]  # the same under every policy
        outcome = sign * against_status_quo(levels[level_name])
        gain = gain + worth * outcome
        size = size + abs(worth * levels[level_name])
    return gain, size


def added_cost(levels: Levels) -> Float[EitherArray, "*batch policy"]:
    """Total public cost against the status quo. A policy that only moves spending between groups costs exactly 0."""
    cost = levels["public_cost"]
    added_by_group = cost - cost[..., :1, :]
    return beyond_rounding(added_by_group.sum(-1), size_of(cost)[..., None])


def cost_borne_of(levels: Levels) -> tuple[Float[EitherArray, "*batch policy group"], Float[EitherArray, "*batch"]]:
    """The part of the added cost that displaces each group's care, and the size of the totals behind it.

    It is opportunity_share × added cost / threshold_factor. Divided by the threshold, it is the health that the group
    loses. An uncertain threshold is the stated one times `threshold_factor`, so dividing the cost by that factor has
    the same effect. Where nothing says whose care is displaced, the result has one group: everyone.
    """
    cost = added_cost(levels)
    size = size_of(levels["public_cost"])
    if "threshold_factor" in levels:
        cost = cost / levels["threshold_factor"][..., None]
        size = size / levels["threshold_factor"]
    shares = levels.get("opportunity_share", 1.0)
    return shares * cost[..., None], size


def increments_of(levels: Levels) -> Increments:
    """The increments that follow from a model's levels.

    Without a distribution of health, everyone is merged into one group of one person. That is enough to rank policies
    at aversion 0, and at no other.
    """
    gain, gain_size = gain_of(levels)
    cost_borne, cost_borne_size = cost_borne_of(levels)
    if has_distribution(levels):
        population, baseline = levels["population"], levels["baseline_health"]
    else:
        gain = gain.sum(-1, keepdims=True)
        cost_borne = cost_borne.sum(-1, keepdims=True)
        population = baseline = namespace(gain).ones((*gain.shape[:-2], 1))
    return Increments(
        gain=gain,
        cost_borne=cost_borne,
        cost=added_cost(levels),
        effect=against_status_quo(levels["health"]).sum(-1),
        population=population,
        baseline=baseline,
        gain_size=size_of(gain_size),
        cost_borne_size=cost_borne_size,
        cost_size=size_of(levels["public_cost"]),
    )


def net_benefit(increments: Increments, threshold: Float[EitherArray, "..."]) -> Float[EitherArray, "*batch policy"]:
    """Net monetary benefit of everyone together. It is threshold × `ede_gain` at aversion 0; the threshold may be 0."""
    return net_money(increments.gain.sum(-1), increments.cost_borne.sum(-1), threshold)


def ede_gain(
    increments: Increments, threshold: Float[EitherArray, "..."], aversion: Float[EitherArray, "..."], index: str
) -> Float[EitherArray, "*batch policy"]:
    """Equity-weighted net health benefit: the population × the rise in equally distributed equivalent (EDE) health.

    A group's health under a policy is its baseline plus its net health benefit per person, with any equivalents.
    The result is NaN where the Atkinson EDE is undefined.
    """
    population = increments.population[..., None, :]
    baseline = increments.baseline[..., None, :]
    change_per_person = net_health(increments.gain, increments.cost_borne, threshold) / population
    return population.sum(-1) * ede_change(baseline, change_per_person, population, aversion, index)


def benefit(
    increments: Increments, threshold: Float[EitherArray, "..."], aversion: Float[EitherArray, "..."] | None, index: str
) -> Float[EitherArray, "*batch policy"]:
    """What policies are ranked by, in money: threshold × `ede_gain`, or net monetary benefit if `aversion` is None."""
    if aversion is None:
        return net_benefit(increments, threshold)
    return threshold * ede_gain(increments, threshold, aversion, index)


def tie(increments: Increments, threshold: Float[EitherArray, "..."]) -> Float[EitherArray, "*batch"]:
    """The largest difference in `benefit` that rounding error could explain. Policies closer than this tie."""
    return ROUNDING * (threshold * increments.gain_size + increments.cost_borne_size)
