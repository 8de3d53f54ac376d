// diag(s) M for row scales s that change from signal to signal. M is never rescaled: s is applied
// to the vectors on either side of it.
#pragma once

#include <numeric>

#include "linalg/norms.hpp"
#include "synthesis/dense/access.hpp"

namespace lrgreedy {

/// For one thread.
template <class Scalar>
class WeightedDictionary final : public DenseDictionary<Scalar> {
 public:
  using Real = RealOf<Scalar>;
  using Plain = DenseDictionary<Scalar>;

  /// If it `masks_rows`, a real M is laid out once as rows and their squares, so that a product can
  /// skip the rows that a signal lacks.
  WeightedDictionary(MatrixView<Scalar> matrix, bool masks_rows)
      : Plain(matrix, 0),
        m_(matrix.rows),
        n_(matrix.cols),
        stride_(padded(n_)),
        row_scales_(m_),
        squares_(n_),
        vector_(m_) {
    if constexpr (!kIsComplex<Scalar>) {
      if (!masks_rows) return;
      rows_ = Buffer<Real>(2 * m_ * stride_);
      copy_columns<Real>({matrix.data, n_, m_, matrix.col_step, matrix.row_step}, rows_.data(),
                         stride_);
      as_vector(&rows_[m_ * stride_], m_ * stride_) =
          as_vector(rows_.data(), m_ * stride_).cwiseAbs2();
    }
  }

  const Vector<Real>& row_scales() const { return row_scales_; }

  void set_row_scales(MatrixView<Real> scales) {
    kept_.resize(m_);
    Index count = 0;
    for (Index i = 0; i < m_; ++i) {
      row_scales_[i] = scales(i, 0);
      kept_[count] = i;
      count += row_scales_[i] != 0 ? 1 : 0;
    }
    kept_.resize(count);
    if (rows_.size() > 0) list_rows();
    sum_squares();
    this->adopt_squares(squares_, [this](Index j) {
      for (Index i = 0; i < m_; ++i) vector_[i] = row_scales_[i] * this->matrix()(i, j);
      return column_norm(vector_.data(), m_, 1, j);
    });
  }

  void read(Index first, Index count, WideOf<Scalar>* out, Index stride) const override {
    Plain::read(first, count, out, stride);
    for (Index j = 0; j < n_; ++j) {
      as_vector(out + (j * stride), count).array() *=
          row_scales_.segment(first, count).template cast<double>().array();
    }
  }

  std::unique_ptr<AtomAccess<Scalar>> access_by(const Plan& plan, Team& team) override;

  void gram_columns(Team& team, ThinProduct<Scalar>& product, Atoms atoms,
                    std::span<Real* const> columns) override {
    if (rows_.size() > 0) {
      for (std::size_t c = 0; c < atoms.size(); ++c) {
        const Index atom = atoms[c];
        const Real scale = this->scales()[atom];
        weigh_rows([&](Index at, Index i) { return pointers_[at][atom] * row_scales_[i] * scale; },
                   columns[c]);
      }
      return;
    }
    const MatrixView<Scalar> matrix = this->matrix();
    Scalar* vectors = vectors_.at_least(m_ * std::ssize(atoms));
    std::vector<Index> order(atoms.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index c) { return atoms[c]; });
    copy_some_columns(
        matrix, std::ssize(order), [&](Index c) { return atoms[order[c]]; },
        [&](Index c) { return vectors + (order[c] * m_); });
    planes_.clear();
    for (const Index atom : atoms) {
      const Real scale = this->scales()[atom];
      auto vector = as_vector(std::exchange(vectors, vectors + m_), m_).array();
      vector = vector * row_scales_.array() * scale * row_scales_.array();
      planes_.push_back({columns[planes_.size()], stride_});
    }
    adjoint(team, product);
  }

  void correlate(Team& team, ThinProduct<Scalar>& product, MatrixView<Scalar> vectors,
                 Index /*usual*/, Planes<Scalar> out) override {
    if (rows_.size() > 0) {
      for (Index c = 0; c < vectors.cols; ++c) {
        weigh_rows([&](Index, Index i) { return std::real(vectors(i, c)); }, out.from(c).data);
      }
      return;
    }
    Scalar* scaled = vectors_.at_least(m_ * vectors.cols);
    planes_.clear();
    for (Index c = 0; c < vectors.cols; ++c) {
      for (Index i = 0; i < m_; ++i) *scaled++ = vectors(i, c) * row_scales_[i];
      planes_.push_back(out.from(c));
    }
    adjoint(team, product);
  }

 private:
  /// Points at the kept rows, and from m on at their squares.
  void list_rows() {
    const Real** pointers = pointers_.at_least(2 * m_);
    for (Index at = 0; at < std::ssize(kept_); ++at) {
      pointers[at] = &rows_[kept_[at] * stride_];
      pointers[m_ + at] = pointers[at] + (m_ * stride_);
    }
  }

  /// out = A* v, where entry(at, i) is v[i] for the kept row i = kept_[at].
  template <class Entry>
  void weigh_rows(const Entry& entry, Real* out) {
    const Index count = std::ssize(kept_);
    Real* weights = weights_.at_least(m_);
    for (Index at = 0; at < count; ++at)
      weights[at] = entry(at, kept_[at]) * row_scales_[kept_[at]];
    kernels_.combine(pointers_.data(), weights, count, 0, round_up(n_, 32 / sizeof(Real)), out);
    this->apply_scales({out, stride_});
  }

  void sum_squares() {
    if (rows_.size() > 0) {
      Real* weights = weights_.at_least(m_);
      for (Index at = 0; at < std::ssize(kept_); ++at) weights[at] = abs2(row_scales_[kept_[at]]);
      kernels_.combine(&pointers_[m_], weights, std::ssize(kept_), 0, n_, squares_.data());
      return;
    }
    const MatrixView<Scalar> matrix = this->matrix();
    auto squares = as_vector(squares_.data(), n_);
    if (matrix.row_step == 1) {
      for (Index j = 0; j < n_; ++j) {
        if constexpr (kIsComplex<Scalar>) {
          squares[j] = as_vector(&matrix(0, j), m_).cwiseProduct(row_scales_).squaredNorm();
        } else {
          squares[j] = kernels_.scaled_squares(&matrix(0, j), row_scales_.data(), m_);
        }
      }
      return;
    }
    squares.setZero();
    for (const Index i : kept_)
      squares += (row_scales_[i] * as_vector(&matrix(i, 0), n_)).cwiseAbs2();
  }

  /// planes_ = diag(scales) M* vectors_
  void adjoint(Team& team, ThinProduct<Scalar>& product) {
    for (Index c = 0; c < std::ssize(planes_); ++c) {
      product.push({&vectors_[c * m_], 1, 1}, planes_[c]);
    }
    product.run(team, this->scales().data());
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  Index m_;
  Index n_;
  Index stride_;
  Vector<Real> row_scales_;
  std::vector<Index> kept_;
  LongVector<Real> squares_;
  Vector<Scalar> vector_;
  Buffer<Real> rows_;
  Buffer<Scalar> vectors_;
  Buffer<const Real*> pointers_;
  Buffer<Real> weights_;
  std::vector<Planes<Scalar>> planes_;
};

template <class Scalar>
class WeightedAccess final : public DenseAccess<Scalar> {
 public:
  WeightedAccess(WeightedDictionary<Scalar>& dictionary, const Plan& plan, Team& team)
      : DenseAccess<Scalar>(dictionary, plan, team), row_scales_(dictionary.row_scales()) {}

  void synthesize(Atoms atoms, const Scalar* weights, Scalar* out) override {
    DenseAccess<Scalar>::synthesize(atoms, weights, out);
    for (Index i = 0; i < row_scales_.size(); ++i) {
      out[i] = row_scales_[i] > 0 ? out[i] * row_scales_[i] : 0;  // an ignored sum may overflow
    }
  }

  void analyze(Atoms atoms, const Scalar* vector, Scalar* out) override {
    scaled_ = as_vector(vector, row_scales_.size()).cwiseProduct(row_scales_);
    DenseAccess<Scalar>::analyze(atoms, scaled_.data(), out);
  }

 private:
  const RealOf<Scalar>* row_scales() const override { return row_scales_.data(); }

  const Vector<RealOf<Scalar>>& row_scales_;
  Vector<Scalar> scaled_;
};

template <class Scalar>
std::unique_ptr<AtomAccess<Scalar>> WeightedDictionary<Scalar>::access_by(const Plan& plan,
                                                                          Team& team) {
  return std::make_unique<WeightedAccess<Scalar>>(*this, plan, team);
}

}  // namespace lrgreedy
