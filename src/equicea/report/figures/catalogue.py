"""The figures of the report, in the order that it shows them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from equicea.files.record import Record
from equicea.report.answer.effects import in_focus
from equicea.report.equivalents import counted_outcomes
from equicea.report.facts import Facts
from equicea.report.figures import (
    break_even,
    breakdown,
    chosen,
    cohort,
    curves,
    equity,
    groupings,
    groups,
    impoverishment,
    information,
    league,
    maps,
    planes,
    priors,
    sensitivity,
    staircase,
    survival,
)
from equicea.report.figures.chart import Chart, NothingToDraw
from equicea.report.regrouped import figure_name
from equicea.report.words import outcome_title

_OUTCOMES = (
    "deaths_averted", "health_gain", "public_cost", "private_cost_averted", "insurance_value", "poverty_averted",
    "catastrophic_averted", "hardship_averted", "poverty_gap_averted", "tax_paid", "net_social_benefit",
    "opportunity_cost", "net_health_benefit", "equivalent_benefit",
)  # fmt: skip
# The opportunity cost's tornado would be the public cost's, on another scale.
_OUTPUTS = (
    "ede_gain",
    "icer",
    "aversion_crossover",
    "threshold_crossover",
    *(x for x in _OUTCOMES if x != "opportunity_cost"),
)
_ON_HEALTH_ALONE = ("net_benefit", "cost_effectiveness_plane", "equity_impact_plane", "equity_impact_plane_compared")
_MOST_TWO_WAY, _MOST_CURVES = 20, 6
_EQUITY_PLANE = (
    "Higher is more health in total; further right, weighting the least healthy adds more to it. Above the dashed line "
    "the policy is better, counting both. Small dots show the uncertainty."
)


@dataclass(frozen=True)
class Spec:
    title: str
    how_to_read: str
    make: Callable[[Record], Chart]

    def chart(self, record: Record) -> Chart | None:
        try:
            return self.make(record)
        except NothingToDraw:
            return None


def _bars(outcome: str, title: str) -> Spec:
    how_to_read = "Each bar is a policy's difference from the status quo, and its line spans the likely values."
    return Spec(title, how_to_read, partial(groups.Outcomes, outcome=outcome))


def _tornado(output: str, title: str) -> Spec:
    how_to_read = "One input at a time moves across its range. The longer its bar, the more it matters."
    return Spec(f"{title}: what moves it", how_to_read, partial(sensitivity.Tornado, output=output))


def _net_benefit(record: Record) -> Chart:
    """Of the pair asked for, or else of the leading policy, which the answer speaks of."""
    if record.settings.is_package:
        raise NothingToDraw("one intervention would be taken for the whole package")
    decision = record.settings.decision
    leading = record.settings.has_groups and decision is not None and decision.compare is None
    return groups.NetBenefit(record, in_focus(Facts(record))[0][0] if leading else None)


def _compared_plane(record: Record) -> Chart:
    comparator = record.settings.compared[1]
    if comparator == 0:
        raise NothingToDraw("the compared pair is on the plane against the status quo")
    return planes.EquityImpactPlane(record, record.settings.policies[comparator])


FIGURES: dict[str, Spec] = {
    "chosen_league": Spec(
        "What the package holds",
        "Further right costs more, and higher brings more. Circles and diamonds are funded. The darker a mark, the "
        "surer its place in the best package.",
        league.League,
    ),
    "chosen_levers": Spec(
        "Where to set each lever",
        "Each dot is the best value of a lever, within the range allowed. At an end, it would go further if it could.",
        chosen.Levers,
    ),
    **{
        f"chosen_budget_{at + 1}": Spec(
            "The best result as a limit grows",
            "The steeper the line, the more a larger limit would bring. Where it is flat, something else holds the "
            "result back.",
            partial(chosen.BudgetCurve, outcome=at),
        )
        for at in range(_MOST_CURVES)
    },
    **{
        f"chosen_trade_off_{at + 1}": Spec(
            "What is given up in health",
            "Further right, more health is given up; higher, more of the other goal is won. Each dot is the best that "
            "can be done for that loss.",
            partial(chosen.TradeOff, goal=at),
        )
        for at in range(_MOST_CURVES)
    },
    **{f"outcomes_{outcome}": _bars(outcome, outcome_title(outcome)) for outcome in _OUTCOMES},
    "states": Spec(cohort.STATES_TITLE, cohort.STATES_HOW_TO_READ, cohort.States),
    "survival": Spec(survival.TITLE, survival.HOW_TO_READ, survival.SurvivalCurves),
    "trace": Spec(cohort.TRACE_TITLE, cohort.TRACE_HOW_TO_READ, cohort.Trace),
    "time_by_state": Spec(breakdown.TIME_TITLE, breakdown.TIME_HOW_TO_READ, breakdown.TimeByState),
    "costs_by_year": Spec(breakdown.COSTS_TITLE, breakdown.COSTS_HOW_TO_READ, breakdown.CostsByYear),
    "impoverishment": Spec(impoverishment.TITLE, impoverishment.HOW_TO_READ, impoverishment.Impoverishment),
    "baseline_health": Spec(
        "Health before the policy",
        "The years of full health that a person in each group can expect today. The gaps are the inequality at stake.",
        groups.BaselineHealth,
    ),
    "net_benefit": Spec(
        "Who gains and who loses",
        "A group gains health from the policy, and loses the health that the money would have bought it elsewhere. "
        "The dot is the balance: below zero, the group loses.",
        _net_benefit,
    ),
    "cost_effectiveness_plane": Spec(
        "Cost against health gained",
        "Further right is more health; higher is more cost. The solid line joins the policies that no other, or mix "
        "of others, beats on both. Below a dashed threshold line, a policy is worth its cost against the status quo.",
        planes.CostEffectivenessPlane,
    ),
    "equity_impact_plane": Spec("Net health, and what equity weights add", _EQUITY_PLANE, planes.EquityImpactPlane),
    "equity_impact_plane_compared": Spec(
        "Net health, and what equity weights add, for the compared pair", _EQUITY_PLANE, _compared_plane
    ),
    "staircase": Spec(staircase.TITLE, staircase.HOW_TO_READ, staircase.Staircase),
    "ede_gain": Spec(
        "How much concern for equity the choice needs",
        "Above zero the policy beats its comparator. Further right, the least healthy count for more. A ring marks "
        "where the choice changes, and shading spans the likely values.",
        equity.EdeGain,
    ),
    "acceptability_threshold": Spec(
        "How sure the choice is, by threshold",
        "The height of a line is the chance that the policy is best. The broad band follows the policy that is best "
        "on average, which is the one to choose even where another is best more often.",
        curves.Acceptability,
    ),
    "acceptability_aversion": Spec(
        "How sure the choice is, by aversion to inequality",
        "The height of a line is the chance that the policy is best. At 0 only total health counts; further right, "
        "the least healthy count for more. The broad band follows the policy that is best on average.",
        partial(curves.Acceptability, over="aversion"),
    ),
    "decision_map": Spec(
        "The choice, for any threshold and aversion",
        "Find your threshold along the bottom and your aversion up the side: the colour there is the policy to "
        "choose. Between dashed lines, the choice between the compared pair depends on the aversion.",
        maps.DecisionMap,
    ),
    "worth_map": Spec(
        "The choice, for any worth of the other outcomes",
        "Along the bottom, the outcomes that count beside health are worth less or more than stated: at 0, only health "
        "counts. Find your aversion up the side: the colour there is the policy to choose.",
        maps.WorthMap,
    ),
    "expected_loss": Spec(
        "The cost of choosing wrongly",
        "Each line is what choosing that policy is expected to lose against the best. The lowest, under the broad "
        "band, is the most that research could be worth (EVPI).",
        curves.ExpectedLoss,
    ),
    "evppi": Spec(
        "What is worth researching",
        "Each bar is the most that learning that input exactly could be worth. The dashed line is the same for all "
        "inputs at once. Bars do not add up to it.",
        information.Evppi,
    ),
    "evsi": Spec(
        "What a study would be worth",
        "A solid line is the study's expected value at each size, and a dashed one is what is left after its cost. "
        "A study pays where the dashed line is above zero.",
        information.Evsi,
    ),
    **{f"tornado_{output}": _tornado(output, outcome_title(output)) for output in _OUTPUTS},
    "sobol": Spec(
        "Where the uncertainty comes from",
        "The dark bar is the share of the result's variance that the input causes alone. The light bar adds what it "
        "causes together with other inputs.",
        sensitivity.Sobol,
    ),
    **{
        f"two_way_{at + 1}": Spec(
            "The choice as two inputs vary",
            "The colour is the preferred policy at each pair of values. The nearer the base case lies to a border, "
            "the less it takes to change the choice.",
            partial(maps.TwoWay, position=at),
        )
        for at in range(_MOST_TWO_WAY)
    },
    "budget": Spec(
        "What a budget buys",
        "Further right, the same spending averts more deaths; higher, it protects households more. A solid mark is a "
        "policy that no other, or mix of others, beats on both.",
        planes.Budget,
    ),
    "priors": Spec(
        "What is assumed about the inputs",
        "The higher the shape, the likelier the value. Each input has a scale of its own.",
        priors.Priors,
    ),
    "priors_and_posteriors": Spec(
        "What the evidence changed",
        "The shape is what was assumed about an input, and the line what is known with the evidence. "
        "A narrower line means more certainty.",
        priors.Posteriors,
    ),
}


def figures_of(record: Record) -> dict[str, Spec]:
    """`FIGURES`, and those of the analysis's own outcomes, groupings and break-even inputs."""
    settings, found = record.settings, dict(FIGURES)
    if others := settings.health_equivalents and counted_outcomes(Facts(record)):
        for name in _ON_HEALTH_ALONE:
            how_to_read = f"{found[name].how_to_read} This shows health alone, and the ranking also counts {others}."
            found[name] = replace(found[name], how_to_read=how_to_read)
    for name in settings.outcomes:
        title = outcome_title(name, settings)
        found |= {f"outcomes_{name}": _bars(name, title), f"tornado_{name}": _tornado(name, title)}
    for name in settings.groupings:
        make = partial(groupings.by_grouping, name=name)
        found[figure_name(record, name)] = Spec(f"Who gains, by {name}", groupings.HOW_TO_READ, make)
    for position in range(len(settings.decision.break_even) if settings.decision else 0):
        curve = partial(break_even.BreakEvenCurve, chosen_input=position)
        found[f"break_even_{position + 1}"] = Spec(break_even.TITLE, break_even.HOW_TO_READ, curve)
    return found
