// The Gram columns of a dense dictionary, computed as they are needed.
//
// A pass over M is bound by memory bandwidth, so it yields a block of columns for little more than
// the price of one. On a miss the rest of the block goes to the best candidates not yet cached,
// which are nearly always the next picks. The block shrinks when they turn out not to be.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "lrgreedy/synthesis/column_pool.hpp"
#include "lrgreedy/synthesis/dictionary.hpp"
#include "lrgreedy/synthesis/thin_product.hpp"

namespace lrgreedy {

/// Writes the columns `atoms` of G = A* A to `out`.
template <class Scalar>
void gram_columns(Team& team, const Dictionary<Scalar>& dictionary, MatrixView<Scalar> matrix,
                  ThinProduct<Scalar>& product, Atoms atoms, std::span<const Planes<Scalar>> out) {
  std::vector<typename ThinProduct<Scalar>::Factor> factors;
  for (const Index atom : atoms) {
    factors.push_back({&matrix(0, atom), matrix.row_step, dictionary.scales()[atom]});
  }
  product(team, factors, out);
  team.run(std::ssize(out), std::ssize(out) * matrix.cols,
           [&](Index column, Index) { dictionary.apply_scales(out[column]); });
}

template <class Scalar>
class GramCache {
 public:
  using Real = RealOf<Scalar>;

  GramCache(const Dictionary<Scalar>& dictionary, MatrixView<Scalar> matrix, Team& team)
      : dictionary_(dictionary),
        matrix_(matrix),
        team_(team),
        product_(matrix),
        stride_(padded(matrix.cols)),
        pool_(matrix.cols, kParts<Scalar> * stride_),
        widest_(std::clamp(round_up(matrix.rows / 16, kNarrowest), kNarrowest, kWidest)),
        width_(widest_) {}

  /// The planes of a cached column, padded(n) apart.
  const Real* column(Index atom) const { return pool_.find(atom); }

  /// Caches the columns of `atoms`, and, given an outlook, of some that may follow.
  void require(Atoms atoms, const Outlook* outlook) {
    wanted_.clear();
    for (const Index atom : atoms) {
      if (pool_.find(atom) == nullptr) wanted_.push_back(atom);
    }
    if (outlook != nullptr && wanted_.empty()) ++hits_;
    if (wanted_.empty()) return;
    if (outlook != nullptr) {
      pool_.trim(atoms, kSpareBlocks * widest_, outlook->score);
      look_ahead(*outlook);
    }
    std::vector<Planes<Scalar>> out;
    for (const Index atom : wanted_) out.push_back({pool_.insert(atom), stride_});
    gram_columns<Scalar>(team_, dictionary_, matrix_, product_, wanted_, out);
  }

 private:
  static constexpr Index kNarrowest = 64 / sizeof(Scalar);
  static constexpr Index kWidest = 3 * kNarrowest;
  static constexpr Index kSpareBlocks = 3;

  void look_ahead(const Outlook& outlook) {
    if (pool_.size() > 0 && 4 * hits_ < width_) width_ = std::max(width_ - kNarrowest, kNarrowest);
    if (2 * hits_ >= width_) width_ = std::min(width_ + kNarrowest, widest_);
    hits_ = 0;
    const Index width = std::min(width_, round_up((2 * outlook.additions_left) + 1, kNarrowest));

    ranking_.clear();
    for (Index atom = 0; atom < matrix_.cols; ++atom) {
      const double score = pool_.find(atom) == nullptr ? outlook.score(atom) : 0;
      if (score > 0) ranking_.emplace_back(-score, atom);
    }
    const Index extra = std::clamp(width - std::ssize(wanted_), Index{0}, std::ssize(ranking_));
    std::partial_sort(ranking_.begin(), ranking_.begin() + extra, ranking_.end());
    for (Index i = 0; i < extra; ++i) {
      if (std::ranges::count(wanted_, ranking_[i].second) == 0)
        wanted_.push_back(ranking_[i].second);
    }
  }

  const Dictionary<Scalar>& dictionary_;
  MatrixView<Scalar> matrix_;
  Team& team_;
  ThinProduct<Scalar> product_;
  Index stride_;
  ColumnPool<Real> pool_;
  std::vector<Index> wanted_;
  std::vector<std::pair<double, Index>> ranking_;
  Index widest_;
  Index width_;
  Index hits_ = 0;  ///< products served without a pass since the last one
};

}  // namespace lrgreedy
