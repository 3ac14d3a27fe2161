"""A fitted prior: one member of a distribution family, as SciPy would describe it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike
from scipy import special

if TYPE_CHECKING:
    from equicea.parameters.families.base import Family

Z_95 = float(special.ndtri(0.975))  # a normal's 95% interval is its mean ± Z_95 standard deviations


@dataclass(frozen=True)
class Prior:
    """The distribution of `loc + scale · X`, where X is the family's SciPy distribution with these shapes.

    X is called the standard form. For a gamma, say, `shapes` holds the shape, `loc` is 0 and `scale` is the scale.
    """

    definition: "Family"
    shapes: tuple[float, ...] = ()
    loc: float = 0.0
    scale: float = 1.0

    @property
    def family(self) -> str:
        """The family's name, as the priors table has it."""
        return self.definition.name

    def call(self, method: str, *arguments: ArrayLike) -> Any:
        """The result of a method of the SciPy distribution, such as `mean`, `std`, `cdf`, `ppf` or `support`."""
        function = getattr(self.definition.scipy, method)
        return function(*arguments, *self.shapes, loc=self.loc, scale=self.scale)

    @property
    def interval(self) -> tuple[float, float]:
        """The central 95% interval."""
        low, high = self.call("ppf", [0.025, 0.975])
        return float(low), float(high)
