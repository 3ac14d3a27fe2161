"""The staircase, against analyses whose rows are flattened by hand."""

import itertools
import tomllib

import numpy as np
import pandas as pd
import pytest
from support import ROOT, one, priors, small_analysis

import equicea
from equicea.decision.pairs import reported_pair
from equicea.decision.staircase.table import steps_of
from equicea.engine import tables

DECISION = {"threshold": 100, "aversion": 8}
PEOPLE = "population,,poor,,3000\npopulation,,rich,,1000\nbaseline_health,,poor,,55\nbaseline_health,,rich,,70\n"
ROWS = f"""{PEOPLE}need,,poor,,0.3,,beta,,,,50
need,,rich,,0.1,,beta,,,,50
uptake,,poor,,0.4
uptake,,rich,,0.8
opportunity_share,,poor,,0.9
opportunity_share,,rich,,0.1
effect,,,,2,,gamma,,,0.3
treated,,,,,population * need * uptake
health,new,,,,treated * effect
public_cost,new,,,,treated * 60"""


def with_steps(rows, *steps, **settings):
    return small_analysis(rows, **{"decision": DECISION | {"staircase": steps}} | settings)


def column(results, method="in_order", name="base"):
    table = results.staircase
    return table[table["method"] == method].set_index("step")[name]


def plain_impact(gain, cost, shares=(0.75, 0.25)):
    """The Atkinson EDE gain less net health benefit, for `PEOPLE` and `DECISION`; the last axis is the group."""
    people, baseline = np.array([3000, 1000]), np.array([55.0, 70.0])
    net = gain - np.multiply(shares, np.sum(cost, -1, keepdims=True)) / 100

    def ede(health):
        return (health**-7 @ people / 4000) ** (-1 / 7)

    return 4000 * (ede(baseline + net / people) - ede(baseline)) - net.sum(-1)


def impact_of(results, pair, settings):
    """The same from the other tables, at base values."""
    pair = dict(zip(("policy", "comparator"), pair, strict=True))
    stated = {name: settings["decision"][name] for name in ("threshold", "aversion")}
    net = results.outcomes.query("outcome == 'net_health_benefit' and group == 'all'")
    net = net[net["comparator"] == settings["policies"][0]].set_index("policy")["base"]
    gain = one(results.thresholds, quantity="ede_gain", **pair, **stated)["base"]
    return gain - net[pair["policy"]] + net.get(pair["comparator"], 0)


def test_both_methods_match_plain_code_and_add_up_in_every_draw(monkeypatch):
    monkeypatch.setitem(tables.MAKERS, "staircase", lambda simulation: simulations.append(simulation))
    simulations = []
    with_steps(ROWS, "need", "uptake", "opportunity_share").run(40).tables.get("staircase")
    (simulation,) = simulations
    _, drawn = steps_of(simulation, reported_pair(simulation))
    np.testing.assert_allclose(drawn[..., :-1].sum(-1), drawn[..., -1], rtol=1e-10)

    need = simulation.inputs[["need[poor]", "need[rich]"]].to_numpy()

    def value(kept):
        flat_need = (need @ [0.75, 0.25])[:, None]
        uptake = np.array([0.4, 0.8]) if 1 in kept else 0.5
        treated = np.array([3000, 1000]) * (need if 0 in kept else flat_need) * uptake
        shares = (0.9, 0.1) if 2 in kept else (0.75, 0.25)
        return plain_impact(treated * simulation.inputs[["effect"]].to_numpy(), treated * 60, shares)

    def added(step, order):
        before = order[: order.index(step)]
        return value({*before, step}) - value(set(before))

    for method, orders in enumerate(([(0, 1, 2)], list(itertools.permutations(range(3))))):
        steps = [np.mean([added(step, order) for order in orders], 0) for step in range(3)]
        expected = np.transpose([value(set()), *steps, value({0, 1, 2})])
        np.testing.assert_allclose(drawn[:, method], expected, rtol=1e-7, atol=1e-8)


def test_a_count_is_flattened_per_head_and_keeps_its_total():
    treated = np.array([3000 * 0.3 * 0.4, 1000 * 0.1 * 0.8])
    even = treated.sum() * np.array([0.75, 0.25])
    found = column(with_steps(ROWS, "treated").run(2))
    assert found["no differences"] == pytest.approx(plain_impact(2 * even, 60 * even, (0.9, 0.1)))
    assert found["total"] == pytest.approx(plain_impact(2 * treated, 60 * treated, (0.9, 0.1)))

    typed = f"{PEOPLE}health,new,each,,50\npublic_cost,new,each,,10"  # the same number, but not per head
    found = column(with_steps(typed, "health").run(2))
    assert found["no differences"] == pytest.approx(plain_impact(np.array([75, 25]), [10, 10]))


def test_a_typed_count_among_unequal_groups_is_warned_of_and_the_remedy_works():
    rest = "\ngain,,poor,,2\ngain,,rich,,3\nhealth,new,,,,patients * gain\npublic_cost,new,,,,patients * 60"
    typed = f"{PEOPLE}patients,,poor,,360\npatients,,rich,,80{rest}"
    (warning,) = with_steps(typed, "patients", "gain").run(2).warnings
    assert '"patients" looks like a number of people' in warning
    per_head = (
        "patients_per_head,,poor,,0.12\npatients_per_head,,rich,,0.08\npatients,,,,,population * patients_per_head"
    )
    assert not with_steps(PEOPLE + per_head + rest, "patients", "gain").run(2).warnings
    assert not with_steps(typed.replace("3000", "1000"), "patients", "gain").run(2).warnings


def test_a_formula_row_is_flattened_after_its_policies_have_read_each_other():
    rows = f"""{PEOPLE}uptake,old,poor,,0.4
    uptake,old,rich,,0.8
    boosted,,,,,1.5 * uptake[old]
    uptake,new,,,,min(1; boosted)
    health,,,,,population * uptake
    public_cost,,,,,population * uptake * 20"""
    gain = np.array([3000, 1000]) * (0.75 * 0.6 + 0.25 * 1 - 0.5)
    assert column(with_steps(rows, "uptake").run(2))["no differences"] == pytest.approx(plain_impact(gain, 20 * gain))


def test_it_follows_a_ranking_on_health_equivalents():
    decision = DECISION | {"staircase": ["uptake"], "health_equivalents": {"private_cost_averted": 0.01}}
    found = column(with_steps(ROWS + "\nprivate_cost,new,,,,-50 * treated", decision=decision).run(2))
    treated = np.array([3000 * 0.3, 1000 * 0.1]) * 0.5
    assert found["no differences"] == pytest.approx(plain_impact(2.5 * treated, 60 * treated, (0.9, 0.1)))


def test_it_is_about_the_leading_pair_and_a_scenario_may_level_a_step():
    rows = ROWS + "\nhealth,worst,each,,-900"
    analysis = with_steps(rows, "need", "uptake", policies=["old", "new", "worst"])
    results = analysis.vary({"uptake": 0.5}).run(4)
    assert set(zip(results.staircase["policy"], results.staircase["comparator"], strict=True)) == {("new", "old")}
    assert column(results, "shapley", "mean")["uptake"] == 0


def test_a_cohort_is_flattened_in_every_cycle_and_may_gain_a_move():
    def cohort(risk, exposed, *steps):
        rows = pd.DataFrame(
            [
                *(
                    {"parameter": "exposed", "group": g, "value": x}
                    for g, x in zip(("poor", "rich"), exposed, strict=True)
                ),
                *({"parameter": "risk", "group": g, "formula": x} for g, x in zip(("poor", "rich"), risk, strict=True)),
                {"parameter": "start", "state": "well", "value": 1},
                {
                    "parameter": "transition",
                    "policy": "old",
                    "state": "well",
                    "to": "dead",
                    "formula": "risk * exposed",
                },
                {"parameter": "transition", "policy": "new", "state": "well", "to": "dead", "value": 0},
                {"parameter": "state_health", "state": "well", "value": 1},
            ]
        )
        return equicea.Analysis(
            priors=pd.concat([priors(PEOPLE)[["parameter", "group", "value"]], rows]),
            model="cohort",
            groups=["poor", "rich"],
            policies=["old", "new"],
            cohort={"states": ["well", "dead"], "dead": ["dead"], "cycles": 4, "counting": "end"},
            decision=DECISION | {"staircase": steps},
        )

    # The groups part only after the first cycle. As given, nobody is both exposed and at risk.
    found = column(cohort(("0", "0.1 * (cycle - 1)"), (1, 0), "risk", "exposed").run(2))
    alive = np.cumprod(1 - 0.75 * 0.25 * 0.1 * np.arange(4))
    assert found["no differences"] == pytest.approx(plain_impact(np.array([3000, 1000]) * (1 - alive).sum(), [0, 0]))
    assert found["total"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("cohort-by-income", ["transition", "uptake", "seeking"]),
        ("rotavirus-dcea", ["achieved_coverage", "opportunity_share", "health_per_death"]),
        ("screening-draws", ["opportunity_share"]),
        ("life-table-dcea", ["coverage", "mortality_ratio", "quality_ratio"]),
        ("markov-cohort", ["baseline_health"]),
    ],
)
def test_the_total_is_the_equity_impact_of_every_kind_of_model(name, steps, monkeypatch):
    monkeypatch.chdir(ROOT / "analyses")
    settings = tomllib.loads((ROOT / "analyses" / f"{name}.toml").read_text(encoding="utf-8"))
    settings["decision"]["staircase"] = steps
    results = equicea.Analysis(**settings).run(16)
    pair = tuple(results.staircase.loc[0, ["policy", "comparator"]])
    drawn = results.draws["ede_gain"] - results.draws["net_monetary_benefit"] / settings["decision"]["threshold"]
    means = drawn.mean(["chain", "draw"]).to_series()
    for method in ("in_order", "shapley"):
        found = column(results, method, "mean")
        assert found["total"] == pytest.approx(means[pair[0]] - means.get(pair[1], 0))
        assert found.iloc[:-1].sum() == pytest.approx(found["total"])
        assert found.iloc[1:-1].any()
    assert column(results)["total"] == pytest.approx(impact_of(results, pair, settings))


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        (["effect"], '"effect" does not differ by group'),
        (["same"], '"same" does not differ by group'),
        (["half"], '"half" does not differ by group per head'),
        (["uptak"], 'Did you mean "uptake"'),
        (["uptake[poor]"], 'List "uptake"'),
        (["need", "need"], "more than once"),
        (["population"], "size of the groups"),
        (["partial"], 'no row for "rich"'),
        (list("abcdefghi"), "there are 9 steps"),
    ],
)
def test_a_faulty_step_is_refused(steps, said):
    rows = "\nsame,,poor,,2\nsame,,rich,,2\npartial,,poor,,1"
    rows += "\nhalf,,,,,population / 2\ndeaths,,,,,half * same * partial[poor]"
    with pytest.raises(equicea.InputError, match=r"decision\.staircase") as refusal:
        with_steps(ROWS + rows, *steps)
    assert said in str(refusal.value)


def test_it_needs_an_aversion_and_takes_groups_that_differ_only_in_their_draws():
    with pytest.raises(equicea.InputError, match=r"State decision\.aversion"):
        with_steps(ROWS, decision={"threshold": 100, "staircase": ["need"]})
    results = with_steps(ROWS.replace("rich,,0.1,,beta", "rich,,0.3,,beta"), "need").run(16)
    assert column(results)["need"] == 0
    assert column(results, name="low")["need"] < 0 < column(results, name="high")["need"]


def test_a_mix_of_flat_and_given_steps_that_is_undefined_leaves_the_table_out():
    rows = ROWS.replace("treated * effect", "treated * effect * sqrt(uptake + need - 0.62)").replace(",beta,,,,50", "")
    results = with_steps(rows, "need", "uptake").run(2)
    assert results.staircase is None
    with pytest.raises(KeyError, match="With the same uptake in every group"):
        results.tables["staircase"]
    assert with_steps(rows, "need").run(2).staircase is not None


def test_the_figure_steps_from_one_running_total_to_the_next():
    results = with_steps(ROWS, "need", "uptake").run(8)
    bars = sorted(results.plot.staircase(method="shapley").patches, key=lambda bar: bar.get_y())
    means = column(results, "shapley", "mean").to_numpy()
    np.testing.assert_allclose([bar.get_width() for bar in bars], means)
    np.testing.assert_allclose([bar.get_x() for bar in bars], [0, means[0], means[:2].sum(), 0])


@pytest.mark.slow
def test_a_cohort_with_strata_and_transmission_matches_one_that_is_flattened_by_hand():
    def cohort(contacts, young, **decision):
        rows = [
            {"parameter": "start", "state": "well", "value": 0.9},
            {"parameter": "start", "state": "ill", "value": 0.1},
            {"parameter": "spread", "policy": "old", "value": 1},
            {"parameter": "spread", "policy": "new", "value": 0.5},
            {"parameter": "stratum_share", "stratum": "elderly", "formula": "1 - young"},
            {"parameter": "stratum_share", "stratum": "young", "formula": "young"},
            {"parameter": "force", "formula": "spread * contacts * occupancy[ill] / cohort"},
            {"parameter": "transition", "state": "well", "to": "ill", "formula": "force"},
            {"parameter": "state_health", "state": "well", "stratum": "young", "value": 1},
            {"parameter": "state_health", "state": "well", "stratum": "elderly", "value": 0.7},
            {"parameter": "state_health", "state": "ill", "value": 0.2},
        ]
        for name, values in (("contacts", contacts), ("young", young)):
            rows += [{"parameter": name, "group": g, "value": x} for g, x in zip(("poor", "rich"), values, strict=True)]
        return equicea.Analysis(
            priors=pd.concat([priors(PEOPLE)[["parameter", "group", "value"]], pd.DataFrame(rows)]),
            model="cohort",
            groups=["poor", "rich"],
            strata=["young", "elderly"],
            policies=["old", "new"],
            cohort={"states": ["well", "ill"], "dead": [], "cycles": 5},
            decision=DECISION | decision,
        )

    found = column(cohort((0.8, 0.4), (0.7, 0.3), staircase=["contacts", "stratum_share"]).run(2))
    flat = cohort((0.7, 0.7), (0.6, 0.6)).evaluate()
    assert found["no differences"] == pytest.approx(plain_impact(np.asarray(flat["health_gain"][1]), [0, 0]))
