"""What must not matter, over random cohorts. Each is held to powers of its transition matrices."""

from typing import NamedTuple

import numpy as np
import pytest
from models.cohort.cohorts import base_case, cohort, totals

import equicea

CYCLES = 6
POLICIES = ("old", "new")
# Statistics' abbreviations, and words that mean something elsewhere in a table.
NAMES = ("SD", "VAR", "mean", "total", "start", "cycle", "to", "1", "stage 2", "état", "low", "transition")


class Chain(NamedTuple):
    matrices: np.ndarray  # policy × state × to; the last state is dead, and everyone starts in the first
    quality: np.ndarray  # by living state


def random_chain(rng):
    living = rng.integers(2, 5)
    moves = rng.uniform(0.02, 0.2, (living, living + 1)).round(3) * (rng.random((living, living + 1)) < 0.6)
    moves[np.arange(living), np.arange(living) + 1] = 0.1  # so that every state is reached
    moves[np.arange(living), np.arange(living)] = 0
    changed = moves * rng.choice([1, 1, 0.5, 0], moves.shape)
    matrices = np.pad([moves, changed], ((0, 0), (0, 1), (0, 0)))
    matrices += np.eye(living + 1) * (1 - matrices.sum(-1, keepdims=True))
    return Chain(matrices, rng.uniform(0.3, 1, living).round(2))


def years_by_state(chain):
    """Policy × living state, with the half-cycle correction."""
    trace = [np.linalg.matrix_power(chain.matrices, cycle)[:, 0, :-1] for cycle in range(CYCLES + 1)]
    return np.trapezoid(trace, axis=0)


def written(chain, rng, by_policy, zeros):
    """With random names, and the states and rows in a random order. `zeros` is the share of zeros that are typed."""
    living = len(chain.quality)
    names = [*rng.choice(NAMES, living + 1, replace=False).tolist()]
    rows = [f"start,,,{names[0]},,1", "state_public_cost,,,,,10"]
    rows += [f"state_health,,,{name},,{quality}" for name, quality in zip(names, chain.quality, strict=False)]
    for state, to in np.ndindex(living, living + 1):
        old, new = chain.matrices[:, state, to]
        if state == to:
            continue
        given = dict(zip(POLICIES, (old, new), strict=True)) if by_policy else {"": old}
        typed = {policy: x for policy, x in given.items() if x or rng.random() < zeros}
        if not by_policy and new != old:
            typed["new"] = new
        rows += [f"transition,{policy},,{names[state]},{names[to]},{x}" for policy, x in typed.items()]
    states = rng.permutation(names).tolist()
    analysis = cohort("\n".join(rng.permutation(rows)), states, CYCLES, {"dead": [names[-1]]})
    return analysis, [states.index(name) for name in names[:-1]]


@pytest.mark.parametrize("seed", range(8))
def test_names_order_and_typed_zeros_change_no_number(seed):
    rng = np.random.default_rng(seed)
    chain = random_chain(rng)
    for by_policy, zeros in ((False, 0), (False, 0.5), (False, 1), (True, 1)):
        analysis, living = written(chain, rng, by_policy, zeros)
        case = base_case(analysis)
        np.testing.assert_allclose(case.stays.years[:, 0, 0, living], years_by_state(chain), atol=1e-12)
        assert len(case.timeline.of("transition")) == np.count_nonzero(chain.matrices[0]) - len(chain.matrices[0])
        assert not analysis._variant.warnings


@pytest.mark.parametrize("seed", range(16))
def test_a_blank_that_the_status_quo_fills_is_named(seed):
    rng = np.random.default_rng(seed)
    chain = random_chain(rng)
    is_reached = years_by_state(chain)[1] > 0
    is_blank = (chain.matrices[0] > 0) & (chain.matrices[1] == 0)
    try:
        analysis, living = written(chain, rng, by_policy=True, zeros=0)
    except equicea.InputError as error:
        said = str(error)
        assert years_by_state(chain)[1].sum() == pytest.approx(CYCLES)  # nobody dies
    else:
        said = " ".join(map(str, analysis._variant.warnings))
        np.testing.assert_allclose(base_case(analysis).stays.years[:, 0, 0, living], years_by_state(chain), atol=1e-12)
    assert said.count("transition[new,") == is_blank[:-1][is_reached].sum()


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_a_run_gives_the_health_and_life_expectancy_of_the_matrices(seed):
    rng = np.random.default_rng(seed)
    chain = random_chain(rng)
    results = written(chain, rng, by_policy=bool(seed % 2), zeros=1)[0].run(1)
    assert totals(results, "health") == pytest.approx(years_by_state(chain) @ chain.quality)
    assert results.life_expectancy["years"].tolist() == pytest.approx(years_by_state(chain).sum(-1))
    assert results.life_expectancy["alive"].tolist() == pytest.approx(1 - totals(results, "deaths"))
