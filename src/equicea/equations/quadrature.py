"""The integral of a risk premium against a density of income, by composite Gauss–Legendre quadrature.

The range of incomes is covered by panels of ten nodes, each as wide as the integrand allows. The premium V(y) has a
kink at each y = payment / cap, and beyond the kink a pole close by, at y = payment. So panels end at the kinks, and use
the variable log(y − c), where c is the largest payment that is not capped there. A Gamma density has a singularity at
y = 0, and one panel in a power of y reaches down to it.

All incomes here are at scale 1, and arrays are flat, with one element for each integral.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from equicea.equations.distributions import Point
from equicea.equations.elementary import log, log1p
from equicea.equations.gamma import log_gamma

_Flat = Float[Array, "element"]
_AtNodes = Float[Array, "node element"]

_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(10)  # on −1 to 1
_NODES, _WEIGHTS = (_LEGENDRE_NODES[:, None] + 1) / 2, _LEGENDRE_WEIGHTS[:, None] / 2  # on 0 to 1
# Tails are cut where the integrand has fallen by this many powers of e. The premium can be very steep in the lower.
_LOWER_TAIL, _UPPER_TAIL = 28.0, 22.0
_MOST_PANELS = 500


class Density(NamedTuple):
    """What the integral needs to know of a distribution between two of its points."""

    low: _Flat  # the limits of integration, with negligible tails cut off
    high: _Flat
    log_weight: Callable[[_AtNodes], _AtNodes]  # log(y f(y)), where f is the density
    furthest_end: Callable[[_Flat], _Flat]  # of a panel that starts here, given the density's slope and curvature
    zero_panel_end: _Flat  # where the panel from 0 ends, if `low` is 0
    zero_panel_power: _Flat  # that panel has y = its end · t^power, for t from 0 to 1


def gamma_density(shape: _Flat, ends: tuple[Point, Point], payments: Sequence[_Flat], cap: _Flat) -> Density:
    """A Gamma density with shape k. The constants were fitted, on random cases, for a relative error of about 1e-8."""
    low_end, high_end = ends
    low = low_end.income
    tail_cut = lax.stop_gradient(jnp.maximum(low, shape + 1) + _UPPER_TAIL + 7.5 * jnp.sqrt(shape + 1))
    high = jnp.where(high_end.rank >= 1, tail_cut, high_end.income)

    # The panel from 0 must end below every kink, where V is proportional to y; and far below any transfer (a negative
    # payment), where V is constant.
    zero_panel_end = jnp.where(high < 1, high, 1.0)
    has_transfers = jnp.zeros(high.shape, bool)
    for payment in payments:
        kink = jnp.where(payment < 0, -1e-5 * payment, payment / cap)
        is_lowest_kink = (kink > 1e-14 * high) & (kink < zero_panel_end)
        zero_panel_end = jnp.where(is_lowest_kink, kink, zero_panel_end)
        has_transfers = has_transfers | (payment < 0)
    # Near 0 the integral grows as y to this power. The substitution turns its integrand into t⁵ e⁻ʸ, which is smooth.
    growth_near_zero = jnp.where(has_transfers, jnp.maximum(shape, 0.1), shape + 1)
    zero_panel_power = lax.stop_gradient(6 / growth_near_zero)
    log_normaliser = log_gamma(shape)

    def log_weight(y: _AtNodes) -> _AtNodes:
        return shape[None] * log(y) - y - log_normaliser[None]

    def furthest_end(start: _Flat) -> _Flat:
        by_slope = start * jnp.exp(jnp.minimum(16 / (jnp.abs(shape - start) + 1.5), 3.0))
        by_curvature = start + 2.3 * jnp.sqrt(start) + 2.5
        into_tail = jnp.maximum(start - jnp.maximum(low, shape + 1), 0)  # where little is left, so panels may be coarse
        return jnp.minimum(by_slope, by_curvature) + 4 * into_tail

    # Cut off the lower tail. Against log y the integrand falls at least as fast as y^(k−1), and within the panel from 0
    # as y^(k+1) unless there are transfers.
    least_slope = jnp.maximum(shape - 1, 1e-3)
    log_distance = _LOWER_TAIL / least_slope
    lower_cut = jnp.minimum(high, least_slope) * jnp.exp(-log_distance - jnp.minimum(1, jnp.sqrt(2 * log_distance)))
    lower_cut = lax.stop_gradient(jnp.where(lower_cut > zero_panel_end, lower_cut, 0.0))
    is_as_good_as_zero = (low < zero_panel_end * np.exp(-_LOWER_TAIL)) & ~has_transfers
    start = jnp.where((low <= lower_cut) | is_as_good_as_zero, lower_cut, low)
    return Density(start, high, log_weight, furthest_end, zero_panel_end, zero_panel_power)


def lognormal_density(sigma: _Flat, ends: tuple[Point, Point]) -> Density:
    """A lognormal density with median 1. It vanishes near 0, so it needs no panel from there.

    V lies between multiples of 1 / y and of y, which move the integrand's peak by σ normal scores at most. So the tails
    are cut that much further out than the density alone would need.
    """
    low, high = ends
    tail_factor = jnp.exp(sigma * (np.sqrt(2 * _LOWER_TAIL) + sigma))
    start = jnp.where(low.rank > 0, low.income, lax.stop_gradient(jnp.minimum(high.income, 1) / tail_factor))
    end = jnp.where(high.rank < 1, high.income, lax.stop_gradient(jnp.maximum(low.income, 1) * tail_factor))
    log_normaliser = log(sigma * np.sqrt(2 * np.pi))
    panel_ratio = jnp.exp(jnp.minimum(3 * sigma, 3))  # a panel spans three normal scores at most

    def log_weight(y: _AtNodes) -> _AtNodes:
        scores = log(y) * (1 / sigma)[None]
        return -(scores**2) / 2 - log_normaliser[None]

    def furthest_end(panel_start: _Flat) -> _Flat:
        return panel_start * panel_ratio

    return Density(start, end, log_weight, furthest_end, zero_panel_end=start, zero_panel_power=jnp.ones_like(start))


class _Progress(NamedTuple):
    """How far the integral has got."""

    panels: Array
    reached: _Flat  # the income at which the next panel starts
    total: _Flat


def integrate(
    premium: Callable[[_AtNodes], _AtNodes], density: Density, payments: Sequence[_Flat], aversion: _Flat, cap: _Flat
) -> _Flat:
    """∫ V(y) f(y) dy, where V is `premium` and f the density. NaN where an argument is out of range."""
    kinks = [payment / cap for payment in payments]

    def add_panel(progress: _Progress) -> _Progress:
        """The progress after the integral over the next panel has been added."""
        start = progress.reached
        from_zero = start == 0
        # The nodes are measured from this income: upwards from the panel's start, or downwards from the first's end.
        anchor = jnp.where(from_zero, density.zero_panel_end, start)

        # The panel ends at the next kink, or sooner if the density or the nearest pole behind it demands that.
        pole, end = jnp.zeros_like(start), density.high
        for payment, kink in zip(payments, kinks, strict=True):
            pole = jnp.where((kink <= start) & (payment > pole), payment, pole)
            end = jnp.where((kink > start) & (kink < end), kink, end)
        widest_for_utility = 4 * anchor / (anchor + jnp.maximum(aversion - 2, 1) * pole)  # in log(y − pole)
        end_for_utility = pole + (anchor - pole) * jnp.exp(widest_for_utility)
        furthest = lax.stop_gradient(jnp.minimum(density.furthest_end(anchor), end_for_utility))
        end = jnp.where(from_zero, density.zero_panel_end, jnp.where(furthest < end, furthest, end))

        # With t the node, y − pole = (anchor − pole) · exp(width · t); in the panel from 0, y = anchor · t^width.
        width = jnp.where(from_zero, density.zero_panel_power, log1p((end - anchor) / (anchor - pole)))
        exponents = width[None] * jnp.where(from_zero[None], np.log(_NODES), _NODES)
        above_pole = (anchor - pole)[None] * jnp.exp(exponents)
        y = pole[None] + above_pole
        weights = jnp.where(from_zero[None], _WEIGHTS / _NODES, _WEIGHTS) * above_pole  # times dy/dt, over the width
        terms = weights * premium(y) * jnp.exp(density.log_weight(y)) / y
        # The terms must be one vector loop. XLA would split it at a `sum`, and without the barrier its newer releases
        # fuse the rows into a scalar loop, which takes five times as long.
        panel = width * sum(jnp.unstack(lax.optimization_barrier(terms)))

        advances = end > start  # always, unless an argument is out of range
        panel = jnp.where(start < density.high, jnp.where(advances, panel, jnp.nan), 0.0)
        return _Progress(progress.panels + 1, jnp.where(advances, end, density.high), progress.total + panel)

    def is_unfinished(progress: _Progress) -> Array:
        return (progress.panels < _MOST_PANELS) & jnp.any(progress.reached < density.high)

    nothing_yet = _Progress(jnp.zeros((), int), density.low, jnp.zeros_like(density.low))
    done = lax.while_loop(is_unfinished, add_panel, nothing_yet)
    return jnp.where(done.reached >= density.high, done.total, jnp.nan)
