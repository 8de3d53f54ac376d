// Candidates of an operator whose column norms are only known from below.
//
// An atom that is scaled by too small a norm looks longer than it is, so its |c| is too high and
// its rho too low: its score is an upper bound. So the leader is given its true norm, at the cost
// of a product, until the leader has one. That atom is the true best, and only such atoms join.
#pragma once

#include "engine/gram/candidates.hpp"
#include "synthesis/source.hpp"

namespace lrgreedy {

template <class Scalar>
class BoundedCandidates final : public Candidates<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  /// The atoms of `include` and `init` must have their true norms.
  BoundedCandidates(SynthesisSource<Scalar>& source, Dictionary<Scalar>& dictionary,
                    SupportFit<Scalar>& fit, Team& team)
      : Candidates<Scalar>(source, fit, team),
        synthesis_(source),
        dictionary_(dictionary),
        is_true_(dictionary.cols()) {}

  Candidate best() override {
    this->update();
    for (Index atom = 0; atom < dictionary_.cols(); ++atom) {
      const Real rho = this->projected_norm(atom);
      if (rho < kLeastBound && rho > this->kBarred / 2 && !this->is_zero(atom)) learn(atom);
    }
    while (learn(this->leader().index)) {
    }
    for (;;) {  // a lower atom may seem to tie
      const Candidate best = Candidates<Scalar>::best();
      if (!learn(best.index)) return best;
    }
  }

 private:
  /// A bound on rho below this says nothing, and the atom might be taken for dependent.
  static constexpr Real kLeastBound = 0.05;

  /// Returns false if there was nothing to learn.
  bool learn(Index atom) {
    if (atom == kNone || is_true_[atom]) return false;
    if (++learnt_ - this->fit_.size() > most_single_norms(dictionary_.shape())) {
      const std::vector<Real> norms = dictionary_.true_norms();
      for (Index each = 0; each < dictionary_.cols(); ++each) {
        if (!is_true_[each] && norms[each] > 0)
          rescale(each, 1 / (norms[each] * dictionary_.scales()[each]));
      }
      is_true_.assign(is_true_.size(), true);
      return true;
    }
    cross_.resize(this->fit_.size());
    rescale(atom,
            1 / std::sqrt(synthesis_.access().cross(this->fit_.support(), atom, cross_.data())));
    return true;
  }

  void rescale(Index atom, Real factor) {
    is_true_[atom] = true;
    if (this->is_zero(atom)) return;
    dictionary_.rescale(atom, factor);
    for (Index signal = 0; signal < synthesis_.traits().signals; ++signal) {
      const Planes<Scalar> initial = synthesis_.initial_correlations().from(signal);
      initial.set(atom, factor * initial.get(atom));
    }
    this->rescale_values(atom, factor);
  }

  SynthesisSource<Scalar>& synthesis_;
  Dictionary<Scalar>& dictionary_;
  std::vector<bool> is_true_;
  std::vector<Scalar> cross_;
  Index learnt_ = 0;
};

}  // namespace lrgreedy
