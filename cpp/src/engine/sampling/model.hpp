// What a sampler of supports is given, and what it finds.
//
// Noise has the variance s^2, and a coefficient of the support s^2 over its ridge. With m degrees
// of freedom and the ridges in the diagonal matrix R, the evidence for a support is then, but for a
// constant,
//
//     log(det(R B)) / 2 - e / (2 s^2),   or if s is unknown   ... - (m / 2) log(e).
//
// Complex data double both terms. With groups, it is those that join and leave.
//
// An atom's ridge is one of a few scales. The first is shared and may be inferred, and the others
// are fixed. So an effect that is unlike the rest says nothing about them.
#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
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

  /// If not empty, what each atom adds to those. None is positive.
  std::span<const double> tilts{};

  double freedom = 0;    ///< m
  double noise_std = 0;  ///< in the caller's units; 0 if it is unknown
  double ridge = 1;      ///< the shared one. Unless it is the only scale, just its start

  std::span<const double> own_ridges{};  ///< the fixed scales
  std::span<const double>
      own_chances{};  ///< their prior probabilities. The shared one has the rest
  Index apart = 0;    ///< the first so many of `include` never share

  /// The prior density of log(ridge) is (ridge^rise + tail) / (1 + ridge)^(rise + fall).
  double rise = 0;
  double fall = 0;
  double tail = 0;

  /// The variance of x about a support's fit, over that which the model implies.
  double spread = 1;

  double tilt(Index atom) const { return tilts.empty() ? 0 : tilts[atom]; }
  bool knows_ridge() const { return own_ridges.empty(); }

  double log_prior(double of_ridge) const {
    return std::log((std::pow(of_ridge, rise) + tail) / std::pow(1 + of_ridge, rise + fall));
  }
};

/// Two sets of free atoms, either of which may stand for the other.
struct Exchange {
  std::vector<Index> one;
  std::vector<Index> other;
};

struct Sampling {
  Atoms start;  ///< the free atoms of the first support
  std::uint64_t seed = 0;
  Index flips = 0;   ///< of all chains together. It is doubled if they disagree
  double error = 0;  ///< it stops once no standard error of a probability is larger
  Index draws = 0;   ///< about as many draws of x to keep, up to twice over
  double seconds = std::numeric_limits<double>::infinity();
  std::span<const Exchange> exchanges{};
  bool enumerates = false;  ///< in place of sampling
  std::function<void(Index flips)> report{};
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

  /// For the likeliest columns in doubt, that one and then the drawn ones that resemble it.
  std::vector<std::vector<Index>> alike;
};

}  // namespace lrgreedy
