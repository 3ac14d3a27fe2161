"""Parametric survival functions S(t), with the parameters of R's flexsurv, in NumPy or JAX.

Each is 1 up to t = 0, where its gradient is finite. Each is NaN where a parameter is outside its range.
"""

from equicea._core.arrays import namespace
from equicea.equations.distributions import special_functions
from equicea.equations.stable import EitherArray, expm1_over

_LARGEST_EXPONENT = 300.0  # survival is 0 long before this; an overflow would make its gradient NaN


def normal_cdf(x: EitherArray) -> EitherArray:
    """Φ(x), the standard normal distribution function."""
    return special_functions(namespace(x)).ndtr(x)


def weibull_survival(t: EitherArray, shape: EitherArray, scale: EitherArray) -> EitherArray:
    """exp(−(t / scale)^shape)."""
    xp = namespace(t, shape, scale)
    log_cumulative_hazard = shape * xp.log(_positive(t) / scale)
    survival = xp.exp(-xp.exp(xp.minimum(log_cumulative_hazard, _LARGEST_EXPONENT)))
    return _from_time_zero(t, survival, is_valid=(shape > 0) & (scale > 0))


def gompertz_survival(t: EitherArray, shape: EitherArray, rate: EitherArray) -> EitherArray:
    """exp(−rate (e^(shape t) − 1) / shape). A shape of 0 gives the exponential, and one below 0 a plateau."""
    xp = namespace(t, shape, rate)
    overflows = shape * t > _LARGEST_EXPONENT
    time = xp.where(overflows, _LARGEST_EXPONENT / xp.where(overflows, shape, 1.0), xp.maximum(t, 0.0))
    survival = xp.exp(-rate * expm1_over(shape, time))
    return _from_time_zero(t, survival, is_valid=(rate >= 0) & ~xp.isnan(shape))


def loglogistic_survival(t: EitherArray, shape: EitherArray, scale: EitherArray) -> EitherArray:
    """1 / (1 + (t / scale)^shape)."""
    xp = namespace(t, shape, scale)
    log_odds_of_event = shape * xp.log(_positive(t) / scale)
    survival = special_functions(xp).expit(-log_odds_of_event)
    return _from_time_zero(t, survival, is_valid=(shape > 0) & (scale > 0))


def lognormal_survival(t: EitherArray, meanlog: EitherArray, sdlog: EitherArray) -> EitherArray:
    """1 − Φ((log t − meanlog) / sdlog)."""
    xp = namespace(t, meanlog, sdlog)
    survival = normal_cdf((meanlog - xp.log(_positive(t))) / sdlog)
    return _from_time_zero(t, survival, is_valid=(sdlog > 0) & ~xp.isnan(meanlog))


def gamma_survival(t: EitherArray, shape: EitherArray, rate: EitherArray) -> EitherArray:
    """The upper regularised incomplete gamma function Q(shape, rate t)."""
    xp = namespace(t, shape, rate)
    survival = special_functions(xp).gammaincc(shape, _positive(rate * t))
    return _from_time_zero(rate * t, survival, is_valid=(shape > 0) & (rate >= 0))


def _positive(t: EitherArray) -> EitherArray:
    """t, with 1 standing in where it is not above 0. A log of 0 would spoil the gradient even where it is not used."""
    return namespace(t).where(t <= 0, 1.0, t)


def _from_time_zero(t: EitherArray, survival: EitherArray, is_valid: EitherArray) -> EitherArray:
    xp = namespace(t, survival)
    return xp.where(is_valid, xp.where(t <= 0, 1.0, survival), xp.nan)
