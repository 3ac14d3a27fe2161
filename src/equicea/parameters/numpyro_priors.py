"""Priors as NumPyro distributions, for `Analysis.priors`. It is imported on demand, since NumPyro is slow to import.

A prior is an instance of NumPyro's own class where there is one. Those classes have gaps: some lack `icdf` or need
TensorFlow Probability for it, and some give NaN outside their support. So each is extended by `_CompleteMethods`.
"""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float
from numpyro.distributions import constraints

from equicea._core import runtime as _runtime  # noqa: F401
from equicea.parameters.from_numpyro import original_distribution
from equicea.parameters.prior import Prior

_RIDGE = 1e-6  # added to the correlation matrix of a kernel, since shares that keep their total make it singular


def as_numpyro(prior: Prior, *, with_quantiles: bool = False) -> dist.Distribution:
    """The prior as a scalar NumPyro distribution. A Dirichlet share or a joint input gives its marginal.

    A user's own NumPyro distribution is given back as it is, unless `with_quantiles` asks for a `cdf` and an `icdf`.
    """
    original = original_distribution(prior)
    if original is not None and not with_quantiles:
        return original
    family = prior.definition
    arguments = family.numpyro_arguments(prior)
    if arguments is None:
        return _completed_class(_FromLogDensity, family.name.title().replace(" ", ""))(prior)
    numpyro_class = getattr(dist, family.numpyro_class)
    return _completed_class(numpyro_class, family.numpyro_class)(prior, *arguments)


@functools.cache
def _completed_class(base: type[dist.Distribution], name: str) -> Callable[..., dist.Distribution]:
    return type(name, (_CompleteMethods, base), {"__module__": __name__})


class _CompleteMethods(dist.Distribution):
    """`log_prob`, `cdf` and `icdf` that agree with SciPy everywhere, and work under `jit`, `vmap` and `grad`."""

    pytree_aux_fields = ("prior",)

    def __init__(self, prior: Prior, *arguments: float) -> None:
        self.prior = prior
        super().__init__(*arguments)  # type: ignore[arg-type]

    def __reduce__(self) -> tuple[Callable[[Prior], dist.Distribution], tuple[Prior]]:
        """The class is made at run time, so a pickle or a copy is rebuilt from the prior."""
        return as_numpyro, (self.prior,)

    def log_prob(self, value: ArrayLike, intermediates: object = None) -> Array:
        """The log density: −∞ outside the support, where its gradient is 0."""
        value = jnp.asarray(value, dtype=float)
        assert self.support is not None
        is_inside = self.support(value)
        # A point outside is replaced before the density is taken, or its NaN would reach the gradient.
        safe_value = jnp.where(is_inside, value, self.support.feasible_like(value))
        outside = jnp.where(jnp.isnan(value), jnp.nan, -jnp.inf)
        return jnp.where(is_inside, super().log_prob(safe_value), outside)

    def cdf(self, value: ArrayLike) -> Array:
        return self._from_scipy("cdf", value, slope=lambda x, _: jnp.exp(self.log_prob(x)))

    def icdf(self, q: ArrayLike) -> Array:
        return self._from_scipy("ppf", q, slope=lambda _, quantile: jnp.exp(-self.log_prob(quantile)))

    def _from_scipy(self, method: str, argument: ArrayLike, slope: Callable[[Array, Array], Array]) -> Array:
        """A method of the SciPy distribution as a JAX function. `slope(argument, result)` is its derivative."""

        def on_host(x: ArrayLike) -> np.ndarray:
            return np.asarray(self.prior.call(method, np.asarray(x)), dtype=float)

        argument = jnp.asarray(argument, dtype=float)
        if not isinstance(argument, jax.core.Tracer):
            return jnp.asarray(on_host(argument))

        @jax.custom_jvp
        def function(x: Array) -> Array:
            return jax.pure_callback(on_host, jax.ShapeDtypeStruct(x.shape, x.dtype), x, vmap_method="expand_dims")

        function.defjvps(lambda tangent, result, x: tangent * slope(x, result))
        return function(argument)


class _FromLogDensity(dist.Distribution):
    """A prior for which NumPyro has no class. Its family gives the log density, and SciPy the rest."""

    prior: Prior

    @property
    def support(self) -> constraints.Constraint:  # type: ignore[override]
        """The values that the prior can take, as a NumPyro constraint."""
        low, high = (float(end) for end in self.prior.call("support"))
        if math.isfinite(low) and math.isfinite(high):
            return constraints.interval(low, high)
        if math.isfinite(low):
            return constraints.greater_than_eq(low)
        return constraints.less_than_eq(high) if math.isfinite(high) else constraints.real

    @property
    def mean(self) -> Array:
        return jnp.asarray(self.prior.call("mean"))

    @property
    def variance(self) -> Array:
        return jnp.asarray(self.prior.call("var"))

    def sample(self, key: Array | None, sample_shape: tuple[int, ...] = ()) -> Array:
        """By inversion: the quantiles at uniform ranks, which are kept above 0 so that no draw is infinite."""
        assert key is not None
        ranks = jax.random.uniform(key, sample_shape, minval=np.finfo(float).tiny)
        return jnp.asarray(self.icdf(ranks))

    def log_prob(self, value: ArrayLike, intermediates: object = None) -> Array:
        """The logarithm of the prior's density at the value."""
        prior = self.prior
        standard = (jnp.asarray(value) - prior.loc) / prior.scale
        low, high = prior.definition.scipy.support(*prior.shapes)
        # Rounding can take a point on a bound just past it. Unlike `clip`, `where` keeps the whole gradient there.
        standard = jnp.where(standard < low, low, jnp.where(standard > high, high, standard))
        return prior.definition.log_density(standard, *prior.shapes) - math.log(prior.scale)


class SampleOfRows(dist.Distribution):
    """Joint draws as a distribution. A sample is one of the rows; the density is a smooth estimate, which NUTS needs.

    Each column stays within the range of its draws, and so within its parameter's range.
    """

    pytree_data_fields = ("rows",)

    def __init__(self, rows: Float[np.ndarray, "row column"]) -> None:
        self.rows = rows
        super().__init__(event_shape=rows.shape[1:])

    @property
    def support(self) -> constraints.Constraint:  # type: ignore[override]
        return constraints.independent(constraints.interval(self.rows.min(0), self.rows.max(0)), 1)

    def sample(self, key: Array | None, sample_shape: tuple[int, ...] = ()) -> Array:
        assert key is not None
        return jnp.asarray(self.rows)[jax.random.randint(key, sample_shape, 0, len(self.rows))]

    def log_prob(self, value: ArrayLike, intermediates: object = None) -> Array:
        return smoothed_log_density(jnp.asarray(value), self.rows)


def smoothed_log_density(
    x: Float[Array, "*batch column"], rows: Float[np.ndarray, "row column"]
) -> Float[Array, "*batch"]:
    """A normal kernel density estimate from the rows, with Silverman's bandwidth.

    The kernels' centres are shrunk towards the mean, so that the estimate has the rows' own mean and covariance.
    """
    count, columns = rows.shape
    squared_bandwidth = (4 / ((columns + 2) * count)) ** (2 / (columns + 4))
    deviations = rows - rows.mean(0)
    centres = rows.mean(0) + math.sqrt(1 - squared_bandwidth) * deviations
    covariance = deviations.T @ deviations / count
    kernel = squared_bandwidth * (covariance + _RIDGE * jnp.diag(covariance.diagonal()))

    whitening = jnp.linalg.inv(jnp.linalg.cholesky(kernel))
    distances = (x @ whitening.T)[..., None, :] - centres @ whitening.T
    log_kernels = jax.scipy.stats.norm.logpdf(distances).sum(-1) + jnp.log(whitening.diagonal()).sum()
    return jax.nn.logsumexp(log_kernels, axis=-1) - math.log(count)
