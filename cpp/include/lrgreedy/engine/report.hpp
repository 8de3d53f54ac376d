// The state of a run as an answer.
#pragma once

#include "lrgreedy/engine/pursuit.hpp"
#include "lrgreedy/solution.hpp"

namespace lrgreedy {

/// Calls emit(rank, atom, position) for each atom, with its rank in ascending order. The supports
/// of a batch are short, and counting has none of the mispredicted branches of a sort.
template <class Emit>
void in_order(Atoms support, const Emit& emit) {
  for (Index position = 0; position < std::ssize(support); ++position) {
    const Index atom = support[position];
    emit(std::ranges::count_if(support, [atom](Index other) { return other < atom; }), atom,
         position);
  }
}

/// The present fit, without its history.
template <class Scalar>
Solution<Scalar> report(Pursuit<Scalar>& run, const GramSource<Scalar>& source) {
  Fit<Scalar>& fit = run.fit();
  fit.measure();
  Solution<Scalar> out;
  out.support.resize(run.size());
  out.coef.resize(run.size() * source.signals());
  in_order(fit.support(), [&](Index rank, Index atom, Index position) {
    out.support[rank] = atom;
    for (Index signal = 0; signal < source.signals(); ++signal) {
      out.coef[(rank * source.signals()) + signal] =
          source.coefficient(atom, fit.coefficients(signal)[position]);
    }
  });
  out.rss = run.rss();
  for (Index signal = 0; signal < source.signals(); ++signal) {
    out.signal_rss.push_back(run.to_rss(fit.measured_energy(signal)));
  }
  out.n_added = run.additions();
  out.n_removed = run.removals();
  return out;
}

}  // namespace lrgreedy
