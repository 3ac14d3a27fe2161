"""A table of joint inputs as it was read, before its columns are matched to rows of the priors table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from equicea._core.errors import Place
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret
from equicea.files.read.cells import letter

_UNMATCHED = Verdict(LEFT_OUT, "no row of the priors table has that name")


@dataclass(frozen=True)
class JointTable:
    numbers: pd.DataFrame
    place: Place
    positions: Mapping[str, int]  # of each column in the file; empty where the file has no rows and columns
    rest: Sequence[Interpretation] = ()  # of the file's other columns, and of the rows that were left out

    def cell(self, row: int, heading: str) -> Place:
        if heading not in self.positions:
            return replace(self.place, key=f"{heading}, draw {row}")
        return replace(self.place, row=row, column=f"{letter(self.positions[heading])} ({heading})")

    def interpret(self, roles: Mapping[str, Verdict]) -> list[Interpretation]:
        """The lines of `reading.csv`, given what each column was taken as."""
        found = []
        for heading in self.numbers:
            part = f'column {letter(self.positions[heading])}, "{heading}"' if self.positions else f'"{heading}"'
            found.append(interpret(self.place, part, roles.get(heading, _UNMATCHED)))
        return [*found, *self.rest]
