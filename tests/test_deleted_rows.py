"""A row that is lost from a bundled priors table must not give a wrong answer in silence."""

import csv
import shutil

import pytest
from support import ROOT

from equicea import InputError
from equicea._core.errors import Place
from equicea.engine.simulate import simulate
from equicea.engine.source import read_source
from equicea.engine.variant import prepare
from equicea.files.read.analysis_file import read_settings
from equicea.models import find_model

LABELS = ("policy", "group", "condition", "state", "to")

# The deletions that leave an analysis which somebody could mean: by the reason, the parameters or single rows.
LEGITIMATE = {
    "the model's default is a usual choice, and no sibling has a row": (
        *("cohort", "doses", "costed_coverage", "hard_to_reach_factor", "outpatient_share"),
        *("discount_health", "discount_cost", "discount_rate", "capacity", "over_capacity_factor"),
        *("risk_aversion", "payment_cap", "catastrophic_share"),
    ),
    "the local provider is then like the specialist": (
        *("local_mortality", "local_complication_rate", "local_non_medical_cost"),
    ),
    "the row says what the default does": ("specialist_indirect_cost", "local_indirect_cost"),
    "the outcomes that need it are then left out, not made wrong": (
        *("poverty_line", "poverty_rate", "population[each]", "public_cost"),
    ),
    "a wider row, which the user typed, then holds": (
        *("treatment_effectiveness[diarrhoea]", "coverage_gain", "hospital_cost", "clinic_cost", "financed"),
        *("uptake[today]", "patient_pays", "state_health[complication]", "public_share", "rebate_share"),
        *("unfinanced_access", "surgeon_access", "treated[with the drug]"),
    ),
    "an analysis need not count every kind of cost": (
        *("delivery_cost", "outpatient_public_cost", "outpatient_private_cost"),
        *("state_public_cost[complication]", "state_private_cost", "move_public_cost", "move_private_cost"),
        *("state_public_cost[well]", "state_public_cost[relapsed]", "state_public_cost[progressed]"),
        "start_public_cost[with the drug]",
    ),
    "an analysis need not count the health lost at a move": ("move_health[susceptible,infected]",),
    "a policy need not give a voucher": ("voucher_share",),
    "a vaccine need not act on every condition": (
        *("vaccine_effectiveness[meningitis]", "vaccine_effectiveness[other pneumococcal]"),
    ),
    "the move is then impossible under every policy alike": (
        *("transition[uncontrolled,complication]", "transition[controlled,complication]"),
        *("transition[infected,immune]", "transition[well,dead]", "transition[relapsed,dead]"),
    ),
    "in a scenario's table, the row of the main table then holds": ("obstetric_access", "other_access"),
}


def tables():
    """Each bundled table, with the first analysis that reads it, and the scenario that does so, if one does."""
    found = {}
    for path in sorted((ROOT / "analyses").glob("*.toml")):
        settings = read_settings(path)
        found.setdefault(settings.priors, (path.name, None))
        for name, changes in settings.scenarios.items():
            if "priors" in changes:
                found.setdefault(changes["priors"], (path.name, name))
    return {typed.rpartition("/")[2]: use for typed, use in found.items()}


def prepared(path, scenario):
    settings, place = read_settings(path), Place(str(path))
    source = read_source(settings, place, path.parent, find_model(settings, path.parent, place), None)
    return prepare(source, [source.scenario(scenario)] if scenario else [])


def said(variant):
    """How each warning opens. An old warning whose figures have changed is not a new one."""
    return {warning.message[:30] for warning in variant.warnings}


def silent_deletions(table, folder):
    """The names of the rows whose loss is neither refused nor warned of."""
    for part in ("analyses", "priors"):
        shutil.copytree(ROOT / part, folder / part)
    analysis, scenario = tables()[table]
    path, priors = folder / "analyses" / analysis, folder / "priors" / table
    with priors.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    known = said(prepared(path, scenario))
    for at, row in enumerate(rows):
        with priors.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([header, *rows[:at], *rows[at + 1 :]])
        try:
            variant = prepared(path, scenario)
            if said(variant) - known:
                continue
            if variant.settings.decision and variant.settings.model == "formulas":
                simulate(variant, Place(), 2, 1)  # that a decision lacks health or a cost shows only here
        except InputError:
            continue
        cells = dict(zip(header, row, strict=False))
        labels = ",".join(cells[column] for column in LABELS if cells.get(column))
        yield cells["parameter"] + (f"[{labels}]" if labels else "")


@pytest.mark.slow
def test_each_deletion_is_refused_or_warned_of_or_leaves_a_legitimate_analysis(tmp_path):
    assert tables().keys() == {path.name for path in (ROOT / "priors").glob("*.csv")}
    listed = {name for names in LEGITIMATE.values() for name in names}
    used, unexplained = set(), []
    for table in tables():
        for row in silent_deletions(table, tmp_path / table):
            names = listed & {row, row.partition("[")[0]}
            used |= names
            unexplained += [] if names else [f"{table}: {row}"]
    assert not unexplained
    assert not listed - used, "these are not silent, so need no reason"
