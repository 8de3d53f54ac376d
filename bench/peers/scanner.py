"""Several coils and a scanner's masks, against BART's ESPIRiT."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.cbook import get_sample_data
from matplotlib.figure import Figure
from sklearn.datasets import load_sample_image

import lrgreedy
from bench.common import THREADS, interleaved, peak_memory, print_table, psnr, seconds
from bench.images import (
    brain_slice,
    centred_kspace,
    folded,
    line_mask,
    random_lines,
    simulated_scan,
    variable_density,
)
from bench.peers.bart import REGULARISERS, espirit, espirit_maps, root_sum_of_squares
from lrgreedy._cli.files import read_array

ROOT = Path(__file__).parents[2]
reconstruct = partial(lrgreedy.reconstruct, threads=THREADS)


def real_cases(full):
    """The name, the full k-space, the mask, and BART's number of sets."""
    shape = full.shape[:2]
    for axis in (0, 1):
        for step in (2, 3, 4):
            steps = (step, 1) if axis == 0 else (1, step)
            yield f"{step}x along axis {axis}", full, line_mask(shape, steps), 1
    yield "2 x 2", full, line_mask(shape, (2, 2)), 1
    yield "a random quarter of the lines", full, random_lines(shape, 1, 0.135), 1
    partial = line_mask(shape, (1, 2), offset=1) & (np.arange(shape[1]) >= shape[1] // 4)
    yield "2x and 6/8 partial Fourier", full, partial, 1
    yield "5x, scattered", full, variable_density(shape, 5), 1
    for axis, steps in ((1, (1, 2)), (1, (1, 3)), (0, (2, 1)), (1, (2, 2))):
        small = folded(full, axis).astype(np.complex64)
        name = f"folded along axis {axis}, {steps[0]} x {steps[1]}"
        yield name, small, line_mask(small.shape[:2], steps), 2


def simulated_cases():
    with get_sample_data("s1045.ima.gz") as file:
        head = np.frombuffer(file.read(), ">u2").reshape(256, 256).astype(float)
    flower = load_sample_image("flower.jpg").mean(axis=2)[20:404:2, 130:514:2]
    images = {"head": head, "brain": brain_slice(70)[16:-16, 32:-32], "flower": flower}
    for name, coils, noise, step in [
        ("head", 4, 0.003, 2), ("head", 8, 0.02, 3), ("head", 32, 0.005, 4),
        ("brain", 4, 0.02, 3), ("brain", 8, 0.0, 4), ("brain", 16, 0.002, 4),
        ("brain", 8, 0.05, 2), ("flower", 8, 0.005, 3),
    ]:  # fmt: skip
        full = simulated_scan(images[name], coils, noise)
        mask = line_mask(full.shape[:2], (1, step), offset=1)
        yield f"{name}, {coils} coils, {noise:.1%} noise, {step}x", full, mask, 1


def compare(title, cases):
    rows = []
    for name, full, mask, sets in cases:
        kspace, truth = full * mask[..., None], root_sum_of_squares(full)
        maps = espirit_maps(kspace, sets)
        scores = {option: psnr(espirit(kspace, maps, option), truth) for option in REGULARISERS}
        best = max(scores, key=scores.get)
        ours = partial(reconstruct, kspace, coil_axis=2)
        time = interleaved({"ours": ours, "BART": partial(by_bart, kspace, sets, best)}, rounds=3)
        figures = psnr(root_sum_of_squares(kspace), truth), psnr(ours().x, truth), scores[best]
        rows.append([name, *(f"{figure:.1f}" for figure in figures), *map(seconds, time.values())])
    print_table([title, "zero-filled", "ours", "BART", "our time", "BART's"], rows)


def by_bart(kspace, sets, regulariser):
    return espirit(kspace, espirit_maps(kspace, sets), regulariser)


def draw(kspace, file):
    images = {
        "zero-filled": root_sum_of_squares(kspace),
        "lrgreedy": reconstruct(kspace, coil_axis=2).x,
        "BART, two sets of maps": by_bart(kspace, 2, REGULARISERS[1]),
    }
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, 3), images.items(), strict=True):
        axes.imshow(image, "gray", vmin=0, vmax=np.quantile(images["lrgreedy"], 0.995))
        axes.set_title(title)
        axes.set_axis_off()
    file.parent.mkdir(exist_ok=True)
    figure.savefig(file, dpi=90)


def volume(slices, coils):
    image = brain_slice()[::2, ::2] * np.linspace(1, 2, slices)[:, None, None]
    return simulated_scan(image, coils, 0.005) * line_mask(image.shape, (1, 2, 2))[..., None]


def growth():
    rows = []
    for slices, coils in [(8, 8), (80, 8), (8, 32)]:
        with tempfile.TemporaryDirectory() as folder:
            np.save(f"{folder}/k.npy", kspace := volume(slices, coils))
            setup = f"import numpy, lrgreedy; k = numpy.load({folder!r} + '/k.npy')"
            before, peak = peak_memory(setup, "lrgreedy.reconstruct(k, coil_axis=3)")
        time = interleaved({"": partial(reconstruct, kspace, coil_axis=3)}, rounds=3)[""]
        rows.append([f"{slices} slices, {coils} coils", seconds(time), f"{peak - before:.0f} MB"])
    print_table(["128 x 128, 2 x 2", "time", "extra memory"], rows)


def main():
    if folder := os.environ.get("LRGREEDY_TEST_DATA"):
        compare("a real scan: PSNR in dB", real_cases(read_array(f"{folder}/mri/full.cfl")[0]))
        head = centred_kspace(read_array(f"{folder}/mri/head.mat:data"), (0, 1))
        compare("a head with a bright vessel: PSNR in dB", real_cases(head.astype(np.complex64)))
        draw(read_array(f"{folder}/mri/smallfov.cfl")[0], ROOT / "build/smallfov.png")
    else:
        print("The table for a real scan needs LRGREEDY_TEST_DATA; see docs/contributing.md")
    compare("simulated coils: PSNR in dB", simulated_cases())
    wide = folded(simulated_scan(brain_slice().T[::-1][24:-24, 48:-48], 8, 0.01), 1, 0.8)
    draw(wide * line_mask(wide.shape[:2], (1, 3))[..., None], ROOT / "docs/images/scanner.png")
    growth()
