// What a move does to the atoms outside the support. With u = G[:,T] d,
//
//     c -= s u        rho -= |u|^2 for an addition, rho += |u|^2 for a removal
#pragma once

#include "engine/gram/support_fit.hpp"

namespace lrgreedy {

template <class Scalar>
class MoveProduct {
 public:
  MoveProduct(GramSource<Scalar>& source, Team& team)
      : source_(source), team_(team), scratch_(team.size() * kParts<Scalar> * kProductChunk) {}

  /// Calls use(first, count, part) for each chunk of the padded u, from several threads. `use`
  /// reads `cost` numbers for each entry. Without a move, the parts hold nothing.
  template <class Use>
  void by_chunks(const Move<Scalar>* move, const Outlook& outlook, Index cost, const Use& use) {
    const Index length = padded(source_.traits().size);
    if (move != nullptr) cost += source_.multiply(move->atoms, move->direction.data(), outlook);
    team_.run(divide_up(length, kProductChunk), cost * length, [&](Index task, Index worker) {
      const Index first = task * kProductChunk;
      const Index count = std::min(kProductChunk, length - first);
      const Planes<Scalar> room = Planes<Scalar>{scratch_.data(), kProductChunk}.from(worker);
      use(first, count, move != nullptr ? source_.product(first, count, room) : room);
    });
  }

  /// Writes u, and updates c, which lies signal after signal.
  void apply(const Move<Scalar>& move, const Outlook& outlook, Scalar* u, Scalar* correlations) {
    const Index n = source_.traits().size;
    by_chunks(&move, outlook, 0, [&](Index first, Index count, Planes<Scalar> part) {
      for (Index i = 0; i < std::min(count, n - first); ++i) u[first + i] = part.get(i);
    });
    for (Index signal = 0; signal < std::ssize(move.steps); ++signal)
      as_vector(correlations + (signal * n), n) -= move.steps[signal] * as_vector(u, n);
  }

 private:
  GramSource<Scalar>& source_;
  Team& team_;
  Buffer<RealOf<Scalar>> scratch_;
};

}  // namespace lrgreedy
