// Optimal partitioning (Jackson and others, 2005): the cuts with the least rss + price * k, for
// pieces that are fitted each on its own. For a given k it is Bellman's recursion over the sizes.
//
// Dynamic programming chooses among given places. Where it cannot afford every start of the last
// piece, it keeps the best of each age, on a logarithmic scale. So a pass over p places costs
// about p log p. The places of a long series are the ends of blocks, and a cut then moves to its
// sample.
#pragma once

#include "analysis/series/stretches.hpp"
#include "base/team.hpp"

namespace lrgreedy {

class Partition {
 public:
  /// Ascending, and each the first sample of a piece other than the first.
  using Cuts = std::vector<Index>;

  Partition(const Samples& samples, bool sloped, double correlation, Index min_length)
      : stretches_(samples, sloped, correlation), min_length_(min_length) {}

  const Stretches& stretches() const { return stretches_; }

  /// Of the innovations, from the median of the shortest windows that leave a residual.
  double noise_variance() const;

  /// The ends of the blocks, and all samples of those that noise of this variance does not explain.
  Cuts places(double variance) const;

  /// Those of the places with the least rss + price * their number.
  Cuts at_price(Team& team, const Cuts& places, double price) const;

  /// The k of them with the least rss, or none if no k leave pieces that are long enough.
  Cuts of_size(Team& team, const Cuts& places, Index k) const;

  /// Moves each cut to its best place between its neighbours. It looks to either side until the rss
  /// has risen by `rise`.
  Cuts relocated(Team& team, const Cuts& start, double rise) const;

  /// For each cut, the first and the last place at which the rss is within `margin` of its own.
  Cuts intervals(Team& team, const Cuts& cuts, double margin) const;

  double rss(const Cuts& cuts) const;

 private:
  /// The rss of two pieces, with their cut at each place from `first` on.
  struct Profile {
    Index first;
    std::vector<double> rss;
  };

  Profile profile(const Cuts& cuts, Index j, double rise) const;

  Stretches stretches_;
  Index min_length_;
};

}  // namespace lrgreedy
