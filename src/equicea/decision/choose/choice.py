"""The best choice at base values and on average, with what a reader must know about how it was found."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from equicea._core.errors import InputError, Place, Problems, nearest, refuse
from equicea.decision.choose.aim import EDE, Aim, Limit, Link, Optimiser, Optimum, aim_of, described, differing, exceeds
from equicea.decision.choose.checks import find_lever, outcomes_named
from equicea.decision.choose.goals import health_and_goals
from equicea.decision.choose.levers import LeverSearch
from equicea.decision.choose.package import Package, links_of
from equicea.decision.choose.sizes import largest_scales, people_served, substitutes_funded_together
from equicea.decision.outcomes import outcomes_of, stated_threshold
from equicea.decision.simulation import Simulation
from equicea.models.levels import outcomes_given
from equicea.models.plausibility import impossible_sums
from equicea.settings.choose import Choose

_AS_GOOD = 1e-7  # the share of the best's worth within which a search cannot tell another from it


@dataclass(frozen=True)
class Solved:
    optimiser: Optimiser
    best: Optimum
    outcomes: dict[str, np.ndarray]  # under the best choice, as draw × group

    def total(self, outcome: str) -> np.ndarray:
        return self.outcomes[outcome].sum(-1)


@dataclass(frozen=True)
class Chosen:
    aim: Aim
    base: Solved
    expected: Solved  # the same where nothing is uncertain
    remarks: list[str]
    _lifted: dict[Limit, Optimum] = field(default_factory=dict)

    def without(self, limit: Limit) -> Optimum:
        """The best at base values with this limit lifted."""
        if limit not in self._lifted:
            stated = self.base.best
            self._lifted[limit] = self.base.optimiser.best(self.aim.without(limit), stated.choice) or stated
        return self._lifted[limit]

    def is_binding(self, limit: Limit) -> bool:
        return exceeds(self.without(limit).objective, self.base.best.objective)


def chosen_in(simulation: Simulation) -> Chosen:
    return simulation.remembered[choose_best]


def choose_best(simulation: Simulation, place: Place) -> None:
    """Answers `[choose]` for the tables, or refuses it. `place` is the analysis file."""
    choose, here = simulation.settings.choose, place.under("choose")
    if choose is None:
        return
    _check_outcomes(simulation, choose, here)
    remarks: list[str] = []
    aim, at_base, over_draws = _packages(simulation, choose) if choose.package else _levers(simulation, choose, here)
    if aim.sign < 0:
        remarks.append(f"Less {aim.outcome} is better, so choose.maximise makes it as small as possible.")
    base = expected = _solve(at_base, aim, None, "At the inputs' values", here, remarks)
    if len(simulation.inputs.columns) or simulation.response is None:
        expected = _solve(over_draws, aim, base.best.choice, "On average over the draws", here, remarks)
    for solved in (base, expected):
        remarks += substitutes_funded_together(simulation.settings, choose, solved.best.choice)
    remarks += _impossible_outcomes(simulation, base)
    simulation.remembered[choose_best] = Chosen(aim, base, expected, list(dict.fromkeys(remarks)))
    for remark in remarks:
        simulation.warn(remark)


def _impossible_outcomes(simulation: Simulation, base: Solved) -> list[str]:
    """Remarks where the choice averts more than there is to avert. Adding up a package's effects can do that."""
    if not simulation.settings.is_package:
        return []
    added = {}
    for outcome, (level, sign) in outcomes_given(simulation.base).items():
        added[level] = sign * base.outcomes[outcome][0]
    return impossible_sums(simulation.base, added, simulation.settings.groups)


def _check_outcomes(simulation: Simulation, choose: Choose, place: Place) -> None:
    known = [*dict(outcomes_of(simulation.base, stated_threshold(simulation.settings))), EDE]
    problems = Problems()
    for key, outcome in outcomes_named(choose).items():
        if outcome not in known:
            problems.add(place.under(key), f'"{outcome}" is not an outcome of this analysis. {nearest(outcome, known)}')
    problems.stop_on_errors()


def _packages(simulation: Simulation, choose: Choose) -> tuple[Aim, Optimiser, Optimiser]:
    settings, table = simulation.settings, simulation.table
    assert table is not None
    most, size = largest_scales(table), people_served(table)
    aim = aim_of(settings, choose, tuple(links_of(settings, choose, most, size)))
    base = {name: np.asarray(level)[None] for name, level in simulation.base.items()}
    return aim, Package(settings, most, base), Package(settings, most, simulation.draws)


def _levers(simulation: Simulation, choose: Choose, place: Place) -> tuple[Aim, Optimiser, Optimiser]:
    settings, table, model, here = simulation.settings, simulation.table, simulation.response, place.under("levers")
    if table is None or model is None:
        raise refuse(here, "another tool's draws cannot be run again at other values. Remove the levers.")
    positions = {name: find_lever(name, settings, table, here) for name in choose.levers}
    model = model.allowing_changes(positions.values())
    linear = ["net_health_benefit"] * (choose.maximise == EDE)  # to tell limits that conflict from an undefined EDE
    asked = tuple(dict.fromkeys([*outcomes_named(choose).values(), *linear]))
    health, goals = health_and_goals(simulation)
    for_curves = (*health, *goals, *(["public_cost"] if "public_cost" in simulation.base else []))
    base_inputs = table.base[None, table.uncertain]
    at_base = LeverSearch(settings, model, positions, base_inputs, tuple(dict.fromkeys((*asked, *for_curves))), here)
    _check_status_quo(simulation, at_base, here)
    return aim_of(settings, choose), at_base, replace(at_base, inputs=simulation.inputs.to_numpy(), wanted=asked)


def _check_status_quo(simulation: Simulation, levers: LeverSearch, place: Place) -> None:
    """A lever that moved the status quo could win by making that worse."""
    policy = simulation.settings.policies[simulation.settings.compared[0]]
    stated = simulation.base
    kept: dict[str, Any] = {level: 0 for level, _ in outcomes_given(stated).values()}
    kept |= {name: ... for name in ("population", "baseline_health", "threshold_factor") if name in stated}
    for at, name in enumerate(levers.names):
        for end in (levers.low, levers.high):
            moved = levers.levels(np.where(np.arange(len(end)) == at, end, levers.stated))
            for level, own in kept.items():
                if not np.allclose(moved[level][0][own], stated[level][own], rtol=1e-12, atol=0):
                    message = f'"{name}" changes the status quo too ({level}).'
                    raise refuse(place, f'{message} Give "{policy}" a row of its own, and make that the lever.')


def _solve(
    optimiser: Optimiser, aim: Aim, warm_start: np.ndarray | None, when: str, place: Place, remarks: list[str]
) -> Solved:
    best = optimiser.best(aim, warm_start)
    if best is None:
        raise _infeasibility_error(optimiser, aim, when.lower(), place)
    if np.isinf(best.gap):
        remarks.append(
            f"{when}, the search did not settle, so another choice may be better. "
            "A step in a formula can cause this, and so can bounds that are far too wide."
        )
    elif best.gap:
        short = f"up to {best.gap:,.3g} in {aim.outcome}"
        remarks.append(f"{when}, the search stopped early: another choice may be better by {short}.")
    others, margin = optimiser.others(aim, best), _AS_GOOD * abs(best.objective)
    tied = [other for other in others if best.objective - other.objective <= margin]
    # Ends on one plateau are one optimum.
    lesser = [other for above, other in pairwise([best, *others]) if above.objective - other.objective > margin]

    def change(other: Optimum) -> str:
        return described(optimiser.names, other.choice, differing(optimiser, best.choice, other.choice))

    if tied:
        remarks.append(f"{when}, the best choice is tied: one with {change(tied[0])} does as well.")
    if lesser:
        remarks.append(
            f"{when}, the starts ended at {len(lesser) + 1} different optima, so a better one may have been missed. "
            f"The next best, with {change(lesser[0])}, is worse by {best.objective - lesser[0].objective:,.6g}."
        )
    return Solved(optimiser, best, optimiser.outcomes(best.choice))


def _infeasibility_error(optimiser: Optimiser, aim: Aim, when: str, place: Place) -> InputError:
    """Drops each rule in turn and keeps it out if the rest still conflict, so that every one named is to blame."""
    rules: list[Limit | Link] = [*aim.limits, *aim.links]
    if aim.outcome == EDE:
        aim = aim._replace(outcome="net_health_benefit")
        if optimiser.best(aim) is not None:
            message = f"{when}, every choice within the limits displaces more health than some group has, so {EDE}"
            return refuse(place, f"{message} is undefined. Check the units of the costs and the threshold.")
    for rule in reversed(rules):
        if optimiser.best(aim.without(rule)) is None:
            aim = aim.without(rule)
    named = [rule.name for rule in rules if rule in (*aim.limits, *aim.links)]
    if not named:
        return refuse(place, f"{when}, {aim.outcome} has no finite value or slope. Look for a division by 0.")
    found = f"these cannot be met together: {'; '.join(named)}." if named[1:] else f"{named[0]} cannot be met."
    for limit in aim.limits[-1:]:
        if nearest_reach := optimiser.best(aim.aimed_at(limit)):
            reach = float(f"{-limit.side * nearest_reach.objective:.10g}") + 0.0
            within = " under the others" if named[1:] else ""
            found += f" The nearest that {limit.outcome} can come{within} is {reach:,.15g}."
    return refuse(place, f"{when}, {found} Loosen or remove {'one' if named[1:] else 'it'}.")
