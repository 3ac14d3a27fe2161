"""Whether the ages and the numbers that were read can be a life table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from equicea._core.errors import Problem, refuse
from equicea._core.labels import fold
from equicea.files.read.keyed.table import KeyedTable

_OLDEST_AGE = 150
_OLD_AGE = 90  # no real death rate is above 1 any earlier
_CLOSING_AGE = 100  # from here on, a last probability of 1 can be taken as for one year
_LONGEST_LIKELY_LIFE = 115
_RATE_HEADING = re.compile(r"\bn?m ?(x\b|\(x)")
_PROBABILITY_HEADING = re.compile(r"\bn?q ?(x\b|\(x)|\bprobabilit")


def check_ages(table: KeyedTable) -> None:
    """Refuses ages that are no ages, that leave a gap, or that overlap. The reader has refused repeats."""
    ages = table.keys
    for row in (0, len(ages) - 1):
        if not 0 <= ages[row] <= _OLDEST_AGE:
            message = f"{ages[row]:g} is not an age in years. Correct it, or name another column as age."
            raise refuse(table.cell(row), message)
    for row, (end, next_age) in enumerate(zip(table.ends, ages[1:], strict=False)):
        if end > next_age:
            message = f"this band overlaps the next, which begins at {next_age:g}. Give each age one row."
            raise refuse(table.cell(row), message)
        # After "60-64" comes 65, and so it does after "60-65".
        if end + 1 < next_age or (np.isnan(end) and _is_followed_by_gap(ages, row)):
            raise refuse(
                table.cell(row + 1),
                f"the ages have a gap: the row for {ages[row]:g} is followed by that for {next_age:g}. Add the missing "
                f'row. If none is missing, write the earlier row\'s ages as "{ages[row]:g}-{next_age - 1:g}".',
            )


def _is_followed_by_gap(ages: Float[np.ndarray, " row"], row: int) -> bool:
    """Whether a row that gives only its first age breaks a regular series, as 59 does in 58, 59, 61, 62.

    Tables often have narrower rows for infants, and wider rows at the end or for all the young.
    """
    widths = np.diff(ages).round(6).tolist()
    usual, count = Counter(widths).most_common(1)[0]
    is_regular = count >= max(3, len(widths) / 2)
    if not is_regular or widths[row] <= usual or widths[row] % usual:
        return False
    if row == 0 or usual not in widths[row + 1 :]:
        return bool(usual == 1 and widths[row] < 4)
    return True


def check_same_ages(tables: Sequence[KeyedTable]) -> None:
    """Refuses an age that only some groups or strata have."""
    common = set.intersection(*(set(table.keys.tolist()) for table in tables))
    for table in tables:
        for row, age in enumerate(table.keys.tolist()):
            if age not in common:
                message = f"only some groups or strata have a row for age {age:g}. Give them all the same ages."
                raise refuse(table.cell(row), message)


def check_quality(table: KeyedTable, heading: str) -> None:
    quality = table.values[heading]
    for row in np.flatnonzero(abs(quality) > 1)[:1]:
        message = f"a quality of life is at most 1, not {quality[row]:g}. If these are percentages, divide them by 100."
        raise refuse(table.cell(row, heading), message)


@dataclass(frozen=True)
class Mortality:
    """A column of death rates, or of probabilities of death."""

    table: KeyedTable
    heading: str
    is_chance: bool
    max_age: float | None

    @property
    def values(self) -> Float[np.ndarray, " row"]:
        return self.table.values[self.heading]

    def check(self) -> None:
        """Refuses numbers that cannot be what the analysis file says they are."""
        table, values, ages = self.table, self.values, self.table.keys
        for row in np.flatnonzero(values < 0)[:1]:
            raise refuse(table.cell(row, self.heading), f"{values[row]:g} is below 0. Correct it.")
        is_too_high = values > 1 if self.is_chance else (values > 1) & (ages < _OLD_AGE) & (ages >= 1)
        for row in np.flatnonzero(is_too_high)[:1]:
            measure = "a probability" if self.is_chance else f"the deaths per person-year at age {ages[row]:g}"
            then = ", and name a column of rates as rate, not chance" if self.is_chance else ""
            raise refuse(
                table.cell(row, self.heading),
                f"{values[row]:g} is too high to be {measure}. If the column is per 1,000 or per 100,000 people, or in "
                f"percent, divide it by that number{then}.",
            )
        if self.max_age is not None:
            return
        last_cell = table.cell(len(ages) - 1, self.heading)
        if self.is_chance and values[-1] == 1 and ages[-1] < _CLOSING_AGE:
            raise refuse(
                last_cell,
                f"a last probability of 1 does not say how long people live after {ages[-1]:g}. Under [life_table], "
                "name the column of death rates as rate, or give max_age.",
            )
        if values[-1] == 0:
            message = (
                "with 0 in the last row, people would live for ever. Correct it, or give max_age under [life_table]."
            )
            raise refuse(last_cell, message)

    def doubts(self, last_rate: float) -> Iterator[Problem]:
        """Warnings about a column that can be read as stated, but may not be meant so."""
        table, ages = self.table, self.table.keys
        other_heading, stated, other = (
            (_RATE_HEADING, "chance", "rate") if self.is_chance else (_PROBABILITY_HEADING, "rate", "chance")
        )
        if other_heading.search(fold(self.heading)):
            message = f'"{self.heading}" is named as {stated} under [life_table], but its heading suggests {other}.'
            yield Problem(table.cell(0, self.heading), f"{message} Correct the key, or rename the column.")

        if self.max_age is not None and self.max_age <= ages[-1]:
            return
        last_cell = table.cell(len(ages) - 1, self.heading)
        ends_early = self.max_age is None and not table.is_open and ages[-1] < _CLOSING_AGE
        if ends_early and ages[-1] + 1 / last_rate > _LONGEST_LIKELY_LIFE:
            yield Problem(
                last_cell,
                f"the table ends at age {ages[-1]:g}, and its last row is used from there on, which leaves "
                f"{1 / last_rate:.0f} years to live. Add the later rows, or give max_age under [life_table]. If that "
                f'row does hold from there on, write its age as "{ages[-1]:g}+".',
            )
        if self.is_chance and self.values[-1] < 1 and not table.is_open and len(ages) > 1:
            own_width = ages[-1] - ages[-2] if np.isnan(table.ends[-1]) else table.ends[-1] + 1 - ages[-1]
            width_taken = 1 if self.max_age is None else self.max_age - ages[-1]
            if abs(width_taken - own_width) > 1:
                yield Problem(
                    last_cell,
                    f"the last probability is taken as for a row of width {width_taken:g}, but this one seems to cover "
                    f"{own_width:g} years. Under [life_table], give max_age = {ages[-1] + own_width:g}, or name the "
                    "column of death rates as rate.",
                )
