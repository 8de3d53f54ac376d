"""Names of columns: how they are matched, and how they are shown."""

from __future__ import annotations

import difflib
import re
import shlex
import unicodedata
from collections.abc import Sequence

from .decoding import plain_signs

# Control codes but the line feed, and what reorders or breaks a line.
_UNSAFE = re.compile("[\0-\t\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
_QUOTES = str.maketrans("\u2018\u201c\u201d\u2014\u2010\u2011", '\'""---')


def printable(text: str) -> str:
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def key(name: str) -> str:
    """The same for names that a keyboard cannot tell apart, and for a name as it is shown."""
    plain = plain_signs(unicodedata.normalize("NFKC", name)).translate(_QUOTES)
    return printable(" ".join(plain.split()))


def find(asked: str, names: Sequence[str]) -> int | None:
    """A first name may have the sign of a comment before it, as NumPy writes a header."""
    if asked in names and asked:
        return names.index(asked)
    keys, wanted = list(map(key, names)), key(asked)
    if wanted and keys.count(wanted) == 1:
        return keys.index(wanted)
    return 0 if wanted and keys and keys[0] in {f"# {wanted}", f"#{wanted}"} else None


def place_of(asked: str, names: Sequence[str]) -> int:
    if (place := find(asked, names)) is not None:
        return place
    known = {other.lower(): other for other in names if other}
    hint = f"it has {listed('column', list(known.values()))}"
    if close := difflib.get_close_matches(asked.lower(), known, 1):
        hint = f"did you mean {known[close[0]]!r}?"
    raise ValueError(f"has no column named {asked!r}; {hint}")


def flag(option: str, name: str) -> str:
    """As it must be typed."""
    return f"{option} {shlex.quote(printable(name))}"


def some(items: Sequence[object], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def listed(noun: str, items: Sequence[object]) -> str:
    return f"{noun}{'s' * (len(items) > 1)} {some(items)}"
