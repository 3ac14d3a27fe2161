"""Checks on a cohort's rows taken together, and on whether they make sense at base values."""

from dataclasses import dataclass

import numpy as np

from equicea._core.errors import Place, Problems
from equicea.models.cohort.base_case import BaseCase
from equicea.models.cohort.chain import Reward
from equicea.models.cohort.parameters import FOR_INSURANCE
from equicea.models.cohort.review import curves, health, missing_rows, rewards, strata, transitions, transmission
from equicea.models.levels import NAMED
from equicea.models.model import Context
from equicea.parameters.formulas import names_in
from equicea.parameters.life_table_checks import OLDEST_AGE
from equicea.parameters.table import PriorsTable


@dataclass(frozen=True)
class Review:
    rewards: tuple[Reward, ...]
    cycle_years: float
    health_unit: str
    ranks_policies: bool
    analysis: Place

    def __call__(self, table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
        cohort = BaseCase(table, self.cycle_years)
        missing_rows.check_start(cohort, place, problems)
        self._check_rewards_are_given(cohort, place, problems)
        self._check_group_sizes(cohort, problems)
        strata.check_sizes(cohort, place, problems)
        transitions.refuse_occupancy_of_a_move(cohort, problems)
        for entry in cohort.rows(*FOR_INSURANCE):
            problems.warn(entry.row.place, f"{entry.parameter} has no effect, since a cohort has no insurance value.")
        is_partitioned = cohort.timeline.layout.is_partitioned
        if is_partitioned:
            curves.check_rows(cohort, place, problems)
            for reward in self.rewards:
                curves.refuse_unknown_moves(cohort, reward, problems)
        else:
            transitions.refuse_leaving_the_dead(cohort, problems)
            transitions.refuse_reading_of_staying(cohort, problems)
        if problems.errors:  # the remaining checks follow the cohort through its cycles
            return
        self._warn_of_rows_for_settings(cohort, problems)
        self._warn_of_cycles_per_year(cohort, problems)
        strata.warn_of_total_population(cohort, problems)
        if is_partitioned:
            curves.warn_of_crossing_curves(cohort, problems)
            curves.warn_of_flat_curves(cohort, problems)
            curves.warn_of_late_curves(cohort, problems)
        else:
            missing_rows.check_moves(cohort, problems)
            transitions.warn_of_rows_for_staying(cohort, problems)
            transitions.warn_of_counts_without_staying(cohort, problems)
            transitions.warn_of_unreached_states(cohort, place, problems)
            transmission.warn_of_doubtful_prevalence(cohort, problems)
            health.warn_of_undeclared_dead(cohort, problems)
        health.check_direction(cohort, self.health_unit, problems)
        for reward in self.rewards:
            rewards.warn_of_idle_rows(cohort, reward, problems)
            rewards.warn_of_one_off_amounts(cohort, reward, problems)
        if context.incomes.are_given(table.entries):
            rewards.warn_of_short_stays(cohort, problems)

    def _check_rewards_are_given(self, cohort: BaseCase, place: Place, problems: Problems) -> None:
        for reward in self.rewards:
            if cohort.rows(*reward.parameters) or reward.name == "private_cost":
                continue
            missing = f"no row gives state_{reward.name} or move_{reward.name}"
            if reward.level.startswith(NAMED):
                problems.add(self.analysis.under(reward.level), f"{missing}. Add one, or give this outcome a formula.")
            else:
                problems.warn(place, f"{missing}, so {reward.name} is 0 under every policy.")

    def _check_group_sizes(self, cohort: BaseCase, problems: Problems) -> None:
        """`group_share` only slices the income distribution, but is easily taken for the size of a group."""
        rows = cohort.rows("group_share")
        shares = cohort.arrays["group_share"]
        has_sizes = bool(cohort.rows("population", "cohort"))
        if not rows or has_sizes or np.allclose(shares, shares.flat[0], rtol=1e-3, atol=0):
            return
        message = (
            "group_share does not set the size of a group. With no row for population or cohort each group is one "
            "person, so the totals weigh all groups alike. Add a row for population with the formula "
            "1000 * group_share, for a cohort of 1,000."
        )
        formulas = (entry.formula for entries in cohort.table.entries.values() for entry in entries if entry.formula)
        weighed_by_user = any("group_share" in names_in(formula) for formula in formulas)
        if self.ranks_policies and not weighed_by_user:
            problems.add(rows[0].row.place, message)
        else:  # each group's own results are right
            problems.warn(rows[0].row.place, message)

    def _warn_of_rows_for_settings(self, cohort: BaseCase, problems: Problems) -> None:
        for name, stated in (("cycles", cohort.labels.cycles), ("cycle_years", self.cycle_years)):
            if name in cohort.arrays and not np.allclose(cohort.arrays[name], stated, rtol=0.01, atol=0):
                message = f"the model follows [cohort], where {name} is {stated:g}, and not this row. Make them agree."
                problems.warn(cohort.table.entries[name][0].row.place, message)

    def _warn_of_cycles_per_year(self, cohort: BaseCase, problems: Problems) -> None:
        """Long cycles that outlast any life suggest that `cycle_years` was read as the number of cycles in a year."""
        horizon = cohort.labels.cycles * self.cycle_years
        if self.cycle_years > 1 and horizon > OLDEST_AGE:
            problems.warn(
                self.analysis.under("cohort").under("cycle_years"),
                f"each cycle lasts {self.cycle_years:g} years, so the model runs for {horizon:g} years. For "
                f'{self.cycle_years:g} cycles a year, write cycle_years = "1/{self.cycle_years:g}".',
            )
