"""`Model`: the record of a model's parameters, options, checks and function, which every model must supply."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from equicea._core.errors import Place, Problems
from equicea._core.interpretation import Interpretation
from equicea._core.labels import Shape
from equicea.equations.survey import Survey
from equicea.parameters.declaration import Parameter
from equicea.parameters.table import PriorsTable

# Each has length 1 along the axes where it does not vary. A parameter with no row and no default is absent.
Arrays = Mapping[str, Float[Array, "#policy #group #condition"]]
ByPolicyAndGroup = dict[str, Float[Array, "policy group"]]


@dataclass(frozen=True)
class Option:
    """A choice under `[options]`. The first is the default."""

    name: str
    choices: tuple[str, ...]
    meaning: str


@dataclass(frozen=True)
class Payments:
    """Payments of one kind. The arrays are like `Arrays`, and may have one more axis first, which is added up."""

    name: str
    count: Array  # in the group
    amount: Array  # of each; negative for a transfer


@dataclass(frozen=True)
class IncomeRules:
    """`[incomes]`, with any survey read."""

    distribution: str | Survey = "gamma"
    hardship_share: float = 0.4
    catastrophic_shares: tuple[float, ...] = ()
    ignored: bool = False  # by work that needs no measure of financial protection

    @property
    def needs(self) -> tuple[str, ...]:
        """The parameters without which there are no incomes."""
        if isinstance(self.distribution, Survey):
            return ()
        return ("income_mean",) if self.distribution == "means" else ("income_mean", "income_gini")

    def are_given(self, given: Container[str]) -> bool:
        return not self.ignored and all(name in given for name in self.needs)


@dataclass(frozen=True)
class Context:
    """What a model knows besides its parameters. Changing any of it compiles the model again."""

    shape: Shape
    grouping: str
    options: tuple[tuple[str, str], ...]
    incomes: IncomeRules = IncomeRules()
    stated: tuple[str, ...] = field(default=(), compare=False)  # the options that are not left to their default
    # For the breakdown: each level has a last axis, with a place for each condition and one for what they share.
    keeps_conditions: bool = False

    @property
    def has_income_slices(self) -> bool:
        """Whether the groups are slices of one distribution of income. Otherwise each has a distribution of its own."""
        return self.grouping == "income" and self.incomes.distribution != "means"

    def option(self, name: str) -> str:
        return dict(self.options)[name]

    def summed(self, level: ArrayLike) -> Float[Array, "policy group"]:
        """A level by policy, group and condition, added up over the conditions."""
        by_condition = jnp.broadcast_to(level, self.shape)
        if self.keeps_conditions:
            return jnp.pad(by_condition, ((0, 0), (0, 0), (0, 1)))
        return by_condition.sum(-1)

    def shared(self, level: Float[Array, "#policy #group"]) -> Float[Array, "policy group"]:
        """A level that belongs to no one condition, such as a tax, in the form that `summed` gives."""
        if self.keeps_conditions:
            whole = jnp.broadcast_to(level, self.shape[:2])
            return jnp.pad(whole[..., None], ((0, 0), (0, 0), (self.shape[2], 0)))
        return level


# Checks that span parameters. It gets the table's file as its place.
Review = Callable[[PriorsTable, Context, Place, Problems], None]


@dataclass(frozen=True)
class Model:
    """`levels` returns any of `LEVELS`. Only differences between policies are reported."""

    name: str
    parameters: tuple[Parameter, ...]
    levels: Callable[[Arrays, Context], ByPolicyAndGroup]
    options: tuple[Option, ...] = ()
    reviews: tuple[Review, ...] = ()
    files: tuple[Path, ...] = field(default=(), compare=False)  # what it was read from, for the checksums
    outside: "OutsideDraws | None" = field(default=None, compare=False)
    payments: Callable[[Arrays, Context], list[Payments]] | None = None  # those that `levels` counts as hardship
    incomes: IncomeRules = IncomeRules()


@dataclass(frozen=True)
class OutsideDraws:
    """Levels that another tool has simulated. They fix the number of draws, and the model cannot be run again."""

    levels: dict[str, np.ndarray]  # draw × policy × group
    inputs: pd.DataFrame  # a row for each draw; it may have no columns
    interpretations: Sequence[Interpretation] = ()  # how the files were read
