// The engine's entry point.
#pragma once

#include "engine/report.hpp"

namespace lrgreedy {

/// Throws std::invalid_argument unless the options suit a problem with this many atoms.
void check(const Options& options, Index atoms);

/// Runs the rule of `options`, which have passed `check`. The answer is in `run.answer()`.
StopReason pursue(Run& run, const Options& options);

// The same in stages, for runs without a callback that take turns. A step asks for the best
// candidate once, and returns whether another is to follow. The end may make further moves.
void begin_pursuit(Run& run, const Options& options);
bool step_pursuit(Run& run);
void end_pursuit(Run& run);

template <class Scalar>
Solution<Scalar> pursue_and_report(Run& run, const Options& options) {
  const StopReason reason = pursue(run, options);
  Solution<Scalar> solution = report<Scalar>(run, run.answer());
  solution.passed_over = run.passed_over();
  solution.history = run.history();
  solution.stop_reason = reason;
  return solution;
}

}  // namespace lrgreedy
