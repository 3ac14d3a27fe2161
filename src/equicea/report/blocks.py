"""The building blocks of a report, such as paragraphs and tables. All their text is plain; the templates escape it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from equicea.report.facts import Facts

_GROUPS_ACROSS = 6


class TableCell(NamedTuple):
    text: str
    below: str = ""  # in smaller type, such as an interval
    marked: bool = False


@dataclass(frozen=True)
class Table:
    """The first column heads each row. A row of one cell is a heading for those that follow."""

    kind: ClassVar[str] = "table"
    caption: str
    header: list[str]
    rows: list[list[str | TableCell]]
    note: str = ""
    text_columns: tuple[int, ...] = ()  # besides the first; the others hold numbers

    @property
    def cells(self) -> list[list[TableCell]]:
        return [[cell if isinstance(cell, TableCell) else TableCell(cell) for cell in row] for row in self.rows]


@dataclass(frozen=True)
class Points:
    kind: ClassVar[str] = "points"
    heading: str
    items: list[str]


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Prose:
    kind: ClassVar[str] = "prose"
    heading: str
    paragraphs: list[str]


@dataclass(frozen=True)
class Picture:
    """A figure that has been drawn."""

    kind: ClassVar[str] = "picture"
    name: str
    title: str
    how_to_read: str
    svg: str  # empty if it is left out for its size


@dataclass(frozen=True)
class Figures:
    """A place for the figures whose names start with `prefix`; if that is empty, for those with no other place."""

    kind: ClassVar[str] = "figures"
    prefix: str


Block = Table | Points | Text | Prose | Picture | Figures


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: list[Block] = field(default_factory=list)


def answered(facts: Facts, headings: Iterable[tuple[str, Callable[[Facts], list[str]]]]) -> list[Prose]:
    """Under each heading, what its functions say. A heading under which nothing is said is left out."""
    said: dict[str, list[str]] = {}
    for heading, say in headings:
        said.setdefault(heading, []).extend(filter(None, say(facts)))
    return [Prose(heading, paragraphs) for heading, paragraphs in said.items() if paragraphs]


def of_groups(facts: Facts, table: Table) -> Table:
    """A table with a column for each group. Many groups go down the page instead."""
    if len(facts.groups) <= _GROUPS_ACROSS or not table.rows:
        return table
    header, *rows = ([title, *(row[at] for row in table.rows)] for at, title in enumerate(table.header))
    return Table(table.caption, ["Group", *map(str, header[1:])], rows)


def present(*blocks: Block | None) -> list[Block]:
    """Without those that have nothing to show."""
    return [
        block
        for block in blocks
        if block is not None and getattr(block, "rows", True) and getattr(block, "items", True)
    ]
