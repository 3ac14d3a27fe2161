"""`equicea run`: runs an analysis, and saves its tables, draws and report."""

from pathlib import Path
from typing import Annotated, Any

import typer

from equicea._core.errors import Place, refuse
from equicea.cli.finish import Word, finish


def run(
    analysis: Annotated[Path, typer.Argument(help="The analysis file (TOML).", show_default=False)],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. By default results/NAME.")] = None,
    draws: Annotated[int | None, typer.Option(metavar="N", help="How many draws, in place of the file's.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed, in place of the file's.")] = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Run this scenario as the analysis.")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A number, a [list] by group or a formula. May be repeated."),
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write only results.nc and the tables.")] = False,
    word: Word = False,
) -> None:
    """Run an analysis and write its report.

    An analysis with model = "file.py:function" runs that file's code: use only files that you trust.
    """
    from equicea.api.analysis import load_with
    from equicea.api.results import check_formats
    from equicea.files.write.output_folder import check_writable, files_of_a_run

    check_formats(report=not no_report, word=word)
    loaded = load_with(analysis, scenario, dict(_change(text) for text in changes or ()))
    folder = out or default_folder(analysis, scenario)
    check_writable(folder, files_of_a_run(report=not no_report, word=word))
    finish(loaded.run(draws, seed), folder, report=not no_report, word=word)


def default_folder(analysis: Path, scenario: str | None) -> Path:
    """Every copy that `init` makes is called analysis.toml, so those go by the name of their folder."""
    name = (analysis.resolve().parent.name if analysis.stem == "analysis" else "") or analysis.stem
    return Path("results", name if scenario is None else f"{name}-{_as_file_name(scenario)}")


def _change(text: str) -> tuple[str, Any]:
    """A label may hold "=" and a formula may hold brackets, so the name ends at the first "=" outside brackets."""
    cuts = [at for at, letter in enumerate(text) if letter == "=" and text.count("[", 0, at) == text.count("]", 0, at)]
    if not cuts:
        raise refuse(Place("--set"), f'"{text}" has no value. Write NAME=VALUE, as in --set vaccine_price=0.2')
    name, value = text[: cuts[0]].strip().strip("\"'"), text[cuts[0] + 1 :].strip()
    if value.startswith("[") and value.endswith("]"):
        return name, value[1:-1].split(",")
    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
    return name, value[1:-1] if quoted else value


def _as_file_name(text: str) -> str:
    return "".join(letter if letter.isalnum() else "-" for letter in text)
