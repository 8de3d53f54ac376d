#include "analysis/series/stretches.hpp"

#include <array>
#include <cmath>
#include <utility>

namespace lrgreedy {

Stretches::Stretches(const Samples& samples, bool sloped, double correlation)
    : samples_(samples),
      size_(samples.size()),
      sloped_(sloped),
      correlation_(correlation),
      even_(link(1, 1)) {
  if (correlation > 0 && !(samples.times.empty() && samples.weights.empty())) {
    links_.assign(size_, even_);
    for (Index i = 1; i < size_; ++i) {
      const double ratio = samples.weight(i - 1) / samples.weight(i);
      if (samples.step(i) != 1 || ratio != 1) links_[i] = link(samples.step(i), ratio);
    }
  }
  const Index c = channels();
  std::vector<Moments> level(size_ / kBlock * c);
  for (Index j = 0; j < std::ssize(level); ++j) {
    level[j] = within_block(j / c * kBlock, ((j / c) + 1) * kBlock, j % c);
  }
  while (!level.empty()) {
    std::vector<Moments> next(std::ssize(level) / c / 2 * c);
    for (Index j = 0; j < std::ssize(next); ++j) {
      const Index first = (j / c * 2 * c) + (j % c);
      next[j] = level[first];
      next[j].add(level[first + c]);
    }
    levels_.push_back(std::exchange(level, std::move(next)));
  }
}

Stretches::Link Stretches::link(double step, double ratio_of_weights) const {
  // Samples that nearly coincide in time are not trusted to agree.
  const double decay = std::pow(correlation_, std::max(step, 0.25));
  const double carried = decay * std::sqrt(std::min(ratio_of_weights, 1.0));
  const double share = (1 - (decay * decay)) / (1 - (correlation_ * correlation_));
  return {carried / (1 - carried), (1 - carried) * (1 - carried) / share, share};
}

double Stretches::log_determinant() const {
  if (correlation_ == 0) return 0;
  const double of_head = -std::log1p(-correlation_ * correlation_);
  double sum = 0;
  for (Index i = 0; i < size_; ++i) {
    const double of_link = links_.empty() || links_[i].share == 1 ? 0 : std::log(links_[i].share);
    for (Index channel = 0; channel < channels(); ++channel) {
      if (!std::isnan(samples_.value(i, channel))) sum += follows(i, channel) ? of_link : of_head;
    }
  }
  return sum;
}

/// In passes of their own for the means, the slope and the rss, which need no division by sample.
Moments Stretches::within_block(Index from, Index to, Index channel) const {
  std::array<double, kBlock> w;  // NOLINT(*-member-init)
  std::array<double, kBlock> t;  // NOLINT(*-member-init)
  std::array<double, kBlock> y;  // NOLINT(*-member-init)
  const Index count = to - from;
  if (count == 1) return point(from, channel);
  Moments sum;
  double origin = 0;  // so that equal values leave no residual at all
  for (Index i = 0; i < count; ++i) {
    const Moments each = point(from + i, channel);
    if (sum.weight == 0) origin = each.y;
    w[i] = each.weight;
    t[i] = each.t;
    y[i] = each.y - origin;
    sum.weight += w[i];
    sum.t += w[i] * t[i];
    sum.y += w[i] * y[i];
  }
  if (sum.weight == 0) return {};
  sum.t /= sum.weight;
  sum.y /= sum.weight;
  if (sloped_) {
    Index present = 0;
    for (Index i = 0; i < count; ++i) {
      t[i] -= sum.t;
      sum.spread += w[i] * t[i] * t[i];
      sum.slope += w[i] * t[i] * (y[i] - sum.y);
      present += w[i] > 0 ? 1 : 0;
    }
    if (present < 2) sum.spread = 0;  // and not what rounding leaves
    sum.slope = sum.spread > 0 ? sum.slope / sum.spread : 0;
  }
  for (Index i = 0; i < count; ++i) sum.rss += w[i] * abs2(y[i] - sum.y - (sum.slope * t[i]));
  sum.y += origin;
  return sum;
}

Moments Stretches::body(Index from, Index to, Index channel) const {
  Index first = divide_up(from, kBlock);
  Index end = to / kBlock;
  if (first > end) return within_block(from, to, channel);
  Moments sum = within_block(from, first * kBlock, channel);
  sum.add(within_block(end * kBlock, to, channel));
  for (auto level = levels_.begin(); first < end; ++level, first /= 2, end /= 2) {
    if (first % 2 == 1) sum.add((*level)[(first++ * channels()) + channel]);
    if (end % 2 == 1) sum.add((*level)[(--end * channels()) + channel]);
  }
  return sum;
}

Moments Stretches::piece(Index from, Index to, Index channel) const {
  if (correlation_ == 0) return body(from, to, channel);
  Moments sum = head(from, channel);
  sum.add(body(from + 1, to, channel));
  return sum;
}

double Stretches::rss(Index from, Index to) const {
  double sum = 0;
  for (Index channel = 0; channel < channels(); ++channel) sum += piece(from, to, channel).rss;
  return sum;
}

}  // namespace lrgreedy
