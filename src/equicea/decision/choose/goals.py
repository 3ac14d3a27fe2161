"""The outcomes on the trade-off curves: a measure of health, and the other goals that health may be given up for."""

from equicea.decision.choose.aim import EDE
from equicea.decision.outcomes import outcomes_of, stated_threshold
from equicea.decision.simulation import Simulation

# Each in order of preference.
_HEALTH = ("net_health_benefit", "health_gain", "deaths_averted")
_PROTECTION = ("poverty_averted", "catastrophic_averted", "insurance_value", "private_cost_averted")


def health_and_goals(simulation: Simulation) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The measure of health (one name, or none if the model gives none), and the other goals.

    The goals are equity, if the analysis weighs inequality, and any benefit other than health that `[choose]` maximises
    or puts a floor under. If it names no such benefit, a measure of financial risk protection is taken.
    """
    settings, choose = simulation.settings, simulation.settings.choose
    assert choose is not None
    threshold = stated_threshold(settings)
    outcomes = dict(outcomes_of(simulation.base, threshold))

    health_measures = [name for name in _HEALTH if name in outcomes]
    if choose.maximise in health_measures:
        health_measures = [choose.maximise]

    other_benefits = []
    for name in (choose.maximise, *choose.at_least):
        is_about_health = name in _HEALTH or name == EDE
        if not is_about_health and settings.better(name) >= 0:
            other_benefits.append(name)
    if not other_benefits:
        protection = [name for name in _PROTECTION if name in outcomes]
        not_zero = [name for name in protection if outcomes[name].any()]
        other_benefits = (not_zero or protection)[:1]

    equity = [EDE] if settings.weighs_inequality and threshold else []
    goals = dict.fromkeys([*equity, *other_benefits])
    return tuple(health_measures[:1]), tuple(goals)
