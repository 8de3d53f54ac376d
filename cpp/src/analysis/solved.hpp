// Analysis with an S that the caller applies. A move costs two applications.
#pragma once

#include <algorithm>

#include "analysis/problems.hpp"
#include "analysis/source.hpp"

namespace lrgreedy {

template <class Scalar>
class SolvedSource final : public AnalysisSource<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  SolvedSource(const SolvedProblem<Scalar>& problem, Team& team)
      : AnalysisSource<Scalar>(
            {.size = problem.rows, .rounding_energy = abs2(kEpsilon<Scalar> * problem.magnitude)},
            1, team),
        problem_(problem),
        fitted_(problem.rows),
        places_(problem.rows, kNone),
        column_(problem.rows) {}

  void diagonal(Real* out) const override { problem_.diagonal(out); }

  void expect(Atoms atoms) override {
    std::ranges::fill(places_, kNone);
    block_.resize(std::ssize(atoms), std::ssize(atoms));
    if (!atoms.empty()) problem_.block(atoms, block_.data());
    for (Index i = 0; i < std::ssize(atoms); ++i) places_[atoms[i]] = i;
  }

  bool retarget(Atoms support) override {
    if (!problem_.retarget) return false;
    problem_.retarget(support);
    return true;
  }

 private:
  void projection_entries(Atoms rows, Index column, Scalar* out) const override {
    const auto in_block = [&](Index row) { return places_[row] != kNone; };
    if (in_block(column) && std::ranges::all_of(rows, in_block)) {
      for (const Index row : rows) *out++ = block_(places_[row], places_[column]);
      return;
    }
    if (column != held_) {
      const Scalar one = 1;
      problem_.estimate(false, {&column, 1}, &one, column_.data());
      held_ = column;
    }
    for (const Index row : rows) *out++ = column_[row];
  }

  void estimate(Index signal, Atoms atoms, const Scalar* z) override {
    penalty_ = problem_.estimate(signal != kNone, atoms, z, fitted_.data());
  }

  void write_rows(Index first, Index count, Planes<Scalar> out) const override {
    for (Index i = 0; i < count; ++i) out.set(i, fitted_[first + i]);
  }

  Real penalty(Index /*signal*/, Atoms /*atoms*/, const Scalar* /*z*/) override { return penalty_; }

  const SolvedProblem<Scalar>& problem_;
  Vector<Scalar> fitted_;
  Real penalty_ = 0;
  Matrix<Scalar> block_;  ///< of P, on the atoms that were last expected
  std::vector<Index> places_;
  mutable Vector<Scalar> column_;  ///< of P
  mutable Index held_ = kNone;
};

}  // namespace lrgreedy
