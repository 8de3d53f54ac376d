"""Finds one numeric array in a MATLAB file of version 5, and has SciPy read only that.

SciPy allocates what a cell or a struct claims before it looks, and fails on a file that also holds
a string or a table. So the tags are walked here, and every size is checked on the way.
"""

from __future__ import annotations

import io
import math
import mmap
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..._common.lazy import scipy_io
from .claims import DEFLATE_RATIO, chosen_name, require_held

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _LAST_NUMERIC = 2, 5, 15
_HEAD = 4096  # bytes that hold the flags, the shape and the name


class _Element(NamedTuple):
    kind: int
    body: memoryview
    end: int


class _Head(NamedTuple):
    kind: int
    shape: tuple[int, ...]
    name: str
    name_start: int
    end: int


def read(path: Path, name: str | None) -> Any:
    with path.open("rb") as stream:
        data = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
    file = _File(data)
    arrays = dict(file.arrays(name and name.partition(".")[0]))
    if name not in arrays and name is not None:
        arrays = dict(file.arrays(None))
    return file.load(arrays[chosen_name(name, arrays)])


class _File:
    def __init__(self, data: memoryview) -> None:
        self._data, self._order = data, "<" if bytes(data[126:_HEADER]) == b"IM" else ">"

    def arrays(self, only: str | None) -> Iterator[tuple[str, _Element]]:
        place = _HEADER
        while place + 8 <= len(self._data):
            element = self._element(self._data, place)
            place += 8 + len(element.body)
            if element.kind in {_MATRIX, _COMPRESSED}:
                head = self._head(self._body(element, whole=False))
                if head is not None and head.name and only in {None, head.name}:
                    yield from self._leaves(head.name, head, element)

    def load(self, element: _Element) -> Any:
        body = self._body(element)
        head = self._head(body)
        assert head is not None
        parts = [part.body for part in self._elements(body, head.end)]
        if head.kind == _SPARSE:
            require_held(4 * head.shape[-1], len(parts[1]))
        else:
            require_held(math.prod(head.shape), len(parts[0]))  # a double may be stored in one byte
        name = struct.pack(f"{self._order}II8s", 1, 1, b"x")
        content = b"".join([body[: head.name_start], name, body[head.end :]])
        tag = struct.pack(f"{self._order}II", _MATRIX, len(content))
        return scipy_io.loadmat(io.BytesIO(b"".join([self._data[:_HEADER], tag, content])))["x"]

    def _leaves(self, name: str, head: _Head, element: _Element) -> Iterator[tuple[str, _Element]]:
        if head.kind >= _SPARSE:
            yield name, element
        elif head.kind == _STRUCT and math.prod(head.shape) == 1:
            width, names, *fields = self._elements(self._body(element), head.end)
            (length,) = struct.unpack(f"{self._order}i", width.body)
            for place, field in enumerate(fields):
                label = bytes(names.body[place * length : (place + 1) * length]).partition(b"\0")[0]
                if (inner := self._head(field.body)) is not None:
                    yield from self._leaves(f"{name}.{label.decode('latin-1')}", inner, field)

    def _element(self, data: memoryview, place: int) -> _Element:
        require_held(8, len(data) - place)
        kind, length = struct.unpack_from(f"{self._order}II", data, place)
        if short := min(kind >> 16, 4):  # it lies within its tag
            return _Element(kind & 0xFFFF, data[place + 4 :][:short], place + 8)
        require_held(length, len(data) - place - 8)
        return _Element(kind, data[place + 8 :][:length], place + 8 + length + -length % 8)

    def _elements(self, data: memoryview, place: int) -> Iterator[_Element]:
        while place + 8 <= len(data):
            element = self._element(data, place)
            place = element.end
            yield element

    def _body(self, element: _Element, whole: bool = True) -> memoryview:
        if element.kind != _COMPRESSED:
            return element.body
        start = zlib.decompressobj().decompress(element.body[: 4 * _HEAD], 8 + _HEAD)
        if not whole:
            return memoryview(start)[8:]
        (length,) = struct.unpack_from(f"{self._order}I", start, 4)
        require_held(length, DEFLATE_RATIO * len(element.body))
        inflater = zlib.decompressobj()
        inflated = inflater.decompress(element.body, 16 + length)
        if not inflater.eof:
            raise ValueError("truncated: a compressed variable does not end where its header says")
        return self._element(memoryview(inflated), 0).body

    def _head(self, body: memoryview) -> _Head | None:
        """None for an empty field, or for an object such as a string."""
        if not body:
            return None
        flags = self._element(body, 0)
        kind = struct.unpack_from(f"{self._order}I", flags.body)[0] & 0xFF
        if kind > _LAST_NUMERIC:
            return None
        sizes = self._element(body, flags.end)
        name = self._element(body, sizes.end)
        shape = struct.unpack(f"{self._order}{len(sizes.body) // 4}I", sizes.body)
        return _Head(kind, shape, bytes(name.body).decode("latin-1"), sizes.end, name.end)
