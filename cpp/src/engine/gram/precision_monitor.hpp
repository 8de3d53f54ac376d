// Notices when the recurrences may have lost the best atom.
//
// Each sweep yields the least rho, so a run in which all are reliable (engine/precision.hpp) pays
// nothing. Any other atom raises doubt if its score could be the best, unless the data show that it
// truly depends on the support, as a duplicate does.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engine/gram/support_fit.hpp"
#include "engine/precision.hpp"
#include "engine/ranking.hpp"

namespace lrgreedy {

enum class Response : std::uint8_t {
  kOff,
  kReport,    ///< nothing can take over, so only find one atom that is barred for rounding's sake
  kHandOver,  ///< doubt any choice that may be wrong
};

template <class Scalar>
class PrecisionMonitor {
 public:
  using Real = RealOf<Scalar>;

  PrecisionMonitor(const GramSource<Scalar>& source, SupportFit<Scalar>& fit)
      : source_(source), fit_(fit) {}

  void start(Response response) {
    response_ = source_.traits().atom_error > 0 ? response : Response::kOff;
    dependent_.clear();
  }

  /// An atom that may be better than `best`, or kNone. `slack` is a further error of the norms,
  /// of which a barred atom has one far below 0.
  Index doubt(const Ranking<Real>& ranking, const Candidate& best, Real least_norm, Real slack) {
    if (response_ == Response::kOff) return kNone;
    const bool reporting = response_ == Response::kReport;
    const double trace = fit_.factor().trace();
    const double inherited = source_.traits().inherited.worst;
    NormLevels<Real> levels(trace, inherited);
    if (reporting) levels.reliable = levels.error = 16 * fit_.norm_floor();
    levels.error += slack;
    levels.reliable += slack;
    if (least_norm > levels.reliable) {
      dependent_.clear();
      return kNone;
    }
    unclear_.clear();
    for (Index atom = 0; atom < ranking.values.size; ++atom) {
      const double norm = ranking.values.norms[atom];
      if (norm > levels.reliable || norm < -1e20) continue;
      if (norm == 0 && ranking.correlation_energy(atom) == 0) continue;  // a column of zeros
      if (!ranking.selection.may_reach(best.score, ranking.correlation_energy(atom), norm,
                                       levels.error, fit_.energy())) {
        continue;
      }
      if (norm > levels.error) return atom;
      unclear_.push_back(atom);
    }
    const double atom_error = source_.traits().atom_error;
    const Index found = probe(reporting ? 4 * (atom_error + inherited) : atom_error, ranking);
    if (found != kNone && reporting && slack == 0) response_ = Response::kOff;
    return found;
  }

 private:
  static constexpr Index kMostProbes = 16;

  /// Looks at the data for the newly unclear atoms. The correlation of a dependent atom is mere
  /// rounding error, so of many it is enough to try those with the largest.
  Index probe(double error, const Ranking<Real>& ranking) {
    fresh_.clear();
    std::ranges::set_difference(unclear_, dependent_, std::back_inserter(fresh_));
    const Index count = std::min(kMostProbes, std::ssize(fresh_));
    std::ranges::partial_sort(fresh_, fresh_.begin() + count, std::greater{},
                              [&](Index atom) { return ranking.correlation_energy(atom); });
    for (Index i = 0; i < count; ++i) {
      if (fit_.has_own_direction(fresh_[i], error)) return fresh_[i];
    }
    std::swap(dependent_, unclear_);
    return kNone;
  }

  const GramSource<Scalar>& source_;
  SupportFit<Scalar>& fit_;
  Response response_ = Response::kOff;
  std::vector<Index> dependent_;  ///< ascending, as are the unclear
  std::vector<Index> unclear_;
  std::vector<Index> fresh_;
};

}  // namespace lrgreedy
