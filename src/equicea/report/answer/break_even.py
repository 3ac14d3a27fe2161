"""The break-even values in sentences: how far each named input can move before the other policy is better."""

import math
from typing import Any

from equicea.report.answer.choice import roughly
from equicea.report.facts import Facts
from equicea.report.numbers import NOTABLE_SHARE, apart, money, number, percent
from equicea.report.words import quoted

_MOST_INPUTS = 3  # the report's table has the others


def break_even_sentences(facts: Facts) -> list[str]:
    """One for each input, at the stated threshold and aversion."""
    rows = facts.records("break_even", **facts.stated)
    return [_sentence(facts, row) for row in rows[:_MOST_INPUTS]]


def base_value(facts: Facts, name: str) -> float:
    """The input's own value in the analysis."""
    return float(facts.rows("inputs", input=name)["value"].item())


def interval_of(facts: Facts, row: Any) -> str:
    """A row's credible interval, or "" if it has none."""
    return facts.span(row.low, row.high) if facts.varies else ""


def _sentence(facts: Facts, row: Any) -> str:
    policy, comparator, title = quoted(row.policy), quoted(row.comparator), quoted(facts.input_name(row.input))
    own_value = base_value(facts, row.input)
    if math.isfinite(row.expected):
        value = apart(row.expected, own_value, digits=facts.digits)
        side, when = row.expected_direction, facts.on_average
    elif math.isfinite(row.base):
        value = apart(row.base, own_value)
        side, when = row.direction, ", with the other inputs at base values,"
    else:
        return _without_a_value(facts, row, f"No valid value of {title} makes {policy} and {comparator} break even")

    interval = interval_of(facts, row) if side == row.direction else ""
    in_brackets = f" ({facts.interval} {interval})" if interval else ""
    return (
        f"{policy} beats {comparator}{when} if {title} is {side} its break-even value of "
        f"{_with_unit(facts, row.input, value)}{in_brackets}. "
        f"Its base value is {_with_unit(facts, row.input, number(own_value, digits=6))}."
    )


def _without_a_value(facts: Facts, row: Any, opening: str) -> str:
    if "undefined" in row.note:
        return ""
    with_one = 1 - row.always - row.never
    if facts.varies and with_one >= NOTABLE_SHARE:
        share = roughly(facts, percent(with_one, facts.settings.draws))
        return f"{opening} on average, though one does in {share} of draws."
    return f"{opening}{facts.on_average}."


def _with_unit(facts: Facts, name: str, figure: str) -> str:
    """The currency goes before a figure, and any other unit after it."""
    unit = facts.rows("inputs", input=name)["unit"].item()
    if not unit:
        return figure
    return money(figure, unit) if unit == facts.settings.currency else f"{figure} {unit}"
