// A least-squares fit on a changing support, and the atoms that could join it: all that a run needs
// of the linear algebra. The symbols are those of source.hpp, and energies are in the fit's units.
#pragma once

#include <cmath>
#include <functional>
#include <limits>
#include <vector>

#include "base/scalar.hpp"
#include "engine/scales.hpp"
#include "engine/selection.hpp"

namespace lrgreedy {

struct Candidate {
  Index index = kNone;  ///< the lowest among equals; kNone if no atom can lower the energy
  double score = 0;     ///< by the selection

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

  /// To be followed by `assign`.
  virtual void configure(const Selection& selection) = 0;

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
  virtual double signal_length(Index signal) const = 0;  ///< |z|^2
  virtual Coefficient coefficient(Index signal, Index position) const = 0;

  /// The columns that the support stands for, if its atoms are groups. The positions of
  /// `coefficient` are then these.
  virtual Atoms members() const { return {}; }

  /// The real part of z for the first signal, as it is or as it would be without the position
  /// `leaving`.
  virtual void weights(Index leaving, std::vector<double>& out) = 0;

  // The signs of the positions from `first` on. signs.cpp finds them from `weights`, in `scratch`.

  /// The position with the lowest weight if that is not positive, or kNone.
  virtual Index most_negative(Index first, Index leaving, std::vector<double>& scratch);

  /// Notes the present weights, whose signs hold.
  virtual void mark_feasible(std::vector<double>& feasible) { weights(kNone, feasible); }

  /// Moves the noted weights towards z until one is 0, and returns its position, which must then
  /// leave. kNone if they reach z.
  virtual Index step_to_boundary(Index first, std::vector<double>& feasible,
                                 std::vector<double>& scratch);

  /// The least useful position without which the signs hold, or kNone.
  virtual Index least_useful_in_sign(Index first, std::vector<double>& scratch);

  /// |z[position]|^2 for an atom of norm 1, summed over the signals.
  virtual double coefficient_energy(Index position) const = 0;

  /// |z|^2, summed over the signals.
  virtual double length() const {
    double total = 0;
    for (Index position = size() - 1; position >= 0; --position)
      total += coefficient_energy(position);
    return total;
  }

  virtual double loss(Index position) const = 0;

  /// The position from `first` on with the least loss, and the lowest atom among equals; or kNone.
  virtual Index least_useful(Index first) const = 0;

  /// At least `additions_left` atoms are still to join, unless a tolerance ends the run.
  virtual Candidate best(Index additions_left) = 0;

  /// The atom that would gain most if `position` were removed.
  virtual Candidate best_replacement(Index position) = 0;

  /// Whether the atom is not excluded, in the support or known to depend on it.
  virtual bool may_add(Index atom) = 0;

  /// Returns the fall in the energy, or kRefused if the atom depends on the support.
  virtual double add(Index atom) = 0;

  /// Returns the rise in the energy.
  virtual double remove(Index position) = 0;

  /// Announces distinct atoms that may be about to join.
  virtual void expect(Atoms /*atoms*/) {}

  /// Says that only removals will follow.
  virtual void expect_no_additions() {}

 protected:
  /// The share of the way from one weight to another, which is not positive, at which it is 0.
  static double reach_of(double from, double to) { return from > 0 ? from / (from - to) : 0; }

  template <class Loss>
  static Index least_of(Atoms support, Index first, const Loss& loss) {
    // The newest atom is the likeliest, so from that end the branch is easy to predict.
    Index least = kNone;
    double least_loss = 0;
    for (Index position = std::ssize(support) - 1; position >= first; --position) {
      const double present = loss(position);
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
