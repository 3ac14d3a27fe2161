"""What the evidence did to the inputs, and whether the result can be trusted.

The tables compare each input's prior with its posterior, and each observation with its prior and posterior predictive
distributions. *Alarms* say why the results must not be relied on. *Cautions* are ordinary warnings.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea.parameters.evidence.convergence import failed_checks
from equicea.parameters.evidence.density import marginal_scores, predictions_and_half_deviances
from equicea.parameters.evidence.likelihoods import LIKELIHOODS
from equicea.parameters.evidence.posterior import Posterior
from equicea.parameters.evidence.subjects import Observation
from equicea.parameters.evidence.update import Update
from equicea.parameters.sampling import REPLICATES
from equicea.parameters.table import PriorsTable

_PRIOR_DRAWS = 20_000
# Data with a two-sided tail probability below the first raise an alarm, and below the second a caution.
_CONFLICT = 0.001
_SURPRISE = 0.01
_LARGEST_SHIFT = 4.0  # of a posterior mean, in prior standard deviations
_STRONG_CORRELATION = 0.5  # in the posterior: above this, varying one input at a time misleads
# Separate streams of random numbers.
_FOR_PRIOR_DRAWS = 1
_FOR_NEW_DATA = 2


class Predictive(NamedTuple):
    """Draws from a predictive distribution. For the posterior, `draws` is chain × draw."""

    true_values: Float[np.ndarray, "*draws observation"]  # of the formulas and outcomes that the data measure
    data: Float[np.ndarray, "*draws observation"]  # new data of the same size; NaN where the true value is impossible
    log_likelihood: Float[np.ndarray, "*draws observation"]  # of the data that were observed


@dataclass(frozen=True, eq=False)
class Findings:
    """The tables and warnings about one posterior. Each is computed when it is first used."""

    table: PriorsTable  # before the update
    update: Update
    posterior: Posterior
    seed: int
    interval: float  # the probability that the tables' intervals cover

    @cached_property
    def names(self) -> list[str]:
        """The names of the updated inputs."""
        return [self.table.input_names[column] for column in self.update.columns]

    @cached_property
    def labels(self) -> list[str]:
        """A distinct label for each observation: its subject, followed by #1, #2 and so on where several share one."""
        subjects = [observation.evidence.subject for observation in self.update.observations]
        in_all = Counter(subjects)
        so_far: Counter[str] = Counter()
        labels = []
        for subject in subjects:
            so_far[subject] += 1
            labels.append(f"{subject} #{so_far[subject]}" if in_all[subject] > 1 else subject)
        return labels

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The table `diagnostics`: the chains' convergence, for each updated input."""
        by_name = self.posterior.diagnostics.set_axis(pd.Index(self.names, name="input"))
        return by_name.reset_index()

    @cached_property
    def updated(self) -> pd.DataFrame:
        """The table `updated`: each updated input's mean and interval, in the prior and in the posterior."""
        priors = [self.table.priors[position] for position in self.table.uncertain[self.update.columns]]
        prior_low, prior_high = np.array([prior.call("ppf", self._interval_ends) for prior in priors]).T
        return pd.DataFrame(
            {
                "input": self.names,
                "prior_mean": [float(prior.call("mean")) for prior in priors],
                "prior_low": prior_low,
                "prior_high": prior_high,
                **self._summary("posterior", self.posterior.pooled),
            }
        )

    @cached_property
    def prior_predictive(self) -> Predictive:
        generator = self._generator(_FOR_PRIOR_DRAWS)
        scores = generator.standard_normal((_PRIOR_DRAWS, self.update.structure.dimensions))
        return self.predict(self.update.numbers.transform(scores))

    @cached_property
    def posterior_predictive(self) -> Predictive:
        return self.predict(self.posterior.inputs)

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """The table `predictive`: each observation beside the data that the prior and the posterior would predict."""
        evidence = [observation.evidence for observation in self.update.observations]
        pooled_posterior_data = self.posterior_predictive.data.reshape(-1, len(evidence))
        return pd.DataFrame(
            {
                "evidence": self.labels,
                "likelihood": [entry.likelihood for entry in evidence],
                "observed": [entry.observed for entry in evidence],
                **self._summary("prior", self.prior_predictive.data),
                **self._summary("posterior", pooled_posterior_data),
                "tail_probability": self._tail_probabilities(self.prior_predictive),
                "posterior_tail_probability": self._tail_probabilities(self.posterior_predictive),
                "source": [entry.source for entry in evidence],
            }
        )

    def predict(self, inputs: Float[np.ndarray, "*draws input"]) -> Predictive:
        """For each draw of the updated inputs: the true values, one set of new data, and the log likelihoods."""
        update = self.update
        true_values, half_deviances = predictions_and_half_deviances(update.structure, update.numbers, inputs)
        generator = self._generator(_FOR_NEW_DATA)
        data = np.full(true_values.shape, np.nan)
        saturated = []
        for position, observation in enumerate(update.observations):
            evidence = observation.evidence
            likelihood = LIKELIHOODS[evidence.likelihood]
            is_possible = likelihood.domain.holds(true_values[..., position])
            # `holds` allows for rounding error just beyond a limit, which NumPy's generators would refuse.
            possible = true_values[is_possible, position].clip(likelihood.domain.low, likelihood.domain.high)
            true_values[is_possible, position] = possible
            data[is_possible, position] = likelihood.simulate(generator, possible, evidence.size)
            saturated.append(likelihood.saturated_log_likelihood(evidence.observed, evidence.size))
        return Predictive(true_values, data, log_likelihood=np.array(saturated) - half_deviances)

    @cached_property
    def alarms(self) -> list[str]:
        """Reasons not to trust the posterior: data in conflict, or no convergence. Each is worded to follow `ALARM`."""
        alarms = list(self._single_conflicts())
        if not alarms:
            alarms = list(self._joint_conflict())
        failed = failed_checks(self.diagnostics.set_index("input"))
        if failed:
            alarms.append(
                f"the sampler has not converged ({'; '.join(failed)}). The data may fit several distinct sets of "
                "inputs, or push a formula against a limit. Give priors that allow only possible values (a beta for a "
                "proportion, a gamma for a rate), or allow for the model's own error with a larger se."
            )
        return alarms

    def cautions(self) -> Iterator[str]:
        """What a reader should know even where the posterior can be trusted."""
        posterior_means = self.posterior.pooled.mean(axis=0, keepdims=True)
        at_posterior_means = self.predict(posterior_means).true_values[0]
        for position, observation in enumerate(self.update.observations):
            evidence, place = observation.evidence, observation.place
            subject = f'"{evidence.subject}"'

            tail_probability = self.predictive["tail_probability"][position]
            if _CONFLICT <= tail_probability < _SURPRISE:
                yield (
                    f"{place}: data on {subject} this extreme had a probability of {tail_probability:.1%} under the "
                    "priors. Check the data, their units and the priors."
                )

            share_impossible = np.isnan(self.prior_predictive.data[:, position]).mean()
            if share_impossible > 0:
                rule = "a finite number" if evidence.likelihood == "normal" else LIKELIHOODS[evidence.likelihood].domain
                yield (
                    f"{place}: {subject} must be {rule}, and in {100 * share_impossible:.3g}% of draws from the priors "
                    "it is not. The evidence rules those draws out. Check that the priors are as you meant them."
                )

            base_value = at_posterior_means[position]
            low, high = np.quantile(self.posterior_predictive.true_values[..., position], [0.025, 0.975])
            if low < high and not low <= base_value <= high:
                yield (
                    f"{place}: at the posterior means {subject} is {base_value:.4g}, outside its own 95% interval "
                    f"({low:.4g} to {high:.4g}), so the base results do not fit the data. Report the means over the "
                    "draws instead."
                )
        yield from self._strong_correlation()

    def _single_conflicts(self) -> Iterator[str]:
        """An alarm for each observation that is very unlikely under the priors, or else under the posterior."""
        for observation, row in zip(self.update.observations, self.predictive.to_dict("records"), strict=True):
            if row["tail_probability"] < _CONFLICT:
                yield _conflict_message(observation, "the priors", row["prior_low"], row["prior_high"])
            elif row["posterior_tail_probability"] < _CONFLICT:
                yield _conflict_message(observation, "the other evidence", row["posterior_low"], row["posterior_high"])

    def _joint_conflict(self) -> Iterator[str]:
        """An alarm if the data move an input far into its prior's tail, as plausible observations can together."""
        mean_scores = self.posterior.chains.scores.mean(axis=(0, 1))
        shifts = np.abs(marginal_scores(self.update.numbers.transform, mean_scores))
        farthest = shifts.argmax()
        if shifts[farthest] > _LARGEST_SHIFT:
            yield (
                f"together, the data conflict with the priors: they move {self.names[farthest]} {shifts[farthest]:.1f} "
                "standard deviations from the centre of its prior. Check the data and formulas, or widen that prior."
            )

    def _strong_correlation(self) -> Iterator[str]:
        """A caution about the two inputs with the strongest posterior correlation, if it is strong.

        Shares of one Dirichlet are left out, since the tornado already moves them together.
        """
        with np.errstate(all="ignore"):  # an input that never moved has no correlation
            correlation = np.corrcoef(self.posterior.pooled.T)
        correlation = np.nan_to_num(np.atleast_2d(correlation))
        shares = self.update.numbers.transform.shares
        in_same_dirichlet = shares @ shares.T != 0
        correlation = np.where(in_same_dirichlet, 0.0, correlation)
        correlation = np.triu(correlation, k=1)  # each pair once

        first, second = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
        strongest = correlation[first, second]
        if abs(strongest) > _STRONG_CORRELATION:
            yield (
                f"Given the evidence, {self.names[first]} and {self.names[second]} have a correlation of "
                f"{strongest:.2f}. The tornado and the switching values move one input at a time, to combinations that "
                "the data may rule out. Rely on the intervals and probabilities, which allow for the correlation."
            )

    def _tail_probabilities(self, predictive: Predictive) -> list[float]:
        """Each observation's two-sided predictive p-value: 2 · min(P(new data ≤ observed), P(new data ≥ observed)).

        The probabilities are exact for each draw, and are averaged over the draws where the true value is possible.
        If there are none, the p-value is 0.
        """
        p_values = []
        for position, observation in enumerate(self.update.observations):
            evidence = observation.evidence
            is_possible = ~np.isnan(predictive.data[..., position])
            true_values = predictive.true_values[is_possible, position]
            if not true_values.size:
                p_values.append(0.0)
                continue
            likelihood = LIKELIHOODS[evidence.likelihood]
            at_most, at_least = likelihood.tail_probabilities(true_values, evidence.observed, evidence.size)
            smaller_tail = min(float(np.mean(at_most)), float(np.mean(at_least)))
            p_values.append(min(1.0, 2 * smaller_tail))
        return p_values

    def _summary(self, prefix: str, draws: Float[np.ndarray, "draw column"]) -> dict[str, Float[np.ndarray, "column"]]:
        """The table columns PREFIX_mean, PREFIX_low and PREFIX_high. Draws that are NaN are ignored."""
        frame = pd.DataFrame(draws)
        low, high = frame.quantile(self._interval_ends).to_numpy()
        return {f"{prefix}_mean": frame.mean().to_numpy(), f"{prefix}_low": low, f"{prefix}_high": high}

    @property
    def _interval_ends(self) -> list[float]:
        """The cumulative probabilities at the ends of an equal-tailed interval."""
        return [(1 - self.interval) / 2, (1 + self.interval) / 2]

    def _generator(self, purpose: int) -> np.random.Generator:
        """Random numbers that depend only on the seed and the purpose, and differ from those of the chains."""
        return np.random.default_rng([self.seed, REPLICATES, purpose])


def _conflict_message(observation: Observation, against: str, low: float, high: float) -> str:
    """The alarm for an observation that conflicts with what `against` names, which predicts `low` to `high`."""
    evidence = observation.evidence
    return (
        f'the data on "{evidence.subject}" ({observation.place}) conflict with {against}, which make them very '
        f"unlikely: {evidence.observed:,.6g} was observed where {low:,.6g} to {high:,.6g} was expected, a probability "
        f"of under 1 in {1 / _CONFLICT:,.0f}. The posterior is a compromise that may suit neither. Check the data, "
        "their units and what they measure, or widen the priors."
    )
