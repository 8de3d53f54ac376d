// The order of the support in a large factor, which need not be the order in which it joined.
//
// A removal rotates every later column of the factor, so it is cheap only near the end. When one
// from farther in is due, the next least useful atoms go to the end with it, in the same pass.
#pragma once

#include <numeric>
#include <vector>

#include "engine/gram/support_fit.hpp"

namespace lrgreedy {

/// A position counts in the order of joining, as the rules do, and a place in that of the factor.
template <class Scalar>
class SupportOrder {
 public:
  explicit SupportOrder(SupportFit<Scalar>& fit) : fit_(fit) {}

  Atoms atoms() const { return places_.empty() ? fit_.support() : Atoms(atoms_); }
  Index place(Index position) const { return places_.empty() ? position : places_[position]; }

  /// Says that the fit has started again.
  void reset() {
    atoms_.clear();
    places_.clear();
    cheap_removals_ = 0;
  }

  void added(Index atom) {
    if (places_.empty()) return;
    places_.push_back(std::ssize(atoms_));
    atoms_.push_back(atom);
  }

  void removed(Index position) {
    if (places_.empty()) return;
    const Index gone = places_[position];
    atoms_.erase(atoms_.begin() + position);
    places_.erase(places_.begin() + position);
    for (Index& place : places_) place -= place > gone ? 1 : 0;
  }

  /// Makes the removal of this position cheap, and with luck the following ones.
  void prepare_removal(Index position, const RealOf<Scalar>* losses) {
    const Index leaving = place(position);
    const Index tail = fit_.size() - (fit_.size() / kTailShare);
    if (leaving >= tail) {
      ++cheap_removals_;
      return;
    }
    // Twice as many as the last pass has served, so that wrong guesses stay cheap.
    const Index company = std::min((2 * std::exchange(cheap_removals_, 0)) + 1, kMostCompany);
    std::vector<Index> moved(tail);
    std::iota(moved.begin(), moved.end(), Index{0});
    std::swap(moved[0], moved[leaving]);
    const Index count = std::min(company + 1, tail);
    std::ranges::nth_element(moved.begin() + 1, moved.begin() + count, moved.end(), {},
                             [losses](Index place) { return std::pair(losses[place], place); });
    moved.resize(count);
    std::ranges::sort(moved);
    move_to_end(moved);
  }

 private:
  /// A removal from the last eighth costs under a quarter of one from the start.
  static constexpr Index kTailShare = 8;

  /// With so many, the pass is bound by its arithmetic and not by memory.
  static constexpr Index kMostCompany = 31;

  void move_to_end(Atoms moved) {
    const Index size = fit_.size();
    if (places_.empty()) {
      atoms_.assign(fit_.support().begin(), fit_.support().end());
      places_.resize(size);
      std::iota(places_.begin(), places_.end(), Index{0});
    }
    fit_.move_to_end(moved);
    for (Index& place : places_) {
      const auto next = std::ranges::lower_bound(moved, place);
      const Index rank = next - moved.begin();
      place = next != moved.end() && *next == place ? size - 1 - rank : place - rank;
    }
  }

  SupportFit<Scalar>& fit_;
  std::vector<Index> atoms_;   ///< by position
  std::vector<Index> places_;  ///< of each position; empty while the two orders agree
  Index cheap_removals_ = 0;   ///< since atoms were last moved
};

}  // namespace lrgreedy
