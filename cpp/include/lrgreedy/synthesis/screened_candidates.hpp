// Candidates whose values come from the rough products of a ScreenedAccess, and whose best is still
// the exact one. screening.hpp has the bounds.
#pragma once

#include "lrgreedy/engine/candidates.hpp"
#include "lrgreedy/synthesis/screened.hpp"
#include "lrgreedy/synthesis/screening.hpp"
#include "lrgreedy/synthesis/source.hpp"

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
        screening_(std::in_place, source.traits().size, RoundedMatrix<Scalar>::kError) {}

  Candidate best() override {
    while (screening_) {
      const auto leader = this->leader();
      if (confirmed_at_ == this->sweeps()) return best_;
      best_ = {leader.index, leader.score};
      if (!confirm_best()) continue;
      if (this->doubt(best_, screening_->norm_error(fit_)) == kNone) {
        confirmed_at_ = this->sweeps();
      } else {
        make_exact();
      }
    }
    return Exact::best();
  }

  /// An appraisal is the same for duplicates.
  Index first_twin(Index best, Atoms removed) const override {
    return screening_ ? best : Exact::first_twin(best, removed);
  }

  Candidate best_after(const Move<Scalar>& removal) override {
    make_exact();
    return Exact::best_after(removal);
  }

  /// c0[atom] - G[atom,T] z
  Scalar correlation(Index signal, Index atom) override {
    if (!screening_) return Exact::correlation(signal, atom);
    cross_.resize(fit_.size());
    access_.cross(fit_.support(), atom, cross_.data());
    return synthesis_.initial_correlations().get(atom) -
           cross_.dot(as_vector(fit_.coefficients(0), fit_.size()));
  }

  Real disagreement(Index atom, Real explained) const override {
    return Exact::disagreement(atom, explained) - (screening_ ? screening_->norm_error(fit_) : 0);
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
    if (screening_) screening_->refreshed(fit_.energy());
  }

  void move_applied(const Move<Scalar>& move) override {
    if (screening_) screening_->note(move);
  }

  void make_exact() {
    if (!screening_) return;
    screening_.reset();
    access_.make_exact();
    access_.expect(fit_.support());
    this->invalidate();
  }

  /// Turns the rough best into the true one, or else makes the values more exact and returns false.
  bool confirm_best() {
    const bool few = find_contenders(screening_->allowance() / Screening<Scalar>::kContenderCost) &&
                     thin_out_contenders();
    if (!few && screening_->may_refresh()) {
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
    const bool by_gain = this->by_gain();
    const Real* norms = this->projected_norms();
    const Real leader = std::sqrt(this->correlation_energy(best_.index));
    const Real error = std::max(screening_->correlation_error(), leader * kEpsilon<Scalar>);
    // An appraisal finds c by a subtraction from c0, which must leave enough digits.
    const bool resolved = fit_.energy() * kEpsilon<Scalar> > 16 * traits.rounding_energy;
    if (!resolved || leader <= 2 * error) return false;
    const Real slack = screening_->norm_error(fit_);
    const Real least = abs2(leader - error) / (by_gain ? norms[best_.index] + slack : 1);
    // (|c| + error)^2 <= factor |c|^2 + offset, with equality for the leader.
    const Real factor = 1 + (error / leader);
    const Real offset = error * (error + leader);
    const Real slope = by_gain ? least / factor : 0;
    const Real bar = ((by_gain ? -least * slack : least) - offset) / factor;
    contenders_.clear();
    for (Index atom = this->first_rival(slope, bar, 0); atom < traits.size;
         atom = this->first_rival(slope, bar, atom + 1)) {
      if (norms[atom] < Exact::kBarred / 2 || this->is_zero(atom)) continue;
      contenders_.push_back(atom);
      if (std::ssize(contenders_) > std::max(most, Index{1})) return false;
    }
    return !contenders_.empty();
  }

  /// One residual gives their exact correlations, which leaves only the small error of the norms.
  /// Returns false if too many remain to be appraised.
  bool thin_out_contenders() {
    const Index k = fit_.size();
    if (const Index count = std::ssize(contenders_); count > 3) {
      screening_->spend((2 * k) + (count * Screening<Scalar>::kContenderCost));
      std::vector<Index> atoms(fit_.support().begin(), fit_.support().end());
      atoms.insert(atoms.end(), contenders_.begin(), contenders_.end());
      Vector<Scalar> z = Vector<Scalar>::Zero(k + count);
      z.head(k) = as_vector(fit_.coefficients(0), k);
      Vector<Scalar> exact(k + count);
      synthesis_.evaluate(0, atoms, z.data(), exact.data());
      const double error =
          32 * (std::sqrt(synthesis_.traits().rounding_energy) + (kEpsilon<Scalar> * z.norm()));
      const double slack = screening_->norm_error(fit_);
      // The least score that a contender can have for side -1, and the most for side 1.
      const auto bound = [&](Index at, double side) {
        const double energy = abs2(std::max(std::abs(exact[at]) + (side * error), 0.0));
        const double norm = this->projected_norm(atoms[at]);
        if (!this->by_gain() && norm > slack) return energy;
        if (norm > slack) return energy / (norm - (side * slack));
        return side < 0 ? 0 : std::numeric_limits<double>::infinity();
      };
      double assured = 0;
      for (Index at = k; at < k + count; ++at) assured = std::max(assured, bound(at, -1));
      contenders_.clear();
      for (Index at = k; at < k + count; ++at) {
        if (bound(at, 1) >= assured) contenders_.push_back(atoms[at]);
      }
    }
    const Index left = std::ssize(contenders_);
    if (left > 1) screening_->spend(left * (k + 16));
    return left == 1 || (left > 1 && screening_->allowance() >= 0);
  }

  /// Returns false if one of them is too close to the support to be judged this way.
  bool appraise_contenders() {
    best_ = {};
    for (const Index atom : contenders_) {
      const Real norm = fit_.projected_norm(atom);
      if (!(norm > fit_.norm_floor())) continue;
      if (norm < screening_->norm_error(fit_)) return false;
      const Real exact = abs2(correlation(0, atom)) / (this->by_gain() ? norm : 1);
      if (exact > best_.score) best_ = {atom, exact};
    }
    return best_.index != kNone;
  }

  SynthesisSource<Scalar>& synthesis_;
  ScreenedAccess<Scalar>& access_;
  std::optional<Screening<Scalar>> screening_;
  std::vector<Index> contenders_;
  Vector<Scalar> cross_;
  Candidate best_;
  Index confirmed_at_ = kNone;
};

}  // namespace lrgreedy
