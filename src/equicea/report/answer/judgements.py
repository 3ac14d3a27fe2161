"""The sentences on crossovers: the thresholds and aversions at which the preferred policy changes."""

import math
import re
from typing import NamedTuple

from equicea.report.answer.choice import named
from equicea.report.facts import Facts
from equicea.report.numbers import exact, money
from equicea.report.standings import least

_MOST_CHANGES = 4  # on each side
_SAME = 1e-9  # as a share; turning points are solved no more closely
_SEVERAL = re.compile("several crossovers|more than once")
_TABLES = {"threshold": "preferred", "aversion": "preferred_by_aversion"}


class Stretch(NamedTuple):
    """A range of one judgement, with the policies that are preferred there."""

    start: float
    end: float
    best: list[str]


class Changeover(NamedTuple):
    """Beyond a point from `low` to `high`, `best` are preferred. The two are equal where the point is solved for."""

    low: float
    high: float
    best: list[str]


def along(facts: Facts, axis: str) -> str:
    """With the other judgement held at its stated value."""
    found = stretches(facts, axis)
    if not found or found[0].start == found[-1].end:
        return ""
    low, high = found[0].start, found[-1].end
    sides = [
        _said(facts, axis, side, x)
        for side, edge in (("below", low), ("above", high))
        if (x := _changeovers(facts, axis, found, side) or _beyond(facts, axis, side, edge))
    ]
    if sides:
        return f"The choice changes {', and '.join(sides)}."
    if axis == "aversion" and low == 0 and _tie_at_no_aversion(facts):
        return f"The choice is the same at every aversion above 0, up to {exact(high)}. At 0 there is a tie."
    if math.isinf(high):
        return f"The choice is the same at every {axis}{f' above {_value(facts, axis, exact(low))}' if low else ''}."
    return f"The choice is the same at every {axis} examined, from {_range(facts, axis, low, high, 'to')}."


def stretches(facts: Facts, axis: str) -> list[Stretch]:
    """In order. Results of the first release have no solved ranges of aversion, so there the grid stands in."""
    held = {name: at for name, at in facts.stated.items() if name != axis}
    losses: dict[float, dict[str, float]] = {}
    for row in facts.records("acceptability", **held):
        losses.setdefault(getattr(row, axis), {})[row.policy] = row.expected_loss
    grid = sorted((at, best) for at, loss in losses.items() if (best := least(loss, facts.tie)))
    found = []
    for row in facts.records(_TABLES[axis], **held):
        start, end = getattr(row, f"from_{axis}"), getattr(row, f"to_{axis}")
        # The table names one of several policies that tie; the grid has them all.
        inside = (best for at, best in grid if start < at < end and row.policy in best)
        found.append(Stretch(start, end, min(inside, key=len, default=[row.policy])))
    return found or [Stretch(at, at, best) for at, best in grid]


def _changeovers(facts: Facts, axis: str, found: list[Stretch], side: str) -> list[Changeover]:
    """Outwards from the stated value."""
    assert facts.choice is not None
    stated, current, way = facts.stated[axis], facts.choice.best, 1 if side == "above" else -1
    changeovers, last = [], stated
    for stretch in found[::way]:
        near, far = (stretch.start, stretch.end)[::way]
        if (far - stated) * way <= _SAME * stated:
            continue
        near = stated if (near - stated) * way <= _SAME * stated else near
        # On the grid, a tie with the present choice is not yet a change.
        if stretch.best != current and not (near == far and set(current) <= set(stretch.best)):
            low, high = sorted((last if near == far else near, near))
            changeovers.append(Changeover(low, high, stretch.best))
            current = stretch.best
        last = far
    return changeovers


def _beyond(facts: Facts, axis: str, side: str, edge: float) -> list[Changeover]:
    """Past the edge of the grid, the nearest point at which another policy overtakes the preferred one."""
    assert facts.choice is not None
    best, way = facts.choice.best, 1 if side == "above" else -1
    if len(best) > 1 or not 0 < edge < math.inf:
        return []
    crossovers = facts.records("thresholds", quantity=f"{axis}_crossover", **facts.stated)
    rivals = {
        row.comparator if row.policy in best else row.policy: row
        for row in crossovers
        if best[0] in (row.policy, row.comparator)
    }
    # The first release solved `expected` on mean outcomes. Of several crossovers, the table has only one.
    sound = all(hasattr(row, "expected_direction") and not _SEVERAL.search(row.note) for row in rivals.values())
    roots = {rival: row.expected for rival, row in rivals.items()}
    points = [Changeover(at, at, [rival]) for rival, at in roots.items() if (at - edge) * way > 0]
    return sorted(points)[::way][:1] if sound and len(rivals) == len(facts.policies) - 1 else []


def _tie_at_no_aversion(facts: Facts) -> bool:
    plain = facts.standings(threshold=facts.stated["threshold"], aversion=0.0)
    return plain is not None and facts.choice is not None and len(plain.best) > len(facts.choice.best)


def _said(facts: Facts, axis: str, side: str, changeovers: list[Changeover]) -> str:
    first, *later = changeovers[:_MOST_CHANGES]
    near = [x.low for x in changeovers]
    further = [f"to {named(x.best, 'or')} {side} {_point(facts, axis, x, near)}" for x in later]
    further += ["again beyond that"] * (len(changeovers) > _MOST_CHANGES)
    then = f" (then {', then '.join(further)})" if further else ""
    moves = "falls below" if side == "below" else "rises above"
    return f"to {named(first.best, 'or')} if the {axis} {moves} {_point(facts, axis, first, near)}{then}"


def _point(facts: Facts, axis: str, changeover: Changeover, near: list[float]) -> str:
    if changeover.low < changeover.high:
        return f"a point between {_range(facts, axis, changeover.low, changeover.high, 'and')}"
    return _value(facts, axis, facts.turning(axis, changeover.low, *near))


def _value(facts: Facts, axis: str, text: str) -> str:
    return text if axis == "aversion" else facts.per_health(text)


def _range(facts: Facts, axis: str, low: float, high: float, word: str) -> str:
    first = exact(low) if axis == "aversion" else money(exact(low), facts.settings.currency)
    return f"{first} {word} {_value(facts, axis, exact(high))}"
