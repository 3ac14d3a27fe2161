"""Random cohorts with strata and transmission, as a priors table and as plain loops."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import equicea

POLICIES, GROUPS, STRATA = ("old", "new"), ("poor", "rich"), ("young", "middle", "aged")
STATES = ("well", "ill", "after", "dead")
CYCLES, CYCLE_YEARS = 7, 0.5
DISCOUNT = {"health": 0.03, "public_cost": 0.05}


class Numbers(NamedTuple):
    population: np.ndarray  # group
    share: np.ndarray  # group × stratum
    mortality: np.ndarray  # stratum
    risk: np.ndarray  # group
    quality: np.ndarray  # stratum
    contact: float


def random_numbers(rng, contact=0.0):
    shares = rng.dirichlet(np.ones(3), 2)
    return Numbers(
        rng.uniform(50, 900, 2), shares, *(rng.uniform(0.02, 0.1, n) for n in (3, 2)), rng.random(3), contact
    )


def row(parameter, figure, **columns):
    return {"parameter": parameter, "formula" if isinstance(figure, str) else "value": figure, **columns}


INCOMES = [row("income_mean", 200), row("income_gini", 0.4), row("poverty_line", 80)]


def rows_of(numbers, only=None):
    """The table of all strata, or of `only` that one as a cohort of its own."""
    rows = []
    for s, stratum in enumerate(STRATA):
        if only not in (None, s):
            continue
        named = {"stratum": stratum} if only is None else {}
        rows += [row("mortality", numbers.mortality[s], **named), row("quality", numbers.quality[s], **named)]
        rows += [row("share", numbers.share[g, s], group=group, **named) for g, group in enumerate(GROUPS)]
    for g, group in enumerate(GROUPS):
        rows += [row("population", numbers.population[g], group=group), row("risk", numbers.risk[g], group=group)]
    spread = f" + {numbers.contact} * total(total_strata(occupancy[ill])) / total(population)" * bool(numbers.contact)
    return [
        *rows,
        row("stratum_share", "share") if only is None else row("cohort", "population * share"),
        row("start", 0.8, state="well"),
        row("start", 0.2, state="ill"),
        row("effect", 0.6, distribution="beta", n=20),
        row("transition", f"risk{spread}", state="well", to="ill"),
        row("transition", "effect * transition[old]", policy="new", state="well", to="ill"),
        row("transition", "if(time_in_state <= 2, 0.1, 0.3)", state="ill", to="after"),
        row("transition", "mortality * 1.1^cycle", to="dead"),
        row("state_health", "quality"),
        row("state_health", "0.5 * quality", state="ill"),
        row("state_public_cost", "100 / time_in_state", state="ill"),
        row("move_public_cost", 40, to="dead"),
        row("start_public_cost", 25, policy="new"),
        row("move_private_cost", "9 * cycle", state="well", to="ill"),
        row("state_private_cost", 30, state="after"),
        row("discount_health", DISCOUNT["health"]),
        row("discount_cost", DISCOUNT["public_cost"]),
    ]


def analysis_of(rows, strata=STRATA, **settings):
    cohort = {"states": STATES, "dead": ["dead"], "cycles": CYCLES, "cycle_years": CYCLE_YEARS}
    defaults = {"policies": POLICIES, "groups": GROUPS, "strata": strata, "cohort": cohort}
    return equicea.Analysis(priors=pd.DataFrame(rows), model="cohort", **defaults | settings)


def by_hand(numbers, effect=0.6):
    """A line for everything that anyone earns: its policy, group, stratum, state, year, quantity and amounts."""
    lines = []
    for policy in POLICIES:
        # By group, stratum, state and time in state.
        people = {}
        for g, s in np.ndindex(2, 3):
            for state, share in (("well", 0.8), ("ill", 0.2)):
                people[g, s, state, 1] = count = numbers.population[g] * numbers.share[g, s] * share
                cost = 25 * count * (policy == "new")
                lines.append((policy, GROUPS[g], STRATA[s], state, 1, "public_cost", cost, cost))
        if policy == "old":
            prevalence = {}  # the new policy's risk is a multiple of the old one's
        for cycle in range(1, CYCLES + 1):
            if policy == "old":
                ill = sum(count for key, count in people.items() if key[2] == "ill")
                prevalence[cycle] = ill / numbers.population.sum()
            force = numbers.risk + numbers.contact * prevalence[cycle]
            people, earned = _one_cycle(people, cycle, force * (effect if policy == "new" else 1), numbers)
            year = int((cycle - 1) * CYCLE_YEARS) + 1
            for g, s, state, quantity, amount, time in earned:
                discounted = amount * (1 + DISCOUNT.get(quantity, 0)) ** (-time * CYCLE_YEARS)
                lines.append((policy, GROUPS[g], STRATA[s], state, year, quantity, discounted, amount))
    columns = ["policy", "group", "stratum", "state", "year", "quantity", "discounted", "plain"]
    return pd.DataFrame(lines, columns=columns)


def _one_cycle(before, cycle, force, numbers):
    after, earned = {}, []
    for (g, s, state, stay), count in before.items():
        moves = {} if state == "dead" else {"dead": numbers.mortality[s] * 1.1**cycle}
        moves |= {"well": {"ill": force[g]}, "ill": {"after": 0.1 if stay <= 2 else 0.3}}.get(state, {})
        for to, probability in (*moves.items(), (state, 1 - sum(moves.values()))):
            key = g, s, to, stay + 1 if to == state else 1
            after[key] = after.get(key, 0) + count * probability
        deaths = count * moves.get("dead", 0)
        earned += [(g, s, "dead", "public_cost", 40 * deaths, cycle), (g, s, "dead", "deaths", deaths, cycle)]
    for people, time in ((before, cycle - 1), (after, cycle)):
        for (g, s, state, stay), count in people.items():
            years = count * CYCLE_YEARS / 2
            quality = numbers.quality[s] * {"ill": 0.5, "dead": 0}.get(state, 1)
            cost = 100 / stay * (state == "ill")
            for quantity, amount in (("years", years), ("health", years * quality), ("public_cost", years * cost)):
                earned.append((g, s, state, quantity, amount, time))
    return after, earned
