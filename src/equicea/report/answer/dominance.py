"""The sentences on dominance: where one policy is better than another at every inequality aversion."""

from equicea.report.answer.choice import roughly
from equicea.report.facts import Facts, NamedPair
from equicea.report.numbers import percent
from equicea.report.words import quoted

_GROUNDS = {
    "pareto": "no group is left with less health",
    "generalised_lorenz": "the least healthy people, however many are counted, have no less health between them",
}


def at_every_aversion(facts: Facts) -> list[str]:
    """Of the policy that dominates all others; or else of the compared pair, if one of them dominates."""
    if facts.settings.is_package:
        return []
    wins = _wins(facts)
    contests = [[(policy, other) for other in facts.policies if other != policy] for policy in facts.policies]
    for pairs in (*contests, [facts.compared], [facts.compared[::-1]]):
        for test, ground in _GROUNDS.items():
            if all((pair, test) in wins for pair in pairs):
                return [_said(facts, pairs, ground, min(wins[pair, test] for pair in pairs))]
    return []


def ties_unweighted(facts: Facts, pair: NamedPair) -> bool:
    """Whether, at base values, the two differ only in who has the health."""
    rows = (facts.outcome((policy, facts.status_quo), facts.settings.ranked_outcome) for policy in pair)
    own, other = (row.base if row else 0.0 for row in rows)
    return abs(own - other) * facts.stated["threshold"] <= facts.tie


def _wins(facts: Facts) -> dict[tuple[NamedPair, str], float]:
    """By (winner, loser) at base values and by test, the share of draws in which that holds."""
    wins = {}
    for row in facts.records("dominance"):
        if row.base == "policy":
            wins[(row.policy, row.comparator), row.test] = row.probability
        elif row.base == "comparator":
            wins[(row.comparator, row.policy), row.test] = row.comparator_probability
    return wins


def _said(facts: Facts, pairs: list[NamedPair], ground: str, share: float) -> str:
    winner, loser = map(quoted, pairs[0])
    beaten = loser if len(pairs) == 1 else "every other policy"
    above = " above 0" * any(ties_unweighted(facts, pair) for pair in pairs)
    allowed = "displaced care" + " and counting other outcomes as health" * bool(facts.settings.health_equivalents)
    claim = f"beats {beaten} at every aversion to inequality{above}: after allowing for {allowed}, {ground}."
    if not facts.varies:
        return f"{winner} {claim}"
    lead = "That holds" if len(pairs) == 1 else "Against its closest rival, that holds"
    often = roughly(facts, percent(share, facts.settings.draws))
    unlike = ", and on average the ranking differs" * _loses_on_average(facts, pairs)
    return f"At base values, {winner} {claim} {lead} in {often} of draws{unlike}."


def _loses_on_average(facts: Facts, pairs: list[NamedPair]) -> bool:
    """At the stated aversion or at none, of which the brief has just spoken."""
    rankings = filter(None, (facts.choice, facts.standings(threshold=facts.stated["threshold"], aversion=0.0)))
    return any(x.loss[winner] - x.loss[loser] > facts.tie for x in rankings for winner, loser in pairs)
