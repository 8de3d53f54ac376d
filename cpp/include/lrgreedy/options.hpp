// What a run is asked to do, and how it reports.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

enum class Rule : std::uint8_t {
  kOmp,         ///< add the most correlated atom; GAP in analysis
  kFols,        ///< add the atom that lowers the residual most; GALS in analysis
  kOlsr,        ///< grow to k + 1, then replace while that helps
  kIolsr,       ///< after each addition, remove the least useful atom if it is another
  kGalsr,       ///< grow to k, then replace while that helps
  kBestSubset,  ///< IOLSR, then the search of engine/search.hpp
};

/// If several hold at the end, the first of this list is reported.
enum class StopReason : std::uint8_t {
  kCallback,
  kEps,
  kRtol,
  kExact,  ///< the residual is at the level of rounding
  kSize,
  kRank,     ///< no atom left is both independent of the support and correlated with the residual
  kPenalty,  ///< no atom left is worth its price
};

struct Options {
  Rule rule = Rule::kIolsr;
  Index k = std::numeric_limits<Index>::max();  ///< the most atoms in the result
  double eps = -1;             ///< stop when |y - M x|^2 <= eps; negative for never
  double rtol = -1;            ///< stop when |y - M x| <= rtol |y|; negative for never
  std::vector<Index> include;  ///< never removed
  std::vector<Index> exclude;  ///< never added
  std::vector<Index> init;     ///< atoms to start from, beside `include`
  double effort = 1;           ///< of kBestSubset

  /// The most that kBestSubset may take, though it always finishes its first descent.
  double seconds = std::numeric_limits<double>::infinity();

  /// Every coefficient but those of `include` is positive. For one real signal, without `groups`.
  bool nonneg = false;

  /// If not empty, the group of each column, from 0 on. Groups then take the place of atoms in the
  /// options and in the history.
  std::vector<Index> groups{};

  /// The objective is |y - M x|^2 + ridge * sum of |M[:,j]|^2 |x[j]|^2. `eps` and `rtol` still
  /// bound its first term.
  double ridge = 0;

  /// The price of an atom: it stays only if it lowers the objective by more.
  double penalty = 0;

  /// The sum of x. For kBestSubset on one signal in double precision, without `groups`.
  std::optional<double> total{};

  /// Starts kOlsr or kIolsr from a convex fit, pruned. For one signal, without `init` or `groups`.
  bool relaxed = false;

  /// If not empty, what each atom costs on top of `penalty`. None is negative.
  std::vector<double> surcharges{};

  /// Whether they add to the logarithm of the objective instead. There is then no `penalty`.
  bool relative_surcharges = false;
};

struct Step {
  bool added;
  Index atom;
  double rss;  ///< after the move
};

/// Sees each move and the support after it, in no fixed order. Returning true ends the run.
using Callback = std::function<bool(const Step&, std::span<const Index>)>;

/// Given the best rss so far, a further support for kBestSubset to start from, if there is one.
using Proposer = std::function<std::optional<std::vector<Index>>(double)>;

}  // namespace lrgreedy
