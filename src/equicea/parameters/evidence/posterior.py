"""Samples the posterior, and makes the priors table in which the updated inputs have their posteriors."""

import dataclasses
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float, Shaped

from equicea._core.chunks import Progress
from equicea._core.errors import Place, refuse
from equicea.parameters.evidence.chains import Chains, Tuning, run_chains
from equicea.parameters.evidence.convergence import diagnose, failed_checks
from equicea.parameters.evidence.starts import find_starts
from equicea.parameters.evidence.update import Update
from equicea.parameters.prior import Prior
from equicea.parameters.sampling import REPLICATES
from equicea.parameters.table import PriorsTable

_SHORTEST_CHAIN = 500  # however few draws are asked for: shorter chains cannot be diagnosed
_FIRST_TUNING = Tuning(acceptance=0.9, thinning=2)
_CAREFUL_TUNING = Tuning(acceptance=0.99, thinning=10)
_CAREFUL_STEPS = 300  # about the most leapfrog steps, at the first step size, that a second run spends on a draw
_R_HAT_OF_SEPARATE_MODES = 1.3  # above this the chains are in different modes, which smaller steps would not join


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of the updated inputs, from one Markov chain for each Sobol' replicate.

    Draw i of a simulation comes from chain i mod REPLICATES. So the replicates stay independent of one another, and the
    Monte Carlo errors taken from their scatter allow for autocorrelation.
    """

    chains: Chains
    inputs: Float[np.ndarray, "chain draw input"]
    diagnostics: pd.DataFrame  # a row for each updated input

    def take(self, by_chain: Shaped[np.ndarray, "chain step ..."], draws: int) -> Shaped[np.ndarray, "draw ..."]:
        """The values for a simulation's `draws` draws: from each chain in turn, evenly spaced along its length."""
        chain_steps = by_chain.shape[1]
        draws_per_chain = math.ceil(draws / REPLICATES)
        number_in_chain, chain = np.divmod(np.arange(draws), REPLICATES)
        step = number_in_chain * chain_steps // draws_per_chain
        return by_chain[chain, step]

    @property
    def pooled(self) -> Float[np.ndarray, "draw input"]:
        """Every draw of every chain."""
        return self.inputs.reshape(-1, self.inputs.shape[-1])


def chain_length(draws: int) -> int:
    """How many draws each chain must give for a simulation with this many in all."""
    return max(_SHORTEST_CHAIN, math.ceil(draws / REPLICATES))


def sample_posterior(
    update: Update, length: int, seed: int, place: Place, progress: Progress | None = None
) -> Posterior:
    """Run the chains for `length` draws each.

    If a check of convergence fails, they are run once more with smaller steps and more thinning, unless they are in
    separate modes. The result may still fail its checks: `findings` reports that.
    """
    structure, numbers = update.structure, update.numbers
    generator = np.random.default_rng([seed, REPLICATES])
    starts = find_starts(structure, numbers, REPLICATES, generator)
    if starts is None:
        raise refuse(
            place.under("evidence"),
            "the data are impossible under the priors: their likelihood is 0 at every value tried. This happens when a "
            "formula or an outcome is 0 and yet there are events, or when it has no derivative, as at the square root "
            "of 0. Check each entry's formula and data.",
        )

    def run(tuning: Tuning) -> Posterior:
        chains = run_chains(structure, numbers, starts, length, tuning, generator, progress)
        inputs = numbers.transform(chains.scores)
        return Posterior(chains, inputs, diagnose(inputs, chains.statistics["diverging"]))

    first = run(_FIRST_TUNING)
    has_converged = not failed_checks(first.diagnostics)
    has_separate_modes = first.diagnostics["r_hat"].max() > _R_HAT_OF_SEPARATE_MODES
    if has_converged or has_separate_modes:
        return first
    steps_per_transition = first.chains.statistics["n_steps"].mean()
    affordable_thinning = int(_CAREFUL_STEPS / steps_per_transition)
    thinning = int(np.clip(affordable_thinning, 1, _CAREFUL_TUNING.thinning))
    return run(_CAREFUL_TUNING._replace(thinning=thinning))


@dataclass(frozen=True)
class MarginalPosterior(Prior):
    """One input's posterior draws, standing in for its prior. It keeps the prior's family and support."""

    draws: Float[np.ndarray, "draw"] = field(kw_only=True, compare=False, repr=False)  # in rising order

    def call(self, method: str, *arguments: Any) -> Any:
        """Answer a method of a SciPy distribution, such as "ppf" or "mean", from the draws."""
        if method == "support":
            return super().call(method)
        if method == "cdf":
            return np.searchsorted(self.draws, *arguments) / len(self.draws)
        if method == "ppf":
            return np.quantile(self.draws, *arguments)
        summary = getattr(np, method)  # NumPy and SciPy have the same names for mean, median, std and var
        return summary(self.draws, *arguments)


class UpdatedTable(PriorsTable):
    """A priors table where an updated input has its posterior mean as base value, and its posterior's range.

    The mean is what most rows state as their value, and unlike medians, the means of shares keep their total.
    """

    @cached_property
    def base(self) -> Float[np.ndarray, "value"]:
        base = np.array([entry.row.value for entry in self.values], dtype=float)
        for position, prior in self.priors.items():
            if isinstance(prior, MarginalPosterior):
                base[position] = prior.call("mean")
        return base


def updated_table(table: PriorsTable, update: Update, posterior: Posterior) -> PriorsTable:
    """A copy of the table in which each updated input's prior is replaced by its marginal posterior."""
    priors = dict(table.priors)
    updated_positions = table.uncertain[update.columns].tolist()
    for position, draws in zip(updated_positions, posterior.pooled.T, strict=True):
        priors[position] = MarginalPosterior(**vars(priors[position]), draws=np.sort(draws))
    fields = {each.name: getattr(table, each.name) for each in dataclasses.fields(table)}
    fields["priors"] = priors
    return UpdatedTable(**fields)
