// What a sampler of supports is given, and what it finds.
//
// Noise has the variance s^2, and a coefficient of the support s^2 / ridge. With m degrees of
// freedom, the evidence for a support is then, but for a constant,
//
//     log(det(ridge B)) / 2 - e / (2 s^2),   or if s is unknown   ... - (m / 2) log(e).
//
// Complex data double both terms. With groups, it is those that join and leave.
#pragma once

#include <cmath>
#include <vector>

#include "base/scalar.hpp"

namespace lrgreedy {

/// Below this the recurrences have too few digits left for a duplicate.
inline constexpr double kLeastRidge = 1e-10;
inline constexpr double kMostRidge = 1e3;

struct SupportModel {
  Atoms groups;  ///< of each column, or empty
  Atoms include;
  Atoms exclude;  ///< with every atom of norm 0

  /// The prior's log odds of one more atom, for each number of free atoms in the support.
  std::span<const double> log_odds;

  double freedom = 0;    ///< m
  double noise_std = 0;  ///< in the caller's units; 0 if it is unknown
  double ridge = 1;      ///< the one to start from, unless it is known
  bool knows_ridge = false;

  /// The prior density of log(ridge) is ridge^rise / (1 + ridge)^(rise + fall).
  double rise = 0;
  double fall = 0;

  double log_prior(double of_ridge) const {
    return (rise * std::log(of_ridge)) - ((rise + fall) * std::log1p(of_ridge));
  }
};

/// One x, in the caller's units.
struct Draw {
  std::vector<Index> columns;
  std::vector<Coefficient> values;
};

/// In the caller's units.
struct Averages {
  std::vector<double> probability;  ///< of each atom
  std::vector<Coefficient> mean;    ///< of each column
  std::vector<double> deviation;
  double noise_std = 0;
  double error = 0;  ///< the largest standard error of a probability
  Index flips = 0;
  std::vector<Draw> draws;
};

}  // namespace lrgreedy
