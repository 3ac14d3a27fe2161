"""Cohorts with so many moves that they are stacked into one array."""

import jax
import numpy as np
import pytest
from models.cohort.stratified import INCOMES, analysis_of, random_numbers, row, rows_of

import equicea
from equicea.parameters import timeline


def dense(living, as_formulas):
    """Every living state leads to every other state. Gives the analysis, and its matrix."""
    states = [*(f"s{n}" for n in range(living)), "dead"]
    matrix = np.random.default_rng(living).dirichlet(np.ones(living + 1), living + 1)
    matrix[-1] = np.eye(living + 1)[-1]
    rows = [row("start", 1, state="s0"), row("state_health", 1), row("state_public_cost", 1), row("ratio", 1)]
    rows += [row("move_health", "0 * ratio", to="dead")]
    for state, to in np.argwhere(~np.eye(living + 1, dtype=bool)[:-1]):
        figure = f"ratio * {matrix[state, to]:.17f}" if as_formulas else matrix[state, to]
        rows.append(row("transition", figure, state=states[state], to=states[to]))
    cohort = {"states": states, "dead": ["dead"], "cycles": 6, "counting": "end"}
    return analysis_of(rows, strata=(), groups=["all"], cohort=cohort), matrix


def operations(analysis):
    """The size of what XLA is given to compile."""
    compiled = analysis._variant.compiled
    return jax.jit(compiled.pipeline).lower(compiled.values).as_text().count(" = ")


@pytest.mark.parametrize("as_formulas", [False, True])
def test_many_moves_follow_their_matrix_and_compile_no_more(as_formulas):
    (few, _), (many, matrix) = dense(11, as_formulas), dense(17, as_formulas)
    assert operations(many) == operations(few)
    alive = [1 - np.linalg.matrix_power(matrix, cycle)[0, -1] for cycle in range(1, 7)]
    assert many.run(2).totals.query("quantity == 'health'")["base"].tolist() == pytest.approx([sum(alive)] * 2)


@pytest.mark.slow
def test_stacking_changes_no_result_and_no_gradient(monkeypatch):
    rows = rows_of(random_numbers(np.random.default_rng(2), contact=0.3)) + INCOMES
    rows.append(row("move_health", "if(cycle > 1, -effect * log(cycle - 1), 0)", to="ill"))
    found = []
    for most_moves_apart in (100, 0):
        monkeypatch.setattr(timeline, "MOST_MOVES_COMPILED_APART", most_moves_apart)
        analysis = analysis_of(rows)
        found.append(jax.jit(lambda x, run=analysis.evaluate: jax.jvp(run, ({"effect": x},), ({"effect": 1.0},)))(0.7))
    assert "poverty_averted" in found[0][0]
    for apart, stacked in zip(*map(jax.tree.leaves, found), strict=True):
        np.testing.assert_allclose(stacked, apart, rtol=1e-9, atol=1e-12, equal_nan=False)


def test_a_probability_out_of_range_in_a_draw_is_refused(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_MOVES_COMPILED_APART", 0)
    rows = rows_of(random_numbers(np.random.default_rng(2)))
    rows.append(row("transition", 0.7, state="after", to="well", distribution="beta", n=5))
    with pytest.raises(equicea.InputError, match='probabilities of leaving "after"'):
        analysis_of(rows).run(64)
