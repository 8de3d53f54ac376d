"""Coils as one image times smooth sensitivities, both estimated from the samples.

The sensitivities are the coil images, blurred and scaled to unit length at each pixel. With them
fixed, an accelerated projected gradient alternates between the samples and a denoiser of the image.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._analysis.fourier_setup import Samples
from .._analysis.operators import FourierSampling, fourier
from .._analysis.relaxation import Relaxation, Setting, Stage
from .._common.types import Array
from .held_out import cosine_bank

_BANDWIDTH = 7  # of the sensitivities, in cycles over the image
_ITERATIONS = 12
_DENOISING = Stage(1, 0.03, 2, penalty=1)


class CoilModel:
    def __init__(self, spectra: Array, setting: Setting) -> None:
        """`spectra` is a first estimate for each coil."""
        self.spectra = spectra.astype(np.complex64)
        self._shape = spectra.shape[1:]
        self._setting = replace(setting, noise_norm=None)
        self._denoiser: Relaxation | None = None

    def refine(self, samples: Samples, known: Array) -> None:
        """New sensitivities, and the spectra that go with them. `known` is the mask."""
        ndim, values = len(self._shape), samples.spectra[:, known].astype(np.complex64)
        self.spectra[:, known] = values
        sensitivities = self._sensitivities()
        conjugates = sensitivities.conj()
        previous = None
        for turn in range(_ITERATIONS):
            image = np.einsum(
                "c...,c...->...", conjugates, fourier(self.spectra, ndim, inverse=True)
            )
            ahead = image if previous is None else image + turn / (turn + 3) * (image - previous)
            previous = image
            self.spectra = fourier(sensitivities * self._denoised(ahead, samples), ndim)
            self.spectra[:, known] = values

    def _sensitivities(self) -> Array:
        cycles = np.meshgrid(
            *(np.fft.fftfreq(n, 1 / n) for n in self._shape), indexing="ij", sparse=True
        )
        window = np.exp(-sum(f * f for f in cycles) / (2 * _BANDWIDTH**2)).astype(np.float32)
        blurred = fourier(self.spectra * window, len(self._shape), inverse=True)
        return np.asarray(blurred / np.maximum(np.linalg.norm(blurred, axis=0), 1e-20))

    def _denoised(self, image: Array, like: Samples) -> Array:
        noisy = replace(like, spectra=fourier(image[None], image.ndim))
        if self._denoiser is None:
            everything = FourierSampling(np.ones(self._shape, bool))
            bank = cosine_bank(self._shape, wide=False)
            self._denoiser = Relaxation(everything, bank, noisy, self._setting)
        self._denoiser.use(noisy)
        self._denoiser.run(_DENOISING)
        return self._denoiser.images().astype(np.complex64)
