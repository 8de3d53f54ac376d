// The solves of one thread in a batch.
#pragma once

#include <memory>
#include <optional>

#include "synthesis/batch/codes.hpp"
#include "synthesis/batch/weighted.hpp"
#include "synthesis/solver.hpp"

namespace lrgreedy {

template <class Scalar>
class BatchWorker {
 public:
  using Real = RealOf<Scalar>;

  BatchWorker(std::unique_ptr<Team> own_team, Team& whole_team, Dictionary<Scalar>& dictionary,
              const Batch<Scalar>& batch, const Options& options, const Codes<Scalar>& codes,
              const Plan& plan)
      : own_team_(std::move(own_team)),
        team_(own_team_ ? *own_team_ : whole_team),
        dictionary_(dictionary),
        batch_(batch),
        options_(options),
        own_(options),
        codes_(codes),
        plan_(plan) {}

  BatchSummary summary() const { return summary_; }

  void solve(Index first, Index count) {
    if (batch_.row_scales.data == nullptr) {
      solve_block(first, count);
      return;
    }
    for (Index c = first; c < first + count; ++c) naming(batch_, c, [&] { solve_weighted(c); });
  }

 private:
  /// A* y for the whole block is one matrix product.
  void solve_block(Index first, Index count) {
    if (!solver_) solver_.emplace(dictionary_, plan_, options_, 1, team_);
    SynthesisSource<Scalar>& source = solver_->source();
    const Index m = dictionary_.rows();
    const Index stride = padded(dictionary_.cols());
    const Planes<Scalar> correlations{planes_.at_least(kParts<Scalar> * count * stride), stride};
    const Index length = spread_length<Scalar>(m);
    Scalar* scaled = scaled_.at_least(length * count);
    Scaling<Real>* scalings = scalings_.at_least(count);
    MatrixView<Scalar> given = batch_.signals.middle_cols(first, count);
    if (given.row_step != 1) {
      copy_columns(given, scaled, length);
      given = {scaled, m, count, 1, length};
    }
    for (Index c = 0; c < count; ++c) {
      naming(batch_, first + c,
             [&] { scalings[c] = scale_down(&given(0, c), m, scaled + (c * length)); });
    }
    source.access().correlate_some({scaled, m, count, 1, length},
                                   batch_.first + std::max(batch_.total, batch_.signals.cols),
                                   correlations);
    DenseAccess<Scalar>* dense = solver_->dense_access();
    if (plan_.fetches_together) {
      // A rule that only grows needs no Gram column for its last atom.
      const bool grows = options_.rule == Rule::kFols || options_.rule == Rule::kOmp;
      dense->fetch_likely(correlations, count, std::max(plan_.size - (grows ? 1 : 0), Index{0}));
    }
    for (Index c = 0; c < count; ++c) {
      // A signal's answer must not depend on the others in its block.
      if (dense != nullptr && !plan_.fetches_together) dense->forget_columns();
      source.load_prepared(scaled + (c * length), scalings[c], correlations.from(c));
      if (!batch_.errors.signals.empty()) {
        source.inherit(batch_.errors.with(batch_.errors.signals[first + c]));
      }
      naming(batch_, first + c, [&] { solve_loaded(first + c); });
    }
  }

  /// The row scales are brought near 1, and the signal makes up for that.
  void solve_weighted(Index c) {
    const Index m = dictionary_.rows();
    if (!solver_) {
      MatrixView<Scalar> matrix = dictionary_.matrix();
      if (plan_.transposes) matrix = transposed_.emplace(team_, matrix).view();
      solver_.emplace(weighted_.emplace(matrix, plan_.masks_rows), plan_, options_, 1, team_);
    }
    Real* scales = row_scales_.at_least(m);
    const Real unit = copy_scaled(batch_.row_scales.middle_cols(c, 1), scales).unit;
    weighted_->set_row_scales({scales, m, 1, 1, m});
    solver_->dense_access()->forget_columns();
    Scalar* signal = scaled_.at_least(m);
    for (Index i = 0; i < m; ++i) {
      const Scalar given[] = {Scalar{0}, batch_.signals(i, c)};  // a branch would be mispredicted
      signal[i] = scales[i] * given[scales[i] != 0 ? 1 : 0];
    }
    solver_->source().load({signal, m, 1, 1, m});
    if (!batch_.errors.signals.empty()) {
      solver_->source().inherit(batch_.errors.with(batch_.errors.signals[c]));
    }
    own_.eps = options_.eps < 0 ? options_.eps : options_.eps / unit / unit;
    own_.penalty = options_.penalty > 0 ? std::max(options_.penalty / unit / unit,
                                                   std::numeric_limits<double>::min())
                                        : 0;
    for (std::size_t atom = 0; atom < own_.surcharges.size() && !own_.relative_surcharges; ++atom)
      own_.surcharges[atom] = options_.surcharges[atom] / unit / unit;
    solve_loaded(c, unit);
  }

  void propose_olsr(Run& run) {
    of_olsr_ = own_;
    of_olsr_.rule = Rule::kOlsr;
    pursue(run, of_olsr_);
    run.propose = [start = std::optional(run.answer().support)](double /*best*/) mutable {
      return std::exchange(start, std::nullopt);
    };
  }

  /// Solves the loaded signal into column `c` of the codes. Its residual has been divided by
  /// `unit`.
  void solve_loaded(Index c, double unit = 1) {
    add_own_lists(batch_, c, options_, own_);
    solver_->gives_up = true;
    Run& run = solver_->run();
    run.keeps_history = false;
    try {
      if (own_.rule == Rule::kBestSubset && !own_.total) propose_olsr(run);
      pursue(run, own_);
      merge(summary_, write_code(run, codes_, c, unit));
    } catch (const InDoubt&) {
      codes_.stop_reason[c] = kInDoubt;
    }
  }

  std::unique_ptr<Team> own_team_;
  Team& team_;
  Dictionary<Scalar>& dictionary_;
  const Batch<Scalar>& batch_;
  const Options& options_;
  Options own_;  ///< of the present signal
  Options of_olsr_;
  const Codes<Scalar>& codes_;
  const Plan& plan_;
  std::optional<FortranCopy<Scalar>> transposed_;
  std::optional<WeightedDictionary<Scalar>> weighted_;
  std::optional<Solver<Scalar>> solver_;
  Scratch<Scalar> scaled_;
  Scratch<Scaling<Real>> scalings_;
  Scratch<Real> row_scales_;
  Buffer<Real> planes_;
  BatchSummary summary_;
};

}  // namespace lrgreedy
