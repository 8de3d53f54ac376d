"""Dictionaries whose atoms overlap, as real ones do, with noisy signals made of a few."""

from __future__ import annotations

from typing import Any

import numpy as np


def _mixtures(M: Any, signals: int, rng: np.random.Generator) -> tuple[Any, Any]:
    Y = M[:, rng.integers(M.shape[1], size=(signals, 4))].mean(axis=2)
    return M, Y + 1e-3 * rng.standard_normal(Y.shape)


def spectra(m: int, n: int, signals: int, seed: int = 1) -> tuple[Any, Any]:
    """Each atom is a few broad bands on a continuum."""
    rng, band = np.random.default_rng(seed), np.linspace(0, 1, m)[:, None, None]
    centres, widths, heights = rng.random((3, n, 6))
    bands = heights * np.exp(-(((band - centres) / (0.04 + 0.3 * widths)) ** 2))
    return _mixtures(0.25 + bands.sum(axis=2), signals, rng)


def decays(m: int, n: int, signals: int, seed: int = 1) -> tuple[Any, Any]:
    """Damped oscillations, as in relaxometry."""
    rng, time = np.random.default_rng(seed), np.linspace(0, 1, m)[:, None]
    M = np.exp(-time * np.geomspace(0.5, 30, n)) * np.cos(time * rng.uniform(0, 25, n))
    return _mixtures(M, signals, rng)
