"""Problems in a user's inputs: where each is, what is wrong and how to mend it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from equicea._core.interpretation import Interpretation

ALARM = "Do not rely on these results:"  # opens the warnings that nobody may miss
_MOST_PROBLEMS = 200


def readable(text: str) -> str:
    """Text that can be saved as UTF-8, though it names a file that the locale could not decode.

    Python keeps each such byte as a lone surrogate. They are read as UTF-8 if they are that, and else shown as "�".
    """
    try:
        return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    except UnicodeEncodeError:  # Windows allows any surrogate in a name
        return text.encode("utf-8", "replace").decode("utf-8")


@dataclass(frozen=True)
class Place:
    """A spot in a file, numbered as the user's spreadsheet or editor shows it."""

    file: str = ""
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    key: str | None = None
    # Column letters by heading, so that a later check can point at a cell.
    letters: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)

    def at(self, column: str) -> "Place":
        """The cell of this row under the heading `column`."""
        if self.row is None:
            return self
        letter = dict(self.letters).get(column)
        return replace(self, column=f"{letter} ({column})" if letter else column)

    def under(self, key: str) -> "Place":
        """A key of the analysis file, below this one."""
        return replace(self, key=f"{self.key}.{key}" if self.key else key)

    def __str__(self) -> str:
        parts = [
            self.file,
            self.sheet and f'sheet "{self.sheet}"',
            self.row and f"row {self.row}",
            self.column and f"column {self.column}",
            self.key,
        ]
        return readable(", ".join(str(part) for part in parts if part))


@dataclass(frozen=True)
class Problem:
    """One fault. The message says what is wrong, then the remedy."""

    place: Place
    message: str

    def __str__(self) -> str:
        place = str(self.place)
        return readable(f"{place}: {self.message}" if place else self.message)


class InputError(ValueError):
    """The inputs cannot be used. Its text has a line for each problem, with the place and the remedy."""

    def __init__(self, *problems: Problem, warnings: Iterable[Problem] = ()) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.warnings = tuple(dict.fromkeys(warnings))  # an ignored column, say, is often the cause

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


def refuse(place: Place, message: str) -> InputError:
    """An error with a single problem, to raise."""
    return InputError(Problem(place, message))


@dataclass
class Problems:
    """Gathers faults, so that the user sees them all at once, and warnings, which stop nothing."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # how each file was read, for the run's provenance
    interpretations: list[Interpretation] = field(default_factory=list)  # the same in full, for reading.csv

    def add(self, place: Place, message: str) -> None:
        self.errors.append(Problem(place, message))
        self._stop_if_too_many()

    def warn(self, place: Place, message: str) -> None:
        self.warnings.append(Problem(place, message))

    def extend(self, other: "Problems") -> None:
        self.errors += other.errors
        self.warnings += other.warnings
        self.notes += other.notes
        self.interpretations += other.interpretations

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the problems of an `InputError` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.errors.extend(error.problems)
            self.warnings.extend(error.warnings)
            self._stop_if_too_many()

    def stop_on_errors(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors), warnings=self.warnings)

    def _stop_if_too_many(self) -> None:
        if len(self.errors) > _MOST_PROBLEMS:
            self.errors[_MOST_PROBLEMS:] = [Problem(Place(), "There are more problems. Mend these and check again.")]
            self.stop_on_errors()


def some_of(names: Iterable[str], most: int = 5) -> str:
    """The first few names for a message, as in "a, b and c" or "a, b and 7 more"."""
    listed = list(dict.fromkeys(names))
    if len(listed) > most:
        listed[most - 1 :] = [f"{len(listed) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(listed[:-1]), *listed[-1:]]))


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists the first of them."""
    by_folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return f'Did you mean "{by_folded[close[0]]}"?'
    choices = list(by_folded.values())
    if not choices:
        return "There are none to choose from."
    return f"Choose from: {', '.join(choices[:12])}{', …' if len(choices) > 12 else '.'}"
