// A few dense atoms P, such as a baseline, beside atoms that overlap little: a border of low rank.
//
// The local fit treats the coefficients of P as given, so its moves stay local. It also projects
// the columns of P off its members T, as it does the signal:
//
//     H = G[:,P] - G[:,T] B G[T,P]        t = B G[T,P]        S = H[P,:]
//
// With Q the inverse of S on the members of P, and 0 elsewhere, their coefficients should move on
// by w = Q c[P]. The true values then follow from the local ones (block elimination):
//
//     c[i] - H[i] w      rho[i] - H[i] Q H[i]*      z[j] - t[j] w      B[j,j] + t[j] Q t[j]*
//
// The share of rho or of B[j,j] that the second term makes is a leverage, about the width of an
// atom over the length of the signal. By Cauchy and Schwarz, the largest one bounds how far any
// gain or loss is from its local value, so only few need a look. Now and then w is absorbed.
#pragma once

#include <Eigen/Cholesky>
#include <algorithm>

#include "engine/local/sparse_column.hpp"

namespace lrgreedy {

template <class Wide>
class Border {
 public:
  using Weights = Eigen::Matrix<Wide, Eigen::Dynamic, 1, 0, kMostBorderAtoms, 1>;

  /// `atoms` are P.
  Border(Atoms atoms, Index size, const SparseGram<Wide>& gram, double ridge)
      : atoms_(atoms), gram_(Matrix<Wide>::Zero(std::ssize(atoms), size)) {
    SparseColumn<Wide> column;
    for (Index q = 0; q < width(); ++q) {
      gram(atoms[q], column);
      column.for_each([&](Index row, Wide value) { gram_(q, row) = value; });
      gram_(q, atoms[q]) += ridge;
    }
  }

  Index width() const { return std::ssize(atoms_); }
  Atoms atoms() const { return atoms_; }
  bool is_active() const { return !active_.empty(); }
  bool holds(Index atom) const { return std::ranges::count(atoms_, atom) > 0; }

  /// G[row, atom], for an atom of P.
  Wide gram(Index row, Index atom) const { return gram_(place_of(atom), row); }

  void reset() {
    projected_ = gram_;
    parts_.resize(width(), 0);
    active_.clear();
    of_atoms_ = of_members_ = 0;
    inverse_.setZero(width(), width());
    shift_.setZero(width());
    distance_ = 0;
  }

  /// A member of P has t = -1 in its own place and B = 0, which gives it z + w and Q.
  void seat(Index slot, Index atom) {
    if (slot >= parts_.cols()) parts_.conservativeResize(Eigen::NoChange, 2 * (slot + 1));
    parts_.col(slot).setZero();
    if (!holds(atom)) return;
    parts_(place_of(atom), slot) = -1;
    active_.push_back(place_of(atom));
  }

  void unseat(Index atom) { std::erase(active_, place_of(atom)); }

  /// Finds Q and w, after any change. `correlation(atom)` is the local c.
  template <class Correlation>
  void solve(const Correlation& correlation) {
    const Index count = std::ssize(active_);
    Square schur(count, count);
    Weights c(width());
    for (Index q = 0; q < width(); ++q) c[q] = correlation(atoms_[q]);
    for (Index a = 0; a < count; ++a) {
      for (Index b = 0; b < count; ++b) schur(a, b) = projected_(active_[b], atoms_[active_[a]]);
    }
    inverse_.setZero();
    if (count > 0)
      inverse_(active_, active_) = Square(schur.ldlt().solve(Square::Identity(count, count)));
    shift_ = inverse_.lazyProduct(c);
    distance_ = std::sqrt(std::max(std::real(c.dot(shift_)), 0.0));
  }

  const Weights& shift() const { return shift_; }
  Weights unit(Index atom) const { return Weights::Unit(width(), place_of(atom)); }

  // H[atom] and t[slot], their products with a change of the coefficients of P, and with Q.
  auto of_atom(Index atom) { return projected_.col(atom); }
  auto of_member(Index slot) { return parts_.col(slot); }
  Wide atom_times(Index atom, const Weights& by) const { return times(projected_.col(atom), by); }
  Wide member_times(Index slot, const Weights& by) const { return times(parts_.col(slot), by); }
  double atom_spread(Index atom) const { return spread(projected_.col(atom)); }
  double member_spread(Index slot) const { return spread(parts_.col(slot)); }
  Weights weighed_member(Index slot) const {
    return inverse_.lazyProduct(parts_.col(slot).conjugate());
  }

  // The bounds on the leverages only rise, until they are forgotten and all are noted again.
  void note_atom(Index atom, double rho) {
    of_atoms_ = std::max(of_atoms_, atom_spread(atom) / rho);
  }
  void note_member(Index slot, double inverse) {
    of_members_ = std::max(of_members_, member_spread(slot) / inverse);
  }
  void forget_leverages() { of_atoms_ = of_members_ = 0; }

  /// An addition takes its own leverage off S, and so raises all others.
  void raise_leverages(double leverage) {
    of_atoms_ /= 1 - leverage;
    of_members_ /= 1 - leverage;
  }

  /// An atom with a lower local score has a true one below this. `diagonal` is that of G.
  double least_local_score(double score, double diagonal) const {
    const double root = std::sqrt(score * std::max(1 - of_atoms_, 0.0));
    return abs2(std::max(root - (std::sqrt(of_atoms_ * diagonal) * distance_), 0.0));
  }

  /// A member with a higher local loss has a true one above this.
  double most_local_loss(double loss) const {
    return abs2(std::sqrt(loss * (1 + of_members_)) + (std::sqrt(of_members_) * distance_));
  }

 private:
  using Square =
      Eigen::Matrix<Wide, Eigen::Dynamic, Eigen::Dynamic, 0, kMostBorderAtoms, kMostBorderAtoms>;

  Index place_of(Index atom) const { return std::ranges::find(atoms_, atom) - atoms_.begin(); }

  template <class Row>
  static Wide times(const Row& row, const Weights& by) {
    return row.cwiseProduct(by).sum();
  }

  template <class Row>
  double spread(const Row& row) const {
    Wide total = 0;
    for (const Index a : active_) {
      for (const Index b : active_) total += row[a] * inverse_(a, b) * conj(row[b]);
    }
    return std::real(total);
  }

  Atoms atoms_;
  Matrix<Wide> gram_;       ///< G[:,P], transposed like the next two
  Matrix<Wide> projected_;  ///< H
  Matrix<Wide> parts_;      ///< t, by slot
  std::vector<Index> active_;
  Square inverse_;       ///< Q
  Weights shift_;        ///< w
  double distance_ = 0;  ///< the norm of w under S
  double of_atoms_ = 0;
  double of_members_ = 0;
};

}  // namespace lrgreedy
