#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// The `count` indices below `end` with the highest positive scores, in no order. `next(bar, from)`
/// is the first index from there on whose score is above the bar, or else `end`. `skip` may be
/// empty.
template <class Next, class Score>
std::vector<Index> top_k(Index count, Index end, const Next& next, const Score& score,
                         const std::function<bool(Index)>& skip) {
  std::vector<std::pair<double, Index>> heap;  // of negated scores, so the worst is in front
  heap.reserve(count + 1);
  double bar = 0;
  for (Index index = next(bar, 0); index < end && count > 0; index = next(bar, index + 1)) {
    if (skip && skip(index)) continue;
    heap.emplace_back(-score(index), index);
    std::ranges::push_heap(heap);
    if (std::ssize(heap) <= count) continue;
    std::ranges::pop_heap(heap);
    heap.pop_back();
    bar = -heap.front().first;
  }
  std::vector<Index> indices(heap.size());
  std::ranges::transform(heap, indices.begin(), [](const auto& entry) { return entry.second; });
  return indices;
}

}  // namespace lrgreedy
