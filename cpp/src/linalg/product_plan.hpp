#pragma once

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// How a dense M meets a few vectors. Each choice changes how the sums round, so none may depend on
/// the number of threads.
struct ProductPlan {
  Index most_direct = 0;  ///< more vectors than this are packed first, as complex ones always are

  /// The rows are shared out in this many slabs, if the vectors are read directly and if packed.
  Index direct_slabs = 1;
  Index packed_slabs = 1;

  bool in_memory = false;  ///< M is too large for the caches
};

}  // namespace lrgreedy
