"""One row of the thresholds table: a quantity's interval over the draws, its direction, and a note."""

import numpy as np
from jaxtyping import Bool, Float

from equicea.decision.crossovers.contrast import Contrast
from equicea.decision.crossovers.quantities import value_of
from equicea.decision.crossovers.search import Crossover
from equicea.decision.intervals import order_statistics, summarise

Cells = dict[str, str | float]

_UNDEFINED = "the Atkinson EDE is undefined: a group's health falls to 0 or below"
_BY_AVERSION = ("aversion_crossover", "implied_weight")
DIRECTIONS = {1: "above", -1: "below", 0: ""}
WINNERS = {1: "the policy is preferred", -1: "the comparator is preferred", 0: "the two are equally good"}


def describe(
    name: str,
    base: Crossover,
    expected: Crossover,
    drawn: Crossover,
    contrast: Contrast,
    threshold: float,
    interval: float,
) -> Cells:
    """One quantity's cells of the table, from the column `base` on.

    `base`, `expected` and `drawn` are the quantity at base values, for the mean gain and in each draw. `contrast` is
    the pair's at base values.
    """
    cells: Cells = {"base": float(value_of(name, base)), "expected": float(value_of(name, expected))}
    if name == "ede_gain":
        summary = summarise(drawn.value, interval)
        cells |= {"expected": float(summary.mean), "mcse": float(summary.mcse)}
        cells |= {"direction": "", "expected_direction": "", "always": np.nan, "never": np.nan}
        is_undefined_in_part = np.isnan(drawn.value).any() and not np.isnan(base.value)
        ranked, notes = drawn.value, [f"in some draws {_UNDEFINED}"] if is_undefined_in_part else []
    else:
        # The policy's winning side is the one at base values; failing a crossover there, the mean's or most draws'.
        sides = [winning_side(each) for each in (base, expected, drawn)]
        side = next(filter(None, sides), 0)
        least = 1.0 if name == "implied_weight" else 0.0
        ranked, shares, notes = place_draws(drawn, side or 1, (least, np.inf), interval)
        cells |= shares | {"direction": DIRECTIONS[side], "expected_direction": DIRECTIONS[sides[1]]}
    median, low, high = order_statistics(ranked, 0.5, (1 - interval) / 2, (1 + interval) / 2)
    note = "; ".join(filter(None, [_note_at_base(name, base, contrast, threshold), *notes]))
    return cells | {"median": median, "low": low, "high": high, "note": note}


def winning_side(crossover: Crossover) -> int:
    """1 if the policy wins above the crossover in most rows that have one, −1 if below; 0 if that cannot be said."""
    return int(np.sign(crossover.above[~np.isnan(crossover.value)].sum()))


def place_draws(
    drawn: Crossover, side: int, ends: tuple[float, float], interval: float
) -> tuple[Float[np.ndarray, " draw"], Cells, list[str]]:
    """The values to take an interval of; the shares of draws that always and never favour the policy; and notes.

    A draw with no crossover is put at the one of the two `ends` that says the same: if the policy wins above the
    crossover (`side` 1), a draw in which it always wins goes to the lower end.
    """
    has_crossover = ~np.isnan(drawn.value)
    is_contrary = has_crossover & (drawn.above == -side)
    always = ~has_crossover & (drawn.above > 0)
    never = (~has_crossover & (drawn.above <= 0)) | is_contrary
    ranked = np.select([always, never], ends if side > 0 else ends[::-1], drawn.value)

    notes = []
    if np.isnan(drawn.above).any():
        notes.append(f"no interval, since in {_percent(np.isnan(drawn.above))} of draws {_UNDEFINED}")
    if is_contrary.any():
        notes.append(f'{_percent(is_contrary)} of draws cross in the other direction and count as "never"')
    if is_contrary.mean() > (1 - interval) / 2:
        notes[-1] += ", too many for an interval"
        ranked = np.full(1, np.nan)
    if drawn.several.any():
        notes.append(f"{_percent(drawn.several)} of draws cross more than once")
    return ranked, {"always": always.mean(), "never": never.mean()}, notes


def _percent(flags: Bool[np.ndarray, " draw"]) -> str:
    return f"{100 * flags.mean():.3g}%"


def _note_at_base(name: str, crossover: Crossover, contrast: Contrast, threshold: float) -> str:
    """Why the quantity is blank at base values, or is not what it seems."""
    if name == "icer":
        return _note_on_icer(int(np.sign(contrast.total_cost[0])), int(np.sign(contrast.total_effect[0])))
    if name == "ede_gain" or np.isnan(crossover.above):
        return _UNDEFINED if np.isnan(crossover.value) else ""
    if crossover.several:
        return f"several crossovers: this is the {'smallest' if name in _BY_AVERSION else 'highest'}"
    if not np.isnan(crossover.value):
        way = "low" if name == "band_low" else "high"
        is_open = np.isnan(value_of(name, crossover))
        return (
            f"the band is open at this end: the choice turns on aversion however {way} the threshold is"
            if is_open
            else ""
        )

    winner = WINNERS[int(crossover.above)]
    if name.startswith("band"):
        return f"no band: {winner} at every threshold and aversion"
    if name not in _BY_AVERSION:
        return f"no crossover: {winner} at every threshold"
    ties_at_zero = crossover.above and not contrast.rounded(contrast.net_health(1 / threshold), 1 / threshold).any()
    return f"no crossover: {winner} at every aversion {'above 0, up' if ties_at_zero else 'from 0'} to 100"


def _note_on_icer(cost_sign: int, health_sign: int) -> str:
    """What to say of an ICER, given the signs of the added cost and health. Empty if both are positive."""
    if cost_sign == health_sign:
        cheaper = "the policy is cheaper and less effective: this is the saving for each unit of health given up"
        return {1: "", -1: cheaper, 0: "the policy and its comparator have the same cost and effect"}[cost_sign]
    costs = {1: "costs more", -1: "costs less", 0: "costs the same"}[cost_sign]
    gives = {1: "more health", -1: "less health", 0: "the same health"}[health_sign]
    return f"the policy {'dominates' if health_sign > cost_sign else 'is dominated'}: it {costs} and gives {gives}"
