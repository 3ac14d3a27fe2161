"""The summary that follows the report's short answer, and the short answer as plain text for the terminal."""

import textwrap

from rich.cells import cell_len

from equicea.report import notices
from equicea.report.answer import findings, short_answer
from equicea.report.answer.effects import PROTECTION, in_focus
from equicea.report.blocks import Block, Prose, Table, TableCell, present
from equicea.report.facts import Facts
from equicea.report.numbers import MISSING
from equicea.report.sections.grounds import description
from equicea.report.sections.outcomes import by_group
from equicea.report.words import counted, quoted, titled

_MOST_OUTCOMES = 4
_MOST_GROUPS = 6
_NET = ("health_gain", "opportunity_cost", "net_health_benefit")


def brief(facts: Facts, table: Table | None = None) -> list[Block]:
    """What follows the short answer, with its `table`: about two printed pages in all."""
    question = description(facts)[:1]
    return present(
        Prose("The question", question) if question else None,
        table,
        _by_group(facts),
        *findings(facts),
    )


def _by_group(facts: Facts) -> Table | None:
    """Gain, displaced health and net benefit, unweighted; or without a threshold, health and protection."""
    if facts.settings.choose or not 1 < len(facts.groups) <= _MOST_GROUPS:
        return None
    net = (*_NET, facts.settings.ranked_outcome)
    wanted = net if _NET[-1] in facts.shown_by_group else (facts.main_outcome, *PROTECTION, *facts.settings.outcomes)
    names = [name for name in dict.fromkeys(wanted) if name and name in facts.shown]
    return by_group(facts, in_focus(facts)[0], names[:_MOST_OUTCOMES])


def overview(facts: Facts, most_rows: int = 12, *, intervals: bool = True) -> Table:
    """A row for each policy. Of many, the status quo and those that do best."""
    choice = facts.choice if facts.choice and facts.choice.best else None
    wanted = (
        "public_cost",
        "health_gain",
        *facts.settings.health_equivalents,
        "deaths_averted",
        *facts.settings.outcomes,
        "tax_paid",  # household spending is never shown without the tax that offsets it
        "private_cost_averted",
        "poverty_averted",
    )
    names = [name for name in dict.fromkeys(wanted) if name in facts.shown][:_MOST_OUTCOMES]
    ranked = sorted(facts.policies[1:], key=choice.loss.__getitem__) if choice else facts.policies[1:]
    kept = {facts.status_quo, *ranked[: most_rows - 1]}
    rows: list[list[str | TableCell]] = []
    for policy in (policy for policy in facts.policies if policy in kept):
        best = choice is not None and policy in choice.best
        row: list[str | TableCell] = [TableCell(policy, "preferred" if best else "", best)]
        for name in names:
            found = facts.outcome((policy, facts.status_quo), name)
            row.append(MISSING if found is None else TableCell(*facts.estimate(name, found)))
        rows.append([*row, choice.chance(policy)] if choice and facts.varies else row)
    header = ["Policy", *(titled(name, facts.settings) for name in names)]
    note = ""
    if len(kept) < len(facts.policies):
        note = f"{counted(len(facts.policies) - len(kept), 'more policy is', 'more policies are')} in the full tables."
    caption = f"Each policy compared with {quoted(facts.status_quo)}"
    if facts.varies:
        caption += f": means, with the {facts.interval} below" if intervals else ": means"
    if not facts.settings.priors:
        note = f"Differences are from the first column of the costs, or the comparator given. {note}".strip()
    return Table(caption, [*header, "Probability of being best"] if choice and facts.varies else header, rows, note)


def as_text(facts: Facts, width: int = 100, *, whole: bool = True) -> str:
    """The short answer and its table. Warnings are left to the caller."""

    def wrapped(*texts: str, bullet: str = "") -> str:
        wrapper = textwrap.TextWrapper(width, bullet, " " * len(bullet), break_long_words=False, break_on_hyphens=False)
        return "\n".join(wrapper.fill(text) for text in texts if text)

    answer = short_answer(facts, whole=whole)
    parts = [
        wrapped(facts.settings.title, *notices.cautions(facts), notices.footing(facts), notices.own_code(facts)),
        wrapped(f"{answer.headline} {answer.summary}"),
        f"{answer.question}\n{wrapped(*answer.changes, bullet='- ')}" if answer.changes else "",
        _ruled(answer.table or overview(facts, most_rows=8, intervals=False), width),
        wrapped(*facts.record.provenance.notes, notices.left_out(facts) if whole else ""),
    ]
    return "\n\n".join(filter(None, parts))


def _ruled(table: Table, width: int) -> str:
    body = [[f"{cell.text}{' *' * cell.marked}" for cell in row] for row in table.cells]
    widths = [max(cell_len(text) for text in column) for column in zip(*body, strict=True)]
    room = max((width - widths[0]) // max(len(widths) - 1, 1) - 2, 8)
    headings = [textwrap.wrap(text, min(room, 20), break_long_words=False) for text in table.header]
    depth = max(map(len, headings))
    head = [list(line) for line in zip(*([""] * (depth - len(h)) + h for h in headings), strict=True)]
    widths = [max(cell_len(text) for text in column) for column in zip(*head, *body, strict=True)]

    def line(row: list[str]) -> str:
        gaps = [" " * (size - cell_len(text)) for size, text in zip(widths, row, strict=True)]
        left = (0, *table.text_columns)
        return "  ".join(x + gap if at in left else gap + x for at, (x, gap) in enumerate(zip(row, gaps, strict=True)))

    marked = "* preferred. " if any(row[0].marked for row in table.cells) else ""
    rows = map(line, [*head, ["-" * size for size in widths], *body])
    return "\n".join(text.rstrip() for text in [table.caption, *rows, *textwrap.wrap(marked + table.note, width)])
