// The least-squares fit on the support: T, z and e, at a cost that does not depend on the number
// of candidates.
//
// A move is a direction d with d* G d = 1 that is G-orthogonal to the smaller of the two supports,
// and a step s along it:
//
//     add i:     w = B G[T,i]                 r = G[i,i] - G[i,T] w
//                d = [-w; 1] / sqrt(r)        s = c[i] / sqrt(r)     z += s d    e -= |s|^2
//     remove j:  d = B[:,j] / sqrt(B[j,j])    s = -z[j] / d[j]       z += s d    e += |s|^2
//
// These recurrences square the condition number, so whatever has lost its digits is computed again
// from the data: the pivot r by reorthogonalisation, and z and e by iterative refinement.
#pragma once

#include <cmath>
#include <vector>

#include "engine/gram/projections_ahead.hpp"
#include "engine/refinement.hpp"
#include "engine/source.hpp"

namespace lrgreedy {

template <class Scalar>
struct Move {
  bool adds = true;
  Index atom = kNone;
  std::vector<Index> atoms;       ///< the larger of the two supports
  std::vector<Scalar> direction;  ///< d, over `atoms`
  std::vector<Scalar> steps;      ///< s, for each signal

  RealOf<Scalar> energy() const {
    RealOf<Scalar> total = 0;
    for (const Scalar step : steps) total += abs2(step);
    return total;
  }
};

template <class Scalar>
class SupportFit {
 public:
  using Real = RealOf<Scalar>;

  struct Pivot {
    bool independent = false;
    bool recomputed = false;  ///< the recurrence had lost half of its digits
  };

  SupportFit(GramSource<Scalar>& source, Team& team)
      : source_(source),
        team_(team),
        factor_(team),
        coefficients_(source.traits().signals),
        energies_(source.traits().signals) {}

  Index size() const { return std::ssize(support_); }
  Atoms support() const { return support_; }
  const InverseFactor<Scalar>& factor() const { return factor_; }
  const Scalar* coefficients(Index signal) const { return coefficients_[signal].data(); }
  Real energy() const { return energy_; }

  /// One signal's part of the energy at the last measurement.
  Real measured_energy(Index signal) const { return energies_[signal]; }

  Real length(Index signal) const { return as_vector(coefficients(signal), size()).squaredNorm(); }

  /// A bound on the error of energy().
  Real uncertainty() const { return measured_ ? 0 : kHalfDigits * largest_energy_; }

  Real coefficient_energy(Index position) const {
    Real total = 0;
    for (const auto& z : coefficients_) total += abs2(z[position]);
    return total;
  }

  Real loss(Index position) const {
    return coefficient_energy(position) / factor_.diagonal(position);
  }

  /// Of all positions.
  const Real* losses(Scratch<Real>& room) const {
    auto out = as_vector(room.at_least(size()), size());
    out.setZero();
    for (const auto& z : coefficients_) out += as_vector(z.data(), size()).cwiseAbs2();
    out.array() /= factor_.diagonal().array();
    return out.data();
  }

  /// A projected norm at or below this cannot be told from 0.
  Real norm_floor() const { return kEpsilon<Scalar> * (16 + (4 * std::sqrt(factor_.trace()))); }

  /// Starts again from the given atoms, factorised in blocks. Returns those left out because they
  /// depend on the ones before.
  std::vector<Index> assign(Atoms atoms) {
    support_.clear();
    factor_.clear();
    ahead_.forget_from(0);
    source_.expect(atoms);
    std::vector<Index> dependent;
    for (Index first = 0; first < std::ssize(atoms); first += kBlock) {
      append_block(atoms.subspan(first, std::min(kBlock, std::ssize(atoms) - first)), dependent);
    }
    for (auto& z : coefficients_) z.assign(support_.size(), Scalar{0});
    source_.retarget(support_);
    remeasure();
    return dependent;
  }

  /// Adds `atom`, whose correlation with each signal is in `move.steps`, and completes `move`.
  /// Changes nothing if the atom depends on the support.
  Pivot add(Index atom, Move<Scalar>& move) {
    const Workspace work = workspace();
    const Real diagonal = source_.cross(support_, atom, work.g);
    const Real explained = ahead_.project(atom, factor_, work.g, work.w);
    const Pivot pivot = append(atom, diagonal, explained, work, move);
    if (!pivot.independent) return pivot;
    const Real inverse_root = std::real(move.direction.back());
    for (Scalar& step : move.steps) step *= inverse_root;
    for (auto& z : coefficients_) z.push_back(0);
    advance(move);
    if (pivot.recomputed) measure();
    return pivot;
  }

  /// Prepares the addition of `atom`, and in the same pass those of the next best candidates.
  void look_ahead(Index atom, const Outlook& outlook) {
    if (ahead_.holds(atom)) return;
    const auto is_known = [&](Index other) { return other == atom || ahead_.holds(other); };
    std::vector<Index> atoms = outlook.leaders(ahead_.kAtomsPerPass - 1, is_known);
    atoms.push_back(atom);
    ahead_.fetch(atoms, support_, source_, factor_);
  }

  /// Makes these positions, which ascend, the last ones, in reverse.
  void move_to_end(Atoms positions) {
    ahead_.forget_from(positions.front());
    factor_.move_to_end(positions);
    lrgreedy::move_to_end(positions, support_);
    for (auto& z : coefficients_) lrgreedy::move_to_end(positions, z);
  }

  /// rho[atom], from the factor.
  Real projected_norm(Index atom) {
    const Workspace work = workspace();
    const Real diagonal = source_.cross(support_, atom, work.g);
    return diagonal - factor_.project(work.g, work.w);
  }

  /// B G[T,atom]: how the support makes up the part of the atom that it explains.
  std::vector<Scalar> weights_of(Index atom) {
    const Workspace work = workspace();
    source_.cross(support_, atom, work.g);
    factor_.project(work.g, work.w);
    return {work.w, work.w + size()};
  }

  /// Whether the data show a part of `atom` outside the support that is larger than the `error` of
  /// an atom explains. The recurrences cannot see one below the root of the machine precision.
  bool has_own_direction(Index atom, double error) {
    std::vector<Index> atoms = support_;
    atoms.push_back(atom);
    Vector<Scalar> direction = Vector<Scalar>::Unit(size() + 1, size());
    for (int round = 0; round < kMostRefinements; ++round) {
      const Workspace work = workspace();
      const Real energy = source_.evaluate(kNone, atoms, direction.data(), work.g);
      if (energy <= error * error * direction.squaredNorm()) return false;
      if (factor_.project(work.g, work.w) <= energy / 4) break;
      direction.head(size()) += as_vector(work.w, size());
    }
    return true;
  }

  void remove(Index position, Move<Scalar>& move) {
    move.direction.resize(support_.size());
    ahead_.forget_from(position);
    factor_.remove(position, move.direction.data());
    describe_removal(position, move);
    advance(move);
    support_.erase(support_.begin() + position);
    for (auto& z : coefficients_) z.erase(z.begin() + position);
  }

  /// Describes a removal without making it.
  void plan_removal(Index position, Move<Scalar>& move) const {
    move.direction.resize(support_.size());
    factor_.leaving_direction(position, move.direction.data());
    describe_removal(position, move);
  }

  /// To be called after a move. Returns whether the source changed its signal.
  bool settle() {
    const bool changed = source_.retarget(support_);
    if (changed || energy_ < kThirdOfDigits * largest_energy_) remeasure();
    return changed;
  }

  /// Refines z against the data, and makes energy() the true value for it.
  void measure() {
    if (!measured_) remeasure();
  }

 private:
  static constexpr Index kBlock = 96;
  static inline const Real kHalfDigits = std::sqrt(kEpsilon<Scalar>);
  static inline const Real kThirdOfDigits = std::cbrt(kEpsilon<Scalar>);

  /// Two zeroed vectors as InverseFactor::project wants them.
  struct Workspace {
    Scalar* g;
    Scalar* w;
  };

  Workspace workspace() {
    const Index length = InverseFactor<Scalar>::capacity(size());
    Scalar* both = workspace_.at_least(2 * length);
    std::fill_n(both, 2 * length, Scalar{0});
    return {both, both + length};
  }

  /// Extends T and the factor, given work.w = B G[T,i] and explained = G[i,T] work.w.
  Pivot append(Index atom, Real diagonal, Real explained, Workspace work, Move<Scalar>& move) {
    const Index k = size();
    move.adds = true;
    move.atom = atom;
    support_.push_back(atom);
    move.atoms = support_;
    support_.pop_back();
    move.direction.resize(k + 1);
    as_vector(move.direction.data(), k) = -as_vector(work.w, k);
    const Real length = 1 + as_vector(work.w, k).squaredNorm();
    move.direction[k] = 1;

    // The rounding error of r is about epsilon times the squared length of [-w; 1].
    Real pivot = diagonal - explained;
    const bool recomputed = !(pivot > kHalfDigits * length);
    if (recomputed) {
      pivot = reorthogonalize(move);
      const Real floor = kEpsilon<Scalar> * std::max(Real{16}, kHalfDigits * length);
      if (!(pivot > floor)) return {};
    }
    const Real inverse_root = 1 / std::sqrt(pivot);
    for (Scalar& entry : move.direction) entry *= inverse_root;
    factor_.append(move.direction.data());
    support_.push_back(atom);
    return {true, recomputed};
  }

  /// Makes v = [-w; 1] orthogonal to the support by the data, and returns v* G v.
  Real reorthogonalize(Move<Scalar>& move) {
    for (int round = 0; round < 4; ++round) {
      const Workspace work = workspace();
      const Real energy = source_.evaluate(kNone, move.atoms, move.direction.data(), work.g);
      const Real excess = factor_.project(work.g, work.w);
      for (Index j = 0; j < size(); ++j) move.direction[j] += work.w[j];
      if (excess <= energy / 16) return energy - excess;
      if (energy <= kEpsilon<Scalar>) break;
    }
    return 0;
  }

  /// What the atoms of a block owe to the support before it is one matrix product. Only what they
  /// owe to each other is done one by one.
  void append_block(Atoms atoms, std::vector<Index>& dependent) {
    const Index before = size();
    const Index count = std::ssize(atoms);
    Matrix<Scalar> g(before + count, count);  // the rows of the support, then of the earlier atoms
    Matrix<Scalar> w = Matrix<Scalar>::Zero(before, count);
    Vector<Real> diagonal(count);
    Vector<Real> explained(count);
    std::vector<Index> all = support_;
    for (Index c = 0; c < count; ++c) {
      team_.poll();
      diagonal[c] = source_.cross(all, atoms[c], g.col(c).data());
      all.push_back(atoms[c]);
    }
    factor_.project_block(g, w, explained);

    Move<Scalar> move;
    std::vector<Index> joined;
    for (Index c = 0; c < count; ++c) {
      team_.poll();
      const Workspace work = workspace();
      std::copy_n(g.col(c).data(), before, work.g);
      std::copy_n(w.col(c).data(), before, work.w);
      for (Index j = 0; j < std::ssize(joined); ++j) work.g[before + j] = g(before + joined[j], c);
      explained[c] += factor_.project(work.g, work.w, before);
      if (append(atoms[c], diagonal[c], explained[c], work, move).independent) {
        joined.push_back(c);
      } else {
        dependent.push_back(atoms[c]);
      }
    }
  }

  void describe_removal(Index position, Move<Scalar>& move) const {
    move.adds = false;
    move.atom = support_[position];
    move.atoms = support_;
    move.steps.clear();
    // The pivot entry has any phase if no rotation touched it; s d does not depend on that phase.
    const Scalar pivot = move.direction[position];
    for (const auto& z : coefficients_) {
      move.steps.push_back(-z[position] * conj(pivot) / abs2(pivot));
    }
  }

  void advance(const Move<Scalar>& move) {
    for (Index signal = 0; signal < std::ssize(coefficients_); ++signal) {
      Scalar* z = coefficients_[signal].data();
      const Scalar step = move.steps[signal];
      for (Index j = 0; j < std::ssize(move.direction); ++j) z[j] += step * move.direction[j];
    }
    energy_ += move.adds ? -move.energy() : move.energy();
    largest_energy_ = std::max(largest_energy_, energy_);
    measured_ = false;
  }

  void remeasure() {
    energy_ = 0;
    for (Index signal = 0; signal < std::ssize(coefficients_); ++signal) {
      team_.poll();
      energies_[signal] = refine_signal(signal);
      energy_ += energies_[signal];
    }
    largest_energy_ = energy_;
    measured_ = true;
  }

  Real refine_signal(Index signal) {
    auto z = as_vector(coefficients_[signal].data(), size());
    Workspace work{};
    const auto find = [&] {
      work = workspace();
      const Real energy = source_.evaluate(signal, support_, z.data(), work.g);
      const Real fall = factor_.project(work.g, work.w);
      return Correction<Real>{energy, fall, as_vector(work.w, size()).squaredNorm(),
                              z.squaredNorm()};
    };
    const double negligible =
        source_.traits().rounding_energy / static_cast<double>(energies_.size());
    return refine(static_cast<Real>(negligible), find, [&] { z += as_vector(work.w, size()); });
  }

  GramSource<Scalar>& source_;
  Team& team_;
  InverseFactor<Scalar> factor_;
  ProjectionsAhead<Scalar> ahead_;
  std::vector<Index> support_;
  std::vector<std::vector<Scalar>> coefficients_;  ///< one vector for each signal
  std::vector<Real> energies_;
  Buffer<Scalar> workspace_;
  Real energy_ = 0;
  Real largest_energy_ = 0;  ///< since the last measurement
  bool measured_ = false;
};

}  // namespace lrgreedy
