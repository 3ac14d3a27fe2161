"""`[choose]`: the levers to set, or the package to fill, under limits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from equicea.settings.keys import FormulaText, Keys, Label, Positive, Real, Whole

_OF_A_PACKAGE = ("most", "size", "substitutes", "requires", "include", "draws")


class Requirement(Keys):
    """`[[choose.requires]]`: `policy` serves at most `ratio` times the people served by what it `needs`."""

    policy: Label
    needs: Label
    ratio: Positive = 1


class Choose(Keys):
    maximise: Label = "net_health_benefit"
    at_most: dict[str, Real] = Field(default_factory=dict)
    at_least: dict[str, Real] = Field(default_factory=dict)
    levers: dict[str, tuple[Real, Real]] = Field(default_factory=dict)
    package: Literal["whole", "partial"] | None = None
    most: FormulaText | None = None  # each intervention's largest scale; 1 if absent
    size: FormulaText | None = None  # the people that it serves at scale 1; 1 if absent
    substitutes: tuple[Annotated[tuple[Label, ...], Field(min_length=2)], ...] = ()
    requires: tuple[Requirement, ...] = ()
    include: tuple[Label, ...] = ()  # in the package at their largest scale, whatever they bring
    draws: Annotated[Whole, Field(ge=1)] | None = None  # how many draws get a best package of their own

    @property
    def formulas(self) -> dict[str, str]:
        return {key: text for key, text in (("choose.most", self.most), ("choose.size", self.size)) if text}

    @property
    def interventions(self) -> set[str]:
        """Those that a rule names."""
        required = (name for rule in self.requires for name in (rule.policy, rule.needs))
        return {*self.include, *required, *(name for names in self.substitutes for name in names)}

    @model_validator(mode="after")
    def _asks_one_question(self) -> Self:
        if bool(self.levers) == bool(self.package):
            raise ValueError('give either levers, as "name[policy]" = [low, high], or package = "whole" or "partial"')
        if self.levers and (stray := [key for key in _OF_A_PACKAGE if getattr(self, key)]):
            raise ValueError(f"only a package takes {' and '.join(stray)}, and levers do not. Remove that")
        for name, (low, high) in self.levers.items():
            if low >= high:
                raise ValueError(f'the lever "{name}" runs from {low:g} to {high:g}. Give [low, high], the lower first')
        return self
