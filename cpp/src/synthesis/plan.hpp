// How a synthesis call is carried out: the fit, the access to M, and the sharing of work.
//
// plan.cpp holds every size at which one path gives way to another. All paths give the same answer
// but for rounding, and no choice that depends on the threads changes even that.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "linalg/product_plan.hpp"
#include "lrgreedy/options.hpp"

namespace lrgreedy {

enum class Storage : std::uint8_t {
  kColumns,  ///< dense, in Fortran order
  kRows,     ///< dense, in C order
  kSparse,
  kConvolution,
  kOperator,
  kReadableOperator,  ///< all of its columns may be asked for
};

struct Shape {
  Index rows = 0;
  Index cols = 0;
  Index scalar_bytes = 8;
  bool complex = false;
  Storage storage = Storage::kColumns;
  Index gram_budget = 0;  ///< the bytes that all of G may take

  /// Of a sparse M or a convolution: the multiplications of a product, and of a column of G alone.
  double product_work = 0;
  double overlap_work = 0;

  bool is_single() const { return scalar_bytes == (complex ? 8 : 4); }
  bool is_dense() const { return storage == Storage::kColumns || storage == Storage::kRows; }
};

struct Workload {
  Index signals = 1;  ///< that share a support
  Index threads = 1;
  bool custom_score = false;

  /// The Gram columns that earlier calls on this dictionary have needed.
  Index earlier_columns = 0;

  /// Of a batch: its runs, and those of the batches that it continues and that will continue it.
  Index runs = 0;
  Index runs_before = 0;
  Index runs_after = 0;
  bool masked = false;  ///< each run has row scales of its own

  bool is_second_try = false;  ///< a quicker way has left these runs in doubt
};

enum class FitKind : std::uint8_t { kCompact, kLocal, kGram, kGramGroups, kQr };

enum class Access : std::uint8_t {
  kProducts,     ///< G d = A* (A d), for an M that is not dense
  kGramColumns,  ///< computed as they are needed, and cached
  kScreened,     ///< the same from a 16-bit copy
  kWholeGram,
};

enum class Sharing : std::uint8_t {
  kOneThread,
  kEachRun,     ///< all threads share each run
  kSpreadRuns,  ///< each thread has runs of its own
};

/// A pass over M is efficient for a multiple of `unit` Gram columns, and yields at most `widest`.
struct PassWidths {
  Index unit = 1;
  Index widest = 1;
};

/// The defaults are the general path.
struct Plan {
  Index size = 0;  ///< a guess at that of the final support

  FitKind fit = FitKind::kGram;  ///< the first; each hands over to the next when it is in doubt
  bool starts_rough = false;     ///< whether the rough fit comes before that one
  bool may_skip_refinement = false;
  bool widens = false;      ///< whether a run in doubt goes on in a copy of M in double precision
  bool has_qr = false;      ///< whether there is room for the QR fit
  bool qr_reduces = false;  ///< whether that works on a triangular factor of the data
  bool has_beam = false;
  double column_work = 0;  ///< of a column of G, as the beam counts

  Access access = Access::kGramColumns;
  ProductPlan products;
  PassWidths widths;
  PassWidths screened_widths;
  Index gram_columns = 0;        ///< about as many as the call needs
  Index cached_bytes = 0;        ///< of Gram columns that a search may keep
  bool gram_by_slabs = false;    ///< all of G is summed over slabs of rows, and not strip by strip
  bool norms_from_gram = false;  ///< and its diagonal spares a pass for the norms
  bool keeps_panels = false;     ///< a packed copy of A serves the first correlations
  bool transposes = false;       ///< a copy of M in Fortran order serves the reads of columns
  bool masks_rows = false;       ///< a copy of M by rows lets products skip those of weight 0

  Sharing sharing = Sharing::kEachRun;
  Index in_step = 0;     ///< if not 0, so many rough fits move in step, and the rest is unused
  Index block = 1;       ///< runs whose first correlations are one product
  Index trial_runs = 0;  ///< if most of these first runs are in doubt, the others start widened
  bool fetches_together = false;  ///< one pass gives the likely Gram columns of a whole block
};

Plan make_plan(const Shape& shape, const Workload& work, const Options& options);

/// For chains that make up to so many flips between them, and each have an access of their own.
Plan plan_sampling(const Shape& shape, Index flips);

// The parts of a plan that are needed without a call.
ProductPlan plan_products(const Shape& shape);
bool has_narrow_gram(Index cols);

/// The norms that an operator's run may learn one by one in vain, before it asks for all.
Index most_single_norms(const Shape& shape);

/// Whether a column of a sparse M with so many entries is kept apart by the local fit.
bool is_dense_column(Index entries, double mean_entries);

/// The choices of a plan.
enum class Path : std::uint8_t {
  kCompactFit,
  kGramGroups,
  kWiden,
  kQrFit,
  kQrReduction,
  kSkipRefinement,
  kWholeGram,
  kGramBySlabs,
  kNarrowGram,
  kPanels,
  kScreening,
  kLookAhead,
  kDirectProducts,
  kSlabs,
  kTranspose,
  kMaskedRows,
  kThreads,
  kSpreadRuns,
  kFetchTogether,
  kLocalFit,
  kBeam,
  kRoughFit,
  kInStep,
};

inline constexpr std::array kPathNames = {"compact_fit",     "gram_groups",   "widen",
                                          "qr_fit",          "qr_reduction",  "skip_refinement",
                                          "whole_gram",      "gram_by_slabs", "narrow_gram",
                                          "panels",          "screening",     "look_ahead",
                                          "direct_products", "slabs",         "transpose",
                                          "masked_rows",     "threads",       "spread_runs",
                                          "fetch_together",  "local_fit",     "beam",
                                          "rough_fit",       "in_step"};

/// For tests and benchmarks: all later plans of the process take the path wherever it is possible,
/// or never. With no value, its thresholds decide again.
void force(Path path, std::optional<bool> taken);

}  // namespace lrgreedy
