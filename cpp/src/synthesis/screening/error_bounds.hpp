// How far the candidates can be off when the source's Gram products are rough.
//
// Such a source acts as if each entry of A had an independent error of deviation at most s. With
// dz the change of z since c was last computed from the data, c[i] and rho[i] then have errors of
// deviation at most
//
//     s sqrt(|dz|^2 + |A dz|^2)        2 s sqrt(1 + trace B)
//
// The rough values only screen: every atom that could be the best within kDeviations of these, and
// the small bias of the rounding, is
// appraised from the data, and the fit never sees a rough number. So the answer is that of exact
// products. A run for which that takes too many appraisals changes over to exact products.
#pragma once

#include <cmath>
#include <vector>

#include "engine/gram/support_fit.hpp"

namespace lrgreedy {

template <class Scalar>
class ErrorBounds {
 public:
  using Real = RealOf<Scalar>;

  ErrorBounds(Index atoms, Real error, Real bias)
      : margin_(kDeviations * error), bias_(bias), change_(atoms) {}

  /// The correlations are exact again.
  void refreshed(Real energy) {
    std::ranges::fill(change_, Scalar{0});
    squared_change_ = 0;
    largest_change_ = 0;
    energy_ = energy;
    spent_ = 0;
    ++refreshes_;
  }

  void note(const Move<Scalar>& move) {
    for (std::size_t j = 0; j < move.atoms.size(); ++j) {
      Scalar& entry = change_[move.atoms[j]];
      squared_change_ -= abs2(entry);
      entry += move.steps[0] * move.direction[j];
      squared_change_ += abs2(entry);
    }
    largest_change_ = std::max(largest_change_, squared_change_);
    widest_ = std::max(widest_, std::ssize(move.atoms));
    ++moves_;
  }

  /// |A dz|^2 is about the fall in the energy.
  Real correlation_error() const { return margin() * std::sqrt(largest_change_ + energy_); }

  Real norm_error(const SupportFit<Scalar>& fit) const {
    return 2 * margin() * std::sqrt(1 + fit.factor().trace());
  }

  /// Appraisals are worth making until they have cost as much as a pass over the data. Costs are
  /// counted in columns read.
  Index allowance() const { return std::ssize(change_) - spent_; }
  void spend(Index columns) { spent_ += columns; }

  /// Whether another pass over the data would still leave screening the faster way.
  bool may_refresh() const { return largest_change_ > 0 && refreshes_ < 4 + (moves_ / 16); }

 private:
  static constexpr Real kDeviations = 7;

  /// The biases of the atoms that have moved may all have one sign.
  Real margin() const { return margin_ + (bias_ * std::sqrt(static_cast<Real>(1 + widest_))); }

  Real margin_;
  Real bias_;
  Index widest_ = 0;  ///< the most atoms that a move has had
  std::vector<Scalar> change_;
  Real squared_change_ = 0;
  Real largest_change_ = 0;
  Real energy_ = 0;
  Index spent_ = 0;
  Index refreshes_ = 0;
  Index moves_ = 0;
};

}  // namespace lrgreedy
