"""The role of each column that stands beside the costs and effects.

An input gets a value of information, and a result must not. Each rule below either gives a column its role, with the
reason, or passes it on to the next. The rules that rest on the numbers come first. A column that no rule claims is an
input.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from equicea._core.interpretation import LEFT_OUT, Verdict
from equicea.files.read.cells import listed
from equicea.files.read.draws import headings as words
from equicea.files.read.draws import relations, row_names
from equicea.files.read.draws.headings import COSTS, EFFECTS, name_key
from equicea.files.read.draws.relations import DRAWS_COMPARED, FEWEST_DRAWS_TO_TELL, Column, Table
from equicea.files.read.numerals import readings
from equicea.files.read.row_numbers import ROW_NUMBER

INPUT, RESULT, INCREMENT = "input", "other result", "increment"
_OTHERWISE = "give the inputs as a table of their own, with --parameters"
_MOST_CATEGORIES = 4  # the quadrants of the cost-effectiveness plane


@dataclass
class Candidates:
    """What the rules can see. Columns are known by their position in the file."""

    headings: Sequence[str]
    numbers: pd.DataFrame  # the columns to judge, with a row for each draw
    results: Mapping[str, pd.DataFrame]  # the costs and the effects, with a column for each policy
    last_result: int  # the position of the last column of those
    are_increments: bool
    warnings: list[str] = field(default_factory=list)

    def top(self, at: int) -> Column:
        return self.numbers[at].to_numpy()[:DRAWS_COMPARED]

    def top_results(self, role: str) -> Table:
        return self.results[role].to_numpy()[:DRAWS_COMPARED]

    @property
    def can_tell(self) -> bool:
        """Whether there are enough draws, and both kinds of result, for arithmetic to prove anything."""
        return len(self.numbers) >= FEWEST_DRAWS_TO_TELL and len(self.results) > 1

    @cached_property
    def varying(self) -> list[int]:
        """The columns that have a number in every draw, and not always the same."""
        is_varying = self.numbers.notna().all() & (self.numbers.max() > self.numbers.min())
        return [at for at in self.numbers if is_varying[at]]

    @cached_property
    def increments(self) -> dict[int, str]:
        """The columns that equal the difference of two policies' costs or effects, each with which of those."""
        return {
            at: role
            for at in (self.varying if self.can_tell else ())
            for role in self.results
            if relations.pairs_that_differ_by(self.top(at), self.top_results(role))
        }

    @cached_property
    def arms(self) -> dict[int, str]:
        """Where the results are increments: the pairs of nearby columns whose difference they are."""
        if not (self.can_tell and self.are_increments and self.varying):
            return {}
        nearest = sorted(self.varying, key=lambda at: abs(at - self.last_result))[: relations.MOST_COMPARED]
        table = np.column_stack([self.top(at) for at in nearest])
        return {
            nearest[index]: role
            for role in self.results
            for increment in self.top_results(role).T
            for pair in relations.pairs_that_differ_by(increment, table)
            for index in pair
        }

    @cached_property
    def by_policy(self) -> dict[int, tuple[str, list[int]]]:
        """For a column such as `deaths_old`: its heading with * for the policy, and all the columns headed so."""
        policies = sorted(map(name_key, next(iter(self.results.values()))), key=len, reverse=True)
        naming = re.compile(rf"(?<![^\W\d])({'|'.join(map(re.escape, policies))})(?![^\W_])")
        families: dict[str, dict[str, int]] = defaultdict(dict)
        for at in self.numbers:
            heading = self.headings[at]
            for key in (name_key(heading), name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))):
                for match in naming.finditer(key):
                    families[f"{key[: match.start()]}*{key[match.end() :]}"][match[1]] = at
        smallest_first = sorted(families.items(), key=lambda family: len(family[1]))
        return {at: (stem, list(family.values())) for stem, family in smallest_first for at in family.values()}


def judge(candidates: Candidates) -> dict[int, Verdict]:
    """The first verdict that a rule gives on each column."""
    otherwise = Verdict(INPUT, "it varies from draw to draw, and does not follow from the results")
    verdicts = {}
    for at in candidates.numbers:
        given = (rule(candidates, at) for rule in _RULES)
        verdicts[at] = next(filter(None, given), otherwise)
    return verdicts


def _lacks_a_heading(candidates: Candidates, at: int) -> Verdict | None:
    """A side calculation may start in the header's row."""
    numbers = readings(candidates.headings[at]).values()
    if numbers and not any(number.is_integer() for number in numbers):
        return Verdict(LEFT_OUT, "it has a number in place of a heading")
    return None


def _has_gaps(candidates: Candidates, at: int) -> Verdict | None:
    """The verdict that a column is left out, if it lacks a number in some draws. Warns if it looks like an input."""
    missing, heading = int(candidates.numbers[at].isna().sum()), candidates.headings[at]
    if not missing:
        return None
    could_be_an_input = not (words.is_result(heading) or _names_a_total(heading) or at in candidates.by_policy)
    if could_be_an_input and missing < len(candidates.numbers) / 10:
        candidates.warnings.append(f'"{heading}" lacks a number in {missing:,} of the draws, so it is left out.')
    return Verdict(LEFT_OUT, f"it lacks a number in {missing:,} of the draws")


def _is_constant(candidates: Candidates, at: int) -> Verdict | None:
    return None if at in candidates.varying else Verdict(LEFT_OUT, "it is the same in every draw")


def _numbers_the_draws(candidates: Candidates, at: int) -> Verdict | None:
    return ROW_NUMBER if row_names.numbers_draws(candidates.headings[at], candidates.numbers[at].to_numpy()) else None


def _is_worked_out(candidates: Candidates, at: int) -> Verdict | None:
    """The verdict that a column is a result, if it is a net benefit or a ratio of the costs and effects."""
    if not candidates.can_tell:
        return None
    values, costs, effects = candidates.top(at), candidates.top_results(COSTS), candidates.top_results(EFFECTS)
    if relations.is_net_benefit(values, costs, effects):
        return Verdict(RESULT, "it is a net benefit of the costs and effects")
    if relations.is_cost_per_effect(values, costs, effects):
        return Verdict(RESULT, "it is the ratio of a cost to an effect")
    return None


def _is_an_increment(candidates: Candidates, at: int) -> Verdict | None:
    """The verdict that a column is a difference between policies' results, or None.

    In a simple model, a drug's price equals the incremental cost too. So there must be a second sign.
    """
    role, heading = candidates.increments.get(at), candidates.headings[at]
    if role is None:
        return None
    verdict = Verdict(INCREMENT, f"it is the difference between two policies' {role}")
    if words.is_difference(heading, alone=True) or words.is_gain(heading):
        return verdict
    after_the_results = {role for other, role in candidates.increments.items() if other > candidates.last_result}
    if at > candidates.last_result and len(after_the_results) > 1:
        message = f'"{heading}" is left out as the difference between two policies\' {role}. If it is an input, '
        candidates.warnings.append(f"{message}{_OTHERWISE}.")
        return verdict
    return None


def _is_an_arm(candidates: Candidates, at: int) -> Verdict | None:
    """The verdict that a column is one policy's side of an incremental result, or None.

    Two prices may differ by the incremental cost too. So there must be a second sign.
    """
    role = candidates.arms.get(at)
    if role is None:
        return None

    def is_headed_as_an_arm(heading: str) -> bool:
        is_repeated = candidates.headings.count(heading) > 1
        return is_repeated or words.names_a_comparator(heading) or words.names_measure(heading, role)

    explains_both = len(set(candidates.arms.values())) > 1
    if explains_both or any(is_headed_as_an_arm(candidates.headings[arm]) for arm in candidates.arms):
        return Verdict(RESULT, f"the incremental {role} are the difference between it and another column")
    return None


def _is_another_total(candidates: Candidates, at: int) -> Verdict | None:
    if _names_a_total(candidates.headings[at]):
        return Verdict(RESULT, "it is headed as a total cost, effect or net benefit, and is not the one chosen")
    return None


def _names_a_total(heading: str) -> bool:
    """As "QALYs", "Δe", "total cost" and "NMB" do. A bare "utility" or "effect" may as well be an input."""
    measures = [split for role in (COSTS, EFFECTS) if (split := words.as_measure(heading, role))]
    is_spelt_out = any(split.plain for split in measures) and not words.may_be_an_effect_size(heading)
    is_an_increment = bool(measures) and words.is_difference(heading, alone=True)
    return is_spelt_out or is_an_increment or words.is_result(heading, strictly=True)


def _is_named_as_a_result(candidates: Candidates, at: int) -> Verdict | None:
    """The verdict that a column is a result, if its heading says so; or None.

    Such a name may head an input too, as in "nb_visits" or "optimal dose". So the numbers must bear it out.
    """
    heading, values = candidates.headings[at], candidates.top(at)
    if not (words.is_result(heading) or words.is_difference(heading, alone=True) or words.is_statistic(heading)):
        return None
    if words.is_result(heading) and len(np.unique(values)) <= _MOST_CATEGORIES:
        return Verdict(RESULT, "it sorts the draws into a few kinds, and is named as a result")
    results = np.hstack([candidates.top_results(role) for role in candidates.results])
    if not candidates.can_tell or relations.follows_from(values, results):
        return Verdict(RESULT, "it follows from the costs and effects, and is named as a result")
    return None


def _is_a_result_by_policy(candidates: Candidates, at: int) -> Verdict | None:
    """The verdict that a column is one policy's result, or None.

    `adherence_old` and `adherence_new` are inputs. `deaths_old` and `deaths_new` are results of the model.

    Inputs are drawn apart from each other. Results share the model's inputs, so they move together, and they are often
    counts.
    """
    if at not in candidates.by_policy:
        return None
    stem, family = candidates.by_policy[at]
    measure = stem.replace("*", " ")
    if words.names_an_outcome(measure):
        return Verdict(RESULT, "it is headed as one policy's outcome")
    if len(family) < next(iter(candidates.results.values())).shape[1]:
        return None
    if "(*)" in stem:
        return Verdict(RESULT, "each policy has such a column, headed as TreeAge heads its trackers")
    table = np.column_stack([np.nan_to_num(candidates.top(member)) for member in family])
    if words.mentions_an_outcome(measure) and not (table % 1).any():
        return Verdict(RESULT, "it counts an outcome, for each policy")
    if not relations.move_together(table):
        return None
    if words.mentions_an_outcome(measure) and table.max() > 1:
        return Verdict(RESULT, "it names an outcome, and moves together with the other policies' columns")
    if at == family[0]:
        names = listed(candidates.headings[member] for member in family)
        message = f"{names} move together, as a model's results do, but are read as inputs. If they are results, "
        candidates.warnings.append(f"{message}remove them, or {_OTHERWISE}.")
    return None


_RULES: tuple[Callable[[Candidates, int], Verdict | None], ...] = (
    _lacks_a_heading,
    _has_gaps,
    _is_constant,
    _numbers_the_draws,
    _is_worked_out,
    _is_an_increment,
    _is_an_arm,
    _is_another_total,
    _is_named_as_a_result,
    _is_a_result_by_policy,
)
