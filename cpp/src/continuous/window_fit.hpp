// A few peaks, and perhaps a line, fitted to a window of samples by Levenberg and Marquardt's
// method.
//
// A parameter on a bound is held while the gradient pushes it outwards. The share and the skew have
// a weak Gaussian prior, which keeps those of a faint peak in place.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <span>
#include <vector>

#include "base/scalar.hpp"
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
  double minimise(std::vector<Peak>& peaks, double tolerance) {
    double misfit = evaluate(peaks);
    double damping = kFirstDamping;
    for (int step = 0; step < kMostSteps && !peaks.empty(); ++step) {
      linearise(peaks);
      const double before = misfit;
      for (; !(misfit < before); damping *= kDampingFactor) {
        std::vector<Peak> trial = peaks;
        if (damping > kMostDamping || !(move(trial, damping) > tolerance / 4)) return misfit;
        if (const double found = evaluate(trial); found < misfit) {
          misfit = found;
          peaks = std::move(trial);
          damping /= kDampingFactor * kDampingFactor;
        }
      }
      if (before - misfit < tolerance + (kLeastShare * misfit)) break;
    }
    return misfit;
  }

  /// Of the parameters of one peak, for noise as the roots have it. Those that are fixed get 0.
  Eigen::MatrixXd covariance(const std::vector<Peak>& peaks, Index which) {
    evaluate(peaks);
    linearise(peaks);
    const Index count = std::ssize(free_);
    const Eigen::MatrixXd own = solve(
        kLeastDamping,
        Eigen::MatrixXd::Identity(gram_.rows(), gram_.rows()).middleCols(which * count, count));
    Eigen::MatrixXd all = Eigen::MatrixXd::Zero(Peak::kParameters, Peak::kParameters);
    all(free_, free_) = own.middleRows(which * count, count);
    return all;
  }

 private:
  static constexpr int kMostSteps = 40;
  static constexpr double kFirstDamping = 1e-3;
  static constexpr double kLeastDamping = 1e-12;  ///< just above the rounding of J' J
  static constexpr double kMostDamping = 1e6;
  static constexpr double kDampingFactor = 5;
  static constexpr double kLeastShare = 1e-4;  ///< of the misfit: a gain that decides nothing

  double evaluate(const std::vector<Peak>& peaks) {
    residual_.resize(rows_);
    for (Index i = 0; i < rows_; ++i) {
      double rest = y_[i];
      for (const Peak& peak : peaks) rest -= peak.at(t_[i]);
      residual_[i] = roots_[i] * rest;
    }
    residual_ -= line_ * (line_.transpose() * residual_);
    double misfit = residual_.squaredNorm();
    for (const Peak& peak : peaks) {
      for (const int p : free_)
        misfit += model_.precision[p] * abs2(peak.values[p] - model_.usual[p]);
    }
    return misfit;
  }

  /// For the peaks that were evaluated last.
  void linearise(const std::vector<Peak>& peaks) {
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
    gram_ = jacobian.transpose() * jacobian;
    descent_ = jacobian.transpose() * residual_;
    for (Index at = 0; at < descent_.size(); ++at) {
      const int p = free_[at % count];
      const double value = peaks[at / count].values[p];
      gram_(at, at) += model_.precision[p];
      descent_[at] -= model_.precision[p] * (value - model_.usual[p]);
      if (descent_[at] < 0 ? value > model_.low[p] : value < model_.high[p]) continue;
      gram_.row(at).setZero();
      gram_.col(at).setZero();
      descent_[at] = 0;
    }
  }

  /// An unknown whose column is 0 gets 0.
  Eigen::MatrixXd solve(double damping, const Eigen::MatrixXd& right) const {
    const Eigen::ArrayXd squares = gram_.diagonal();
    const Eigen::VectorXd scales = (squares > 0).select(squares.rsqrt(), 0);
    Eigen::MatrixXd scaled = scales.asDiagonal() * gram_ * scales.asDiagonal();
    scaled.diagonal().setConstant(1 + std::max(damping, kLeastDamping));
    return scales.asDiagonal() * scaled.llt().solve(scales.asDiagonal() * right);
  }

  /// Returns about what the step should gain. It at most doubles a width, or moves by half of one.
  double move(std::vector<Peak>& peaks, double damping) const {
    const Eigen::VectorXd step = solve(damping, descent_);
    const Index count = std::ssize(free_);
    for (Index at = 0; at < step.size(); ++at) {
      Peak& peak = peaks[at / count];
      const int p = free_[at % count];
      double change = step[at];
      if (p == Peak::kCentre) change = std::clamp(change, -peak.width() / 2, peak.width() / 2);
      if (p == Peak::kWidth) change = std::clamp(change, -peak.width() / 2, peak.width());
      peak.values[p] = std::clamp(peak.values[p] + change, model_.low[p], model_.high[p]);
    }
    return step.dot(descent_);
  }

  const PeakModel& model_;
  std::span<const double> t_;
  std::span<const double> y_;
  std::span<const double> roots_;
  Index rows_;
  std::vector<int> free_;
  Eigen::MatrixXd line_;  ///< orthonormal columns
  Eigen::VectorXd residual_;
  Eigen::MatrixXd gram_;
  Eigen::VectorXd descent_;
};

}  // namespace lrgreedy
