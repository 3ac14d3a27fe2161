"""Decides which columns of a table hold the costs and which the effects.

A *measure* is one kind of cost or effect: a single column ("Total cost"), or one for each policy (cost_A, cost_B). A
*choice* has one measure for each role (costs, effects), with the same policies. Where several choices fit equally
well, the table is refused and the user is told how to choose.
"""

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
    """The columns that hold one kind of cost or effect."""

    pattern: str  # their heading, with * for the policy: "cost_*"
    policies: dict[int, str]  # by the column's position; "" if the heading names none
    plain: bool  # the measure is spelt out, with no unknown word beside it: "total cost", but not "drug cost" or "c"

    @property
    def keys(self) -> dict[str, int]:
        """The position of each policy's column, by the policy's `name_key`."""
        return {name_key(name): at for at, name in self.policies.items()}


Choice = dict[str, Measure]  # by role, with the same policies in the same order


def positions(choice: Choice) -> list[int]:
    """The positions of all the chosen columns: first the costs, then the effects."""
    return [at for measure in choice.values() for at in measure.policies]


def single_columns(columns: Columns, role: str, asked: Asked) -> list[Measure]:
    """The measures that are one column and name no policy, such as "Total cost". Stacked policies have these."""
    headings = numeric_headings(columns)
    if role in asked.columns:
        return [Measure(headings[at], {at: ""}, plain=True) for at in asked.matches(role, headings)]
    of_heemod = {at: heading for at, heading in headings.items() if heading == _OF_HEEMOD[role]}
    splits = {at: words.as_measure(heading, role) for at, heading in (of_heemod or headings).items()}
    return [Measure(split.pattern, {at: ""}, split.plain) for at, split in splits.items() if split]


def side_by_side(columns: Columns, role: str, asked: Asked) -> list[Measure]:
    """The measures that have a column for each policy, such as cost_A and cost_B."""
    headings = numeric_headings(columns)
    if role not in asked.columns:
        return list(_measures_by_policy(headings, role))
    matched = asked.matches(role, headings)
    pattern = ";".join(asked.columns[role])
    if all(matched.values()):  # the pattern's * gave each column's policy
        return [Measure(pattern, matched, plain=True)]
    # The user named the columns one by one. The policies are the shortest names that their headings yield.
    named = {at: headings[at] for at in matched}
    namings = [each.policies for each in _measures_by_policy(named, role) if len(each.policies) == len(named)]
    shortest = min(namings, key=lambda names: len("".join(names.values())), default=named)
    return [Measure(pattern, shortest, plain=True)]


def numeric_headings(columns: Columns) -> dict[int, str]:
    """By position, the heading of each column of numbers that has one."""
    return {at: columns.headings[at] for at in columns.numeric if columns.headings[at]}


def _measures_by_policy(headings: Mapping[int, str], role: str) -> Iterator[Measure]:
    """Every way to group the headings into one measure with several policies. The ways may overlap."""
    all_splits = ((at, split) for at, heading in headings.items() for split in words.splits(heading, role))
    for family in _group_by_pattern(all_splits):
        # cost_A and cost_B beside cost_disc_A and cost_disc_B are two kinds of cost, not four policies.
        kinds = _group_by_pattern((at, words.without_qualifiers(split)) for at, split in family.items())
        policies = [{name_key(split.policy) for split in kind.values()} for kind in kinds]
        kinds_share_policies = any(len(one & other) > 1 for one, other in combinations(policies, 2))
        if kinds_share_policies:
            groups = kinds
        else:
            groups = [_with_lookalike_policies(kind, family, headings) for kind in kinds]
            groups += [_without_shared_qualifiers(family), family]
        for group in groups:
            names = {at: split.policy for at, split in group.items()}
            if not all(map(_is_only_a_qualifier, names.values())):
                first = next(iter(group.values()))
                yield Measure(first.pattern, names, first.plain)


def _group_by_pattern(splits: Iterable[tuple[int, Split]]) -> list[dict[int, Split]]:
    """The sets of two or more columns whose headings are alike but for the policy, and for a plural s."""
    groups: dict[str, dict[int, Split]] = defaultdict(dict)
    for at, split in splits:
        singular = re.sub(r"s\b", "", name_key(split.pattern))
        groups[singular][at] = split
    return [group for group in groups.values() if len(group) > 1]


def _is_only_a_qualifier(name: str) -> bool:
    """Whether a supposed policy is a word such as "discounted". A single letter or a number may well be a policy."""
    return words.has_only_qualifiers(name) and bool(re.search(r"[^\W\d]{2}", name))


def _with_lookalike_policies(
    kind: dict[int, Split], family: Iterable[int], headings: Mapping[int, str]
) -> dict[int, Split]:
    """Adds the columns whose policy's own name begins or ends with a qualifier, as in "cost Total knee"."""
    example = next(iter(kind.values()))
    pattern = re.compile(f"{re.escape(example.before)}(.+){re.escape(example.after)}")
    found = {at: example._replace(policy=match[1]) for at in family if (match := pattern.fullmatch(headings[at]))}
    return dict(sorted((found | kind).items()))


def _without_shared_qualifiers(family: dict[int, Split]) -> dict[int, Split]:
    """Moves qualifiers that all the names begin or end with to the measure: "disc_A" and "disc_B" become A and B."""

    def if_qualifier(text: str) -> str:
        return text if words.has_only_qualifiers(text) and re.search(r"[^\W\d_]", text) else ""

    names = [split.policy for split in family.values()]
    shared_start = commonprefix(names)  # noqa: RUF071
    shared_end = commonprefix([name[::-1] for name in names])[::-1]  # noqa: RUF071
    prefix = if_qualifier(re.sub(r"[^\W_]+$", "", shared_start))  # whole words only
    suffix = if_qualifier(re.sub(r"^[^\W_]+", "", shared_end))
    moved = {}
    for at, split in family.items():
        policy = split.policy.removeprefix(prefix).removesuffix(suffix)
        moved[at] = Split(split.before + prefix, policy, suffix + split.after, split.plain)
    return moved


def choices(columns: Columns, found: Mapping[str, Sequence[Measure]], asked: Asked, fewest: int) -> list[Choice]:
    """Each way to take one of the measures `found` for every role, such that they share `fewest` policies or more."""
    are_named_one_by_one = all(map(asked.names_each_column, found))
    plainest = [sorted(each, key=lambda measure: not measure.plain)[:_MOST_MEASURES] for each in found.values()]
    fitting = []
    for measures in product(*plainest):
        paired = _pair_by_policy(measures, are_named_one_by_one)
        choice = dict(zip(found, paired, strict=True))
        taken = positions(choice)
        if len(paired[0].policies) < fewest or len(set(taken)) < len(taken):
            continue
        if asked.columns or are_of_one_kind(columns, choice):
            fitting.append(choice)
    return fitting


def _pair_by_policy(measures: Sequence[Measure], are_named_one_by_one: bool) -> list[Measure]:
    """The measures with only the policies that all have, under the first measure's names and in its order.

    Columns that the user listed are paired in the order of the lists, if their headings do not pair up.
    """
    names = measures[0].policies
    keys = [measure.keys for measure in measures]
    shared = [key for key in keys[0] if all(key in each for each in keys)]
    are_equally_many = len({len(each) for each in keys}) == 1
    if are_named_one_by_one and len(shared) < len(names) and are_equally_many:
        paired = [dict(zip(measure.policies, names.values(), strict=True)) for measure in measures]
    else:
        paired = [{each[key]: names[keys[0][key]] for key in shared} for each in keys]
    return [measure._replace(policies=policies) for measure, policies in zip(measures, paired, strict=True)]


def holds_differences(columns: Columns, measure: Measure, *, alone: bool = False) -> bool:
    """Whether every column is headed as a difference, like "incremental cost". `alone`: there is one policy."""
    return all(words.is_difference(columns.headings[at], alone=alone) for at in measure.policies)


def are_of_one_kind(columns: Columns, choice: Choice) -> bool:
    """Whether the costs and the effects are both totals or both differences. DALYs averted go with either."""
    without_gains = [measure for measure in choice.values() if not words.is_gain(measure.pattern)]
    # "dCost" may be a difference or a discounted total, so agreement under either reading is enough.
    with_d_as_difference = {holds_differences(columns, measure, alone=True) for measure in without_gains}
    if len(with_d_as_difference) < 2:
        return True
    return len({holds_differences(columns, measure) for measure in choice.values()}) < 2


def best_choice(
    columns: Columns, fitting: list[Choice], found: Mapping[str, Sequence[Measure]], asked: Asked
) -> Choice:
    """The choice to read. The table is refused if another is as good and has other numbers.

    Totals are preferred to differences (the reverse with --increments), then a plain "cost" to "drug cost" or "c",
    then more columns to fewer, and then shorter names for the policies.
    """

    def has_differences(choice: Choice) -> bool:
        return any(holds_differences(columns, measure) for measure in choice.values())

    def length_of_names(choice: Choice) -> int:
        return sum(len(name) for measure in choice.values() for name in measure.policies.values())

    fitting = [choice for choice in fitting if has_differences(choice) == asked.increments] or fitting
    for role in found:
        fitting = [choice for choice in fitting if choice[role].plain] or fitting
    best, *others = sorted(fitting, key=lambda choice: (-len(positions(choice)), length_of_names(choice)))
    _refuse_equal_choices(columns, best, others)
    _refuse_repeated_headings(columns, best)
    return best


def _refuse_equal_choices(columns: Columns, best: Choice, others: Sequence[Choice]) -> None:
    """Asks the user to choose if another choice is neither a part of the best one nor a copy of its numbers."""
    options = {role: [measure] for role, measure in best.items()}
    for choice in others:
        if set(positions(choice)) <= set(positions(best)):
            continue
        for role, measure in choice.items():
            if not any(_have_same_numbers(columns, measure, other) for other in options[role]):
                options[role].append(measure)
    undecided = [role for role in options if len(options[role]) > 1]
    if undecided:
        offers = [_offers(columns, role, options[role]) for role in undecided]
        fault = f"several columns could be the {' and the '.join(undecided)}"
        remedy = f"Choose with {'; and with '.join(offers)}.{_offer_to_list_all(columns, options)}"
        raise refuse(columns.grid.place, f"{fault}. {remedy}")


def _offer_to_list_all(columns: Columns, options: Mapping[str, list[Measure]]) -> str:
    """Advice for single columns that may be different policies', since one cost and one effect compare nothing."""
    are_single = all(len(measure.policies) == 1 for measures in options.values() for measure in measures)
    are_equally_many = len({len(measures) for measures in options.values()}) == 1
    if not (are_single and are_equally_many):
        return ""
    lists = []
    for role, measures in options.items():
        in_order = sorted(at for measure in measures for at in measure.policies)
        headings = ";".join(columns.headings[at] for at in in_order)
        lists.append(f'{FLAGS[role]} "{headings}"')
    return f" If each column is one policy's, list them with the policies in one order, as in {' '.join(lists)}."


def _offers(columns: Columns, role: str, options: list[Measure]) -> str:
    """The flags that would choose each option. Those that mix policies with their parts are avoided."""
    unmixed = [measure for measure in options if not _names_of_parts(measure.policies.values())]
    offered = unmixed if len(unmixed) > 1 else options
    distinct_flags = dict.fromkeys(flag(columns, role, measure) for measure in offered)
    return " or ".join(list(distinct_flags)[:8])


def _have_same_numbers(columns: Columns, one: Measure, other: Measure) -> bool:
    return np.array_equal(columns.data[list(one.policies)], columns.data[list(other.policies)])


def _refuse_repeated_headings(columns: Columns, choice: Choice) -> None:
    """Refuses a chosen column whose heading also stands over other numbers, since either could be meant."""
    keys = [name_key(heading) for heading in columns.headings]
    counts = Counter(keys)
    for at in positions(choice):
        if counts[keys[at]] == 1:
            continue
        for other, key in enumerate(keys):
            if key == keys[at] and not columns.data[at].equals(columns.data[other]):
                message = f'"{columns.headings[at]}" heads column {letter(other)} too. Give each its own name.'
                raise refuse(columns.grid.cell(columns.data.index[0], at), message)


def flag(columns: Columns, role: str, measure: Measure) -> str:
    """The flag that chooses just these columns: by their pattern, or one by one if that would match others too."""
    matched = Asked({role: [measure.pattern]}).matches(role, numeric_headings(columns))
    if matched.keys() == measure.policies.keys():
        return f'{FLAGS[role]} "{measure.pattern}"'
    one_by_one = ";".join(columns.headings[at] for at in measure.policies)
    return f'{FLAGS[role]} "{one_by_one}"'


def flags(columns: Columns, choice: Choice) -> str:
    """What to type on the command line to make this choice."""
    return " ".join(flag(columns, role, measure) for role, measure in choice.items())


def _names_of_parts(policies: Iterable[str]) -> set[str]:
    """The keys of supposed policies that look like parts of the others' results.

    cost_A, cost_B, cost_sick_A and cost_sick_B give "sick a" and "sick b": the same word was added to two policies.
    """
    keys = {name_key(name) for name in policies if " " not in name}
    parts = []  # each with the words that were added
    for key in keys:
        for gap in re.finditer(" ", key):
            left, right = key[: gap.start()], key[gap.end() :]
            if right in keys:
                parts.append((key, f"{left} *"))
            if left in keys:
                parts.append((key, f"* {right}"))
    counts = Counter(added for _, added in parts)
    return {key for key, added in parts if counts[added] > 1}


def refuse_parts(columns: Columns, choice: Choice) -> None:
    """Asks the user whether columns such as cost_sick_A, beside cost_A, are policies of their own."""
    names = next(iter(choice.values())).policies
    parts = _names_of_parts(names.values())
    if not parts:
        return
    without_parts = {}
    for role, measure in choice.items():
        policies = {at: name for at, name in measure.policies.items() if name_key(name) not in parts}
        without_parts[role] = measure._replace(policies=policies)
    named = listed(name for name in names.values() if name_key(name) in parts)
    raise refuse(
        columns.grid.place,
        f"{named} may be policies, or parts of the others. Leave them out with {flags(columns, without_parts)}, "
        f"or take them with {flags(columns, choice)}.",
    )
