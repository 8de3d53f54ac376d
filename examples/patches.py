"""Denoises and inpaints a photograph by sparse codes of its patches. Needs the extra `cli`."""

import sys

import numpy as np
from matplotlib import cbook
from PIL import Image

import lrgreedy

SIDE, NOISE = 8, 20

with cbook.get_sample_data("grace_hopper.jpg") as file:
    photo = np.asarray(Image.open(file).convert("L"), float)[100:356, 130:386]
waves = np.cos(np.outer(np.arange(SIDE) + 0.5, np.arange(11)) * np.pi / 11)
atoms = lrgreedy.Dictionary(np.kron(waves, waves))  # atom 0 is the constant


def patches(image):
    return np.lib.stride_tricks.sliding_window_view(image, (SIDE, SIDE)).reshape(-1, SIDE**2).T


def picture(codes):
    """Each pixel is the mean of the patches that cover it."""
    pixels = patches(np.arange(photo.size).reshape(photo.shape)).ravel()
    values = np.kron(waves, waves) @ codes.to_sparse()
    return (np.bincount(pixels, values.ravel()) / np.bincount(pixels)).reshape(photo.shape)


def psnr(image):
    return 10 * np.log10(255**2 / np.mean((image - photo) ** 2))


rng = np.random.default_rng(0)
noisy = photo + NOISE * rng.standard_normal(photo.shape)
codes = lrgreedy.iolsr(atoms, patches(noisy), eps=(1.15 * NOISE * SIDE) ** 2, include=[0])
denoised = picture(codes)
print(f"denoising: from {psnr(noisy):.1f} dB to {psnr(denoised):.1f} dB")

known = rng.random(photo.shape) < 0.5
holes = np.where(known, photo, np.nan)
codes = lrgreedy.iolsr(atoms, patches(holes), k=6, weights=patches(known), include=[0])
print(f"inpainting: from {psnr(known * photo):.1f} dB to {psnr(picture(codes)):.1f} dB")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 2), layout="constrained")
    images = {
        "noisy": noisy,
        "denoised": denoised,
        "half the pixels": holes,
        "filled in": picture(codes),
    }
    for axes, (title, image) in zip(figure.subplots(1, 4), images.items(), strict=True):
        axes.imshow(image, "gray", vmin=0, vmax=255)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(sys.argv[1], dpi=90)
