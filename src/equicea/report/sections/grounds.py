"""The report's sections on the background, the warnings, the tables left out, and how to reproduce the results."""

import re

from equicea.report import notices
from equicea.report.blocks import Points, Prose, Section, Table, TableCell, present
from equicea.report.facts import Facts
from equicea.report.words import capitalised, table_title


def description(facts: Facts) -> list[str]:
    """The analyst's own paragraphs. The first is the question."""
    return [text for text in re.split(r"\n\s*\n", facts.settings.description) if text.strip()]


def background(facts: Facts) -> Section:
    later = description(facts)[1:]
    return Section("background", "Background", [Prose("", later)] if later else [])


def warnings(facts: Facts) -> Section:
    said = [notices.with_labels(facts, x) for x in (*notices.alarms(facts), *notices.lesser_warnings(facts))]
    return Section("warnings", "Warnings", present(Points("", said)))


def left_out(facts: Facts) -> Section:
    rows: list[list[str | TableCell]] = [
        [TableCell(capitalised(table_title(x.table)), x.table), capitalised(x.reason)]
        for x in facts.records("left_out")
    ]
    table = Table("Tables that were not made, and what each needs", ["Table", "Reason"], rows, text_columns=(1,))
    return Section("left-out", "What is left out", present(table))


def reproduction(facts: Facts) -> Section:
    settings, provenance = facts.settings, facts.record.provenance
    given: dict[str, str | None] = {
        "Version of equicea": provenance.version,
        "Draws": f"{settings.draws:,}",
        "Seed": str(settings.seed) if settings.priors else None,
        "Scenario": provenance.scenario,
        "Changes": "\n".join(notices.changed(provenance.changes)),
    }
    rows: list[list[str | TableCell]] = [[name, text] for name, text in given.items() if text]
    rows += [[TableCell(name, "SHA-256"), digest] for name, digest in provenance.checksums.items()]
    note = "results.nc, saved with this report, holds the settings, the inputs, the draws and every table."
    table = Table("With these, the same files give the same results", ["What", "Value"], rows, note, text_columns=(1,))
    return Section(
        "reproduction", "How to reproduce this run", present(table, Points("How the files were read", provenance.notes))
    )
