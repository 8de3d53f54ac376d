"""The sizes at which the Python takes one path and not another, as plan.cpp has them for the core.

A constant of a method, or the size of a block, chooses no path and stays beside its code. Work is
counted in multiplications.
"""

from __future__ import annotations

import math

from .deadline import Deadline
from .system import total_memory
from .types import Array

# The short way to the core. Beyond these sizes the checks of the long way cost next to nothing.
PLAIN_ENTRIES = 2**22
PLAIN_READS = 2**28  # entries times atoms times signals, of a short run on a larger M
PLAIN_CODES = 2**17  # atoms times signals
PLAIN_MASKED = 2**17  # entries of a mask
THREADED_ENTRIES = 2**14  # of an M on which a second thread could ever pay

# Offsets are subtracted beforehand. With less work, the QR fit costs less than the copy.
OFFSET_WORK = 200_000  # entries times moves
LARGE_OFFSET = {32: 4, 64: 30}  # by the bits: an offset over the rest, from which fast fits suffer
COMMON_PART_COLUMNS = 64  # whose median is taken off under a total. Any vector would be exact

# The relaxed starts of `best_subset`, by the work of an m x m x n product.
PASSING_WORK = 2e10
PASSING_SECONDS = 10  # that so much may take
REWEIGHTING_WORK = 1e9  # which may take a second
CHEAP_START_WORK = 1e8
START_EFFORT = 0.0125  # that each of them takes

# method="auto"
AUTO_WORK = 1e9  # for all runs together: about a second
AUTO_CALL_WORK = 1e6  # that takes as long as the fixed cost of a search and its proof
AUTO_EFFORT_WORK = 5e8  # that the random starts of a search may take at an effort of 1

# Changes in a series.
SHORT_SERIES = 2000  # numbers, for which each model is tried and a cut at each sample
EXACT_STEPS = 100_000  # samples, up to which a given number of plain steps is found exactly
SIZED_CELLS = 3e5  # pieces times places, of a search for a given number of changes

# Losses other than the squared one.
CANDIDATE_COLUMNS = 40  # times outputs, that a step prices exactly. Others go by correlation
CANDIDATES_OF_STRIDE = 3  # more for each further feature that the step adds
FINAL_CANDIDATE_COLUMNS = 160  # the same for the exchanges of the final model
MODELLED_COLUMNS = 100  # of a classifier, beyond which more join by their correlation alone
THOROUGH_UNKNOWNS = 64  # of a classifier, up to which each weak member is exchanged on trial
REUSED_HESSIAN_ROWS = 5000  # times outputs squared, from which one serves for several steps
EXACT_HESSIAN_OUTPUTS = 3  # whose 6 blocks cost about as much as the 4 of the classes alone
FACTORED_SPARSE_UNKNOWNS = 100  # beyond which conjugate gradients are quicker on sparse columns
KEPT_FOLD_ENTRIES = 2**26  # of all folds, whose searches are kept so that they can go on

# Proofs, in columns.
CORE_PROOF_COLUMNS = 128  # up to which the core's own bound is the quicker
CORE_BOUNDED_COLUMNS = 600  # for which the core has a bound
ALL_EIGENVALUES_COLUMNS = 1200  # up to which those are cheap enough
EIGENVALUE_COLUMNS = 6000  # beyond which the least one would take minutes
BRANCH_WORK = 5e6  # of the core's, that takes as long as one relaxation

# Operators as matrices, in entries.
STORED_ENTRIES = 2**25  # that are made from an operator
STORED_BESIDE_NORMS = 2**22  # if the norms of its columns are known without that
READ_ENTRIES = 2e10  # that are looked at for that
SPARSE_SHARE = 0.1  # the most that counts as sparse
FULL_KERNEL_SHARE = 1 / 16  # of its taps that a kernel must use, for the core to apply them all
SPARSE_TAPS = 9  # of a filter that is quicker as a sparse matrix than by FFT

NORM_PROBES = 160  # random products, which bound each squared norm within a factor of about 2

# Analysis set-ups.
DENSE_UNKNOWNS = 300  # beyond which the dense set-up would be a noticeable wait
PRECISE_UNKNOWNS = 4000  # up to which it is taken for its precision
QUICK_FACTOR_NANOSECONDS = 2e8

# `best_cosupport`
READ_UNKNOWNS = 4000  # up to which an operator M is turned into a matrix
DENSE_SEARCH_SIZE = 2500  # rows of Omega and unknowns together
QUICK_DENSE_SIZE = 400  # up to which a sparse factor would gain nothing
SMALL_GRAPH = 64  # nodes, up to which the dense search is quick, and surer than that by regions
SMALL_RING = 16
ATOM_ENTRIES = 2e9  # that a search for Omega x must read for their norms
ENUMERATED_WORK = 5e6  # supports times entries of Omega and M, below which trying all is quicker


def gram_budget(matrix_bytes: int) -> int:
    """Bytes that a full Gram matrix may take: as much as M, or 2 GiB of a machine that has 16."""
    return max(matrix_bytes, min(2**31, total_memory() // 8))


def is_tall(rows: int, width: int) -> bool:
    """Whether a table is worth reducing to its triangular factor."""
    return rows >= max(4 * width, 1000)


def reduces_for_search(rows: int, atoms: int, signals: int) -> bool:
    return atoms <= 2000 and is_tall(rows, atoms + signals)


def has_rows_to_spare(rows: int, atoms: int, size: int) -> bool:
    """For the recovery of so many atoms."""
    return 2 * size * math.log(max(atoms / max(size, 1), 1)) <= rows


def leaves_to_beam(rows: int, atoms: int, size: int, signals: int) -> bool:
    """Whether `best_subset` does without relaxed starts. The sizes are those of the core."""
    return signals <= 64 and size <= (32 if has_rows_to_spare(rows, atoms, size) else 12)


def next_stride(size: int) -> int:
    """The size of a classifier's next refit. Its score changes little within a quarter."""
    return size + max(size // 4, 1)


def keeps_columns_sparse(stored: int, entries: int) -> bool:
    """Whether products are quicker so. Each sparse one costs as much as some 50,000 entries."""
    return 10 * stored + 50_000 < entries


def condenses(rows: int, signals: int) -> bool:
    """Whether joint signals are replaced by one for each row. The refit costs about as much as a
    few signals do."""
    return signals > 1.25 * rows + 8


def bounds_norms(products: int, size: int | None) -> bool:
    """Whether an operator's norms, which cost so many products, give way to bounds. Those take
    NORM_PROBES, and several more for each atom that joins."""
    return products >= 4 * NORM_PROBES and 24 * (size or 0) <= products


def is_long_path(atoms: int, size: int) -> bool:
    """Whether it reads M as often as a search does."""
    return 8 * size >= atoms


def reduces_for_fits(rows: int, features: int, targets: int, size: int) -> bool:
    """For fits that choose so many features between them."""
    return features <= 300 + 8 * size and is_tall(rows, features + targets)


def has_brief_folds(features: int, size: int, ridges: int) -> bool:
    """Ctrl-C cannot stop other threads. With few features a fold is mostly Python, and holds
    the GIL."""
    return features >= 100 and features**3 + 8 * features * size**2 * ridges <= 5e8


def refits_each_move(nanoseconds: float, unknowns: int, moves: int) -> bool:
    """Whether the weight of the noise is found at every move, given the time of one refit."""
    return nanoseconds <= 400 * unknowns or moves * nanoseconds <= 2e8


def dense_seconds(size: int) -> float:
    """That the search with dense factors takes for its first answer, roughly."""
    return 4e-10 * size**3


FEWEST_COLOURED_SAMPLES = 100  # whose spectrum is long enough for a running median
FEW_TONES = 8  # up to which the search for white noise starts from nothing
HIDDEN_TONES = 6  # that are tried, before a residual counts as coloured noise
RANKED_TONE_ENTRIES = 2**18  # samples times candidates, whose exact gains cost about one FFT
THREADED_TONE_SAMPLES = 2000  # below which a whole trial is over before a thread has started
FEWEST_JUDGED_SAMPLES = 30  # whose differences tell the noise well enough for a warning


def tries_hidden_tones(numbers: int, tones: int) -> bool:
    """Whether that takes under about a tenth of a second."""
    return numbers * tones**2 <= 1e6


def fits_peaks_jointly(samples: int, peaks: int, *, is_given: bool) -> bool:
    """Whether all peaks move together, which takes some seconds at these sizes. A count that is
    not given needs several times the trials."""
    return samples * peaks**3 <= (1e8 if is_given else 5e6) and samples <= (
        1e5 if is_given else 2e4
    )


def atom_trials(samples: int, size: int, most: int) -> int:
    """How many members of a fit off the grid are split or dropped, each with a whole refit."""
    work = samples * (size + 1) ** 2
    return most if work <= 2e5 else 2 if work <= 5e6 else 1


def factors_tones(weights: Array) -> bool:
    """Whether even tones are kept as products of short vectors. An odd weight costs a whole row."""
    return 2 * int((weights != 1).sum()) <= len(weights)


def enumerates_supports(atoms: int, columns: int, deadline: Deadline) -> bool:
    """Whether `posterior` visits every support, which for a known ridge is exact."""
    work = 2.0 ** min(atoms, 99) * columns**2
    return atoms <= 15 and work <= 3e7 and not deadline.cuts_short(work / 1e8)


def exchange_trials(shape: tuple[int, int], size: int) -> int:
    """How many members of the start of `posterior` are barred in turn, each with a search."""
    return int(min(size, 5e8 / (shape[1] * (size + 8) * (size + shape[0] / 8))))
