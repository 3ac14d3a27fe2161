"""The results of each stratum or condition by itself."""

from typing import Any

from equicea._core.labels import ALL, CONDITION
from equicea.report.blocks import Section, Table, TableCell, Text, present
from equicea.report.cohort import reads_occupancy
from equicea.report.facts import Facts
from equicea.report.numbers import MISSING, exact, number, percent
from equicea.report.words import capitalised, quoted, titled

_MOST_ROWS = 60
_MOST_QUANTITIES = 6
_NOT_INDEPENDENT = (
    "With transmission, one stratum gains from what is done for another, so a row does not say what the policy would "
    "do if only that stratum had it."
)


def strata(facts: Facts) -> Section:
    kind = facts.settings.labels.kind(CONDITION)
    introduction = Text(f"Each {kind} is modelled apart, and the results are added up. Equity is judged on groups.")
    return Section("strata", f"Results by {kind}", present(introduction, _subgroups(facts, kind), _totals(facts, kind)))


def _subgroups(facts: Facts, kind: str) -> Table | None:
    subgroups = facts.records("subgroups")
    if not subgroups:
        return None
    settings, decision = facts.settings, facts.settings.decision
    header = [
        capitalised(kind),
        titled("public_cost", settings),
        titled("health_gain", settings),
        titled("icer", settings),
    ]
    notes = ["Means over the draws, for all groups together."]
    if decision is not None:
        header.append("Probability cost-effective")
        threshold = facts.per_health(exact(decision.threshold))
        notes.append(f"The probability is that net benefit is above 0 at {threshold}, with no weight on equity.")
    if reads_occupancy(facts):
        notes.append(_NOT_INDEPENDENT)
    if len(subgroups) > _MOST_ROWS:
        notes.append("The table subgroups has them all.")

    rows: list[list[str | TableCell]] = []
    for row in subgroups[:_MOST_ROWS]:
        if row.subgroup == subgroups[0].subgroup:
            rows.append([row.policy])
        probability = [percent(row.probability, settings.draws)] if decision is not None else []
        rows.append([row.subgroup, number(row.cost), number(row.effect), _icer(row), *probability])
    caption = f"Cost-effectiveness in each {kind}, against {quoted(facts.status_quo)}"
    return Table(caption, header, rows, note=" ".join(notes))


def _icer(row: Any) -> str:
    """A ratio alone would not say which of the two differences is negative."""
    if row.effect == 0:
        return MISSING
    if row.effect > 0:
        return number(row.icer) if row.cost > 0 else "dominant"
    return "dominated" if row.cost >= 0 else f"{number(row.icer)} saved per unit lost"


def _totals(facts: Facts, kind: str) -> Table | None:
    breakdown = facts.rows("breakdown", by=kind, group=ALL)
    if breakdown.empty:
        return None
    quantities = breakdown["quantity"].unique().tolist()[:_MOST_QUANTITIES]
    means = {(row.policy, row.part, row.quantity): row.mean for row in breakdown.itertuples()}
    rows: list[list[str | TableCell]] = []
    for policy in facts.policies:
        rows.append([policy])
        for part in breakdown["part"].unique():
            rows.append([part, *(number(means.get((policy, part, quantity), 0.0)) for quantity in quantities)])
    header = [capitalised(kind), *(titled(quantity, facts.settings, level=True) for quantity in quantities)]
    note = "Means over the draws. The table breakdown has every total, by group and with intervals."
    return Table(f"Each policy's own totals, by {kind}", header, rows[:_MOST_ROWS], note=note)
