"""The top level of the analysis file: its own keys, its tables, and the checks that span several of them."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from equicea._core import limits
from equicea._core.errors import nearest
from equicea._core.labels import ALL, EACH, POLICY, Labels, fold
from equicea.settings.choose import Choose
from equicea.settings.cohort import PARTITIONED_SURVIVAL, Cohort
from equicea.settings.decision import EQUIVALENT_BENEFIT, WORTH_OF, Decision
from equicea.settings.evidence import Evidence
from equicea.settings.groupings import check_groupings
from equicea.settings.information import Information
from equicea.settings.joint import Joint
from equicea.settings.keys import Keys, Label, Positive, Real, Whole
from equicea.settings.life_table import LifeTableSettings
from equicea.settings.outcomes import NamedOutcome
from equicea.settings.outside import OutsideFiles
from equicea.settings.protection import Incomes, Payment
from equicea.settings.reading import Reading
from equicea.settings.sensitivity import Sensitivity

FORMAT = 1
_BETTER_IF_LOWER = ("public_cost", "opportunity_cost", "tax_paid")  # among the built-in outcomes


class Correlation(Keys):
    """`[[correlation]]`: the rank correlation between two inputs."""

    between: tuple[str, str]
    rank: Annotated[Real, Field(ge=-1, le=1)]


class Settings(Keys):
    """The whole analysis file."""

    format: Whole = FORMAT
    title: str = "Untitled analysis"
    description: str = ""
    illustration: bool = False  # the results rest on assumed or calibrated inputs, and the report says so first
    model: str
    priors: str | Annotated[tuple[Label, ...], Field(min_length=1)]  # empty for another tool's draws alone
    groups: Annotated[tuple[Label, ...], Field(min_length=1, max_length=limits.LABELS)] = (ALL,)
    policies: tuple[Label, ...] = ()  # a package may take them from its table
    conditions: Annotated[tuple[Label, ...], Field(max_length=limits.LABELS)] = ()
    strata: Annotated[tuple[Label, ...], Field(max_length=limits.LABELS)] = ()  # another name for the same axis
    grouping: Literal["income", "other"] = "income"
    currency: str = ""
    health_unit: str = "healthy year"
    draws: Annotated[Whole, Field(ge=1, le=limits.DRAWS)] = 10_000
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    interval: Annotated[Real, Field(gt=0, lt=1)] = 0.95
    budget: Positive = 1_000_000
    options: dict[str, str] = Field(default_factory=dict)
    decision: Decision | None = None
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    correlation: tuple[Correlation, ...] = ()
    joint: tuple[Joint, ...] = ()
    evidence: tuple[Evidence, ...] = ()
    sensitivity: Sensitivity = Field(default_factory=Sensitivity)
    information: Information = Field(default_factory=Information)
    files: OutsideFiles | None = None
    reading: Reading = Field(default_factory=Reading)
    outcomes: dict[str, NamedOutcome] = Field(default_factory=dict)
    cohort: Cohort | None = None
    life_table: LifeTableSettings | None = None
    payments: dict[str, Payment] = Field(default_factory=dict)
    incomes: Incomes = Field(default_factory=Incomes)
    groupings: dict[str, dict[str, tuple[Label, ...]]] = Field(default_factory=dict)
    choose: Choose | None = None

    @property
    def labels(self) -> Labels:
        """The policies, groups, conditions and states that rows and formulas can name."""
        labels = Labels(self.policies, self.groups, self.strata or self.conditions, has_strata=bool(self.strata))
        cohort = self.cohort
        if cohort is None:
            return labels
        return replace(labels, states=cohort.states, dead=cohort.dead_positions, cycles=cohort.cycles)

    @property
    def has_groups(self) -> bool:
        return self.groups != (ALL,)

    @property
    def weighs_inequality(self) -> bool:
        """Whether the analysis states an aversion, even of 0, and so has a distribution of health to judge."""
        return self.has_groups and self.decision is not None and self.decision.aversion is not None

    @property
    def health_equivalents(self) -> dict[str, str]:
        """The outcomes that count in the ranking beside health, each with the formula for its worth."""
        return self.decision.health_equivalents if self.decision else {}

    @property
    def ranked_outcome(self) -> str:
        """The outcome that policies are ranked on, before it is weighted for equity."""
        return EQUIVALENT_BENEFIT if self.health_equivalents else "net_health_benefit"

    @property
    def is_partitioned(self) -> bool:
        """Whether the cohort follows survival curves, and not transition probabilities."""
        return self.model == PARTITIONED_SURVIVAL

    @property
    def is_package(self) -> bool:
        """Whether the policies are interventions that can be combined, and not alternatives to one another."""
        return self.choose is not None and self.choose.package is not None

    @property
    def formulas(self) -> dict[str, str]:
        """The formulas written in the analysis file, by key. Each becomes a parameter with its key as its name."""
        found = {f"outcomes.{name}": outcome.formula for name, outcome in self.outcomes.items()}
        for name, payment in self.payments.items():
            found |= {f"payments.{name}.count": payment.count, f"payments.{name}.amount": payment.amount}
        if self.decision:
            found["decision.threshold_factor"] = self.decision.threshold_factor
        found |= {WORTH_OF + outcome: worth for outcome, worth in self.health_equivalents.items()}
        if self.choose:
            found |= self.choose.formulas
        return {key: text for key, text in found.items() if text}

    @property
    def compared(self) -> tuple[int, int]:
        """The positions of the policy and the comparator in `decision.compare`; by default, the last and the first."""
        if self.decision is None or self.decision.compare is None:
            return len(self.policies) - 1, 0
        policy, comparator = self.decision.compare
        folded = [fold(name) for name in self.policies]
        return folded.index(fold(policy)), folded.index(fold(comparator))

    def better(self, outcome: str) -> int:
        """1 if more of an outcome is better and −1 if less is; 0 if the user has not said."""
        if outcome in self.outcomes:
            return {"more": 1, "less": -1, None: 0}[self.outcomes[outcome].better]
        return -1 if outcome in _BETTER_IF_LOWER else 1

    @field_validator("format")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(
                f"this equicea reads format {FORMAT}, not {version}. Upgrade equicea, or correct the number"
            )
        return version

    @field_validator("choose")
    @classmethod
    def _default_aim(cls, choose: Choose | None, info: ValidationInfo) -> Choose | None:
        """With health equivalents, `[choose]` maximises the equivalent benefit unless it names another outcome."""
        decision = info.data.get("decision")
        if choose and decision and decision.health_equivalents and "maximise" not in choose.model_fields_set:
            return choose.model_copy(update={"maximise": EQUIVALENT_BENEFIT})
        return choose

    @model_validator(mode="after")
    def _enough_policies(self) -> Self:
        most = limits.INTERVENTIONS if self.is_package else limits.LABELS
        if len(self.policies) > most:
            raise ValueError(f"policies lists {len(self.policies):,}, which is over the limit of {most:,}. List fewer")
        are_taken_from_table = self.is_package and not self.policies
        if len(self.policies) < 2 and not are_taken_from_table:
            raise ValueError('policies needs at least 2, the status quo first, as in policies = ["today", "new"]')
        return self

    @model_validator(mode="after")
    def _usable_labels(self) -> Self:
        """Refuse labels that are reserved, repeated or too many."""
        if self.strata and self.conditions:
            raise ValueError(
                "strata and conditions are two names for one list. Keep one, with a label for each combination, "
                'such as "malaria, under 5"'
            )
        kind, kinds = ("stratum", "strata") if self.strata else ("condition", "conditions")
        groups = self.groups if self.has_groups else ()
        seen: set[str] = set()
        for label in (*self.policies, *groups, *self.conditions, *self.strata):
            # Without a priors table no word is special, and "All" is a usual name for a screening policy.
            if self.priors and fold(label) in (ALL, EACH, ""):
                raise ValueError(f'"{label}" cannot be a policy, group or {kind}: the word is reserved. Rename it')
            if fold(label) in seen:
                raise ValueError(f'"{label}" appears twice among the policies, groups and {kinds}. Rename one')
            seen.add(fold(label))
        if math.prod(self.labels.shape[:3]) > limits.CELLS:
            raise ValueError(f"policies × groups × {kinds} is over the limit of {limits.CELLS:,}. Use fewer")
        return self

    @model_validator(mode="after")
    def _valid_groupings(self) -> Self:
        check_groupings(self.groupings, self.groups)
        return self

    @model_validator(mode="after")
    def _known_comparison(self) -> Self:
        """Refuse a `decision.compare` that does not name two different policies."""
        if self.decision is None or self.decision.compare is None:
            return self
        if self.policies:  # a package may not have taken them from its table yet
            for label in self.decision.compare:
                found = self.labels.find(label)
                if found is None or found[0] != POLICY:
                    raise ValueError(f'decision.compare: "{label}" is not a policy. {nearest(label, self.policies)}')
        policy, comparator = self.decision.compare
        if fold(policy) == fold(comparator):
            raise ValueError("decision.compare names one policy twice. Give a policy and its comparator")
        return self
