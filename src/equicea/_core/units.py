"""Tells units of health that are gained, such as QALYs, from those that are averted, such as DALYs."""

_BURDENS = ("daly", "yll", "yld", "disability-adjusted life year", "year of life lost", "death", "case", "infection")


def is_burden(health_unit: str) -> bool:
    """Whether better health means fewer of this unit, as with DALYs or deaths. Case and a plural "s" are ignored."""
    return health_unit.casefold().removesuffix("s") in _BURDENS
