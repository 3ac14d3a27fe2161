"""Puts together the report's answer where the policies are alternatives, of which one is to be chosen."""

from equicea.report.answer import budget, choice, effects, groups, research, tipping
from equicea.report.answer.short import ShortAnswer
from equicea.report.equivalents import value_judgement
from equicea.report.facts import Facts

QUESTIONS = (
    ("What does it cost, and what does it bring?", effects.totals),
    ("What makes the most of a budget?", budget.best_buys),
    ("Who gains and who loses?", groups.by_group),
    ("How close is the choice?", tipping.closeness),
    ("What is worth researching?", research.worth),
)


def short_answer(facts: Facts, whole: bool) -> ShortAnswer:
    pair = effects.in_focus(facts)[0]
    why = [choice.why(facts), "" if whole else value_judgement(facts)]  # the changes say so too, with the figures
    return ShortAnswer(
        choice.headline(facts),
        [*why, *effects.in_short(facts, pair), *groups.in_short(facts, pair), *budget.best_buys(facts)],
        choice.how_sure(facts),
        _figures(facts),
        tipping.changes(facts) if whole else [],
        question=ShortAnswer.question if facts.choice else "What do the results depend on?",
    )


def _figures(facts: Facts) -> tuple[str, ...]:
    """From the most telling. One that needs groups, or an aversion, cannot be drawn without them."""
    by_outcome = tuple(f"outcomes_{name}" for name in (facts.main_outcome, *facts.shown) if name)
    if facts.choice:
        return "decision_map", "net_benefit", "cost_effectiveness_plane", *by_outcome
    return by_outcome if len(facts.groups) > 1 else ("cost_effectiveness_plane", *by_outcome)
