#include "analysis/series/partition.hpp"

#include <bit>
#include <cmath>
#include <cstdint>
#include <utility>

namespace lrgreedy {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The updates of a start that all passes of one call may spend on being exact.
constexpr double kPricedUpdates = 6e4;
constexpr double kSizedUpdates = 2e7;

/// The starts that may gather between two thinnings, beyond one for each octave of age.
constexpr double kSpareStarts = 6;

constexpr int kCellsPerPoll = 1024;
constexpr Index kCutsPerPoll = 64;
constexpr int kFractionBits = std::numeric_limits<float>::digits - 1;

/// Deviations of its chi-squared rss, beyond which a block holds more than noise.
constexpr double kUnexplained = 4;

// A profile looks so many samples to either side at first, and then so many times farther.
constexpr Index kFirstReach = 6;
constexpr Index kWidening = 4;

/// The recursion over the cells that the places leave between them.
class Program {
 public:
  Program(Team& team, const Stretches& stretches, const Partition::Cuts& places, Index min_length,
          double updates_per_pass)
      : team_(team), stretches_(stretches), c_(stretches.channels()), min_length_(min_length) {
    ends_.push_back(0);
    ends_.insert(ends_.end(), places.begin(), places.end());
    ends_.push_back(stretches.size());
    const auto count = static_cast<double>(cells());
    const double octaves = std::log2(count) + 1;
    const double most = std::max(2 * updates_per_pass / count, octaves + kSpareStarts);
    most_starts_ = static_cast<Index>(std::min(most, count));
    age_bits_ = std::clamp(std::ilogb(most / (2 * octaves)), 0, kFractionBits);
  }

  Index cells() const { return std::ssize(ends_) - 1; }
  Index place(Index cell) const { return ends_[cell]; }

  /// For each e from 1 to `count`, costs[e] is the least before[s] + price + the rss of the cells
  /// from first + s to before first + e, and starts[e] is that s. `before` may be `costs`.
  void pass(Index first, Index count, const double* before, double price, double* costs,
            int* starts) {
    live_.clear();
    sums_.clear();
    const Index* ends = &ends_[first];
    for (int e = 1, waiting = 0; e <= count; ++e) {
      if (e % kCellsPerPoll == 1) team_.poll();
      for (Start& start : live_) start.cost = start.base;
      for (Index channel = 0; channel < c_; ++channel) {
        const Moments cell = stretches_.body(ends[e - 1], ends[e], channel);
        for (Index i = 0; i < std::ssize(live_); ++i) {
          Moments& sum = sums_[(i * c_) + channel];
          sum.add(cell);
          live_[i].cost += sum.rss;
        }
      }
      for (; ends[e] - ends[waiting] >= min_length_; ++waiting) {
        if (before[waiting] < kInfinity) admit(waiting, before[waiting] + price, ends, e);
      }
      costs[e] = kInfinity;
      for (const Start& start : live_) {
        starts[e] = start.cost < costs[e] ? start.cell : starts[e];
        costs[e] = std::min(costs[e], start.cost);
      }
      if (std::ssize(live_) > most_starts_) thin(e);
    }
  }

 private:
  struct Start {
    int cell;
    double base;
    double cost;
  };

  void admit(int cell, double base, const Index* ends, int end) {
    live_.push_back({cell, base, base});
    for (Index channel = 0; channel < c_; ++channel) {
      sums_.push_back(stretches_.piece(ends[cell], ends[end], channel));
      live_.back().cost += sums_.back().rss;
    }
  }

  /// The exponent of a float, and its first digits, are a logarithm.
  void thin(int end) {
    Index kept = 0;
    std::uint32_t last_age = 0;
    for (Index i = 0; i < std::ssize(live_); ++i) {
      const auto cells_ago = static_cast<float>(end - live_[i].cell);
      const std::uint32_t age =
          std::bit_cast<std::uint32_t>(cells_ago) >> (kFractionBits - age_bits_);
      if (std::exchange(last_age, age) != age) {
        ++kept;
      } else if (live_[i].cost >= live_[kept - 1].cost) {
        continue;
      }
      if (kept - 1 == i) continue;
      live_[kept - 1] = live_[i];
      std::copy_n(&sums_[i * c_], c_, &sums_[(kept - 1) * c_]);
    }
    live_.resize(kept);
    sums_.resize(kept * c_);
  }

  Team& team_;
  const Stretches& stretches_;
  Index c_;
  Index min_length_;
  Index most_starts_;
  int age_bits_;
  std::vector<Index> ends_;
  std::vector<Start> live_;    ///< the oldest first
  std::vector<Moments> sums_;  ///< of each one's channels
};

}  // namespace

double Partition::noise_variance() const {
  constexpr Index kWindows = 2000;
  constexpr double kMedianOfSquare = 0.455;  // of a standard normal
  const Index width = stretches_.parameters() + 1;
  const Index count = stretches_.size() - width + 1;
  std::vector<double> found;
  for (Index i = 0; i < std::min(count, kWindows); ++i) {
    const Index first = i * count / std::min(count, kWindows);
    found.push_back(stretches_.rss(first, first + width));
  }
  if (found.empty()) return 0;
  const auto middle = found.begin() + (std::ssize(found) / 2);
  std::ranges::nth_element(found, middle);
  const auto c = static_cast<double>(stretches_.channels());
  return *middle / (c - 1 + kMedianOfSquare);
}

Partition::Cuts Partition::places(double variance) const {
  constexpr Index kBlock = Stretches::kBlock;
  const Index n = stretches_.size();
  const auto numbers = static_cast<double>(kBlock * stretches_.channels());
  const double most = variance * (numbers + (kUnexplained * std::sqrt(2 * numbers)));
  Cuts found;
  for (Index first = 0; first < n; first += kBlock) {
    const Index end = std::min(first + kBlock, n);
    double rss = 0;
    for (Index channel = 0; channel < stretches_.channels(); ++channel) {
      rss += stretches_.body(first, end, channel).rss;
    }
    for (Index i = rss > most ? first + 1 : end; i <= std::min(end, n - 1); ++i) found.push_back(i);
  }
  return found;
}

Partition::Cuts Partition::at_price(Team& team, const Cuts& places, double price) const {
  Program program(team, stretches_, places, min_length_, kPricedUpdates);
  std::vector<double> costs(program.cells() + 1, 0);
  std::vector<int> starts(costs.size(), 0);
  program.pass(0, program.cells(), costs.data(), price, costs.data(), starts.data());
  Cuts cuts;
  for (Index cell = starts.back(); cell > 0; cell = starts[cell]) {
    cuts.push_back(program.place(cell));
  }
  std::ranges::reverse(cuts);
  return cuts;
}

Partition::Cuts Partition::of_size(Team& team, const Cuts& places, Index k) const {
  if (k > std::ssize(places)) return {};
  Program program(team, stretches_, places, min_length_,
                  kSizedUpdates / static_cast<double>((k + 1) * stretches_.channels()));
  // Piece j ends with one of the cells from j to j + width - 1.
  const Index width = program.cells() - k;
  std::vector<int> starts((k + 1) * (width + 1), 0);
  std::vector<double> before(width + 1, kInfinity);
  std::vector<double> costs(width + 1);
  before[0] = 0;
  for (Index j = 0; j <= k; ++j) {
    program.pass(j, width, before.data(), 0, costs.data(), &starts[j * (width + 1)]);
    std::copy(costs.begin() + 1, costs.end(), before.begin());
  }
  if (!(costs[width] < kInfinity)) return {};
  Cuts cuts(k);
  for (Index j = k, end = width; j > 0; --j) {
    const Index start = starts[(j * (width + 1)) + end];
    cuts[j - 1] = program.place(j + start);
    end = start + 1;
  }
  return cuts;
}

Partition::Profile Partition::profile(const Cuts& cuts, Index j, double rise) const {
  const Index from = j > 0 ? cuts[j - 1] : 0;
  const Index to = j + 1 < std::ssize(cuts) ? cuts[j + 1] : stretches_.size();
  const Index lowest = std::min(from + min_length_, cuts[j]);
  const Index highest = std::max(to - min_length_, cuts[j]);
  const bool ends_block = cuts[j] % Stretches::kBlock == 0;
  for (Index reach = ends_block ? Stretches::kBlock : kFirstReach;; reach *= kWidening) {
    const Index first = std::max(cuts[j] - reach, lowest);
    const Index last = std::min(cuts[j] + reach, highest);
    std::vector<double> rss(last - first + 1, 0);
    for (Index channel = 0; channel < stretches_.channels(); ++channel) {
      Moments left = stretches_.piece(from, first, channel);
      Moments right = stretches_.body(last + 1, to, channel);
      for (Index up = first, down = last; up <= last; ++up, --down) {
        Moments whole = right;
        whole.add(stretches_.head(down, channel));
        rss[up - first] += left.rss;
        rss[down - first] += whole.rss;
        left.add(stretches_.point(up, channel));
        right.add(stretches_.point(down, channel));
      }
    }
    const double high = std::ranges::min(rss) + rise;
    if ((first == lowest || rss.front() >= high) && (last == highest || rss.back() >= high)) {
      return {first, std::move(rss)};
    }
  }
}

Partition::Cuts Partition::relocated(Team& team, const Cuts& start, double rise) const {
  constexpr int kSweeps = 8;
  Cuts cuts = start;
  std::vector<bool> is_due(cuts.size() + 2, true);
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (Index j = 0; j < std::ssize(cuts); ++j) {
      if (!is_due[j + 1]) continue;
      if (j % kCutsPerPoll == 0) team.poll();
      is_due[j + 1] = false;
      const auto [first, rss] = profile(cuts, j, rise);
      const auto best = std::ranges::min_element(rss);
      if (*best < rss[cuts[j] - first] * (1 - kSignificantShare)) {
        cuts[j] = first + (best - rss.begin());
        is_due[j] = is_due[j + 2] = true;
      }
    }
  }
  return cuts;
}

Partition::Cuts Partition::intervals(Team& team, const Cuts& cuts, double margin) const {
  Cuts found;
  for (Index j = 0; j < std::ssize(cuts); ++j) {
    if (j % kCutsPerPoll == 0) team.poll();
    // The rss may come back within the margin, but seldom after it has risen three times as far.
    const auto [first, rss] = profile(cuts, j, 3 * margin);
    const double most = rss[cuts[j] - first] + margin;
    Index low = 0;
    Index high = std::ssize(rss) - 1;
    while (rss[low] > most) ++low;
    while (rss[high] > most) --high;
    found.insert(found.end(), {first + low, first + high});
  }
  return found;
}

double Partition::rss(const Cuts& cuts) const {
  double sum = 0;
  Index from = 0;
  for (const Index cut : cuts) sum += stretches_.rss(std::exchange(from, cut), cut);
  return sum + stretches_.rss(from, stretches_.size());
}

}  // namespace lrgreedy
