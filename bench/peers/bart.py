"""BART as a peer, run through its files."""

import os
import subprocess
import tempfile

import numpy as np

from bench.common import THREADS
from bench.images import centred_image
from lrgreedy._cli.files import Output, read_array

REGULARISERS = [
    *(f"-R W:6:0:{weight} -i 60" for weight in (0.001, 0.003, 0.01)),
    *(f"-R T:6:0:{weight} -i 60" for weight in (0.002, 0.006)),
    "-R Q:0.01",
]


def bart(*commands, **inputs):
    """Runs commands on named arrays, and returns the array `out`."""
    with tempfile.TemporaryDirectory() as folder:
        for name, array in inputs.items():
            Output(f"{folder}/{name}.cfl").write_array(array)
        environment = {**os.environ, "OMP_NUM_THREADS": str(THREADS)}
        for command in commands:
            subprocess.run(
                ["bart", *command.split()],
                cwd=folder,
                env=environment,
                check=True,
                capture_output=True,
            )
        return read_array(f"{folder}/out")


def espirit_maps(kspace, sets=1):
    """For 2-D k-space with coils last."""
    return bart(f"ecalib -m{sets} k out", k=kspace[None])


def espirit(kspace, maps, regulariser):
    return root_sum_of_squares(completed(kspace, maps, regulariser))


def completed(kspace, maps, regulariser):
    """All of k-space, scaled to fit the samples and with those put back."""
    steps = f"pics -S {regulariser} k maps x", "fmac -s 16 x maps coils", "fft -u 6 coils out"
    found, known = bart(*steps, k=kspace[None], maps=maps).reshape(kspace.shape), kspace != 0
    found = found * np.vdot(found[known], kspace[known]) / np.vdot(found[known], found[known])
    return np.where(known, kspace, found)


def root_sum_of_squares(kspace):
    return np.linalg.norm(centred_image(kspace, tuple(range(kspace.ndim - 1))), axis=-1)
