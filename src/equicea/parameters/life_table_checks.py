"""Checks of how the formulas use the life table."""

from collections.abc import Iterator, Mapping

import numpy as np

from equicea._core.arrays import Cells
from equicea._core.errors import Place, Problems
from equicea._core.labels import Shape
from equicea.parameters.entries import Entry
from equicea.parameters.formulas import Call, Chain, Formula, Name, names_in, parts_of
from equicea.parameters.life_table import MORTALITY_RATIO, QUALITY_RATIO, RATIOS_READ
from equicea.parameters.program import evaluate
from equicea.parameters.slots import TRANSITION
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

OLDEST_AGE = 130
_CYCLES_COMPARED = 4  # enough to tell steady ageing from an age that is rounded down to whole years
_NEARLY_A_YEAR = 0.3  # rounded down, the age of a cycle this close to a year can rise by 1 in each cycle compared
_LEAST_PERCENTAGE = 30  # a ratio that is nowhere below this was probably typed on a scale of 100
_YEARS_AT_ONE_RATE = 10  # mortality more than doubles over a longer span of adult ages


def review_life_table_use(table: PriorsTable, cycle_years: float, place: Place, problems: Problems) -> None:
    """Warns where the formulas run, but are unlikely to mean what they say. `place` is `[life_table]`."""
    if problems.errors:
        return
    entries = [entry for own in table.entries.values() for entry in own]
    users = [entry for entry in entries if any(_calls_in(entry))]
    if not users:
        functions = ", ".join(RATIOS_READ)
        problems.warn(place, f"no formula uses the life table. Use one of {functions}, or remove the table.")
        return
    _review_unused_ratios(table, entries, problems)
    arrays = arrays_at(table)
    _review_ratios_in_percent(table, arrays, problems)
    for entry in users:
        _review_ratio_applied_twice(entry, problems)
        _review_ages(entry, arrays, table.labels.shape, problems)
        _review_long_periods(entry, arrays, table.labels.shape, cycle_years, problems)
    if cycle_years != 1:
        _review_cycle_length(table, problems)
    if abs(cycle_years - 1) > _NEARLY_A_YEAR:
        _review_pace_of_ageing(table, users, cycle_years, problems)


def why_undefined(call: Call, arrays: Mapping[str, Cells], shape: Shape) -> str:
    """What is wrong with the values that a life table's function is given, with the remedy; empty if nothing is."""
    assert call.life_table is not None
    with np.errstate(all="ignore"):
        age, *second = (evaluate(operand, arrays, shape) for operand in _typed_operands(call))
    bands = call.life_table.bands
    too_young = age[bands.row_holding(age) < 0]
    if too_young.size:
        return (
            f"asks for age {too_young.min():g}, before {call.life_table.file} begins at {bands.starts[0]:g}. Add "
            "earlier rows, or correct the age."
        )
    if second and call.function == "death_chance" and second[0].min() < 0:
        return f"is over {second[0].min():g} years. Give 0 or more."
    if second and call.function != "death_chance" and abs(second[0]).max() >= 1:
        return f"has a discount rate of {abs(second[0]).max():g}. Give it as a proportion, such as 0.03."
    if second and call.function != "death_chance" and second[0].min() < 0 and bands.max_age is None:
        return "has a negative discount rate, so its last years may never end. Give max_age under [life_table]."
    for ratio in RATIOS_READ[call.function]:
        if arrays[ratio].min() < 0:
            return f"has a {ratio} of {arrays[ratio].min():g}. Keep that above 0."
    if arrays[MORTALITY_RATIO.name].min() == 0 and bands.max_age is None:
        return "has a mortality_ratio of 0, so nobody ever dies. Correct that, or give max_age under [life_table]."
    return ""


def _calls_in(entry: Entry) -> Iterator[Call]:
    parts = parts_of(entry.formula) if entry.formula else ()
    return (part for part in parts if isinstance(part, Call) and part.life_table)


def _typed_operands(call: Call) -> tuple[Formula, ...]:
    return call.operands[: -len(RATIOS_READ[call.function])]


def _review_unused_ratios(table: PriorsTable, entries: list[Entry], problems: Problems) -> None:
    read = {name for entry in entries if entry.formula for name in names_in(entry.formula)}
    typed = [entry for entry in table.entries.get(QUALITY_RATIO.name, ()) if not entry.default]
    if typed and QUALITY_RATIO.name not in read:
        message = "quality_ratio has no effect, since only healthy_life_expectancy reads it."
        problems.warn(typed[0].row.place, f"{message} Use that function, or remove the row.")


def _review_ratios_in_percent(table: PriorsTable, arrays: Mapping[str, Cells], problems: Problems) -> None:
    """Standardised mortality ratios are usually published with the whole population as 100."""
    for name in (MORTALITY_RATIO.name, QUALITY_RATIO.name):
        typed = [entry for entry in table.entries.get(name, ()) if not entry.default]
        if typed and arrays[name].min() >= _LEAST_PERCENTAGE:
            message = f"{name} is at least {arrays[name].min():g} everywhere, but 1 means the life table as it stands."
            problems.warn(typed[0].row.place, f"{message} If these are percentages, divide them by 100.")


def _review_ratio_applied_twice(entry: Entry, problems: Problems) -> None:
    """Finds a product of a function and a ratio that the function has applied already."""
    assert entry.formula is not None
    for product in parts_of(entry.formula):
        if not isinstance(product, Chain) or set(product.operators) != {"*"}:
            continue
        for call in (factor for factor in product.operands if isinstance(factor, Call) and factor.life_table):
            for ratio in (name for name in RATIOS_READ[call.function] if Name(name) in product.operands):
                message = f"{call.function} applies {ratio} by itself, so this formula applies it twice."
                problems.warn(entry.row.place.at("formula"), f"{message} Remove {ratio} from the formula.")


def _review_ages(entry: Entry, arrays: Mapping[str, Cells], shape: Shape, problems: Problems) -> None:
    """Warns of ages so high that they cannot be in years, and of people who start at or beyond `max_age`."""
    for call in _calls_in(entry):
        assert call.life_table is not None
        ages, max_age = _ages_asked(call, arrays, shape), call.life_table.bands.max_age
        if ages.min() > OLDEST_AGE:
            message = f"{call.function} is asked for an age of {ages.min():g}. Give the age in years."
            problems.warn(entry.row.place.at("formula"), message)
        elif max_age is not None and ages.max() >= max_age:
            message = f"{call.function} is asked for an age of {ages.max():g}, but nobody lives past {max_age:g}."
            problems.warn(entry.row.place.at("formula"), f"{message} Raise max_age under [life_table].")


def _ages_asked(call: Call, arrays: Mapping[str, Cells], shape: Shape) -> Cells:
    with np.errstate(all="ignore"):
        return evaluate(call.operands[0], arrays, shape)


def _review_pace_of_ageing(table: PriorsTable, users: list[Entry], cycle_years: float, problems: Problems) -> None:
    """Finds an age that rises by one year in each of the first cycles, though a cycle is not a year long."""
    if table.labels.cycles < _CYCLES_COMPARED:
        return
    cycles = [arrays_at(table, clocks=(cycle, 1)) for cycle in range(1, _CYCLES_COMPARED + 1)]
    for entry in users:
        for call in _calls_in(entry):
            ages = np.stack([_ages_asked(call, arrays, table.labels.shape) for arrays in cycles])
            if np.allclose(np.diff(ages, axis=0), 1):
                problems.warn(
                    entry.row.place.at("formula"),
                    f"the age rises by a year in each cycle, but cycle_years is {cycle_years:.3g}. Write it as "
                    "age + (cycle - 1) * cycle_years, where age is the age at the start.",
                )


def _review_long_periods(
    entry: Entry, arrays: Mapping[str, Cells], shape: Shape, cycle_years: float, problems: Problems
) -> None:
    """`death_chance` keeps one row's mortality throughout, so it is not the table's probability over many ages."""
    for call in _calls_in(entry):
        if call.function != "death_chance" or len(_typed_operands(call)) == 1:
            continue
        assert call.life_table is not None
        with np.errstate(all="ignore"):
            age, years = np.broadcast_arrays(*(evaluate(operand, arrays, shape) for operand in _typed_operands(call)))
        bands = call.life_table.bands
        leaves_its_row = bands.row_holding(age + years - 1) > bands.row_holding(age)
        is_doubtful = leaves_its_row & (years > max(_YEARS_AT_ONE_RATE, cycle_years))
        if is_doubtful.any():
            problems.warn(
                entry.row.place.at("formula"),
                f"death_chance keeps the mortality of age {age[is_doubtful][0]:g} for all {years[is_doubtful][0]:g} "
                "years, though the life table changes within them. It is written death_chance(age, years). For a long "
                "period, multiply the probabilities of surviving shorter ones.",
            )


def _review_cycle_length(table: PriorsTable, problems: Problems) -> None:
    """Finds a yearly probability of death that becomes a transition probability, in cycles of another length."""
    for transition in table.entries.get(TRANSITION, ()):
        chain = [transition, *table.upstream(transition)]
        for entry in chain:
            is_yearly = any(x.function == "death_chance" and len(_typed_operands(x)) == 1 for x in _calls_in(entry))
            if not is_yearly:
                continue
            readers = [other for other in chain if other is entry or entry in table.upstream(other)]
            if not any(other.formula and _may_change_the_period(other.formula) for other in readers):
                problems.warn(
                    entry.row.place.at("formula"),
                    "death_chance(age) is the probability of dying within a year, but a cycle is not a year long. "
                    "Write death_chance(age, cycle_years), or death_chance(age, 1) if a year is meant.",
                )


def _may_change_the_period(formula: Formula) -> bool:
    """Whether it has a power, a log, a division or `cycle_years`, other than in the age that it looks up."""
    if isinstance(formula, Call):
        if formula.life_table:
            return False
        return formula.function in ("power", "log") or any(map(_may_change_the_period, formula.operands))
    if isinstance(formula, Chain):
        return "/" in formula.operators or any(map(_may_change_the_period, formula.operands))
    return formula == Name("cycle_years")
