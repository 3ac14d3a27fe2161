"""`[life_table]`: its functions against closed forms and a plain sum, and the slips that it must catch."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from support import command, small_analysis

import equicea
from equicea import InputError
from equicea.equations.life_table import AgeBands, death_probability, life_expectancy
from equicea.parameters import timeline
from equicea.parameters.validity import arrays_at

RATES = "age,mx\n0,0.01\n50,0.03\n80,0.2\n"
SINGLE_YEARS = "age,mx\n" + "".join(f"{age},{0.02 * 1.1 ** (age - 70):.5f}\n" for age in range(70, 101))


@pytest.fixture
def analysis(tmp_path):
    """Makes an analysis whose `health` is a formula over a life table with this text."""

    def make(text, formula="life_expectancy(70)", rows="", settings=(), **keys):
        (tmp_path / "life.csv").write_text(text, encoding="utf-8")
        keys = {"file": str(tmp_path / "life.csv")} | ({} if "chance" in keys else {"rate": "mx"}) | keys
        return small_analysis(f"health,,each,,,{formula}\n{rows}", life_table=keys, **dict(settings))

    return make


def health(analysis):
    return arrays_at(analysis._variant.table)["health"][0].squeeze()


def warnings_of(analysis):
    return " ".join(map(str, analysis._variant.warnings))


def by_plain_sum(starts, max_age, rates, quality, first, discount):
    """The expectancy from the start of the row `first`, by following the survivors forwards."""
    alive, total = 1.0, 0.0
    for row in range(first, len(starts)):
        is_last, rate, since = row == len(starts) - 1, rates[row], starts[row] - starts[first]
        if is_last and max_age is None:
            return total + quality[row] * alive * (1 + discount) ** -since / (rate + math.log1p(discount))
        width = (max_age if is_last else starts[row + 1]) - starts[row]
        dying = min(1, width * rate / (1 + width * rate / 2))
        lived = width * alive * (1 - dying / 2)
        if is_last and width > 1:
            lived = alive * -math.expm1(-width * rate) / rate
        total += quality[row] * lived * np.mean([(1 + discount) ** -(since + k) for k in range(width)])
        alive *= 1 - dying
    return total


@pytest.mark.parametrize(("max_age", "xp"), [(None, np), (86, np), (100, np), (None, jnp), (100, jnp)])
def test_expectancies_match_a_plain_sum(max_age, xp):
    random, starts = np.random.default_rng(0), (0, 1, 5, 30, 60, 65, 70, 85)
    rates, quality = random.uniform(0.001, 0.05, 8), random.uniform(0.5, 1, 8)
    rates[5] = 0.9  # nobody from an earlier row gets past this one
    ages = np.array([*starts, 12.5, 92.5, 130.0])
    for discount in (0.0, 0.035):
        found = life_expectancy(
            AgeBands(starts, max_age), rates[None], quality[None], xp.array([1.3]), ages, np.array(discount)
        )
        at_starts = [by_plain_sum(starts, max_age, 1.3 * rates, quality, row, discount) for row in range(8)]
        knots = ([*starts, max_age], [*at_starts, 0]) if max_age else (starts, at_starts)
        assert np.asarray(found) == pytest.approx(np.interp(ages, *knots), rel=1e-11)


def test_a_constant_rate_gives_the_closed_forms(analysis):
    constant = "age,mx\n" + "".join(f"{age},0.04\n" for age in range(100)) + "100+,0.04\n"
    ratios = "mortality_ratio,,poor,,2\nmortality_ratio,,rich,,1\nquality_ratio,,,,0.9"
    assert health(analysis(constant, "healthy_life_expectancy(33.3)", ratios)) == pytest.approx(
        [0.9 / 0.08, 0.9 / 0.04]
    )
    assert health(analysis(constant, "life_expectancy(100; 0.03)")) == pytest.approx(1 / (0.04 + math.log(1.03)))
    assert health(analysis(constant, "death_chance(5; 0.5)")) == pytest.approx(1 - (1 - 0.04 / 1.02) ** 0.5)
    assert health(analysis(constant, "death_chance(120)")) == pytest.approx(1 - math.exp(-0.04))
    assert health(analysis(constant, "death_chance(90)", max_age=90)) == pytest.approx(1)


def test_gradients_match_differences_even_where_death_is_certain():
    bands, rates = AgeBands((0, 50, 80, 90), 105), jnp.array([[0.004, 0.02, 0.5, 0.3]])
    ages = jnp.array([0.0, 62.0, 85.0, 95.0, 110.0])

    @jax.jit
    def both(ratio_and_discount):
        ratio, discount = ratio_and_discount
        expectancy = life_expectancy(bands, rates, jnp.ones((1, 4)), ratio[None], ages, discount)
        return jnp.concatenate([expectancy, death_probability(bands, rates, ratio, ages, 0.5)])

    point, steps = jnp.array([1.2, 0.0]), 1e-6 * np.eye(2)
    differences = np.stack([(both(point + step) - both(point - step)) / 2e-6 for step in steps], -1)
    assert np.asarray(jax.jit(jax.jacrev(both))(point)) == pytest.approx(differences, rel=1e-6, abs=1e-8)


def test_probabilities_give_what_their_rates_give(analysis):
    text = "age,mx,qx\n60-64,0.02,0.09523809523809523\n65-69,0.1,0.4\n70-74,0.4,1\n"
    for max_age in (70, 75, 68):
        by_rate = health(analysis(text, "life_expectancy(61)", max_age=max_age))
        assert health(analysis(text, "life_expectancy(61)", chance="qx", max_age=max_age)) == pytest.approx(by_rate)


def test_groups_may_be_in_rows_or_side_by_side(analysis):
    in_rows = analysis("imd,age,mx\n1,0+,0.02\n2,0+,0.01\n", age="age", group="imd", labels={"poor": 1, "rich": 2})
    assert health(in_rows) == pytest.approx([50, 100])
    assert health(analysis("age,a,b\n0+,0.02,0.01\n", rate={"rich": "b", "poor": "a"})) == pytest.approx([50, 100])


def test_each_block_has_its_own_ages_and_rows_past_max_age_may_be_empty(analysis):
    blocks = "Males,,,Females,\nage,mx,,age,mx\n0+,0.02,,0+,0.01\n"
    assert health(analysis(blocks, age="age", rate={"poor": "Males mx", "rich": "Females mx"})) == pytest.approx(
        [50, 100]
    )
    with_hole = analysis(RATES + "105,.\n110,6\n", max_age=100)
    assert health(with_hole) == pytest.approx(health(analysis(RATES, max_age=100)))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (SINGLE_YEARS.replace("75,0.03221\n", ""), {}, "row 7.*gap: the row for 74 is followed by that for 76"),
        (SINGLE_YEARS.replace("71,0.02200\n", ""), {}, "gap"),
        ("age,mx\n60-64,0.01\n70-74,0.03\n75+,0.1\n", {}, "row 3.*gap"),
        ("age,mx\n60-69,0.01\n65-74,0.03\n75+,0.1\n", {}, "row 2.*overlaps"),
        (RATES + "80,0.3\n", {}, "80 stands here and in row 4"),
        ("age,qx\n0,0.4\n50,7.2\n80,90\n", {"chance": "qx"}, "row 3.*per 1,000"),
        ("age,mx\n0,0.4\n50,7.2\n80,90\n", {}, "row 3.*per 1,000"),
        ("age,qx\n0,0.3\n85+,1\n", {"chance": "qx"}, "row 3.*rate, or give max_age"),
        ("age,mx\n0,0.01\n85,0\n", {}, "for ever"),
        ("age,mx\n0,-0.01\n85,0.1\n", {}, "below 0"),
        ("age,mx,u\n0,0.01,93\n85,0.2,70\n", {"quality": "u"}, "percentages"),
        ("g,age,mx\npoor,0,0.01\npoor,80,0.2\n", {"group": "g"}, 'no row has "rich" under "g"'),
        ("g,age,mx\npoor,0,0.01\npoor,80,0.2\nrich,0,0.1\nrich,85,0.2\n", {"group": "g"}, "same ages"),
        ("g,age,mx\npoor,0,0.01\npoor,80,0.2\nrich,0,0.1\nrich,80,0.2\n", {}, "several tables.*where"),
        ("age,mx\n75,0.05\n80,0.2\n", {}, "asks for age 70, before life.csv begins at 75"),
        (RATES, {"formula": "life_expectancy(70; 3.5)"}, "discount rate of 3.5"),
        (RATES, {"formula": "life_expectancy(70; 0.03; 1)"}, "at most two values"),
        (RATES, {"rate": {"poor": "mx"}}, 'no column is named for "rich"'),
        (RATES, {"chance": "mx", "rate": "mx"}, "one column of mortality"),
        (RATES, {"stratum": "sex"}, "no strata"),
    ],
)
def test_slips_are_refused(analysis, text, keys, message):
    with pytest.raises(InputError, match=message):
        analysis(text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "message", "remedy"),
    [
        ("age,mx\n0,0.01\n60,0.012\n", {}, "ends at age 60", {"max_age": 90}),
        ("age,qx\n0,0.2\n80,0.3\n", {"rate": "qx"}, "suggests chance", {"rate": None, "chance": "qx", "max_age": 160}),
        ("age,qx\n70-74,0.2\n75-79,0.3\n", {"chance": "qx"}, "give max_age = 80", {"max_age": 80}),
        (RATES, {"formula": "1"}, "no formula uses", {"formula": "death_chance(1)"}),
        (RATES, {"formula": "death_chance(720)"}, "age in years", {"formula": "death_chance(60)"}),
        (RATES, {"formula": "mortality_ratio * death_chance(6)"}, "twice", {"formula": "death_chance(6)"}),
        (RATES, {"rows": "quality_ratio,,,,0.9"}, "no effect", {"formula": "healthy_life_expectancy(0)"}),
    ],
)
def test_doubts_get_a_warning_whose_remedy_works(analysis, text, keys, message, remedy):
    assert message in warnings_of(analysis(text, **keys))
    assert not warnings_of(analysis(text, **keys | remedy))


@pytest.mark.parametrize(
    "ages",
    [
        "0 1 5 10 15 20 85+",
        "0 1 2 3 4 5 10 15 85",
        "0 15 20 25 30 85",
        "0-5 5-70 70-80 80+",
        "0 1 2-3 4 5 6 7+",
        "0 119",
    ],
)
def test_uneven_ages_are_no_gap(analysis, ages):
    assert not warnings_of(analysis("age,mx\n" + "".join(f"{age},0.1\n" for age in ages.split())))


def test_a_function_without_a_table_says_what_to_add():
    with pytest.raises(InputError, match=r"life_expectancy needs a life table. Add \[life_table\]"):
        small_analysis("health,,each,,,life_expectancy(3)")


def test_without_a_table_the_names_are_the_users_own():
    rows = "mortality_ratio,,,,-2\nlife_expectancy,,,,3\nhealth,,each,,,mortality_ratio * life_expectancy"
    assert health(small_analysis(rows)) == pytest.approx(-6)


def test_a_decimal_comma_may_not_pass_for_a_second_value(tmp_path):
    (tmp_path / "life.csv").write_text(RATES)
    keys = {
        "model": "formulas",
        "policies": ["a", "b"],
        "life_table": {"file": str(tmp_path / "life.csv"), "rate": "mx"},
    }
    (tmp_path / "p.csv").write_text("parameter;value;formula\nx;0,5;\nhealth;;x * death_chance(60,5)\n")
    with pytest.raises(InputError, match="one number or two"):
        equicea.Analysis(priors=tmp_path / "p.csv", **keys)
    (tmp_path / "p.csv").write_text('parameter;value;formula\nx;0,5;\nhealth;;"x * death_chance(60; 5)"\n')
    assert health(equicea.Analysis(priors=tmp_path / "p.csv", **keys)) == pytest.approx(
        0.5 * (1 - (0.55 / 1.45) ** (5 / 30))
    )


def cohort(tmp_path, probability, **decision):
    (tmp_path / "life.csv").write_text(SINGLE_YEARS)
    rows = [
        {"parameter": "population", "group": "each", "value": 100},
        {"parameter": "start", "state": "well", "value": 0.5},
        {"parameter": "start", "state": "sick", "value": 0.5},
        {"parameter": "mortality_ratio", "value": 1},
        {
            "parameter": "mortality_ratio",
            "state": "sick",
            "group": "poor",
            "value": 3,
            "distribution": "gamma",
            "se": 1,
        },
        {"parameter": "age", "formula": "70 + (cycle - 1) * cycle_years"},
        {"parameter": "transition", "to": "dead", "formula": probability},
        {"parameter": "state_health", "value": 1},
        {"parameter": "state_public_cost", "policy": "new", "value": 1},
    ]
    return equicea.Analysis(
        priors=pd.DataFrame(rows),
        model="cohort",
        groups=["poor", "rich"],
        policies=["old", "new"],
        cohort={"states": ["well", "sick", "dead"], "dead": ["dead"], "cycles": 40, "cycle_years": 0.5},
        life_table={"file": str(tmp_path / "life.csv"), "rate": "mx"},
        decision={"threshold": 1, "aversion": 2} | decision,
    )


def test_a_cohort_takes_a_ratio_by_state_and_gives_the_baseline_in_every_draw(tmp_path):
    analysis = cohort(tmp_path, "death_chance(age, cycle_years)", baseline="modelled")
    rates = np.repeat(pd.read_csv(tmp_path / "life.csv").mx[:20].to_numpy(), 2)

    def years(ratio):
        alive = np.cumprod([1, *(1 - ratio * rates / (1 + ratio * rates / 2)) ** 0.5])
        return np.trapezoid(alive, dx=0.5)

    assert not warnings_of(analysis)
    variant = analysis.vary({"baseline_health": 60})._variant
    levels, valid = variant.compiled.at_inputs(np.array([[3.0], [2.0]]))
    expected = [[60 + (years(1) + years(ratio)) / 2, 60 + years(1)] for ratio in (3, 2)]
    assert valid.all() and levels["baseline_health"] == pytest.approx(np.array(expected))


@pytest.mark.parametrize("is_stacked", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_table_may_differ_by_stratum(tmp_path, monkeypatch, is_stacked):
    if is_stacked:  # as a cohort with many moves is run
        monkeypatch.setattr(timeline, "MOST_MOVES_COMPILED_APART", 0)
    text = "sex,g,age,mx\nm,poor,0+,0.04\nf,poor,0+,0.03\nm,rich,0+,0.02\nf,rich,0+,0.01\n"
    (tmp_path / "life.csv").write_text(text)
    rows = [
        {"parameter": "population", "group": "each", "value": 100},
        {"parameter": "men", "group": "poor", "value": 0.7},
        {"parameter": "men", "group": "rich", "value": 0.4},
        {"parameter": "stratum_share", "stratum": "male", "formula": "men"},
        {"parameter": "stratum_share", "stratum": "female", "formula": "1 - men"},
        {"parameter": "start", "state": "well", "value": 1},
        {"parameter": "transition", "to": "dead", "formula": "death_chance(cycle)"},
        {"parameter": "state_health", "value": 1},
        {"parameter": "state_public_cost", "policy": "new", "value": 1},
    ]
    columns = {"age": "age", "rate": "mx", "group": "g", "stratum": "sex", "labels": {"male": "m", "female": "f"}}
    analysis = equicea.Analysis(
        priors=pd.DataFrame(rows),
        model="cohort",
        groups=["poor", "rich"],
        strata=["male", "female"],
        policies=["old", "new"],
        cohort={"states": ["well", "dead"], "dead": ["dead"], "cycles": 10 + is_stacked},
        life_table={"file": str(tmp_path / "life.csv"), **columns},
        decision={"threshold": 1, "aversion": 2, "baseline": "modelled"},
    )
    levels, _ = analysis._variant.compiled.at_rows(analysis._variant.table.base[None])
    dying = 1 - np.exp(-(10 + is_stacked) * np.array([[0.04, 0.03], [0.02, 0.01]]))
    assert levels["deaths"][0, 0] == pytest.approx((dying * [[70, 30], [40, 60]]).sum(1))
    assert "a younger group would look better off" in warnings_of(analysis)
    assert not warnings_of(analysis.vary({"baseline_health": [30, 35]}))


def test_a_yearly_probability_in_shorter_cycles_gets_a_warning(tmp_path):
    assert "death_chance(age, cycle_years)" in warnings_of(cohort(tmp_path, "death_chance(age)", baseline="modelled"))
    assert not warnings_of(cohort(tmp_path, "1 - (1 - death_chance(age))^0.5", baseline="modelled"))


def test_a_modelled_baseline_needs_the_status_quos_own_health():
    rows, decision = (
        "population,,each,,10\nhealth,new,each,,1\npublic_cost,new,each,,5",
        {"threshold": 9, "aversion": 1},
    )
    with pytest.raises(InputError, match='leaves "poor" with a baseline health of 0'):
        small_analysis(rows, decision=decision | {"baseline": "modelled"}).run(2)


def test_the_run_says_how_the_table_was_read(tmp_path):
    assert command("init", "life-table-dcea", tmp_path).status == 0
    ran = command("check", tmp_path / "analysis.toml")
    printed = " ".join(ran.out.split())
    assert ran.status == 0 and '"mx" as deaths per person-year' in printed
    analysis = equicea.load(tmp_path / "analysis.toml")
    assert any("life-table-invented.csv" in name for name in analysis._checksums)
    assert "life-table-invented.csv" in {each.file for each in analysis._source.interpretations}
