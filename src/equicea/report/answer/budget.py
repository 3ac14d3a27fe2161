"""The report's answer where there is no threshold: which policy achieves the most with a given budget."""

import math

from equicea._core.labels import ALL
from equicea._core.rounding import NOISE, ROUNDING
from equicea.report.answer.choice import named
from equicea.report.facts import Facts
from equicea.report.numbers import number
from equicea.report.words import kind, listed

_MOST = {
    "deaths_averted": "averts the most deaths",
    "insurance_value": "gives the most insurance value",
    "poverty_averted": "averts the most cases of poverty",
}


def best_buys(facts: Facts) -> list[str]:
    """A policy that saves money has no figure per budget, and must not seem to be outdone by one that has."""
    rows = facts.records("budget", group=ALL) if facts.choice is None else []
    spending = {
        x.policy for x in rows if math.isfinite(x.expected) and facts.sign((x.policy, facts.status_quo), "public_cost")
    }
    feats: dict[str, list[str]] = {}
    for name, most in _MOST.items():
        found = [row for row in rows if row.outcome == name and row.policy in spending]
        top = max((row.expected for row in found), default=0.0)
        if name in facts.shown and len(found) > 1 and top > 0:
            # Those within the Monte Carlo error of the top cannot be told from it.
            leaders = [
                x.policy for x in found if top - x.expected <= NOISE * facts.mean_error(x.low, x.high) + ROUNDING * top
            ]
            amount = facts.money(top, digits=2) if kind(name) == "money" else number(top, digits=2)
            feats.setdefault(named(leaders, "or"), []).append(f"{most} ({amount})")
    if not feats:
        return []
    clauses = "; ".join(f"{leaders} {listed(own)}" for leaders, own in feats.items())
    said = f"For each {facts.money(facts.settings.budget, digits=12)} spent,{facts.on_average} {clauses}."
    if free := [policy for policy in facts.policies[1:] if policy not in spending]:
        verbs = "needs no budget: it saves" if len(free) == 1 else "need no budget: each saves"
        said += f" That leaves out {named(free)}, which {verbs} public money{facts.on_average}, or has no clear cost."
    return [said]
