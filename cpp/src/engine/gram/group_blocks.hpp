// A Hermitian matrix for each group, held as the rows of its lower triangle.
#pragma once

#include "engine/groups.hpp"

namespace lrgreedy {

template <class Wide>
class GroupBlocks {
 public:
  explicit GroupBlocks(const Groups& groups) : groups_(&groups), starts_{0} {
    for (Index group = 0; group < groups.size(); ++group) {
      starts_.push_back(starts_.back() + triangle(std::ssize(groups[group])));
    }
    entries_.resize(starts_.back());
  }

  static constexpr Index triangle(Index rows) { return rows * (rows + 1) / 2; }

  Wide* data() { return entries_.data(); }
  const Wide* operator[](Index group) const { return entries_.data() + starts_[group]; }
  void clear() { std::ranges::fill(entries_, Wide{0}); }
  void clear(Index group) {
    std::fill(data() + starts_[group], data() + starts_[group + 1], Wide{0});
  }

  /// Adds sign v v* to one block, for a v with an entry for every column.
  void update(Index group, const Wide* v, double sign) {
    const Atoms columns = (*groups_)[group];
    Wide* entry = data() + starts_[group];
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const Wide factor = sign * v[columns[i]];
      for (std::size_t j = 0; j <= i; ++j) *entry++ += factor * conj(v[columns[j]]);
    }
  }

  /// And 0 elsewhere in the block.
  void fill_diagonal(Index group, double value) {
    clear(group);
    for (Index rows = 1; rows <= std::ssize((*groups_)[group]); ++rows)
      entries_[starts_[group] + triangle(rows) - 1] = value;
  }

  void update_all(const Wide* v, double sign) {
    for (Index group = 0; group < groups_->size(); ++group) update(group, v, sign);
  }

 private:
  const Groups* groups_;
  std::vector<Index> starts_;
  std::vector<Wide> entries_;
};

/// L with L L* = block, row by row, without the rows that the caller turns down.
template <class Wide>
class BlockCholesky {
 public:
  void start(const Wide* block, Index size) {
    block_ = block;
    rows_.clear();
    if (std::ssize(factor_) < GroupBlocks<Wide>::triangle(size))
      factor_.resize(GroupBlocks<Wide>::triangle(size));
  }

  /// The rows of the block that have been taken.
  Atoms rows() const { return rows_; }

  /// The pivot that row i would have. It must come after those taken.
  double propose(Index i) {
    const Wide* given = block_ + GroupBlocks<Wide>::triangle(i);
    Wide* next = row(std::ssize(rows_));
    double pivot = std::real(given[i]);
    for (Index j = 0; j < std::ssize(rows_); ++j) {
      Wide rest = given[rows_[j]];
      for (Index l = 0; l < j; ++l) rest -= next[l] * conj(row(j)[l]);
      next[j] = rest * std::real(row(j)[j]);
      pivot -= abs2(next[j]);
    }
    return pivot;
  }

  /// Returns the inverse of the new diagonal entry.
  double take(Index i, double pivot) {
    const Index place = std::ssize(rows_);
    rows_.push_back(i);
    return std::real(row(place)[place] = 1 / std::sqrt(pivot));
  }

  /// Row `place` of L, left of its diagonal, times a vector.
  Wide dot(Index place, const Wide* vector) const {
    Wide sum = 0;
    for (Index l = 0; l < place; ++l) sum += row(place)[l] * vector[l];
    return sum;
  }

  /// vector = inverse(L) vector
  void solve(Wide* vector) const {
    for (Index j = 0; j < std::ssize(rows_); ++j) {
      vector[j] = (vector[j] - dot(j, vector)) * std::real(row(j)[j]);
    }
  }

  /// vector = inverse(L*) vector
  void solve_adjoint(Wide* vector) const {
    for (Index j = std::ssize(rows_) - 1; j >= 0; --j) {
      vector[j] *= std::real(row(j)[j]);
      for (Index l = 0; l < j; ++l) vector[l] -= conj(row(j)[l]) * vector[j];
    }
  }

 private:
  Wide* row(Index j) { return factor_.data() + GroupBlocks<Wide>::triangle(j); }
  const Wide* row(Index j) const { return factor_.data() + GroupBlocks<Wide>::triangle(j); }

  const Wide* block_ = nullptr;
  std::vector<Index> rows_;
  std::vector<Wide> factor_;  ///< with the inverses of the diagonal
};

}  // namespace lrgreedy
