"""The role of each column of draws rests on its numbers, so names and added columns change no reading."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from files.saving import save_workbook
from support import command

import equicea
from equicea.files.read.draws.asked import ask
from equicea.files.read.draws.output import read_output
from equicea.settings.reading import Reading

STATISTICS = ["VAR", "SD", "SE", "LB", "UB", "SUM", "Delta", "Mean", "Total", "Net", "Diff", "Inc", "Median", "D"]
COUNT = 60


def made(seed, names):
    """Results that share their inputs, as a model's do."""
    random = np.random.default_rng(seed)
    shared = random.normal(size=(COUNT, 1))
    costs = random.uniform(1000, 9000, len(names)) * (1 + 0.1 * shared + 0.05 * random.normal(size=(COUNT, len(names))))
    effects = random.uniform(8, 9, len(names)) + 0.3 * shared + 0.1 * random.normal(size=(COUNT, len(names)))
    return pd.DataFrame(costs.round(2), columns=names), pd.DataFrame(effects.round(4), columns=names)


def wide(costs, effects):
    return {"costs": pd.concat([costs.add_prefix("cost_"), effects.add_prefix("qaly_")], axis=1)}


def stacked(costs, effects):
    parts = [pd.DataFrame({"sim": costs.index + 1, "strategy": x, "cost": costs[x], "qaly": effects[x]}) for x in costs]
    return {"costs": pd.concat(parts, ignore_index=True)}


def apart(costs, effects):
    return {"costs": costs, "effects": effects}


LAYOUTS = pytest.mark.parametrize("layout", [wide, stacked, apart])


def read(sources, policies=(), increments=False):
    return read_output(sources, Reading(), ask((), (), None, {}, increments, policies), None)


def said(output):
    return " ".join(map(str, output.problems.warnings))


def holds(output, costs, effects):
    np.testing.assert_array_equal(output.costs, costs)
    np.testing.assert_array_equal(output.effects, effects)
    assert list(output.costs) == list(costs)


@LAYOUTS
def test_renaming_a_policy_changes_no_reading(layout):
    for seed, name in enumerate(STATISTICS):
        names = ["usual", "patch", "gum"][: 1 + seed % 3]
        names.insert(seed % (len(names) + 1), name)
        costs, effects = made(seed, names)
        output = read(layout(costs, effects))
        holds(output, costs, effects)
        assert not said(output), name


@LAYOUTS
@pytest.mark.parametrize("name", ["Delta", "gap", "Mehrkosten"])
def test_an_increment_is_no_policy_under_any_name(layout, name):
    costs, effects = made(1, ["old", "new"])
    output = read(layout(*(x.assign(**{name: (x["new"] - x["old"]).round(4)}) for x in (costs, effects))))
    holds(output, costs, effects)
    assert bool(said(output)) == (name != "Delta")
    assert [each.role for each in output.problems.interpretations].count("increment") == 2


@LAYOUTS
def test_a_sum_is_left_out_only_if_it_is_called_one_and_the_flag_overrules_either(layout):
    costs, effects = made(2, ["a", "b"])
    for name, policies, overruled in (
        ("total", ["a", "b"], ["a", "b", "total"]),
        ("both", ["a", "b", "both"], ["a", "b"]),
    ):
        sources = layout(*(x.assign(**{name: x.sum(axis=1)}) for x in (costs, effects)))
        output = read(sources)
        assert list(output.costs) == policies
        followed = read(sources, re.search(r'--policies "(.+?)"', said(output))[1])
        assert (list(followed.costs), said(followed)) == (overruled, "")


def test_round_numbers_in_a_single_row_are_no_evidence():
    costs = pd.DataFrame({"a": [100.0], "b": [300.0], "c": [200.0]})
    assert list(read(apart(costs, costs / 100)).costs) == ["a", "b", "c"]


@pytest.mark.parametrize("heading", ["S/N", "Lfd. Nr", "k2", ""])
def test_row_numbers_and_a_row_of_totals_change_nothing(tmp_path, heading):
    costs, effects = made(3, ["old", "new"])
    table = wide(costs, effects)["costs"].assign(price=np.random.default_rng(0).random(COUNT))
    rows = [[heading, *table], *([at + 1, *row] for at, row in enumerate(table.to_numpy().tolist()))]
    path = save_workbook(tmp_path, PSA=[["Results"], *rows, ["", *table.sum()]])
    output = read({"costs": path})
    holds(output, costs, effects)
    assert list(output.inputs) == ["price"]
    roles = {each.part: each.role for each in output.problems.interpretations}
    assert roles[f"row {COUNT + 3}"] == roles["row 1"] == "left out"
    assert len([part for part in roles if part.startswith("column")]) == len(rows[0])

    numbered = {role: x.assign(**{heading or "n": range(COUNT)}) for role, x in apart(costs, effects).items()}
    holds(read(numbered), costs, effects)


def test_inputs_are_told_from_results_by_their_numbers():
    costs, effects = made(4, ["old", "new"])
    random = np.random.default_rng(4)
    added_cost, added_effect = (x["new"] - x["old"] for x in (costs, effects))
    inputs = ["adherence_old", "adherence_new", "SE", "var", "nb_visits", "mean", "optimal_dose", "p_death_old"]
    table = wide(costs, effects)["costs"].assign(**{name: random.random(COUNT) for name in inputs})
    table = table.assign(ratio=added_cost / added_effect, worth=30_000 * added_effect - added_cost, price=added_cost)
    output = read({"costs": table})
    assert (list(output.inputs), said(output)) == ([*inputs, "price"], "")


def test_columns_by_policy_that_move_together_are_warned_of_and_the_advice_works():
    costs, effects = made(5, ["old", "new"])
    table = wide(costs, effects)["costs"].assign(stays_old=effects["old"] * 2.1, stays_new=effects["new"] * 1.7)
    assert '"stays_old" and "stays_new" move together' in said(read({"costs": table}))
    own = pd.DataFrame({"price": np.random.default_rng(0).random(COUNT)})
    followed = read({"costs": table, "parameters": own})
    assert (list(followed.inputs), said(followed)) == (["price"], "")


@LAYOUTS
@pytest.mark.parametrize(
    "names",
    [
        ["north usual", "north drug", "south usual", "south drug"],
        ["A.men", "A.women", "B.men", "B.women"],
        ["soc female", "drug female", "combo female", "soc male", "drug male"],
        ["Women", "Men"],
        ["SoC_over65", "Drug_over65", "SoC_under65", "Drug_under65"],
    ],
)
def test_subgroups_are_refused_and_each_offer_works(layout, names):
    sources = layout(*made(6, names))
    with pytest.raises(equicea.InputError, match=r"subgroups|several columns") as refusal:
        read(sources)
    for offer in re.findall(r'--policies "(.+?)"', str(refusal.value)):
        assert list(read(sources, offer).costs) == (names if offer == "*" else offer.split(";"))


@LAYOUTS
def test_policies_that_cross_two_choices_still_run(layout):
    grid = ["FIT yearly", "FIT biennial", "scope yearly", "scope biennial"]
    assert "may be subgroups" in said(read(layout(*made(7, grid))))
    output = read(layout(*made(7, ["no screening", *grid])))
    assert (len(output.costs.columns), said(output)) == (5, "")


def test_the_command_writes_the_reading_and_takes_the_policies(tmp_path):
    wide(*made(8, ["a", "b", "c"]))["costs"].to_csv(tmp_path / "out.csv")
    flags = shlex.split('--threshold 5 --policies "a;c" --no-report')
    assert command("psa", tmp_path / "out.csv", *flags, "--out", tmp_path / "results").status == 0
    reading = pd.read_csv(tmp_path / "results" / "tables" / "reading.csv").set_index("part")
    assert set(reading["file"]) == {"out.csv"}
    assert reading.loc['column C, "cost_b"', "reason"] == "it is not named in --policies"
    assert reading.loc['column G, "qaly_c"', "role"] == 'effects of "c"'
    assert len(reading) == 7


def test_the_arms_behind_one_increment_are_no_inputs_but_two_prices_are():
    costs, effects = made(9, ["SoC", "Drug"])
    table = costs.assign(inc_cost=costs["Drug"] - costs["SoC"], inc_qaly=effects["Drug"] - effects["SoC"])
    assert list(read({"costs": table}).inputs) == []
    prices = {"SoC": "price_generic", "Drug": "price_brand"}
    assert list(read({"costs": table.rename(columns=prices)}).inputs) == list(prices.values())


def test_a_standard_error_beside_the_policies_is_warned_of_and_the_advice_works():
    costs, effects = made(10, ["old", "new"])
    sources = wide(costs.assign(se=costs["new"] ** 0.5), effects.assign(se=0.01 * effects["old"]))
    holds(read(sources, re.search(r'--policies "(.+?)"', said(read(sources)))[1]), costs, effects)


def test_a_column_that_fits_a_pattern_but_has_no_partner_is_warned_of_until_the_costs_are_listed():
    costs, effects = made(11, ["old", "new"])
    sources = wide(costs, effects)
    sources["costs"]["cost_other"] = 40 * costs["new"] + 9
    for pattern, is_warned in (("cost_*", True), ("cost_old;cost_new", False)):
        output = read_output(sources, Reading(), ask(pattern, "qaly_*", None, {}, False), None)
        assert ('"cost_other"' in said(output), list(output.costs)) == (is_warned, ["old", "new"])
