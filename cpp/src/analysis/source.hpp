// The analysis problem as the engine sees it.
//
// Freeing the rows T of Omega from the objective is the same as subtracting from Omega x a vector z
// that is zero outside T. The best x for a given z is affine in it, x = x0 + S Omega* z, so
//
//     G = I - P with P = Omega S Omega*        c = Omega x - z        c0 = Omega x0
//
// Without noise, S is the inverse of Omega* Omega on the null space of M, P is a projection, and
// e = |c|^2. With the penalty lambda |y - M x|^2, S is the inverse of Omega* Omega + lambda M* M,
// and the penalty is part of e. The caller scales the data to a size near 1.
#pragma once

#include <vector>

#include "engine/source.hpp"
#include "linalg/layout.hpp"

namespace lrgreedy {

template <class Scalar>
class AnalysisSource : public GramSource<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  /// An entry of Omega x reads `row_cost` numbers.
  AnalysisSource(const SourceTraits& traits, Index row_cost, Team& team)
      : GramSource<Scalar>(traits),
        team_(team),
        rows_(traits.size),
        row_cost_(row_cost),
        first_in_chunk_(divide_up(padded(rows_), kProductChunk)),
        residual_(kParts<Scalar> * padded(rows_)) {}

  Real cross(Atoms support, Index atom, Scalar* out) final {
    Scalar self = 0;
    projection_entries(support, atom, out);
    projection_entries({&atom, 1}, atom, &self);
    for (const Index member : support) {
      *out = Scalar(member == atom ? 1 : 0) - *out;
      ++out;
    }
    return 1 - std::real(self);
  }

  Index multiply(Atoms atoms, const Scalar* weights, const Outlook& /*outlook*/) final {
    // G w = -(P w - w) = P (-w) - (-w), which is c for z = -w and no data.
    negated_.assign(weights, weights + atoms.size());
    for (Scalar& weight : negated_) weight = -weight;
    begin(kNone, atoms, negated_.data());
    return row_cost_;
  }

  Planes<Scalar> product(Index first, Index count, Planes<Scalar> scratch) const final {
    write_rows(first, std::min(count, rows_ - first), scratch);
    for (Index row = rows_; row < first + count; ++row) scratch.set(row - first, 0);
    for (Index i = first_in_chunk_[first / kProductChunk]; i != kNone; i = entries_[i].next) {
      const Index at = entries_[i].row - first;
      scratch.set(at, scratch.get(at) - entries_[i].value);
    }
    return scratch;
  }

  Real evaluate(Index signal, Atoms atoms, const Scalar* z, Scalar* correlation) final {
    const Planes<Scalar> residual{residual_.data(), padded(rows_)};
    correlate(signal, atoms, z, residual);
    for (const Index atom : atoms) *correlation++ = residual.get(atom);
    const auto energy = as_vector(residual_.data(), residual_.size()).template cast<double>();
    return static_cast<Real>(energy.squaredNorm()) + penalty(signal, atoms, z);
  }

  void correlate(Index signal, Atoms atoms, const Scalar* z, Planes<Scalar> out) final {
    begin(signal, atoms, z);
    team_.run(std::ssize(first_in_chunk_), rows_ * row_cost_, [&](Index task, Index) {
      const Index first = task * kProductChunk;
      product(first, std::min(kProductChunk, padded(rows_) - first),
              {out.data + first, out.stride});
    });
  }

 protected:
  Team& team() const { return team_; }

 private:
  struct Entry {
    Index row;
    Scalar value;
    Index next;  ///< in the same chunk
  };

  /// Writes P[rows, column].
  virtual void projection_entries(Atoms rows, Index column, Scalar* out) const = 0;

  /// Finds the x for z. With signal = kNone the data are zero.
  virtual void estimate(Index signal, Atoms atoms, const Scalar* z) = 0;

  /// Writes the rows [first, first + count) of Omega x. Several threads call this at once.
  virtual void write_rows(Index first, Index count, Planes<Scalar> out) const = 0;

  /// lambda |y - M x|^2 for the x of z, which has just been estimated.
  virtual Real penalty(Index /*signal*/, Atoms /*atoms*/, const Scalar* /*z*/) { return 0; }

  void begin(Index signal, Atoms atoms, const Scalar* z) {
    estimate(signal, atoms, z);
    std::ranges::fill(first_in_chunk_, kNone);
    entries_.clear();
    for (const Index atom : atoms) {
      Index& head = first_in_chunk_[atom / kProductChunk];
      entries_.push_back({atom, *z++, std::exchange(head, std::ssize(entries_))});
    }
  }

  Team& team_;
  Index rows_;
  Index row_cost_;
  std::vector<Index> first_in_chunk_;
  std::vector<Entry> entries_;
  std::vector<Scalar> negated_;
  Buffer<Real> residual_;
};

}  // namespace lrgreedy
