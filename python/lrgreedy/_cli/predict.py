"""`lrgreedy fit --predict`: the rows of another table, with a model's prediction for each."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._common.names import distinct
from .._common.types import Array
from .._regression.factors import MISSING, Factor
from .._regression.loss import Loss
from .files.cells import Duration, is_missing
from .files.frame import Frame, numbers_in, without_gaps
from .files.heading import headed
from .files.kinds import Field, interpreted
from .files.marks import has_proof
from .files.names import key, place_of
from .files.sheet import Sheet

_FORMULA = re.compile(r"\s*[-=+@\uff0b\uff0d\uff1d\uff20].|[\t\r]", re.DOTALL)
_NUMBER = re.compile(r"[-+][\d.,:]+([eE][-+]?\d+)?%?")


@dataclass(frozen=True)
class Predictor:
    frame: Frame
    fit: Mapping[str, Any]
    loss: Loss
    exposure: str | None

    def columns(self, sheet: Sheet) -> list[tuple[str, Sequence[Any]]]:
        """Those of the sheet, and the predictions. It needs only the columns that are used."""
        frame, coef = self.frame, self.fit["coef"]
        pairs = zip(frame.features, frame.sources, strict=True)
        needed = list(dict.fromkeys(source for term, source in pairs if np.any(coef.get(term, 0))))
        names, body, finish = headed(sheet, [*needed, *frame.sources][0], list[str]())
        titles = [name or f"column {c + 1}" for c, name in enumerate(names)]
        numeric = [name for name in needed if name not in frame.factors]
        numeric += [self.exposure] if self.exposure else []
        places = {name: place_of(name, titles) for name in [*needed, *numeric]}
        forms = {name: field.date_format for name, field in frame.fields.items()}
        fields = [
            interpreted(places[name], name, body.columns[places[name]], forms.get(name))
            for name in numeric
        ]
        if sheet.layout.decimal is None and not any(
            has_proof(each.column) for each in fields if not each.is_date
        ):
            sheet.layout = replace(sheet.layout, decimal=frame.mark)
        fillings = frame.fillings or {}
        gaps = {field.name: field.gaps for field in fields if field.name in fillings}
        empty = [name for name, each in gaps.items() if each.all()]
        numeric = [name for name in numeric if name not in empty]
        fields = [
            without_gaps(field, gaps[field.name]) if field.name in gaps else field
            for field in fields
            if field.name not in empty
        ]
        for field in fields:
            self._require_like_the_fit(field, body.lines)
        fields = [replace(each, column=each.column.with_truths_spelled_out()) for each in fields]
        values = numbers_in(sheet, fields, body.lines, numeric).values() if fields else []
        terms = dict(zip(numeric, values, strict=True))
        for name, each in gaps.items():
            columns = fillings[name].columns(np.where(each, np.nan, terms.get(name, 0)))
            terms |= zip(fillings[name].terms, columns, strict=True)
        for name in set(needed) & set(frame.factors):
            factor, field = (
                frame.factors[name],
                Field(places[name], name, body.columns[places[name]]),
            )
            codes = _codes(factor, field, body.lines, is_lenient=frame.fillings is not None)
            terms |= zip(factor.terms, factor.columns(codes), strict=True)
        finish()

        linear = np.tile(np.atleast_1d(self.fit["intercept"]), (len(body.lines), 1))
        for term in frame.features:
            linear += np.outer(terms[term], coef[term]) if np.any(coef.get(term, 0)) else 0
        means = self.loss.mean(linear) * (terms[self.exposure][:, None] if self.exposure else 1)
        copied = [(name, column.cells) for name, column in zip(names, body.columns, strict=True)]
        if (classes := self.fit.get("classes")) is None:
            return [*copied, (f"predicted_{frame.target}", means[:, 0].tolist())]
        means = np.hstack([1 - means, means]) if len(classes) == 2 else means
        chances = zip([f"probability_{each}" for each in classes], means.T.tolist(), strict=True)
        likeliest = [classes[place] for place in means.argmax(axis=1)]
        return [*copied, (f"predicted_{frame.target}", likeliest), *chances]

    def _require_like_the_fit(self, field: Field, lines: Array) -> None:
        if field.gaps.any():
            raise ValueError(
                f"line {lines[np.argmax(field.gaps)]}, {field.where}: the value is missing"
            )
        old = self.frame.fields.get(field.name, field)
        kinds = ["dates" if each.is_date else each.unit or "plain numbers" for each in (field, old)]
        if kinds[0] != kinds[1]:
            raise ValueError(f"{field.where} holds {kinds[0]}, but the fit had {kinds[1]}")


def _codes(factor: Factor, field: Field, lines: Array, is_lenient: bool) -> Array:
    """A word in another case counts too, if that leaves no doubt. If lenient, others get -1."""
    exact, codes = {level: code for code, level in enumerate(factor.levels)}, []
    folded = [key(level).casefold() for level in factor.levels]
    for place, level in enumerate(field.column.levels):
        word = key(level).casefold()
        if level not in exact and not (folded.count(word) == 1 and (len(word) > 2 or word == "no")):
            if is_lenient:
                codes.append(exact.get(MISSING, -1) if is_missing(level) else -1)
                continue
            line = lines[np.argmax(field.column.codes == place)]
            what = (
                "the value is missing"
                if is_missing(level)
                else f"{level[:40]!r} is unseen in fitting"
            )
            raise ValueError(f"line {line}, {field.where}: {what}")
        codes.append(exact[level] if level in exact else folded.index(word))
    return np.asarray(np.array(codes)[field.column.codes])


def write_table(columns: Sequence[tuple[str, Sequence[Any]]], path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    numbered = iter(distinct(name for name, _ in columns if name))
    names = [next(numbered) if name else "" for name, _ in columns]

    def inert(cell: Any) -> Any:
        if isinstance(cell, Duration):
            minutes, seconds = divmod(round(abs(float(cell)) * 86_400, 6), 60)
            return (
                f"{'-' * (float(cell) < 0)}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:02g}"
            )
        is_live = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if is_live else cell

    with path.open("w", encoding="utf-8", newline="") as file:
        rows = zip(
            *([name, *cells] for name, (_, cells) in zip(names, columns, strict=True)), strict=True
        )
        csv.writer(file).writerows(map(inert, row) for row in rows)
