"""A row of the priors table, as typed."""

from dataclasses import dataclass

from equicea._core.errors import Place
from equicea.parameters.prior import Prior


@dataclass(frozen=True)
class Row:
    """Text is trimmed and empty where the cell was; labels are not yet matched to the analysis."""

    place: Place
    parameter: str
    policy: str = ""
    group: str = ""
    condition: str = ""
    value: float | None = None
    formula: str = ""
    distribution: str = ""  # a name in `families.FAMILIES`, or empty for a fixed value
    low: float | None = None
    high: float | None = None
    se: float | None = None
    n: float | None = None
    source: str = ""
    label: str = ""
    unit: str = ""
    note: str = ""
    state: str = ""  # this and the next only in a cohort
    to: str = ""
    # The prior's own parameters, as its family's `from_parameters` takes them; for a dirichlet, this row's count.
    arguments: tuple[float, ...] | None = None
    # A cell could not be read and the reader has said so: the row only holds its name's place.
    broken: bool = False
    # A prior from `[[joint]]` or from NumPyro, in place of the row's own distribution and spread: see `supplied.py`.
    prior: Prior | None = None

    @property
    def states_a_prior(self) -> bool:
        return bool(self.distribution or self.prior)
