// The best steps of a real series, by dynamic programming with functional pruning (Rigaill, 2015;
// Maidstone et al., 2017). A pass takes about linear time, unless the series is a smooth curve.
//
// With a price for each cut, one pass finds the best fit. A second, from the other end, gives the
// least cost of any fit that cuts at a given place. Where that is above the cost of a known fit
// with k cuts, the best fit with k cuts does not cut either. Few places are left, as a rule.
#pragma once

#include <optional>

#include "analysis/series/series.hpp"

namespace lrgreedy {

class Steps {
 public:
  using Cuts = std::vector<Cut>;

  /// Each method gives up, and returns nothing, when the time or the work that `effort` allows is
  /// spent.
  Steps(Team& team, const Samples& samples, double effort, const Deadline& deadline);

  /// The cuts with the least rss + price * their number.
  std::optional<Cuts> at_price(double price);

  /// The best k cuts, after `at_price`. `known` are k cuts, and `rss` is theirs. If too many places
  /// are left, this takes the likeliest.
  std::optional<Cuts> of_size(const Cuts& known, double rss);

  /// The best of as many cuts as are `known`, among those and on a grid.
  std::optional<Cuts> on_grid(const Cuts& known);

 private:
  struct Block {
    double weight;
    double mean;
  };

  std::optional<Cuts> best_among(std::vector<Index> places, const Cuts& known);
  std::optional<std::vector<double>> priced_pass(std::span<const Block> blocks, int* starts);
  bool pass(std::span<const Block> blocks, const double* before, double price, double* costs,
            int* starts);
  Index affordable_places(Index k) const;

  Team& team_;
  std::vector<Block> samples_;
  double effort_;
  const Deadline& deadline_;
  double lowest_;
  double highest_;
  double price_ = 0;
  double work_left_ = 0;
  std::vector<double> forward_;
};

}  // namespace lrgreedy
