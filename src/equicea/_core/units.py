"""Units of health."""

_BURDENS = ("daly", "yll", "yld", "disability-adjusted life year", "year of life lost", "death", "case", "infection")


def is_burden(health_unit: str) -> bool:
    """Of such a unit, better health means fewer."""
    return health_unit.casefold().removesuffix("s") in _BURDENS
