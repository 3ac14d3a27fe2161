"""The types of value, and the base class, that all tables of the analysis file share."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _as_label(typed: object) -> object:
    """Accept a whole number as a label, as in groups = [1, 2, 3]."""
    is_whole_number = isinstance(typed, int) and not isinstance(typed, bool)
    return str(typed) if is_whole_number else typed


def _as_formula(typed: object) -> object:
    """Accept a number as a formula, as in amount = 20."""
    is_number = isinstance(typed, int | float) and not isinstance(typed, bool)
    return repr(typed) if is_number else typed


def _not_boolean(typed: object) -> object:
    """Refuse true and false, which pydantic would read as 1 and 0."""
    if isinstance(typed, bool):
        raise ValueError("give a number, not true or false")
    return typed


Label = Annotated[str, BeforeValidator(_as_label), Field(min_length=1)]
FormulaText = Annotated[str, BeforeValidator(_as_formula), Field(min_length=1)]
Real = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Positive = Annotated[Real, Field(gt=0)]
NonNegative = Annotated[Real, Field(ge=0)]


class Keys(BaseModel):
    """A table of the analysis file. Unknown keys are refused, so a misspelt key cannot leave a default in force."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
