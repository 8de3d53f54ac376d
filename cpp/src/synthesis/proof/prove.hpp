// The best support of a given size, proved by branch and bound.
#pragma once

#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "base/team.hpp"
#include "lrgreedy/matrix_view.hpp"

namespace lrgreedy {

struct Proof {
  std::vector<Index> support;  ///< the best that is known; empty if none is below `to_beat`
  double rss = 0;
  double lower_bound = 0;  ///< of the rss of every support that is allowed
  bool certified = false;  ///< whether the two agree, to a relative 1e-9 or to rounding
  double work = 0;         ///< that was done
};

template <class Wide>
struct ProofProblem {
  /// [A y] with contiguous columns, each of a norm between 1/2 and 2.
  MatrixView<Wide> data;

  /// For each column of A, the norm of its error. A part below that is no direction of its own.
  std::span<const double> errors;

  Index included = 0;  ///< the first columns are in every support
  Index k = 0;
  std::vector<Index> start;
  double seconds = std::numeric_limits<double>::infinity();
  std::function<void(const Proof&)> report;  ///< if given, sees the state now and then

  double ridge = 0;  ///< as in Options. Every rss of a proof is then the objective

  /// The rss of a support outside this problem. Only better ones are looked for.
  double to_beat = std::numeric_limits<double>::infinity();

  /// About the most multiplications. Unlike a time limit, it always ends the search at one place.
  double work = std::numeric_limits<double>::infinity();
};

/// Without a time limit, the answer does not depend on the number of threads.
template <class Wide>
Proof prove(Team& team, const ProofProblem<Wide>& problem);

}  // namespace lrgreedy
