// The kinds of dictionary. Each reads the caller's memory in place, which must outlive it.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>

#include "synthesis/dictionary.hpp"

namespace lrgreedy {

template <class Scalar>
using DictionaryPointer = std::unique_ptr<Dictionary<Scalar>>;

/// Compressed columns. No row may occur twice in a column.
template <class Scalar>
struct SparseView {
  Index rows;
  std::span<const std::int64_t> starts;
  std::span<const std::int32_t> indices;
  std::span<const Scalar> values;

  Index cols() const { return std::ssize(starts) - 1; }
};

/// A circular convolution of an image, which may be one line. The kernel's `extent` is at most half
/// of the `shape`, rounded up. Both are in C order.
template <class Scalar>
struct Convolution {
  std::array<Index, 2> shape;
  std::array<Index, 2> extent;
  std::span<const Scalar> kernel;
  std::span<const RealOf<Scalar>> row_scales;  ///< may be empty

  Index pixels() const { return shape[0] * shape[1]; }
  RealOf<Scalar> row_scale(Index row) const { return row_scales.empty() ? 1 : row_scales[row]; }

  /// Calls action(row, tap, entry).
  template <class Action>
  void for_column(Index column, const Action& action) const {
    for (Index a = 0, tap = 0; a < extent[0]; ++a) {
      const Index start = ((column / shape[1]) + a) % shape[0] * shape[1];
      for (Index b = 0, at = column % shape[1]; b < extent[1]; ++b, ++tap) {
        action(start + at, tap, kernel[tap] * row_scale(start + at));
        at = at + 1 == shape[1] ? 0 : at + 1;
      }
    }
  }
};

/// All are called from the thread that started the solve, and may throw.
template <class Scalar>
struct Operator {
  std::function<void(Index atom, Scalar* out)> column;
  std::function<void(const Scalar* vector, Planes<Scalar> out)> adjoint;
  bool cheap_columns = false;  ///< whether all columns may be asked for, if precision needs them

  /// If set, the norms that were given are lower bounds, for one run of a greedy rule.
  std::function<std::vector<RealOf<Scalar>>()> true_norms{};
};

/// One step of `matrix` must be 1. The full Gram matrix may take up to `gram_budget` bytes.
template <class Scalar>
DictionaryPointer<Scalar> dense_dictionary(MatrixView<Scalar> matrix, Index gram_budget);

template <class Scalar>
DictionaryPointer<Scalar> sparse_dictionary(SparseView<Scalar> matrix);

template <class Scalar>
DictionaryPointer<Scalar> convolution_dictionary(const Convolution<Scalar>& matrix);

template <class Scalar>
DictionaryPointer<Scalar> operator_dictionary(Index rows, std::span<const RealOf<Scalar>> norms,
                                              const Operator<Scalar>& products);

}  // namespace lrgreedy
