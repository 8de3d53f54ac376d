// The signals of a batch that were left in doubt, solved as a batch of their own: in double
// precision, or each alone instead of in step.
#pragma once

#include "synthesis/batch/worker.hpp"

namespace lrgreedy {

/// Some columns of a matrix, which may be absent, in another type.
template <class To>
class GatheredColumns {
 public:
  template <class From>
  GatheredColumns(MatrixView<From> matrix, Atoms columns) {
    if (matrix.data == nullptr) return;
    const Index m = matrix.rows;
    To* out = data_.at_least(m * std::ssize(columns));
    view_ = {out, m, std::ssize(columns), 1, m};
    for (const Index column : columns) {
      for (Index i = 0; i < m; ++i) *out++ = matrix(i, column);
    }
  }

  MatrixView<To> view() const { return view_; }

 private:
  Scratch<To> data_;
  MatrixView<To> view_;
};

/// Solves these `columns` of the batch, the first of `left` that are in doubt after `done` others.
template <class Scalar, class Wide>
BatchSummary solve_again(Team& team, Dictionary<Wide>& dictionary, const Batch<Scalar>& batch,
                         Atoms columns, Index done, Index left, const Options& options,
                         const Codes<Scalar>& codes) {
  constexpr bool kWidens = !std::is_same_v<Scalar, Wide>;
  const Index count = std::ssize(columns);
  const GatheredColumns<Wide> signals(batch.signals, columns);
  const GatheredColumns<RealOf<Wide>> row_scales(batch.row_scales, columns);
  const GatheredColumns<bool> include(batch.include, columns);
  const GatheredColumns<bool> exclude(batch.exclude, columns);
  std::vector<Index> numbers;
  std::vector<double> of_signals;
  for (const Index c : columns) {
    numbers.push_back(number_of(batch, c));
    if (!batch.errors.signals.empty()) of_signals.push_back(batch.errors.signals[c]);
  }
  std::vector<double> of_atoms(batch.errors.atoms.begin(), batch.errors.atoms.end());
  if constexpr (kWidens) {
    of_signals = with_single_rounding(of_signals, count);
    of_atoms = with_single_rounding(of_atoms, dictionary.cols());
  }

  const Scratch<std::int64_t> support(codes.capacity * count);
  const Scratch<Wide> coef(codes.capacity * count);
  const Scratch<double> rss(2 * count);  // and then the objectives
  const Scratch<std::int64_t> moves(2 * count);
  const Scratch<std::uint8_t> reasons(count);
  const BatchSummary summary = solve_each<Wide>(
      team, dictionary,
      {signals.view(),
       row_scales.view(),
       done,
       left,
       {of_atoms, of_signals, kWidens || batch.errors.single, batch.errors.offsets},
       include.view(),
       exclude.view(),
       numbers,
       true},
      options,
      {codes.capacity, count, support.data(), coef.data(), rss.data(), moves.data(),
       moves.data() + count, reasons.data(), rss.data() + count});

  for (Index at = 0; at < count; ++at) {
    const Index c = columns[at];
    for (Index rank = 0; rank < codes.capacity; ++rank) {
      const Index atom = codes.support[(rank * codes.stride) + c] = support[(rank * count) + at];
      codes.coef[(rank * codes.stride) + c] = narrowed<Scalar>(coef[(rank * count) + at], atom);
    }
    codes.rss[c] = rss[at];
    if (codes.objective != nullptr) codes.objective[c] = rss[count + at];
    codes.n_added[c] = moves[at];
    codes.n_removed[c] = moves[count + at];
    codes.stop_reason[c] = reasons[at];
  }
  return summary;
}

/// On the dictionary that `surer()` gives. It goes in parts, so that the copies stay small.
template <class Scalar, class Surer>
BatchSummary solve_doubtful(Team& team, const Surer& surer, const Batch<Scalar>& batch,
                            const Options& options, const Codes<Scalar>& codes) {
  std::vector<Index> doubtful;
  for (Index c = 0; c < batch.signals.cols; ++c) {
    if (codes.stop_reason[c] == kInDoubt) doubtful.push_back(c);
  }
  const Index count = std::ssize(doubtful);
  const Index part = std::max((Index{1} << 19) / batch.signals.rows, Index{16});
  BatchSummary summary;
  for (Index done = 0; done < count; done += part) {
    const Atoms columns = Atoms(doubtful).subspan(done, std::min(part, count - done));
    merge(summary, solve_again(team, surer(), batch, columns, done, count - done, options, codes));
  }
  return summary;
}

}  // namespace lrgreedy
