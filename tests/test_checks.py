"""Cases, corrected faults and other people's studies, each through the command and against a separate evaluation."""

import pytest
from checks import failures, runs
from support import CASES, PEERS, ROOT

SLOW = {
    "chronic-care",
    "health-and-protection",
    "household-survey",
    "outreach",
    "tobacco-tax",
    "sick-sicker-by-age",
    "ethiopia",
    "uganda",
}
SLOW_FAULTS = {"evidence-follows-the-horizon", "sparse-matrix"}
NO_PEERS = pytest.param(PEERS, "", id="peers", marks=pytest.mark.skip(reason=f"other tools' data are not in {PEERS}"))
RUNS = [*runs(CASES, SLOW), *runs(ROOT / "tests" / "faults", SLOW_FAULTS), *(list(runs(PEERS, SLOW)) or [NO_PEERS])]
RUNS += runs(PEERS.parent / "life-tables")


@pytest.mark.parametrize(("folder", "scenario"), RUNS)
def test_the_checks_hold(folder, scenario, tmp_path):
    found = failures(folder, scenario, tmp_path / "out")
    assert not found, "\n".join(found[:20])
