"""The cells of a text table, each with its place in the file."""

from __future__ import annotations

import csv
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .cells import decimal_mark, is_error, is_number, parse

_COMMENT = re.compile(r"\s*(%+|//|```|#+)\s*")
_DECLARED = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) *([-+]) +(?=[-\d.,]+([eE][-+]?\d+)?[ijIJ]\b)")
_LABEL_AND_NUMBER = re.compile(r"[^,]+ [-+]?\d+,\d\S*")
_SAMPLE = 20  # lines from the end, where there are no titles


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """What the user has settled. `prefix` goes into the names of the flags."""

    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    maybe_vector: bool = False
    prefix: str = ""

    def flags(self, name: str) -> tuple[str, str]:
        return f"--{self.prefix}{name}", f"--no-{self.prefix}{name}"


class Sheet:
    """The rows that are neither blank nor comments. A space as delimiter stands for any run."""

    def __init__(self, name: str, text: str, layout: Layout) -> None:
        self.name, self.layout = name, layout
        if re.search(r"\d[ijIJ]", text):
            text = _SPACED_COMPLEX.sub(r"\1", text)
        lines = list(_records(text))
        declared = _DECLARED.fullmatch(lines[0][1].rstrip(" ")) if lines else None
        lines = lines[declared is not None :]
        filled = [(number, line) for number, line in lines if line.strip(' \t,;|"\f')]
        plain = [(number, line) for number, line in filled if not _COMMENT.match(line)]
        self.delimiter = declared[1] if declared else _delimiter(plain or filled, layout)
        widths = Counter(len(_cells(line, self.delimiter)) for _, line in plain[-_SAMPLE:])
        width = max(widths, key=widths.__getitem__, default=1)

        self.rows: list[Row] = []
        self._comments: list[int] = []
        self._empty: list[int] = []
        for number, line in lines:
            cells = _cells(line, self.delimiter)
            if not any(cells):
                if line.strip() == '""' and width == 1 and self.rows:
                    self.rows.append(Row(number, [""]))
                elif line or width == 1:
                    self._empty.append(number)
            elif _COMMENT.match(line) and not _is_data(cells, width):
                self._comments.append(number)
            else:
                self.rows.append(Row(number, cells))

    def say(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", UserWarning, stacklevel=1)

    def say_what_is_skipped(self, titles: Sequence[Row], body: Sequence[Row]) -> None:
        inside = [line for line in self._empty if body[0].line < line < body[-1].line]
        for lines, why in (
            ([row.line for row in titles], "text above the table"),
            (self._comments, "a comment"),
            (inside, "empty"),
        ):
            if lines:
                self.say(f"left out {listed('line', lines)}: {why}")

    def mark(self, rows: Sequence[Row], columns: Sequence[int]) -> str:
        """The decimal mark of these columns."""
        if self.layout.decimal or not any("," in row.cells[c] for row in rows for c in columns):
            return self.layout.decimal or "."
        cells = ((row.line, row.cells[c]) for row in rows for c in columns)
        return decimal_mark(cells, "," if self.delimiter == ";" else None)


def listed(noun: str, numbers: Sequence[object]) -> str:
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Lines, but a quoted cell may span several."""
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        parts = [line]
        if (
            line.count('"') % 2
            and re.search(r'(^|[,;|\t ])"([^"]|"")*$', line)
            and not _COMMENT.match(line)
        ):
            is_open = True
            while is_open:
                if (following := next(lines, None)) is None:
                    raise ValueError(f"line {number}: a quotation mark is never closed")
                parts.append(following[1])
                is_open = following[1].count('"') % 2 == 0
        yield number, " ".join(parts)


def _is_data(cells: list[str], width: int) -> bool:
    """Whether a line that starts like a comment is a row, with an error or a label in front."""
    if len(cells) != width:
        return False
    if width == 1 or is_error(cells[0]):
        return is_error(cells[0])
    rest = _COMMENT.sub("", cells[0], 1)
    is_row_put_aside = is_number(rest) and (rest != cells[0][1:] or all(map(is_number, cells[1:])))
    return bool(rest) and not is_row_put_aside and any(map(is_number, cells[1:]))


def _delimiter(lines: list[tuple[int, str]], layout: Layout) -> str:
    """Of those that most lines have, the one that leaves the largest share of numbers."""
    sample = [line[:100_000] for _, line in lines[-_SAMPLE:]]
    sample = [line for line in sample if re.search(r"(?i)\d|true|false", line)] or sample
    bare = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    needs_two = layout.index and not layout.maybe_vector and " " not in "".join(bare)
    joins = layout.decimal == "," and not needs_two
    order = ";|\t ," if joins and not any(re.search(r",[ \t]", line) for line in bare) else ";|\t, "

    def share(delimiter: str) -> float:
        cells = [cell for line in sample for cell in _cells(line, delimiter)[:200] if cell]
        return sum(not cell.endswith(",") and is_number(cell) for cell in cells) / max(
            len(cells), 1
        )

    common = [d for d in order if d == " " or 2 * sum(d in line for line in bare) > len(bare)]
    if "\t" in common and all(re.fullmatch(r"\t*[^\t]*\t*", line) for line in bare):
        common.remove("\t")
    shares = {delimiter: share(delimiter) for delimiter in common}
    if any(shares.get(delimiter) for delimiter in ";|"):
        shares[" "] = 0  # numbers within a label are no columns
    best = max(common, key=shares.__getitem__)
    is_tie = best == "," and layout.decimal is None and shares[","] == shares[" "]
    if is_tie and all(_LABEL_AND_NUMBER.fullmatch(line) or "," not in line for _, line in lines):
        raise _ambiguity(*next((number, line) for number, line in lines if "," in line))
    is_doubtful = layout.decimal is None and layout.maybe_vector
    if best in ", " and is_doubtful and _is_column_with_decimal_commas(lines):
        return " "
    if (
        best == " "
        and layout.decimal != ","
        and any("," in line for line in bare)
        and all(len(line.split()) == 1 for line in bare)
    ):
        return ","
    return best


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


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    else:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def require_rectangle(rows: Iterable[Row], width: int, model: Row) -> None:
    for row in rows:
        if len(row.cells) < width or any(row.cells[max(width, len(model.cells)) :]):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} values, but line {model.line} has "
                f"{len(model.cells)}"
            )


def spell_out_truths(rows: Sequence[Row], column: int) -> None:
    """T and F are truth values only in a column that holds nothing else."""
    if all(row.cells[column] in {"T", "F"} for row in rows):
        for row in rows:
            row.cells[column] = str(row.cells[column] == "T")
