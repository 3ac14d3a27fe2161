"""`Record`: the settings, tables and draws of a run, as plain data that can be saved and reported without the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from equicea._core.errors import readable
from equicea._core.version import __version__
from equicea.settings.analysis import Settings

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Provenance:
    """With the settings, what it takes to make the run again."""

    version: str = __version__
    scenario: str | None = None
    changes: dict[str, Any] = field(default_factory=dict)  # what `--set` gave
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by file name
    rows: list[dict[str, Any]] = field(default_factory=list)  # the priors tables as they were read
    notes: list[str] = field(default_factory=list)  # a line or two on how each file was read

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):  # any of them may name a file
            object.__setattr__(self, name, _all_readable(getattr(self, name)))


def _all_readable(value: Any) -> Any:
    if isinstance(value, dict):
        return {_all_readable(key): _all_readable(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_all_readable(each) for each in value]
    return readable(value) if isinstance(value, str) else value


@dataclass(eq=False)
class Record:
    settings: Settings  # with the draws and seed of this run
    provenance: Provenance
    tables: Mapping[str, pd.DataFrame]
    warnings: list[str]  # complete once every table is made
    make_groups: Callable[[], dict[str, "xr.Dataset"]]

    @cached_property
    def groups(self) -> dict[str, "xr.Dataset"]:
        """The ArviZ groups; `posterior` has the draws."""
        return self.make_groups()

    @cached_property
    def reported_pair(self) -> tuple[str, str]:
        """The policy and comparator that a reader should hear of: the leading pair, unless `compare` is stated.

        Results that name no leading pair have tables for the compared pair alone.
        """
        decision = self.settings.decision
        comparisons = self.tables.get("comparisons")
        if decision is not None and decision.compare is None and comparisons is not None:
            leading = comparisons[comparisons["pair"] == "leading"]
            if len(leading):
                return leading["policy"].item(), leading["comparator"].item()
        return self._compared_pair

    def reported_table(self, name: str) -> pd.DataFrame | None:
        """The `tornado`, `sobol` or `ede_curve` of the reported pair."""
        return self.tables.get(name if self.reported_pair == self._compared_pair else f"leading_{name}")

    @property
    def _compared_pair(self) -> tuple[str, str]:
        policy, comparator = self.settings.compared
        return self.settings.policies[policy], self.settings.policies[comparator]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickling makes every table, since the model stays behind."""
        tables, groups = dict(self.tables), {name: group.compute() for name, group in self.groups.items()}
        return Record, (self.settings, self.provenance, tables, list(self.warnings), partial(dict, groups))
