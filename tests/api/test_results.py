"""`Results` in users' programs: its attributes, its examples, process pools and threads."""

import doctest
import pickle
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support import ROOT, command, small_analysis

import equicea
from equicea.api import results as module
from equicea.engine.tables import MAKERS

ROWS = "health,new,each,,500,,gamma,,,100\npublic_cost,new,each,,20000"
STORED = ROOT / "tests" / "release" / "format-1"


def test_every_table_is_an_attribute_with_a_meaning():
    attributes = {name for name, member in vars(equicea.Results).items() if isinstance(member, module._Table)}
    assert {*MAKERS, "updated", "predictive", "diagnostics", "left_out", "reading"} <= attributes
    results = equicea.open_results(STORED)
    assert all(getattr(results, name) is table for name, table in results.tables.items())
    assert all(getattr(equicea.Results, name).__doc__ for name in dir(results) if not name.startswith("_"))


def test_the_examples_run():
    failed, tried = doctest.testmod(module)
    assert tried and not failed


def test_results_of_a_model_that_cannot_be_pickled_can_be():
    results = small_analysis(ROWS, model=lambda health=0.0, public_cost=0.0: {"health": health}).run(40)
    copy = pickle.loads(pickle.dumps(results))
    assert list(copy.tables) == list(results.tables) and str(copy) == str(results)
    pd.testing.assert_frame_equal(copy.outcomes, results.outcomes)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(copy)).draws, results.draws)


def test_a_refusal_can_come_back_from_another_process():
    with pytest.raises(equicea.InputError) as refusal:
        small_analysis("helth,new,each,,1")
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_the_word_document_needs_the_report(tmp_path):
    ran = command("run", STORED / "analysis.toml", "--word", "--no-report", "--out", tmp_path / "out")
    assert ran.status == 2 and re.search("--word.*--no-report", ran.err) and not (tmp_path / "out").exists()


def test_threads_that_ask_for_one_table_make_it_once(monkeypatch):
    def slowly(simulation):
        time.sleep(0.1)
        return pd.DataFrame()

    monkeypatch.setitem(MAKERS, "inputs", slowly)
    results = small_analysis(ROWS).run(40)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: results.inputs, range(2))
    assert first is second


def test_threads_draw_what_one_would_and_leave_matplotlib_as_it_was():
    results, before, together = equicea.open_results(STORED), dict(mpl.rcParams), threading.Barrier(3)

    def draw(wait):
        ax = Figure().subplots()
        wait()
        results.plot.baseline_health(ax)
        return ax.get_position().bounds, [(text.get_text(), text.get_parse_math()) for text in ax.texts]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(draw, [together.wait] * 3)) == [draw(lambda: None)] * 3
    assert dict(mpl.rcParams) == before
