"""`[sensitivity]`: what the one-way (tornado) and two-way sensitivity analyses vary."""

from typing import Annotated

from pydantic import Field

from equicea.settings.keys import Keys, Real


class Sensitivity(Keys):
    swing: Annotated[Real, Field(gt=0, lt=1)] | None = None  # moves every fixed value by this share
    two_way: tuple[tuple[str, str], ...] = ()
