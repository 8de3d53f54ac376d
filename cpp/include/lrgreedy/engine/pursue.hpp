// The engine's entry point.
#pragma once

#include "lrgreedy/engine/pursuit.hpp"

namespace lrgreedy {

/// Throws std::invalid_argument unless the options suit a problem with this many atoms.
void check(const Options& options, Index atoms);

/// Runs the rule of `options`, which have passed `check`. The answer is in `run.fit()`.
template <class Scalar>
StopReason pursue(Pursuit<Scalar>& run, const Options& options);

}  // namespace lrgreedy
