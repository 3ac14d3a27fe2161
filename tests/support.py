"""Ways to make and run small analyses."""

import contextlib
import functools
import io
import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import equicea
from equicea import cli
from equicea.engine.tables import MAKERS

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
PEERS = Path(os.environ.get("EQUICEA_PEERS") or ROOT.parent / "shared" / "peers")
COLUMNS = "parameter,policy,group,condition,value,formula,distribution,low,high,se,n"


@functools.cache
def case_results(name, scenario=None, draws=None):
    """A case, by default at its own 10,000 draws, shared between tests. Tables are made on first use."""
    analysis = equicea.load(CASES / name / "analysis.toml")
    return (analysis.vary(scenario=scenario) if scenario else analysis).run(draws)


@functools.cache
def one_of_each_table():
    """Every table that a run can give, by name, each from the first of these analyses that has it."""
    stored = ROOT / "tests" / "release" / "format-1"
    found = dict(equicea.load(stored / "analysis.toml").run().tables)
    updated = equicea.load(stored / "evidence.toml").run().tables
    found |= {name: updated[name] for name in ("inputs", "updated", "predictive", "diagnostics")}
    rows = "population,,each,,10\nbaseline_health,,,,60\nhealth,new,each,,1\npublic_cost,new,each,,5"
    grouped = small_analysis(rows, decision={"threshold": 9}, groupings={"x": {"a": ["poor"], "b": ["rich"]}})
    rows += "\nhealth,best,each,,9,,normal,,,1"  # so that the last policy is not one of the leading pair
    rivals = small_analysis(rows, policies=["old", "best", "new"], decision={"threshold": 1, "aversion": 1})
    stratified = small_analysis("health,new,poor,,1\npublic_cost,,,,0", strata=["all ages"])
    decision = {"threshold": 1, "health_equivalents": {"health_gain": 1}}
    counted = small_analysis(rows, policies=["old", "best", "new"], decision=decision)
    paths = (
        CASES / "sick-sicker" / "analysis.toml",
        CASES / "staircase" / "analysis.toml",
        CASES / "break-even" / "analysis.toml",
        ROOT / "analyses" / "benefit-package.toml",
    )
    for analysis in (grouped, rivals, counted, stratified, *map(equicea.load, paths)):
        tables = analysis.run(20).tables
        found |= {name: tables[name] for name in MAKERS if name not in found and name in tables}
    assert not MAKERS.keys() - found.keys(), "add an analysis that gives these"
    tables = grouped.run(20).tables
    return found | {name: tables[name] for name in ("left_out", "reading")}


def priors(rows):
    """A table from lines of CSV in the order of COLUMNS; trailing cells may be left out."""
    cells = [line.strip().split(",") for line in rows.strip().splitlines()]
    names = COLUMNS.split(",")
    return pd.DataFrame([row + [""] * (len(names) - len(row)) for row in cells], columns=names).replace(
        ";", ",", regex=True
    )


def small_analysis(rows, **settings):
    """Two policies and two groups on the formulas model, unless told otherwise. Write ";" for a comma in a cell."""
    defaults = {"model": "formulas", "groups": ["poor", "rich"], "policies": ["old", "new"]}
    return equicea.Analysis(priors=priors(rows), **defaults | settings)


def one(table, **columns):
    """The only row with these values."""
    rows = table[(table[list(columns)] == pd.Series(columns)).all(axis=1)]
    assert len(rows) == 1, rows
    return rows.iloc[0]


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    """`equicea ...` in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            cli.main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
    return Ran(status, out.getvalue(), err.getvalue())
