#include "synthesis/dense/dictionary.hpp"

#include <numeric>

#include "linalg/norms.hpp"
#include "synthesis/dense/access.hpp"

namespace lrgreedy {
namespace {

/// A concurrent call may have got there first.
template <class T>
void publish(std::atomic<T*>& place, std::unique_ptr<T> value) {
  if (T* none = nullptr; place.compare_exchange_strong(none, value.get())) {
    std::ignore = value.release();
  }
}

}  // namespace

template <class Scalar>
struct DenseDictionary<Scalar>::WideCopy {
  FortranCopy<WideOf<Scalar>> copy;
  DenseDictionary<WideOf<Scalar>> dictionary;

  WideCopy(Team& team, MatrixView<Scalar> matrix, Index gram_budget)
      : copy(team, matrix), dictionary(copy.view(), gram_budget) {
    dictionary.survey(team);
  }
};

template <class Scalar>
DenseDictionary<Scalar>::DenseDictionary(MatrixView<Scalar> matrix, Index gram_budget)
    : Dictionary<Scalar>(matrix.rows, matrix.cols,
                         matrix.row_step == 1 ? Storage::kColumns : Storage::kRows, gram_budget),
      matrix_(matrix) {
  if (matrix.rows < 1 || matrix.cols < 1 || (matrix.row_step != 1 && matrix.col_step != 1)) {
    throw std::invalid_argument("M must not be empty, and must have contiguous rows or columns");
  }
}

template <class Scalar>
DenseDictionary<Scalar>::~DenseDictionary() {
  delete whole_.load();
  delete wide_.load();
}

template <class Scalar>
DenseDictionary<WideOf<Scalar>>& DenseDictionary<Scalar>::widened(Team& team) {
  if (wide_ == nullptr) {
    publish(wide_, std::make_unique<WideCopy>(team, matrix_, this->shape().gram_budget));
  }
  return wide_.load()->dictionary;
}

template <class Scalar>
void DenseDictionary<Scalar>::read(Index first, Index count, WideOf<Scalar>* out,
                                   Index stride) const {
  copy_columns(matrix_.middle_rows(first, count), out, stride);
}

template <class Scalar>
void DenseDictionary<Scalar>::survey(Team& team) {
  if (this->surveyed()) return;
  ThinProduct<Scalar> product(matrix_, plan_products(this->shape()));
  if constexpr (kIsComplex<Scalar>) {
    const Matrix<Scalar> nothing = Matrix<Scalar>::Zero(matrix_.rows, 1);
    const Scratch<Real> unused(kParts<Scalar> * matrix_.cols);
    correlate(team, product, view_of(nothing), 0, {unused.data(), matrix_.cols});
  } else {
    correlate(team, product, {}, 0, {});
  }
}

template <class Scalar>
void DenseDictionary<Scalar>::prepare(Team& team, const Plan& plan) {
  columns_ += plan.gram_columns;
  if (plan.access != Access::kWholeGram || whole_ != nullptr) return;
  auto whole = std::make_unique<WholeGram<Scalar>>(matrix_.cols);
  compute(team, plan, *whole);
  if (plan.transposes) whole->transposed.emplace(team, matrix_);
  publish(whole_, std::move(whole));
  columns_ += matrix_.cols;
}

template <class Scalar>
std::unique_ptr<AtomAccess<Scalar>> DenseDictionary<Scalar>::access_by(const Plan& plan,
                                                                       Team& team) {
  return std::make_unique<DenseAccess<Scalar>>(*this, plan, team);
}

template <class Scalar>
void DenseDictionary<Scalar>::gram_columns(Team& team, ThinProduct<Scalar>& product, Atoms atoms,
                                           std::span<Real* const> columns) {
  const Real* scales = this->scales().data();
  for (std::size_t c = 0; c < atoms.size(); ++c) {
    product.push({&matrix_(0, atoms[c]), matrix_.row_step, scales[atoms[c]]},
                 {columns[c], padded(matrix_.cols)});
  }
  product.run(team, scales);
}

template <class Scalar>
void DenseDictionary<Scalar>::correlate(Team& team, ThinProduct<Scalar>& product,
                                        MatrixView<Scalar> vectors, Index usual,
                                        Planes<Scalar> out) {
  for (Index c = 0; c < vectors.cols; ++c) {
    product.push({&vectors(0, c), vectors.row_step, 1}, out.from(c));
  }
  if (this->surveyed()) {
    product.run(team, this->scales().data(), nullptr, usual);
    return;
  }
  LongVector<Real> squares(matrix_.cols);
  product.run(team, nullptr, squares.data(), usual);
  adopt_squares(squares, [&](Index j) {
    team.poll();
    return column_norm(&matrix_(0, j), matrix_.rows, matrix_.row_step, j);
  });
  for (Index c = 0; c < vectors.cols; ++c) this->apply_scales(out.from(c));
}

template <class Scalar>
void DenseDictionary<Scalar>::adopt_squares(LongVector<Real>& squares,
                                            const std::function<Real(Index)>& norm) {
  auto values = as_vector(squares.data(), matrix_.cols);
  if (is_safe_square(values.minCoeff()) && is_safe_square(values.sum())) {
    values = values.cwiseSqrt();
  } else {
    for (Index j = 0; j < matrix_.cols; ++j) {
      values[j] = is_safe_square(values[j]) ? std::sqrt(values[j]) : norm(j);
    }
  }
  this->set_norms(squares);
}

template <class Scalar>
void DenseDictionary<Scalar>::compute(Team& team, const Plan& plan, WholeGram<Scalar>& whole) {
  if constexpr (!kIsComplex<Scalar>) {
    if (!plan.norms_from_gram) survey(team);
    if (plan.gram_by_slabs && compute_by_slabs(team, whole)) return;
    survey(team);
    whole.set_by_strips(team, matrix_, this->scales().data(), plan.keeps_panels);
  } else {
    survey(team);
    std::vector<Index> atoms(matrix_.cols);
    std::iota(atoms.begin(), atoms.end(), 0);
    std::vector<Real*> columns;
    for (const Index atom : atoms) {
      whole.clear_from(0, atom);
      columns.push_back(&whole.gram[atom * whole.stride]);
    }
    ThinProduct<Scalar> product(matrix_, plan.products);
    gram_columns(team, product, atoms, columns);
  }
}

/// From M* M, whose diagonal gives the norms too. Returns false if that has lost its digits.
template <class Scalar>
template <std::floating_point T>
bool DenseDictionary<Scalar>::compute_by_slabs(Team& team, WholeGram<T>& whole) {
  const Matrix<Real> gram = tall_gram(team, matrix_, has_narrow_gram(matrix_.cols));
  LongVector<Real> squares(gram.diagonal().begin(), gram.diagonal().end());
  for (Index j = 0; j < matrix_.cols; ++j) {
    if (is_safe_square(squares[j])) continue;
    if (column_norm(&matrix_(0, j), matrix_.rows, matrix_.row_step, j) > 0) return false;
  }
  if (!this->surveyed()) adopt_squares(squares, [](Index) { return Real{0}; });
  whole.set_scaled(team, gram, this->scales().data());
  return true;
}

#define LRGREEDY_INSTANTIATE(Scalar)      \
  template class DenseDictionary<Scalar>; \
  template class DenseAccess<Scalar>;
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
