// The least-squares fit of tones, and their motion by variable projection (Golub and Pereyra).
//
// A tone is z exp((2 pi i f - d) u). The amplitudes z are solved out for each f and d, and those
// move by Kaufman's Jacobian: the model's derivatives, less their projection on the tones. Every
// real unknown moves the model along a tone or along u times one, multiplied by a complex factor.
// So the Gram matrix of all unknowns follows from the tones' moments.
#pragma once

#include "base/deadline.hpp"
#include "continuous/marquardt.hpp"
#include "continuous/waves.hpp"

namespace lrgreedy {

/// A real record is fitted by the real part of the tones, and a constant.
struct ToneModel {
  Record record;
  Eigen::VectorXd low;  ///< of f, and of d if the tones are damped
  Eigen::VectorXd high;
  double exact = 0;  ///< an rss that no step need lower
};

class ToneFit {
 public:
  struct Limits {
    Index steps = 0;
    double tolerance = 0;  ///< the share of the rss that a step must gain
    double rival = 0;      ///< an rss, without a prospect of which the fit gives up
    Deadline deadline;
  };

  /// `parameters` has a row for each tone. The model must outlive the fit.
  ToneFit(Team& team, const ToneModel& model, RowMatrix parameters);

  /// Moves the tones to a nearby least rss.
  ToneFit moved(Team& team, const Limits& limits) const;

  const RowMatrix& parameters() const { return parameters_; }
  Index size() const { return parameters_.rows(); }
  double rss() const { return rss_; }
  const RowMatrix& residual() const { return residual_; }
  Eigen::VectorXcd amplitudes() const { return z_.tail(size()); }
  double level() const { return z_.size() > size() ? z_[0].real() : 0; }

  /// The sums of w conj(a_i) a_j.
  Eigen::MatrixXcd gram() const { return moments_.conjugate[0].bottomRightCorner(size(), size()); }

  /// Roughly the rise in the rss without each tone, if no other moves.
  Eigen::VectorXd losses() const;

  /// For unit noise: of the parameters by rows, and then of the amplitudes' sizes.
  Eigen::MatrixXd covariance() const;

 private:
  /// The change of the model for one real unknown: factor u^power a_tone.
  struct Direction {
    Index tone;
    int power;
    std::complex<double> factor;
  };
  using Directions = std::vector<Direction>;

  struct Descent;

  Directions linear() const;
  Directions moving() const;
  Eigen::MatrixXd products(const Directions& left, const Directions& right) const;
  Eigen::VectorXd along(const Directions& directions) const;
  DampedSolver solver_of(const Directions& directions) const;
  NormalEquations linearised() const;
  RowMatrix stepped(const Eigen::VectorXd& step) const;

  const ToneModel* model_;
  RowMatrix parameters_;
  ToneMoments moments_;
  DampedSolver solver_;  ///< of the linear unknowns
  Eigen::VectorXcd z_;   ///< the constant is a first tone of frequency 0
  RowMatrix residual_;
  Eigen::VectorXcd correlations_;  ///< of the residual
  double rss_ = 0;
};

}  // namespace lrgreedy
