"""Builds `report.html`, and its first screen, which a notebook and the live page show too."""

import base64
import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jinja2

from equicea.report import notices
from equicea.report.answer import ShortAnswer, short_answer
from equicea.report.answer.chosen import stated_values
from equicea.report.blocks import Picture
from equicea.report.facts import Facts
from equicea.report.figures import policy_colours, render_first
from equicea.report.sections import sections
from equicea.report.sliders import benefit_table, slider_data
from equicea.report.summary import brief, overview

MOST_BYTES = 3_000_000


@functools.cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("equicea.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["as_address"] = _as_address
    return environment


def _as_address(svg: str) -> str:
    """As an image, a figure keeps its ids and styles to itself."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _rendered(template: str, facts: Facts, answer: ShortAnswer, **context: Any) -> str:
    """The warnings are read last, since making a table may add one."""
    context |= {
        "settings": facts.settings,
        "answer": answer,
        "alarms": [notices.with_labels(facts, x) for x in notices.alarms(facts)],
        "cautions": notices.cautions(facts),
        "warnings": [notices.with_labels(facts, x) for x in notices.lesser_warnings(facts)],
    }
    return templates().get_template(template).render(context)


def style_sheet() -> str:
    return templates().get_template("report.css").render()


def first_screen(facts: Facts, *, whole: bool = False, drawn: bool = True) -> str:
    """A fragment with the short answer, its figure and its table. Without `whole`, only what needs no slow table."""
    answer = short_answer(facts, whole=whole)
    figure, table = render_first(facts.record, answer.figures if drawn else ()), answer.table or overview(facts)
    return _rendered("first_screen.html", facts, answer, figure=figure, table=table)


def later_sections(facts: Facts, pictures: Sequence[Picture]) -> str:
    """A fragment with what follows `first_screen`: the rest of the brief, and the annex without the sliders."""
    answer = short_answer(facts)
    context = {"brief": brief(facts), "sections": sections(facts, answer.divided(pictures)[1])}
    return _rendered("later.html", facts, answer, preface=stated_values(facts), sliders=None, **context)


def notebook_summary(facts: Facts) -> str:
    answer = short_answer(facts, whole=False)
    grounds = f"{notices.footing(facts)} {notices.own_code(facts)}".strip()
    return _rendered("summary.html", facts, answer, table=answer.table or overview(facts), grounds=grounds)


def page(facts: Facts, pictures: Sequence[Picture] = ()) -> str:
    """The whole page. Where the figures would take it over `MOST_BYTES`, the largest are named and not shown."""
    answer, sliders = short_answer(facts), slider_data(facts)
    figure, others = answer.divided(pictures)
    context = {
        "figure": figure,
        "table": None,
        "brief": brief(facts, answer.table or overview(facts)),
        "preface": stated_values(facts),
        "varies": facts.varies,
        "sliders": sliders,
        "choice": facts.choice,
        "benefits": benefit_table(facts) if sliders else None,
        "colours": policy_colours(facts.policies),
    }
    text = _rendered("report.html", facts, answer, sections=sections(facts, others), **context)
    excess = len(text.encode()) - MOST_BYTES
    if excess < 0:
        return text
    for at in sorted(range(len(others)), key=lambda at: -len(others[at].svg)):
        if excess >= -1000:
            excess -= len(_as_address(others[at].svg))
            others[at] = replace(others[at], svg="")
    return _rendered("report.html", facts, answer, sections=sections(facts, others), **context)
