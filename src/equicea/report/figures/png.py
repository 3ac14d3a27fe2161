"""Encodes figures as PNG files, each marked with a checksum that says which figure it shows.

Pillow tries every filter on every row, which takes three times as long and makes these flat pictures no smaller.
"""

import struct
import zlib
from pathlib import Path

import numpy as np
from PIL import Image

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_KEY = "SVG SHA-256"
_METRES_PER_INCH = 0.0254


def encoded(rgba: np.ndarray, dpi: int, digest: str) -> bytes:
    """As 8-bit RGB, from row × column × channel."""
    height, width, _ = rgba.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each opens with 0, for no filter
    for channel in range(3):
        rows[:, 1 + channel :: 3] = rgba[..., channel]
    per_metre = round(dpi / _METRES_PER_INCH)
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),
        b"pHYs": struct.pack(">2IB", per_metre, per_metre, 1),
        b"tEXt": f"{_KEY}\0{digest}".encode(),
        b"IDAT": zlib.compress(rows.data, 1),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )


def digest_in(path: Path) -> str | None:
    """None if the file is absent, damaged or not ours."""
    try:
        with Image.open(path, formats=["PNG"]) as picture:
            picture.verify()
            return picture.info.get(_KEY)
    except (OSError, SyntaxError):
        return None
