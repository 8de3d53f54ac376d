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
_WIDE: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f")
)


def decoded(data: bytes) -> str:
    """With "\\n" for every kind of line end."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8":
        encoding = _by_zeros(data[:4096])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # a code page; they all agree on what numbers are written with
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a")
    if "\0" in text or 10 * len(re.findall("[\1-\x08\x0e-\x1f]", text[:4096])) > len(text[:4096]):
        raise ValueError("is neither text nor one of the other formats that --help lists")
    text = text if text.isascii() else text.replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\n", "\n") if "\r\r" not in text else re.sub("\r+\n", "\n", text)
    return text.replace("\r", "\n")


def plain_signs(text: str) -> str:
    """With ASCII for typographic signs and spaces."""
    return text if text.isascii() else text.translate(_PLAIN).strip()


def _by_zeros(start: bytes) -> str:
    """Digits and separators have zero bytes in the wide encodings."""
    zeros = tuple(3 * start[i::4].count(0) > len(start[i::4]) > 0 for i in range(4))
    return _WIDE.get(zeros, "utf-8")
