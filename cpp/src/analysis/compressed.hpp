#pragma once

#include <algorithm>
#include <span>
#include <stdexcept>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// The pattern of a sparse matrix, by rows or by columns, in the caller's memory.
struct Compressed {
  std::span<const Index> starts;
  std::span<const Index> indices;

  Index size() const { return std::ssize(starts) - 1; }

  std::span<const Index> operator[](Index line) const {
    return indices.subspan(starts[line], starts[line + 1] - starts[line]);
  }

  /// Throws unless it is well formed, with indices below `bound`.
  void check(Index bound) const {
    if (starts.empty() || starts.front() != 0 || starts.back() != std::ssize(indices) ||
        !std::ranges::is_sorted(starts) ||
        std::ranges::any_of(indices, [=](Index i) { return i < 0 || i >= bound; })) {
      throw std::invalid_argument("the sparse matrix is malformed");
    }
  }
};

}  // namespace lrgreedy
