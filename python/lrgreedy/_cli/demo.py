"""The demonstration: sparse coding of a photograph, and an image from few Fourier samples."""

from __future__ import annotations

import time

import numpy as np

from .._analysis.solvers import gals, galsr, gap
from .._common.system import import_optional
from .._common.types import Array
from .._operators.public import FiniteDifference, FourierSampling
from .._synthesis.solvers import fols, iolsr, olsr, omp
from ..datasets import radial_mask, shepp_logan

_PATCH = 8


def cosine_dictionary() -> Array:
    """256 products of cosines, of unit norm, for patches of 8 x 8 pixels."""
    waves = np.cos(np.outer(np.arange(_PATCH), np.arange(16)) * np.pi / 16)
    waves[:, 1:] -= waves[:, 1:].mean(axis=0)
    waves /= np.linalg.norm(waves, axis=0)
    return np.kron(waves, waves)


def photograph() -> Array:
    """Matplotlib's sample portrait of Grace Hopper, in grey levels from 0 to 255."""
    cbook = import_optional("matplotlib.cbook", "cli")
    with cbook.get_sample_data("grace_hopper.jpg") as file:
        image = import_optional("PIL.Image", "cli").open(file)
        return np.asarray(image.convert("L"), dtype=np.float64)


def photograph_patches(count: int) -> Array:
    """Patches from random places, one per column, less their means."""
    windows = np.lib.stride_tricks.sliding_window_view(photograph(), (_PATCH, _PATCH))
    rows, columns = np.random.default_rng(0).integers(windows.shape[:2], size=(count, 2)).T
    patches: Array = windows[rows, columns].reshape(count, -1).T
    return np.asarray(patches - patches.mean(axis=0))


def code_patches(count: int = 20_000, k: int = 10) -> None:
    atoms, patches = cosine_dictionary(), photograph_patches(count)
    print(f"{count:,} patches of a photograph, each from {k} of {atoms.shape[1]} cosines")
    print("  method   RMS error in grey levels   time")
    for solver in (omp, fols, olsr, iolsr):
        start = time.perf_counter()
        result = solver(atoms, patches, k)
        elapsed = time.perf_counter() - start
        error = np.sqrt(np.sum(result.rss) / patches.size)
        print(f"  {solver.__name__.upper():8} {error:<26.3f} {elapsed:.2f} s")


def reconstruct_phantom(size: int, lines: int = 15) -> dict[str, Array]:
    """The images by their titles."""
    truth, Omega = shepp_logan(size), FiniteDifference((size, size))
    M = FourierSampling(radial_mask(size, lines), real=True)
    y, k = M @ truth, round(1.2 * np.count_nonzero(Omega @ truth))
    print(f"\nA phantom of {size} x {size} from {lines} radial lines, {len(y):,} samples")
    print("  method        PSNR      time")
    methods = {"zero-filled": lambda: (M.H @ y).reshape(truth.shape)} | {
        solver.__name__.upper(): lambda solver=solver: solver(M, y, Omega, k=k).x
        for solver in (gap, gals, galsr)
    }
    images = {}
    for name, method in methods.items():
        start = time.perf_counter()
        image = method()
        psnr = -10 * np.log10(np.mean((image - truth) ** 2) + 1e-300)
        print(f"  {name:12} {psnr:5.1f} dB  {time.perf_counter() - start:5.2f} s", flush=True)
        images[f"{name}, {psnr:.0f} dB"] = image
    return images
