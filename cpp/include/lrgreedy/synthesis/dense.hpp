// A dense M in C or Fortran order, read in place.
#pragma once

#include <atomic>
#include <numeric>
#include <optional>

#include "lrgreedy/synthesis/dictionary.hpp"
#include "lrgreedy/synthesis/gram_cache.hpp"
#include "lrgreedy/synthesis/norms.hpp"
#include "lrgreedy/synthesis/thin_product.hpp"
#include "lrgreedy/synthesis/whole_gram.hpp"

namespace lrgreedy {

template <class Scalar>
class DenseAccess;

template <class Scalar>
class DenseDictionary : public Dictionary<Scalar> {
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
  ~DenseDictionary() override { delete shared_.load(); }

  MatrixView<Scalar> matrix() const override { return matrix_; }

  void read(Index first, Index count, WideOf<Scalar>* out, Index stride) const override {
    copy_columns(matrix_.middle_rows(first, count), out, stride);
  }

  Index gram_stride() const { return Shared::stride_for(matrix_.cols); }

  /// Whether all of G would be summed over slabs of rows, which suits a tall M.
  bool sums_slabs() const { return matrix_.rows > 2 * matrix_.cols; }

  /// With so many rows, the first correlations of a signal tell which atoms it will need.
  bool is_very_tall() const { return matrix_.rows >= std::max(8 * matrix_.cols, Index{1000}); }

  /// Null until `prepare` has found it worth computing.
  const Real* gram() const {
    const Shared* shared = shared_;
    return shared != nullptr ? shared->gram.data() : nullptr;
  }

  /// M in Fortran order, if it is or has been copied; or else as it is.
  MatrixView<Scalar> columns() const {
    const Shared* shared = shared_;
    return shared != nullptr && shared->turned ? shared->turned->view() : matrix_;
  }

  void survey(Team& team) override {
    if (this->surveyed()) return;
    ThinProduct<Scalar> product(matrix_);
    if constexpr (kIsComplex<Scalar>) {
      const Matrix<Scalar> nothing = Matrix<Scalar>::Zero(matrix_.rows, 1);
      const Scratch<Real> unused(kParts<Scalar> * matrix_.cols);
      correlate(team, product, view_of(nothing), {unused.data(), matrix_.cols});
    } else {
      correlate(team, product, {}, {});
    }
  }

  /// Computes all of G once the solves so far would have spent as long on its columns by
  /// look-ahead. Whatever follows, that wastes at most half of the work.
  void prepare(Team& team, Index signals, Index size) override {
    const Index n = matrix_.cols;
    // The passes for a few signals and a narrow M waste few columns, and G takes only half of them.
    const Index each =
        is_narrow() && is_very_tall() ? (5 * size / 2) + 1 : std::min(size, Index{16}) + (2 * size);
    const Index columns = (spent_ += std::min(n, signals) * std::min(n, each));
    const bool fits = n <= gram_budget_ / (gram_stride() * Index{sizeof(Real)});
    if (gram() != nullptr || columns < n || !fits) return;
    auto shared = std::make_unique<Shared>(n);
    compute(team, *shared);
    if (pays_to_turn(signals, size)) {
      shared->turned.emplace(team, matrix_);
    }
    // A concurrent call may have got there first.
    if (Shared* none = nullptr; shared_.compare_exchange_strong(none, shared.get())) {
      std::ignore = shared.release();
    }
  }

  std::unique_ptr<AtomAccess<Scalar>> access(Team& team) override {
    return std::make_unique<DenseAccess<Scalar>>(*this, team);
  }

  /// Writes the columns `atoms` of G, each as planes that are padded(n) apart.
  virtual void gram_columns(Team& team, ThinProduct<Scalar>& product, Atoms atoms,
                            std::span<Real* const> columns) {
    // Of a column of M and one of G, the shorter is scaled, unless a product could leave the range.
    const bool late = moderate_ && (matrix_.rows > matrix_.cols || has_short_rows(matrix_));
    const Real* scales = this->scales().data();
    for (std::size_t c = 0; c < atoms.size(); ++c) {
      product.push({&matrix_(0, atoms[c]), matrix_.row_step, late ? 1 : scales[atoms[c]]},
                   {columns[c], padded(matrix_.cols)});
    }
    product.run(team, scales);
    for (std::size_t c = 0; late && c < atoms.size(); ++c) {
      as_vector(columns[c], matrix_.cols) *= scales[atoms[c]];
    }
  }

  /// out = A* vectors. The column norms and the check of M ride on the first such pass.
  virtual void correlate(Team& team, ThinProduct<Scalar>& product, MatrixView<Scalar> vectors,
                         Planes<Scalar> out) {
    if constexpr (!kIsComplex<Scalar>) {
      if (const Shared* shared = shared_;
          shared != nullptr && shared->panels && out.stride == padded(matrix_.cols)) {
        shared->panels->multiply(vectors, out.data, out.stride);
        return;
      }
    }
    for (Index c = 0; c < vectors.cols; ++c) {
      product.push({&vectors(0, c), vectors.row_step, 1}, out.from(c));
    }
    if (this->surveyed()) {
      product.run(team, this->scales().data());
      return;
    }
    LongVector<Real> squares(matrix_.cols);
    product.run(team, nullptr, squares.data());
    adopt_squares(squares, [&](Index j) {
      team.poll();
      return column_norm(&matrix_(0, j), matrix_.rows, matrix_.row_step, j);
    });
    for (Index c = 0; c < vectors.cols; ++c) this->apply_scales(out.from(c));
  }

  /// The fewer the rows, the less the best candidates of one step say of the next steps. An M in
  /// the cache is quick to read again, and a small one needs no look ahead at all.
  virtual PassWidths pass_widths() const {
    constexpr Index kUnit = 64 / sizeof(Scalar);
    const Index wide = std::clamp(round_up(matrix_.rows / 16, kUnit), kUnit, 3 * kUnit);
    if constexpr (kIsComplex<Scalar>) return {kUnit, wide};
    const Index bytes = bytes_of(matrix_);
    if (has_short_rows(matrix_) && matrix_.rows >= 4 * matrix_.cols) {
      const Index row = matrix_.cols * Index{sizeof(Scalar)};  // one column leaves multipliers idle
      const Index few = row <= 128 ? 3 : bytes <= 200'000 ? 2 : 4;
      return {few, is_in_memory(matrix_) ? 3 * few : few};
    }
    const Index quick = matrix_.rows < 128 ? 500'000 : matrix_.rows < 256 ? 200'000 : 80'000;
    if (matrix_.rows < 40 || bytes <= quick) return {1, 1};
    const bool near = bytes <= 4'000'000 || !is_c_order(matrix_);
    const Index few = near ? kernels::kFewByColumns : kernels::kFewByRows;
    if (matrix_.rows < 384 || !is_in_memory(matrix_)) return {few, few};
    return {few, 12};
  }

 protected:
  bool is_moderate() const { return moderate_; }

  /// Takes the norms from their squares, or from `norm(j)` where a square has lost its digits.
  template <class Norm>
  void adopt_squares(LongVector<Real>& squares, const Norm& norm) {
    auto values = as_vector(squares.data(), matrix_.cols);
    moderate_ = !kIsComplex<Scalar>;
    if (is_safe_square(values.minCoeff()) && is_safe_square(values.sum())) {
      values = values.cwiseSqrt();
    } else {
      for (Index j = 0; j < matrix_.cols; ++j) {
        const bool safe = is_safe_square(values[j]);
        values[j] = safe ? std::sqrt(values[j]) : norm(j);
        moderate_ = moderate_ && (safe || values[j] == 0);
      }
    }
    this->set_norms(squares);
  }

 private:
  using Shared = WholeGram<Scalar>;

  /// Many signals need most columns of M, which each thread would otherwise gather on its own. A
  /// very tall M in double precision is seldom read again for a small support. A large M is copied
  /// only if its columns would be gathered over and over.
  bool pays_to_turn(Index signals, Index size) const {
    if (signals == 1 || matrix_.row_step == 1) return false;
    const Index bytes = bytes_of(matrix_);
    const bool seldom = std::is_same_v<Scalar, double> && is_very_tall();
    if (bytes <= (Index{32} << 20)) {
      return 2 * signals * size >= matrix_.cols && (!seldom || bytes > (Index{4} << 20));
    }
    return bytes <= (Index{256} << 20) && signals * size >= 2 * matrix_.cols &&
           (!seldom || size > 32);
  }

  bool is_narrow() const {
    return !kIsComplex<Scalar> && sums_slabs() && matrix_.cols <= NarrowGram<Real>::kMostColumns;
  }

  void compute(Team& team, Shared& shared) {
    if constexpr (!kIsComplex<Scalar>) {
      if (sums_slabs() && compute_unscaled(team, shared)) return;
      survey(team);
      if (sums_slabs()) {
        shared.set_by_slabs(team, matrix_, this->scales().data());
      } else {
        shared.set_by_panels(team, matrix_, this->scales().data());
      }
      return;
    }
    survey(team);
    std::vector<Index> atoms(matrix_.cols);
    std::iota(atoms.begin(), atoms.end(), 0);
    std::vector<Real*> columns;
    for (const Index atom : atoms) {
      shared.clear_from(0, atom);
      columns.push_back(&shared.gram[atom * gram_stride()]);
    }
    ThinProduct<Scalar> product(matrix_);
    gram_columns(team, product, atoms, columns);
  }

  /// From M* M, whose diagonal gives the norms too. Returns false if that has lost its digits.
  bool compute_unscaled(Team& team, Shared& shared)
    requires(!kIsComplex<Scalar>)
  {
    const Index n = matrix_.cols;
    const Matrix<Real> gram = tall_gram(team, matrix_);
    LongVector<Real> squares(gram.diagonal().begin(), gram.diagonal().end());
    for (Index j = 0; j < n; ++j) {
      if (is_safe_square(squares[j])) continue;
      if (column_norm(&matrix_(0, j), matrix_.rows, matrix_.row_step, j) > 0) return false;
    }
    if (!this->surveyed()) adopt_squares(squares, [](Index) { return Real{0}; });
    shared.set_scaled(team, gram, this->scales().data());
    return true;
  }

  MatrixView<Scalar> matrix_;
  Index gram_budget_;
  bool moderate_ = false;  ///< M is real, and M* M would neither overflow nor underflow
  std::atomic<Index> spent_{0};
  std::atomic<Shared*> shared_{nullptr};  // no lock, which a fork could leave held
};

}  // namespace lrgreedy
