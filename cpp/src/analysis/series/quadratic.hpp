// The least rss of the samples on one side of a place in a series, as a function of the state
// there: s = (the difference of order D - 1, ..., the first difference, the value). It is kept as
//
//     least + sum over i of weight[i] |s[i] + sum over j > i of row[i][j] s[j] - target[i]|^2
//
// and changed by Givens rotations without roots (Gentleman, 1973). No sum of squares is subtracted
// from another, so offsets and large steps cost no digits. For D = 1 this is a running mean.
#pragma once

#include <array>
#include <utility>

#include "base/scalar.hpp"

namespace lrgreedy {

template <int D>
class Quadratic {
 public:
  using State = std::array<double, D>;

  double least() const { return least_; }

  /// A sample at this place. NaN is a gap.
  void observe(double value, double weight) {
    if (std::isnan(value)) return;
    Row row{};
    row[D - 1] = 1;
    include(weight, row, value, D - 1);
  }

  /// The same function, of the state so much later. For D above 2 that is 1 or -1.
  void move(double way) {
    if constexpr (D > 1) {
      const Quadratic old = std::exchange(*this, Quadratic{});
      least_ = old.least_;
      for (int i = 0; i < D; ++i) {
        Row row = old.rows_[i];
        for (int j = D - 2; way > 0 && j >= 0; --j) row[j] -= way * row[j + 1];
        for (int j = 0; way < 0 && j < D - 1; ++j) row[j] -= way * row[j + 1];
        include(old.weights_[i], row, old.targets_[i], 0);
      }
    }
  }

  /// Across a cut that lies `offset` before this place, where the highest difference may jump.
  Quadratic released(double offset) const {
    Quadratic free = earlier(offset);
    free.weights_[0] = 0;
    return free.earlier(-offset);
  }

  /// The least of the sum of both sides.
  double joined(const Quadratic& other, int first = 0) const {
    Quadratic sum = *this;
    for (int i = first; i < D; ++i) {
      sum.include(other.weights_[i], other.rows_[i], other.targets_[i], i);
    }
    return sum.least_ + other.least_;
  }

  double joined_at_cut(const Quadratic& other, double offset) const {
    return offset == 0 ? joined(other, 1) : earlier(offset).joined(other.earlier(offset), 1);
  }

  /// Sets the first `count` entries of the state `offset` before this place to their best, given
  /// the others.
  void solve_across(State& state, int count, double offset) const {
    const Quadratic there = earlier(offset);
    state[D - 1] -= offset * state[0];
    for (int i = count - 1; i >= 0; --i) {
      if (there.weights_[i] == 0) continue;
      state[i] = there.targets_[i];
      for (int j = i + 1; j < D; ++j) state[i] -= there.rows_[i][j] * state[j];
    }
    state[D - 1] += offset * state[0];
  }

 private:
  /// The share of an entry that is left of it by rounding alone, after a few hundred rotations.
  static constexpr double kCancelled = 1e-13;

  using Row = std::array<double, D>;

  Quadratic earlier(double offset) const {
    Quadratic moved = *this;
    if (offset != 0) moved.move(-offset);
    return moved;
  }

  /// Adds weight |row s - target|^2, for a row that is 0 before `first`.
  void include(double weight, Row row, double target, int first) {
    for (int i = first; i < D; ++i) {
      if (row[i] == 0 || weight == 0) continue;
      const double lead = row[i];
      if (weights_[i] == 0) {
        weights_[i] = weight * lead * lead;
        for (int j = 0; j < D; ++j) rows_[i][j] = j < i ? 0 : row[j] / lead;
        targets_[i] = target / lead;
        return;
      }
      const double sum = weights_[i] + (weight * lead * lead);
      const double share = weight / sum;
      weight = share * std::exchange(weights_[i], sum);
      for (int j = i + 1; j < D; ++j) {
        // What only rounding leaves of an entry would pass for a direction of its own.
        const double rest = row[j] - (lead * rows_[i][j]);
        row[j] = std::abs(rest) > kCancelled * std::abs(row[j]) ? rest : 0;
        rows_[i][j] += share * lead * row[j];
      }
      target -= lead * targets_[i];
      targets_[i] += share * lead * target;
    }
    least_ += weight * abs2(target);
  }

  Row weights_{};
  std::array<Row, D> rows_{};
  State targets_{};
  double least_ = 0;
};

}  // namespace lrgreedy
