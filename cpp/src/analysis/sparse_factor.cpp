#include "analysis/sparse_factor.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCholesky>

namespace lrgreedy {
namespace {

template <class Scalar>
Eigen::SparseMatrix<Scalar> to_eigen(const Compressed& pattern) {
  pattern.check(pattern.size());
  if (std::ssize(pattern.indices) > std::numeric_limits<int>::max() / 2) {
    throw std::invalid_argument("the sparse matrix has too many entries");
  }
  Eigen::SparseMatrix<Scalar> matrix(pattern.size(), pattern.size());
  matrix.resizeNonZeros(std::ssize(pattern.indices));
  const auto narrow = [](Index i) { return static_cast<int>(i); };
  std::ranges::transform(pattern.starts, matrix.outerIndexPtr(), narrow);
  std::ranges::transform(pattern.indices, matrix.innerIndexPtr(), narrow);
  matrix.coeffs().setOnes();
  return matrix;
}

}  // namespace

Ordering fill_reducing_order(Team& team, const Compressed& pattern, double most_entries) {
  const Index n = pattern.size();
  Eigen::AMDOrdering<int>::PermutationType permutation;
  Eigen::AMDOrdering<int>()(to_eigen<double>(pattern), permutation);
  Ordering ordering{{permutation.indices().begin(), permutation.indices().end()}};
  std::vector<Index> place(n);
  for (Index i = 0; i < n; ++i) place[ordering.order[i]] = i;

  // Row k of L holds the paths that lead from the entries of A up the elimination tree to k.
  std::vector<Index> parent(n, kNone);
  std::vector<Index> seen(n, kNone);
  std::vector<double> counts(n, 0);
  for (Index k = 0; k < n && ordering.entries <= most_entries; ++k) {
    if (k % 1024 == 0) team.poll();
    for (const Index old : pattern[ordering.order[k]]) {
      for (Index i = place[old]; i < k && seen[i] != k; i = parent[i]) {
        if (parent[i] == kNone) parent[i] = k;
        seen[i] = k;
        ordering.entries += 1;
        ordering.operations += 2 * ++counts[i];
      }
    }
  }
  return ordering;
}

template <class Scalar>
SparseFactor<Scalar>::SparseFactor(const Compressed& upper, const Scalar* values) {
  using Sparse = Eigen::SparseMatrix<Scalar>;
  Sparse matrix = to_eigen<Scalar>(upper);
  std::copy_n(values, matrix.nonZeros(), matrix.valuePtr());
  const Eigen::SimplicialLDLT<Sparse, Eigen::Upper, Eigen::NaturalOrdering<int>> factor(matrix);
  pivots_.assign(upper.size(), std::numeric_limits<double>::quiet_NaN());
  starts_.assign(upper.size() + 1, 0);
  if (factor.info() != Eigen::Success) return;
  as_vector(pivots_.data(), size()) = factor.vectorD().real();
  const Sparse& lower = factor.matrixL().nestedExpression();
  std::copy_n(lower.outerIndexPtr(), size() + 1, starts_.begin());
  rows_.assign(lower.innerIndexPtr(), lower.innerIndexPtr() + starts_.back());
  values_.assign(lower.valuePtr(), lower.valuePtr() + starts_.back());
}

template <class Scalar>
void SparseFactor<Scalar>::solve(Scalar* block, Index width) const {
  const auto substitute = [&](const auto& row) {
    for (Index j = 0; j < size(); ++j) {
      if ((row(j).array() == Scalar{0}).all()) continue;
      for (int at = starts_[j]; at < starts_[j + 1]; ++at) row(rows_[at]) -= values_[at] * row(j);
    }
    for (Index j = size() - 1; j >= 0; --j) {
      auto sum = (row(j) / pivots_[j]).eval();
      for (int at = starts_[j]; at < starts_[j + 1]; ++at) {
        sum -= conj(values_[at]) * row(rows_[at]);
      }
      row(j) = sum;
    }
  };
  // Strips of a fixed width stay in registers.
  constexpr int kStrip = 8;
  Index first = 0;
  for (; first + kStrip <= width; first += kStrip) {
    using Strip = Eigen::Map<Eigen::Matrix<Scalar, kStrip, 1>>;
    substitute([=](Index i) { return Strip(block + (i * width) + first); });
  }
  for (; first < width; ++first) {
    using Entry = Eigen::Map<Eigen::Matrix<Scalar, 1, 1>>;
    substitute([=](Index i) { return Entry(block + (i * width) + first); });
  }
}

// Takahashi's recurrence: the inverse Z has Z L = inverse(D L*), which is upper triangular. So a
// column of Z on the pattern of L follows from the later ones, on the same pattern.
template <class Scalar>
std::vector<double> SparseFactor<Scalar>::quadratic_forms(Team& team, const Compressed& rows,
                                                          const Scalar* values) const {
  rows.check(size());
  std::vector<Scalar> below(values_.size(), Scalar{0});
  std::vector<double> diagonal(size());
  std::vector<int> places(size(), -1);  // one outside the present column is stale
  for (Index j = size() - 1; j >= 0; --j) {
    if (j % 64 == 0) team.poll();
    const int begin = starts_[j];
    const int end = starts_[j + 1];
    for (int at = begin; at < end; ++at) places[rows_[at]] = at;
    for (int at = begin; at < end; ++at) {
      const int k = rows_[at];
      Scalar sum = diagonal[k] * values_[at];
      for (int ik = starts_[k]; ik < starts_[k + 1] && rows_[ik] <= rows_[end - 1]; ++ik) {
        const int ij = places[rows_[ik]];
        if (ij < begin || ij >= end) continue;
        below[ij] -= below[ik] * values_[at];
        sum += conj(below[ik]) * values_[ij];
      }
      below[at] -= sum;
    }
    diagonal[j] = 1 / pivots_[j];
    for (int at = begin; at < end; ++at) diagonal[j] -= std::real(conj(values_[at]) * below[at]);
  }

  std::vector<double> forms(rows.size(), 0);
  for (Index row = 0; row < rows.size(); ++row) {
    if (row % 1024 == 0) team.poll();
    for (Index a = rows.starts[row]; a < rows.starts[row + 1]; ++a) {
      const Index j = rows.indices[a];
      forms[row] += abs2(values[a]) * diagonal[j];
      const auto column = std::span(rows_).subspan(starts_[j], starts_[j + 1] - starts_[j]);
      for (Index b = rows.starts[row]; b < rows.starts[row + 1]; ++b) {
        const auto found = std::ranges::lower_bound(column, rows.indices[b]);
        if (found == column.end() || *found != rows.indices[b]) continue;
        const Scalar entry = below[starts_[j] + (found - column.begin())];
        forms[row] += 2 * std::real(values[b] * entry * conj(values[a]));
      }
    }
  }
  return forms;
}

template class SparseFactor<double>;
template class SparseFactor<std::complex<double>>;

}  // namespace lrgreedy
