"""An analysis as a NumPyro model: a sample site for each prior, and then the model's outcomes.

Inputs that a correlation ties together are sampled in turn. Each has the distribution that the Gaussian copula gives
it, given the normal scores of those before it. So every input keeps a site of its own, and `Predictive` draws from the
same joint prior as a run does.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.scipy import special, stats
from jax.typing import ArrayLike
from jaxtyping import Float

from equicea._core.errors import Place, refuse
from equicea.decision.outcomes import outcomes_of, stated_threshold
from equicea.engine.functions import levels_with
from equicea.engine.variant import Variant
from equicea.parameters.evidence.density import half_deviances, predict
from equicea.parameters.numpyro_priors import SampleOfRows, as_numpyro
from equicea.parameters.prior import Prior
from equicea.parameters.supplied import ColumnOfRows, RowSet

_NO_VARIANCE = 1e-10  # of a normal score that the earlier ones settle, apart from rounding
_LEAST_RANK = 1e-15  # keeps a normal score finite


def run_model(variant: Variant) -> dict[str, Array]:
    """Samples every uncertain input, adds the likelihood of any evidence, and returns the outcomes."""
    inputs = _Sites(variant).sample_all()
    update = variant.update
    if update:
        updated = jnp.stack([inputs[variant.table.input_names[column]] for column in update.columns])
        predicted = predict(update.structure, update.numbers, updated)
        numpyro.factor("[[evidence]]", -half_deviances(update.structure, update.numbers, predicted).sum())
    return dict(outcomes_of(levels_with(variant, inputs), stated_threshold(variant.settings)))


def check_has_model(variant: Variant) -> None:
    if variant.compiled.pipeline.model.outside:
        fault = "these results come from another tool's draws, so there is no model to sample."
        raise refuse(Place("numpyro_model"), f"{fault} Use run().draws instead.")


class _Sites:
    """One pass through the sample sites. An input is named by `column`, its position among the uncertain inputs."""

    def __init__(self, variant: Variant) -> None:
        self._table = variant.table
        self._transform = variant.sampler.transform
        self._priors = list(variant.table.priors.values())
        mixing = self._transform.mixing
        of_streams = np.eye(len(variant.sampler.dimensions)) if mixing is None else mixing @ mixing
        self._correlation = of_streams[np.ix_(self._transform.stream, self._transform.stream)]
        self._block = variant.sampler.block_of_input
        self._values: dict[int, Array] = {}
        self._scores: dict[int, Array] = {}  # of the inputs that later ones depend on

    def sample_all(self) -> dict[str, Array]:
        """Each input's value, by name."""
        table = self._table
        column_of = {position: column for column, position in enumerate(table.priors)}
        for shares in table.dirichlets:
            self._sample_dirichlet([column_of[position] for position in shares])
        for joint, positions in table.joint_sets.items():
            columns = [column_of[position] for position in positions]
            if isinstance(joint, RowSet):
                self._sample_rows(joint, columns)
            else:
                self._sample_multivariate_normal(joint.name, columns)
        for column in range(len(self._priors)):
            if column not in self._values:
                self._sample_alone(column)
        return {name: self._values[column] for column, name in enumerate(table.input_names)}

    def _sample_dirichlet(self, columns: list[int]) -> None:
        """The site has the shares in the order of their labels, adding to 1 whatever their own total is."""
        entries = {column: self._table.values[self._table.uncertain[column]] for column in columns}
        columns = sorted(columns, key=lambda column: [at or 0 for at in entries[column].where])
        first = entries[columns[0]]
        name = self._table.labels.name(first.parameter, first.share_set)
        concentrations = jnp.array([self._priors[column].shapes[0] for column in columns])
        shares = numpyro.sample(self._free(name), dist.Dirichlet(concentrations))
        for column, share in zip(columns, jnp.asarray(shares), strict=True):
            self._record(column, self._priors[column].scale * share)

    def _sample_rows(self, joint: RowSet, columns: list[int]) -> None:
        """The site has the file's columns that vary, in the file's order."""
        row = jnp.asarray(joint.values[0])
        varying = np.flatnonzero(np.ptp(joint.values, axis=0) > 0)
        if varying.size:
            row = row.at[varying].set(numpyro.sample(self._free(joint.name), SampleOfRows(joint.values[:, varying])))
        for column in columns:
            prior = self._priors[column]
            assert isinstance(prior.definition, ColumnOfRows)
            self._record(column, prior.loc + prior.scale * row[prior.definition.column])

    def _sample_multivariate_normal(self, name: str, columns: list[int]) -> None:
        """The site has the inputs in the matrix's order. Further rows that a scenario made out of one follow later."""
        stream_of = self._transform.stream
        columns = list({stream_of[column]: column for column in columns}.values())
        means = np.array([self._priors[column].loc for column in columns])
        standard_errors = np.array([self._priors[column].scale for column in columns])
        centre, covariance = self._given_earlier(columns)
        scale_tril = standard_errors[:, None] * np.linalg.cholesky(covariance)
        normal = dist.MultivariateNormal(means + standard_errors * centre, scale_tril=scale_tril)
        values = jnp.asarray(numpyro.sample(self._free(name), normal))
        for column, value, score in zip(columns, values, (values - means) / standard_errors, strict=True):
            self._record(column, value)
            self._scores[column] = score

    def _sample_alone(self, column: int) -> None:
        """Samples one input as a NumPyro site, given any earlier inputs that it is correlated with."""
        name, prior = self._table.input_names[column], self._priors[column]
        if np.count_nonzero(self._block == self._block[column]) == 1:
            self._values[column] = jnp.asarray(numpyro.sample(name, as_numpyro(prior)), dtype=float)
            return
        (centre,), ((variance,),) = self._given_earlier([column])
        if variance < _NO_VARIANCE:  # a rank correlation of ±1, or another row on the same random numbers
            self._record(column, self._value_at(column, centre))
            return
        if isinstance(prior.definition, ColumnOfRows):  # a discrete value does not tell its score, so that is the site
            score = jnp.asarray(numpyro.sample(f"{name} (normal score)", dist.Normal(centre, np.sqrt(variance))))
            self._record(column, self._value_at(column, score))
        else:
            conditional = _GivenOthers(prior, centre, np.sqrt(variance))
            self._values[column] = jnp.asarray(numpyro.sample(name, conditional))
            score = conditional.score_of(self._values[column])
        self._scores[column] = score

    def _given_earlier(
        self, columns: Sequence[int]
    ) -> tuple[Float[Array, "column"], Float[np.ndarray, "column column"]]:
        """The mean and covariance of these inputs' normal scores, given the scores sampled so far."""
        earlier = [column for column in self._scores if self._block[column] in self._block[list(columns)]]
        own = self._correlation[np.ix_(columns, columns)]
        if not earlier:
            return jnp.zeros(len(columns)), own
        between = self._correlation[np.ix_(earlier, columns)]
        slopes = np.linalg.solve(self._correlation[np.ix_(earlier, earlier)], between)
        return jnp.stack([self._scores[column] for column in earlier]) @ slopes, own - between.T @ slopes

    def _value_at(self, column: int, score: Array) -> Array:
        """The input at its own normal score."""
        uncorrelated = self._transform._replace(mixing=None)
        return uncorrelated(jnp.full(self._transform.stream.max() + 1, score), jnp)[column]

    def _record(self, column: int, value: Array) -> None:
        """For an input that has no sample site of its own, so that it is still among the samples by name."""
        self._values[column] = jnp.asarray(numpyro.deterministic(self._table.input_names[column], value))

    def _free(self, name: str) -> str:
        """A set's name, with underscores added while an input has it."""
        while name in self._table.input_names:
            name += "_"
        return name


class _GivenOthers(dist.Distribution):
    """A continuous prior whose normal score has this mean and standard deviation, in place of 0 and 1."""

    pytree_data_fields = ("centre", "spread")
    pytree_aux_fields = ("prior",)

    def __init__(self, prior: Prior, centre: ArrayLike, spread: ArrayLike) -> None:
        self.prior = prior
        self.centre = centre
        self.spread = spread
        super().__init__()

    @property
    def support(self) -> dist.constraints.Constraint | None:  # type: ignore[override]
        return as_numpyro(self.prior).support

    def score_of(self, value: ArrayLike) -> Array:
        rank = as_numpyro(self.prior, with_quantiles=True).cdf(value)
        return special.ndtri(jnp.clip(rank, _LEAST_RANK, 1 - _LEAST_RANK))

    def sample(self, key: Array | None, sample_shape: tuple[int, ...] = ()) -> Array:
        assert key is not None
        score = self.centre + self.spread * jax.random.normal(key, sample_shape)
        return jnp.asarray(as_numpyro(self.prior, with_quantiles=True).icdf(special.ndtr(score)))

    def log_prob(self, value: ArrayLike, intermediates: object = None) -> Array:
        score = self.score_of(value)
        log_copula = stats.norm.logpdf(score, self.centre, self.spread) - stats.norm.logpdf(score)
        return as_numpyro(self.prior).log_prob(value) + log_copula
