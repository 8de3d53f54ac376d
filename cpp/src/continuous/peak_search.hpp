// Peaks that join and leave a long spectrum, each by a fit of its neighbours in a window.
//
// A peak must gain a price, and a share of the weighted energy of the other peaks beneath it, since
// no real peak has quite the shape of the model. So the work grows with the number of peaks, and
// not with the length.
#pragma once

#include <map>
#include <vector>

#include "continuous/window_fit.hpp"

namespace lrgreedy {

class PeakSearch {
 public:
  struct Prices {
    double each = 0;     ///< in variances of the noise
    double beneath = 0;  ///< the share of the others' energy
  };

  /// The covariance of a peak's parameters, and how much higher the rss would be without it.
  struct Appraisal {
    Eigen::MatrixXd covariance;
    double worth = 0;
  };

  /// t ascends, and `roots` are the inverse deviations of the noise. All must outlive the search.
  PeakSearch(std::span<const double> t, std::span<const double> y, std::span<const double> roots,
             const PeakModel& model, Prices prices);

  /// Takes the peak in as it is.
  void add(Peak peak);

  /// Takes the peak in if it pays, once it and its neighbours have moved. Returns whether it did.
  bool offer(Peak start);

  /// Refits the peak with this number, and drops it unless it pays. Returns whether it has left.
  bool review(Index number);

  Appraisal appraise(Index number) const;

  /// Peaks are numbered as they join. One that has left has the height 0.
  const std::vector<Peak>& peaks() const { return peaks_; }

 private:
  /// Samples [first, first + y.size()), less every peak but the members.
  struct Window {
    Index first = 0;
    std::vector<double> y;
    std::vector<Index> members;
    std::vector<Peak> peaks;
  };

  double promise(const Peak& peak) const;
  Window around(const Peak& peak, Index own) const;
  WindowFit fit_of(const Window& window) const;
  bool pays(const Window& window, const std::vector<Peak>& with, double misfit,
            double without) const;
  void replace(const Window& window, const std::vector<Peak>& peaks);
  void spread(const Peak& peak, double sign);
  Index place_of(double t) const;

  std::span<const double> t_;
  std::span<const double> roots_;
  std::vector<double> residual_;
  PeakModel model_;
  Prices prices_;
  std::vector<Peak> peaks_;
  std::multimap<double, Index> by_centre_;
};

/// Adds the peak to `out`, as far as so many of its widths. t ascends.
void add_profile(const Peak& peak, double sign, double reach, std::span<const double> t,
                 std::span<double> out);

}  // namespace lrgreedy
