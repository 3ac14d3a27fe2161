"""Sensitivity analysis: which inputs move the results, and how far they must move to change the preferred policy."""

from equicea.decision.pairs import for_compared_pair, for_leading_pair
from equicea.decision.sensitivity import reversal, sobol, switching, tornado, two_way
from equicea.decision.sensitivity.two_way import check
from equicea.decision.simulation import TableMaker

__all__ = ["TABLES", "check"]

TABLES: dict[str, TableMaker] = {
    "tornado": for_compared_pair(tornado.tornado),
    "leading_tornado": for_leading_pair(tornado.tornado),
    "switching": switching.switching,
    "reversal": reversal.reversal,
    "two_way": two_way.two_way,
    "sobol": for_compared_pair(sobol.sobol),
    "leading_sobol": for_leading_pair(sobol.sobol),
}
