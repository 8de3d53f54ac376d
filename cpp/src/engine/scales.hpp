// The sizes by which the numbers of a fit are judged.
#pragma once

#include <algorithm>
#include <span>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// Relative errors that the data had before the fit saw them, beyond those of its own arithmetic:
/// they came in single precision, or have lost a large mean.
struct InheritedErrors {
  InheritedErrors() = default;
  InheritedErrors(std::span<const double> of_atoms, double of_signal, bool from_single = false,
                  bool from_offsets = false)
      : atoms(of_atoms),
        worst(atoms.empty() ? 0 : std::ranges::max(atoms)),
        signal(of_signal),
        single(from_single),
        offsets(from_offsets) {}

  double atom(Index index) const { return atoms.empty() ? 0 : atoms[index]; }

  std::span<const double> atoms;  ///< empty if there are none
  double worst = 0;
  double signal = 0;
  bool single = false;  ///< whether the coefficients will go back to single precision

  /// Whether the atoms have lost offsets that the signal need not have had. Their errors then tell
  /// which atoms are dependent, but not how exact a fit can be.
  bool offsets = false;
};

struct Scales {
  double unit = 1;             ///< turns the fit's norms into the caller's
  double epsilon = 0;          ///< of its arithmetic
  double rounding_energy = 0;  ///< of one rounding error in every datum
  InheritedErrors inherited{};
  double ridge = 0;  ///< ridge |z|^2 of the energy is a penalty, and no part of the residual
};

}  // namespace lrgreedy
