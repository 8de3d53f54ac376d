#include "analysis/series/stretches.hpp"

#include <cmath>
#include <utility>

namespace lrgreedy {

Stretches::Stretches(const Samples& samples, bool sloped, double correlation)
    : samples_(samples),
      size_(samples.size()),
      has_gaps_(as_vector(samples.y.data(), std::ssize(samples.y)).hasNaN()),
      sloped_(sloped),
      correlation_(correlation),
      links_{link(1, 1)} {
  if (correlation > 0 && !(samples.times.empty() && samples.weights.empty())) {
    link_of_.assign(size_, 0);
    for (Index i = 1; i < size_; ++i) {
      if (samples.step(i) == 1 && samples.weight(i - 1) == samples.weight(i)) continue;
      link_of_[i] = static_cast<int>(links_.size());
      links_.push_back(link(samples.step(i), samples.weight(i - 1) / samples.weight(i)));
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
  constexpr double kLeastStep = 0.25;
  const double decay = std::pow(correlation_, std::max(step, kLeastStep));
  const double carried = decay * std::sqrt(std::min(ratio_of_weights, 1.0));
  const double share = (1 - (decay * decay)) / (1 - (correlation_ * correlation_));
  return {carried / (1 - carried), (1 - carried) * (1 - carried) / share, share};
}

double Stretches::log_determinant() const {
  if (correlation_ == 0) return 0;
  const double of_head = -std::log1p(-correlation_ * correlation_);
  double sum = 0;
  if (!has_gaps_) {
    for (const Link& link : links_) sum += std::log(link.share);
    return static_cast<double>(channels()) * (of_head + sum);
  }
  for (Index i = 0; i < size_; ++i) {
    const double of_link = link_at(i).share == 1 ? 0 : std::log(link_at(i).share);
    for (Index channel = 0; channel < channels(); ++channel) {
      if (!std::isnan(samples_.value(i, channel))) sum += follows(i, channel) ? of_link : of_head;
    }
  }
  return sum;
}

/// As `point` for each. Without gaps, each step of that is one short loop.
Stretches::Points Stretches::points(Index from, Index count, Index channel) const {
  Points all{Values(count), Values(count), Values(count)};
  auto& [w, t, y] = all;
  if (has_gaps_ || from == 0) {
    for (Index i = 0; i < count; ++i) {
      const Moments each = point(from + i, channel);
      w[i] = each.weight;
      t[i] = each.t;
      y[i] = each.y;
    }
    return all;
  }
  const Samples samples = samples_;
  for (Index i = 0; i < count; ++i) y[i] = samples.value(from + i, channel);
  w.setOnes();
  if (!samples.weights.empty()) w = as_vector(&samples.weights[from], count);
  for (Index i = 0; sloped_ && i < count; ++i) t[i] = samples.time(from + i);
  for (Index i = 0; correlation_ > 0 && i < count; ++i) {
    const Link link = link_at(from + i);
    w[i] *= link.weight;
    y[i] += link.lead * (y[i] - samples.value(from + i - 1, channel));
    if (sloped_) t[i] += link.lead * samples.step(from + i);
  }
  return all;
}

/// In passes of their own for the means, the slope and the rss, which need no division by sample.
Moments Stretches::within_block(Index from, Index to, Index channel) const {
  const Index count = to - from;
  if (count <= 1) return count == 1 ? point(from, channel) : Moments{};
  auto [w, t, y] = points(from, count, channel);
  const Index first = std::ranges::find_if(w, [](double weight) { return weight > 0; }) - w.begin();
  if (first == count) return {};
  Moments sum{w.sum()};
  const double origin = y[first];  // so that equal values leave no residual at all
  const double mean = (w * (y - origin)).sum() / sum.weight;
  sum.y = origin + mean;
  y = y - origin - mean;
  if (sloped_) {
    sum.t = (w * t).sum() / sum.weight;
    t -= sum.t;
    // A lone point has no spread, whatever rounding leaves.
    if ((w.tail(count - first - 1) > 0).any()) sum.spread = (w * t * t).sum();
    if (sum.spread > 0) sum.slope = (w * t * y).sum() / sum.spread;
    y -= sum.slope * t;
  }
  sum.rss = (w * y * y).sum();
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
