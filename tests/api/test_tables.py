"""The mapping of tables tells a table that is absent from one whose maker has failed."""

import pytest
from support import small_analysis

from equicea.engine import tables

ROWS = "health,old,poor,,1\nhealth,new,poor,,2"


@pytest.fixture
def made():
    return small_analysis(ROWS).run(draws=2).tables


def test_a_table_that_is_unknown_or_does_not_apply_is_absent(made):
    for name in ("no such table", "trace"):
        assert name not in made
        assert made.get(name) is None
        with pytest.raises(KeyError, match=name):
            made[name]


@pytest.mark.parametrize("ask", [lambda made: "trace" in made, lambda made: made.get("trace"), list])
def test_a_key_error_in_a_maker_is_not_taken_for_an_absent_table(monkeypatch, ask):
    monkeypatch.setitem(tables.MAKERS, "trace", lambda simulation: {}["level"])
    made = small_analysis(ROWS).run(draws=2).tables
    with pytest.raises(RuntimeError, match=r'"trace" could not be made.*level'):
        ask(made)
