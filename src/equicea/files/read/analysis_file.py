"""Reads the analysis file into `Settings`, however an editor saved its TOML, and explains errors of syntax."""

import difflib
import logging
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import ValidationError

from equicea._core import limits
from equicea._core.errors import InputError, Place, refuse
from equicea.files.read.setting_problems import explain
from equicea.files.read.text_file import decodes, guess_code_page, marked_encoding, read_bytes, without_stray_bytes
from equicea.files.read.workbooks import is_workbook
from equicea.settings.analysis import Settings

# Between double quotes TOML takes the \t of "data\table.csv" for a tab, and refuses the \U of "C:\Users".
_QUOTED_PATH = re.compile(r'(=[ \t]*)"([^"\r\n]*\\[^"\r\n]*\.(?:csv|tsv|txt|xls[xmb]?|ods|py:\w+))"', re.IGNORECASE)
# Strings and comments, which are kept; or else a no-break or invisible space, which TOML would refuse.
_STRING_OR_ODD_SPACE = re.compile(
    r"""("{3}.*?"{3}|'{3}.*?'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#[^\n]*)|[\u00a0\u202f\u2009\u3000\u200b\ufeff]""", re.S
)
# TOML would read [0,5, 1,5] or [1,500, 2,500] as four numbers.
_PAIRED_DIGITS = re.compile(r"^[^#=\n]+= *\[ *\d+,\d+(, +\d+,\d+)+ *\]", re.MULTILINE)
_PLAIN_NUMBER = "Write a number plainly, such as 0.56, -3 or 10000: no decimal comma, thousands separator, % or $."
# Without one of these keys, the tables would seem to have errors that they do not have.
_KEYS_THAT_TABLES_NEED = (
    "conditions",
    "strata",
    "grouping",
    "options",
    "scenarios",
    "evidence",
    "joint",
    "files",
    "reading",
    "decimal",
    "sheet",
)
_log = logging.getLogger("equicea")


def read_settings(path: Path) -> Settings:
    """The settings in an analysis file."""
    return make_settings(read_toml(path), Place(str(path)))


def sound_settings(path: Path) -> Settings | None:
    """The settings without their faulty keys, so that the tables' errors can be reported in the same run.

    None if the file cannot be read at all, or if a faulty key is one that reading the tables depends on.
    """
    try:
        data = read_toml(path)
        return Settings.model_validate(data)
    except InputError:
        return None
    except ValidationError as error:
        faulty = {str(fault["loc"][0]) for fault in error.errors() if fault["loc"]}
        # A key below the wrong heading, or a misspelt one, is missed where it was meant to be.
        named = {str(step) for fault in error.errors() for step in fault["loc"]}
    if any(difflib.get_close_matches(key, _KEYS_THAT_TABLES_NEED, cutoff=0.8) for key in named):
        return None
    try:
        return Settings.model_validate({key: value for key, value in data.items() if key not in faulty})
    except ValidationError:
        return None


def read_toml(path: Path) -> dict[str, Any]:
    """The keys and values of a TOML file, however an editor saved it."""
    place = Place(str(path))
    text = _text(read_bytes(path, limits.ANALYSIS_BYTES), place)
    text = _QUOTED_PATH.sub(lambda match: f'{match[1]}"{_with_slashes(match[2])}"', text)
    text = _STRING_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)
    if paired := _PAIRED_DIGITS.search(text):
        number = text.count("\n", 0, paired.start()) + 1
        line = replace(place, key=f"line {number}")
        raise refuse(line, f"`{paired[0]}` is ambiguous. {_PLAIN_NUMBER} Put a space after each comma of a list.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text, path) from None
    except (RecursionError, ValueError):
        raise refuse(place, "a list is nested too deeply, or a number is too long. Simplify it.") from None


def make_settings(data: Mapping[str, Any], place: Place) -> Settings:
    """Settings from their keys and values, or an error with every problem in them."""
    try:
        return Settings.model_validate(dict(data))
    except ValidationError as error:
        raise InputError(*explain(error, Settings, data, place)) from None


def beside(folder: Path, typed: str) -> Path:
    """The file that a path typed in an analysis file refers to, whichever system it was typed on."""
    typed = typed.strip()
    path = Path(typed.replace("\\", "/"))
    if PureWindowsPath(typed).drive and not path.is_absolute():
        return path  # another machine's drive: the error should show it as typed
    try:
        path = folder / (path.expanduser() if path.parts[:1] == ("~",) else path)
        return path if path.exists() else _in_any_case(path)
    except (OSError, RuntimeError):
        return folder / path


def _in_any_case(path: Path) -> Path:
    """The existing file whose path differs only in case or Unicode form, which Windows and macOS ignore; or else
    `path`.
    """
    if path.exists() or path.parent == path:
        return path

    def plain(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    parent = _in_any_case(path.parent)
    same = [other for other in parent.iterdir() if plain(other.name) == plain(path.name)] if parent.is_dir() else []
    return same[0] if len(same) == 1 else path


def _with_slashes(quoted: str) -> str:
    """A Windows path with / for each single or doubled backslash. Escapes of accented letters are kept."""
    has_only_escapes = re.fullmatch(r"(?:[^\\]|\\u[0-9a-fA-F]{4})*", quoted)
    if has_only_escapes:
        return quoted
    start = ""
    if quoted.startswith("\\\\"):  # a network share
        start, quoted = "//", quoted.lstrip("\\")
    return start + re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", quoted)


def _text(data: bytes, place: Place) -> str:
    """The file's text in whatever encoding it has, with plain line ends."""
    if is_workbook(data):
        raise refuse(place, "this is a workbook or a document. Give the analysis file (.toml), which names the tables.")
    data = without_stray_bytes(data)
    if (encoding := marked_encoding(data)) is None:
        encoding = guess_code_page(data)
        _log.warning("%s is not Unicode, and was read as %s. If letters look wrong, save it as UTF-8.", place, encoding)
    if not decodes(data, encoding) or "\0" in data.decode(encoding):
        raise refuse(place, "this is not a text file. Give the analysis file (.toml), saved as UTF-8.")
    return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _syntax_error(error: str, text: str, path: Path) -> InputError:
    """The error for the user, from tomllib's own, which reads like "Invalid value (at line 3, column 9)"."""
    place = Place(str(path))
    if path.suffix.lower() in (".csv", ".tsv"):
        return refuse(place, "this is a table. Give the analysis file (.toml), which names it under priors.")
    if text.startswith("{\\rtf"):
        return refuse(place, "this is rich text. Save it as plain text.")
    reason, _, position = error.rpartition(" (at ")
    found = re.match(r"line (\d+), column (\d+)", position)
    if not found:
        return refuse(place, f"the file ends too soon ({reason.lower()}). Close the last bracket or quotation mark.")
    line = text.split("\n")[int(found[1]) - 1]
    remedy = _remedy(reason, line, line[int(found[2]) - 1 :])
    return refuse(replace(place, key=f"line {found[1]}"), f"`{line.strip()[:100]}` cannot be read. {remedy}")


def _remedy(reason: str, line: str, rest: str) -> str:
    """Advice on a line that is not TOML. `reason` is tomllib's, and `rest` is the line from where it stopped."""
    if re.search("[“”„‘’«»]", line):
        return 'It has curly quotes, as a word processor types them. Use straight ones (").'
    if re.search("overwrite|twice|redefine|Duplicate", reason):
        return "The key or table is given twice. Keep one."
    if "\\" in line:
        return "Between double quotes a backslash is special. Use / in a path, or put the text in single quotes."
    if re.match(r"\s*[^\s\"'\[=]+\[[^=]*\]\s*=", line):
        return 'Put a name with a label in double quotes, as in "coverage[Q1]" = 0.5.'
    number_goes_on = re.match(r"[,. ]?\d|%", rest) and re.search(r"=\s*-?\d", line)  # 0,5 or 10 000 or 5%
    number_starts_oddly = re.search(r"=\s*([−$]|-?\.)\d", line)  # $5 or .5
    if number_goes_on or number_starts_oddly:
        return _PLAIN_NUMBER
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "Write true or false in lower case."
    if reason.startswith("Invalid value") or (re.match(r"[*/^+-]", rest) and "=" in line):
        return 'Give a number, or put text and formulas in double quotes, as in index = "kolm".'
    if reason.startswith("Unclosed array"):
        return "Put a comma between the items of a list, and ] after the last."
    if reason.startswith("Illegal character"):
        return "Close the quotation mark."
    if line.lstrip().startswith("["):
        return 'A table is headed like [decision]; a name with spaces or accents needs quotes: [scenarios."low price"].'
    return "Write key = value, with double quotes around a key that has spaces or accents. Start a comment with #."
