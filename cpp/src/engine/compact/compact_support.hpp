// The part of a compact fit that concerns the support alone: B as an explicit matrix, z and e.
//
// A subclass keeps the candidates. It finds G[T,i], rho[i] and c[i] for an atom that joins.
#pragma once

#include <array>

#include "engine/compact/compact_fit.hpp"
#include "engine/precision.hpp"
#include "engine/ranking.hpp"
#include "engine/refinement.hpp"
#include "linalg/layout.hpp"

namespace lrgreedy {

template <class Real>
class CompactSupport : public Fit {
 public:
  Index atoms() const final { return traits_.size; }
  Index signals() const final { return 1; }
  Scales scales() const final { return scales_of<Real>(traits_); }
  Atoms support() const final { return {support_.data(), static_cast<std::size_t>(size_)}; }
  double energy() const final { return energy_; }
  double least_energy() const final { return measured_ ? energy_ : energy_ - energy_error(); }
  double signal_energy(Index /*signal*/) const final { return energy_; }
  double signal_length(Index /*signal*/) const final { return length(); }
  double coefficient_energy(Index position) const final { return abs2(z()[position]); }
  double loss(Index position) const final {
    return abs2(z()[position]) / inverse_.diagonal[position];
  }
  void expect_no_additions() final { shrinking_ = true; }

  void weights(Index leaving, std::vector<double>& out) final {
    out.assign(z(), z() + size_);
    if (leaving == kNone) return;
    const Real step = z()[leaving] / row(leaving)[leaving];
    for (Index j = 0; j < size_; ++j) out[j] -= step * entry(leaving, j);
  }

  void measure() final {
    if (std::exchange(measured_, true) || is_as_good_as_measured()) return;
    const auto find = [this] {
      Correction<Real> found{evaluate(cross_.data()), 0, 0, 0};
      kernels_.border(inverse_, size_, cross_.data(), negated_.data());
      for (Index j = 0; j < size_; ++j) {
        found.fall -= cross_[j] * negated_[j];
        found.change += abs2(negated_[j]);
        found.length += abs2(z()[j]);
      }
      return found;
    };
    const auto apply = [this] {
      for (Index j = 0; j < size_; ++j) z()[j] -= negated_[j];
    };
    energy_ = largest_energy_ = refine(static_cast<Real>(traits_.rounding_energy), find, apply);
  }

  Index least_useful(Index first) const final {
    if (first >= size_) return kNone;
    // The newest atom is nearly always the one, which needs no division and no branch to check.
    const Index newest = size_ - 1;
    const Real bar = (1 + (8 * kEpsilon<Real>)) * abs2(z()[newest]) / inverse_.diagonal[newest];
    int rivals = 0;
    for (Index j = first; j < newest; ++j)
      rivals += abs2(z()[j]) > bar * inverse_.diagonal[j] ? 0 : 1;
    if (rivals == 0) return newest;
    return least_of(support(), first, [&](Index position) { return loss(position); });
  }

 protected:
  static constexpr Index kMostRoom = kCompactSize + 32;
  static constexpr Real kBarred = std::numeric_limits<Real>::infinity();

  /// Below this share of e0, the rounding errors of c0 matter.
  static constexpr Real kResolved = 16 * kEpsilon<Real>;

  /// A move along v = weights: B -= factor v v*, z -= step v, and as in kernels::GramMove.
  using Direction = kernels::GramMove<Real>;

  /// With room for supports of about `size` atoms. `traits` must outlive the fit.
  CompactSupport(const SourceTraits& traits, Index size, bool may_skip_refinement)
      : traits_(traits),
        room_(std::min(round_up((2 * size) + 9, kernels::kPanel), kMostRoom)),
        may_skip_refinement_(may_skip_refinement),
        row_step_(spread_length<Real>(room_)),
        small_((room_ + 4) * row_step_),
        inverse_{small_.data(), row_step_, row(room_), row(room_ + 1)} {
    addition_.weights = row(room_ + 2);
    removal_.weights = row(room_ + 3);
  }

  /// Returns e(z) and writes c[T], both from the data.
  virtual Real evaluate(Real* correlation) = 0;

  Real* z() const { return inverse_.coefficients; }
  NormLevels<Real> levels() const { return {trace_, traits_.inherited.worst}; }
  bool has_room() const { return !stale_ && size_ + 1 < room_; }

  RoundingErrors rounding_errors() const {
    return RoundingErrors::of_recurrences<Real>(trace_, traits_.rounding_energy);
  }

  /// Whether the energy and this gain are well above the rounding errors of c0.
  bool resolves(double gain) const {
    return energy_ >= kResolved * signal_energy_ &&
           gain >= kResolved * kEpsilon<Real> * signal_energy_;
  }

  /// Empties the support, and adds these atoms. Returns those that were refused.
  std::vector<Index> restart(Real signal_energy, Atoms atoms) {
    clear_support();
    removals_ = 0;
    trace_ = 0;
    waiting_ = stale_ = shrinking_ = false;
    energy_ = signal_energy_ = largest_energy_ = signal_energy;
    measured_ = true;
    std::vector<Index> left_out;
    for (const Index atom : atoms) {
      if (add(atom) == kRefused) left_out.push_back(atom);
    }
    return left_out;
  }

  /// Sets the weights of `addition_` to v = [-B g; 1], for the g in `cross_`.
  void border() { kernels_.border(inverse_, size_, cross_.data(), addition_.weights); }

  /// Adds the atom for which `border` was called. Returns its gain.
  Real join(Index atom, Real norm, Real correlation) {
    const Real factor = 1 / norm;
    const Real step = correlation * factor;
    waiting_ = true;
    support_[size_++] = atom;
    addition_ = {addition_.weights, -step, -factor};
    complete(addition_, -step * correlation);
    return step * correlation;
  }

  /// Returns the rise in the energy. If the candidates need to see the move, it calls
  /// `tell_candidates()` while the atom is still in its place.
  template <class Tell>
  Real leave(Index position, const Tell& tell_candidates) {
    const bool undoes = waiting_ && position == size_ - 1;
    describe_removal(position);
    const Real rise = removal_.step * z()[position];
    const Real before = trace_;
    complete(removal_, rise);
    if (undoes || shrinking_) {
      waiting_ = false;  // the candidates never saw the addition, or will not be asked again
      stale_ = stale_ || !undoes;
    } else {
      tell_candidates();
    }
    stale_ = stale_ || trace_ < before / 1024;  // B has cancelled
    close_gap(position);
    ++removals_;
    return rise;
  }

  void describe_removal(Index position) {
    Direction& move = removal_;
    const Index stored = block_of(position) + kernels::kPanel;
    std::copy_n(row(position), stored, move.weights);
    for (Index j = stored; j < round_up(size_, kernels::kPanel); ++j)
      move.weights[j] = row(j)[position];
    const Real factor = 1 / row(position)[position];
    move = {move.weights, z()[position] * factor, factor};
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Real>();
  const SourceTraits& traits_;
  Index room_;
  std::array<Index, kMostRoom> support_{};
  std::array<const Real*, kMostRoom> columns_{};  ///< the subclass's, one for each member
  std::array<Real, kMostRoom> cross_{};
  Direction addition_;
  Direction removal_;
  Index size_ = 0;
  Index removals_ = 0;
  Real energy_ = 0;
  bool waiting_ = false;  ///< the candidates have yet to see `addition_`
  bool stale_ = false;    ///< the candidates or B can no longer be trusted

 private:
  Real* row(Index j) const { return small_.data() + (j * row_step_); }
  static Index block_of(Index j) { return j / kernels::kPanel * kernels::kPanel; }
  Real entry(Index i, Index j) const { return block_of(j) <= i ? row(i)[j] : row(j)[i]; }
  Real energy_error() const { return 4 * kEpsilon<Real> * (16 + trace_) * largest_energy_; }

  /// With nearly orthogonal atoms and a residual far above rounding, the recurrences have all the
  /// digits that a pass over long columns would give.
  bool is_as_good_as_measured() const {
    return may_skip_refinement_ && trace_ <= static_cast<Real>(2 * size_) && removals_ <= size_ &&
           energy_error() <= 1e-9 * energy_;
  }

  void complete(const Direction& move, Real change) {
    trace_ = kernels_.update(inverse_, size_, move.weights, -move.factor, -move.step);
    energy_ += change;
    largest_energy_ = std::max(largest_energy_, energy_);
    measured_ = false;
  }

  void close_gap(Index position) {
    const auto close = [&](auto* list) {
      std::copy(list + position + 1, list + size_, list + position);
    };
    if (position + 1 < size_) {
      for (Index j = block_of(position); j + 1 < size_; ++j) {
        const Index old = j < position ? j : j + 1;
        const Index last = std::min(block_of(j) + kernels::kPanel, size_ - 1);
        const Real end = entry(old, last);
        if (old != j) std::copy_n(row(old), position, row(j));
        std::copy(row(old) + position + 1, row(old) + last, row(j) + position);
        row(j)[last - 1] = end;
      }
      close(inverse_.diagonal);
      close(z());
      close(support_.data());
      close(columns_.data());
    }
    clear_place(--size_);
  }

  void clear_support() {
    for (Index j = 0; j < size_; ++j) {
      for (Index block = 0; block <= j; block += kernels::kPanel) {
        std::fill_n(row(j) + block, kernels::kPanel, Real{0});
      }
      inverse_.diagonal[j] = z()[j] = 0;
    }
    size_ = 0;
  }

  /// Zeroes the last row and column of B.
  void clear_place(Index last) {
    for (Index j = block_of(last); j <= last; ++j) row(j)[last] = row(last)[j] = 0;
    if (last >= kernels::kPanel) std::fill_n(row(last), block_of(last), Real{0});
    inverse_.diagonal[last] = z()[last] = 0;
  }

  bool may_skip_refinement_;
  Index row_step_;
  Buffer<Real> small_;
  kernels::SmallInverse<Real> inverse_;
  std::array<Real, kMostRoom> negated_{};
  Real trace_ = 0;
  Real signal_energy_ = 0;
  Real largest_energy_ = 0;  ///< since the last measurement
  bool measured_ = false;
  bool shrinking_ = false;
};

}  // namespace lrgreedy
