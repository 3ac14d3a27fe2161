"""What the uniform, triangular and PERT families share: `low` and `high` are their bounds."""

import math
from abc import abstractmethod
from typing import ClassVar

from equicea.parameters.families.base import (
    INTERVAL,
    Family,
    NoFit,
    Numbers,
    Parameterisation,
    Warn,
    as_typed,
    require_within,
)
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row


def _in_rising_order(*numbers: float) -> Numbers:
    return tuple(sorted(numbers))


class BoundedFamily(Family):
    """A family whose standard form lies on 0 to 1. By default its parameters are the bounds and the mode."""

    parameters: ClassVar[tuple[str, ...]] = ("low", "mode", "high")
    parameter_rule = "Give low, then high."
    spreads = (INTERVAL,)
    ends_are_bounds = True
    parameterisations: ClassVar[tuple[Parameterisation, ...]] = (
        as_typed("low", "mode", "high"),
        # Authors put the mode second or third, and it can only be the middle number.
        Parameterisation(("1", "2", "3"), _in_rising_order),
    )

    @abstractmethod
    def shapes(self, peak: float) -> Numbers:
        """The SciPy shapes of the standard form whose mode is at `peak`, between 0 and 1."""

    def from_parameters(self, *parameters: float) -> Prior:
        low, high = parameters[0], parameters[-1]
        if low == high or parameters != _in_rising_order(*parameters):
            raise ValueError("the bounds are not in order")
        peak = (parameters[1] - low) / (high - low)
        return Prior(self, self.shapes(peak), loc=low, scale=high - low)

    def check_base_value(self, value: float, prior: Prior) -> None:
        require_within(value, prior.loc, prior.loc + prior.scale, self.name)

    def fit(self, row: Row, value: float, warn: Warn) -> Prior:
        if row.low is None or row.high is None:
            raise NoFit("low", f"{self.a_name} needs its bounds. Give low and high.")
        return self.from_parameters(row.low, value, row.high)

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        return _in_rising_order(*(number * ratio + shift for number in parameters))

    def readings_of_pair(
        self, first: float, second: float, value: float | None
    ) -> list[tuple[Parameterisation, Numbers]]:
        """Two numbers are the bounds, and the value is the mode."""
        return [] if value is None else [(as_typed(*self.parameters), (first, value, second))]

    def limits(self, prior: Prior) -> tuple[float, float]:
        """These bounds say what the analyst thinks likely, not what is possible, so they limit nothing."""
        return -math.inf, math.inf
