// Groups on the QR fit.
#pragma once

#include "engine/groups.hpp"
#include "engine/qr/qr_fit.hpp"

namespace lrgreedy {

template <class Wide>
class QrGroupFit final : public GroupFit {
 public:
  QrGroupFit(QrProblem<Wide> problem, Team& team, Atoms groups)
      : GroupFit(groups), fit_(std::move(problem), team), team_(team), least_norms_(atoms()) {}

  Index signals() const override { return fit_.signals(); }
  double energy() const override { return fit_.energy(); }
  double least_energy() const override { return fit_.least_energy(); }
  void measure() override { fit_.measure(); }
  double signal_energy(Index signal) const override { return fit_.signal_energy(signal); }
  double signal_length(Index signal) const override { return fit_.signal_length(signal); }

 private:
  /// Below this norm, a projected column may be no more than the errors of those that it came from.
  static constexpr double kDelicate = 1e-5;

  Atoms active() const override { return fit_.support(); }
  Scales column_scales() const override { return fit_.scales(); }
  Coefficient column_coefficient(Index signal, Index place) const override {
    return fit_.coefficient(signal, place);
  }
  double column_energy(Index place) const override { return fit_.coefficient_energy(place); }
  void clear() override { fit_.assign({}); }
  void remove_column(Index place) override { fit_.remove(place); }

  double offer(Index group) override {
    double gain = 0;
    for (const Index column : groups_[group]) gain += std::max(fit_.add(column), 0.0);
    return gain;
  }

  double find_loss(Index group) const override {
    return seen_from(own_directions(group), fit_.n_, signals()).squaredNorm();
  }

  /// Some columns of the problem, along orthonormal directions within the support.
  Matrix<Wide> seen_from(const Matrix<Wide>& directions, Index first, Index count) const {
    Matrix<Wide> seen(directions.cols(), count);
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < seen.rows(); ++i) {
        seen(i, j) = directions.col(i).dot(fit_.data_.col(first + j).head(fit_.size()));
      }
    }
    return seen;
  }

  /// An orthonormal basis of what the span of the support would lose with this group.
  Matrix<Wide> own_directions(Index group) const {
    std::vector<Vector<Wide>> basis;
    for (const Index column : groups_[group]) {
      const Index place = place_of(column);
      if (place == kNone) continue;
      Vector<Wide> row = fit_.inverse_row(place);
      for (int pass = 0; pass < 2; ++pass) {
        for (const Vector<Wide>& earlier : basis) row -= earlier * earlier.dot(row);
      }
      basis.push_back(row.normalized());
    }
    for (const Index column : members()) {
      if (groups_.of(column) != group && place_of(column) == kNone) take_over(column, basis);
    }
    Matrix<Wide> directions(fit_.size(), std::ssize(basis));
    for (Index j = 0; j < directions.cols(); ++j) directions.col(j) = basis[j];
    return directions;
  }

  /// Takes from the basis the direction that a resting column would supply, by rotating it into
  /// one.
  void take_over(Index column, std::vector<Vector<Wide>>& basis) const {
    const Vector<Wide> inside = fit_.data_.col(column).head(fit_.size());
    double reach = 0;
    for (const Vector<Wide>& direction : basis) reach += abs2(direction.dot(inside));
    if (!(reach > abs2(fit_.error(column)) + inherited_noise(inside))) return;
    for (std::size_t j = 0; j + 1 < basis.size(); ++j) {
      const Wide here = basis[j].dot(inside);
      const Wide last = basis.back().dot(inside);
      const double radius = std::sqrt(abs2(here) + abs2(last));
      if (radius == 0) continue;
      const Vector<Wide> along = (here * basis[j] + last * basis.back()) / radius;
      basis[j] = (conj(last) * basis[j] - conj(here) * basis.back()) / radius;
      basis.back() = along;
    }
    basis.pop_back();
  }

  /// The squared error of a vector that is made up of the support's columns.
  double inherited_noise(Vector<Wide> inside) const {
    fit_.back_substitute(inside);
    double noise = 0;
    for (Index j = 0; j < fit_.size(); ++j)
      noise += abs2(inside[j]) * abs2(fit_.error(fit_.support_[j]));
    return noise;
  }

  Candidate find_best(const Selection& selection, Index leaving,
                      Index /*additions_left*/) override {
    const Matrix<Wide> freed =
        leaving == kNone ? Matrix<Wide>(fit_.size(), 0) : own_directions(leaving);
    Matrix<Wide> residual(freed.cols() + fit_.data_.rows() - fit_.size(), signals());
    for (Index signal = 0; signal < signals(); ++signal)
      project(freed, fit_.n_ + signal, residual, signal);
    const Index tasks = std::min(atoms(), 4 * team_.size());
    team_.run(tasks, 4 * fit_.data_.size(), [&](Index task, Index) {
      Matrix<Wide> block;
      Matrix<Wide> rest;
      for (Index group = atoms() * task / tasks; group < atoms() * (task + 1) / tasks; ++group) {
        Appraisal seen;
        if (!is_barred(group)) seen = appraise(groups_[group], freed, block, rest = residual);
        scores_[group] = score_of(selection, group, seen);
        least_norms_[group] = seen.least_norm;
      }
    });
    return best_of_scores([this](Index group) {
      const double norm = least_norms_[group];
      const RoundingErrors errors = fit_.rounding_errors(norm);
      return (errors.norm / norm) + (2 * errors.correlation / std::sqrt(scores_[group] * norm));
    });
  }

  void project(const Matrix<Wide>& freed, Index column, Matrix<Wide>& out, Index place) const {
    const Index outside = fit_.data_.rows() - fit_.size();
    if (freed.cols() > 0) out.col(place).head(freed.cols()) = seen_from(freed, column, 1);
    out.col(place).tail(outside) = fit_.data_.col(column).tail(outside);
  }

  /// By Gram-Schmidt on the projected columns. The gain is 0 if rounding explains it.
  Appraisal appraise(Atoms columns, const Matrix<Wide>& freed, Matrix<Wide>& block,
                     Matrix<Wide>& residual) const {
    const Index count = std::ssize(columns);
    block.resize(residual.rows(), count);
    for (Index j = 0; j < count; ++j) project(freed, columns[j], block, j);
    Matrix<Wide> mixture = Matrix<Wide>::Identity(count, count);
    Appraisal seen{0, correlation_energy(columns)};
    for (Index j = 0; j < count; ++j) {
      const double norm = block.col(j).squaredNorm();
      const bool delicate = norm <= abs2(std::max(kDelicate, 1e4 * fit_.error(columns[j])));
      if (delicate && !(norm > noise_of(columns, mixture.col(j)))) continue;
      seen.least_norm = std::min(seen.least_norm, norm);
      for (Index later = j + 1; later < count; ++later) {
        const Wide share = block.col(j).dot(block.col(later)) / norm;
        block.col(later) -= share * block.col(j);
        mixture.col(later) -= share * mixture.col(j);
      }
      for (Index signal = 0; signal < signals(); ++signal) {
        const Wide share = block.col(j).dot(residual.col(signal)) / norm;
        residual.col(signal) -= share * block.col(j);
        seen.gain += abs2(share) * norm;
      }
    }
    return seen.gain * static_cast<double>(4 + fit_.n_) > scales().rounding_energy ? seen
                                                                                   : Appraisal{};
  }

  double noise_of(Atoms columns, const Vector<Wide>& mixture) const {
    Vector<Wide> inside = Vector<Wide>::Zero(fit_.size());
    double noise = 0;
    for (Index j = 0; j < mixture.size(); ++j) {
      inside += mixture[j] * fit_.data_.col(columns[j]).head(fit_.size());
      noise += abs2(mixture[j]) * abs2(fit_.error(columns[j]));
    }
    return noise + inherited_noise(inside);
  }

  double correlation_energy(Atoms columns) const {
    double energy = 0;
    for (const Index column : columns) {
      const double norm = fit_.problem_.norms[column];
      if (norm > 0) energy += fit_.correlations_.col(column).squaredNorm() / abs2(norm);
    }
    return energy;
  }

  QrFit<Wide> fit_;
  Team& team_;
  std::vector<double> least_norms_;
};

}  // namespace lrgreedy
