"""The value of learning some inputs (EVPPI), by regression of the policies' benefits on them.

Strong, Oakley and Brennan (2014): the fitted values estimate each policy's expected benefit once the inputs are
known. The regression's error comes from a wild bootstrap, which flips the signs of blocks of residuals. That
allows for unequal variances and for correlation between policies.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import hadamard

from equicea.decision.information.choice import Choice, Estimate, error_of_mean
from equicea.decision.information.smoothing import Smoother

_BLOCKS = 128  # of rows; a power of two
_SIGNS = hadamard(_BLOCKS, dtype=float)[1:]  # orthogonal, so the replicates add no simulation error to a variance
_CONTENDERS = 8  # rivals that the bootstrap follows: those that come nearest to being chosen
_EXTREME_ROWS, _OTHER_ROWS = 300, 500  # on which it does so
_CLEAR = 2  # standard errors above 0
_MISFIT = 3  # standard errors between what a fit promises and what its choices gain


class Regression:
    """Of one choice on one input or set. The choice must have a rival."""

    def __init__(self, smoother: Smoother, choice: Choice) -> None:
        self.design = design = smoother.design
        coefficients, shrinkage = smoother.fit(choice.advantage)
        explained = design @ coefficients
        self.fitted = choice.mean + explained  # row × rival
        self.importance = float(np.einsum("ij,ij->", explained, explained))
        self._choice = choice

        residuals = (choice.advantage - explained) / np.sqrt(1 - (1 + shrinkage.sum(0)) / len(design))
        self._blocks = [slice(*ends) for ends in pairwise(np.arange(_BLOCKS + 1) * len(design) // _BLOCKS)]
        # What each block adds to the coefficients: block × term × rival.
        self._pulls = smoother.solve(np.array([design[b].T @ residuals[b] for b in self._blocks]), shrinkage)
        contenders = np.argsort(-self.fitted.max(0))[:_CONTENDERS]
        self._mean, self._coefficients = choice.mean[contenders], coefficients[:, contenders]
        self._slips = np.tensordot(_SIGNS, self._pulls[..., contenders], 1)  # replicate × term × contender
        self._mean_slips = _SIGNS @ np.array([residuals[b].sum(0)[contenders] for b in self._blocks]) / len(design)
        if choice.removed is not None:  # those effects are still in the means, with their sampling error
            sums = np.column_stack([np.bincount(choice.replicate, choice.removed[:, at]) for at in contenders])
            self._mean_slips += _SIGNS[:, 1 : len(sums) + 1] @ sums / len(design)

    def evppi(self) -> Estimate:
        margin = self.fitted.max(1)
        # A small value rests on few rows, so the bootstrap sees all of the most extreme and an even sample of the rest.
        ranked = np.argsort(-margin)
        extreme, rest = ranked[:_EXTREME_ROWS], ranked[_EXTREME_ROWS:]
        taken = min(_OTHER_ROWS, len(rest))
        sample = rest[((np.arange(taken) + 0.5) * len(rest) / max(taken, 1)).astype(int)]
        shares = np.append(np.ones(len(extreme)), np.full(taken, len(rest) / max(taken, 1))) / len(margin)
        return self.estimate(margin.clip(0), shares, shares[:, None] * self.design[np.append(extreme, sample)])

    def held_out(self) -> tuple[Estimate, bool]:
        """What the fit's choices really gain in rows that it has not seen, and whether that belies the fit.

        However poor the fit, this is on average no more than the EVPPI.
        """
        unseen = self.fitted - np.vstack([self.design[b] @ x for b, x in zip(self._blocks, self._pulls, strict=True)])
        actual = np.take_along_axis(self._choice.advantage + self._choice.mean, unseen.argmax(1)[:, None], 1)[:, 0]
        gains = np.where(unseen.max(1) > 0, actual, 0)
        gaps = gains - self.fitted.max(1).clip(0)
        value, error = float(gains.mean()), error_of_mean(gains, self._choice.replicate)
        misfit = abs(gaps.mean()) > _MISFIT * error_of_mean(gaps, self._choice.replicate)
        return Estimate(value, error, value <= _CLEAR * error), bool(misfit)

    def estimate(self, gains: np.ndarray, chances: np.ndarray, terms: np.ndarray) -> Estimate:
        """The mean of each row's gain from choosing again, with its error.

        What research may find has these `chances`; `terms` is the design's mean given each finding, times its chance.
        """
        terms = terms - np.outer(chances, terms.sum(0))
        replicates = _worth(chances, terms, self._mean + self._mean_slips, self._coefficients + self._slips)
        without_effect = _worth(chances, terms, self._mean + self._mean_slips, self._slips)
        value, error = (
            float(gains.mean()),
            float(np.hypot(replicates.std(), error_of_mean(gains, self._choice.replicate))),
        )
        return Estimate(value, error, bool(value <= max(_CLEAR * error, without_effect.max())))


def _worth(chances: np.ndarray, terms: np.ndarray, means: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """For each replicate, the expected best benefit after the finding, less the best before it."""
    best = np.zeros((len(means), len(chances)))
    with_constant = np.column_stack([chances, terms]).T
    for rival in range(means.shape[1]):
        np.maximum(best, np.column_stack([means[:, rival], coefficients[..., rival]]) @ with_constant, out=best)
    return best.sum(1) - means.max(1, initial=0)
