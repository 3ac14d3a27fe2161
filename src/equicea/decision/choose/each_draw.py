"""Finds the best package in each draw, for each intervention's probability of inclusion and for the EVPI."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from equicea._core.progress import progress_bar
from equicea.decision.choose.choice import chosen_in
from equicea.decision.choose.package import Package
from equicea.decision.simulation import Simulation, once

_DRAWS = 1_000  # that are solved by default
# A large whole package takes far longer to solve, so it gets fewer draws.
_WHOLE_WORK = 50_000  # draws × interventions
_FEWEST_DRAWS = 100
_NODES = 2_000  # of branch and bound, in each draw
_FUNDED = 1e-9  # the share of its largest scale above which an intervention counts as funded


class BestInEachDraw(NamedTuple):
    """What the draws' own best packages show."""

    inclusion: Float[np.ndarray, " intervention"]  # the share of those packages that fund it
    regret: Float[np.ndarray, " draw"]  # how much better than the package that is best on average the draw could do


@once
def best_in_each_draw(simulation: Simulation) -> BestInEachDraw | None:
    """Solves the package again in each of the first draws. None for levers.

    Inclusion is judged with the draw's own use of each limit. Regret is judged with the mean use, since that
    is what the package that is best on average had to meet: only then are the two comparable.
    """
    chosen, choose = chosen_in(simulation), simulation.settings.choose
    aim, package = chosen.aim, chosen.expected.optimiser
    if choose is None or not isinstance(package, Package):
        return None
    best_on_average = chosen.expected.best.choice
    least_funded = _FUNDED * package.high
    nothing_is_uncertain = chosen.expected is chosen.base
    if nothing_is_uncertain:
        return BestInEachDraw((best_on_average > least_funded).astype(float), np.zeros(simulation.count))

    count = min(choose.draws or _default_draws(package), simulation.count)
    at_mean_use = package.region(aim)._replace(nodes=_NODES)
    is_funded, regret = [], []
    unfinished = 0
    with progress_bar("Finding each draw's best package") as progress:
        for position in range(count):
            progress(position, count)
            draw = package.for_draw(position)
            best_at_mean_use = draw.best_in(at_mean_use, aim, best_on_average)
            if best_at_mean_use:
                regret.append(max(best_at_mean_use.objective - draw.objective_at(aim, best_on_average), 0))
            else:
                regret.append(np.nan)

            at_own_use = draw.region(aim)._replace(nodes=_NODES)
            if np.allclose(at_own_use.rows, at_mean_use.rows, rtol=1e-12, atol=0):
                best_at_own_use = best_at_mean_use
            else:
                warm_start = best_at_mean_use.choice if best_at_mean_use else best_on_average
                best_at_own_use = draw.best_in(at_own_use, aim, warm_start)
            if best_at_own_use:
                is_funded.append(best_at_own_use.choice > least_funded)

            if any(best and best.gap for best in (best_at_own_use, best_at_mean_use)):
                unfinished += 1

    infeasible = count - len(is_funded)
    if infeasible:
        simulation.warn(
            f"In {infeasible:,} of {count:,} draws no package meets the limits. "
            "The probabilities of inclusion are among the other draws."
        )
    if unfinished:
        simulation.warn(f"In {unfinished:,} of {count:,} draws the search for that draw's best package stopped early.")
    inclusion = np.mean(is_funded, axis=0) if is_funded else np.full(len(package.names), np.nan)
    return BestInEachDraw(inclusion, np.array(regret))


def _default_draws(package: Package) -> int:
    """How many draws to solve where `choose.draws` does not say."""
    if not package.whole:
        return _DRAWS
    return int(np.clip(_WHOLE_WORK // len(package.names), _FEWEST_DRAWS, _DRAWS))
