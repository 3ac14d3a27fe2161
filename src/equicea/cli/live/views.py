"""Builds the live page's HTML: the report's answer and details, with the controls and what has changed."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jinja2
from markupsafe import Markup

from equicea._core.errors import readable
from equicea._core.labels import ALL
from equicea.cli.live.controls import SECTIONS, as_scenario
from equicea.cli.live.session import Answer, Session
from equicea.report import page as report
from equicea.report.answer import short_answer
from equicea.report.blocks import Picture, Table, TableCell
from equicea.report.facts import Facts
from equicea.report.figures import figures_of, render_first
from equicea.report.numbers import number
from equicea.report.words import quoted, titled


@functools.cache
def _templates() -> jinja2.Environment:
    shared = report.templates()
    assert shared.loader is not None
    return shared.overlay(loader=jinja2.ChoiceLoader([jinja2.PackageLoader(__package__, "page"), shared.loader]))


def rendered(name: str, **context: Any) -> str:
    return _templates().get_template(name).render(context)


def state(session: Session) -> dict[str, Any]:
    """What the browser asks for a few times a second. It fetches a part again when that part's number changes."""
    busy, current = session.busy, session.current
    return {
        "busy": busy,
        "answer": current.number,
        "controls": current.saved.number,
        "title": current.record.settings.title,
        "slips": [*session.file_slips, *session.move_slips],
        "moved": session.moved,
        "scenario": as_scenario(current.record.provenance.changes, current.record.settings.scenarios),
    }


def whole_page(session: Session) -> str:
    now, current = state(session), session.current
    return rendered("live.html", state=now, file=readable(session.path.name), answer=Markup(answer(current)))


def controls(current: Answer) -> str:
    listed = current.saved.controls.values()
    sections = {title: found for title in SECTIONS if (found := [x for x in listed if x.section == title])}
    return rendered("controls.html", sections=sections)


def answer(current: Answer, stage: str = "words") -> str:
    """In three stages, each needing slower tables: the "words", those with the "figure", and the "whole"."""
    facts = Facts(current.record)
    change = None if current.record is current.saved.record else _change(Facts(current.saved.record), facts)
    first_screen = report.first_screen(facts, whole=stage == "whole", drawn=stage != "words")
    return rendered("answer.html", first_screen=Markup(first_screen), change=change)


def details(current: Answer, wanted: Callable[[], bool]) -> str | None:
    """The rest of the report, or None if it stopped being `wanted` between two tables or figures."""
    record = current.record
    figures: list[Picture] = []
    if not all(wanted() for _ in record.tables):
        return None
    for name in figures_of(record):
        if not wanted():
            return None
        figures += filter(None, [render_first(record, [name])])
    return report.later_sections(Facts(record), figures)


def _change(saved: Facts, now: Facts) -> Table:
    """Both runs use the same random numbers, so a small change is not noise."""
    rows: list[list[str | TableCell]] = []
    if saved.choice and now.choice:
        before, after = (" = ".join(facts.choice.best) or "none" for facts in (saved, now) if facts.choice)
        rows.append(["Preferred policy", before, TableCell(after, marked=after != before), ""])
        for policy in dict.fromkeys([*saved.choice.best, *now.choice.best]) if now.varies else ():
            chances = saved.choice.chance(policy), now.choice.chance(policy)
            rows.append([f"Probability that {quoted(policy)} is best", *chances, ""])
    earlier = _means(saved)
    for heading, means in _means(now).items():
        rows.append([heading])
        for name, (new, error) in means.items():
            old, old_error = earlier.get(heading, {}).get(name, (math.nan, 0.0))
            if old or new:
                moved = number(now.cleaned(name, new - old), digits=2, signed=True)
                rows.append([titled(name, now.settings), number(old, old_error), number(new, error), moved])
    note = f"As saved: {short_answer(saved, whole=False).headline}"
    return Table("Change from the saved analysis", ["", "Saved", "Now", "Change"], rows, note)


def _means(facts: Facts) -> dict[str, dict[str, tuple[float, float]]]:
    """By what is compared: each outcome's mean in total, with its Monte Carlo error."""
    if chosen := facts.records("chosen_outcomes", group=ALL):
        return {"The best choice": {row.outcome: (row.mean, facts.mean_error(row.low, row.high)) for row in chosen}}
    return {
        f"{quoted(policy)} against {quoted(comparator)}{facts.on_average}": {
            row.outcome: (facts.cleaned(row.outcome, row.mean), row.mcse)
            for row in facts.records("outcomes", policy=policy, comparator=comparator, group=ALL)
        }
        for policy, comparator in ((facts.compared[0], facts.status_quo), facts.compared)
        if policy != comparator
    }
