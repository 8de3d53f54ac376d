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
    const Index n = matrix_.cols;
    const Index pieces = std::min(team.size(), divide_up(n, kChunk));
    team.run(pieces, n * std::ssize(out), [&](Index piece, Index) {
      for (const Planes<Scalar>& planes : out) {
        for (Index part = 0; part < kP; ++part) {
          Real* plane = planes.data + (part * planes.stride);
          std::fill(plane + (n * piece / pieces), plane + (n * (piece + 1) / pieces), Real{0});
        }
      }
    });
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
  static constexpr Index kColumnGroup = 24;  // columns of a Fortran-ordered M in a tile
  static constexpr Index kLine = 64 / sizeof(Real);

  static constexpr Scalar kZero = 0;

  struct Pass {
    std::span<const Factor> factors;
    std::span<const Planes<Scalar>> out;
    Real* squares;

    Index count() const { return std::ssize(factors); }
  };

  bool c_order() const {
    return matrix_.col_step == 1 && (matrix_.row_step != 1 || matrix_.cols > 1);
  }

  bool fits_cache() const { return matrix_.rows * matrix_.cols * sizeof(Scalar) < (2 << 20); }

  /// Short rows that follow each other are one stream, and are read in blocks that the cache holds.
  bool is_narrow() const {
    return c_order() && matrix_.row_step > 0 && matrix_.row_step * kP <= kChunk;
  }

  Index row_block() const {
    if (!is_narrow() || fits_cache()) return kRowBlock;
    const Index rows = (Index{96} << 10) / (matrix_.row_step * Index{sizeof(Scalar)});
    return std::clamp(round_up(rows, kStagedRows), kStagedRows, kRowBlock);
  }

  /// Deep tiles keep the multipliers busy, but need more rows side by side than the prefetcher can
  /// follow. With enough work per entry it pays to copy those rows to the cache first.
  bool stages(const Pass& pass) const {
    return c_order() && !fits_cache() && !is_narrow() && kP * pass.count() > 12;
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

  /// One real vector needs no packing and no tile: it weighs the rows, or meets the columns.
  void add_one(Team& team, const Pass& pass) {
    constexpr Index kGroup = 64;
    const Index n = matrix_.cols;
    const Factor& factor = pass.factors[0];
    const Index chunk = std::min(round_up(divide_up(n, team.size()), 3 * kLine), 2 * kChunk);
    Real* vector = as_reals(packed_.at_least(std::min(kRowBlock, matrix_.rows)));
    for (Index top = 0; top < matrix_.rows; top += kRowBlock) {
      const Index rows = std::min(kRowBlock, matrix_.rows - top);
      copy_part(factor, top, rows, vector);
      team.run(divide_up(n, chunk), matrix_.rows * n / 8, [&](Index task, Index) {
        const Index first = task * chunk;
        const auto part =
            matrix_.middle_rows(top, rows).middle_cols(first, std::min(chunk, n - first));
        Real* out = pass.out[0].data + first;
        Real* squares = pass.squares ? pass.squares + first : nullptr;
        const Real* lines[kGroup + 1];
        if (c_order()) {
          const Index group = is_narrow() ? kGroup - 1 : 7;  // the sum so far is one more line
          Real weights[kGroup + 1] = {1};
          lines[0] = out;
          for (Index i = 0; i < rows; i += group) {
            const Index count = std::min(group, rows - i);
            for (Index l = 0; l < count; ++l) lines[l + 1] = as_reals(&part(i + l, 0));
            std::copy_n(vector + i, count, weights + 1);
            kernels_.combine(lines, weights, count + 1, 0, part.cols, out);
            if (squares) kernels_.squares(lines[1], part.row_step, 1, count, part.cols, squares);
          }
          return;
        }
        for (Index j = 0; j < part.cols; j += kRowStreams) {
          const Index count = std::min(kRowStreams, part.cols - j);
          for (Index l = 0; l < count; ++l) lines[l] = as_reals(&part(0, j + l));
          // The first reader meets memory: long columns side by side, and short ones as one stream.
          const bool squares_first = rows < kChunk / 2;
          const auto add_squares = [&] {
            for (Index l = 0; squares && l < count; ++l)
              kernels_.squares(lines[l], 1, 0, rows, 1, squares + j + l);
          };
          if (squares_first) add_squares();
          kernels_.dots(lines, count, 0, rows, vector, out + j);
          if (!squares_first) add_squares();
        }
      });
    }
  }

  /// Nor do a few real vectors that meet columns.
  void add_few(Team& team, const Pass& pass) {
    constexpr Index kFew = kernels::kFew;
    const Index n = matrix_.cols;
    const Index chunk = std::min(round_up(divide_up(n, team.size()), 3 * kLine), 2 * kChunk);
    const Index block = std::min(round_up(matrix_.rows, kLine), kRowBlock / 2);
    Real* packed = as_reals(packed_.at_least(kFew * block));
    const Real* const vectors[kFew] = {packed, packed + block, packed + (2 * block),
                                       packed + (3 * block)};
    Real* unused = tiles_.at_least(team.size() * chunk);
    for (Index top = 0; top < matrix_.rows; top += block) {
      const Index rows = std::min(block, matrix_.rows - top);
      for (Index v = 0; v < pass.count(); ++v)
        copy_part(pass.factors[v], top, rows, packed + (v * block));
      team.run(divide_up(n, chunk), matrix_.rows * n, [&](Index task, Index worker) {
        const Index first = task * chunk;
        Real* out[kFew];
        for (Index v = 0; v < kFew; ++v) {
          out[v] = v < pass.count() ? pass.out[v].data + first : unused + (worker * chunk);
        }
        kernels_.few_dots(as_reals(&matrix_(top, first)), matrix_.col_step,
                          std::min(chunk, n - first), rows, vectors, out);
      });
    }
  }

  static void copy_part(const Factor& factor, Index top, Index rows, Real* out) {
    const Real* from = as_reals(factor.data) + (top * factor.step);
    for (Index i = 0; i < rows; ++i) out[i] = from[i * factor.step] * factor.scale;
  }

  void add_by_columns(Team& team, const Pass& pass) {
    if (!kIsComplex<Scalar> && pass.count() == 1) {
      add_one(team, pass);
      return;
    }
    if (!kIsComplex<Scalar> && pass.count() <= kernels::kFew && !c_order() && !pass.squares) {
      add_few(team, pass);
      return;
    }
    const Index n = matrix_.cols;
    const Index work = matrix_.rows * n * pass.count() / 4;
    const Index tasks = round_up(divide_up(n * kP, chunk_limit(pass)), team.size());
    const Index chunk = round_up(divide_up(n, tasks), 3 * kLine);
    const Index tile_size =
        ((kP * pass.count()) + kLine + (stages(pass) ? kStagedRows : 0)) * ((kP * chunk) + kLine);
    const Index rows = row_block();
    tiles_.at_least(team.size() * tile_size);
    for (Index first_row = 0; first_row < matrix_.rows; first_row += rows) {
      const auto block = matrix_.middle_rows(first_row, std::min(rows, matrix_.rows - first_row));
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
      if (!kIsComplex<Scalar> && !by_dots(pass)) {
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
    const bool near = staged || fits_cache() || is_narrow();
    const Index streams = near                     ? kStagedRows
                          : count <= kernels::kFew ? kRowStreams / 2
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
                        stride, depth, width, count,
                        is_narrow() && !fits_cache() ? row_block() * step : 0});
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
    // Short columns end before the prefetcher has noticed them.
    const bool short_columns = part.col_step == part.rows && depth * Index{sizeof(Real)} < 8192;
    const Index ahead = short_columns ? std::max(8 * depth, 4096 / Index{sizeof(Real)}) : 0;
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
        kernels_.product({packed, width, columns[0], 1, kP * part.col_step, tile, width, depth,
                          width, count, 0, ahead});
        for (Index p = 0; p < kP * pass.count(); ++p) {
          Real* __restrict out = plane(p) + j;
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
