import pytest
from support import small_analysis

import equicea

ROWS = "health,new,each,,1\n"


def test_a_count_that_is_the_same_in_each_group_must_say_so():
    outcomes = {"visits": {"formula": "2 * cases"}}
    with pytest.raises(equicea.InputError, match='from a row of the priors table, and there write "each"'):
        small_analysis(ROWS + "cases,,,,5\ncases,new,,,3", outcomes=outcomes)
    analysis = small_analysis(ROWS + "cases,,each,,5\ncases,new,each,,3", outcomes=outcomes)
    assert analysis.evaluate()["visits"][1].tolist() == [-4, -4]


@pytest.mark.parametrize(
    ("outcomes", "told"),
    [
        ({"health": {"formula": "0"}}, "already in use"),
        ({"visits": {}}, "no formula"),
        ({"visits": {"formula": "0", "discount": "cost"}}, "Discount in the formula"),
    ],
)
def test_refusals(outcomes, told):
    with pytest.raises(equicea.InputError, match=told):
        small_analysis(ROWS, outcomes=outcomes)


def test_a_model_of_ones_own_returns_an_outcome_that_has_no_formula():
    def model(cases):
        return {"health": -cases, "visits": 2 * cases}

    rows = "cases,,,,5\ncases,new,,,3"
    assert small_analysis(rows, model=model, outcomes={"visits": {}}).evaluate()["visits"][1].tolist() == [-4, -4]
    with pytest.raises(equicea.InputError, match='return "beds"'):
        small_analysis(rows, model=model, outcomes={"visits": {}, "beds": {}})
