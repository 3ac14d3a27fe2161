"""`model = "partitioned-survival"`: against the matching Markov cohort and plain sums, and the rows that it refuses."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support import CASES, command

import equicea
from equicea import InputError

STATES = ["stable", "progressed", "dead"]
CURVES = """
survival,,stable,,,exp(-0.3 * cycle)
survival,,progressed,,,exp(-0.1 * cycle)
"""
REWARDS = """
state_health,,stable,,0.8
state_health,,progressed,,0.5
state_public_cost,new,stable,,100
"""


def analysis(rows, model="partitioned-survival", states=STATES, **settings):
    text = "parameter,policy,state,to,value,formula,distribution,se\n" + rows
    priors = pd.read_csv(io.StringIO(text)).replace(";", ",", regex=True)
    cohort = {"states": states, "dead": ["dead"], "cycles": 12, "cycle_years": 0.5}
    return equicea.Analysis(priors=priors, model=model, policies=["old", "new"], cohort=cohort, **settings)


def warnings_of(analysis):
    return " ".join(map(str, analysis._variant.warnings))


def test_exponential_curves_give_the_matching_cohort_in_every_draw():
    shared = f"""{REWARDS}
progression,old,,,0.2,,gamma,0.03
progression,new,,,0.1,,gamma,0.03
death,,,,0.1,,gamma,0.02
population,,,,1000
move_public_cost,,,dead,,500 + cycle
start_public_cost,new,,,70
state_private_cost,,progressed,,40
discount_health,,,,0.015
discount_cost,,,,0.04
"""
    curves = "survival,,stable,,,exp(-(progression + death) * cycle)\nsurvival,,progressed,,,exp(-death * cycle)"
    moves = "transition,,,dead,,1 - exp(-death)\ntransition,,stable,progressed,,exp(-death) * (1 - exp(-progression))"
    partitioned, markov = analysis(shared + curves), analysis(f"{shared}start,,stable,,1\n{moves}", model="cohort")
    assert not warnings_of(partitioned)
    ours, theirs = partitioned.run(32).tables, markov.run(32).tables
    for name in ("totals", "trace", "life_expectancy"):
        pd.testing.assert_frame_equal(ours[name], theirs[name], rtol=1e-10)
    assert "transitions" not in ours
    by_state = [tables["breakdown"].query("by == 'state'") for tables in (ours, theirs)]
    pd.testing.assert_frame_equal(*by_state, rtol=1e-10)


def test_crossing_curves_are_cut_from_the_last_backwards():
    rows = """
survival,,a,,,0.9^cycle
survival,,b,,,0.95^cycle
survival,,c,,,exp(-(cycle / 6)^2)
state_health,,,,1
state_public_cost,new,,,1
"""
    crossing = analysis(rows, states=["a", "b", "c", "dead"])
    assert '"a" lies above that of a later state, first in cycle 4' in warnings_of(crossing)
    assert '"b" lies above that of a later state, first in cycle 2' in warnings_of(crossing)
    results, cycle = crossing.run(2), np.arange(13)
    alive = np.exp(-((cycle / 6) ** 2))
    in_a_or_b = np.minimum(0.95**cycle, alive)
    in_a = np.minimum(0.9**cycle, in_a_or_b)
    trace = results.tables["trace"].query("policy == 'old'")["base"].to_numpy().reshape(13, 4)
    assert trace == pytest.approx(np.c_[in_a, in_a_or_b - in_a, alive - in_a_or_b, 1 - alive])

    drawn = {line.get_label(): line.get_ydata() for line in results.plot.survival().lines}
    plt.close("all")
    for name, curve in {"a": in_a, "b or earlier": in_a_or_b, "alive": alive}.items():
        assert np.asarray(drawn[name]) == pytest.approx(curve)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            CURVES + "survival,new,stable,,,if(cycle = 5; 0.5; 0.7^cycle)",
            r"row 7.*0.5 in cycle 5, where the curve rises",
        ),
        (CURVES + "survival,new,stable,,,1 - cycle / 8", r"row 7.*-0.125 in cycle 9, but must be at least 0"),
        (CURVES + "survival,new,stable,,,90 * 0.9^cycle", "row 7.*in cycle 1, but must be at least 0 and at most 1"),
        ("survival,,stable,,,0.9^cycle", r"no row gives survival\[progressed\]"),
        (CURVES.replace(",,stable", ",old,stable"), r"no row gives survival\[new,stable\]"),
        (CURVES + "survival,,dead,,,0.9^cycle", "row 7.*the dead have no curve"),
        (CURVES + "transition,,stable,dead,0.1", "row 7.*has no transition"),
        (CURVES + "start,,progressed,,1", "row 7.*has no start"),
        (CURVES + "move_public_cost,,,progressed,9", "row 7.*cannot know"),
        (CURVES + "move_public_cost,,progressed,dead,9", "row 7.*cannot know"),
        (CURVES + "move_public_cost,,,,9", "row 7.*cannot know"),
        (CURVES + "move_public_cost,,,dead,,9 * state_health", "row 7.*cannot know"),
        (CURVES + "state_public_cost,,progressed,,,time_in_state", "row 7.*how long people have been in a state"),
    ],
)
def test_what_curves_cannot_mean_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        analysis(REWARDS + rows)


def test_the_dead_come_last_and_no_change_moves_the_start():
    with pytest.raises(InputError, match="one dead state, which comes last"):
        analysis(REWARDS + CURVES, states=["dead", "stable", "progressed"])
    with pytest.raises(InputError, match="everyone starts in the first state"):
        analysis(REWARDS + CURVES).vary({"start[stable]": 0.5, "start[progressed]": 0.5})


def test_a_curve_that_rises_only_in_some_draws_is_refused():
    rows = "late,,,,0.1,,normal,0.08\nsurvival,,stable,,,0.3^cycle\nsurvival,,progressed,,,0.4 * exp(-late * cycle / 9)"
    with pytest.raises(InputError, match=r"of 64 draws.*survival\[progressed\].*in cycle 2, where the curve rises"):
        analysis(REWARDS + rows).run(64)


def test_a_probability_typed_as_a_curve_gets_a_warning_whose_remedy_works():
    rows = REWARDS + "survival,,progressed,,,0.95^cycle\nsurvival,,stable,,"
    assert "write p^cycle" in warnings_of(analysis(rows + "0.5"))
    assert not warnings_of(analysis(rows + ",0.5^cycle"))


def test_check_shows_life_expectancy_and_no_matrix():
    ran = command("check", CASES / "partitioned-survival" / "analysis.toml")
    assert ran.status == 0 and "Life expectancy" in ran.out and "Transition" not in ran.out
