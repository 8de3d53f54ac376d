#include "continuous/marquardt.hpp"

namespace lrgreedy {

DampedSolver::DampedSolver(const Eigen::MatrixXd& gram, const Eigen::ArrayXd& squares,
                           double damping) {
  constexpr double kLeastSquare = 1e-290;  // whose root can still be inverted and squared
  constexpr double kRise = 100;
  scales_ = (squares > kLeastSquare).select(squares.rsqrt(), 0);
  Eigen::MatrixXd scaled = scales_.asDiagonal() * gram * scales_.asDiagonal();
  const Eigen::ArrayXd diagonal = (scales_.array() > 0).select(scaled.diagonal(), 1);
  do {
    scaled.diagonal() = diagonal + damping;
    damping *= kRise;
  } while (factor_.compute(scaled).info() != Eigen::Success && damping < kRise);
}

Eigen::MatrixXd DampedSolver::solve(const Eigen::MatrixXd& right) const {
  Eigen::MatrixXd solution = scales_.asDiagonal() * right;
  if (solution.cols() == 1) {
    factor_.solveInPlace(solution.col(0));  // which packs nothing
  } else {
    factor_.solveInPlace(solution);
  }
  return scales_.asDiagonal() * solution;
}

Eigen::MatrixXd DampedSolver::inverse() const {
  return solve(Eigen::MatrixXd::Identity(scales_.size(), scales_.size()));
}

}  // namespace lrgreedy
