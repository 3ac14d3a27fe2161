import doctest
import sys

import numpy as np
import pandas as pd
import pytest
from support import command, one

import equicea

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=200)
COSTS = pd.DataFrame({"usual": 100 + RANDOM.normal(size=200), "All": 150 + 10 * X})
EFFECTS = pd.DataFrame({"usual": 1 + 0.01 * RANDOM.normal(size=200), "All": 1.05 + 0.02 * RANDOM.normal(size=200)})
PARAMETERS = pd.DataFrame({"beta[1]": X, "idle": RANDOM.random(200), "fixed": 2.0})


@pytest.fixture
def psa(tmp_path):
    def run(*flags, costs=COSTS, effects=EFFECTS, parameters=PARAMETERS, threshold=1000, report=False):
        for name, table in {"costs": costs, "effects": effects, "parameters": parameters}.items():
            text = table if isinstance(table, str) else table.to_csv(index=False)
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
            flags += (f"--{name}", tmp_path / f"{name}.csv")
        return command("psa", *flags, "--threshold", threshold, "--out", tmp_path / "out", *["--no-report"][report:])

    return run


def saved(tmp_path):
    return equicea.open_results(tmp_path / "out")


def test_columns_are_matched_by_name_and_row_numbers_ignored(psa, tmp_path):
    from_r = EFFECTS[["All", "usual"]].set_axis(range(1, 201)).to_csv()
    assert psa("--together", "beta[1];idle", "--together", "idle; fixed", effects=from_r).status == 0
    in_python = equicea.psa(COSTS, EFFECTS, PARAMETERS, threshold=1000, together=[["beta[1]", "idle"], "idle;fixed"])
    for name in ("outcomes", "acceptability", "frontier", "information", "tornado"):
        pd.testing.assert_frame_equal(saved(tmp_path).tables[name], in_python.tables[name], check_dtype=False)
    benefit = 1000 * EFFECTS - COSTS
    row = one(in_python.acceptability, threshold=1000, policy="All")
    assert row["probability"] == (benefit["All"] > benefit["usual"]).mean()
    assert row["expected_loss"] == pytest.approx((benefit.max(axis=1) - benefit["All"]).mean())


@pytest.mark.parametrize("heading", ["Iteration", "sample", "Tirage"])
def test_a_column_of_draw_numbers_is_no_policy_and_must_agree(psa, tmp_path, heading):
    tables = {"costs": COSTS, "effects": EFFECTS, "parameters": PARAMETERS}
    kept = {name: table.rename_axis(heading).drop([0, 1, 50]).reset_index() for name, table in tables.items()}
    ran = psa(**kept)
    assert ran.status == 0 and ("taken to number the draws" in ran.err) == (heading != "Iteration")
    benefit = (1000 * EFFECTS - COSTS).drop([0, 1, 50])
    value = saved(tmp_path).information.set_index("inputs")["value"]
    assert set(value.index) == {"", *PARAMETERS}
    assert value[""] == pytest.approx(benefit.max(axis=1).mean() - benefit.mean().max())
    assert "another order" in psa(**kept | {"effects": kept["effects"].sort_values("All")}).err
    others = PARAMETERS.rename_axis(heading).drop([0, 1, 60]).reset_index()
    assert "draw 50 stands where that table has draw 51" in psa(**kept | {"parameters": others}).err


@pytest.mark.parametrize(
    ("cost", "effect"), [("Cost ({})", "Eff ({})"), ("total_cost_{}", "{} QALYs"), ("{}", "LY: {}")]
)
def test_headings_may_name_the_measure(cost, effect):
    named = equicea.psa(
        COSTS.rename(columns=cost.format), EFFECTS.iloc[:, ::-1].rename(columns=effect.format), threshold=1
    )
    pd.testing.assert_frame_equal(named.frontier, equicea.psa(COSTS, EFFECTS, threshold=1).frontier)


def test_one_file_gives_the_same_tables_and_says_how_it_was_read(tmp_path):
    COSTS.add_prefix("c.").join(EFFECTS.add_prefix("e.")).join(PARAMETERS).to_csv(tmp_path / "all.csv")
    ran = command("psa", tmp_path / "all.csv", "--threshold", 1000, "--out", tmp_path / "out", "--no-report")
    assert 'all.csv: 200 draws of "usual" and "All". Costs are "c.*"' in " ".join(ran.out.split()), ran.err
    apart = equicea.psa(COSTS, EFFECTS, PARAMETERS.drop(columns="fixed"), threshold=1000)
    for name in ("frontier", "information"):
        pd.testing.assert_frame_equal(saved(tmp_path).tables[name], apart.tables[name], check_dtype=False)
    assert "give one FILE" in command("psa", tmp_path / "all.csv", "--costs", "x.csv", "--threshold", 1).err


def test_the_example_in_the_docstring():
    assert tuple(doctest.testmod(sys.modules[equicea.psa.__module__])) == (0, 3)


def test_the_levels_of_an_index_are_no_policies():
    index = pd.MultiIndex.from_product([range(4), range(50)], names=["chain", "draw"])
    results = equicea.psa(COSTS.set_axis(index), EFFECTS.set_axis(index), threshold=1)
    assert set(results.frontier["policy"]) == set(COSTS)


def test_policies_that_are_all_differences_are_sound():
    tables = [
        pd.DataFrame({"none": 0.0, "A vs none": x["All"], "B vs none": x["All"] + 0.01}) for x in (COSTS, EFFECTS)
    ]
    assert len(equicea.psa(*tables, threshold=1).frontier) == 3


def test_what_may_be_no_draw_or_no_policy_is_announced(psa):
    costs, effects = (pd.concat([table.median().round(1).to_frame().T + 0.1, table]) for table in (COSTS, EFFECTS))
    assert "all 201 rows are read as draws" in equicea.psa(costs, effects, threshold=1).warnings[0]
    assert '"dr" has the same numbers' in psa(costs=COSTS.assign(dr=0.03), effects=EFFECTS.assign(dr=0.03)).err


def test_a_guessed_code_page_is_announced(tmp_path):
    PARAMETERS.rename(columns={"idle": "coût"}).to_csv(tmp_path / "p.csv", encoding="cp1252")
    assert "not Unicode" in equicea.psa(COSTS, EFFECTS, tmp_path / "p.csv", threshold=1).warnings[0]


def test_the_report_is_written_and_the_comparator_named(psa, tmp_path):
    ran = psa(report=True)
    assert ran.status == 0, ran.err
    assert "usual" in ran.out
    assert "beta[1]" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_comparator_is_the_first_column_of_costs_unless_named():
    difference = (COSTS["All"] - COSTS["usual"]).mean()
    for named, comparator, sign in ((None, "usual", 1), ("all", "All", -1)):
        row = one(equicea.psa(COSTS, EFFECTS, threshold=1, comparator=named).outcomes, outcome="public_cost")
        assert (row["comparator"], row["mean"]) == (comparator, pytest.approx(sign * difference))


@pytest.mark.parametrize(
    ("typed", "threshold", "grid"),
    [("0:0.3:0.1", 0.25, [0, 0.1, 0.2, 0.25, 0.3]), ("5:20:10", 0, [0, 5, 15]), ("1e3:1e3:1", 1000, [1000])],
)
def test_the_thresholds_are_those_asked_for_and_the_stated_one(psa, tmp_path, typed, threshold, grid):
    assert psa("--thresholds", typed, threshold=threshold).status == 0
    assert saved(tmp_path).acceptability["threshold"].unique().tolist() == grid


def test_at_a_threshold_of_0_only_costs_count():
    costs = COSTS.assign(usual=150.0)
    results = equicea.psa(costs, EFFECTS, PARAMETERS, threshold=0)
    value = results.information.set_index("inputs")["value"]
    assert value[["", "beta[1]"]].tolist() == pytest.approx([costs.mean().min() - costs.min(axis=1).mean()] * 2)
    assert results.acceptability["threshold"].min() == 0


def test_a_single_row(psa, tmp_path):
    assert psa(costs=COSTS[:1], effects=EFFECTS[:1], parameters=PARAMETERS[:1]).status == 0
    assert (saved(tmp_path).information["value"] == 0).all()


def test_a_settings_file_declares_studies(psa, tmp_path):
    study = '[information.studies.audit]\ninput = "beta[1]"\nlikelihood = "normal"\nsd = 3\nsample_sizes = [10, 40]'
    (tmp_path / "psa.toml").write_text(f'currency = "£"\n{study}', encoding="utf-8")
    assert psa("--settings", tmp_path / "psa.toml").status == 0
    assert saved(tmp_path).tables["studies"]["sample_size"].tolist() == [10, 40]
    (tmp_path / "psa.toml").write_text('curency = "£"', encoding="utf-8")
    assert 'psa.toml, curency: psa has no such setting. Did you mean "currency"' in (
        psa("--settings", tmp_path / "psa.toml").err
    )


def with_cell(table, value):
    table = table.astype(object)
    table.iloc[6, 1] = value
    return table


@pytest.mark.parametrize(
    ("flags", "tables", "words"),
    [
        ((), {"parameters": pd.concat([PARAMETERS] * 2)}, ["parameters.csv", "400 rows", "200 in", "costs.csv"]),
        ((), {"effects": EFFECTS[:100]}, ["effects.csv", "100 rows"]),
        ((), {"effects": EFFECTS.rename(columns={"All": "some"})}, ["effects.csv", '"All"', '"some"']),
        ((), {"effects": EFFECTS.assign(more=1.5)}, ["effects.csv", '"more"']),
        ((), {"costs": COSTS[["All"]], "effects": EFFECTS[["All"]]}, ["costs.csv", "column of zeros"]),
        ((), {"costs": with_cell(COSTS, "")}, ["costs.csv, row 8, column B (All)", "empty"]),
        ((), {"effects": with_cell(EFFECTS, "high")}, ["effects.csv, row 8, column B (All)"]),
        ((), {"parameters": with_cell(PARAMETERS, "Inf")}, ["parameters.csv, row 8, column B (idle)"]),
        (
            (),
            {"costs": COSTS.assign(Incremental=COSTS["All"] - COSTS["usual"]).round()},
            ['"Incremental"', "remove any column that is not a policy"],
        ),
        (
            (),
            {"costs": COSTS.assign(**{"Grand Total": COSTS.sum(axis=1)})},
            ['"Grand Total"', "remove any column that is not a policy"],
        ),
        ((), {"effects": EFFECTS.assign(NMB=1.5)}, ['"NMB" seems']),
        ((), {"costs": COSTS.add_prefix("Cost ").join(EFFECTS.add_prefix("Eff "))}, ["both costs and effects"]),
        ((), {"effects": EFFECTS.add_prefix("DALYs ")}, ["negate DALYs"]),
        ((), {"costs": EFFECTS.add_prefix("QALY "), "effects": COSTS.add_prefix("Cost ")}, ["policies differ"]),
        (("--together", "beta[1];idel"), {}, ['Did you mean "idle"']),
        (("--comparator", "usaul"), {}, ['Did you mean "usual"']),
        ((), {"threshold": -1}, ["threshold"]),
        ((), {"threshold": "nan"}, ["threshold"]),
        *((("--thresholds", typed), {}, ["FROM:TO:STEP"]) for typed in ("0:10", "5:1:1", "0:9:0", "0:inf:1", "a:b:c")),
        (("--thresholds", "0:1e30:1"), {}, ["larger step"]),
    ],
)
def test_bad_input_is_refused_with_its_place(psa, tmp_path, flags, tables, words):
    ran = psa(*flags, **tables)
    assert ran.status == 2
    assert all(word in ran.err for word in words), ran.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"effects": with_cell(EFFECTS, np.nan)}, "the effects DataFrame, row 8"),
        ({"effects": EFFECTS[::-1]}, "another order"),
        ({"effects": EFFECTS.to_numpy()}, "give a DataFrame"),
        ({"together": ["idle"]}, "no parameters were given"),
        ({"thresholds": [-1]}, "at least 0"),
        ({"thresholds": "123"}, "list of numbers"),
        ({"information": {"aversions": [2]}}, "aversion needs groups"),
    ],
)
def test_bad_input_from_python(given, message):
    with pytest.raises(equicea.InputError, match=message):
        equicea.psa(**{"costs": COSTS, "effects": EFFECTS, "threshold": 1} | given)
