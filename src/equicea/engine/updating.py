"""Simulates an analysis that has `[[evidence]]`: samples the posterior, and runs its draws through the model.

An analysis without evidence never imports this module, and so does not wait for NumPyro to load.
"""

import logging
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float, Shaped

from equicea._core.errors import ALARM, Place
from equicea._core.progress import progress_bar
from equicea.decision.draws import by_chain
from equicea.decision.inputs import describe
from equicea.decision.simulation import Simulation
from equicea.engine.simulate import check_size, run_draws
from equicea.engine.variant import Variant
from equicea.parameters.evidence.findings import Findings
from equicea.parameters.evidence.posterior import chain_length, sample_posterior, updated_table

_log = logging.getLogger("equicea")


class _PosteriorKey(NamedTuple):
    """All that the draws of a posterior depend on."""

    chain_length: int
    seed: int
    fingerprint: Hashable  # of the priors and the evidence
    updated_inputs: tuple[str, ...]


class Updater:
    """Simulates the variants of one analysis file, at `place`, given their evidence.

    It keeps the posteriors for the latest chain length and seed. So a scenario that changes nothing that the evidence
    depends on reuses the main posterior, without sampling.
    """

    def __init__(self, place: Place) -> None:
        self._place = place
        self._cache: dict[_PosteriorKey, Findings] = {}

    def at_posterior(self, variant: Variant, draws: int, seed: int) -> Variant:
        """The variant with posterior means as its base values, and posterior intervals as its ranges."""
        assert variant.update is not None
        posterior = self._findings(variant, draws, seed).posterior
        table = updated_table(variant.table, variant.update, posterior)
        compiled = replace(variant.compiled, values=table.base)
        return replace(variant, table=table, compiled=compiled)

    def simulate(
        self,
        variant: Variant,
        draws: int,
        seed: int,
        scenario: str | None = None,
        scenarios: Mapping[str, Callable[[], Simulation]] | None = None,
    ) -> Simulation:
        """Run the model on posterior draws of the updated inputs. The others keep the draws of their priors.

        The main analysis, but not a scenario, also gets the tables, ArviZ groups and warnings about the evidence.
        """
        assert variant.update is not None
        check_size(variant, draws, self._place)
        findings = self._findings(variant, draws, seed, scenario)
        posterior = findings.posterior

        prior_draws = variant.sampler.draw(draws, seed)
        inputs = prior_draws.copy()
        inputs[:, variant.update.columns] = posterior.take(posterior.inputs, draws)

        updated_variant = self.at_posterior(variant, draws, seed)
        simulation = run_draws(updated_variant, self._place, inputs, seed, scenario, scenarios)
        simulation = replace(simulation, sampler=None)  # the sampler draws from the priors, so no table may use it
        if scenario is not None:
            return simulation

        posterior_columns = findings.updated.filter(regex="^input$|^posterior")
        return replace(
            simulation,
            attached_tables={
                "inputs": describe(variant.table).merge(posterior_columns, on="input", how="left"),
                "updated": findings.updated,
                "predictive": findings.predictive,
                "diagnostics": findings.diagnostics,
            },
            attached_groups=_arviz_groups(findings, variant, prior_draws),
            warnings=[*_alarms(findings, None), *simulation.warnings, *findings.cautions()],
        )

    def scenario_alarms(self, variant: Variant, draws: int, seed: int, scenario: str, main: Variant) -> list[str]:
        """The alarms about a scenario's posterior; none if it is the main analysis's, which reports them itself."""
        findings = self._findings(variant, draws, seed, scenario)
        if main.update and findings is self._findings(main, draws, seed):
            return []
        return _alarms(findings, scenario)

    def _findings(self, variant: Variant, draws: int, seed: int, scenario: str | None = None) -> Findings:
        """The variant's posterior and its findings: from the cache, or else sampled, with any alarms logged."""
        update, table = variant.update, variant.table
        assert update is not None
        length = chain_length(draws)
        updated_inputs = tuple(table.input_names[column] for column in update.columns)
        key = _PosteriorKey(length, seed, update.fingerprint, updated_inputs)
        if key in self._cache:
            return self._cache[key]

        with progress_bar("Updating the priors") as progress:
            posterior = sample_posterior(update, length, seed, self._place, progress)
        findings = Findings(table, update, posterior, seed, variant.settings.interval)
        self._cache = {
            other: kept for other, kept in self._cache.items() if other.chain_length == length and other.seed == seed
        }
        self._cache[key] = findings
        for alarm in _alarms(findings, scenario):
            _log.warning(alarm)  # a caller in Python may never look at the results' warnings
        return findings


def _alarms(findings: Findings, scenario: str | None) -> list[str]:
    """The findings' alarms as whole sentences, which name the scenario if there is one."""
    where = "" if scenario is None else f'in the scenario "{scenario}", '
    return [f"{ALARM} {where}{alarm}" for alarm in findings.alarms]


def _arviz_groups(
    findings: Findings, variant: Variant, prior_draws: Float[np.ndarray, "draw input"]
) -> dict[str, xr.Dataset]:
    """The groups of `results.nc` that ArviZ needs for its predictive checks and its diagnostics.

    All the observations form one variable, `observed`, along the coordinate `evidence`. The prior is one chain.
    """
    assert variant.update is not None
    posterior, numbers = findings.posterior, findings.update.numbers
    by_evidence = {"evidence": findings.labels}

    def in_simulation(values: Shaped[np.ndarray, "chain step ..."]) -> Shaped[np.ndarray, "chain draw ..."]:
        """Only the steps of the chains that the simulation used."""
        return by_chain(posterior.take(values, len(prior_draws)), chained=True)

    prior_chain = prior_draws[None]
    prior_data = findings.predict(prior_chain[:, :, variant.update.columns]).data
    predictive = findings.posterior_predictive
    statistics = {name: in_simulation(values) for name, values in posterior.chains.statistics.items()}
    return {
        "prior": _by_chain_and_draw({"input": variant.table.input_names}, inputs=prior_chain),
        "prior_predictive": _by_chain_and_draw(by_evidence, observed=prior_data),
        "posterior_predictive": _by_chain_and_draw(by_evidence, observed=in_simulation(predictive.data)),
        "log_likelihood": _by_chain_and_draw(by_evidence, observed=in_simulation(predictive.log_likelihood)),
        "sample_stats": _by_chain_and_draw({}, **statistics),
        "observed_data": xr.Dataset({"observed": ("evidence", numbers.observed)}, by_evidence),
        "constant_data": xr.Dataset({"size": ("evidence", numbers.size)}, by_evidence),
    }


def _by_chain_and_draw(
    further_coords: dict[str, list[str]], **variables: Shaped[np.ndarray, "chain draw ..."]
) -> xr.Dataset:
    """A dataset whose variables all have the dimensions chain, draw, and then those of `further_coords`."""
    first = next(iter(variables.values()))
    chains, draws = first.shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(draws), **further_coords}
    dimensions = tuple(coords)
    return xr.Dataset({name: (dimensions, values) for name, values in variables.items()}, coords)
