"""Names a model's "levels" (totals under each policy), and the outcome that each one's difference makes."""

from typing import Any

# Totals as (..., policy, group), with `opportunity_share` beside them; `population`, `baseline_health` and the
# worth of each outcome under `[decision.health_equivalents]` as (..., group); `threshold_factor` as (...).
# NumPy or JAX.
Levels = dict[str, Any]

# Each level's outcome, and whether that counts a rise (1) or a fall (−1).
_OUTCOMES = {
    "deaths": ("deaths_averted", -1),
    "health": ("health_gain", 1),
    "public_cost": ("public_cost", 1),
    "private_cost": ("private_cost_averted", -1),
    "risk_premium": ("insurance_value", -1),
    "poverty": ("poverty_averted", -1),
    "catastrophic": ("catastrophic_averted", -1),
    "tax": ("tax_paid", 1),
    "social_cost": ("net_social_benefit", -1),
    "hardship": ("hardship_averted", -1),
    "poverty_gap": ("poverty_gap_averted", -1),
}
LEVELS = tuple(_OUTCOMES)
NAMED = "outcomes."  # opens the level of an `[outcomes.NAME]`
_AT_SHARE = "catastrophic_"  # opens that of a further catastrophic share, such as catastrophic_12_5


def outcomes_given(levels: Levels) -> dict[str, tuple[str, int]]:
    """For each outcome that these levels allow, its level and sign, in the order of the tables."""
    shares = sorted((n for n in levels if n.startswith(_AT_SHARE)), key=lambda n: float(".".join(n.split("_")[1:])))
    found = {outcome: (level, sign) for level, (outcome, sign) in _OUTCOMES.items() if level in levels}
    found |= {level.replace(_AT_SHARE, f"{_AT_SHARE}averted_"): (level, -1) for level in shares}
    return found | {level.removeprefix(NAMED): (level, 1) for level in sorted(levels) if level.startswith(NAMED)}


def is_taken(name: str) -> bool:
    """Whether a built-in level, outcome or quantity has this name."""
    derived = ("opportunity_cost", "net_health_benefit", "ede_gain", "icer", "probability_best", "expected_loss")
    turns = ("aversion_crossover", "implied_weight", "threshold_crossover", "threshold_limit", "band_low", "band_high")
    axes = ("chain", "draw", "policy", "group", "input", "inputs")  # of the saved draws
    own = (*LEVELS, *(outcome for outcome, _ in _OUTCOMES.values()), *derived, *turns, *axes)
    return name in own or is_catastrophic(name)


def is_catastrophic(name: str) -> bool:
    """Whether this is the level or the outcome of a further catastrophic share, such as catastrophic_averted_25."""
    return name.removeprefix(_AT_SHARE).removeprefix("averted_").replace("_", "").isdigit()
