"""Pins the installed build as a release: `python -m release.record NAME`, from tests/."""

import json
import pickle
import sys
from pathlib import Path

import numpy as np

from release import stored, surface


def lines(entries):
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(entries.items()))
    return "{\n" + ",\n".join(rows) + "\n}\n"


def main():
    folder = Path(__file__).parent / sys.argv[1]
    folder.mkdir(exist_ok=True)
    (folder / "names.json").write_text(lines(surface.names()))
    (folder / "commands.json").write_text(lines(surface.commands()))
    objects = stored.objects()
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects, protocol=4))
    numbers = {
        f"{name}.{key}": value
        for name, each in objects.items()
        for key, value in stored.numbers(each).items()
    }
    np.savez_compressed(folder / "numbers.npz", **numbers)
    stored.run_command(folder)


if __name__ == "__main__":
    main()
