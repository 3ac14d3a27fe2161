"""What the priors table may say of a cohort."""

from collections.abc import Sequence
from dataclasses import replace

from equicea._core.labels import CYCLE, GROUP, POLICY, STATE, TIME_IN_STATE, TO
from equicea.models.incomes import PROTECTION
from equicea.models.people import PEOPLE
from equicea.parameters.declaration import ANY, SHARE, Parameter, Range
from equicea.parameters.timeline import TRANSITION

FOR_INSURANCE = ("risk_aversion", "payment_cap")
_BY_STATE = (POLICY, GROUP, STATE, CYCLE, TIME_IN_STATE)
_BY_MOVE = (POLICY, GROUP, STATE, TO, CYCLE, TIME_IN_STATE)
_RATE = Range(-1, 1, open_low=True, open_high=True)
# Formulas, so that no sensitivity analysis takes them for estimates.
_WEIGHTS = {"half-cycle": ("0.5", "0.5"), "start": ("1", "0"), "end": ("0", "1")}
_MEANINGS = {"health": "health", "public_cost": "what the government pays", "private_cost": "what households pay"}


def declare(counting: str = "half-cycle", named: Sequence[str] = ()) -> tuple[Parameter, ...]:
    """With a reward for states and for moves for each of the `named` outcomes."""
    rewards = [
        Parameter(f"{kind}_{name}", f"{meaning}, {per}", 0, ANY, axes, absent_without_rows=True)
        for name, meaning in ({name: name for name in named} | _MEANINGS).items()
        for kind, per, axes in (("state", "per person and year in a state", _BY_STATE), ("move", "per move", _BY_MOVE))
    ]
    rewards = [replace(reward, needed_throughout=reward.name == "state_health") for reward in rewards]
    weights = [
        Parameter(f"{end}_weight", f"the weight on those in a state at a cycle's {end}", x, axes=(POLICY, GROUP, CYCLE))
        for end, x in zip(("start", "end"), _WEIGHTS[counting], strict=True)
    ]
    size = "people in the group at the start; 1 if there is no population"
    return (
        Parameter("cohort", size, "population", axes=(POLICY, GROUP), summed=(GROUP,)),
        Parameter("start", "the share that starts in each state", 0, SHARE, (POLICY, GROUP, STATE)),
        Parameter(TRANSITION, "the chance per cycle of a move; staying takes the rest", 0, SHARE, _BY_MOVE),
        *rewards,
        Parameter("discount_health", "the discount rate for health, per year", 0, _RATE, (GROUP,)),
        Parameter("discount_cost", "the discount rate for costs, per year", 0, _RATE, (GROUP,)),
        *weights,
        *(replace(parameter, required=False) for parameter in PEOPLE),
        *(replace(parameter, absent_without_rows=parameter.name in FOR_INSURANCE) for parameter in PROTECTION),
    )
