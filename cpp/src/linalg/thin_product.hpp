// M* V for a dense M, read in place, and a V of few columns.
#pragma once

#include <array>
#include <concepts>
#include <span>
#include <vector>

#include "linalg/packed_product.hpp"
#include "linalg/product_plan.hpp"

namespace lrgreedy {

template <class Scalar>
class ThinProduct {
 public:
  using Real = RealOf<Scalar>;
  using Pass = ThinPass<Scalar>;
  using Factor = typename Pass::Factor;

  /// One step of `matrix` must be 1.
  ThinProduct(MatrixView<Scalar> matrix, const ProductPlan& plan) : matrix_(matrix), plan_(plan) {}

  /// Names a column of V, and where its product is to go.
  void push(const Factor& factor, Planes<Scalar> out) {
    factors_.push_back(factor);
    out_.push_back(out);
  }

  /// Writes the products of the columns pushed since the last run, and, if asked, the squared
  /// column norms of M. If `scales` are given, entry j of each product is times scales[j].
  /// A V of fewer than `usual` columns is summed as one of that many would be.
  void run(Team& team, const Real* scales = nullptr, Real* squares = nullptr, Index usual = 0) {
    const Forget forget{*this};
    const Index all = std::ssize(factors_);
    for (Index first = 0; first < all || squares != nullptr; first += kMostColumns) {
      const Index count = std::min(kMostColumns, all - first);
      const Pass pass{std::span(factors_).subspan(first, count),
                      std::span(out_).subspan(first, count), std::exchange(squares, nullptr),
                      std::clamp(usual, count, kMostColumns)};
      if (const Index slabs = packs(pass) ? plan_.packed_slabs : plan_.direct_slabs; slabs > 1) {
        write_by_slabs(team, pass, slabs);
        scale(pass, scales, 0, matrix_.cols);
      } else {
        write(team, matrix_, pass, scales, own_);
      }
    }
  }

 private:
  static constexpr Index kP = kParts<Scalar>;
  static constexpr Index kMostColumns = 48;  // of V in one pass
  static constexpr Index kLine = 64 / sizeof(Real);

  struct Forget {
    ThinProduct& product;
    ~Forget() {
      product.factors_.clear();
      product.out_.clear();
    }
  };

  struct Workspace {
    PackedProduct<Scalar> packed;
    Scratch<Real> vectors;
  };

  bool packs(const Pass& pass) const {
    return kIsComplex<Scalar> || pass.usual > plan_.most_direct;
  }

  void write_by_slabs(Team& team, const Pass& pass, Index slabs) {
    const Index n = matrix_.cols;
    const Index stride = round_up(n, kLine);
    const Index planes = (kP * pass.count()) + (pass.squares ? 1 : 0);
    Real* sums = sums_.at_least(slabs * planes * stride);
    of_workers_.resize(team.size());
    team.run(slabs, matrix_.rows * n * (1 + (pass.count() / 4)), [&](Index slab, Index worker) {
      const Index top = slab_start(matrix_.rows, slab, slabs);
      const Planes<Scalar> own{sums + (slab * planes * stride), stride};
      std::array<Factor, kMostColumns> factors{};
      std::array<Planes<Scalar>, kMostColumns> out;
      for (Index c = 0; c < pass.count(); ++c) {
        factors[c] = pass.factors[c];
        factors[c].data += top * factors[c].step;
        out[c] = own.from(c);
      }
      Team alone(team, worker);
      write(alone, matrix_.middle_rows(top, slab_start(matrix_.rows, slab + 1, slabs) - top),
            {std::span(factors).first(pass.count()), std::span(out).first(pass.count()),
             pass.squares ? own.from(pass.count()).data : nullptr, pass.usual},
            nullptr, of_workers_[worker]);
    });
    for (Index p = 0; p < planes; ++p) {
      auto total = as_vector(plane(pass, p), n);
      total = as_vector(sums + (p * stride), n);
      for (Index slab = 1; slab < slabs; ++slab) {
        total += as_vector(sums + (((slab * planes) + p) * stride), n);
      }
    }
  }

  /// The squares come after the planes of the products.
  static Real* plane(const Pass& pass, Index p) {
    if (p == kP * pass.count()) return pass.squares;
    return pass.out[p / kP].data + (p % kP * pass.out[p / kP].stride);
  }

  static void clear(const Pass& pass, Index first, Index count) {
    for (Index p = 0; p < (kP * pass.count()) + (pass.squares ? 1 : 0); ++p) {
      std::fill_n(plane(pass, p) + first, count, Real{0});
    }
  }

  static void scale(const Pass& pass, const Real* scales, Index first, Index count) {
    for (Index p = 0; scales != nullptr && p < kP * pass.count(); ++p) {
      as_vector(plane(pass, p) + first, count).array() *= as_vector(scales + first, count).array();
    }
  }

  void write(Team& team, MatrixView<Scalar> matrix, const Pass& pass, const Real* scales,
             Workspace& space) const {
    if constexpr (!kIsComplex<Scalar>) {
      if (!packs(pass)) {
        write_directly(team, matrix, pass, scales, space.vectors);
        return;
      }
    }
    const Index n = matrix.cols;
    const Index piece = round_up(divide_up(n, team.size()), kLine);
    const auto in_pieces = [&](const auto& action) {
      team.run(divide_up(n, piece), n * pass.count(), [&](Index task, Index) {
        action(task * piece, std::min(piece, n - (task * piece)));
      });
    };
    in_pieces([&](Index first, Index count) { clear(pass, first, count); });
    space.packed.add(team, matrix, pass);
    if (scales) in_pieces([&](Index first, Index count) { scale(pass, scales, first, count); });
  }

  /// Each task clears, sums and scales its part of the result while that is in the cache.
  template <std::floating_point T>
  void write_directly(Team& team, MatrixView<T> matrix, const Pass& pass, const Real* scales,
                      Scratch<Real>& copies) const {
    const bool by_rows = is_c_order(matrix_);
    const Index n = matrix.cols;
    const Index count = pass.count();
    // A part of a short row is no quicker to read than all of it.
    const Index bytes = n * Index{sizeof(Real)};
    const Index sharers = by_rows ? std::clamp(bytes / 4096, Index{1}, team.size()) : team.size();
    const Index tasks = round_up(divide_up(bytes, 32'768), sharers);
    const Index chunk = round_up(divide_up(n, tasks), by_rows ? 2 * kLine : 4);
    // Many vectors take turns at four columns, which must stay in the L1 cache.
    const Index most_rows = (pass.usual > kernels::kFewByColumns ? 4096 : 32'768) / sizeof(Real);
    const Index block =
        by_rows ? 8192 : round_up(divide_up(matrix.rows, divide_up(matrix.rows, most_rows)), kLine);
    std::array<Factor, kMostColumns> vectors;  // NOLINT(*-member-init): filled next
    std::array<Real*, kMostColumns> out;       // NOLINT(*-member-init)
    const Index stride = spread_length<Real>(matrix.rows);
    for (Index c = 0; c < count; ++c) {
      const Factor& factor = vectors[c] = pass.factors[c];
      out[c] = pass.out[c].data;
      if (by_rows || (factor.step == 1 && factor.scale == 1)) continue;
      Real* copy = copies.at_least(count * stride) + (c * stride);
      for (Index i = 0; i < matrix.rows; ++i) copy[i] = factor.data[i * factor.step] * factor.scale;
      vectors[c] = {copy, 1, 1};
    }
    const auto kernel = by_rows ? kernels_.by_rows : kernels_.by_columns;
    team.run(divide_up(n, chunk), matrix.rows * n * (count + 1) / 4, [&](Index task, Index) {
      const Index left = task * chunk;
      const Index cols = std::min(chunk, n - left);
      clear(pass, left, cols);
      for (Index top = 0; top < matrix.rows; top += block) {
        kernel({&matrix(top, left), by_rows ? matrix.row_step : matrix.col_step,
                std::min(block, matrix.rows - top), cols, vectors.data(), count, out.data(),
                pass.squares, top, left, plan_.in_memory});
      }
      scale(pass, scales, left, cols);
    });
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  MatrixView<Scalar> matrix_;
  ProductPlan plan_;
  std::vector<Factor> factors_;
  std::vector<Planes<Scalar>> out_;
  Workspace own_;
  std::vector<Workspace> of_workers_;
  Scratch<Real> sums_;
};

#define LRGREEDY_DECLARE(Scalar) extern template class ThinProduct<Scalar>;
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_DECLARE)
#undef LRGREEDY_DECLARE

}  // namespace lrgreedy
