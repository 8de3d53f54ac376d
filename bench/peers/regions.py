"""Images from few views or under a blur, against total variation with x >= 0."""

import itertools
import os
import time
import warnings
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import fft, ndimage
from scipy.sparse.linalg import lsqr

import lrgreedy
from bench.common import interleaved, peak_memory, print_table, psnr, seconds
from examples.tomography import projector

WEIGHTS, STEPS = (3e-4, 1e-3, 3e-3, 1e-2), (1, 8)
FINER = 4


def shrunk(image):
    """To the solver's grid, whose pixels the borders then cross."""
    return image.reshape(len(image) // FINER, FINER, -1, FINER).mean(axis=(1, 3))


def views(size, count, share, finer=1):
    image, angles = lrgreedy.datasets.shepp_logan(finer * size), np.arange(count) * np.pi / count
    rays = int(1.42 * size) + 2
    y = (projector(finer * size, angles, finer * rays) @ image.ravel()).reshape(-1, finer)
    y = y.mean(axis=1) / finer
    noise = np.random.default_rng(0).standard_normal(len(y))
    bound = share * np.linalg.norm(y)
    y += bound / np.linalg.norm(noise) * noise
    return projector(size, angles, rays), y, *_with_targets(image, finer, bound)


def _with_targets(image, finer, bound):
    """Off the grid, the model's own error adds to the noise."""
    margins = [1] if finer == 1 else [1, 1.25, 1.5, 2, 3]
    return shrunk(image) if finer > 1 else image, [{"noise_norm": m * bound} for m in margins]


def bilevel(kind):
    """A picture whose borders lie between its pixels."""
    if kind == "bar code":
        bars = np.random.default_rng(1).integers(2, 7, 60)
        return np.pad(np.tile(np.repeat(np.arange(60) % 2.0, bars)[:112], (64, 1)), [(32,), (8,)])
    picture = Image.new("1", (128, 128))
    lines = "Sparse\nrecovery\n0123 456\nlrgreedy"
    ImageDraw.Draw(picture).text((6, 4), lines, 1, ImageFont.load_default(24))
    return np.asarray(picture, float)


def blurred(taps, image=None, finer=1):
    """By these taps along each axis."""
    image = lrgreedy.datasets.shepp_logan(finer * 128) if image is None else image
    M = lrgreedy.FilterBank((128, 128), [np.outer(taps, taps) / taps.sum() ** 2])
    noise = 0.003 * np.random.default_rng(0).standard_normal(128 * 128)
    if finer == 1:
        return M, M @ image + noise, *_with_targets(image, 1, np.linalg.norm(noise))
    y, wide = image, np.convolve(np.repeat(taps, finer), [1, 1])
    for axis in 0, 1:
        y = ndimage.convolve1d(y, wide / wide.sum(), axis, mode="wrap")
    y = np.roll(shrunk(y), len(taps) // 2, (0, 1)).ravel()
    return M, y + noise, *_with_targets(image, finer, np.linalg.norm(noise))


def tooth(path, count, filtered):
    """Scored against least squares on all 181 views, or against their filtered back-projection."""
    with h5py.File(path) as file:
        data, dark, white = (file[f"exchange/data{end}"][:, 0] for end in ("", "_dark", "_white"))
    sinogram = -np.log((data - dark.mean(0)) / (white.mean(0) - dark.mean(0)), dtype=float)
    sinogram = ndimage.shift(sinogram, (0, 319.5 - 295.9), order=1, mode="nearest")
    sinogram = sinogram[:, 96:544].reshape(181, 112, 4).mean(axis=2)
    angles = np.arange(181) * np.pi / 181
    whole = projector(112, angles, 112)
    if filtered:
        lags = np.abs(fft.fftfreq(512, 1 / 512))
        ramp = np.where(lags, -(lags % 2) / (np.pi * np.maximum(lags, 1)) ** 2, 0.25)
        rows = fft.irfft(fft.rfft(sinogram, 512) * fft.rfft(ramp))[:, :112]
        inside = np.hypot(*(np.indices((112, 112)) - 55.5)).ravel() < 55
        image = whole.T @ rows.ravel() * np.pi / 181 * inside
    else:
        image = lsqr(whole, sinogram.ravel(), iter_lim=30)[0]
    chosen = np.round(np.arange(count) * 181 / count).astype(int)
    y, image = sinogram[chosen].ravel() / image.max(), image.reshape(112, 112) / image.max()
    return (
        projector(112, angles[chosen], 112),
        y,
        image,
        [{"k": k} for k in (700, 1000, 1400, 2000)],
    )


def products(M, shape):
    if not isinstance(M, lrgreedy.FilterBank):
        return M.__matmul__, M.T.tocsr().__matmul__

    def through(response, x):
        return fft.irfft2(response * fft.rfft2(x.reshape(shape))).ravel()

    response = fft.rfft2(M.filters[0], shape)
    return partial(through, response), partial(through, response.conj())


def total_variation(M, y, image, limit):
    """The best PSNR of any iterate of any weight, and the least time to come within 0.5 dB.

    Chambolle and Pock's iteration for |M x - y|^2 / 2 + weight TV(x), with x >= 0.
    """
    times, adjoint = products(M, image.shape)
    gain = np.sqrt(adjoint(times(np.ones(image.size))).max() / 8)
    seen = []
    for weight, step in itertools.product(WEIGHTS, STEPS):
        x = ahead = np.zeros(image.shape)
        misfit, slopes = np.zeros(len(y)), np.zeros((2, *image.shape))
        dual, spent = 1 / (16 * step), 0.0
        while spent < limit:
            start = time.perf_counter()
            for _ in range(10):
                misfit = (misfit + dual * (times(ahead.ravel()) - y) / gain) / (1 + dual)
                slopes += dual * np.array([ahead - np.roll(ahead, 1, axis) for axis in (0, 1)])
                slopes /= np.maximum(np.sqrt(np.sum(slopes**2, axis=0)) / weight, 1)
                back = sum(each - np.roll(each, -1, axis) for axis, each in enumerate(slopes))
                new = np.maximum(x - step * (adjoint(misfit).reshape(x.shape) / gain + back), 0)
                x, ahead = new, 2 * new - x
            spent += time.perf_counter() - start
            seen.append((psnr(x, image), spent))
    best = max(seen)[0]
    return best, min(elapsed for score, elapsed in seen if score >= best - 0.5)


def ours(M, y, image, target):
    return lrgreedy.best_cosupport(M, y, lrgreedy.FiniteDifference(image.shape), **target).x


def main():
    warnings.simplefilter("ignore")  # of the targets that cannot be reached
    bell = np.exp(-(np.arange(-6, 7) ** 2) / 4.5)
    box = np.ones(5)
    cases = {
        "a phantom on a finer grid, 16 views, 0.5% noise": (views(128, 16, 0.005, FINER), 1),
        "the same under a 5 x 5 box blur, noise 0.003": (blurred(box, finer=FINER), 0.7),
        "the same under a Gaussian blur of 1.5 pixels": (blurred(bell, finer=FINER), 0.7),
        "a bar code, box blur": (blurred(box, bilevel("bar code")), 0.7),
        "bilevel text, box blur": (blurred(box, bilevel("text")), 0.7),
        "a phantom on the solver's grid, 12 views": (views(128, 12, 0), 1.5),
        "the same, 16 views, 0.5% noise": (views(128, 16, 0.005), 1),
        "the same, box blur": (blurred(box), 0.7),
        "the same, Gaussian blur": (blurred(bell), 0.7),
    }
    scan = Path(os.environ.get("LRGREEDY_TEST_DATA", ""), "tomography/tooth.h5")
    for count, filtered in [(9, False), (15, False), (15, True)] * scan.exists():
        title = f"a tooth, {count} views" + ", against filtered back-projection" * filtered
        cases[title] = tooth(scan, count, filtered), 0.3
    rows = []
    for title, ((M, y, image, targets), limit) in cases.items():
        scores = [psnr(ours(M, y, image, target), image.ravel()) for target in targets]
        call = partial(ours, M, y, image, targets[np.argmax(scores)])
        best, peer = total_variation(M, y, image, limit)
        elapsed = interleaved({"": call}, 3)[""]
        score = "exact" if max(scores) > 150 else f"{max(scores):.1f} dB"
        rows.append([title, score, f"{best:.1f} dB", seconds(elapsed), seconds(peer)])
    print_table(["image", "`best_cosupport`", "total variation", "our time", "its time"], rows)
    setup = "from bench.peers.regions import *; M, y, image, (target,) = views(256, 20, 0.005)"
    print(f"Peak memory at 256 x 256: {peak_memory(setup, 'ours(M, y, image, target)')[1]:.0f} MB")
