"""From the bytes of a text file to its characters."""

from __future__ import annotations

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f")
)


def decoded(data: bytes) -> str:
    """With "\\n" for every kind of line end, and ASCII for typographic signs and spaces."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # a code page; they all agree on what numbers are written with
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a")
    if re.search("[\0-\x08\x0e-\x1f]", text):
        raise ValueError("is neither text nor .npy, .npz, .mat or .cfl")
    return re.sub("\r+\n|\r", "\n", text if text.isascii() else text.translate(_PLAIN))
