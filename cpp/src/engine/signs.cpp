// The part of a run that keeps the coefficients positive, after Lawson and Hanson.
//
// Only an atom with a positive correlation joins. If the new least-squares fit has a coefficient
// that is not positive, the weights go from the old fit towards it until one is 0, and that atom
// leaves. The energy falls all the way, so the run ends.
#include <algorithm>
#include <numeric>

#include "engine/run.hpp"

namespace lrgreedy {

Index Fit::most_negative(Index first, Index leaving, std::vector<double>& scratch) {
  if (size() <= first) return kNone;
  weights(leaving, scratch);
  if (leaving != kNone) scratch[leaving] = 1;
  const auto least = std::min_element(scratch.begin() + first, scratch.end());
  return *least > 0 ? kNone : least - scratch.begin();
}

Index Fit::step_to_boundary(Index first, std::vector<double>& feasible,
                            std::vector<double>& scratch) {
  if (most_negative(first, kNone, scratch) == kNone) return kNone;
  feasible.resize(size(), 0);
  Index leaving = kNone;
  double step = 0;
  for (Index j = first; j < size(); ++j) {
    if (scratch[j] > 0) continue;
    const double reach = reach_of(feasible[j], scratch[j]);
    if (leaving == kNone || reach < step) {
      leaving = j;
      step = reach;
    }
  }
  for (Index j = 0; j < size(); ++j) feasible[j] += step * (scratch[j] - feasible[j]);
  feasible.erase(feasible.begin() + leaving);
  return leaving;
}

Index Fit::least_useful_in_sign(Index first, std::vector<double>& scratch) {
  std::vector<Index> order(size() - first);
  std::iota(order.begin(), order.end(), first);
  std::ranges::sort(order, {},
                    [this](Index position) { return std::pair(loss(position), position); });
  const auto found = std::ranges::find_if(
      order, [&](Index position) { return most_negative(first, position, scratch) == kNone; });
  return found == order.end() ? kNone : *found;
}

bool Run::signs_hold(Index leaving) {
  return !selection_.positive() ||
         fit_->most_negative(first_removable(), leaving, weights_) == kNone;
}

void Run::restore_signs() {
  while (!signs_hold()) remove(fit_->most_negative(first_removable(), kNone, weights_));
}

void Run::measure() {
  fit_->measure();
  for (Index position = first_removable(); selection_.positive() && position < size(); ++position) {
    if (fit_->coefficient(0, position).real() > 0) continue;
    remove(position);  // it was 0 but for rounding
    restore_signs();
    fit_->measure();
    position = first_removable() - 1;
  }
}

bool Run::add_positive(Index atom) {
  for (;;) {
    fit_->mark_feasible(feasible_);
    if (add(atom)) break;
    atom = best_candidate().index;
    if (atom == kNone) return false;
  }
  double fall = last_change_;
  if (signs_hold()) return true;
  const auto next = [this] {
    return fit_->step_to_boundary(first_removable(), feasible_, weights_);
  };
  for (Index leaving = next(); leaving != kNone; leaving = next()) {
    remove(leaving);
    fall -= last_change_;
  }
  last_change_ = fall;
  // A support that recurs shows that rounding has closed a loop.
  return pushed_to_.insert(fingerprint_) && size() > first_removable();
}

Index Run::least_useful_in_sign(Index least) {
  if (signs_hold(least)) return least;
  const Index found = fit_->least_useful_in_sign(first_removable(), weights_);
  return found == kNone ? least : found;
}

}  // namespace lrgreedy
