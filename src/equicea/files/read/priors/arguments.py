"""A prior from its own parameters, such as `gamma(100, 20)`.

Authors name and order a family's parameters in several ways. Each way that the family allows gives a candidate prior,
and the row's value settles between them. If it cannot, the row is refused with each candidate written out.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equicea.files.read.numerals import NotANumber
from equicea.parameters.families.base import Family, Numbers, Parameterisation, require_positive
from equicea.parameters.rows import Row

_ROUNDING = 0.05  # how far apart, relatively, two printed figures may be and still be the same
_PLAUSIBLE_SDS = 3  # standard deviations between a base value and its prior's mean
_MOMENTS = ("mean", "se")
# Tables put every family's two numbers under the same two headings, so these names settle nothing.
_PAIRS = (("1", "2"), ("alpha", "beta"), ("shape", "beta"), ("shape", "scale"), ("shape", "rate"), ("mu", "sigma"))

_Attempt = tuple[Parameterisation, Numbers]  # a way to read some numbers, and those numbers as typed


class Candidate(NamedTuple):
    """One way to read a row's numbers, and the prior that it gives."""

    family: Family
    names: tuple[str, ...]  # with `numbers`, how messages write this candidate
    numbers: Numbers
    typed: Numbers  # in the order in which the row gives them
    parameters: Numbers  # the family's own
    mean: float
    centre: float  # what else authors quote as the value, such as a lognormal's median; otherwise the mean
    sd: float

    def gap(self, value: float) -> float:
        """The relative difference between the value and the nearer of the mean and the centre."""
        return min(abs(value - quoted) / max(abs(value), abs(quoted), 1e-300) for quoted in (self.mean, self.centre))

    def matches(self, value: float) -> bool:
        """Whether the value is the prior's mean or centre, but for rounding."""
        return self.gap(value) <= _ROUNDING

    def allows(self, value: float) -> bool:
        """Whether the value is a plausible base value for this prior."""
        return self.matches(value) or abs(value - self.mean) <= _PLAUSIBLE_SDS * self.sd

    def __str__(self) -> str:
        return written(self.family.name, self.names, self.numbers)


def written(family: str, names: Iterable[str], numbers: Iterable[object], digits: int = 10) -> str:
    """The prior as a cell that can be read in one way only, such as `gamma(shape=4, rate=2)`."""
    pieces = []
    for name, number in zip(names, numbers, strict=False):
        if not isinstance(number, float):
            pieces.append(f"{name}={number}")
        elif not math.isinf(number):  # an infinite bound is written by leaving it out
            pieces.append(f"{name}={number:.{digits}g}")
    return f"{family}({', '.join(pieces)})"


def choose_candidate(
    family: Family, given: Mapping[str, float], value: float | None, *, use_all: bool
) -> Candidate | None:
    """The prior that the `given` numbers describe, or None if they are not a whole set of parameters.

    With `use_all`, every number must be used, as in a cell. Without it some may be left over, since a table's columns
    may serve other rows or other ends. Raises `NotANumber` if the numbers fit no prior, or more than one.
    """

    def are_given(names: tuple[str, ...]) -> bool:
        return set(names) == given.keys() if use_all else set(names) <= given.keys()

    named = _named_attempts(family, given, are_given)
    attempts = named or _pair_attempts(family, given, value, are_given)
    if not attempts:
        return None
    candidates = [candidate for attempt in attempts if (candidate := _try_candidate(family, *attempt))]
    if not candidates:
        way, numbers = attempts[0]
        names = family.parameters if way.typed[0].isdigit() else way.written or way.typed
        stated = " and ".join(f"{name} {number:g}" for name, number in zip(names, numbers, strict=True))
        raise NotANumber(f"no {family.name} has {stated}. {family.parameter_rule}")
    chosen = _settled_by_value(candidates, value)
    if chosen is None:
        raise _ambiguous(candidates, value, in_columns=not use_all)
    if not named and value is not None and not family.ends_are_bounds:
        _check_not_a_range(chosen, value)
    return chosen


def with_one_number(family: Family, row: Row, given: Mapping[str, float]) -> Row | None:
    """The row whose spread about its value is one number, such as a variance or a gamma's shape. Otherwise None."""
    if row.value is None:
        return None
    if "variance" in given and given["variance"] >= 0:
        return replace(row, se=math.sqrt(given["variance"]))
    if "cv" in given:  # the coefficient of variation
        return replace(row, se=given["cv"] * abs(row.value))
    if len(given) != 1:
        return None
    ((name, number),) = given.items()
    return family.with_one_parameter(row, row.value, name, number)


def _by_moments(family: Family) -> Parameterisation:
    def convert(mean: float, se: float) -> Numbers:
        require_positive(se)
        return family.parameters_from_moments(mean, se)

    return Parameterisation(_MOMENTS, convert, written=_MOMENTS)


def _named_attempts(
    family: Family, given: Mapping[str, float], are_given: Callable[[tuple[str, ...]], bool]
) -> list[_Attempt]:
    """The family's parameterisations whose names are all given."""
    ways = list(family.parameterisations)
    if not family.ends_are_bounds:
        ways.append(_by_moments(family))
    return [(way, tuple(given[name] for name in way.typed)) for way in ways if are_given(way.typed)]


def _pair_attempts(
    family: Family, given: Mapping[str, float], value: float | None, are_given: Callable[[tuple[str, ...]], bool]
) -> list[_Attempt]:
    """The ways to read two numbers whose names settle nothing."""
    names = next(filter(are_given, _PAIRS), None)
    if names is None:
        return []
    first, second = given[names[0]], given[names[1]]
    attempts = family.readings_of_pair(first, second, value)
    if value is None:
        may_be_moments = names == ("1", "2") and family.pair_may_be_moments
    else:
        may_be_moments = names != ("alpha", "beta") and math.isclose(first, value, rel_tol=_ROUNDING / 2)
    if attempts and may_be_moments and not family.ends_are_bounds:
        attempts.append((_by_moments(family), (first, second)))
    return attempts


def _try_candidate(family: Family, way: Parameterisation, typed: Numbers) -> Candidate | None:
    """The candidate, or None if it gives no prior with a finite spread."""
    try:
        parameters = way.convert(*typed) if way.convert else typed
        prior = family.from_parameters(*parameters)
    except (ArithmeticError, ValueError):
        return None
    with np.errstate(all="ignore"):
        mean, variance = map(float, prior.call("stats"))
    if not 0 < variance < math.inf:
        return None
    centre = family.centre(prior)
    names, numbers = (way.written, typed) if way.written else (family.parameters, parameters)
    return Candidate(
        family, names, numbers, typed, parameters, mean, mean if centre is None else centre, math.sqrt(variance)
    )


def _settled_by_value(candidates: list[Candidate], value: float | None) -> Candidate | None:
    """The one candidate to take: any if they all agree, or else the one that the value clearly favours."""
    first = candidates[0]
    all_agree = all(
        first.gap(other.mean) <= _ROUNDING / 5 and math.isclose(first.sd, other.sd, rel_tol=_ROUNDING)
        for other in candidates
    )
    if value is None:
        return first if all_agree else None
    if all_agree:
        return min(candidates, key=lambda candidate: round(candidate.gap(value), 9))
    best, *others = sorted(candidates, key=lambda candidate: candidate.gap(value))
    rivals = [other for other in others if other.allows(value)]
    far_ahead = best.matches(value) and all(rival.gap(value) > 4 * best.gap(value) + 1e-9 for rival in rivals)
    return best if best.allows(value) and (far_ahead or not rivals) else None


def _ambiguous(candidates: list[Candidate], value: float | None, *, in_columns: bool) -> NotANumber:
    """The refusal of numbers that can be read in several ways. It offers each candidate in a form that is accepted."""
    choices = " or ".join(f"{candidate} (mean {candidate.mean:.4g})" for candidate in candidates)
    headings = dict.fromkeys(candidate.names for candidate in candidates)
    only_headings_differ = len(headings) == len(candidates) and all(x.numbers == x.typed for x in candidates)
    if in_columns and value is None and only_headings_differ and not candidates[0].family.pair_may_be_moments:
        pairs = ", or ".join(" and ".join(f'"{name}"' for name in names) for names in headings)
        return NotANumber(f"this may be {choices}. Head the two columns {pairs}.")
    ending = ", or give the mean under value" if value is None else f", since the value {value:g} does not settle it"
    return NotANumber(f"this may be {choices}. Write the one that you mean under distribution{ending}.")


def _check_not_a_range(chosen: Candidate, value: float) -> None:
    """Refuse two bare numbers that lie either side of the value and miss it as parameters: they may be its range."""
    low, high = chosen.typed
    family = chosen.family
    if low < value < high <= family.support.high and not chosen.matches(value):
        raise NotANumber(
            f"this may be {chosen} (mean {chosen.mean:.4g}), or a range around {value:g}. "
            f"Write that under distribution, or else {family.name}({low:g} to {high:g})."
        )
