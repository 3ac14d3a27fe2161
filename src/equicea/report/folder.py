"""Writes the files of a report: the page, the workbook, the figures and the Word document."""

from functools import partial
from pathlib import Path

from equicea.files.record import Record
from equicea.report.facts import Facts
from equicea.report.figures import render_all
from equicea.report.page import page
from equicea.report.workbook import write_workbook


def write_report(record: Record, folder: Path, *, word: bool = False, earlier: Path | None = None) -> None:
    """`earlier` is a folder that may hold the last report, whose unchanged figures need not be drawn again."""
    facts = Facts(record)
    workbook = partial(write_workbook, facts, folder / "results.xlsx")
    pictures = render_all(record, folder / "figures", earlier and earlier / "figures", meanwhile=workbook)
    (folder / "report.html").write_text(page(facts, pictures), encoding="utf-8", newline="\n")
    if word:
        from equicea.report.word import write_word

        write_word(facts, pictures, folder / "figures", folder / "report.docx")
