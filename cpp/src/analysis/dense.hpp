// Analysis with any M and Omega. A move costs one pass over the basis of the range of P.
#pragma once

#include "analysis/problems.hpp"
#include "analysis/source.hpp"
#include "engine/qr/qr_problem.hpp"
#include "linalg/column_list.hpp"

namespace lrgreedy {

template <class Scalar>
class DenseAnalysisSource final : public AnalysisSource<Scalar> {
 public:
  using Real = RealOf<Scalar>;
  using Wide = WideOf<Scalar>;

  DenseAnalysisSource(const DenseProblem<Scalar>& problem, Team& team)
      : AnalysisSource<Scalar>({.size = problem.signals.rows,
                                .signals = problem.signals.cols,
                                .rounding_energy = abs2(kEpsilon<Scalar> * problem.magnitude),
                                .atom_error = problem.basis_error + (8 * kEpsilon<Scalar>)},
                               1, team),
        problem_(problem),
        signals_(problem.signals.rows, problem.signals.cols),
        coordinates_(problem.basis.cols, 1),
        fitted_(problem.signals.rows),
        rows_(problem.basis.cols) {
    const MatrixView<Scalar>& basis = problem.basis;
    if (signals_.size() == 0 || basis.rows != signals_.rows() ||
        (basis.cols > 1 && basis.col_step != 1)) {
      throw std::invalid_argument("the basis must be in C order, with the rows of the signals");
    }
    signals_ = signals_.NullaryExpr(signals_.rows(), signals_.cols(), problem.signals);
    for (Index i = 0; i < basis.rows; ++i) rows_.push(row(i).data(), 1);
  }

  void diagonal(Real* out) const override {
    for (Index i = 0; i < signals_.rows(); ++i) out[i] = 1 - row(i).squaredNorm();
  }

  bool retarget(Atoms support) override {
    if (!problem_.retarget) return false;
    problem_.retarget(support, signals_.data());
    return true;
  }

  bool has_room_for_qr() const {
    return abs2(signals_.rows()) <= (Index{1} << 30) / Index{sizeof(Wide)};
  }

  /// G is a projection, so G = G* G and c0 = G* c0: its own columns serve as the atoms.
  QrProblem<Wide> qr_problem(const Scales& scales) {
    const Index p = signals_.rows();
    QrProblem<Wide> qr;
    qr.atoms = p;
    qr.factors.assign(p, 1);
    qr.norms.assign(p, 1);
    qr.errors.assign(p, this->traits().atom_error);
    qr.scales = scales;
    qr.load = [this, p](Matrix<Wide>& out) {
      Matrix<Wide> basis(p, problem_.basis.cols);
      copy_columns(problem_.basis, basis.data(), p);
      out = Matrix<Wide>::Identity(p, p + signals_.cols());
      out.rightCols(signals_.cols()) = signals_.template cast<Wide>();
      this->team().run(p, p * basis.size(), [&](Index i, Index) {
        for (Index j = 0; j < basis.cols(); ++j) out.col(i) -= conj(basis(i, j)) * basis.col(j);
      });
    };
    if (!problem_.retarget) return qr;
    qr.retarget = [this](Atoms support, Matrix<Wide>& weights) {
      retarget(support);
      weights = signals_.template cast<Wide>();
    };
    return qr;
  }

 private:
  auto row(Index i) const {
    return as_vector(problem_.basis.data + (i * problem_.basis.row_step), problem_.basis.cols);
  }

  void projection_entries(Atoms rows, Index column, Scalar* out) const override {
    for (const Index i : rows) *out++ = row(column).dot(row(i));
  }

  /// The list of rows is the transpose of the basis, so this works on the conjugate of P z.
  void estimate(Index signal, Atoms atoms, const Scalar* z) override {
    coordinates_.setZero();
    for (const Index atom : atoms) coordinates_ += conj(*z++) * row(atom);
    rows_.adjoint(this->team(), coordinates_.data(), fitted_.data());
    fitted_ = fitted_.conjugate();
    if (signal != kNone) fitted_ += signals_.col(signal);
  }

  void write_rows(Index first, Index count, Planes<Scalar> out) const override {
    for (Index i = 0; i < count; ++i) out.set(i, fitted_[first + i]);
  }

  const DenseProblem<Scalar>& problem_;
  Matrix<Scalar> signals_;
  Vector<Scalar> coordinates_;
  Vector<Scalar> fitted_;
  ColumnList<Scalar> rows_;
};

}  // namespace lrgreedy
