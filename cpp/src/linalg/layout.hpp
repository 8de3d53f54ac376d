// Where the entries of a matrix lie, and copies from one order to another.
#pragma once

#include "base/memory.hpp"
#include "base/team.hpp"
#include "kernels/table.hpp"

namespace lrgreedy {

template <class Scalar>
bool is_c_order(MatrixView<Scalar> matrix) {
  return matrix.col_step == 1 && (matrix.row_step != 1 || matrix.cols > 1);
}

/// Room for `size` values in an odd number of cache lines, so that such runs spread over the cache.
template <class T>
constexpr Index spread_length(Index size) {
  constexpr Index kLine = 64 / sizeof(T);
  return round_up(size, kLine) | kLine;
}

/// Where a slab of rows begins, if they are divided about evenly at multiples of 16.
constexpr Index slab_start(Index rows, Index slab, Index slabs) {
  return slab == slabs ? rows : rows / 16 * slab / slabs * 16;
}

/// Copies column(c) of a matrix to place(c), for c < count. The columns must ascend.
template <class Scalar, class Column, class Place>
void copy_some_columns(MatrixView<Scalar> matrix, Index count, const Column& column,
                       const Place& place) {
  if constexpr (!kIsComplex<Scalar>) {
    if (matrix.row_step != 1) {
      constexpr Index kRows = 128;
      const auto& table = kernels_for<Scalar>();
      const bool windows = matrix.col_step == 1 && matrix.cols >= kernels::kWindow;
      for (Index top = 0; top < matrix.rows; top += kRows) {
        const Index rows = std::min(kRows, matrix.rows - top);
        for (Index c = 0; c < count;) {
          if (!windows) {
            table.gather(&matrix(top, column(c)), matrix.row_step, rows, place(c) + top);
            ++c;
            continue;
          }
          const Index left = std::min(column(c), matrix.cols - kernels::kWindow);
          Scalar* to[kernels::kWindow] = {};
          for (; c < count && column(c) < left + kernels::kWindow; ++c)
            to[column(c) - left] = place(c) + top;
          table.transpose(&matrix(top, left), matrix.row_step, rows, to);
        }
      }
      return;
    }
  }
  for (Index c = 0; c < count; ++c) {
    const Scalar* from = &matrix(0, column(c));
    Scalar* to = place(c);
    for (Index i = 0; i < matrix.rows; ++i) to[i] = from[i * matrix.row_step];
  }
}

/// Writes the matrix in Fortran order. One in C order is transposed in tiles that stay in the
/// cache.
template <class Scalar, class Out>
void copy_columns(MatrixView<Scalar> matrix, Out* out, Index stride) {
  const auto place = [=](Index c) { return out + (c * stride); };
  if (matrix.row_step == 1) {
    for (Index j = 0; j < matrix.cols; ++j) std::copy_n(&matrix(0, j), matrix.rows, place(j));
  } else if constexpr (std::is_same_v<Scalar, Out> && !kIsComplex<Scalar>) {
    copy_some_columns(matrix, matrix.cols, [](Index c) { return c; }, place);
  } else {
    constexpr Index kRows = 16;
    for (Index top = 0; top < matrix.rows; top += kRows) {
      const Index end = std::min(top + kRows, matrix.rows);
      for (Index j = 0; j < matrix.cols; ++j) {
        for (Index i = top; i < end; ++i) place(j)[i] = matrix(i, j);
      }
    }
  }
}

/// A copy of a matrix in Fortran order.
template <class Scalar>
class FortranCopy {
 public:
  template <class From>
  FortranCopy(Team& team, MatrixView<From> matrix)
      : data_(spread_length<Scalar>(matrix.rows) * matrix.cols),
        view_{data_.data(), matrix.rows, matrix.cols, 1, spread_length<Scalar>(matrix.rows)} {
    constexpr Index kRows = 512;
    team.run(divide_up(matrix.rows, kRows), data_.size(), [&](Index task, Index) {
      const Index top = task * kRows;
      copy_columns(matrix.middle_rows(top, std::min(kRows, matrix.rows - top)), &data_[top],
                   view_.col_step);
    });
  }

  MatrixView<Scalar> view() const { return view_; }

 private:
  Scratch<Scalar> data_;
  MatrixView<Scalar> view_;
};

/// Writes row `row` of a thin matrix V, with entry(c) in column c, in the form in which real dot
/// products with the parts of a column a give the parts of a* V. For complex numbers:
///
///     re(conj(a) v) = re(a) re(v) + im(a) im(v)      im(conj(a) v) = re(a) im(v) - im(a) re(v)
template <class Scalar, class Entry>
void pack_for_adjoint(Index row, Index count, const Entry& entry, Scalar* packed) {
  Scalar* out = packed + (row * kParts<Scalar> * count);
  for (Index c = 0; c < count; ++c) {
    const Scalar value = entry(c);
    out[c] = value;
    if constexpr (kIsComplex<Scalar>) out[count + c] = {value.imag(), -value.real()};
  }
}

}  // namespace lrgreedy
