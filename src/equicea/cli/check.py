"""`equicea check`: reports an analysis's faults, and shows how its files were read and its priors fitted."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from equicea._core.errors import ALARM, InputError, Place, Problems

if TYPE_CHECKING:
    import pandas as pd

    from equicea.decision.simulation import Simulation


def check(analysis: Annotated[Path, typer.Argument(help="The analysis file (TOML).", show_default=False)]) -> None:
    """Show every problem in the inputs at once, or else the fitted priors.

    An analysis with model = "file.py:function" runs that file's code: use only files that you trust.
    """
    from equicea.engine.tables import Tables

    simulation, notes = _simulate_all(analysis)
    settings, table = simulation.settings, Tables(simulation).get("inputs")
    print(settings.title, *notes, sep="\n")
    _show_reading(simulation.attached_tables["reading"])
    if table is not None:
        _show_priors(table[table["kind"] == "uncertain"])
        if "updated" in simulation.attached_tables:
            _show_posteriors(simulation.attached_tables["updated"], settings.interval)
        _show_defaults(table[table["kind"] == "default"], set(table.loc[table["kind"] != "default", "parameter"]))
    if simulation.table and (absent := [n for n in simulation.table.declared if n not in simulation.table.entries]):
        print(f"\nOptional, and not given: {', '.join(absent)}.")
    if settings.cohort:
        _show_cohort(simulation)
    _show_totals(simulation)
    for warning in simulation.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    count = len(settings.scenarios)
    scope = f" or its {count} scenario{'s' * (count > 1)}" if count else ""
    if any(warning.startswith(ALARM) for warning in simulation.warnings):
        print("\nThe analysis runs, but its results cannot be relied on: see the warnings about the evidence.")
    else:
        print(f"\nNo problems in the analysis{scope}, over {settings.draws:,} draws.")


def _simulate_all(path: Path) -> tuple["Simulation", list[str]]:
    """With notes on how the files were read. Some faults show only in the draws, so this makes those of a run."""
    from equicea.api.analysis import load
    from equicea.files.read.analysis_file import read_settings

    problems = Problems()
    with problems.gathering():
        read_settings(path)
    if problems.errors:
        _add_problems_of_tables(path, problems)
    problems.stop_on_errors()
    analysis = load(path)
    settings = analysis._variant.settings  # files of draws may have set their number
    simulation = analysis._simulate(settings.draws, settings.seed)
    for simulate_scenario in simulation.scenarios.values():
        with problems.gathering():
            simulate_scenario()
    problems.stop_on_errors()
    return simulation, analysis._source.notes


def _add_problems_of_tables(path: Path, problems: Problems) -> None:
    """Look past the faults of the analysis file, where its tables can be judged without those keys."""
    from equicea.engine.source import read_source
    from equicea.engine.variant import in_scenario, prepare
    from equicea.files.read.analysis_file import sound_settings
    from equicea.models import find_model

    if (settings := sound_settings(path)) is None:
        return
    place = Place(str(path))
    with problems.gathering():
        source = read_source(settings, place, path.parent, find_model(settings, path.parent, place), None)
        with problems.gathering():
            prepare(source)
        for name, changes in settings.scenarios.items():
            try:
                if settings.decision or not any(key.startswith("decision") for key in changes):
                    prepare(source, [source.scenario(name)])
            except InputError as error:
                problems.errors += in_scenario(name, [each for each in error.problems if each not in problems.errors])


def _show_reading(reading: "pd.DataFrame") -> None:
    for file, parts in reading.groupby("file", sort=False):
        print(f"\nHow {file} was read")
        rows = [(row.part, row.role, row.reason) for row in parts.itertuples()]
        _print_columns([("part", "role", "reason"), *rows], numbers_from=3)


def _show_priors(priors: "pd.DataFrame") -> None:
    if priors.empty:
        print("\nThe priors table has no uncertain input.")
        return
    rows = [
        (row["input"], row["distribution"], *map(_figure, (row["value"], row["mean"], row["low"], row["high"])))
        for row in priors.to_dict("records")
    ]
    print("\nFitted priors, with their 95% intervals")
    _print_columns([("input", "distribution", "value", "mean", "low", "high"), *rows], numbers_from=2)


def _show_posteriors(updated: "pd.DataFrame", interval: float) -> None:
    columns = ("mean", "low", "high")
    rows = [(row["input"], *(_figure(row[f"posterior_{c}"]) for c in columns)) for row in updated.to_dict("records")]
    print(f"\nAfter the evidence, with {100 * interval:g}% intervals")
    _print_columns([("input", *columns), *rows], numbers_from=1)


def _show_defaults(defaults: "pd.DataFrame", with_rows: set[str]) -> None:
    if defaults.empty:
        return
    rows = [
        (
            row["input"] + " (where no row gives it)" * (row["parameter"] in with_rows),
            row["formula"] or _figure(row["value"]),
            row["meaning"],
        )
        for row in defaults.to_dict("records")
    ]
    print("\nLeft at the model's default")
    _print_columns([("parameter", "default", "meaning"), *rows], numbers_from=3)


def _show_cohort(simulation: "Simulation") -> None:
    """Each policy's transition matrix and life expectancy, which is where a slip in a cohort shows first."""
    from equicea.engine.tables import Tables
    from equicea.report.cohort import transition_matrix

    tables = Tables(simulation)
    if "transitions" in tables:  # a partitioned survival model has none
        print("\nTransition probabilities per cycle at base values; a range is over time and any groups or strata")
        for policy in simulation.settings.policies:
            matrix = transition_matrix(tables["transitions"], policy)
            print(f"\n  Under {policy}")
            _print_columns([tuple(row) for row in matrix], numbers_from=1)
    if "life_expectancy" in tables:
        lives = tables["life_expectancy"].to_dict("records")
        rows = [(row["policy"], row["group"], _figure(row["years"]), f"{row['alive']:.1%}") for row in lives]
        print("\nLife expectancy within the time horizon at base values, not discounted")
        _print_columns([("policy", "group", "years", "alive at the end"), *rows], numbers_from=2)


def _show_totals(simulation: "Simulation") -> None:
    """A wrong unit is easier to see in a total than in any one row."""
    from equicea.models.levels import NAMED

    policies, base = simulation.settings.policies, simulation.base
    usual = ("deaths", "health", "public_cost", "private_cost", "poverty", "catastrophic")
    levels = [name for name in (*usual, *(NAMED + name for name in simulation.settings.outcomes)) if name in base]
    if not levels:
        return
    count = base["population"].sum() if "population" in base and not simulation.settings.cohort else 1
    people = f", among {_figure(count)} people" if count != 1 else ""
    rows = [(policy, *(_figure(base[name][at].sum()) for name in levels)) for at, policy in enumerate(policies)]
    print(f"\nTotals under each policy at base values{people}")
    _print_columns([("policy", *(name.removeprefix(NAMED) for name in levels)), *rows], numbers_from=1)


def _figure(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e15 else f"{number:.4g}"


def _print_columns(rows: list[tuple[str, ...]], numbers_from: int) -> None:
    """Plain and never wrapped or cut, so that a name can be searched for and copied."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(widths[at]) if at < numbers_from else cell.rjust(widths[at]) for at, cell in enumerate(row))
        print(f"  {'  '.join(cells)}".rstrip())
