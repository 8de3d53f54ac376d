// A dense M in C or Fortran order, read in place.
#pragma once

#include <atomic>
#include <numeric>
#include <optional>

#include "lrgreedy/synthesis/atom_store.hpp"
#include "lrgreedy/synthesis/gram_cache.hpp"
#include "lrgreedy/synthesis/norms.hpp"
#include "lrgreedy/synthesis/thin_product.hpp"

namespace lrgreedy {

template <class Scalar>
class DenseAccess;

template <class Scalar>
class DenseDictionary final : public Dictionary<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  DenseDictionary(MatrixView<Scalar> matrix, Index gram_budget)
      : Dictionary<Scalar>(matrix.rows, matrix.cols), matrix_(matrix), gram_budget_(gram_budget) {
    if (matrix.rows < 1 || matrix.cols < 1 || (matrix.row_step != 1 && matrix.col_step != 1)) {
      throw std::invalid_argument("M must not be empty, and must have contiguous rows or columns");
    }
  }

  DenseDictionary(const DenseDictionary&) = delete;
  DenseDictionary& operator=(const DenseDictionary&) = delete;
  ~DenseDictionary() override { delete gram_.load(); }

  MatrixView<Scalar> matrix() const override { return matrix_; }

  void read(Index first, Index count, WideOf<Scalar>* out, Index stride) const override {
    copy_columns(matrix_.middle_rows(first, count), out, stride);
  }

  /// Null until `prepare` has found it worth computing. Column j starts at plane j * kParts.
  const Real* gram() const {
    const Buffer<Real>* gram = gram_;
    return gram != nullptr ? gram->data() : nullptr;
  }

  void survey(Team& team) override {
    if (this->surveyed()) return;
    const Matrix<Scalar> nothing = Matrix<Scalar>::Zero(matrix_.rows, 1);
    const Buffer<Real> unused(kParts<Scalar> * matrix_.cols);
    ThinProduct<Scalar> product(matrix_);
    correlate(team, product, view_of(nothing), {unused.data(), matrix_.cols});
  }

  /// Computes all of G once the solves so far would have computed as many columns by look-ahead.
  /// Whatever follows, that wastes at most half of the work.
  void prepare(Team& team, Index signals, Index size) override {
    const Index n = matrix_.cols;
    const Index columns = (spent_ += std::min(n, signals) * std::min(n, 16 + (2 * size)));
    const Index column_length = kParts<Scalar> * padded(n);
    const bool fits = n <= gram_budget_ / (column_length * Index{sizeof(Real)});
    if (signals > 1) survey(team);
    if (gram() != nullptr || columns < n || !fits) return;
    survey(team);
    auto gram = std::make_unique<Buffer<Real>>(n * column_length);
    compute_gram(team, {gram->data(), padded(n)});
    // A concurrent call may have got there first.
    if (Buffer<Real>* none = nullptr; gram_.compare_exchange_strong(none, gram.get())) {
      std::ignore = gram.release();
    }
  }

  std::unique_ptr<AtomAccess<Scalar>> access(Team& team) override {
    return std::make_unique<DenseAccess<Scalar>>(*this, team);
  }

  /// Writes the columns `atoms` of G, each as planes that are padded(n) apart.
  void gram_columns(Team& team, ThinProduct<Scalar>& product, Atoms atoms,
                    std::span<Real* const> columns) const {
    std::vector<typename ThinProduct<Scalar>::Factor> factors;
    std::vector<Planes<Scalar>> out;
    for (const Index atom : atoms) {
      factors.push_back({&matrix_(0, atom), matrix_.row_step, this->scales()[atom]});
      out.push_back({columns[out.size()], padded(matrix_.cols)});
    }
    product(team, factors, out);
    team.run(std::ssize(out), std::ssize(out) * matrix_.cols,
             [&](Index column, Index) { this->apply_scales(out[column]); });
  }

  /// out = A* vectors. The column norms and the check of M ride on the first such pass.
  void correlate(Team& team, ThinProduct<Scalar>& product, MatrixView<Scalar> vectors,
                 Planes<Scalar> out) {
    std::vector<typename ThinProduct<Scalar>::Factor> factors;
    std::vector<Planes<Scalar>> planes;
    for (Index c = 0; c < vectors.cols; ++c) {
      factors.push_back({&vectors(0, c), vectors.row_step, 1});
      planes.push_back(out.from(c));
    }
    std::vector<Real> squares(this->surveyed() ? 0 : matrix_.cols);
    product(team, factors, planes, squares.empty() ? nullptr : squares.data());
    if (!squares.empty()) adopt_squares(team, squares);
    for (const Planes<Scalar>& column : planes) this->apply_scales(column);
  }

 private:
  void adopt_squares(Team& team, std::vector<Real>& squares) {
    for (Index j = 0; j < matrix_.cols; ++j) {
      if (is_safe_square(squares[j])) {
        squares[j] = std::sqrt(squares[j]);
      } else {
        team.poll();
        squares[j] = column_norm(&matrix_(0, j), matrix_.rows, matrix_.row_step, j);
      }
    }
    this->set_norms(squares);
  }

  void compute_gram(Team& team, Planes<Scalar> gram) const {
    std::vector<Index> atoms(matrix_.cols);
    std::iota(atoms.begin(), atoms.end(), 0);
    std::vector<Real*> columns;
    for (const Index atom : atoms) columns.push_back(gram.from(atom).data);
    ThinProduct<Scalar> product(matrix_);
    gram_columns(team, product, atoms, columns);
  }

  MatrixView<Scalar> matrix_;
  Index gram_budget_;
  std::atomic<Index> spent_{0};
  std::atomic<Buffer<Real>*> gram_{nullptr};  // no lock, which a fork could leave held
};

/// With the Gram columns of the support at hand, a move costs n k and does not touch M.
template <class Scalar>
class DenseAccess : public AtomAccess<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  DenseAccess(DenseDictionary<Scalar>& dictionary, Team& team)
      : dictionary_(dictionary),
        team_(team),
        stride_(padded(dictionary.cols())),
        gram_(dictionary.gram()),
        product_(dictionary.matrix()),
        atoms_(dictionary, team,
               dictionary.matrix().row_step == 1 ? dictionary.matrix() : MatrixView<Scalar>{},
               [matrix = dictionary.matrix()](Index atom, Scalar* column) {
                 for (Index i = 0; i < matrix.rows; ++i) column[i] = matrix(i, atom);
               }),
        sum_(stride_) {
    if (gram_ != nullptr) return;
    cache_.emplace(dictionary.rows(), dictionary.cols(), kParts<Scalar> * stride_,
                   Index{64 / sizeof(Scalar)}, [this](Atoms atoms, std::span<Real* const> columns) {
                     dictionary_.gram_columns(team_, product_, atoms, columns);
                   });
  }

  void synthesize(Atoms atoms, const Scalar* weights, Scalar* out) override {
    atoms_.retain(atoms);
    atoms_.synthesize(atoms, weights, out);
  }

  void analyze(Atoms atoms, const Scalar* vector, Scalar* out) override {
    atoms_.analyze(atoms, vector, out);
  }

  void correlate(MatrixView<Scalar> vectors, Planes<Scalar> out) override {
    dictionary_.correlate(team_, product_, vectors, out);
  }

  void expect(Atoms atoms) override {
    if (cache_) cache_->require(atoms, nullptr);
  }

  Real cross(Atoms support, Index atom, Scalar* out) override {
    expect(support);
    for (const Index member : support) {
      const Real* entry = column(member) + atom;
      if constexpr (kIsComplex<Scalar>) {
        *out++ = {entry[0], -entry[stride_]};
      } else {
        *out++ = *entry;
      }
    }
    return dictionary_.diagonal()[atom];
  }

  Index multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) override {
    if (cache_) cache_->require(atoms, &outlook);
    sum_.assign(atoms, weights, [this](Index atom) { return column(atom); });
    return sum_.count();
  }

  Planes<Scalar> product(Index first, Index count, Planes<Scalar> scratch) const override {
    for (Index part = 0; part < kParts<Scalar>; ++part) {
      sum_.write(part, first, count, scratch.data + (part * scratch.stride));
    }
    return scratch;
  }

 protected:
  AtomStore<Scalar>& store() { return atoms_; }

 private:
  const Real* column(Index atom) const {
    return cache_ ? cache_->column(atom) : gram_ + (atom * kParts<Scalar> * stride_);
  }

  DenseDictionary<Scalar>& dictionary_;
  Team& team_;
  Index stride_;
  const Real* gram_;
  ThinProduct<Scalar> product_;
  AtomStore<Scalar> atoms_;
  std::optional<GramCache<Real>> cache_;
  ColumnSum<Scalar, Real> sum_;
};

}  // namespace lrgreedy
