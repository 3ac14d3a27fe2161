"""Errors and warnings about a user's inputs: where each problem is, what is wrong, and how to correct it.

A `Problem` is a message at a `Place`. Checks collect them in `Problems`, which raises them all as one `InputError`.
"""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from equicea._core.interpretation import Interpretation

ALARM = "Do not rely on these results:"  # opens the warnings that nobody may miss
_MOST_PROBLEMS = 200
_MOST_CHOICES_LISTED = 12


def readable(text: str) -> str:
    """The text, made safe to save as UTF-8 even if it holds a file name that the locale could not decode.

    Python keeps each undecoded byte as a lone surrogate. Those that form valid UTF-8 are decoded; the rest become "�".
    """
    try:
        return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    except UnicodeEncodeError:  # Windows allows any surrogate in a name
        return text.encode("utf-8", "replace").decode("utf-8")


@dataclass(frozen=True)
class Place:
    """A location in a file, numbered as the user's spreadsheet or editor shows it."""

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
        letter = dict(self.letters).get("condition" if column == "stratum" else column)  # two names for one column
        return replace(self, column=f"{letter} ({column})" if letter else column)

    def under(self, key: str) -> "Place":
        """A key of the analysis file, below this one."""
        return replace(self, key=f"{self.key}.{key}" if self.key else key)

    def __str__(self) -> str:
        parts = [self.file] if self.file else []
        if self.sheet:
            parts.append(f'sheet "{self.sheet}"')
        if self.row:
            parts.append(f"row {self.row}")
        if self.column:
            parts.append(f"column {self.column}")
        if self.key:
            parts.append(self.key)
        return readable(", ".join(map(str, parts)))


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
    """Collects errors, so that the user sees them all at once, and warnings, which do not stop the run."""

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
        """Raise an `InputError` with every distinct error collected so far, if there is any."""
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors), warnings=self.warnings)

    def _stop_if_too_many(self) -> None:
        if len(self.errors) > _MOST_PROBLEMS:
            there_are_more = Problem(Place(), "There are more problems. Correct these, and then check again.")
            self.errors[_MOST_PROBLEMS:] = [there_are_more]
            self.stop_on_errors()


def some_of(names: Iterable[str], most: int = 5) -> str:
    """The first few names for a message, as in "a, b and c" or "a, b and 7 more"."""
    listed = list(dict.fromkeys(names))
    if len(listed) > most:
        shown = listed[: most - 1]
        listed = [*shown, f"{len(listed) - len(shown)} more"]
    if len(listed) <= 1:
        return "".join(listed)
    *all_but_last, last = listed
    return f"{', '.join(all_but_last)} and {last}"


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence for a message about an unknown word: it suggests a similar known one, or else lists the first few."""
    by_folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return f'Did you mean "{by_folded[close[0]]}"?'
    choices = list(by_folded.values())
    if not choices:
        return "There are none to choose from."
    listed = ", ".join(choices[:_MOST_CHOICES_LISTED])
    ending = ", …" if len(choices) > _MOST_CHOICES_LISTED else "."
    return f"Choose from: {listed}{ending}"
