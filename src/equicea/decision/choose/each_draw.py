"""Each draw's own best package: how often it holds an intervention, and what knowing the draw would be worth."""

from typing import NamedTuple

import numpy as np

from equicea._core.progress import progress_bar
from equicea.decision.choose.choice import chosen_in
from equicea.decision.choose.package import Package
from equicea.decision.simulation import Simulation, once

_DRAWS = 1_000
# A large whole package takes far longer to solve, so it gets this many draws × interventions, within these ends.
_WHOLE_WORK, _FEWEST_DRAWS = 50_000, 100
_NODES = 2_000  # for each draw's search
_HELD = 1e-9  # the share of its most above which an intervention is in a package


class BestInEachDraw(NamedTuple):
    inclusion: np.ndarray  # by intervention
    regret: np.ndarray  # by draw: what its best package, under the limits at mean use, adds to the expected choice


@once
def best_in_each_draw(simulation: Simulation) -> BestInEachDraw | None:
    """None for levers."""
    chosen, choose = chosen_in(simulation), simulation.settings.choose
    aim, package, expected = chosen.aim, chosen.expected.optimiser, chosen.expected.best.choice
    if choose is None or not isinstance(package, Package):
        return None
    if chosen.expected is chosen.base:
        return BestInEachDraw((expected > _HELD * package.high).astype(float), np.zeros(simulation.count))
    usual = int(np.clip(_WHOLE_WORK // len(expected), _FEWEST_DRAWS, _DRAWS)) if package.whole else _DRAWS
    count = min(choose.draws or usual, simulation.count)
    at_mean_use = package.region(aim)._replace(nodes=_NODES)
    held, regret, unfinished = [], [], 0
    with progress_bar("Finding each draw's best package") as progress:
        for at in range(count):
            progress(at, count)
            draw = package.for_draw(at)
            # Inclusion is judged at the draw's own use of each limit. Information is valued at mean use, as the
            # expected choice is.
            own_use = draw.region(aim)._replace(nodes=_NODES)
            informed = own = draw.best_in(at_mean_use, aim, expected)
            if not np.allclose(own_use.rows, at_mean_use.rows, rtol=1e-12, atol=0):
                own = draw.best_in(own_use, aim, informed.choice if informed else expected)
            if own:
                held.append(own.choice > _HELD * package.high)
            regret.append(max(informed.objective - draw.objective_at(aim, expected), 0) if informed else np.nan)
            unfinished += any(found and found.gap for found in (own, informed))
    if len(held) < count:
        simulation.warn(
            f"In {count - len(held):,} of {count:,} draws no package meets the limits. "
            "The chances of inclusion are among the other draws."
        )
    if unfinished:
        simulation.warn(f"In {unfinished:,} of {count:,} draws the search for that draw's best package stopped early.")
    return BestInEachDraw(np.mean(held, axis=0) if held else np.full(len(expected), np.nan), np.array(regret))
