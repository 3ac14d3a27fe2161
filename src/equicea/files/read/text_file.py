"""Reads a file's bytes, and works out the encoding that turns them into text."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

from equicea._core.errors import Place, nearest, refuse

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp1258", "mac_roman", "cp850")
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950")


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole file, if it has at most `limit` bytes."""
    place = Place(str(path))
    try:
        if path.is_dir():
            raise refuse(place, "this is a folder. Name a file in it.")
        if (size := path.stat().st_size) > limit:
            raise refuse(place, f"the file has {size:,} bytes, over the limit of {limit:,}. Remove what is not needed.")
        with path.open("rb") as file:
            data = file.read() if size else file.read(limit + 1)  # a pipe states no size
    except (FileNotFoundError, NotADirectoryError):
        raise refuse(place, f"there is no such file. {_advice_on_missing_file(path)}") from None
    except UnicodeEncodeError:
        message = (
            "this computer's locale cannot spell the file's name. Rename the file in plain letters, such as a to z."
        )
        raise refuse(place, message) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refuse(place, f"the file cannot be read ({reason}). Close it in other programs, or copy it.") from None
    if len(data) > limit:
        raise refuse(place, f"the file is over the limit of {limit:,} bytes. Remove what is not needed.")
    return data


def _advice_on_missing_file(path: Path) -> str:
    """Offers a file with a similar name in the same folder, if there is one."""
    try:
        offer = nearest(path.name, [other.name for other in path.parent.iterdir() if other.is_file()])
    except OSError:
        return "Its folder does not exist either. Check the path."
    return offer if offer.startswith("Did") else "Check the path."


def marked_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the bytes show, by a byte-order mark or by their pattern. None if they show none."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit, separator and line end.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8" if data.isascii() or decodes(data, "utf-8") else None


def without_stray_bytes(data: bytes) -> bytes:
    """Repairs UTF-8 into which an editor has put a few Windows-1252 bytes. Any other file is returned as it is."""
    if marked_encoding(data) not in (None, "utf-8-sig") or decodes(data, "utf-8"):
        return data
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")  # what that makes of each invalid byte
    is_mostly_invalid = len(stray.findall(text)) >= len(re.findall(r"[^\x00-\x7f]", text)) / 2
    if is_mostly_invalid and not text.startswith("\ufeff"):  # so the whole file is in some other encoding
        return data

    def as_western(match: re.Match[str]) -> str:
        return match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")

    return stray.sub(as_western, text).encode("utf-8")


def decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def guess_code_page(data: bytes, expected: Collection[str] = ()) -> str:
    """The code page that shows most of the `expected` words; failing that, the likeliest."""
    lines = data[:1_000_000].splitlines()[:-1] or [data]  # the last may be cut in the middle of a letter
    sample = b"\n".join(line for line in lines if not line.isascii()) or data[-1_000_000:]
    # In a Latin script an accented letter seldom has two more beside it.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    likeliest: tuple[str, ...] = _WESTERN
    looks_like_another_script = sum(length for length in runs if length > 2) > sum(runs) / 2
    if looks_like_another_script:
        from charset_normalizer import from_bytes

        likeliest = (*(match.encoding for match in from_bytes(sample, cp_isolation=list(_OTHER_SCRIPTS))), *likeliest)
    words = [unicodedata.normalize("NFC", word).casefold() for word in expected if not word.isascii()]

    def words_shown(encoding: str) -> int:
        text = unicodedata.normalize("NFC", data[:1_000_000].decode(encoding, "replace")).casefold()
        return sum(word in text for word in words)

    usable = (encoding for encoding in (*likeliest, *_OTHER_SCRIPTS) if decodes(data, encoding))
    return max(usable, key=words_shown) if words else next(usable)
