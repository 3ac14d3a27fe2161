"""What a fixed public budget buys under each policy, in health and in financial risk protection.

This is how an extended cost-effectiveness analysis (ECEA) compares policies. The `budget` table gives each outcome per
budget spent. The `efficiency` table says which policies lie on the frontier of deaths averted against protection.
"""

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import optimize

from equicea._core.labels import ALL
from equicea._core.rounding import beyond_rounding, difference
from equicea.decision.intervals import order_statistics
from equicea.decision.outcomes import outcomes, outcomes_of, reported_groups, with_total
from equicea.decision.simulation import LeftOut, Simulation, once
from equicea.decision.welfare import added_cost
from equicea.models.levels import outcomes_given

_PROTECTION = (
    "insurance_value",
    "poverty_averted",
    "catastrophic_averted",
    "private_cost_averted",
    "hardship_averted",
    "poverty_gap_averted",
)
_BOUGHT = ("deaths_averted", "health_gain", *_PROTECTION)
_LEAST_LEAD_OF_MIX = 1e-6  # a smaller one may be the linear programme's own error


@once
def budget(simulation: Simulation) -> pd.DataFrame | None:
    """Each outcome per `budget` of a policy's added public cost, by group, against the status quo.

    A policy that saves money has no such figure.
    """
    settings = simulation.settings
    base_outcomes = dict(outcomes_of(simulation.base, threshold=None))
    if not base_outcomes.keys() & _PROTECTION:
        return None
    if "public_cost" not in base_outcomes:
        raise LeftOut("The model must give public_cost.")
    reported = [outcome for outcome in _BOUGHT if outcome in base_outcomes]
    base_costs = added_cost(simulation.base) / settings.budget  # in budgets
    drawn_costs = added_cost(simulation.draws) / settings.budget

    parts = []
    for policy in range(1, len(settings.policies)):
        base_cost, costs = base_costs[policy], drawn_costs[:, policy]
        for outcome in reported:
            at_base = with_total(base_outcomes[outcome][policy], settings)
            in_draws = with_total(_outcome_in_draws(simulation, outcome, policy), settings)
            columns = {
                "policy": settings.policies[policy],
                "group": reported_groups(settings),
                "outcome": outcome,
                "budget": settings.budget,
                "base": at_base / base_cost if base_cost > 0 else np.nan,
                **_ratio_over_draws(in_draws, costs, settings.interval),
                "note": _note_on_savings(base_cost, costs),
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _outcome_in_draws(simulation: Simulation, outcome: str, policy: int) -> Float[np.ndarray, "draw group"]:
    """One outcome of one policy, against the status quo."""
    name, sign = outcomes_given(simulation.base)[outcome]
    level = simulation.draws[name]
    return sign * difference(level[:, policy], level[:, 0]) + 0.0  # adding 0 turns −0 into 0


def _ratio_over_draws(
    bought: Float[np.ndarray, "draw group"], costs: Float[np.ndarray, "draw"], interval: float
) -> dict[str, Float[np.ndarray, "group"] | float]:
    """`expected`, the ratio of the means; and `low` and `high`, the interval of the ratio in each draw.

    A draw that spends nothing or saves money counts as buying without limit, so that it stays in the interval.
    """
    if not costs.mean() > 0:
        return {"expected": np.nan, "low": np.nan, "high": np.nan}
    ratios = np.where(bought == 0, 0.0, np.copysign(np.inf, bought))
    np.divide(bought, costs[:, None], out=ratios, where=costs[:, None] > 0)
    tail = (1 - interval) / 2
    low, high = order_statistics(ratios.T, tail, 1 - tail)
    return {"expected": bought.mean(0) / costs.mean(), "low": low, "high": high}


def _note_on_savings(base_cost: float, costs: Float[np.ndarray, "draw"]) -> str:
    """Says where the policy spends nothing or saves money. Blank if it always spends."""
    saves = costs <= 0
    share = f"{100 * saves.mean():.3g}% of draws"
    if not costs.any():
        return "the policy costs the government nothing, so there is no figure per budget"
    if costs.mean() <= 0:
        return f"the policy saves the government money (in {share}), so there is no figure per budget"
    if base_cost <= 0:
        return f"the policy spends on average, but not at base values, nor in {share}"
    if saves.any():
        return f"the policy saves the government money in {share}"
    return ""


def efficiency(simulation: Simulation) -> pd.DataFrame | None:
    """Which policies are efficient on deaths averted and financial protection together, on expected values.

    There is a row for each policy but the status quo, and each measure of protection that some policy changes.
    """
    if budget(simulation) is None:
        return None
    if "deaths" not in simulation.draws:
        raise LeftOut("The model must give deaths, since this table compares deaths averted with financial protection.")
    status_quo, *policies = simulation.settings.policies
    table = outcomes(simulation)
    in_total = table[(table["group"] == ALL) & (table["comparator"] == status_quo)]
    means = {outcome: rows["mean"].to_numpy() for outcome, rows in in_total.groupby("outcome")}
    cost = added_cost(simulation.draws)[:, 1:].mean(0) / simulation.settings.budget  # in budgets
    spends = cost > 0
    spending_notes = np.where(spends, "", "needs no budget: it saves money or costs nothing").tolist()

    parts = []
    for protection in _PROTECTION:
        if protection not in means or not means[protection].any():
            continue
        gains = np.column_stack([means["deaths_averted"], means[protection]])
        per_budget = gains / np.where(spends, cost, np.nan)[:, None]
        reasons = [_why_inefficient(policy, cost, gains) for policy in range(len(policies))]
        columns = {
            "policy": policies,
            "protection": protection,
            "deaths_averted": per_budget[:, 0],
            "protection_gained": per_budget[:, 1],
            "efficient": [not reason for reason in reasons],
            "note": [reason or note for reason, note in zip(reasons, spending_notes, strict=True)],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else None


def _why_inefficient(policy: int, cost: Float[np.ndarray, "policy"], gains: Float[np.ndarray, "policy 2"]) -> str:
    """Why the policy is not efficient; blank if it is. `gains` holds deaths averted and protection gained."""
    spends = cost > 0
    gains_nothing = (gains[policy] <= 0).all()
    does_harm = (gains[policy] < 0).any()
    if gains_nothing and (spends[policy] or does_harm):
        return "gains on neither count"

    if spends[policy]:
        own = gains[policy] / cost[policy]
        rivals = gains[spends] / cost[spends, None]
        leads = _relative_leads(rivals, own)
        if _one_dominates(leads):
            return "another policy buys as much of both, and more of one"
        if _a_mix_dominates(leads):
            return "a mix of other policies buys as much of both, and more of one"
        # Leaving money unspent is a rival too: a policy that harms on one count does less harm on a smaller scale.
        with_unspent = np.vstack([rivals, [0, 0]])
        if _a_mix_dominates(_relative_leads(with_unspent, own)):
            return "a part of the budget, spent on other policies, buys as much of both, and more of one"

    gains_and_saving = np.column_stack([gains, -cost])
    if _one_dominates(_relative_leads(gains_and_saving[~spends], gains_and_saving[policy])):
        return "another policy needs no budget, costs no more and gains as much of both"
    return ""


def _relative_leads(
    rivals: Float[np.ndarray, "rival measure"], own: Float[np.ndarray, "measure"]
) -> Float[np.ndarray, "rival measure"]:
    """Each rival's figure less the policy's own, as a share of the largest figure for that measure."""
    largest = np.abs(np.vstack([own, rivals])).max(0)
    largest = largest.clip(1e-300)  # so that 0 / 0 is 0
    return beyond_rounding(rivals - own, largest) / largest


def _one_dominates(leads: Float[np.ndarray, "rival measure"]) -> bool:
    """Whether some rival is at least as good on every measure, and better on one."""
    is_no_worse = (leads >= 0).all(1)
    is_better_on_one = (leads > 0).any(1)
    return bool((is_no_worse & is_better_on_one).any())


def _a_mix_dominates(leads: Float[np.ndarray, "rival 2"]) -> bool:
    """Whether some split of the budget between rivals is at least as good on both measures, and better on one.

    A linear programme finds the shares, adding up to 1, with the largest total lead and no lead below 0.
    """
    rivals = len(leads)
    best = optimize.linprog(-leads.sum(1), A_ub=-leads.T, b_ub=[0, 0], A_eq=np.ones((1, rivals)), b_eq=[1])
    return bool(best.success and -best.fun > _LEAST_LEAD_OF_MIX)
