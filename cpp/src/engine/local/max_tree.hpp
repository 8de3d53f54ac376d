// The largest of many numbers that change in few blocks at a time.
#pragma once

#include <limits>
#include <vector>

#include "base/memory.hpp"
#include "base/scalar.hpp"

namespace lrgreedy {

class MaxTree {
 public:
  static constexpr Index kBlock = 32;
  static constexpr double kLowest = -std::numeric_limits<double>::infinity();

  void reset(Index size) {
    levels_.clear();
    for (Index count = size; levels_.empty() || levels_.back().stale.size() > 1;) {
      count = divide_up(count, kBlock);
      levels_.push_back(
          {LongVector<double>(count * kBlock, kLowest), std::vector<bool>(count), {}});
    }
    top_ = kLowest;
  }

  /// Makes room for so many numbers, and keeps those that it has.
  void extend(Index size) {
    if (size <= std::ssize(levels_[0].values)) return;
    const LongVector<double> held = std::move(levels_[0].values);
    reset(2 * size);
    for (Index at = 0; at < std::ssize(held); ++at) set(at, held[at]);
  }

  /// The numbers of a block, to be changed.
  double* block(Index number) {
    mark(levels_[0], number);
    return &levels_[0].values[number * kBlock];
  }

  void set(Index at, double value) { block(at / kBlock)[at % kBlock] = value; }

  double top() {
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      Level& level = levels_[depth];
      for (const Index number : level.waiting) {
        level.stale[number] = false;
        const double most = as_vector(&level.values[number * kBlock], kBlock).maxCoeff();
        const bool is_last = depth + 1 == levels_.size();
        (is_last ? top_ : levels_[depth + 1].values[number]) = most;
        if (!is_last) mark(levels_[depth + 1], number / kBlock);
      }
      level.waiting.clear();
    }
    return top_;
  }

  /// The first place with at least this value, which must not be above `top()`.
  Index first_reaching(double value) const {
    Index at = 0;
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      at *= kBlock;
      for (const Index last = at + kBlock - 1; at < last && !(level->values[at] >= value);) ++at;
    }
    return at;
  }

  /// Calls action(place) for each number of at least this value, in order. To follow `top()`.
  template <class Action>
  void for_each_reaching(double value, const Action& action) const {
    visit(levels_.size() - 1, 0, value, action);
  }

 private:
  template <class Action>
  void visit(std::size_t depth, Index block, double value, const Action& action) const {
    for (Index at = block * kBlock; at < (block + 1) * kBlock; ++at) {
      if (!(levels_[depth].values[at] >= value)) continue;
      depth == 0 ? action(at) : visit(depth - 1, at, value, action);
    }
  }

  struct Level {
    LongVector<double> values;
    std::vector<bool> stale;  ///< for each block
    std::vector<Index> waiting;
  };

  static void mark(Level& level, Index number) {
    if (!level.stale[number]) level.waiting.push_back(number);
    level.stale[number] = true;
  }

  std::vector<Level> levels_;
  double top_ = kLowest;
};

}  // namespace lrgreedy
