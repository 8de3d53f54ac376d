// Notices when the recurrences may have lost the best atom.
//
// rho[i] is a difference of squares, with an error of up to epsilon (16 + trace B). An atom is
// faint if that leaves rho[i] few digits. Each sweep yields the least rho, so a run without faint
// atoms pays nothing. A faint atom raises doubt if its gain could be the best, unless the data show
// that it truly depends on the support, as a duplicate does.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "lrgreedy/engine/fit.hpp"
#include "lrgreedy/engine/support_fit.hpp"

namespace lrgreedy {

/// The levels by which a projected norm is judged, at a given trace of B.
template <class Real>
struct Faintness {
  Faintness(double trace, double inherited)
      : error(kMargin / 16 * kEpsilon<Real> * (16 + trace)),
        faint((16 * error) + (8 * inherited * inherited * (1 + trace))) {}

  /// Whether a faint atom may be better than `best`, in a fit with this energy.
  bool may_lead(double correlation_energy, double norm, double best, double energy,
                bool by_gain) const {
    return by_gain ? correlation_energy >= best * (norm - error)
                   : (std::abs(norm) + error) * energy >= best;
  }

  /// A norm this many errors above 0 has digits enough to rank by. A sixteenth of that allows for
  /// the errors of long sums in G itself.
  static constexpr double kMargin = std::is_same_v<Real, float> ? 256 : 1e5;

  double error;
  double faint;
};

/// As Fit::first_twin. values(atom) gives |c|^2 and rho, and |c|^2 = 0 for an atom that may not
/// join.
template <class Real, class Values>
Index first_twin_of(Index best, Atoms removed, double trace, double rounding_energy,
                    const Values& values) {
  const auto [energy, norm] = values(best);
  const double error = std::min(4 * kEpsilon<Real> * (16 + trace), norm / 100.0);
  for (const Index atom : removed) {
    const auto [its_energy, its_norm] = values(atom);
    if (std::abs(its_norm - norm) > error || atom >= best) continue;
    const double gap = abs2(std::sqrt(its_energy) - std::sqrt(energy));
    if (gap <= std::min(256 * rounding_energy * (16 + trace), energy / 1e4)) best = atom;
  }
  return best;
}

enum class Vigilance : std::uint8_t {
  kOff,
  kReport,    ///< nothing can take over, so only find one atom that is barred for rounding's sake
  kHandOver,  ///< doubt any choice that may be wrong
};

template <class Scalar>
class Vigil {
 public:
  using Real = RealOf<Scalar>;

  /// The candidates as a sweep leaves them. A barred atom has a norm far below 0.
  struct View {
    std::span<const Real> norms;
    Real faintest;
    Real slack;  ///< a further error of the norms
    bool by_gain;
  };

  Vigil(const GramSource<Scalar>& source, SupportFit<Scalar>& fit) : source_(source), fit_(fit) {}

  void start(Vigilance vigilance) {
    vigilance_ = source_.traits().atom_error > 0 ? vigilance : Vigilance::kOff;
    dependent_.clear();
  }

  /// An atom that may be better than `best`, or kNone. `energy(atom)` is |c[atom]|^2.
  template <class Energy>
  Index doubt(const View& view, const Candidate& best, const Energy& energy) {
    if (vigilance_ == Vigilance::kOff) return kNone;
    const bool reporting = vigilance_ == Vigilance::kReport;
    const double trace = fit_.factor().trace();
    const double inherited = source_.traits().inherited.worst;
    Faintness<Real> levels(trace, inherited);
    if (reporting) levels.faint = levels.error = 16 * fit_.norm_floor();
    levels.error += view.slack;
    levels.faint += view.slack;
    if (view.faintest > levels.faint) {
      dependent_.clear();
      return kNone;
    }
    unclear_.clear();
    for (Index atom = 0; atom < std::ssize(view.norms); ++atom) {
      const double norm = view.norms[atom];
      if (norm > levels.faint || norm < -1e20) continue;
      if (!levels.may_lead(energy(atom), norm, best.score, fit_.energy(), view.by_gain)) continue;
      if (norm > levels.error) return atom;
      unclear_.push_back(atom);
    }
    const double atom_error = source_.traits().atom_error;
    const Index found = probe(reporting ? 4 * (atom_error + inherited) : atom_error, energy);
    if (found != kNone && reporting && view.slack == 0) vigilance_ = Vigilance::kOff;
    return found;
  }

 private:
  static constexpr Index kMostProbes = 16;

  /// Looks at the data for the newly unclear atoms. The correlation of a dependent atom is mere
  /// rounding error, so of many it is enough to try those with the largest.
  template <class Energy>
  Index probe(double error, const Energy& energy) {
    fresh_.clear();
    std::ranges::set_difference(unclear_, dependent_, std::back_inserter(fresh_));
    const Index count = std::min(kMostProbes, std::ssize(fresh_));
    std::ranges::partial_sort(fresh_, fresh_.begin() + count, std::greater{}, energy);
    for (Index i = 0; i < count; ++i) {
      if (fit_.has_own_direction(fresh_[i], error)) return fresh_[i];
    }
    std::swap(dependent_, unclear_);
    return kNone;
  }

  const GramSource<Scalar>& source_;
  SupportFit<Scalar>& fit_;
  Vigilance vigilance_ = Vigilance::kOff;
  std::vector<Index> dependent_;  ///< ascending, as are the unclear
  std::vector<Index> unclear_;
  std::vector<Index> fresh_;
};

}  // namespace lrgreedy
