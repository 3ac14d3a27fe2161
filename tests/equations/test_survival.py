"""The survival functions, against SciPy's distributions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import small_analysis

from equicea import InputError
from equicea.equations import survival

TIMES = np.array([-1, 0, 1e-6, 0.3, 1, 4, 30, 400])
FAMILIES = {
    "weibull_survival": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gompertz_survival": lambda shape, rate: stats.gompertz(rate / shape, scale=1 / shape),
    "loglogistic_survival": lambda shape, scale: stats.fisk(shape, scale=scale),
    "lognormal_survival": lambda meanlog, sdlog: stats.lognorm(sdlog, scale=np.exp(meanlog)),
    "gamma_survival": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_values_and_gradients_match_scipy(name):
    function, step = getattr(survival, name), 1e-6
    in_jax = jax.jit(jax.vmap(jax.value_and_grad(function, (0, 1, 2)), (0, None, None)))

    def expected(first, second):
        with np.errstate(all="ignore"):
            return FAMILIES[name](first, second).sf(TIMES)

    for first, second in [(0.4, 3.0), (1.0, 0.5), (2.5, 1.2)]:
        values, (in_time, in_first, in_second) = in_jax(TIMES, first, second)
        assert function(TIMES, np.array(first), np.array(second)) == pytest.approx(expected(first, second), rel=1e-9)
        assert np.asarray(values) == pytest.approx(expected(first, second), rel=1e-9)
        assert values[1] == 1 and np.isfinite(in_time).all()
        for slope, (a, b) in ((in_first, (step, 0)), (in_second, (0, step))):
            difference = (expected(first + a, second + b) - expected(first - a, second - b)) / (2 * step)
            assert np.asarray(slope) == pytest.approx(difference, rel=1e-5, abs=1e-8)


def test_a_gompertz_shape_may_be_zero_or_negative():
    for xp in (np, jnp):
        at_shapes = survival.gompertz_survival(xp.array(10.0), xp.array([0, -0.5]), xp.array(0.1))
        assert np.asarray(at_shapes) == pytest.approx([np.exp(-1), np.exp(-0.2 * (1 - np.exp(-5)))])


def test_formulas_can_call_them():
    rows = "health,new,each,,,normal_cdf(0.7) + weibull_survival(2; 1.5; 3)"
    found = small_analysis(rows).evaluate()["health_gain"][1, 0]
    assert found == pytest.approx(stats.norm.cdf(0.7) + stats.weibull_min(1.5, scale=3).sf(2))


def test_a_coefficient_on_the_log_scale_is_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"weibull_survival in health.*exp\(coefficient\)"):
        small_analysis("health,new,each,,,weibull_survival(2; -0.2; 3)")
    small_analysis("health,new,each,,,weibull_survival(2; exp(-0.2); 3)")
