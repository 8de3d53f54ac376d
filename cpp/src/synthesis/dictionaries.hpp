// The kinds of dictionary. Each reads the caller's memory in place, which must outlive it.
#pragma once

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

/// Both are called from the thread that started the solve, and may throw.
template <class Scalar>
struct Operator {
  std::function<void(Index atom, Scalar* out)> column;
  std::function<void(const Scalar* vector, Planes<Scalar> out)> adjoint;
  bool cheap_columns = false;  ///< whether all columns may be asked for, if precision needs them
};

/// One step of `matrix` must be 1. The full Gram matrix may take up to `gram_budget` bytes.
template <class Scalar>
DictionaryPointer<Scalar> dense_dictionary(MatrixView<Scalar> matrix, Index gram_budget);

template <class Scalar>
DictionaryPointer<Scalar> sparse_dictionary(SparseView<Scalar> matrix);

template <class Scalar>
DictionaryPointer<Scalar> operator_dictionary(Index rows, std::span<const RealOf<Scalar>> norms,
                                              const Operator<Scalar>& products);

}  // namespace lrgreedy
