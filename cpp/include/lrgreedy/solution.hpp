#pragma once

#include <vector>

#include "lrgreedy/options.hpp"

namespace lrgreedy {

template <class Scalar>
struct Solution {
  std::vector<Index> support;  ///< ascending
  std::vector<Scalar> coef;    ///< for each atom of `support`, one for each signal
  double rss = 0;              ///< of these coefficients, summed over the signals
  std::vector<double> signal_rss;
  Index n_added = 0;
  Index n_removed = 0;
  std::vector<Step> history;
  StopReason stop_reason = StopReason::kSize;

  /// A column that is independent, but was barred for rounding's sake because the problem was too
  /// large for more precision; or kNone.
  Index passed_over = kNone;

  std::vector<double> signal_objective;  ///< `signal_rss` plus the ridge's penalty
  bool timed_out = false;                ///< whether `seconds` ended the search
};

}  // namespace lrgreedy
