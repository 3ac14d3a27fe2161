"""Cohorts at their largest: the time and memory of many strata, and the time to compile many moves."""

import resource
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pandas as pd
from measuring import seconds, show, timed, verdict

import equicea

DRAWS = 10_000
_MOST_GIB = 2


def stratified(count: int) -> equicea.Analysis:
    """5 groups, 3 policies, 10 states and 50 cycles. Each stratum has an age of its own, on which death depends."""
    stages, groups = [f"stage {n}" for n in range(1, 10)], [f"Q{n}" for n in range(1, 6)]
    strata = [f"band {n}" for n in range(count)]
    beta, gamma = {"distribution": "beta", "n": 500}, {"distribution": "gamma", "se": 20}
    rows: list[dict] = [
        {"parameter": "population", "group": "each", "value": 1e6},
        {"parameter": "stratum_share", "formula": "1 / total_strata(1)"},
        *({"parameter": "age", "stratum": stratum, "value": 45 * n / count} for n, stratum in enumerate(strata)),
        {"parameter": "start", "state": stages[0], "value": 1},
        {"parameter": "discount_cost", "value": 0.03},
        {"parameter": "ageing", "value": 0.08, "distribution": "gamma", "se": 0.002},
        {"parameter": "effect", "value": 1},
        {"parameter": "effect", "policy": "b", "value": 0.8, **beta},
        {"parameter": "effect", "policy": "c", "value": 0.6, **beta},
        *({"parameter": "risk", "group": group, "value": 0.05 - 0.005 * n, **beta} for n, group in enumerate(groups)),
        {"parameter": "transition", "to": "dead", "formula": "1 - exp(-0.0001 * exp(ageing * (age + cycle)))"},
    ]
    for n, stage in enumerate(stages):
        rows.append({"parameter": "state_health", "state": stage, "value": 0.9 - 0.03 * n, **beta})
        rows.append({"parameter": "state_public_cost", "state": stage, "value": 100 * (n + 1), **gamma})
    for stage, worse in pairwise(stages):
        rows.append({"parameter": "transition", "state": stage, "to": worse, "formula": "risk * effect"})
    cohort = {"states": [*stages, "dead"], "dead": ["dead"], "cycles": 50}
    labels = {"groups": groups, "strata": strata, "policies": ["a", "b", "c"]}
    return equicea.Analysis(priors=pd.DataFrame(rows), model="cohort", cohort=cohort, **labels)


def dense(living: int) -> equicea.Analysis:
    """Each living state leads to every other state, so there are `living` squared moves."""
    states = [*(f"s{n}" for n in range(living)), "dead"]
    matrix = np.random.default_rng(0).dirichlet(np.ones(living + 1), living)
    rows: list[dict] = [
        {"parameter": "start", "state": "s0", "value": 1},
        {"parameter": "effect", "value": 1},
        {"parameter": "effect", "policy": "b", "value": 0.8, "distribution": "beta", "n": 500},
        {"parameter": "transition", "formula": "effect * matrix"},
        {"parameter": "matrix", "value": 0},
        {"parameter": "state_health", "value": 0.8},
        {"parameter": "state_public_cost", "value": 100},
    ]
    for (state, to), probability in np.ndenumerate(matrix):
        rows.append({"parameter": "matrix", "state": states[state], "to": states[to], "value": probability})
    cohort = {"states": states, "dead": ["dead"], "cycles": 50}
    return equicea.Analysis(priors=pd.DataFrame(rows), model="cohort", cohort=cohort, policies=["a", "b"])


def measure_strata(count: int, draws: int = DRAWS) -> list[float]:
    """The CPU time of the draws and of the breakdown, once compiled, and the most memory held."""
    analysis = stratified(count)
    analysis.run(10).tables["breakdown"]
    results = []
    _, drawing = timed(lambda: results.append(analysis.run(draws)))
    _, splitting = timed(lambda: results[0].tables["breakdown"])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return [drawing, splitting, peak / 2**30]


def measure_moves(living: int) -> list[float]:
    """The CPU time to load the analysis, to compile it, and then to run 1,000 draws."""
    loaded = []
    _, loading = timed(lambda: loaded.append(dense(living)))
    _, compiling = timed(lambda: loaded[0].run(2))
    _, drawing = timed(lambda: loaded[0].run(1_000))
    return [loading, compiling, drawing]


def _in_a_process(what: str, size: int) -> list[float]:
    ran = subprocess.run([sys.executable, __file__, what, str(size)], capture_output=True, text=True, check=True)
    return [float(figure) for figure in ran.stdout.split()]


def growth() -> None:
    def of_strata(count: int) -> list[str]:
        drawing, splitting, peak = _in_a_process("strata", count)
        times = map(seconds, (drawing, drawing / count, splitting))
        return [str(count), *times, f"{peak:.2f} GiB", verdict(f"under {_MOST_GIB} GiB", peak < _MOST_GIB)]

    def of_moves(living: int) -> list[str]:
        return [f"{living**2:,}", *map(seconds, _in_a_process("moves", living))]

    print(f"\n5 groups × 3 policies × 10 states × 50 cycles × {DRAWS:,} draws, in CPU time")
    show(["strata", "draws", "per stratum", "breakdown", "peak memory", "target"], map(of_strata, (10, 90)))
    print("\n2 policies × 50 cycles, in CPU time")
    show(["moves", "loading", "compiling", "1,000 draws"], map(of_moves, (31, 69)))


if __name__ == "__main__":
    if sys.argv[1:]:
        measure = {"strata": measure_strata, "moves": measure_moves}[sys.argv[1]]
        print(*measure(*map(int, sys.argv[2:])))
    else:
        growth()
