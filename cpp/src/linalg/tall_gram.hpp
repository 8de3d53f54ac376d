// A* A for a tall real A. Its rows are summed in slabs that depend on the shape alone.
#pragma once

#include <vector>

#include "linalg/panels.hpp"

namespace lrgreedy {

/// Adds blocks of rows, read where they lie, to the lower half of a Gram matrix.
template <class Real>
class NarrowGram {
 public:
  /// The rows of a block that stays in the cache.
  static Index block_rows(bool c_order, Index n) {
    if (c_order)
      return std::clamp(12'000 / (n * Index{sizeof(Real)}) / 16 * 16, Index{64}, Index{256});
    return (n <= 64 ? 4096 : 2048) / sizeof(Real);
  }

  explicit NarrowGram(Matrix<Real>& sums) : sums_(sums), vectors_(sums.cols()) {
    for (Index j = 0; j < sums.cols(); ++j) out_.push_back(sums.col(j).data());
  }

  void add(MatrixView<Real> block) {
    const Index n = block.cols;
    if (block.row_step == 1) {
      for (Index j = 0; j < n; ++j) vectors_[j] = {&block(0, j), 1, 1};
      // The columns left over come first, where they meet the fewest others.
      for (Index end = n; end > 0; end -= 4) {
        const Index left = std::max(end - 4, Index{0});
        kernels_.by_columns({&block(0, left), block.col_step, block.rows, end - left,
                             vectors_.data(), end, out_.data(), nullptr, 0, left});
      }
      return;
    }
    // A strip of three registers is one tile. It narrows step by step where it meets the diagonal.
    constexpr Index kStep = 32 / sizeof(Real);
    const auto add_part = [&](Index left, Index end, Index first, Index last) {
      kernels_.product({&block(0, left), block.row_step, &block(0, first), block.row_step, 1,
                        &sums_(left, first), sums_.rows(), block.rows, end - left, last - first,
                        block.rows * block.row_step});
    };
    for (Index end = n; end > 0; end -= 3 * kStep) {
      Index done = 0;
      for (Index left = end - (3 * kStep); left < end; left += kStep) {
        if (left + kStep <= 0) continue;
        const Index last = left + kStep;
        add_part(std::max(left, Index{0}), end, done, last);
        done = last;
      }
    }
  }

 private:
  const kernels::Table<Real>& kernels_ = kernels_for<Real>();
  Matrix<Real>& sums_;
  std::vector<kernels::Factor<Real>> vectors_;
  std::vector<Real*> out_;
};

/// Rows copied in the order that they come in, with the interface of Panels.
template <class Real>
class RowBlock {
 public:
  RowBlock(Index rows, Index cols, bool c_order)
      : stride_(spread_length<Real>(c_order ? cols : rows)),
        data_(stride_ * (c_order ? rows : cols)),
        view_{data_.data(), rows, cols, c_order ? stride_ : 1, c_order ? 1 : stride_} {}

  MatrixView<Real> view() const { return view_; }

  template <class From, class Entry>
  void set(Index first, MatrixView<From> matrix, const Entry& entry) {
    if (view_.col_step == 1 && matrix.col_step == 1 && matrix.cols > 1) {
      for (Index i = 0; i < matrix.rows; ++i) {
        Real* __restrict to = &data_[(i * stride_) + first];
        const From* from = &matrix(i, 0);
        for (Index j = 0; j < matrix.cols; ++j) to[j] = entry(from[j], i, j);
      }
      return;
    }
    const Index step = view_.row_step;
    for (Index j = 0; j < matrix.cols; ++j) {
      Real* __restrict to = &data_[(first + j) * view_.col_step];
      const From* from = &matrix(0, j);
      if (step == 1 && matrix.row_step == 1) {
        for (Index i = 0; i < matrix.rows; ++i) to[i] = entry(from[i], i, j);
      } else {
        for (Index i = 0; i < matrix.rows; ++i)
          to[i * step] = entry(from[i * matrix.row_step], i, j);
      }
    }
  }

 private:
  Index stride_;
  Scratch<Real> data_;
  MatrixView<Real> view_;
};

/// Takes the strips of a triangle so that any run of tasks has its share of the area.
constexpr Index from_both_ends(Index task, Index count) {
  return task % 2 == 0 ? task / 2 : count - 1 - (task / 2);
}

/// Copies what the columns [first, end) of a square matrix have below the diagonal to its rows.
template <class Real>
void mirror(Real* matrix, Index n, Index stride, Index first, Index end) {
  for (Index j = first; j < end; ++j) {
    for (Index i = first; i < j; ++i) matrix[(j * stride) + i] = matrix[(i * stride) + j];
  }
  if (end == n) return;
  copy_columns<Real>({matrix + (first * stride) + end, end - first, n - end, stride, 1},
                     matrix + (end * stride) + first, stride);
}

/// `adder(sums)` gives a function that adds rows [first, first + count) to the lower half of sums.
template <class Real, class Adder>
Matrix<Real> gram_by_slabs(Team& team, Index m, Index n, Index block, const Adder& adder) {
  // Enough work to repay a matrix of sums, few rows in one sum, and a few megabytes of them in all.
  const Index worth = std::min({m / 1024, m * n * n / 8'000'000, (Index{1} << 17) / (n * n)});
  const Index most = std::clamp((Index{1} << 20) / (n * n), Index{1}, Index{16});
  const Index slabs = 2 * std::clamp(std::max(worth, m / 32'768), Index{1}, most);
  std::vector<Matrix<Real>> sums(slabs);
  team.run(slabs, m * n * n / 16, [&](Index slab, Index worker) {
    Team alone(team, worker);
    sums[slab].setZero(round_up(n, 32 / sizeof(Real)), n);
    auto add = adder(sums[slab]);
    const auto start = [&](Index of) { return slab_start(m, of, slabs); };
    for (Index first = start(slab); first < start(slab + 1); first += block) {
      alone.poll();
      add(first, std::min(block, start(slab + 1) - first));
    }
  });
  Matrix<Real> gram(n, n);
  constexpr Index kStrip = 32;
  const Index strips = divide_up(n, kStrip);
  team.run(strips, slabs * n * n, [&](Index task, Index) {
    const Index first = from_both_ends(task, strips) * kStrip;
    const Index end = std::min(n, first + kStrip);
    for (Index j = first; j < end; ++j) {
      auto column = gram.col(j).tail(n - j);
      column = sums[0].col(j).segment(j, n - j);
      for (Index slab = 1; slab < slabs; ++slab) column += sums[slab].col(j).segment(j, n - j);
    }
    mirror(gram.data(), n, n, first, end);
  });
  return gram;
}

/// For an A of which fill(block, first, count) sets some rows, in a RowBlock if the Gram matrix is
/// to be `narrow`, and otherwise in Panels.
template <class Real, class Fill>
Matrix<Real> tall_gram(Team& team, Index m, Index n, bool c_order, bool narrow, const Fill& fill) {
  if (narrow) {
    const Index rows = NarrowGram<Real>::block_rows(c_order, n);
    return gram_by_slabs<Real>(team, m, n, rows, [&](Matrix<Real>& sums) {
      return [&fill, gram = NarrowGram<Real>(sums), block = RowBlock<Real>(rows, n, c_order)](
                 Index first, Index count) mutable {
        fill(block, first, count);
        gram.add(block.view().middle_rows(0, count));
      };
    });
  }
  constexpr Index kRows = 128;
  return gram_by_slabs<Real>(team, m, n, kRows, [&](Matrix<Real>& sums) {
    return [&fill, &sums, panels = Panels<Real>(kRows, sums.rows())](Index first,
                                                                     Index count) mutable {
      fill(panels, first, count);
      for (Index left = 0; left < sums.cols(); left += Panels<Real>::kStrip) {
        panels.add_gram(left, count, sums.cols(), sums.data(), sums.rows());
      }
    };
  });
}

/// For an A with contiguous rows or columns. If `narrow`, it is read where it lies.
template <class Real>
Matrix<Real> tall_gram(Team& team, MatrixView<Real> matrix, bool narrow) {
  const bool c_order = matrix.row_step != 1;
  if (!narrow) {
    const auto fill = [&](auto& rows, Index first, Index count) {
      rows.set(0, matrix.middle_rows(first, count), [](Real value, Index, Index) { return value; });
    };
    return tall_gram<Real>(team, matrix.rows, matrix.cols, c_order, false, fill);
  }
  const Index block = NarrowGram<Real>::block_rows(c_order, matrix.cols);
  return gram_by_slabs<Real>(team, matrix.rows, matrix.cols, block, [&](Matrix<Real>& sums) {
    return [&matrix, gram = NarrowGram<Real>(sums)](Index first, Index count) mutable {
      gram.add(matrix.middle_rows(first, count));
    };
  });
}

}  // namespace lrgreedy
