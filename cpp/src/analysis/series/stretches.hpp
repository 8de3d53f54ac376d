// The fit of a level or a line to any stretch of a series, in about log n steps.
//
// The noise may be autoregressive, and then starts afresh in each piece. A sample that carries over
// the share f of its predecessor (t', y') gives the independent equation
//
//     (y - f y') / (1 - f) = a + b (t - f t') / (1 - f)
//
// which is a point like any other. So only the first sample of a piece needs care.
#pragma once

#include <cmath>
#include <vector>

#include "analysis/series/moments.hpp"
#include "analysis/series/samples.hpp"

namespace lrgreedy {

class Stretches {
 public:
  static constexpr Index kBlock = 32;

  /// `correlation` is that of the noise across one unit of time, from 0 to below 1.
  Stretches(const Samples& samples, bool sloped, double correlation);

  Index size() const { return size_; }
  Index channels() const { return samples_.channels; }
  Index parameters() const { return sloped_ ? 2 : 1; }

  /// Of the covariance of the noise in one piece, if the innovations have the variance 1.
  double log_determinant() const;

  /// Sample i as the first of a piece, and as a later one.
  Moments head(Index i, Index channel) const;
  Moments point(Index i, Index channel) const;

  /// Samples `from` to before `to`, as the continuation of a piece, and as a whole one.
  Moments body(Index from, Index to, Index channel) const;
  Moments piece(Index from, Index to, Index channel) const;

  double rss(Index from, Index to) const;

 private:
  /// How a sample follows its predecessor.
  struct Link {
    double lead;    ///< f / (1 - f)
    double weight;  ///< of the point, over that of the sample
    double share;   ///< of the innovation, in units of that across one unit of time
  };

  using Values = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, kBlock>;

  /// Within one block. Their t is set only for lines.
  struct Points {
    Values weight;
    Values t;
    Values y;
  };

  Points points(Index from, Index count, Index channel) const;
  Link link(double step, double ratio_of_weights) const;
  const Link& link_at(Index i) const { return links_[link_of_.empty() ? 0 : link_of_[i]]; }
  bool follows(Index i, Index channel) const;
  Moments within_block(Index from, Index to, Index channel) const;

  Samples samples_;
  Index size_;
  bool has_gaps_;
  bool sloped_;
  double correlation_;
  std::vector<Link> links_;   ///< that of even samples, and then all others
  std::vector<int> link_of_;  ///< each sample, unless all are even
  /// Level h has the bodies of the runs of 2^h blocks.
  std::vector<std::vector<Moments>> levels_;
};

inline bool Stretches::follows(Index i, Index channel) const {
  return correlation_ > 0 && i > 0 && !std::isnan(samples_.value(i - 1, channel));
}

inline Moments Stretches::head(Index i, Index channel) const {
  const double y = samples_.value(i, channel);
  if (std::isnan(y)) return {};
  return {samples_.weight(i) * (1 - (correlation_ * correlation_)), sloped_ ? samples_.time(i) : 0,
          y};
}

inline Moments Stretches::point(Index i, Index channel) const {
  const double y = samples_.value(i, channel);
  if (!follows(i, channel) || std::isnan(y)) return head(i, channel);
  const Link& link = link_at(i);
  return {samples_.weight(i) * link.weight,
          sloped_ ? samples_.time(i) + (link.lead * samples_.step(i)) : 0,
          y + (link.lead * (y - samples_.value(i - 1, channel)))};
}

}  // namespace lrgreedy
