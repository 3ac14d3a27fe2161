"""Simulation output in one file: whatever the layout, the same draws come out, or the refusal says what to give."""

import gzip
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import rdata
from files.saving import as_text, save, save_workbook
from rdata.conversion import ConverterFromPythonToR, convert_python_to_r_data
from rdata.unparser import unparse_file

from equicea._core import limits
from equicea._core.errors import InputError
from equicea.files.read.draws.asked import ask
from equicea.files.read.draws.output import read_output
from equicea.settings.reading import Reading

NAMES = ["Usual care", "No_screening", "Total knee", "Drug A", "Drug C", "SoC", "Baseline", "PSA", "Dose 2.5", "B", "D"]
NAMES += ["Low cost drug", "Étude", "Test (every 2 years)", "Screen men", "Screen women", "Optimal therapy"]
HEADINGS = [
    ("Cost ({})", "Effectiveness ({})"),
    ("Cost\n({})", "Eff\n({})"),
    ("c.{}", "e.{}"),
    ("{}_cost", "{}_QALYs"),
    ("total_cost_{}", "qaly_{}"),
    ("{}: Total costs (£)", "{}: Life years"),
    ("cost_{}_disc", "qaly_disc_{}"),
    ("costs[{}]", "QALYs gained[{}]"),
]


def made(seed=0, names=("usual", "new", "both"), count=40):
    random = np.random.default_rng(seed)
    costs = pd.DataFrame(random.gamma(50, 100, (count, len(names))).round(2), columns=names)
    effects = pd.DataFrame(random.normal(8, 0.5, (count, len(names))).round(4), columns=names)
    inputs = pd.DataFrame(random.random((count, 3)).round(5), columns=["p_death", "c_drug", "inc_rate"])
    return costs, effects, inputs


COSTS, EFFECTS, INPUTS = made()


def wide(costs=COSTS, effects=EFFECTS, cost="cost_{}", effect="qaly_{}"):
    return pd.concat([costs.rename(columns=cost.format), effects.rename(columns=effect.format)], axis=1)


def long(costs=COSTS, effects=EFFECTS, inputs=INPUTS):
    rows = [inputs.assign(sim=costs.index + 1, strategy=name, cost=costs[name], qaly=effects[name]) for name in costs]
    return pd.concat(rows, ignore_index=True)


def read(source, flags="", comparator=None, **others):
    words = shlex.split(flags.replace("--increments", "--increments yes"))
    given = dict(zip(words[::2], words[1::2], strict=True))
    only = dict([given["--only"].split("=")] if "--only" in given else [])
    columns = (given.get(f"--{measure}-columns", ()) for measure in ("cost", "effect"))
    asked = ask(*columns, given.get("--policy-column"), only, "--increments" in given)
    return read_output({"costs": source} | others, Reading(), asked, comparator)


def holds(output, costs=COSTS, effects=EFFECTS, inputs=None):
    assert sorted(output.costs) == sorted(costs)
    np.testing.assert_allclose(output.costs[list(costs)], costs, rtol=1e-12)
    np.testing.assert_allclose(output.effects[list(costs)], effects, rtol=1e-12)
    assert sorted(output.inputs) == sorted([] if inputs is None else inputs)
    np.testing.assert_allclose(output.inputs, output.inputs if inputs is None else inputs[list(output.inputs)])


def refusal(source, flags="", **others):
    with pytest.raises(InputError) as error:
        read(source, flags, **others)
    return str(error.value)


def saved(table, kind, folder):
    rows = [list(table), *table.to_numpy().tolist()]
    if kind == "frame":
        return table
    if kind == "csv":
        return save(folder, as_text([["Monte Carlo report"], [], *rows]))
    if kind == "european":
        return save(folder, table.to_csv(sep=";", decimal=","), "utf-8-sig")
    if kind == "rds":
        rdata.write_rds(folder / "psa.rds", table.reset_index(drop=True))
        return folder / "psa.rds"
    trace = [["Cycle", "Cost (A)", "Cost (B)", "QALYs (A)", "QALYs (B)"], *([n, n, 2.5, 1.5, n] for n in range(50))]
    summary = [["Strategy", "Cost", "QALYs"], ["A", 1.5, 2.5], ["B", 2.5, 3.5]]
    return save_workbook(folder, Inputs=[["price", 5]], Markov=trace, Results=summary, Sheet4=rows)


@pytest.mark.parametrize("seed", [*range(15), *(pytest.param(n, marks=pytest.mark.slow) for n in range(15, 150))])
def test_any_layout_gives_the_same_draws(tmp_path, seed):
    random = np.random.default_rng(seed)
    costs, effects, inputs = made(seed, list(random.choice(NAMES, random.integers(2, 6), replace=False)), 25)
    if seed % 3:
        cost, effect = HEADINGS[random.integers(len(HEADINGS))]
        extras = [
            (20_000 * effects - costs).add_prefix("NMB "),
            (effects / 3).round(3).rename(columns="alive ({})".format),
        ]
        extras += [costs.diff(axis=1).iloc[:, -1:].set_axis(["Incremental cost"], axis=1), inputs]
        table = pd.concat([wide(costs, effects, cost, effect), *extras], axis=1)
        table = table.assign(**{"Optimal strategy": effects.idxmax(axis=1), "Iteration": costs.index + 1})
        table = table.iloc[:, random.permutation(table.shape[1])]
    else:
        table = long(costs, effects, inputs).sample(frac=1, random_state=seed)
        table = table.assign(nmb=20_000 * table["qaly"] - table["cost"], deaths=random.random(len(table)))
    kind = ["frame", "csv", "european", "rds", "workbook"][seed % 5]
    holds(read(saved(table, kind, tmp_path)), costs, effects, inputs)


def test_rows_without_a_draw_number_are_paired_by_an_input_or_in_order():
    by_policy = long().drop(columns="sim")
    turned = pd.concat([by_policy[:40], by_policy[40:80][::-1], by_policy[80:]])
    holds(read(turned), inputs=INPUTS)
    in_order = read(by_policy.drop(columns=list(INPUTS)))
    holds(in_order)
    assert 'stacked by "strategy" and paired in their order' in in_order.problems.notes[0]


def test_a_part_of_one_policys_result_is_no_input():
    table = wide(cost="t_costs_{}", effect="t_qaly_{}").assign(
        t_qaly_ae_new=INPUTS["p_death"] / 9, rr_new=INPUTS["c_drug"]
    )
    assert list(read(table).inputs) == ["rr_new"]


@pytest.mark.parametrize("table", [wide().join(INPUTS), long()])
def test_an_input_with_a_gap_is_left_out_with_a_warning(table):
    output = read(table.assign(p_death=table["p_death"].mask(table.index == len(table) - 3)))
    holds(output, inputs=INPUTS.drop(columns="p_death"))
    assert '"p_death" lacks a number in 1 of' in str(*output.problems.warnings)


def test_a_sheet_as_modellers_lay_it_out(tmp_path):
    columns = [table[name] for name in COSTS for table in (COSTS, EFFECTS)]
    body = np.column_stack([np.arange(1, 41), *columns, COSTS["new"] - COSTS["usual"]])
    rows = [
        ["PSA"],
        [],
        ["", "usual", "", "new", "", "both", "", "Incremental"],
        ["Run", *["Cost", "QALYs"] * 3, "Cost"],
    ]
    rows += [["Deterministic", *body[0, 1:] + 1], *body.tolist(), [], ["Mean", *body[:, 1:].mean(0)]]
    for at, cells in enumerate([["WTP", "P(CE)"], *([n * 1000, n / 20] for n in range(15))], 3):
        rows[at] = [*rows[at], "", *cells]
    output = read(save_workbook(tmp_path, PSA=rows))
    holds(output)
    assert "rows 5, 47 (summaries" in output.problems.notes[0]


@pytest.mark.parametrize("cost", ["inc_cost", "Incremental costs", "ΔC", "dCost", "delta.c"])
def test_differences_alone_get_a_comparator(cost):
    effect = {"ΔC": "ΔE", "dCost": "dQALY", "delta.c": "delta.e"}.get(cost, "Incremental QALYs")
    table = pd.DataFrame({cost: COSTS["new"], effect: EFFECTS["new"], "ICER": COSTS["new"] / EFFECTS["new"]})
    expected = (pd.DataFrame({"none": 0.0, "intervention": x["new"]}) for x in (COSTS, EFFECTS))
    holds(read(table, comparator="none"), *expected)


@pytest.mark.parametrize(
    ("table", "flags", "comparator"),
    [
        (wide(cost="inc_cost_{}", effect="inc_qaly_{}"), "", "comparator"),
        (wide(cost="Cost ({} vs none)", effect="QALYs ({} vs none)"), "", "none"),
        (
            long()[["sim", "strategy", "cost", "qaly"]].rename(columns={"cost": "icost", "qaly": "iQALYs"}),
            "",
            "comparator",
        ),
        (wide(), "--increments", "comparator"),
        (wide(effect="dalys_averted_{}"), "--increments", "comparator"),
    ],
)
def test_differences_of_several_policies(table, flags, comparator):
    output = read(table, flags)
    holds(output, COSTS.assign(**{comparator: 0.0}), EFFECTS.assign(**{comparator: 0.0}))
    assert output.costs.columns[0] == comparator


def test_dalys_are_negated_once():
    for sign in (1, -1):
        holds(read(wide(effects=sign * EFFECTS, effect="DALYs {}")), effects=-EFFECTS)
    holds(read(wide(effect="DALYs {}"), '--effect-columns "+DALYs *"'))
    holds(read(COSTS, "--effect-columns -*", effects=EFFECTS), effects=-EFFECTS)


@pytest.mark.parametrize("heading", ["costs_saved", "Savings"])
def test_savings_named_as_the_costs_need_their_sign(heading):
    table = wide(-COSTS, cost=heading + "_{}")
    assert f'--cost-columns "-{heading}_*"' in refusal(table, f"--cost-columns {heading}_*")
    holds(read(table, f"--cost-columns -{heading}_*"))


def test_a_net_benefit_under_any_heading_is_no_input():
    gain, cost = (x["new"] - x["usual"] for x in (EFFECTS, COSTS))
    table = wide().assign(value=(30_000 * gain - cost).round(2), worth=gain - cost / 5e4, price=cost, response=gain / 2)
    assert list(read(table).inputs) == ["price", "response"]


TWICE = pd.concat([long(), long(2 * COSTS)], keys=[0.03, 0.0], names=["dr", None]).reset_index("dr")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (wide().join(wide(COSTS * 2, EFFECTS * 2, "cost_undisc_{}", "qaly_undisc_{}")), "several columns could be"),
        (wide().join((EFFECTS * 2).add_prefix("LY_")), "several columns could be the effects"),
        (long().assign(cost_societal=1.5 * long()["cost"]), "several columns could be the costs"),
        (wide().join(wide(COSTS / 2, EFFECTS / 2, "cost_sick_{}", "qaly_sick_{}")), "may be policies, or parts"),
        (wide().assign(qaly_fourth=EFFECTS["new"] + 1), '"qaly_fourth" seems to hold the effects'),
        (wide().assign(x_cost=COSTS["new"] + 1, x_qaly=EFFECTS["new"] + 1), '"x_cost" seems to hold the costs'),
        (TWICE, '"dr" sorts the rows'),
        (pd.concat([wide().assign(setting=name) for name in ("rural", "urban")]), '"setting" sorts the rows'),
    ],
)
def test_the_first_flags_that_a_refusal_offers_settle_it(table, said):
    message = refusal(table)
    assert said in message
    offered = dict(reversed(re.findall(r'(--cost-columns|--effect-columns|--only) ("[^"]*")', message)))
    output = read(table, " ".join(f"{flag} {value}" for flag, value in offered.items()))
    holds(output, inputs=output.inputs)


@pytest.mark.parametrize(
    ("table", "flags", "said"),
    [
        (long().rename(columns={"strategy": "country"}), "", '--policy-column "country"'),
        (long().assign(arm=np.tile(["x", "y"], 60)), "", "several columns could name the policies"),
        (long()[:-1], "", '"both" has 39'),
        (long().replace({"sim": {1: 2}}).drop(columns=list(INPUTS)), "", "same draws once"),
        (long().rename(columns={"sim": "patient_id"}), "", "do not look like draws"),
        (long()[:40].drop(columns="strategy"), "", "--increments"),
        (long(), "--policy-column stratgy", 'Did you mean "strategy"'),
        (long(), "--only strategy=old", 'no row has "old"'),
        (long(), "--cost-columns price", 'no column of numbers matches "price"'),
        (wide(effect="dalys_averted_{}"), "", "--increments"),
        (wide(cost="inc_cost_{}", effect="inc_daly_{}"), "", '"-inc_daly_*" if less is'),
        (wide(COSTS.assign(both="NA"), EFFECTS.assign(both="NA")), "", 'holds "NA"'),
        (wide(COSTS.mask(COSTS.iloc[5, 1] == COSTS)), "", "row 7, column B (cost_new): the cell is empty"),
        (wide(effect="yield_{}"), "", "--effect-columns"),
        (pd.concat([wide(), wide(2 * COSTS)], axis=1), "", "Give each its own name"),
        (pd.DataFrame(), "", "empty"),
    ],
)
def test_refusals(table, flags, said):
    assert said in refusal(table, flags)


def test_headings_that_say_nothing_are_paired_in_the_order_given():
    table = wide().set_axis(list("UVWXYZ"), axis=1)
    holds(
        read(table, "--cost-columns U;V;W --effect-columns X,Y,Z"),
        *(x.set_axis(list("UVW"), axis=1) for x in (COSTS, EFFECTS)),
    )


def r_objects():
    bare = {"c": COSTS.to_numpy(), "e": EFFECTS.to_numpy(), "interventions": np.array(list(COSTS))}
    stacks = long()[["sim", "strategy", "cost", "qaly"]]
    parts = [stacks.assign(category="drugs", cost=1.5), stacks.assign(category="total")]
    yield {"cost": COSTS, "effect": EFFECTS, "effectiveness": EFFECTS, "parameters": INPUTS, "n_sim": 40}, INPUTS
    yield bare | {"delta_c": COSTS.diff(axis=1).to_numpy(), "U": np.ones((40, 5, 3)), "k": np.arange(5.0)}, None
    yield bare | {"c": COSTS.to_numpy().T, "e": EFFECTS.to_numpy().T}, None
    yield {name: pd.DataFrame({"cost": COSTS[name], "qaly": EFFECTS[name]}) for name in COSTS}, None
    yield {name: column.to_numpy() for name, column in wide().items()}, None
    yield (
        {"costs": pd.concat(parts, ignore_index=True).drop(columns="qaly"), "qalys": stacks.drop(columns="cost")},
        None,
    )


@pytest.mark.parametrize(("content", "inputs"), list(r_objects()))
def test_objects_of_r(tmp_path, content, inputs):
    rdata.write_rds(tmp_path / "psa.rds", content, compression="xz")
    rdata.write_rda(tmp_path / "psa.RData", {"psa": content, "other": INPUTS}, compression="bzip2")
    for name in ("psa.rds", "psa.RData", "psa.RData#psa"):
        holds(read(tmp_path / name), inputs=inputs)


def test_an_array_of_r_with_named_axes(tmp_path):
    cube = np.stack([COSTS, EFFECTS])  # measure × draw × policy
    names = [np.array(["cost", "qaly"]), None, np.array(list(COSTS))]
    data = convert_python_to_r_data(cube)
    data.object.attributes = ConverterFromPythonToR().convert_to_r_attributes(
        {"dim": np.array(cube.shape), "dimnames": names}
    )
    unparse_file(tmp_path / "psa.rds", data)
    holds(read(tmp_path / "psa.rds"))


def test_several_analyses_in_a_file_are_listed(tmp_path):
    rdata.write_rda(tmp_path / "psa.rda", {"base": wide(), "dear": wide(2 * COSTS)})
    assert "psa.rda#base" in refusal(tmp_path / "psa.rda")
    holds(read(tmp_path / "psa.rda#dear"), 2 * COSTS)


@pytest.mark.parametrize("version", [114, 118])
def test_stata_with_labelled_policies(tmp_path, version):
    long().astype({"strategy": "category"}).to_stata(tmp_path / "psa.dta", version=version)
    holds(read(tmp_path / "psa.dta"), inputs=INPUTS)


def test_sheets_of_costs_effects_and_parameters(tmp_path):
    tables = {"Costs": COSTS, "QALYs": EFFECTS, "NMB": 9e4 * EFFECTS - COSTS, "Parameters": INPUTS}
    sheets = {name: [list(table), *table.to_numpy().tolist()] for name, table in tables.items()}
    holds(read(save_workbook(tmp_path, About=[["A model"]], **sheets)), inputs=INPUTS)


def test_limits_and_damage_in_files_of_r(tmp_path, monkeypatch):
    rdata.write_rds(path := tmp_path / "psa.rds", wide())
    assert "damaged" in refusal(save(tmp_path, path.read_bytes()[:-200], name="cut.rds"))
    assert "Unpack it" in refusal(save(tmp_path, gzip.compress(path.read_bytes()), name="twice.rds"))
    for limit in ("UNPACKED_BYTES", "TABLE_NUMBERS", "SHEET_CELLS"):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, 5)
            assert "over the limit" in refusal(path)


def test_a_sequence_that_r_stores_by_its_ends_counts_in_full(tmp_path):
    """As saveRDS(1:2e9, ascii = TRUE) writes it."""
    symbols = "2 1 262153 14 compact_intseq 2 1 262153 4 base 2 13 1 13 254"
    text = f"A 3 262402 197888 5 UTF-8 238 {symbols} 14 3 2000000000 1 1 254 "
    assert "over the limit" in refusal(save(tmp_path, text.replace(" ", "\n"), name="long.rds"))


def test_one_table_given_as_both_costs_and_effects(tmp_path):
    table = wide(cost="c.{}", effect="e.{}")
    holds(read(table, effects=table))
    assert "same numbers as the costs" in refusal(COSTS, effects=COSTS.copy())
    assert "both costs and effects" in refusal(table, effects=table * 2)
    holds(read(table, "--cost-columns c.* --effect-columns e.*", effects=table.copy()))
    holds(read(COSTS.add_prefix("C_"), effects=EFFECTS.add_prefix("E_")))


@pytest.mark.parametrize("heading", ["run", "ID", "psa_id", "Tirage"])
@pytest.mark.parametrize(("start", "numbered"), [(0, False), (1, False), (1, True), (101, True)])
def test_parameters_in_another_order_than_the_draws(tmp_path, heading, start, numbered):
    numbers = {heading: np.arange(40) + start}
    costs, effects = (x.assign(draw=numbers[heading]).set_index("draw") if numbered else x for x in (COSTS, EFFECTS))
    inputs = INPUTS.assign(**numbers)
    holds(read(costs, effects=effects, parameters=inputs), inputs=INPUTS)
    turned = save(tmp_path, inputs.sort_values("p_death").to_csv(index=False))
    assert "another order" in refusal(costs, effects=effects, parameters=turned)


@pytest.mark.parametrize("kind", ["frame", "csv", "european"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_melted_table(tmp_path, kind, shuffled):
    table = long().melt(["sim", "strategy"], var_name="outcome")
    table = table.sample(frac=1, random_state=0) if shuffled else table
    holds(read(saved(table, kind, tmp_path)), inputs=INPUTS)


def test_a_melted_table_without_numbered_draws_pairs_in_order():
    holds(read(wide().melt()))
    table = long()[["strategy", "cost", "qaly"]].melt("strategy")
    holds(read(table.assign(unit=table["variable"].map({"cost": "USD", "qaly": "years"}))))


def test_a_melted_table_that_does_not_pair_up():
    table = long()[["sim", "strategy", "cost", "qaly"]].melt(["sim", "strategy"])
    assert "is empty" in refusal(table.drop(index=130))


@pytest.mark.parametrize("row_names", [False, True])
def test_columns_between_spaces(tmp_path, row_names):
    costs, effects, _ = made(names=["Usual care", "new"])
    table = wide(costs, effects).set_axis(costs.index + 1)
    holds(read(save(tmp_path, table.to_csv(sep=" ", index=row_names, index_label=False))), costs, effects)


def test_the_costs_and_utilities_of_states_are_no_policies():
    results = pd.DataFrame({"inc_cost": COSTS["new"], "inc_qaly": EFFECTS["new"]})
    states = made(1, ["sick", "well"])[:2]
    output = read(wide(*states, effect="utility_{}").join(results))
    assert output.costs["intervention"].equals(COSTS["new"])
    assert len(output.inputs.columns) == 4
    table = wide(*states).join(results)
    first, second = re.search(r"Choose with (.*), or with (.*)\.", refusal(table)).groups()
    assert list(read(table, first).costs) == ["sick", "well"]
    assert read(table, second).costs["intervention"].equals(COSTS["new"])


@pytest.mark.parametrize("heading", ["Cost (millions)", "cost (£000)", "cost_per_100,000", "log_cost", "cost_offset"])
def test_costs_in_other_units_are_asked_about(heading):
    table = long().rename(columns={"cost": heading})
    holds(read(table, re.search(r"they stand, give (.*)\.", refusal(table))[1]), inputs=INPUTS)


def test_costs_and_effects_on_one_scale_are_read():
    holds(read(long().rename(columns={"cost": "cost per 1000", "qaly": "QALYs per 1,000"})), inputs=INPUTS)


@pytest.mark.parametrize("heading", ["QALY shortfall", "qaly_decrement", "side_effects"])
def test_less_is_better(heading):
    holds(read(long().rename(columns={"qaly": heading})), effects=-EFFECTS, inputs=INPUTS)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ({"weight": INPUTS["p_death"] / INPUTS["p_death"].sum()}, "weight the draws"),
        ({"importance_weight": INPUTS["p_death"]}, "weight the draws"),
        ({"parameter": [f"p_{'x' * n}" for n in range(40)]}, "cannot be pooled"),
        ({"horizon": [5] * 15 + [10] * 25}, "cannot be pooled"),
    ],
)
def test_rows_that_are_no_equal_draws(column, cause):
    assert cause in refusal(wide().assign(**column))


def test_a_patients_weight_is_an_input():
    weight = pd.DataFrame({"weight": 70 + INPUTS["p_death"]})
    holds(read(wide().join(weight)), inputs=weight)


def test_a_table_of_base_results_is_no_draw():
    assert "as in a summary" in refusal(long().query("sim == 1"))


def test_a_currency_after_the_policy():
    holds(read(wide(cost="Cost {} (£)", effect="QALYs {}")))
    assert "other units" in refusal(wide(cost="Cost {} (£000)", effect="QALYs {}"))


def test_differences_from_several_comparators_are_refused():
    table = long().rename(columns={"cost": "inc_cost", "qaly": "inc_qaly"})
    assert "several comparators" in refusal(table.assign(comparator=["none"] * 80 + ["new"] * 40))


def test_unquoted_thousands_that_spill_into_an_empty_column(tmp_path):
    text = "cost_A,cost_B,qaly_A,qaly_B,note\n1,200,900,5.1,5.2\n800,900,5.1,5.3\n850,910,5.2,5.3\n"
    assert "1,200 may be one number" in refusal(save(tmp_path, text))


def sheet(table, headed=True):
    return [list(table)] * headed + table.to_numpy().tolist()


@pytest.mark.parametrize("table", [wide(), wide().assign(sim=range(1, 41)), long().sort_values("sim")])
@pytest.mark.parametrize(("last", "headed"), [(1, True), (6, True), (6, False), (21, False)])
@pytest.mark.parametrize("names", [("PSA", "Sheet2"), ("Results", "Results (2)")])
def test_draws_that_go_on_in_another_sheet(tmp_path, table, last, headed, names):
    cut = len(table) - last * (len(table) // 40)
    sheets = dict(zip(names, (sheet(table[:cut]), sheet(table[cut:], headed)), strict=True))
    path = save_workbook(tmp_path, Empty=[], **sheets)
    assert re.search("seem to go on in|parts of one run", refusal(path))
    assert read(path.with_name(f"{path.name}#{names[0]}")).costs["new"].equals(COSTS["new"][:-last])


def test_sheets_of_costs_and_effects_that_go_on(tmp_path):
    tables = {"Costs": COSTS[:35], "QALYs": EFFECTS[:35], "Sheet3": COSTS[35:], "Sheet4": EFFECTS[35:]}
    assert "seem to go on in" in refusal(save_workbook(tmp_path, **{k: sheet(x) for k, x in tables.items()}))


def test_a_base_case_under_the_same_headings_is_no_sequel(tmp_path):
    holds(read(save_workbook(tmp_path, **{"Base case": sheet(wide()[:1] + 1), "PSA results": sheet(wide())})))


@pytest.mark.parametrize(
    ("names", "effect"), [(["stroke", "mi"], "utility_{}"), (["H", "S1"], "q_{}"), (["PFS", "PD"], "qaly_{}")]
)
def test_inputs_alone_are_no_results(tmp_path, names, effect):
    costs, effects, _ = made(1, names)
    inputs = wide(costs, effects / 10, "c_{}", effect)
    holds(read(inputs, re.search(r"If they are policies, give (.*)\.", refusal(inputs))[1]), costs, effects / 10)
    holds(read(save_workbook(tmp_path, Inputs=sheet(inputs), Output=sheet(wide()))), inputs=inputs)


def test_naming_the_utilities_does_not_make_states_policies():
    inputs = wide(*made(1, ["healthy", "sick"])[:2], "c_{}", "u_{}")
    assert "only inputs" in refusal(inputs)
    assert "seem to be health states" in refusal(inputs, "--effect-columns u_*")


def test_standard_care_is_no_standard_deviation():
    costs, effects, _ = made(names=["STD", "new", "both"])
    holds(read(wide(costs, effects, "{} cost", "{} QALYs")), costs, effects)


def test_the_two_state_values_that_heemod_marks():
    table = long().rename(columns={"strategy": ".strategy_names", "sim": ".index", "cost": ".cost", "qaly": ".effect"})
    holds(read(table.assign(cost_total=table[".cost"] * 2, life_year=table[".effect"] + 1)), inputs=INPUTS)
