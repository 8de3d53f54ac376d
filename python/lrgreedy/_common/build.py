"""How this copy of the library was built."""

from __future__ import annotations

from .. import _core


def build_info() -> dict[str, str]:
    """Describe the build.

    Returns
    -------
    dict
        "version"; "simd", the instruction set in use ("baseline", "avx2" or "avx512", capped by
        the environment variable ``LRGREEDY_SIMD``); and "fft", which is "fftw", or "eigen" for
        the fallback.

    Examples
    --------
    >>> import lrgreedy
    >>> sorted(lrgreedy.build_info())
    ['fft', 'simd', 'version']
    """
    return {"version": _core.version, "simd": _core.simd, "fft": _core.fft}
