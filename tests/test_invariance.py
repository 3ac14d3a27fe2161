"""What must not matter: names, order, setting an input to its own value, and whether a package lists its policies.

Each change gives the same numbers, or a refusal or a warning that names its cause.
"""

import functools
import random
import tempfile
from pathlib import Path

import numpy as np
import pytest
from random_analyses import INPUTS, KINDS, random_analysis

from equicea import InputError
from equicea.parameters.program import padded
from equicea.parameters.validity import arrays_at

STATISTICS = ("VAR", "SD", "SE", "SUM", "Mean", "Total", "LB", "UB", "Delta", "Median", "CI", "N")
QUICK = ("formulas", "wide package")


def cases(kinds=KINDS, quick=QUICK):
    """Every new name or order compiles the model again, so most seeds are slow."""
    return [
        pytest.param(kind, seed, marks=() if seed == 0 and kind in quick else pytest.mark.slow)
        for kind in kinds
        for seed in range(3)
    ]


@functools.cache
def as_written(kind, seed):
    """The analysis and its numbers. It is sound, so it has no warning."""
    made = random_analysis(kind, seed)
    with tempfile.TemporaryDirectory() as folder:
        results = made.load(Path(folder)).run(draws=4)
    assert not results.warnings
    return made, made.numbers(results)


def assert_same(changed, expected, folder, cause=None):
    """`cause` is a name that may be refused or warned of instead."""
    try:
        results = changed.load(folder).run(draws=4)
    except InputError as error:
        said = " ".join(problem.message for problem in (*error.problems, *error.warnings))
        assert cause and f'"{cause}"'.lower() in said.lower(), f"{cause}: {said}"
        return
    if not (cause and any(f'"{cause}"' in warning for warning in results.warnings)):
        assert changed.numbers(results) == pytest.approx(expected, rel=1e-6, abs=1e-6), cause
        assert not results.warnings


@pytest.mark.parametrize(("kind", "seed"), cases())
def test_names_do_not_matter(kind, seed, tmp_path):
    made, expected = as_written(kind, seed)
    rng = random.Random(seed)
    others = rng.sample([f"{letter}_{at}" for letter in "aZé" for at in range(9)], len(made.placeholders))
    assert_same(made.renamed(**dict(zip(made.placeholders, others, strict=True))), expected, tmp_path)


@pytest.mark.parametrize(("kind", "seed"), cases(quick=()))
def test_a_name_may_be_that_of_a_statistic(kind, seed, tmp_path):
    made, expected = as_written(kind, seed)
    rng = random.Random(f"{kind} {seed}")
    # A wide table's inputs are its headings, which the next test covers.
    keys = [key for key in made.placeholders if kind != "wide package" or key not in INPUTS]
    for name in STATISTICS:
        assert_same(made.renamed(**{rng.choice(keys): name}), expected, tmp_path, cause=name)


@pytest.mark.parametrize("name", STATISTICS)
def test_a_wide_tables_input_that_is_headed_like_a_statistic_is_read_or_refused(name, tmp_path):
    made = random_analysis("wide package", 0)
    try:
        values = made.renamed(effect=name).load(tmp_path).values
    except InputError as error:
        assert error.problems[0].place.row == 1
    else:
        assert {key.replace(name, "effect"): x for key, x in values.items()} == made.load(tmp_path).values


@pytest.mark.parametrize(("kind", "seed"), cases())
def test_order_does_not_matter(kind, seed, tmp_path):
    made, expected = as_written(kind, seed)
    rng = random.Random(seed)
    for changed in (made.with_rows_shuffled(rng), made.with_columns_shuffled(rng), made.with_policies_reversed()):
        assert_same(changed, expected, tmp_path)


@pytest.mark.parametrize(("kind", "seed"), cases(("package", "wide package"), quick=KINDS))
def test_a_package_may_list_its_policies_or_leave_them_out(kind, seed, tmp_path):
    made, expected = as_written(kind, seed)
    assert_same(made.with_policies_left_out(), expected, tmp_path)


def in_draws(analysis):
    """Every parameter, cell by cell, at base values and in two draws."""
    variant = analysis._variant
    shape = variant.table.labels.shape
    found = [arrays_at(variant.table, inputs) for inputs in (None, *variant.sampler.draw(2, 1))]
    return {name: [np.broadcast_to(padded(x[name], shape), shape) for x in found] for name in variant.table.entries}


@pytest.mark.parametrize(("kind", "seed"), cases(quick=KINDS))
def test_an_input_may_be_set_to_its_own_value(kind, seed, tmp_path):
    analysis = random_analysis(kind, seed).load(tmp_path)
    expected = in_draws(analysis)
    inputs = {entry.name: entry.row.value for entry in analysis._variant.table.values if not entry.default}
    for changes in (inputs, *({name: value} for name, value in inputs.items())):
        varied = analysis.vary(changes)
        warnings = [warning.message for warning in varied._variant.warnings]
        found = in_draws(varied)
        differing = [name for name in expected if not np.allclose(found[name], expected[name], rtol=1e-9, atol=0)]
        if warnings:
            # Only a row that names no policy is overwritten, and only by a wider one set alone.
            (name,) = changes
            assert warnings[0].startswith(f"{name} overwrites the narrower row ") and differing
        else:
            assert not differing, changes
