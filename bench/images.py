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


def centred_image(kspace, axes=None):
    shifted = np.fft.ifftn(np.fft.ifftshift(kspace, axes), axes=axes, norm="ortho")
    return np.fft.fftshift(shifted, axes)


def line_mask(shape, steps, centre=24, offset=0):
    """Every steps[i]-th line along axis i, and a block at the centre."""
    lattice, block = np.ones(shape, bool), np.ones(shape, bool)
    for index, length, step in zip(np.indices(shape, sparse=True), shape, steps, strict=True):
        if step > 1:
            lattice &= index % step == offset % step
            block &= np.abs(index - length // 2 + 0.5) < centre / 2
    return lattice | block


def random_lines(shape, axis, share, centre=24, seed=0):
    """The block at the centre, and each other line with the same chance."""
    index = np.indices(shape, sparse=True)[axis]
    chosen = np.random.default_rng(seed).random(index.shape) < share
    return np.broadcast_to(chosen | (np.abs(index - shape[axis] // 2 + 0.5) < centre / 2), shape)


def folded(kspace, axis, share=0.75):
    """As scanned with a smaller field of view, into which the rest wraps. Coils are last."""
    images = np.moveaxis(centred_image(kspace, (0, 1)), axis, 0)
    length = round(share * len(images))
    small = np.zeros_like(images[:length])
    np.add.at(small, (np.arange(len(images)) - (len(images) - length) // 2) % length, images)
    return centred_kspace(np.moveaxis(small, 0, axis), (0, 1))


def coil_maps(shape, coils, seed=0):
    """Loops on a ring around the last two axes, whose fields fall off and turn. Coils are last."""
    rng = np.random.default_rng(seed)
    *depth, x, y = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij", sparse=True)
    maps = []
    for coil in range(coils):
        place = 1.3 * np.exp(2j * np.pi * (coil + 0.3 * rng.random()) / coils)
        offset = x + 1j * y - place
        distance = abs(offset) ** 2 + sum((z - (coil % 2 - 0.5)) ** 2 for z in depth)
        phase = np.angle(offset) + rng.normal(0, 0.7) * x + rng.normal(0, 0.7) * y
        maps.append(np.exp(1j * phase) / (0.3 + distance) ** 1.5)
    maps = np.stack(maps, axis=-1)
    return maps / np.linalg.norm(maps, axis=-1, keepdims=True) ** 0.7


def simulated_scan(image, coils, noise, seed=0):
    """Full k-space with coils last. `noise` is for each coil, over the brightest pixel."""
    images = image[..., None] * coil_maps(image.shape, coils, seed)
    draws = np.random.default_rng(seed).standard_normal((2, *images.shape)) / 2**0.5
    images = images + noise * np.linalg.norm(images, axis=-1).max() * (draws[0] + 1j * draws[1])
    return centred_kspace(images, tuple(range(image.ndim))).astype(np.complex64)
