from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ._common.moves import Move
from ._common.types import Array

_Callback: TypeAlias = Callable[[bool, int, float, Array], bool]

version: str
simd: str
paths: list[str]
fft: str

class BadColumn(ValueError): ...
class DependentStart(ValueError): ...

class Rule:
    omp: ClassVar[Rule]
    fols: ClassVar[Rule]
    olsr: ClassVar[Rule]
    iolsr: ClassVar[Rule]
    galsr: ClassVar[Rule]
    best_subset: ClassVar[Rule]

class Options:
    def __init__(
        self,
        rule: Rule,
        k: int,
        eps: float,
        rtol: float,
        include: Sequence[int],
        exclude: Sequence[int],
        init: Sequence[int],
        effort: float,
        seconds: float = ...,
        nonneg: bool = False,
        groups: Sequence[int] = (),
        ridge: float = 0.0,
        penalty: float = 0.0,
        total: float | None = None,
        relaxed: bool = False,
        surcharges: Sequence[float] = (),
        relative_surcharges: bool = False,
    ) -> None: ...

class Dictionary:
    @staticmethod
    def dense(matrix: Array, gram_budget: int) -> Dictionary: ...
    @staticmethod
    def sparse(rows: int, starts: Array, indices: Array, values: Array) -> Dictionary: ...
    @staticmethod
    def convolution(shape: Sequence[int], kernel: Array, row_scales: Array) -> Dictionary: ...
    @staticmethod
    def matrix_free(
        dtype: np.dtype[Any],
        rows: int,
        norms: Array,
        column: Callable[[int], Array],
        adjoint: Callable[[Array], Array],
        cheap_columns: bool,
        true_norms: Callable[[int], Array] | None = None,
    ) -> Dictionary: ...
    def norms(self, threads: int) -> Array: ...
    def solve(
        self,
        signals: Array,
        options: Options,
        threads: int,
        callback: _Callback | None = None,
        propose: Callable[[float, float], Array | None] | None = None,
        path: bool = False,
        errors: tuple[Array, Array, bool, bool] | None = None,
        as_table: bool = False,
    ) -> dict[str, Any]: ...
    def solve_each(
        self,
        signals: Array,
        row_scales: Array | None,
        options: Options,
        threads: int,
        first: int,
        total: int,
        out: Sequence[Array],
        errors: tuple[Array, Array, bool, bool] | None,
        include: Array | None = None,
        exclude: Array | None = None,
    ) -> tuple[int, int]: ...

def prove(
    data: Array,
    errors: Array,
    included: int,
    k: int,
    start: Sequence[int],
    seconds: float,
    threads: int,
    report: Callable[[float, float], None] | None,
    ridge: float,
    to_beat: float,
    work: float,
    /,
) -> tuple[Array, float, float, bool, float]: ...
def sample(
    dictionary: Dictionary,
    signal: Array,
    given: object,
    threads: int,
    report: Callable[[int], None] | None,
    /,
) -> dict[str, Any]: ...
def solve_plain(
    matrix: Array,
    signal: Array,
    rule: int,
    k: int,
    eps: float,
    rtol: float,
    threads: int,
    gram_budget: int,
    move_type: type[Move],
    /,
) -> tuple[Array, Array, float, int, int, tuple[Move, ...], int, int]: ...
def solve_plain_each(
    matrix: Array,
    signals: Array,
    row_scales: Array | None,
    rule: int,
    k: int,
    threads: int,
    gram_budget: int,
    /,
) -> tuple[Array, Array, Array, Array, Array, Array, int, int]: ...
def reduce_rows(
    atoms: Array,
    signals: Array,
    ones: bool,
    shifts: Array,
    factors: Array,
    row_scales: Array,
    gram: bool,
    threads: int,
) -> Array: ...
def subtract_offsets(
    matrix: Array, basis: Array, weights: Array, threads: int, /
) -> tuple[Array, Array]: ...
def factor_gram(gram: Array, atoms: int) -> Array | None: ...
def solve_dense_analysis(
    basis: Array,
    signals: Array,
    magnitude: float,
    basis_error: float,
    retarget: Callable[[Array], Array] | None,
    options: Options,
    threads: int,
    callback: _Callback | None,
) -> dict[str, Any]: ...

class RelaxationOptions:
    def __init__(
        self,
        threshold: float,
        power: float,
        step: float,
        group: int,
        iterations: int,
        nonnegative: bool,
    ) -> None: ...

class FilterBank:
    def __init__(
        self, shape: Sequence[int], count: int, filters: Array, shifts: Array, weights: Array
    ) -> None: ...
    def solve(
        self,
        arrays: Sequence[Array],
        magnitude: float,
        options: Options,
        threads: int,
        callback: _Callback | None,
    ) -> dict[str, Any]: ...
    def relax(
        self, response: Array, state: Array, images: Array, options: RelaxationOptions, threads: int
    ) -> None: ...

class _SparseFactor:
    def __init__(self, upper: Any, values: Array, /) -> None: ...
    def pivots(self) -> Array: ...
    def solve(self, block: Array) -> None: ...
    def quadratic_forms(self, rows: Any, /) -> Array: ...

class _Borders:
    def __init__(self, neighbours: Any, nodes: Array, columns: Any, rows: int, /) -> None: ...
    def sweep(
        self,
        x: Array,
        residual: Array,
        price: float,
        temperature: float,
        least_for_birth: float,
        most_edges: int,
        most_rss: float,
    ) -> tuple[int, float]: ...

class Parts:
    """The form of the two submodules below."""

    SparseFactor: type[_SparseFactor]
    Borders: type[_Borders]
    def solve_analysis(
        self,
        source: object,
        rows: int,
        magnitude: float,
        options: Options,
        threads: int,
        callback: _Callback | None,
        /,
    ) -> dict[str, Any]: ...

class Samples:
    def __init__(self, y: Array, times: Array, weights: Array, /) -> None: ...

class SeriesGoal:
    negligible: float
    enough: float
    effort: float
    seconds: float
    min_length: int
    between_samples: bool
    margin: float
    def __init__(self, order: int, k: int, /) -> None: ...

class Partition:
    def __init__(
        self, samples: Samples, sloped: bool, correlation: float, min_length: int, /
    ) -> None: ...
    def log_determinant(self) -> float: ...
    def noise_variance(self) -> float: ...
    def places(self, variance: float, /) -> Array: ...
    def at_price(self, places: Array, price: float, /) -> Array: ...
    def of_size(self, places: Array, k: int, /) -> Array: ...
    def relocated(self, cuts: Array, rise: float, /) -> Array: ...
    def intervals(self, cuts: Array, margin: float, /) -> Array: ...
    def rss(self, cuts: Array, /) -> float: ...
    def lines(self, cuts: Array, /) -> Array: ...

for_real: Parts
for_complex: Parts
most_series_order: int

def fit_series(
    samples: Samples, goal: SeriesGoal, start: Array, offsets: Array, /
) -> tuple[Array, Array, Array, Array, Array]: ...
def fill_reducing_order(pattern: Any, most_entries: float, /) -> tuple[Array, float, float]: ...
def force_path(name: str, taken: bool | None) -> None: ...

class PeakSearch:
    def __init__(
        self,
        t: Array,
        y: Array,
        roots: Array,
        model: Array,
        has_line: bool,
        price: float,
        beneath: float,
        /,
    ) -> None: ...
    def add(self, peaks: Array, /) -> None: ...
    def offer(self, peak: Array, /) -> bool: ...
    def review(self, number: int, /) -> bool: ...
    def appraise(self, number: int, /) -> tuple[Array, float]: ...
    def peaks(self) -> Array: ...

def peak_sum(t: Array, peaks: Array, reach: float, /) -> Array: ...

class ToneModel:
    def __init__(
        self,
        u: Array,
        parts: Array,
        weights: Array,
        is_even: bool,
        low: Array,
        high: Array,
        exact: float,
        threads: int,
        /,
    ) -> None: ...
    def fit(self, parameters: Array, /) -> ToneFit: ...

class ToneFit:
    def moved(self, steps: int, tolerance: float, rival: float, seconds: float, /) -> ToneFit: ...
    def rss(self) -> float: ...
    def level(self) -> float: ...
    def parameters(self) -> Array: ...
    def residual(self) -> Array: ...
    def amplitudes(self) -> Array: ...
    def gram(self) -> Array: ...
    def losses(self) -> Array: ...
    def covariance(self) -> Array: ...
