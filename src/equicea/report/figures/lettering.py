"""Text in figures: fonts that have its letters, its width, and where to break it."""

import functools
import logging
import re
import unicodedata
from collections.abc import Iterable

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

# These share their letters' widths, so an SVG laid out with one fits in a browser that has another.
PAGE_FONTS = ("Arial", "Liberation Sans", "Helvetica")
BUNDLED_FONT = "DejaVu Sans"
_OWN_LETTERS = "−–…±“”εα∞†‡"
# Matplotlib's "Last Resort" and macOS's ".LastResort" claim every letter, and draw a box for each.
_PLACEHOLDER_FONT = re.compile(r"last\W*resort", re.IGNORECASE)
_PIECES = re.compile(r".+?(?:(?<!=)\s+(?!=)|[_/;-](?=\S)|,(?=[^\s\d])|(?=\[)|$)")  # a line may end after these


def page_fonts() -> tuple[str, ...]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return (next((name for name in PAGE_FONTS if name in installed), BUNDLED_FONT),)


def with_fallbacks(fonts: tuple[str, ...], texts: Iterable[str]) -> tuple[str, ...]:
    """`fonts`, then installed ones for the letters of `texts` that they lack."""
    letters = {
        letter for text in (_OWN_LETTERS, *texts) if not text.isascii() for letter in text if not letter.isascii()
    }
    return _covering(fonts, frozenset(letter for letter in letters if unicodedata.category(letter)[0] not in "CZ"))


@functools.lru_cache(maxsize=32)
def _covering(fonts: tuple[str, ...], letters: frozenset[str]) -> tuple[str, ...]:
    missing, found = set(letters), list(fonts)
    for name in fonts if missing else ():
        missing -= _letters_in(font_manager.findfont(FontProperties(family=[name])), missing)
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400]
    for font in sorted(
        upright, key=lambda font: (font.name != BUNDLED_FONT, "Sans" not in font.name, font.name, font.fname)
    ):
        if not missing:
            break
        if not _PLACEHOLDER_FONT.search(font.name) and (covered := _letters_in(font.fname, missing)):
            missing -= covered
            found.append(font.name)
    if missing:
        logging.getLogger("equicea").warning(
            "No installed font has the letters %s, so PNG figures show boxes for them. SVG figures keep the text. "
            "Install a font for this script, such as one of the Noto family.",
            " ".join(sorted(missing)[:8]),
        )
    return tuple(dict.fromkeys(found))


def _letters_in(file: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))} if font.scalable else set()


@functools.lru_cache(maxsize=8192)
def _width(line: str, fonts: tuple[str, ...]) -> float:
    """At a size of one point."""
    font = FontProperties(family=list(fonts), size=10)
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] / 10 if line else 0.0


class Lettering:
    """Measures in points, for one font and size."""

    def __init__(self, fonts: tuple[str, ...], size: float) -> None:
        self.fonts, self.size = fonts, size
        self.line_height = 1.22 * size

    def width(self, text: str) -> float:
        return self.size * max(_width(line, self.fonts) for line in text.split("\n"))

    def height(self, text: str) -> float:
        return self.line_height * (text.count("\n") + 1)

    def wrap(self, text: str, width: float, most_lines: int = 4) -> str:
        """Broken into lines. Text too long for `most_lines` loses its middle, since labels often differ at the end."""
        text = "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in text)
        if self.width(text) <= width:
            return text
        name, _, unit = text.rpartition(" (")
        if name and most_lines > 1 and self.width(in_two := f"{name}\n({unit}") <= width:
            return in_two
        lines = self._lines(text, width)
        if len(lines) > most_lines:
            rest = "".join(lines[most_lines - 1 :])
            keep = len(lines[most_lines - 1]) // 2 + 4
            while keep > 1 and self.width(f"{rest[:keep]}…{rest[-keep:]}") > width:
                keep -= 1
            lines[most_lines - 1 :] = [f"{rest[:keep]}…{rest[-keep:]}"]
        return "\n".join(line.rstrip() for line in lines)

    def _lines(self, text: str, width: float) -> list[str]:
        lines = [""]
        for word in _PIECES.findall(text):
            for piece in [word] if self.width(word.rstrip()) <= width else word:
                if lines[-1] and self.width((lines[-1] + piece).rstrip()) > width:
                    lines.append("")
                lines[-1] += piece
        return lines
