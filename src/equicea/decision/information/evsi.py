"""The value of a study of one input (EVSI), and the size that pays best.

A study's data say nothing of the benefits but through its input. So with the regression on that input in hand,
Bayes' rule is a sum: over bins of the input's draws, and over intervals of the study's sufficient statistic. No data
are simulated, so the value rises smoothly with the sample size, and it cannot exceed the EVPPI.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from equicea.decision.information.choice import Estimate
from equicea.decision.information.evppi import Regression
from equicea.settings.information import LARGEST_STUDY, Information, Study

_BIN_SCORES = np.linspace(-4, 4, 200)  # bins of even width in normal scores, so that the tails are resolved
_CUT_SCORES = np.linspace(-5, 5, 160)
_EVEN_CUTS = 100
_NEARLY_NORMAL = 1e4  # a count with this variance has a skewness of 0.01
_SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {"natural": np.asarray, "log": np.log, "logit": special.logit}
_ROUND_SIZES = [step * 10**power for power in range(9) for step in (1, 2, 5)] + [LARGEST_STUDY]
_SHOWN_SIZES = 10, 1_000  # the least range of sizes shown where the analysis lists none


class Trial:
    """A study of an input with these draws."""

    def __init__(self, study: Study, x: np.ndarray) -> None:
        self._study = study
        measured = _SCALES[study.scale](x)
        self._order = np.argsort(measured)
        ordered = measured[self._order]
        edges = np.quantile(ordered, np.append(0, special.ndtr(_BIN_SCORES)), method="lower")
        self._starts = np.unique(np.searchsorted(ordered, edges))  # equal values stay in one bin
        self._counts = np.diff(self._starts, append=len(x))
        self._values = np.add.reduceat(ordered, self._starts) / self._counts
        self._quantiles = np.quantile(ordered, special.ndtr(_CUT_SCORES))
        self._likelihoods: dict[int, np.ndarray] = {}

    def valuer(self, regression: Regression) -> Callable[[int], Estimate]:
        """EVSI as a function of the sample size, given the regression on the study's input."""
        fitted, design = (
            np.add.reduceat(rows[self._order], self._starts) / len(rows)
            for rows in (regression.fitted, regression.design)
        )
        fitted = np.column_stack([np.zeros(len(fitted)), fitted])  # first, the policy that would be chosen today

        def evsi(size: int) -> Estimate:
            if size not in self._likelihoods:
                self._likelihoods[size] = self._likelihood(size)
            likelihood = self._likelihoods[size]
            chosen = (likelihood @ fitted).argmax(1)
            by_bin = (likelihood * fitted.T[chosen]).sum(0) * len(self._order) / self._counts
            gains = np.empty(len(self._order))
            gains[self._order] = np.repeat(by_bin, self._counts)
            return regression.estimate(gains, likelihood @ self._counts / len(gains), likelihood @ design)

        return evsi

    def _likelihood(self, size: int) -> np.ndarray:
        """Finding × bin: the chance that the statistic falls in each interval."""
        centres, spreads = self._moments(self._quantiles, size)
        following = centres + _CUT_SCORES * spreads
        cuts = np.append(following, np.linspace(following.min(), following.max(), _EVEN_CUTS))
        mean, spread = self._moments(self._values, size)
        if self._study.likelihood == "normal":
            below = special.ndtr((np.unique(cuts)[:, None] - mean) / spread)
        else:
            binomial = self._study.likelihood == "binomial"
            events = np.unique(np.floor(cuts.clip(0, size - 1 if binomial else None)))[:, None]
            exact = spread**2 < _NEARLY_NORMAL
            below = special.ndtr((events + 0.5 - mean) / np.where(exact, 1, spread))
            below[:, exact] = (
                special.bdtr(events, size, self._values[exact].clip(0, 1))
                if binomial
                else special.pdtr(events, mean[exact])
            )
        return np.diff(below, axis=0, prepend=0, append=1).clip(0)

    def _moments(self, value: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of the number of events, or of the mean measurement."""
        study = self._study
        if study.sd is not None:
            return value, np.full(len(value), study.sd / np.sqrt(size))
        mean = size * (study.exposure or 1) * value
        return mean, np.sqrt((mean * (1 - value) if study.likelihood == "binomial" else mean).clip(0))


def multiplier(asked: Information, study: Study) -> float:
    """How many times a study's value in one year counts, from when it reports until the decision lapses."""
    years, kept = asked.years or 1, 1 / (1 + asked.discount_rate)
    discounted = years - study.delay if kept == 1 else (kept**study.delay - kept**years) / (1 - kept)
    return (asked.people_per_year or 1) * discounted


def cost(study: Study, size: int) -> float:
    return study.fixed_cost + study.cost_per_participant * size if study.costed else np.nan


def sizes_to_show(study: Study, worth: Callable[[int], float], ceiling: float) -> list[int]:
    """The listed sizes, or else round ones, with the size whose `worth` most exceeds its cost, if any does.

    No study is worth more than `ceiling`, which bounds the search.
    """
    if not study.cost_per_participant:
        return sorted(set(study.sample_sizes))
    affordable = (ceiling - study.fixed_cost) / study.cost_per_participant
    tried = _ROUND_SIZES[: np.searchsorted(_ROUND_SIZES, max(affordable, _SHOWN_SIZES[1])) + 1]
    shown = set(study.sample_sizes or (size for size in tried if size >= _SHOWN_SIZES[0]))

    def loss(size: float) -> float:
        return cost(study, round(size)) - worth(round(size))

    # Small studies are worth almost nothing, so the net benefit may dip before it peaks: search coarsely first.
    losses = np.array([loss(size) for size in tried])
    padded = np.pad(losses, 1, constant_values=np.inf)
    candidates = []
    for at in np.flatnonzero((losses <= padded[:-2]) & (losses <= padded[2:])).tolist():
        bounds = tried[max(at - 1, 0)], tried[min(at + 1, len(tried) - 1)]
        found = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": max(0.5, tried[at] / 1000)})
        candidates += [tried[at], round(found.x)]
    best = min(candidates, key=loss)
    return sorted(shown | {best} if loss(best) < 0 else shown)
