"""`[payments.NAME]` and `[incomes]`: households' out-of-pocket payments, and the incomes that they are paid from."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from equicea.settings.keys import FormulaText, Keys, Label, Real

_Share = Annotated[Real, Field(gt=0, le=1)]


class Payment(Keys):
    """One kind of out-of-pocket payment: how many are made, and the amount of each."""

    count: FormulaText
    amount: FormulaText
    certain: bool = False


class Incomes(Keys):
    """The distribution of incomes, and the shares of income at which payments are a hardship or catastrophic."""

    distribution: Literal["gamma", "lognormal", "survey", "means"] = "gamma"
    file: Label | None = None
    income: Label | None = None
    weight: Label | None = None
    where: dict[str, str | Real] = Field(default_factory=dict)  # chooses the survey's rows
    hardship_share: _Share = 0.4
    catastrophic_shares: Annotated[tuple[Annotated[_Share, Field(ge=1e-4)], ...], Field(max_length=20)] = ()

    @model_validator(mode="after")
    def _complete_survey(self) -> Self:
        if self.distribution == "survey" and not (self.file and self.income):
            raise ValueError('a survey needs its file and column, as in file = "survey.csv" and income = "consumption"')
        if self.distribution != "survey" and (self.file or self.income or self.weight or self.where):
            fault = "file, income, weight and where describe a survey"
            raise ValueError(f'{fault}. Add distribution = "survey", or remove them')
        return self
