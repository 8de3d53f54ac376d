"""Several coils and a scanner's masks, against BART's ESPIRiT."""

import numpy as np
from matplotlib.cbook import get_sample_data
from sklearn.datasets import load_sample_image

from bench.images import (
    brain_slice,
    folded,
    line_mask,
    random_lines,
    simulated_scan,
    variable_density,
)
from lrgreedy._cli.files import read_array


def real_cases(folder):
    """The name, the full k-space, the mask, and BART's number of sets."""
    full = read_array(str(folder / "full.cfl"))[0]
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
