// M* V for a dense M, read in place, and a V of few columns.
//
// One pass over M serves all columns of V, so up to about two dozen of them cost little more than
// one. The kernel runs along whichever factor is contiguous in a direction that is not summed: the
// rows of M in C order, and the rows of V in Fortran order. Complex matrices are read as real
// ones, with twice the columns (C order) or twice the rows (Fortran order).
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lrgreedy/kernels/linear.hpp"

namespace lrgreedy {

template <class Scalar>
class ThinProduct {
 public:
  using Real = RealOf<Scalar>;

  /// Column c of V is scale * data[row * step].
  struct Factor {
    const Scalar* data;
    Index step;
    Real scale;
  };

  /// The most columns of V in one pass.
  static constexpr Index kMostColumns = 48;

  /// One step of `matrix` must be 1.
  explicit ThinProduct(MatrixView<Scalar> matrix) : matrix_(matrix) {}

  /// Sets out[c] to column c of M* V, and, if given, adds M's squared column norms to `squares`.
  /// No entry depends on the number of threads.
  void operator()(Team& team, std::span<const Factor> factors, std::span<const Planes<Scalar>> out,
                  Real* squares = nullptr) {
    for (const Planes<Scalar>& planes : out) {
      for (Index part = 0; part < kP; ++part) {
        std::fill_n(planes.data + (part * planes.stride), matrix_.cols, Real{0});
      }
    }
    for (std::size_t first = 0; first < factors.size(); first += kMostColumns) {
      const std::size_t count = std::min<std::size_t>(kMostColumns, factors.size() - first);
      const Pass pass{factors.subspan(first, count), out.subspan(first, count),
                      first == 0 ? squares : nullptr};
      if (matrix_.cols * kP <= kChunk && matrix_.rows >= 2 * kRowBlock) {
        add_by_slabs(team, pass);
      } else {
        add_by_columns(team, pass);
      }
    }
  }

 private:
  static constexpr Index kP = kParts<Scalar>;
  static constexpr Index kRowBlock = 2048 / kP;         // keeps the packed V in the L2 cache
  static constexpr Index kChunk = 6144 / sizeof(Real);  // reals of a row of M in one task
  static constexpr Index kRowStreams = 16;              // rows of a C-ordered M read side by side
  static constexpr Index kStagedRows = 64;
  static constexpr Index kColumnGroup = 16;  // columns of a Fortran-ordered M in a tile
  static constexpr Index kLine = 64 / sizeof(Real);

  struct Pass {
    std::span<const Factor> factors;
    std::span<const Planes<Scalar>> out;
    Real* squares;

    Index count() const { return std::ssize(factors); }
  };

  bool c_order() const {
    return matrix_.col_step == 1 && (matrix_.row_step != 1 || matrix_.cols > 1);
  }

  bool fits_cache() const { return matrix_.rows * matrix_.cols * sizeof(Scalar) < (1 << 20); }

  /// Deep tiles keep the multipliers busy, but need more rows side by side than the prefetcher can
  /// follow. With enough work per entry it pays to copy those rows to the cache first.
  bool stages(const Pass& pass) const {
    return c_order() && !fits_cache() && kP * pass.count() > 12;
  }

  /// Long runs suit the prefetcher, but the tile and the staged rows must stay in the cache.
  Index chunk_limit(const Pass& pass) const {
    if (stages(pass)) return kChunk / 2;
    return c_order() && kP * pass.count() <= 2 ? 8 * kChunk : kChunk;
  }

  /// A tall M has too few columns to share out, so its rows are, in slabs fixed by its shape.
  void add_by_slabs(Team& team, const Pass& pass) const {
    const Index slabs = std::min(matrix_.rows / kRowBlock, Index{16});
    const Index n = matrix_.cols;
    const Index planes = (kP * pass.count()) + 1;
    const Buffer<Real> sums(slabs * planes * n);
    const auto slab_sums = [&](Index slab) { return Planes<Scalar>{&sums[slab * planes * n], n}; };
    team.run(slabs, matrix_.rows * n, [&](Index slab, Index worker) {
      const Index first = matrix_.rows * slab / slabs;
      std::vector<Factor> factors(pass.factors.begin(), pass.factors.end());
      std::vector<Planes<Scalar>> out;
      for (Factor& factor : factors) {
        factor.data += first * factor.step;
        out.push_back(slab_sums(slab).from(std::ssize(out)));
      }
      Team alone(team, worker);
      ThinProduct(matrix_.middle_rows(first, (matrix_.rows * (slab + 1) / slabs) - first))
          .add_by_columns(
              alone,
              {factors, out, pass.squares ? slab_sums(slab).from(pass.count()).data : nullptr});
    });
    for (Index slab = 0; slab < slabs; ++slab) {
      for (Index plane = 0; plane + 1 < planes; ++plane) {
        const Planes<Scalar>& out = pass.out[plane / kP];
        as_vector(out.data + (plane % kP * out.stride), n) +=
            as_vector(slab_sums(slab).data + (plane * n), n);
      }
      if (pass.squares) {
        as_vector(pass.squares, n) += as_vector(slab_sums(slab).from(pass.count()).data, n);
      }
    }
  }

  void add_by_columns(Team& team, const Pass& pass) {
    const Index n = matrix_.cols;
    const Index work = matrix_.rows * n * pass.count() / 8;
    const Index tasks = round_up(divide_up(n * kP, chunk_limit(pass)), team.size());
    const Index chunk = round_up(divide_up(n, tasks), 3 * kLine);
    const Index tile_size =
        ((kP * pass.count()) + kLine + (stages(pass) ? kStagedRows : 0)) * ((kP * chunk) + kLine);
    tiles_.at_least(team.size() * tile_size);
    for (Index first_row = 0; first_row < matrix_.rows; first_row += kRowBlock) {
      const auto block =
          matrix_.middle_rows(first_row, std::min(kRowBlock, matrix_.rows - first_row));
      pack(team, pass, first_row, block.rows);
      team.run(divide_up(n, chunk), work, [&](Index task, Index worker) {
        const Index first = task * chunk;
        const auto part = block.middle_cols(first, std::min(chunk, n - first));
        if (c_order()) {
          add_c_order(pass, part, first, &tiles_[worker * tile_size]);
        } else {
          add_fortran_order(pass, part, first, &tiles_[worker * tile_size]);
        }
      });
    }
  }

  /// Fortran order takes dot products for a V too thin to fill a register.
  bool by_dots(const Pass& pass) const { return !c_order() && kP * pass.count() <= 2; }

  /// Scalars in a packed row of V. Fortran order pads it to whole cache lines.
  Index packed_width(const Pass& pass) const {
    return c_order() || by_dots(pass) ? pass.count() : round_up(pass.count(), kLine / kP);
  }

  void pack(Team& team, const Pass& pass, Index first_row, Index rows) {
    constexpr Index kRowsPerTask = 128;
    const Index width = packed_width(pass);
    Scalar* packed = packed_.at_least(kP * rows * width);
    const Index gather_cost = pass.factors[0].step == 1 ? 1 : 8;
    team.run(divide_up(rows, kRowsPerTask), gather_cost * rows * width, [&](Index task, Index) {
      for (Index i = task * kRowsPerTask; i < std::min(rows, (task + 1) * kRowsPerTask); ++i) {
        const auto entry = [&](Index c) {
          if (c >= pass.count()) return Scalar{0};
          const Factor& factor = pass.factors[c];
          return factor.data[(first_row + i) * factor.step] * factor.scale;
        };
        if (c_order()) {
          for (Index c = 0; c < width; ++c) packed[(i * width) + c] = entry(c);
        } else if (by_dots(pass)) {
          for (Index c = 0; c < width; ++c) packed[(c * rows) + i] = entry(c);
          if constexpr (kIsComplex<Scalar>) packed[rows + i] = Scalar(0, -1) * packed[i];
        } else {
          pack_for_adjoint(i, width, entry, packed);
        }
      }
    });
  }

  /// The tile has one row for each part of each column of V, and a last row for the squares.
  void add_c_order(const Pass& pass, MatrixView<Scalar> part, Index first, Real* tile) const {
    const Index width = kP * part.cols;
    const Index stride = round_up(width, kLine) | kLine;  // odd in lines, to spread over the cache
    const Index count = kP * pass.count();
    Real* squares = tile + (count * stride);
    std::fill_n(tile, (count + 1) * stride, Real{0});
    const bool staged = stages(pass);
    const Index streams = staged || fits_cache() ? kStagedRows
                          : count <= 2           ? kRowStreams / 2
                                                 : kRowStreams;
    Real* stage = squares + stride;
    for (Index row = 0; row < part.rows; row += streams) {
      const Real* rows = as_reals(&part(row, 0));
      const Index depth = std::min(streams, part.rows - row);
      Index step = kP * part.row_step;
      if (staged) {
        kernels_.copy(rows, step, depth, width, stage, stride);
        rows = stage;
        step = stride;
      }
      kernels_.product({rows, step, as_reals(packed_.data()) + (row * count), count, 1, tile,
                        stride, depth, width, count});
      if (pass.squares) kernels_.squares(rows, step, 1, depth, width, squares);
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
    const auto plane = [&](Index p) {
      return pass.out[p / kP].data + (p % kP * pass.out[p / kP].stride) + first;
    };
    for (Index j = 0; j < part.cols; j += kColumnGroup) {
      const Index count = std::min(kColumnGroup, part.cols - j);
      const Real* columns[kColumnGroup] = {};
      for (Index c = 0; c < count; ++c) columns[c] = as_reals(&part(0, j + c));
      if (by_dots(pass)) {
        for (Index p = 0; p < width; ++p) {
          kernels_.dots(columns, count, 0, depth, packed + (p * depth), plane(p) + j);
        }
      } else {
        std::fill_n(tile, count * width, Real{0});
        kernels_.product(
            {packed, width, columns[0], 1, kP * part.col_step, tile, width, depth, width, count});
        for (Index p = 0; p < kP * pass.count(); ++p) {
          Real* out = plane(p) + j;
          for (Index c = 0; c < count; ++c) out[c] += tile[(c * width) + p];
        }
      }
      for (Index c = 0; pass.squares && c < count; ++c) {
        kernels_.squares(columns[c], 1, 0, depth, 1, pass.squares + first + j + c);
      }
    }
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  MatrixView<Scalar> matrix_;
  Buffer<Scalar> packed_;
  Buffer<Real> tiles_;
};

}  // namespace lrgreedy
