"""Figures 2 to 4: the analysis solvers, on tight frames and on images."""

import itertools

import numpy as np

import lrgreedy
from bench.common import print_table, psnr
from bench.images import brain_slice
from bench.paper.plan import panels
from lrgreedy.datasets import radial_mask, shepp_logan

RULES = ["gap", "gals", "galsr", "igals"]
METHODS = [*RULES, "tv", "auto"]
D, P = 120, 144


def recovered(m, cosparsity, draws):
    """The share of draws for each rule."""
    successes = np.zeros(len(RULES))
    for draw in range(draws):
        rng = np.random.default_rng((m, cosparsity, draw))
        Omega, M = np.linalg.qr(rng.standard_normal((P, D)))[0], rng.standard_normal((m, D))
        span = np.linalg.qr(Omega[rng.choice(P, cosparsity, replace=False)].T)[0]
        x = rng.standard_normal(D)
        x -= span @ (x @ span)
        model = lrgreedy.AnalysisModel(M, Omega)
        for i, rule in enumerate(RULES):
            found = getattr(lrgreedy, rule)(model, M @ x, cosparsity=cosparsity).x
            successes[i] += np.linalg.norm(found - x) <= 1e-6 * np.linalg.norm(x)
    return successes / draws


def figure2(plan):
    cells, draws = plan.choose((10, 50), (2, 2))
    centres = (np.arange(cells) + 0.5) / cells
    grid = itertools.product(centres, np.round(centres * D).astype(int))
    cases = [(m, D - max(round(rho * m), 1), draws) for rho, m in grid]
    shares = np.reshape(plan.map(recovered, cases), (cells, cells, -1))
    figure, all_axes = panels(1, 4, 12, 3.3)
    for i, (rule, axes) in enumerate(zip(RULES, all_axes, strict=True)):
        axes.imshow(shares[..., i], "gray", vmin=0, vmax=1, origin="lower", extent=(0, 1, 0, 1))
        axes.set(title=rule, xlabel="m / d", ylabel="(d - cosparsity) / m")
    print_table(["Figure 2", *RULES], [["share recovered", *shares.mean(axis=(0, 1)).round(3)]])
    return figure


def restored(method, image, lines, k, level=0, seed=0):
    """The greedy rules start with no row freed, as in the paper."""
    M = lrgreedy.FourierSampling(radial_mask(len(image), lines), real=True)
    y = M @ image
    noise = np.random.default_rng(seed).standard_normal((len(y), 2)) @ [1, 1j]
    bound = level * np.linalg.norm(y)
    y += bound / np.linalg.norm(noise) * noise
    if method in RULES:
        Omega = lrgreedy.FiniteDifference(image.shape)
        return getattr(lrgreedy, method)(M, y, Omega, k=k, noise_norm=bound or None).x
    kspace = np.zeros(image.shape, complex)
    kspace[M.mask] = y
    options = {"centered": False, "real": True, "noise_norm": bound or None}
    return lrgreedy.reconstruct(kspace, M.mask, method=method, **options).x


def edges(image):
    return np.count_nonzero(lrgreedy.FiniteDifference(image.shape) @ image)


def curves(plan, axes, title, label, points, image, cases):
    """`cases` gives for a point the arguments of each of its draws."""
    rows = []
    for method in METHODS:
        images = plan.map(restored, [(method, image, *c) for point in points for c in cases(point)])
        scores = np.reshape([psnr(x, image) for x in images], (len(points), -1)).mean(axis=1)
        axes.plot(points, np.minimum(scores, 50), ".-", label=method)
        rows.append([method, *scores.round(1)])
    axes.set(title=title, xlabel=label, ylabel="PSNR in dB, cut at 50")
    axes.legend(fontsize=8)
    print_table([f"{title}; {label}", *points], rows)


def pictures(plan, all_axes, title, methods, image, *case):
    images = plan.map(restored, [(method, image, *case) for method in methods])
    for axes, method, x in zip(all_axes, methods, images, strict=True):
        show(axes, f"{method}, {psnr(x, image):.1f} dB", x, image.max())
    print_table([title, *methods], [["PSNR", *(f"{psnr(x, image):.1f}" for x in images)]])


def show(axes, title, image, white):
    axes.imshow(image, "gray", vmin=0, vmax=white)
    axes.set_title(title)
    axes.set_axis_off()


def figure3(plan):
    figure, axes = panels(3, 3, 11, 10)
    image, small = shepp_logan(plan.choose(256, 32)), shepp_logan(plan.choose(64, 16))
    k = edges(image) + 2 * len(image)  # the paper's cosparsity of 128014
    show(axes[0], "(a) the phantom", image, 1)
    lines = plan.choose([9, 12, 13, 14, 15, 18], [8, 14])
    curves(plan, axes[1], "(b) no noise", "lines", lines, image, lambda count: [(count, k)])

    def noisy(level):
        size = edges(small) + 2 * len(small)
        return [(10, size, level, seed) for seed in range(plan.choose(10, 1))]

    levels = plan.choose([0.01, 0.03, 0.05, 0.1], [0.01, 0.1])
    curves(plan, axes[2], f"(c) side {len(small)}, 10 lines", "noise", levels, small, noisy)
    pictures(plan, axes[3:], "30 lines, 3% noise", METHODS, image, 30, k, 0.03)
    return figure


def figure4(plan):
    figure, axes = panels(2, 4, 12, 6.4)
    image, lines, k = plan.choose((brain_slice(), 60, 3000), (brain_slice()[::8, ::8], 12, 100))
    show(axes[0], "MNI152", image, image.max())
    pictures(plan, axes[1:], "Figure 4", ["zero-filled", *METHODS], image, lines, k)
    return figure
