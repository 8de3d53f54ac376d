#pragma once

#include <vector>

#include "linalg/layout.hpp"

namespace lrgreedy {

/// Storage for a changing set of equally long columns, looked up by atom.
template <class T>
class ColumnPool {
 public:
  ColumnPool(Index atoms, Index length)
      : length_(spread_length<T>(length)), columns_(atoms), marked_(atoms) {}

  Index size() const { return std::ssize(held_); }

  /// Null if the atom is not held.
  T* find(Index atom) const { return columns_[atom]; }

  /// Holds an atom that is not held yet, and returns its column for the caller to fill.
  T* insert(Index atom) {
    if (free_.empty()) free_.push_back(arena_.take(length_));
    columns_[atom] = free_.back();
    free_.pop_back();
    held_.push_back(atom);
    return columns_[atom];
  }

  /// Drops all but `needed` and the `spare` others that `score` ranks highest.
  template <class Score>
  void trim(Atoms needed, Index spare, const Score& score) {
    for (const Index atom : needed) marked_[atom] = true;
    const auto others =
        std::partition(held_.begin(), held_.end(), [&](Index atom) { return marked_[atom]; });
    for (const Index atom : needed) marked_[atom] = false;
    if (held_.end() - others <= spare) return;
    std::nth_element(others, others + spare, held_.end(),
                     [&](Index a, Index b) { return score(a) > score(b); });
    for (auto atom = others + spare; atom != held_.end(); ++atom) {
      free_.push_back(std::exchange(columns_[*atom], nullptr));
    }
    held_.erase(others + spare, held_.end());
  }

  void keep_only(Atoms needed) {
    trim(needed, 0, [](Index) { return 0; });
  }

 private:
  Index length_;
  Arena<T, false> arena_;
  LongVector<T*> columns_;
  std::vector<bool> marked_;
  std::vector<Index> held_;
  std::vector<T*> free_;
};

}  // namespace lrgreedy
