"""Names each input for the report's reader: by its label, or else by its name in ordinary words."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from equicea.report.words import capitalised, listed, members, quoted, spaced

_NAME_IN_FORMULA = re.compile(r"\b[^\W\d]\w*(?:\[[^\]]*\])?")


class InputNames:
    """From the rows of the inputs table. Another tool's columns are not among them, and lose only underscores."""

    def __init__(self, rows: Iterable[Any]) -> None:
        self._rows = {row.input: row for row in rows}
        self._uses = Counter(row.label for row in self._rows.values())
        self._parameters = {row.parameter for row in self._rows.values()}

    def of(self, name: str, *, with_unit: bool = False) -> str:
        """A label that several rows share is followed by what tells them apart."""
        parameter, part = _split(name)
        row = self._rows.get(name)
        if row is None:
            return _qualified(self._stem(parameter), part) if parameter in self._parameters else name.replace("_", " ")
        if not row.label:
            title = _qualified(capitalised(spaced(parameter)), part)
        else:
            title = row.label if self._uses[row.label] == 1 else _qualified(row.label, part or spaced(parameter))
        return _qualified(title, row.unit if with_unit else "")

    def of_set(self, joined: str) -> str:
        """Of inputs joined by semicolons, as the information table has them."""
        names = members(joined)
        if len(names) == 1:
            return self.of(joined)
        parameters, parts = zip(*map(_split, names), strict=True)
        if len(set(parameters)) > 1:
            return f"{listed([self.of(name) for name in names], most=3)} together"
        return f"{self.of(parameters[0])} ({'; '.join(parts) if len(parts) <= 3 else f'{len(parts)} values'}) together"

    def in_formula(self, formula: str) -> str:
        """With each input's title in quotation marks."""

        def title(found: re.Match[str]) -> str:
            return quoted(self.of(found[0])) if _split(found[0])[0] in self._parameters else found[0]

        return _NAME_IN_FORMULA.sub(title, formula)

    def _stem(self, parameter: str) -> str:
        """What the labels of a parameter's rows share, as in "Coverage, Q1" and "Coverage, Q2"."""
        labels = {row.label for row in self._rows.values() if row.parameter == parameter}
        stems = labels if len(labels) == 1 else {re.sub(r"\s*[,\[(][^,\[(]*$", "", label) for label in labels}
        return (stems.pop() if len(stems) == 1 else "") or capitalised(spaced(parameter))


def _split(name: str) -> tuple[str, str]:
    """The parameter, and the labels between its brackets."""
    parameter, _, part = name.partition("[")
    return parameter, re.sub(r",(?=\S)", ", ", part.removesuffix("]"))


def _qualified(title: str, part: str) -> str:
    return f"{title} ({part})" if part else title
