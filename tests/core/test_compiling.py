"""Editing a number must not compile anything again."""

import jax
import pytest
from support import small_analysis

from equicea._core import runtime

ROWS = """
population,,each,,{population}
baseline_health,,poor,,50
baseline_health,,rich,,60
health,new,each,,{health},,gamma,,,{se}
public_cost,new,each,,20000,,{family},,,3000
"""
TABLES = ("outcomes", "acceptability", "thresholds", "tornado", "scenarios")


def run(draws=64, threshold=50, scenarios=None, rows=ROWS, **numbers):
    numbers = {"population": 1e4, "health": 500, "se": 100, "family": "gamma"} | numbers
    decision = {"threshold": threshold, "aversion": 10}
    analysis = small_analysis(rows.format(**numbers), decision=decision, scenarios=scenarios or {})
    tables = analysis.run(draws).tables
    return {name: tables.get(name) for name in TABLES}


@pytest.fixture(scope="module")
def first():
    return run()


@pytest.fixture
def compiled(first):
    """The functions that have gone to the compiler, or been fetched from its cache, since the first run."""
    names = []

    def listen(event, duration, **details):
        if event.endswith("backend_compile_duration"):
            names.append(details.get("fun_name"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield names
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.mark.parametrize(
    "edit",
    [{"health": 700}, {"se": 30}, {"population": 2e4}, {"family": "lognormal"}, {"threshold": 80}, {"draws": 99}],
)
def test_an_edit_changes_the_results_and_compiles_nothing(first, compiled, edit):
    assert not run(**edit)["acceptability"].equals(first["acceptability"])
    assert compiled == []


def test_a_scenario_of_values_compiles_nothing(compiled):
    scenarios = {"sicker": {"baseline_health[poor]": 40}, "reversed": {"baseline_health": [60, 50]}}
    assert set(run(scenarios=scenarios)["scenarios"].scenario) > set(scenarios)
    assert compiled == []


def test_an_option_that_xla_does_not_know_is_dropped():
    options = runtime.COMPILE_QUICKLY | {"xla_of_another_release": True}
    assert runtime.compiled(options)(lambda x: 2 * x)(3.0) == 6


def test_the_installed_xla_knows_every_option():
    for options in (runtime.COMPILE_QUICKLY, runtime.RUN_IN_CHUNKS):
        assert jax.jit(lambda x: 2 * x, compiler_options=options)(3.0) == 6


def test_a_new_formula_is_seen_to_compile(compiled):
    run(rows=ROWS + "deaths,old,each,,,health[new] / 41")
    assert compiled
