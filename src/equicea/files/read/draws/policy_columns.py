"""Which policy each column of a table of costs and a table of effects belongs to."""

from collections.abc import Iterator, Sequence
from itertools import product

from equicea._core.errors import refuse
from equicea._core.labels import fold
from equicea.files.read.draws import headings as words
from equicea.files.read.draws.headings import COSTS, EFFECTS, INTERVENTION, name_key
from equicea.files.read.draws.number_table import DrawTable


def by_policy(costs: DrawTable, effects: DrawTable, *, are_increments: bool) -> tuple[DrawTable, DrawTable]:
    """Both tables under the policies' names, in the order of the costs."""
    for table in (table for table in (costs, effects) if not table.chosen):
        _refuse_both_measures(table)
        _refuse_results(table)
    namings = list(product(_namings(costs, COSTS), _namings(effects, EFFECTS)))
    for key, (names, others) in product((fold, name_key), namings):
        wanted, given = ({key(name): name for name in each} for each in (names, others))
        if wanted.keys() == given.keys() and len(names) == len(wanted) == len(others):
            effects = effects.renamed([wanted[key] for key in given])
            return costs.renamed(names), effects._replace(numbers=effects.numbers[names])
    if are_increments and costs.numbers.shape[1] == effects.numbers.shape[1] == 1:
        return costs.renamed([INTERVENTION]), effects.renamed([INTERVENTION])
    wanted, given = ({fold(name): name for name in each} for each in namings[-1])
    missing = ", ".join(f'"{name}"' for key, name in wanted.items() if key not in given)
    extra = ", ".join(f'"{name}"' for key, name in given.items() if key not in wanted)
    faults = [missing and f"no column is headed {missing}", extra and f"no column there is headed {extra}"]
    dalys = ' More effect must be better, so negate DALYs, or give --effect-columns "-*".' * ("daly" in fold(extra))
    raise refuse(
        effects.place,
        f"the policies differ from those of {costs.place}: {', and '.join(filter(None, faults))}. Columns are "
        f"matched by name, so head each policy's column alike in both, and remove any that is no policy.{dalys}",
    )


def _namings(table: DrawTable, role: str) -> Iterator[Sequence[str]]:
    """The headings; then the policies alone, if every heading names the measure and a policy of its own."""
    yield list(table.numbers)
    splits = [x for heading in table.numbers if (x := words.policy_in(heading, role)) and not words.is_harm(x.pattern)]
    for names in ([x.policy for x in splits], [words.without_qualifiers(x).policy for x in splits]):
        if len(set(map(fold, names))) == table.numbers.shape[1]:
            yield names


def _refuse_both_measures(table: DrawTable) -> None:
    costs, effects = (
        {name_key(split.policy): name for name in table.numbers if (split := words.policy_in(name, role))}
        for role in (COSTS, EFFECTS)
    )
    shared = [policy for policy in costs if effects.get(policy, costs[policy]) != costs[policy]]
    # "Drug C" and "Drug E" are policies, so a lone letter counts only if two policies have it.
    if len(shared) > 1 or any((split := words.policy_in(costs[x], COSTS)) and split.plain for x in shared):
        raise refuse(
            table.place,
            f'this table has both costs and effects, such as "{costs[shared[0]]}" and "{effects[shared[0]]}". Give it '
            "alone, as in equicea psa FILE, or name its columns with --cost-columns and --effect-columns.",
        )


def _refuse_results(table: DrawTable) -> None:
    for heading in table.numbers:
        if words.is_result(heading, strictly=True):
            remedy = "Remove the column; if it is a policy, give it another name."
            raise refuse(table.place, f'"{heading}" seems to be worked out from the costs and effects. {remedy}')
