"""From a row of the priors table to its prior: the checks that all families share, and then the family's own fit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from equicea._core.errors import Problems, refuse
from equicea.parameters.families import FAMILIES
from equicea.parameters.families.base import INTERVAL, Family, NoFit, Warn
from equicea.parameters.families.dirichlet import FAMILY as DIRICHLET
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row

# A Dirichlet is drawn as gammas over their sum, and all of them underflow with a probability of about exp(−700 n).
_LEAST_DIRICHLET_SIZE = 0.05


def fit(row: Row, problems: Problems) -> Prior | None:
    """The prior of a row that has a value, or None if the value is fixed. Dirichlet rows go to `fit_shares`."""
    assert row.value is not None
    warn = warner(row, problems)
    with refusing_at(row):
        _check_spread(row)
        family = family_of(row)
        if family is None:
            return None
        prior: Prior | None
        if row.prior:
            prior = row.prior
        elif row.arguments:
            prior = family.from_parameters(*row.arguments)
            family.check_base_value(row.value, prior)
        elif has_no_width(row):
            return None
        else:
            prior = family.fit(row, row.value, warn)
    if prior:
        family.review(prior, warn)
    return prior


def family_of(row: Row) -> Family | None:
    """The family of the row's prior; None if it states none."""
    if row.prior:
        return row.prior.definition
    return FAMILIES[row.distribution] if row.distribution else None


def fit_shares(rows: Sequence[Row], problems: Problems) -> list[Prior | None]:
    """The marginal priors of one Dirichlet's rows. The shares keep their total, and a share of 0 is fixed."""
    size = _sample_size(rows)
    means = [_mean_share(row) for row in rows]
    if sum(mean > 0 for mean in means) < 2:  # one share has it all, in every draw
        return [None] * len(rows)
    if size < _LEAST_DIRICHLET_SIZE:
        with refusing_at(rows[0]):
            fault = f"with n = {size:g}, one share takes all in every draw"
            raise NoFit("n", f"{fault}. Give the number of people or cases behind the shares.")
    total = sum(means)
    if abs(total - 1) > 1e-6:
        message = f"the dirichlet shares of {rows[0].parameter} add to {total:g}, not 1. Every draw keeps that total."
        problems.warn(rows[0].place, message)
    return [DIRICHLET.marginal(mean, total, size) if mean else None for mean in means]


def moved(row: Row, value: float) -> Row:
    """The row at another value, for a scenario or `--set`. It keeps its family, and its `n` or its relative spread."""
    assert row.value is not None
    if row.arguments and value == row.value:
        return row
    if family := family_of(row):
        with refusing_at(row):
            return family.moved(row, row.value, value)
    within_range = row.low is not None and row.high is not None and row.low <= value <= row.high
    return replace(row, value=value) if within_range else replace(row, value=value, low=None, high=None)


def check_spread_is_possible(row: Row) -> None:
    """Raise `NoFit` for an se, n, low or high that no family could have."""
    if row.se is not None and row.se < 0:
        raise NoFit("se", f"se is negative ({row.se:g}). Give a standard error of 0 or more.")
    if row.n is not None and row.n <= 0:
        raise NoFit("n", f"n is {row.n:g}. Give a sample size above 0.")
    if row.low is None or row.high is None:
        return
    if row.low > row.high:
        raise NoFit("low", f"low ({row.low:g}) is above high ({row.high:g}). Swap them.")
    if row.value is not None and not row.low <= row.value <= row.high:
        fault = f"{row.value:g} is outside low–high ({row.low:g} to {row.high:g})"
        raise NoFit("value", f"{fault}. Correct the value or the limits.")


def has_no_width(row: Row) -> bool:
    """Whether the row's spread says that its value is certain."""
    return row.se == 0 or (row.low is not None and row.low == row.high)


@contextmanager
def refusing_at(row: Row) -> Iterator[None]:
    """Turn a family's `NoFit` into an input error that names the file, the row and the cell."""
    try:
        yield
    except NoFit as fault:
        raise refuse(row.place.at(fault.column), f"{row.parameter}: {fault}") from None


def warner(row: Row, problems: Problems) -> Warn:
    """A function that records a family's warning against this row."""
    return lambda message: problems.warn(row.place, f"{row.parameter}: {message}")


def _sample_size(rows: Sequence[Row]) -> float:
    """The one `n` of a Dirichlet's rows, once each row is checked."""
    for row in rows:
        share = row.value or 0.0
        with refusing_at(row):
            _check_spread(row)
            if share < 0:
                raise NoFit("value", f"a share cannot be negative ({share:g}). Give 0 or more.")
    sizes = {row.n for row in rows if row.n is not None}
    if len(sizes) != 1:
        with refusing_at(rows[-1]):
            remedy = "Put the same n on all of its rows, or their counts under events."
            raise NoFit("n", f"a dirichlet needs one n, its sample size. {remedy}")
    if len(rows) < 2:
        with refusing_at(rows[0]):
            raise NoFit("distribution", "a dirichlet needs rows for two or more shares. Add them, or use a beta.")
    return sizes.pop()


def _mean_share(row: Row) -> float:
    """A Dirichlet row's count over the sample size, if it has a count; otherwise its value."""
    if row.arguments and row.n:
        return row.arguments[0] / row.n
    return row.value or 0.0


def _check_spread(row: Row) -> None:
    """Refuse a spread that is impossible, given twice, or of a kind that the row's family does not use."""
    if (row.low is None) != (row.high is None):
        raise NoFit("low" if row.low is None else "high", "low and high go together. Give both or neither.")
    check_spread_is_possible(row)
    spreads = {"se": row.se, "n": row.n, INTERVAL: row.low}
    given = [spread for spread, number in spreads.items() if number is not None]
    for spread in given:
        _check_spread_is_used(row, spread)
    if len(given) > 1:
        raise NoFit(given[0], f"the spread is given twice, by {given[0]} and by {given[1]}. Keep one.")


def _check_spread_is_used(row: Row, spread: str) -> None:
    """Raises `NoFit` if the row gives a kind of spread that its distribution, or its lack of one, would ignore."""
    column = "low" if spread == INTERVAL else spread
    if row.distribution:
        family = FAMILIES[row.distribution]
        if spread not in family.spreads:
            raise NoFit(column, f"{family.a_name} does not use {spread}. Give {', or '.join(family.spreads)}.")
    elif spread != INTERVAL and row.se != 0:  # a fixed value may have a range, for the tornado
        raise NoFit(column, f"{spread} is given but no distribution. Name one, such as beta or gamma, or clear it.")
