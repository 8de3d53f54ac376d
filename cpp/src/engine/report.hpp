// The state of a run as an answer.
#pragma once

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <string>

#include "engine/run.hpp"
#include "lrgreedy/solution.hpp"

namespace lrgreedy {

/// Calls emit(rank, atom, position) for each atom, with its rank in ascending order. The supports
/// of a batch are short, and counting has none of the mispredicted branches of a sort.
template <class Emit>
void in_order(Atoms support, const Emit& emit) {
  const Index size = std::ssize(support);
  if (size <= 32) {
    for (Index position = 0; position < size; ++position) {
      const Index atom = support[position];
      std::uint64_t rank = 0;  // by the sign bit, which even the baseline can do in vectors
      for (const Index other : support) rank += static_cast<std::uint64_t>(other - atom) >> 63U;
      emit(static_cast<Index>(rank), atom, position);
    }
    return;
  }
  std::vector<Index> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index position) { return support[position]; });
  for (Index rank = 0; rank < size; ++rank) emit(rank, support[order[rank]], order[rank]);
}

[[noreturn]] inline void refuse_overflow(Index atom) {
  throw std::invalid_argument("the coefficient of column " + std::to_string(atom) +
                              " of M overflows the dtype; scale M up or y down");
}

template <class Scalar>
Scalar narrowed(Coefficient value, Index atom) {
  using Real = RealOf<Scalar>;
  constexpr double kLargest = std::numeric_limits<Real>::max();
  const bool fits = std::abs(value.real()) <= kLargest && std::abs(value.imag()) <= kLargest;
  if (!fits) refuse_overflow(atom);
  if constexpr (kIsComplex<Scalar>) {
    return {static_cast<Real>(value.real()), static_cast<Real>(value.imag())};
  } else {
    return static_cast<Real>(value.real());
  }
}

/// An answer of the run, without its history.
template <class Scalar>
Solution<Scalar> report(const Run& run, const Answer& answer) {
  const Index signals = std::ssize(answer.rss);
  Solution<Scalar> out;
  out.support.resize(answer.columns().size());
  out.coef.resize(answer.coef.size());
  in_order(answer.columns(), [&](Index rank, Index atom, Index position) {
    out.support[rank] = atom;
    for (Index signal = 0; signal < signals; ++signal) {
      out.coef[(rank * signals) + signal] =
          narrowed<Scalar>(answer.coef[(position * signals) + signal], atom);
    }
  });
  out.signal_rss = answer.rss;
  out.signal_objective = answer.objective;
  for (const double rss : answer.rss) out.rss += rss;
  out.n_added = run.additions();
  out.n_removed = run.removals();
  out.timed_out = run.timed_out;
  return out;
}

}  // namespace lrgreedy
