// The part of a run that keeps the coefficients positive, after Lawson and Hanson.
//
// Only an atom with a positive correlation joins. If the new least-squares fit has a coefficient
// that is not positive, the weights go from the old fit towards it until one is 0, and that atom
// leaves. The energy falls all the way, so the run ends.
#include <algorithm>
#include <numeric>

#include "engine/run.hpp"

namespace lrgreedy {

bool Run::signs_hold(Index leaving) {
  if (!selection_.positive() || size() == 0) return true;
  fit_->weights(leaving, weights_);
  if (leaving != kNone) weights_[leaving] = 1;
  return std::ranges::all_of(weights_, [](double weight) { return weight > 0; });
}

void Run::restore_signs() {
  while (!signs_hold()) remove(std::ranges::min_element(weights_) - weights_.begin());
}

void Run::measure() {
  fit_->measure();
  for (Index position = 0; selection_.positive() && position < size(); ++position) {
    if (fit_->coefficient(0, position).real() > 0) continue;
    remove(position);  // it was 0 but for rounding
    restore_signs();
    fit_->measure();
    position = -1;
  }
}

bool Run::add_positive(Index atom) {
  for (;;) {
    fit_->weights(kNone, feasible_);
    if (add(atom)) break;
    atom = best_candidate().index;
    if (atom == kNone) return false;
  }
  double fall = last_change_;
  if (signs_hold()) return true;
  feasible_.resize(size(), 0);
  while (step_to_boundary()) fall -= last_change_;
  last_change_ = fall;
  if (std::ranges::count(pushed_to_, fingerprint_) > 0) return false;  // rounding has closed a loop
  pushed_to_.push_back(fingerprint_);
  return size() > 0;
}

bool Run::step_to_boundary() {
  if (signs_hold()) return false;
  Index first = kNone;
  double step = 0;
  for (Index j = 0; j < size(); ++j) {
    if (weights_[j] > 0) continue;
    const double reach = feasible_[j] > 0 ? feasible_[j] / (feasible_[j] - weights_[j]) : 0;
    if (first == kNone || reach < step) {
      first = j;
      step = reach;
    }
  }
  for (Index j = 0; j < size(); ++j) feasible_[j] += step * (weights_[j] - feasible_[j]);
  feasible_.erase(feasible_.begin() + first);
  remove(first);
  return true;
}

Index Run::least_useful_in_sign(Index least) {
  if (signs_hold(least)) return least;
  std::vector<Index> order(size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {},
                    [this](Index position) { return std::pair(fit_->loss(position), position); });
  const auto found =
      std::ranges::find_if(order, [this](Index position) { return signs_hold(position); });
  return found == order.end() ? least : *found;
}

}  // namespace lrgreedy
