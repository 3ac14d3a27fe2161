"""The last step of every command that has results: saving them and printing the short answer."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from equicea.api.results import Results
    from equicea.files.record import Record

_WIDEST = 100
Word = Annotated[bool, typer.Option("--word", help="Also write report.docx, to edit in Word.")]


class StoppedAfterSaving(Exception):
    """The command was cut short, by the error's cause, when the new results were already in this folder."""


@contextmanager
def saving_to(folder: Path) -> Iterator[None]:
    from equicea.files.write.output_folder import saved_at

    earlier = saved_at(folder)
    try:
        yield
    except (KeyboardInterrupt, OSError, MemoryError) as stop:
        if saved_at(folder) == earlier or isinstance(stop, BrokenPipeError):
            raise
        raise StoppedAfterSaving(folder) from stop


def finish(results: "Results", folder: Path, *, report: bool, word: bool = False) -> None:
    page = folder / "report.html"
    had_report = page.exists()
    with saving_to(folder):
        results.save(folder, report=report, word=word)
        announce(results._record, folder, report=report, word=word)
    if had_report and not page.exists():
        print(f'The earlier run\'s report is removed. To make one for this run: equicea report "{folder}"')


def announce(record: "Record", folder: Path, *, report: bool, word: bool) -> None:
    """The answer goes to standard output and the warnings to standard error. An alarm must be seen on either."""
    from equicea.report.facts import Facts
    from equicea.report.notices import alarms, lesser_warnings
    from equicea.report.summary import as_text

    facts, width = Facts(record), min(shutil.get_terminal_size((_WIDEST, 0)).columns - 1, _WIDEST)
    banners = [f"{'!' * width}\n{textwrap.fill(alarm, width)}\n{'!' * width}\n" for alarm in alarms(facts)]
    print(*banners, as_text(facts, width), "", sep="\n", flush=True)
    for warning in [*(f"Warning: {text}" for text in lesser_warnings(facts)), *banners]:
        print(warning, file=sys.stderr, flush=True)
    if report:
        print(f"Report:   {folder / 'report.html'}\nWorkbook: {folder / 'results.xlsx'}")
    if word:
        print(f"Word:     {folder / 'report.docx'}")
    print(f"Tables:   {folder / 'tables'}")
