"""Distribution families: from a row's value and spread to a prior."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from equicea._core.errors import InputError, Problems, refuse
from equicea.parameters.prior import BOUNDED, Z_95, Prior, beta_by_size, by_arguments, by_moments, by_width
from equicea.parameters.rows import Row

_TINY_SHAPE = 0.01  # below this, over 90% of a prior's draws are less than a tenth of its mean
# A Dirichlet is drawn as Gammas over their sum, and all of them underflow with a chance of about exp(-700 n).
_LEAST_DIRICHLET = 0.05
_IF_NEGATIVE = "Give its size without the sign and subtract it in a formula, or use a normal."


def fit(row: Row, problems: Problems) -> Prior | None:
    """The prior of a row with a value, or None if the value is fixed. Dirichlet rows go to `fit_shares`."""
    prior = _fit(row, problems)
    if prior and prior.family in ("beta", "gamma") and (shape := min(prior.shapes)) < _TINY_SHAPE:
        ends = "0" if prior.family == "gamma" else "0 or 1"
        problems.warn(
            row.place,
            f"{row.parameter}: this {prior.family} has a shape of {shape:.2g}, so nearly every draw is next to {ends} "
            "and a few decide the means. Check its spread.",
        )
    return prior


def _fit(row: Row, problems: Problems) -> Prior | None:
    assert row.value is not None
    _check_spread(row, row.value)
    if row.arguments:
        return _with_base(row, row.value, by_arguments(row.distribution, row.arguments))
    if not row.distribution or row.se == 0 or (row.low is not None and row.low == row.high):
        return None
    if row.distribution in BOUNDED:
        return _bounded(row, row.value)
    if row.distribution == "beta":
        _check_share(row, row.value)
        if row.value in (0, 1):
            return _beta_at_an_end(row, row.value, problems)
    elif row.distribution != "normal" and row.value <= 0:
        remedy = _IF_NEGATIVE if row.value else "Clear its distribution and spread to fix it at 0, or use a normal."
        raise _fault(row, "value", f"a {row.distribution} needs a value above 0. {remedy}")
    if row.se is not None:
        return _from_se(row, row.value, row.se)
    if row.n is not None:
        return beta_by_size(row.value, row.n)
    if row.low is None or row.high is None:
        choices = "se, or n, or low and high" if row.distribution == "beta" else "se, or low and high"
        raise _fault(row, "distribution", f"a {row.distribution} needs a spread. Give {choices}, or clear the cell.")
    prior = _from_interval(row, row.value, row.low, row.high)
    _warn_of_misfit(row, prior, row.low, row.high, problems)
    return prior


def fit_shares(rows: Sequence[Row], problems: Problems) -> list[Prior | None]:
    """The marginal priors of one Dirichlet's rows. The shares keep their total, and a share of 0 is fixed."""
    values = [row.value or 0.0 for row in rows]
    for row, value in zip(rows, values, strict=True):
        _check_spread(row, value)
        if value < 0:
            raise _fault(row, "value", f"a share cannot be negative ({value:g}). Give 0 or more.")
    sizes = {row.n for row in rows if row.n is not None}
    if len(sizes) != 1:
        remedy = "Put the same n on all of its rows, or their counts under events."
        raise _fault(rows[-1], "n", f"a dirichlet needs one n, its sample size. {remedy}")
    if len(rows) < 2:
        raise _fault(rows[0], "distribution", "a dirichlet needs rows for two or more shares. Add them, or use a beta.")
    means = [row.arguments[0] / row.n if row.arguments and row.n else v for row, v in zip(rows, values, strict=True)]
    if sum(mean > 0 for mean in means) < 2:  # one group has it all, in every draw
        return [None] * len(rows)
    total, n = sum(means), sizes.pop()
    if n < _LEAST_DIRICHLET:
        fault = f"with n = {n:g}, one share takes all in every draw"
        raise _fault(rows[0], "n", f"{fault}. Give the number of people or cases behind the shares.")
    if abs(total - 1) > 1e-6:
        message = f"the dirichlet shares of {rows[0].parameter} add to {total:g}, not 1. Every draw keeps that total."
        problems.warn(rows[0].place, message)
    return [replace(beta_by_size(v / total, n), family="dirichlet", scale=total) if v else None for v in means]


def moved(row: Row, value: float) -> Row:
    """The row at another value, with its family and its `n` or relative spread."""
    assert row.value is not None
    if row.arguments:
        return row if value == row.value else _moved_arguments(row, row.arguments, row.value, value)
    if not row.distribution:
        inside = row.low is not None and row.high is not None and row.low <= value <= row.high
        return replace(row, value=value) if inside else replace(row, value=value, low=None, high=None)
    if row.distribution == "beta" and value in (0, 1):
        return replace(row, value=value, low=None, high=None, se=None, n=None)
    ratio, shift = (value / row.value, 0.0) if row.value else (1.0, value)
    new = replace(row, value=value, se=None if row.se is None else row.se * abs(ratio))
    if row.low is None or row.high is None:
        return new
    low, high = sorted(value if end == row.value else end * ratio + shift for end in (row.low, row.high))
    if row.distribution == "beta" and high > 1 and (prior := fit(row, Problems())):
        return replace(new, low=None, high=None, n=sum(prior.shapes))  # the relative spread has no room
    return replace(new, low=low, high=high)


def _moved_arguments(row: Row, arguments: tuple[float, ...], old: float, value: float) -> Row:
    plain = replace(row, value=value, arguments=None)
    if row.distribution == "dirichlet":
        return plain
    if row.distribution == "beta":
        return plain if value in (0, 1) else replace(plain, n=sum(arguments))
    ratio, shift = (value / old, 0.0) if old else (1.0, value)
    if row.distribution in BOUNDED:
        arguments = tuple(sorted(x * ratio + shift for x in arguments))
    elif row.distribution == "normal":
        arguments = arguments[0] * ratio + shift, arguments[1] * abs(ratio)
    elif ratio > 0:
        first, second = arguments
        arguments = (first, second * ratio) if row.distribution == "gamma" else (first + math.log(ratio), second)
    return replace(plain, arguments=arguments) if value or not old else replace(plain, low=0.0, high=0.0)


def _with_base(row: Row, value: float, prior: Prior) -> Prior:
    """A base value may lie apart from its prior's mean, but not where the prior cannot go."""
    if row.distribution == "beta":
        _check_share(row, value)
    elif row.distribution in BOUNDED and not -1e-12 <= (value - prior.loc) / prior.scale <= 1 + 1e-12:
        bounds = f"{prior.loc:g} to {prior.loc + prior.scale:g}"
        raise _fault(
            row, "value", f"{value:g} is outside the {row.distribution}'s bounds ({bounds}). Mend one of them."
        )
    elif row.distribution in ("gamma", "lognormal") and value <= 0:
        raise _fault(row, "value", f"a {row.distribution} needs a value above 0. {_IF_NEGATIVE}")
    return prior


def _beta_at_an_end(row: Row, value: float, problems: Problems) -> Prior | None:
    fault = f"a beta with mean {value:g} has no spread"
    if row.low is not None:
        raise _fault(row, "distribution", f"{fault}. Write pert in its place, which takes low and high as bounds.")
    # With an se, the beta whose small parameter is 1 has about that sd; with an n, Jeffreys' prior is added.
    near, far = (1.0, max(round(1 / row.se) - 1, 1)) if row.se else (0.5, (row.n or 0) + 0.5)
    own = f"beta(alpha={far:g}, beta={near:g})" if value else f"beta(alpha={near:g}, beta={far:g})"
    remedy = f"To keep {value:g} as the base value of an uncertain input, write {own} under distribution"
    if row.se:
        raise _fault(row, "se", f"{fault}. {remedy}; to fix it, write fixed. Clear se in both cases.")
    if row.n is not None:
        problems.warn(row.place, f"{fault}, so {row.parameter} is fixed. {remedy}.")
    return None


def percent_hint(value: float) -> str:
    return f" If you mean {value:g} percent, write {value:g}% or {value / 100:g}." if 1 < abs(value) <= 100 else ""


def _fault(row: Row, column: str, message: str) -> InputError:
    return refuse(row.place.at(column), f"{row.parameter}: {message}")


def _check_spread(row: Row, value: float) -> None:
    if row.se is not None and row.se < 0:
        raise _fault(row, "se", f"se is negative ({row.se:g}). Give a standard error of 0 or more.")
    if row.n is not None and row.n <= 0:
        raise _fault(row, "n", f"n is {row.n:g}. Give a sample size above 0.")
    if (row.low is None) != (row.high is None):
        raise _fault(row, "low" if row.low is None else "high", "low and high go together. Give both or neither.")
    if row.low is not None and row.high is not None:
        if row.low > row.high:
            raise _fault(row, "low", f"low ({row.low:g}) is above high ({row.high:g}). Swap them.")
        if not row.low <= value <= row.high:
            raise _fault(
                row, "value", f"{value:g} is outside low–high ({row.low:g} to {row.high:g}). Mend one of them."
            )
    given = [name for name, x in (("se", row.se), ("n", row.n), ("low and high", row.low)) if x is not None]
    usable = {
        "": ["low and high"],
        "beta": ["se", "n", "low and high"],
        "dirichlet": ["n"],
        **{family: ["low and high"] for family in BOUNDED},
    }.get(row.distribution, ["se", "low and high"])
    for name in given:
        if name not in usable and row.distribution:
            raise _fault(
                row, name.split()[0], f"a {row.distribution} does not use {name}. Give {', or '.join(usable)}."
            )
        if name not in usable and row.se != 0:
            raise _fault(
                row, name, f"{name} is given but no distribution. Name one, such as beta or gamma, or clear it."
            )
    if len(given) > 1:
        raise _fault(row, given[0], f"the spread is given twice, by {given[0]} and by {given[1]}. Keep one.")


def _check_share(row: Row, value: float) -> None:
    for column, x in (("value", value), ("low", row.low), ("high", row.high)):
        if x is not None and not 0 <= x <= 1:
            remedy = f" {_IF_NEGATIVE}" if value < 0 else percent_hint(x) or " Mend it, or use another distribution."
            if column != "value" and 0 < value < 1 and x < 2 * value:
                remedy = f" End the range at {x > 1:d}, or give se in its place."
            raise _fault(row, column, f"a beta lies between 0 and 1, and {column} is {x:g}.{remedy}")


def _bounded(row: Row, mode: float) -> Prior:
    if row.low is None or row.high is None:
        raise _fault(row, "low", f"a {row.distribution} needs its bounds. Give low and high.")
    return by_arguments(row.distribution, (row.low, mode, row.high))


def _from_interval(row: Row, value: float, low: float, high: float) -> Prior:
    if row.distribution == "normal":
        return Prior("normal", "norm", loc=value, scale=(high - low) / (2 * Z_95))
    if row.distribution == "lognormal":
        if low <= 0:
            raise _fault(row, "low", f"a lognormal is above 0, and low is {low:g}. Mend low, or use a gamma.")
        return Prior("lognormal", "lognorm", (math.log(high / low) / (2 * Z_95),), scale=value)
    if low < 0:
        raise _fault(row, "low", f"a gamma is above 0, and low is {low:g}. Mend low, or use a normal.")

    if prior := by_width(row.distribution, value, high - low):
        return prior
    message = f"no {row.distribution} with mean {value:g} has a 95% interval from {low:g} to {high:g}."
    raise _fault(row, "low", f"{message} Narrow it, or use a pert with these as its bounds.")


def _from_se(row: Row, mean: float, se: float) -> Prior:
    if row.distribution == "beta" and se >= (largest := math.sqrt(mean * (1 - mean))) * (1 - 1e-12):
        raise _fault(row, "se", f"a beta with mean {mean:g} has an se below {largest:.4g}, not {se:g}. Lower the se.")
    return by_moments(row.distribution, mean, se)


def _warn_of_misfit(row: Row, prior: Prior, low: float, high: float, problems: Problems) -> None:
    stated, fitted = np.array([low, high]), np.array(prior.interval)
    on_scale = np.log if row.distribution == "lognormal" else np.asarray
    if np.abs(on_scale(fitted) - on_scale(stated)).max() > 0.1 * np.diff(on_scale(stated))[0]:
        problems.warn(
            row.place,
            f"{row.parameter}: the fitted {row.distribution} has the 95% interval {fitted[0]:.3g} to {fitted[1]:.3g}, "
            f"not the stated {low:g} to {high:g}. Try another family; an efficacy's lopsided interval often fits as "
            "the formula 1 - relative_risk, with a lognormal relative risk.",
        )
