"""Matches the columns of a table of costs with those of a table of effects, by the policies' names."""

from collections.abc import Iterator, Sequence
from itertools import product

from equicea._core.errors import Place, refuse
from equicea._core.labels import fold
from equicea.files.read.draws import headings as words
from equicea.files.read.draws.headings import COSTS, EFFECTS, INTERVENTION, name_key
from equicea.files.read.draws.number_table import DrawTable


def by_policy(costs: DrawTable, effects: DrawTable, *, are_increments: bool) -> tuple[DrawTable, DrawTable]:
    """Both tables under the same names for the policies, in the order of the costs.

    The headings are compared first, and then the policies within them, so that "cost_A" matches "QALY_A".
    """
    for table in (costs, effects):
        if not table.chosen:
            _refuse_both_measures(table)
            _refuse_results(table)
    namings = list(product(_namings(costs, COSTS), _namings(effects, EFFECTS)))
    for key in (fold, name_key):  # the stricter comparison first
        for of_costs, of_effects in namings:
            by_key = {key(name): name for name in of_costs}
            keys_of_effects = [key(name) for name in of_effects]
            if set(by_key) == set(keys_of_effects) and len(of_costs) == len(by_key) == len(of_effects):
                effects = effects.renamed([by_key[each] for each in keys_of_effects])
                return costs.renamed(of_costs), effects._replace(numbers=effects.numbers[of_costs])
    if are_increments and costs.numbers.shape[1] == effects.numbers.shape[1] == 1:
        return costs.renamed([INTERVENTION]), effects.renamed([INTERVENTION])
    raise refuse(effects.place, _why_unmatched(*namings[-1], costs.place))


def _why_unmatched(of_costs: Sequence[str], of_effects: Sequence[str], costs_place: Place) -> str:
    """The error message where the costs and the effects are headed by different policies."""

    def only_in(names: Sequence[str], others: Sequence[str]) -> str:
        return ", ".join(f'"{name}"' for name in names if fold(name) not in map(fold, others))

    missing, extra = only_in(of_costs, of_effects), only_in(of_effects, of_costs)
    faults = []
    if missing:
        faults.append(f"no column is headed {missing}")
    if extra:
        faults.append(f"no column there is headed {extra}")
    message = (
        f"the policies differ from those of {costs_place}: {', and '.join(faults)}. Columns are matched by name, "
        "so head each policy's column alike in both, and remove any column that is not a policy."
    )
    if "daly" in fold(extra):
        message += ' More effect must be better, so negate DALYs, or give --effect-columns "-*".'
    return message


def _namings(table: DrawTable, role: str) -> Iterator[Sequence[str]]:
    """Ways to name the columns: by their headings, and then by the policies in those, if each has its own."""
    yield list(table.numbers)
    found = (words.policy_in(heading, role) for heading in table.numbers)
    splits = [split for split in found if split and not words.is_harm(split.pattern)]
    with_qualifiers = [split.policy for split in splits]
    without_qualifiers = [words.without_qualifiers(split).policy for split in splits]
    for names in (with_qualifiers, without_qualifiers):
        if len(set(map(fold, names))) == table.numbers.shape[1]:
            yield names


def _refuse_both_measures(table: DrawTable) -> None:
    """Refuses a table that was given as the costs or the effects, but has both for some policy."""

    def headings_by_policy(role: str) -> dict[str, str]:
        splits = {heading: words.policy_in(heading, role) for heading in table.numbers}
        return {name_key(split.policy): heading for heading, split in splits.items() if split}

    costs, effects = headings_by_policy(COSTS), headings_by_policy(EFFECTS)
    with_both = [policy for policy in costs if policy in effects and effects[policy] != costs[policy]]
    # "Drug C" and "Drug E" are policies, so a lone letter counts only if two policies have it.
    splits = [words.policy_in(costs[policy], COSTS) for policy in with_both]
    if len(with_both) > 1 or any(split and split.plain for split in splits):
        example = f'"{costs[with_both[0]]}" and "{effects[with_both[0]]}"'
        raise refuse(
            table.place,
            f"this table has both costs and effects, such as {example}. Give it alone, as in equicea psa FILE, or "
            "name its columns with --cost-columns and --effect-columns.",
        )


def _refuse_results(table: DrawTable) -> None:
    """Refuses a column headed as a net benefit or an ICER, which would otherwise be read as a policy."""
    for heading in table.numbers:
        if words.is_result(heading, strictly=True):
            remedy = "Remove the column; if it is a policy, give it another name."
            raise refuse(table.place, f'"{heading}" seems to be worked out from the costs and effects. {remedy}')
