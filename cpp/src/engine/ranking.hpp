// The candidates of a fit in the order of a selection: the best, its ties, and the next best.
#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "base/top_k.hpp"
#include "engine/fit.hpp"
#include "engine/source.hpp"
#include "kernels/table.hpp"

namespace lrgreedy {

/// The rounding errors of an atom's |c| and rho.
struct RoundingErrors {
  double correlation = 0;
  double norm = 0;

  /// Of the recurrences on G, at a given trace of B.
  template <class Real>
  static RoundingErrors of_recurrences(double trace, double rounding_energy) {
    return {2 * std::sqrt(rounding_energy * (16 + trace)), 4 * kEpsilon<Real> * (16 + trace)};
  }

  /// Scores above this are tied with that of the atom.
  double tie_level(const Selection& selection, Index atom, double energy, double rho) const {
    const double least = std::max(std::sqrt(energy) - correlation, 0.0);
    return std::max(selection.score(atom, least * least, rho + norm),
                    kMostTied * selection.score(atom, energy, rho));
  }
};

/// c and rho for atoms of norm 1. An atom is barred by a norm that is infinite or not above
/// `least_norm`.
template <class Real>
struct CandidateValues {
  const Real* norms = nullptr;
  const Real* correlations = nullptr;  ///< the planes of all signals
  Index size = 0;
  Index planes = 1;
  Index stride = 0;
  Real least_norm = 0;
  Real least_energy = 0;  ///< a |c|^2 up to this is rounding error
};

template <class Real>
class Ranking final : public Outlook {
 public:
  Selection selection;
  CandidateValues<Real> values;

  Real correlation_energy(Index atom) const {
    Real energy = 0;
    for (Index plane = 0; plane < values.planes; ++plane) {
      energy += abs2(values.correlations[(plane * values.stride) + atom]);
    }
    return energy;
  }

  double score(Index atom) const override {
    const Real norm = values.norms[atom];
    const Real energy = correlation_energy(atom);
    const bool competes = norm > values.least_norm && std::isfinite(norm) &&
                          energy > values.least_energy &&
                          (!selection.positive() || values.correlations[atom] > 0);
    return competes ? selection.score(atom, energy, norm) : 0;
  }

  /// The first atom from this one on with |c|^2 > slope rho + bar, or else `end`. It may be barred.
  Index first_above(Real slope, Real bar, Index atom, Index end) const {
    if (values.planes == 1) {
      return kernels_->first_above(values.correlations, values.norms, slope, bar, atom, end);
    }
    while (atom < end && !(correlation_energy(atom) > (slope * values.norms[atom]) + bar)) ++atom;
    return atom;
  }

  /// The best atom, by a scan.
  Candidate best() const {
    Candidate best;
    for (Index atom = next_above(0, 0, values.size); atom < values.size;
         atom = next_above(best.score, atom + 1, values.size)) {
      best = {atom, score(atom)};
    }
    return best;
  }

  /// The best atom, given what a kernel found by a built-in score.
  Candidate best(const kernels::Best<Real>& found) const {
    return selection.is_built_in() ? Candidate{found.index, found.score} : best();
  }

  /// The lowest atom from `first` on that rounding cannot tell from the best one.
  Index lowest_tie(Index best, const RoundingErrors& errors, Index first = 0) const {
    if (best == kNone) return kNone;
    return next_above(
        errors.tie_level(selection, best, correlation_energy(best), values.norms[best]), first,
        best);
  }

  std::vector<Index> leaders(Index count, const std::function<bool(Index)>& skip) const override {
    const auto next = [this](double bar, Index atom) { return next_above(bar, atom, values.size); };
    return top_k(count, values.size, next, [this](Index atom) { return score(atom); }, skip);
  }

 private:
  /// The first atom from this one on whose score is above the bar, or else `end`.
  Index next_above(double bar, Index atom, Index end) const {
    const auto level = static_cast<Real>(bar);
    const auto next = [&](Index from) {
      if (!selection.is_built_in()) return from;
      return selection.by_gain() ? first_above(level, 0, from, end)
                                 : first_above(0, level, from, end);
    };
    for (atom = next(atom); atom < end && !(score(atom) > bar);) atom = next(atom + 1);
    return atom;
  }

  const kernels::Table<Real>* kernels_ = &kernels_for<Real>();
};

}  // namespace lrgreedy
