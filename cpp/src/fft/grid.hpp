#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <stdexcept>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// A periodic grid in C order. It has three axes, of which the first ones may have length 1.
class Grid {
 public:
  using Point = std::array<Index, 3>;

  explicit Grid(std::span<const Index> shape) {
    if (shape.size() > lengths_.size()) throw std::invalid_argument("at most 3 axes are supported");
    auto* axis = lengths_.end() - shape.size();
    for (const Index length : shape) {
      if (length < 1 || length > kMostPoints / size()) {
        throw std::invalid_argument("an image must have from 1 to 2^31 - 1 points");
      }
      *axis++ = length;
    }
  }

  Index operator[](std::size_t axis) const { return lengths_[axis]; }
  Index size() const { return lengths_[0] * lengths_[1] * lengths_[2]; }

  Point point(Index index) const {
    const auto narrow = [](Index value) { return static_cast<std::uint32_t>(value); };  // for speed
    const std::uint32_t line = narrow(index) / narrow(lengths_[2]);
    const std::uint32_t slab = line / narrow(lengths_[1]);
    return {slab, line - (slab * lengths_[1]), index - (line * lengths_[2])};
  }

  /// The index of a - b.
  Index difference(const Point& a, const Point& b) const {
    Index index = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const Index step = a[axis] - b[axis];
      index = (index * lengths_[axis]) + (step < 0 ? step + lengths_[axis] : step);
    }
    return index;
  }

 private:
  static constexpr Index kMostPoints = (Index{1} << 31) - 1;

  Point lengths_{1, 1, 1};
};

}  // namespace lrgreedy
