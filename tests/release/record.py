"""Pins the installed build as a release: `python -m release.record NAME`, from tests/.

After `uses.py` has changed, run it again with the build of each release on the path. The objects
that a release stored are then kept, and only their numbers are written anew.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np

from release import surface, uses


def lines(entries):
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(entries.items()))
    return "{\n" + ",\n".join(rows) + "\n}\n"


def pin(folder):
    from release import stored  # which needs the names of the latest release

    folder.mkdir()
    (folder / "names.json").write_text(lines(surface.names()))
    (folder / "commands.json").write_text(lines(surface.commands()))
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored.objects(), protocol=4))
    stored.run_command(folder)


def main():
    folder = Path(__file__).parent / sys.argv[1]
    if not folder.exists():
        pin(folder)
    numbers = {
        f"{name}.{key}": value
        for name, each in pickle.loads((folder / "objects.pickle").read_bytes()).items()
        for key, value in uses.numbers(each).items()
    }
    np.savez_compressed(folder / "numbers.npz", **numbers)


if __name__ == "__main__":
    main()
