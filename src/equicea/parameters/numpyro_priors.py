"""Priors as NumPyro distributions. Imported on demand, since drawing goes through quantile tables."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array
from numpyro.distributions import constraints, transforms

from equicea._core import runtime as _runtime  # noqa: F401
from equicea.parameters.prior import Prior


def as_numpyro(prior: Prior) -> dist.Distribution:
    """A Dirichlet share gives its marginal, a Beta."""
    if prior.standard == "norm":
        return dist.Normal(prior.loc, prior.scale)
    if prior.standard == "lognorm":
        return dist.LogNormal(jnp.log(prior.scale), prior.shapes[0])
    if prior.standard == "gamma":
        return dist.Gamma(prior.shapes[0], 1 / prior.scale)
    if prior.standard == "uniform":
        return dist.Uniform(prior.loc, prior.loc + prior.scale)
    unit = dist.Beta(*prior.shapes) if prior.standard == "beta" else _UnitTriangular(prior.shapes[0])
    if prior.loc == 0 and abs(prior.scale - 1) < 1e-12:
        return unit
    return _Stretched(unit, transforms.AffineTransform(prior.loc, prior.scale, domain=constraints.unit_interval))


class _Stretched(dist.TransformedDistribution):
    """NumPyro gives a transformed distribution no moments."""

    @property
    def mean(self) -> Any:
        return self.transforms[0](self.base_dist.mean)

    @property
    def variance(self) -> Any:
        stretch: Any = self.transforms[0]
        return stretch.scale**2 * self.base_dist.variance


class _UnitTriangular(dist.Distribution):
    """NumPyro has no triangular distribution."""

    arg_constraints: ClassVar[dict[str, Any]] = {"peak": constraints.unit_interval}  # type: ignore[misc]
    support = constraints.unit_interval

    def __init__(self, peak: float) -> None:
        self.peak = peak
        super().__init__()

    @property
    def mean(self) -> Array:
        return jnp.asarray((1 + self.peak) / 3)

    @property
    def variance(self) -> Array:
        return jnp.asarray((1 - self.peak * (1 - self.peak)) / 18)

    def cdf(self, value: Any) -> Array:
        x = jnp.clip(value, 0.0, 1.0)
        rising = (x < self.peak) | (self.peak == 1)
        tail = jnp.where(rising, x, 1 - x) ** 2 / jnp.where(rising, self.peak, 1 - self.peak)
        return jnp.where(rising, tail, 1 - tail)

    def icdf(self, q: Any) -> Array:
        return jnp.where(q < self.peak, jnp.sqrt(q * self.peak), 1 - jnp.sqrt((1 - q) * (1 - self.peak)))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        return jax.random.triangular(key, 0.0, self.peak, 1.0, sample_shape)

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        rising = value < self.peak
        return jnp.log(2 * jnp.where(rising, value, 1 - value) / jnp.where(rising, self.peak, 1 - self.peak))
