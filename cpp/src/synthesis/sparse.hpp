// A sparse M in compressed columns. A move costs one pass over its non-zeros.
#pragma once

#include "linalg/norms.hpp"
#include "synthesis/dictionaries.hpp"

namespace lrgreedy {

template <class Scalar>
Scalar sparse_dot(const SparseView<Scalar>& matrix, Index column, const Scalar* vector) {
  using Wide = WideOf<Scalar>;  // a long sum in single precision would lose most of its digits
  const auto term = [&](Index i) {
    return Wide(conj(matrix.values[i]) * vector[matrix.indices[i]]);
  };
  const Index end = matrix.starts[column + 1];
  Wide even = 0;  // two chains hide the latency of the additions
  Wide odd = 0;
  Index i = matrix.starts[column];
  for (; i + 1 < end; i += 2) {
    even += term(i);
    odd += term(i + 1);
  }
  return static_cast<Scalar>(i < end ? even + odd + term(i) : even + odd);
}

template <class Scalar>
class SparseAccess final : public ImplicitGram<Scalar> {
 public:
  SparseAccess(SparseView<Scalar> matrix, std::span<const RealOf<Scalar>> scales, Team& team)
      : ImplicitGram<Scalar>(matrix.rows, matrix.cols()),
        matrix_(matrix),
        scales_(scales),
        team_(team) {}

  void synthesize(Atoms atoms, const Scalar* weights, Scalar* out) override {
    std::fill_n(out, matrix_.rows, Scalar{0});
    for (const Index atom : atoms) {
      const Scalar weight = *weights++ * scales_[atom];
      for (Index i = matrix_.starts[atom]; i < matrix_.starts[atom + 1]; ++i) {
        out[matrix_.indices[i]] += weight * matrix_.values[i];
      }
    }
  }

  void analyze(Atoms atoms, const Scalar* vector, Scalar* out) override {
    for (const Index atom : atoms) *out++ = sparse_dot(matrix_, atom, vector) * scales_[atom];
  }

  void correlate(MatrixView<Scalar> vectors, Planes<Scalar> out) override {
    const Index n = matrix_.cols();
    const Index tasks = std::min(n, 8 * team_.size());
    for (Index c = 0; c < vectors.cols; ++c) {
      team_.run(tasks, 4 * (std::ssize(matrix_.values) + n), [&](Index task, Index) {
        for (Index j = n * task / tasks; j < n * (task + 1) / tasks; ++j) {
          out.from(c).set(j, sparse_dot(matrix_, j, &vectors(0, c)) * scales_[j]);
        }
      });
    }
  }

  /// Without a pass over all rows for each column.
  void diagonal_blocks(const Groups& groups, Scalar* out) override {
    const Buffer<Scalar> dense(matrix_.rows);
    for (Index group = 0; group < groups.size(); ++group) {
      team_.poll();
      const Atoms columns = groups[group];
      for (Index i = 0; i < std::ssize(columns); out += ++i) {
        const Index first = matrix_.starts[columns[i]];
        const Index end = matrix_.starts[columns[i] + 1];
        for (Index at = first; at < end; ++at)
          dense[matrix_.indices[at]] = matrix_.values[at] * scales_[columns[i]];
        analyze(columns.first(i + 1), dense.data(), out);
        for (Index j = 0; j < i; ++j) out[j] = conj(out[j]);
        for (Index at = first; at < end; ++at) dense[matrix_.indices[at]] = 0;
      }
    }
  }

 private:
  SparseView<Scalar> matrix_;
  std::span<const RealOf<Scalar>> scales_;
  Team& team_;
};

template <class Scalar>
class SparseDictionary final : public Dictionary<Scalar> {
 public:
  explicit SparseDictionary(SparseView<Scalar> matrix)
      : Dictionary<Scalar>(matrix.rows, matrix.cols(), Storage::kSparse), matrix_(matrix) {
    const auto outside = [&](Index row) { return row < 0 || row >= matrix.rows; };
    if (matrix.rows < 1 || matrix.cols() < 1 || matrix.starts.front() != 0 ||
        !std::ranges::is_sorted(matrix.starts) ||
        matrix.starts.back() != std::ssize(matrix.values) ||
        matrix.indices.size() != matrix.values.size() ||
        std::ranges::any_of(matrix.indices, outside)) {
      throw std::invalid_argument("M is not a valid sparse matrix: its indices are inconsistent");
    }
    std::vector<RealOf<Scalar>> norms;
    for (Index j = 0; j < matrix.cols(); ++j) {
      const Index first = matrix.starts[j];
      norms.push_back(
          column_norm(matrix.values.data() + first, matrix.starts[j + 1] - first, 1, j));
    }
    this->set_norms(norms);
  }

  std::unique_ptr<AtomAccess<Scalar>> access_by(const Plan& /*plan*/, Team& team) override {
    return std::make_unique<SparseAccess<Scalar>>(matrix_, this->scales(), team);
  }

  void read(Index /*first*/, Index count, WideOf<Scalar>* out, Index stride) const override {
    for (Index j = 0; j < matrix_.cols(); ++j, out += stride) {
      std::fill_n(out, count, 0);
      for (Index i = matrix_.starts[j]; i < matrix_.starts[j + 1]; ++i) {
        out[matrix_.indices[i]] = matrix_.values[i];
      }
    }
  }

 private:
  SparseView<Scalar> matrix_;
};

}  // namespace lrgreedy
