// Candidates whose values come from the rough products of a ScreenedAccess, and whose best is still
// the exact one. error_bounds.hpp has the bounds.
#pragma once

#include "engine/gram/candidates.hpp"
#include "synthesis/screening/access.hpp"
#include "synthesis/screening/error_bounds.hpp"
#include "synthesis/source.hpp"

namespace lrgreedy {

/// For one run on one signal.
template <class Scalar>
class ScreenedCandidates final : public Candidates<Scalar> {
 public:
  using Real = RealOf<Scalar>;
  using Exact = Candidates<Scalar>;

  ScreenedCandidates(SynthesisSource<Scalar>& source, ScreenedAccess<Scalar>& access,
                     SupportFit<Scalar>& fit, Team& team)
      : Exact(source, fit, team),
        synthesis_(source),
        access_(access),
        bounds_(std::in_place, source.traits().size, RoundedMatrix<Scalar>::kError,
                RoundedMatrix<Scalar>::gram_bias(source.scaled_signals().rows)) {}

  Candidate best() override {
    while (bounds_) {
      const Candidate leader = this->leader();
      if (confirmed_at_ == this->sweeps()) return best_;
      best_ = leader;
      if (!confirm_best()) continue;
      if (this->doubt(best_, bounds_->norm_error(fit_)) == kNone) {
        confirmed_at_ = this->sweeps();
      } else {
        make_exact();
      }
    }
    return Exact::best();
  }

  Candidate best_after(const Move<Scalar>& removal) override {
    make_exact();
    return Exact::best_after(removal);
  }

  /// c0[atom] - G[atom,T] z
  Scalar correlation(Index signal, Index atom) override {
    if (!bounds_) return Exact::correlation(signal, atom);
    cross_.resize(fit_.size());
    access_.cross(fit_.support(), atom, cross_.data());
    return synthesis_.initial_correlations().get(atom) -
           cross_.dot(as_vector(fit_.coefficients(0), fit_.size()));
  }

  void distrust() override {
    make_exact();
    Exact::distrust();
  }

  void dismiss(Index atom) override {
    make_exact();
    Exact::dismiss(atom);
  }

 private:
  using Exact::fit_;

  void correlations_refreshed() override {
    if (bounds_) bounds_->refreshed(fit_.energy());
  }

  void move_applied(const Move<Scalar>& move) override {
    if (bounds_) bounds_->note(move);
  }

  void make_exact() {
    if (!bounds_) return;
    bounds_.reset();
    access_.make_exact();
    access_.expect(fit_.support());
    this->invalidate();
  }

  /// Turns the rough best into the true one, or else makes the values more exact and returns false.
  bool confirm_best() {
    const Index cost = fit_.size() + 16;  // of an appraisal, which gathers one column
    const bool few = find_contenders(bounds_->allowance() / cost);
    if (few && contenders_.size() > 1) bounds_->spend(std::ssize(contenders_) * cost);
    if (!few && bounds_->may_refresh()) {
      this->invalidate_correlations();
      return false;
    }
    const bool alone = contenders_.size() == 1 && contenders_[0] == best_.index;
    const bool confirmed = few && (alone || appraise_contenders());
    if (!confirmed) make_exact();
    return confirmed;
  }

  /// Lists the atoms that may be the best. Returns false if they are more than `most`.
  bool find_contenders(Index most) {
    if (best_.index == kNone) return false;
    const SourceTraits& traits = synthesis_.traits();
    const Ranking<Real>& ranking = this->ranking();
    const bool by_gain = ranking.selection.by_gain();
    const Real* norms = ranking.values.norms;
    const Real leader = std::sqrt(ranking.correlation_energy(best_.index));
    const Real error = std::max(bounds_->correlation_error(), leader * kEpsilon<Scalar>);
    // An appraisal finds c by a subtraction from c0, which must leave enough digits.
    const bool resolved = fit_.energy() * kEpsilon<Scalar> > 16 * traits.rounding_energy;
    if (!resolved || leader <= 2 * error) return false;
    const Real slack = bounds_->norm_error(fit_);
    const Real least = abs2(leader - error) / (by_gain ? norms[best_.index] + slack : 1);
    // (|c| + error)^2 <= factor |c|^2 + offset, with equality for the leader.
    const Real factor = 1 + (error / leader);
    const Real offset = error * (error + leader);
    const Real slope = by_gain ? least / factor : 0;
    const Real bar = ((by_gain ? -least * slack : least) - offset) / factor;
    contenders_.clear();
    for (Index atom = ranking.first_above(slope, bar, 0, traits.size); atom < traits.size;
         atom = ranking.first_above(slope, bar, atom + 1, traits.size)) {
      if (norms[atom] < Exact::kBarred / 2 || this->is_zero(atom)) continue;
      if (ranking.selection.positive() && ranking.values.correlations[atom] < -error) continue;
      contenders_.push_back(atom);
      if (std::ssize(contenders_) > std::max(most, Index{1})) return false;
    }
    return !contenders_.empty();
  }

  /// Returns false if one of them is too close to the support to be judged this way.
  bool appraise_contenders() {
    const Selection& selection = this->ranking().selection;
    const RoundingErrors errors = this->rounding_errors();
    best_ = {};
    for (const Index atom : contenders_) {
      const Real norm = fit_.projected_norm(atom);
      if (!(norm > fit_.norm_floor())) continue;
      if (norm < bounds_->norm_error(fit_)) return false;
      const Scalar exact = correlation(0, atom);
      if (selection.positive() && !(std::real(exact) > 0)) continue;
      const Real energy = abs2(exact);
      if (errors.tie_level(selection, atom, energy, norm) < best_.score) continue;
      best_ = {atom, selection.score(atom, energy, norm)};
    }
    return best_.index != kNone;
  }

  SynthesisSource<Scalar>& synthesis_;
  ScreenedAccess<Scalar>& access_;
  std::optional<ErrorBounds<Scalar>> bounds_;
  std::vector<Index> contenders_;
  Vector<Scalar> cross_;
  Candidate best_;
  Index confirmed_at_ = kNone;
};

}  // namespace lrgreedy
