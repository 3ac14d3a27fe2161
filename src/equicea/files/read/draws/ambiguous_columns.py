"""Refuses columns that could be read as the results, but whose headings or neighbours suggest another meaning.

Each check names what it saw, and the flags with which the user can confirm the reading.
"""

import re
from collections.abc import Collection, Sequence
from itertools import permutations, product

import numpy as np

from equicea._core.errors import refuse
from equicea.files.read.cells import listed
from equicea.files.read.draws import headings as words
from equicea.files.read.draws.asked import NoDraws
from equicea.files.read.draws.columns import Columns
from equicea.files.read.draws.headings import EFFECTS, name_key
from equicea.files.read.draws.measures import Choice, Measure, flags, positions
from equicea.files.read.draws.relations import MOST_COMPARED

# "millions", "£000s", "$m", "10k".
_SCALE = re.compile(r"\b(thousand|[mb]illion|[mb]n|lakh|crore)s?\b|(?<![\d,])\d*(,?000)+s?\b|[$£€] ?[km]\b|\b\d+k\b")
# Not an amount of money or health in the usual units: a logarithm, a spread, quality-adjusted life months.
_NO_AMOUNT = re.compile(r"\b(log|ln|s[de]|var|variance|offsets?|qalms?)\b")
_COMPARATOR = re.compile(r"(comparator|comp|reference|ref|versus|vs|compared (to|with))( (name|strategy|arm))?")
_WEIGHTS = re.compile(r"(?P<sure>(importance|posterior|sampling|likelihood|draw|imis|sir) )?(weights?|wt|w)")
_UTILITY = re.compile(r"util|(?<![a-z])[uq](?![a-z])|weight|decrement|loss")
_STATE = re.compile(
    r"(health )?state( \w+)?|healthy|well|sick(er)?|ill|diseased?|dead|death|stable|remission|relapsed?|recurrence"
    r"|(pre|post) ?prog(ression)?|prog(ressed|ression|ressive)?( free| disease)?|pfs?|a?symptomatic|infected|recovered"
    r"|mild|severe|stroke"
)


def explains(columns: Columns, by_policy: Choice, singles: Sequence[Choice]) -> bool:
    """Whether the columns `by_policy` account for one of the single columns, such as a bare "Cost".

    They do if it equals one policy's column, or the difference between two, to within 5% on average.
    """
    top = columns.data.iloc[:200].fillna(0)
    for single, (role, measure) in product(singles, by_policy.items()):
        values = top[list(single[role].policies)].to_numpy()[:, 0]
        tolerance = 0.05 * np.abs(values).mean()
        policies = top[list(measure.policies)[:MOST_COMPARED]].to_numpy().T
        for one, other in permutations([0, *policies], 2):  # the difference from 0 is the column itself
            if np.abs(one - other - values).mean() <= tolerance:
                return True
    return False


def refuse_competing_results(columns: Columns, choice: Choice, singles: Sequence[Choice]) -> None:
    """Asks which are the results, if single columns such as "Cost" and "QALYs" do not follow from the chosen ones.

    The chosen columns may then be inputs: the costs and QALYs of health states.
    """
    if singles and not explains(columns, choice, singles):
        chosen = listed(measure.pattern for measure in choice.values())
        competing = listed(measure.pattern for measure in singles[0].values())
        raise refuse(
            columns.grid.place,
            f"{competing} do not follow from {chosen}, so either may be the results. Choose with "
            f"{flags(columns, choice)}, or with {flags(columns, singles[0])}.",
        )


def refuse_states(columns: Columns, choice: Choice) -> None:
    """Refuses the cost and utility of each health state (c_sick, u_sick), which pair up just as policies' results do.

    The evidence is a "policy" that is named like a state, or effects that are headed as utilities and are at most 1.
    """
    effects = choice[EFFECTS]
    is_headed_as_utility = _UTILITY.search(name_key(effects.pattern))
    are_utilities = is_headed_as_utility and columns.data[list(effects.policies)].abs().median().max() <= 1
    names_a_state = any(_STATE.fullmatch(name_key(name)) for name in effects.policies.values())
    if are_utilities or names_a_state:
        states = listed(effects.policies.values())
        patterns = listed(measure.pattern for measure in choice.values())
        raise NoDraws.because(
            columns.grid.place,
            f"{states} seem to be health states, and {patterns} a model's inputs. Give each policy's total cost and "
            f"effect in each draw, with these beside them. If they are policies, give {flags(columns, choice)}.",
        )


def refuse_other_units(columns: Columns, choice: Choice) -> None:
    """Refuses costs and effects on different scales, or headed as logarithms or spreads.

    Costs in millions beside QALYs would meet the threshold a million times too easily.
    """
    scales = {}
    for measure in choice.values():
        found = _SCALE.search(name_key(measure.pattern))
        scales[measure.pattern] = found[0].replace(",", "").rstrip("s") if found else ""
    scales_differ = len(set(scales.values())) > 1
    for pattern, scale in scales.items():
        if (scales_differ and scale) or _NO_AMOUNT.search(name_key(pattern)):
            raise refuse(
                columns.grid.place,
                f'"{pattern}" seems to be in other units than the willingness-to-pay threshold. Convert it; or if '
                f"the threshold suits these columns as they stand, give {flags(columns, choice)}.",
            )


def refuse_several_comparators(columns: Columns, policy: int | None) -> None:
    """Refuses increments whose "comparator" column names several, as along a frontier. They cannot be compared."""
    for at, heading in enumerate(columns.headings):
        if at == policy or not _COMPARATOR.fullmatch(name_key(heading)) or at in columns.numeric:
            continue
        comparators = [name for name in columns.data[at].unique() if name]
        if len(comparators) > 1:
            fault = f"the differences are from several comparators, {listed(comparators)}"
            remedy = f'Take those from one, with --only "{heading}={comparators[0]}".'
            raise refuse(columns.grid.place, f"{fault}. {remedy}")


def refuse_weights(columns: Columns) -> None:
    """Refuses draws that have weights, as from a calibration, because every draw would be counted equally.

    A bare "weight" is taken for the patient's, unless the column adds up to 1.
    """
    for at in columns.numeric:
        named, values = _WEIGHTS.fullmatch(name_key(columns.headings[at])), columns.data[at]
        if named and values.nunique() > 1 and (named["sure"] or abs(values.sum() - 1) < 0.01):
            raise refuse(
                columns.grid.place,
                f'"{columns.headings[at]}" seems to weight the draws, but equicea counts all draws equally. '
                "Resample the rows by these weights and remove the column; if it is an input, rename it.",
            )


def refuse_unpaired_policy(columns: Columns, choice: Choice, others: Collection[int]) -> None:
    """Refuses a column that looks like one more policy's cost or effect, so that it does not pass for an input.

    It must also stand among the chosen columns, or have a partner with the same policy's other measure.
    """
    lookalikes = {role: _lookalikes(columns, role, measure, others) for role, measure in choice.items()}
    first, last = min(positions(choice)), max(positions(choice))
    for role, found in lookalikes.items():
        for policy, at in found.items():
            # Prices often stand just beside the results, so a cost counts only if it is between them.
            is_near = first <= at < last if role == words.COSTS else first - 1 <= at <= last + 1
            has_partner = len(lookalikes) > 1 and all(policy in each for each in lookalikes.values())
            if is_near or has_partner:
                one_by_one = flags(columns, {each: measure._replace(pattern="") for each, measure in choice.items()})
                raise refuse(
                    columns.grid.place,
                    f'"{columns.headings[at]}" seems to hold the {role} of a policy beside '
                    f"{listed(choice[role].policies.values())}. If so, head its costs and effects like theirs; if "
                    f"not, give {one_by_one}.",
                )


def _lookalikes(columns: Columns, role: str, measure: Measure, others: Collection[int]) -> dict[str, int]:
    """The columns headed as this measure for an unknown policy, whose mean is within a factor of 2 of the others'."""
    means = columns.data[list(measure.policies)].mean().abs()
    low, high = means[means > 0].min() / 2, 2 * means.max()
    found = {}
    for at in others:
        heading = columns.headings[at]
        split = words.policy_in(heading, role)
        if split is None or (measure.plain and not split.plain):
            continue
        if words.is_statistic(split.policy) or words.is_difference(heading):
            continue
        is_known_policy = name_key(words.without_qualifiers(split).policy) in measure.keys
        if not is_known_policy and low <= abs(columns.data[at].mean()) <= high:
            found[name_key(split.policy)] = at
    return found
