"""`[life_table]`: a file of death rates by age, from which formulas work out life expectancies."""

from typing import Self

from pydantic import Field, model_validator

from equicea.settings.keys import Keys, Label, Positive, Real

# One column's heading, or a heading for each group or stratum where those stand side by side.
Headings = Label | dict[str, Label]


class LifeTableSettings(Keys):
    """Where the life table is, and which of its columns and rows to read."""

    file: Label
    age: Label | None = None  # found from the data if it is not stated
    rate: Headings | None = None
    chance: Headings | None = None
    quality: Headings | None = None
    where: dict[str, str | Real] = Field(default_factory=dict)
    group: Label | None = None
    stratum: Label | None = None
    labels: dict[str, Label] = Field(default_factory=dict)  # what the file calls a group or stratum
    max_age: Positive | None = None

    @model_validator(mode="after")
    def _one_measure_of_mortality(self) -> Self:
        if bool(self.rate) == bool(self.chance):
            raise ValueError(
                'name one column of mortality: either rate = "mx" for deaths per person-year, or chance = "qx" for '
                "the probability of dying within each row's ages"
            )
        return self
