"""Which policy is preferred in each of many rows, at one threshold and one inequality aversion.

A row is a draw, or a set of input values that a sensitivity analysis tries.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from equicea._core.chunks import by_row, rows_per_chunk
from equicea.decision.welfare import Increments, benefit, increments_of, levels_for_ranking, tie
from equicea.models.levels import Levels
from equicea.settings.decision import Decision

UNRANKED = -1  # stands for the preferred policy in a row that has none


class Ranking(NamedTuple):
    benefit: Float[np.ndarray, "row policy"]  # in money; a row is NaN where it is not valid or an EDE is undefined
    tie: Float[np.ndarray, "row"]  # the largest difference in benefit that counts as a tie

    def preferred(self, incumbent: int | None = None) -> Int[np.ndarray, "row"]:
        """Each row's best policy, or UNRANKED. A tie goes to the `incumbent` policy, and else to the first."""
        least_that_ties = self.benefit.max(-1) - self.tie
        is_best = self.benefit >= least_that_ties[:, None]
        first_best = np.where(is_best.any(-1), is_best.argmax(-1), UNRANKED)
        if incumbent is None:
            return first_best
        return np.where(is_best[:, incumbent], incumbent, first_best)

    def lead_over(self, policy: int) -> Float[np.ndarray, "row policy"]:
        """Each policy's benefit less this one's: exactly 0 where the two tie."""
        lead = self.benefit - self.benefit[:, [policy]]
        is_tied = abs(lead) <= self.tie[:, None]
        return np.where(is_tied, 0.0, lead)


def rank(increments: Increments, threshold: float, aversion: float, index: str) -> Ranking:
    """Each policy's benefit in each row. If one policy's is undefined, the whole row is."""
    chunk = rows_per_chunk(increments.gain[0].size, arrays=4, rows=len(increments.gain))
    benefits = by_row(lambda rows: benefit(rows, threshold, aversion or None, index), increments, chunk)
    is_defined = np.isfinite(benefits).all(-1, keepdims=True)
    return Ranking(np.where(is_defined, benefits, np.nan), tie(increments, threshold))


@np.errstate(all="ignore")
def rank_as_stated(levels: Levels, valid: Bool[np.ndarray, "row"] | bool, decision: Decision) -> Ranking:
    """The ranking at the stated threshold and aversion. Rows that are not `valid` are unranked, whatever they hold."""
    # Transposing puts the rows last, where they line up with `valid`.
    masked = {name: np.where(valid, level.T, np.nan).T for name, level in levels_for_ranking(levels).items()}
    return rank(increments_of(masked), decision.threshold, decision.applied_aversion, decision.index)
