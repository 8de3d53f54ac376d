"""Images and sampling patterns for the benchmarks and the tests."""

import numpy as np

import lrgreedy


def brain_slice(index=94):
    """An axial slice of the MNI152 template that nilearn ships, in a frame of 256 x 256."""
    from nilearn.datasets import load_mni152_template  # noqa: PLC0415 - slow to import

    image = load_mni152_template(resolution=1).get_fdata()[:, :, index]
    return np.pad(image, [((256 - n) // 2, (257 - n) // 2) for n in image.shape])


def variable_density(shape, acceleration, seed=0):
    """A centred random mask whose density falls with the square of the frequency."""
    axes = np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij", sparse=True)
    chance = 1 / (np.sqrt(sum(f * f for f in axes)) + 0.02) ** 2
    for _ in range(50):
        chance = np.minimum(chance / (acceleration * chance.mean()), 1)
    return np.fft.fftshift(np.random.default_rng(seed).random(shape) < chance)


def centred_kspace(image, axes=None):
    shifted = np.fft.fftn(np.fft.ifftshift(image, axes), axes=axes, norm="ortho")
    return np.fft.fftshift(shifted, axes)


def radial_kspace(image, lines):
    return centred_kspace(image) * np.fft.fftshift(lrgreedy.datasets.radial_mask(len(image), lines))


def radial_problem(image, lines):
    """M, y and Omega."""
    M = lrgreedy.FourierSampling(lrgreedy.datasets.radial_mask(len(image), lines), real=True)
    return M, M @ image, lrgreedy.FiniteDifference(image.shape)
