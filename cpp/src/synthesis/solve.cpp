#include "lrgreedy/synthesis/solve.hpp"

#include <memory>
#include <numeric>

#include "lrgreedy/engine/gram_fit.hpp"
#include "lrgreedy/engine/pursue.hpp"
#include "lrgreedy/synthesis/careful.hpp"
#include "lrgreedy/synthesis/dictionaries.hpp"
#include "lrgreedy/synthesis/screened_candidates.hpp"

namespace lrgreedy {
namespace {

/// A guess at the final size, for choosing how to get at the Gram matrix.
Index likely_size(const Options& options, Index rows, Index cols) {
  const Index rank = std::min(rows, cols);
  return options.k <= rank ? options.k : rank / 8;
}

template <class Scalar>
void check_rows(const Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals) {
  if (signals.rows != dictionary.rows() || signals.cols < 1) {
    throw std::invalid_argument("y must have one row for each of the " +
                                std::to_string(dictionary.rows()) + " rows of M, and a column");
  }
}

/// Null unless screening pays.
template <class Scalar>
std::unique_ptr<ScreenedAccess<Scalar>> screened_access(Dictionary<Scalar>& dictionary, Team& team,
                                                        Index size) {
  auto* dense = dynamic_cast<DenseDictionary<Scalar>*>(&dictionary);
  if (dense == nullptr || !ScreenedAccess<Scalar>::pays(*dense, size)) return nullptr;
  return std::make_unique<ScreenedAccess<Scalar>>(*dense, team);
}

/// A source and a run on it, which can serve many signals in turn.
template <class Scalar>
struct Solver {
  /// A solver with a `screened_size` serves one signal only.
  Solver(Dictionary<Scalar>& dictionary, const Options& options, Index signals, Team& team,
         Index screened_size = 0)
      : Solver(dictionary, options, signals, team,
               screened_access(dictionary, team, screened_size)) {}

  Solver(Dictionary<Scalar>& dictionary, const Options& options, Index signals, Team& team,
         std::unique_ptr<ScreenedAccess<Scalar>> rough)
      : screened(rough.get()),
        source(dictionary, rough ? std::move(rough) : dictionary.access(team), signals),
        fit(source, team,
            [&](SupportFit<Scalar>& support) -> std::unique_ptr<Candidates<Scalar>> {
              if (!screened) return std::make_unique<Candidates<Scalar>>(source, support, team);
              return std::make_unique<ScreenedCandidates<Scalar>>(source, *screened, support, team);
            }),
        run(team) {
    run.use(fit);
    const Index size = likely_size(options, dictionary.rows(), dictionary.cols());
    const CarefulPlan plan(dictionary, signals,
                           options.rule == Rule::kBestSubset ? 100 * size : size);
    if (!plan.feasible()) return;
    fit.successor = [this, plan, &team]() -> Fit& {
      careful = plan.fit(team, source.scaled_signals(), fit.scales());
      return *careful;
    };
  }

  /// Solves the loaded signal into column `c` of the codes.
  BatchSummary solve_into(const Options& options, const Codes<Scalar>& codes, Index c) {
    codes.stop_reason[c] = static_cast<std::uint8_t>(pursue(run, options));
    const Answer& answer = run.answer();
    const Index size = std::ssize(answer.support);
    if (size > codes.capacity) throw std::length_error("the codes have too few rows");
    in_order(answer.support, [&](Index rank, Index atom, Index position) {
      codes.support[(rank * codes.stride) + c] = atom;
      codes.coef[(rank * codes.stride) + c] = narrowed<Scalar>(answer.coef[position], atom);
    });
    codes.rss[c] = answer.rss[0];
    codes.n_added[c] = run.additions();
    codes.n_removed[c] = run.removals();
    return {size, run.passed_over()};
  }

  ScreenedAccess<Scalar>* screened;
  SynthesisSource<Scalar> source;
  GramFit<Scalar> fit;
  std::unique_ptr<Fit> careful;
  Run run;
};

void merge(BatchSummary& all, BatchSummary part) {
  all = {std::max(all.largest, part.largest), std::max(all.passed_over, part.passed_over)};
}

void check_errors(const DataErrors& errors, Index atoms, Index signals) {
  if ((!errors.atoms.empty() && std::ssize(errors.atoms) != atoms) ||
      (!errors.signals.empty() && std::ssize(errors.signals) != signals)) {
    throw std::invalid_argument("the errors must be one for each column");
  }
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
    if (!solver_) solver_ = std::make_unique<Solver<Scalar>>(dictionary_, options_, 1, team_);
    const Index stride = padded(dictionary_.cols());
    const Planes<Scalar> correlations{planes_.at_least(kParts<Scalar> * count * stride), stride};
    scaled_.resize(dictionary_.rows(), count);
    units_.resize(count);
    for (Index c = 0; c < count; ++c) {
      naming(first + c, [&] {
        units_[c] = copy_scaled(batch_.signals.middle_cols(first + c, 1), scaled_.col(c).data());
      });
    }
    solver_->source.access().correlate(view_of(scaled_), correlations);
    for (Index c = 0; c < count; ++c) {
      solver_->source.load_prepared(scaled_.col(c).data(), units_[c], correlations.from(c));
      if (!batch_.errors.signals.empty()) {
        solver_->source.inherit({batch_.errors.atoms, batch_.errors.signals[first + c]});
      }
      naming(first + c, [&] { note(solver_->solve_into(options_, codes_, first + c)); });
    }
  }

  /// Each signal has its own dictionary: the scaled rows of M, without those scaled to nothing.
  void solve_weighted(Index c) {
    const MatrixView<Scalar> matrix = dictionary_.matrix();
    if (matrix.data == nullptr) throw std::invalid_argument("row scales need a dense M");
    const Index n = matrix.cols;
    Scalar* rows = weighted_.at_least(matrix.rows * n);
    scaled_.resize(matrix.rows, 1);
    Index kept = 0;
    for (Index i = 0; i < matrix.rows; ++i) {
      const Real scale = batch_.row_scales(i, c);
      const bool needed = i + 1 == matrix.rows && kept == 0;  // a matrix needs at least one row
      if (scale == 0 && !needed) continue;
      for (Index j = 0; j < n; ++j) rows[(kept * n) + j] = scale * matrix(i, j);
      scaled_(kept++) = scale == 0 ? Scalar{0} : scale * batch_.signals(i, c);
    }
    const auto dictionary = dense_dictionary<Scalar>({rows, kept, n, n, 1}, 0);
    Solver<Scalar> solver(*dictionary, options_, 1, team_);
    solver.source.load(view_of(scaled_).middle_rows(0, kept));
    note(solver.solve_into(options_, codes_, c));
  }

  void note(BatchSummary one) { merge(summary_, one); }

  std::unique_ptr<Team> own_team_;
  Team& team_;
  Dictionary<Scalar>& dictionary_;
  const Batch<Scalar>& batch_;
  const Options& options_;
  const Codes<Scalar>& codes_;
  std::unique_ptr<Solver<Scalar>> solver_;
  Matrix<Scalar> scaled_;
  std::vector<Real> units_;
  Buffer<Real> planes_;
  Buffer<Scalar> weighted_;
  BatchSummary summary_;
};

}  // namespace

template <class Scalar>
Solution<Scalar> solve(Team& team, Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals,
                       const Options& options, const SolveExtras<Scalar>& extras) {
  check(options, dictionary.cols());
  check_rows(dictionary, signals);
  check_errors(extras.errors, dictionary.cols(), signals.cols);
  const Index size = likely_size(options, dictionary.rows(), dictionary.cols());
  dictionary.prepare(team, 1, size);
  Solver<Scalar> solver(dictionary, options, signals.cols, team, signals.cols == 1 ? size : 0);
  solver.source.load(signals);
  if (const DataErrors& errors = extras.errors; !errors.signals.empty()) {
    solver.source.inherit({errors.atoms, std::ranges::max(errors.signals)});
  }
  solver.run.callback = extras.callback;
  solver.run.propose = extras.propose;
  if (extras.path != nullptr) {
    solver.run.before_addition = [&] {
      extras.path->resize(solver.run.size() + 1);
      Answer answer;
      solver.run.take_answer(answer);
      extras.path->back() = report<Scalar>(solver.run, answer);
    };
  }
  return pursue_and_report<Scalar>(solver.run, options);
}

template <class Scalar>
BatchSummary solve_each(Team& team, Dictionary<Scalar>& dictionary, const Batch<Scalar>& batch,
                        const Options& options, const Codes<Scalar>& codes) {
  check(options, dictionary.cols());
  check_rows(dictionary, batch.signals);
  check_errors(batch.errors, dictionary.cols(), batch.signals.cols);
  const Index count = batch.signals.cols;
  const Index size = likely_size(options, dictionary.rows(), dictionary.cols());
  dictionary.survey(team);
  if (batch.row_scales.data == nullptr) {
    dictionary.prepare(team, std::max(count, batch.total), size);
  }

  // With fewer signals than threads, the threads share each solve instead.
  const bool spread = count >= team.size() && !dictionary.needs_calling_thread();
  const Index longest = std::max(dictionary.rows(), dictionary.cols());
  const Index block = std::clamp(std::min(count / (4 * team.size()), (Index{1} << 20) / longest),
                                 Index{1}, Index{24});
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
    team.run(divide_up(count, block), count * dictionary.cols() * (dictionary.rows() + size),
             solve_block);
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
