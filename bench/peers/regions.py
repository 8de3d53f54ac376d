"""Images from few views or under a blur, against total variation by PyLops's split Bregman."""

import contextlib
import os
import time
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pylops
from pylops.optimization.sparsity import splitbregman
from scipy import fft, ndimage
from scipy.sparse.linalg import lsqr
from threadpoolctl import threadpool_limits

import lrgreedy
from bench.common import interleaved, peak_memory, print_table, psnr, seconds
from examples.tomography import projector

# The weight of the data over the mean squared column of M, and the weight of the splitting.
SETTINGS = [(mu, weight) for mu in (0.03, 0.1, 0.3, 1) for weight in (0.03, 0.1)]


def views(size, count, share):
    image = lrgreedy.datasets.shepp_logan(size)
    M = projector(size, np.arange(count) * np.pi / count, int(1.42 * size) + 2)
    y = M @ image.ravel()
    noise = np.random.default_rng(0).standard_normal(len(y))
    bound = share * np.linalg.norm(y)
    return M, y + bound / np.linalg.norm(noise) * noise, image, [{"noise_norm": bound}]


def blurred(taps):
    image = lrgreedy.datasets.shepp_logan(128)
    M = lrgreedy.FilterBank(image.shape, [taps / taps.sum()])
    noise = 0.003 * np.random.default_rng(0).standard_normal(image.size)
    return M, M @ image + noise, image, [{"noise_norm": np.linalg.norm(noise)}]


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


def as_operator(M, shape):
    """And its mean squared column."""
    if not isinstance(M, lrgreedy.FilterBank):
        return pylops.MatrixMult(M), np.sum(M.data**2) / M.shape[1]

    def through(response, x):
        return fft.irfft2(response * fft.rfft2(x.reshape(shape))).ravel()

    response = fft.rfft2(M.filters[0], shape)
    products = partial(through, response), partial(through, response.conj())
    return pylops.FunctionOperator(*products, *M.shape), np.sum(M.filters[0] ** 2)


def total_variation(M, y, image, limit):
    """The best PSNR of any iterate of any setting, and the least time to come within 0.5 dB."""
    operator, column = as_operator(M, image.shape)
    slopes = [pylops.FirstDerivative(image.shape, axis, kind="backward") for axis in (0, 1)]
    seen = []
    for mu, weight in SETTINGS:

        def watch(x, start=time.perf_counter()):  # noqa: B008 - the time of this setting's start
            seen.append((psnr(x, image.ravel()), time.perf_counter() - start))
            if seen[-1][1] > limit:
                raise TimeoutError

        settings = {"mu": mu / column, "epsRL1s": [weight] * 2, "tol": 0, "iter_lim": 8, "damp": 0}
        with contextlib.suppress(TimeoutError), threadpool_limits(1):  # its fastest
            splitbregman(
                operator, y, slopes, niter_outer=10**6, niter_inner=1, callback=watch, **settings
            )
    best = max(seen)[0]
    return best, min(elapsed for score, elapsed in seen if score >= best - 0.5)


def ours(M, y, image, target):
    return lrgreedy.best_cosupport(M, y, lrgreedy.FiniteDifference(image.shape), **target).x


def main():
    bell = np.exp(-(np.arange(-6, 7) ** 2) / 4.5)
    cases = {
        "12 views": (views(128, 12, 0), 4),
        "16 views, 0.5% noise": (views(128, 16, 0.005), 3),
        "256 x 256, 20 views, 0.5% noise": (views(256, 20, 0.005), 6),
        "5 x 5 box blur, noise 0.003": (blurred(np.ones((5, 5))), 1),
        "Gaussian blur of 1.5 pixels, noise 0.003": (blurred(np.outer(bell, bell)), 1),
    }
    scan = Path(os.environ.get("LRGREEDY_TEST_DATA", ""), "tomography/tooth.h5")
    for count, filtered in [(9, False), (15, False), (15, True)] * scan.exists():
        title = f"a tooth, {count} views" + ", against filtered back-projection" * filtered
        cases[title] = tooth(scan, count, filtered), 0.5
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
