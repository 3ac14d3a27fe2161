"""Draws from the posterior, and the table as they leave it."""

import dataclasses
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from equicea._core.chunks import Progress
from equicea._core.errors import Place, refuse
from equicea.parameters.evidence.chains import Chains, Tuning, run_chains
from equicea.parameters.evidence.convergence import diagnose, failings
from equicea.parameters.evidence.starts import find_starts
from equicea.parameters.evidence.update import Update
from equicea.parameters.prior import Prior
from equicea.parameters.sampling import REPLICATES
from equicea.parameters.table import PriorsTable

_LEAST_LENGTH = 500  # of a chain, however few draws are asked for: shorter ones cannot be diagnosed
_FIRST_TUNING = Tuning(acceptance=0.9, thinning=2)
_CAREFUL_TUNING = Tuning(acceptance=0.99, thinning=10)
_CAREFUL_STEPS = 300  # about the most leapfrog steps, at the first step size, that a second try spends on a draw
_APART = 1.3  # an R-hat that shows chains in separate modes, which smaller steps would not join


@dataclass(frozen=True, eq=False)
class Posterior:
    """One chain for each Sobol' replicate.

    Draw i comes from chain i mod REPLICATES, so the replicates stay independent of one another, and the Monte Carlo
    errors taken from their scatter allow for autocorrelation.
    """

    chains: Chains
    inputs: np.ndarray  # chain × draw × updated input
    diagnostics: pd.DataFrame  # a row for each updated input

    def take(self, by_chain: np.ndarray, draws: int) -> np.ndarray:
        """chain × draw × ... → draw × ..., spread evenly along each chain."""
        each = math.ceil(draws / REPLICATES)
        along, chain = np.divmod(np.arange(draws), REPLICATES)
        return by_chain[chain, along * by_chain.shape[1] // each]

    @property
    def pooled(self) -> np.ndarray:
        """Every draw of every chain, draw × updated input."""
        return self.inputs.reshape(-1, self.inputs.shape[-1])


def chain_length(draws: int) -> int:
    return max(_LEAST_LENGTH, math.ceil(draws / REPLICATES))


def sample(update: Update, length: int, seed: int, place: Place, progress: Progress | None = None) -> Posterior:
    """Chains that fail a check are run once more, with smaller steps and more thinning."""
    structure, numbers = update.structure, update.numbers
    generator = np.random.default_rng([seed, REPLICATES])
    starts = find_starts(structure, numbers, REPLICATES, generator)
    if starts is None:
        raise refuse(
            place.under("evidence"),
            "the data are impossible under the priors: every value tried gives them no chance, as when a formula or an "
            "outcome is 0 and there are events, or has no slope, as at the square root of 0. Check each entry.",
        )

    def attempt(tuning: Tuning) -> Posterior:
        chains = run_chains(structure, numbers, starts, length, tuning, generator, progress)
        inputs = numbers.transform(chains.scores)
        return Posterior(chains, inputs, diagnose(inputs, chains.statistics["diverging"]))

    posterior = attempt(_FIRST_TUNING)
    if not failings(posterior.diagnostics) or posterior.diagnostics["r_hat"].max() > _APART:
        return posterior
    affordable = int(_CAREFUL_STEPS / posterior.chains.statistics["n_steps"].mean())
    return attempt(_CAREFUL_TUNING._replace(thinning=int(np.clip(affordable, 1, _CAREFUL_TUNING.thinning))))


@dataclass(frozen=True)
class Marginal(Prior):
    """An input's posterior, in the place of its prior. It keeps the prior's family and support."""

    draws: np.ndarray = field(kw_only=True, compare=False, repr=False)  # in rising order

    def call(self, method: str, *arguments: Any) -> Any:
        if method == "support":
            return super().call(method)
        if method == "cdf":
            return np.searchsorted(self.draws, *arguments) / len(self.draws)
        return getattr(np, "quantile" if method == "ppf" else method)(self.draws, *arguments)


class UpdatedTable(PriorsTable):
    """An updated input's base value is its posterior mean, and its range the posterior's 95% interval.

    The mean is what most rows state as their value, and unlike medians, the means of shares keep their total.
    """

    @cached_property
    def base(self) -> np.ndarray:
        base = np.array([entry.row.value for entry in self.values], dtype=float)
        for at, prior in self.priors.items():
            if isinstance(prior, Marginal):
                base[at] = prior.call("mean")
        return base


def updated_table(table: PriorsTable, update: Update, posterior: Posterior) -> PriorsTable:
    priors = dict(table.priors)
    for at, draws in zip(table.uncertain[update.columns].tolist(), posterior.pooled.T, strict=True):
        priors[at] = Marginal(**vars(priors[at]), draws=np.sort(draws))
    kept = {each.name: getattr(table, each.name) for each in dataclasses.fields(table) if each.name != "priors"}
    return UpdatedTable(priors=priors, **kept)
