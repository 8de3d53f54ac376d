// A sparse M in compressed columns. A move of the general fit costs one pass over its non-zeros.
#pragma once

#include <mutex>
#include <numeric>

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

/// The same entries by rows.
template <class Scalar>
struct SparseRows {
  std::vector<std::int64_t> starts;
  Scratch<std::int32_t> columns;
  Scratch<Scalar> values;
};

template <class Scalar>
class SparseAccess final : public ImplicitGram<Scalar> {
 public:
  SparseAccess(SparseView<Scalar> matrix, const SparseRows<Scalar>& rows,
               std::span<const RealOf<Scalar>> scales, Team& team)
      : ImplicitGram<Scalar>(matrix.rows, matrix.cols()),
        matrix_(matrix),
        rows_(rows),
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

  void gram_column(Index atom, SparseColumn<WideOf<Scalar>>& out) override {
    using Wide = WideOf<Scalar>;
    sums_.resize(matrix_.cols());
    is_met_.resize(matrix_.cols());
    for (Index at = matrix_.starts[atom]; at < matrix_.starts[atom + 1]; ++at) {
      const Wide weight = Wide(matrix_.values[at]) * double{scales_[atom]};
      const Index row = matrix_.indices[at];
      for (Index i = rows_.starts[row], end = rows_.starts[row + 1]; i < end; ++i) {
        const Index other = rows_.columns[i];
        if (std::exchange(is_met_[other], 1) == 0) met_.push_back(other);
        sums_[other] += conj(Wide(rows_.values[i])) * weight;
      }
    }
    std::ranges::sort(met_);
    out.clear();
    for (const Index other : met_) {
      const Wide value = std::exchange(sums_[other], 0) * double{scales_[other]};
      out.append(other, &value, 1);
      is_met_[other] = 0;
    }
    met_.clear();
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
  const SparseRows<Scalar>& rows_;
  std::span<const RealOf<Scalar>> scales_;
  Team& team_;
  std::vector<WideOf<Scalar>> sums_;
  std::vector<std::int16_t> is_met_;
  std::vector<Index> met_;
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
    find_dense_atoms();
    rows_.starts.resize(matrix.rows + 1);
    for (const Index row : matrix.indices) ++rows_.starts[row + 1];
    double pairs = 0;
    for (const std::int64_t count : rows_.starts) pairs += abs2(static_cast<double>(count));
    std::partial_sum(rows_.starts.begin(), rows_.starts.end(), rows_.starts.begin());
    if (matrix.cols() > std::numeric_limits<std::int32_t>::max()) return;
    this->set_sparsity(static_cast<double>(std::ssize(matrix.values) + matrix.cols()),
                       pairs / static_cast<double>(matrix.cols()));
  }

  Atoms dense_atoms() const override { return dense_; }

  void prepare(Team& /*team*/, const Plan& plan) override {
    if (plan.fit != FitKind::kLocal) return;
    const std::scoped_lock lock(sorting_);
    if (is_sorted_) return;
    std::int32_t* columns = rows_.columns.at_least(std::ssize(matrix_.values));
    Scalar* values = rows_.values.at_least(std::ssize(matrix_.values));
    std::vector<std::int64_t> next = rows_.starts;
    for (Index j = 0; j < matrix_.cols(); ++j) {
      for (Index i = matrix_.starts[j]; i < matrix_.starts[j + 1]; ++i) {
        const Index to = next[matrix_.indices[i]]++;
        columns[to] = static_cast<std::int32_t>(j);
        values[to] = matrix_.values[i];
      }
    }
    is_sorted_ = true;
  }

  std::unique_ptr<AtomAccess<Scalar>> access_by(const Plan& /*plan*/, Team& team) override {
    return std::make_unique<SparseAccess<Scalar>>(matrix_, rows_, this->scales(), team);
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
  void find_dense_atoms() {
    const double mean =
        static_cast<double>(matrix_.values.size()) / static_cast<double>(matrix_.cols());
    for (Index j = 0; j < matrix_.cols(); ++j) {
      if (is_dense_column(matrix_.starts[j + 1] - matrix_.starts[j], mean)) dense_.push_back(j);
    }
    if (std::ssize(dense_) > kMostBorderAtoms) dense_.clear();
  }

  std::vector<Index> dense_;
  SparseView<Scalar> matrix_;
  SparseRows<Scalar> rows_;
  std::mutex sorting_;
  bool is_sorted_ = false;
};

}  // namespace lrgreedy
