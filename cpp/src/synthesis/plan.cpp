#include "synthesis/plan.hpp"

#include <algorithm>
#include <atomic>

#include "engine/compact/compact_fit.hpp"
#include "kernels/table.hpp"

namespace lrgreedy {
namespace {

constexpr double kMegabyte = 1 << 20;
constexpr double kGigabyte = 1 << 30;

/// What fits beside a core, and what a common last-level cache cannot hold.
constexpr double kNearBytes = 4 * kMegabyte;
constexpr double kInMemoryBytes = 20 * kMegabyte;

enum class Forced : std::uint8_t { kNo, kOn, kOff };

std::array<std::atomic<Forced>, kPathNames.size()> forced{};

/// Whether to take a path that is possible.
bool takes(Path path, bool pays) {
  const Forced state = forced[static_cast<std::size_t>(path)].load(std::memory_order_relaxed);
  return state == Forced::kNo ? pays : state == Forced::kOn;
}

/// What M takes, or would take if it were dense.
double bytes_of(const Shape& shape) {
  return static_cast<double>(shape.rows) * static_cast<double>(shape.cols * shape.scalar_bytes);
}

/// How far the rows must outnumber the columns for a path that goes by that.
struct Height {
  Index ratio;
  Index least_rows;
};

constexpr Height kTwice{2, 0};            ///< a triangular factor, or G, is the smaller
constexpr Height kLongColumns{4, 256};    ///< reading a column is dearer than a move
constexpr Height kReducedFirst{4, 1000};  ///< as `is_tall` of plan.py
/// The first correlations of a signal tell which atoms it will need, and reading the support costs
/// far more than a move.
constexpr Height kTall{8, 512};

/// With `more` columns of signals beside M.
bool is_tall(const Shape& shape, Height height = kTall, Index more = 0) {
  return shape.rows >= std::max(height.ratio * (shape.cols + more), height.least_rows);
}

bool holds_gram(const Shape& shape) {
  return shape.cols <= shape.gram_budget / ((padded(shape.cols) * shape.scalar_bytes) + 64);
}

/// With more columns, a matrix of sums for each slab would take too much memory.
bool sums_gram_by_slabs(const Shape& shape) {
  return takes(Path::kGramBySlabs, is_tall(shape, kTwice) && shape.cols <= 768);
}

/// In columns.
Index likely_size(const Shape& shape, const Options& options) {
  const Index rank = options.ridge > 0 ? shape.cols : std::min(shape.rows, shape.cols);
  if (options.k > rank) return std::min(shape.rows, shape.cols) / 8;
  if (options.groups.empty()) return options.k;
  return std::min(rank, options.k * shape.cols / (std::ranges::max(options.groups) + 1));
}

class Planner {
 public:
  Planner(const Shape& shape, const Workload& work, const Options& options)
      : shape_(shape),
        work_(work),
        options_(options),
        m_(shape.rows),
        n_(shape.cols),
        k_(likely_size(shape, options)),
        runs_(std::max(work.runs + work.runs_after, Index{1})),
        bytes_(bytes_of(shape)),
        searches_(options.rule == Rule::kBestSubset) {}

  Plan plan() {
    plan_.size = k_;
    choose_qr();
    if (shape_.is_dense()) {
      choose_access();
      choose_copies();
    } else {
      plan_.access = Access::kProducts;
    }
    choose_fit();
    choose_beam();
    choose_sharing();
    return plan_;
  }

 private:
  bool is_batch() const { return work_.runs > 0; }

  /// The QR fit holds a copy in double precision, or for a dense M its triangular factor. The
  /// factor costs n moves, and makes each of them cheap.
  void choose_qr() {
    const Index width = n_ + work_.signals;
    const auto copy_of = [&](Index rows) {
      const Index all = rows + (options_.ridge > 0 ? n_ : 0);
      return static_cast<double>(all) * static_cast<double>(width * (shape_.complex ? 16 : 8));
    };
    const bool fits =
        copy_of(m_) <= (shape_.is_dense() ? std::max(kGigabyte, 2 * bytes_) : kGigabyte / 2);
    const Index moves = searches_ ? 100 * k_ : k_;
    plan_.qr_reduces =
        m_ >= width && takes(Path::kQrReduction, is_tall(shape_, kTwice, work_.signals) &&
                                                     (n_ <= 20 + (6 * moves) || !fits));
    plan_.has_qr =
        shape_.storage != Storage::kOperator && (fits || (shape_.is_dense() && plan_.qr_reduces));
  }

  void choose_fit() {
    if (plan_.has_qr && takes(Path::kQrFit, false)) {
      plan_.fit = FitKind::kQr;
      return;
    }
    if (!options_.groups.empty()) {
      // In single precision, a dependent column of a group cannot be told from a nearly dependent
      // one.
      const bool by_gram = !shape_.is_single() && takes(Path::kGramGroups, true);
      plan_.fit = by_gram ? FitKind::kGramGroups : FitKind::kQr;
      return;
    }
    if (takes_local_fit()) plan_.fit = FitKind::kLocal;
    plan_.widens =
        shape_.is_single() && shape_.is_dense() && takes(Path::kWiden, bytes_ <= kGigabyte / 2);
    const bool possible =
        !shape_.complex && work_.signals == 1 &&
        (plan_.access == Access::kGramColumns || plan_.access == Access::kWholeGram);
    // The compact fit shares no sweep between threads. A larger one gains only if they have runs of
    // their own.
    const bool pays = k_ <= (is_batch() ? kCompactSize : 64) && n_ <= 16'384;
    if (possible && takes(Path::kCompactFit, pays)) plan_.fit = FitKind::kCompact;
    plan_.may_skip_refinement = takes(Path::kSkipRefinement, is_tall(shape_) || m_ >= 4096);
  }

  /// It first sorts a sparse M by rows, which costs about eight general moves.
  bool takes_local_fit() const {
    const bool possible =
        shape_.product_work > 0 && work_.signals == 1 && !searches_ && has_built_in_score();
    const bool pays =
        k_ * runs_ >= 24 && n_ >= 2000 && 16 * shape_.overlap_work <= shape_.product_work;
    return possible && takes(Path::kLocalFit, pays);
  }

  void choose_beam() {
    const bool possible = searches_ && options_.groups.empty();
    plan_.has_beam = possible && (options_.total || takes(Path::kBeam, work_.signals <= 64));
    const auto entries = static_cast<double>(m_) * static_cast<double>(n_);
    plan_.column_work = shape_.is_dense()
                            ? entries / 2
                            : (8 * shape_.product_work) + (100 * static_cast<double>(m_ + n_));
  }

  void choose_access() {
    plan_.products = plan_products(shape_);
    plan_.widths = pass_widths();
    if (searches_) plan_.cached_bytes = Index{256} << 20;
    if (work_.masked) return;
    if (is_batch() && may_be_rough() && takes(Path::kInStep, is_step_quicker())) {
      plan_.in_step = runs_in_step();
      return;
    }
    if (takes_whole_gram()) {
      plan_.access = Access::kWholeGram;
      plan_.gram_by_slabs = sums_gram_by_slabs(shape_);
      // Such norms round otherwise. The sizes of a search must all get the same ones, and it has
      // reduced an M like this beforehand.
      plan_.norms_from_gram = plan_.gram_by_slabs && is_tall(shape_, kReducedFirst, 1);
    } else if (!is_batch() && may_be_rough() && takes(Path::kRoughFit, is_rough_fit_quicker())) {
      plan_.starts_rough = true;
      plan_.screened_widths = {kernels::kLeastRoundedGroup, 2 * kernels::kLeastRoundedGroup};
    } else if (screens()) {
      plan_.access = Access::kScreened;
      const Index unit = kernels::kRoundedGroup / (shape_.complex ? 2 : 1);
      plan_.screened_widths = {unit, m_ * (shape_.complex ? 2 : 1) < 1536 ? unit : 2 * unit};
    }
  }

  /// All of G is computed once the calls so far would have spent as long on its columns. Whatever
  /// follows, that wastes at most half of the work. A search takes no account of other calls,
  /// since a change in its rounding can send it another way.
  bool takes_whole_gram() {
    // Looking ahead wastes few columns of a tall M.
    const Index each = is_tall(shape_) ? (5 * k_ / 2) + 1 : std::min(k_, Index{16}) + (2 * k_);
    plan_.gram_columns = std::min(n_, runs_) * std::min(n_, each);
    const bool pays = (searches_ ? 0 : work_.earlier_columns) + plan_.gram_columns >= n_;
    return holds_gram(shape_) && takes(Path::kWholeGram, pays);
  }

  bool has_built_in_score() const { return !work_.custom_score && options_.surcharges.empty(); }

  /// Its bounds are for one real signal and the built-in scores. They widen with the rows.
  bool may_be_rough() const {
    return !shape_.complex && work_.signals == 1 && !searches_ && options_.groups.empty() &&
           !options_.relaxed && has_built_in_score() && !work_.is_second_try && m_ <= 8192;
  }

  /// The copy must stay near. In single precision it is only half of M, and M must have left the
  /// cache beside the core for that to pay.
  bool is_rough_fit_quicker() const {
    const double copy = 2 * static_cast<double>(m_) * static_cast<double>(n_);
    return k_ >= 16 && k_ <= kCompactSize && 6 * k_ <= n_ && m_ >= 48 &&
           bytes_ >= (shape_.is_single() ? 8e5 : 2e5) && copy <= kMegabyte;
  }

  /// In the time of one multiplication of two floats in a matrix product. A 16-bit one takes half
  /// of that, and one that waits for a far cache about six times as much.
  bool is_step_quicker() const {
    const auto m = static_cast<double>(m_);
    const auto n = static_cast<double>(n_);
    const auto k = static_cast<double>(k_);
    const auto runs = static_cast<double>(runs_);
    const double width = static_cast<double>(shape_.scalar_bytes) / 4;
    const double far = 6 * width;
    const double move = (n * ((m / 2) + 100)) + (far * m * (k + 60)) + 3e4;
    const double rounding = 40 * m * n;
    const double by_steps = rounding + (runs * (k + 1) * move);
    const double each = (width * m * n) + (far * n * k * k / 2);
    const double columns = holds_gram(shape_) ? std::min(n / 2, 4 * runs * k) : 4 * runs * k;
    const double by_gram = (runs * each) + (width * m * n * columns);
    return k_ <= kCompactSize && 6 * k_ <= n_ && m_ >= 48 && by_steps < by_gram &&
           work_.earlier_columns < n_;
  }

  /// Enough to hide the reading of the copy, if their c, rho and columns take under half of M.
  Index runs_in_step() const {
    const Index each = (8 * n_) + ((k_ + 8) * m_ * shape_.scalar_bytes);
    const Index most =
        std::clamp(static_cast<Index>(bytes_ / 3) / each / 6 * 6, Index{12}, Index{72});
    return divide_up(work_.runs, divide_up(work_.runs, most));
  }

  /// Rounding M costs about as much as 16 exact Gram columns, and each move then reads the support.
  /// The bounds are for one signal and the built-in scores.
  bool screens() const {
    const Index entries = m_ * n_ * (shape_.complex ? 2 : 1);
    const bool possible = !is_batch() && work_.signals == 1 && !searches_ &&
                          options_.groups.empty() && has_built_in_score() &&
                          entries <= Index{1} << 30;
    return possible &&
           takes(Path::kScreening, k_ >= 20 && 8 * k_ <= n_ && m_ >= 128 && entries >= 1 << 18);
  }

  /// The fewer the rows, the less the best candidates of one step say of the next steps. An M in
  /// the cache is quick to read again, and a small one needs no look ahead at all.
  PassWidths pass_widths() const {
    if (!takes(Path::kLookAhead, shape_.complex || (m_ >= 40 && bytes_ > (m_ < 128 ? 5e5 : 2e5))))
      return {};
    if (shape_.complex) {
      const Index unit = 64 / shape_.scalar_bytes;
      return {unit, std::clamp(round_up(m_ / 16, unit), unit, 3 * unit)};
    }
    return {3, m_ >= 384 && bytes_ > kInMemoryBytes ? 12 : 3};
  }

  void choose_copies() {
    const bool by_rows = shape_.storage == Storage::kRows;
    if (work_.masked) {
      // Each thread has its own copy, and each run reads a tall M by columns several times.
      const bool long_columns = is_tall(shape_, kLongColumns);
      plan_.masks_rows =
          !shape_.complex && takes(Path::kMaskedRows, !long_columns && bytes_ <= kMegabyte);
      plan_.transposes = by_rows && takes(Path::kTranspose, long_columns && bytes_ <= kNearBytes);
      if (plan_.transposes)
        plan_.products = plan_products({m_, n_, shape_.scalar_bytes, shape_.complex});
      if (plan_.masks_rows) plan_.widths = {};
    } else if (plan_.access == Access::kWholeGram) {
      plan_.keeps_panels = !plan_.gram_by_slabs && takes(Path::kPanels, bytes_ <= kNearBytes);
      // Otherwise each run gathers its columns, an entry from each row. A copy costs about as much
      // as gathering every column twice. A short run that skips its refinement reads none.
      const bool unread = is_tall(shape_) && !shape_.complex && !shape_.is_single() && k_ <= 32;
      const bool pays = runs_ > 1 && !unread && runs_ * k_ >= 2 * n_ && bytes_ <= 256 * kMegabyte;
      plan_.transposes = by_rows && takes(Path::kTranspose, pays);
    }
  }

  void choose_sharing() {
    const bool is_long = searches_ || plan_.fit == FitKind::kQr || !is_brief();
    if (!takes(Path::kThreads, is_long)) plan_.sharing = Sharing::kOneThread;
    if (!is_batch()) return;
    plan_.block = work_.runs;
    plan_.fetches_together = fetches_together();
    if (plan_.fetches_together) return;
    if (plan_.widens && work_.runs >= 64) plan_.trial_runs = work_.runs >= 512 ? 16 : 8;
    // A few long runs that do not divide evenly would leave threads idle.
    const Index threads = work_.threads;
    const bool uneven = work_.runs < 3 * threads && work_.runs % threads != 0 && bytes_ > kMegabyte;
    const bool possible =
        plan_.sharing != Sharing::kOneThread && shape_.storage < Storage::kOperator;
    if (possible && takes(Path::kSpreadRuns, work_.runs >= threads && !uneven)) {
      plan_.sharing = Sharing::kSpreadRuns;
    }
    plan_.block = block_size(plan_.sharing == Sharing::kSpreadRuns ? threads : 1);
  }

  /// Whether the call is over before a thread has paid for its start and its end. Few long passes
  /// over M are easier to share than many short ones.
  bool is_brief() const {
    constexpr double kMove = 50'000;  // its fixed cost, as bytes read
    const auto passes = static_cast<double>((k_ + 8) * std::max(work_.runs, Index{1}));
    const bool shares_well = is_batch() || bytes_ > 2e6 || is_tall(shape_);
    return (bytes_ + kMove) * passes < (shares_well ? 24e6 : 60e6);
  }

  /// The first correlations of a few signals must tell which atoms they will need, and a pass must
  /// be dear.
  bool fetches_together() const {
    const bool possible = plan_.access == Access::kGramColumns && !work_.masked &&
                          work_.runs_before == 0 && runs_ <= 16 && m_ * runs_ <= Index{1} << 22;
    return possible &&
           takes(Path::kFetchTogether, is_tall(shape_) || (bytes_ > 6e6 && m_ >= 50 * k_ * k_));
  }

  /// Large blocks read M less often, and small ones even out the threads' loads, which matters if
  /// the moves take most of the time. A pass over a large M for a small block waits for the memory,
  /// and so counts for more.
  Index block_size(Index threads) const {
    const Index longest = std::max(m_, n_) * shape_.scalar_bytes;
    const Index most = std::clamp(200'000 / longest / 12 * 12, Index{12}, Index{48});
    const Index pass = bytes_ > kNearBytes ? 16 * m_ : m_;
    const Index tasks = threads == 1 ? 1 : threads * (k_ * k_ > pass ? 4 : 1);
    const Index blocks = round_up(std::max(tasks, divide_up(work_.runs, most)), threads);
    return std::clamp((Index{8} << 20) / longest, Index{1}, divide_up(work_.runs, blocks));
  }

  const Shape& shape_;
  const Workload& work_;
  const Options& options_;
  Index m_;
  Index n_;
  Index k_;
  Index runs_;  ///< from this call on
  double bytes_;
  bool searches_;
  Plan plan_;
};

}  // namespace

Plan make_plan(const Shape& shape, const Workload& work, const Options& options) {
  return Planner(shape, work, options).plan();
}

Plan plan_sampling(const Shape& shape, Index flips) {
  Plan plan;
  // An operator is not known to bear concurrent calls.
  const bool spreads = shape.storage < Storage::kOperator && takes(Path::kThreads, true);
  plan.sharing = spreads ? Sharing::kSpreadRuns : Sharing::kOneThread;
  plan.access = shape.is_dense() ? Access::kGramColumns : Access::kProducts;
  if (!shape.is_dense()) return plan;
  plan.products = plan_products(shape);
  plan.cached_bytes = Index{32} << 20;
  // Every other flip adds an atom, which is seldom one that has been seen before.
  if (holds_gram(shape) && takes(Path::kWholeGram, flips / 2 >= shape.cols)) {
    plan.access = Access::kWholeGram;
    plan.gram_by_slabs = sums_gram_by_slabs(shape);
  }
  return plan;
}

ProductPlan plan_products(const Shape& shape) {
  const bool by_rows = shape.storage == Storage::kRows;
  const Index row_bytes = shape.cols * shape.scalar_bytes;
  ProductPlan plan;
  plan.in_memory = bytes_of(shape) > kInMemoryBytes;

  // Packing pays if M has many columns to share the cost, and the vectors fill the registers.
  const bool few_columns = shape.cols <= 200 && shape.rows >= 128;
  const Index most_direct = by_rows       ? (row_bytes <= 512 ? 12 : kernels::kFewByRows)
                            : few_columns ? 48
                                          : 12;
  plan.most_direct = takes(Path::kDirectProducts, true) ? most_direct : 0;

  // Short rows have too few columns to share out, and a direct product reads C order by whole rows.
  const auto slabs = [&](Index most) {
    const bool pays = most >= 2;
    return takes(Path::kSlabs, pays) && shape.rows >= 32
               ? std::clamp(most / 2 * 2, Index{2}, Index{16})
               : 1;
  };
  const Index least_rows = shape.complex ? 1024 : by_rows ? 512 : 2048;
  plan.direct_slabs = plan.packed_slabs = slabs(row_bytes <= 6144 ? shape.rows / least_rows : 1);
  if (by_rows && row_bytes <= 32'768) {
    const Index height = plan.in_memory || shape.rows < 512 ? 96 : 256;
    plan.direct_slabs = slabs(std::min(shape.rows / height, shape.rows * row_bytes / 500'000));
  }
  return plan;
}

/// With more columns, a copy in panels repays its cost.
bool has_narrow_gram(Index cols) { return takes(Path::kNarrowGram, cols <= 256); }

/// All of them cost a product for each row or for each column, whichever are fewer.
Index most_single_norms(const Shape& shape) {
  return shape.cols <= shape.rows ? shape.cols : shape.rows / 4;
}

/// It would link dozens of members, and so make each neighbourhood that much wider.
bool is_dense_column(Index entries, double mean_entries) {
  return entries >= 256 && static_cast<double>(entries) >= 32 * mean_entries;
}

void force(Path path, std::optional<bool> taken) {
  forced.at(static_cast<std::size_t>(path)) = !taken   ? Forced::kNo
                                              : *taken ? Forced::kOn
                                                       : Forced::kOff;
}

}  // namespace lrgreedy
