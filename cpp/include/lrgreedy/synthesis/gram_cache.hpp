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

  /// A pass is efficient for a multiple of `unit` columns, and yields at most `widest`.
  GramCache(Index cols, Index length, Index unit, Index widest, Pass pass)
      : pass_(std::move(pass)),
        cols_(cols),
        pool_(cols, length),
        unit_(unit),
        widest_(widest),
        width_(widest),
        spare_(std::max(3 * widest, Index{24})) {}

  const T* column(Index atom) const { return pool_.find(atom); }

  /// Lets it keep this many columns beside those of the support.
  void keep(Index columns) { spare_ = std::max(spare_, columns); }

  void clear() {
    pool_.keep_only({});
    width_ = widest_;
    hits_ = 0;
  }

  /// Caches the columns of `atoms`, and, given an outlook, of some that may follow.
  void require(Atoms atoms, const Outlook* outlook) {
    wanted_.clear();
    for (const Index atom : atoms) {
      if (pool_.find(atom) == nullptr) wanted_.push_back(atom);
    }
    if (outlook != nullptr && wanted_.empty()) ++hits_;
    if (wanted_.empty()) return;
    if (outlook != nullptr) {
      if (pool_.size() > std::ssize(atoms) + spare_) pool_.trim(atoms, spare_, outlook->score);
      if (unit_ > 1) look_ahead(*outlook, std::ssize(atoms));
    }
    columns_.clear();
    for (const Index atom : wanted_) columns_.push_back(pool_.insert(atom));
    pass_(wanted_, columns_);
  }

 private:
  void look_ahead(const Outlook& outlook, Index size) {
    if (pool_.size() > 0 && 4 * hits_ < width_) width_ = std::max(width_ - unit_, unit_);
    if (2 * hits_ >= width_) width_ = std::min(width_ + unit_, widest_);
    hits_ = 0;
    Index width = std::min(width_, round_up((3 * outlook.additions_left / 2) + 1, unit_));
    // A run of a few atoms ends before a wide pass has paid.
    if (const Index final_size = size + outlook.additions_left; final_size <= 6) {
      width = std::min(width, final_size <= 2 ? 1 : kernels::kFew);
    }

    const Index extra = width - std::ssize(wanted_);
    if (extra <= 0) return;
    ranking_.clear();  // a heap of negated scores, so the worst is in front
    double bar = 0;
    for (Index atom = outlook.next_above(0, bar); atom < cols_;
         atom = outlook.next_above(atom + 1, bar)) {
      if (pool_.find(atom) != nullptr || std::ranges::count(wanted_, atom) > 0) continue;
      ranking_.emplace_back(-outlook.score(atom), atom);
      std::ranges::push_heap(ranking_);
      if (std::ssize(ranking_) <= extra) continue;
      std::ranges::pop_heap(ranking_);
      ranking_.pop_back();
      bar = -ranking_.front().first;
    }
    for (const auto& entry : ranking_) wanted_.push_back(entry.second);
  }

  Pass pass_;
  Index cols_;
  ColumnPool<T> pool_;
  std::vector<Index> wanted_;
  std::vector<T*> columns_;
  std::vector<std::pair<double, Index>> ranking_;
  Index unit_;
  Index widest_;
  Index width_;
  Index spare_;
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
