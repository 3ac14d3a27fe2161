"""Increments from plain arrays, as if the levels had been 0 under the status quo."""

from equicea.decision.welfare import Increments, size_of


def increments_from(gain, cost_borne, population, baseline):
    return Increments(
        gain,
        cost_borne,
        cost_borne.sum(-1),
        gain.sum(-1),
        population,
        baseline,
        size_of(gain),
        size_of(cost_borne),
        size_of(cost_borne),
    )
