// A fit whose atoms are groups of columns, so that every rule moves whole groups.
//
// A group's move is a run of single moves. Its gain is the part of the residual that lies in the
// span of its projected columns, and its loss the part of the fit that no other group spans. Groups
// may be singular and may overlap in span: a column that depends on the support rests, with a
// coefficient of 0, until a removal makes room for it.
#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <utility>

#include "engine/fit.hpp"

namespace lrgreedy {

/// The columns of each group, ascending.
class Groups {
 public:
  explicit Groups(Atoms of_columns)
      : of_columns_(of_columns.begin(), of_columns.end()),
        starts_(std::ranges::max(of_columns) + 2),
        columns_(of_columns.size()) {
    for (const Index group : of_columns) ++starts_[group + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::vector<Index> next = starts_;
    for (Index column = 0; column < std::ssize(of_columns); ++column) {
      columns_[next[of_columns[column]]++] = column;
    }
  }

  Index size() const { return std::ssize(starts_) - 1; }
  Index of(Index column) const { return of_columns_[column]; }
  Atoms operator[](Index group) const {
    return Atoms(columns_).subspan(starts_[group], starts_[group + 1] - starts_[group]);
  }

 private:
  std::vector<Index> of_columns_;
  std::vector<Index> starts_;
  std::vector<Index> columns_;
};

/// Keeps the books of the groups. A subclass holds the fit on their columns.
class GroupFit : public Fit {
 public:
  explicit GroupFit(Atoms of_columns)
      : groups_(of_columns),
        scores_(groups_.size()),
        barred_(groups_.size()),
        errors_(groups_.size()) {}

  Index atoms() const final { return groups_.size(); }
  Scales scales() const final { return scales_; }
  Atoms support() const final { return support_; }
  Atoms members() const final { return members_; }
  bool may_add(Index group) final { return !barred_[group]; }

  void configure(const Selection& selection) final {
    selection_ = selection;
    scales_ = column_scales();
    for (Index group = 0; group < atoms(); ++group) {
      errors_[group] = 0;
      for (const Index column : groups_[group]) {
        errors_[group] = std::max(errors_[group], scales_.inherited.atom(column));
      }
    }
    scales_.inherited.atoms = errors_;
  }

  void weights(Index /*leaving*/, std::vector<double>& /*out*/) final {
    throw std::invalid_argument("nonneg cannot be combined with groups");
  }

  std::vector<Index> assign(Atoms groups) final {
    clear();
    support_.clear();
    dismissed_.clear();
    barred_.assign(barred_.size(), false);
    for (const Index group : selection_.excluded()) barred_[group] = true;
    changed();
    std::vector<Index> dependent;
    for (const Index group : groups) {
      if (add(group) == kRefused) dependent.push_back(group);
    }
    return dependent;
  }

  Coefficient coefficient(Index signal, Index position) const final {
    const Index place = place_of(members_[position]);
    return place == kNone ? 0 : column_coefficient(signal, place);
  }

  double coefficient_energy(Index position) const final {
    double energy = 0;
    for (const Index column : groups_[support_[position]]) {
      if (const Index place = place_of(column); place != kNone) energy += column_energy(place);
    }
    return energy;
  }

  double loss(Index position) const final {
    if (losses_[position] < 0) losses_[position] = find_loss(support_[position]);
    return losses_[position];
  }

  Index least_useful(Index first) const final {
    return least_of(support_, first, [this](Index position) { return loss(position); });
  }

  Candidate best(Index additions_left) final {
    if (!best_) best_ = find_best(selection_, kNone, additions_left);
    return *best_;
  }

  Candidate best_replacement(Index position) final {
    return find_best(selection_.with_gain(), support_[position], 0);
  }

  double add(Index group) final {
    if (barred_[group]) return kRefused;
    const std::size_t before = active().size();
    const double gain = offer(group);
    barred_[group] = true;
    best_.reset();
    if (active().size() == before) {
      dismissed_.push_back(group);
      return kRefused;
    }
    support_.push_back(group);
    changed();
    return gain;
  }

  double remove(Index position) final {
    const Index group = support_[position];
    const double rise = loss(position);
    for (Index place = std::ssize(active()) - 1; place >= 0; --place) {
      if (groups_.of(active()[place]) == group) remove_column(place);
    }
    support_.erase(support_.begin() + position);
    dismissed_.push_back(group);
    for (const Index freed : std::exchange(dismissed_, {})) barred_[freed] = false;
    changed();
    for (const Index other : support_) {
      if (active().size() < members_.size()) offer(other);
    }
    changed();
    return rise;
  }

 protected:
  /// What a group's projected columns would do for the fit.
  struct Appraisal {
    double gain = 0;
    double correlation_energy = 0;
    double least_norm = 1;  ///< of their independent parts
  };

  /// A group scores as an atom would that had its gain and its |c|^2.
  static double score_of(const Selection& selection, Index group, const Appraisal& seen) {
    if (!(seen.gain > 0)) return 0;
    if (selection.is_built_in() && selection.by_gain()) return seen.gain;
    return selection.score(group, seen.correlation_energy, seen.correlation_energy / seen.gain);
  }

  /// The lowest group of those whose `scores_` are within a relative `error` of the best.
  template <class Error>
  Candidate best_of_scores(const Error& error) const {
    const auto best = std::ranges::max_element(scores_);
    if (!(*best > 0)) return {};
    const double level = *best * std::max(1 - error(best - scores_.begin()), kMostTied);
    const auto first = std::ranges::find_if(scores_, [=](double score) { return score >= level; });
    return {first - scores_.begin(), *best};
  }

  /// In `active`, or kNone.
  Index place_of(Index column) const {
    const Atoms columns = active();
    const auto found = std::ranges::find(columns, column);
    return found == columns.end() ? kNone : found - columns.begin();
  }

  bool is_barred(Index group) const { return barred_[group]; }

  Groups groups_;
  std::vector<double> scores_;

 private:
  /// The columns that are in the fit and do not rest.
  virtual Atoms active() const = 0;

  virtual Scales column_scales() const = 0;
  virtual Coefficient column_coefficient(Index signal, Index place) const = 0;
  virtual double column_energy(Index place) const = 0;
  virtual void clear() = 0;

  /// Adds the group's columns that are independent. Returns the fall in the energy.
  virtual double offer(Index group) = 0;
  virtual void remove_column(Index place) = 0;
  virtual double find_loss(Index group) const = 0;

  /// The best group to add if the group `leaving`, which may be kNone, were removed.
  virtual Candidate find_best(const Selection& selection, Index leaving, Index additions_left) = 0;

  void changed() {
    members_.clear();
    for (const Index group : support_)
      std::ranges::copy(groups_[group], std::back_inserter(members_));
    losses_.assign(support_.size(), -1);
    best_.reset();
  }

  Selection selection_;
  Scales scales_;
  std::vector<bool> barred_;
  std::vector<double> errors_;
  std::vector<Index> dismissed_;  ///< barred until the next removal, for they add no column
  std::vector<Index> support_;
  std::vector<Index> members_;
  mutable std::vector<double> losses_;  ///< negative until asked for
  std::optional<Candidate> best_;
};

}  // namespace lrgreedy
