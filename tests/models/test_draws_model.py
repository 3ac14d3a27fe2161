import runpy

import numpy as np
import pandas as pd
import pytest
from support import ROOT, one, small_analysis

import equicea

COLUMNS = ["old[poor]", "old[rich]", "new[poor]", "new[rich]"]
RANDOM = np.random.default_rng(0)
COSTS = pd.DataFrame(RANDOM.normal([100, 100, 900, 700], 50, (300, 4)), columns=COLUMNS)
EFFECTS = pd.DataFrame(RANDOM.normal([500, 600, 520, 605], 8, (300, 4)), columns=COLUMNS)
PEOPLE = """
population,,poor,,300
population,,rich,,100
baseline_health,,poor,,50
baseline_health,,rich,,70
"""


@pytest.fixture
def analysis(tmp_path):
    def make(rows="", amounts="per group", tables=None, **settings):
        files = {"amounts": amounts} if amounts else {}
        for name, table in ({"costs": COSTS, "effects": EFFECTS} | (tables or {})).items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
            files[name] = str(tmp_path / f"{name}.csv")
        usual = {"model": "draws", "files": files, "decision": {"threshold": 50, "aversion": 5}}
        return small_analysis(PEOPLE + rows, **usual | settings)

    return make


def change(table):
    """Draw × group, new less old."""
    return table[COLUMNS[2:]].to_numpy() - table[COLUMNS[:2]].to_numpy()


def test_a_row_of_means_is_refused_and_a_spare_row_announced(analysis):
    with pytest.raises(equicea.InputError, match=r"costs.csv, row 302: this row holds the mean"):
        analysis(tables={"costs": pd.concat([COSTS, COSTS.mean().to_frame().T])})
    results = analysis(tables={"costs": COSTS[:201], "effects": EFFECTS[:201]}).run()
    assert "all 201 rows are read as draws" in results.warnings[0]


def test_the_draws_become_a_probabilistic_dcea(analysis):
    shares = "opportunity_share,,poor,,0.6,,dirichlet,,,,20\nopportunity_share,,rich,,0.4,,dirichlet,,,,20"
    untidy = EFFECTS[COLUMNS[::-1]].rename(columns={"new[rich]": "New [ Rich ]"})
    results = analysis(shares, tables={"effects": untidy, "deaths": EFFECTS / 10}).run()
    drawn = results.draws["inputs"][0].to_pandas()[["opportunity_share[poor]", "opportunity_share[rich]"]].to_numpy()
    health = [50, 70] + (change(EFFECTS) - drawn * change(COSTS).sum(1, keepdims=True) / 50) / [300, 100]
    after, before = ((x**-4.0 @ [0.75, 0.25]) ** -0.25 for x in (health, np.array([50, 70])))
    benefit = 50 * 400 * (after - before)
    row = one(results.acceptability, threshold=50, aversion=5, policy="new")
    assert 0.1 < row["probability"] == pytest.approx((benefit > 0).mean())
    evpi = benefit.clip(0).mean() - max(benefit.mean(), 0)
    assert one(results.information, measure="evpi")["value"] == pytest.approx(evpi, rel=1e-8)
    row = one(results.outcomes, outcome="deaths_averted", group="poor")
    assert [row["base"], row["mean"]] == pytest.approx([-change(EFFECTS)[:, 0].mean() / 10] * 2)


def test_amounts_per_person_are_multiplied_by_each_draws_recipients(analysis):
    rows = "reach,,,,0.2,,beta,,,,50\nrecipients,,,,,population * reach"
    costs = pd.DataFrame({"old": 0.0, "new": COSTS["new[poor]"]})
    made = analysis(rows, "per person", {"costs": costs})
    draws = made.run().draws.sel(chain=0, policy="new", group=["poor", "rich"])
    recipients = draws["inputs"].to_numpy() * [300, 100]
    np.testing.assert_allclose(draws["health_gain"], recipients * change(EFFECTS))
    np.testing.assert_allclose(draws["public_cost"], recipients * costs[["new"]].to_numpy())
    np.testing.assert_allclose(made.evaluate()["health_gain"][1], change(EFFECTS).mean(0) * [60, 20])


def test_fewer_draws_take_the_first_rows_and_more_are_refused(analysis):
    first = analysis().run(draws=40).draws["health_gain"].sel(chain=0, policy="new", group="poor")
    np.testing.assert_allclose(first, change(EFFECTS)[:40, 0])
    for run in (lambda: analysis().run(draws=10_000), lambda: analysis(draws=10_000).run()):
        with pytest.raises(equicea.InputError, match="10,000 draws are asked for, but the files have 300 rows"):
            run()


def renamed(heading):
    return {"tables": {"costs": COSTS.rename(columns={"new[rich]": heading})}}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"amounts": None}, "files.amounts"),
        ({"amounts": "per person"}, "recipients is missing"),
        ({"rows": "recipients,,each,,5"}, '"recipients" is not a parameter'),
        ({"files": None}, r"Add a \[files\] table"),
        ({"model": "formulas"}, 'only model = "draws"'),
        ({"conditions": ["flu"]}, "no conditions"),
        ({"tables": {"costs": COSTS[:100]}}, "300 rows of draws here, and 100 in"),
        ({"tables": {"costs": COSTS[COLUMNS[2:]]}}, r"costs.csv: no column is headed old\[poor\], old\[rich\]"),
        (renamed("new[rihc]"), 'costs.csv, column .*Did you mean "rich"'),
        (renamed("new_rich"), r"Write it like new\[poor\]"),
        (renamed("rich[new]"), r"Write it like new\[poor\]"),
        (renamed("new [poor]"), "gives this too"),
        (renamed("new"), "would count once in every group"),
        (
            {
                "rows": "x,,,,1,,gamma,,,0.1\nopportunity_share,,,,,x",
                "tables": {"parameters": pd.DataFrame({"x": COSTS["old[poor]"]})},
            },
            'parameters.csv: "x" is also an input of the priors table',
        ),
    ],
)
def test_bad_files_are_refused(analysis, given, message):
    with pytest.raises(equicea.InputError, match=message):
        analysis(**given)


def test_the_example_is_what_its_generator_writes(tmp_path):
    folder = ROOT / "analyses" / "screening-draws"
    runpy.run_path(str(folder / "generate.py"))["write_tables"](tmp_path)
    for name in ("costs.csv", "effects.csv", "parameters.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(folder / name), rtol=2e-5)


def test_the_example_values_inputs_of_both_kinds_and_its_studies():
    results = equicea.load(ROOT / "analyses" / "screening-draws.toml").run()
    assert {"stroke_risk", "baseline_health[poorest]"} < set(results.information["inputs"])
    assert results.tables["studies"].groupby("study")["best"].sum().tolist() == [1, 1]
