"""The likelihoods of evidence: how data scatter around the true value that an entry's formula or outcome gives.

Counts need not be whole numbers, so that a survey can be scaled down to its effective sample size.
"""

import math
from abc import ABC, abstractmethod

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy import special

from equicea.parameters.declaration import ANY, Range

_ByObservation = Float[Array, "observation"]
_Data = Float[np.ndarray, "observation"]
_ByDraw = Float[np.ndarray, "draw"]

_LARGEST_POISSON_MEAN = 1e18  # NumPy refuses a mean near the largest integer, which a vague prior can reach


class Likelihood(ABC):
    """A distribution of data. In each method, `x` is the true value, and `size` sets the data's precision."""

    meaning: str  # of the true value, for messages
    domain: Range  # the true values that are possible

    @abstractmethod
    def half_deviance(self, x: _ByObservation, observed: _Data, size: _Data) -> _ByObservation:
        """−log likelihood, less that of a perfect fit. It is written in JAX, so that it can be differentiated."""

    @abstractmethod
    def saturated_log_likelihood(self, observed: float, size: float) -> float:
        """The log likelihood of a perfect fit."""

    @abstractmethod
    def standard_error(self, x: _ByDraw, size: float) -> _ByDraw:
        """Roughly, the standard error of the data's estimate of `x`. It is never 0."""

    @abstractmethod
    def tail_probabilities(self, x: _ByDraw, observed: float, size: float) -> tuple[_ByDraw | float, _ByDraw | float]:
        """P(new data ≤ observed) and P(new data ≥ observed)."""

    @abstractmethod
    def simulate(self, generator: np.random.Generator, x: _ByDraw, size: float) -> _ByDraw:
        """New data of the same size, for each true value."""


class _Binomial(Likelihood):
    """`observed` events in `size` trials, each with the probability `x`."""

    meaning = "the probability of an event in one trial"
    domain = Range(0, 1)

    def half_deviance(self, x: _ByObservation, observed: _Data, size: _Data) -> _ByObservation:
        of_events = _relative_entropy(observed, x * size)
        of_non_events = _relative_entropy(size - observed, (1 - x) * size)
        return of_events + of_non_events

    def saturated_log_likelihood(self, observed: float, size: float) -> float:
        # A binomial is two Poisson counts, given their total.
        return _saturated_poisson(observed) + _saturated_poisson(size - observed) - _saturated_poisson(size)

    def standard_error(self, x: _ByDraw, size: float) -> _ByDraw:
        variance_of_count = np.maximum(size * x * (1 - x), 1)
        return np.sqrt(variance_of_count) / size

    def tail_probabilities(self, x: _ByDraw, observed: float, size: float) -> tuple[_ByDraw | float, _ByDraw | float]:
        # The incomplete beta function extends the binomial's tails to counts that are not whole.
        at_most = special.betaincc(observed + 1, size - observed, x) if observed < size else 1.0
        at_least = special.betainc(observed, size - observed + 1, x) if observed > 0 else 1.0
        return at_most, at_least

    def simulate(self, generator: np.random.Generator, x: _ByDraw, size: float) -> _ByDraw:
        whole_trials = max(1, round(size))
        return generator.binomial(whole_trials, x) * (size / whole_trials)


class _Poisson(Likelihood):
    """`observed` events in the exposure `size`, at the rate `x`."""

    meaning = "the rate of events per unit of exposure"
    domain = Range(0)

    def half_deviance(self, x: _ByObservation, observed: _Data, size: _Data) -> _ByObservation:
        return _relative_entropy(observed, x * size) + x * size - observed

    def saturated_log_likelihood(self, observed: float, size: float) -> float:
        return _saturated_poisson(observed)

    def standard_error(self, x: _ByDraw, size: float) -> _ByDraw:
        variance_of_count = np.maximum(size * x, 1)
        return np.sqrt(variance_of_count) / size

    def tail_probabilities(self, x: _ByDraw, observed: float, size: float) -> tuple[_ByDraw | float, _ByDraw | float]:
        # The incomplete gamma function extends the Poisson's tails to counts that are not whole.
        expected = size * x
        at_most = special.gammaincc(observed + 1, expected)
        at_least = special.gammainc(observed, expected) if observed > 0 else 1.0
        return at_most, at_least

    def simulate(self, generator: np.random.Generator, x: _ByDraw, size: float) -> _ByDraw:
        expected = np.minimum(size * x, _LARGEST_POISSON_MEAN)
        return generator.poisson(expected).astype(float)


class _Normal(Likelihood):
    """An estimate `observed` of `x`, with the standard error `size`."""

    meaning = "the quantity that was estimated"
    domain = ANY

    def half_deviance(self, x: _ByObservation, observed: _Data, size: _Data) -> _ByObservation:
        z = (x - observed) / size
        return z**2 / 2

    def saturated_log_likelihood(self, observed: float, size: float) -> float:
        return -math.log(size * math.sqrt(2 * math.pi))

    def standard_error(self, x: _ByDraw, size: float) -> _ByDraw:
        return np.full_like(x, size)

    def tail_probabilities(self, x: _ByDraw, observed: float, size: float) -> tuple[_ByDraw | float, _ByDraw | float]:
        z = (observed - x) / size
        return special.ndtr(z), special.ndtr(-z)

    def simulate(self, generator: np.random.Generator, x: _ByDraw, size: float) -> _ByDraw:
        return generator.normal(x, size)


LIKELIHOODS: dict[str, Likelihood] = {"binomial": _Binomial(), "poisson": _Poisson(), "normal": _Normal()}


def _relative_entropy(count: _Data, expected: _ByObservation) -> _ByObservation:
    """count · log(count / expected). With a count of 0 it is 0, and so is its gradient."""
    safe_count = jnp.where(count > 0, count, 1.0)
    safe_expected = jnp.where(count > 0, expected, 1.0)
    return count * jnp.log(safe_count / safe_expected)


def _saturated_poisson(count: float) -> float:
    """The log probability of the count k under a Poisson distribution with mean k: k log k − k − log k!."""
    return special.xlogy(count, count) - count - math.lgamma(count + 1)
