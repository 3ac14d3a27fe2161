"""Random analyses: every table of the decision against plain code on the same draws, and against the other tables."""

import functools
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special
from support import one, small_analysis

DRAWS, THRESHOLD = 120, 1000.0
AVERSIONS = np.r_[0, np.geomspace(1e-3, 100, 400)]
seeds = pytest.mark.parametrize("seed", [*range(6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 40))])


@functools.cache
def random_case(seed):
    """Costs of either sign or equal, shares that may vary by policy, both indices, and sometimes aversion 0."""
    rng = np.random.default_rng(seed)
    policies, groups = [f"p{n}" for n in range(2 + seed % 4)], ["low", "middle", "high"]
    shape, index = (len(policies), 3), ("atkinson", "kolm")[seed // 2 % 2]
    aversion = 0.0 if seed % 5 == 4 else round(rng.uniform(1, 15) / (60 if index == "kolm" else 1), 3)
    population, baseline = rng.uniform(1, 3, 3) * 10 ** rng.uniform(3.3, 6), rng.uniform(55, 75, 3)
    gain, costs = rng.normal(200, 500, shape), rng.choice([-4e5, 0, 0, 3e5, 3e5, 9e5], len(policies))
    shares = rng.dirichlet([3, 3, 3], len(policies) if seed % 3 == 0 else 1) + np.zeros(shape)
    rows = ["price,,,,1,,normal,,,0.4", "health,,,,,baseline_health * population + effect"]
    rows += ["public_cost,,,,,(7e6 + price * spending) * population / total(population)"]
    rows += [
        f"population,,{g},,{population[j]}\nbaseline_health,,{g},,{baseline[j]},,normal,,,1"
        for j, g in enumerate(groups)
    ]
    rows += [f"spending,{policy},,,{cost}" for policy, cost in zip(policies, costs, strict=True)]
    for (i, policy), (j, group) in itertools.product(enumerate(policies), enumerate(groups)):
        rows += [
            f"effect,{policy},{group},,{gain[i, j]},,normal,,,150",
            f"opportunity_share,{policy},{group},,{shares[i, j]}",
        ]
    decision = {"threshold": THRESHOLD, "aversion": aversion, "index": index}
    results = small_analysis(
        "\n".join(rows),
        policies=policies,
        groups=groups,
        decision=decision,
        scenarios={"dear": {"decision.threshold": 700}},
    ).run(DRAWS, seed)
    drawn = results.draws.inputs.to_series().unstack("input")
    effect = np.stack([drawn[[f"effect[{p},{g}]" for g in groups]] for p in policies], 1)
    return SimpleNamespace(
        results=results,
        policies=policies,
        index=index,
        aversion=aversion,
        population=population,
        baseline=drawn[[f"baseline_health[{g}]" for g in groups]].to_numpy(),
        gain=effect - effect[:, :1],
        cost=drawn[["price"]].to_numpy() * (costs - costs[0]),
        shares=shares,
    )


def health(case, threshold):
    """draw × policy × group."""
    return case.baseline[:, None] + (case.gain - case.shares * case.cost[..., None] / threshold) / case.population


def welfare(case, threshold, aversion):
    """draw × policy: total population × the EDE, by the textbook formula."""
    h, w = health(case, threshold), case.population / case.population.sum()
    with np.errstate(all="ignore"):
        if aversion in (0, np.inf):
            ede = h @ w if aversion == 0 else h.min(-1)
        elif case.index == "kolm":
            ede = -special.logsumexp(-aversion * h, b=w, axis=-1) / aversion
        else:
            ede = np.exp(special.logsumexp((1 - aversion) * np.log(h), b=w, axis=-1) / (1 - aversion + 1e-300))
            ede = np.exp(np.log(h) @ w) if abs(aversion - 1) < 1e-9 else ede
    return ede * case.population.sum()


def lead(case, row, threshold, aversion):
    found = welfare(case, threshold, aversion)
    return found[:, case.policies.index(row.policy)] - found[:, case.policies.index(row.comparator)]


def rows_of(case, quantity):
    return case.results.thresholds.query("quantity == @quantity").itertuples()


@seeds
def test_acceptability_and_scenarios(seed):
    case = random_case(seed)
    table = case.results.acceptability
    for (threshold, aversion), rows in list(table.groupby(["threshold", "aversion"]))[::37]:
        found = welfare(case, threshold, aversion)
        loss = threshold * (found.max(1, keepdims=True) - found).mean(0)
        np.testing.assert_allclose(rows.expected_loss, loss, rtol=1e-6, atol=1e-4 * threshold)
        if not np.isnan(loss).any():
            np.testing.assert_allclose(rows.probability, np.bincount(found.argmax(1), minlength=len(loss)) / DRAWS)
            assert rows.policy[rows.on_frontier].item() == case.policies[loss.argmin()]
    compared = {"policy": case.policies[-1], "comparator": case.policies[0]}
    for scenario, threshold in (("", THRESHOLD), ("dear", 700)):
        rows = case.results.scenarios[case.results.scenarios.scenario == scenario]
        gain, wins = one(rows, quantity="ede_gain", **compared), welfare(case, threshold, case.aversion).argmax(1)
        assert gain["mean"] == pytest.approx(lead(case, gain, threshold, case.aversion).mean(), abs=1e-4)
        assert rows.query("quantity == 'probability_best'")["mean"].tolist() == pytest.approx(
            np.bincount(wins, minlength=len(case.policies)) / DRAWS
        )
    for quantity in ("icer", "ede_gain", "aversion_crossover", "threshold_crossover"):
        ours = one(case.results.scenarios, scenario="", quantity=quantity, **compared)
        theirs = one(case.results.thresholds, policy=ours.policy, comparator=ours.comparator, quantity=quantity)
        assert ours[["base", "mean", "low"]].tolist() == pytest.approx(
            theirs[["base", "expected", "low"]].tolist(), nan_ok=True
        )


@seeds
def test_the_preferred_policy_is_the_best_on_average(seed):
    case = random_case(seed)
    for name, axis in (("preferred", "threshold"), ("preferred_by_aversion", "aversion")):
        for row in case.results.tables[name].to_dict("records"):
            low, high = row[f"from_{axis}"], min(row[f"to_{axis}"], 1e3 * max(1, row[f"from_{axis}"]))
            for point in low + (high - low) * np.r_[1e-3, np.linspace(0.02, 0.98, 25), 1 - 1e-3]:
                at = row | {axis: point}
                assert case.policies[welfare(case, at["threshold"], at["aversion"]).mean(0).argmax()] == row["policy"]


@seeds
def test_expected_crossovers_are_roots_of_the_mean_gain(seed):
    case = random_case(seed)
    for row in rows_of(case, "aversion_crossover"):
        signs = np.sign([lead(case, row, THRESHOLD, a).mean() for a in AVERSIONS])
        turns = np.flatnonzero(np.diff(signs))[:1]
        assert np.isnan(row.expected) != len(turns)
        for at in turns:
            assert AVERSIONS[at] <= row.expected <= AVERSIONS[at + 1]
            assert lead(case, row, THRESHOLD, row.expected).mean() == pytest.approx(0, abs=1e-3)
            assert row.expected_direction == ("above" if signs[at] < 0 else "below")
    for name, aversion in (("threshold_crossover", case.aversion), ("threshold_limit", np.inf)):
        for row in (row for row in rows_of(case, name) if not np.isnan(row.expected)):
            below, above = (lead(case, row, row.expected * x, aversion).mean() for x in (1 - 1e-5, 1 + 1e-5))
            assert below * above < 0 and row.expected_direction == ("above" if above > 0 else "below")


@seeds
def test_the_band_holds_the_thresholds_at_which_aversions_disagree(seed):
    case = random_case(seed)
    thresholds = np.r_[np.geomspace(30, 3e5, 150), 1e10]
    aversions = [*AVERSIONS[::10], np.inf]
    found = np.array([[welfare(case, k, a) for a in aversions] for k in thresholds])
    for low, high in zip(rows_of(case, "band_low"), rows_of(case, "band_high"), strict=True):
        leads = found[..., case.policies.index(low.policy)] - found[..., case.policies.index(low.comparator)]
        # On average: no disagreement outside the band, and some just inside each closed end.
        mean = leads.mean(-1)
        split = (mean.min(1) < 0) & (mean.max(1) > 0)
        assert (thresholds[split] <= np.nan_to_num(high.expected, nan=np.inf) * 1.001).all()
        assert np.isnan(high.expected) or not split[-1]
        for end, inwards in ((low.expected, 1.01), (high.expected, 0.99)):
            if not np.isnan(end) and not high.expected < 1.03 * low.expected:
                inside = [lead(case, low, end * inwards, a).mean() for a in [*AVERSIONS, np.inf]]
                assert min(inside) < 0 < max(inside)
        # In draws: each one's highest threshold of disagreement, among those that have a crossover.
        split = (leads.min(1) < 0) & (leads.max(1) > 0)
        assert high.always <= (leads.min((0, 1)) > 0).mean() + 1e-9
        if high.direction == "above" and np.isfinite(high.median) and 100 < high.median < 1e5 and not high.note:
            last = np.where(split | (leads.max(1) < 0), thresholds[:, None], 0).max(0)
            assert np.quantile(last, 0.5, method="inverted_cdf") == pytest.approx(high.median, rel=0.08)
        stated = one(
            case.results.thresholds, policy=low.policy, comparator=low.comparator, quantity="threshold_crossover"
        )
        assert not (stated.base < low.base or stated.base > high.base)


@seeds
def test_crossovers_in_draws(seed):
    case = random_case(seed)
    found = np.array([welfare(case, THRESHOLD, a) for a in AVERSIONS])
    for row in rows_of(case, "aversion_crossover"):
        wins = found[..., case.policies.index(row.policy)] > found[..., case.policies.index(row.comparator)]
        assert row.always == pytest.approx(wins.all(0).mean(), abs=1.01 / DRAWS)
        if 0 < row.median < np.inf:
            as_said = wins if row.direction == "above" else ~wins
            first = np.where(as_said.all(0), 0, np.where(as_said.any(0), AVERSIONS[as_said.argmax(0)], np.inf))
            first[as_said[0] & ~as_said.all(0)] = np.inf if row.direction == "above" else 0
            assert np.quantile(first, 0.5, method="inverted_cdf") == pytest.approx(row.median, rel=0.05)
    for row in rows_of(case, "ede_gain"):
        gains = lead(case, row, THRESHOLD, case.aversion)
        wanted = [gains.mean(), *np.quantile(gains, [0.5, (1 - 0.95) / 2, (1 + 0.95) / 2], method="inverted_cdf")]
        assert [row.expected, row.median, row.low, row.high] == pytest.approx(wanted, abs=1e-4)


@seeds
def test_the_planes_and_inequality(seed):
    case = random_case(seed)
    tables, people = case.results.tables, case.population.sum()
    edes, means = (welfare(case, THRESHOLD, aversion) / people for aversion in (case.aversion, 0))
    index = means - edes if case.index == "kolm" else 1 - edes / means
    for at, policy in enumerate(case.policies[1:], 1):
        points = tables["plane"].query("policy == @policy and comparator == 'p0' and point == 'draw'")
        net, gain = (people * (x[:, at] - x[:, 0]) for x in (means, edes))
        wanted = np.column_stack([case.cost[:, at], case.gain[:, at].sum(-1), net, gain - net])
        np.testing.assert_allclose(points[["cost", "effect", "net_health_benefit", "equity_impact"]], wanted, atol=1e-4)
        shares = tables["quadrants"].query("policy == @policy and comparator == 'p0'").set_index(["plane", "quadrant"])
        assert shares.probability["cost-effectiveness", "win-win"] == np.mean((wanted[:, 1] >= 0) & (wanted[:, 0] <= 0))
        assert ("equity impact" in shares.index) == (case.aversion > 0)
        assert not shares.meaning.str.contains("inequality").any()
        change = one(tables["inequality"], policy=policy, measure=case.index).change_mean
        assert change == pytest.approx((index[:, at] - index[:, 0]).mean(), abs=1e-11)


def test_a_policy_that_is_best_only_within_one_step_of_the_grid():
    """Its gain is −(x − e^−0.41)(x − e^−0.43) in x = exp(−2 × aversion), which is positive from 0.205 to 0.215."""
    roots = np.exp([-0.41, -0.43])
    gains = -1e-3 * np.array([roots.prod(), -roots.sum(), 1])
    rows = [f"baseline_health,,{g},,{60 + 2 * n}\nhealth,new,{g},,{gains[n]}" for n, g in enumerate("abc")]
    decision = {"threshold": 1, "aversion": 0.1, "index": "kolm"}
    rows += ["population,,each,,1e6", "public_cost,,each,,0"]
    ranges = (
        small_analysis("\n".join(rows), groups=list("abc"), decision=decision).run(20).tables["preferred_by_aversion"]
    )
    assert ranges.policy.tolist() == ["old", "new", "old"]
    assert ranges.to_aversion[:2].tolist() == pytest.approx([0.205, 0.215], rel=1e-4)
