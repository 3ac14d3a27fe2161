"""Solves `[choose]` twice: at base values, and for the mean over the draws.

It also gathers what a reader must know about the solution, such as ties and local optima, and explains why there is
none where the constraints conflict.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from equicea._core.errors import InputError, Place, Problems, nearest, refuse
from equicea.decision.choose.aim import (
    EDE,
    Aim,
    Choice,
    Limit,
    Link,
    Optimiser,
    Optimum,
    Outcomes,
    aim_of,
    described,
    differing,
    exceeds,
)
from equicea.decision.choose.checks import find_lever, outcomes_named
from equicea.decision.choose.goals import health_and_goals
from equicea.decision.choose.levers import LeverSearch
from equicea.decision.choose.package import Package, links_of
from equicea.decision.choose.sizes import largest_scales, people_served, substitutes_funded_together
from equicea.decision.outcomes import outcomes_of, stated_threshold
from equicea.decision.simulation import Simulation
from equicea.models.levels import Levels, outcomes_given
from equicea.models.plausibility import impossible_sums
from equicea.settings.choose import Choose
from equicea.settings.decision import WORTH_OF

_TIE = 1e-7  # two optima tie if their objectives differ by less than this share


@dataclass(frozen=True)
class Solved:
    """The optimum for one set of draws, with the optimiser that found it."""

    optimiser: Optimiser
    best: Optimum
    outcomes: Outcomes  # under the best choice

    def total(self, outcome: str) -> Float[np.ndarray, " draw"]:
        """An outcome under the best choice, summed over the groups."""
        return self.outcomes[outcome].sum(-1)


@dataclass(frozen=True)
class Chosen:
    """The answer to `[choose]`, from which all of its tables are made."""

    aim: Aim
    base: Solved  # at base values
    expected: Solved  # for the mean over the draws; the same object as `base` where nothing is uncertain
    remarks: list[str]  # warnings for the reader
    _without_limit: dict[Limit, Optimum] = field(default_factory=dict)  # a cache

    def without(self, limit: Limit) -> Optimum:
        """The optimum at base values if this limit is removed."""
        if limit not in self._without_limit:
            with_limit = self.base.best
            relaxed = self.base.optimiser.best(self.aim.without(limit), with_limit.choice)
            self._without_limit[limit] = relaxed or with_limit
        return self._without_limit[limit]

    def is_binding(self, limit: Limit) -> bool:
        """Whether removing this limit would improve the objective, at base values."""
        return exceeds(self.without(limit).objective, self.base.best.objective)


def chosen_in(simulation: Simulation) -> Chosen:
    """The answer that `choose_best` has stored in the simulation."""
    return simulation.remembered[choose_best]


def choose_best(simulation: Simulation, place: Place) -> None:
    """Solves `[choose]` and stores the answer in the simulation, for `chosen_in`. `place` is the analysis file.

    Raises an `InputError` if the constraints cannot be met.
    """
    choose = simulation.settings.choose
    if choose is None:
        return
    place = place.under("choose")
    _check_outcomes(simulation, choose, place)
    if choose.package:
        aim, at_base, over_draws = _package_problem(simulation, choose)
    else:
        aim, at_base, over_draws = _lever_problem(simulation, choose, place)

    remarks = []
    if aim.sign < 0:
        remarks.append(f"Less {aim.outcome} is better, so choose.maximise makes it as small as possible.")
    base = _solve(at_base, aim, None, "At the inputs' values", place, remarks)
    has_draws_from_files = simulation.response is None
    if len(simulation.inputs.columns) > 0 or has_draws_from_files:
        expected = _solve(over_draws, aim, base.best.choice, "On average over the draws", place, remarks)
    else:
        expected = base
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
    """Refuses an objective or a limit on an outcome that the model does not give."""
    outcomes = outcomes_of(simulation.base, stated_threshold(simulation.settings))
    known = [name for name, _ in outcomes] + [EDE]
    problems = Problems()
    for key, outcome in outcomes_named(choose).items():
        if outcome not in known:
            problems.add(place.under(key), f'"{outcome}" is not an outcome of this analysis. {nearest(outcome, known)}')
    problems.stop_on_errors()


def _package_problem(simulation: Simulation, choose: Choose) -> tuple[Aim, Optimiser, Optimiser]:
    """The aim for a package, with its optimisers at base values and over the draws."""
    settings, table = simulation.settings, simulation.table
    assert table is not None
    largest = largest_scales(table)
    links = tuple(links_of(settings, choose, largest, people_served(table)))
    aim = aim_of(settings, choose, links)
    base_as_one_draw = {name: np.asarray(level)[None] for name, level in simulation.base.items()}
    return aim, Package(settings, largest, base_as_one_draw), Package(settings, largest, simulation.draws)


def _lever_problem(simulation: Simulation, choose: Choose, place: Place) -> tuple[Aim, Optimiser, Optimiser]:
    """The aim for levers, with its optimisers at base values and over the draws."""
    settings, table, model = simulation.settings, simulation.table, simulation.response
    place = place.under("levers")
    if table is None or model is None:
        raise refuse(place, "another tool's draws cannot be run again at other values. Remove the levers.")
    positions = {name: find_lever(name, settings, table, place) for name in choose.levers}
    model = model.allowing_changes(positions.values())

    # Each optimiser differentiates only the outcomes that it will be asked about.
    in_aim = list(outcomes_named(choose).values())
    if choose.maximise == EDE:
        in_aim.append("net_health_benefit")  # `_infeasibility_error` needs an objective that is always defined
    health, goals = health_and_goals(simulation)
    in_curves = [*health, *goals]
    if "public_cost" in simulation.base:
        in_curves.append("public_cost")
    outcomes_over_draws = tuple(dict.fromkeys(in_aim))
    outcomes_at_base = tuple(dict.fromkeys(in_aim + in_curves))

    base_as_one_draw = table.base[None, table.uncertain]
    at_base = LeverSearch(settings, model, positions, base_as_one_draw, outcomes_at_base, place)
    _check_status_quo(simulation, at_base, place)
    over_draws = replace(at_base, inputs=simulation.inputs.to_numpy(), outcome_names=outcomes_over_draws)
    return aim_of(settings, choose), at_base, over_draws


def _check_status_quo(simulation: Simulation, levers: LeverSearch, place: Place) -> None:
    """Refuses a lever that changes the status quo, since the search could then gain by making that worse.

    Each lever is tried at both of its bounds, with the others at their stated values.
    """
    policy = simulation.settings.policies[simulation.settings.compared[0]]
    stated = _status_quo_levels(simulation.base)
    for position, name in enumerate(levers.names):
        for bounds in (levers.low, levers.high):
            choice = levers.stated.copy()
            choice[position] = bounds[position]
            only_draw = {level: draws[0] for level, draws in levers.levels(choice).items()}
            moved = _status_quo_levels(only_draw)
            for level in stated:
                if not np.allclose(moved[level], stated[level], rtol=1e-12, atol=0):
                    message = f'"{name}" changes the status quo too ({level}).'
                    raise refuse(place, f'{message} Give "{policy}" a row of its own, and make that the lever.')


def _status_quo_levels(levels: Levels) -> Levels:
    """The status quo's part of each level behind an outcome, and the levels that all policies share."""
    status_quo = {level: levels[level][0] for level, _ in outcomes_given(levels).values()}
    shared = {name: levels[name] for name in ("population", "baseline_health", "threshold_factor") if name in levels}
    worths = {name: level for name, level in levels.items() if name.startswith(WORTH_OF)}
    return status_quo | shared | worths


def _solve(
    optimiser: Optimiser, aim: Aim, warm_start: Choice | None, when: str, place: Place, remarks: list[str]
) -> Solved:
    """The optimum, or an `InputError` if there is none. Any doubts about it are added to `remarks`.

    `when` opens each message, and says which draws the optimiser uses.
    """
    best = optimiser.best(aim, warm_start)
    if best is None:
        raise _infeasibility_error(optimiser, aim, when.lower(), place)
    if np.isinf(best.gap):
        remarks.append(
            f"{when}, the search did not settle, so another choice may be better. "
            "A step in a formula can cause this, and so can bounds that are far too wide."
        )
    elif best.gap:
        shortfall = f"up to {best.gap:,.3g} in {aim.outcome}"
        remarks.append(f"{when}, the search stopped early: another choice may be better by {shortfall}.")
    remarks += _remarks_on_other_optima(optimiser, aim, best, when)
    return Solved(optimiser, best, optimiser.outcomes(best.choice))


def _remarks_on_other_optima(optimiser: Optimiser, aim: Aim, best: Optimum, when: str) -> list[str]:
    """A remark if another choice ties with the best, and one if the search found worse local optima."""
    others = optimiser.others(aim, best)
    tolerance = _TIE * abs(best.objective)
    tied = [other for other in others if best.objective - other.objective <= tolerance]
    # Optima that tie with each other count once.
    worse = [other for above, other in pairwise([best, *others]) if above.objective - other.objective > tolerance]

    def how_it_differs(other: Optimum) -> str:
        return described(optimiser.names, other.choice, differing(optimiser, best.choice, other.choice))

    remarks = []
    if tied:
        remarks.append(f"{when}, the best choice is tied: one with {how_it_differs(tied[0])} does as well.")
    if worse:
        shortfall = best.objective - worse[0].objective
        remarks.append(
            f"{when}, the starts ended at {len(worse) + 1} different optima, so a better one may have been missed. "
            f"The next best, with {how_it_differs(worse[0])}, is worse by {shortfall:,.6g}."
        )
    return remarks


def _infeasibility_error(optimiser: Optimiser, aim: Aim, when: str, place: Place) -> InputError:
    """The error for an aim that has no solution. It names the constraints to blame, and how near they can be met."""
    if aim.outcome == EDE:
        # Net health benefit is always defined. If it has an optimum, the constraints are not at fault.
        aim = aim._replace(outcome="net_health_benefit")
        if optimiser.best(aim) is not None:
            message = f"{when}, every choice within the limits displaces more health than some group has, so {EDE}"
            return refuse(place, f"{message} is undefined. Check the units of the costs and the threshold.")

    aim = _with_only_conflicting_constraints(optimiser, aim)
    names = [limit.name for limit in aim.limits] + [link.name for link in aim.links]
    if not names:
        return refuse(place, f"{when}, {aim.outcome} has no finite value or slope. Look for a division by 0.")

    are_several = len(names) > 1
    message = f"these cannot be met together: {'; '.join(names)}." if are_several else f"{names[0]} cannot be met."
    if aim.limits:
        limit = aim.limits[-1]
        closest = optimiser.best(aim.aimed_at(limit))
        if closest:
            total = -limit.side * closest.objective
            rounded = float(f"{total:.10g}") + 0.0  # adding 0 turns −0 into 0
            proviso = " under the others" if are_several else ""
            message += f" The nearest that {limit.outcome} can come{proviso} is {rounded:,.15g}."
    remedy = "Loosen or remove one." if are_several else "Loosen or remove it."
    return refuse(place, f"{when}, {message} {remedy}")


def _with_only_conflicting_constraints(optimiser: Optimiser, aim: Aim) -> Aim:
    """An infeasible aim cut down to an irreducible infeasible subset of its constraints, by a deletion filter.

    Each constraint is dropped in turn, and stays out if the others still conflict. So each one left is to blame.
    """
    constraints: list[Limit | Link] = [*aim.limits, *aim.links]
    for constraint in reversed(constraints):
        relaxed = aim.without(constraint)
        if optimiser.best(relaxed) is None:
            aim = relaxed
    return aim
