#include "analysis/series/steps.hpp"

#include <algorithm>

namespace lrgreedy {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// For each unit of effort: the cells of a table of sizes and places, and the updates of a
// candidate, of which noise needs about ten for each cell.
constexpr double kCells = 4e6;
constexpr double kUpdatesPerCell = 60;
constexpr double kMostCells = 2e8;

constexpr int kBlocksPerPoll = 4096;

/// The share by which two passes over the same cuts may differ in their cost.
constexpr double kRoundingShare = 1e-9;

/// A start of the last piece, and the levels from `low` to `high` at which it is the best.
struct Candidate {
  double low;
  double high;
  double cost;
  double weight;
  double mean;
  int start;
};

/// Writes the candidates that are left beside a new one, whose cost is the same at every level.
void admit(const std::vector<Candidate>& old, double cost, int start, std::vector<Candidate>& out) {
  out.clear();
  const auto cede = [&](double low, double high) {
    if (!out.empty() && out.back().start == start) {
      out.back().high = high;
    } else {
      out.push_back({low, high, cost, 0, 0, start});
    }
  };
  for (const Candidate& each : old) {
    const double room = cost - each.cost;
    if (each.weight * std::max(abs2(each.low - each.mean), abs2(each.high - each.mean)) < room) {
      out.push_back(each);
      continue;
    }
    const double radius = room > 0 ? std::sqrt(room / each.weight) : -1;
    const double low = std::max(each.low, each.mean - radius);
    const double high = std::min(each.high, each.mean + radius);
    if (low > high) {
      cede(each.low, each.high);
      continue;
    }
    if (each.low < low) cede(each.low, low);
    out.push_back({low, high, each.cost, each.weight, each.mean, each.start});
    if (high < each.high) cede(high, each.high);
  }
}

}  // namespace

Steps::Steps(Team& team, const Samples& samples, double effort, const Deadline& deadline)
    : team_(team),
      effort_(effort),
      deadline_(deadline),
      lowest_(std::ranges::min(samples.y)),
      highest_(std::ranges::max(samples.y)) {
  samples_.reserve(samples.size());
  for (Index i = 0; i < samples.size(); ++i) samples_.push_back({samples.weight(i), samples.y[i]});
}

/// costs[t] is the least before[s] + price + the rss of blocks s to t, and starts[t] is that s.
/// `before` may be `costs - 1`.
bool Steps::pass(std::span<const Block> blocks, const double* before, double price, double* costs,
                 int* starts) {
  std::vector<Candidate> live{{lowest_, highest_, kInfinity, 0, 0, -1}};
  std::vector<Candidate> next;
  for (int t = 0; t < std::ssize(blocks); ++t) {
    if (t % kBlocksPerPoll == 0) {
      team_.poll();
      if (deadline_.passed()) return false;
    }
    if (before[t] < kInfinity) {
      admit(live, before[t] + price, t, next);
      live.swap(next);
    }
    work_left_ -= static_cast<double>(live.size());
    if (work_left_ < 0) return false;
    const auto [weight, mean] = blocks[t];
    double least = kInfinity;
    int start = 0;
    for (Candidate& each : live) {
      const double gap = mean - each.mean;
      const double share = weight / (each.weight + weight);
      each.cost += each.weight * share * gap * gap;
      each.mean += share * gap;
      each.weight += weight;
      start = each.cost < least ? each.start : start;
      least = std::min(least, each.cost);
    }
    costs[t] = least;
    starts[t] = start;
  }
  return true;
}

/// Entry t is the least cost of the first t blocks, with a price for each piece.
std::optional<std::vector<double>> Steps::priced_pass(std::span<const Block> blocks, int* starts) {
  work_left_ =
      std::max(effort_, 1.0) * (kCells + (kUpdatesPerCell * static_cast<double>(blocks.size())));
  std::vector<double> costs(blocks.size() + 1, 0);
  if (!pass(blocks, costs.data(), price_, &costs[1], starts)) return std::nullopt;
  return costs;
}

std::optional<Steps::Cuts> Steps::at_price(double price) {
  price_ = price;
  std::vector<int> starts(samples_.size());
  std::optional<std::vector<double>> costs = priced_pass(samples_, starts.data());
  if (!costs) return std::nullopt;
  forward_ = std::move(*costs);
  Cuts cuts;
  for (Index t = starts.back(); t > 0; t = starts[t - 1]) cuts.push_back({t});
  std::ranges::reverse(cuts);
  return cuts;
}

Index Steps::affordable_places(Index k) const {
  return static_cast<Index>(std::min(effort_ * kCells, kMostCells)) / (k + 1);
}

std::optional<Steps::Cuts> Steps::of_size(const Cuts& known, double rss) {
  const Index n = std::ssize(samples_);
  const Index k = std::ssize(known);
  std::vector<int> starts(n);
  const std::vector<Block> reversed(samples_.rbegin(), samples_.rend());
  const std::optional<std::vector<double>> backward = priced_pass(reversed, starts.data());
  if (!backward) return std::nullopt;
  const double bound = (rss + (price_ * static_cast<double>(k + 1))) * (1 + kRoundingShare);
  std::vector<std::pair<double, Index>> left;
  for (Index t = 1; t < n; ++t) {
    const double cost = forward_[t] + (*backward)[n - t];
    if (cost <= bound) left.emplace_back(cost, t);
  }
  const Index count = std::min(std::ssize(left), k + affordable_places(k));
  std::ranges::nth_element(left, left.begin() + count);
  std::vector<Index> places;
  for (Index i = 0; i < count; ++i) places.push_back(left[i].second);
  return best_among(places, known);
}

std::optional<Steps::Cuts> Steps::on_grid(const Cuts& known) {
  const Index n = std::ssize(samples_);
  const Index k = std::ssize(known);
  // On a smooth curve nothing is pruned, and the work is the square of the places.
  const Index count = 1 + static_cast<Index>(4 * std::sqrt(affordable_places(k)));
  std::vector<Index> places;
  for (Index i = 1; i < std::min(count, n); ++i) places.push_back(i * n / std::min(count, n));
  return best_among(places, known);
}

std::optional<Steps::Cuts> Steps::best_among(std::vector<Index> places, const Cuts& known) {
  const Index k = std::ssize(known);
  for (const Cut& cut : known) places.push_back(cut.place);
  places.push_back(std::ssize(samples_));
  std::ranges::sort(places);
  places.erase(std::unique(places.begin(), places.end()), places.end());
  std::vector<Block> blocks;
  Index sample = 0;
  for (const Index end : places) {
    Block block{0, 0};
    for (; sample < end; ++sample) {
      const auto [weight, mean] = samples_[sample];
      block.weight += weight;
      block.mean += (mean - block.mean) * weight / block.weight;
    }
    blocks.push_back(block);
  }

  // Piece j ends in one of the blocks from j to j + width - 1.
  const Index width = std::ssize(blocks) - k;
  work_left_ = kUpdatesPerCell * std::max(effort_ * kCells, static_cast<double>(k + 1));
  std::vector<int> starts((k + 1) * width);
  std::vector<double> before(width, kInfinity);
  std::vector<double> costs(width);
  before[0] = 0;
  for (Index j = 0; j <= k; ++j) {
    if (!pass(std::span(blocks).subspan(j, width), before.data(), 0, costs.data(),
              &starts[j * width])) {
      return std::nullopt;
    }
    before.swap(costs);
  }
  Cuts cuts(k);
  for (Index j = k, end = width - 1; j > 0; --j) {
    end = starts[(j * width) + end];
    cuts[j - 1] = {places[j - 1 + end]};
  }
  return cuts;
}

}  // namespace lrgreedy
