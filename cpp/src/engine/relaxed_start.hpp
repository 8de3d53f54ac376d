// A start from a convex fit. Its support is too large but holds most of the truth, which the first
// greedy picks among look-alike atoms do not. The losses then prune it.
#pragma once

#include "base/deadline.hpp"
#include "engine/rules.hpp"

namespace lrgreedy {

/// Moves to the support of the non-negative least-squares fit, or as far towards it as the goal
/// allows. Lawson and Hanson's method is the growth of a run with signs.
inline void grow_to_nonneg_fit(Run& run, RelaxedGoal goal, const Deadline& deadline = {}) {
  while (run.size() < goal.size && !deadline.passed() && run.add_best() &&
         run.last_change() > goal.gain) {
    if (run.fit().energy() <= goal.energy) goal.size = std::min(goal.size, (2 * run.size()) + 8);
  }
}

/// A price is some 20 variances of the noise, and a convex fit should stop at about 2.
inline RelaxedGoal relaxed_goal(const Run& run, Index k) {
  const Index size = (run.selection().positive() ? 5 * k / 2 : 5 * k) + 24;
  return {std::min(size, run.atoms()), std::max(run.price(), 0.0) / 12, run.tolerance()};
}

/// Takes out each atom in turn, and puts in the best. That moves it to a look-alike that fits
/// better.
inline void exchange_each(Run& run) {
  const Index size = run.size();
  for (Index left = size - run.first_removable(); left > 0 && run.size() > run.first_removable();
       --left) {
    run.remove(run.first_removable());
    grow(run, size);
  }
}

/// The start has no record, like any other.
inline void start_relaxed(Run& run, Index k) {
  const Callback callback = std::exchange(run.callback, nullptr);
  if (run.selection().positive()) {
    grow_to_nonneg_fit(run, relaxed_goal(run, k));
  } else {
    // Least squares on all of the lasso's atoms would amplify the noise, so the smallest go first.
    std::vector<Index> atoms = run.options().include;
    std::ranges::copy(run.lasso(relaxed_goal(run, k)), std::back_inserter(atoms));
    atoms.resize(std::min(std::ssize(atoms), k + (k / 5) + 4));
    run.assign(atoms);
  }
  run.prune();
  run.shrink_to(k);
  drop_cheap(run, run.price());
  while (run.size() > run.first_removable() && run.fit().energy() <= run.tolerance()) {
    run.shrink_by_one();
  }
  const int rounds = run.selection().positive() ? 0 : 2;  // a sign that fails would undo the start
  for (int round = 0; round < rounds && !run.target_met(); ++round) exchange_each(run);
  run.forget_moves();
  run.callback = callback;
}

}  // namespace lrgreedy
