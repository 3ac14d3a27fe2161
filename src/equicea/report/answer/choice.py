"""The sentences that say which policy is preferred, why, and with what probability."""

import math
from typing import NamedTuple

from equicea.report.facts import Facts, clear_sign
from equicea.report.numbers import exact, percent_step
from equicea.report.standings import Standings
from equicea.report.words import counted, listed, outcome_title, quoted, unit

UNRANKED = "No threshold is stated, so no policy is recommended."
_ALMOST_NEVER = 0.005
_FEATS = {
    "deaths_averted": ("averts deaths", "averts the most deaths"),
    "health_gain": ("improves health", "improves health most"),
}


def named(policies: list[str], last: str = "and") -> str:
    return listed([quoted(policy) for policy in policies], last=last)


def preferred(policies: list[str]) -> str:
    return f"{named(policies)} {'is preferred' if len(policies) == 1 else 'tie for first place'}"


def headline(facts: Facts) -> str:
    choice = facts.choice
    if choice is None:
        return _unranked(facts)
    if not choice.best:
        return "The policies cannot be ranked at the stated threshold."
    if len(choice.best) > 1:
        return f"{named(choice.best)} tie for first place."
    if choice.best == [facts.status_quo] and facts.settings.priors:
        return f"The status quo, {quoted(facts.status_quo)}, is the preferred policy."
    return f"The preferred policy is {named(choice.best)}."


def _unranked(facts: Facts) -> str:
    """Without a decision the policies can still be told apart by their main outcome."""
    name = facts.main_outcome
    if name is None:
        return UNRANKED
    title = quoted(outcome_title(name, facts.settings))
    some, most = _FEATS.get(name, (f"does better on {title}", f"does best on {title}"))
    pairs = [(policy, facts.status_quo) for policy in facts.policies[1:]]
    rows = {
        pair[0]: facts.outcome(pair, name) for pair in pairs if facts.sign(pair, name) == facts.settings.better(name)
    }
    against = f"{facts.on_average}, compared with {quoted(facts.status_quo)}."
    if not rows:
        return f"No policy {'clearly ' * facts.varies}{some}{against}"
    if len(pairs) == 1:
        return f"{named(list(rows))} {some}{against}"
    top = max(rows.values(), key=lambda row: abs(row.mean))
    gaps = {
        policy: (facts.cleaned(name, top.mean - x.mean), math.hypot(top.mcse, x.mcse)) for policy, x in rows.items()
    }
    leaders = [policy for policy, gap in gaps.items() if not clear_sign(*gap)]
    if len(leaders) == 1:
        return f"{named(leaders)} {most}{facts.on_average}."
    return f"{named(leaders)} {'are too close to tell apart' if facts.varies else 'tie'} as the policy that {most}."


def why(facts: Facts) -> str:
    choice, decision = facts.choice, facts.settings.decision
    if choice is None or decision is None:
        return UNRANKED if facts.main_outcome else ""
    threshold = facts.per_health(exact(decision.threshold))
    if not choice.best:
        return (
            f"At {threshold}, the cost of a policy displaces more health than a group has in some draws, and the "
            "measure that weighs inequality is then undefined. Check the units of the threshold, the costs and the "
            "population."
        )
    if decision.threshold == 0:
        return f"At a threshold of 0 only cost counts, and on average no policy costs less than {named(choice.best)}."
    lead = "It gives the most" if len(choice.best) == 1 else "They give the most"
    if choice.best == facts.policies:
        lead = "They give the same"
    elif choice.best == [facts.status_quo]:
        lead = "The other policy leaves less" if len(facts.policies) == 2 else "Every other policy leaves less"
    factor = ", times the stated factor" if decision.threshold_factor else ""
    gained = "benefit in health and other outcomes" if decision.health_equivalents else "health"
    said = f"{lead} {gained}{facts.on_average}, net of what the money would buy elsewhere (at {threshold}{factor})"
    if facts.favours_the_least_healthy:
        aversion = f"aversion {exact(decision.applied_aversion)}, {unit('aversion', facts.settings)}"
        said += f" and with more weight on the least healthy ({aversion})"
    return f"{said}."


def unweighted(facts: Facts) -> str:
    """What the aversion does to the choice."""
    if not (facts.choice and facts.choice.best and facts.favours_the_least_healthy):
        return ""
    plain = facts.standings(threshold=facts.stated["threshold"], aversion=0.0)
    if plain is None or not plain.best:
        return ""
    then = "the choice is the same" if plain.best == facts.choice.best else preferred(plain.best)
    return f"If everyone's health counts equally, {then}."


def how_sure(facts: Facts) -> str:
    if not facts.varies:
        return why_no_width(facts)
    choice = facts.choice
    if choice is None:
        draws = counted(facts.settings.draws, "draw")
        return f"The figures are means of {draws} of the uncertain inputs.{_after_evidence(facts)}"
    if not choice.best:
        return ""
    said = _how_often(facts, choice)
    if (lead := _lead(facts, choice)) and not lead.is_clear:
        said += f" The lead over {quoted(lead.over)} is so small that another set of draws might reverse it."
    return said + _after_evidence(facts)


def _after_evidence(facts: Facts) -> str:
    observed, updated = (len(facts.rows(table)) for table in ("predictive", "updated"))
    if not observed:
        return ""
    data = counted(observed, "set of data", "sets of data")
    return f" The draws take account of {data}, used to update {counted(updated, 'input')}."


def why_no_width(facts: Facts) -> str:
    if facts.settings.draws == 1:
        reason = "There is only one draw"
    elif facts.from_outside or len(facts.rows("inputs", kind="uncertain")):
        reason = "The differences between the policies are the same in every draw"
    else:
        reason = "No input is uncertain (none has a distribution)"
    return f"{reason}, so the intervals have no width. That does not make the results certain."


def roughly(facts: Facts, chance: str) -> str:
    """A percentage of the draws as a sentence has it."""
    if chance[0] in "<>":
        return f"{'under' if chance[0] == '<' else 'over'} {chance[1:]}"
    return f"about {chance}" if percent_step(facts.settings.draws) > 1 and chance not in ("0%", "100%") else chance


def _how_often(facts: Facts, choice: Standings) -> str:
    draws = f"{counted(facts.settings.draws, 'draw')} of the uncertain inputs"
    # If all tie, that one of them is best says nothing.
    first = choice.best[:1] if choice.best == facts.policies else choice.best
    subject = f"{named(first)} is" if len(first) == 1 else "One of them is"
    others = sorted((p for p in facts.policies if p not in first), key=lambda p: -choice.probability[p])
    rivals = [p for p in others[:2] if choice.probability[p] >= _ALMOST_NEVER]
    shares = [f"{quoted(p)} in {roughly(facts, choice.chance(p))}" for p in rivals]
    own = f"{subject} best in {roughly(facts, choice.chance(*first))} of the {draws}"
    sentence = f"{own}, and {shares[0]}." if len(shares) == 1 else f"{listed([own, *shares])}."
    if rivals and first == choice.best:
        share, theirs = sum(choice.probability[p] for p in choice.best), choice.probability[rivals[0]]
        if clear_sign(theirs - share, math.sqrt((theirs + share - (theirs - share) ** 2) / choice.draws)) > 0:
            sentence += f" So {quoted(rivals[0])} is best more often, but it does less well on average."
    return sentence


class _Lead(NamedTuple):
    over: str  # the next best
    worth: float
    error: float

    @property
    def is_clear(self) -> bool:
        return clear_sign(self.worth, self.error) > 0


def _lead(facts: Facts, choice: Standings) -> _Lead | None:
    others = {policy: loss for policy, loss in choice.loss.items() if policy not in choice.best}
    if not choice.best or not others:
        return None
    second, first = min(others, key=others.__getitem__), choice.loss[choice.best[0]]
    pairs, threshold = [(choice.best[0], second), (second, choice.best[0])], facts.stated["threshold"]
    # For a normal difference that is near 0, each loss is about 0.4 of its standard deviation.
    rough = _Lead(second, others[second] - first, math.sqrt(first * others[second] / choice.draws) / 0.4)
    if not facts.favours_the_least_healthy:
        rows = [facts.outcome(pair, facts.settings.ranked_outcome) for pair in pairs]
    elif rough.is_clear:
        return rough  # the table that has the pair's own error is slow to make
    else:
        gains = facts.records("thresholds", quantity="ede_gain", **facts.stated)
        rows = [row for row in gains if (row.policy, row.comparator) in pairs]
    error = next((row.mcse * threshold for row in rows if hasattr(row, "mcse")), rough.error)
    return rough._replace(error=error)


def margin(facts: Facts) -> str:
    lead = facts.choice and _lead(facts, facts.choice)
    if not lead or not lead.is_clear:
        return ""
    worth = facts.money(lead.worth, lead.error, digits=2)
    return f"Choosing the next best, {quoted(lead.over)}, would{facts.on_average} forgo benefits worth {worth}."
