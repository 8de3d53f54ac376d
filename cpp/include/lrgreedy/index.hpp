#pragma once

#include <cstddef>

namespace lrgreedy {

using Index = std::ptrdiff_t;

/// Stands for "no atom" or "no position".
inline constexpr Index kNone = -1;

}  // namespace lrgreedy
