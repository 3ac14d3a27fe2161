"""Finds which inputs an outcome depends on, by running the model at many trial values of the inputs (*probes*).

A model's code cannot be inspected as a formula can, and a gradient misses a step, such as an `if` or a head count.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from equicea._core.rounding import ROUNDING
from equicea.parameters.sampling import Sampler

_PROBES = 1000
_SPREADS = (1.0, 2.0, 4.0)  # in prior standard deviations, since data can pull an input far into a tail


class Probed(NamedTuple):
    """An outcome at some rows of inputs."""

    values: Float[np.ndarray, "row"]
    size: Float[np.ndarray, "row"]  # of the totals whose difference each value is, which sets its rounding error

    def matches(self, values: Float[np.ndarray, "row"]) -> bool:
        """Whether these are the same values, apart from rounding error. NaN matches NaN."""
        is_equal = self.values == values  # this also covers infinities
        are_both_nan = np.isnan(self.values) & np.isnan(values)
        is_within_rounding = abs(self.values - values) <= ROUNDING * self.size
        return bool((is_equal | are_both_nan | is_within_rounding).all())


def probe_inputs(sampler: Sampler) -> Float[np.ndarray, "probe input"]:
    """Draws from the priors, most of them stretched far into the tails.

    Like its draws, an input's probes are the same in every scenario that does not change it.
    """
    spreads = np.resize(_SPREADS, _PROBES)
    scores = sampler.scores(_PROBES, seed=0)
    return sampler.transform(spreads[:, None] * scores)


def depends_on(
    outcome: Callable[[Float[np.ndarray, "row input"]], Probed],
    base: Float[np.ndarray, "input"],
    probes: Float[np.ndarray, "probe input"],
    block_of_input: Int[np.ndarray, "input"],
) -> Bool[np.ndarray, "input"]:
    """Flag the inputs that the outcome depends on: enough that fixing the others at `base` changes it at no probe.

    Inputs are flagged in whole blocks, which are independent in the prior. While some probe's outcome is not yet
    reproduced, we move the unflagged blocks one by one from `base` to that probe, and flag those that change it.
    """
    block_count = block_of_input.max(initial=-1) + 1
    is_flagged = np.zeros(block_count, dtype=bool)
    with_all = outcome(probes)
    while not is_flagged.all():
        with_flagged = outcome(np.where(is_flagged[block_of_input], probes, base))
        gaps = abs(with_flagged.values - with_all.values)
        unexplained = np.flatnonzero(gaps > ROUNDING * (with_flagged.size + with_all.size))
        if not unexplained.size:
            break

        # At step k of the path, the flagged blocks and the first k blocks have the probe's values.
        steps = np.arange(block_count + 1)[:, None]
        is_at_probe = is_flagged[block_of_input] | (block_of_input < steps)
        path = outcome(np.where(is_at_probe, probes[unexplained[0]], base))
        change_by_block = np.where(is_flagged, -1, abs(np.diff(path.values)))
        is_flagged |= change_by_block > ROUNDING * (path.size[:-1] + path.size[1:])
        is_flagged[change_by_block.argmax()] = True  # at least one more each time, so that the loop ends
    return is_flagged[block_of_input]
