// A column of a G whose atoms overlap few others.
#pragma once

#include <functional>
#include <vector>

#include "base/scalar.hpp"

namespace lrgreedy {

/// The most dense atoms that a local fit can keep beside those. Each takes two numbers for each
/// atom.
inline constexpr int kMostBorderAtoms = 32;

template <class Wide>
class SparseColumn {
 public:
  struct Stretch {
    Index first;
    Index count;
  };

  void clear() {
    stretches_.clear();
    values_.clear();
    shared_ = nullptr;
    entries_ = 0;
  }

  /// Takes the values of all stretches from memory that outlives the column.
  void share(const Wide* values) { shared_ = values; }

  /// No row may come twice.
  void append(Index first, const Wide* values, Index count) {
    if (stretches_.empty() || stretches_.back().first + stretches_.back().count != first)
      stretches_.push_back({first, 0});
    stretches_.back().count += count;
    entries_ += count;
    if (shared_ == nullptr) values_.insert(values_.end(), values, values + count);
  }

  const std::vector<Stretch>& stretches() const { return stretches_; }
  Index entries() const { return entries_; }

  /// out += weight * column
  void add_to(Wide weight, Wide* out) const {
    const Wide* values = shared_ != nullptr ? shared_ : values_.data();
    for (const auto [first, count] : stretches_) {
      as_vector(out + first, count) += weight * as_vector(values, count);
      values += count;
    }
  }

  template <class Action>
  void for_each(const Action& action) const {
    const Wide* values = shared_ != nullptr ? shared_ : values_.data();
    for (const auto [first, count] : stretches_) {
      for (Index row = first; row < first + count; ++row) action(row, *values++);
    }
  }

 private:
  std::vector<Stretch> stretches_;
  std::vector<Wide> values_;
  const Wide* shared_ = nullptr;
  Index entries_ = 0;
};

/// Writes G[:, atom], without any ridge.
template <class Wide>
using SparseGram = std::function<void(Index atom, SparseColumn<Wide>& out)>;

}  // namespace lrgreedy
