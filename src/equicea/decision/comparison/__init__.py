"""The tables that compare policies: on cost and health, on inequality, and on what a budget buys."""

from equicea.decision.comparison import (
    budget,
    concentration,
    distribution,
    dominance,
    frontier,
    groupings,
    planes,
    worth,
)
from equicea.decision.pairs import comparisons, for_compared_pair, for_leading_pair
from equicea.decision.simulation import TableMaker, about_health

TABLES: dict[str, TableMaker] = {
    "frontier": about_health(frontier.frontier),
    "preferred": frontier.preferred,
    "preferred_by_aversion": frontier.preferred_by_aversion,
    "preferred_by_worth": worth.preferred_by_worth,
    "worth_map": worth.worth_map,
    "comparisons": comparisons,
    "pairwise": planes.pairwise,
    "quadrants": about_health(planes.quadrants),
    "plane": about_health(planes.plane),
    "ede_curve": for_compared_pair(planes.ede_curve),
    "leading_ede_curve": for_leading_pair(planes.ede_curve),
    "health": about_health(distribution.health),
    "inequality": about_health(distribution.inequality),
    "concentration": concentration.concentration,
    "grouping_health": groupings.grouping_health,
    "grouping_inequality": groupings.grouping_inequality,
    "dominance": dominance.dominance,
    "budget": budget.budget,
    "efficiency": budget.efficiency,
}
