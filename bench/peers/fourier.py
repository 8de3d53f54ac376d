"""Images from Fourier samples, against BART."""

from functools import partial

import numpy as np

import lrgreedy
from bench.common import THREADS, interleaved, peak_memory, print_table, psnr, seconds
from bench.images import brain_slice, radial_kspace, radial_problem
from bench.peers.bart import bart

reconstruct = partial(lrgreedy.reconstruct, threads=THREADS)


def pics(kspace, options):
    return bart(f"pics -S {options} k ones out", k=kspace, ones=np.ones(kspace.shape))


def compare(title, calls, truth, rounds):
    """The last call is the peer."""
    images = {}
    time = interleaved(
        {name: lambda name=name: images.update({name: calls[name]()}) for name in calls}, rounds
    )
    peer = list(time.values())[-1]
    rows = []
    for name, t in time.items():
        score = psnr(np.squeeze(images[name]), truth)
        rows.append([name, f"{score:.1f} dB", seconds(t), f"{peer / t:.1f}x"])
    print_table([title, "PSNR", "time", "speed-up"], rows)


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


def main():
    phantom()
    anatomy()
