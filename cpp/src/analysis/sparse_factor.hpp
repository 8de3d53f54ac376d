// A = L D L* for a sparse Hermitian A, by Eigen, and the entries of its inverse that lie on the
// pattern of L.
#pragma once

#include <vector>

#include "analysis/compressed.hpp"
#include "base/scalar.hpp"
#include "base/team.hpp"

namespace lrgreedy {

struct Ordering {
  std::vector<Index> order;  ///< the old index of each new one
  double entries = 0;        ///< of L
  double operations = 0;     ///< of one factorisation
};

/// By approximate minimum degree, for a symmetric pattern. The counts stop soon after `entries` has
/// passed `most_entries`.
Ordering fill_reducing_order(Team& team, const Compressed& pattern, double most_entries);

template <class Scalar>
class SparseFactor {
 public:
  /// From the columns of the upper triangle, in their final order. After a pivot of exactly 0, all
  /// pivots are NaN.
  SparseFactor(const Compressed& upper, const Scalar* values);

  Index size() const { return std::ssize(pivots_); }
  std::span<const double> pivots() const { return pivots_; }

  /// Applies the inverse to a matrix in C order.
  void solve(Scalar* block, Index width) const;

  /// w inverse(A) w* for each row w. Any two entries of a row must be linked in the pattern of A.
  std::vector<double> quadratic_forms(Team& team, const Compressed& rows,
                                      const Scalar* values) const;

 private:
  std::vector<int> starts_;  ///< of the columns of L, below its unit diagonal
  std::vector<int> rows_;
  std::vector<Scalar> values_;
  std::vector<double> pivots_;
};

}  // namespace lrgreedy
