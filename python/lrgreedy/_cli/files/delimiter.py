"""What separates the cells of a text table. A space stands for any run of white space."""

from __future__ import annotations

import csv
import re

from .cells import is_number, parse
from .decoding import plain_signs
from .layout import Layout

SAMPLE = 20  # lines from the end, where there are no titles
_LABEL = re.compile(r"(?!(?i:true|false|na|nan) )[^\W\d_]{2}|[\d/.-]{8,10} \d\d?:\d\d")
_LABEL_AND_NUMBER = re.compile(r"[^,]+ [-+]?\d+,\d\S*")


def delimiter_of(lines: list[tuple[int, str]], layout: Layout) -> str:
    """Of those that most lines have, the one that leaves the largest share of numbers."""
    lines = [(number, plain_signs(line[:100_000])) for number, line in lines]
    sample = [line for _, line in lines[-SAMPLE:]]
    sample = [line for line in sample if re.search(r"(?i)\d|true|false", line)] or sample
    bare = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    needs_two = layout.index and not layout.maybe_vector and " " not in "".join(bare)
    joins = layout.decimal == "," and not needs_two
    order = ";|\t ," if joins and not any(re.search(r",[ \t]", line) for line in bare) else ";|\t, "

    def share(delimiter: str) -> float:
        cells = [cell for line in sample for cell in split(line, delimiter)[:200] if cell]
        return sum(cell[-1] != "," and is_number(cell) for cell in cells) / max(len(cells), 1)

    common = [d for d in order if d == " " or 2 * sum(d in line for line in bare) > len(bare)]
    if "\t" in common and all(re.fullmatch(r"\t*[^\t]*\t*", line) for line in bare):
        common.remove("\t")
    shares = {delimiter: share(delimiter) for delimiter in common}

    def leaves_only_labels(delimiter: str) -> bool:
        rows = [split(line, delimiter)[:200] for line in sample]
        spaced = [cell for cells in rows for cell in cells if " " in cell]
        is_wide = delimiter == "\t" or min(map(len, rows)) > 2
        return is_wide and bool(spaced) and all(map(_LABEL.match, spaced))

    if any(shares.get(d) and (d in ";|" or leaves_only_labels(d)) for d in ";|\t,"):
        shares[" "] = 0  # numbers within a label are no columns
    best = max(common, key=shares.__getitem__)
    is_tie = best == "," and layout.decimal is None and shares[","] == shares[" "]
    if is_tie and all(_LABEL_AND_NUMBER.fullmatch(line) or "," not in line for _, line in lines):
        raise _ambiguity(*next((number, line) for number, line in lines if "," in line))
    is_doubtful = layout.decimal is None and layout.maybe_vector
    if best in ", " and is_doubtful and _is_column_with_decimal_commas(lines):
        return " "
    has_commas_only = "," in "".join(bare) and all(len(line.split()) == 1 for line in bare)
    return "," if best == " " and layout.decimal != "," and has_commas_only else best


def _is_column_with_decimal_commas(lines: list[tuple[int, str]]) -> bool:
    numeric = [(number, line.strip()) for number, line in lines if re.match(r"\s*[-+\d]", line)]
    if not numeric or any(parse(line, ",") is None or "." in line for _, line in numeric):
        return False
    if len(numeric) == 1 or not any("," in line for _, line in numeric):
        return False
    # No one writes the integers -0, 05 or 5e-3, and two columns would both be in every line.
    if any("," not in line or re.search(r"^-0,|,0\d|[eEijIJ]|\d{10}", line) for _, line in numeric):
        return True
    raise _ambiguity(*numeric[0])


def _ambiguity(number: int, line: str) -> ValueError:
    return ValueError(
        f"line {number}: {line[:60]!r} is ambiguous, since it may be one number or two; "
        "give the decimal mark with --decimal"
    )


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    else:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return list(map(str.strip, cells))
