"""Packages against every subset, against another solver, and against cases worked by hand."""

import itertools
import os
import re
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from choosing import Interventions, simple_package, total
from scipy.optimize import milp, minimize

from equicea import Analysis, InputError, load
from equicea.decision.choose import cutting_planes
from equicea.decision.choose.highs_output import without_highs_output

AIMS = ("ede_gain", "net_health_benefit", "ede_gain", "health_gain", "hours")


@pytest.fixture(params=["every corner", "HiGHS"])
def solver(request, monkeypatch):
    """Small packages go to HiGHS only when made to."""
    if request.param == "HiGHS":
        monkeypatch.setattr(cutting_planes, "MOST_LISTED", 0)


def random_problem(count, seed, package):
    random = np.random.default_rng(seed)
    made = Interventions.at_random(count, random)
    full = made.outcomes(made.reach)
    choose = {
        "package": package,
        "maximise": AIMS[seed % len(AIMS)],
        "at_most": {"public_cost": random.uniform(0.2, 0.7) * abs(made.cost).sum(), "hours": 0.6 * full["hours"]},
        "at_least": {"health_gain": 0.25 * full["health_gain"]},
        "substitutes": [made.names[:3]],
        "requires": [{"policy": "s3", "needs": "s4", "ratio": random.uniform(0.5, 2)}],
        "include": ["s5"] if seed % 3 == 0 else [],
    }
    return made, choose, [(7, "atkinson"), (0.2, "kolm"), (0.5, "atkinson")][seed % 3]


def room(made, choose, scales):
    """Under each rule, as a share: none may be negative."""
    found, served = made.outcomes(scales), scales * made.people
    return np.array(
        [
            *(1 - found[name] / bound for name, bound in choose["at_most"].items()),
            *(found[name] / bound - 1 for name, bound in choose["at_least"].items()),
            (made.people * made.reach)[:3].max() - served[..., :3].sum(-1),
            choose["requires"][0]["ratio"] * served[..., 4] - served[..., 3],
            *([scales[..., 5] - made.reach[5]] if choose["include"] else []),
        ]
    )


def sweep(quick, slow):
    return [*quick, *(pytest.param(*case, marks=pytest.mark.slow) for case in slow)]


@pytest.mark.parametrize(
    ("count", "seed"), sweep([(14, seed) for seed in range(5)], itertools.product((6, 14), range(5, 35)))
)
@pytest.mark.usefixtures("solver")
def test_a_whole_package_is_the_best_of_every_subset(count, seed):
    made, choose, judgements = random_problem(count, seed, "whole")
    every = np.array(list(itertools.product((0, 1), repeat=count))) * made.reach
    subsets = every[(room(made, choose, every) >= 0).all(0)]
    if not len(subsets):
        with pytest.raises(InputError, match="cannot be met"):
            made.analysis(choose, *judgements).run()
        return
    worth = made.outcomes(subsets, *judgements)[choose["maximise"]]
    pick = np.min if choose["maximise"] == "hours" else np.max
    best = np.argmax(worth == pick(worth))
    results = made.analysis(choose, *judgements).run()
    assert results.tables["chosen"]["base"].to_numpy() == pytest.approx(subsets[best])
    assert total(results, choose["maximise"]) == pytest.approx(worth[best], rel=1e-9)
    assert results.tables["chosen_limits"]["shadow_price"].isna().all()
    of_the_search = [text for text in results.warnings if "choose.size" not in text and "choose.requires" not in text]
    assert len(of_the_search) == (choose["maximise"] == "hours")
    for limit in results.tables["chosen_limits"].itertuples():
        others = choose | {limit.kind: {k: v for k, v in choose[limit.kind].items() if k != limit.outcome}}
        lifted = made.outcomes(every[(room(made, others, every) >= 0).all(0)], *judgements)[choose["maximise"]]
        assert limit.binds == (pick(lifted) != pytest.approx(worth[best]))


@pytest.mark.parametrize(("count", "seed"), sweep([(14, seed) for seed in range(5)], [(9, x) for x in range(5, 25)]))
def test_a_partial_package_and_its_shadow_prices_agree_with_solving_again(count, seed):
    made, choose, judgements = random_problem(count, seed, "partial")
    aim, sign = choose["maximise"], -1 if choose["maximise"] == "hours" else 1
    results = made.analysis(choose, *judgements).run()
    scales, best = results.tables["chosen"]["base"].to_numpy(), total(results, aim)
    assert room(made, choose, scales).min() > -1e-9
    other = minimize(
        lambda x: -sign * made.outcomes(x, *judgements)[aim] / abs(best),
        made.reach / 2,
        method="SLSQP",
        bounds=[(0, most) for most in made.reach],
        constraints={"type": "ineq", "fun": lambda x: room(made, choose, x)},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert best == pytest.approx(made.outcomes(other.x, *judgements)[aim], rel=1e-7)
    for limit in results.tables["chosen_limits"].itertuples():
        step = 1e-4 * limit.limit
        moved = choose[limit.kind] | {limit.outcome: limit.limit + (step if limit.kind == "at_most" else -step)}
        again = total(made.analysis(choose | {limit.kind: moved}, *judgements).run(), aim)
        assert limit.shadow_price * step == pytest.approx(sign * (again - best), rel=2e-3, abs=1e-9 * abs(best))


THREE = {"health": [60, 100, 120], "public_cost": [10, 20, 30]}


def test_on_a_corner_the_shadow_price_is_that_of_loosening():
    for budget, price in ((0, 6), (10, 5), (30, 4), (60, 0)):
        results = simple_package({"package": "partial", "at_most": {"public_cost": budget}}, **THREE).run()
        assert results.tables["chosen_limits"]["shadow_price"][0] == pytest.approx(price)


@pytest.mark.usefixtures("solver")
def test_a_whole_package_may_fill_a_budget_but_not_pass_it_by_a_hair():
    for budget, expected in ((50e9, [0, 1, 1]), (50e9 - 1, [1, 0, 1])):
        analysis = simple_package(
            {"at_most": {"public_cost": budget}}, health=[60, 100, 120], public_cost=[10e9, 20e9, 30e9]
        )
        assert analysis.run().tables["chosen"]["base"].tolist() == expected


def test_a_budget_can_be_filled_exactly_over_a_large_status_quo():
    rows = [("none", 0, 9e9 + 0.1), ("a", 5, 9e9 + 0.1 + 0.7), ("b", 4, 9e9 + 0.1 + 0.2)]
    table = pd.DataFrame(rows, columns=["policy", "health", "public_cost"]).melt("policy", var_name="parameter")
    choose = {"package": "whole", "maximise": "health_gain", "at_most": {"public_cost": 0.9}}
    analysis = Analysis(priors=table, model="formulas", policies=["none", "a", "b"], choose=choose)
    assert total(analysis.run(1), "health_gain") == 9


def test_a_groupings_labels_get_rows():
    made, choose, _ = random_problem(14, 1, "whole")
    results = made.analysis(choose, groupings={"halves": {"below": ["low", "mid"], "above": ["high"]}}).run()
    gains = results.tables["chosen_outcomes"].query("outcome == 'health_gain'").set_index("group")["base"]
    assert gains["below"] == pytest.approx((results.tables["chosen"]["base"] @ made.gain)[:2].sum())


def test_a_cost_is_made_small():
    results = simple_package({"maximise": "public_cost", "at_least": {"health_gain": 150}}, **THREE).run()
    assert results.tables["chosen"]["base"].tolist() == [1, 1, 0]
    assert "as small as possible" in results.warnings[0]


@pytest.mark.usefixtures("solver")
@pytest.mark.parametrize("whole", [True, False])
def test_costs_that_span_twelve_orders_of_magnitude(whole):
    subsets = np.array(list(itertools.product((0, 1), repeat=10)))
    for seed in range(40):
        random = np.random.default_rng(seed)
        cost = 10 ** random.uniform(0, 12, 10)
        gain = cost * random.lognormal(0, 1, 10)
        budget = np.sort(cost)[: random.integers(3, 10)].sum() * random.uniform(0.3, 0.9)
        region = cutting_planes.FeasibleRegion(cost[None], np.array([budget]), whole)
        found = cutting_planes.maximise(lambda x, gain=gain: (gain @ x, gain), region, np.zeros(10))
        order = np.argsort(-gain / cost)
        greedy = np.interp(budget, np.r_[0, cost[order].cumsum()], np.r_[0, gain[order].cumsum()])
        assert found.objective == pytest.approx((subsets @ gain)[subsets @ cost <= budget].max() if whole else greedy)
        assert cost @ found.choice <= budget * (1 + 1e-9)


def test_a_saving_pays_for_more_and_an_uncertain_threshold_counts_in_each_draw():
    rows = [("a", 1.0, -20), ("b", 9, 30), ("c", 3, 25), ("d", -1, -12), ("none", 0, 0)]
    table = pd.DataFrame(rows, columns=["policy", "health", "public_cost"]).melt("policy", var_name="parameter")
    factor = pd.DataFrame([{"parameter": "factor", "value": 1, "distribution": "gamma", "se": 0.5}])
    results = Analysis(
        priors=pd.concat([table, factor]),
        model="formulas",
        policies=["none", *"abcd"],
        decision={"threshold": 10, "threshold_factor": "factor"},
        choose={"package": "whole", "at_most": {"public_cost": 25}},
    ).run(100)
    health, cost = np.array([row[1:] for row in rows[:4]]).T
    subsets = np.array([x for x in itertools.product((0, 1), repeat=4) if x @ cost <= 25])
    worth = (health - cost / (10 * results.draws["inputs"].to_numpy().reshape(-1, 1))) @ subsets.T
    chosen, evpi = results.tables["chosen"], results.tables["chosen_information"]["evpi"][0]
    assert (chosen["base"].tolist(), chosen["expected"].tolist()) == ([1, 1, 1, 1], [1, 1, 0, 1])
    assert chosen["probability"].to_numpy() == pytest.approx(subsets[worth.argmax(1)].mean(0))
    assert evpi == pytest.approx(worth.max(1).mean() - worth.mean(0).max())


@pytest.mark.slow
def test_ugandas_wide_table_gives_the_published_package(peers, tmp_path):
    study = peers / "uganda"
    text = re.sub(r"policies = \[.*?\n\]\n", "", (study / "analysis.toml").read_text("utf-8"), flags=re.DOTALL)
    pd.read_csv(study / "priors.csv").dropna(subset="formula").to_csv(tmp_path / "formulas.csv", index=False)
    files = f'["formulas.csv", "{(study / "interventions.csv").as_posix()}"]'
    (tmp_path / "wide.toml").write_text(text.replace('"priors.csv"', files), "utf-8")
    wide, long = (load(path).run(1) for path in (tmp_path / "wide.toml", study / "analysis.toml"))
    for name in ("chosen", "chosen_limits"):
        pd.testing.assert_frame_equal(wide.tables[name], long.tables[name])
    assert ((wide.tables["chosen"]["base"] > 0).sum(), round(total(wide, "health_gain"))) == (45, 34_800_325)


def test_ties_are_reported_and_what_brings_nothing_is_left_out():
    results = simple_package({"at_most": {"public_cost": 35}}, health=[60, 0, 90], public_cost=[10, 1, 20]).run()
    assert results.tables["chosen"]["base"].tolist() == [1, 0, 1]
    assert 'tied: one with "b" at 1 does' in results.warnings[0]
    for package in ("whole", "partial"):
        choose = {"package": package, "at_most": {"public_cost": 10}}
        assert "tied" in simple_package(choose, health=[60, 60, 9], public_cost=[10, 10, 10]).run().warnings[0]


def test_a_limit_that_only_settles_a_tie_has_no_price():
    choose = {"package": "partial", "maximise": "public_cost", "at_least": {"health_gain": 30}}
    limit = simple_package(choose, health=[60, 90], public_cost=[0, 20]).run().tables["chosen_limits"].iloc[0]
    assert (limit["shadow_price"], limit["binds"]) == (0, False)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_a_budget_of_nothing_is_priced_by_the_best_buy(unit):
    choose = {"package": "partial", "at_most": {"public_cost": 0}}
    results = simple_package(choose, health=[-500, 60, 90], public_cost=[0, 1e4 * unit, 2e4 * unit]).run()
    assert results.tables["chosen_limits"]["shadow_price"][0] * unit == pytest.approx(60 / 1e4)


def test_a_solver_error_is_tried_again_without_presolve(monkeypatch):
    def fragile(*given, options, **named):
        failed = SimpleNamespace(status=4, x=None, message="Solve error")
        return failed if options.get("presolve", True) else milp(*given, options=options, **named)

    monkeypatch.setattr(cutting_planes, "milp", fragile)
    monkeypatch.setattr(cutting_planes, "MOST_LISTED", 0)
    results = simple_package({"at_most": {"public_cost": 50}}, health=[60, 100, 120], public_cost=[10, 20, 30]).run()
    assert results.tables["chosen"]["base"].tolist() == [0, 1, 1]


def solved_by(monkeypatch, solver):
    monkeypatch.setattr(cutting_planes, "milp", solver)
    monkeypatch.setattr(cutting_planes, "MOST_LISTED", 0)
    return simple_package({"at_most": {"public_cost": 50}}, health=[60, 100, 120], public_cost=[10, 20, 30]).run()


def test_a_model_that_the_solver_rejects_is_not_called_infeasible(monkeypatch):
    def with_a_huge_figure(objective, *, constraints, **named):
        return milp(objective, constraints=(1e30 * constraints.A, constraints.lb, constraints.ub), **named)

    with pytest.raises(InputError, match=r"the solver found no package.*Model error"):
        solved_by(monkeypatch, with_a_huge_figure)


def test_a_solver_with_no_time_to_find_a_package_says_so(monkeypatch):
    monkeypatch.setattr(cutting_planes, "TIME_LIMIT", 0.0)
    with pytest.raises(InputError, match="no package in 0 seconds"):
        solved_by(monkeypatch, milp)


def test_a_solver_that_runs_out_of_time_gives_its_best_package_and_a_warning(monkeypatch):
    def out_of_time(*given, **named):
        found = milp(*given, **named)
        found.update(status=1, success=False, message="Time limit reached.", mip_dual_bound=1.1 * found.fun)
        return found

    results = solved_by(monkeypatch, out_of_time)
    assert results.tables["chosen"]["base"].tolist() == [0, 1, 1]
    assert "another choice may be better by up to 22 " in results.warnings[0]


def test_stopping_early_reports_a_gap_that_holds_the_optimum(monkeypatch):
    made, choose, _ = random_problem(14, 0, "partial")
    made.gain *= 5  # far from linear, so that the first plane misleads
    best = total(made.analysis(choose).run(), "ede_gain")
    monkeypatch.setattr(cutting_planes, "MOST_ROUNDS", 1)
    early = made.analysis(choose).run()
    gap = float(early.warnings[0].split("better by up to ")[1].split()[0].replace(",", ""))
    assert 0 < best - total(early, "ede_gain") <= gap


@pytest.mark.usefixtures("solver")
@pytest.mark.parametrize("aversion", [0.1, 7])
def test_a_package_that_would_displace_more_health_than_there_is_does_not_stop_the_search(aversion):
    made = Interventions.at_random(14, np.random.default_rng(1))
    made.cost[0], made.gain[0] = 8e6, [9e5, 0, 0]  # at first sight the best buy, but others' health would go below 0
    made.reach[0] = 1
    subsets = np.array(list(itertools.product((0, 1), repeat=14)))[: 2**13] * made.reach
    results = made.analysis({"package": "whole", "maximise": "ede_gain"}, aversion).run()
    assert total(results, "ede_gain") == pytest.approx(made.outcomes(subsets, aversion)["ede_gain"].max())


def test_chances_use_each_draws_own_costs_and_information_the_mean_costs():
    spread = {
        "health[a]": {"distribution": "normal", "se": 40},
        "health[c]": {"distribution": "normal", "se": 30},
        "public_cost[b]": {"distribution": "gamma", "se": 5},
    }
    results = simple_package({"at_most": {"public_cost": 52}}, spread=spread, **THREE).run(200)
    health, cost = (results.draws[x].sel(group="all").to_numpy()[0] for x in ("health_gain", "public_cost"))
    subsets = np.array(list(itertools.product((0, 1), repeat=3)))
    worth = health @ subsets.T
    own = subsets[np.where(cost @ subsets.T <= 52, worth, -np.inf).argmax(1)]
    at_mean_use = np.where(cost.mean(0) @ subsets.T <= 52, worth, -np.inf)
    expected = subsets[at_mean_use.mean(0).argmax()]
    tables = results.tables
    assert tables["chosen"]["expected"].tolist() == expected.tolist()
    assert tables["chosen"]["probability"].to_numpy() == pytest.approx(own.mean(0))
    evpi = tables["chosen_information"]["evpi"][0]
    assert evpi == pytest.approx(at_mean_use.max(1).mean() - at_mean_use.mean(0).max())
    assert 0 < tables["chosen_limits"]["probability"][0] == pytest.approx((cost @ expected > 52).mean())
    assert total(results, "health_gain", "high") == pytest.approx(np.quantile(health @ expected, 0.975))


def test_the_expected_choice_is_not_the_base_one_where_a_mean_is_not_the_base_value():
    spread = {"health[a]": {"distribution": "triangular", "low": 50, "high": 400}}
    table = simple_package({"at_most": {"public_cost": 50}}, spread=spread, **THREE).run(200).tables["chosen"]
    assert (table["base"].tolist(), table["expected"].tolist()) == ([0, 1, 1], [1, 0, 1])


def test_the_budget_curve_is_the_greedy_one():
    analysis = simple_package({"package": "partial", "at_most": {"public_cost": 25}}, **THREE)
    curve = analysis.run().tables["chosen_budgets"]
    assert curve["limit"].min() == 0 and curve["limit"].max() > 60 and 25 in curve["limit"].tolist()
    assert curve["best"].to_numpy() == pytest.approx(np.interp(curve["limit"], [0, 10, 30, 60], [0, 60, 160, 280]))


def test_no_subset_beats_a_point_of_the_trade_off():
    made, choose, _ = random_problem(14, 5, "whole")
    subsets = np.array(list(itertools.product((0, 1), repeat=14))) * made.reach
    found = made.outcomes(subsets[(room(made, choose, subsets) >= 0).all(0)])
    health, equity = found["net_health_benefit"], found["ede_gain"]
    curve = made.analysis(choose).run().tables["chosen_trade_offs"]
    assert len(curve) > 1
    assert curve["given_up"].to_numpy() == pytest.approx(health.max() - curve["health"], abs=1e-6)
    assert curve["best"].to_numpy() == pytest.approx([equity[health >= x - 1e-6].max() for x in curve["health"]])
    assert (curve["given_up"].iloc[0], curve["best"].iloc[-1]) == (0, pytest.approx(equity.max()))


def test_each_scenario_has_its_own_choice_and_no_table_makes_rivals():
    scenarios = {"dear": {"public_cost[c]": 45}}
    analysis = simple_package({"at_most": {"public_cost": 50}}, settings={"scenarios": scenarios}, **THREE)
    tables = analysis.run().tables
    beside = tables["chosen_scenarios"].query("name != ''").groupby("scenario")["base"].agg(list)
    assert beside.to_dict() == {"": [0, 1, 1], "dear": [1, 1, 0]}
    assert analysis.vary(scenario="dear").run().tables["chosen"]["base"].tolist() == [1, 1, 0]
    assert not {"frontier", "acceptability", "pairwise", "dominance", "efficiency", "preferred"} & set(tables)


@pytest.mark.parametrize("change", [{"choose.at_most.public_cost": 30}, {"choose": {"at_most": {"public_cost": 30}}}])
def test_a_change_to_one_limit_keeps_the_others(change):
    analysis = simple_package({"at_most": {"public_cost": 50, "deaths_averted": 1}}, deaths=[-1, -1, 0], **THREE)
    assert analysis.vary(change).run().tables["chosen"]["base"].tolist() == [0, 0, 1]


def test_the_solver_prints_nothing(capfd):
    random = np.random.default_rng(0)
    for _ in range(20):
        cost = random.lognormal(0, 1.5, (1, 20))
        slope = cost[0] * random.lognormal(0, 1, 20)
        region = cutting_planes.FeasibleRegion(cost, 0.3 * cost.sum(1), whole=True)
        assert cutting_planes.maximise(lambda x, slope=slope: (slope @ x, slope), region, np.zeros(20)).objective > 0
    assert capfd.readouterr() == ("", "")


def test_what_threads_print_during_a_solve_is_kept(capfd):
    def solve(at):
        with without_highs_output():
            os.write(1, b"HighsMipSolverData::transformNewIntegerFeasibleSolution tmpSolver.run();\n%d\n" % at)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(solve, range(40)))
    os.write(1, b"40\n")
    assert sorted(map(int, capfd.readouterr().out.split())) == list(range(41))


@pytest.mark.parametrize(
    ("choose", "said", "unsaid"),
    [
        (
            {"at_most": {"public_cost": 30, "deaths_averted": 99}, "at_least": {"health_gain": 200}},
            r"at_most.public_cost = 30; at_least.health_gain = 200\. .* under the others is 160\.",
            "deaths",
        ),
        (
            {"include": ["a", "b", "c"], "substitutes": [["a", "c"]], "at_most": {"public_cost": 99}},
            'together: include "a"; include "c"; the substitutes "a", "c"',
            '"b"',
        ),
        ({"at_least": {"health_gain": 300}}, "at_least.health_gain = 300 cannot be met.* is 280", "together"),
        ({"at_most": {"public_costs": 1}}, 'choose.at_most.public_costs: .*Did you mean "public_cost"', "met"),
        ({"maximise": "net_health_benefit"}, r"needs a threshold\. Add \[decision\]", "met"),
        ({"at_least": {"ede_gain": 1}}, "cannot have a limit", "met"),
        ({"substitutes": [["a", "none"]]}, '"none" is not an intervention', "met"),
        ({"requires": [{"policy": "a", "needs": "A"}]}, "stands twice", "met"),
        ({"most": "15 - public_cost"}, 'choose.most: this comes to -5 for "b"', "met"),
        ({"levers": {"health[c]": [0, 1]}}, "either levers", "met"),
    ],
)
def test_refusals_name_what_is_to_blame_and_no_more(choose, said, unsaid):
    with pytest.raises(InputError, match=said) as refusal:
        simple_package(choose, deaths=[-1, -1, -1], **THREE).run()
    assert unsaid not in str(refusal.value)


def test_a_package_leaves_each_group_some_health_in_every_draw():
    """The draws in which a harms most are not those in which b does, and only b is worth funding."""
    rows = [
        {"parameter": "population", "group": "each", "value": 100},
        {"parameter": "baseline_health", "value": 10},
        {"parameter": "harm_a", "value": 200_000, "distribution": "gamma", "se": 20_000},
        {"parameter": "harm_b", "value": 2000, "distribution": "gamma", "se": 700},
    ]
    for name in "ab":
        rows.append({"parameter": "health", "policy": name, "group": "poor", "formula": f"-harm_{name}"})
        rows.append({"parameter": "health", "policy": name, "group": "rich", "value": 200_000})
        rows.append({"parameter": "public_cost", "policy": name, "group": "rich", "value": 1})
    results = Analysis(
        priors=pd.DataFrame(rows),
        model="formulas",
        policies=["none", "a", "b"],
        groups=["poor", "rich"],
        decision={"threshold": 100, "aversion": 0.05},
        choose={"package": "partial", "maximise": "ede_gain"},
    ).run(400)
    all_health_of_the_poor = 100 * 10
    largest_scale = all_health_of_the_poor / float(results.draws["inputs"].sel(input="harm_b").max())
    chosen = results.tables["chosen"].set_index("name")["expected"]
    assert (chosen["a"], chosen["b"]) == pytest.approx((0, largest_scale), abs=1e-4)
