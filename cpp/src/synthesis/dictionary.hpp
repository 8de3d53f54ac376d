// The matrix M of a synthesis problem, and one thread's access to it.
//
// The engine sees A = M diag(scale), whose columns have norm 1 or 0. M itself is never rescaled.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/groups.hpp"
#include "engine/local/sparse_column.hpp"
#include "engine/source.hpp"
#include "linalg/layout.hpp"
#include "synthesis/plan.hpp"

namespace lrgreedy {

/// Products with A, with whatever caches and work space they need. Not for concurrent use.
template <class Scalar>
class AtomAccess {
 public:
  using Real = RealOf<Scalar>;

  AtomAccess() = default;
  AtomAccess(const AtomAccess&) = delete;
  AtomAccess& operator=(const AtomAccess&) = delete;
  virtual ~AtomAccess() = default;

  /// out = A[:, atoms] weights
  virtual void synthesize(Atoms atoms, const Scalar* weights, Scalar* out) = 0;

  /// out = A[:, atoms]* vector
  virtual void analyze(Atoms atoms, const Scalar* vector, Scalar* out) = 0;

  /// Returns |r|^2 and writes A[:, atoms]* r, for r = signal - A[:, atoms] weights, if it has a
  /// quicker way than the two products above. A null signal is 0.
  virtual std::optional<Real> evaluate(Atoms /*atoms*/, const Scalar* /*weights*/,
                                       const Scalar* /*signal*/, Scalar* /*out*/) {
    return std::nullopt;
  }

  /// out = A* vectors, for contiguous columns. The padding of the planes is left alone.
  virtual void correlate(MatrixView<Scalar> vectors, Planes<Scalar> out) = 0;

  /// The same for some of `total` vectors. Their products do not depend on how they are divided.
  virtual void correlate_some(MatrixView<Scalar> vectors, Index /*total*/, Planes<Scalar> out) {
    correlate(vectors, out);
  }

  /// As in GramSource, for G = A* A.
  virtual Real cross(Atoms support, Index atom, Scalar* out) = 0;
  virtual Index multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) = 0;
  virtual Planes<Scalar> product(Index first, Index count, Planes<Scalar> scratch) const = 0;
  virtual void expect(Atoms /*atoms*/) {}

  /// For a plan with the local fit.
  virtual void gram_column(Index /*atom*/, SparseColumn<WideOf<Scalar>>& /*out*/) {
    throw std::logic_error("this kind of M has no sparse Gram columns");
  }

  virtual void diagonal_blocks(const Groups& groups, Scalar* out) {
    for (Index group = 0; group < groups.size(); ++group) {
      const Atoms columns = groups[group];
      for (Index i = 0; i < std::ssize(columns); out += ++i) {
        out[i] = cross(columns.first(i), columns[i], out);
        for (Index j = 0; j < i; ++j) out[j] = conj(out[j]);
      }
    }
  }
};

/// Concurrent solves may share a dictionary once `survey` has returned.
template <class Scalar>
class Dictionary {
 public:
  using Real = RealOf<Scalar>;

  Dictionary(Index rows, Index cols, Storage storage, Index gram_budget = 0)
      : shape_{rows, cols, sizeof(Scalar), kIsComplex<Scalar>, storage, gram_budget} {}
  Dictionary(const Dictionary&) = delete;
  Dictionary& operator=(const Dictionary&) = delete;
  virtual ~Dictionary() = default;

  const Shape& shape() const { return shape_; }
  Index rows() const { return shape_.rows; }
  Index cols() const { return shape_.cols; }

  /// Checks M and finds its column norms, if that is still to do. The first `correlate` does too.
  virtual void survey(Team& /*team*/) {}

  /// As in Workload.
  virtual Index earlier_columns() const { return 0; }

  /// Makes what the runs of this plan will share.
  virtual void prepare(Team& /*team*/, const Plan& /*plan*/) {}

  /// By a plan that has been prepared.
  virtual std::unique_ptr<AtomAccess<Scalar>> access_by(const Plan& plan, Team& team) = 0;

  std::unique_ptr<AtomAccess<Scalar>> access(Team& team) { return access_by({}, team); }

  /// M, if it is dense.
  virtual MatrixView<Scalar> matrix() const { return {}; }

  /// Writes rows [first, first + count) of M in Fortran order. Only a dense M is asked for a part.
  virtual void read(Index first, Index count, WideOf<Scalar>* out, Index stride) const = 0;

  // The scales of an operator may come from lower bounds on its norms: see bounded_norms.hpp.
  virtual bool has_bounded_norms() const { return false; }
  virtual std::vector<Real> true_norms() const { return {}; }
  void rescale(Index atom, Real factor) { scales_[atom] *= factor; }

  /// Of a sparse M, the few columns that are far longer than the others.
  virtual Atoms dense_atoms() const { return {}; }

  bool surveyed() const { return !scales_.empty(); }
  const LongVector<Real>& scales() const { return scales_; }

  /// The squared column norms of A.
  const LongVector<Real>& diagonal() const { return diagonal_; }

  bool has_zero_atoms() const { return has_zero_atoms_; }

  /// Turns M* v into A* v.
  void apply_scales(Planes<Scalar> planes) const {
    for (Index part = 0; part < kParts<Scalar>; ++part) {
      as_vector(planes.data + (part * planes.stride), cols()).array() *=
          as_vector(scales_.data(), cols()).array();
    }
  }

 protected:
  void set_sparsity(double product_work, double overlap_work) {
    shape_.product_work = product_work;
    shape_.overlap_work = overlap_work;
  }

  void set_norms(std::span<const Real> norms) {
    scales_.resize(cols());
    diagonal_.resize(cols());
    auto diagonal = as_vector(diagonal_.data(), cols()).array();
    const auto given = as_vector(norms.data(), cols()).array();
    has_zero_atoms_ = !(given.minCoeff() > 0);
    diagonal.setOnes();
    if (has_zero_atoms_) diagonal = (given > 0).template cast<Real>();
    as_vector(scales_.data(), cols()) = diagonal / (given + (1 - diagonal));
  }

 private:
  Shape shape_;
  LongVector<Real> scales_;
  LongVector<Real> diagonal_;
  bool has_zero_atoms_ = false;
};

/// Gram products by way of the data, G d = A* (A d), for an A that is cheap to apply.
template <class Scalar>
class ImplicitGram : public AtomAccess<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  ImplicitGram(Index rows, Index cols)
      : vector_(rows, 1), stride_(padded(cols)), product_(kParts<Scalar> * stride_) {}

  Real cross(Atoms support, Index atom, Scalar* out) override {
    static constexpr Scalar kOne = 1;
    this->synthesize({&atom, 1}, &kOne, vector_.data());
    this->analyze(support, vector_.data(), out);
    return vector_.squaredNorm();
  }

  Index multiply(Atoms atoms, const Scalar* weights, const Outlook& /*outlook*/) override {
    this->synthesize(atoms, weights, vector_.data());
    this->correlate(view_of(vector_), {product_.data(), stride_});
    return 1;
  }

  Planes<Scalar> product(Index first, Index /*count*/, Planes<Scalar> /*scratch*/) const override {
    return {product_.data() + first, stride_};
  }

 private:
  Matrix<Scalar> vector_;
  Index stride_;
  Buffer<Real> product_;
};

}  // namespace lrgreedy
