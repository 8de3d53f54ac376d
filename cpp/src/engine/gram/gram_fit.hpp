// The fit by recurrences on the Gram matrix of any source: a move costs one product with G.
#pragma once

#include <functional>
#include <memory>

#include "engine/gram/candidates.hpp"
#include "engine/gram/support_order.hpp"

namespace lrgreedy {

template <class Scalar>
class GramFit final : public Fit {
 public:
  using Real = RealOf<Scalar>;
  using MakeCandidates = std::function<std::unique_ptr<Candidates<Scalar>>(SupportFit<Scalar>&)>;

  GramFit(GramSource<Scalar>& source, Team& team, const MakeCandidates& make = nullptr)
      : source_(source),
        fit_(source, team),
        order_(fit_),
        candidates_(make ? make(fit_) : std::make_unique<Candidates<Scalar>>(source, fit_, team)) {}

  Index atoms() const override { return source_.traits().size; }
  Index signals() const override { return source_.traits().signals; }
  Scales scales() const override { return scales_of(source_); }

  void configure(const Selection& selection) override {
    candidates_->configure(selection, successor ? Response::kHandOver : Response::kReport);
  }

  std::vector<Index> assign(Atoms atoms) override {
    candidates_->invalidate();
    std::vector<Index> dependent = fit_.assign(atoms);
    order_.reset();
    correlated_energy_ = fit_.energy();
    return dependent;
  }

  Atoms support() const override { return order_.atoms(); }
  double energy() const override { return fit_.energy(); }
  double least_energy() const override { return fit_.energy() - fit_.uncertainty(); }
  void measure() override { fit_.measure(); }
  double signal_energy(Index signal) const override { return fit_.measured_energy(signal); }
  double signal_length(Index signal) const override { return fit_.length(signal); }

  Coefficient coefficient(Index signal, Index position) const override {
    const Index place = order_.place(position);
    return source_.coefficient(fit_.support()[place], fit_.coefficients(signal)[place]);
  }

  void weights(Index leaving, std::vector<double>& out) override {
    out.clear();
    if (leaving != kNone) fit_.plan_removal(order_.place(leaving), planned_);
    for (Index position = 0; position < size(); ++position) {
      const Index j = order_.place(position);
      const Scalar change = leaving == kNone ? 0 : planned_.steps[0] * planned_.direction[j];
      out.push_back(std::real(fit_.coefficients(0)[j] + change));
    }
  }

  double coefficient_energy(Index position) const override {
    return fit_.coefficient_energy(order_.place(position));
  }

  double loss(Index position) const override { return fit_.loss(order_.place(position)); }

  Index least_useful(Index first) const override {
    const Real* losses = fit_.losses(losses_);
    return least_of(support(), first,
                    [&](Index position) { return losses[order_.place(position)]; });
  }

  Candidate best(Index additions_left) override {
    candidates_->expect_additions(additions_left);
    return candidates_->best();
  }

  Candidate best_replacement(Index position) override {
    fit_.plan_removal(order_.place(position), planned_);
    return candidates_->best_after(planned_);
  }

  bool may_add(Index atom) override {
    candidates_->update();
    return candidates_->projected_norm(atom) > fit_.norm_floor();
  }

  double add(Index atom) override {
    candidates_->update();
    Move<Scalar>& move = candidates_->next_move();
    move.steps.clear();
    for (Index signal = 0; signal < signals(); ++signal) {
      move.steps.push_back(candidates_->correlation(signal, atom));
    }
    const Real before = fit_.energy();
    if (shares_passes() && ++additions_in_a_row_ > kSteadyGrowth)
      fit_.look_ahead(atom, candidates_->ranking());
    const auto pivot = fit_.add(atom, move);
    if (!pivot.independent) {
      candidates_->dismiss(atom);
      return kRefused;
    }
    order_.added(atom);
    if (pivot.recomputed) candidates_->distrust();
    return complete(move, before);
  }

  double remove(Index position) override {
    Move<Scalar>& move = candidates_->next_move();
    const Real before = fit_.energy();
    additions_in_a_row_ = 0;
    if (shares_passes()) order_.prepare_removal(position, fit_.losses(losses_));
    fit_.remove(order_.place(position), move);
    order_.removed(position);
    return complete(move, before);
  }

  void expect(Atoms atoms) override { source_.expect(atoms); }
  void expect_no_additions() override { candidates_->invalidate(); }

 private:
  /// A removal spoils the projections that were made ahead. They pay only if several are used.
  static constexpr Index kSteadyGrowth = 16;

  bool shares_passes() const { return fit_.size() >= source_.traits().sharing_size; }

  /// Returns by how much the move changed the energy.
  Real complete(const Move<Scalar>& move, Real energy_before) {
    candidates_->commit();
    const bool retargeted = fit_.settle();
    // The correlations carry the rounding errors of the time when they were largest.
    correlated_energy_ = std::max(correlated_energy_, fit_.energy());
    if (retargeted || fit_.energy() < 16 * kEpsilon<Scalar> * correlated_energy_) {
      candidates_->invalidate_correlations();
      correlated_energy_ = fit_.energy();
    }
    return retargeted ? std::abs(fit_.energy() - energy_before) : move.energy();
  }

  GramSource<Scalar>& source_;
  SupportFit<Scalar> fit_;
  SupportOrder<Scalar> order_;
  std::unique_ptr<Candidates<Scalar>> candidates_;
  Move<Scalar> planned_;
  mutable Scratch<Real> losses_;
  Real correlated_energy_ = 0;
  Index additions_in_a_row_ = 0;
};

#define LRGREEDY_DECLARE(Scalar)               \
  extern template class InverseFactor<Scalar>; \
  extern template class SupportFit<Scalar>;    \
  extern template class Candidates<Scalar>;    \
  extern template class GramFit<Scalar>;
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_DECLARE)
#undef LRGREEDY_DECLARE

}  // namespace lrgreedy
