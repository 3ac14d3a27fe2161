"""The expected value of sample information (EVSI) of a study of one input, and the sample size that pays best.

A study's data tell us about the benefits only through the input that it measures. The EVPPI regression gives each
rival's expected advantage as a function of that input. So we put the input's draws into bins, and the study's
sufficient statistic into intervals, which we call its *results*. Bayes' rule is then a finite sum:

    EVSI = Σ over results of max over policies of Σ over bins of P(result | bin) · P(bin) · advantage(policy, bin)

No data are simulated, so the value rises smoothly with the sample size, and it cannot exceed the EVPPI.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float
from scipy import optimize, special

from equicea.decision.information.choice import Estimate
from equicea.decision.information.evppi import Regression
from equicea.settings.information import LARGEST_STUDY, Information, Study

_BIN_SCORES = np.linspace(-4, 4, 200)  # the bins have even widths in normal scores, so that the tails are resolved
_CUT_SCORES = np.linspace(-5, 5, 160)  # likewise for the cuts between results
_EVEN_CUTS = 100
_NEARLY_NORMAL_VARIANCE = 1e4  # a count with this variance has a skewness of 0.01
_SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {"natural": np.asarray, "log": np.log, "logit": special.logit}
_ROUND_SIZES = [step * 10**power for power in range(9) for step in (1, 2, 5)] + [LARGEST_STUDY]
# Where the analysis lists no sample sizes, those shown cover at least this range.
_SMALLEST_SHOWN = 10
_LARGEST_ALWAYS_SHOWN = 1_000


class BinnedStudy:
    """A study, with the draws of the input that it measures sorted into bins."""

    def __init__(self, study: Study, input_draws: Float[np.ndarray, "row"]) -> None:
        self._study = study
        measured = _SCALES[study.scale](input_draws)
        self._order = np.argsort(measured)
        ordered = measured[self._order]

        cumulative_shares = np.append(0, special.ndtr(_BIN_SCORES))
        lower_edges = np.quantile(ordered, cumulative_shares, method="lower")
        self._bin_starts = np.unique(np.searchsorted(ordered, lower_edges))  # equal values stay in one bin
        self._bin_counts = np.diff(self._bin_starts, append=len(input_draws))
        self._bin_means = np.add.reduceat(ordered, self._bin_starts) / self._bin_counts

        self._quantiles = np.quantile(ordered, special.ndtr(_CUT_SCORES))
        self._likelihood_by_size: dict[int, Float[np.ndarray, "result bin"]] = {}

    def evsi_function(self, regression: Regression) -> Callable[[int], Estimate]:
        """The EVSI as a function of the sample size, given the regression on the study's input."""
        row_count = len(self._order)
        weighted_design = self._weighted_bin_means(regression.design)
        of_rivals = self._weighted_bin_means(regression.fitted)
        of_current_choice = np.zeros(len(of_rivals))
        weighted_advantage = np.column_stack([of_current_choice, of_rivals])  # bin × policy

        def evsi(size: int) -> Estimate:
            """The expected value of sample information for a study of this size."""
            if size not in self._likelihood_by_size:
                self._likelihood_by_size[size] = self._likelihood(size)
            likelihood = self._likelihood_by_size[size]

            best_policy = (likelihood @ weighted_advantage).argmax(axis=1)  # after each result
            advantage_of_best = weighted_advantage.T[best_policy]  # result × bin
            weighted_gain = (likelihood * advantage_of_best).sum(axis=0)
            gain_in_bin = weighted_gain * row_count / self._bin_counts
            gain_in_row = np.empty(row_count)
            gain_in_row[self._order] = np.repeat(gain_in_bin, self._bin_counts)

            result_probabilities = likelihood @ self._bin_counts / row_count
            return regression.estimate(gain_in_row, result_probabilities, likelihood @ weighted_design)

        return evsi

    def _weighted_bin_means(self, values: Float[np.ndarray, "row column"]) -> Float[np.ndarray, "bin column"]:
        """The mean of `values` in each bin, times the bin's probability."""
        bin_totals = np.add.reduceat(values[self._order], self._bin_starts)
        return bin_totals / len(values)

    def _likelihood(self, size: int) -> Float[np.ndarray, "result bin"]:
        """P(result | bin): the probability that the statistic of a study of this size falls between each two cuts."""
        cuts = self._cuts(size)
        if self._study.likelihood == "normal":
            mean, sd = self._mean_and_sd(self._bin_means, size)
            cumulative = special.ndtr((np.unique(cuts)[:, None] - mean) / sd)
        else:
            cumulative = self._count_cdf(cuts, size)
        return np.diff(cumulative, axis=0, prepend=0, append=1).clip(min=0)

    def _cuts(self, size: int) -> Float[np.ndarray, "cut"]:
        """Values of the statistic that divide it into results, in no order.

        The first set follows the statistic's own distribution: z standard deviations from its mean, with the input at
        its quantile z. The second is evenly spaced, to fill any gaps that the first leaves.
        """
        mean, sd = self._mean_and_sd(self._quantiles, size)
        by_quantile = mean + _CUT_SCORES * sd
        evenly_spaced = np.linspace(by_quantile.min(), by_quantile.max(), _EVEN_CUTS)
        return np.append(by_quantile, evenly_spaced)

    def _count_cdf(self, cuts: Float[np.ndarray, "cut"], size: int) -> Float[np.ndarray, "count bin"]:
        """P(events ≤ k | bin) for binomial or Poisson data, at each distinct k that the cuts round down to.

        Where the variance is large, the normal approximation with a continuity correction is used.
        """
        is_binomial = self._study.likelihood == "binomial"
        largest_cut = size - 1 if is_binomial else None
        events = np.unique(np.floor(cuts.clip(0, largest_cut)))[:, None]

        mean, sd = self._mean_and_sd(self._bin_means, size)
        needs_exact = sd**2 < _NEARLY_NORMAL_VARIANCE
        nonzero_sd = np.where(needs_exact, 1, sd)
        cumulative = special.ndtr((events + 0.5 - mean) / nonzero_sd)
        if is_binomial:
            event_probability = self._bin_means[needs_exact].clip(0, 1)
            cumulative[:, needs_exact] = special.bdtr(events, size, event_probability)
        else:
            cumulative[:, needs_exact] = special.pdtr(events, mean[needs_exact])
        return cumulative

    def _mean_and_sd(
        self, true_value: Float[np.ndarray, "value"], size: int
    ) -> tuple[Float[np.ndarray, "value"], Float[np.ndarray, "value"]]:
        """The mean and the standard deviation of the study's statistic, at each value of the input.

        The statistic is the mean measurement for normal data, and otherwise the count of events.
        """
        study = self._study
        if study.sd is not None:  # only normal data have one
            standard_error = study.sd / np.sqrt(size)
            return true_value, np.full(len(true_value), standard_error)
        mean = size * (study.exposure or 1) * true_value
        variance = mean * (1 - true_value) if study.likelihood == "binomial" else mean
        return mean, np.sqrt(variance.clip(min=0))


def population_multiplier(information: Information, study: Study) -> float:
    """The factor from the EVSI for one year (and one person, if results are per person) to the population EVSI.

    It is the people per year × the discounted years from the study's report to the decision's time horizon. With the
    discount factor d = 1 / (1 + rate), those years are (d^delay − d^horizon) / (1 − d).
    """
    horizon = information.years or 1
    discount_factor = 1 / (1 + information.discount_rate)
    if discount_factor == 1:
        discounted_years = horizon - study.delay
    else:
        discounted_years = (discount_factor**study.delay - discount_factor**horizon) / (1 - discount_factor)
    return (information.people_per_year or 1) * discounted_years


def study_cost(study: Study, size: int) -> float:
    """The cost of the study with this many participants; NaN if the analysis gives it no costs."""
    if not study.costed:
        return np.nan
    return study.fixed_cost + study.cost_per_participant * size


def sizes_to_show(study: Study, population_evsi: Callable[[int], float], population_evppi: float) -> list[int]:
    """The sample sizes for the tables, in rising order: those listed, or else round numbers.

    If participants have a cost, the size with the highest expected net benefit of sampling (population EVSI less cost)
    is added, provided that this is above 0. No study is worth more than `population_evppi`, which bounds the search.
    """
    if not study.cost_per_participant:
        return sorted(set(study.sample_sizes))

    largest_that_could_pay = (population_evppi - study.fixed_cost) / study.cost_per_participant
    last = np.searchsorted(_ROUND_SIZES, max(largest_that_could_pay, _LARGEST_ALWAYS_SHOWN))
    grid = _ROUND_SIZES[: last + 1]
    sizes = set(study.sample_sizes) or {size for size in grid if size >= _SMALLEST_SHOWN}

    def net_cost(size: float) -> float:
        participants = round(size)
        return study_cost(study, participants) - population_evsi(participants)

    best = _minimise_over_sizes(net_cost, grid)
    if net_cost(best) < 0:
        sizes.add(best)
    return sorted(sizes)


def _minimise_over_sizes(net_cost: Callable[[float], float], grid: list[int]) -> int:
    """The sample size with the lowest net cost: a grid search, then Brent's method around each local minimum.

    A small study is worth almost nothing, so the net cost may rise before it falls. One local search could miss that.
    """
    on_grid = np.array([net_cost(size) for size in grid])
    padded = np.pad(on_grid, 1, constant_values=np.inf)
    is_local_minimum = (on_grid <= padded[:-2]) & (on_grid <= padded[2:])
    candidates = []
    for position in np.flatnonzero(is_local_minimum).tolist():
        smaller = grid[max(position - 1, 0)]
        larger = grid[min(position + 1, len(grid) - 1)]
        tolerance = max(0.5, grid[position] / 1000)
        refined = optimize.minimize_scalar(net_cost, bounds=(smaller, larger), options={"xatol": tolerance})
        candidates += [grid[position], round(refined.x)]
    return min(candidates, key=net_cost)
