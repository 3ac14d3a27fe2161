"""Puts the sections of the report's annex in order, with each figure in its place."""

from collections.abc import Sequence
from dataclasses import replace

from equicea.report import chosen_tables, equivalents
from equicea.report.blocks import Block, Figures, Picture, Section, Text
from equicea.report.cohort import cohort_section
from equicea.report.facts import Facts
from equicea.report.sections import (
    comparison,
    grounds,
    groupings,
    inputs,
    methods,
    outcomes,
    scenarios,
    strata,
    uncertainty,
)

FURTHER = Section("figures", "Further figures", [Figures("")])


def sections(facts: Facts, pictures: Sequence[Picture] = ()) -> list[Section]:
    """One with nothing to show, or only words of introduction, is left out."""
    of_rivals = [comparison.value_for_money, comparison.equity, groupings.groupings, uncertainty.certainty]
    makers = [
        grounds.background,
        chosen_tables.section,
        outcomes.outcomes,
        strata.strata,
        cohort_section,
        equivalents.section,
        *([] if facts.settings.is_package else of_rivals),
        uncertainty.sensitivity,
        uncertainty.research,
        scenarios.scenarios,
        inputs.evidence,
        lambda _: FURTHER,
        methods.methods,
        inputs.inputs,
        grounds.warnings,
        grounds.left_out,
        grounds.reproduction,
    ]
    laid = _with_pictures([make(facts) for make in makers], pictures)
    return [section for section in laid if any(not isinstance(block, Text) for block in section.blocks)]


def _with_pictures(parts: list[Section], pictures: Sequence[Picture]) -> list[Section]:
    """Each picture at the first place that claims it."""
    left = list(pictures)
    claimed = tuple(x.prefix for section in parts for x in section.blocks if isinstance(x, Figures) and x.prefix)

    def filled(block: Block) -> Sequence[Block]:
        if not isinstance(block, Figures):
            return [block]
        here = [
            x for x in left if (x.name.startswith(block.prefix) if block.prefix else not x.name.startswith(claimed))
        ]
        left[:] = [picture for picture in left if picture not in here]
        return here

    return [replace(section, blocks=[x for block in section.blocks for x in filled(block)]) for section in parts]
