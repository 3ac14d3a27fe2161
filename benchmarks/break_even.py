"""The break-even price of the vaccine in each rotavirus draw, against a loop of SciPy's `brentq` over `evaluate`."""

import math
from collections.abc import Callable, Iterator, Mapping

import jax
import numpy as np
from measuring import ROTAVIRUS, Race, best_of, compiled_timing, difference
from scipy import optimize

import equicea
from equicea.decision.break_even.draws import InputInDraws
from equicea.decision.break_even.gain import Question
from equicea.decision.sensitivity.varied_inputs import position_of

PRICE, DRAWS = "vaccine_price", 10_000
LOOPED_DRAWS = 100  # the loop is timed on these, and scaled up
THRESHOLD, AVERSION = 50.0, 10.95
STANDARD, NONE = 1, 0
BRACKET = 0.0, 100.0


def against_brentq() -> Iterator[Race]:
    """Our side also finds the price at base values and for the mean gain, as a row of the table needs."""
    analysis = equicea.load(ROTAVIRUS)
    simulation = analysis._simulate(DRAWS, seed=0)
    question = Question(np.array([STANDARD, NONE]), THRESHOLD, AVERSION)

    def solve() -> np.ndarray:
        return InputInDraws(simulation, position_of(PRICE, simulation.table)).solve(question).drawn.value

    ours, compiling = compiled_timing(5, solve)
    draws = simulation.inputs[:LOOPED_DRAWS].to_dict("records")
    groups = [simulation.draws[name][:LOOPED_DRAWS] for name in ("population", "baseline_health")]
    rivals = {
        "a `brentq` loop over `evaluate`": analysis.evaluate,
        "the same, with `evaluate` under `jit`": jax.jit(analysis.evaluate),
    }
    for against, evaluate in rivals.items():

        def loop(evaluate: Callable = evaluate) -> list[float]:
            return [_price(evaluate, *draw) for draw in zip(draws, *groups, strict=True)]

        differs_by = difference(solve()[:LOOPED_DRAWS], loop())
        theirs = best_of(2, loop).times(DRAWS / LOOPED_DRAWS)
        yield Race(f"break-even price, {DRAWS:,} draws", against, ours, theirs, 100, compiling, differs_by)


def _price(evaluate: Callable, inputs: Mapping[str, float], population: np.ndarray, health: np.ndarray) -> float:
    """The root of the rise in Atkinson's social welfare, which has the sign of the EDE gain."""
    weights = population * (health / health.min()) ** (1 - AVERSION)

    def rise_in_welfare(price: float) -> float:
        net_health = np.asarray(evaluate({**inputs, PRICE: price})["net_health_benefit"])[STANDARD]
        return weights @ np.expm1((1 - AVERSION) * np.log1p(net_health / population / health)) / (1 - AVERSION)

    try:
        return optimize.brentq(rise_in_welfare, *BRACKET, xtol=1e-10)
    except ValueError:  # the bracket holds no root
        return math.nan
