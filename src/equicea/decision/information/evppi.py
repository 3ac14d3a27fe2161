"""The expected value of partial perfect information (EVPPI): the value of learning some inputs exactly.

The method is that of Strong, Oakley and Brennan (2014). Regress each rival's advantage on those inputs. The fitted
values estimate its expected advantage once the inputs are known, so

    EVPPI = mean over the draws of max(0, the largest fitted advantage).

The regression's error comes from a wild bootstrap, which flips the signs of whole blocks of residuals. That allows for
unequal variances and for correlation between policies.
"""

from itertools import pairwise

import numpy as np
from jaxtyping import Float
from scipy.linalg import hadamard

from equicea.decision.information.choice import Choice, Estimate, standard_error_of_mean
from equicea.decision.information.smoothing import Smoother

_BLOCKS = 128  # of rows; a Hadamard matrix needs a power of two
# Resample × block. These signs are orthogonal, so the resamples add no simulation error to a variance.
_SIGNS = hadamard(_BLOCKS, dtype=float)[1:]
_MOST_CONTENDERS = 8  # the bootstrap follows only the rivals that come nearest to being chosen
_EXTREME_ROWS = 300  # it uses the rows where a rival does best,
_OTHER_ROWS = 500  # and an even sample of the rest
_NOISE_ERRORS = 2  # a value within this many standard errors of 0 is marked as noise
_MISFIT_ERRORS = 3  # a fit is rejected if its promised and its real gain are this many standard errors apart


class Regression:
    """The rivals' advantages regressed on one input or several, with a bootstrap. The choice must have a rival."""

    def __init__(self, smoother: Smoother, choice: Choice) -> None:
        self._choice = choice
        self.design: Float[np.ndarray, "row term"] = smoother.design
        row_count = len(self.design)

        coefficients, shrinkage = smoother.fit(choice.centred_advantage)
        explained = self.design @ coefficients
        self.fitted: Float[np.ndarray, "row rival"] = choice.mean_advantage + explained
        self.explained_sum_of_squares = float(np.einsum("ij,ij->", explained, explained))

        # Residuals are smaller than the true errors, by the degrees of freedom that the mean and the fit have used.
        degrees_of_freedom = 1 + shrinkage.sum(axis=0)
        residuals = (choice.centred_advantage - explained) / np.sqrt(1 - degrees_of_freedom / row_count)

        block_edges = np.arange(_BLOCKS + 1) * row_count // _BLOCKS
        self._blocks = [slice(start, end) for start, end in pairwise(block_edges)]
        cross_products = np.array([self.design[block].T @ residuals[block] for block in self._blocks])
        # What each block's residuals add to the coefficients: block × term × rival.
        self._block_influence = smoother.solve(cross_products, shrinkage)

        # The fit is linear in the residuals, so a resample's error is a signed sum over the blocks: no refit is needed.
        contenders = np.argsort(-self.fitted.max(axis=0))[:_MOST_CONTENDERS]
        self._coefficients = coefficients[:, contenders]
        self._coefficient_errors = np.tensordot(_SIGNS, self._block_influence[..., contenders], axes=1)
        block_sums = np.array([residuals[block].sum(axis=0)[contenders] for block in self._blocks])
        mean_errors = _SIGNS @ block_sums / row_count
        if choice.removed_effects is not None:
            # The control variates left the residuals, but their sampling error is still in the mean advantages.
            replicate_sums = np.column_stack(
                [np.bincount(choice.replicate, weights=choice.removed_effects[:, rival]) for rival in contenders]
            )
            replicate_signs = _SIGNS[:, 1 : len(replicate_sums) + 1]
            mean_errors += replicate_signs @ replicate_sums / row_count
        self._resampled_means = choice.mean_advantage[contenders] + mean_errors

    def evppi(self) -> Estimate:
        """The mean of max(0, the largest fitted advantage) over all rows.

        Its bootstrap uses a stratified sample of the rows, for speed. A small EVPPI rests on the few rows where a rival
        does best, so all of those are in the sample. Each other sampled row stands for several.
        """
        best_advantage = self.fitted.max(axis=1)
        best_first = np.argsort(-best_advantage)
        extreme = best_first[:_EXTREME_ROWS]
        others = best_first[_EXTREME_ROWS:]

        sample_size = min(_OTHER_ROWS, len(others))
        strata = max(sample_size, 1)
        midpoints = (np.arange(sample_size) + 0.5) * len(others) / strata
        rows = np.append(extreme, others[midpoints.astype(int)])
        rows_stood_for = np.append(np.ones(len(extreme)), np.full(sample_size, len(others) / strata))
        probabilities = rows_stood_for / len(best_advantage)

        weighted_design = probabilities[:, None] * self.design[rows]
        return self.estimate(best_advantage.clip(min=0), probabilities, weighted_design)

    def cross_validated(self) -> tuple[Estimate, bool]:
        """The gain from letting the fit choose the policy in rows that it has not seen, and whether the fit is poor.

        Each block of rows is predicted by the fit less that block's own influence. The policy so chosen earns its
        actual advantage in that row. However poor the fit, the mean of these gains is on average at most the EVPPI.
        The fit is called poor if that mean differs clearly from the gain that the fitted values promise.
        """
        choice = self._choice
        own_influence = np.vstack(
            [
                self.design[block] @ influence
                for block, influence in zip(self._blocks, self._block_influence, strict=True)
            ]
        )
        predicted = self.fitted - own_influence
        best_rival = predicted.argmax(axis=1)
        is_rival_chosen = predicted.max(axis=1) > 0

        actual = choice.centred_advantage + choice.mean_advantage
        actual_of_best_rival = actual[np.arange(len(actual)), best_rival]
        gains = np.where(is_rival_chosen, actual_of_best_rival, 0)
        value = float(gains.mean())
        error = standard_error_of_mean(gains, choice.replicate)

        promised_gains = self.fitted.max(axis=1).clip(min=0)
        gaps = gains - promised_gains
        is_poor_fit = abs(gaps.mean()) > _MISFIT_ERRORS * standard_error_of_mean(gaps, choice.replicate)
        return Estimate(value, error, noise=value <= _NOISE_ERRORS * error), bool(is_poor_fit)

    def estimate(
        self,
        gains: Float[np.ndarray, "row"],
        probabilities: Float[np.ndarray, "result"],
        weighted_design: Float[np.ndarray, "result term"],
    ) -> Estimate:
        """The mean of `gains`, which are each row's gain from choosing after the research, with its standard error.

        The other arguments are for the bootstrap. The research has possible results with these `probabilities`, and
        `weighted_design` is the design's mean given each result, times the result's probability.

        The error combines the regression's error with that of a mean over draws. The value is marked as noise if it
        is near 0 for its error, or if a resample gives as much with the true coefficients set to 0.
        """
        centred_design = weighted_design - np.outer(probabilities, weighted_design.sum(axis=0))
        means, errors = self._resampled_means, self._coefficient_errors
        resampled = _value_by_resample(probabilities, centred_design, means, self._coefficients + errors)
        with_no_effect = _value_by_resample(probabilities, centred_design, means, errors)

        value = float(gains.mean())
        sampling_error = standard_error_of_mean(gains, self._choice.replicate)
        error = float(np.hypot(resampled.std(), sampling_error))
        noise_level = max(_NOISE_ERRORS * error, with_no_effect.max())
        return Estimate(value, error, noise=bool(value <= noise_level))


def _value_by_resample(
    probabilities: Float[np.ndarray, "result"],
    weighted_design: Float[np.ndarray, "result term"],
    means: Float[np.ndarray, "resample rival"],
    coefficients: Float[np.ndarray, "resample term rival"],
) -> Float[np.ndarray, "resample"]:
    """The value of information in each bootstrap resample: E[best advantage given the result] − best mean advantage.

    A rival's advantage given a result is its mean + design @ coefficients. The current choice has an advantage of 0.
    """
    resamples, rivals = means.shape
    design_with_intercept = np.column_stack([probabilities, weighted_design]).T
    best = np.zeros((resamples, len(probabilities)))  # the best advantage given each result, times its probability
    for rival in range(rivals):
        with_intercept = np.column_stack([means[:, rival], coefficients[..., rival]])
        np.maximum(best, with_intercept @ design_with_intercept, out=best)
    after_research = best.sum(axis=1)
    before_research = means.max(axis=1, initial=0)
    return after_research - before_research
