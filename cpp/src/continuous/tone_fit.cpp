#include "continuous/tone_fit.hpp"

#include <numbers>

namespace lrgreedy {
namespace {

using Complex = std::complex<double>;

/// The derivatives of the exponent by f and by d.
constexpr std::array<Complex, 2> kSlopes{Complex(0, 2 * std::numbers::pi), Complex(-1, 0)};

/// The longest steps of f and d, in widths of the tone's spectral line.
constexpr std::array<double, 2> kLongestSteps{0.5, 2};

constexpr double kRidge = 1e-13;  // keeps the amplitudes of tones that merge finite
constexpr int kMostSolves = 3;

/// A fit gives up if so many more steps like its last would not reach its rival.
constexpr double kHopefulSteps = 30;

}  // namespace

/// A fit as `descend` wants it.
struct ToneFit::Descent {
  Team* team;
  ToneFit fit;

  double misfit() const { return fit.rss_; }
  NormalEquations linearised() const { return fit.linearised(); }
  Descent stepped(const Eigen::VectorXd& step) const {
    team->poll();
    return {team, ToneFit(*team, *fit.model_, fit.stepped(step))};
  }
};

ToneFit::ToneFit(Team& team, const ToneModel& model, RowMatrix parameters)
    : model_(&model), parameters_(std::move(parameters)) {
  const Record& record = model.record;
  z_.setZero(size() + (record.is_complex() ? 0 : 1));
  Eigen::VectorXcd exponents = z_;
  for (Index p = 0; p < parameters_.cols(); ++p) {
    parameters_.col(p) = parameters_.col(p).cwiseMax(model.low[p]).cwiseMin(model.high[p]);
    exponents.tail(size()) += kSlopes[p] * parameters_.col(p);
  }
  const Waves waves(team, record, std::move(exponents));
  const Directions unknowns = linear();
  moments_ = waves.moments();
  solver_ = solver_of(unknowns);
  correlations_ = waves.correlate(record.weights().cwiseProduct(record.signal()), false);
  Eigen::VectorXd change = solver_.solve(along(unknowns));
  // Further solves make up for the digits that the normal equations lose.
  for (int round = 0; round < kMostSolves; ++round) {
    for (Index i = 0; i < change.size(); ++i)
      z_[unknowns[i].tone] += change[i] * unknowns[i].factor;
    residual_ = record.signal() - waves.synthesize(z_);
    const RowMatrix weighted = record.weights().cwiseProduct(residual_);
    rss_ = weighted.cwiseProduct(residual_).sum();
    correlations_ = waves.correlate(weighted, true);
    const Eigen::VectorXd left = along(unknowns);
    change = solver_.solve(left);
    if (change.dot(left) <= (kRidge * rss_) + (model.exact / 100)) break;
  }
}

ToneFit ToneFit::moved(Team& team, const Limits& limits) const {
  if (size() == 0 || rss_ <= model_->exact) return *this;
  Descent descent{&team, *this};
  descend(descent, limits.steps, limits.tolerance, 0, [&](double gain) {
    const double rss = descent.misfit();
    return rss <= model_->exact || rss - (kHopefulSteps * gain) > limits.rival ||
           limits.deadline.passed();
  });
  return std::move(descent.fit);
}

/// The real and the imaginary part of each amplitude, after any constant.
ToneFit::Directions ToneFit::linear() const {
  Directions directions;
  directions.reserve(2 * z_.size());
  for (Index tone = 0; tone < z_.size(); ++tone) {
    directions.push_back({tone, 0, 1});
    if (tone >= z_.size() - size()) directions.push_back({tone, 0, {0, 1}});
  }
  return directions;
}

ToneFit::Directions ToneFit::moving() const {
  Directions directions;
  directions.reserve(parameters_.size());
  for (Index tone = z_.size() - size(); tone < z_.size(); ++tone) {
    for (Index p = 0; p < parameters_.cols(); ++p)
      directions.push_back({tone, 1, kSlopes[p] * z_[tone]});
  }
  return directions;
}

/// For a real record, re(x) re(y) = re(conj(x) y + x y) / 2.
Eigen::MatrixXd ToneFit::products(const Directions& left, const Directions& right) const {
  const bool is_complex = model_->record.is_complex();
  return Eigen::MatrixXd::NullaryExpr(std::ssize(left), std::ssize(right), [&](Index i, Index j) {
    const Direction& a = left[i];
    const Direction& b = right[j];
    const int power = a.power + b.power;
    Complex sum = conj(a.factor) * moments_.conjugate[power](a.tone, b.tone);
    if (!is_complex) sum = (sum + (a.factor * moments_.plain[power](a.tone, b.tone))) / 2.0;
    return (sum.real() * b.factor.real()) - (sum.imag() * b.factor.imag());
  });
}

Eigen::VectorXd ToneFit::along(const Directions& directions) const {
  return Eigen::VectorXd::NullaryExpr(std::ssize(directions), [&](Index i) {
    const auto& [tone, power, factor] = directions[i];
    return std::real(conj(factor) * correlations_[(power * z_.size()) + tone]);
  });
}

/// The ridge goes by the complex tone, since its real part may vanish at the Nyquist frequency.
DampedSolver ToneFit::solver_of(const Directions& directions) const {
  const auto square = [&](Index i) {
    const auto& [tone, power, factor] = directions[i];
    return abs2(factor) * moments_.conjugate[Index{2} * power](tone, tone).real();
  };
  return {products(directions, directions),
          Eigen::ArrayXd::NullaryExpr(std::ssize(directions), square), kRidge};
}

NormalEquations ToneFit::linearised() const {
  const Directions unknowns = moving();
  const Eigen::MatrixXd mixed = products(linear(), unknowns);
  NormalEquations equations{products(unknowns, unknowns), along(unknowns)};
  equations.gram.noalias() -= mixed.transpose() * solver_.solve(mixed);
  for (Index at = 0; at < parameters_.size(); ++at) {
    const Index p = at % parameters_.cols();
    equations.respect(at, parameters_.data()[at], model_->low[p], model_->high[p]);
  }
  return equations;
}

RowMatrix ToneFit::stepped(const Eigen::VectorXd& step) const {
  RowMatrix parameters = parameters_;
  for (Index tone = 0, at = 0; tone < size(); ++tone) {
    const double width = parameters.cols() > 1 ? 1 + (std::abs(parameters(tone, 1)) / 4) : 1;
    for (Index p = 0; p < parameters.cols(); ++p) {
      const double most = kLongestSteps[p] * width;
      parameters(tone, p) += std::clamp(step[at++], -most, most);
    }
  }
  return parameters;
}

Eigen::VectorXd ToneFit::losses() const {
  const Eigen::VectorXd variances = solver_.inverse().diagonal().tail(2 * size());
  return Eigen::VectorXd::NullaryExpr(size(), [&](Index tone) {
    const double spread = variances.segment<2>(2 * tone).sum();
    return spread > 0 ? abs2(z_.tail(size())[tone]) / spread : 0;
  });
}

Eigen::MatrixXd ToneFit::covariance() const {
  Directions unknowns = moving();
  const Index first = z_.size() - size();
  // An amplitude changes in size along its own phase, and in phase across that.
  for (const Complex turn : {Complex(1, 0), Complex(0, 1)}) {
    for (Index tone = first; tone < z_.size(); ++tone)
      unknowns.push_back({tone, 0, turn * std::polar(1.0, std::arg(z_[tone]))});
  }
  if (first > 0) unknowns.push_back({0, 0, 1});
  const Index wanted = parameters_.size() + size();
  return solver_of(unknowns).inverse().topLeftCorner(wanted, wanted);
}

}  // namespace lrgreedy
