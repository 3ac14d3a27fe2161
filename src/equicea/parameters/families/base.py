"""The record of a distribution family: its names, its fit to a row, its quantiles and its NumPyro class.

A family is a subclass of `Family`. It must give `name`, `parameters`, `scipy` and `from_parameters`, and either
`numpyro_class` or `log_density`. The rest has defaults. A fit that a family does not define is refused, and never
borrowed from another family.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import optimize, special, stats

from equicea.parameters.declaration import ANY, POSITIVE, Range
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array

Numbers = tuple[float, ...]
Warn = Callable[[str], None]  # takes a warning about the row being fitted

INTERVAL = "low and high"  # with "se" and "n", one of the ways in which a row gives its spread
TINY = 1e-300  # quantiles are kept above this, so that their logs are finite
IF_NEGATIVE = "Give its size without the sign and subtract it in a formula, or use a normal."
_TINY_SHAPE = 0.01  # below this, over 90% of a prior's draws are less than a tenth of its mean
_LARGEST_MISFIT = 0.1  # how far a fitted interval's end may be from the stated one, as a share of the width


class NoFit(ValueError):
    """No member of the family agrees with a row. The message says why and what to do; `column` is the cell at fault."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


class Parameterisation(NamedTuple):
    """One way in which authors state a family's parameters, such as a gamma's shape and rate."""

    typed: tuple[str, ...]  # the names of the numbers that a row must give; "1", "2", … for numbers with no name
    convert: Callable[..., Numbers] | None = None  # from those numbers to the family's own parameters, if they differ
    # The names under which messages write the typed numbers back. If empty, messages give the own parameters.
    written: tuple[str, ...] = ()


class Link(IntEnum):
    """The scale on which quantiles are tabulated. Interpolation there is smooth, and cannot leave the support."""

    IDENTITY = 0
    LOG = 1
    LOGIT = 2


class QuantileTable(NamedTuple):
    """A prior's quantiles at given normal scores. Each quantile is `loc + scale · inverse_link(linked)`."""

    link: Link
    linked: Float[np.ndarray, "score"]
    loc: float
    scale: float


@dataclass(frozen=True)
class Family(ABC):
    """All that the package knows about one family of distributions. It has no state, so records compare by class."""

    name: ClassVar[str]
    scipy: ClassVar[stats.rv_continuous]  # the standard form; see `Prior`
    parameters: ClassVar[tuple[str, ...]]  # the names of its own parameters, in the order of `from_parameters`
    parameter_rule: ClassVar[str]  # the remedy for parameters that no member has
    support: ClassVar[Range] = ANY  # where every member lies, whatever its parameters
    spreads: ClassVar[tuple[str, ...]] = ("se", INTERVAL)  # the ways in which a row may give its spread
    ends_are_bounds: ClassVar[bool] = False  # whether `low` and `high` are bounds, not a 95% interval
    interval_link: ClassVar[Link] = Link.IDENTITY  # the scale on which a 95% interval's width is fitted
    numpyro_class: ClassVar[str] = ""  # its name in `numpyro.distributions`, if NumPyro has this family

    # How papers and programs write it.
    aliases: ClassVar[tuple[str, ...]] = ()  # other names, in lower case with no spaces or punctuation
    r_functions: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # aliases that also settle the order of the numbers
    names_a_curve: ClassVar[bool] = False  # whether a table may use the bare name for a survival curve instead
    parameterisations: ClassVar[tuple[Parameterisation, ...]] = ()  # the sets of names that it accepts
    spellings: ClassVar[Mapping[str, str]] = {}  # words in its cell that mean a parameter in this family alone
    columns: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # columns that it alone reads, with their other headings
    telltale_columns: ClassVar[tuple[tuple[str, ...], ...]] = ()  # headings that suggest it, where none is named
    pair_may_be_moments: ClassVar[bool] = True  # whether two bare numbers, with no value, may be a mean and an se
    needs_more_than_a_spread: ClassVar[bool] = False  # if so, the reader calls `completed`

    @property
    def a_name(self) -> str:
        """The name with its article, for messages: "a beta", "an exponential"."""
        return f"{'an' if self.name[0] in 'aeio' else 'a'} {self.name}"

    # From its own parameters.

    @abstractmethod
    def from_parameters(self, *parameters: float) -> Prior:
        """The member with these `parameters`. Raises ValueError if there is none."""

    def parameters_from_moments(self, mean: float, se: float) -> Numbers:
        """The own parameters of the member with this mean and standard deviation. Raises ValueError if none has."""
        raise NoFit("se", f"{self.a_name} cannot be fitted to a mean and an se. Give {', '.join(self.parameters)}.")

    def centre(self, prior: Prior) -> float | None:
        """A value other than the mean that authors quote for this prior, such as a lognormal's median."""
        return None

    def check_base_value(self, value: float, prior: Prior) -> None:
        """A base value may lie apart from its prior's mean, but not where the prior cannot go."""
        self.check_value(value)

    def check_value(self, value: float) -> None:
        """Refuse a value outside the support."""
        if self.support == POSITIVE and value <= 0:
            if_zero = "Clear its distribution and spread to fix it at 0, or use a normal."
            raise NoFit("value", f"{self.a_name} needs a value above 0. {IF_NEGATIVE if value else if_zero}")

    # From a row's value and spread.

    def fit(self, row: Row, value: float, warn: Warn) -> Prior | None:
        """The prior of a row that has at most one of `spreads`, or None if the value turns out to be fixed."""
        self.check_value(value)
        if row.se is not None:
            return self.from_se(value, row.se)
        if row.low is None or row.high is None:
            choices = ", or ".join(self.spreads)
            raise NoFit("distribution", f"{self.a_name} needs a spread. Give {choices}, or clear the cell.")
        prior = self.from_interval(value, row.low, row.high)
        self.warn_of_misfit(prior, row.low, row.high, warn)
        return prior

    def from_se(self, value: float, se: float) -> Prior:
        """The member with this mean and standard deviation: the method of moments."""
        return self.from_parameters(*self.parameters_from_moments(value, se))

    def from_interval(self, value: float, low: float, high: float) -> Prior:
        """The member that keeps the value, and whose 95% interval is as wide as this one."""
        raise self.no_such_interval(value, low, high)

    def no_such_interval(self, value: float, low: float, high: float) -> NoFit:
        fault = f"no {self.name} with mean {value:g} has a 95% interval from {low:g} to {high:g}."
        return NoFit("low", f"{fault} Narrow it, or use a pert with these as its bounds.")

    def warn_of_misfit(self, prior: Prior, low: float, high: float, warn: Warn) -> None:
        """Only the interval's width is fitted, so its ends may be far from those stated."""
        fitted_low, fitted_high = prior.interval
        stated = linked(self.interval_link, np.array([low, high]))
        fitted = linked(self.interval_link, np.array([fitted_low, fitted_high]))
        if np.abs(fitted - stated).max() > _LARGEST_MISFIT * (stated[1] - stated[0]):
            warn(
                f"the fitted {self.name} has the 95% interval {fitted_low:.3g} to {fitted_high:.3g}, not the stated "
                f"{low:g} to {high:g}. Try another family; an efficacy's lopsided interval often fits as the formula "
                "1 - relative_risk, with a lognormal relative risk."
            )

    def review(self, prior: Prior, warn: Warn) -> None:  # noqa: B027
        """Warn of a fitted prior that is unlikely to be meant."""

    # Under a scenario or `--set`.

    def moved(self, row: Row, old: float, new: float) -> Row:
        """The row with its value changed from `old` to `new`, and its spread changed in proportion."""
        if row.arguments is None:
            return with_scaled_spread(row, old, new)
        if new == 0:
            return fixed_at(row, new)
        return replace(row, value=new, arguments=self.rescaled(row.arguments, *ratio_and_shift(old, new)))

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        """The own parameters of `ratio · X + shift`. A positive family is given no shift."""
        raise NoFit("value", f"{self.a_name} cannot be moved to another value. Change its row in the priors table.")

    # For the reader of the priors table.

    def readings_of_pair(
        self, first: float, second: float, value: float | None
    ) -> list[tuple[Parameterisation, Numbers]]:
        """What two numbers may mean where their names settle nothing, as under the headings "p1" and "p2"."""
        if len(self.parameters) != 2:
            return []
        return [(as_typed(*self.parameters), (first, second))]

    def with_one_parameter(self, row: Row, value: float, name: str, number: float) -> Row | None:
        """The row whose spread is one parameter beside its value, as in `gamma(shape=4)`. None if that is no spread."""
        return None

    def completed(self, given: Mapping[str, float], row: Row, warn: Warn) -> dict[str, float]:
        """The numbers `given` as parameters, with those that the row's value, se, n, low and high supply."""
        return dict(given)

    def other_reading(self, names: tuple[str, ...], numbers: Numbers, value: float) -> str:
        """Advice, if these numbers miss the value but would give it under other names. Otherwise empty."""
        return ""

    # For drawing, and for what is done with the draws.

    def limits(self, prior: Prior) -> tuple[float, float]:
        """The least and the most that the input can be, for analyses that move it far from its base value."""
        low, high = prior.call("support")
        return float(low), float(high)

    def reaches_beyond(self, support: Range) -> bool:
        """Whether its draws can leave that range because it has no bound there."""
        return not self.ends_are_bounds and (self.support.low < support.low or self.support.high > support.high)

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        """The prior's quantiles at the ranks Φ(scores), from which draws are interpolated."""
        support = self.scipy.support(*prior.shapes)
        link = {(-math.inf, math.inf): Link.IDENTITY, (0, math.inf): Link.LOG, (0, 1): Link.LOGIT}[support]
        # Each half is found from its own tail, since a rank near 1 has few digits.
        lower_half = self.scipy.ppf(special.ndtr(scores), *prior.shapes)
        upper_half = self.scipy.isf(special.ndtr(-scores), *prior.shapes)
        standard = np.where(scores < 0, lower_half, upper_half)
        return QuantileTable(link, linked(link, standard), prior.loc, prior.scale)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array | None":
        """The log density, up to a constant, of the table's linked value y far out in the tails. Written in JAX.

        Strong evidence can push an input beyond its table. None means that the table goes on as a straight line, which
        is exact where y is normal.
        """
        return None

    # For `Analysis.priors`.

    def numpyro_arguments(self, prior: Prior) -> Numbers | None:
        """What `numpyro_class` takes, in its order. None if that class cannot describe this prior."""
        return None

    def log_density(self, x: "Array", *shapes: float) -> "Array":
        """The standard form's log density within its support, in JAX. Needed only where NumPyro has no class."""
        raise NotImplementedError(f"{self.a_name} has neither a NumPyro class nor a log density")


def as_typed(*names: str) -> Parameterisation:
    """Names for the family's own parameters, in their own order."""
    return Parameterisation(names, written=names)


def linked(link: Link, x: np.ndarray) -> np.ndarray:
    """x on the link's scale."""
    if link == Link.LOG:
        return np.log(x.clip(TINY))
    if link == Link.LOGIT:
        return log_odds(x, 1 - x)
    return x


def log_odds(x: np.ndarray, complement: np.ndarray) -> np.ndarray:
    """log(x / (1 − x)). The caller gives 1 − x, since the subtraction would lose its digits where x is near 1."""
    return np.log(x.clip(TINY)) - np.log(complement.clip(TINY))


def require_positive(*parameters: float) -> None:
    if min(parameters) <= 0:
        raise ValueError("a parameter that must be above 0 is not")


def require_within(value: float, low: float, high: float, family: str) -> None:
    """Refuse a base value outside a prior's bounds, beyond rounding."""
    slack = 1e-12 * (high - low if high - low < math.inf else abs(value))
    if not low - slack <= value <= high + slack:
        raise NoFit(
            "value", f"{value:g} is outside the {family}'s bounds ({low:g} to {high:g}). Correct the value or a bound."
        )


def warn_of_tiny_shape(prior: Prior, ends: str, warn: Warn) -> None:
    """Warns of a prior so skewed that nearly all its draws lie at the `ends`, which are given in words."""
    shape = min(prior.shapes)
    if shape < _TINY_SHAPE:
        warn(
            f"this {prior.family} has a shape of {shape:.2g}, so nearly every draw is next to {ends} and a few decide "
            "the means. Check its spread."
        )


def percent_hint(value: float) -> str:
    """A sentence, after a space, for a share that may have been typed as a percentage. Otherwise empty."""
    if 1 < abs(value) <= 100:
        return f" If you mean {value:g} percent, write {value:g}% or {value / 100:g}."
    return ""


def ratio_and_shift(old: float, new: float) -> tuple[float, float]:
    """The map x → ratio · x + shift that takes `old` to `new`: a scaling, unless `old` is 0."""
    return (new / old, 0.0) if old else (1.0, new)


def with_scaled_spread(row: Row, old: float, new: float) -> Row:
    """The row at a new value, with its se, low and high changed in proportion. Its n stays."""
    ratio, shift = ratio_and_shift(old, new)
    se = None if row.se is None else row.se * abs(ratio)
    if row.low is None or row.high is None:
        return replace(row, value=new, se=se)
    # An end that equals the value must still equal it, whatever the rounding.
    ends = [new if end == old else end * ratio + shift for end in (row.low, row.high)]
    return replace(row, value=new, se=se, low=min(ends), high=max(ends))


def fixed_at(row: Row, value: float) -> Row:
    """The row with no uncertainty. It keeps its family's name, which shows that it was stated as uncertain."""
    return replace(row, value=value, arguments=None, se=None, n=None, low=value, high=value)


def size_for_width(width: Callable[[np.ndarray], np.ndarray], target: float, guess: float) -> float | None:
    """The size at which a prior's 95% interval is `target` wide, by Brent's method. None if it is never that wide.

    A size is a parameter that narrows the prior as it grows, such as a gamma's shape. A very skewed prior has a narrow
    interval too, so two sizes may fit. The search runs down from twice the `guess`, and so finds the larger.
    """
    sizes = 2 * guess * 0.8 ** np.arange(50)
    wide_enough = np.flatnonzero(width(sizes) >= target)
    if not wide_enough.size or wide_enough[0] == 0:
        return None
    too_small, too_large = sizes[wide_enough[0]], sizes[wide_enough[0] - 1]
    return float(optimize.brentq(lambda size: width(size) - target, too_small, too_large, rtol=1e-13))


def with_location_and_scale(given: Mapping[str, float]) -> dict[str, float]:
    """The numbers with a location under the name "mu" and a scale under "sigma", whatever authors call them."""
    usual_names = {"mean": "mu", "se": "sigma", "scale": "sigma"}
    numbers = {usual_names.get(name, name): number for name, number in given.items()}
    if len(numbers) < len(given):
        raise NoFit("distribution", f"one parameter is given twice, among {', '.join(given)}. Keep one.")
    return numbers
