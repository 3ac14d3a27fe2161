"""Control variates: removing the effects of other inputs from the benefits before a regression.

Suppose that we value input A, and input B is independent of it. What B adds to a benefit has the same mean whatever we
learn about A, so it is only noise in the regression on A. Where one input dominates, removing its effect makes the
other inputs' values several times more precise.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from equicea.decision.information.choice import Choice
from equicea.decision.information.smoothing import spline_smoother, varies
from equicea.decision.simulation import Simulation

_MOST_CONTROLS = 8
_ROWS_PER_CONTROL = 50
_BACKFITTING_SWEEPS = 3


class _MainEffect(NamedTuple):
    """One input's own effect on the advantages in a choice is `design @ coefficients[position of that choice]`."""

    design: Float[np.ndarray, "row term"]
    coefficients: dict[int, Float[np.ndarray, "term rival"]]


class ControlVariates:
    """The main effects of the most influential inputs on each of `choices`, fitted in the draws `rows`.

    There are none where we do not know which inputs are independent: with another tool's draws, or with evidence.
    """

    def __init__(self, simulation: Simulation, rows: Int[np.ndarray, "row"], choices: Sequence[Choice | None]) -> None:
        self._block_of_input = _independent_blocks(simulation)
        self._effects: dict[str, _MainEffect] = {}
        advantages = {
            position: choice.centred_advantage
            for position, choice in enumerate(choices)
            if choice is not None and choice.has_rivals
        }
        if not advantages:
            return
        inputs = varying_inputs(simulation, self._block_of_input, rows)
        first_advantage = next(iter(advantages.values()))
        count = min(_MOST_CONTROLS, len(rows) // _ROWS_PER_CONTROL)
        controls = _by_influence(inputs, first_advantage)[:count]
        self._effects = _backfit({name: inputs[name] for name in controls}, advantages)

    def remove_from(self, choice: Choice, position: int, valued: Collection[str]) -> Choice:
        """`choice`, which is at `position` in `choices`, less the effects of inputs independent of those `valued`."""
        valued_blocks = {self._block_of_input.get(name) for name in valued}
        effects = [
            effect.design @ effect.coefficients[position]
            for name, effect in self._effects.items()
            if self._block_of_input[name] not in valued_blocks
        ]
        if not effects:
            return choice
        removed = np.sum(effects, axis=0)
        return choice._replace(centred_advantage=choice.centred_advantage - removed, removed_effects=removed)


def varying_inputs(
    simulation: Simulation, names: Collection[str], rows: Int[np.ndarray, "row"]
) -> dict[str, Float[np.ndarray, "row"]]:
    """The draws `rows` of each of these inputs, leaving out any input that was not drawn or is constant."""
    varying = {}
    for name in names:
        if name in simulation.inputs:
            draws = simulation.inputs[name].to_numpy(float)[rows]
            if varies(draws):
                varying[name] = draws
    return varying


def _by_influence(
    inputs: Mapping[str, Float[np.ndarray, "row"]], centred_advantage: Float[np.ndarray, "row rival"]
) -> list[str]:
    """The inputs' names, in falling order of how much of the advantages' variance a straight line in each explains."""
    explained = {}
    for name, draws in inputs.items():
        scaled_covariance = draws @ centred_advantage / draws.std()
        explained[name] = np.sum(scaled_covariance**2)
    return sorted(inputs, key=lambda name: -explained[name])


def _backfit(
    inputs: Mapping[str, Float[np.ndarray, "row"]], advantages: Mapping[int, Float[np.ndarray, "row rival"]]
) -> dict[str, _MainEffect]:
    """Fit an additive model of each choice's advantages, with one spline for each input, by backfitting.

    Each spline in turn is fitted to what the others leave unexplained. After only one sweep, the first splines would
    still hold a little of the later inputs' effects.
    """
    smoothers = {name: spline_smoother(draws) for name, draws in inputs.items()}
    effects = {name: _MainEffect(smoother.design, {}) for name, smoother in smoothers.items()}
    residuals = dict(advantages)
    for _ in range(_BACKFITTING_SWEEPS):
        for name, (design, coefficients) in effects.items():
            for position in residuals:
                partial_residual = residuals[position]
                if position in coefficients:  # put back this input's effect from the last sweep
                    partial_residual = partial_residual + design @ coefficients[position]
                coefficients[position], _shrinkage = smoothers[name].fit(partial_residual)
                residuals[position] = partial_residual - design @ coefficients[position]
    return effects


def _independent_blocks(simulation: Simulation) -> dict[str, int]:
    """Each input's block: inputs in different blocks are independent. Empty if the draws are not our sampler's."""
    if simulation.sampler is None:
        return {}
    return dict(zip(simulation.inputs, simulation.sampler.block_of_input.tolist(), strict=True))
