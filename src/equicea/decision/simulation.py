"""What the decision code is given: outcome levels at base values and in every draw, and a way to ask for more."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from equicea._core.chunks import by_row
from equicea.decision.welfare import RANKED_ON, Increments, increments_of
from equicea.models.levels import Levels
from equicea.models.pipeline import CompiledModel, Pipeline
from equicea.parameters.sampling import Sampler
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings
from equicea.settings.decision import Decision

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")
Pair = tuple[int, int]  # the positions of a policy and of its comparator


class LeftOut(Exception):
    """A table cannot be made, for a reason that the user could remove. The text says how."""


@dataclass(frozen=True, eq=False)
class Simulation:
    settings: Settings
    base: Levels
    draws: Levels  # with a leading axis of draws
    inputs: pd.DataFrame  # a column for each input, a row for each draw
    table: PriorsTable | None = None  # None without a priors table
    pipeline: Pipeline | None = None  # the same
    response: CompiledModel | None = None  # the model to run again; None where the draws come from another tool
    sampler: Sampler | None = None  # None unless the inputs were drawn by it
    scenarios: Mapping[str, Callable[[], "Simulation"]] = field(default_factory=dict)  # on the same random numbers
    attached_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # made while drawing
    attached_groups: Mapping[str, "xr.Dataset"] = field(default_factory=dict)  # further ArviZ groups
    warnings: list[str] = field(default_factory=list)
    remembered: dict[Callable, Any] = field(default_factory=dict, repr=False)

    @property
    def count(self) -> int:
        return len(self.inputs)

    @property
    def pairs(self) -> list[Pair]:
        """(policy, comparator): each policy against the status quo, then the compared pair if it is another."""
        against_status_quo = [(policy, 0) for policy in range(1, len(self.settings.policies))]
        return list(dict.fromkeys([*against_status_quo, self.settings.compared]))

    @property
    def all_pairs(self) -> list[Pair]:
        """Each policy against each earlier one, unless `decision.pairs` asks for fewer."""
        if self.decision.pairs == "status quo":
            return self.pairs
        earlier = [
            (policy, comparator) for policy in range(len(self.settings.policies)) for comparator in range(policy)
        ]
        return list(dict.fromkeys([*earlier, self.settings.compared]))

    @property
    def decision(self) -> Decision:
        """For the tables that need one."""
        if self.settings.decision is None:
            raise LeftOut("Add [decision], with a threshold.")
        return self.settings.decision

    @functools.cached_property
    def increments(self) -> Increments:
        """In every draw."""
        levels = {name: self.draws[name] for name in RANKED_ON if name in self.draws}
        return by_row(increments_of, levels, min(self.count, max(1, 2**18 // self.base["health"].size)))

    def named(self, pair: Pair) -> dict[str, str]:
        """A pair as a table's columns."""
        return {"policy": self.settings.policies[pair[0]], "comparator": self.settings.policies[pair[1]]}

    def with_table(self, name: str, table: pd.DataFrame) -> "Simulation":
        """A copy with one more attached table. It shares the list of warnings."""
        return replace(self, attached_tables={**self.attached_tables, name: table})

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


# A table's maker returns None where the table does not apply, or raises `LeftOut`.
TableMaker = Callable[[Simulation], pd.DataFrame | None]


def once(compute: Callable[[Simulation], T]) -> Callable[[Simulation], T]:
    """Compute once for each simulation, however many tables ask."""

    @functools.wraps(compute)
    def remembering(simulation: Simulation) -> T:
        if compute not in simulation.remembered:
            simulation.remembered[compute] = compute(simulation)
        return simulation.remembered[compute]

    return remembering
