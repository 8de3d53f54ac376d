// A sum of shifted, weighted planes of real numbers on a periodic grid.
//
// A line of the grid falls into runs between the places where a term wraps round. Within a run each
// term is contiguous. Most lines wrap like the middle one, and share a table of their terms'
// offsets.
#pragma once

#include <algorithm>
#include <vector>

#include "fft/grid.hpp"
#include "linalg/layout.hpp"

namespace lrgreedy {

template <class Real>
class Stencil {
 public:
  explicit Stencil(const Grid& grid) : grid_(grid), ends_{grid[2]}, high_{grid[0], grid[1], 0} {}

  /// Adds the term weight * source[offset + (p - shift)].
  void add(Index offset, Grid::Point shift, Real weight) {
    if (weight == 0) return;
    terms_.push_back({offset, shift});
    weights_.push_back(weight);
    if (shift[2] > 0) ends_.push_back(shift[2]);
    for (std::size_t axis = 0; axis < 2; ++axis) {
      if (shift[axis] <= grid_[axis] / 2) {
        low_[axis] = std::max(low_[axis], shift[axis]);
      } else {
        high_[axis] = std::min(high_[axis], shift[axis]);
      }
    }
  }

  /// To be called after the last `add`.
  void finish() {
    std::ranges::sort(ends_);
    ends_.erase(std::unique(ends_.begin(), ends_.end()), ends_.end());
    if (ends_.size() * terms_.size() > kLargestTable) return;
    for (const Index end : ends_) {
      const Grid::Point point{low_[0], low_[1], end - 1};
      const Index index = grid_.difference(point, {0, 0, 0});
      for (const Term& term : terms_) table_.push_back(locate(term, point) - index);
    }
  }

  /// Writes the sum at the points [first, first + count).
  void write(const Real* source, Index first, Index count, Real* out) const {
    for (const Index end = first + count; first < end;) {
      Grid::Point point = grid_.point(first);
      const bool plain = !table_.empty() && point[0] >= low_[0] && point[0] < high_[0] &&
                         point[1] >= low_[1] && point[1] < high_[1];
      auto run = std::ranges::upper_bound(ends_, point[2]) - ends_.begin();
      for (; run < std::ssize(ends_) && first < end; ++run) {
        const Index size = std::min(end - first, ends_[run] - point[2]);
        if (plain) {
          const Index* offsets = &table_[run * terms_.size()];
          write_run([&](Index term) { return source + (first + offsets[term]); }, size, out);
        } else {
          write_run([&](Index term) { return source + locate(terms_[term], point); }, size, out);
        }
        first += size;
        point[2] += size;
        out += size;
      }
    }
  }

 private:
  static constexpr Index kGroup = 32;
  static constexpr std::size_t kLargestTable = 1 << 16;

  struct Term {
    Index offset;
    Grid::Point shift;
  };

  Index locate(const Term& term, const Grid::Point& point) const {
    return term.offset + grid_.difference(point, term.shift);
  }

  template <class Start>
  void write_run(const Start& start, Index size, Real* out) const {
    const Index terms = std::ssize(terms_);
    if (size == 1) {
      Real sum = 0;
      for (Index term = 0; term < terms; ++term) sum += weights_[term] * *start(term);
      *out = sum;
      return;
    }
    const Real* columns[kGroup];
    Real weights[kGroup];
    Index count = 0;
    for (Index term = 0; term < terms; ++term) {
      if (count == kGroup) {  // the sum so far is the first column of the next group
        kernels_->combine(columns, weights, count, 0, size, out);
        columns[0] = out;
        weights[0] = 1;
        count = 1;
      }
      columns[count] = start(term);
      weights[count++] = weights_[term];
    }
    kernels_->combine(columns, weights, count, 0, size, out);
  }

  const kernels::Table<Real>* kernels_ = &kernels_for<Real>();
  Grid grid_;
  std::vector<Term> terms_;
  std::vector<Real> weights_;
  std::vector<Index> ends_;  ///< of the runs of a line
  Grid::Point low_{};        ///< the lines from low_ up to high_ wrap alike
  Grid::Point high_;
  std::vector<Index> table_;  ///< for each run, each term's offset from the point
};

}  // namespace lrgreedy
