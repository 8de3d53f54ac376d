// A dense M in C or Fortran order, read in place.
#pragma once

#include <atomic>
#include <functional>

#include "linalg/thin_product.hpp"
#include "synthesis/dense/whole_gram.hpp"
#include "synthesis/dictionary.hpp"

namespace lrgreedy {

template <class Scalar>
class DenseDictionary : public Dictionary<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  DenseDictionary(MatrixView<Scalar> matrix, Index gram_budget);
  DenseDictionary(const DenseDictionary&) = delete;
  DenseDictionary& operator=(const DenseDictionary&) = delete;
  ~DenseDictionary() override;

  MatrixView<Scalar> matrix() const override { return matrix_; }
  void read(Index first, Index count, WideOf<Scalar>* out, Index stride) const override;
  void survey(Team& team) override;
  Index earlier_columns() const override { return columns_; }
  void prepare(Team& team, const Plan& plan) override;
  std::unique_ptr<AtomAccess<Scalar>> access_by(const Plan& plan, Team& team) override;

  /// A copy in double precision, made on first need.
  DenseDictionary<WideOf<Scalar>>& widened(Team& team);

  /// Null until a plan has asked for it.
  const WholeGram<Scalar>* whole_gram() const { return whole_; }

  /// Writes the columns `atoms` of G, each as planes that are padded(n) apart.
  virtual void gram_columns(Team& team, ThinProduct<Scalar>& product, Atoms atoms,
                            std::span<Real* const> columns);

  /// out = A* vectors, with `usual` as in ThinProduct. The column norms and the check of M ride on
  /// the first such pass.
  virtual void correlate(Team& team, ThinProduct<Scalar>& product, MatrixView<Scalar> vectors,
                         Index usual, Planes<Scalar> out);

 protected:
  /// Takes the norms from their squares, or from `norm(j)` where a square has lost its digits.
  void adopt_squares(LongVector<Real>& squares, const std::function<Real(Index)>& norm);

 private:
  struct WideCopy;

  void compute(Team& team, const Plan& plan, WholeGram<Scalar>& whole);
  template <std::floating_point T>
  bool compute_by_slabs(Team& team, WholeGram<T>& whole);

  MatrixView<Scalar> matrix_;
  std::atomic<Index> columns_{0};
  std::atomic<WholeGram<Scalar>*> whole_{nullptr};  // no lock, which a fork could leave held
  std::atomic<WideCopy*> wide_{nullptr};
};

}  // namespace lrgreedy
