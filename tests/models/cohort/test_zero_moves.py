"""A move that is 0 in every draw is left out of a run, but can still be changed."""

import jax
import numpy as np
import pytest
from models.cohort.cohorts import SICK, base_case, cohort
from support import one

import equicea
from equicea.parameters import moves

ILL = SICK + "state_health,,,sick,,0.5\nratio,,,,,0.7,,lognormal,0.05\nzero,,,,,0\n"


def is_planned(analysis):
    return ("transition", 1, 0) in base_case(analysis).timeline.slots


@pytest.mark.parametrize(
    ("formula", "planned"),
    [
        ("zero * ratio * cycle", False),
        ("1 - exp(-zero * ratio)", False),
        ("1 - (1 - zero)^ratio", False),
        ("zero * ratio / (1 - zero + zero * ratio)", False),
        ("if(cycle < 3; zero; 0)", False),
        ("if(zero; ratio / 9; 0)", False),
        ("1 - 0.9 - 0.1 + zero", False),
        ("if(1 - 0.9 - 0.1; zero; 0.1)", True),
        ("if(ratio > 0.8; 0.1; zero)", True),
        ("if(cycle = 3; 0.1; zero)", True),
        ("max(zero; ratio - 0.8)", True),
        ("0.1 * zero^(cycle - 1)", True),
    ],
)
def test_which_moves_are_left_out(formula, planned):
    reads_ratio = "state_public_cost,,,well,,,ratio\n"
    assert is_planned(cohort(f"{ILL}{reads_ratio}transition,,,sick,well,,{formula}")) == planned


def test_zeros_count_against_no_limit(monkeypatch):
    monkeypatch.setattr(moves, "MOST_MOVES", 3)
    cohort(SICK + "transition,,,sick,well,0")
    with pytest.raises(equicea.InputError, match="4 moves that can happen"):
        cohort(SICK + "transition,,,sick,well,0.1")


def gain_with_recovery(recovery):
    """By powers of the matrix."""

    def health(recovery):
        matrix = np.array([[0.7, 0.2], [recovery, 0.9 - recovery]])
        by_cycle = np.array([np.linalg.matrix_power(matrix, cycle)[0] @ [1, 0.5] for cycle in range(6)])
        return np.trapezoid(by_cycle)

    return health(recovery) - health(0)


CURE = SICK + "state_health,,,sick,,0.5\ntransition,new,,sick,well,,1 - exp(-rate)\nrate,,,,,0"


def test_evaluate_its_gradient_and_a_change_open_a_move_of_zero():
    analysis = cohort(CURE)
    assert not is_planned(analysis)
    assert is_planned(analysis.vary({"rate": 0.1}))
    gain = jax.value_and_grad(lambda rate: analysis.evaluate({"rate": rate})["health_gain"][1, 0])
    assert gain(0.3)[0] == pytest.approx(gain_with_recovery(1 - np.exp(-0.3)))
    assert gain(0.0)[1] == pytest.approx(gain_with_recovery(1e-7) / 1e-7, rel=1e-5)


@pytest.mark.slow
def test_a_lever_and_a_tornado_open_a_move_of_zero(tmp_path):
    results = cohort(CURE, choose={"levers": {"rate": [0, 0.3]}, "maximise": "health_gain"}).run(2)
    assert results.tables["chosen"]["base"].item() == pytest.approx(0.3)
    with pytest.raises(equicea.InputError, match="Narrow the bounds"):
        cohort(CURE, choose={"levers": {"rate": [0, 9]}, "maximise": "health_gain"})

    lines = [f"{line.strip()}{',' * (8 - line.count(','))}" for line in CURE.splitlines() if line.strip()]
    lines[-1] = "rate,,,,,0,,0,0.3"
    (tmp_path / "priors.csv").write_text("\n".join(["parameter,policy,group,state,to,value,formula,low,high", *lines]))
    settings = {"states": ["well", "sick", "dead"], "dead": ["dead"], "cycles": 5}
    analysis = equicea.Analysis(
        priors=tmp_path / "priors.csv", model="cohort", policies=["old", "new"], cohort=settings
    )
    bar = one(analysis.run(2).tables["tornado"], output="health_gain", input="rate")
    assert bar["high"] == pytest.approx(gain_with_recovery(1 - np.exp(-0.3)))
