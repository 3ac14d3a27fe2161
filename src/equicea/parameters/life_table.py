"""The life table as formulas see it: its three functions, and the two parameters that scale it."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from equicea._core.arrays import Cells
from equicea.equations.life_table import AgeBands, death_probability, life_expectancy
from equicea.parameters.constant import Constant
from equicea.parameters.declaration import Parameter

MORTALITY_RATIO = Parameter("mortality_ratio", "multiplies the life table's death rates", 1, varies_freely=True)
QUALITY_RATIO = Parameter("quality_ratio", "multiplies the life table's quality of life", 1, varies_freely=True)
# The parameters that each function reads besides its own values. The parser adds them as the last operands.
RATIOS_READ = {
    "death_chance": (MORTALITY_RATIO.name,),
    "life_expectancy": (MORTALITY_RATIO.name,),
    "healthy_life_expectancy": (MORTALITY_RATIO.name, QUALITY_RATIO.name),
}


@dataclass(frozen=True)
class LifeTable:
    """Its numbers are part of each formula that uses it, so an edited file is compiled afresh."""

    file: str
    bands: AgeBands
    # Both are group × stratum × row, with length 1 along an axis where the table does not vary.
    rates: Constant  # deaths per person-year
    quality: Constant

    def apply(self, function: str, operands: Sequence[Cells], xp: ModuleType) -> Cells:
        """One of the three functions, cell by cell. The operands are the age, any second value, and the ratios."""
        typed_count = len(operands) - len(RATIOS_READ[function])
        age, *second = operands[:typed_count]
        mortality_ratio, *quality_ratio = operands[typed_count:]
        rates = xp.asarray(_for_cells(self.rates, age.ndim))
        if function == "death_chance":
            years = second[0] if second else xp.ones(())
            return death_probability(self.bands, rates, mortality_ratio, age, years)

        discount = second[0] if second else np.zeros(())
        if function == "life_expectancy":
            return life_expectancy(self.bands, rates, xp.ones(rates.shape), mortality_ratio, age, discount)
        quality = xp.asarray(_for_cells(self.quality, age.ndim))
        expectancy = life_expectancy(self.bands, rates, quality, mortality_ratio, age, discount)
        return xp.where(quality_ratio[0] >= 0, quality_ratio[0] * expectancy, xp.nan)


def _for_cells(column: Constant, axes: int) -> np.ndarray:
    """A column of the table as policy × group × stratum, then any further axes of a parameter, and then × row."""
    groups, strata, rows = column.array.shape
    return column.array.reshape(1, groups, strata, *[1] * (axes - 3), rows)
