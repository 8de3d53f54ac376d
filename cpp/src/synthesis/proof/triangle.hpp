// A Hermitian matrix over y and some atoms, and the one update that serves both of a node's.
//
// Index 0 stands for y. In the projected Gram matrix [e c*; c rho], eliminating an atom adds it to
// the support. `invert` turns that into [e z*; z -B] for the fit with all the atoms, in which the
// same elimination is the engine's removal update.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "lrgreedy/index.hpp"
#include "synthesis/proof/numbers.hpp"

namespace lrgreedy::proof {

/// Holds the lower triangle, row after row, so that a leading block is a prefix.
template <class Number>
class Triangle {
 public:
  using Real = decltype(real_of(Number{}));

  Index size() const { return size_; }
  Number* row(Index i) { return entries_.data() + start(i); }
  const Number* row(Index i) const { return entries_.data() + start(i); }
  Real diagonal(Index i) const { return real_of(row(i)[i]); }
  Number operator()(Index i, Index j) const { return j <= i ? row(i)[j] : conjugate(row(j)[i]); }

  void resize(Index size) {
    size_ = size;
    if (start(size) > std::ssize(entries_)) entries_.resize(start(size));
  }

  void assign(const Triangle& other, Index size) {
    resize(size);
    std::copy_n(other.entries_.data(), start(size), entries_.data());
  }

  void move_to_end(Index i) {
    const Index last = size_ - 1;
    if (i == last) return;
    Number* end = row(last);
    std::swap_ranges(row(i), row(i) + i, end);
    for (Index j = i + 1; j < last; ++j)
      end[j] = conjugate(std::exchange(row(j)[i], conjugate(end[j])));
    end[i] = conjugate(end[i]);
    std::swap(row(i)[i], end[last]);
  }

  /// Becomes `other`, which may be this one, with its last index eliminated.
  void eliminate_last(const Triangle& other) {
    const Index last = other.size_ - 1;
    resize(last);
    const Number* __restrict pivots = other.row(last);
    const Real factor = Real{1} / other.diagonal(last);
    for (Index i = 0; i < last; ++i) {
      const Number weight = conjugate(pivots[i]) * factor;
      const Number* from = other.row(i);
      Number* to = row(i);
      for (Index j = 0; j <= i; ++j) to[j] = from[j] - (weight * pivots[j]);
    }
  }

  /// Sweeps all atoms in. Stops at the first whose pivot is not above `least`, and returns it.
  Index invert(double least) {
    std::vector<Number> pivots(size_);
    for (Index atom = 1; atom < size_; ++atom) {
      if (!(rough(diagonal(atom)) > least)) return atom;
      const Real factor = Real{1} / diagonal(atom);
      for (Index j = 0; j < size_; ++j) pivots[j] = (*this)(atom, j);
      for (Index i = 0; i < size_; ++i) {
        const Number weight = conjugate(pivots[i]) * factor;
        Number* to = row(i);
        for (Index j = 0; j <= i; ++j) to[j] = to[j] - (weight * pivots[j]);
        if (i > atom) to[atom] = weight;
      }
      for (Index j = 0; j < atom; ++j) row(atom)[j] = pivots[j] * factor;
      row(atom)[atom] = Number{-factor};
    }
    return kNone;
  }

 private:
  static Index start(Index i) { return i * (i + 1) / 2; }

  Index size_ = 0;
  std::vector<Number> entries_;
};

}  // namespace lrgreedy::proof
