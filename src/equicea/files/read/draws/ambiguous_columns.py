"""Columns that could be read, though their headings or their neighbours say that they mean something else."""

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
from equicea.files.read.draws.measures import Choice, flags, positions
from equicea.files.read.draws.relations import MOST_COMPARED

_SCALE = re.compile(r"\b(thousand|[mb]illion|[mb]n|lakh|crore)s?\b|(?<![\d,])\d*(,?000)+s?\b|[$£€] ?[km]\b|\b\d+k\b")
_NO_AMOUNT = re.compile(r"\b(log|ln|s[de]|var|variance|offsets?|qalms?)\b")
_COMPARATOR = re.compile(r"(comparator|comp|reference|ref|versus|vs|compared (to|with))( (name|strategy|arm))?")
_WEIGHTS = re.compile(r"(?P<sure>(importance|posterior|sampling|likelihood|draw|imis|sir) )?(weights?|wt|w)")
_UTILITY = re.compile(r"util|(?<![a-z])[uq](?![a-z])|weight|decrement|loss")
_STATE = re.compile(
    r"(health )?state( \w+)?|healthy|well|sick(er)?|ill|diseased?|dead|death|stable|remission|relapsed?|recurrence"
    r"|(pre|post) ?prog(ression)?|prog(ressed|ression|ressive)?( free| disease)?|pfs?|a?symptomatic|infected|recovered"
    r"|mild|severe|stroke"
)


def explains(columns: Columns, levels: Choice, singles: Sequence[Choice]) -> bool:
    """Whether a single cost or effect is one of the policies' own, or the difference between two of them."""
    top = columns.data.iloc[:200].fillna(0)
    for single, (role, measure) in product(singles, levels.items()):
        own = top[[*single[role].policies]].to_numpy()[:, 0]
        others = [0, *top[[*measure.policies][:MOST_COMPARED]].to_numpy().T]
        if any(np.abs(a - b - own).mean() <= 0.05 * np.abs(own).mean() for a, b in permutations(others, 2)):
            return True
    return False


def refuse_competing_results(columns: Columns, choice: Choice, singles: Sequence[Choice]) -> None:
    """The costs and QALYs of health states are inputs, and the model's results then stand beside them."""
    if singles and not explains(columns, choice, singles):
        ours, theirs = (listed(measure.pattern for measure in each.values()) for each in (choice, singles[0]))
        raise refuse(
            columns.grid.place,
            f"{theirs} do not follow from {ours}, so either may be the results. Choose with "
            f"{flags(columns, choice)}, or with {flags(columns, singles[0])}.",
        )


def refuse_states(columns: Columns, choice: Choice) -> None:
    """A model's inputs have a cost and a utility for each health state, which pair up as policies' results do."""
    effects = choice[EFFECTS]
    weights = _UTILITY.search(name_key(effects.pattern)) and columns.data[[*effects.policies]].abs().median().max() <= 1
    states, patterns = listed(effects.policies.values()), listed(measure.pattern for measure in choice.values())
    if weights or any(_STATE.fullmatch(name_key(name)) for name in effects.policies.values()):
        raise NoDraws.because(
            columns.grid.place,
            f"{states} seem to be health states, and {patterns} a model's inputs. Give each policy's total cost and "
            f"effect in each draw, with these beside them. If they are policies, give {flags(columns, choice)}.",
        )


def refuse_other_units(columns: Columns, choice: Choice) -> None:
    """Costs in millions beside QALYs would meet the threshold a million times too easily."""
    names = {measure.pattern: name_key(measure.pattern) for measure in choice.values()}
    scales = {pattern: found[0] if (found := _SCALE.search(name)) else "" for pattern, name in names.items()}
    differ = len({scale.replace(",", "").rstrip("s") for scale in scales.values()}) > 1
    for pattern, name in names.items():
        if (differ and scales[pattern]) or _NO_AMOUNT.search(name):
            raise refuse(
                columns.grid.place,
                f'"{pattern}" seems to be in other units than a threshold usually is. Convert it; or if the threshold '
                f"suits these columns as they stand, give {flags(columns, choice)}.",
            )


def refuse_several_comparators(columns: Columns, policy: int | None) -> None:
    """Differences from the next best policy, as along a frontier, cannot be set beside each other."""
    for at, heading in enumerate(columns.headings):
        names_them = at != policy and _COMPARATOR.fullmatch(name_key(heading)) and at not in columns.numeric
        if names_them and len(named := [*filter(None, columns.data[at].unique())]) > 1:
            fault = f"the differences are from several comparators, {listed(named)}"
            raise refuse(columns.grid.place, f'{fault}. Take those from one, with --only "{heading}={named[0]}".')


def refuse_weights(columns: Columns) -> None:
    """A calibration may weight its draws. A bare "weight" is the patient's, unless the column adds up to 1."""
    for at in columns.numeric:
        named, values = _WEIGHTS.fullmatch(name_key(columns.headings[at])), columns.data[at]
        if named and values.nunique() > 1 and (named["sure"] or abs(values.sum() - 1) < 0.01):
            raise refuse(
                columns.grid.place,
                f'"{columns.headings[at]}" seems to weight the draws, and all count alike here. Resample the rows '
                "by these weights and remove the column; if it is an input, rename it.",
            )


def refuse_unpaired_policy(columns: Columns, choice: Choice, others: Collection[int]) -> None:
    """A column that looks like one more policy's, by heading and by size, must not pass for an input."""
    strays: dict[str, dict[str, int]] = {}
    for role, measure in choice.items():
        means = columns.data[list(measure.policies)].mean().abs()
        low, high = means[means > 0].min() / 2, 2 * means.max()
        strays[role] = {
            name_key(split.policy): at
            for at in others
            if (split := words.policy_in(columns.headings[at], role))
            and (split.plain or not measure.plain)
            and not (words.is_statistic(split.policy) or words.is_difference(columns.headings[at]))
            and name_key(words.without_qualifiers(split).policy) not in measure.keys
            and low <= abs(columns.data[at].mean()) <= high
        }
    taken = positions(choice)
    for role, found in strays.items():
        for key, at in found.items():
            near = min(taken) - 1 <= at <= max(taken) + 1 and (role != words.COSTS or min(taken) <= at < max(taken))
            if near or (len(strays) > 1 and all(key in each for each in strays.values())):
                exact = flags(columns, {role: x._replace(pattern="") for role, x in choice.items()})
                raise refuse(
                    columns.grid.place,
                    f'"{columns.headings[at]}" seems to hold the {role} of a policy beside '
                    f"{listed(choice[role].policies.values())}. If so, head its costs and effects like theirs; if "
                    f"not, give {exact}.",
                )
