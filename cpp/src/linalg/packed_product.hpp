// M* V for a dense M, read in place, and a packed copy of V.
//
// One pass over M serves all columns of V, so up to about two dozen of them cost little more than
// one. The kernel runs along whichever factor is contiguous in a direction that is not summed: the
// rows of M in C order, and the rows of V in Fortran order. Complex matrices are read as real
// ones, with twice the columns (C order) or twice the rows (Fortran order).
#pragma once

#include <span>

#include "linalg/layout.hpp"

namespace lrgreedy {

/// out[c] += M* factors[c], and squares += the squared column norms of M, unless that is null.
template <class Scalar>
struct ThinPass {
  using Factor = kernels::Factor<Scalar, RealOf<Scalar>>;

  std::span<const Factor> factors;
  std::span<const Planes<Scalar>> out;
  RealOf<Scalar>* squares;
  Index usual;  ///< the number of columns that decides the order of the sums

  Index count() const { return std::ssize(factors); }
};

template <class Scalar>
class PackedProduct {
 public:
  using Real = RealOf<Scalar>;
  using Pass = ThinPass<Scalar>;
  using Factor = typename Pass::Factor;

  void add(Team& team, MatrixView<Scalar> matrix, const Pass& pass) {
    matrix_ = matrix;
    const Index n = matrix_.cols;
    const Index work = matrix_.rows * n * pass.count() / 4;
    // Long runs suit the prefetcher, but the tile must stay in the cache.
    const Index most = c_order() && kP * pass.usual <= 2 ? 8 * kChunk : kChunk;
    const Index tasks = round_up(divide_up(n * kP, most), team.size());
    const Index chunk = round_up(divide_up(n, tasks), 3 * kLine);
    const Index tile_size = ((kP * pass.count()) + kLine) * ((kP * chunk) + kLine);
    const bool packs = !is_packed_enough(pass);
    tiles_.at_least(team.size() * tile_size);
    for (Index top = 0; top < matrix_.rows; top += kRowBlock) {
      const auto block = matrix_.middle_rows(top, std::min(kRowBlock, matrix_.rows - top));
      const Index width = kP * pass.count();
      if (packs) pack(team, pass, top, block.rows);
      const MatrixView<Real> thin =
          packs ? MatrixView<Real>{as_reals(packed_.data()), block.rows, width, width, 1}
                : MatrixView<Real>{as_reals(pass.factors[0].data) + top, block.rows, width, 1,
                                   pass.factors[1].data - pass.factors[0].data};
      team.run(divide_up(n, chunk), work, [&](Index task, Index worker) {
        const Index first = task * chunk;
        const auto part = block.middle_cols(first, std::min(chunk, n - first));
        if (c_order()) {
          add_c_order(pass, thin, part, first, &tiles_[worker * tile_size]);
        } else {
          add_fortran_order(pass, part, first, &tiles_[worker * tile_size]);
        }
      });
    }
  }

 private:
  static constexpr Index kP = kParts<Scalar>;
  static constexpr Index kRowBlock = 2048 / kP;         // keeps the packed V in the L2 cache
  static constexpr Index kChunk = 6144 / sizeof(Real);  // reals of a row of M in one task
  static constexpr Index kColumnGroup = 24;             // columns of a Fortran-ordered M in a tile
  static constexpr Index kLine = 64 / sizeof(Real);

  static constexpr Scalar kZero = 0;

  bool c_order() const { return is_c_order(matrix_); }

  /// Rows of M can meet a V that is one plain matrix where it lies.
  bool is_packed_enough(const Pass& pass) const {
    if (kIsComplex<Scalar> || !c_order() || pass.count() < 2) return false;
    const Scalar* first = pass.factors[0].data;
    for (Index c = 0; c < pass.count(); ++c) {
      const Factor& factor = pass.factors[c];
      if (factor.step != 1 || factor.scale != 1 ||
          factor.data - first != c * (pass.factors[1].data - first)) {
        return false;
      }
    }
    return true;
  }

  /// Rows of a C-ordered M read side by side. Deep tiles keep the multipliers busy, but the
  /// prefetcher follows few streams. Short rows that follow each other are one stream.
  Index row_streams(const Pass& pass) const {
    if (matrix_.row_step > 0 && matrix_.row_step * kP <= kChunk) return 64;
    return kP * pass.usual <= 4 ? 8 : 16;
  }

  /// Scalars in a packed row of V. Fortran order pads it to whole cache lines.
  Index packed_width(const Pass& pass) const {
    return c_order() ? pass.count() : round_up(pass.count(), kLine / kP);
  }

  void pack(Team& team, const Pass& pass, Index first_row, Index rows) {
    constexpr Index kRowsPerTask = 128;
    const Index width = packed_width(pass);
    Scalar* packed = packed_.at_least(kP * rows * width);
    const Index gather_cost = pass.factors[0].step == 1 ? 1 : 8;
    team.run(divide_up(rows, kRowsPerTask), gather_cost * rows * width, [&](Index task, Index) {
      if (!kIsComplex<Scalar>) {
        const Index top = task * kRowsPerTask;
        const Index count = std::min(kRowsPerTask, rows - top);
        for (Index c = 0; c < width; ++c) {
          const Factor factor = c < pass.count() ? pass.factors[c] : Factor{&kZero, 0, 0};
          const Scalar* from = factor.data + ((first_row + top) * factor.step);
          Scalar* to = packed + (top * width) + c;
          for (Index i = 0; i < count; ++i) to[i * width] = from[i * factor.step] * factor.scale;
        }
        return;
      }
      for (Index i = task * kRowsPerTask; i < std::min(rows, (task + 1) * kRowsPerTask); ++i) {
        const auto entry = [&](Index c) {
          if (c >= pass.count()) return Scalar{0};
          const Factor& factor = pass.factors[c];
          return factor.data[(first_row + i) * factor.step] * factor.scale;
        };
        if (c_order()) {
          for (Index c = 0; c < width; ++c) packed[(i * width) + c] = entry(c);
        } else {
          pack_for_adjoint(i, width, entry, packed);
        }
      }
    });
  }

  /// The tile has one row for each part of each column of V, and a last row for the squares.
  void add_c_order(const Pass& pass, MatrixView<Real> thin, MatrixView<Scalar> part, Index first,
                   Real* tile) const {
    const Index width = kP * part.cols;
    const Index stride = spread_length<Real>(width);
    const Index count = kP * pass.count();
    Real* squares = tile + (count * stride);
    std::fill_n(tile, (count + 1) * stride, Real{0});
    const Index streams = row_streams(pass);
    const Index step = kP * part.row_step;
    for (Index row = 0; row < part.rows; row += streams) {
      const Real* rows = as_reals(&part(row, 0));
      const Index depth = std::min(streams, part.rows - row);
      kernels_->product({rows, step, &thin(row, 0), thin.row_step, thin.col_step, tile, stride,
                         depth, width, count});
      if (pass.squares) kernels_->squares(rows, step, 1, depth, width, squares);
    }
    for (Index c = 0; c < pass.count(); ++c) {
      Real* out = pass.out[c].data + first;
      const Real* by_real = tile + (kP * c * stride);
      if constexpr (kIsComplex<Scalar>) {
        const Real* by_imaginary = by_real + stride;
        for (Index j = 0; j < part.cols; ++j) {
          out[j] += by_real[2 * j] + by_imaginary[(2 * j) + 1];
          out[pass.out[c].stride + j] += by_imaginary[2 * j] - by_real[(2 * j) + 1];
        }
      } else {
        as_vector(out, width) += as_vector(by_real, width);
      }
    }
    for (Index j = 0; pass.squares && j < width; ++j) pass.squares[first + (j / kP)] += squares[j];
  }

  void add_fortran_order(const Pass& pass, MatrixView<Scalar> part, Index first, Real* tile) const {
    const Index depth = kP * part.rows;
    const Index width = kP * packed_width(pass);
    const Real* packed = as_reals(packed_.data());
    // Short columns end before the prefetcher has noticed them.
    const bool short_columns = part.col_step == part.rows && depth * Index{sizeof(Real)} < 8192;
    const Index ahead = short_columns ? std::max(8 * depth, 4096 / Index{sizeof(Real)}) : 0;
    const auto plane = [&](Index p) {
      return pass.out[p / kP].data + (p % kP * pass.out[p / kP].stride) + first;
    };
    for (Index j = 0; j < part.cols; j += kColumnGroup) {
      const Index count = std::min(kColumnGroup, part.cols - j);
      std::fill_n(tile, count * width, Real{0});
      kernels_->product({packed, width, as_reals(&part(0, j)), 1, kP * part.col_step, tile, width,
                         depth, width, count, 0, ahead});
      for (Index p = 0; p < kP * pass.count(); ++p) {
        Real* __restrict out = plane(p) + j;
        for (Index c = 0; c < count; ++c) out[c] += tile[(c * width) + p];
      }
      for (Index c = 0; pass.squares && c < count; ++c) {
        kernels_->squares(as_reals(&part(0, j + c)), 1, 0, depth, 1, pass.squares + first + j + c);
      }
    }
  }

  const kernels::Table<Real>* kernels_ = &kernels_for<Scalar>();
  MatrixView<Scalar> matrix_;
  Scratch<Scalar> packed_;
  Scratch<Real> tiles_;
};

}  // namespace lrgreedy
