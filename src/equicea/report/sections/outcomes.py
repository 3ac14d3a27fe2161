"""The report's section on each policy's outcomes, by group."""

from collections.abc import Sequence
from typing import Any

from equicea._core.labels import ALL
from equicea.report.answer.effects import in_focus
from equicea.report.blocks import Figures, Section, Table, TableCell, Text, of_groups, present
from equicea.report.facts import Facts, NamedPair
from equicea.report.numbers import MISSING, number
from equicea.report.words import against, outcome_title, quoted, titled

_PAIRS_BY_GROUP = 8
_ILLUSTRATED = ("deaths_averted", "private_cost_averted", "insurance_value", "poverty_averted", "hardship_averted")
_MOST_LEVELS = 7


def outcomes(facts: Facts) -> Section:
    grouped = len(facts.groups) > 1 and not facts.settings.is_package
    few = len(facts.pairs) <= _PAIRS_BY_GROUP
    detailed = (facts.pairs if few else in_focus(facts)) if grouped else []
    illustrated = [name for name in (*_ILLUSTRATED, *facts.settings.outcomes) if name in facts.shown]
    if facts.settings.health_equivalents:
        illustrated.append(facts.settings.ranked_outcome)
    if "deaths_averted" not in illustrated:
        illustrated.insert(0, "health_gain")
    blocks = present(
        Text(
            "An outcome is the policy's difference from its comparator. A negative figure runs against its title: "
            "a negative cost is a saving, and a negative gain is a loss."
        ),
        None if grouped and few else _differences(facts),
        *(by_group(facts, pair) for pair in detailed),
        _concentration(facts, detailed),
        _levels(facts),
        Figures("net_benefit") if not facts.weighs_inequality else None,
        *(Figures(f"outcomes_{name}") for name in illustrated),
        Figures("impoverishment"),
    )
    return Section("outcomes", "What each policy does", blocks)


def _what_is_shown(facts: Facts) -> str:
    return f"means, with the {facts.interval} below" if facts.varies else "means, which do not vary"


def _cell(facts: Facts, pair: NamedPair, name: str, group: str = ALL) -> TableCell:
    row = facts.outcome(pair, name, group)
    return TableCell(MISSING) if row is None else TableCell(*facts.estimate(name, row))


def _differences(facts: Facts) -> Table:
    alone = facts.settings.is_package and all(pair[1] == facts.status_quo for pair in facts.pairs)
    what = f"Each intervention alone, at a scale of 1, against {quoted(facts.status_quo)}"
    rows: list[list[str | TableCell]] = [
        [pair[0] if alone else against(*pair), *(_cell(facts, pair, name) for name in facts.shown)]
        for pair in (facts.pairs if facts.shown else ())
    ]
    header = ["Policy", *(titled(name, facts.settings) for name in facts.shown)]
    return Table(f"{what if alone else 'The differences between policies'}: {_what_is_shown(facts)}", header, rows)


def _concentration(facts: Facts, pairs: Sequence[NamedPair]) -> Table | None:
    """Each outcome's concentration index, with a column for each of these pairs."""
    found = {(row.policy, row.comparator, row.outcome): row for row in facts.records("concentration")}
    names = [name for name in facts.shown if any((*pair, name) in found for pair in pairs)]
    if not names:
        return None

    def cell(row: Any) -> TableCell:
        index = number(row.expected, facts.mean_error(row.low, row.high), digits=2, signed=True)
        return TableCell(index, facts.visible_span(row.low, row.high, digits=2))

    is_by_health = any(row.order == "by_health" for row in found.values())
    last_groups = "the healthiest groups" if is_by_health else "the groups that are listed last"
    return Table(
        "Concentration index of each outcome's mean" + (f", with the {facts.interval} below" if facts.varies else ""),
        ["Outcome", *(against(*pair) for pair in pairs)],
        [[outcome_title(name, facts.settings), *(cell(found[*pair, name]) for pair in pairs)] for name in names],
        f"The index runs from −1 to 1. At 0 every group has the same change per person. Above 0 the change, whether a "
        f"gain or a loss, is larger in {last_groups}; below 0 it is larger in the others. {MISSING} means that the "
        "outcome does not change, or that it rises in some groups and falls in others.",
    )


def _levels(facts: Facts) -> Table | None:
    """A total that is 0 under the status quo would only repeat its difference."""
    found = {(x.policy, x.quantity): x for x in facts.records("totals", group=ALL)}
    own = [x for (policy, _), x in found.items() if policy == facts.status_quo]
    first = ("health", "public_cost", *facts.settings.outcomes)
    names = sorted((x.quantity for x in own if x.low or x.high or x.mean), key=lambda name: name not in first)
    del names[_MOST_LEVELS:]
    if not names or facts.settings.is_package:
        return None

    def cell(row: Any) -> TableCell:
        return TableCell(number(row.mean, facts.mean_error(row.low, row.high), digits=4), facts.span(row.low, row.high))

    return Table(
        f"Each policy's own totals: means{f', with the {facts.interval} below' * facts.varies}",
        ["Policy", *(titled(name, facts.settings, level=True) for name in names)],
        [[policy, *(cell(found[policy, name]) for name in names)] for policy in facts.policies],
    )


def by_group(facts: Facts, pair: NamedPair, names: Sequence[str] | None = None) -> Table:
    """Of the outcomes with these `names`; by default all of them, and then their base values too."""
    groups, with_base = facts.groups, names is None and facts.varies and not facts.from_outside
    header = ["Outcome", *groups, "Everyone", *(["Everyone, at base values"] if with_base else [])]
    rows: list[list[str | TableCell]] = [
        [
            titled(name, facts.settings),
            *(_cell(facts, pair, name, group) for group in groups),
            _cell(facts, pair, name)._replace(marked=True),
            *([number(facts.cleaned(name, facts.outcome(pair, name).base))] if with_base else []),
        ]
        for name in (facts.shown if names is None else names)
    ]
    return of_groups(facts, Table(f"{against(*pair)}: {_what_is_shown(facts)}", header, rows))
