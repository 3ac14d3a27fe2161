"""Control variates: taking the effects of other inputs out of the benefits before a regression.

What an independent input adds to a benefit has the same mean whatever is learnt of the inputs being valued, so it
is only noise to their regression. Where one input dominates, removing it sharpens the others' values severalfold.
"""

from collections.abc import Collection, Sequence

import numpy as np

from equicea.decision.information.choice import Choice
from equicea.decision.information.smoothing import Smoother, Spline, varies
from equicea.decision.simulation import Simulation

_MOST_CONTROLS, _ROWS_EACH = 8, 50
_SWEEPS = 3


class Controls:
    """The main effects of the strongest inputs on each choice. None where independence is not known."""

    def __init__(self, simulation: Simulation, rows: np.ndarray, choices: Sequence[Choice | None]) -> None:
        self._block = _independent_blocks(simulation)
        self._effects: dict[
            str, tuple[np.ndarray, dict[int, np.ndarray]]
        ] = {}  # the design, and coefficients by choice
        left = {at: choice.advantage for at, choice in enumerate(choices) if choice is not None and choice.mean.size}
        if not left:
            return
        columns = {name: x for name in self._block if varies(x := simulation.inputs[name].to_numpy(float)[rows])}
        first = next(iter(left.values()))
        strength = {name: np.sum((x @ first / x.std()) ** 2) for name, x in columns.items()}
        strongest = sorted(columns, key=lambda name: -strength[name])[: min(_MOST_CONTROLS, len(rows) // _ROWS_EACH)]
        splines = {name: Spline(columns[name]) for name in strongest}
        self._effects = {name: (spline.columns, {}) for name, spline in splines.items()}
        smoothers = {name: Smoother(spline.columns, spline.variances) for name, spline in splines.items()}
        for name in strongest * _SWEEPS:  # backfitting: else an early effect would take in a little of the later ones
            design, fits = self._effects[name]
            for at in left:
                own = left[at] + design @ fits[at] if at in fits else left[at]
                fits[at] = smoothers[name].fit(own)[0]
                left[at] = own - design @ fits[at]

    def applied(self, choice: Choice, at: int, members: Collection[str]) -> Choice:
        """The choice at this position, without the effects of inputs that are independent of `members`."""
        tied = {self._block.get(name) for name in members}
        effects = [design @ fits[at] for name, (design, fits) in self._effects.items() if self._block[name] not in tied]
        if not effects:
            return choice
        removed = np.sum(effects, axis=0)
        return choice._replace(advantage=choice.advantage - removed, removed=removed)


def _independent_blocks(simulation: Simulation) -> dict[str, int]:
    """A number for each input, shared by those that may depend on one another. Empty without a sampler."""
    sampler = simulation.sampler
    if sampler is None:
        return {}
    block = {stream: number for number, streams in enumerate(sampler.blocks) for stream in streams}
    return {name: block[stream] for name, stream in zip(simulation.inputs, sampler.transform.stream, strict=True)}
