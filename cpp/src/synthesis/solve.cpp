#include "lrgreedy/synthesis/solve.hpp"

#include <memory>
#include <numeric>

#include "lrgreedy/engine/pursue.hpp"
#include "lrgreedy/synthesis/solver.hpp"
#include "lrgreedy/synthesis/weighted.hpp"

namespace lrgreedy {
namespace {

/// Bytes times atoms, below which a solve is over before a thread has paid for its start.
constexpr Index kWorthThreads = 60'000'000;

template <class Scalar>
void check_rows(const Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals) {
  if (signals.rows != dictionary.rows() || signals.cols < 1) {
    throw std::invalid_argument("y must have one row for each of the " +
                                std::to_string(dictionary.rows()) + " rows of M, and a column");
  }
}

template <class Scalar>
void check_signs(const Options& options, Index signals) {
  if (options.nonneg && (kIsComplex<Scalar> || signals > 1)) {
    throw std::invalid_argument("nonneg needs real data, and a support for each signal");
  }
}

void merge(BatchSummary& all, BatchSummary part) {
  all = {std::max(all.largest, part.largest), std::max(all.passed_over, part.passed_over)};
}

void check_errors(const DataErrors& errors, Index atoms, Index signals) {
  if ((!errors.atoms.empty() && std::ssize(errors.atoms) != atoms) ||
      (!errors.signals.empty() && std::ssize(errors.signals) != signals)) {
    throw std::invalid_argument("the errors must be one for each column");
  }
}

/// Whether a batch is over before a thread has paid for its start, by a rough count of cycles.
template <class Scalar>
bool is_brief(const Dictionary<Scalar>& dictionary, const Batch<Scalar>& batch, Index size) {
  const auto m = static_cast<double>(dictionary.rows());
  const auto n = static_cast<double>(dictionary.cols());
  const auto k = static_cast<double>(size);
  const auto count = static_cast<double>(batch.signals.cols);
  const double columns = batch.row_scales.data != nullptr ? count * k : std::min(n, 3 * count * k);
  const double products = (m * n * (4 + count + columns)) + (count * k * ((n * k) + (8 * m)));
  return (products * sizeof(Scalar) / 40) + (count * (500 + (200 * k))) < 350'000;
}

/// One thread's share of a batch.
template <class Scalar>
class BatchWorker {
 public:
  using Real = RealOf<Scalar>;

  BatchWorker(std::unique_ptr<Team> own_team, Team& whole_team, Dictionary<Scalar>& dictionary,
              const Batch<Scalar>& batch, const Options& options, const Codes<Scalar>& codes)
      : own_team_(std::move(own_team)),
        team_(own_team_ ? *own_team_ : whole_team),
        dictionary_(dictionary),
        batch_(batch),
        options_(options),
        own_(options),
        codes_(codes) {}

  BatchSummary summary() const { return summary_; }

  void solve(Index first, Index count) {
    if (batch_.row_scales.data == nullptr) {
      solve_block(first, count);
      return;
    }
    for (Index c = first; c < first + count; ++c) naming(c, [&] { solve_weighted(c); });
  }

 private:
  template <class Action>
  void naming(Index c, const Action& action) const {
    try {
      action();
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(std::string(error.what()) + " (column " +
                                  std::to_string(batch_.first + c) + " of y)");
    }
  }

  /// A* y for the whole block is one matrix product.
  void solve_block(Index first, Index count) {
    if (!solver_) solver_.emplace(dictionary_, options_, 1, team_, false);
    SynthesisSource<Scalar>& source = solver_->source();
    const Index m = dictionary_.rows();
    const Index stride = padded(dictionary_.cols());
    const Planes<Scalar> correlations{planes_.at_least(kParts<Scalar> * count * stride), stride};
    Scalar* scaled = scaled_.at_least(m * count);
    Real* units = units_.at_least(count);
    copy_columns(batch_.signals.middle_cols(first, count), scaled, m);
    for (Index c = 0; c < count; ++c) {
      naming(first + c, [&] { units[c] = scale_down(scaled + (c * m), m); });
    }
    source.access().correlate({scaled, m, count, 1, m}, correlations);
    for (Index c = 0; c < count; ++c) {
      source.load_prepared(scaled + (c * m), units[c], correlations.from(c));
      if (!batch_.errors.signals.empty()) {
        source.inherit(
            {batch_.errors.atoms, batch_.errors.signals[first + c], batch_.errors.single});
      }
      naming(first + c, [&] { solve_loaded(first + c); });
    }
  }

  /// The row scales are brought near 1, and the signal makes up for that.
  void solve_weighted(Index c) {
    const Index m = dictionary_.rows();
    if (!solver_) {
      if (dictionary_.matrix().data == nullptr) {
        throw std::invalid_argument("row scales need a dense M");
      }
      solver_.emplace(weighted_.emplace(dictionary_.matrix()), options_, 1, team_, false);
    }
    Real* scales = units_.at_least(m);
    const Real unit = copy_scaled(batch_.row_scales.middle_cols(c, 1), scales);
    weighted_->set_row_scales({scales, m, 1, 1, m});
    solver_->forget_columns();
    Scalar* signal = scaled_.at_least(m);
    for (Index i = 0; i < m; ++i) {
      const Scalar given[] = {Scalar{0}, batch_.signals(i, c)};  // a branch would be mispredicted
      signal[i] = scales[i] * given[scales[i] != 0 ? 1 : 0];
    }
    solver_->source().load({signal, m, 1, 1, m});
    own_.eps = options_.eps < 0 ? options_.eps : options_.eps / unit / unit;
    solve_loaded(c);
    codes_.rss[c] = codes_.rss[c] * unit * unit;
  }

  static void list(const std::vector<Index>& shared, MatrixView<bool> mask, Index c,
                   std::vector<Index>& out) {
    if (mask.data == nullptr) return;
    out = shared;
    for (Index atom = 0; atom < mask.rows; ++atom) {
      if (mask(atom, c)) out.push_back(atom);
    }
  }

  /// Solves the loaded signal into column `c` of the codes.
  void solve_loaded(Index c) {
    list(options_.include, batch_.include, c, own_.include);
    list(options_.exclude, batch_.exclude, c, own_.exclude);
    if (batch_.include.data != nullptr) check(own_, dictionary_.cols());
    Run& run = solver_->run();
    codes_.stop_reason[c] = static_cast<std::uint8_t>(pursue(run, own_));
    const Answer& answer = run.answer();
    const Index size = std::ssize(answer.support);
    if (size > codes_.capacity) throw std::length_error("the codes have too few rows");
    in_order(answer.support, [&](Index rank, Index atom, Index position) {
      codes_.support[(rank * codes_.stride) + c] = atom;
      codes_.coef[(rank * codes_.stride) + c] = narrowed<Scalar>(answer.coef[position], atom);
    });
    for (Index rank = size; rank < codes_.capacity; ++rank) {
      codes_.support[(rank * codes_.stride) + c] = kNone;
      codes_.coef[(rank * codes_.stride) + c] = 0;
    }
    codes_.rss[c] = answer.rss[0];
    codes_.n_added[c] = run.additions();
    codes_.n_removed[c] = run.removals();
    merge(summary_, {size, run.passed_over()});
  }

  std::unique_ptr<Team> own_team_;
  Team& team_;
  Dictionary<Scalar>& dictionary_;
  const Batch<Scalar>& batch_;
  const Options& options_;
  Options own_;  ///< of the present signal
  const Codes<Scalar>& codes_;
  std::optional<WeightedDictionary<Scalar>> weighted_;
  std::optional<Solver<Scalar>> solver_;
  Buffer<Scalar> scaled_;
  Buffer<Real> units_;
  Buffer<Real> planes_;
  BatchSummary summary_;
};

}  // namespace

template <class Scalar>
Solution<Scalar> solve(Team& whole_team, Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals,
                       const Options& options, const SolveExtras<Scalar>& extras) {
  check(options, dictionary.cols());
  check_signs<Scalar>(options, signals.cols);
  check_rows(dictionary, signals);
  check_errors(extras.errors, dictionary.cols(), signals.cols);
  const Index size = likely_size(options, dictionary.rows(), dictionary.cols());
  Team alone(whole_team, 0);
  const Index work = dictionary.rows() * dictionary.cols() * (size + 8) * Index{sizeof(Scalar)};
  Team& team = work < kWorthThreads && options.rule != Rule::kBestSubset && options.groups.empty()
                   ? alone
                   : whole_team;
  if (options.groups.empty()) dictionary.prepare(team, 1, size);
  Solver<Scalar> solver(dictionary, options, signals.cols, team, true);
  solver.source().load(signals);
  if (const DataErrors& errors = extras.errors; !errors.signals.empty()) {
    solver.source().inherit({errors.atoms, std::ranges::max(errors.signals), errors.single});
  }
  if (!options.groups.empty()) solver.use_groups(options.groups);
  Run& run = solver.run();
  run.callback = extras.callback;
  run.propose = extras.propose;
  Answer answer;
  if (extras.path != nullptr) {
    run.before_addition = [&] {
      run.take_answer(answer);
      extras.path->resize(run.size() + 1);
      extras.path->back() = report<Scalar>(run, answer);
    };
  }
  return pursue_and_report<Scalar>(run, options);
}

template <class Scalar>
BatchSummary solve_each(Team& whole_team, Dictionary<Scalar>& dictionary,
                        const Batch<Scalar>& batch, const Options& options,
                        const Codes<Scalar>& codes) {
  check(options, dictionary.cols());
  check_signs<Scalar>(options, 1);
  if (!options.groups.empty()) throw std::invalid_argument("groups need a solve for each signal");
  for (const MatrixView<bool>& mask : {batch.include, batch.exclude}) {
    if (mask.data != nullptr &&
        (mask.rows != dictionary.cols() || mask.cols != batch.signals.cols)) {
      throw std::invalid_argument(
          "a mask must have a row for each atom and a column for each signal");
    }
  }
  check_rows(dictionary, batch.signals);
  check_errors(batch.errors, dictionary.cols(), batch.signals.cols);
  const Index count = batch.signals.cols;
  const Index size = likely_size(options, dictionary.rows(), dictionary.cols());
  Team alone(whole_team, 0);
  Team& team = is_brief(dictionary, batch, size) ? alone : whole_team;
  dictionary.survey(team);
  if (batch.row_scales.data == nullptr) {
    dictionary.prepare(team, std::max(count, batch.total), size);
  }

  // With fewer signals than threads, the threads share each solve instead.
  const bool spread = count >= team.size() && !dictionary.needs_calling_thread();
  const Index longest = std::max(dictionary.rows(), dictionary.cols());
  const Index share = team.size() == 1 ? count : count / (4 * team.size());
  const Index block = std::clamp(std::min(share, (Index{1} << 20) / longest), Index{1}, Index{48});
  std::vector<std::unique_ptr<BatchWorker<Scalar>>> workers(team.size());
  const auto solve_block = [&](Index task, Index worker) {
    if (!workers[worker]) {
      workers[worker] = std::make_unique<BatchWorker<Scalar>>(
          spread ? std::make_unique<Team>(team, worker) : nullptr, team, dictionary, batch, options,
          codes);
    }
    workers[worker]->solve(task * block, std::min(block, count - (task * block)));
  };
  if (spread) {
    team.run(divide_up(count, block),
             count * dictionary.cols() * (dictionary.rows() + (size * size)) / 32, solve_block);
  } else {
    for (Index task = 0; task < divide_up(count, block); ++task) solve_block(task, 0);
  }
  BatchSummary summary;
  for (const auto& worker : workers) {
    if (worker) merge(summary, worker->summary());
  }
  return summary;
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                              \
  template Solution<Scalar> solve(Team&, Dictionary<Scalar>&, MatrixView<Scalar>, const Options&, \
                                  const SolveExtras<Scalar>&);                                    \
  template BatchSummary solve_each(Team&, Dictionary<Scalar>&, const Batch<Scalar>&,              \
                                   const Options&, const Codes<Scalar>&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
