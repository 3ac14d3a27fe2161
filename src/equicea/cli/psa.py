"""`equicea psa`: analyses the costs and effects from another tool's probabilistic sensitivity analysis (PSA)."""

from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Annotated

import typer

from equicea._core import limits
from equicea._core.errors import Place, refuse
from equicea.cli.finish import Word, finish


def psa(
    threshold: Annotated[float, typer.Option(metavar="X", min=0, help="What a unit of effect is worth.")],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Costs, effects and inputs, as the other tool saved them.")
    ] = None,
    costs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of one FILE: a column for each policy's costs.")
    ] = None,
    effects: Annotated[Path | None, typer.Option(metavar="FILE", help="The same for health. More is better.")] = None,
    parameters: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A column for each input, for EVPPI and the tornado.")
    ] = None,
    cost_columns: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help='Which columns are the costs: "cost_*" or "A;B".')
    ] = None,
    effect_columns: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="The same for the effects. A leading - negates them.")
    ] = None,
    policy_column: Annotated[
        str | None, typer.Option(metavar="HEADING", help="The column that names the policies of stacked rows.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="HEADING=VALUE", help="Read only these rows. May be repeated.")
    ] = None,
    increments: Annotated[
        bool, typer.Option("--increments", help="The columns are differences from a comparator that has none.")
    ] = False,
    thresholds: Annotated[
        str | None, typer.Option(metavar="FROM:TO:STEP", help="The thresholds of the curves, both ends included.")
    ] = None,
    together: Annotated[
        list[str] | None, typer.Option(metavar='"A;B"', help="Inputs to value as a set. May be repeated.")
    ] = None,
    comparator: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The policy that differences are taken from. By default the first."),
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="TOML with title, currency, [information] or [reading].")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("results", "psa"),
    no_report: Annotated[bool, typer.Option("--no-report", help="Write only results.nc and the tables.")] = False,
    word: Word = False,
    policies: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help='Compare only these policies: "women*" or "A;B".')
    ] = None,
) -> None:
    """Analyse the draws of a model in Excel, TreeAge, R or any other tool."""
    from equicea.api.psa import analyse
    from equicea.api.results import check_formats
    from equicea.files.read.analysis_file import read_toml
    from equicea.files.read.draws.asked import ask
    from equicea.files.write.output_folder import check_writable, files_of_a_run

    if [x is not None for x in (file, costs, effects)] not in ([True, False, False], [False, True, True]):
        raise refuse(Place("psa"), "give one FILE that has the costs and the effects, or both --costs and --effects.")
    check_formats(report=not no_report, word=word)
    conditions = dict(map(_condition, only or ()))
    asked = ask(cost_columns or (), effect_columns or (), policy_column, conditions, increments, policies or ())
    grid = None if thresholds is None else _steps(thresholds)
    check_writable(out, files_of_a_run(report=not no_report, word=word))
    sources = {"costs": file or costs, "effects": effects, "parameters": parameters}
    given, place = ({}, Place()) if settings is None else (read_toml(settings), Place(str(settings)))
    results = analyse(sources, asked, threshold, grid, together or (), comparator, given, place)
    finish(results, out, report=not no_report, word=word)


def _condition(text: str) -> tuple[str, str]:
    heading, equals, value = text.partition("=")
    if not equals:
        raise refuse(Place("--only"), f'"{text}" has no value. Write HEADING=VALUE, as in "scenario=base case".')
    return heading.strip(), value.strip()


def _steps(text: str) -> list[float]:
    """In decimal arithmetic, so that 0:0.3:0.1 ends at exactly 0.3."""
    place = Place("--thresholds")
    try:
        start, end, step = map(Decimal, text.split(":"))
        sound = all(x.is_finite() for x in (start, end, step)) and 0 <= start <= end and step > 0
        steps = (end - start) / step if sound else None
    except (ValueError, DecimalException):
        steps = None
    if steps is None:
        remedy = "Write FROM:TO:STEP with 0 ≤ FROM ≤ TO and STEP above 0, as in 0:50000:1000."
        raise refuse(place, f'"{text}" is not a range of thresholds. {remedy}')
    if steps >= limits.GRID_POINTS:
        raise refuse(place, f"{text} gives over {limits.GRID_POINTS:,} thresholds. Take a larger step.")
    return [float(start + step * count) for count in range(int(steps) + 1)]
