"""`[choose]`: constrained optimisation, either of parameters that a policy can set (levers) or of a benefit package."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from equicea.settings.keys import FormulaText, Keys, Label, Positive, Real, Whole

_PACKAGE_KEYS = ("most", "size", "substitutes", "requires", "include", "draws")


class Requirement(Keys):
    """`[[choose.requires]]`: `policy` serves at most `ratio` times the people served by what it `needs`."""

    policy: Label
    needs: Label
    ratio: Positive = 1


class Choose(Keys):
    """The outcome to maximise, the constraints on other outcomes, and either the levers or the package's rules."""

    maximise: Label = "net_health_benefit"
    at_most: dict[str, Real] = Field(default_factory=dict)
    at_least: dict[str, Real] = Field(default_factory=dict)
    levers: dict[str, tuple[Real, Real]] = Field(default_factory=dict)
    package: Literal["whole", "partial"] | None = None
    most: FormulaText | None = None  # each intervention's largest scale; 1 if absent
    size: FormulaText | None = None  # the people that it serves at scale 1; 1 if absent
    substitutes: tuple[Annotated[tuple[Label, ...], Field(min_length=2)], ...] = ()
    requires: tuple[Requirement, ...] = ()
    include: tuple[Label, ...] = ()  # in the package at their largest scale, whatever their net benefit
    draws: Annotated[Whole, Field(ge=1)] | None = None  # how many draws get a best package of their own

    @property
    def formulas(self) -> dict[str, str]:
        """The formulas given for `most` and `size`, by key."""
        by_key = {"choose.most": self.most, "choose.size": self.size}
        return {key: text for key, text in by_key.items() if text}

    @property
    def interventions(self) -> set[str]:
        """The interventions named under `include`, `requires` or `substitutes`."""
        names = set(self.include)
        for requirement in self.requires:
            names.update([requirement.policy, requirement.needs])
        for substitutes in self.substitutes:
            names.update(substitutes)
        return names

    @model_validator(mode="after")
    def _either_levers_or_package(self) -> Self:
        if bool(self.levers) == bool(self.package):
            raise ValueError('give either levers, as "name[policy]" = [low, high], or package = "whole" or "partial"')
        package_keys = " and ".join(key for key in _PACKAGE_KEYS if getattr(self, key))
        if self.levers and package_keys:
            raise ValueError(f"only a package takes {package_keys}, but this table has levers. Remove {package_keys}")
        for name, (low, high) in self.levers.items():
            if low >= high:
                raise ValueError(f'the lever "{name}" runs from {low:g} to {high:g}. Give [low, high], the lower first')
        return self
