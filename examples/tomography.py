"""Reconstructs a phantom from 16 noisy X-ray views."""

import sys

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

import lrgreedy


def projector(size, angles, detectors):
    """Parallel rays. Each pixel is shared between the two detectors nearest to its shadow."""
    row, column = np.indices((size, size)).reshape(2, -1) - (size - 1) / 2
    views = []
    for angle in angles:
        shadow = column * np.cos(angle) + row * np.sin(angle) + (detectors - 1) / 2
        rays = np.floor(shadow) + np.array([[0], [1]])
        seen = (rays >= 0) & (rays < detectors)
        places = rays[seen].astype(int), np.nonzero(seen)[1]
        shares = (1 - np.abs(shadow - rays))[seen]
        views.append(sparse.csr_array((shares, places), (detectors, size * size)))
    return sparse.vstack(views, format="csr")


if __name__ == "__main__":
    image = lrgreedy.datasets.shepp_logan(128)
    M = projector(128, np.arange(16) * np.pi / 16, detectors=184)
    noise = 0.07 * np.random.default_rng(0).standard_normal(M.shape[0])
    y = M @ image.ravel() + noise

    Omega = lrgreedy.FiniteDifference(image.shape, wrap=False)
    result = lrgreedy.best_cosupport(M, y, Omega, noise_norm=0.07 * np.sqrt(len(y)))
    found = {"least squares": lsqr(M, y, iter_lim=30)[0], "best_cosupport": result.x}
    for name, x in found.items():
        print(f"{name}: {-10 * np.log10(np.mean((x - image.ravel()) ** 2)):.1f} dB")

    if len(sys.argv) > 1:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7.5, 2.8), layout="constrained")
        panels = {"the object": image, **found}
        for axes, (name, x) in zip(figure.subplots(1, 3), panels.items(), strict=True):
            axes.imshow(x.reshape(image.shape), cmap="gray", vmin=0, vmax=0.6)
            axes.set(title=name, xticks=[], yticks=[])
        figure.savefig(sys.argv[1], dpi=90)
