"""The grid of thresholds (willingness to pay) and inequality aversions on which policies are ranked.

The user need not list any: the grid is made of round numbers around the stated values.
"""

import numpy as np
from jaxtyping import Float

from equicea._core.rounding import ROUNDING
from equicea.decision.simulation import Simulation, once
from equicea.decision.welfare import increments_of

_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)  # in each power of ten
_USUAL_TOP_AVERSION = {"atkinson": 30.0, "kolm": 0.6}  # about three times the estimates for England


def choose_thresholds(simulation: Simulation, thresholds: Float[np.ndarray, "threshold"]) -> None:
    """Replaces the usual grid by exactly these and the stated thresholds. Call it before any table is made."""
    simulation.remembered[choose_thresholds] = thresholds


@once
def threshold_grid(simulation: Simulation) -> Float[np.ndarray, "threshold"]:
    """Rising thresholds, which always include the stated and listed ones.

    The steps are even up to three times the stated threshold. Beyond that they grow, until they reach the listed
    thresholds and twice the largest ICER; but no ICER takes the grid past 100 times the stated threshold.
    """
    decision = simulation.decision
    stated = [decision.threshold, *decision.thresholds]
    if choose_thresholds in simulation.remembered:
        return np.unique([*simulation.remembered[choose_thresholds], *stated])
    if not simulation.settings.weighs_inequality:
        stated.append(0.0)  # the EDE divides cost by the threshold, but net monetary benefit does not

    icers = _positive_icers(simulation)
    typical_icer = float(np.median(icers)) if icers.size else 1.0
    centre = decision.threshold or typical_icer
    even_steps = _round_step(centre / 25) * np.arange(1, 200)
    even_steps = even_steps[even_steps <= 3 * centre]

    past_icers = min(2 * icers.max(initial=0), 100 * centre)
    growing_steps = _round_numbers_between(even_steps[-1], max(*stated, past_icers))
    return _merged([*even_steps, *growing_steps], stated)


@once
def aversion_grid(simulation: Simulation) -> Float[np.ndarray, "aversion"]:
    """About 30 even steps from 0, and the stated and listed aversions. Only 0 where the analysis states none."""
    decision = simulation.decision
    if not simulation.settings.weighs_inequality:
        return np.zeros(1)
    top = max(_USUAL_TOP_AVERSION[decision.index], 1.5 * decision.applied_aversion)
    step = _round_step(top / 30)
    even_steps = step * np.arange(round(top / step) + 1)
    return _merged(list(even_steps), [decision.applied_aversion, *decision.aversions])


def _positive_icers(simulation: Simulation) -> Float[np.ndarray, "icer"]:
    """The policies' ICERs against the status quo at base values, where they are finite and above 0."""
    increments = increments_of(simulation.base)
    with np.errstate(all="ignore"):
        icers = increments.cost_borne.sum(-1) / increments.gain.sum(-1)
    return icers[np.isfinite(icers) & (icers > 0)]


def _round_numbers_between(low: float, high: float) -> Float[np.ndarray, "number"]:
    """Those above `low`, up to and including `high`: ten in each power of ten."""
    exponents = np.arange(np.floor(np.log10(low)), np.log10(max(low, high)) + 1)
    numbers = np.outer(10.0**exponents, _ROUND_NUMBERS).ravel()
    return numbers[(numbers > low) & (numbers <= high)]


def _round_step(size: float) -> float:
    """The least of 1, 2, 2.5 or 5 times a power of ten that is no less than `size`."""
    power_of_ten = 10.0 ** np.floor(np.log10(size))
    steps = power_of_ten * np.array([1, 2, 2.5, 5, 10])
    large_enough = steps[steps >= size * (1 - ROUNDING)]
    return float(large_enough[0])


def _merged(regular: list[float], stated: list[float]) -> Float[np.ndarray, "point"]:
    """Both lists, sorted. Regular points are rounded first, so that 3 × 0.1 and a stated 0.3 are one point."""
    rounded = [float(f"{point:.12g}") for point in regular]
    return np.unique([*rounded, *stated])
