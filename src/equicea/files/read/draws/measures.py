"""Which columns hold the costs and the effects. Where several choices fit, the user is asked."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from equicea._core.errors import refuse
from equicea.files.read.cells import letter, listed
from equicea.files.read.draws import headings as words
from equicea.files.read.draws.asked import FLAGS, Asked
from equicea.files.read.draws.columns import Columns
from equicea.files.read.draws.headings import Split, name_key

_OF_HEEMOD = {words.COSTS: ".cost", words.EFFECTS: ".effect"}  # the two that its user chose, among the state values
_MOST_MEASURES = 200  # of each role, past which the plainest are kept


class Measure(NamedTuple):
    """Columns that hold one kind of cost or effect."""

    pattern: str
    policies: dict[int, str]  # of each column; "" if the heading names none
    plain: bool

    @property
    def keys(self) -> dict[str, int]:
        return {name_key(name): at for at, name in self.policies.items()}


Choice = dict[str, Measure]  # by role, with the same policies in the same order


def positions(choice: Choice) -> list[int]:
    return [at for measure in choice.values() for at in measure.policies]


def single_columns(columns: Columns, role: str, asked: Asked) -> list[Measure]:
    """Single columns, for a table whose headings name no policies."""
    headings = _headings(columns)
    if role in asked.columns:
        return [Measure(headings[at], {at: ""}, True) for at in asked.matches(role, headings)]
    headings = {at: heading for at, heading in headings.items() if heading == _OF_HEEMOD[role]} or headings
    found = {at: words.as_measure(heading, role) for at, heading in headings.items()}
    return [Measure(split.pattern, {at: ""}, split.plain) for at, split in found.items() if split]


def side_by_side(columns: Columns, role: str, asked: Asked) -> list[Measure]:
    """Sets of columns whose headings differ only in the policy."""
    headings = _headings(columns)
    if role not in asked.columns:
        return list(_families(headings, role))
    matched, pattern = asked.matches(role, headings), ";".join(asked.columns[role])
    if all(matched.values()):
        return [Measure(pattern, matched, True)]
    named = {at: headings[at] for at in matched}
    covering = [each.policies for each in _families(named, role) if len(each.policies) == len(named)]
    return [Measure(pattern, min(covering, key=lambda names: len("".join(names.values())), default=named), True)]


def _headings(columns: Columns) -> dict[int, str]:
    return {at: columns.headings[at] for at in columns.numeric if columns.headings[at]}


def _families(headings: Mapping[int, str], role: str) -> Iterator[Measure]:
    def grouped(found: Iterable[tuple[int, Split]]) -> list[dict[int, Split]]:
        groups: dict[str, dict[int, Split]] = defaultdict(dict)
        for at, split in found:
            groups[re.sub(r"s\b", "", name_key(split.pattern))][at] = split
        return [group for group in groups.values() if len(group) > 1]

    for family in grouped((at, split) for at, heading in headings.items() for split in words.splits(heading, role)):
        # cost_A and cost_B beside cost_disc_A and cost_disc_B are two kinds of cost, not four policies.
        kinds = grouped((at, words.without_qualifiers(split)) for at, split in family.items())
        policies = [{name_key(split.policy) for split in kind.values()} for kind in kinds]
        mixed = any(len(one & other) > 1 for one, other in combinations(policies, 2))
        for group in (
            kinds if mixed else [*(_widened(kind, family, headings) for kind in kinds), _narrowed(family), family]
        ):
            first, names = next(iter(group.values())), {at: split.policy for at, split in group.items()}
            if not all(words.has_only_qualifiers(name) and re.search(r"[^\W\d]{2}", name) for name in names.values()):
                yield Measure(first.pattern, names, first.plain)


def _widened(kind: dict[int, Split], family: Iterable[int], headings: Mapping[int, str]) -> dict[int, Split]:
    """With the policies whose own names begin or end like a kind of cost, as "Total knee" does."""
    model = next(iter(kind.values()))
    pattern = re.compile(f"{re.escape(model.before)}(.+){re.escape(model.after)}")
    found = {at: model._replace(policy=match[1]) for at in family if (match := pattern.fullmatch(headings[at]))}
    return dict(sorted((found | kind).items()))


def _narrowed(family: dict[int, Split]) -> dict[int, Split]:
    """Without the words that all the policies' names begin or end with, if those tell the kind of cost."""
    names = [split.policy for split in family.values()]
    lead = re.sub(r"[^\W_]+$", "", commonprefix(names))  # noqa: RUF071
    tail = re.sub(r"^[^\W_]+", "", commonprefix([name[::-1] for name in names])[::-1])  # noqa: RUF071
    lead, tail = (x if words.has_only_qualifiers(x) and re.search(r"[^\W\d_]", x) else "" for x in (lead, tail))
    return {
        at: Split(x.before + lead, x.policy.removeprefix(lead).removesuffix(tail), tail + x.after, x.plain)
        for at, x in family.items()
    }


def choices(columns: Columns, found: Mapping[str, Sequence[Measure]], asked: Asked, fewest: int) -> list[Choice]:
    """Each way to take a measure for every role, such that they share at least the `fewest` policies."""
    in_order = all(map(asked.names_each_column, found))
    fitting = []
    for measures in product(*(sorted(each, key=lambda x: not x.plain)[:_MOST_MEASURES] for each in found.values())):
        first, keys = measures[0], [measure.keys for measure in measures]
        shared = [key for key in keys[0] if all(key in each for each in keys)]
        if in_order and len(shared) < len(first.policies) and len({len(each) for each in keys}) == 1:
            taken = [dict(zip(each.policies, first.policies.values(), strict=True)) for each in measures]
        else:
            taken = [{each[key]: first.policies[keys[0][key]] for key in shared} for each in keys]
        choice = {role: x._replace(policies=y) for role, x, y in zip(found, measures, taken, strict=True)}
        apart = len({*positions(choice)}) == len(positions(choice))
        if len(taken[0]) >= fewest and apart and (asked.columns or _are_alike(columns, choice)):
            fitting.append(choice)
    return fitting


def holds_differences(columns: Columns, measure: Measure, *, alone: bool = False) -> bool:
    return all(words.is_difference(columns.headings[at], alone=alone) for at in measure.policies)


def _are_alike(columns: Columns, choice: Choice) -> bool:
    """Both are levels or both are differences. DALYs averted go with either."""
    kinds = {holds_differences(columns, x, alone=True) for x in choice.values() if not words.is_gain(x.pattern)}
    return len(kinds) < 2 or len({holds_differences(columns, x) for x in choice.values()}) < 2


def best_choice(
    columns: Columns, fitting: list[Choice], found: Mapping[str, Sequence[Measure]], asked: Asked
) -> Choice:
    """Levels go before differences, and a plain "cost" before "drug cost" or "c"."""
    wanted = [x for x in fitting if any(holds_differences(columns, m) for m in x.values()) == asked.increments]
    fitting = wanted or fitting
    for role in found:
        fitting = [choice for choice in fitting if choice[role].plain] or fitting
    # Of those that take the same numbers, the first has the shortest names.
    fitting.sort(
        key=lambda choice: (-len(positions(choice)), sum(len(x) for m in choice.values() for x in m.policies.values()))
    )
    best = fitting[0]
    options = {role: [best[role]] for role in found}
    for choice in (choice for choice in fitting[1:] if not {*positions(choice)} <= {*positions(best)}):
        for role, measure in choice.items():
            if not any(_same_numbers(columns, measure, other) for other in options[role]):
                options[role].append(measure)
    if several := [role for role in options if len(options[role]) > 1]:
        offers = [_offers(columns, role, options[role]) for role in several]
        fault = f"several columns could be the {' and the '.join(several)}"
        raise refuse(columns.grid.place, f"{fault}. Choose with {'; and with '.join(offers)}.")
    _refuse_repeats(columns, best)
    return best


def _offers(columns: Columns, role: str, options: list[Measure]) -> str:
    sound = [measure for measure in options if not _parts(measure.policies.values())]
    flags = {flag(columns, role, measure): None for measure in (sound if len(sound) > 1 else options)}
    return " or ".join(list(flags)[:8])


def _same_numbers(columns: Columns, one: Measure, other: Measure) -> bool:
    return np.array_equal(*(columns.data[list(measure.policies)].to_numpy() for measure in (one, other)))


def _refuse_repeats(columns: Columns, choice: Choice) -> None:
    keys = [name_key(heading) for heading in columns.headings]
    counts = Counter(keys)
    for at in filter(lambda at: counts[keys[at]] > 1, positions(choice)):
        for other in (x for x, key in enumerate(keys) if key == keys[at]):
            if not columns.data[at].equals(columns.data[other]):
                place = columns.grid.cell(columns.data.index[0], at)
                raise refuse(
                    place, f'"{columns.headings[at]}" heads column {letter(other)} too. Give each its own name.'
                )


def flag(columns: Columns, role: str, measure: Measure) -> str:
    """What to type to get just these columns."""
    matched = Asked({role: [measure.pattern]}).matches(role, _headings(columns))
    exact = matched.keys() == measure.policies.keys()
    return f'{FLAGS[role]} "{measure.pattern if exact else ";".join(columns.headings[at] for at in measure.policies)}"'


def flags(columns: Columns, choice: Choice) -> str:
    return " ".join(flag(columns, role, measure) for role, measure in choice.items())


def _parts(policies: Iterable[str]) -> set[str]:
    """Among the policies of cost_A, cost_B, cost_sick_A and cost_sick_B, two seem to be parts of the others."""
    keys = {name_key(name) for name in policies if " " not in name}
    cuts = [(key[: gap.start()], key[gap.end() :]) for key in keys for gap in re.finditer(" ", key)]
    parts = [(f"{left} *", f"{left} {right}") for left, right in cuts if right in keys]
    parts += [(f"* {right}", f"{left} {right}") for left, right in cuts if left in keys]
    counts = Counter(extra for extra, _ in parts)
    return {key for extra, key in parts if counts[extra] > 1}


def refuse_parts(columns: Columns, choice: Choice) -> None:
    """Parts of the policies' results must not pass for policies."""
    names = next(iter(choice.values())).policies
    doubtful = _parts(names.values())
    if doubtful:
        rest = {
            role: x._replace(policies={at: name for at, name in x.policies.items() if name_key(name) not in doubtful})
            for role, x in choice.items()
        }
        without, with_ = flags(columns, rest), flags(columns, choice)
        named = listed(name for name in names.values() if name_key(name) in doubtful)
        fault = f"{named} may be policies, or parts of the others"
        raise refuse(columns.grid.place, f"{fault}. Leave them out with {without}, or take them with {with_}.")
