// A few peaks, and perhaps a line, fitted to a window of samples by Levenberg and Marquardt's
// method.
//
// The share and the skew have a weak Gaussian prior, which keeps those of a faint peak in place.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "continuous/marquardt.hpp"
#include "continuous/peak.hpp"

namespace lrgreedy {

/// A parameter whose bounds coincide is fixed.
struct PeakModel {
  Peak::Values low{};
  Peak::Values high{};
  Peak::Values usual{};
  Peak::Values precision{};  ///< of the prior about the usual value, or 0
  bool has_line = true;
};

class WindowFit {
 public:
  /// `roots` are the inverse deviations of the noise.
  WindowFit(const PeakModel& model, std::span<const double> t, std::span<const double> y,
            std::span<const double> roots)
      : model_(model), t_(t), y_(y), roots_(roots), rows_(std::ssize(t)) {
    for (int parameter = 0; parameter < Peak::kParameters; ++parameter) {
      if (model.low[parameter] < model.high[parameter]) free_.push_back(parameter);
    }
    Eigen::MatrixXd line(rows_, model.has_line ? 2 : 0);
    for (Index i = 0; i < rows_ && model.has_line; ++i)
      line.row(i) << roots[i], roots[i] * (t[i] - t[rows_ / 2]);
    for (Index c = 0; c < line.cols(); ++c) {
      line.col(c) -= line.leftCols(c) * (line.leftCols(c).transpose() * line.col(c));
      line.col(c).normalize();
    }
    line_ = line;
  }

  /// Moves the peaks until a step gains less than the `tolerance`. Returns the weighted rss, with
  /// what the prior adds.
  double minimise(std::vector<Peak>& peaks, double tolerance) const {
    Trial trial = evaluate(std::move(peaks));
    if (!trial.peaks.empty())
      descend(trial, kMostSteps, kLeastShare, tolerance, [](double) { return false; });
    peaks = std::move(trial.peaks);
    return trial.total;
  }

  /// Of the parameters of one peak, for noise as the roots have it. Those that are fixed get 0.
  Eigen::MatrixXd covariance(const std::vector<Peak>& peaks, Index which) const {
    const Index count = std::ssize(free_);
    const Eigen::MatrixXd inverse = linearise(evaluate(peaks)).damped(0).inverse();
    Eigen::MatrixXd all = Eigen::MatrixXd::Zero(Peak::kParameters, Peak::kParameters);
    all(free_, free_) = inverse.block(which * count, which * count, count, count);
    return all;
  }

 private:
  static constexpr int kMostSteps = 40;
  static constexpr double kLeastShare = 1e-4;  ///< of the misfit: a gain that decides nothing

  /// Some peaks, as `descend` wants them.
  struct Trial {
    const WindowFit* window;
    std::vector<Peak> peaks;
    Eigen::VectorXd residual;
    double total;

    double misfit() const { return total; }
    NormalEquations linearised() const { return window->linearise(*this); }
    Trial stepped(const Eigen::VectorXd& step) const {
      return window->evaluate(window->moved(peaks, step));
    }
  };

  Trial evaluate(std::vector<Peak> peaks) const {
    Eigen::VectorXd residual(rows_);
    for (Index i = 0; i < rows_; ++i) {
      double rest = y_[i];
      for (const Peak& peak : peaks) rest -= peak.at(t_[i]);
      residual[i] = roots_[i] * rest;
    }
    residual -= line_ * (line_.transpose() * residual);
    double misfit = residual.squaredNorm();
    for (const Peak& peak : peaks) {
      for (const int p : free_)
        misfit += model_.precision[p] * abs2(peak.values[p] - model_.usual[p]);
    }
    return {this, std::move(peaks), std::move(residual), misfit};
  }

  NormalEquations linearise(const Trial& trial) const {
    const std::vector<Peak>& peaks = trial.peaks;
    const Index count = std::ssize(free_);
    Eigen::MatrixXd jacobian(rows_, count * std::ssize(peaks));
    for (Index j = 0; j < std::ssize(peaks); ++j) {
      for (Index i = 0; i < rows_; ++i) {
        const Peak::Values slopes = peaks[j].slopes(t_[i]);
        for (Index f = 0; f < count; ++f)
          jacobian(i, (j * count) + f) = roots_[i] * slopes[free_[f]];
      }
    }
    jacobian -= line_ * (line_.transpose() * jacobian);
    NormalEquations equations{jacobian.transpose() * jacobian,
                              jacobian.transpose() * trial.residual};
    for (Index at = 0; at < jacobian.cols(); ++at) {
      const int p = free_[at % count];
      const double value = peaks[at / count].values[p];
      equations.gram(at, at) += model_.precision[p];
      equations.descent[at] -= model_.precision[p] * (value - model_.usual[p]);
      equations.respect(at, value, model_.low[p], model_.high[p]);
    }
    return equations;
  }

  /// A step at most doubles a width, or moves a peak by half of one.
  std::vector<Peak> moved(std::vector<Peak> peaks, const Eigen::VectorXd& step) const {
    const Index count = std::ssize(free_);
    for (Index at = 0; at < step.size(); ++at) {
      Peak& peak = peaks[at / count];
      const int p = free_[at % count];
      double change = step[at];
      if (p == Peak::kCentre) change = std::clamp(change, -peak.width() / 2, peak.width() / 2);
      if (p == Peak::kWidth) change = std::clamp(change, -peak.width() / 2, peak.width());
      peak.values[p] = std::clamp(peak.values[p] + change, model_.low[p], model_.high[p]);
    }
    return peaks;
  }

  const PeakModel& model_;
  std::span<const double> t_;
  std::span<const double> y_;
  std::span<const double> roots_;
  Index rows_;
  std::vector<int> free_;
  Eigen::MatrixXd line_;  ///< orthonormal columns
};

}  // namespace lrgreedy
