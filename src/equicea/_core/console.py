"""Prints ASCII in place of the symbols that a console cannot show: Windows' cp1252 has no minus sign, for example."""

import codecs
import sys
import unicodedata

PLAINER = "equicea.plainer"  # the name of our codec error handler: pass it as the `errors` of a stream
_SIGNS = {
    "−": "-", "‐": "-", "‑": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≠": "<>", "≈": "~", "×": "x", "·": "*",
    "÷": "/", "⁄": "/", "±": "+/-", "→": "->", "∞": "inf", "√": "sqrt", "‘": "'", "’": "'", "“": '"', "”": '"',
    "£": "GBP", "€": "EUR", "₹": "INR", "₦": "NGN", "₵": "GHS", "₱": "PHP", "₫": "VND", "৳": "BDT", "฿": "THB",
}  # fmt: skip


def for_console(text: str) -> str:
    """The text, with ASCII in place of any character that standard output cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, PLAINER).decode(encoding)


def _as_ascii(character: str) -> str:
    """The nearest ASCII: "<=" for "≤", "alpha" for "α", "e" for "é", "^2" for "²", and "?" if there is none."""
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:  # as in "GREEK SMALL LETTER ALPHA WITH TONOS"
        _, _, letter_and_accents = name.partition(" LETTER ")
        return letter_and_accents.split()[0].lower()
    if unicodedata.combining(character):  # an accent by itself
        return ""
    parts = unicodedata.normalize("NFKD", character)  # splits a letter from its accents
    if parts == character:
        return character if character.isascii() else "?"
    plain = "".join(map(_as_ascii, parts))
    if name.startswith("SUPERSCRIPT"):
        return f"^{plain}"  # a raised digit must not join the number before it
    return plain


def _handle_encoding_error(error: UnicodeError) -> tuple[str, int]:
    """A codec error handler: returns ASCII for the characters that failed, and the position at which to go on."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    failed = error.object[error.start : error.end]
    return "".join(map(_as_ascii, failed)), error.end


codecs.register_error(PLAINER, _handle_encoding_error)
