"""Files that appear whole or not at all."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import numpy as np

from ..._common.lazy import scipy_io
from ..._common.system import import_optional
from ..._common.types import Array
from . import bart


def _write_mat(array: Array, path: Path) -> None:
    scipy_io.savemat(path, {"x": array}, appendmat=False, oned_as="column")


def _write_csv(array: Array, path: Path) -> None:
    """A volume is written as its slices, one under the other."""
    rows = array.reshape(-1, array.shape[-1] if array.ndim > 1 else 1)
    one = "%.17g%+.17gj" if np.iscomplexobj(rows) else "%.17g"
    np.savetxt(path, rows, fmt=[one] * rows.shape[1], delimiter=",")


def _write_png(array: Array, path: Path) -> None:
    """Magnitudes, with white for the largest. A volume is written as a mosaic of its slices."""
    sizes = np.abs(array).reshape(-1, *np.atleast_2d(array).shape[-2:])
    across = math.ceil(math.sqrt(len(sizes)))
    sizes = np.pad(sizes, [(0, -len(sizes) % across), (0, 0), (0, 0)])
    mosaic = np.vstack([np.hstack(row) for row in sizes.reshape(-1, across, *sizes.shape[1:])])
    levels = np.round(255 * (mosaic / (mosaic.max() or 1))).astype(np.uint8)
    import_optional("PIL.Image", "cli").fromarray(levels).save(path, format="png")


_WRITERS = {
    ".npy": lambda array, path: np.save(path, array, allow_pickle=False),
    ".mat": _write_mat,
    ".cfl": bart.write_data,
    ".csv": _write_csv,
    ".png": _write_png,
}


class Output:
    """A place that has been found writable, before the work that is to go there.

    It is none of the files in `spared`, under any name.
    """

    def __init__(
        self, file: str, suffixes: Collection[str] = _WRITERS, spared: Iterable[Path] = ()
    ) -> None:
        self.suffix = Path(file).suffix.lower()
        if self.suffix not in suffixes:
            raise ValueError(f"{file}: the name of this output must end in {', '.join(suffixes)}")
        header = [Path(file).with_suffix(".hdr")] if self.suffix == ".cfl" else []
        self.paths = [Path(os.path.realpath(path)) for path in (Path(file), *header)]
        try:
            for path, other in itertools.product(self.paths, spared):
                if _is_same(path, other):
                    raise ValueError(
                        f"{file}: cannot be written: it would replace {other}, which this command "
                        f"also uses"
                    )
            for path in self.paths:
                if path.is_symlink():
                    raise ValueError(f"{file}: cannot be written: its links form a loop")
                if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
                    raise ValueError(f"{file}: cannot be written: it is a folder, or read-only")
                tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise ValueError(f"{file}: cannot be written: {error.strerror}") from error

    def write_array(self, array: Array) -> None:
        header = [lambda path: bart.write_header(array, path)] if self.suffix == ".cfl" else []
        self.write(lambda path: _WRITERS[self.suffix](array, path), *header)

    def write(self, *writers: Callable[[Path], None]) -> None:
        """Each writer fills a draft. The drafts take their places once all are complete."""
        with tempfile.TemporaryDirectory(prefix=".lrgreedy-", dir=self.paths[0].parent) as folder:
            drafts = [Path(folder, f"{i}{self.suffix}") for i in range(len(writers))]
            for writer, draft in zip(writers, drafts, strict=True):
                writer(draft)
            for draft, path in zip(drafts, self.paths, strict=True):
                _inherit_rights(draft, path)
                draft.replace(path)


def _is_same(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except OSError:
        return path == Path(os.path.realpath(other))


def _inherit_rights(draft: Path, path: Path) -> None:
    if not path.exists():
        return
    old = path.stat()
    if hasattr(os, "chown"):
        for owner in (-1, old.st_uid):  # anyone may keep the group, and only root the owner
            with contextlib.suppress(OSError):
                os.chown(draft, owner, old.st_gid)
    shutil.copymode(path, draft)
