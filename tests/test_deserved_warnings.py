"""No bundled example, case or peer's study has a warning that it does not deserve, in any of its scenarios."""

import pytest
from support import CASES, PEERS, ROOT

import equicea

CAPPED = "is more than payment_cap allows"
TWO_READINGS = 'by the default, treatment_effect = "linear"'
DESERVED = {
    "analyses/surgery-ecea": {CAPPED},
    "cases/costly-care": {CAPPED, TWO_READINGS},
    "cases/diarrhoea-ecea": {TWO_READINGS},
    "cases/health-and-protection": {CAPPED, "may count a payment twice"},
    "cases/household-survey": {CAPPED},
    "cases/strata": {"mixed differently over the strata"},
    "cases/tobacco-tax": {CAPPED},
}
DESERVED_BY_RESULTS = {"peers/uganda": {"the best choice is tied"}}
ANALYSES = {
    **{f"analyses/{path.stem}": path for path in sorted((ROOT / "analyses").glob("*.toml"))},
    **{f"cases/{path.parent.name}": path for path in sorted(CASES.glob("*/analysis.toml"))},
    **{f"peers/{path.parent.name}": path for path in sorted(PEERS.glob("*/analysis.toml"))},
}


def assert_deserved(warnings, deserved):
    assert not [warning for warning in warnings if not any(words in warning for words in deserved)]
    assert all(any(words in warning for warning in warnings) for words in deserved)


@pytest.mark.parametrize("name", ANALYSES)
def test_the_inputs_get_only_the_warnings_that_they_deserve(name):
    analysis = equicea.load(ANALYSES[name])
    variants = (analysis._variant, *analysis._scenarios.values())
    warnings = [warning.message for variant in variants for warning in variant.warnings]
    assert_deserved(warnings, DESERVED.get(name, set()))


@pytest.mark.slow
@pytest.mark.parametrize("name", ANALYSES)
def test_so_do_the_results_at_base_values(name):
    analysis = equicea.load(ANALYSES[name])
    settings = analysis._variant.settings
    if settings.evidence:
        pytest.skip("a posterior of a few draws has warnings of its own")
    simulation = analysis._simulate(settings.draws if settings.model == "draws" else 8, settings.seed)
    in_scenarios = [warning for simulate in simulation.scenarios.values() for warning in simulate().warnings]
    deserved = DESERVED.get(name, set()) | DESERVED_BY_RESULTS.get(name, set())
    assert_deserved([*simulation.warnings, *in_scenarios], deserved)
