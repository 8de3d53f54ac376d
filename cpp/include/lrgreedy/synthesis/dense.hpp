// A dense M in C or Fortran order, read in place.
#pragma once

#include <atomic>
#include <numeric>
#include <optional>

#include "lrgreedy/kernels/panels.hpp"
#include "lrgreedy/synthesis/dictionary.hpp"
#include "lrgreedy/synthesis/norms.hpp"
#include "lrgreedy/synthesis/thin_product.hpp"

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

  /// From one column of G to the next: an odd number of cache lines, to spread over the cache.
  Index gram_stride() const {
    return (kParts<Scalar> * padded(matrix_.cols)) + (64 / Index{sizeof(Real)});
  }

  /// Null until `prepare` has found it worth computing.
  const Real* gram() const {
    const Shared* shared = shared_;
    return shared != nullptr ? shared->gram.data() : nullptr;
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
    const Index columns =
        (spent_ += std::min(n, signals) * std::min(n, std::min(size, Index{16}) + (2 * size)));
    const Index column_length = gram_stride();
    const bool fits = n <= gram_budget_ / (column_length * Index{sizeof(Real)});
    if (signals > 1) survey(team);
    if (gram() != nullptr || columns < n || !fits) return;
    survey(team);
    auto shared = std::make_unique<Shared>(Shared{Buffer<Real>(n * column_length), {}});
    compute(team, *shared);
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
  virtual void correlate(Team& team, ThinProduct<Scalar>& product, MatrixView<Scalar> vectors,
                         Planes<Scalar> out) {
    if constexpr (!kIsComplex<Scalar>) {
      if (const Shared* shared = shared_;
          shared != nullptr && shared->panels && out.stride == padded(matrix_.cols)) {
        std::fill_n(out.data, vectors.cols * out.stride, Real{0});
        shared->panels->add_product(vectors, out.data, out.stride);
        return;
      }
    }
    std::vector<typename ThinProduct<Scalar>::Factor> factors;
    std::vector<Planes<Scalar>> planes;
    for (Index c = 0; c < vectors.cols; ++c) {
      factors.push_back({&vectors(0, c), vectors.row_step, 1});
      planes.push_back(out.from(c));
    }
    std::vector<Real> squares(this->surveyed() ? 0 : matrix_.cols);
    product(team, factors, planes, squares.empty() ? nullptr : squares.data());
    if (!squares.empty()) {
      adopt_squares(squares, [&](Index j) {
        team.poll();
        return column_norm(&matrix_(0, j), matrix_.rows, matrix_.row_step, j);
      });
    }
    for (const Planes<Scalar>& column : planes) this->apply_scales(column);
  }

  /// How many Gram columns a pass over M should yield. The fewer the rows, the less the best
  /// candidates of one step say of the next steps. An M in the cache needs no look ahead at all.
  virtual Index columns_per_pass() const {
    constexpr Index kUnit = 64 / sizeof(Scalar);
    if constexpr (!kIsComplex<Scalar>) {
      const Index bytes = matrix_.rows * matrix_.cols * Index{sizeof(Scalar)};
      if (bytes <= (matrix_.rows < 128 ? 1'000'000 : 200'000)) return 1;
      if (matrix_.rows < 384) return kernels::kFew;
    }
    return std::clamp(round_up(matrix_.rows / 16, kUnit), kUnit, 3 * kUnit);
  }

 protected:
  /// Takes the norms from their squares, or from `norm(j)` where a square has lost its digits.
  template <class Norm>
  void adopt_squares(std::vector<Real>& squares, const Norm& norm) {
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

 private:
  /// What many solves share. The panels are A, and are kept only if they are small beside G.
  struct Shared {
    Buffer<Real> gram;
    std::optional<Panels<Real>> panels;
  };

  void compute(Team& team, Shared& shared) {
    if constexpr (!kIsComplex<Scalar>) {
      if (matrix_.rows <= 2 * matrix_.cols) {
        compute_by_panels(team, shared);
      } else {
        compute_by_slabs(team, shared);
      }
      return;
    }
    std::vector<Index> atoms(matrix_.cols);
    std::iota(atoms.begin(), atoms.end(), 0);
    std::vector<Real*> columns;
    for (const Index atom : atoms) columns.push_back(&shared.gram[atom * gram_stride()]);
    ThinProduct<Scalar> product(matrix_);
    gram_columns(team, product, atoms, columns);
  }

  void compute_by_slabs(Team& team, Shared& shared) const
    requires(!kIsComplex<Scalar>)
  {
    const Real* scales = this->scales().data();
    const Matrix<Real> gram = tall_gram<Real>(
        team, matrix_.rows, matrix_.cols, [&](Panels<Real>& panels, Index first, Index count) {
          panels.set(0, matrix_.middle_rows(first, count),
                     [scales](Real value, Index, Index j) { return value * scales[j]; });
        });
    copy_columns(view_of(gram), shared.gram.data(), gram_stride());
  }

  /// Half of G is computed, and then mirrored.
  void compute_by_panels(Team& team, Shared& shared) const
    requires(!kIsComplex<Scalar>)
  {
    constexpr Index kWidth = Panels<Real>::kWidth;
    const Index m = matrix_.rows;
    const Index n = matrix_.cols;
    const Index stride = gram_stride();
    const Index count = divide_up(n, kWidth);
    Panels<Real>& panels = shared.panels.emplace(m, padded(n));
    team.run(count, m * n / 4, [&](Index panel, Index) {
      const Index first = panel * kWidth;
      const Real* scales = &this->scales()[first];
      panels.set(first, matrix_.middle_cols(first, std::min(kWidth, n - first)),
                 [scales](Real value, Index, Index j) { return value * scales[j]; });
    });
    Real* gram = shared.gram.data();
    const auto paired = [count](Index task) {
      return task % 2 == 0 ? task / 2 : count - 1 - (task / 2);
    };
    team.run(count, m * n * n / 64,
             [&](Index task, Index) { panels.add_gram(paired(task), m, n, gram, stride); });
    team.run(count, n * n / 4, [&](Index task, Index) {
      const Index first = paired(task) * kWidth;
      for (Index left = 0; left < first; left += 8) {
        for (Index j = first; j < std::min(n, first + kWidth); ++j) {
          for (Index i = left; i < left + 8; ++i) gram[(j * stride) + i] = gram[(i * stride) + j];
        }
      }
    });
  }

  MatrixView<Scalar> matrix_;
  Index gram_budget_;
  std::atomic<Index> spent_{0};
  std::atomic<Shared*> shared_{nullptr};  // no lock, which a fork could leave held
};

}  // namespace lrgreedy
