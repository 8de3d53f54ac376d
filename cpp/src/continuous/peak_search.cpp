#include "continuous/peak_search.hpp"

namespace lrgreedy {
namespace {

// In widths.
constexpr double kTail = 40;          ///< beyond which a Lorentzian is under 2e-4 of its height
constexpr double kBell = 8;           ///< beyond which a skewed Gaussian is rounding error
constexpr double kMargin = 2.5;       ///< of a window, which shows the line beside the peaks
constexpr double kNeighbourly = 1.5;  ///< times the sum of two: how near peaks move together
constexpr double kBeneath = 2;        ///< how far from a peak the others count as beneath it

constexpr Index kLeastMargin = 6;  ///< samples
constexpr Index kMostNeighbours = 4;
constexpr double kTolerance = 0.05;  ///< in variances: a fifth of a deviation of any parameter

/// In variances. A start that gains less, as it stands, has been explained by peaks before it.
constexpr double kLeastPromise = 4;

}  // namespace

void add_profile(const Peak& peak, double sign, double reach, std::span<const double> t,
                 std::span<double> out) {
  const double way =
      peak.width() * (peak.values[Peak::kShare] > 0 ? reach : std::min(reach, kBell));
  for (Index i = std::ranges::lower_bound(t, peak.centre() - way) - t.begin();
       i < std::ssize(t) && t[i] <= peak.centre() + way; ++i) {
    out[i] += sign * peak.at(t[i]);
  }
}

PeakSearch::PeakSearch(std::span<const double> t, std::span<const double> y,
                       std::span<const double> roots, const PeakModel& model, Prices prices)
    : t_(t), roots_(roots), residual_(y.begin(), y.end()), model_(model), prices_(prices) {}

void PeakSearch::add(Peak peak) {
  for (int p = 0; p < Peak::kParameters; ++p)
    peak.values[p] = std::clamp(peak.values[p], model_.low[p], model_.high[p]);
  by_centre_.emplace(peak.centre(), std::ssize(peaks_));
  peaks_.push_back(peak);
  spread(peak, -1);
}

bool PeakSearch::offer(Peak start) {
  for (int p = 0; p < Peak::kParameters; ++p)
    start.values[p] = std::clamp(start.values[p], model_.low[p], model_.high[p]);
  if (promise(start) < kLeastPromise) return false;
  const Window window = around(start, kNone);
  WindowFit fit = fit_of(window);
  std::vector<Peak> others = window.peaks;
  const double without = fit.minimise(others, kTolerance);
  if (without < prices_.each) return false;
  std::vector<Peak> with = others;
  with.push_back(start);
  const double misfit = fit.minimise(with, kTolerance);
  const Peak found = with.back();
  const bool is_inside = found.centre() >= t_[window.first] &&
                         found.centre() <= t_[window.first + std::ssize(window.y) - 1];
  if (!is_inside || !pays(window, with, misfit, without)) return false;
  replace(window, with);
  add(found);
  return true;
}

bool PeakSearch::review(Index number) {
  if (peaks_[number].values[Peak::kHeight] == 0) return false;
  const Window window = around(peaks_[number], number);
  WindowFit fit = fit_of(window);
  std::vector<Peak> with = window.peaks;
  const double misfit = fit.minimise(with, kTolerance);
  std::vector<Peak> others(with.begin(), with.end() - 1);
  const bool stays = pays(window, with, misfit, fit.minimise(others, kTolerance));
  replace(window, stays ? with : others);
  return !stays;
}

PeakSearch::Appraisal PeakSearch::appraise(Index number) const {
  const Window window = around(peaks_[number], number);
  WindowFit fit = fit_of(window);
  std::vector<Peak> with = window.peaks;
  std::vector<Peak> others(with.begin(), with.end() - 1);
  return {fit.covariance(with, std::ssize(others)),
          fit.minimise(others, kTolerance) - fit.minimise(with, kTolerance)};
}

/// What the peak would gain beside a constant, if only its height were fitted.
double PeakSearch::promise(const Peak& peak) const {
  const double way = kBeneath * peak.width();
  const Index end = std::min(place_of(peak.centre() + way) + 1, std::ssize(t_));
  Eigen::Matrix3d sums = Eigen::Matrix3d::Zero();
  for (Index i = std::max(place_of(peak.centre() - way) - 1, Index{0}); i < end; ++i) {
    const Eigen::Vector3d row = roots_[i] * Eigen::Vector3d(1, peak.at(t_[i]), residual_[i]);
    sums += row * row.transpose();
  }
  sums -= (sums.col(0) * sums.row(0) / sums(0, 0)).eval();
  return sums(1, 2) > 0 ? abs2(sums(1, 2)) / sums(1, 1) : 0;
}

/// The peak with the number `own`, which may be kNone, is the last member.
PeakSearch::Window PeakSearch::around(const Peak& peak, Index own) const {
  std::vector<std::pair<double, Index>> near;
  auto first = by_centre_.lower_bound(peak.centre());
  auto end = first;
  for (Index count = 0; count <= kMostNeighbours; ++count) {
    if (first != by_centre_.begin()) --first;
    if (end != by_centre_.end()) ++end;
  }
  for (; first != end; ++first) {
    const double way =
        std::abs(first->first - peak.centre()) / (peak.width() + peaks_[first->second].width());
    if (first->second != own && way < kNeighbourly) near.emplace_back(way, first->second);
  }
  std::ranges::sort(near);
  near.resize(std::min(std::ssize(near), kMostNeighbours));
  if (own != kNone) near.emplace_back(0, own);

  Window window;
  double low = peak.centre() - (kMargin * peak.width());
  double high = peak.centre() + (kMargin * peak.width());
  for (const auto& [way, number] : near) {
    const Peak& member = peaks_[number];
    window.members.push_back(number);
    window.peaks.push_back(member);
    low = std::min(low, member.centre() - (kMargin * member.width()));
    high = std::max(high, member.centre() + (kMargin * member.width()));
  }
  const Index middle = place_of(peak.centre());
  window.first = std::max(std::min(place_of(low), middle - kLeastMargin), Index{0});
  const Index last = std::min(std::max(place_of(high), middle + kLeastMargin), std::ssize(t_));
  window.y.assign(residual_.begin() + window.first, residual_.begin() + last);
  for (const Peak& member : window.peaks)
    add_profile(member, 1, kTail, t_.subspan(window.first, window.y.size()), window.y);
  return window;
}

WindowFit PeakSearch::fit_of(const Window& window) const {
  const std::size_t rows = window.y.size();
  return {model_, t_.subspan(window.first, rows), window.y, roots_.subspan(window.first, rows)};
}

/// For the last of the peaks `with`.
bool PeakSearch::pays(const Window& window, const std::vector<Peak>& with, double misfit,
                      double without) const {
  const Peak& peak = with.back();
  const bool is_paid = peak.values[Peak::kHeight] > 0 && without - misfit > prices_.each;
  if (!is_paid) return false;
  double energy = 0;
  for (Index i = window.first; i < window.first + std::ssize(window.y); ++i) {
    if (std::abs(t_[i] - peak.centre()) > kBeneath * peak.width()) continue;
    double others = 0;
    for (std::size_t j = 0; j + 1 < with.size(); ++j) others += with[j].at(t_[i]);
    energy += abs2(roots_[i] * others);
  }
  return without - misfit > prices_.each + (prices_.beneath * energy);
}

/// The members take these values in order. One that gets none, or no height, leaves.
void PeakSearch::replace(const Window& window, const std::vector<Peak>& peaks) {
  for (std::size_t j = 0; j < window.members.size(); ++j) {
    const Index number = window.members[j];
    Peak& peak = peaks_[number];
    auto entry = by_centre_.lower_bound(peak.centre());
    while (entry->second != number) ++entry;
    by_centre_.erase(entry);
    spread(peak, 1);
    peak = j < peaks.size() ? peaks[j] : Peak{};
    if (peak.values[Peak::kHeight] == 0) continue;
    spread(peak, -1);
    by_centre_.emplace(peak.centre(), number);
  }
}

void PeakSearch::spread(const Peak& peak, double sign) {
  add_profile(peak, sign, kTail, t_, residual_);
}

Index PeakSearch::place_of(double t) const { return std::ranges::lower_bound(t_, t) - t_.begin(); }

}  // namespace lrgreedy
