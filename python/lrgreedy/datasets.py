"""The test image and the sampling pattern of the paper's experiments."""

from __future__ import annotations

import numpy as np

from ._common import arguments
from ._common.system import require_memory
from ._common.types import Array

__all__ = ["radial_mask", "shepp_logan"]

# The modified Shepp-Logan phantom: brightness in tenths, semi-axes, centre, and angle in degrees.
_ELLIPSES = (
    (10, 0.69, 0.92, 0, 0, 0),
    (-8, 0.6624, 0.874, 0, -0.0184, 0),
    (-2, 0.11, 0.31, 0.22, 0, -18),
    (-2, 0.16, 0.41, -0.22, 0, 18),
    (1, 0.21, 0.25, 0, 0.35, 0),
    (1, 0.046, 0.046, 0, 0.1, 0),
    (1, 0.046, 0.046, 0, -0.1, 0),
    (1, 0.046, 0.023, -0.08, -0.605, 0),
    (1, 0.023, 0.023, 0, -0.606, 0),
    (1, 0.023, 0.046, 0.06, -0.605, 0),
)


def shepp_logan(size: int = 256) -> Array:
    """The modified Shepp-Logan phantom, drawn from its ten ellipses.

    Returns
    -------
    ndarray, shape (size, size)
        Piecewise constant, with values from 0 to 1.

    Examples
    --------
    >>> import numpy as np, lrgreedy
    >>> image = lrgreedy.datasets.shepp_logan(256)
    >>> int(np.count_nonzero(lrgreedy.FiniteDifference(image.shape) @ image))
    2546
    """
    size = arguments.count("size", size, minimum=2)
    require_memory(64.0 * size * size, f"a phantom of size={size}")
    axis = np.linspace(-1, 1, size)
    tenths = np.zeros((len(axis), len(axis)), int)
    for brightness, width, height, x, y, degrees in _ELLIPSES:
        turned = (axis - x + 1j * (axis[::-1, None] - y)) * np.exp(-1j * np.radians(degrees))
        tenths += brightness * ((turned.real / width) ** 2 + (turned.imag / height) ** 2 <= 1)
    return tenths / 10


def radial_mask(size: int, lines: int) -> Array:
    """Equally spaced lines through frequency zero.

    Returns
    -------
    ndarray of bool, shape (size, size)
        In FFT order, with frequency zero at the corner. ``np.fft.fftshift`` centres it.

    Examples
    --------
    >>> import lrgreedy
    >>> int(lrgreedy.datasets.radial_mask(256, 22).sum())
    5481
    """
    size = arguments.count("size", size, minimum=2)
    lines = arguments.count("lines", lines, minimum=1)
    require_memory(float(size) * size, f"a mask of size={size}")
    along = np.arange(-((size - 1) // 2), (size - 1) // 2 + 1)
    mask = np.zeros((size, size), bool)
    for line in range(lines):
        angle = line * np.pi / lines
        shallow = 4 * line <= lines or 4 * line > 3 * lines
        exact = along * (np.tan(angle) if shallow else 1 / np.tan(angle))
        across = np.trunc(exact + np.copysign(0.5, exact)).astype(int)
        mask[(across, along) if shallow else (along, across)] = True
    return mask
