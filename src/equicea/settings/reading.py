"""`[reading]`: how to read a table where its file leaves that ambiguous: the sheet, decimal mark or encoding."""

from typing import Literal

from pydantic import field_validator

from equicea.settings.keys import Keys, Label


class Reading(Keys):
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'"{encoding}" is not an encoding. Give one such as "cp1252" or "cp1251"') from None
        return encoding or None
