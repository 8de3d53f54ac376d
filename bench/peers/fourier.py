"""Images from Fourier samples, against BART."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import lrgreedy
from bench.common import THREADS, interleaved, peak_memory, print_table, psnr, seconds
from bench.images import brain_slice, radial_kspace, radial_problem, variable_density
from lrgreedy._cli.files import Output, read_array

reconstruct = partial(lrgreedy.reconstruct, threads=THREADS)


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


def pics(kspace, options):
    return bart(f"pics -S {options} k ones out", k=kspace, ones=np.ones(kspace.shape))


def compare(title, calls, truth, rounds, **regions):
    """The last call is the peer."""
    images = {}
    time = interleaved(
        {name: lambda name=name: images.update({name: calls[name]()}) for name in calls}, rounds
    )
    peer = list(time.values())[-1]
    rows = []
    for name, t in time.items():
        scores = [psnr(np.squeeze(images[name])[at], truth[at]) for at in (..., *regions.values())]
        rows.append([name, *(f"{s:.1f} dB" for s in scores), seconds(t), f"{peer / t:.1f}x"])
    print_table([title, "PSNR", *(f"in the {name}" for name in regions), "time", "speed-up"], rows)


def cold_galsr(image, lines, **options):
    M, y, Omega = radial_problem(image, lines)
    return lrgreedy.galsr(M, y, Omega, cosparsity=128014, threads=THREADS, **options).x


def phantom():
    image = lrgreedy.datasets.shepp_logan(256)
    kspace = radial_kspace(image, 22)
    options = "-c -R T:3:0:0.001 -u 0.01 -i 1000"
    calls = {
        "`galsr`": partial(cold_galsr, image, 22),
        '`galsr`, `init="relaxed"`': partial(cold_galsr, image, 22, init="relaxed"),
        "`reconstruct`": lambda: reconstruct(kspace).x,
        f"`bart pics -S {options}`": partial(pics, kspace, options),
    }
    compare("phantom, 22 lines", calls, image, rounds=3)
    setup = "from bench.peers.fourier import *; image = lrgreedy.datasets.shepp_logan(256)"
    print(f"Peak memory of `galsr`: {peak_memory(setup, 'cold_galsr(image, 22)')[1]:.0f} MB\n")


def anatomy():
    image = brain_slice()
    kspace = radial_kspace(image, 60)
    sweep = [
        f"-c -R T:3:0:{weight} -u 0.01 -i 300" for weight in (0.0001, 0.0003, 0.001, 0.003, 0.01)
    ]
    best = max(sweep, key=lambda options: psnr(pics(kspace, options), image))
    calls = {
        f'"{method}"': lambda method=method: reconstruct(kspace, method=method, real=True).x
        for method in ("zero-filled", "tv", "auto")
    }
    calls['"galsr", k = 3000'] = lambda: reconstruct(kspace, method="galsr", real=True, k=3000).x
    calls[f"`bart pics -S {best}`"] = partial(pics, kspace, best)
    compare("MNI152 slice, 60 lines", calls, image, rounds=3)


def coils(file):
    full = read_array(str(file))
    truth = reconstruct(full, coil_axis=3).x[0]
    head = truth > 0.1 * truth.max()  # outside it the truth is noise, which BART sets to 0
    kspace = full * variable_density(truth.shape, 5)[..., None]

    def espirit(options, keep_samples=False):
        """Scaled to fit the samples. Ours keep the measured ones, so BART's may too."""
        steps = "ecalib -m1 k maps", f"pics -S {options} k maps image", "fmac image maps coils"
        found, known = bart(*steps, "fft -u 6 coils out", k=kspace), kspace != 0
        found = found * np.vdot(found[known], kspace[known]) / np.vdot(found[known], found[known])
        found = np.where(known & keep_samples, kspace, found)
        return reconstruct(found, coil_axis=3, method="zero-filled").x

    sweep = [f"-R {kind}:6:0:{weight} -i 100" for kind in "WT" for weight in (0.001, 0.003, 0.01)]
    best = max(sweep, key=lambda options: psnr(espirit(options)[0][head], truth[head]))
    calls = {
        f'"{method}"': lambda method=method: reconstruct(kspace, method=method, coil_axis=3).x
        for method in ("zero-filled", "tv", "auto")
    }
    calls["BART as below, samples put back"] = partial(espirit, best, keep_samples=True)
    calls[f"`bart ecalib -m1`, `pics -S {best}`"] = partial(espirit, best)
    compare("8 coils, 5x", calls, truth, rounds=3, head=head)


def main():
    phantom()
    anatomy()
    if folder := os.environ.get("LRGREEDY_TEST_DATA"):
        coils(Path(folder, "mri/full.cfl"))
    else:
        print("The table for coils needs LRGREEDY_TEST_DATA; see docs/contributing.md")
