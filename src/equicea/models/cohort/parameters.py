"""The parameters of a Markov cohort model: starting shares, transition probabilities, and rewards."""

from collections.abc import Sequence
from dataclasses import replace

from equicea._core.labels import CONDITION, CYCLE, GROUP, POLICY, STATE, TIME_IN_STATE, TO
from equicea.models.incomes import PROTECTION
from equicea.models.people import PEOPLE
from equicea.parameters.declaration import ANY, POSITIVE, SHARE, Parameter, Range
from equicea.parameters.slots import COHORT_SIZE, OCCUPANCY, START, STRATUM_SHARE, TRANSITION

FOR_INSURANCE = ("risk_aversion", "payment_cap")
_AT_START = (POLICY, GROUP, CONDITION, STATE)
_BY_STATE = (POLICY, GROUP, CONDITION, STATE, CYCLE, TIME_IN_STATE)
_BY_MOVE = (POLICY, GROUP, CONDITION, STATE, TO, CYCLE, TIME_IN_STATE)
_RATE = Range(-1, 1, open_low=True, open_high=True)
# Formulas, so that no sensitivity analysis takes them for estimates.
_WEIGHTS = {"half-cycle": ("0.5", "0.5"), "start": ("1", "0"), "end": ("0", "1")}
_MEANINGS = {"health": "health", "public_cost": "what the government pays", "private_cost": "what households pay"}
_SIZE = (
    Parameter(
        COHORT_SIZE,
        "people in the group at the start; 1 if there is no population",
        "population",
        axes=(POLICY, GROUP),
        summed=(GROUP,),
    ),
)
_SIZE_BY_STRATUM = (
    Parameter(STRATUM_SHARE, "the stratum's share of its group; the shares add up to 1", valid=SHARE),
    Parameter(
        COHORT_SIZE,
        "people in the stratum at the start",
        f"population * {STRATUM_SHARE}",
        summed=(GROUP, CONDITION),
        fallback_default=STRATUM_SHARE,
    ),
)
# The formula gives the first cycle's occupancy, for the checks. The schedule supplies that of every cycle.
PEOPLE_IN_STATE = Parameter(
    OCCUPANCY,
    "the people in a state at the cycle's start",
    f"{COHORT_SIZE} * {START}",
    ANY,
    (POLICY, GROUP, CONDITION, STATE, CYCLE),
    fallback_default=START,
    yields_to_user=True,
    for_formulas=True,
)


def declare(counting: str = "half-cycle", named: Sequence[str] = (), has_strata: bool = False) -> tuple[Parameter, ...]:
    """The parameters of a cohort, with rewards for each of the `named` outcomes too."""
    meanings = {name: name for name in named} | _MEANINGS
    rewards = [reward for name, meaning in meanings.items() for reward in _rewards(name, meaning)]
    rewards = [replace(reward, needed_throughout=reward.name == "state_health") for reward in rewards]
    weights = [
        Parameter(f"{end}_weight", f"the weight on those in a state at a cycle's {end}", x, axes=(POLICY, GROUP, CYCLE))
        for end, x in zip(("start", "end"), _WEIGHTS[counting], strict=True)
    ]
    return (
        *(_SIZE_BY_STRATUM if has_strata else _SIZE),
        Parameter(START, "the share that starts in each state", 0, SHARE, _AT_START),
        Parameter(TRANSITION, "the transition probability per cycle; staying takes the rest", 0, SHARE, _BY_MOVE),
        *rewards,
        Parameter("discount_health", "the discount rate for health, per year", 0, _RATE, (GROUP,)),
        Parameter("discount_cost", "the discount rate for costs, per year", 0, _RATE, (GROUP,)),
        *weights,
        *(replace(parameter, required=False) for parameter in PEOPLE),
        *(replace(parameter, absent_without_rows=parameter.name in FOR_INSURANCE) for parameter in PROTECTION),
    )


def cycle_length(years: float) -> Parameter:
    """`cycle_years` of `[cohort]`, for formulas to read. It is a formula itself, as the weights are."""
    return Parameter("cycle_years", "the length of a cycle, in years", repr(years), POSITIVE, (), for_formulas=True)


def has_starting_reward(name: str) -> bool:
    """`start_weight` is the weight on a cycle's start, even where an outcome is called "weight"."""
    return name != "weight"


def _rewards(name: str, meaning: str) -> list[Parameter]:
    def reward(kind: str, per: str, axes: tuple[int, ...]) -> Parameter:
        return Parameter(f"{kind}_{name}", f"{meaning}, {per}", 0, ANY, axes, absent_without_rows=True)

    rewards = [reward("state", "per person and year in a state", _BY_STATE), reward("move", "per move", _BY_MOVE)]
    if has_starting_reward(name):
        rewards.append(replace(reward("start", "once per person at the start", _AT_START), yields_to_user=True))
    return rewards
