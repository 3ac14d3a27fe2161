"""What every table is made from: a model's results at base values and in every draw, and a way to run it again."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from equicea._core.chunks import by_row, rows_per_chunk
from equicea.decision.welfare import Increments, increments_of, levels_for_health, levels_for_ranking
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
    """One probabilistic sensitivity analysis (PSA), of the main analysis or of a scenario."""

    settings: Settings
    base: Levels  # each policy's totals, with every input at its base value
    draws: Levels  # the same, with a leading axis of draws
    inputs: pd.DataFrame  # a column for each input, a row for each draw
    table: PriorsTable | None = None  # None without a priors table
    pipeline: Pipeline | None = None  # the formulas and the model; None without a priors table
    response: CompiledModel | None = None  # the model to run again; None where the draws come from another tool
    sampler: Sampler | None = None  # None where evidence or another tool gave the inputs
    scenarios: Mapping[str, Callable[[], "Simulation"]] = field(default_factory=dict)  # on the same random numbers
    attached_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # made while drawing
    attached_groups: Mapping[str, "xr.Dataset"] = field(default_factory=dict)  # further ArviZ groups
    warnings: list[str] = field(default_factory=list)
    remembered: dict[Callable, Any] = field(default_factory=dict, repr=False)  # the results of `once`

    @property
    def count(self) -> int:
        """The number of draws."""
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
        policies = range(len(self.settings.policies))
        earlier = [(policy, comparator) for policy in policies for comparator in range(policy)]
        return list(dict.fromkeys([*earlier, self.settings.compared]))

    @property
    def decision(self) -> Decision:
        """The `[decision]` settings. A table that reads them is left out where the analysis has none."""
        if self.settings.decision is None:
            raise LeftOut("Add [decision], with a threshold.")
        return self.settings.decision

    @functools.cached_property
    def increments(self) -> Increments:
        """Each policy's health gain and cost against the status quo, in every draw."""
        chunk = rows_per_chunk(self.base["health"].size, rows=self.count)
        return by_row(increments_of, levels_for_ranking(self.draws), chunk)

    @property
    def health_alone(self) -> "Simulation":
        """As it would be without `[decision.health_equivalents]`, for tables that need only health and public cost."""
        return self._without_equivalents if self.settings.health_equivalents else self

    @functools.cached_property
    def _without_equivalents(self) -> "Simulation":
        base, draws = levels_for_health(self.base), levels_for_health(self.draws)
        return replace(self.with_decision(health_equivalents={}), base=base, draws=draws, response=None)

    def with_decision(self, **changes: object) -> "Simulation":
        """A copy with these keys of `[decision]` changed. It shares the list of warnings."""
        settings = self.settings.model_copy(update={"decision": self.decision.model_copy(update=changes)})
        return replace(self, settings=settings, remembered={})

    def named(self, pair: Pair) -> dict[str, str]:
        """The pair's names, as the `policy` and `comparator` columns of a table."""
        policy, comparator = pair
        return {"policy": self.settings.policies[policy], "comparator": self.settings.policies[comparator]}

    def with_table(self, name: str, table: pd.DataFrame) -> "Simulation":
        """A copy with one more attached table. It shares the list of warnings."""
        return replace(self, attached_tables={**self.attached_tables, name: table})

    def warn(self, message: str) -> None:
        """Adds a warning for the user, unless it has been given already."""
        if message not in self.warnings:
            self.warnings.append(message)


# A table's maker returns None where the table does not apply, or raises `LeftOut`.
TableMaker = Callable[[Simulation], pd.DataFrame | None]


def about_health(make: TableMaker) -> TableMaker:
    """The maker of a table that describes health, and so leaves out any health equivalents."""
    return lambda simulation: make(simulation.health_alone)


def once(compute: Callable[[Simulation], T]) -> Callable[[Simulation], T]:
    """A decorator that caches a function's result in the simulation, so that several tables can share it."""

    @functools.wraps(compute)
    def remembering(simulation: Simulation) -> T:
        if compute not in simulation.remembered:
            simulation.remembered[compute] = compute(simulation)
        return simulation.remembered[compute]

    return remembering
