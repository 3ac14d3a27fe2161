"""Results are the same however the draws are cut into chunks."""

import numpy as np
import pytest
from decision.increments import increments_from
from support import CASES, case_results

import equicea
from equicea._core.chunks import by_row, in_chunks
from equicea.decision import surface
from equicea.engine import spill
from equicea.models import pipeline
from equicea.parameters import sampling


@pytest.mark.parametrize("size", [1, 7, 100, 1000])
def test_every_row_is_worked_once_and_in_order(size):
    rows, reports = np.arange(100.0), []
    found = by_row(lambda part: {"square": part**2}, rows, size, lambda *report: reports.append(report))
    np.testing.assert_array_equal(found["square"], rows**2)
    assert reports == [(min(done + size, 100), 100) for done in range(0, 100, size)]
    assert sum(in_chunks(np.dot, rows, size)) == 4950


@pytest.mark.slow
def test_draws_and_outcomes(monkeypatch):
    analysis = equicea.load(CASES / "diarrhoea-ecea" / "analysis.toml")
    whole = analysis.run(1100).draws
    monkeypatch.setattr(pipeline, "_LARGEST_CHUNK", 72)
    monkeypatch.setattr(sampling, "rows_per_chunk", lambda *_, **__: 7)
    for name, draws in analysis.run(1100).draws.items():
        np.testing.assert_allclose(draws, whole[name], rtol=1e-11, atol=1e-11 * abs(whole[name]).max().item())


def test_acceptability(monkeypatch):
    generator = np.random.default_rng(0)
    increments = increments_from(*generator.normal(1, 1, (2, 700, 3, 2)), *generator.uniform(40, 70, (2, 700, 2)))
    grid = np.array([1.0, 2, 5]), np.array([0, 0.5, 3, 10])
    whole = surface.surface(increments, *grid, "atkinson")
    monkeypatch.setattr(surface, "_FEWEST_DRAWS", 48)
    monkeypatch.setattr(surface, "rows_per_chunk", lambda *_, **__: 2)
    parts = surface.surface(increments, *grid, "atkinson")
    np.testing.assert_array_equal(parts.probability, whole.probability)
    np.testing.assert_allclose(parts.loss, whole.loss, rtol=1e-12)


def test_levels_on_disk_give_the_same_tables(monkeypatch):
    whole = case_results("rotavirus-dcea", draws=1100).tables
    monkeypatch.setattr(spill, "_NUMBERS_IN_MEMORY", 0)
    monkeypatch.setattr(spill, "FITS_IN_MEMORY", 0)
    results = equicea.load(CASES / "rotavirus-dcea" / "analysis.toml").run(1100)
    for name in ("outcomes", "totals", "frontier", "health", "dominance"):
        assert results.tables[name].equals(whole[name]), name
    assert results.draws.health_gain.sel(group="all", policy="pro-poor").mean() == pytest.approx(
        whole["frontier"].effect.max()
    )
