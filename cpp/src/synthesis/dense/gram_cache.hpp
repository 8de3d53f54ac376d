// The Gram columns of a dense dictionary, computed as they are needed.
//
// A pass over M is bound by memory bandwidth, so it yields a block of columns for little more than
// the price of one. On a miss the rest of the block goes to the best candidates not yet cached,
// which are nearly always the next picks. The block shrinks when they turn out not to be.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "engine/source.hpp"
#include "linalg/layout.hpp"
#include "synthesis/column_pool.hpp"
#include "synthesis/plan.hpp"

namespace lrgreedy {

/// A column is some planes of padded(n) numbers of type T.
template <class T>
class GramCache {
 public:
  using Pass = std::function<void(Atoms atoms, std::span<T* const> columns)>;

  GramCache(Index cols, Index planes, PassWidths widths, Pass pass)
      : pass_(std::move(pass)),
        cols_(cols),
        planes_(planes),
        pool_(cols, planes * padded(cols)),
        unit_(widths.unit),
        widest_(widths.widest),
        width_(widths.widest),
        spare_(std::max({3 * widths.widest, Index{24},
                         kSpareBytes / (planes * padded(cols) * Index{sizeof(T)})})) {}

  const T* column(Index atom) const { return pool_.find(atom); }

  /// Lets it keep this many columns beside those of the support, for a search that goes on and on.
  void keep(Index columns) {
    spare_ = std::max(spare_, columns);
    searching_ = true;
  }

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
    if (outlook != nullptr) {
      const bool full = pool_.size() > std::ssize(atoms) + spare_;
      if (full && (searching_ || !wanted_.empty()))
        pool_.trim(atoms, spare_, [outlook](Index atom) { return outlook->score(atom); });
      if (wanted_.empty()) ++hits_;
    }
    if (wanted_.empty()) return;
    if (outlook != nullptr && unit_ > 1) look_ahead(*outlook);
    columns_.clear();
    for (const Index atom : wanted_) {
      T* column = columns_.emplace_back(pool_.insert(atom));
      for (Index plane = 1; plane <= planes_; ++plane) {
        std::fill_n(column + (plane * padded(cols_)) - kernels::kSweepUnit, kernels::kSweepUnit,
                    T{0});
      }
    }
    pass_(wanted_, columns_);
  }

 private:
  static constexpr Index kSpareBytes = Index{4} << 20;

  void look_ahead(const Outlook& outlook) {
    if (pool_.size() > 0 && 4 * hits_ < width_) width_ = std::max(width_ - unit_, unit_);
    if (2 * hits_ >= width_) width_ = std::min(width_ + unit_, widest_);
    hits_ = 0;
    // The last atom of a run needs no column.
    const Index left = std::max(outlook.additions_left, Index{1});
    const Index width =
        std::min(width_, left <= 2 && !searching_ ? 2 : round_up(left + (left / 4), unit_));
    const Index extra = width - std::ssize(wanted_);
    if (extra <= 0) return;
    const auto held = [this](Index atom) {
      return pool_.find(atom) != nullptr || std::ranges::count(wanted_, atom) > 0;
    };
    std::ranges::copy(outlook.leaders(extra, held), std::back_inserter(wanted_));
  }

  Pass pass_;
  Index cols_;
  Index planes_;
  ColumnPool<T> pool_;
  std::vector<Index> wanted_;
  std::vector<T*> columns_;
  Index unit_;
  Index widest_;
  Index width_;
  Index spare_;
  bool searching_ = false;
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
