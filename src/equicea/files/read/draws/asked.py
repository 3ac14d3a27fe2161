"""The options with which a user says how to read simulation output, and the matching of their patterns.

A pattern is a heading in which * stands for the policy, as in --cost-columns "cost_*".
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from equicea._core.errors import InputError, Place, Problem, refuse
from equicea.files.read.draws.headings import COSTS, EFFECTS, trimmed

FLAGS = {COSTS: "--cost-columns", EFFECTS: "--effect-columns"}


class NoDraws(InputError):
    """The table holds nothing like draws, so another in the same file may be the one."""

    @classmethod
    def because(cls, place: Place, message: str) -> "NoDraws":
        return cls(Problem(place, message))


@dataclass(frozen=True)
class Asked:
    """What the user asked for, with --cost-columns, --effect-columns, --policy-column, --only and so on."""

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # patterns, for the roles that have any
    policy_column: str | None = None
    only: Mapping[str, object] = field(default_factory=dict)  # the value that rows must have under each heading
    increments: bool = False
    policies: Sequence[str] = ()  # patterns for the policies to compare; all if there are none

    def names_each_column(self, role: str) -> bool:
        """Whether the user listed this role's columns one by one, with no *."""
        return role in self.columns and "*" not in "".join(self.columns[role])

    def sign(self, role: str) -> int | None:
        """1 or -1 if the role's first pattern starts with + or -, as in "-DALYs *"; otherwise None."""
        patterns = self.columns.get(role)
        return {"+": 1, "-": -1}.get(patterns[0][:1]) if patterns else None

    def matches(self, role: str, headings: Mapping[int, str]) -> dict[int, str]:
        """The columns that the patterns match, in their order, each with what its stars stand for."""
        patterns = self.columns.get(role, ())
        if self.sign(role):
            patterns = [typed[1:] if typed[:1] in "+-" else typed for typed in patterns]
        return match_patterns(patterns, headings)


def ask(
    costs: str | Sequence[str],
    effects: str | Sequence[str],
    policy_column: str | None,
    only: Mapping[str, object],
    increments: bool,
    policies: str | Sequence[str] = (),
) -> Asked:
    """The options, from the arguments of `equicea.psa`. Empty patterns are ignored."""
    if not isinstance(only, Mapping):
        raise refuse(Place("only"), 'give a value for each heading, as in {"scenario": "base"}.')
    given = {COSTS: _as_list(costs), EFFECTS: _as_list(effects)}
    columns = {role: patterns for role, patterns in given.items() if any(patterns)}
    value_by_heading = {str(heading): value for heading, value in only.items()}
    return Asked(columns, policy_column, value_by_heading, increments, [*filter(None, _as_list(policies))])


def _as_list(patterns: str | Sequence[str]) -> list[str]:
    return [patterns] if isinstance(patterns, str) else [*map(str, patterns)]


def match_patterns(patterns: Sequence[str], names: Mapping[int, str]) -> dict[int, str]:
    """The positions that the patterns match, each with what its stars stand for. Empty if any pattern matches none."""
    found: dict[int, str] = {}
    for typed in patterns:
        # One text may list several patterns. A name may itself hold a separator, so the whole is tried first.
        for parts in ([typed], typed.split(";"), typed.split(",")):
            matched = [_matches(part, names) for part in parts]
            if all(matched):
                break
        else:
            return {}
        for each in matched:
            found |= each
    return found


def _matches(typed: str, headings: Mapping[int, str]) -> dict[int, str]:
    """The headings that one pattern matches, in any case, each with the text that its stars stand for."""
    parts = re.split(r"\*+", " ".join(typed.split()), maxsplit=3)
    pattern = re.compile("(.*?)".join(map(re.escape, parts)), re.IGNORECASE)
    found = {at: match for at, heading in headings.items() if (match := pattern.fullmatch(heading))}
    return {at: " ".join(filter(None, map(trimmed, match.groups()))) for at, match in found.items()}
