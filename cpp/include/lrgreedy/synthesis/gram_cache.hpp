// The Gram columns of a dense dictionary, computed as they are needed.
//
// A pass over M is bound by memory bandwidth, so it yields a block of columns for little more than
// the price of one. On a miss the rest of the block goes to the best candidates not yet cached,
// which are nearly always the next picks. The block shrinks when they turn out not to be.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "lrgreedy/engine/source.hpp"
#include "lrgreedy/kernels/linear.hpp"
#include "lrgreedy/synthesis/column_pool.hpp"

namespace lrgreedy {

/// A column is `length` numbers of type T.
template <class T>
class GramCache {
 public:
  using Pass = std::function<void(Atoms atoms, std::span<T* const> columns)>;

  /// A pass is efficient for a multiple of `unit` columns.
  GramCache(Index rows, Index cols, Index length, Index unit, Pass pass)
      : pass_(std::move(pass)),
        cols_(cols),
        pool_(cols, length),
        unit_(unit),
        widest_(std::clamp(round_up(rows / 16, unit), unit, 3 * unit)),
        width_(widest_) {}

  const T* column(Index atom) const { return pool_.find(atom); }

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
    std::vector<T*> columns;
    for (const Index atom : wanted_) columns.push_back(pool_.insert(atom));
    pass_(wanted_, columns);
  }

 private:
  static constexpr Index kSpareBlocks = 3;

  void look_ahead(const Outlook& outlook) {
    if (pool_.size() > 0 && 4 * hits_ < width_) width_ = std::max(width_ - unit_, unit_);
    if (2 * hits_ >= width_) width_ = std::min(width_ + unit_, widest_);
    hits_ = 0;
    const Index width = std::min(width_, round_up((2 * outlook.additions_left) + 1, unit_));

    ranking_.clear();
    for (Index atom = 0; atom < cols_; ++atom) {
      const double score = pool_.find(atom) == nullptr ? outlook.score(atom) : 0;
      if (score > 0) ranking_.emplace_back(-score, atom);
    }
    const Index extra = std::clamp(width - std::ssize(wanted_), Index{0}, std::ssize(ranking_));
    std::partial_sort(ranking_.begin(), ranking_.begin() + extra, ranking_.end());
    for (Index i = 0; i < extra; ++i) {
      const Index atom = ranking_[i].second;
      if (std::ranges::count(wanted_, atom) == 0) wanted_.push_back(atom);
    }
  }

  Pass pass_;
  Index cols_;
  ColumnPool<T> pool_;
  std::vector<Index> wanted_;
  std::vector<std::pair<double, Index>> ranking_;
  Index unit_;
  Index widest_;
  Index width_;
  Index hits_ = 0;  ///< products served without a pass since the last one
};

/// A weighted sum of Gram columns, each stored as planes of T.
template <class Scalar, class T>
class ColumnSum {
 public:
  explicit ColumnSum(Index stride) : stride_(stride) {}

  /// The number of planes summed.
  Index count() const { return count_; }

  template <class Column>
  void assign(Atoms atoms, const Scalar* weights, const Column& column) {
    count_ = kParts<Scalar> * std::ssize(atoms);
    const T** planes = planes_.at_least(count_);
    T* real = weights_.at_least(kParts<Scalar> * count_);
    for (const Index atom : atoms) {
      const Scalar weight = *weights++;
      *planes++ = column(atom);
      *real++ = static_cast<T>(std::real(weight));
      if constexpr (kIsComplex<Scalar>) {  // the weights of the imaginary part follow the others
        *planes++ = column(atom) + stride_;
        real[count_ - 1] = static_cast<T>(weight.imag());
        real[count_] = static_cast<T>(weight.real());
        *real++ = static_cast<T>(-weight.imag());
      }
    }
  }

  /// Entries [first, first + size) of the real (0) or the imaginary (1) part.
  void write(Index part, Index first, Index size, T* out) const {
    kernels_.combine(planes_.data(), weights_.data() + (part * count_), count_, first, size, out);
  }

 private:
  const kernels::Table<T>& kernels_ = kernels_for<T>();
  Index stride_;
  Buffer<const T*> planes_;
  Buffer<T> weights_;
  Index count_ = 0;
};

}  // namespace lrgreedy
