// A least-squares fit on a changing support, and the atoms that could join it: all that a run needs
// of the linear algebra. The symbols are those of source.hpp, and energies are in the fit's units.
#pragma once

#include <cmath>
#include <functional>
#include <limits>
#include <vector>

#include "lrgreedy/engine/scales.hpp"
#include "lrgreedy/options.hpp"
#include "lrgreedy/scalar.hpp"

namespace lrgreedy {

struct Candidate {
  Index index = kNone;  ///< the lowest among equals; kNone if no atom can lower the energy
  double score = 0;     ///< its gain, or |c|^2 under Rule::kOmp

  /// An atom that may be better, and that the fit lacks the digits to judge; or kNone.
  Index doubt = kNone;
};

/// In place of a gain. GCC returns a std::optional through memory, which stalls a small move.
inline constexpr double kRefused = -std::numeric_limits<double>::infinity();

/// z scale unit, for a `unit` that is a power of two. The product of the two scales alone may
/// overflow or underflow where this does not.
inline Coefficient in_units(Coefficient z, double scale, double unit) {
  const double both = scale * unit;
  return std::isnormal(both) ? z * both : z * scale * unit;
}

/// The best of the atoms whose correlation is positive, and whose norm is above `least_norm`.
template <class Real>
Candidate best_positive(const Real* correlations, const Real* norms, Index size, Real least_norm,
                        Real least_gain, bool by_gain) {
  Index best = kNone;
  Real bar = 0;
  for (Index atom = 0; atom < size; ++atom) {
    const Real energy = correlations[atom] * std::abs(correlations[atom]);
    const Real divisor = by_gain ? std::abs(norms[atom]) : 1;
    if (energy > bar * divisor && norms[atom] > least_norm && energy > least_gain * norms[atom]) {
      best = atom;
      bar = energy / divisor;
    }
  }
  return {best, bar};
}

class Fit {
 public:
  Fit() = default;
  Fit(const Fit&) = delete;
  Fit& operator=(const Fit&) = delete;
  virtual ~Fit() = default;

  /// If set, gives a fit of the same problem, in the same units, that can take over from this one
  /// when it is in doubt.
  std::function<Fit&()> successor;

  virtual Index atoms() const = 0;
  virtual Index signals() const = 0;
  virtual Scales scales() const = 0;

  /// Takes the excluded atoms and the ranking from `options`, which must outlive the run.
  virtual void configure(const Options& options) = 0;

  /// Starts again from these atoms. Returns those left out because they depend on the ones before.
  virtual std::vector<Index> assign(Atoms atoms) = 0;

  /// In the order in which the atoms joined.
  virtual Atoms support() const = 0;
  Index size() const { return std::ssize(support()); }

  virtual double energy() const = 0;

  /// A number that the true energy is not below.
  virtual double least_energy() const = 0;

  /// Makes the coefficients as accurate as the data allow, and energy() the true value for them.
  virtual void measure() = 0;

  /// One signal's part of the energy, and a coefficient in the caller's units, once measured.
  virtual double signal_energy(Index signal) const = 0;
  virtual Coefficient coefficient(Index signal, Index position) const = 0;

  /// The columns that the support stands for, if its atoms are groups. The positions of
  /// `coefficient` are then these.
  virtual Atoms members() const { return {}; }

  /// The real part of z for the first signal, as it is or as it would be without the position
  /// `leaving`.
  virtual void weights(Index leaving, std::vector<double>& out) = 0;

  /// |z[position]|^2 for an atom of norm 1, summed over the signals.
  virtual double coefficient_energy(Index position) const = 0;
  virtual double loss(Index position) const = 0;

  /// The position from `first` on with the least loss, and the lowest atom among equals; or kNone.
  virtual Index least_useful(Index first) const = 0;

  /// At least `additions_left` atoms are still to join, unless a tolerance ends the run.
  virtual Candidate best(Index additions_left) = 0;

  /// A removal resets an atom's values, so that they round unlike those of its duplicates. Returns
  /// the lowest of the `removed` atoms that cannot be told from the best one, or else that one.
  virtual Index first_twin(Index best, Atoms /*removed*/) const { return best; }

  /// The best atom to add if `position` were removed.
  virtual Candidate best_replacement(Index position) = 0;

  /// Whether the atom is not excluded, in the support or known to depend on it.
  virtual bool may_add(Index atom) = 0;

  /// Returns the fall in the energy, or kRefused if the atom depends on the support.
  virtual double add(Index atom) = 0;

  /// Returns the rise in the energy.
  virtual double remove(Index position) = 0;

  /// Whether rounding errors have piled up, so that the support should be assigned afresh.
  virtual bool has_drifted() const { return false; }

  /// Announces distinct atoms that may be about to join.
  virtual void expect(Atoms /*atoms*/) {}

  /// Says that only removals will follow.
  virtual void expect_no_additions() {}

 protected:
  template <class Loss>
  static Index least_of(Atoms support, Index first, const Loss& loss) {
    // The newest atom is the likeliest, so from that end the branch is easy to predict.
    Index least = kNone;
    double least_loss = 0;
    for (Index position = std::ssize(support) - 1; position >= first; --position) {
      const double present = loss(position);
      if (present > least_loss && least != kNone) continue;
      if (least == kNone || present < least_loss ||
          (present == least_loss && support[position] < support[least])) {
        least = position;
        least_loss = present;
      }
    }
    return least;
  }
};

}  // namespace lrgreedy
