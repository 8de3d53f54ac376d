// The algorithms of the paper, as rules for moving atoms. They serve synthesis and analysis alike.
#pragma once

#include "engine/run.hpp"

namespace lrgreedy {

/// Algorithms II and VI (FOLS, GALS), and OMP and GAP when candidates are ranked by correlation.
/// Returns whether it reached the size with no target met.
inline bool grow(Run& run, Index size) {
  while (!run.target_met()) {
    if (run.size() >= size) return true;
    if (!run.add_best()) break;
  }
  return false;
}

/// Adds an atom if it gains more than its price. Returns whether another may follow.
inline bool grow_once(Run& run, Index k) {
  const Index before = run.size();
  if (before >= k || run.target_met() || !run.add_best()) return false;
  const bool is_paid = run.size() <= before || run.last_change() > run.price();
  if (!is_paid) run.remove(before);
  return is_paid && run.size() < k;
}

inline void grow_while_paid(Run& run, Index k) {
  while (grow_once(run, k)) {
  }
}

/// Removes the atoms that are not worth the price.
inline void drop_cheap(Run& run, double price) {
  if (price < 0) return;
  for (Index least = run.least_useful();
       least != kNone && run.loss(least) <= price && run.signs_hold(least);
       least = run.least_useful()) {
    run.remove(least);
  }
}

/// To follow a rule. With a price, it drops the cheap atoms and repeats the rule for as long as
/// that helps, unless a tolerance is met.
template <class Rule>
void settle(Run& run, const Rule& rule) {
  for (double before = std::numeric_limits<double>::infinity();
       run.price() > 0 && (run.tolerance() < 0 || !run.target_met()); rule()) {
    drop_cheap(run, run.price());
    if (!(run.value() < before * (1 - run.margin()))) return;
    before = run.value();
    run.forget_trades();
  }
}

/// Under `nonneg`, a coefficient that is 0 but for rounding shows only when the fit is measured.
/// Its atom then leaves, and another may take the place.
inline void refill(Run& run, Index k) {
  for (Index tries = run.atoms(); tries > 0; --tries) {
    const Index size = run.size();
    run.measure();
    if (run.size() == size) return;
    grow_while_paid(run, k);
  }
}

/// One step of Algorithm IV (IOLSR). Returns whether another is to follow.
inline bool interleave_once(Run& run, Index k) {
  const Index before = run.size();
  if (before <= k && !run.target_met() && run.add_best()) {
    const Index newest = run.size() - 1;
    const Index least = run.least_useful();
    const auto gain = std::min(run.last_change(), run.loss(newest));
    if (least != newest && run.signs_hold(least) &&
        run.accept_trade(gain, run.loss(least), run.fit().support()[least])) {
      run.remove(least);
    } else if (newest == before && gain <= run.price()) {
      run.remove(newest);
      return false;
    } else {
      run.forget_trades();
    }
    if (run.size() <= k) return true;
  }
  run.prune();
  if (run.size() > k) run.remove(run.size() - 1);
  return false;
}

inline void interleave(Run& run, Index k) {
  while (interleave_once(run, k)) {
  }
}

/// The loop of Algorithms III and VII: swaps the least useful atom for the best one while that
/// helps. Returns the atom whose removal was the last move, or kNone if none is missing.
inline Index replace(Run& run) {
  while (!run.target_met() && run.least_useful() != kNone) {
    const Index least = run.least_useful();
    const Index removed = run.fit().support()[least];
    run.remove(least);
    const auto loss = run.last_change();
    run.restore_signs();
    if (run.best_candidate().index == removed || !run.add_best()) return removed;
    if (!run.accept_trade(run.last_change(), loss, kNone)) {
      run.remove(run.size() - 1);
      return removed;
    }
  }
  return kNone;
}

/// Algorithm III (OLSR).
inline void olsr(Run& run, Index k) {
  if (grow(run, k + 1)) replace(run);
  run.prune();
  run.shrink_to(k);
  if (run.selection().positive()) grow(run, k);  // in place of the atoms that left for their sign
}

/// Algorithm VII (GALSR).
inline void galsr(Run& run, Index k) {
  if (!grow(run, k)) return;
  if (const Index missing = replace(run); missing != kNone) run.add(missing);
}

}  // namespace lrgreedy
